//! All the work that takes rays: from a level to the finished light of each group.

use bakehouse_assets::image::Size;
use bakehouse_geometry::uv::{Face, TexelMap};
use bakehouse_imaging::dilate::{Connectivity, Lattice};
use bakehouse_tool::{Context, Error, Result};
use glam::Vec3;

use super::Options;
use super::baked::{Baked, Halves};
use super::bounce::Bounces;
use super::buried::Buried;
use super::denoise::denoise;
use super::layout::Layout;
use super::links::Runs;
use super::patches::Patches;
use super::progress::Phase;
use super::stage::Stage;
use super::stitch::Stitches;
use super::texels::{Footprint, Receivers, Traced};
use crate::tracer::{Tracer, merge};

/// A patch has about this many texels, as long as their number stays in the range.
const TEXELS_PER_PATCH: f64 = 9.0;
const PATCHES: [f64; 2] = [2_000.0, 400_000.0];

pub fn bake(stage: &Stage, options: &Options, context: &Context) -> Result<Baked> {
    let mesh = merge::merge(stage.receivers(), merge::origin_of(&stage.level.objects));
    let layout = Layout::choose(&mesh, stage.receivers.len(), options, context)?;
    let laid = layout.applied(&mesh);
    drop(mesh);
    let tracer = Tracer::in_groups(&stage.level, &stage.groups, context)?;
    let size = Size::new(options.size, options.size);
    let map = TexelMap::new(&laid, &[0], 0, None, size, &|| context.check_cancelled())?;
    let footprint = |(triangle, &uvs)| {
        Footprint::new(Face { part: 0, triangle }.corners(&laid), uvs, options.size)
    };
    let footprints = Vec::from_iter((0..).zip(&layout.uvs).map(footprint));
    let receivers = Receivers {
        tracer: &tracer,
        map: &map,
        first_triangle: stage.first_triangle(),
        footprints: &footprints,
    };

    let Traced { texels, sharp, noisy } = trace(&receivers, options, context)?;
    if !texels.iter().any(|it| it.is_claimed()) {
        return Err(Error::new("the mesh has no triangle with any area"));
    }
    let stitches = Stitches::find(&receivers, &laid, &texels);
    drop(map);
    let runs = Runs::find(&tracer, &texels, options.size as usize);
    let buried = Buried::find(&texels, &runs);
    let mut spreads = Vec::new();
    let is_claimed = texels.iter().map(|it| it.is_claimed()).collect();
    Lattice { size, repeats: [false; 2] }
        .dilate(Connectivity::Four, is_claimed, |ring, _| spreads.extend_from_slice(ring));

    let (groups, phase) = (tracer.lights.groups, Phase::new(context, [900, 1000]));
    let finish = |group: usize| {
        phase.advance(1, groups)?;
        let layer = || noisy[group..].iter().step_by(groups);
        let mut image = Vec::from_iter(layer().map(|it| it.truncate()));
        if !options.no_denoise {
            denoise(&mut image, layer().map(|it| it.w), &texels, &runs);
        }
        image
            .iter_mut()
            .zip(sharp[group..].iter().step_by(groups))
            .for_each(|(sum, it)| *sum += it);
        if !image.iter().all(|it: &Vec3| it.is_finite()) {
            return Err(Error::new("the light is too bright to be stored")
                .with_help("check the units of the lights"));
        }
        buried.fill(&mut image);
        stitches.apply(&mut image);
        spreads.iter().for_each(|step| image[step.to as usize] = image[step.from as usize]);
        Ok(Halves::of(bytemuck::cast_slice(&image)))
    };
    let shown = texels
        .iter()
        .zip(&buried.is_buried)
        .map(|(it, &is_buried)| if is_buried { 0.0 } else { it.area });
    let (areas, covered) =
        (Vec::from_iter(shown), texels.iter().filter(|it| it.area > 0.0).count());
    let open = areas.iter().filter(|&&it| it > 0.0).count();
    if 4 * open < covered {
        context.warn(format!(
            "{:.0}% of the texels lie inside geometry, where no light arrives; check that the normals face the lit side",
            100.0 * (1.0 - open as f64 / covered as f64)
        ));
    }
    Ok(Baked {
        uv_set: layout.uv_set,
        new_uvs: layout.is_new.then_some(layout.uvs),
        groups: (0..groups).map(finish).collect::<Result<_>>()?,
        areas: Halves::of(&areas),
        covered,
    })
}

fn trace(receivers: &Receivers, options: &Options, context: &Context) -> Result<Traced> {
    let Receivers { tracer, first_triangle, footprints, .. } = *receivers;
    let (patches, exitance) = if options.bounces == 0 {
        (Patches::none(tracer), Vec::new())
    } else {
        let texels = f64::from(options.size).powi(2) * 0.75;
        let count = (texels / TEXELS_PER_PATCH).clamp(PATCHES[0], PATCHES[1]);
        let area: f64 = (0..tracer.surfaces.faces.len() as u32)
            .map(|it| f64::from(tracer.surfaces.area(it)))
            .sum();
        let (even, per_texel) = ((area / count) as f32, (texels / count) as f32);
        // Patches are fine where texels are, and nowhere much coarser than if all were equal. A
        // triangle with no area has no texels to go by.
        let side = |triangle: u32| {
            let own =
                triangle.checked_sub(first_triangle).and_then(|it| footprints.get(it as usize));
            let own = own.map(|it| it.texel_area * per_texel).filter(|&it| it > 0.0);
            own.map_or(even, |it| it.min(2.0 * even).max(even / 256.0)).sqrt()
        };
        let patches = Patches::new(tracer, &side, context)?;
        let bounces = Bounces { tracer, patches: &patches, side: &side, samples: options.samples };
        let exitance = bounces.exitance(options.bounces, &Phase::new(context, [100, 250]))?;
        (patches, exitance)
    };
    receivers.trace(&patches, &exitance, options.samples, &Phase::new(context, [250, 900]))
}
