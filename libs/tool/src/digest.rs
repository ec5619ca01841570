//! Content hashes.

use std::fmt;

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

/// Content is hashed in chunks of this many bytes: in parallel, and so that a file which only grew
/// need not be read again from its start.
pub(crate) const CHUNK: usize = 1 << 20;

/// A hash of some content: BLAKE3 over the BLAKE3 hashes of its 1 MiB chunks.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Digest(pub(crate) [u8; 32]);

pub(crate) type ChunkHash = [u8; 32];

impl Digest {
    /// The digest of `bytes`.
    pub fn of(bytes: &[u8]) -> Self {
        Self::of_chunks(&chunk_hashes(bytes))
    }

    /// Its bytes.
    pub fn to_bytes(self) -> [u8; 32] {
        self.0
    }

    /// The digest with these bytes.
    pub fn from_bytes(bytes: [u8; 32]) -> Self {
        Self(bytes)
    }

    /// Its first 128 bits, for where a number has to name the content.
    #[doc(hidden)]
    pub fn prefix(self) -> u128 {
        u128::from_le_bytes(self.0.as_chunks().0[0])
    }

    pub(crate) fn of_chunks(chunks: &[ChunkHash]) -> Self {
        Self(blake3::hash(chunks.as_flattened()).into())
    }
}

pub(crate) fn chunk_hashes(bytes: &[u8]) -> Vec<ChunkHash> {
    let hash = |chunk: &[u8]| blake3::hash(chunk).into();
    // Below this, waking other threads costs more than it saves.
    if bytes.len() < 16 * CHUNK {
        bytes.chunks(CHUNK).map(hash).collect()
    } else {
        bytes.par_chunks(CHUNK).map(hash).collect()
    }
}

impl fmt::Display for Digest {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        blake3::Hash::from(self.0).fmt(f)
    }
}

impl std::str::FromStr for Digest {
    type Err = crate::Error;

    /// Reads what [`fmt::Display`] writes.
    fn from_str(hex: &str) -> crate::Result<Self> {
        blake3::Hash::from_hex(hex).map(|hash| Self(hash.into())).map_err(crate::Error::new)
    }
}

impl fmt::Debug for Digest {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
