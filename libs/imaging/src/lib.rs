//! The kernels for images that Bakehouse's tools share. They take and return plain data.
//!
//! This crate is internal to Bakehouse: anything in it can change in any release.

#![allow(missing_docs, reason = "internal")]

pub mod bc;
pub mod bilinear;
pub mod color;
pub mod cube;
pub mod dilate;
pub mod encode;
pub mod environment;
pub mod ibl;
mod mask;
pub mod material;
pub mod mips;
pub mod naming;
pub mod normals;
pub mod plane;
pub mod resample;
pub mod sample;
pub mod target_size;
#[cfg(test)]
mod testing;

pub use mask::Mask;
