//! The work between frames: new versions of files, feedback, streaming, and when to draw.

use std::time::{Duration, Instant};

use bakehouse_assets::image::Size;
use bakehouse_assets::{Error, Result};
use glam::{DVec2, DVec3};

use super::announcer::Announcer;
use super::{BuildStatus, Event};
use crate::assets::Wake;
use crate::camera::Camera;
use crate::gpu::Gpu;
use crate::marks::Marks;
use crate::render::{Renderer, View};
use crate::settings::Overlay;
use crate::tileset::Limits;
use crate::world::{Change, World};
use crate::{Scene, Settings, Statistics};

const RAM_BYTES: usize = 128 << 20;
/// How long the old picture may stay while a new generation loads, so that old and new tiles are
/// not seen side by side.
const HOLD: Duration = Duration::from_millis(500);
/// How long the camera must be still for the exact feedback pass to be worth its cost.
const REST: Duration = Duration::from_millis(80);
const LOOK_AHEAD: Duration = Duration::from_millis(400);
const FEEDBACK_POLL: Duration = Duration::from_millis(2);
/// How many times smaller than the picture a rough feedback pass is.
const ROUGH: u32 = 4;
/// An adapter that takes longer for a frame draws drafts while the camera moves, and skips the
/// frames between uploads.
const SLOW_FRAME: Duration = Duration::from_millis(70);
/// How many times smaller than the picture a draft is.
const DRAFT: u32 = 3;

#[derive(Clone, Copy, PartialEq)]
enum Feedback {
    /// While the camera moves.
    Rough,
    /// From where the camera is heading.
    Ahead,
    Exact,
}

pub struct Session {
    gpu: Gpu,
    pub world: World,
    pub renderer: Renderer,
    pub settings: Settings,
    pub camera: Camera,
    pub scene_error: Option<Error>,
    pub build: Option<BuildStatus>,
    /// Whether the camera is yet to be placed, as objects are still loading.
    pub needs_home: bool,
    pub marks: Marks,
    /// Whether clicks set the ends of a line, and not the marker.
    pub is_measuring: bool,
    /// Why the photo that was last asked for did not open.
    pub editor_error: Option<Error>,
    pub announcer: Announcer,

    moved_at: Instant,
    heading: Option<Camera>,
    due: Option<Feedback>,
    running: Option<Feedback>,
    /// Whether new tiles can change what the feedback pass finds.
    has_cutouts: bool,

    is_picture_stale: bool,
    is_draft: bool,
    has_shown_objects: bool,
    drawing_since: Option<Instant>,
    /// How long the last full frame took, if it was slow.
    slow_frame: Option<Duration>,
    hold_until: Option<Instant>,

    /// How many things that are derived from models the picture still lacks.
    derivations: usize,
    has_told_settled: bool,
}

impl Session {
    pub fn new(gpu: &Gpu, scene: Scene, settings: Settings, wake: Wake) -> Result<Self> {
        Ok(Self {
            gpu: gpu.clone(),
            world: World::new(gpu, scene, &settings, RAM_BYTES, wake)?,
            renderer: Renderer::new(gpu, Size::new(1, 1), if gpu.is_software() { 1 } else { 4 }),
            settings,
            camera: Camera::default(),
            scene_error: None,
            build: None,
            needs_home: true,
            marks: Marks::default(),
            is_measuring: false,
            editor_error: None,
            announcer: Announcer::default(),
            moved_at: Instant::now(),
            heading: None,
            due: None,
            running: None,
            has_cutouts: false,
            is_picture_stale: true,
            is_draft: false,
            has_shown_objects: false,
            drawing_since: None,
            slow_frame: None,
            hold_until: None,
            derivations: 0,
            has_told_settled: false,
        })
    }

    pub fn show(&mut self, scene: Scene, goes_home: bool) {
        (self.world.scene, self.scene_error) = (scene, None);
        if self.settings.shows(Overlay::Cameras) {
            self.world.scene.show_cameras(true);
        }
        self.clear_marks();
        if goes_home {
            (self.needs_home, self.settings.camera) = (true, None);
        }
        self.invalidate();
    }

    /// To be called after any change to the scene or the settings.
    pub fn invalidate(&mut self) {
        self.world.open_files();
        (self.is_picture_stale, self.hold_until, self.due) = (true, None, Some(Feedback::Exact));
    }

    pub fn move_camera(&mut self, camera: Camera) {
        let elapsed = self.moved_at.elapsed().clamp(LOOK_AHEAD / 30, LOOK_AHEAD);
        self.heading =
            Some(camera.extrapolated(&self.camera, LOOK_AHEAD.div_duration_f64(elapsed)));
        (self.camera, self.moved_at, self.needs_home) = (camera, Instant::now(), false);
        (self.is_picture_stale, self.hold_until, self.due) = (true, None, Some(Feedback::Rough));
    }

