//! The texels that leaves need, set aside in temporary files.
//!
//! A leaf can show any number of sources, and a source lie in any number of leaves. This way each
//! source is decoded once, and only a few are in memory.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{BufWriter, Read, Seek, SeekFrom, Write};
use std::path::PathBuf;

use bakehouse_assets::image::TexelFormat;
use bakehouse_tool::{Error, Result};
use foldhash::HashMap;
use rayon::prelude::*;

use super::{Reader, Source};
use crate::look::LAYERS;
use crate::plan::{Block, Plan};

/// The most pixels that are decoded at once, unless one source has more.
const BATCH_PIXELS: u64 = 128 << 20;

/// A node, and one of its sheets.
pub type SheetId = (usize, usize);

pub struct Spill {
    sources: HashMap<u32, Spilled>,
}

struct Spilled {
    path: PathBuf,
    /// By sheet and layer.
    pieces: HashMap<(SheetId, usize), Piece>,
}

/// The texels of some blocks, one after the other.
struct Piece {
    offset: u64,
    length: usize,
    format: TexelFormat,
}

impl Spill {
    /// `progress` is told how many sources are done, and of how many.
    pub fn new(
        plan: &Plan,
        nodes: impl Iterator<Item = usize>,
        reader: &Reader,
        progress: &dyn Fn(usize, usize) -> Result<()>,
    ) -> Result<Self> {
        let mut wanted = BTreeMap::<u32, Vec<(SheetId, &[Block])>>::new();
        for node in nodes {
            for (sheet, blocks) in plan.layout.nodes[node].sheets.iter().enumerate() {
                for run in blocks.by_source() {
                    wanted.entry(run[0].source).or_default().push(((node, sheet), run));
                }
            }
        }
        let (wanted, mut sources) = (Vec::from_iter(wanted), HashMap::default());
        while sources.len() < wanted.len() {
            progress(sources.len(), wanted.len())?;
            let (rest, mut pixels) = (&wanted[sources.len()..], 0);
            let fitting = rest.iter().take_while(|(source, _)| {
                pixels += plan.sources[*source as usize].size.area();
                pixels <= BATCH_PIXELS
            });
            let batch = rest[..fitting.count().max(1)].par_iter().with_max_len(1);
            let spilled = batch.map(|(source, sheets)| {
                let path = reader.context.work_folder().join(format!("texels-{source}"));
                Ok((*source, Spilled::new(path, &plan.sources[*source as usize], sheets, reader)?))
            });
            for source in spilled.collect::<Vec<Result<_>>>() {
                sources.extend([source?]);
            }
        }
        Ok(Self { sources })
    }

    pub fn source_count(&self) -> usize {
        self.sources.len()
    }

    /// The texels of a sheet's blocks from one source; `None` if that lacks the layer.
    pub fn read(
        &self,
        source: u32,
        sheet: SheetId,
        layer: usize,
    ) -> Result<Option<(TexelFormat, Vec<u8>)>> {
        let Spilled { path, pieces } = &self.sources[&source];
        let Some(piece) = pieces.get(&(sheet, layer)) else { return Ok(None) };
        let read = || {
            let (mut file, mut bytes) = (File::open(path)?, vec![0; piece.length]);
            file.seek(SeekFrom::Start(piece.offset))?;
            file.read_exact(&mut bytes).map(|()| bytes)
        };
        Ok(Some((piece.format, read().map_err(|error| Error::io("read", path, &error))?)))
    }
}

impl Spilled {
    fn new(
        path: PathBuf,
        source: &Source,
        sheets: &[(SheetId, &[Block])],
        reader: &Reader,
    ) -> Result<Self> {
        let failed = |error| Error::io("write", reader.context.output(), &error);
        let mut file = BufWriter::new(File::create(&path).map_err(failed)?);
        let (mut pieces, mut offset, mut bytes) = (HashMap::default(), 0, Vec::new());
        for layer in (0..LAYERS.len()).filter(|&layer| source.layers[layer]) {
            reader.context.check_cancelled()?;
            let mut pixels = reader.open(source, LAYERS[layer])?;
            for (sheet, blocks) in sheets {
                reader.context.check_cancelled()?;
                bytes.clear();
                for Block { from: [x, y], size, .. } in *blocks {
                    for row in 0..i64::from(size.height) {
                        pixels.row([(*x).into(), i64::from(*y) + row], size.width, &mut bytes)?;
                    }
                }
                file.write_all(&bytes).map_err(failed)?;
                pieces.insert(
                    (*sheet, layer),
                    Piece { offset, length: bytes.len(), format: pixels.format },
                );
                offset += bytes.len() as u64;
            }
        }
        file.flush().map_err(failed)?;
        Ok(Self { path, pieces })
    }
}
