//! Keeps the tiles that a view needs on the GPU, through every generation of a store.
//!
//! A feedback pass says which tiles are sampled (`cache`), and `plan` fits those to the cache.
//! Workers fetch them through main memory (`decoded`), and each gets a slot (`slots`).

mod cache;
mod decoded;
mod gains;
mod plan;
mod slots;

use std::collections::{BTreeSet, HashMap, HashSet, VecDeque};
use std::sync::Arc;
use std::sync::mpsc::{self, Receiver, Sender};

use bakehouse_assets::{Error, Result};
use bakehouse_formats::vt::{Grid, Layer, Layout, Precision, Source, Store, TileId, TileKey};

pub use cache::TileCache;
use decoded::{Decoded, Pixels};
pub use gains::{GainCells, places as gain_places};
use slots::Slots;

use crate::Statistics;
use crate::assets::Wake;
use crate::gpu::Gpu;

/// The most that one call of [`Stream::pump`], and so one frame, may upload.
const UPLOAD_BYTES: usize = 8 << 20;
/// Few enough that tiles which are needed now do not queue behind prefetches.
const PREFETCHES_AT_ONCE: usize = 16;

/// What each stream works with.
#[derive(Clone)]
pub struct Resources {
    /// The threads that decode. They are not rayon's own, which a build in this process can fill.
    pub pool: Arc<rayon::ThreadPool>,
    pub wake: Wake,
    pub cache_tiles: Option<u32>,
    /// For decoded tiles in main memory.
    pub ram_bytes: usize,
}

enum Done {
    Tile(TileKey, Result<Option<(TileId, Pixels)>>),
    Prefetch,
    /// The resident tiles that the new generation has made stale.
    Purge(Vec<TileKey>),
}

/// The work in progress for one generation. Dropping it discards the results.
struct InFlight {
    sender: Sender<Done>,
    done: Receiver<Done>,
    loading: HashSet<TileKey>,
    prefetching: usize,
    is_purging: bool,
    /// Wanted tiles that are absent or damaged. Their parents stand in.
    missing: HashSet<TileKey>,
}

impl InFlight {
    fn new() -> Self {
        let (sender, done) = mpsc::channel();
        Self {
            sender,
            done,
            loading: HashSet::new(),
            prefetching: 0,
            is_purging: false,
            missing: HashSet::new(),
        }
    }
}

pub struct Stream {
    gpu: Gpu,
    resources: Resources,
    tiles: Arc<Decoded>,
    pub cache: TileCache,
    slots: Slots,
    in_flight: InFlight,
    /// In the order to load them. They all fit in the cache.
    wanted: Vec<TileKey>,
    /// To be decoded into main memory when there is nothing else to do.
    ahead: VecDeque<TileKey>,
    counts: Statistics,
    /// The first fault found in this generation.
    pub error: Option<Error>,
}

impl Stream {
    /// It starts by loading the levels that are one tile each.
    pub fn new(gpu: &Gpu, resources: &Resources, store: Arc<Store>) -> Self {
        let grid = store.layout().grid;
        let slot_count = TileCache::slot_count(gpu, &grid, resources.cache_tiles);
        let cache = TileCache::new(gpu, store.layout(), slot_count);
        let mut stream = Self {
            gpu: gpu.clone(),
            resources: resources.clone(),
            tiles: Arc::new(Decoded::new(store, cache.formats().collect(), resources.ram_bytes)),
            cache,
            slots: Slots::new(slot_count),
            in_flight: InFlight::new(),
            wanted: Vec::new(),
            ahead: VecDeque::new(),
            counts: Statistics::default(),
            error: None,
        };
        stream.show(&[]);
        stream
    }

    pub fn store(&self) -> &Store {
        &self.tiles.store
    }

    fn grid(&self) -> Grid {
        self.store().layout().grid
    }

    pub fn has_alpha(&self) -> bool {
        self.store().layout().layers.iter().any(|layer| layer.format.has_alpha)
    }

    pub fn has_high_range(&self) -> bool {
        self.store().layout().layers.iter().any(|layer| layer.format.precision == Precision::F16)
    }

