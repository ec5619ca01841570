//! `bakehouse view`. These tests need a graphics adapter, and those of the window need Xvfb.

mod baked;
#[cfg(target_os = "linux")]
mod bench;
mod cameras;
mod corpus;
mod faults;
mod filtering;
mod glb;
mod harmonics;
mod indirect;
mod lamps;
mod materials;
mod measured;
#[cfg(target_os = "linux")]
mod memory;
mod overlays;
mod points;
mod retouching;
mod scenes;
#[cfg(target_os = "linux")]
mod screen;
mod skies;
mod ssdo;
mod tilesets;
#[cfg(target_os = "linux")]
mod window;

use image::{Rgb, RgbImage};
use serde_json::Value;

use crate::project::Project;

/// A square of side 2 that faces +Z fills the picture exactly.
const HEAD_ON: &str = "--camera 0,0,1,0,0,0,90";
const PIPELINE: &str = "
version: 1
steps:
  masks: { mask: { input: wall.obj, output: baked/masks } }
  wall: { vt: { input: wall.obj, output: baked/wall.vt, codec: png } }";
const BACKGROUND: Rgb<u8> = Rgb([48, 51, 55]);

struct Shot {
    picture: RgbImage,
    report: Value,
}

fn shot(project: &Project, arguments: &str) -> Shot {
    let report = project.json(&format!("view {arguments} --screenshot shot.png"));
    Shot { picture: image::open(project.path("shot.png")).unwrap().into_rgb8(), report }
}

/// Over the pixels where either picture shows an object, so that empty space earns nothing.
fn psnr(a: &RgbImage, b: &RgbImage) -> f64 {
    let pairs = a.pixels().zip(b.pixels()).filter(|(a, b)| **a != BACKGROUND || **b != BACKGROUND);
    let squares: Vec<f64> =
        pairs.flat_map(|(a, b)| (0..3).map(|c| f64::from(a[c].abs_diff(b[c])).powi(2))).collect();
    assert!(squares.len() > 300, "there is nothing to compare");
    10.0 * (255.0 * 255.0 * squares.len() as f64 / squares.iter().sum::<f64>()).log10()
}

fn point(value: &Value) -> glam::DVec3 {
    [0, 1, 2].map(|axis| value[axis].as_f64().unwrap()).into()
}

fn is_near(a: Rgb<u8>, b: [u8; 3], tolerance: u8) -> bool {
    (0..3).all(|channel| a[channel].abs_diff(b[channel]) <= tolerance)
}

/// Every texel differs from its neighbours, so that a sample in the wrong place shows.
fn noise(width: u32, height: u32, seed: u32) -> RgbImage {
    RgbImage::from_fn(width, height, |x, y| {
        let mix = |value: u32| (value ^ value >> 15).wrapping_mul(0x2c1b_3c6d);
        let [r, g, b, _] = mix(mix(mix(x + seed * 7919) + y)).to_be_bytes();
        // Blocks, which leave something to see in the coarse levels.
        Rgb([r, g / 2 + (x / 16 % 2 * 127) as u8, b / 2 + (y / 32 % 2 * 127) as u8])
    })
}

/// Writes `NAME.obj` with a quad for each texture. Its corners are given as `x y z u v`.
fn write_quads(project: &Project, name: &str, quads: &[(&str, [[f64; 5]; 4])]) {
    let (mut obj, mut mtl) = (format!("mtllib {name}.mtl\n"), String::new());
    for (index, (texture, corners)) in quads.iter().enumerate() {
        mtl += &format!("newmtl m{index}\nmap_Kd {texture}\n");
        obj.extend(corners.map(|[x, y, z, u, v]| format!("v {x} {y} {z}\nvt {u} {v}\n")));
        obj += &format!("usemtl m{index}\nf -4/-4 -3/-3 -2/-2 -1/-1\n");
    }
    project.write(&format!("{name}.obj"), obj);
    project.write(&format!("{name}.mtl"), mtl);
}

/// A square of side 2 that faces +Z, with UVs from 0 to `repeats`.
fn wall([x, y, z]: [f64; 3], repeats: f64) -> [[f64; 5]; 4] {
    [[0.0, 0.0], [1.0, 0.0], [1.0, 1.0], [0.0, 1.0]]
        .map(|[u, v]| [x + 2.0 * u - 1.0, y + 2.0 * v - 1.0, z, u * repeats, v * repeats])
}

/// `wall.obj`, and the lossless store `wall.vt` of it.
fn baked_wall(texture: &RgbImage, options: &str) -> Project {
    let project = Project::new();
    texture.save(project.path("wall.png")).unwrap();
    write_quads(&project, "wall", &[("wall.png", wall([0.0; 3], 1.0))]);
    project.json(&format!("vt wall.obj -o wall.vt --codec png --tile 64 {options}"));
    project
}

/// Flips every bit in the second half of the pack of `wall.vt`.
fn damage_pack(project: &Project) {
    let pack = bakehouse_formats::vt::Store::open(&project.path("wall.vt"))
        .unwrap()
        .pack_path()
        .to_owned();
    let mut bytes = std::fs::read(&pack).unwrap();
    let half = bytes.len() / 2;
    bytes[half..].iter_mut().for_each(|byte| *byte = !*byte);
    std::fs::write(pack, bytes).unwrap();
}
