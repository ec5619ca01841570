//! `cargo xtask demo`: from a fresh clone to a baked scan on the screen.

use std::io::{self, IsTerminal};
use std::path::PathBuf;
use std::process::Command;
use std::thread;
use std::time::Instant;

use anyhow::{Context, Result};

use crate::fixtures::GENERATOR;
use crate::project;
use crate::setup::{self, Machine};

/// What is saved where there is no display: a name, and flags for `view`.
const PICTURES: [(&str, &[&str]); 5] = [
    ("chapel", &[]),
    ("bounce", &["--debug", "indirect"]),
    // The scan alone is unlit, which a CPU draws eight times as fast.
    ("tiles", &["baked/chapel.vt", "--debug", "tiles"]),
    ("masks", &["--debug", "masks"]),
    ("room", &["--file", "fixtures/room/lit.yaml"]),
];

/// Prints a heading as each phase starts, with the time since the first.
#[derive(Clone, Copy)]
struct Phases(Instant);

impl Phases {
    fn start(self, phase: &str) {
        let seconds = self.0.elapsed().as_secs();
        // On a terminal, this first clears cargo's progress bar from the line.
        let clear = if cfg!(unix) && io::stderr().is_terminal() { "\r\x1b[K" } else { "" };
        eprintln!("{clear}==> {}:{:02} {phase}", seconds / 60, seconds % 60);
    }
}

/// Installs what is missing, and returns the binary. Only the build tools hold up the compiler.
fn install_and_build(phases: Phases) -> Result<PathBuf> {
    phases.start("Checking the system packages");
    let apt = setup::ask_to_install(&[setup::TURBOJPEG, setup::VIEWER]);
    let bakehouse = thread::scope(|scope| {
        if let Some(apt) = &apt {
            phases.start("Installing the build tools, and downloading crates");
            let mut fetch = project::cargo();
            fetch.args(["fetch", "--target", &project::host()?]);
            // If this fails, the build tries again and says why.
            scope.spawn(move || project::succeeds(&mut fetch));
            apt.update();
            apt.install(&setup::missing(&[setup::TURBOJPEG]), &[]);
            let names = setup::missing(&[setup::VIEWER]);
            if !names.is_empty() {
                phases.start("Installing the viewer's libraries in the background");
                scope.spawn(move || apt.install_quietly(&names));
            }
        }
        build_and_generate(phases)
    })?;
    setup::inspect(&[setup::VIEWER]);
    Ok(bakehouse)
}

/// One build makes Bakehouse and the generator, so the crates that they share are compiled once.
/// The generator starts as soon as it is linked, and uses the core that the build's end leaves idle.
fn build_and_generate(phases: Phases) -> Result<PathBuf> {
    phases.start("Compiling Bakehouse, which takes minutes the first time");
    let packages = ["--package", "bakehouse", "--package", GENERATOR];
    let flags = [&packages, Machine::detect().features()].concat();
    thread::scope(|scope| {
        let (mut bakehouse, mut generating) = (None, None);
        project::build_each(&flags, |name, program| {
            if name == GENERATOR {
                phases.start("Generating the scan and the other inputs");
                generating = Some(scope.spawn(|| project::run(Command::new(program).arg("demo"))));
            } else if name == "bakehouse" {
                bakehouse = Some(program);
            }
        })?;
        let generating = generating.context("cargo did not build the generator")?;
        generating.join().expect("running a program does not panic")?;
        bakehouse.context("cargo did not say where it put bakehouse")
    })
}

pub fn run() -> Result<()> {
    let phases = Phases(Instant::now());
    let bakehouse = install_and_build(phases)?;
    let run = |arguments: &[&str]| {
        project::run(Command::new(&bakehouse).args(arguments).current_dir(project::root()))
    };
    phases.start("Baking pipeline.yaml");
    run(&["build"])?;

    let bakehouse = bakehouse.strip_prefix(project::root()).unwrap_or(&bakehouse).display();
    println!(
        "
The results are in {root}:
  baked/chapel.obj     the scan's mesh, with the photos that were chosen from its cameras
  baked/masks/         for each photo, the pixels that the mesh uses
  baked/chapel.vt/     the virtual texture, and the mesh that goes with it
  baked/site/          the chapel as 3D Tiles, with a page to put on any web host
  baked/chapel-ao.ply  the chapel's ambient occlusion
  baked/knot.prt       a sculpture that can be relit, and baked/lighting/ to light it with
  baked/lamps/         each luminaire as a texture and as a diagram
  baked/*-points.ply   blue-noise samples, which cast the shadows of the bounced light
  baked/damask.png     a small texture enlarged four times, for baked/banners.vt
  baked/urn.glb        a scan of 150,000 triangles as 2,000, with its detail and colours in maps
  baked/weave.mlvq     a measured cloth
  baked/room.glb       a room with its light in a lightmap, and in baked/room-probes.json

From that folder, try:
  {bakehouse} serve baked/site
  {bakehouse} info baked/chapel.vt
  {bakehouse} export baked/chapel.vt -o baked/atlas.png --level 3
  {bakehouse} view baked/chapel.vt baked/chapel-ao.ply
  {bakehouse} view baked/knot.prt baked/lighting/sunset.json
  {bakehouse} view baked/urn.glb
  {bakehouse} view baked/weave.mlvq
  {bakehouse} view --file fixtures/room/lit.yaml
or retouch a photo in fixtures/chapel/photos/, and see it on the model as you save:
  {bakehouse} watch --view --serve
",
        root = project::root().display(),
    );
    if setup::has_display() {
        phases.start("Opening the viewer, and serving the site");
        match run(&["watch", "--view", "--serve"]) {
            Ok(()) => return Ok(()),
            Err(error) => eprintln!("warning: {error:#}; saving pictures instead"),
        }
    }
    phases.start("Saving pictures");
    for (name, flags) in PICTURES {
        run(&[&["view", "--screenshot", &format!("baked/pictures/{name}.png")], flags].concat())?;
    }
    println!("There is no window to show, so pictures of the chapel are in baked/pictures/.");
    println!("Its site is baked/site/. To see that in a browser: {bakehouse} serve baked/site");
    Ok(())
}
