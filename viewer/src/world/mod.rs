//! A scene with its files loaded: the last good version of each, and where each object stands.

mod placed;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use bakehouse_assets::mesh::Up;
use bakehouse_assets::{Error, Result, paths};
use glam::DMat4;

pub use placed::{Placed, Shape, bounds};

use crate::assets::{Follower, LoadAs, Loaded, Wake};
use crate::baked::{self, Baked};
use crate::camera::{Bounds, Camera};
use crate::gpu::Gpu;
use crate::lamps::{Lamp, Pattern};
use crate::misfit::Misfit;
use crate::model::Model;
use crate::render::View;
use crate::scene::{Object, Scene};
use crate::settings::Overlay;
use crate::stream::{Resources, Stream};
use crate::tileset::{Sight, TileStream};
use crate::{DebugView, Settings, Statistics, StoreHistory, frusta, measured, render};

/// A file that objects show.
pub struct Asset {
    pub model: Option<Model>,
    pub stream: Option<Stream>,
    pub tileset: Option<TileStream>,
    pattern: Option<Arc<Pattern>>,
    load_as: LoadAs,
    /// The luminance of a white surface in the first version that gave any light.
    pub first_white: Option<f32>,
    pub warnings: Vec<String>,
    pub inputs: Vec<PathBuf>,
    pub misfit: Option<Misfit>,
    /// Whether a version has come that the window has not announced.
    pub is_news: bool,
    /// Why the latest version is not the one on screen.
    failure: Option<Error>,
    follower: Follower,
}

impl Asset {
    pub fn is_loading(&self) -> bool {
        self.model.is_none() && self.failure.is_none()
    }

    pub fn error(&self) -> Option<&Error> {
        let of_model = self.model.as_ref().and_then(|it| it.seams.error().or(it.untrimmed.error()));
        let of_stream = self.stream.as_ref().and_then(|stream| stream.error.as_ref());
        let of_tileset = self.tileset.as_ref().and_then(TileStream::error);
        self.failure.as_ref().or(of_stream).or(of_tileset).or(of_model)
    }

    fn accept(
        &mut self,
        version: Result<Loaded>,
        gpu: &Gpu,
        resources: &Resources,
        history: Option<&dyn StoreHistory>,
    ) -> Change {
        self.failure = version.as_ref().err().cloned();
        let Ok(Loaded { model, store, tileset, pattern, warnings, inputs }) = version else {
            return Change::Status;
        };
        let mut change = if model.is_some() { Change::Model } else { Change::Tiles };
        (self.model, self.pattern) = (model.or(self.model.take()), pattern);
        self.first_white = self.first_white.or(self.model.as_ref().and_then(baked::white_of));
        (self.warnings, self.inputs, self.is_news) = (warnings, inputs, true);
        self.misfit = store.as_ref().and_then(|store| Misfit::of(store, history));
        match (&mut self.tileset, tileset) {
            (Some(stream), Some(opened)) => stream.follow(opened),
            (stream, opened) => *stream = opened.map(|it| TileStream::new(gpu, resources, it)),
        }
        match (&mut self.stream, store) {
            (Some(stream), Some(store)) if stream.can_follow(store.layout()) => {
                stream.follow(store)
            }
            (_, store) => {
                // Dropped before the new cache is made, so that there are never two.
                self.stream = None;
                self.stream = store.map(|store| Stream::new(gpu, resources, store));
                change = Change::Model;
            }
        }
        change
    }
}

/// What a new version of a file has changed, from the least to the most.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Change {
    Status,
    Tiles,
    Model,
}

pub struct World {
    gpu: Gpu,
    resources: Resources,
    history: Option<Arc<dyn StoreHistory>>,
    pub scene: Scene,
    pub assets: BTreeMap<PathBuf, Asset>,
    /// In place of each object's own.
    pub up: Option<Up>,
    /// In place of the scene's map.
    environment: Option<PathBuf>,
    /// Whether the probes show as balls among the objects.
    pub shows_probes: bool,
}

