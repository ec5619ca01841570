//! An open index. Its table of tiles stays on disk, so a reader's memory does not grow with the
//! atlas.

use std::path::Path;

use twox_hash::XxHash3_128;

use super::damage::require;
use super::files::{INDEX_MAGIC as MAGIC, VERSION};
use super::grid::TileKey;
use super::index::Head;
use super::read_at::OpenFile;
use super::tile::Tile;
use super::wire::{Input, TILE_BYTES};
use crate::{Error, ErrorKind, Result};

/// The magic, the version, the length of the head and the number of tiles.
const PREAMBLE_BYTES: u64 = 20;
const SEAL_BYTES: u64 = 16;
/// A look-up reads this many tiles.
const PAGE_TILES: u64 = 64;
/// Iterating over the table reads this many at a time.
const RUN_TILES: u64 = 2048;

/// The checksum that ends an index, which tells generations apart.
pub type Seal = [u8; SEAL_BYTES as usize];

#[derive(Debug)]
pub struct IndexFile {
    pub head: Head,
    pub seal: Seal,
    pub tile_count: u64,
    file: OpenFile,
    table_start: u64,
    /// The first key of each page.
    pages: Vec<TileKey>,
}

impl IndexFile {
    pub fn new(file: OpenFile) -> Result<Self> {
        let path = file.path.clone();
        Self::read(file).map_err(|error| error.in_file(path))
    }

    fn read(file: OpenFile) -> Result<Self> {
        let (preamble, seal) = sealed_preamble(&file)?;
        let mut input = Input(&preamble[MAGIC.len()..]);
        let version = input.u32()?;
        if version != VERSION {
            let cause =
                format!("the store has format version {version}, and this release reads {VERSION}");
            return Err(Error::new(cause)
                .with_kind(ErrorKind::Unsupported)
                .with_help("use a later release of Bakehouse"));
        }
        let (head_length, tile_count) = (input.u32()?, u64::from(input.u32()?));
        let table_start = PREAMBLE_BYTES + u64::from(head_length);
        let length = table_start + tile_count * TILE_BYTES as u64 + SEAL_BYTES;
        require(length == file.length, "its length is not the one that it states")?;
        let head = Head::decode(&file.read_vec(PREAMBLE_BYTES, head_length as usize)?)?;

        let mut index = Self { head, seal, tile_count, file, table_start, pages: Vec::new() };
        let (mut pages, mut last) = (Vec::new(), None);
        let mut number = 0;
        index.visit(0, tile_count, |Tile { key, .. }| {
            if number % PAGE_TILES == 0 {
                pages.push(key);
            }
            number += 1;
            require(last.replace(key) < Some(key), "its tiles are out of order")
        })?;
        index.pages = pages;
        Ok(index)
    }

    pub fn find(&self, key: TileKey) -> Result<Option<Tile>> {
        let Some(page) = self.pages.partition_point(|first| *first <= key).checked_sub(1) else {
            return Ok(None);
        };
        Ok(self.run(page as u64 * PAGE_TILES, PAGE_TILES)?.into_iter().find(|tile| tile.key == key))
    }

    /// Every tile, in the order of the keys.
    pub fn tiles(&self) -> impl Iterator<Item = Result<Tile>> {
        (0..self.tile_count).step_by(RUN_TILES as usize).flat_map(|first| {
            let (tiles, error) = match self.run(first, RUN_TILES) {
                Ok(tiles) => (tiles, None),
                Err(error) => (Vec::new(), Some(Err(error))),
            };
            tiles.into_iter().map(Ok).chain(error)
        })
    }

    pub fn all_tiles(&self) -> Result<Vec<Tile>> {
        self.run(0, self.tile_count)
    }

    fn run(&self, first: u64, most: u64) -> Result<Vec<Tile>> {
        let count = most.min(self.tile_count - first);
        let mut tiles = Vec::with_capacity(count as usize);
        let push = |tile| {
            tiles.push(tile);
            Ok(())
        };
        self.visit(first, count, push).map(|()| tiles)
    }

    fn visit(
        &self,
        first: u64,
        count: u64,
        mut visit: impl FnMut(Tile) -> Result<()>,
    ) -> Result<()> {
        let mut records = vec![[0; TILE_BYTES]; count.min(RUN_TILES) as usize];
        for start in (first..first + count).step_by(RUN_TILES as usize) {
            records.truncate((first + count - start).min(RUN_TILES) as usize);
            self.file
                .read(self.table_start + start * TILE_BYTES as u64, records.as_flattened_mut())?;
            for tile in records.iter().map(Tile::of_record) {
                // Checked on every read, as the file can be damaged while it is open.
                self.head.check_tile(&tile).map_err(|error| error.in_file(&self.file.path))?;
                visit(tile)?;
            }
        }
        Ok(())
    }
}

/// Whether the file is a whole index in a format that this release does not know.
pub fn is_from_later_release(path: &Path) -> bool {
    let version = || Input(&sealed_preamble(&OpenFile::on_disk(path)?)?.0[MAGIC.len()..]).u32();
    version().is_ok_and(|version| version > VERSION)
}

/// Whether the file is a whole index, of any version.
pub fn is_sealed(path: &Path) -> bool {
    OpenFile::on_disk(path).and_then(|file| sealed_preamble(&file)).is_ok()
}

/// Checks the magic and the seal, which every version has in the same places.
fn sealed_preamble(file: &OpenFile) -> Result<(Vec<u8>, Seal)> {
    const PIECE: u64 = 1 << 16;
    require(file.length >= PREAMBLE_BYTES + SEAL_BYTES, "it is cut short")?;
    let preamble = file.read_vec(0, PREAMBLE_BYTES as usize)?;
    require(preamble.starts_with(MAGIC), "it does not start as an index does")?;
    let (sealed, mut hasher) = (file.length - SEAL_BYTES, XxHash3_128::new());
    for start in (0..sealed).step_by(PIECE as usize) {
        hasher.write(&file.read_vec(start, PIECE.min(sealed - start) as usize)?);
    }
    let mut seal = Seal::default();
    file.read(sealed, &mut seal)?;
    require(hasher.finish_128().to_le_bytes() == seal, "its checksum does not match")?;
    Ok((preamble, seal))
}

/// The seal at the end of an index, unchecked.
pub fn read_seal(file: &OpenFile) -> Result<Seal> {
    let mut seal = Seal::default();
    file.read(file.length.saturating_sub(SEAL_BYTES), &mut seal).map(|()| seal)
}
