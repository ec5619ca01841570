//! Measured materials, packed as factors or by multi-level vector quantization: the `.mlvq` file
//! and its decoders. `docs/formats/btf-format.md` specifies both.
//!
//! # Conventions
//!
//! - **Tangent frame.** +Z is the normal, +X points to the right in the images (growing u), and +Y
//!   points up in them (falling v, as v = 0 is the top row). That is the frame of glTF's normal
//!   maps. Both directions are unit vectors that point away from the surface.
//! - **Result.** Linear RGB with sRGB primaries: the BRDF in 1/sr, **times the cosine** of the
//!   light's angle. Multiply it by the irradiance on a plane that faces the light, and by no further
//!   cosine, to get radiance. A white matte surface that faces the light gives 1/π.
//! - A light below the horizon gives 0. A view flatter than any measured one gives the flattest.
//!
//! ```no_run
//! # use bakehouse_formats::btf::Btf;
//! # use glam::{Vec3, vec2};
//! let btf = Btf::open("wool.mlvq".as_ref())?;
//! let wool = btf.material(0).expect("a file has at least one material");
//! let reflected = wool.evaluate(vec2(0.3, 0.7), Vec3::Z, Vec3::new(0.6, 0.0, 0.8));
//! # Ok::<(), bakehouse_formats::Error>(())
//! ```

mod angles;
mod batch;
mod colour;
mod contents;
mod curve;
mod dome;
mod evaluate;
mod factors;
mod geometry;
mod levels;
mod lobe;
mod pictures;
mod read;
mod table;
#[cfg(test)]
mod tests;
mod write;

pub use batch::Lookup;
pub use colour::Encoding;
#[doc(hidden)]
pub use contents::{Codebook, Codebooks, Contents, FullLevel, Package};
pub use contents::{Description, Quality, Sample, View};
#[doc(hidden)]
pub use dome::{Dome, Triangulation};
pub use evaluate::Material;
#[doc(hidden)]
pub use factors::{Coded, Component, Components, Level, Levels, MAX_RANK, MAX_TRANSFORMED_LIGHTS};
pub use geometry::Angles;
#[doc(hidden)]
pub use geometry::{Grid, Onion};
pub use lobe::Lobe;
#[doc(hidden)]
pub use pictures::{Camera, Pictures};
pub use read::Btf;
#[doc(hidden)]
pub use read::CodebookSize;

/// The decoder in WGSL. Whoever includes it declares `var<storage, read> btf_words: array<u32>`
/// and fills that with [`Btf::words`]. Its first lines say what to call.
pub const DECODER_WGSL: &str = include_str!("decoder.wgsl");

/// Importance sampling in WGSL, to be appended beside [`DECODER_WGSL`]. Its first lines say what to
/// call.
pub const LOBE_WGSL: &str = include_str!("lobe.wgsl");

const MAGIC: &[u8; 8] = b"BAKEBTF\n";
const VERSION: u32 = 2;

/// The largest file, and the most that its factors unpack to. A shader can address each bit of the
/// codebooks with 32 bits.
pub const MAX_BYTES: u64 = 1 << 29;