impl World {
    /// `ram_bytes` is the budget of each store for decoded tiles.
    pub fn new(
        gpu: &Gpu,
        mut scene: Scene,
        settings: &Settings,
        ram_bytes: usize,
        wake: Wake,
    ) -> Result<Self> {
        let pool = rayon::ThreadPoolBuilder::new()
            .num_threads(rayon::current_num_threads().min(8))
            .build();
        let pool =
            Arc::new(pool.map_err(|error| Error::new(format!("cannot start threads: {error}")))?);
        let resources = Resources { pool, wake, cache_tiles: settings.cache_tiles, ram_bytes };
        if settings.shows(Overlay::Cameras) {
            scene.show_cameras(true);
        }
        let (assets, up, history) = (BTreeMap::new(), settings.up, settings.store_history.clone());
        let (gpu, environment) = (gpu.clone(), settings.environment.clone());
        let shows_probes = settings.shows(Overlay::Probes);
        let mut world =
            Self { gpu, resources, history, scene, assets, up, environment, shows_probes };
        world.open_files();
        Ok(world)
    }

    /// The environment map, or the folder of its cubes.
    pub fn sky_file(&self) -> Option<&PathBuf> {
        let listed = self.scene.objects.iter().find(|object| object.is_sky && object.is_visible);
        self.environment
            .as_ref()
            .or(self.scene.environment.map.as_ref())
            .or(listed.map(|it| &it.path))
    }

    /// The files that the scene names, each with what it is taken for and whether it is needed now.
    fn files(&self) -> BTreeMap<PathBuf, (LoadAs, bool)> {
        let Scene { objects, lamps, indirect, occlusion, probes, .. } = &self.scene;
        let is_shown = |path: &PathBuf| {
            objects.iter().any(|it| it.is_visible && !it.is_sky && it.path == *path)
        };
        let kernels = indirect.kernel.iter().chain(&occlusion.kernel);
        let extras = objects.iter().flat_map(Object::extras).chain(kernels).chain(probes);
        let lightmaps =
            objects.iter().filter_map(|it| Some((it.lightmap.as_ref()?, it.is_visible)));
        let uses = (objects.iter().map(|it| (&it.path, it.load_as(), it.is_visible)))
            .chain(extras.map(|path| (path, LoadAs::Any, true)))
            .chain(lightmaps.map(|(path, is_needed)| {
                (path, LoadAs::Lightmap { is_shown: is_shown(path) }, is_needed)
            }))
            .chain(self.sky_file().map(|it| (it, LoadAs::Sky { is_shown: is_shown(it) }, true)))
            .chain(lamps.iter().map(|lamp| (&lamp.path, LoadAs::Lamp, true)));
        let mut files = BTreeMap::new();
        for (path, load_as, is_needed) in uses {
            let known = files.entry(path.clone()).or_insert((load_as, is_needed));
            *known = (if load_as == LoadAs::Any { known.0 } else { load_as }, known.1 || is_needed);
        }
        files
    }

    /// Starts to load the files that the picture needs, and closes those that the scene does not name.
    pub fn open_files(&mut self) {
        let files = self.files();
        self.assets.retain(|path, asset| files.get(path).is_some_and(|it| it.0 == asset.load_as));
        for (path, (load_as, _)) in files.into_iter().filter(|(_, (_, is_needed))| *is_needed) {
            self.assets.entry(path.clone()).or_insert_with(|| Asset {
                pattern: None,
                load_as,
                first_white: None,
                model: None,
                stream: None,
                tileset: None,
                warnings: Vec::new(),
                inputs: Vec::new(),
                misfit: None,
                is_news: false,
                failure: None,
                follower: Follower::start(
                    self.gpu.clone(),
                    path.clone(),
                    load_as,
                    Arc::clone(&self.resources.wake),
                ),
            });
        }
    }

