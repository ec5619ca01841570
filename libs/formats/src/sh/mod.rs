//! Spherical harmonics: distant lighting, the transfer of a mesh, and relighting one by the other.
//!
//! The basis is real and orthonormal, with index l(l+1)+m and no Condon–Shortley sign, so band 1
//! is (y, z, x) × 0.488603.

mod basis;
mod extremes;
mod json;
mod lighting;
mod prt;
mod quadrature;
mod relight;
mod transfer;
mod window;
mod zonal;

pub use basis::{MAX_DEGREE, basis, basis_sum, count};
pub(crate) use json::CONVENTION;
pub use lighting::{Lighting, Quantity};
#[doc(hidden)]
pub use quadrature::project_equirectangular;
pub use relight::{Conditions, Lit, Method, Phong, Relighter, ShaderLight};
pub use transfer::{Bounced, Transfer, Vertex};
pub use window::Window;
pub use zonal::clamped_cosine;

/// Radiance and irradiance from lighting, to be appended to a WGSL shader. It declares no bindings.
pub const LIGHTING_WGSL: &str = include_str!("lighting.wgsl");

/// Relights the vertices of a transfer, to be appended to a WGSL shader. It reads the buffers of
/// [`Transfer::words`] and [`ShaderLight::pack`].
pub const TRANSFER_WGSL: &str = include_str!("transfer.wgsl");
