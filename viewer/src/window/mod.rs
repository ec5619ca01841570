//! The interactive viewer. It draws only when something has changed, and otherwise sleeps.

mod actions;
mod annotations;
mod announcer;
mod controls;
mod display;
mod labels;
mod panel;
mod session;
mod swapchain;

use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Instant;

use bakehouse_assets::{Error, Result};
use winit::application::ApplicationHandler;
use winit::event::WindowEvent;
use winit::event_loop::{ActiveEventLoop, ControlFlow, EventLoop, EventLoopProxy};

use display::Display;
use panel::{Panel, relighting};
use session::Session;

use crate::scene::Object;
use crate::{Measurement, Picked, Scene, Settings, Statistics};

/// What a pipeline is doing, for the panel.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct BuildStatus {
    /// Whether a build is under way. Files that have never loaded are then no error yet.
    pub is_building: bool,
    /// The running jobs, each with how far it is from 0 to 1.
    pub running: Vec<(String, f32)>,
    /// How the last build went, in a line.
    pub summary: String,
    /// The errors that still stand.
    pub errors: Vec<Error>,
    /// The real paths of the stores that the pipeline can bake again on an [`Event::Relevel`].
    #[doc(hidden)]
    pub outputs: Vec<PathBuf>,
}

/// Something that happened in a window.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Event {
    /// The scene has been drawn for the first time, from the coarsest tiles.
    FirstPicture(Statistics),
    /// The picture is on screen in full detail, and the viewer sleeps.
    Settled(Statistics),
    /// All the visible tiles of a generation are on the GPU, and no stale one is left.
    Generation {
        /// The store, or the tileset.
        path: PathBuf,
        /// The number of the generation. Those of a tileset are counted from its opening.
        generation: u64,
        /// The state of the viewer.
        statistics: Statistics,
    },
    /// A click has landed on a texture.
    Picked(Picked),
    /// A click has landed on the camera of this photo.
    PickedCamera(String),
    /// A second click has ended a line.
    Measured(Measurement),
    /// The user asks to open this image, an absolute path, in an editor. That is up to the sink.
    Edit(PathBuf),
    /// The user asks to level the seams of these stores again.
    #[doc(hidden)]
    Relevel(Vec<PathBuf>),
    /// A file is odd, and is shown all the same.
    Warning(String),
    /// A file cannot be shown. Its last good version stays on screen.
    Error(Error),
}

#[allow(clippy::large_enum_variant, reason = "messages are rare")]
enum Message {
    Wake,
    Scene(Result<Scene>),
    Build(BuildStatus),
    EditorFailed(Error),
    Close,
}

/// Steers a window from any thread. Once that has closed, it does nothing.
#[derive(Clone)]
pub struct Remote(Arc<Mutex<EventLoopProxy<Message>>>);

impl Remote {
    /// Shows another scene, or why there is none. Files that both scenes name stay loaded.
    pub fn show(&self, scene: Result<Scene>) {
        self.send(Message::Scene(scene));
    }

    /// Shows a pipeline's progress in the panel.
    pub fn report(&self, status: BuildStatus) {
        self.send(Message::Build(status));
    }

    /// Shows why an [`Event::Edit`] came to nothing.
    #[doc(hidden)]
    pub fn report_editor(&self, error: Error) {
        self.send(Message::EditorFailed(error));
    }

    /// Closes the window.
    pub fn close(&self) {
        self.send(Message::Close);
    }

    fn send(&self, message: Message) {
        let _ = self.0.lock().unwrap_or_else(PoisonError::into_inner).send_event(message);
    }
}

/// A window that is yet to open. A process can have one, on its main thread.
pub struct Window {
    event_loop: EventLoop<Message>,
    read_pipeline: Option<Box<ReadPipeline>>,
}

type ReadPipeline = dyn Fn(&Path) -> Option<Result<Scene>>;

impl Window {
    /// Fails if there is no display.
    pub fn new() -> Result<Self> {
        let event_loop = EventLoop::with_user_event().build().map_err(|error| {
            // winit's message starts with a location in its own source code.
            let text = error.to_string();
            cannot_open(text.rsplit(": ").next().unwrap_or_default())
                .with_help("`bakehouse view --screenshot OUT.png` needs no display")
        })?;
        Ok(Self { event_loop, read_pipeline: None })
    }

    /// Lets a pipeline be dropped on the window. `read` gives its scene, or `None` for a path that is
    /// no pipeline.
    #[must_use]
    pub fn with_pipelines(self, read: impl Fn(&Path) -> Option<Result<Scene>> + 'static) -> Self {
        Self { read_pipeline: Some(Box::new(read)), ..self }
    }

    /// A way to steer it.
    pub fn remote(&self) -> Remote {
        Remote(Arc::new(Mutex::new(self.event_loop.create_proxy())))
    }

    /// Shows `scene` until the window is closed.
    pub fn run(self, scene: Scene, settings: &Settings, mut sink: impl FnMut(Event)) -> Result<()> {
        let mut app = App {
            remote: self.remote(),
            scene,
            settings,
            read_pipeline: self.read_pipeline.as_deref(),
            sink: &mut sink,
            open: None,
            failure: None,
        };
        self.event_loop
            .run_app(&mut app)
            .map_err(|error| Error::new(format!("the window failed: {error}")))?;
        app.failure.map_or(Ok(()), Err)
    }
}

