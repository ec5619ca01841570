//! From the mesh and its textures to the note of each texture.

use std::path::{Path, PathBuf};

use bakehouse_assets::Files;
use bakehouse_formats::vt::Correction;
use bakehouse_geometry::charts::{Charts, Mapping};
use bakehouse_tool::{Context, Result, ordered};
use glam::Vec4;
use rayon::prelude::*;

use super::adjustment::{self, Adjustment, Packed};
use super::highlights::Highlights;
use super::probes::Probes;
use super::samples::{Line, Samples, Tones};
use super::textures::Textures;
use super::{Outcome, global, local, tone};
use crate::budget;
use crate::survey::{Input, Survey};

pub struct Problem<'a> {
    pub input: &'a Input<'a>,
    pub survey: &'a Survey,
    pub textures: &'a Textures,
    /// For each texture, the file that stands in for it.
    pub originals: &'a [Option<PathBuf>],
    pub reference: Option<usize>,
    pub context: &'a Context<'a>,
}

/// How one texture is levelled.
pub struct Solved {
    pub note: Vec<u8>,
    pub summary: Option<Correction>,
}

/// What is kept of the look at one texture, apart from its samples.
#[derive(Clone, Default)]
struct Seen {
    probes: Probes,
    highlights: Highlights,
    has_blank_background: bool,
}

/// The file in `folder` that has the name of a texture, in as many of its folders as can be.
pub fn original(folder: &Path, name: &str, context: &Context) -> Result<Option<PathBuf>> {
    let names: Vec<_> = name.rsplit('/').take_while(|it| !["", ".."].contains(it)).collect();
    let path = |count: usize| {
        names[..count].iter().rev().fold(folder.to_owned(), |it, name| it.join(name))
    };
    (1..=names.len()).rev().find_map(|count| context.locate(&path(count)).transpose()).transpose()
}

impl Problem<'_> {
    pub fn solve(&self) -> Result<(Vec<Solved>, Outcome)> {
        let (samples, tones, seen) = self.measure()?;
        let check = || self.context.check_cancelled();
        let gains = global::solve(&samples, &tones.inside, self.reference, check)?;
        let is_page = |texture: usize| samples.textures[texture].mapping == Mapping::Page;
        let has_background =
            |texture: usize| is_page(texture) || seen[texture].has_blank_background;
        // A photo is one picture, and is corrected as one.
        let patches_of = |texture: usize| {
            let borders = &samples.borders[samples.borders_of(texture)];
            let is_one = !has_background(texture) && !gains.is_mixed[texture];
            borders.chunks(if is_one { borders.len().max(1) } else { 1 })
        };
        let patches: Vec<_> = (0..seen.len()).flat_map(patches_of).collect();
        let step_before = samples.mean_step(&tones.on_edge);
        let (layers, tones) = local::fit(&samples, &patches, tones, &gains, check)?;
        let outcome = Outcome::Solved { step_before, step_after: samples.mean_step(&tones) };
        drop(tones);

        let mut layers = layers.into_iter();
        let layers = (0..seen.len()).map(|it| layers.by_ref().take(patches_of(it).len()).collect());
        let solved = |(texture, patches): (usize, Vec<_>)| {
            let mut packed = Packed {
                is_page: is_page(texture),
                has_background: has_background(texture),
                vignetting: gains.vignettings[texture],
                patches,
                probes: seen[texture].probes.clone(),
                highlights: seen[texture].highlights.clone(),
                ..Packed::default()
            };
            let patches =
                patches_of(texture).zip(0..).flat_map(|(it, patch)| vec![patch; it.len()]);
            let stops = gains.stops[samples.borders_of(texture)].iter().copied();
            packed.set_charts(&samples.textures[texture].map, stops.zip(patches));
            let note = packed.encode()?;
            let summary = Adjustment::read(&note, self.textures.sizes[texture])?.summary();
            Ok(Solved { note, summary })
        };
        let solved = Vec::from_iter(layers).into_par_iter().enumerate().map(solved);
        Ok((solved.collect::<Result<_>>()?, outcome))
    }

    /// Finds the seams, and decodes each texture that has any.
    fn measure(&self) -> Result<(Samples, Tones, Vec<Seen>)> {
        let Self { input, survey, originals, context, .. } = *self;
        let Textures { first_sources, sizes, of_source } = self.textures;
        let mesh = input.mesh(survey)?;
        let of_part = |(index, part)| {
            let (source, texture) = survey.sampled_by(mesh, index, part)?;
            Some((of_source[source]?, texture))
        };
        let by_part: Vec<_> = mesh.parts.iter().enumerate().map(of_part).collect();
        let mut samples = Samples::new(Charts::find(mesh, &by_part, sizes));
        if samples.count() == 0 {
            context.warn(
                "no two charts meet along an edge of the mesh, so there are no seams to level",
            );
        }

        let met: Vec<_> =
            (0..sizes.len()).filter(|&it| !samples.samples_of(it).is_empty()).collect();
        let zeros = || vec![Vec4::ZERO; samples.count()];
        let (mut tones, mut ranges) =
            (Tones { inside: zeros(), on_edge: zeros() }, samples.ranges.clone());
        let (mut seen, mut done) = (vec![Seen::default(); sizes.len()], 0);
        let work = |&texture: &usize| {
            let (source, size) = (&survey.sources[first_sources[texture]], sizes[texture]);
            // Its warnings are given when it is cut.
            let texels =
                source.tuning.compose(&[(source.maps[0].role, ())], size, source.wrap, |()| {
                    let own = &source.maps[0];
                    let original = originals[texture].as_deref().map(|path| own.read_from(path));
                    let map = original.as_ref().unwrap_or(own);
                    let size = Some(map.size(context)?);
                    Ok(input.decode(map, size, &mesh.images, Vec::new(), &mut Vec::new())?.0)
                })?;
            let probes = Probes::take(&texels, samples.lines_of(texture).flat_map(Line::places));
            let charted = &samples.textures[texture];
            let has_blank_background = charted.mapping == Mapping::Photo
                && adjustment::is_blank_between(&charted.map, &texels);
            let seen = Seen { probes, highlights: Highlights::find(&texels), has_blank_background };
            Ok((
                samples.measure(texture, &texels, &seen.highlights),
                tone::Range::of(&texels),
                seen,
            ))
        };
        let take = |&texture: &usize, found: (Tones, _, _)| {
            tones.inside[samples.samples_of(texture)].copy_from_slice(&found.0.inside);
            tones.on_edge[samples.samples_of(texture)].copy_from_slice(&found.0.on_edge);
            (ranges[texture], seen[texture], done) = (found.1, found.2, done + 1);
            context.progress(done, met.len() as u64)
        };
        ordered::for_each(&met, budget::MEMORY_BUDGET / 2, |&it| 4 * sizes[it].area(), work, take)?;
        samples.ranges = ranges;
        Ok((samples, tones, seen))
    }
}
