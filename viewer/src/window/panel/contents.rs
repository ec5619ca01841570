//! What a scene has, so that the panel offers only what applies to it.

use crate::baked::Baked;
use crate::measured::hand_light;
use crate::settings::Overlay;
use crate::window::session::Session;
use crate::world::Placed;
use crate::{DebugView, frusta};

pub struct Contents {
    /// Anything that stands in space, where images only lie flat.
    pub has_space: bool,
    pub has_triangles: bool,
    pub has_textures: bool,
    pub has_textured_mesh: bool,
    /// A textured mesh that is not a tile of a tileset.
    pub has_masks: bool,
    pub has_several_photos: bool,
    pub has_store: bool,
    pub has_tileset: bool,
    pub is_levelled: bool,
    /// Also if they are hidden.
    pub has_cameras: bool,
    pub has_transfer: bool,
    /// Its own, and not those of the studio.
    pub has_lights: bool,
    pub has_baked_light: bool,
    pub has_probes: bool,
    pub has_sky: bool,
    /// Whether a drag moves the light, and not the camera.
    pub drags_light: bool,
}

impl Contents {
    pub fn of(session: &Session) -> Self {
        let (world, objects) = (&session.world, session.world.placed(None));
        let any = |test: fn(&Placed) -> bool| objects.iter().any(test);
        let baked = Baked::of(world);
        let drags_light = hand_light::is_dragged(world, &session.settings);
        Self {
            drags_light,
            has_baked_light: !baked.is_empty(),
            has_probes: baked.probes.is_some(),
            has_sky: baked.sky.is_some(),
            has_space: any(|it| !it.is_flat) && !drags_light
                || !frusta::placed(world, None).is_empty(),
            has_triangles: any(|it| it.model.triangle_count() > 0),
            has_textures: any(|it| !it.model.sheets.is_empty()),
            has_textured_mesh: any(|it| it.model.is_textured_mesh()),
            has_masks: any(|it| it.model.is_textured_mesh() && it.tile_tint.is_none()),
            has_several_photos: any(|it| it.model.is_textured_mesh() && it.model.sheets.len() > 1),
            has_store: any(|it| it.stream.is_some()),
            has_tileset: any(|it| it.tile_tint.is_some()),
            is_levelled: any(|it| it.model.sheets.iter().any(|sheet| sheet.gains.is_some())),
            has_cameras: world.scene.cameras().next().is_some(),
            has_transfer: super::relighting::highest_degree(session).is_some(),
            has_lights: world.scene.lights.is_some() || !world.scene.lamps.is_empty(),
        }
    }

    pub fn suits_view(&self, view: Option<DebugView>) -> bool {
        match view {
            None => true,
            Some(DebugView::Photos) => self.has_several_photos,
            Some(DebugView::Mip) => self.has_textures,
            Some(DebugView::Tiles) => self.has_store || self.has_tileset,
            Some(DebugView::Masks) => self.has_masks,
            Some(DebugView::Bands) => self.has_transfer,
            Some(DebugView::Lux | DebugView::Light) => self.has_lights || self.has_baked_light,
            Some(DebugView::Indirect) => self.has_lights,
            Some(DebugView::Occlusion) => self.has_triangles,
        }
    }

    pub fn suits_overlay(&self, overlay: Overlay) -> bool {
        match overlay {
            Overlay::Seams => self.has_textured_mesh,
            Overlay::Wireframe => self.has_triangles,
            Overlay::Cameras => self.has_cameras,
            Overlay::Probes => self.has_probes,
        }
    }
}
