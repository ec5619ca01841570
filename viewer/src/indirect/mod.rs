//! One bounce of indirect light, after Weinzierl-Heigl (CESCG 2013).
//!
//! A `gbuffer` from each light is its reflective shadow map. Rays from each `emitter` land in that,
//! and `cluster` groups them into area lights. Each of those gets an imperfect shadow map in the
//! `atlas`, and `gather` shades a G-buffer from the camera with them. Only that last step depends
//! on the view.

mod atlas;
mod cluster;
mod emitter;
mod gather;
mod gbuffer;
pub mod panel;

use std::path::PathBuf;

use bakehouse_assets::Result;
use bakehouse_assets::image::Size;
use bakehouse_formats::vt::TileId;
pub use bakehouse_scene::{INDIRECT_LIGHTS as LIGHTS, Indirect};
use glam::{DVec3, Vec2};

pub use emitter::Beam;
pub use gather::{Gather, SIMILARITY_WGSL};
pub use gbuffer::{FORMAT as GBUFFER_FORMAT, GBuffer, WGSL as GBUFFER_WGSL};

use self::atlas::Atlas;
use self::emitter::Emitter;
use self::gbuffer::ReflectiveMap;
use crate::camera::{Bounds, Camera};
use crate::gpu::Gpu;
use crate::light_view::LightView;
use crate::measured::Coat;
use crate::points::{self, Occluder};
use crate::scene::Material;
use crate::world::{Placed, Shape, World};
use crate::{DebugView, Settings, Switch};

pub fn is_on(world: &World, settings: &Settings) -> bool {
    let by_default = world.scene.indirect.is_on || settings.debug == Some(DebugView::Indirect);
    settings.debug != Some(DebugView::Masks)
        && settings.indirect.map_or(by_default, |switch| switch == Switch::On)
}

/// Why indirect light would be missing or incomplete in this scene.
pub fn warning(world: &World) -> Option<&'static str> {
    let has_loaded = |path: &PathBuf| world.model(path).is_some();
    let mut sampled = world.scene.objects.iter().filter_map(|it| world.model(it.points.as_ref()?));
    if world.scene.lamps.is_empty() && world.scene.lights.as_ref().is_none_or(Vec::is_empty) {
        Some("there is no indirect light, as the scene has no `lights`")
    } else if sampled.any(|model| model.cloud.is_none()) {
        Some("an object's `points` names a file that is not a point set")
    } else if world.scene.indirect.kernel.as_ref().is_some_and(has_loaded)
        && kernel(world).is_none()
    {
        Some("the `kernel` is not one of a disk, so the built-in one is used")
    } else {
        let none = "indirect light passes through everything, as no object has `points`";
        points::occluders(world).is_empty().then_some(none)
    }
}

fn kernel(world: &World) -> Option<Vec<Vec2>> {
    points::disk(world.model(world.scene.indirect.kernel.as_ref()?)?.kernel.as_ref()?)
}

/// Draws the objects into a G-buffer: as a light sees them in one face, or else as the camera does.
pub type Draw<'a> = &'a mut dyn FnMut(Option<(&LightView, usize)>, &GBuffer);

/// What decides how an object looks to a light.
type Look = (Shape, Material, Option<TileId>, Option<(wgpu::BindGroup, Coat)>);

/// What the light in each pixel depends on, besides the area lights.
#[derive(PartialEq)]
struct Viewed {
    camera: Camera,
    size: Size,
    kernel: Vec<Vec2>,
    /// How many points are drawn, and how large.
    splats: (Option<u32>, Option<f32>),
}

/// The result of each step, with what it was made from.
pub struct Bounce {
    gpu: Gpu,
    looks: Vec<Look>,
    maps: Vec<ReflectiveMap>,
    sources: Option<(Vec<Emitter>, Vec<Occluder>, u32)>,
    /// The origin of the area lights' positions.
    anchor: DVec3,
    atlas: Atlas,
    viewed: Option<Viewed>,
    pub gather: Gather,
}

impl Bounce {
    pub fn new(gpu: &Gpu) -> Self {
        Self {
            gpu: gpu.clone(),
            looks: Vec::new(),
            maps: Vec::new(),
            sources: None,
            anchor: DVec3::ZERO,
            atlas: Atlas::new(gpu),
            viewed: None,
            gather: Gather::new(gpu),
        }
    }

    /// Redoes the steps that are out of date, for a picture of `size`.
    pub fn update(
        &mut self,
        world: &World,
        (objects, bounds): (&[Placed], &Bounds),
        (camera, size, settings): (Camera, Size, &Settings),
        draw: Draw,
    ) -> Result<()> {
        let look = |object: &Placed| {
            let coat = object.coat.map(|(file, coat)| (file.binding.clone(), coat.clone()));
            (object.shape(), *object.material, object.stream.and_then(|it| it.root_id()), coat)
        };
        let looks: Vec<_> = objects.iter().map(look).collect();
        if looks != self.looks {
            (self.looks, self.maps, self.sources) = (looks, Vec::new(), None);
        }

        let sources =
            (emitter::all(world, bounds), points::occluders(world), world.scene.indirect.lights);
        if self.sources.as_ref() != Some(&sources) {
            let (emitters, occluders, count) = &sources;
            self.draw_reflective_maps(emitters, draw)?;
            self.anchor = bounds.centre();
            let photons = emitter::photons(emitters, &self.maps, self.anchor);
            let lights = cluster::area_lights(&photons, *count as usize);
            self.atlas.fill(&self.gpu, &lights, occluders, self.anchor);
            (self.sources, self.viewed) = (Some(sources), None);
        }

        let kernel = kernel(world).unwrap_or_else(gather::kernel);
        let viewed =
            Viewed { camera, size, kernel, splats: (settings.points, settings.splat_size) };
        if self.viewed.as_ref() != Some(&viewed) {
            self.gather.resize(&self.gpu, size);
            draw(None, &self.gather.gbuffer);
            self.gather.run(&self.gpu, &self.atlas, &camera, self.anchor, &viewed.kernel);
            self.viewed = Some(viewed);
        }
        Ok(())
    }

    /// Makes a map for each emitter, in their order. Aiming or dimming a light keeps its map.
    fn draw_reflective_maps(&mut self, emitters: &[Emitter], draw: Draw) -> Result<()> {
        let mut old = std::mem::take(&mut self.maps);
        for Emitter { light_view, .. } in emitters {
            self.maps.push(match old.iter().position(|map| map.light_view == *light_view) {
                Some(index) => old.swap_remove(index),
                None => ReflectiveMap::new(&self.gpu, *light_view, draw)?,
            });
        }
        Ok(())
    }
}

/// Running sums of weights, to pick among them in proportion.
struct Cumulative(Vec<f64>);

impl Cumulative {
    fn of(weights: impl Iterator<Item = f64>) -> Self {
        let add = |sum: &mut f64, weight: f64| {
            *sum += weight;
            Some(*sum)
        };
        Self(weights.scan(0.0, add).collect())
    }

    fn total(&self) -> f64 {
        self.0.last().copied().unwrap_or_default()
    }

    /// For a number from 0 up to 1: the weight that it falls in, and how far into that.
    fn pick(&self, share: f64) -> (usize, f64) {
        let target = share * self.total();
        let index = self.0.partition_point(|sum| *sum <= target).min(self.0.len() - 1);
        let before = index.checked_sub(1).map_or(0.0, |before| self.0[before]);
        (index, (target - before) / (self.0[index] - before).max(f64::MIN_POSITIVE))
    }
}
