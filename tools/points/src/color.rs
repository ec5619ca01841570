//! The colour of each point: that of its material, its vertices and its texture, multiplied.

use std::collections::BTreeSet;
use std::path::Path;

use bakehouse_assets::image::{Bitmap, srgb};
use bakehouse_assets::mesh::{AlphaMode, ImageData, Texture};
use bakehouse_formats::points::Point;
use bakehouse_imaging::bilinear::Bilinear;
use bakehouse_tool::{Context, Result};
use glam::{DVec2, Vec4};
use rayon::prelude::*;

use crate::scatter::Weighted;
use crate::surface::{Site, Surface};

/// How many images are decoded at a time at most, as a scan has many large ones.
pub const MAX_BATCH: usize = 8;

pub fn paint(
    points: &mut [Point],
    sites: &[Weighted],
    surface: &Surface,
    input: &Path,
    context: &Context,
) -> Result<()> {
    let (mesh, curve) = (surface.mesh, Curve::new());
    let image_of = |part| {
        let image = mesh.color_texture(part)?.image;
        let ImageData::Missing(fault) = &mesh.images[image].data else { return Some(image) };
        context.warn(format!("{fault}; its material keeps a plain colour"));
        None
    };
    let image_of_part: Vec<Option<usize>> = mesh.parts.iter().map(image_of).collect();
    let images = Vec::from_iter(BTreeSet::from_iter(image_of_part.iter().copied()));
    for batch in images.chunks(rayon::current_num_threads().min(MAX_BATCH)) {
        context.check_cancelled()?;
        let decode = |image: &Option<usize>| image.map(|i| mesh.images[i].bitmap(input, context));
        let bitmaps: Vec<_> = batch.par_iter().map(|image| decode(image).transpose()).collect();
        let bitmaps = bitmaps.into_iter().collect::<Result<Vec<_>>>()?;
        points.par_iter_mut().zip(sites).for_each(|(point, &Weighted { site, .. })| {
            let image = image_of_part[surface.face(site).0.part as usize];
            if let Some(slot) = batch.iter().position(|&other| other == image) {
                point.color = curve.encode(color(surface, site, bitmaps[slot].as_ref(), &curve));
            }
        });
    }
    Ok(())
}

/// Linear RGBA.
fn color(surface: &Surface, site: Site, bitmap: Option<&Bitmap>, curve: &Curve) -> Vec4 {
    let (mesh, (face, part)) = (surface.mesh, surface.face(site));
    let material = &mesh.materials[part.material];
    let mut color = Vec4::from(material.base_color);
    if !mesh.colors.is_empty() {
        color *= site.blend(face.corners.map(|corner| Vec4::from(mesh.colors[corner as usize])));
    }
    let is_opaque = material.alpha == AlphaMode::Opaque;
    if let Some((bitmap, texture)) = bitmap.zip(mesh.color_texture(part)) {
        let corners = mesh.texture_corners(part, texture, face.index as usize);
        let terms = corners.into_iter().zip(site.weights());
        let uv = terms.map(|(uv, weight)| DVec2::from(uv) * f64::from(weight)).sum();
        color *= bilinear(bitmap, texture, uv, is_opaque, curve);
    }
    if is_opaque { color.with_w(1.0) } else { color }
}

/// In linear light, and weighted by alpha.
fn bilinear(bitmap: &Bitmap, texture: &Texture, uv: DVec2, is_opaque: bool, curve: &Curve) -> Vec4 {
    let Bilinear { columns, rows, share } =
        Bilinear::wrapped(bitmap.size, uv * bitmap.size.as_dvec2(), texture.wrap);
    let (mut plain, mut weighted) = (Vec4::ZERO, Vec4::ZERO);
    for (y, y_share) in rows.into_iter().zip([1.0 - share.y, share.y]) {
        for (x, x_share) in columns.into_iter().zip([1.0 - share.x, share.x]) {
            let texel = curve.decode(bitmap.pixel(x, y));
            plain += texel * (x_share * y_share);
            weighted += texel * (x_share * y_share * texel.w);
        }
    }
    if is_opaque || plain.w == 0.0 { plain } else { (weighted / plain.w).with_w(plain.w) }
}

/// The sRGB curve, in tables.
struct Curve {
    linear: [f32; 256],
    /// The light at which each byte gives way to the next.
    steps: [f32; 255],
}

impl Curve {
    fn new() -> Self {
        Self {
            linear: std::array::from_fn(|byte| srgb::to_linear(byte as f32 / 255.0)),
            steps: std::array::from_fn(|byte| srgb::to_linear((byte as f32 + 0.5) / 255.0)),
        }
    }

    fn decode(&self, pixel: [u8; 4]) -> Vec4 {
        Vec4::from(pixel.map(|byte| self.linear[usize::from(byte)]))
            .with_w(f32::from(pixel[3]) / 255.0)
    }

    fn encode(&self, color: Vec4) -> [u8; 4] {
        let byte = |light: f32| self.steps.partition_point(|&step| step <= light) as u8;
        [byte(color.x), byte(color.y), byte(color.z), (color.w * 255.0 + 0.5) as u8]
    }
}
