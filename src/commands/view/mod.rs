//! `bakehouse view`: outputs or a pipeline's scene, in a window or as a picture.

mod editor;
mod history;
mod pipeline;
mod watcher;

use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::sync::Arc;

use bakehouse_assets::image::encode_png;
use bakehouse_assets::{Files, paths};
use bakehouse_formats::vt::Store;
use bakehouse_tool::{Baker, Context, Error, Help, OutputKind, Recipe, Report, Result, Tool};
use bakehouse_viewer::{Event, Remote, Scene, Settings, Statistics};
use serde_json::{Value, json};

pub use editor::Editor;
use history::Pipelines;
use pipeline::PipelineFile;
pub use watcher::beside_watcher;

use super::bake::{self, BakeJob};
use crate::console::Console;
use crate::interrupt;

#[derive(Clone, clap::Args)]
#[command(after_help = format!("Examples:\n  {}", Screenshot::HELP.examples.join("\n  ")))]
pub struct Args {
    #[arg(help = Screenshot::HELP.input, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// The pipeline file, or its folder [default: pipeline.yaml]
    #[arg(long, short, value_name = "FILE", conflicts_with = "files")]
    file: Option<PathBuf>,
    /// Take the variables of this profile
    #[arg(long, value_name = "NAME")]
    profile: Option<String>,
    #[arg(long, help = Screenshot::HELP.output, value_name = "OUT.png")]
    screenshot: Option<PathBuf>,
    /// Name the image and the pixel that show at this point of the screenshot
    #[arg(long, value_name = "X,Y", value_parser = parse_point, requires = "screenshot")]
    pick: Option<[u32; 2]>,
    /// Measure the distance between the surfaces that show at two points of the screenshot
    #[arg(long, value_name = "X,Y,X,Y", value_parser = parse_points, requires = "screenshot")]
    measure: Option<[[u32; 2]; 2]>,
    #[command(flatten)]
    editor: Editor,
    #[command(flatten)]
    settings: Settings,
}

impl Args {
    /// `None` if files were named in its place.
    fn pipeline(&self) -> Option<&Path> {
        match &self.files[..] {
            [] => Some(self.file.as_deref().unwrap_or(Path::new(bakehouse_pipeline::FILE_NAME))),
            [only] if pipeline::is_named_by(only) => Some(only),
            _ => None,
        }
    }

    fn unused(&self) -> Option<&'static str> {
        let is_unused = self.profile.is_some() && self.pipeline().is_none();
        is_unused.then_some("`profile` does nothing without a pipeline")
    }

    fn pipeline_file(&self, path: &Path) -> PipelineFile {
        PipelineFile { path: path.to_owned(), profile: self.profile.clone() }
    }

    fn settings(&self) -> Settings {
        let mut settings = self.settings.clone();
        let shown = self.pipeline().map(|file| self.pipeline_file(file));
        (settings.pick, settings.measure) = (self.pick, self.measure);
        settings.store_history = Some(Arc::new(Pipelines(shown)));
        settings
    }

    fn scene(&self) -> Result<Scene> {
        match self.pipeline() {
            Some(file) => self.pipeline_file(file).scene(),
            None => {
                for file in &self.files {
                    file.metadata().map_err(|error| Error::io("read", file, &error))?;
                }
                Ok(Scene::of_files(self.files.iter().cloned()))
            }
        }
    }
}

fn parse_point(text: &str) -> Result<[u32; 2], &'static str> {
    let point = text
        .split_once(',')
        .and_then(|(x, y)| Some([x.trim().parse().ok()?, y.trim().parse().ok()?]));
    point.ok_or("expected a column and a row, as in 640,360")
}

fn parse_points(text: &str) -> Result<[[u32; 2]; 2], &'static str> {
    let points = text.match_indices(',').nth(1).and_then(|(at, _)| {
        Some([parse_point(&text[..at]).ok()?, parse_point(&text[at + 1..]).ok()?])
    });
    points.ok_or("expected a column and a row for each of two points, as in 400,360,800,360")
}

pub fn run(args: &Args, console: &Console) -> Result<ExitCode> {
    if let Some(output) = args.screenshot.clone() {
        let (baker, recipe) = (Baker::of::<Screenshot>(), Recipe::new::<Screenshot>(args.clone()));
        let input = args.pipeline().unwrap_or_else(|| &args.files[0]).to_owned();
        return bake::run(&BakeJob { baker, recipe, input, output }, console);
    }
    args.unused().into_iter().for_each(|warning| console.warn(warning));
    let has_nothing = args.files.is_empty()
        && args.file.is_none()
        && args.pipeline().is_some_and(|file| !file.exists());
    let scene = if has_nothing { Scene::default() } else { args.scene()? };
    let window = pipeline::window()?;
    let remote = window.remote();
    if let Some(file) = args.pipeline() {
        let remote = remote.clone();
        args.pipeline_file(file).on_change(move |pipeline_file| remote.show(pipeline_file.scene()));
    }
    let closer = remote.clone();
    interrupt::catch(move || closer.close())?;
    window.run(scene, &args.settings(), |event| {
        answer(&event, &args.editor, &remote, console);
        to_json(event).inspect(|line| console.json(line));
    })?;
    Ok(ExitCode::SUCCESS)
}

