//! Reads transfers and lighting files.

use std::f32::consts::{PI, TAU};
use std::path::Path;

use bakehouse_assets::{Error, Files, Result};
use bakehouse_formats::sh::{self, Lighting, Transfer};
use glam::{DVec3, Vec3};

use super::Relightable;
use crate::assets::Loaded;
use crate::gpu::Gpu;
use crate::model::{self, Batch, Geometry, Model, Surface, Vertex};

/// Rings of vertices from pole to pole: six for each half wave of the highest band.
pub(super) const BALL_RINGS: u32 = 90;

pub fn transfer(gpu: &Gpu, path: &Path, files: &dyn Files) -> Result<Loaded> {
    let model = Transfer::decode(&files.read(path)?).and_then(|transfer| model_of(gpu, &transfer));
    Ok(Loaded { model: Some(model.map_err(|error| error.in_file(path))?), ..Loaded::default() })
}

pub fn lighting(gpu: &Gpu, bytes: &[u8]) -> Result<Loaded> {
    let lighting = Lighting::from_json(bytes)?;
    let ball = model_of(gpu, &open_ball(lighting.degree().max(2))?)?;
    let model = Model { lighting: Some(lighting.into_radiance()), ..ball };
    Ok(Loaded { model: Some(model), ..Loaded::default() })
}

fn model_of(gpu: &Gpu, transfer: &Transfer) -> Result<Model> {
    let (vertices, triangles) = (transfer.vertices(), transfer.triangles());
    let largest = (vertices.len() * size_of::<Vertex>()).max(size_of_val(triangles));
    if largest as u64 > gpu.device.limits().max_buffer_size {
        return Err(Error::new(format!(
            "{} vertices are too many for this graphics adapter",
            vertices.len()
        )));
    }
    let plain: Vec<_> = vertices.iter().map(|v| Vertex::colored(v.position, v.albedo)).collect();
    let geometry = Geometry::new(gpu, &plain, triangles.as_flattened());
    let corners = triangles.iter().map(|corners| corners.map(|v| vertices[v as usize].position));
    Ok(Model {
        origin: transfer.origin(),
        is_interior: model::faces_inward(corners, &geometry.bounds),
        batches: vec![Batch { geometry, surface: UNLIT, sheet: None }],
        transfer: Some(Relightable::new(transfer)),
        ..Model::default()
    })
}

/// For vertices that have their light in their colours.
pub const UNLIT: Surface = Surface { is_double_sided: true, is_unlit: true, ..Surface::MATTE };

/// The points and the triangles of a unit sphere.
pub fn ball(rings: u32) -> (Vec<Vec3>, Vec<[u32; 3]>) {
    let around = 2 * rings;
    let point = |index: u32| {
        let (radius, y) = ((index / around) as f32 / rings as f32 * PI).sin_cos();
        let (z, x) = ((index % around) as f32 / around as f32 * TAU).sin_cos();
        Vec3::new(radius * x, y, radius * z)
    };
    let quad = |here: u32| {
        let next = here - here % around + (here + 1) % around;
        [[here, next, here + around], [next, next + around, here + around]]
    };
    let triangles = (0..rings * around).flat_map(quad).collect();
    ((0..(rings + 1) * around).map(point).collect(), triangles)
}

/// A ball that nothing shades.
fn open_ball(degree: usize) -> Result<Transfer> {
    let (points, triangles) = ball(BALL_RINGS);
    let cosine: Vec<_> =
        (0..sh::count(degree)).map(|index| sh::clamped_cosine(index.isqrt())).collect();
    let (mut values, mut shadowed) = (cosine.clone(), Vec::new());
    for point in &points {
        sh::basis(point.as_dvec3(), &mut values);
        shadowed.extend(values.iter().zip(&cosine).map(|(value, factor)| (value * factor) as f32));
    }
    let vertex = |normal| sh::Vertex { position: normal, normal, albedo: Vec3::splat(0.8) };
    Transfer::new(
        DVec3::ZERO,
        points.into_iter().map(vertex).collect(),
        triangles,
        degree,
        shadowed,
        None,
    )
}
