//! The scene that the viewer shows and the lighting tools bake.
//!
//! A [`Description`] is what the `scene:` of a pipeline says: it names files, and holds none of their
//! content. [`load`] reads those files, or one mesh with its own lights, into a [`Level`].
//!
//! This crate is internal to Bakehouse: anything in it can change in any release.

#![allow(missing_docs, reason = "internal")]

mod description;
mod emitter;
mod file;
mod gltf;
mod lamp;
mod level;
mod photometry;
mod sky;

pub use description::{
    Camera, Coat, DEFAULT_FOV, DISTANCES, Description, Environment, INDIRECT_LIGHTS, Indirect,
    MAX_BOUNCE, MAX_EXPOSURE, MAX_LAMPS, MAX_LIGHTS, Material, OCCLUSION_RADII, Object, Occlusion,
    OcclusionMethod, RelightMethod, Relighting, Shading, ToneMap,
};
pub use emitter::{Emitter, EmitterShape, range_falloff, spot_falloff};
pub use gltf::lights_of;
pub use lamp::{Lamp, Output, Rated};
pub use level::{Level, Placed, is_scene_file, load};
pub use photometry::Photometry;
pub use sky::{Sky, lighting_gain};
