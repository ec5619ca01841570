//! The methods against the `image` crate's filters, on clean and on flawed input.

use bakehouse_assets::image::{Bitmap, Size, decode_srgb};
use bakehouse_imaging::encode::{Chroma, JpegEncoder};
use image::imageops::FilterType::{CatmullRom, Lanczos3};

use super::*;

/// What `flags` gain over Lanczos in dB, when `small` is enlarged to `truth`.
fn gain(truth: &RgbImage, small: &RgbImage, flags: &str) -> f64 {
    let ours = upsampled(small.clone(), "png", flags).into_rgb8();
    psnr(truth, &ours) - psnr(truth, &resized(small, truth.width(), Lanczos3))
}

#[test]
fn the_fixed_filters_agree_with_another_library() {
    let small = discs(40);
    for (method, filter) in [("lanczos", Lanczos3), ("bicubic", CatmullRom)] {
        for (flag, side) in [("--scale 3", 120), ("--size 57", 57)] {
            let ours = upsampled(small.clone(), "png", &format!("--method {method} {flag}"));
            // The two continue the image differently past its edge.
            let inner =
                |image: &RgbImage| imageops::crop_imm(image, 9, 9, side - 18, side - 18).to_image();
            assert!(psnr(&inner(&ours.into_rgb8()), &inner(&resized(&small, side, filter))) > 55.0);
        }
    }
}

#[test]
fn learning_beats_lanczos_at_every_scale() {
    let truth = discs(192);
    for (flags, side, least) in [
        ("--fast", 96, 1.5),
        ("--fast --scale 3", 64, 0.7),
        ("--scale 4", 48, 0.7),
        ("--fast --scale 8", 24, 0.0),
        ("--method dictionary", 96, 0.2),
    ] {
        let gain = gain(&truth, &resized(&truth, side, CatmullRom), flags);
        assert!(gain > least, "{flags}: {gain}");
    }
}

#[test]
fn a_box_downscale_is_undone_and_naming_a_soft_kernel_pays() {
    let truth = discs(128);
    assert!(gain(&truth, &box_halved(&truth), "--fast") > 1.0);
    let soft = resized(&truth, 64, FilterType::Triangle);
    let [named, guessed] = ["--fast --kernel bilinear", "--fast"].map(|f| gain(&truth, &soft, f));
    assert!(named > guessed + 0.5, "{named} against {guessed}");
}

#[test]
fn noise_is_measured_and_not_sharpened() {
    let normal = |x, y| (0..12).map(|draw| random(x * 1000 + y, draw)).sum::<f32>() - 6.0;
    let shade =
        |x: u32, y: u32, side: u32| if (x < side / 2) == (y < side / 2) { 80.0 } else { 170.0 };
    let truth = RgbImage::from_fn(128, 128, |x, y| Rgb([shade(x, y, 128) as u8; 3]));
    let noisy =
        RgbImage::from_fn(64, 64, |x, y| Rgb([(shade(x, y, 64) + 6.0 * normal(x, y)) as u8; 3]));
    assert!(gain(&truth, &noisy, "--fast") > 2.0);
    let project = Project::new();
    noisy.save(project.path("in.png")).unwrap();
    let noise = project.json("upsample in.png -o out.png --method dictionary")["noise"].as_f64();
    assert!((4.5..7.5).contains(&noise.unwrap()), "{noise:?}");
}

#[test]
fn jpeg_blocks_are_found_in_a_png_and_not_sharpened() {
    let truth = discs(192);
    let clean = resized(&truth, 96, CatmullRom);
    let mut bitmap = Bitmap { size: Size::new(96, 96), has_alpha: false, data: clean.to_vec() };
    let mut jpeg = Vec::new();
    JpegEncoder::new(30, Chroma::Half).unwrap().encode(&bitmap, &mut jpeg).unwrap();
    decode_srgb(&jpeg, &mut bitmap).unwrap();
    let blocky = RgbImage::from_raw(96, 96, bitmap.data).unwrap();
    assert!(gain(&truth, &blocky, "--fast") > 0.1);
    assert!(gain(&truth, &blocky, "--fast --noise 0") < 0.0);

    let project = Project::new();
    let quality = |image: &RgbImage| {
        image.save(project.path("in.png")).unwrap();
        project.json("upsample in.png -o out.png --method dictionary")["jpeg_quality"].as_u64()
    };
    assert!(matches!(quality(&blocky), Some(27..=33)));
    assert_eq!(quality(&clean), None);
}

#[test]
fn the_bytes_do_not_depend_on_the_threads() {
    // Wide enough for two tiles.
    let strip = imageops::resize(&discs(32), 260, 12, CatmullRom);
    let [one, three] = [1, 3].map(|n| upsampled(strip.clone(), "png", &format!("--threads {n}")));
    assert!(one == three);
}
