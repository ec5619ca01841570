//! `cargo xtask demo`: from a fresh clone to a baked scan on the screen.

use std::process::Command;

use anyhow::Result;

use crate::fixtures::materials::Material;
use crate::fixtures::{self, Plan, Scale};
use crate::{project, setup};

/// What is saved where there is no display: a name, and flags for `view`.
const PICTURES: [(&str, &[&str]); 4] = [
    ("chapel", &[]),
    ("bounce", &["--debug", "indirect"]),
    ("tiles", &["--debug", "tiles"]),
    ("masks", &["--debug", "masks"]),
];

/// Generates the inputs of the root pipeline.yaml that are not there yet.
pub fn ensure_fixtures() -> Result<()> {
    let plan = Plan::new(Scale::Demo, None);
    fixtures::ensure(&plan, &plan.default_folder())?;
    fixtures::relighting::ensure(&fixtures::relighting::default_folder())?;
    fixtures::banners::ensure(&fixtures::banners::default_folder())?;
    fixtures::materials::ensure(Material::Weave, Scale::Demo)?;
    Ok(())
}

pub fn run() -> Result<()> {
    let machine = setup::prepare(&[setup::VIEWER]);
    ensure_fixtures()?;
    let bakehouse = project::build_release("bakehouse", machine.features())?;
    let run = |arguments: &[&str]| {
        project::run(Command::new(&bakehouse).args(arguments).current_dir(project::root()))
    };
    run(&["build"])?;

    let bakehouse = bakehouse.strip_prefix(project::root()).unwrap_or(&bakehouse).display();
    println!(
        "
The results are in {root}:
  baked/masks/         for each photo, the pixels that the mesh uses
  baked/chapel.vt/     the virtual texture, and the mesh that goes with it
  baked/chapel-ao.ply  the chapel's ambient occlusion
  baked/knot.prt       a sculpture that can be relit, and baked/lighting/ to light it with
  baked/lamps/         each luminaire as a texture and as a diagram
  baked/*-points.ply   blue-noise samples, which cast the shadows of the bounced light
  baked/damask.png     a small texture enlarged four times, for baked/banners.vt
  baked/weave.mlvq     a measured cloth

From that folder, try:
  {bakehouse} info baked/chapel.vt
  {bakehouse} export baked/chapel.vt -o baked/atlas.png --level 3
  {bakehouse} view baked/chapel.vt baked/chapel-ao.ply
  {bakehouse} view baked/knot.prt baked/lighting/sunset.json
  {bakehouse} view baked/weave.mlvq
or retouch a photo in fixtures/chapel/photos/, and see it on the model as you save:
  {bakehouse} watch --view
",
        root = project::root().display(),
    );
    if setup::has_display() {
        match run(&["watch", "--view"]) {
            Ok(()) => return Ok(()),
            Err(error) => eprintln!("warning: {error:#}; saving pictures instead"),
        }
    }
    for (name, flags) in PICTURES {
        run(&[&["view", "--screenshot", &format!("baked/pictures/{name}.png")], flags].concat())?;
    }
    println!("There is no window to show, so pictures of the chapel are in baked/pictures/.");
    Ok(())
}
