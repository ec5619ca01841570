//! The fields of an index as bytes. Numbers are little-endian.

use bakehouse_assets::image::{Content, Precision, Size, TexelFormat, Wrap};

use super::codec::Codec;
use super::correction::Correction;
use super::damage::{damaged_index, require};
use super::grid::{Grid, Rect, TileKey};
use super::layout::{Layer, Layout, Map, Piece, Source};
use super::pack::Blob;
use super::tile::{Tile, TileId};
use crate::Result;

pub const TILE_BYTES: usize = 42;
/// The number of each on disk is its place in the list.
const WRAPS: [Wrap; 3] = [Wrap::Repeat, Wrap::Mirror, Wrap::Clamp];
const PRECISIONS: [Precision; 3] = [Precision::U8, Precision::U16, Precision::F16];

/// A table has very many tiles, so theirs are read and written with no check for each field.
impl Tile {
    #[inline]
    pub fn record(&self) -> [u8; TILE_BYTES] {
        let (Self { key, id, blob }, mut record) = (self, [0; TILE_BYTES]);
        [record[0], record[1]] = [key.layer, key.level];
        record[2..4].copy_from_slice(&(key.y as u16).to_le_bytes());
        record[4..6].copy_from_slice(&(key.x as u16).to_le_bytes());
        record[6..22].copy_from_slice(&id.0.to_le_bytes());
        record[22..30].copy_from_slice(&blob.offset.to_le_bytes());
        record[30..34].copy_from_slice(&blob.length.to_le_bytes());
        record[34..].copy_from_slice(&blob.checksum.to_le_bytes());
        record
    }

    #[inline]
    pub fn of_record(record: &[u8; TILE_BYTES]) -> Self {
        fn field<const N: usize>(bytes: &[u8]) -> [u8; N] {
            bytes.as_chunks().0[0]
        }
        let [y, x] = [2, 4].map(|at| u16::from_le_bytes(field(&record[at..])).into());
        let blob = Blob {
            offset: u64::from_le_bytes(field(&record[22..])),
            length: u32::from_le_bytes(field(&record[30..])),
            checksum: u64::from_le_bytes(field(&record[34..])),
        };
        let key = TileKey { layer: record[0], level: record[1], y, x };
        Self { key, id: TileId(u128::from_le_bytes(field(&record[6..]))), blob }
    }
}

fn number<T: PartialEq>(list: &[T], item: T) -> u8 {
    list.iter().take_while(|known| **known != item).count() as u8
}

pub struct Output(pub Vec<u8>);

impl Output {
    pub fn put<const N: usize>(&mut self, bytes: [u8; N]) -> &mut Self {
        self.0.extend_from_slice(&bytes);
        self
    }

    pub fn u32(&mut self, number: u32) -> &mut Self {
        self.put(number.to_le_bytes())
    }

    fn text(&mut self, text: &str) -> &mut Self {
        self.u32(text.len() as u32).0.extend_from_slice(text.as_bytes());
        self
    }

    fn size(&mut self, size: Size) -> &mut Self {
        self.u32(size.width).u32(size.height)
    }

    pub fn key(&mut self, key: TileKey) {
        self.put([key.layer, key.level])
            .put((key.y as u16).to_le_bytes())
            .put((key.x as u16).to_le_bytes());
    }

    pub fn blob(&mut self, blob: Blob) {
        self.put(blob.offset.to_le_bytes()).u32(blob.length).put(blob.checksum.to_le_bytes());
    }

    pub fn layout(&mut self, Layout { grid, layers, sources }: &Layout) {
        self.size(grid.size()).u32(grid.tile()).u32(grid.border()).u32(layers.len() as u32);
        for Layer { format, codec } in layers {
            self.text(format.content.name()).put(codec.code());
            self.put([format.has_alpha.into(), number(&PRECISIONS, format.precision)]);
        }
        self.u32(sources.len() as u32);
        sources.iter().for_each(|source| self.source(source));
    }

    fn rect(&mut self, rect: Rect) -> &mut Self {
        self.u32(rect.x).u32(rect.y).size(rect.size)
    }