    pub fn statistics(&self) -> Statistics {
        self.world.statistics(&self.camera, &self.settings)
    }

    pub fn aspect(&self) -> f64 {
        let size = self.renderer.size().as_dvec2();
        size.x / size.y
    }

    pub fn pick(&mut self, screen: DVec2) -> Option<DVec3> {
        let view = View::new(self.camera, self.renderer.size(), &self.settings);
        // A fault of the device shows at the next step.
        self.renderer.pick(&self.world, &view, screen).ok().flatten()
    }

    pub fn report(&mut self, build: BuildStatus) {
        if self.is_building() && !build.is_building {
            // What could not be loaded may be there now, and its old error must not show.
            self.world.assets.retain(|_, asset| asset.model.is_some() || asset.is_loading());
            self.world.open_files();
        }
        self.build = Some(build);
    }

    pub fn is_building(&self) -> bool {
        self.build.as_ref().is_some_and(|build| build.is_building)
    }

    pub fn errors(&self) -> impl Iterator<Item = &Error> {
        let assets =
            self.world.assets.values().filter(|asset| asset.model.is_some() || !self.is_building());
        self.scene_error
            .iter()
            .chain(&self.editor_error)
            .chain(assets.filter_map(|asset| asset.error()))
    }

    pub fn is_loading(&self) -> bool {
        self.world.assets.values().any(|asset| asset.is_loading())
    }

    pub fn is_deriving(&self) -> bool {
        self.derivations > 0
    }

    pub fn needs_drawing(&self) -> bool {
        // The first picture waits for the coarsest tiles, so that it is not a grey model.
        let may_show =
            self.has_shown_objects || self.world.streams().all(|stream| stream.has_root());
        self.is_picture_stale && self.hold_until.is_none() && may_show
    }

    /// Brings the renderer's picture up to date.
    pub fn draw(&mut self, size: Size) {
        if size != self.renderer.size() {
            self.renderer.resize(size);
            self.invalidate();
        }
        if !self.needs_drawing() {
            return;
        }
        let has_objects = self.world.bounds(self.settings.debug).is_some();
        self.derivations = self.world.derive(&self.settings);
        if self.needs_home {
            self.camera = self.world.home(&self.settings, self.aspect());
            self.needs_home = self.is_loading() || !has_objects;
            self.due = Some(Feedback::Exact);
        }
        self.update_tilesets();
        self.is_draft = self.slow_frame.is_some() && self.due == Some(Feedback::Rough);
        self.drawing_since = (!self.is_draft).then(Instant::now);
        let shrink = if self.is_draft { DRAFT } else { 1 };
        let view = View { shrink, ..View::new(self.camera, size, &self.settings) };
        // A fault of the device shows at the next step.
        let _ = self.renderer.draw(&self.world, &view);
        if has_objects && !self.has_shown_objects {
            self.announcer.queue(Event::FirstPicture(self.statistics()));
            self.due = Some(Feedback::Exact);
        }
        self.has_shown_objects |= has_objects;
        (self.is_picture_stale, self.has_told_settled) = (false, false);
    }

    /// Does what can be done without waiting. While a frame is due it does nothing, so that each
    /// frame has one budget of uploads.
    pub fn step(&mut self, tell: &mut dyn FnMut(Event)) -> Result<()> {
        self.announcer.flush(tell);
        if let Some(start) = self.drawing_since.take() {
            self.slow_frame = Some(start.elapsed()).filter(|time| *time > SLOW_FRAME);
        }
        if self.needs_drawing() {
            return Ok(());
        }
        self.receive();
        if self.is_deriving() && self.world.derive(&self.settings) < self.derivations {
            self.invalidate();
        }
        self.collect_feedback();
        self.pump();
        self.start_feedback();

        let is_streamed = (self.has_shown_objects || !self.is_picture_stale)
            && self.due.is_none()
            && self.running.is_none()
            && self.world.streams().all(|stream| stream.is_settled())
            && self.world.tilesets().all(|tileset| tileset.is_settled());
        self.hold_until = self.hold_until.filter(|until| !is_streamed && *until > Instant::now());
        let mut warnings = self.world.warnings(&self.settings);
        // A watcher's own build has warned of these.
        warnings.extend(self.world.misfits().filter(|_| self.build.is_none()));
        self.announcer.faults(self.errors().cloned().collect(), warnings, tell);
        if is_streamed {
            self.is_picture_stale |= self.is_draft;
            self.tell_generations(tell)?;
            if !self.is_picture_stale
                && !self.is_loading()
                && !self.is_deriving()
                && !self.has_told_settled
            {
                self.gpu.finish()?;
                self.has_told_settled = true;
                tell(Event::Settled(self.statistics()));
            }
        }
        self.gpu.check()
    }

