//! Stores with very many sources. On a software adapter the GPU's memory is the process's too.

use image::{Rgb, RgbImage};

use super::screen::Screen;
use super::{is_near, shot, wall, write_quads};
use crate::project::Project;

/// Its square is more draws than a software adapter is given at once.
const SIDE: u32 = 35;
/// Small tiles are quick to bake.
const OPTIONS: &str = "--codec png --tile 64";

fn color(index: u32) -> [u8; 3] {
    [index % 13, index / 13 % 13, index / 169].map(|step| 19 * step as u8)
}

/// `wall.obj`: a square of walls, right and down from the origin, each with its own texture in `maps`.
fn mosaic(side: u32) -> Project {
    let project = Project::new();
    std::fs::create_dir(project.path("maps")).unwrap();
    let names: Vec<_> = (0..side * side).map(|index| format!("maps/{index}.png")).collect();
    let mut quads = Vec::new();
    for (index, name) in (0..).zip(&names) {
        RgbImage::from_pixel(8, 8, Rgb(color(index))).save(project.path(name)).unwrap();
        let [x, y] = [index % side, index / side].map(|at| f64::from(2 * at + 1));
        quads.push((name.as_str(), wall([x, -y, 0.0], 1.0)));
    }
    write_quads(&project, "wall", &quads);
    project.json(&format!("vt wall.obj -o wall.vt {OPTIONS}"));
    project.json(&format!("vt maps -o maps.vt {OPTIONS}"));
    project
}

fn peak_mib(project: &Project, arguments: &str) -> u64 {
    let screen = Screen::open(project, &format!("view {arguments}"));
    screen.event("settled");
    screen.peak_mib()
}

#[test]
fn a_thousand_sources_are_all_drawn_in_the_memory_of_a_few() {
    let (few, many) = (mosaic(3), mosaic(SIDE));
    let head_on = format!("--camera {SIDE},-{SIDE},{SIDE},{SIDE},-{SIDE},0,90");
    let picture = shot(&many, &format!("wall.vt {head_on} --size {0}x{0}", 3 * SIDE)).picture;
    for index in 0..SIDE * SIDE {
        let found = picture[(3 * (index % SIDE) + 1, 3 * (index / SIDE) + 1)];
        assert!(is_near(found, color(index), 2), "wall {index} is {found:?}");
    }

    for arguments in ["maps.vt", "wall.vt --cache-tiles 256 --shading lit"] {
        // The first run also compiles the shaders.
        let [_, few, many] = [&few, &few, &many].map(|project| peak_mib(project, arguments));
        assert!(many < few + 64, "{arguments}: {many} MiB against {few} MiB");
    }
}
