//! Content hashes.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::ops::Range;
use std::panic::resume_unwind;
use std::path::Path;
use std::{fmt, thread};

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

/// The hashes of a file's chunks, from the `first`.
pub(crate) fn file_chunk_hashes(path: &Path, first: usize) -> io::Result<Vec<ChunkHash>> {
    /// Fewer chunks are not worth a thread.
    const SHARE: usize = 32;
    let hash = |mut file: File, chunks: Range<usize>| {
        file.seek(SeekFrom::Start(chunks.start as u64 * CHUNK as u64))?;
        let mut buffer = Vec::with_capacity(file.metadata()?.len().min(CHUNK as u64) as usize);
        let mut hashes: Vec<ChunkHash> = Vec::new();
        while hashes.len() < chunks.len()
            && (&mut file).take(CHUNK as u64).read_to_end(&mut buffer)? > 0
        {
            hashes.push(blake3::hash(&buffer).into());
            buffer.clear();
        }
        Ok(hashes)
    };
    let file = File::open(path)?;
    let count = ((file.metadata()?.len() / CHUNK as u64) as usize).saturating_sub(first);
    if count < 2 * SHARE {
        return hash(file, first..usize::MAX);
    }
    // Threads of its own: the scheduler hashes too, and must not wait for the jobs in rayon's pool.
    let threads = rayon::current_num_threads().min(count / SHARE);
    let start = |thread: usize| first + thread * (count / threads);
    thread::scope(|scope| {
        let spawn = |index| {
            let work = move || hash(File::open(path)?, start(index)..start(index + 1));
            thread::Builder::new().spawn_scoped(scope, work)
        };
        let others = (0..threads - 1).map(spawn).collect::<io::Result<Vec<_>>>()?;
        let last = hash(file, start(threads - 1)..usize::MAX);
        let others = others.into_iter().map(|it| it.join().unwrap_or_else(|it| resume_unwind(it)));
        Ok(others.chain([last]).collect::<io::Result<Vec<_>>>()?.concat())
    })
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_file_hashes_as_its_bytes_do() {
        let mut bytes = vec![0; 67 * CHUNK + 5];
        bytes.chunks_mut(CHUNK).zip(0..).for_each(|(chunk, index)| chunk[0] = index);
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&file, &bytes).unwrap();
        let all = chunk_hashes(&bytes);
        for first in [0, 2, 60] {
            assert!(file_chunk_hashes(file.path(), first).unwrap() == all[first..], "{first}");
        }
    }
}
