//! Reads the sets, one view at a time, and leaves each texel's slices in a temporary file.

mod tile;

use std::path::Path;

use bakehouse_formats::btf::Onion;
use bakehouse_tool::Result;
use rayon::prelude::*;

use self::tile::{Projection, Tile};
use crate::basis::{self, Basis, SLICE};
use crate::kernel::{add_scaled, multiply, norm, scale, share, spread, transposed, wide};
use crate::progress::Progress;
use crate::rings::Rings;
use crate::source::{ImageSet, Planes};
use crate::spill::{STEP, Spill};
use crate::ssim::Window;
use crate::vq::round;

/// The views that the basis is learnt from, and the texels of each.
const STUDIED_VIEWS: usize = 9;
const STUDIED_TEXELS: usize = 512;
/// Texels that are projected together, and lie together in the file.
const TILE: usize = 256;
/// One image in this many is asked where errors show.
const WEIGHED: usize = 9;

/// All that packing needs of the images.
pub struct Slices {
    pub basis: Basis,
    /// For each texel of each material, a slice for each view.
    pub rows: Spill,
    /// What a squared error costs, by texel and by view. Their means are 1.
    pub texel_weights: Vec<f32>,
    pub view_weights: Vec<f32>,
    /// For each material.
    knees: Vec<f32>,
}

/// One image as stored luminance and chrominance.
struct Stored {
    planes: [Vec<i16>; 3],
    sensitivity: Option<Vec<f32>>,
}

impl Slices {
    pub fn read(
        sources: &[ImageSet],
        knees: Vec<f32>,
        rings: &Rings,
        onion: Onion,
        folder: &Path,
        progress: Progress,
    ) -> Result<Self> {
        let basis = study(sources, &knees, rings, onion, progress.part(0.0, 0.15))?;
        let views = sources[0].views.len();
        let rows = Spill::new(folder, views * SLICE)?;
        let mut slices =
            Self { basis, rows, texel_weights: Vec::new(), view_weights: vec![0.0; views], knees };
        for (number, source) in sources.iter().enumerate() {
            slices.add(
                source,
                slices.knees[number],
                rings,
                progress.part(0.15, 1.0).nth(number, sources.len()),
            )?;
        }
        for weights in [&mut slices.texel_weights, &mut slices.view_weights] {
            let mean =
                weights.iter().map(|&weight| f64::from(weight)).sum::<f64>() / weights.len() as f64;
            scale(weights, share(1.0, mean as f32));
        }
        Ok(slices)
    }

    fn add(
        &mut self,
        source: &ImageSet,
        knee: f32,
        rings: &Rings,
        progress: Progress,
    ) -> Result<()> {
        let (first, texels, views) =
            (self.texel_weights.len(), source.texels(), source.views.len());
        self.texel_weights.resize(first + texels, 0.0);
        let tiles = || {
            (0..texels).into_par_iter().step_by(TILE).map(|start| (start, TILE.min(texels - start)))
        };
        for (number, view) in source.views.iter().enumerate() {
            progress.nth(number, views).begin()?;
            let weighed = source.some_lights(number, WEIGHED);
            let images = read_view(source, number, knee, &weighed)?;
            for map in images.iter().filter_map(|image| image.sensitivity.as_ref()) {
                let stands_for = images.len() as f32 / weighed.len() as f32;
                add_scaled(&mut self.texel_weights[first..], stands_for, map);
                self.view_weights[number] += stands_for * map.iter().sum::<f32>();
            }
            let resampling =
                basis::resampling(self.basis.onion, rings.axis(view.angles), &view.lights);
            let projection = Projection::new(&self.basis, &resampling);
            tiles().try_for_each(|(start, count)| {
                let slices = projection.apply(&Tile::new(&images, start, count));
                self.rows.write(first + start, number * count * SLICE, &slices)
            })?;
        }
        // Each tile came view by view, and is wanted texel by texel.
        tiles().try_for_each(|(start, count)| {
            let tile = self.rows.read_steps(first + start, count)?;
            let slices = tile.as_chunks::<SLICE>().0;
            let turned: Vec<_> =
                (0..count * views).map(|at| slices[at % views * count + at / views]).collect();
            self.rows.write(first + start, 0, turned.as_flattened())
        })
    }
}

