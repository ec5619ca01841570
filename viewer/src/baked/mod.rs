//! Light that was worked out beforehand: a `lightmap` for what stands still, `probes` for the rest,
//! and a `sky` around both. `meter` finds an exposure for them.
//!
//! No light counts twice. A lightmap or the probes replace the light from all around and the bounce,
//! and also each lamp whose direct light they hold.

mod bindings;
mod lightmap;
mod meter;
pub mod probes;
pub mod sky;
mod texels;

use std::path::PathBuf;

use bakehouse_assets::paths;
use bakehouse_scene::{Emitter, EmitterShape};
use glam::Vec3;

pub use bindings::{Bindings, Uniform};
pub use lightmap::{Lightmap, LightmapUvs};
pub use probes::Probes;
pub use sky::Sky;

use crate::DebugView;
use crate::model::Model;
use crate::scene::{Environment, MAX_LIGHTS, Object};
use crate::world::World;

pub const WGSL: &str = include_str!("baked.wgsl");

/// The lights of a glTF file. They shine only where light is baked, as a bake takes them in.
#[derive(Default)]
pub struct OwnLights {
    pub lights: Vec<Emitter>,
    pub warnings: Vec<String>,
}

/// The baked light of a world, as far as it has loaded.
pub struct Baked<'a> {
    world: &'a World,
    pub sky: Option<&'a Sky>,
    pub sky_intensity: f32,
    pub probes: Option<&'a Probes>,
    lightmaps: Vec<&'a Lightmap>,
}

impl<'a> Baked<'a> {
    pub fn of(world: &'a World) -> Self {
        Self {
            world,
            sky: world.sky_file().and_then(|path| world.model(path)?.sky.as_ref()),
            sky_intensity: world.scene.environment.intensity.unwrap_or(1.0),
            probes: probes_file(world).and_then(|path| world.model(path)?.probes.as_ref()),
            lightmaps: visible(world).filter_map(|object| lightmap_of(world, object)).collect(),
        }
    }

    /// Whether objects with no lightmap have light that was captured or baked.
    pub fn lights_objects(&self) -> bool {
        self.sky.is_some() || self.probes.is_some()
    }

    pub fn is_empty(&self) -> bool {
        !self.lights_objects() && self.lightmaps.is_empty()
    }

    /// In stops: the scene's, or else one that suits the baked light.
    pub fn exposure(&self, debug: Option<DebugView>) -> f32 {
        match debug {
            // Textures that are laid flat take no light.
            Some(DebugView::Masks) => 0.0,
            _ => self.world.scene.exposure.unwrap_or_else(|| self.metered_exposure()),
        }
    }

    /// By the first version of each file, so that dimming a lamp shows.
    fn metered_exposure(&self) -> f32 {
        let (world, scene) = (self.world, &self.world.scene);
        let white = |path: &PathBuf| world.assets.get(path)?.first_white;
        let lightmaps = visible(world).filter(|object| lightmap_of(world, object).is_some());
        let of_lightmaps =
            lightmaps.filter_map(|it| white(it.lightmap.as_ref().unwrap_or(&it.path)));
        // A night sky says nothing of the lamps under it.
        let is_only_light =
            scene.lights.as_ref().is_none_or(Vec::is_empty) && scene.lamps.is_empty();
        let of_sky = world.sky_file().and_then(white).map(|white| white * self.sky_intensity);
        let of_sky = of_sky.filter(|&white| is_only_light || meter::exposure(white) < 0.0);
        (of_lightmaps.reduce(f32::max))
            .or_else(|| white(probes_file(world)?))
            .or(of_sky)
            .filter(|white| *white > 0.0)
            .map_or(0.0, meter::exposure)
    }

    /// Multiplies what is meant to look the same at any brightness: the studio's lights, and the
    /// plain background.
    pub fn studio_gain(&self) -> f32 {
        if self.is_empty() { 1.0 } else { (-self.exposure(None)).exp2() }
    }

    /// `None` if the sky shows behind the objects.
    pub fn background(&self) -> Option<Vec3> {
        match self.world.scene.environment.background {
            own if own != Environment::default().background => Some(own),
            _ if self.sky.is_some() => None,
            plain => Some(plain * self.studio_gain()),
        }
    }

    /// Whether the light of this name is drawn on surfaces with baked light too.
    pub fn lacks_direct_light_of(&self, name: &str) -> bool {
        self.lightmaps.iter().any(|lightmap| lightmap.indirect_only.iter().any(|it| it == name))
    }

    /// The scene's suns and points, and then those of its files that light anything.
    pub fn lights(&self) -> Vec<Emitter> {
        let of_scene = self.world.scene.lights.iter().flatten().cloned().map(|it| self.marked(it));
        let of_files =
            self.of_files().filter(|it| !matches!(it.shape, EmitterShape::Luminaire { .. }));
        of_scene.chain(of_files).take(MAX_LIGHTS).collect()
    }

