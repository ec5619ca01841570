//! Screen-space ambient and directional occlusion, after Szentandrási (CESCG 2011).
//!
//! The camera's G-buffer is drawn first. `screen` then runs the passes over it: `counts` finds how
//! many samples each block of pixels needs, `sample` tests the `kernel` against the depths, and
//! `filter` smooths the result. The colour pass looks that up, and dims its light by it.

mod kernel;
pub mod panel;
mod screen;

use bakehouse_scene::{Occlusion, OcclusionMethod};

pub use screen::{GBUFFER_FORMATS, Layouts, Screen};

use crate::camera::Bounds;
use crate::model::Batch;
use crate::world::{Placed, World};
use crate::{DebugView, Settings};

/// Where no radius is given, it is this share of the scene's diagonal.
const RADIUS_SHARE: f64 = 0.12;

/// What the surface shader has in place of [`wgsl`] where there is no occlusion to look up.
pub const ABSENT_WGSL: &str = "fn look_up_occlusion(in: Fragment) {}\n";

/// Its part of the surface shader.
pub fn wgsl() -> String {
    screen::shared_wgsl(3) + include_str!("surface.wgsl") + include_str!("sample.wgsl")
}

/// The scene's choices, with those of the settings in their place.
pub fn choices(world: &World, settings: &Settings) -> Occlusion {
    let scene = &world.scene.occlusion;
    let by_default = match (scene.method, settings.debug) {
        (OcclusionMethod::Off, Some(DebugView::Occlusion)) => OcclusionMethod::Ssdo,
        (method, _) => method,
    };
    Occlusion {
        method: settings.occlusion.unwrap_or(by_default),
        radius: settings.occlusion_radius.or(scene.radius),
        bounce: settings.occlusion_bounce.unwrap_or(scene.bounce),
        kernel: scene.kernel.clone(),
    }
}

/// False colours for lux are a measurement, which an approximation would spoil.
pub fn is_on(world: &World, settings: &Settings) -> bool {
    choices(world, settings).method != OcclusionMethod::Off
        && !matches!(settings.debug, Some(DebugView::Masks | DebugView::Lux))
}

pub fn usual_radius(scene: &Bounds) -> f32 {
    (RADIUS_SHARE * scene.size().length()) as f32
}

/// Whether an object is in the G-buffer. Pictures, points and the viewer's props are not.
pub fn occludes(object: &Placed) -> bool {
    let is_prop = object.is_backdrop || object.model.probes.is_some();
    !is_prop && !object.is_flat && object.model.cloud.is_none() && object.darkens.is_none()
}

/// Whether a batch shows no occlusion that was baked. Only a lit one shows an occlusion map.
pub fn shades(object: &Placed, batch: &Batch, is_lit: bool) -> bool {
    let model = object.model;
    let has_map = batch.surface.occlusion_map.is_some()
        || batch.sheet.is_some_and(|sheet| model.sheets[sheet].has_occlusion);
    let is_baked = object.is_darkened
        || model.has_vertex_occlusion
        || model.transfer.is_some()
        || object.lightmap.is_some() && batch.takes_lightmap()
        || has_map && is_lit && object.coat.is_none();
    occludes(object) && !is_baked
}

/// Why it would do nothing, or not what the scene says.
pub fn warning(world: &World, settings: &Settings) -> Option<&'static str> {
    let objects = world.placed(None);
    let is_shaded = |object: &Placed| {
        let is_lit = |batch| crate::render::is_lit(object, batch, settings);
        object.model.batches.iter().any(|batch| shades(object, batch, is_lit(batch)))
    };
    let has_surfaces = objects.iter().any(|it| occludes(it) && !it.model.batches.is_empty());
    if has_surfaces && !objects.iter().any(is_shaded) {
        return Some("screen-space occlusion shades nothing, as every surface has its own baked");
    }
    kernel::warning(world)
}