struct App<'a> {
    remote: Remote,
    /// The last scene that came from outside.
    scene: Scene,
    settings: &'a Settings,
    read_pipeline: Option<&'a ReadPipeline>,
    sink: &'a mut dyn FnMut(Event),
    open: Option<Open>,
    failure: Option<Error>,
}

struct Open {
    session: Session,
    panel: Panel,
    display: Display,
    dropped: Vec<PathBuf>,
}

impl App<'_> {
    fn open(&self, event_loop: &ActiveEventLoop) -> Result<Open> {
        let display = Display::new(event_loop, self.settings.size)?;
        let remote = self.remote.clone();
        let wake = Arc::new(move || remote.send(Message::Wake));
        let session = Session::new(&display.gpu, self.scene.clone(), self.settings.clone(), wake)?;
        Ok(Open { session, panel: Panel::default(), display, dropped: Vec::new() })
    }

    fn stop_on(&mut self, result: Result<()>, event_loop: &ActiveEventLoop) {
        if let Err(error) = result {
            self.failure.get_or_insert(error);
            event_loop.exit();
        }
    }
}

impl ApplicationHandler<Message> for App<'_> {
    fn resumed(&mut self, event_loop: &ActiveEventLoop) {
        if self.open.is_none() {
            let opened = self.open(event_loop).map(|open| self.open = Some(open));
            self.stop_on(opened, event_loop);
        }
    }

    fn user_event(&mut self, event_loop: &ActiveEventLoop, message: Message) {
        let Some(Open { session, display, .. }) = &mut self.open else { return };
        match message {
            Message::Wake => return,
            Message::Close => event_loop.exit(),
            Message::Build(status) => session.report(status),
            Message::EditorFailed(error) => session.editor_error = Some(error),
            Message::Scene(Err(error)) => session.scene_error = Some(error),
            Message::Scene(Ok(scene)) => {
                session.scene_error = None;
                if scene != self.scene {
                    session.show(scene.clone(), scene.camera != self.scene.camera);
                    self.scene = scene;
                }
            }
        }
        display.request_redraw();
    }

    fn window_event(
        &mut self,
        event_loop: &ActiveEventLoop,
        _: winit::window::WindowId,
        event: WindowEvent,
    ) {
        let Some(Open { session, panel, display, dropped }) = &mut self.open else { return };
        match event {
            WindowEvent::CloseRequested | WindowEvent::Destroyed => event_loop.exit(),
            WindowEvent::RedrawRequested => {
                let drawn = display.frame(session, panel);
                self.stop_on(drawn, event_loop);
            }
            event => {
                if let WindowEvent::DroppedFile(path) = &event {
                    dropped.push(path.clone());
                }
                display.handle(&event);
            }
        }
    }

    fn about_to_wait(&mut self, event_loop: &ActiveEventLoop) {
        let Some(Open { session, display, dropped, .. }) = &mut self.open else { return };
        if dropped.iter().all(|file| Object::new(file.clone()).is_lighting()) {
            dropped.drain(..).for_each(|file| relighting::add(session, file));
        } else {
            match dropped_scene(std::mem::take(dropped), self.read_pipeline) {
                Ok(scene) => session.show(scene, true),
                Err(error) => session.scene_error = Some(error),
            }
        }
        let mut has_events = false;
        let stepped = session.step(&mut |event| {
            has_events = true;
            (self.sink)(event);
        });
        let is_due = display.repaint_at.is_some_and(|time| time <= Instant::now());
        if has_events || is_due || session.needs_drawing() {
            display.request_redraw();
        }
        let next = [session.next_step(), display.repaint_at].into_iter().flatten().min();
        event_loop.set_control_flow(next.map_or(ControlFlow::Wait, ControlFlow::WaitUntil));
        self.stop_on(stepped, event_loop);
    }

    fn exiting(&mut self, _: &ActiveEventLoop) {
        // The surface must be dropped while the connection to the display is still open.
        self.open = None;
    }
}

fn cannot_open(cause: impl std::fmt::Display) -> Error {
    Error::new(format!("cannot open a window: {cause}"))
}

/// Files that were dropped together, or the scene of a pipeline file.
fn dropped_scene(files: Vec<PathBuf>, read_pipeline: Option<&ReadPipeline>) -> Result<Scene> {
    match files.iter().find_map(|file| Some((file, read_pipeline?(file)?))) {
        Some((file, Ok(scene))) if scene.is_empty() => {
            Err(Error::new("it has no scene, and no output to show").in_file(file))
        }
        Some((_, scene)) => scene,
        None => Ok(Scene::of_files(files)),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_dropped_pipeline_gives_its_scene_and_other_files_are_shown_together() {
        let read = |path: &Path| match path.to_str()? {
            "full.yaml" => Some(Ok(Scene::of_files(["baked.vt".into()]))),
            "empty.yaml" => Some(Ok(Scene::default())),
            _ => None,
        };
        let dropped =
            |names: &[&str]| dropped_scene(names.iter().map(PathBuf::from).collect(), Some(&read));
        assert_eq!(dropped(&["a.png", "full.yaml"]), Ok(Scene::of_files(["baked.vt".into()])));
        assert_eq!(dropped(&["a.vt", "b.png"]).unwrap().objects.len(), 2);
        assert!(dropped(&["empty.yaml"]).unwrap_err().cause().contains("no scene"));
    }
}