/// Tells the terminal of an event, and does what it asks for.
fn answer(event: &Event, editor: &Editor, window: &Remote, console: &Console) {
    match event {
        Event::Warning(warning) => console.warn(warning),
        Event::Picked(picked) => console.status(&picked.to_string()),
        Event::PickedCamera(photo) => console.status(&format!("the camera of {photo}")),
        Event::Measured(measured) => console.status(&format!("distance {measured}")),
        Event::Edit(photo) => {
            console.status(&format!("opening {}", paths::shown(photo).display()));
            editor.open(photo, window);
        }
        Event::Error(error) => console.error(error),
        _ => {}
    }
}

fn to_json(event: Event) -> Option<Value> {
    Some(match event {
        Event::FirstPicture(statistics) => with(json!({ "event": "first_picture" }), &statistics),
        Event::Settled(statistics) => with(json!({ "event": "settled" }), &statistics),
        Event::Generation { path, generation, statistics } => {
            let path = shown(&path);
            with(
                json!({ "event": "generation", "path": path, "generation": generation }),
                &statistics,
            )
        }
        Event::Picked(picked) => json!({ "event": "picked", "picked": picked }),
        Event::PickedCamera(photo) => json!({ "event": "picked_camera", "picked_camera": photo }),
        Event::Measured(measured) => json!({ "event": "measured", "measured": measured }),
        Event::Edit(photo) => json!({ "event": "edit", "path": shown(&photo) }),
        Event::Error(error) => json!({ "event": "error", "error": error.to_string() }),
        _ => return None,
    })
}

fn shown(path: &Path) -> String {
    paths::shown(path).to_string_lossy().into_owned()
}

fn with(mut object: Value, statistics: &Statistics) -> Value {
    if let (Some(object), Value::Object(more)) = (object.as_object_mut(), json!(statistics)) {
        object.extend(more);
    }
    object
}

/// Written as a tool for the sake of atomic output that never replaces an input.
struct Screenshot;

impl Tool for Screenshot {
    const NAME: &'static str = "view";
    const VERSION: u32 = 1;
    const OUTPUT: OutputKind = OutputKind::File;
    const EXTENSIONS: &'static [&'static str] = &["png"];
    const HELP: Help = Help {
        about: "",
        input: "Virtual textures, tilesets, transfers, lighting, meshes, cameras, images or folders of images [default: the pipeline's scene]",
        output: "Write a picture and open no window",
        examples: &[
            "bakehouse view",
            "bakehouse view baked/chapel.vt --debug tiles",
            "bakehouse view survey.obj sparse/0 --up z --debug photos --show seams",
            "bakehouse view scans/chapel.obj --screenshot chapel.png --size 1920x1080",
        ],
    };
    type Options = Args;

    fn bake(_: &Path, args: &Args, context: &Context) -> Result<Report> {
        let output = context.output();
        args.unused().into_iter().for_each(|warning| context.warn(warning));
        let shot = bakehouse_viewer::screenshot(args.scene()?, &args.settings())?;
        for input in &shot.inputs {
            context.locate(input)?;
            if Store::open(input).is_ok_and(|store| store.may_be_source(output)) {
                let error = Error::new("the output would overwrite an input of the store");
                return Err(error.in_file(output).with_help("choose another name"));
            }
        }
        shot.warnings.into_iter().for_each(|warning| context.warn(warning));
        let mut png = Vec::new();
        encode_png(&shot.image, &mut png)?;
        context.write(output, &png)?;
        let size = shot.image.size;
        let mut data = with(
            json!({ "width": size.width, "height": size.height, "parts": shot.parts }),
            &shot.statistics,
        );
        let mut summary = format!("{size}, drawn by {}", shot.statistics.adapter);
        if let Some([x, y]) = args.pick {
            let camera = shot.picked_camera.as_ref().map(|photo| format!("the camera of {photo}"));
            let found = camera.or(shot.picked.as_ref().map(ToString::to_string));
            let found = found.as_deref().unwrap_or("no texture");
            summary += &format!("; {x},{y} shows {found}");
            data["picked"] = json!(shot.picked);
            data["picked_file"] = json!(shot.picked_file.as_deref().map(shown));
            data["picked_position"] = json!(shot.picked_position);
            data["picked_camera"] = json!(shot.picked_camera);
        }
        if args.measure.is_some() {
            summary.extend(shot.measured.map(|measured| format!("; distance {measured}")));
            data["measured"] = json!(shot.measured);
        }
        Ok(Report::new(summary, data))
    }
}
