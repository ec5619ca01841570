//! Principal components of each channel, for level 0 and for the mips.
//!
//! The images are read twice: for a sample of texels, which gives the axes, and to project every
//! texel on those. Only a few images are in memory at a time.

mod axes;

use std::ops::Range;

use bakehouse_formats::btf::{
    Component, Components, Description, Dome, Level, Levels, MAX_TRANSFORMED_LIGHTS, Triangulation,
    View,
};
use bakehouse_tool::Result;
use rayon::prelude::*;

use self::axes::{Axis, Samples, diagonalize};
use crate::kernel::{add_scaled, multiply, share, wide};
use crate::mips;
use crate::progress::Progress;
use crate::slices::split;
use crate::source::{ImageSet, Planes};
use crate::ssim::Window;

/// The texels whose luminance gives the axes of level 0. Chrominance and mips need fewer.
const SAMPLED_TEXELS: usize = 1 << 14;
/// The most values in such a sample, and in the images that are projected together.
const SAMPLED_VALUES: usize = 1 << 27;
const GROUP_VALUES: usize = 1 << 25;
/// Texels that are projected together.
const RUN: usize = 256;
/// With fewer views, a transform of the lights costs more bytes than it saves.
const VIEWS_FOR_A_TRANSFORM: usize = 24;

/// Level 0 or the mips, on their way to components.
struct Set {
    which: Levels,
    levels: Vec<Level>,
    /// The most components of all channels together.
    rank: usize,
    /// For each row of the dome: the square root of what an error costs there.
    gains: Vec<f32>,
}

impl Set {
    /// The numbers of a material's texels.
    fn texels(&self, material: usize) -> Range<usize> {
        let before = |end: usize| -> usize {
            let levels = self.levels.iter().take_while(|level| level.material < end);
            levels.map(|level| level.size.area() as usize).sum()
        };
        before(material)..before(material + 1)
    }

    fn texel_count(&self) -> usize {
        self.levels.iter().map(|level| level.size.area() as usize).sum()
    }
}

/// The components of level 0 and of the mips, for each that has a rank. Mips of single texels have
/// none. Also sets the description's lift.
pub fn factorize(
    sources: &[ImageSet],
    description: &mut Description,
    ranks: [Option<usize>; 2],
    progress: Progress,
) -> Result<[Option<Components>; 2]> {
    let dome = Dome::of(description);
    let set = |(which, rank): (Levels, Option<usize>)| {
        let set = Set {
            which,
            levels: which.of(description),
            rank: rank?,
            gains: vec![1.0; dome.rows()],
        };
        (!set.levels.is_empty()).then_some(set)
    };
    let mut sets: Vec<Set> =
        [Levels::Full, Levels::Mips].into_iter().zip(ranks).filter_map(set).collect();
    let mut found = [None, None];
    if sets.is_empty() {
        return Ok(found);
    }
    let reader = Reader { sources, description, dome: &dome };
    let samples = reader.sample(&mut sets, progress.part(0.0, 0.3))?;
    let lift = lift(&samples[0][0].means(), &dome);
    let mut components = Vec::new();
    for (number, (set, samples)) in sets.iter().zip(samples).enumerate() {
        components.push(largest(set, samples, progress.part(0.3, 0.55).nth(number, sets.len()))?);
    }
    reader.project(&sets, &mut components, progress.part(0.55, 1.0))?;
    description.lift = lift;
    let lights = dome.lights.directions.len();
    for (set, mut components) in sets.into_iter().zip(components) {
        for Component { weights, .. } in &mut components {
            weights.iter_mut().zip(&set.gains).for_each(|(weight, gain)| *weight /= gain);
        }
        let has_transform =
            description.views.len() >= VIEWS_FOR_A_TRANSFORM && lights <= MAX_TRANSFORMED_LIGHTS;
        let transform = if has_transform { light_axes(&components, lights) } else { Vec::new() };
        found[usize::from(set.which == Levels::Mips)] =
            Some(Components::new(components, &set.levels, lights, transform));
    }
    Ok(found)
}

/// The share of the images' mean luminance that a line through the lights' cosines gives to its
/// slope: 1 for linear photos of a matte surface, and 0 if the light changes nothing.
fn lift(means: &[f32], dome: &Dome) -> f32 {
    let cosines = Vec::from_iter(dome.lights.directions.iter().map(|light| light.direction().z));
    let middle = cosines.iter().sum::<f32>() / cosines.len() as f32;
    let (mut both, mut spread) = (0.0, 0.0);
    for (mean, cosine) in means.iter().zip(cosines.iter().cycle()) {
        both += mean * (cosine - middle);
        // Lights on one ring tell nothing.
        spread += (cosine - middle) * (cosine - middle) + 1e-4;
    }
    let mean = means.iter().sum::<f32>() / means.len() as f32;
    share(both / spread * middle, mean).clamp(0.0, 1.0)
}

