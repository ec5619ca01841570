//! Goniometric lights: lamps whose intensity in each direction comes from a light texture.

mod atlas;
pub mod booth;
pub mod lux;
pub mod panel;
mod pattern;
mod rig;
mod shadows;

pub use bakehouse_scene::{Lamp, MAX_LAMPS};
pub use pattern::Pattern;
pub use rig::Rig;
pub use shadows::Shadows;
