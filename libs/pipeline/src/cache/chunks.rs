//! Splits files into blobs and joins them again. Chunking is content-defined, so an edit changes
//! only the chunks near it.

use std::collections::HashMap;
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::Path;

use fastcdc::v2020::StreamCDC;

use super::entry::Chunk;
use super::remote::{BATCH, CacheError, Remote, Result};

// Smaller chunks would deduplicate better, but at this size a request already costs as much as its
// bytes.
const MIN_BYTES: usize = 256 << 10;
const AVERAGE_BYTES: usize = 512 << 10;
const MAX_BYTES: usize = 2 << 20;

fn cut(path: &Path) -> io::Result<impl Iterator<Item = io::Result<Vec<u8>>>> {
    let chunks = StreamCDC::new(File::open(path)?, MIN_BYTES, AVERAGE_BYTES, MAX_BYTES);
    Ok(chunks.map(|chunk| Ok(chunk?.data)))
}

/// Uploads the chunks of a file that the cache lacks, or all of them if `replaces` is set.
pub fn upload(remote: Remote, path: &Path, replaces: bool) -> Result<Vec<Chunk>> {
    let mut contents = cut(path).map_err(|_| CacheError::Declined)?.peekable();
    let mut chunks = Vec::new();
    while contents.peek().is_some() {
        let mut batch = Vec::new();
        for content in contents.by_ref().take(BATCH) {
            let content = content.map_err(|_| CacheError::Declined)?;
            let chunk = Chunk::of(&content);
            batch.push((chunk.name(), content));
            chunks.push(chunk);
        }
        remote.put(batch, replaces)?;
    }
    Ok(chunks)
}

/// Writes `chunks` to `out`. Chunks that the file at `old` already has are not fetched.
pub fn download(
    remote: Remote,
    chunks: &[Chunk],
    old: &Path,
    out: &mut dyn Write,
    mut on_progress: impl FnMut(u64),
) -> Result<()> {
    let mut local =
        (chunks.len() > 1 && old.is_file()).then(|| LocalChunks::new(old).ok()).flatten();
    for batch in chunks.chunks(BATCH) {
        let found: Vec<_> = batch.iter().map(|chunk| local.as_mut()?.read(chunk)).collect();
        let missing = batch.iter().zip(&found).filter(|(_, found)| found.is_none());
        let names: Vec<_> = missing.map(|(chunk, _)| chunk.name()).collect();
        let mut fetched = remote.get(&names, MAX_BYTES as u64)?.into_iter();
        for (chunk, found) in batch.iter().zip(found) {
            let damaged = |what| CacheError::Damaged(format!("{} {what}", chunk.name()));
            let content = match found {
                Some(content) => content,
                None => match fetched.next().flatten() {
                    Some(object) if Chunk::of(&object.bytes) == *chunk => object.bytes,
                    Some(_) => return Err(damaged("fails its hash")),
                    None => return Err(damaged("is missing")),
                },
            };
            out.write_all(&content).map_err(|_| CacheError::Declined)?;
            on_progress(chunk.bytes);
        }
    }
    Ok(())
}

/// The chunks of a file on this machine.
struct LocalChunks {
    file: File,
    offsets: HashMap<Chunk, u64>,
}

impl LocalChunks {
    fn new(path: &Path) -> io::Result<Self> {
        let (mut offsets, mut offset) = (HashMap::new(), 0);
        for content in cut(path)? {
            let content = content?;
            offsets.insert(Chunk::of(&content), offset);
            offset += content.len() as u64;
        }
        Ok(Self { file: File::open(path)?, offsets })
    }

    fn read(&mut self, chunk: &Chunk) -> Option<Vec<u8>> {
        self.file.seek(SeekFrom::Start(*self.offsets.get(chunk)?)).ok()?;
        let mut content = vec![0; chunk.bytes as usize];
        self.file.read_exact(&mut content).ok()?;
        (Chunk::of(&content) == *chunk).then_some(content)
    }
}
