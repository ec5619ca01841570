//! Levels the seams between photos: measures the colours where they meet, solves for a correction of
//! each (`solve`), and applies that as a photo is cut.

mod solve;

use std::collections::HashMap;

use bakehouse_formats::vt::{self, Content, Correction, Texels};
use bakehouse_geometry::seams::Seams;
use bakehouse_tool::{Context, Result};
use glam::Vec3;

use crate::survey::{Input, Survey};
use crate::{budget, ordered};

/// The mean colour step across the seams, as ΔE.
#[derive(Clone, Copy)]
pub struct Outcome {
    pub step_before: f64,
    pub step_after: f64,
}

/// Gives the sources the corrections that they had in the `earlier` store. If there are none, or on
/// request, it solves for new ones.
pub fn correct(
    input: &Input,
    survey: &Survey,
    earlier: &[vt::Source],
    sources: &mut [vt::Source],
    solves_again: bool,
    context: &Context,
) -> Result<Option<Outcome>> {
    let kept: HashMap<_, _> = earlier.iter().map(|it| (&it.path, &it.correction)).collect();
    if solves_again || !sources.iter().any(|source| kept.contains_key(&source.path)) {
        return solve_anew(input, survey, sources, context).map(Some);
    }
    for source in sources.iter_mut().filter(|source| source.has(Content::Color)) {
        match kept.get(&source.path) {
            Some(&correction) => source.correction.clone_from(correction),
            None => context.warn(format!(
                "{} is new, and is not levelled until a run with --relevel",
                source.path
            )),
        }
    }
    Ok(None)
}

fn solve_anew(
    input: &Input,
    survey: &Survey,
    sources: &mut [vt::Source],
    context: &Context,
) -> Result<Outcome> {
    let mesh = input.mesh(survey)?;
    // Sources that share a colour texture are neighbours in the list, and count as one photo.
    let mut photos: Vec<usize> =
        (0..sources.len()).filter(|&it| sources[it].has(Content::Color)).collect();
    photos.dedup_by_key(|index| &sources[*index].path);
    let photo_of =
        |source: usize| photos.partition_point(|&first| first <= source).saturating_sub(1);
    let of_part = |(index, part)| {
        let (source, texture) = survey.sampled_by(mesh, index, part)?;
        sources[source].has(Content::Color).then(|| (photo_of(source), texture))
    };
    let by_part: Vec<_> = mesh.parts.iter().enumerate().map(of_part).collect();
    let sizes: Vec<_> = photos.iter().map(|&source| sources[source].maps[0].size).collect();
    let mut seams = Seams::find(mesh, &by_part, &sizes);
    if seams.stretches.is_empty() {
        context
            .warn("no two photos meet along an edge of the mesh, so there are no seams to level");
    }

    let met: Vec<usize> =
        (0..photos.len()).filter(|&photo| !seams.lines[photo].is_empty()).collect();
    let sample = |&photo: &usize| {
        let map = &survey.sources[photos[photo]].maps[0];
        // Its warnings are given when it is cut.
        let decoded =
            input.decode(map, Some(sizes[photo]), &mesh.images, Vec::new(), &mut Vec::new());
        Ok(seams.sample(photo, &decoded?.0))
    };
    let mut colors = Vec::new();
    ordered::for_each(
        &met,
        budget::MEMORY_BUDGET / 2,
        |&photo| 4 * sizes[photo].area(),
        sample,
        |_, found| {
            colors.push(found);
            context.progress(colors.len() as u64, met.len() as u64)
        },
    )?;
    met.iter().zip(colors).for_each(|(&photo, colors)| seams.record(photo, colors));

    let corrections = solve::corrections(&seams.stretches, &sizes, || context.check_cancelled())?;
    let step_before = seams.mean_step();
    for side in seams.stretches.iter_mut().flat_map(|stretch| &mut stretch.sides) {
        side.color *= corrections[side.photo]
            .as_ref()
            .map_or(Vec3::ONE, |it| it.gain(side.place.into()).into());
    }
    for (index, source) in sources.iter_mut().enumerate().filter(|(_, it)| it.has(Content::Color)) {
        source.correction.clone_from(&corrections[photo_of(index)]);
    }
    Ok(Outcome { step_before, step_after: seams.mean_step() })
}

/// Multiplies a photo by its correction, in linear light.
/// `band` has the rows from `top` of a photo that is `height` high.
pub fn apply(correction: &Correction, band: &mut Texels, top: u32, height: u32) {
    let (size, cells) = (band.size, correction.nodes().width - 1);
    band.update_rows(|y, values| {
        let down = ((top + y) as f32 + 0.5) / height as f32;
        let node = |index: u32| {
            Vec3::from(correction.gain([index as f32 / cells as f32, down])).extend(1.0)
        };
        let nodes: Vec<_> = (0..=cells).map(node).collect();
        let step = cells as f32 / size.width as f32;
        for (x, value) in (0_u32..).zip(values) {
            let at = (x as f32 + 0.5) * step;
            let first = (at as u32).min(cells - 1);
            let gain = nodes[first as usize].lerp(nodes[first as usize + 1], at - first as f32);
            *value *= gain.with_w(1.0);
        }
    });
}