    fn marked(&self, light: Emitter) -> Emitter {
        let is_indirect_only = light.is_indirect_only || self.lacks_direct_light_of(&light.name);
        Emitter { is_indirect_only, ..light }
    }

    fn holders_of_lights(&self) -> impl Iterator<Item = (&'a Object, &'a OwnLights)> {
        let (world, has_probes) = (self.world, self.probes.is_some());
        let is_baked = move |object: &&Object| has_probes || lightmap_of(world, object).is_some();
        visible(world).filter(is_baked).filter_map(|it| Some((it, &world.model(&it.path)?.lights)))
    }

    fn of_files(&self) -> impl Iterator<Item = Emitter> {
        let lacks_lightmap = |object: &Object| {
            let has_lightmap = lightmap_of(self.world, object).is_some();
            let asset = self.world.assets.get(&object.path).filter(|_| !object.is_lighting());
            let batches = asset.and_then(|it| it.model.as_ref()).map(|model| &model.batches);
            asset.is_some_and(|asset| asset.tileset.is_some())
                || batches.into_iter().flatten().any(|it| !has_lightmap || !it.takes_lightmap())
        };
        // Each light costs a shadow map, so those that are baked into all surfaces are left out.
        let needs_all = self.probes.is_some_and(|probes| !probes.has_direct)
            && visible(self.world).any(lacks_lightmap);
        let placed = self.holders_of_lights().flat_map(|(object, own)| {
            let place = self.world.world_from_file(object);
            own.lights.iter().map(move |light| light.clone().transformed(&place))
        });
        placed.map(|it| self.marked(it)).filter(move |it| needs_all || it.is_indirect_only)
    }

    pub fn warnings(&self) -> Vec<String> {
        let world = self.world;
        let named =
            |path: &PathBuf, text: &str| format!("{}: {text}", paths::shown(path).display());
        let mut warnings = Vec::new();
        for (object, own) in self.holders_of_lights() {
            warnings.extend(own.warnings.iter().map(|warning| named(&object.path, warning)));
        }
        let is_luminaire = |light: &Emitter| matches!(light.shape, EmitterShape::Luminaire { .. });
        let (luminaires, others): (Vec<_>, Vec<_>) = self.of_files().partition(is_luminaire);
        if let Some(first) = luminaires.first() {
            warnings.push(format!(
                "the direct light of a glTF file's IES lamps, such as `{}`, shows only where it is baked",
                first.name
            ));
        }
        if others.len() + world.scene.lights.as_ref().map_or(0, Vec::len) > MAX_LIGHTS {
            warnings.push(format!("only the first {MAX_LIGHTS} lights are drawn"));
        }
        let is_other = |path: &&PathBuf| world.model(path).is_some_and(|it| it.probes.is_none());
        let other = world.scene.probes.as_ref().filter(is_other);
        warnings.extend(
            other.map(|it| named(it, "it is not the JSON of `probes`, and lights nothing")),
        );
        for object in visible(world).filter(|object| object.lightmap.is_some()) {
            if world.model(&object.path).is_some_and(|model| !model.takes_lightmap)
                || object.coat.is_some()
            {
                let text =
                    "its lightmap is not shown, as only a mesh with its own materials takes one";
                warnings.push(named(&object.path, text));
            }
        }
        warnings
    }
}

fn visible(world: &World) -> impl Iterator<Item = &Object> {
    world.scene.objects.iter().filter(|object| object.is_visible)
}

/// The scene's, or else the first among the objects.
pub fn probes_file(world: &World) -> Option<&PathBuf> {
    let has_probes = |path: &&PathBuf| world.model(path).is_some_and(|it| it.probes.is_some());
    world.scene.probes.iter().chain(visible(world).map(|object| &object.path)).find(has_probes)
}

/// The one that the scene gives it, or else the one in its file.
pub fn lightmap_of<'a>(world: &'a World, object: &Object) -> Option<&'a Lightmap> {
    let model =
        world.model(&object.path).filter(|it| it.takes_lightmap && object.coat.is_none())?;
    object.lightmap.as_ref().map_or(Some(model), |path| world.model(path))?.lightmap.as_ref()
}

/// The luminance of a white surface in the typical light of a file.
pub fn white_of(model: &Model) -> Option<f32> {
    let of_sky = model.sky.as_ref().map(|sky| sky.white).filter(|white| *white > 0.0);
    let of_probes = model.probes.as_ref().and_then(|probes| probes.white);
    model.lightmap.as_ref().and_then(|lightmap| lightmap.white).or(of_probes).or(of_sky)
}
