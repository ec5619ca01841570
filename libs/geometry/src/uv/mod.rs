//! Rasterises triangles in UV space. One scan converter serves both uses: which texels a mesh can
//! sample, and which point of the mesh each texel is baked from.

pub mod assign;
mod conservative;
mod coverage;
mod faults;
pub mod scanline;
mod texel_map;

pub use coverage::{Coverage, Uses, uses};
pub use faults::faults;
pub use texel_map::{Face, Placer, TexelMap};
