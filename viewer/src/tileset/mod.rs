//! Keeps the tiles of a 3D Tiles tileset that a view needs on the GPU, through every rebuild.
//!
//! `hierarchy` is the tree, stood upright, and `cut` picks tiles from it by screen-space error.
//! Workers turn each `content` into a model.

mod content;
mod cut;
mod hierarchy;

use std::collections::{BTreeSet, HashMap, HashSet};
use std::rc::Rc;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, Receiver, Sender};
use std::time::{Duration, Instant};

use bakehouse_assets::{Error, Result};
use bakehouse_formats::tileset::is_content_name;
use glam::DMat4;

use content::{Content, Version};
pub use content::{Opened, load};
use cut::Cut;
pub use cut::{Limits, Sight};
use hierarchy::{Node, ROOT};

use crate::TilesetStatistics;
use crate::camera::Bounds;
use crate::gpu::Gpu;
use crate::model::Model;
use crate::stream::Resources;

/// How long a tile that could not be read is left alone. A rebuild may mend it and change no other file.
const RETRY: Duration = Duration::from_secs(2);
/// Each tile can have warnings of its own.
const MAX_WARNINGS: usize = 8;

/// A tile's model, where it is drawn.
pub struct Shown {
    pub model: Rc<Model>,
    pub model_from_content: DMat4,
    /// The sRGB colour that stands for its level.
    pub tint: [u8; 3],
}

struct Resident {
    model: Rc<Model>,
    bytes: u64,
    /// The last update that wanted it.
    used: u64,
}

struct Failure {
    error: Error,
    /// Whether a rebuild has taken the tile away. That is no fault, and its version is about to come.
    is_outdated: bool,
    retry_at: Instant,
}

/// A content's URI, the generation that it was read from, and what came of it.
type Arrival = (String, u64, Result<Content, Failure>);

/// Dropping it waits for its workers, as they use the device.
pub struct TileStream {
    gpu: Gpu,
    resources: Resources,
    version: Arc<Version>,
    /// How many versions there have been.
    pub generation: u64,
    resident: HashMap<String, Resident>,
    /// Of every content that has been resident, so that a cut which did not fit is not tried again.
    sizes: HashMap<String, u64>,
    failures: HashMap<String, Failure>,
    loading: HashSet<String>,
    arrivals: (Sender<Arrival>, Receiver<Arrival>),
    is_dropped: Arc<AtomicBool>,
    pub shown: Vec<Shown>,
    /// The view that the last version's tiles stay in, so that a rebuild appears whole.
    held_for: Option<Vec<Sight>>,
    sights: Vec<Sight>,
    updates: u64,
    pub warnings: BTreeSet<String>,
    counts: TilesetStatistics,
}

impl Drop for TileStream {
    fn drop(&mut self) {
        self.is_dropped.store(true, Ordering::Relaxed);
        self.arrivals.1.iter().take(self.loading.len()).for_each(drop);
    }
}

impl TileStream {
    pub fn new(gpu: &Gpu, resources: &Resources, Opened { version, root }: Opened) -> Self {
        let mut stream = Self {
            gpu: gpu.clone(),
            resources: resources.clone(),
            version: Arc::new(version),
            generation: 1,
            resident: HashMap::new(),
            sizes: HashMap::new(),
            failures: HashMap::new(),
            loading: HashSet::new(),
            arrivals: mpsc::channel(),
            is_dropped: Arc::default(),
            shown: Vec::new(),
            held_for: None,
            sights: Vec::new(),
            updates: 0,
            warnings: BTreeSet::new(),
            counts: TilesetStatistics::default(),
        };
        root.into_iter().for_each(|(uri, content)| stream.admit(uri, content));
        stream.show(&[ROOT]);
        stream
    }

    /// Moves to a rebuilt tileset. Tiles that are named by their content stay if it still has them.
    pub fn follow(&mut self, Opened { version, root }: Opened) {
        let uris = version.hierarchy.nodes.iter().flat_map(|node| &node.contents);
        let kept: HashSet<_> = uris.filter(|uri| is_content_name(uri)).collect();
        let is_alike = version.is_interior == self.version.is_interior;
        self.resident.retain(|uri, _| is_alike && kept.contains(uri));
        self.sizes.retain(|uri, _| kept.contains(uri));
        (self.version, self.generation) = (Arc::new(version), self.generation + 1);
        (self.failures, self.warnings) = Default::default();
        self.held_for = Some(self.sights.clone());
        for (uri, content) in root {
            if !self.resident.contains_key(&uri) {
                self.admit(uri, content);
            }
        }
    }

