//! Writes the next generation of a store.
//!
//! Until the index is renamed into place, nothing that the current generation uses is touched. So
//! a fault at any moment leaves the old generation or the new one.

use std::collections::{BTreeMap, HashMap};
use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use twox_hash::XxHash3_128;

use super::appender::Appender;
use super::base_tiles::BaseTiles;
use super::files::{self, packs_in};
use super::grid::TileKey;
use super::index::Head;
use super::install::{self, finish_update};
use super::layout::Layout;
use super::pack::Blob;
use super::store::Store;
use super::tile::{ById, Tile, TileId};
use crate::{Error, Result};

/// The next generation of a store. Dropping it leaves the store as it was.
///
/// The caller makes sure that there is one writer at a time, and lends it a scratch folder on the
/// store's file system.
pub struct StoreWriter<'a> {
    folder: PathBuf,
    scratch: PathBuf,
    /// The generation whose pack is being appended to.
    base: Option<&'a Store>,
    generation: u64,
    pack: Appender,
    old_tiles: Arc<BaseTiles>,
    /// For each of those, whether it stays unless it is replaced.
    is_retained: Vec<bool>,
    /// Those that were put. Later entries replace earlier ones with the same key.
    tiles: Vec<Tile>,
    /// The same by content.
    new_blobs: ById<Blob>,
    notes: BTreeMap<u128, Blob>,
    mesh_checksum: Option<u128>,
}

/// A generation that has been published.
#[derive(Debug)]
#[non_exhaustive]
pub struct Published {
    /// The store as it is now.
    pub store: Store,
    /// How many bytes at the start of the pack are as they were.
    pub unchanged_bytes: u64,
    /// How many tiles are new, or have other pixels than in the base.
    pub tiles_written: usize,
}

impl<'a> StoreWriter<'a> {
    /// Starts an empty generation in a new pack. It will replace any store in `folder`.
    pub fn create(folder: &Path, scratch: &Path) -> Result<Self> {
        let failed = |error: io::Error| Error::io("write", folder, &error);
        let replaced = install::make_way(folder)?;
        let number = packs_in(folder)
            .map_err(failed)?
            .into_iter()
            .max()
            .map_or(1, |last| last.wrapping_add(1));
        Ok(Self {
            folder: folder.to_owned(),
            scratch: scratch.to_owned(),
            base: None,
            generation: replaced.map_or(1, |replaced| replaced.generation().wrapping_add(1)),
            pack: Appender::create(&scratch.join(files::pack(number)), number).map_err(failed)?,
            tiles: Vec::new(),
            old_tiles: Arc::default(),
            is_retained: Vec::new(),
            new_blobs: ById::default(),
            notes: BTreeMap::new(),
            mesh_checksum: None,
        })
    }

    /// Starts from the tiles, the notes and the mesh of `base`, the latest generation.
    pub fn update(base: &'a Store, scratch: &Path) -> Result<Self> {
        let failed = |error: io::Error| Error::io("write", base.folder(), &error);
        finish_update(base).map_err(failed)?;
        let (index, tiles) = (&base.index.head, base.index.all_tiles()?);
        Ok(Self {
            folder: base.folder().to_owned(),
            scratch: scratch.to_owned(),
            base: Some(base),
            generation: index.generation.wrapping_add(1),
            pack: Appender::resume(base.pack_path(), index.pack_number, index.pack_length)
                .map_err(failed)?,
            is_retained: vec![true; tiles.len()],
            old_tiles: Arc::new(BaseTiles::new(tiles)),
            new_blobs: ById::default(),
            tiles: Vec::new(),
            notes: index.notes.iter().copied().collect(),
            mesh_checksum: index.mesh_checksum,
        })
    }

    /// Moves the store in `baked` to `folder`, on the same file system, byte for byte. Readers of a
    /// store that is there see that one or the new one, also if this is killed.
    pub fn install(baked: &Path, folder: &Path) -> Result<()> {
        install::whole_store(baked, folder)
    }

    /// Tells any thread whether the base has a tile with an id, which then need not be encoded.
    pub fn known_tiles(&self) -> impl Fn(TileId) -> bool + Send + Sync + use<> {
        let tiles = Arc::clone(&self.old_tiles);
        move |id| tiles.blob(id).is_some()
    }