    /// Waits for the first version of every file.
    pub fn load_all(&mut self) -> Result<()> {
        for asset in self.assets.values_mut() {
            let version = asset.follower.wait()?;
            asset.accept(Ok(version), &self.gpu, &self.resources, self.history.as_deref());
        }
        Ok(())
    }

    /// Starts to derive what `settings` show of the visible models. Returns how many such tasks
    /// are under way.
    pub fn derive(&self, settings: &Settings) -> usize {
        let derive = |object: &Placed| {
            object.model.derive(&self.gpu, settings, &self.resources.wake);
            object.model.derivations()
        };
        self.placed(settings.debug).iter().map(derive).sum()
    }

    /// The same, and waits for it.
    pub fn derive_all(&self, settings: &Settings) -> Result<()> {
        self.derive(settings);
        self.placed(settings.debug).iter().for_each(|object| object.model.wait_for_derivations());
        self.assets.values().find_map(Asset::error).cloned().map_or(Ok(()), Err)
    }

    /// Takes in the versions that have been loaded since the last call.
    pub fn receive(&mut self) -> Option<Change> {
        let mut change = None;
        for asset in self.assets.values_mut() {
            while let Some(version) = asset.follower.next() {
                change = change.max(Some(asset.accept(
                    version,
                    &self.gpu,
                    &self.resources,
                    self.history.as_deref(),
                )));
            }
        }
        change
    }

    /// The last good version of a lamp's file.
    pub fn pattern(&self, lamp: &Lamp) -> Option<&Arc<Pattern>> {
        self.assets.get(&lamp.path)?.pattern.as_ref()
    }

    pub fn model(&self, path: &Path) -> Option<&Model> {
        self.assets.get(path)?.model.as_ref()
    }

    pub fn streams(&self) -> impl Iterator<Item = &Stream> {
        self.assets.values().filter_map(|asset| asset.stream.as_ref())
    }

    pub fn streams_mut(&mut self) -> impl Iterator<Item = &mut Stream> {
        self.assets.values_mut().filter_map(|asset| asset.stream.as_mut())
    }

    pub fn tilesets(&self) -> impl Iterator<Item = &TileStream> {
        self.assets.values().filter_map(|asset| asset.tileset.as_ref())
    }

    /// Each tileset, with how `view` sees the objects that show it.
    pub fn tilesets_in(
        &mut self,
        view: &View,
    ) -> impl Iterator<Item = (&mut TileStream, Vec<Sight>)> {
        let sights = |path: &PathBuf| {
            let objects = self.scene.objects.iter().filter(|it| it.is_visible && it.path == *path);
            objects.map(|object| view.sight(self.world_from_file(object))).collect::<Vec<_>>()
        };
        let assets = self.assets.iter().filter(|(_, asset)| asset.tileset.is_some());
        let sights: Vec<_> = assets.map(|(path, _)| sights(path)).collect();
        self.assets.values_mut().filter_map(|asset| asset.tileset.as_mut()).zip(sights)
    }

    /// Each with its file in front.
    pub fn warnings(&self, settings: &Settings) -> Vec<String> {
        let of_asset = |(path, asset): (&PathBuf, &Asset)| {
            let named = |warning| format!("{}: {warning}", paths::shown(path).display());
            let mut batches = asset.model.iter().flat_map(|model| &model.batches);
            let lacks_wires = settings.shows(Overlay::Wireframe)
                && asset.model.as_ref().is_some_and(|model| model.cloud.is_none())
                && batches.any(|batch| !render::fits_wireframe(&self.gpu, &batch.geometry));
            let of_wires = lacks_wires.then_some("it has too many vertices for a wireframe");
            let of_tiles = asset.tileset.iter().flat_map(|tileset| &tileset.warnings);
            let warnings =
                asset.warnings.iter().chain(of_tiles).map(String::as_str).chain(of_wires);
            warnings.map(named).collect::<Vec<_>>()
        };
        let of_coats = self.scene.objects.iter().filter_map(|it| measured::warning(self, it));
        self.assets
            .iter()
            .flat_map(of_asset)
            .chain(of_coats)
            .chain(measured::hand_light::warning(self, settings))
            .chain(Baked::of(self).warnings())
            .collect()
    }