/// The components that hold the most, with their pictures still 0.
fn largest(set: &Set, samples: [Samples; 3], progress: Progress) -> Result<Vec<Component>> {
    let mut axes: Vec<(usize, Axis)> = Vec::new();
    for (channel, samples) in samples.into_iter().enumerate() {
        let count = if channel == 0 { set.rank } else { (set.rank / 5).max(set.rank.min(48)) };
        // With few images, all of their axes cost next to nothing.
        let count = if set.gains.len() <= 128 { set.gains.len() } else { count };
        let found = samples.axes(&set.gains, count, progress.nth(channel, 3))?;
        axes.extend(found.into_iter().map(|axis| (channel, axis)));
    }
    // The first of luminance stays, even in a black set.
    axes[1..].sort_by(|a, b| b.1.energy.total_cmp(&a.1.energy));
    axes.truncate(set.rank.min(1 + axes[1..].iter().filter(|it| it.1.energy > 1e-9).count()));
    axes.sort_by_key(|&(channel, _)| channel);
    let component = |(channel, axis): (usize, Axis)| Component {
        channel,
        picture: vec![0.0; set.texel_count()],
        weights: axis.direction,
    };
    Ok(axes.into_iter().map(component).collect())
}

/// The principal axes of the weights that a component has in one view.
fn light_axes(components: &[Component], lights: usize) -> Vec<f32> {
    let lists: Vec<Vec<f32>> = components.iter().map(|it| it.weights.clone()).collect();
    diagonalize(&lists, lights).1
}

struct Reader<'a> {
    sources: &'a [ImageSet<'a>],
    description: &'a Description,
    dome: &'a Dome,
}

