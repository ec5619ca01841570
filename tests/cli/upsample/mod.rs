//! `upsample`, on drawn images whose larger versions are known.

mod files;
mod jpeg;
mod quality;
mod textures;

use image::imageops::{self, FilterType};
use image::{DynamicImage, Rgb, RgbImage};

use crate::project::Project;

/// From 0 to 1.
fn random(a: u32, b: u32) -> f32 {
    let mixed = (a ^ b.wrapping_mul(0x9e37_79b1)).wrapping_mul(0x85eb_ca77);
    let mixed = (mixed ^ mixed >> 15).wrapping_mul(0x2c1b_3c6d);
    ((mixed ^ mixed >> 13).wrapping_mul(0x297a_2d39) >> 8) as f32 / (1 << 24) as f32
}

/// Overlapping discs of many sizes. The picture tiles.
fn discs(side: u32) -> RgbImage {
    let large = 2 * side as i32;
    let mut image = RgbImage::from_pixel(2 * side, 2 * side, Rgb([120; 3]));
    for disc in 0..side {
        let [x, y] = [0, 1].map(|axis| (random(disc, axis) * large as f32) as i32);
        let radius = 6 + (50.0 * random(disc, 2).powi(2)) as i32;
        let tint = |channel| (30.0 + 150.0 * random(disc, 3) + 50.0 * random(disc, channel)) as u8;
        let colour = Rgb([4, 5, 6].map(tint));
        for (i, j) in (-radius..radius).flat_map(|i| (-radius..radius).map(move |j| (i, j))) {
            if i * i + j * j < radius * radius {
                let [x, y] = [x + i, y + j].map(|at| at.rem_euclid(large) as u32);
                image.put_pixel(x, y, colour);
            }
        }
    }
    box_halved(&image)
}

fn box_halved(image: &RgbImage) -> RgbImage {
    RgbImage::from_fn(image.width() / 2, image.height() / 2, |x, y| {
        let at = |corner: u32| image.get_pixel(2 * x + corner % 2, 2 * y + corner / 2);
        Rgb([0, 1, 2].map(|c| ((2 + (0..4).map(|i| u32::from(at(i)[c])).sum::<u32>()) / 4) as u8))
    })
}

fn resized(image: &RgbImage, side: u32, filter: FilterType) -> RgbImage {
    imageops::resize(image, side, side, filter)
}

fn psnr(a: &RgbImage, b: &RgbImage) -> f64 {
    assert_eq!(a.dimensions(), b.dimensions());
    let squares = a.iter().zip(b.iter()).map(|(a, b)| f64::from(a.abs_diff(*b)).powi(2));
    10.0 * (255.0 * 255.0 * a.len() as f64 / squares.sum::<f64>()).log10()
}

/// `image`, saved with `extension`, upsampled to the same format and read again.
fn upsampled(image: impl Into<DynamicImage>, extension: &str, flags: &str) -> DynamicImage {
    let project = Project::new();
    image.into().save(project.path(format!("in.{extension}"))).unwrap();
    project.json(&format!("upsample in.{extension} -o out.{extension} {flags}"));
    image::open(project.path(format!("out.{extension}"))).unwrap()
}
