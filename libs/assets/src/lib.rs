//! Reads artists' source files into plain data.
//!
//! Readers reach the disk only through [`Files`], so a caller can record what they looked at, and
//! every failure is an [`Error`] that names the file, the place and the cause.

mod error;
#[doc(hidden)]
pub mod file_system;
mod files;
#[doc(hidden)]
pub mod footprint;
pub mod image;
mod listings;
mod memory;
pub mod mesh;
#[doc(hidden)]
pub mod paths;
pub mod photometry;
#[doc(hidden)]
pub mod prefetch;
#[doc(hidden)]
pub mod text;
#[doc(hidden)]
pub mod whole_file;

pub use error::{Error, Result};
#[doc(hidden)]
pub use files::Walk;
#[doc(hidden)]
pub use files::is_long;
pub use files::{Disk, Files};
/// The version whose vectors this crate takes and returns.
pub use glam;
#[doc(hidden)]
pub use listings::Listings;