    /// A warning for each store whose levelling no longer fits.
    pub fn misfits(&self) -> impl Iterator<Item = String> {
        self.assets.iter().filter_map(|(path, asset)| {
            let (path, misfit) = (paths::shown(path).display(), asset.misfit.as_ref()?);
            Some(format!("{path}: {misfit}; to solve again, run `{}`", misfit.command))
        })
    }

    /// From the coordinates in an object's file. The viewer's own props are upright already.
    pub fn world_from_file(&self, object: &Object) -> DMat4 {
        let is_prop = object.is_booth
            || object.is_lighting()
            || self.model(&object.path).is_some_and(|model| model.measured.is_some());
        let up = self.up.filter(|_| !is_prop).unwrap_or(object.up);
        object.transform.unwrap_or_default() * DMat4::from_mat3(up.rotation() * object.baked_turn)
    }

    /// Of all that is visible, with the cameras.
    pub fn bounds(&self, debug: Option<DebugView>) -> Option<Bounds> {
        let of_cameras = frusta::bounds(&frusta::placed(self, debug));
        bounds(&self.placed(debug)).into_iter().chain(of_cameras).reduce(Bounds::union)
    }

    /// The first view: the one asked for, or from inside a room, or else of everything.
    pub fn home(&self, settings: &Settings, aspect: f64) -> Camera {
        let of_scene = self.scene.camera.filter(|_| settings.debug != Some(DebugView::Masks));
        if let Some(viewpoint) = settings.camera.or(of_scene) {
            return viewpoint.into();
        }
        let placed = self.placed(settings.debug);
        let Some(all) = self.bounds(settings.debug) else { return Camera::default() };
        let models = bounds(&placed);
        let is_room =
            |it: &&Placed| !it.is_flat && it.model.is_interior && Some(it.bounds) == models;
        if let Some(room) = placed.iter().find(is_room) {
            return Camera::inside(&room.bounds);
        }
        let is_upright_plane = all.size().z <= 0.01 * all.size().max_element();
        let is_level = all.size().y <= 0.1 * all.size().max_element();
        let mut camera = Camera::default();
        if !is_upright_plane {
            (camera.yaw, camera.pitch, camera.fov) =
                (0.5, if is_level { -0.7 } else { -0.3 }, 35.0);
        }
        camera.frame(&all, aspect);
        camera
    }

    /// In stops.
    pub fn exposure(&self, settings: &Settings) -> f32 {
        settings.exposure.unwrap_or_else(|| Baked::of(self).exposure(settings.debug))
    }

    pub fn statistics(&self, camera: &Camera, settings: &Settings) -> Statistics {
        let mut statistics = Statistics {
            adapter: self.gpu.adapter.get_info().name,
            camera: camera.viewpoint(),
            exposure: self.exposure(settings),
            triangles: self.placed(None).iter().map(|placed| placed.model.triangle_count()).sum(),
            cameras: frusta::placed(self, None).len(),
            seam_edges: (self.placed(None).iter())
                .filter_map(|placed| Some(placed.model.seams.get()?.count()))
                .sum(),
            ..Statistics::default()
        };
        self.streams().for_each(|stream| stream.add_statistics(&mut statistics));
        self.tilesets()
            .for_each(|it| it.add_statistics(statistics.tileset.get_or_insert_default()));
        let transfers = self.placed(None).into_iter().filter_map(|it| it.model.transfer.as_ref());
        transfers.for_each(|transfer| transfer.add_statistics(&mut statistics));
        statistics
    }
}
