//! Light distribution textures: a luminaire's intensity by direction, over its peak.
//!
//! They are ordinary EXR, Radiance, KTX2 and PNG images with a few named values in their headers.
//! Directions are those of [`bakehouse_assets::photometry`]: nadir −Y, C0 +X and C90 −Z.

mod blackbody;
mod container;
mod ktx2;
mod layout;
mod metadata;
#[cfg(test)]
mod tests;
mod texture;
#[cfg(feature = "writers")]
mod write;

#[doc(hidden)]
pub use blackbody::LUMINANCE;
pub use blackbody::{KELVINS, blackbody};
pub use container::{Container, has_metadata};
pub use layout::Layout;
pub use metadata::Rating;
pub use texture::{LightTexture, MAX_TEXELS};

/// The sampler, to be appended to a WGSL shader. It declares no bindings.
pub const SAMPLER_WGSL: &str = include_str!("sampler.wgsl");
