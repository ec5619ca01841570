//! `cargo xtask pictures`: the README's pictures, from its own pipelines on the samples.

use std::fs;
use std::path::PathBuf;
use std::process::Command;

use anyhow::{Result, ensure};

use crate::{fixtures, project, setup};

/// The sample of each of the README's pipelines, in their order, and the scene that shows its outputs.
const PICTURES: [(&str, &str); 3] = [
    (
        "scan",
        "scene:
  objects: [file: baked/chapel.vt]
  camera: { position: [0.6, 1.55, 4.2], target: [-0.1, 2.9, -3], fov: 66 }",
    ),
    (
        "prop",
        "scene:
  objects:
    - { file: baked/low.glb, position: [-0.42, 0, 0] }
    - { file: baked/urn.glb, position: [0.42, 0, 0] }
  lights:
    - sun: { direction: [1, -0.8, -0.9], lux: 3.4, color: [1, 0.95, 0.86], shadows: false }
    - sun: { direction: [-1, -0.2, 0.6], lux: 1.6, color: [0.7, 0.82, 1], shadows: false }
  environment: { sky: 0.3, ground: 0.12, background: '#24282e' }
  camera: { position: [0, 1.1, 3.3], target: [0, 0.56, 0], fov: 24 }",
    ),
    (
        "level",
        "scene:
  objects: [file: baked/room.glb]
  lights: []
  environment: { background: [70, 95, 135] }
  camera: { position: [0.9, 1.35, 2.45], target: [-0.45, 1.1, -1], fov: 57, exposure: -6.7 }",
    ),
];

#[derive(clap::Args)]
pub struct Args {
    /// Use this binary, and build none
    #[arg(long, value_name = "FILE")]
    binary: Option<PathBuf>,
    /// Bake in these samples, and generate none. This replaces their pipeline.yaml
    #[arg(long, value_name = "DIR")]
    samples: Option<PathBuf>,
}

pub fn run(args: &Args) -> Result<()> {
    let machine = setup::prepare(&[setup::VIEWER]);
    let bakehouse = match &args.binary {
        Some(binary) => std::path::absolute(binary)?,
        None => project::build_release("bakehouse", machine.features())?,
    };
    let scratch = tempfile::tempdir()?;
    let samples = args.samples.as_deref().unwrap_or(scratch.path());
    if args.samples.is_none() {
        fixtures::samples(samples)?;
    }
    let readme = fs::read_to_string(project::root().join("README.md"))?;
    let pipelines = Vec::from_iter(readme.split("```").filter_map(|it| it.strip_prefix("yaml")));
    ensure!(pipelines.len() == PICTURES.len(), "the README does not have a pipeline for each job");

    for ((name, scene), pipeline) in PICTURES.into_iter().zip(pipelines) {
        let folder = samples.join(name);
        fs::write(folder.join("pipeline.yaml"), pipeline)?;
        fs::write(folder.join("picture.yaml"), scene)?;
        let run = |line: &str| {
            project::run(Command::new(&bakehouse).args(line.split(' ')).current_dir(&folder))
        };
        run("build")?;
        // Drawn at twice the size, as the chapel's fine patterns would alias.
        run("view --file picture.yaml --screenshot picture.png --size 1280x960")?;
        run("texture picture.png -o picture.jpg --content color --size 640 --quality 80")?;
        let picture = project::root().join(format!("docs/images/{name}.jpg"));
        fs::copy(folder.join("picture.jpg"), picture)?;
    }
    Ok(())
}
