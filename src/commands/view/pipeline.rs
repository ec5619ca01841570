//! What the viewer shows of a pipeline: its scene, and the progress of a watcher.

use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::time::{Duration, Instant};

use bakehouse_assets::paths;
use bakehouse_pipeline::{Event, FILE_NAME, JobReport, Status, Stop, Summary};
use bakehouse_tool::{Error, Result};
use bakehouse_viewer::{BuildStatus, Remote, Scene, Settings, Window};

use crate::commands::narrator::tally;
use crate::commands::step_tools;
use crate::console::Console;

const FILE_POLL: Duration = Duration::from_millis(250);
/// Each report of progress costs a frame.
const PROGRESS_PERIOD: Duration = Duration::from_millis(200);

/// Whether `path` is a pipeline file, or a folder with one.
pub fn is_named_by(path: &Path) -> bool {
    matches!(paths::extension(path).as_str(), "yaml" | "yml") || path.join(FILE_NAME).is_file()
}

/// A window that reads a dropped pipeline as `view` would. `--profile` does not apply to it.
pub fn window() -> Result<Window> {
    let read = |path: &Path| PipelineFile { path: path.to_owned(), profile: None }.scene();
    Ok(Window::new()?.with_pipelines(move |path| is_named_by(path).then(|| read(path))))
}

/// A pipeline file or its folder, and the profile to read it with.
#[derive(Clone)]
pub struct PipelineFile {
    pub path: PathBuf,
    pub profile: Option<String>,
}

impl PipelineFile {
    fn file(&self) -> PathBuf {
        if self.path.is_dir() { self.path.join(FILE_NAME) } else { self.path.clone() }
    }

    /// The `scene:`, with the pipeline's outputs if that names no objects.
    pub fn scene(&self) -> Result<Scene> {
        let scene = self.written_scene()?;
        if !scene.is_empty() {
            return Ok(scene);
        }
        let plan = self.dry_run();
        plan.error.clone().map_or_else(|| Ok(with_outputs(scene, &plan)), Err)
    }

    fn written_scene(&self) -> Result<Scene> {
        let file = self.file();
        Scene::of_text(&bakehouse_pipeline::scene_text(&file, self.profile.as_deref())?, &file)
    }

    fn dry_run(&self) -> Summary {
        let mut settings = bakehouse_pipeline::Settings::default();
        (settings.dry_run, settings.profile) = (true, self.profile.clone());
        bakehouse_pipeline::build(&self.path, &step_tools(), &settings, &Stop::default(), drop)
    }

    /// Calls `changed`, on a thread of its own, whenever the file has other content.
    pub fn on_change(self, changed: impl Fn(&Self) + Send + 'static) {
        let file = self.file();
        let mut seen = bakehouse_assets::file_system::read(&file).ok();
        std::thread::spawn(move || {
            loop {
                std::thread::sleep(FILE_POLL);
                let now = bakehouse_assets::file_system::read(&file).ok();
                if now != seen {
                    seen = now;
                    changed(&self);
                }
            }
        });
    }
}

fn with_outputs(scene: Scene, summary: &Summary) -> Scene {
    scene.or_objects_of(Scene::of_outputs(
        summary.jobs.iter().map(|report| report.job.output.clone()),
    ))
}

/// Runs `watcher` on another thread, and a window on this one. When either ends, both do.
pub fn beside_watcher(
    pipeline_file: PipelineFile,
    settings: &Settings,
    console: &Console,
    stop: &Stop,
    watcher: impl FnOnce(&mut dyn FnMut(&Event)) -> Result<ExitCode> + Send,
) -> Result<ExitCode> {
    let window = window()?;
    let remote = window.remote();
    let mut progress = Progress {
        remote: remote.clone(),
        status: BuildStatus::default(),
        reported_at: Instant::now(),
    };
    progress.update(&Event::BuildStarted);
    let first = pipeline_file.scene();
    let show = move |pipeline_file: &PipelineFile, scene: Result<Scene>| {
        // A broken pipeline is for the watcher to report.
        if scene.is_ok() || pipeline_file.dry_run().error.is_none() {
            remote.show(scene);
        }
    };
    show(&pipeline_file, first.clone());
    pipeline_file
        .clone()
        .on_change(move |pipeline_file| show(pipeline_file, pipeline_file.scene()));

    std::thread::scope(|scope| {
        let watching = scope.spawn(move || {
            let ended = watcher(&mut |event| {
                progress.update(event);
                // A pattern may have found new outputs.
                if let Event::BuildFinished(summary) = event
                    && summary.error.is_none()
                    && let Ok(scene) = pipeline_file.written_scene()
                {
                    progress.remote.show(Ok(with_outputs(scene, summary)));
                }
            });
            progress.remote.close();
            ended
        });
        let shown =
            window.run(first.unwrap_or_default(), settings, |event| super::tell(&event, console));
        stop.request();
        let watched = watching.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic));
        shown.and(watched)
    })
}

/// Keeps the panel up to date with a watcher's events.
struct Progress {
    remote: Remote,
    status: BuildStatus,
    reported_at: Instant,
}

impl Progress {
    fn update(&mut self, event: &Event) {
        let status = &mut self.status;
        match event {
            Event::BuildStarted => status.is_building = true,
            Event::Progress { job, done, total }
                if self.reported_at.elapsed() >= PROGRESS_PERIOD =>
            {
                let bar = (job.to_string(), *done as f32 / (*total).max(1) as f32);
                match status.running.iter_mut().find(|(name, _)| *name == bar.0) {
                    Some(running) => *running = bar,
                    None => status.running.push(bar),
                }
            }
            Event::JobStopped(job) | Event::JobFinished(JobReport { job, .. }) => {
                status.running.retain(|(name, _)| *name != job.to_string());
            }
            Event::BuildFinished(summary) => {
                let failed = summary.jobs.iter().filter(|report| report.status == Status::Failed);
                let errors = failed.filter_map(|report| {
                    let error = report.error.as_ref()?;
                    Some(
                        error
                            .help()
                            .into_iter()
                            .fold(Error::new(format!("{}: {error}", report.job)), Error::with_help),
                    )
                });
                *status = BuildStatus::default();
                status.summary = tally(summary, false);
                status.errors = summary.error.iter().cloned().chain(errors).collect();
            }
            _ => return,
        }
        self.reported_at = Instant::now();
        self.remote.report(status.clone());
    }
}
