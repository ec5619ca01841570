//! Point sets and kernels: drawn as disks, and splatted into the imperfect shadow maps.

use std::ops::RangeInclusive;
use std::path::Path;

use bakehouse_assets::image::srgb;
use bakehouse_assets::{Files, Result};
use bakehouse_formats::points::{Kernel, Point, PointSet, Shape};
use egui::{Slider, Ui};
use glam::{DMat4, DVec3, Vec2, Vec3};

use crate::Settings;
use crate::assets::Loaded;
use crate::gpu::Gpu;
use crate::model::{Batch, Geometry, Model, Surface, Vertex};
use crate::scene::Object;
use crate::world::World;

pub const SPLAT_SIZES: RangeInclusive<f32> = 0.1..=2.0;
/// Poisson disks of this size do not touch, so the pattern shows.
const SPLAT_SIZE: f32 = 0.7;

/// The corners of a splat's square, as `splat` in `surface.wgsl` numbers them.
const SQUARE: [u32; 6] = [0, 1, 3, 0, 3, 2];

#[derive(Clone, Copy, PartialEq)]
pub struct Cloud {
    pub count: u32,
    /// Of the surface that it samples.
    pub area: f64,
    /// The root mean square of the points' radii.
    pub radius: f64,
}

impl Cloud {
    /// How many points to draw, and what to multiply their radii by.
    pub fn shown(&self, settings: &Settings) -> (u32, f32) {
        let count = settings.points.map_or(self.count, |count| count.min(self.count));
        let covering = (self.area / f64::from(count) / std::f64::consts::PI).sqrt();
        (count, settings.splat_size.unwrap_or(SPLAT_SIZE) * (covering / self.radius) as f32)
    }
}

/// A cloud in the scene.
#[derive(PartialEq)]
pub struct Occluder {
    pub cloud: Cloud,
    pub points: wgpu::Buffer,
    pub world_from_model: DMat4,
}

impl Occluder {
    pub fn area(&self) -> f64 {
        self.cloud.area * self.world_from_model.determinant().abs().cbrt().powi(2)
    }
}

/// The points of each visible object, or the object itself if it is points.
pub fn occluders(world: &World) -> Vec<Occluder> {
    let of_object = |object: &Object| {
        let model = world.model(object.points.as_ref().unwrap_or(&object.path))?;
        Some(Occluder {
            cloud: model.cloud.filter(|_| !object.is_lighting())?,
            points: model.batches.first()?.geometry.vertices.clone(),
            world_from_model: world.world_from_file(object) * DMat4::from_translation(model.origin),
        })
    };
    world.scene.objects.iter().filter(|object| object.is_visible).filter_map(of_object).collect()
}

pub fn load(gpu: &Gpu, path: &Path, files: &dyn Files) -> Result<Loaded> {
    let set = PointSet::decode(&files.read(path)?).map_err(|error| error.in_file(path))?;
    let (set, mut warnings) = (set.into_world(), Vec::new());
    let room = gpu.device.limits().max_buffer_size as usize / size_of::<Vertex>();
    if set.points.len() > room {
        warnings.push(format!("the graphics adapter has room for the first {room} points only"));
    }
    let points = &set.points[..set.points.len().min(room)];
    let is_painted = points.iter().any(|point| point.color != points[0].color);
    let vertex = |point: &Point| {
        let color = [0, 1, 2].map(|at| srgb::to_linear(f32::from(point.color[at]) / 255.0));
        // Pure white would leave no room for shading.
        let color = if is_painted || color != [1.0; 3] { color.into() } else { Vec3::splat(0.6) };
        let normal = Vec3::from(point.normal).normalize_or(Vec3::Y);
        Vertex::splat(point.position.into(), normal, point.radius, color)
    };
    let squares: f64 = points.iter().map(|point| f64::from(point.radius).powi(2)).sum();
    let cloud = Cloud {
        count: points.len() as u32,
        // A CSV file has no area. In a Poisson set, each point covers about this much.
        area: if set.area > 0.0 { set.area } else { 1.5 * squares },
        radius: (squares / points.len() as f64).sqrt(),
    };
    // One-sided, or the far side of an object would show between the disks of the near side.
    let surface = Surface { is_unlit: is_painted, ..Surface::MATTE };
    let mut model = model(gpu, &points.iter().map(vertex).collect::<Vec<_>>(), cloud, surface);
    model.origin = set.origin.into();
    let patch = |point: &Point| {
        let normal = Vec3::from(point.normal).as_dvec3() * f64::from(point.radius).powi(2);
        (Vec3::from(point.position).as_dvec3(), normal)
    };
    let bounds = model.batches[0].geometry.bounds;
    model.is_interior = crate::model::patches_face_inward(points.iter().map(patch), &bounds);
    Ok(Loaded { model: Some(model), warnings, ..Loaded::default() })
}

