//! Albedo, normal, roughness and metallic maps, for an engine that cannot draw the material itself.

use std::f32::consts::PI;

use bakehouse_assets::image::{Bitmap, srgb};
use bakehouse_formats::btf::{Angles, Description, Lookup, Material, View};
use bakehouse_tool::{Context, Error, Report, Result};
use glam::{Mat2, Vec2, Vec3, uvec2};
use rayon::prelude::*;
use serde_json::json;

use super::fit::{Fitted, Fitter};

const NAMES: [&str; 4] = ["albedo", "normal", "roughness", "metallic"];
/// Slanted views are added only to reach this many images, as parallax shifts their texels.
const ENOUGH_IMAGES: usize = 64;
/// More would take longer, and not fit better.
const MOST_IMAGES: usize = 256;
/// A fit has five unknowns.
const FEW_IMAGES: usize = 12;
/// The lights' least variance along any axis of the plane that tells a tilt: about 3° each way.
const LEAST_SPREAD: f32 = 0.003;
const TEXELS_IN_A_BAND: u32 = 1 << 15;

pub fn write(description: &Description, material: Material, context: &Context) -> Result<Report> {
    let paths = NAMES.map(|name| context.output().join(name).with_extension("png"));
    super::refuse_foreign(paths.iter().cloned(), context)?;
    let pairs = chosen_pairs(description);
    if pairs.is_empty() {
        return Err(Error::new("the material names no image to fit maps to"));
    }
    if spread(&pairs) < LEAST_SPREAD {
        context.warn("the lights lie on one line, so the normals' tilt across it is a guess");
    } else if pairs.len() < FEW_IMAGES {
        let count = pairs.len();
        context.warn(format!("{count} images cannot tell a highlight or a shadow from a slope"));
    }
    let is_clipped = !description.encoding.is_hdr() && description.includes_cosine;
    let white = if is_clipped { PI * material.sample().gain } else { f32::INFINITY };

    let size = material.sample().size;
    let fit_row = |y: u32| {
        let (mut fitter, mut colors) = (Fitter::new(&pairs, white), Vec::new());
        let fit_texel = |x: u32| {
            let lookup = |&(view, light): &(Vec3, Vec3)| Lookup { texel: uvec2(x, y), view, light };
            colors.clear();
            material.evaluate_texels(&Vec::from_iter(pairs.iter().map(lookup)), &mut colors);
            colors.iter_mut().for_each(|color| *color *= PI);
            codes(fitter.fit(&colors))
        };
        (0..size.width).map(fit_texel).collect::<Vec<_>>()
    };
    let (mut texels, band) = (Vec::new(), TEXELS_IN_A_BAND.div_ceil(size.width));
    for first in (0..size.height).step_by(band as usize) {
        context.progress(first.into(), size.height.into())?;
        let rows = (first..size.height.min(first + band)).into_par_iter();
        texels.extend(rows.map(fit_row).collect::<Vec<_>>().into_iter().flatten());
    }
    paths.par_iter().enumerate().try_for_each(|(map, path)| {
        let data = texels.iter().flat_map(|texel| texel[map]).collect();
        context.write(path, &super::marked_png(&Bitmap { size, has_alpha: false, data })?)
    })?;
    Ok(Report::new(
        format!("{} maps of {size}, fitted to {} images", NAMES.len(), pairs.len()),
        json!({ "maps": NAMES, "fitted_images": pairs.len(), "width": size.width, "height": size.height }),
    ))
}

/// The view and the light of each image to fit, in the material's frame: whole rings of views,
/// from the normal outward.
fn chosen_pairs(description: &Description) -> Vec<(Vec3, Vec3)> {
    let direction =
        |Angles { theta, phi }| Angles { theta, phi: phi + description.azimuth_offset }.direction();
    let mut views: Vec<&View> = description.views.iter().collect();
    views.sort_by(|a, b| a.angles.theta.total_cmp(&b.angles.theta));
    let mut pairs = Vec::new();
    for ring in views.chunk_by(|a, b| b.angles.theta - a.angles.theta < 1.0) {
        for View { angles, lights } in ring {
            pairs.extend(lights.iter().map(|&light| (direction(*angles), direction(light))));
        }
        if pairs.len() >= ENOUGH_IMAGES {
            break;
        }
    }
    // By the golden ratio, as a stride could pick one azimuth of each ring of lights.
    let share = MOST_IMAGES as f64 / pairs.len() as f64;
    let is_kept = |number: usize| (number as f64 * 0.618_033_988_749_895).fract() < share;
    pairs.into_iter().enumerate().filter_map(|(at, pair)| is_kept(at).then_some(pair)).collect()
}

/// The variance of the lights in the plane, along the axis where it is least.
fn spread(pairs: &[(Vec3, Vec3)]) -> f32 {
    let (points, count) = (pairs.iter().map(|(_, light)| light.truncate()), pairs.len() as f32);
    let mean = points.clone().sum::<Vec2>() / count;
    let outer = |offset: Vec2| Mat2::from_cols(offset * offset.x, offset * offset.y);
    let covariance = points.map(|point| outer(point - mean)).sum::<Mat2>() / count;
    let middle = 0.5 * (covariance.x_axis.x + covariance.y_axis.y);
    middle - (middle * middle - covariance.determinant()).max(0.0).sqrt()
}

/// A pixel of each map. The grey ones fill every channel, so also those that glTF reads them from.
fn codes(Fitted { albedo, normal, roughness, metallic }: Fitted) -> [[u8; 3]; 4] {
    [
        albedo.map(srgb::from_linear),
        0.5 + 0.5 * normal,
        Vec3::splat(roughness),
        Vec3::splat(metallic),
    ]
    .map(|values| values.to_array().map(super::byte))
}
