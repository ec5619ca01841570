//! Unpacks the buffer views of `EXT_meshopt_compression` and `KHR_meshopt_compression`.
//!
//! The second extension's bitstream includes the first's, so one decoder serves both.

mod attributes;
mod filters;
mod indices;
mod stream;
#[cfg(test)]
mod tests;

use serde::Deserialize;

use crate::{Error, Result};
use filters::Filter;

pub const EXTENSIONS: [&str; 2] = ["EXT_meshopt_compression", "KHR_meshopt_compression"];

/// Where the compressed bytes of a buffer view are, and what they unpack to.
#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Compression {
    pub buffer: usize,
    #[serde(default)]
    pub byte_offset: usize,
    pub byte_length: usize,
    byte_stride: usize,
    count: usize,
    mode: Mode,
    #[serde(default)]
    filter: Filter,
}

#[derive(Clone, Copy, Deserialize)]
#[serde(rename_all = "UPPERCASE")]
enum Mode {
    Attributes,
    Triangles,
    Indices,
}

impl Compression {
    /// The `length` bytes of the view.
    pub fn unpack(&self, packed: &[u8], length: usize) -> Result<Vec<u8>> {
        let Self { byte_stride: stride, count, mode, filter, .. } = *self;
        if count.checked_mul(stride) != Some(length) {
            let cause = format!("{count} items of {stride} bytes do not make its {length} bytes");
            return Err(Error::new(cause));
        }
        let is_allowed = match mode {
            Mode::Attributes => stride % 4 == 0 && (4..=256).contains(&stride),
            Mode::Triangles | Mode::Indices => matches!((stride, filter), (2 | 4, Filter::None)),
        };
        if !is_allowed || !filter.takes(stride) {
            return Err(Error::new(format!("its mode and filter take no items of {stride} bytes")));
        }
        let mut bytes = match mode {
            Mode::Attributes => attributes::decode(packed, count, stride),
            Mode::Triangles => indices::decode_triangles(packed, count, stride),
            Mode::Indices => indices::decode_sequence(packed, count, stride),
        }?;
        filter.undo(&mut bytes, stride);
        Ok(bytes)
    }
}