/// The samples on their shape, from yellow for the first to blue for the last.
pub fn load_kernel(gpu: &Gpu, bytes: &[u8]) -> Result<Loaded> {
    let kernel = Kernel::from_json(bytes)?;
    let (shape, points) = (kernel.shape, &kernel.points);
    let vertex = |(index, &point): (usize, &[f32; 3])| {
        let normal = if shape.dimensions() == 2 { Vec3::Z } else { point.into() };
        let order = index as f32 / points.len() as f32;
        let color = Vec3::new(1.0, 0.7, 0.05).lerp(Vec3::new(0.03, 0.2, 0.9), order.sqrt());
        Vertex::splat(point.into(), normal, 1.0, color)
    };
    let area = match shape {
        Shape::Square => 1.0,
        Shape::Sphere => 4.0 * std::f64::consts::PI,
        _ => std::f64::consts::PI,
    };
    let cloud = Cloud { count: points.len() as u32, area, radius: 1.0 };
    let surface =
        Surface { is_unlit: true, is_double_sided: shape != Shape::Sphere, ..Surface::MATTE };
    let vertices: Vec<_> = points.iter().enumerate().map(vertex).collect();
    let model = Model { kernel: Some(kernel), ..model(gpu, &vertices, cloud, surface) };
    Ok(Loaded { model: Some(model), ..Loaded::default() })
}

/// The samples of a kernel, if it is one of a disk.
pub fn disk(kernel: &Kernel) -> Option<Vec<Vec2>> {
    let samples = || kernel.points.iter().map(|&[x, y, _]| Vec2::new(x, y)).collect();
    (kernel.shape == Shape::Disk).then(samples)
}

fn model(gpu: &Gpu, vertices: &[Vertex], cloud: Cloud, surface: Surface) -> Model {
    let mut geometry = Geometry::new(gpu, vertices, &SQUARE);
    // A single point has no extent of its own to frame.
    if geometry.bounds.size() == DVec3::ZERO {
        geometry.bounds.min -= cloud.area.sqrt() / 2.0;
        geometry.bounds.max += cloud.area.sqrt() / 2.0;
    }
    let batches = vec![Batch { geometry, surface, sheet: None }];
    Model { batches, cloud: Some(cloud), ..Model::default() }
}

/// The size of the largest point set on screen.
pub fn most(world: &World) -> Option<u32> {
    world.placed(None).iter().filter_map(|object| Some(object.model.cloud?.count)).max()
}

/// Returns whether anything was changed.
pub fn show_panel(ui: &mut Ui, settings: &mut Settings, most: u32) -> bool {
    let before = (settings.points, settings.splat_size);
    let mut count = settings.points.map_or(most, |count| count.min(most));
    if ui.add(Slider::new(&mut count, 1..=most).logarithmic(true).text("first")).changed() {
        settings.points = (count < most).then_some(count);
    }
    let mut size = settings.splat_size.unwrap_or(SPLAT_SIZE);
    if ui.add(Slider::new(&mut size, SPLAT_SIZES).text("size")).changed() {
        settings.splat_size = Some(size);
    }
    before != (settings.points, settings.splat_size)
}
