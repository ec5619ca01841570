//! Readers, writers and shaders for what Bakehouse bakes: all that an engine needs.
//!
//! With `default-features = false` it has the readers and the shaders, and needs no C compiler.
//!
//! | Feature | Adds |
//! | --- | --- |
//! | `threads` | Decoding and relighting on rayon's pool |
//! | `importers` | `threads`, and light textures in EXR, in HDR and in any painted picture |
//! | `writers` (default) | `importers`, the encoders, and `vt::Store::digest` |

// The writers share many small helpers with the readers.
#![cfg_attr(not(feature = "writers"), allow(dead_code, unused_imports))]

pub mod btf;
#[doc(hidden)]
pub mod dds;
#[cfg(feature = "writers")]
#[doc(hidden)]
pub mod glb;
#[doc(hidden)]
pub mod gpu_texture;
#[cfg(feature = "writers")]
#[doc(hidden)]
pub mod ibl;
#[doc(hidden)]
pub mod ktx2;
pub mod light;
#[cfg(feature = "importers")]
#[doc(hidden)]
pub mod lightmap;
#[cfg(feature = "writers")]
#[doc(hidden)]
pub mod obj;
#[cfg(feature = "writers")]
#[doc(hidden)]
pub mod ply;
pub mod points;
#[doc(hidden)]
pub mod probes;
pub mod sh;
#[cfg(feature = "writers")]
#[doc(hidden)]
pub mod tileset;
pub mod vt;
mod zstandard;

pub use bakehouse_assets::{Error, ErrorKind, Result, glam};
