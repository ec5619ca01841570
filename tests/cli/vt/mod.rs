//! `vt`, with `info`, `verify` and `export` on what it bakes.

mod bad_input;
mod bands;
mod codecs;
mod exports;
#[cfg(target_os = "linux")]
mod faults;
mod heights;
mod layers;
mod levelling;
mod mips;
mod retouching;
mod seams;
mod surface;
mod trim;
mod udim;
mod updates;

use std::collections::BTreeMap;
use std::fmt::Display;
use std::fs;

pub use bakehouse_assets::random::Random;
use bakehouse_formats::vt::{Content, Rect, Size, Store, Texels};
use image::{Rgb, RgbImage};

use crate::project::Project;

/// Gradients under noise, so that a texel in the wrong place shows at every level.
fn photo(width: u32, height: u32, seed: u64) -> RgbImage {
    let mut random = Random(seed);
    let blue = random.below(190);
    RgbImage::from_fn(width, height, |x, y| {
        Rgb([x * 190 / width, y * 190 / height, blue].map(|base| (base + random.below(64)) as u8))
    })
}

fn save(project: &Project, name: &str, image: impl Into<image::DynamicImage>) {
    fs::create_dir_all(project.path(name).parent().unwrap()).unwrap();
    image.into().save(project.path(name)).unwrap();
}

/// `scan.obj`: a square for each of the textures.
fn write_scan(project: &Project, textures: &[&str]) {
    let statements = textures.iter().map(|texture| format!("map_Kd {texture}"));
    write_squares(project, "vt 0 0\nvt 1 0\nvt 1 1\nvt 0 1", statements);
}

/// `scan.obj`: a unit square with the four `uvs` for each of the MTL statements.
pub fn write_squares(project: &Project, uvs: &str, statements: impl IntoIterator<Item: Display>) {
    let (mut obj, mut mtl) = (format!("mtllib scan.mtl\n{uvs}\n"), String::new());
    for (z, statement) in statements.into_iter().enumerate() {
        obj += &format!(
            "v 0 0 {z}\nv 1 0 {z}\nv 1 1 {z}\nv 0 1 {z}\nusemtl m{z}\nf -4/1 -3/2 -2/3 -1/4\n"
        );
        mtl += &format!("newmtl m{z}\n{statement}\n");
    }
    project.write("scan.obj", obj);
    project.write("scan.mtl", mtl);
}

fn open(project: &Project, store: &str) -> Store {
    Store::open(&project.path(store)).unwrap()
}

/// A source's texels in one layer, at its own mip `level`.
pub fn texels(store: &Store, source: usize, content: Content, level: u8) -> Texels {
    let Rect { x, y, size } = store.layout().sources[source].rect;
    let size = Size::new(size.width.div_ceil(1 << level), size.height.div_ceil(1 << level));
    let region = Rect { x: x >> level, y: y >> level, size };
    store.read_region(store.layout().layer(content).unwrap(), level, region).unwrap()
}

/// The files of a store, by name. A folder inside it fails the test.
fn files(project: &Project, store: &str) -> BTreeMap<String, Vec<u8>> {
    let entries = fs::read_dir(project.path(store)).unwrap().map(Result::unwrap);
    entries
        .map(|entry| (entry.file_name().into_string().unwrap(), fs::read(entry.path()).unwrap()))
        .collect()
}
