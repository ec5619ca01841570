//! What every later release must keep: see docs/compatibility.md.
//!
//! The expected values follow from the sources, which fixtures/README.md describes.

// Mathematical functions differ in their last bits between systems.
#[cfg(all(target_os = "linux", target_arch = "x86_64", feature = "viewer"))]
mod digests;
mod flow;
mod formats;
// The snapshots are those of the default features.
#[cfg(feature = "viewer")]
mod interface;
mod jobs;
mod materials;
#[cfg(feature = "viewer")]
mod snapshot;
mod stores;

use std::fs;
use std::path::{Path, PathBuf};

use crate::project::Project;

/// All that the pipeline of the first release has baked.
const OUTPUTS: [&str; 31] = [
    "jpeg.vt",
    "bc7.vt",
    "bc1.vt",
    "levelled.vt",
    "trimmed.vt",
    "glass.vt",
    "glow.vt",
    "height.vt",
    "bc4.vt",
    "cloth.mlvq",
    "foil.mlvq",
    "sky.json",
    "irradiance.json",
    "corner.prt",
    "polar.exr",
    "latlong.hdr",
    "cube.ktx2",
    "cookie.png",
    "panorama.png",
    "profile.exr",
    "unreal.exr",
    "unity.exr",
    "three.exr",
    "points.ply",
    "points.glb",
    "points.csv",
    "disk.json",
    "corner-ao.ply",
    "masks",
    "left-2x.png",
    "disk-copy.json",
];

fn frozen(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("fixtures/frozen").join(name)
}

fn baked(name: &str) -> PathBuf {
    frozen("v1/baked").join(name)
}

/// A copy of the first release's project, with its outputs and without `.bakehouse/`.
fn first_release() -> Project {
    let project = Project::new();
    copy_into(&project, &frozen("v1"));
    project
}

fn copy_into(project: &Project, root: &Path) {
    for entry in walkdir::WalkDir::new(root) {
        let entry = entry.unwrap();
        if entry.file_type().is_file() {
            let name = entry.path().strip_prefix(root).unwrap();
            project.write(name.to_str().unwrap(), fs::read(entry.path()).unwrap());
        }
    }
}

/// A project with the first release's sources, and cameras for its wall.
pub fn sources() -> Project {
    let project = Project::new();
    for source in fs::read_dir(frozen("v1/sources")).unwrap().map(Result::unwrap) {
        project.write(
            &format!("sources/{}", source.file_name().display()),
            fs::read(source.path()).unwrap(),
        );
    }
    add_cameras(&project);
    project
}

/// `cameras/`: two that each see one square of the frozen wall, and a little of the other.
fn add_cameras(project: &Project) {
    project.write("cameras/cameras.txt", "1 SIMPLE_RADIAL 32 32 40 16 16 0.05\n");
    let images = "1 0 1 0 0 -0.5 0.5 2 1 left.png\n\n2 0 1 0 0 -1.5 0.5 2 1 right.png\n\n";
    project.write("cameras/images.txt", images);
}

#[test]
fn every_frozen_output_is_whole() {
    let project = first_release();
    for name in OUTPUTS {
        assert_eq!(project.json(&format!("verify baked/{name}"))["ok"], true, "{name}");
    }
}

/// The `run` step calls `cp`.
#[cfg(unix)]
#[test]
fn the_frozen_pipeline_builds_over_its_old_outputs_and_from_nothing() {
    let project = first_release();
    for (line, folder) in [("build", "baked"), ("build --profile preview", "preview")] {
        assert_eq!(project.json(line)["built"], OUTPUTS.len(), "{line}");
        assert_eq!(project.json(line)["fresh"], OUTPUTS.len(), "{line}");
        for name in OUTPUTS {
            project.json(&format!("verify {folder}/{name}"));
        }
    }
}

#[cfg(feature = "viewer")]
#[test]
fn the_frozen_scene_shows_the_frozen_outputs() {
    let project = first_release();
    let report = project.json("view --screenshot shot.png --size 64x64");
    assert_eq!(report["warnings"], serde_json::json!([]));
    assert_eq!(report["triangles"], 8);
    // The store fills the lower half of the picture: red above, and blue below.
    let picture = image::open(project.path("shot.png")).unwrap().into_rgb8();
    let (upper, lower) = (picture.get_pixel(48, 40), picture.get_pixel(48, 56));
    assert!(upper[0] > upper[2] && lower[2] > lower[0], "{upper:?} {lower:?}");
}