/// Some views, from steep to flat.
fn studied_views(source: &ImageSet) -> Vec<usize> {
    let mut views: Vec<usize> = (0..source.views.len()).collect();
    views.sort_by(|&a, &b| source.views[a].angles.theta.total_cmp(&source.views[b].angles.theta));
    spread(views.len(), STUDIED_VIEWS).map(|at| views[at]).collect()
}

/// An eighth of a typical luminance. A mean of square roots heeds neither shadows nor highlights much.
pub fn knee(source: &ImageSet) -> Result<f32> {
    if !source.encoding.is_hdr() {
        return Ok(1.0);
    }
    let mut roots = Vec::new();
    for view in studied_views(source) {
        roots.extend(source.map(
            view,
            &source.some_lights(view, WEIGHED),
            |_, [red, green, blue]| {
                let luminances =
                    (0..red.len()).map(|at| 0.21 * red[at] + 0.72 * green[at] + 0.07 * blue[at]);
                luminances.map(|luminance| f64::from(luminance.sqrt())).sum::<f64>()
                    / red.len() as f64
            },
        )?);
    }
    let root = (roots.iter().sum::<f64>() / roots.len() as f64) as f32;
    Ok((root * root / 8.0).max(1e-9))
}

fn read_view(source: &ImageSet, view: usize, knee: f32, weighed: &[usize]) -> Result<Vec<Stored>> {
    let window = Window::new(source.size);
    source.map(view, &source.all_lights(view), |light, mut planes| {
        split(source, knee, &mut planes);
        Stored {
            sensitivity: weighed.contains(&light).then(|| window.sensitivity(&planes[0])),
            planes: planes.map(|plane| {
                wide(
                    #[inline(always)]
                    || plane.iter().map(|value| round(value * (1.0 / STEP))).collect(),
                )
            }),
        }
    })
}

/// Turns red, green and blue into stored luminance and chrominance.
pub fn split(source: &ImageSet, knee: f32, [red, green, blue]: &mut Planes) {
    let encoding = source.encoding;
    wide(
        #[inline(always)]
        || {
            for ((red, green), blue) in red.iter_mut().zip(green).zip(blue) {
                [*red, *green, *blue] = encoding.split([*red, *green, *blue], knee);
            }
        },
    );
}

fn study(
    sources: &[ImageSet],
    knees: &[f32],
    rings: &Rings,
    onion: Onion,
    progress: Progress,
) -> Result<Basis> {
    let (mut weights, mut luma, mut chroma) = (vec![0.0; onion.nodes()], Vec::new(), Vec::new());
    for (material, (source, &knee)) in sources.iter().zip(knees).enumerate() {
        for (step, number) in studied_views(source).into_iter().enumerate() {
            progress.nth(material, sources.len()).nth(step, STUDIED_VIEWS).begin()?;
            let view = &source.views[number];
            let (axis, lights) = (rings.axis(view.angles), view.lights.len());
            let mut images = read_view(source, number, knee, &source.all_lights(number))?;
            let texels = spread(source.texels(), (STUDIED_TEXELS / sources.len()).max(16));
            for (image, &light) in images.iter_mut().zip(&view.lights) {
                let weight = image.sensitivity.iter().flatten().sum::<f32>();
                for (node, share) in basis::neighbours(onion, axis, light) {
                    weights[node] += share * weight;
                }
                image.planes = image
                    .planes
                    .each_ref()
                    .map(|plane| texels.clone().map(|at| plane[at]).collect());
            }
            let count = texels.count();
            let (tile, resampling) =
                (Tile::new(&images, 0, count), basis::resampling(onion, axis, &view.lights));
            let onions = |values: &[f32]| multiply(&transposed(values, count), &resampling, lights);
            let luminances = onions(&tile.luma);
            let (first, second) = tile.chroma.split_at(tile.luma.len());
            let norms =
                luminances.chunks_exact(onion.nodes()).flat_map(|row| vec![norm(row); row.len()]);
            let pairs = onions(first).into_iter().zip(onions(second)).zip(norms);
            chroma.extend(pairs.flat_map(|((first, second), norm)| [first * norm, second * norm]));
            luma.extend(luminances);
        }
    }
    Ok(Basis::new(onion, weights, luma, chroma))
}
