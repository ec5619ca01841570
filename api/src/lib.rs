//! A program that uses every public item of the last release. It is compiled and never run.
//!
//! An error here is a broken promise: restore the item, or re-export it at its old path.
//! `docs/compatibility.md` has the rules.

// Auto traits can differ between systems, and the snapshot is recorded on Linux.
#[cfg(target_os = "linux")]
#[allow(warnings, clippy::all)]
#[rustfmt::skip]
mod release;
