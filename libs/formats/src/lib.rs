//! Readers, writers and shaders for what Bakehouse bakes: all that an engine needs.

pub mod btf;
#[doc(hidden)]
pub mod glb;
#[doc(hidden)]
pub mod ktx2;
pub mod light;
#[doc(hidden)]
pub mod ply;
pub mod points;
pub mod sh;
pub mod vt;

pub use bakehouse_assets::{Error, Result, glam};