    pub fn bounds(&self) -> Bounds {
        self.version.hierarchy.bounds()
    }

    pub fn error(&self) -> Option<&Error> {
        let faults = self.failures.iter().filter(|(_, failure)| !failure.is_outdated);
        faults.min_by_key(|(uri, _)| *uri).map(|(_, failure)| &failure.error)
    }

    /// Whether it lacks tiles because it has been rebuilt.
    pub fn is_outdated(&self) -> bool {
        self.failures.values().any(|failure| failure.is_outdated)
    }

    /// Whether the last update found all that it wanted, apart from tiles that cannot be read.
    pub fn is_settled(&self) -> bool {
        self.counts.pending == 0 && self.held_for.is_none() && !self.is_outdated()
    }

    /// Whether the view is coarser than it should be, for lack of memory.
    pub fn is_short(&self) -> bool {
        self.counts.shortfall.is_some()
    }

    /// When an update is due, though nothing has happened.
    pub fn retry_at(&self) -> Option<Instant> {
        // Otherwise a tile is on its way, and wakes the thread.
        let failures = self.failures.values().filter(|_| self.loading.is_empty());
        failures.map(|failure| failure.retry_at).min()
    }

    /// Takes in the tiles that have come, and asks for those that `sights` lack. Returns whether
    /// other tiles are to be drawn.
    pub fn update(&mut self, sights: &[Sight], limits: Limits) -> bool {
        while let Ok(arrival) = self.arrivals.1.try_recv() {
            self.receive(arrival);
        }
        let version = Arc::clone(&self.version);
        let usual = self.sizes.values().sum::<u64>() / self.sizes.len().max(1) as u64;
        let bytes_of = |node: &Node| {
            node.contents.iter().map(|uri| self.sizes.get(uri).copied().unwrap_or(usual)).sum()
        };
        let cut = Cut::new(&version.hierarchy, sights, limits, bytes_of);
        let wanted = cut.wanted.iter().flat_map(|index| &version.hierarchy.nodes[*index].contents);
        self.request(&Vec::from_iter(wanted));
        self.evict(limits.bytes);
        (self.counts.shortfall, self.sights) = (cut.shortfall, sights.to_vec());
        self.held_for.take_if(|held| held != sights || self.counts.pending == 0);
        let is_resident =
            |node: &Node| node.contents.iter().all(|uri| self.resident.contains_key(uri));
        self.held_for.is_none() && self.show(&cut.shown(&version.hierarchy, is_resident))
    }

    /// Updates until all is in. Fails if a tile that is wanted cannot be read.
    pub fn settle(&mut self, sights: &[Sight], limits: Limits) -> Result<()> {
        loop {
            self.update(sights, limits);
            if let Some(failure) = self.failures.values().next() {
                return Err(failure.error.clone());
            } else if self.is_settled() {
                return self.gpu.finish();
            } else if let Ok(arrival) = self.arrivals.1.recv() {
                self.receive(arrival);
            }
        }
    }

    pub fn add_statistics(&self, sum: &mut TilesetStatistics) {
        sum.tiles += self.version.hierarchy.nodes.len();
        sum.shown += self.shown.len();
        sum.resident += self.resident.len();
        sum.bytes += self.resident.values().map(|it| it.bytes).sum::<u64>();
        sum.pending += self.counts.pending;
        sum.loaded += self.counts.loaded;
        sum.evicted += self.counts.evicted;
        sum.finest_level = sum.finest_level.into_iter().chain(self.counts.finest_level).min();
        sum.shortfall = sum.shortfall.into_iter().chain(self.counts.shortfall).reduce(f64::max);
    }

