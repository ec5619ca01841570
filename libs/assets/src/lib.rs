//! Reads artists' source files into plain data.
//!
//! Readers reach the disk only through [`Files`], so a caller can record what they looked at, and
//! every failure is an [`Error`] that names the file, the place and the cause.
//!
//! Without the default feature `importers`, what is left is what the readers of baked files need.

// The importers share many small helpers with what is left.
#![cfg_attr(not(feature = "importers"), allow(dead_code, unused_imports))]

#[cfg(feature = "importers")]
#[doc(hidden)]
pub mod cameras;
#[cfg(feature = "importers")]
mod disk;
mod error;
#[doc(hidden)]
pub mod file_system;
mod files;
#[cfg(feature = "importers")]
#[doc(hidden)]
pub mod footprint;
pub mod image;
#[cfg(feature = "importers")]
mod listings;
mod memory;
#[cfg(feature = "importers")]
pub mod mesh;
#[doc(hidden)]
pub mod parallel;
#[doc(hidden)]
pub mod paths;
pub mod photometry;
#[doc(hidden)]
pub mod prefetch;
#[doc(hidden)]
pub mod random;
#[doc(hidden)]
pub mod simd;
#[doc(hidden)]
pub mod text;
#[doc(hidden)]
pub mod whole_file;

#[cfg(feature = "importers")]
pub use disk::Disk;
pub use error::{Error, ErrorKind, Result};
pub use files::Files;
#[doc(hidden)]
pub use files::is_long;
/// The version whose vectors this crate takes and returns.
pub use glam;
#[cfg(feature = "importers")]
#[doc(hidden)]
pub use {disk::Walk, listings::Listings};
