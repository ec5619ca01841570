//! Bakes the light of a level: `lightmap`, `probes` and `ibl`, which share one tracer.
//!
//! This crate is internal to Bakehouse: anything in it can change in any release.

#![allow(missing_docs, reason = "internal")]

mod float_texture;
mod ibl;
mod lightmap;
mod probes;
mod surroundings;
pub mod tracer;

pub use ibl::Ibl;
pub use lightmap::Lightmap;
pub use probes::Probes;
