//! The errors of a damaged store.

use std::fmt::Display;

use crate::{Error, ErrorKind, Result};

pub fn damaged(cause: impl Display) -> Error {
    Error::new(cause)
        .with_kind(ErrorKind::InvalidData)
        .with_help("bake it again: `vt` and `build` repair a damaged store")
}

#[cold]
pub fn damaged_index(cause: &str) -> Error {
    damaged(format!("the index is damaged: {cause}"))
}

/// Fails with [`damaged_index`] unless `condition` holds.
#[inline]
pub fn require(condition: bool, cause: &str) -> Result<()> {
    if condition { Ok(()) } else { Err(damaged_index(cause)) }
}