    /// When to step again, if nothing wakes the thread before.
    pub fn next_step(&self) -> Option<Instant> {
        let feedback = match (self.running, self.due) {
            (Some(_), _) => Some(Instant::now() + FEEDBACK_POLL),
            (None, Some(_)) => Some((self.moved_at + REST).max(Instant::now() + FEEDBACK_POLL)),
            _ => None,
        };
        let retries = self.world.tilesets().filter_map(|tileset| tileset.retry_at());
        feedback
            .into_iter()
            .chain(self.hold_until)
            .chain(retries)
            .min()
            .filter(|_| !self.needs_drawing())
    }

    fn receive(&mut self) {
        let Some(change) = self.world.receive() else { return };
        self.has_told_settled = false;
        if change == Change::Model {
            (self.is_picture_stale, self.due) = (true, Some(Feedback::Exact));
        }
        if change >= Change::Tiles && self.has_shown_objects && !self.needs_home {
            self.hold_until.get_or_insert(Instant::now() + HOLD);
        }
    }

    /// Returns whether other tiles are to be drawn.
    fn update_tilesets(&mut self) -> bool {
        let view = View::new(self.camera, self.renderer.size(), &self.settings);
        let (limits, mut has_changed) = (Limits::new(&self.settings, true), false);
        for (tileset, sights) in self.world.tilesets_in(&view) {
            has_changed |= tileset.update(&sights, limits);
        }
        has_changed
    }

    fn pump(&mut self) {
        // Until the first picture, the camera is not yet placed.
        let has_other_tiles = self.has_shown_objects && self.update_tilesets();
        let changed =
            self.world.streams_mut().map(|stream| stream.pump()).filter(|has_changed| *has_changed);
        if changed.count() == 0 && !has_other_tiles {
            return;
        }
        // Uploads wait for a submission, and there may be no frame.
        self.gpu.queue.submit([]);
        self.is_picture_stale = true;
        if let Some(time) = self.slow_frame.filter(|_| self.has_shown_objects) {
            self.hold_until.get_or_insert(Instant::now() + time);
        }
        if self.has_cutouts && self.world.streams().all(|stream| stream.is_settled()) {
            self.due.get_or_insert(Feedback::Exact);
        }
    }

    fn collect_feedback(&mut self) {
        let Some(kind) = self.running else { return };
        let _ = self.gpu.device.poll(wgpu::PollType::Poll);
        for stream in self.world.streams_mut() {
            match stream.cache.take_feedback() {
                Some(seen) if kind == Feedback::Ahead => stream.prefetch(&seen.keys),
                Some(seen) => stream.show(&seen.keys),
                None => {}
            }
        }
        if !self.world.streams().any(|stream| stream.cache.awaits_feedback()) {
            self.running = None;
            if let Some(camera) = self.heading.take_if(|_| kind == Feedback::Rough) {
                self.run_feedback(Feedback::Ahead, camera);
            }
        }
    }

    fn start_feedback(&mut self) {
        match self.due {
            _ if self.running.is_some() => {}
            _ if !self.has_shown_objects => self.due = None,
            Some(Feedback::Rough) => {
                self.due = Some(Feedback::Exact);
                self.run_feedback(Feedback::Rough, self.camera);
            }
            Some(kind) if self.moved_at.elapsed() >= REST => {
                self.due = None;
                self.run_feedback(kind, self.camera);
            }
            _ => {}
        }
    }

    fn run_feedback(&mut self, kind: Feedback, camera: Camera) {
        if self.world.streams().next().is_none() {
            return;
        }
        let shrink = if kind == Feedback::Exact { 1 } else { ROUGH };
        let view = View { shrink, ..View::new(camera, self.renderer.size(), &self.settings) };
        self.has_cutouts = self.renderer.feedback(&mut self.world, &view);
        self.running = Some(kind);
    }

    fn tell_generations(&mut self, tell: &mut dyn FnMut(Event)) -> Result<()> {
        let mut generations = Vec::new();
        for (path, asset) in &mut self.world.assets {
            if std::mem::take(&mut asset.is_news) && asset.error().is_none() {
                let of_store = asset.stream.as_ref().map(|stream| stream.store().generation());
                let generation = of_store.or(asset.tileset.as_ref().map(|it| it.generation));
                generations.extend(generation.map(|generation| (path.clone(), generation)));
            }
        }
        for (path, generation) in generations {
            self.gpu.finish()?;
            tell(Event::Generation { path, generation, statistics: self.statistics() });
        }
        Ok(())
    }
}
