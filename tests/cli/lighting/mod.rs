//! `ibl` and `probes`, against analytic answers. Their files are read as an engine reads them.

mod ibl;
mod probes;

use std::f32::consts::{PI, TAU};
use std::fs;

use glam::{UVec3, Vec3};
use half::f16;

use crate::project::Project;

/// An equirectangular EXR.
fn write_sky(project: &Project, name: &str, radiance: impl Fn(Vec3) -> Vec3) {
    let pixel = |x: u32, y: u32| {
        let (z, x) = (((x as f32 + 0.5) / 128.0 - 0.5) * TAU).sin_cos();
        let (radius, y) = ((y as f32 + 0.5) / 64.0 * PI).sin_cos();
        image::Rgb(radiance(Vec3::new(radius * x, y, radius * z)).to_array())
    };
    image::Rgb32FImage::from_fn(128, 64, pixel).save(project.path(name)).unwrap();
}

/// The OBJ text of a box, whose faces look outward or inward.
fn cuboid(low: [f32; 3], high: [f32; 3], faces_inward: bool) -> String {
    let (low, size, mut text) =
        (Vec3::from(low), Vec3::from(high) - Vec3::from(low), String::new());
    for axis in 0..3 {
        let [normal, u, v] = [0, 1, 2].map(|turn| Vec3::AXES[(axis + turn) % 3] * size);
        for (start, u, v) in [(low + normal, u, v), (low, v, u)] {
            for at in [start, start + u, start + u + v, start + v] {
                text += &format!("v {} {} {}\n", at.x, at.y, at.z);
            }
            text += if faces_inward { "f -1 -2 -3 -4\n" } else { "f -4 -3 -2 -1\n" };
        }
    }
    text
}

/// A KTX2 file of RGBA floats.
struct Texture {
    size: UVec3,
    levels: Vec<Vec<[f32; 4]>>,
}

impl Texture {
    fn read(project: &Project, name: &str) -> Self {
        let bytes = fs::read(project.path(name)).unwrap();
        let word = |at: usize| u32::from_le_bytes(*bytes[at..].first_chunk().unwrap());
        let level = |index: usize| {
            let data = &bytes[word(80 + 24 * index) as usize..][..word(88 + 24 * index) as usize];
            let numbers: Vec<f32> = match word(12) {
                97 => data.as_chunks().0.iter().map(|it| f16::from_le_bytes(*it).into()).collect(),
                109 => data.as_chunks().0.iter().map(|it| f32::from_le_bytes(*it)).collect(),
                other => panic!("format {other}"),
            };
            numbers.as_chunks().0.to_vec()
        };
        let levels = (0..word(40) as usize).map(level).collect();
        Self { size: UVec3::new(word(20), word(24), word(28)), levels }
    }

    /// Each texel of a cube's level, with the direction that finds it by Vulkan's table of faces.
    fn cube(&self, level: usize) -> impl Iterator<Item = (Vec3, Vec3)> {
        let side = (self.size.x >> level) as usize;
        assert_eq!(self.levels[level].len(), 6 * side * side);
        self.levels[level].iter().enumerate().map(move |(index, texel)| {
            let [s, t] = [index % side, index / side % side]
                .map(|at| (2 * at + 1) as f32 / side as f32 - 1.0);
            let faces =
                [[1., -t, -s], [-1., -t, s], [s, 1., t], [s, -1., -t], [s, -t, 1.], [-s, -t, -1.]];
            (Vec3::from(faces[index / (side * side)]).normalize(), Vec3::from_slice(texel))
        })
    }
}

/// A room whose walls give off 1 cd/m² and reflect half, around a block of the same.
fn write_furnace(project: &Project) {
    project.write("glow.mtl", "newmtl glow\nKd 0.5 0.5 0.5\nKe 1 1 1\n");
    let (room, block) =
        (cuboid([0.0; 3], [4.0, 2.0, 3.0], true), cuboid([0.1; 3], [0.3; 3], false));
    project.write("furnace.obj", format!("mtllib glow.mtl\nusemtl glow\n{room}{block}"));
}

#[track_caller]
fn assert_near(found: Vec3, expected: Vec3, tolerance: f32) {
    assert!(found.abs_diff_eq(expected, tolerance), "{found} for {expected}");
}
