//! `btf`, on small sets of a matte surface whose every value is known.

mod export;
mod faults;
mod inputs;
mod levels;
mod lights;
mod packing;

use std::f32::consts::PI;
use std::io::{Cursor, Write};

use bakehouse_formats::btf::{Angles, Btf};
use glam::{UVec2, Vec3, vec3};
use image::{ImageFormat, Rgb, RgbImage};

use crate::project::Project;

const SIZE: UVec2 = UVec2::new(12, 8);

const METHODS: [&str; 2] = ["pca", "mlvq"];

/// Names with their contents.
type Files = Vec<(String, Vec<u8>)>;

/// 15 directions on two rings and the pole.
fn dome() -> Vec<Angles> {
    let ring = |(theta, count): (f32, u16)| {
        (0..count).map(move |step| Angles { theta, phi: f32::from(step * 360 / count) })
    };
    [(0.0, 1), (30.0, 6), (60.0, 8)].into_iter().flat_map(ring).collect()
}

/// Each texel has its own tilt and colour, and is brighter towards +Y views. White gives 1.
fn reflected(texel: UVec2, view: Vec3, light: Vec3) -> Vec3 {
    let (x, y) = (texel.x as f32, texel.y as f32);
    let normal = vec3(0.3 * (1.3 * x + y).sin(), 0.3 * (2.1 * y - x).cos(), 1.0).normalize();
    let albedo = vec3(0.25 + 0.03 * x, 0.35 + 0.1 * (x * y).sin(), 0.5 - 0.04 * y);
    albedo * normal.dot(light).max(0.0) * (1.0 + 0.25 * view.y)
}

fn texels() -> impl Iterator<Item = UVec2> {
    (0..SIZE.y).flat_map(|y| (0..SIZE.x).map(move |x| UVec2::new(x, y)))
}

fn name(view: Angles, light: Angles) -> String {
    format!("tl{:03} pl{:03} tv{:03} pv{:03}", light.theta, light.phi, view.theta, view.phi)
}

fn png(size: UVec2, pixel: impl Fn(UVec2) -> Vec3) -> Vec<u8> {
    let byte =
        |value: f32| (255.0 * bakehouse_assets::image::srgb::from_linear(value)).round() as u8;
    let image =
        RgbImage::from_fn(size.x, size.y, |x, y| Rgb(pixel(UVec2::new(x, y)).to_array().map(byte)));
    let mut file = Cursor::new(Vec::new());
    image.write_to(&mut file, ImageFormat::Png).unwrap();
    file.into_inner()
}

/// A file for each pair of directions. `file` is given the two as vectors.
fn set_of(views: &[Angles], extension: &str, file: impl Fn(Vec3, Vec3) -> Vec<u8>) -> Files {
    let pairs = views.iter().flat_map(|&view| dome().into_iter().map(move |light| (view, light)));
    let entry = |(view, light): (Angles, Angles)| {
        (format!("{}.{extension}", name(view, light)), file(view.direction(), light.direction()))
    };
    pairs.map(entry).collect()
}

fn matte_set() -> Files {
    set_of(&dome(), "png", |view, light| png(SIZE, |texel| reflected(texel, view, light)))
}

fn zip(files: &Files) -> Vec<u8> {
    let mut archive = rawzip::ZipArchiveWriter::new(Vec::new());
    for (name, content) in files {
        let entry = archive.new_file(name.as_str());
        let (mut entry, config) =
            entry.compression_method(rawzip::CompressionMethod::DEFLATE).start().unwrap();
        let mut writer = config
            .wrap(flate2::write::DeflateEncoder::new(&mut entry, flate2::Compression::none()));
        writer.write_all(content).unwrap();
        let (encoder, descriptor) = writer.finish().unwrap();
        encoder.finish().unwrap();
        entry.finish(descriptor).unwrap();
    }
    archive.finish().unwrap()
}

impl Project {
    fn with_set(files: &Files) -> Self {
        let project = Self::new();
        project.write_set("set", files);
        project
    }

    fn write_set(&self, folder: &str, files: &Files) {
        files.iter().for_each(|(name, content)| self.write(&format!("{folder}/{name}"), content));
    }

    fn packed(&self, name: &str) -> Btf {
        Btf::open(&self.path(name)).unwrap()
    }
}

/// The relative RMS difference from `expected`, at directions that were never measured. That is
/// in the images' units, where white is 1.
fn error_between_directions(
    btf: &Btf,
    material: usize,
    expected: impl Fn(UVec2, Vec3, Vec3) -> Vec3,
) -> f32 {
    let material = btf.material(material).unwrap();
    let size = material.sample().size;
    let (mut errors, mut squares) = (0.0, 0.0);
    for texel in texels().filter(|texel| texel.x < size.width && texel.y < size.height) {
        for step in 0..8 {
            let turn = (texel.x * 47 + texel.y * 83 + step * 131) as f32;
            let [view, light] = [turn, 1.7 * turn]
                .map(|at| Angles { theta: at % 55.0, phi: at % 360.0 }.direction());
            let expected = expected(texel, view, light);
            errors += (PI * material.evaluate_texel(texel, view, light)).distance_squared(expected);
            squares += expected.length_squared();
        }
    }
    (errors / squares).sqrt()
}