    /// Sets a tile. `encoded` is not looked at if the store has a tile with this id already: the
    /// two then share their bytes.
    pub fn put_tile(&mut self, key: TileKey, id: TileId, encoded: &[u8]) -> Result<()> {
        let blob = match self.old_tiles.blob(id).or_else(|| self.new_blobs.get(&id).copied()) {
            Some(shared) => shared,
            None if encoded.is_empty() => return Err(Error::new(format!("{key} has no content"))),
            None => {
                let blob = self.append(encoded)?;
                self.new_blobs.insert(id, blob);
                blob
            }
        };
        self.tiles.push(Tile { key, id, blob });
        Ok(())
    }

    /// Makes every tile absent for which `keep` is false.
    pub fn retain_tiles(&mut self, mut keep: impl FnMut(TileKey) -> bool) {
        for (tile, is_retained) in self.old_tiles.tiles.iter().zip(&mut self.is_retained) {
            *is_retained = *is_retained && keep(tile.key);
        }
        self.tiles.retain(|tile| keep(tile.key));
    }

    /// Keeps bytes for the baker's next update. Readers of tiles ignore them.
    pub fn put_note(&mut self, id: u128, bytes: &[u8]) -> Result<()> {
        if !self.notes.get(&id).is_some_and(|blob| blob.holds(bytes)) {
            let blob = self.append(bytes)?;
            self.notes.insert(id, blob);
        }
        Ok(())
    }

    /// Removes every note for which `keep` is false.
    pub fn retain_notes(&mut self, mut keep: impl FnMut(u128) -> bool) {
        self.notes.retain(|id, _| keep(*id));
    }

    /// Reads the notes as they are now, from any thread.
    pub fn note_reader(
        &mut self,
    ) -> Result<impl Fn(u128) -> Result<Option<Vec<u8>>> + Sync + use<>> {
        let (pack, notes) = (self.pack.reader()?, self.notes.clone());
        Ok(move |id| notes.get(&id).map(|blob| pack.read(*blob)).transpose())
    }

    /// Sets the mesh to the GLB file that `fill` writes.
    pub fn put_mesh(&mut self, fill: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
        let write = || {
            let file = File::create(self.scratch.join(files::MESH))?;
            let mut out = BufWriter::new(Checksummed { file, hasher: XxHash3_128::new() });
            fill(&mut out)?;
            let Checksummed { file, hasher } = out.into_inner()?;
            file.sync_data().map(|()| hasher.finish_128())
        };
        self.mesh_checksum = Some(write().map_err(|error| self.failed(&error))?);
        Ok(())
    }

    /// Leaves the store without a mesh.
    pub fn remove_mesh(&mut self) {
        self.mesh_checksum = None;
    }

    /// Publishes the generation, unless it is the same as its base. The pack is compacted when
    /// more than a third of it is dead.
    pub fn publish(mut self, layout: Layout) -> Result<Published> {
        let (mut tiles, tiles_written, tiles_removed) = self.merge_tiles();
        let mut head = self.head(layout);
        head.check()
            .and_then(|()| tiles.iter().try_for_each(|tile| head.check_tile(tile)))
            .map_err(|error| error.in_file(&self.folder))?;
        let (mut unchanged_bytes, mut is_new) = (0, true);
        if let Some(base) = self.base {
            if head.pack_number == base.index.head.pack_number {
                unchanged_bytes = base.pack_bytes();
            }
            is_new = tiles_written + tiles_removed > 0
                || Head { generation: base.generation(), ..head.clone() } != base.index.head;
        }
        if is_new {
            // While the disk takes the pack. The index stands, unless that must be compacted.
            let (mut encoded, mut is_wasteful) = (Vec::new(), false);
            let synced = std::thread::scope(|scope| {
                scope.spawn(|| encoded = head.encode(&tiles));
                scope.spawn(|| is_wasteful = head.dead_bytes(&tiles) > head.pack_length / 3);
                self.pack.sync()
            });
            synced.map_err(|error| self.failed(&error))?;
            if is_wasteful {
                self.compact(&mut head, &mut tiles)?;
                (encoded, unchanged_bytes) = (head.encode(&tiles), 0);
            }
            self.swap_in(&head, &encoded).map_err(|error| self.failed(&error))?;
        }
        Ok(Published { store: Store::open(&self.folder)?, unchanged_bytes, tiles_written })
    }

