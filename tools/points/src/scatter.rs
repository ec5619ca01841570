//! Turns the terms of a sequence into sites, by area and by density.

use std::ops::Range;

use bakehouse_geometry::bvh::Cutouts;
use bakehouse_geometry::sequence::Sequence;
use bakehouse_tool::{Error, Result};
use rayon::prelude::*;

use crate::Progress;
use crate::density::Density;
use crate::options::{Amount, MAX_COUNT};
use crate::surface::{Site, Surface};

/// The spacing that Poisson points reach, as a share of that of the densest packing. It links
/// counts and radii for the other methods too.
const USUAL_QUALITY: f64 = 0.77;

/// Terms that a thread takes at a time.
const CHUNK: u64 = 4096;

/// Terms from which the mean density is estimated.
const SURVEY: u64 = 1 << 18;

/// The most terms that a density may need for the points that are asked for.
const MAX_TERMS: f64 = 4e9;

/// A surface with a density.
pub struct Domain<'a> {
    pub surface: &'a Surface<'a>,
    density: Option<Density>,
    /// Where the density is 0, and for each part the number of its first triangle among them.
    cutouts: Option<(Cutouts, Vec<u32>)>,
    mean_density: f64,
}

/// A site, and the density that sets its spacing.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Weighted {
    pub site: Site,
    pub weight: f32,
}

pub struct Scatter {
    /// In progressive order.
    pub sites: Vec<Weighted>,
    /// The radius of a site of weight 1. Others have this over the root of their weight.
    pub spacing: f64,
}

impl<'a> Domain<'a> {
    pub fn even(surface: &'a Surface) -> Self {
        Self { surface, density: None, cutouts: None, mean_density: 1.0 }
    }

    pub fn new(
        surface: &'a Surface,
        density: Option<Density>,
        cutouts: Option<Cutouts>,
    ) -> Result<Self> {
        let counts = surface.mesh.parts.iter().map(|part| part.triangles.len() as u32);
        let firsts = counts.scan(0, |next, count| Some(std::mem::replace(next, *next + count)));
        let cutouts = cutouts.filter(|it| !it.is_empty()).map(|it| (it, firsts.collect()));
        let mut domain = Self { density, cutouts, ..Self::even(surface) };
        if !domain.is_even() {
            let survey = Sequence::net(SURVEY, 0);
            let densities = (0..SURVEY).into_par_iter().map(|index| {
                let [along, across, _] = survey.term(index);
                f64::from(domain.density_at(surface.site(along, across, 0)))
            });
            // Summed in order, for the same result on any number of threads.
            domain.mean_density = densities.collect::<Vec<_>>().iter().sum::<f64>() / SURVEY as f64;
        }
        if domain.mean_density == 0.0 {
            return Err(Error::new(match domain.density {
                Some(_) => "the density is zero all over the mesh",
                None => "alpha cuts out all of the mesh",
            }));
        }
        Ok(domain)
    }

    pub fn is_even(&self) -> bool {
        self.density.is_none() && self.cutouts.is_none()
    }

    pub fn density_at(&self, site: Site) -> f32 {
        if let Some((cutouts, firsts)) = &self.cutouts {
            let (face, _) = self.surface.face(site);
            if !cutouts.is_drawn(firsts[face.part as usize] + face.index, site.weights()) {
                return 0.0;
            }
        }
        let Some(density) = &self.density else { return 1.0 };
        self.surface.uv(site).map_or(0.0, |uv| density.at(uv))
    }

    /// The distance between `count` points in a hexagonal lattice, where the density is 1.
    pub fn densest_spacing(&self, count: usize) -> f64 {
        (2.0 * self.surface.area() * self.mean_density / (3.0_f64.sqrt() * count as f64)).sqrt()
    }

    /// The number of points, which for a radius is an estimate. Fails if it is out of reach.
    pub fn count_for(&self, amount: Amount) -> Result<usize> {
        let count = match amount {
            Amount::Count(count) => count as f64,
            Amount::Radius(radius) => (USUAL_QUALITY * self.densest_spacing(1) / radius).powi(2),
        };
        if count > f64::from(MAX_COUNT) {
            let cause =
                format!("that radius gives {count:.2e} points, and the limit is {MAX_COUNT}");
            return Err(Error::new(cause).with_help("the radius is in the mesh's own units"));
        }
        if count / self.mean_density > MAX_TERMS {
            let mean = self.mean_density;
            let cause =
                format!("the density averages {mean:.1e} of its peak: too little to sample");
            return Err(Error::new(cause).with_help("ask for fewer points, or crop the mesh"));
        }
        Ok((count.round() as usize).max(1))
    }

    /// How many terms it takes for the density to keep about `count`.
    pub fn terms_for(&self, count: usize) -> u64 {
        (count as f64 / self.mean_density).ceil() as u64
    }

    /// The first `count` sites of a sequence.
    pub fn follow(&self, sequence: &Sequence, count: usize, progress: Progress) -> Result<Scatter> {
        let (mut sites, mut next) = (Vec::with_capacity(count), 0);
        while sites.len() < count {
            let terms = next..next + self.terms_for(count - sites.len()).min(1 << 22);
            next = terms.end;
            let done = sites.len() as f32 / count as f32;
            self.draw(sequence, terms, |site| site, &mut sites, &|_| progress(done))?;
        }
        sites.truncate(count);
        Ok(Scatter { sites, spacing: USUAL_QUALITY * self.densest_spacing(count) })
    }

    /// Adds to `out` what `convert` makes of the terms that the density keeps, in their order.
    pub fn draw<T: Copy + Send>(
        &self,
        sequence: &Sequence,
        terms: Range<u64>,
        convert: impl Fn(Weighted) -> T + Sync,
        out: &mut Vec<T>,
        progress: Progress,
    ) -> Result<()> {
        // A lone point in the dark would otherwise keep others away across the whole mesh.
        let least_weight = (self.mean_density / 64.0) as f32;
        let fill = |buffer: &mut Vec<T>, terms: Range<u64>| {
            buffer.clear();
            let mut site = Site::default();
            for [along, across, chance] in terms.map(|index| sequence.term(index)) {
                site = self.surface.site(along, across, site.face);
                let density = self.density_at(site);
                if chance < f64::from(density) {
                    buffer.push(convert(Weighted { site, weight: density.max(least_weight) }));
                }
            }
        };
        let mut buffers = vec![Vec::new(); 8 * rayon::current_num_threads()];
        for first in terms.clone().step_by(CHUNK as usize * buffers.len()) {
            progress((first - terms.start) as f32 / (terms.end - terms.start) as f32)?;
            buffers.par_iter_mut().enumerate().for_each(|(chunk, buffer)| {
                let start = first + chunk as u64 * CHUNK;
                fill(buffer, start..terms.end.min(start + CHUNK));
            });
            buffers.iter().for_each(|buffer| out.extend_from_slice(buffer));
        }
        Ok(())
    }
}
