//! The picture of a material under one light.

use std::f32::consts::PI;

use bakehouse_assets::image::{Channels, Depth, Samples, srgb};
use bakehouse_formats::btf::{Angles, Description, Lookup, Material};
use bakehouse_imaging::encode::{self, OutputFormat};
use bakehouse_tool::{Context, Report, Result};
use glam::uvec2;
use rayon::prelude::*;
use serde_json::json;

pub fn write(
    description: &Description,
    material: Material,
    (light, view): (Angles, Option<Angles>),
    context: &Context,
) -> Result<Report> {
    let has_one_view = description.has_one_view();
    context.warn_of_unused(&[("view", has_one_view && view.is_some())], "for a set with one view");
    let (size, view) = (material.sample().size, view.filter(|_| !has_one_view).unwrap_or_default());
    let row = |y: u32| {
        let (view, light, mut colors) = (view.direction(), light.direction(), Vec::new());
        let lookups = (0..size.width).map(|x| Lookup { texel: uvec2(x, y), view, light });
        material.evaluate_texels(&Vec::from_iter(lookups), &mut colors);
        colors.into_iter().flat_map(|color| (PI * color).to_array())
    };
    let values: Vec<f32> = (0..size.height).into_par_iter().flat_map_iter(row).collect();

    let format = OutputFormat::of(context.output(), 100)?;
    let (depth, samples) = if format == OutputFormat::Png {
        if values.iter().any(|value| *value > 1.01) {
            context.warn("light above white is cut off: .exr and .tif keep it");
        }
        let codes = values.into_iter().map(|value| super::byte(srgb::from_linear(value)));
        (Depth::U8, Samples::U8(codes.collect()))
    } else {
        (Depth::F32, Samples::F32(values))
    };
    let channels = Channels::Rgb;
    let image = encode::Description { size, channels, depth, premultiplied: false, icc: None };
    context.write_seekable(context.output(), |file| {
        format.write(&image, [Ok(samples)].into_iter(), file)
    })?;
    let [light, view] = [light, view].map(|Angles { theta, phi }| [theta, phi]);
    Ok(Report::new(
        format!("{size}, lit from {:.0},{:.0}", light[0], light[1]),
        json!({ "light": light, "view": view, "width": size.width, "height": size.height }),
    ))
}
