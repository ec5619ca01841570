//! From what the `scene:` of a pipeline file describes to what the viewer shows.

use std::path::Path;

use bakehouse_assets::Result;
use bakehouse_scene::Description;
use schemars::Schema;

use super::{Object, Scene};
use crate::{Relighting, Viewpoint};

impl Scene {
    /// The `scene:` of the pipeline file at `path`; an empty one if it has none. `text` is the file's,
    /// with its variables filled in, as `bakehouse_pipeline::scene_text` gives it.
    pub fn of_text(text: &str, path: &Path) -> Result<Self> {
        let scene = Description::of_text(text, path)?;
        let bakehouse_scene::Relighting { degree, method, threshold, turn } = scene.relighting;
        Ok(Self {
            objects: scene.objects.into_iter().map(object).collect(),
            lights: scene.lights,
            lamps: scene.lamps,
            environment: scene.environment,
            camera: (scene.camera).map(|it| Viewpoint {
                position: it.position,
                target: it.target,
                fov: it.fov,
            }),
            exposure: scene.exposure,
            tone_map: scene.tone_map,
            relighting: Relighting { degree, relight: method, threshold, turn, picked: None },
            indirect: scene.indirect,
            occlusion: scene.occlusion,
            probes: scene.probes,
        })
    }

    /// The JSON Schema (draft 7) of what `scene:` holds. It has no references, so it can be embedded.
    #[doc(hidden)]
    pub fn schema() -> Schema {
        Description::schema()
    }
}

fn object(described: bakehouse_scene::Object) -> Object {
    Object {
        transform: described.transform,
        up: described.up,
        material: described.material,
        coat: described.coat,
        is_visible: described.is_visible,
        points: described.points,
        lightmap: described.lightmap,
        ..Object::new(described.path)
    }
}