impl Reader<'_> {
    /// An image as stored luminance and chrominance, for each set.
    fn stored(&self, material: usize, sets: &[Set], planes: Planes) -> Vec<Planes> {
        let (source, mut all) = (&self.sources[material], Vec::new());
        if let Some(set) = sets.iter().find(|set| set.which == Levels::Mips) {
            let levels = set.levels.iter().filter(|level| level.material == material);
            let sizes: Vec<_> = levels.map(|level| level.size).collect();
            all.push(
                planes.each_ref().map(|it| mips::chain(it, source.size, &sizes, source.encoding)),
            );
        }
        if sets[0].which == Levels::Full {
            all.insert(0, planes);
        }
        let knee = self.description.samples[material].knee;
        all.iter_mut().for_each(|planes| split(source, knee, planes));
        all
    }

    /// For each stored light, what each measured light of a view adds to it. `None` if they are the
    /// same.
    fn resampling(&self, view: &View) -> Option<Vec<f32>> {
        let stored = &self.dome.lights.directions;
        (view.lights != *stored).then(|| {
            let measured = Triangulation::new(view.lights.clone(), 0.0);
            let mut matrix = vec![0.0; stored.len() * view.lights.len()];
            for (row, light) in matrix.chunks_exact_mut(view.lights.len()).zip(stored) {
                measured.around(light.direction()).iter().for_each(|&(at, share)| row[at] += share);
            }
            matrix
        })
    }

    /// Also sets the gains of level 0.
    fn sample(&self, sets: &mut [Set], progress: Progress) -> Result<Vec<[Samples; 3]>> {
        let (views, rows) = (&self.description.views, self.dome.rows());
        let most = SAMPLED_TEXELS.min(SAMPLED_VALUES / rows);
        let samples_of = |set: &Set| {
            let most = if set.which == Levels::Full { most } else { most / 4 };
            [most, most / 4, most / 4].map(|most| Samples::new(set.texel_count(), most, rows))
        };
        let mut samples: Vec<[Samples; 3]> = sets.iter().map(samples_of).collect();
        // A set of one view is judged by its PSNR, and others by their SSIM.
        let is_weighed = sets[0].which == Levels::Full && !self.description.has_one_view();
        let mut costs = Vec::new();
        for (number, view) in views.iter().enumerate() {
            // For each light, each channel of each set.
            let mut picked = vec![vec![Vec::new(); 3 * sets.len()]; view.lights.len()];
            let mut view_costs = vec![0.0; view.lights.len()];
            for (material, source) in self.sources.iter().enumerate() {
                let window = Window::new(source.size);
                let pick = |light: usize, planes| -> Result<_> {
                    progress.nth(number, views.len()).nth(light, view.lights.len()).begin()?;
                    let (stored, mut values) = (self.stored(material, sets, planes), Vec::new());
                    for ((set, samples), planes) in sets.iter().zip(&samples).zip(&stored) {
                        let own = set.texels(material);
                        values.extend(samples.iter().zip(planes).map(|(samples, plane)| {
                            let texels = samples.texels.iter().filter(|texel| own.contains(texel));
                            texels.map(|texel| plane[texel - own.start]).collect::<Vec<f32>>()
                        }));
                    }
                    let cost = is_weighed.then(|| window.sensitivity(&stored[0][0]));
                    Ok((values, cost.iter().flatten().step_by(7).sum::<f32>()))
                };
                let images = source.map(number, &source.all_lights(number), pick)?;
                for ((image, picked), total) in
                    images.into_iter().zip(&mut picked).zip(&mut view_costs)
                {
                    let (values, cost) = image?;
                    picked.iter_mut().zip(values).for_each(|(all, values)| all.extend(values));
                    *total += cost;
                }
            }
            let resampling = self.resampling(view);
            let resampled = |values: Vec<f32>| match &resampling {
                Some(matrix) => multiply(matrix, &values, view.lights.len()),
                None => values,
            };
            for (at, samples) in samples.as_flattened_mut().iter_mut().enumerate() {
                samples.extend(&resampled(picked.iter().flat_map(|it| &it[at]).copied().collect()));
            }
            costs.extend(resampled(view_costs));
        }
        if is_weighed {
            let mean = costs.iter().sum::<f32>() / rows as f32;
            sets[0].gains =
                costs.iter().map(|&cost| share(cost, mean).clamp(0.1, 10.0).sqrt()).collect();
        }
        Ok(samples)
    }

    fn project(
        &self,
        sets: &[Set],
        components: &mut [Vec<Component>],
        progress: Progress,
    ) -> Result<()> {
        let (views, lights) = (&self.description.views, self.dome.lights.directions.len());
        for (number, view) in views.iter().enumerate() {
            let (rows, resampling) =
                (number * lights..(number + 1) * lights, self.resampling(view));
            // For each set, a row for each component, with a value for each measured light.
            let analysis = |(set, components): (&Set, &Vec<Component>)| {
                let weights = components.iter().flat_map(|it| &it.weights[rows.clone()]);
                let gains = set.gains[rows.clone()].iter().cycle();
                let mut matrix: Vec<f32> =
                    weights.zip(gains).map(|(weight, gain)| weight * gain).collect();
                if let Some(resampling) = &resampling {
                    matrix = multiply(&matrix, resampling, lights);
                }
                matrix
            };
            let matrices: Vec<Vec<f32>> = sets.iter().zip(&*components).map(analysis).collect();
            for (material, source) in self.sources.iter().enumerate() {
                let all = source.all_lights(number);
                for group in all.chunks((GROUP_VALUES / source.texels()).max(1)) {
                    progress.nth(number, views.len()).nth(group[0], all.len()).begin()?;
                    let images = source
                        .map(number, group, |_, planes| self.stored(material, sets, planes))?;
                    for (at, (set, components)) in sets.iter().zip(&mut *components).enumerate() {
                        let mut matrix = matrices[at].chunks_exact(all.len());
                        for same in components.chunk_by_mut(|a, b| a.channel == b.channel) {
                            let planes: Vec<&[f32]> =
                                images.iter().map(|it| &*it[at][same[0].channel]).collect();
                            let rows = matrix.by_ref().take(same.len());
                            let factors: Vec<f32> = rows
                                .flat_map(|row| &row[group[0]..][..group.len()])
                                .copied()
                                .collect();
                            add_product(same, set.texels(material), &factors, &planes);
                        }
                    }
                }
            }
        }
        Ok(())
    }
}

/// Adds to `texels` of each component's picture the planes, times the component's row of `factors`.
fn add_product(
    components: &mut [Component],
    texels: Range<usize>,
    factors: &[f32],
    planes: &[&[f32]],
) {
    let mut runs: Vec<Vec<&mut [f32]>> = texels.clone().step_by(RUN).map(|_| Vec::new()).collect();
    for Component { picture, .. } in components {
        let parts = picture[texels.clone()].chunks_mut(RUN);
        runs.iter_mut().zip(parts).for_each(|(run, part)| run.push(part));
    }
    runs.into_par_iter().enumerate().for_each(|(number, parts)| {
        let length = parts[0].len();
        let values: Vec<&[f32]> =
            planes.iter().map(|plane| &plane[number * RUN..][..length]).collect();
        let product = multiply(factors, &values.concat(), planes.len());
        wide(
            #[inline(always)]
            || {
                for (part, row) in parts.into_iter().zip(product.chunks_exact(length)) {
                    add_scaled(part, 1.0, row);
                }
            },
        );
    });
}