    fn receive(&mut self, (uri, generation, content): Arrival) {
        self.loading.remove(&uri);
        match content {
            _ if generation != self.generation => {}
            Ok(content) => self.admit(uri, content),
            Err(failure) => _ = self.failures.insert(uri, failure),
        }
    }

    fn admit(&mut self, uri: String, Content { model, warnings }: Content) {
        let (bytes, room) = (model.gpu_bytes(), MAX_WARNINGS - self.warnings.len());
        self.warnings.extend(warnings.into_iter().take(room));
        self.failures.remove(&uri);
        self.sizes.insert(uri.clone(), bytes);
        self.resident.insert(uri, Resident { model: Rc::new(model), bytes, used: self.updates });
        self.counts.loaded += 1;
    }

    fn request(&mut self, wanted: &[&String]) {
        (self.updates, self.counts.pending) = (self.updates + 1, 0);
        self.failures.retain(|uri, _| wanted.contains(&uri));
        for &uri in wanted {
            if let Some(resident) = self.resident.get_mut(uri) {
                resident.used = self.updates;
                continue;
            }
            let retry_at = self.failures.get(uri).map(|failure| failure.retry_at);
            self.counts.pending += usize::from(retry_at.is_none());
            // No more than can start at once, so that none waits behind those of an older view.
            if self.loading.len() <= self.resources.pool.current_num_threads()
                && retry_at.is_none_or(|time| time <= Instant::now())
                && self.loading.insert(uri.clone())
            {
                self.spawn(uri.clone());
            }
        }
    }

    fn spawn(&self, uri: String) {
        let (gpu, version, generation) =
            (self.gpu.clone(), Arc::clone(&self.version), self.generation);
        let (sender, wake) = (self.arrivals.0.clone(), Arc::clone(&self.resources.wake));
        let is_dropped = Arc::clone(&self.is_dropped);
        self.resources.pool.spawn_fifo(move || {
            let content = match is_dropped.load(Ordering::Relaxed) {
                true => Err(Error::cancelled()),
                false => version.content(&gpu, &uri),
            };
            let content = content.map_err(|error| Failure {
                error,
                is_outdated: !is_dropped.load(Ordering::Relaxed) && version.is_outdated(),
                retry_at: Instant::now() + RETRY,
            });
            // The process may end as soon as the answer is in.
            drop(gpu);
            let _ = sender.send((uri, generation, content));
            wake();
        });
    }

    /// Of the tiles that are not wanted, those go first that were wanted longest ago.
    fn evict(&mut self, budget: u64) {
        let mut bytes: u64 = self.resident.values().map(|it| it.bytes).sum();
        let spare = self.resident.iter().filter(|(_, it)| bytes > budget && it.used < self.updates);
        let spare: BTreeSet<_> = spare.map(|(uri, it)| (it.used, uri.clone(), it.bytes)).collect();
        for (_, uri, size) in spare {
            if bytes > budget {
                self.resident.remove(&uri);
                (bytes, self.counts.evicted) = (bytes - size, self.counts.evicted + 1);
            }
        }
    }

    /// Returns whether they differ from those before.
    fn show(&mut self, tiles: &[usize]) -> bool {
        let (nodes, mut shown) = (&self.version.hierarchy.nodes, Vec::new());
        for &index in tiles {
            let Node { contents, model_from_content, level, .. } = &nodes[index];
            shown.extend(contents.iter().filter_map(|uri| self.resident.get(uri)).map(|it| {
                Shown {
                    model: Rc::clone(&it.model),
                    model_from_content: *model_from_content,
                    tint: tint(*level, index),
                }
            }));
        }
        self.counts.finest_level = tiles.iter().map(|index| nodes[*index].level).min();
        let key = |it: &Shown| (Rc::as_ptr(&it.model), it.model_from_content, it.tint);
        let has_changed = !shown.iter().map(key).eq(self.shown.iter().map(key));
        self.shown = shown;
        has_changed
    }
}

/// The hue of a mip level. Its shades tell neighbours apart.
fn tint(level: u32, index: usize) -> [u8; 3] {
    let value = (-2.5 * (index as f32 * 0.618_034).fract()).exp2();
    egui::ecolor::Hsva::new((level % 7) as f32 / 7.0, 0.98, value, 1.0).to_srgb()
}