    fn source(
        &mut self,
        Source { path, rect, wrap, maps, full_size, pieces, correction }: &Source,
    ) {
        self.text(path).rect(*rect).put(wrap.map(|it| number(&WRAPS, it))).u32(maps.len() as u32);
        for map in maps {
            self.text(map.content.name()).text(&map.path).size(map.size);
        }
        self.size(*full_size).u32(pieces.len() as u32);
        for Piece { from: [x, y], to } in pieces {
            self.put(x.to_le_bytes()).put(y.to_le_bytes()).rect(*to);
        }
        self.put([correction.is_some().into()]);
        if let Some(Correction { nodes, steps }) = correction {
            self.size(*nodes).u32(steps.len() as u32);
            self.0.extend(steps.as_flattened().iter().flat_map(|step| step.to_le_bytes()));
        }
    }
}

pub struct Input<'a>(pub &'a [u8]);

impl Input<'_> {
    pub fn take<const N: usize>(&mut self) -> Result<[u8; N]> {
        let (bytes, rest) =
            self.0.split_first_chunk().ok_or_else(|| damaged_index("it is cut short"))?;
        self.0 = rest;
        Ok(*bytes)
    }

    pub fn flag(&mut self) -> Result<bool> {
        let [byte] = self.take()?;
        require(byte <= 1, "a flag is neither 0 nor 1").map(|()| byte == 1)
    }

    pub fn u32(&mut self) -> Result<u32> {
        self.take().map(u32::from_le_bytes)
    }

    pub fn u64(&mut self) -> Result<u64> {
        self.take().map(u64::from_le_bytes)
    }

    pub fn u128(&mut self) -> Result<u128> {
        self.take().map(u128::from_le_bytes)
    }

    pub fn list<T>(&mut self, item: impl Fn(&mut Self) -> Result<T>) -> Result<Vec<T>> {
        let count = self.u32()? as usize;
        // This grows as items are read, so a false count claims no memory.
        (0..count).map(|_| item(self)).collect()
    }

    fn text(&mut self) -> Result<String> {
        let bytes = self.list(|input| input.take().map(u8::from_le_bytes))?;
        String::from_utf8(bytes).map_err(|_| damaged_index("a name is not UTF-8"))
    }

    fn size(&mut self) -> Result<Size> {
        Ok(Size::new(self.u32()?, self.u32()?))
    }

    pub fn blob(&mut self) -> Result<Blob> {
        Ok(Blob { offset: self.u64()?, length: self.u32()?, checksum: self.u64()? })
    }

    fn wrap(&mut self) -> Result<Wrap> {
        let [code] = self.take()?;
        WRAPS.get(usize::from(code)).copied().ok_or_else(|| damaged_index("a wrap mode is unknown"))
    }

    fn rect(&mut self) -> Result<Rect> {
        Ok(Rect { x: self.u32()?, y: self.u32()?, size: self.size()? })
    }

    fn content(&mut self) -> Result<Content> {
        Content::named(&self.text()?).ok_or_else(|| damaged_index("a layer is unknown"))
    }

    fn layer(&mut self) -> Result<Layer> {
        let content = self.content()?;
        let codec =
            Codec::of_code(self.take()?).ok_or_else(|| damaged_index("a codec is unknown"))?;
        let (has_alpha, [code]) = (self.flag()?, self.take()?);
        let precision = *PRECISIONS
            .get(usize::from(code))
            .ok_or_else(|| damaged_index("a precision is unknown"))?;
        Ok(Layer { format: TexelFormat { content, precision, has_alpha }, codec })
    }

    fn source(&mut self) -> Result<Source> {
        let map = |input: &mut Self| Ok(Map::new(input.content()?, input.text()?, input.size()?));
        let piece = |input: &mut Self| {
            Ok(Piece {
                from: [input.u32()?, input.u32()?].map(u32::cast_signed),
                to: input.rect()?,
            })
        };
        Ok(Source {
            path: self.text()?,
            rect: self.rect()?,
            wrap: [self.wrap()?, self.wrap()?],
            maps: self.list(map)?,
            full_size: self.size()?,
            pieces: self.list(piece)?,
            correction: self.flag()?.then(|| self.correction()).transpose()?,
        })
    }

    fn correction(&mut self) -> Result<Correction> {
        let node = |input: &mut Self| {
            Ok([input.take()?, input.take()?, input.take()?].map(i16::from_le_bytes))
        };
        Correction::of_steps(self.size()?, self.list(node)?)
            .ok_or_else(|| damaged_index("a correction lacks nodes"))
    }

    pub fn layout(&mut self) -> Result<Layout> {
        let grid = Grid::new(self.size()?, self.u32()?, self.u32()?)
            .map_err(|error| damaged_index(error.cause()))?;
        let (layers, sources) = (self.list(Self::layer)?, self.list(Self::source)?);
        Ok(Layout { grid, layers, sources })
    }
}
