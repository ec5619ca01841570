//! JPEG input: less damage, and never a softer picture than bicubic gives.

use bakehouse_assets::image::{Bitmap, Size, decode_srgb};
use bakehouse_imaging::encode::{Chroma, JpegEncoder};
use image::imageops::FilterType::{CatmullRom, Lanczos3};

use super::*;

/// The file, and its pixels.
fn compressed(image: &RgbImage, quality: u8, chroma: Chroma) -> (Vec<u8>, RgbImage) {
    let (width, height) = image.dimensions();
    let mut bitmap =
        Bitmap { size: Size::new(width, height), has_alpha: false, data: image.to_vec() };
    let mut file = Vec::new();
    JpegEncoder::new(quality, chroma).unwrap().encode(&bitmap, &mut file).unwrap();
    decode_srgb(&file, &mut bitmap).unwrap();
    (file, RgbImage::from_raw(width, height, bitmap.data).unwrap())
}

/// The result, and the quality that is reported.
fn enlarged(file: &[u8], flags: &str) -> (RgbImage, Option<u64>) {
    let project = Project::new();
    project.write("in.jpg", file);
    let report = project.json(&format!("upsample in.jpg -o out.png {flags}"));
    (image::open(project.path("out.png")).unwrap().into_rgb8(), report["jpeg_quality"].as_u64())
}

/// Rough, as stone is, with no edges to sharpen.
fn stone() -> RgbImage {
    let grain = RgbImage::from_fn(64, 64, |x, y| Rgb([(100.0 + 24.0 * random(x, y)) as u8; 3]));
    resized(&grain, 96, CatmullRom)
}

#[test]
fn the_tables_of_the_file_pay_at_every_quality() {
    let truth = discs(192);
    let clean = resized(&truth, 96, CatmullRom);
    for (quality, chroma) in [(30, Chroma::Half), (75, Chroma::Full), (98, Chroma::Half)] {
        let (file, pixels) = compressed(&clean, quality, chroma);
        let (ours, reported) = enlarged(&file, "--fast");
        let (blind, unreported) = enlarged(&file, "--fast --noise 0");
        assert_eq!((reported, unreported), (Some(quality.into()), None));
        let [ours, blind, lanczos] =
            [ours, blind, resized(&pixels, 192, Lanczos3)].map(|it| psnr(&truth, &it));
        assert!(
            ours > lanczos + 0.8 && ours > blind + 0.5,
            "{quality}: {ours}, {blind}, {lanczos}"
        );
    }
}

#[test]
fn a_rough_texture_is_no_softer_than_bicubic() {
    let energy = |image: &RgbImage| -> f64 {
        let step = |a: &Rgb<u8>, b: &Rgb<u8>| f64::from(a[1].abs_diff(b[1])).powi(2);
        let inner = image.enumerate_pixels().filter(|(x, y, _)| *x > 0 && *y > 0);
        inner
            .map(|(x, y, pixel)| step(pixel, &image[(x - 1, y)]) + step(pixel, &image[(x, y - 1)]))
            .sum()
    };
    let (file, pixels) = compressed(&stone(), 40, Chroma::Half);
    for scale in [2, 4] {
        let (ours, _) = enlarged(&file, &format!("--fast --scale {scale}"));
        let ratio = energy(&ours) / energy(&resized(&pixels, 96 * scale, CatmullRom));
        assert!((1.0..1.4).contains(&ratio), "×{scale}: {ratio}");
    }
}

#[test]
fn a_jpeg_that_was_saved_again_keeps_its_first_quality() {
    let (_, pixels) = compressed(&discs(96), 30, Chroma::Half);
    let (_, quality) = enlarged(&compressed(&pixels, 95, Chroma::Half).0, "--method dictionary");
    assert!(matches!(quality, Some(27..=33)), "{quality:?}");
}

#[test]
fn a_jpeg_that_is_flat_once_restored_falls_back() {
    let speck =
        RgbImage::from_fn(32, 32, |x, y| Rgb([if (x, y) == (11, 12) { 103 } else { 100 }; 3]));
    let (file, pixels) = compressed(&speck, 97, Chroma::Half);
    assert!(pixels.iter().any(|value| *value != 100));
    let (large, quality) = enlarged(&file, "--fast");
    assert!(quality.is_none() && large.iter().all(|value| value.abs_diff(100) <= 1));
}

#[test]
fn the_comparison_shows_bicubic_on_the_pixels_of_the_file() {
    let project = Project::new();
    project.write("in.jpg", compressed(&discs(32), 30, Chroma::Half).0);
    project.json("upsample in.jpg -o out.png --method dictionary --compare crops.png");
    project.json("upsample in.jpg -o bicubic.png --method bicubic");
    let open = |name| image::open(project.path(name)).unwrap();
    assert!(open("crops.png").crop_imm(6, 6, 64, 64) == open("bicubic.png"));
    assert!(open("crops.png").crop_imm(76, 6, 64, 64) == open("out.png"));
}

#[test]
fn the_bytes_of_a_jpeg_do_not_depend_on_the_threads() {
    // Tall enough to be restored in two bands.
    let (file, _) =
        compressed(&imageops::resize(&discs(32), 14, 530, CatmullRom), 50, Chroma::Half);
    let [one, three] = [1, 3].map(|n| enlarged(&file, &format!("--fast --threads {n}")));
    assert!(one == three);
}
