//! Measured materials (`.mlvq`): a coat for any mesh with UVs, or shown on their own, as drapes,
//! or flat if they have one view.

pub mod hand_light;
#[cfg(test)]
mod tests;

use std::f32::consts::TAU;
use std::path::Path;

use bakehouse_assets::{Error, Result};
use bakehouse_catalog::ViewAs;
use bakehouse_formats::btf::{Btf, DECODER_WGSL, LOBE_WGSL};
pub use bakehouse_scene::Coat;
use glam::{DMat4, DVec3, Vec2, Vec3};
use wgpu::BufferUsages;

use crate::assets::{Loaded, view_as};
use crate::gpu::Gpu;
use crate::model::{Batch, Geometry, Model, Surface, Vertex};
use crate::scene::Object;
use crate::world::World;

/// Quads along a side of a drape.
const STEPS: u32 = 96;
/// Between materials. Each is one unit high, and a drape is as wide.
const GAP: f32 = 0.1;
/// How many times a material repeats down a drape.
const DRAPE_REPEATS: f32 = 3.0;

/// The materials of one file, on the GPU.
pub struct Measured {
    pub binding: wgpu::BindGroup,
    count: u32,
    /// Whether it has one view, and so lies flat.
    is_photo: bool,
    is_hdr: bool,
}

/// Its part of the surface shader.
pub fn wgsl() -> String {
    [include_str!("surface.wgsl"), DECODER_WGSL, LOBE_WGSL].concat()
}

pub fn load(gpu: &Gpu, path: &Path) -> Result<Loaded> {
    let btf = Btf::open(path)?;
    let limits = gpu.device.limits();
    let room = limits.max_storage_buffer_binding_size.min(limits.max_buffer_size);
    if btf.unpacked_bytes() > room {
        let cause = format!("it is past the graphics adapter's limit of {} MiB", room >> 20);
        return Err(Error::new(cause).in_file(path).with_help("pack it at a higher --ratio"));
    }
    let words = gpu.buffer(BufferUsages::STORAGE, bytemuck::cast_slice(&btf.words()));
    let binding = gpu.bind(&gpu.measured_layout, &[(6, words.as_entire_binding())]);
    let count = btf.materials().count();
    let (is_photo, mut corner) = (btf.description().has_one_view(), Vec3::ZERO);
    let batch = |material: bakehouse_formats::btf::Material| {
        let size = material.sample().size.as_vec2();
        let (geometry, width) = match is_photo {
            true => (photo(gpu, corner, size.x / size.y), size.x / size.y),
            false => (drape(gpu, corner, DRAPE_REPEATS * size.y / size), 1.0),
        };
        corner.x += width + GAP;
        let surface = Surface { is_double_sided: true, ..Surface::MATTE };
        Batch { geometry, surface, sheet: None }
    };
    let batches = btf.materials().map(batch).collect();
    let is_hdr = btf.description().encoding.is_hdr();
    let measured = Some(Measured { binding, count: count as u32, is_photo, is_hdr });
    Ok(Loaded { model: Some(Model { batches, measured, ..Model::default() }), ..Loaded::default() })
}

/// Gives the drapes of each file a row of their own.
pub fn hang_in_rows(objects: &mut [Object]) {
    let files = objects.iter_mut().filter(|object| view_as(&object.path) == Some(ViewAs::Measured));
    for (row, file) in files.enumerate() {
        file.transform =
            Some(DMat4::from_translation(DVec3::NEG_Y * f64::from(1.0 + GAP) * row as f64));
    }
}

/// A rectangle that shows the material once.
fn photo(gpu: &Gpu, corner: Vec3, width: f32) -> Geometry {
    let vertex =
        |uv: Vec2| Vertex::mapped(corner + Vec3::new(width * uv.x, -uv.y, 0.0), Vec3::Z, uv);
    Geometry::new(gpu, &[Vec2::ZERO, Vec2::Y, Vec2::ONE, Vec2::X].map(vertex), &[0, 1, 2, 0, 2, 3])
}

/// A hanging cloth whose folds deepen downward, so that it is seen and lit from many angles.
fn drape(gpu: &Gpu, corner: Vec3, repeats: Vec2) -> Geometry {
    let depth =
        |x: f32, y: f32| (0.012 + 0.05 * y) * (TAU * (2.6 * x + 0.25 * y * (x - 0.3))).sin();
    let mut vertices = Vec::new();
    for y in (0..=STEPS).map(|row| row as f32 / STEPS as f32) {
        let place = |x: f32, y: f32| Vec3::new(x, -y, depth(x, y));
        let along = |from: u32, to: u32| {
            let point = |step: u32| place(step as f32 / STEPS as f32, y);
            (from..to).map(|step| point(step).distance(point(step + 1))).sum::<f32>()
        };
        // From the middle and along the folds, so that the material is not stretched.
        let mut u = -along(0, STEPS / 2);
        for column in 0..=STEPS {
            let (x, here) = (column as f32 / STEPS as f32, place(column as f32 / STEPS as f32, y));
            let normal = (place(x, y + 1e-3) - here).cross(place(x + 1e-3, y) - here).normalize();
            vertices.push(Vertex::mapped(corner + here, normal, repeats * Vec2::new(u, y)));
            u += along(column, column + 1);
        }
    }
    let quad = |index: u32| {
        let (top, bottom) = (index + index / STEPS, index + index / STEPS + STEPS + 1);
        [top, bottom, bottom + 1, top, bottom + 1, top + 1]
    };
    Geometry::new(gpu, &vertices, &(0..STEPS * STEPS).flat_map(quad).collect::<Vec<_>>())
}

/// Why an object's coat does not show as it should.
pub fn warning(world: &World, object: &Object) -> Option<String> {
    let coat = object.coat.as_ref()?;
    let has_uvs = |batch: &Batch| batch.geometry.uv_range[0] != batch.geometry.uv_range[1];
    let cause = match &world.model(&coat.path)?.measured {
        None => "its `btf` is not a .mlvq file".to_owned(),
        Some(Measured { count, .. }) if coat.number >= *count => {
            format!("its `btf-index` is {}, but the last is {}", coat.number, count - 1)
        }
        _ if !world.model(&object.path)?.batches.iter().any(has_uvs) => {
            "it has no UVs, so one texel of the measured material covers it".to_owned()
        }
        _ => return None,
    };
    Some(format!("{}: {cause}", bakehouse_assets::paths::shown(&object.path).display()))
}
