//! Turns painted tiles into the bytes that the store takes.

use std::ops::Range;

use bakehouse_formats::vt::{
    Codec, Content, Grid, Size, StoreWriter, Texels, TileEncoder, TileId, TileKey,
};
use bakehouse_tool::Result;

/// The least quality of tiles that hold several sources. Their gutters are too narrow to fill a
/// JPEG block, so coarse quantisation would carry colour from one source into the next.
const SHARED_QUALITY: u8 = 95;

/// Whether a source is so small that it may be a palette, where each texel colours whole faces.
/// It then needs JPEG's full quality, which at this size costs little.
pub fn may_be_palette(size: Size) -> bool {
    size.area() <= 32 * 32
}

/// What all the tiles of a layer have in common.
#[derive(Clone, Copy)]
pub struct Tiling<'a> {
    pub grid: Grid,
    pub layer: u8,
    pub content: Content,
    pub codec: Codec,
    /// Whether the store has these pixels already.
    pub is_known: &'a (dyn Fn(TileId) -> bool + Sync),
}

impl Tiling<'_> {
    /// The same for the tiles of a source of this size.
    pub fn of_source(self, size: Size) -> Self {
        match self.codec {
            Codec::Jpeg { .. } if may_be_palette(size) => {
                Self { codec: Codec::Jpeg { quality: 100 }, ..self }
            }
            _ => self,
        }
    }

    /// The same for tiles that sources share.
    pub fn shared(self) -> Self {
        match self.codec {
            Codec::Jpeg { quality } => {
                Self { codec: Codec::Jpeg { quality: quality.max(SHARED_QUALITY) }, ..self }
            }
            _ => self,
        }
    }
}

/// Encoded tiles on their way from a worker to the store.
#[derive(Default)]
pub struct Batch {
    tiles: Vec<(TileKey, TileId, Range<usize>)>,
    bytes: Vec<u8>,
}

impl Batch {
    pub fn write(self, writer: &mut StoreWriter) -> Result<()> {
        self.tiles
            .into_iter()
            .try_for_each(|(key, id, range)| writer.put_tile(key, id, &self.bytes[range]))
    }
}

pub struct Encoder<'a> {
    tiling: Tiling<'a>,
    encoder: TileEncoder,
    batch: Batch,
}

impl<'a> Encoder<'a> {
    pub fn new(tiling: Tiling<'a>) -> Result<Self> {
        Ok(Self { tiling, encoder: TileEncoder::new(tiling.codec)?, batch: Batch::default() })
    }

    pub fn add(&mut self, key: TileKey, tile: &mut Texels) -> Result<()> {
        tile.drop_opaque_alpha();
        let (id, Batch { tiles, bytes }) = (self.encoder.id(tile), &mut self.batch);
        let start = bytes.len();
        if !(self.tiling.is_known)(id) {
            self.encoder.encode(tile, bytes)?;
        }
        tiles.push((key, id, start..bytes.len()));
        Ok(())
    }

    /// The tiles that were added since the last call.
    pub fn finish(&mut self) -> Batch {
        std::mem::take(&mut self.batch)
    }
}