    /// All the tiles, sorted by key; how many are new or changed; and how many of the base are gone.
    fn merge_tiles(&mut self) -> (Vec<Tile>, usize, usize) {
        self.new_blobs = ById::default();
        let mut added = std::mem::take(&mut self.tiles);
        added.sort_by_key(|tile| tile.key);
        added.dedup_by(|later, kept| {
            let replaces = later.key == kept.key;
            if replaces {
                *kept = *later;
            }
            replaces
        });
        // In place, as an update mostly replaces a few tiles of very many.
        let (mut tiles, mut changed) =
            (Arc::unwrap_or_clone(std::mem::take(&mut self.old_tiles)).tiles, 0);
        added.retain(|tile| {
            let Ok(index) = tiles.binary_search_by_key(&tile.key, |it| it.key) else { return true };
            changed += usize::from(tiles[index].id != tile.id);
            (tiles[index], self.is_retained[index]) = (*tile, true);
            false
        });
        let mut is_retained = self.is_retained.iter();
        tiles.retain(|_| is_retained.next() == Some(&true));
        let (written, removed) = (changed + added.len(), self.is_retained.len() - tiles.len());
        if tiles.is_empty() {
            tiles = added;
        } else if !added.is_empty() {
            tiles.extend(added);
            tiles.sort_by_key(|tile| tile.key);
        }
        (tiles, written, removed)
    }

    fn head(&mut self, layout: Layout) -> Head {
        Head {
            generation: self.generation,
            pack_number: self.pack.number,
            pack_length: self.pack.length(),
            mesh_checksum: self.mesh_checksum,
            layout,
            notes: std::mem::take(&mut self.notes).into_iter().collect(),
        }
    }

    /// Copies the live blobs to a new pack, and points the index at them.
    fn compact(&mut self, index: &mut Head, tiles: &mut [Tile]) -> Result<()> {
        let old = self.pack.reader()?;
        let number = index.pack_number.wrapping_add(1);
        let created = Appender::create(&self.scratch.join(files::pack(number)), number);
        let mut new = created.map_err(|error| self.failed(&error))?;
        let mut offsets = HashMap::new();
        for blob in index.live_blobs(tiles) {
            let bytes = old.read(blob)?;
            offsets.insert(
                blob.offset,
                new.append(&bytes).map_err(|error| self.failed(&error))?.offset,
            );
        }
        let tiles = tiles.iter_mut().map(|tile| &mut tile.blob);
        for blob in tiles.chain(index.notes.iter_mut().map(|(_, blob)| blob)) {
            blob.offset = offsets[&blob.offset];
        }
        (index.pack_number, index.pack_length) = (number, new.length());
        self.pack = new;
        Ok(())
    }

    fn swap_in(&mut self, index: &Head, encoded: &[u8]) -> io::Result<()> {
        let (folder, scratch) = (&self.folder, &self.scratch);
        self.pack.sync()?;
        let mut file = File::create(scratch.join(files::INDEX))?;
        file.write_all(encoded)?;
        file.sync_data()?;
        drop(file);

        let has_new_pack = self.pack.path.starts_with(scratch);
        install::switch(scratch, folder, index, has_new_pack, || self.pack.keep())
    }

    fn append(&mut self, bytes: &[u8]) -> Result<Blob> {
        // A copy of the store that was made with links must stay as it is.
        if self.pack.is_linked {
            let number = self.pack.number.wrapping_add(1);
            let fork = self.pack.fork(&self.scratch.join(files::pack(number)), number);
            self.pack = fork.map_err(|error| self.failed(&error))?;
        }
        self.pack.append(bytes).map_err(|error| self.failed(&error))
    }

    fn failed(&self, error: &io::Error) -> Error {
        Error::io("write", &self.folder, error)
    }
}

struct Checksummed {
    file: File,
    hasher: XxHash3_128,
}

impl Write for Checksummed {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let count = self.file.write(bytes)?;
        self.hasher.write(&bytes[..count]);
        Ok(count)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.file.flush()
    }
}