    /// Whether the resident tiles would still be in the right places and formats in `layout`, and the
    /// table of gains right.
    pub fn can_follow(&self, layout: &Layout) -> bool {
        let old = self.store().layout();
        let mut places = HashMap::<_, Vec<_>>::new();
        old.sources.iter().for_each(|old| places.entry(&old.path).or_default().push(old.rect));
        let has_moved = |source: &Source| {
            places.get(&source.path).is_some_and(|old| old.iter().any(|rect| *rect != source.rect))
        };
        let format =
            |Layer { format, codec, .. }: &Layer| (format.content, format.precision, codec.name());
        let is_levelled = |source: &&Source| source.correction.is_some();
        old.grid == layout.grid
            && old.layers.iter().map(format).eq(layout.layers.iter().map(format))
            && old.sources.iter().filter(is_levelled).eq(layout.sources.iter().filter(is_levelled))
            && !layout.sources.iter().any(has_moved)
    }

    /// Moves to another generation. Changed tiles stay on screen until they are replaced.
    pub fn follow(&mut self, store: Arc<Store>) {
        self.tiles = Arc::new(self.tiles.succeeded_by(store));
        self.in_flight = InFlight { is_purging: true, ..InFlight::new() };
        self.error = None;
        let resident = self.slots.contents();
        self.spawn(move |tiles| Done::Purge(tiles.purge(&resident)));
    }

    /// Loads the tiles that a view samples, coarse ones first, and only coarser ones if need be.
    pub fn show(&mut self, seen: &[TileKey]) {
        let grid = self.grid();
        let seen = [seen, &[self.root()]].concat();
        let (wanted, bias) =
            plan::within(&grid, &seen, self.slots.capacity(), |key| self.slots.is_fresh(key));
        self.counts.mip_bias = bias;
        self.want(wanted);
    }

    /// Loads exactly `seen`, and waits for that. Returns false if they do not fit.
    pub fn load_exactly(&mut self, seen: &BTreeSet<TileKey>) -> Result<bool> {
        let mut present = BTreeSet::new();
        for mut key in seen.iter().copied() {
            while self.grid().contains(key) && self.tiles.id(key)?.is_none() {
                key = key.parent();
            }
            present.insert(key);
        }
        if present.len() > self.slots.capacity() {
            return Ok(false);
        }
        self.want(plan::coarse_first(present));
        self.wait().map(|()| true)
    }

    /// Waits for the wanted tiles, and fails if one is damaged.
    pub fn wait(&mut self) -> Result<()> {
        while !self.is_settled() {
            self.dispatch();
            let first = self.in_flight.done.recv().ok();
            self.collect(first);
            // Frees the staging memory, so that it is not held for all uploads at once.
            self.gpu.finish()?;
        }
        self.error.clone().map_or(Ok(()), Err)
    }

    /// Decodes into main memory what a view that is expected soon samples.
    pub fn prefetch(&mut self, seen: &[TileKey]) {
        let keys = plan::coarse_first(plan::with_ancestors(&self.grid(), seen.iter().copied()));
        let new = keys.into_iter().filter(|key| !self.slots.is_fresh(*key));
        self.ahead = new.take(self.resources.ram_bytes / 2 / self.tile_bytes()).collect();
    }

    /// Uploads what the workers have finished, within the budget, and gives them more. Returns
    /// whether the picture may have changed.
    pub fn pump(&mut self) -> bool {
        let has_changed = self.collect(None);
        self.dispatch();
        has_changed
    }

    /// Whether every wanted tile is on the GPU, and no stale one.
    pub fn is_settled(&self) -> bool {
        !self.in_flight.is_purging && self.pending().next().is_none()
    }

    /// The finest tile that covers the whole atlas.
    pub fn root(&self) -> TileKey {
        plan::root(&self.grid())
    }

    /// Its content, if it is resident.
    pub fn root_id(&self) -> Option<TileId> {
        self.slots.id(self.root())
    }

    /// Whether every part of the atlas has a tile to show.
    pub fn has_root(&self) -> bool {
        self.slots.is_fresh(self.root()) || self.is_settled()
    }

    pub fn add_statistics(&self, sum: &mut Statistics) {
        sum.cache_tiles += self.slots.capacity();
        sum.cache_bytes += self.cache.bytes();
        sum.ram_bytes += self.tiles.bytes();
        sum.tiles_resident += self.slots.resident().len();
        sum.finest_level =
            self.slots.resident().map(|(key, _)| key.level).chain(sum.finest_level).min();
        sum.tiles_pending += self.pending().count();
        sum.tiles_uploaded += self.counts.tiles_uploaded;
        sum.tiles_evicted += self.slots.evicted;
        sum.tiles_replaced += self.counts.tiles_replaced;
        sum.tiles_prefetched += self.counts.tiles_prefetched;
        sum.mip_bias = sum.mip_bias.max(self.counts.mip_bias);
    }

    fn tile_bytes(&self) -> usize {
        self.cache.tile_bytes().min(UPLOAD_BYTES)
    }

    fn want(&mut self, wanted: Vec<TileKey>) {
        let resident = self.slots.resident().len();
        self.slots.keep(&wanted);
        self.cache.reserve(&self.gpu, wanted.len().min(self.slots.capacity()) as u32);
        if self.slots.resident().len() != resident {
            self.cache.publish(&self.gpu, self.slots.resident());
        }
        self.in_flight.missing =
            wanted.iter().copied().filter(|key| self.in_flight.missing.contains(key)).collect();
        self.wanted = wanted;
    }

    fn pending(&self) -> impl Iterator<Item = TileKey> {
        self.wanted
            .iter()
            .copied()
            .filter(|key| !self.slots.is_fresh(*key) && !self.in_flight.missing.contains(key))
    }

    fn dispatch(&mut self) {
        let room =
            (2 * UPLOAD_BYTES / self.tile_bytes()).saturating_sub(self.in_flight.loading.len());
        let next: Vec<_> =
            self.pending().filter(|key| !self.in_flight.loading.contains(key)).take(room).collect();
        for key in next {
            self.in_flight.loading.insert(key);
            self.spawn(move |tiles| Done::Tile(key, tiles.tile(key)));
        }
        while self.in_flight.prefetching < PREFETCHES_AT_ONCE
            && let Some(key) = self.ahead.pop_front()
        {
            self.in_flight.prefetching += 1;
            // A fault is reported if the tile comes to be needed.
            self.spawn(move |tiles| {
                let _ = tiles.tile(key);
                Done::Prefetch
            });
        }
    }

    fn spawn(&self, job: impl FnOnce(&Decoded) -> Done + Send + 'static) {
        let (tiles, sender) = (Arc::clone(&self.tiles), self.in_flight.sender.clone());
        let wake = Arc::clone(&self.resources.wake);
        self.resources.pool.spawn_fifo(move || {
            if sender.send(job(&tiles)).is_ok() {
                wake();
            }
        });
    }

    fn collect(&mut self, mut first: Option<Done>) -> bool {
        let (mut budget, mut has_changed) = (UPLOAD_BYTES / self.tile_bytes(), false);
        while budget > 0
            && let Some(done) = first.take().or_else(|| self.in_flight.done.try_recv().ok())
        {
            match done {
                Done::Tile(key, tile) => {
                    self.in_flight.loading.remove(&key);
                    if self.wanted.contains(&key) {
                        self.accept(key, tile);
                        (budget, has_changed) = (budget - 1, true);
                    }
                }
                Done::Prefetch => {
                    self.in_flight.prefetching -= 1;
                    self.counts.tiles_prefetched += 1;
                }
                Done::Purge(stale) => {
                    self.in_flight.is_purging = false;
                    self.counts.tiles_replaced += stale.len() as u64;
                    has_changed |= !stale.is_empty();
                    stale.into_iter().for_each(|key| self.slots.expire(key));
                }
            }
        }
        if budget == 0 {
            // The tiles still queued have sent their wake-up already, so send another for them.
            (self.resources.wake)();
        }
        if has_changed {
            self.cache.publish(&self.gpu, self.slots.resident());
        }
        has_changed
    }

    fn accept(&mut self, key: TileKey, tile: Result<Option<(TileId, Pixels)>>) {
        let tile = tile.unwrap_or_else(|error| {
            self.error.get_or_insert(error);
            None
        });
        match tile.and_then(|(id, pixels)| Some((self.slots.place(key, id)?, pixels))) {
            Some((slot, pixels)) => {
                self.cache.upload(&self.gpu, slot, &pixels);
                self.counts.tiles_uploaded += 1;
            }
            None => {
                self.slots.remove(key);
                self.in_flight.missing.insert(key);
            }
        }
    }
}
