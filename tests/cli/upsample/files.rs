//! Formats, tags, odd and bad input, and a pipeline.

use std::fs::{self, File};

use image::codecs::png::PngEncoder;
use image::{ExtendedColorType, GenericImageView, ImageDecoder, ImageEncoder, ImageReader};
use image::{Rgba, Rgba32FImage};

use super::*;

#[test]
fn every_format_shows_the_same_picture() {
    let project = Project::new();
    discs(16).save(project.path("in.png")).unwrap();
    project.json("upsample in.png -o expected.png --method bicubic");
    let expected = image::open(project.path("expected.png")).unwrap().into_rgb8();
    for extension in ["tif", "jpg", "webp", "tga", "exr", "hdr"] {
        project.json(&format!("upsample in.png -o out.{extension} --method bicubic"));
        project.json(&format!("upsample out.{extension} -o back.png --size 32 --method bicubic"));
        let back = image::open(project.path("back.png")).unwrap().into_rgb8();
        assert!(psnr(&expected, &back) > 38.0, "{extension}");
    }
}

#[test]
fn the_profile_is_kept_and_the_picture_is_turned_upright() {
    let project = Project::new();
    let profile = b"any bytes are kept as they are".repeat(9);
    let mut encoder = PngEncoder::new(File::create(project.path("in.png")).unwrap());
    encoder.set_icc_profile(profile.clone()).unwrap();
    let turned = b"MM\0*\0\0\0\x08\0\x01\x01\x12\0\x03\0\0\0\x01\0\x06\0\0\0\0\0\0";
    encoder.set_exif_metadata(turned.to_vec()).unwrap();
    let dark_left = RgbImage::from_fn(8, 4, |x, _| Rgb([if x < 4 { 0 } else { 200 }; 3]));
    encoder.write_image(&dark_left, 8, 4, ExtendedColorType::Rgb8).unwrap();
    for name in ["out.png", "out.webp"] {
        project.json(&format!("upsample in.png -o {name}"));
        let mut decoder = ImageReader::open(project.path(name)).unwrap().into_decoder().unwrap();
        assert_eq!(decoder.icc_profile().unwrap().as_ref(), Some(&profile));
        let image = DynamicImage::from_decoder(decoder).unwrap();
        assert_eq!(image.dimensions(), (8, 16));
        assert_eq!([0, 15].map(|y| image.get_pixel(7, y)[0]), [0, 200]);
    }
    let report = project.json("upsample in.png -o out.tga");
    assert!(report["warnings"][0].as_str().unwrap().contains("converted to sRGB"));
}

#[test]
fn flat_and_tiny_images_fall_back_and_keep_their_colour() {
    let project = Project::new();
    for (width, height) in [(1, 1), (1, 700), (5, 3), (40, 40)] {
        let colour = Rgb([201u8, 37, 90]);
        RgbImage::from_pixel(width, height, colour).save(project.path("in.png")).unwrap();
        for method in ["learned", "dictionary"] {
            let report =
                project.json(&format!("upsample in.png -o out.png --scale 3 --method {method}"));
            assert_eq!(report["method"], "lanczos");
            let large = image::open(project.path("out.png")).unwrap().into_rgb8();
            assert!(large == RgbImage::from_pixel(3 * width, 3 * height, colour));
        }
    }
}

#[test]
fn floats_that_are_no_numbers_are_mended_and_light_without_alpha_stays() {
    let mut glow = Rgba32FImage::from_fn(24, 24, |x, y| Rgba([1.0 + random(x, y), 1.0, 1.0, 0.0]));
    glow.put_pixel(3, 3, Rgba([f32::NAN, f32::INFINITY, 1e38, 0.0]));
    let large = upsampled(glow, "exr", "--fast").into_rgba32f();
    assert!(large.iter().all(|value| value.is_finite() && *value >= 0.0));
    assert!((large.get_pixel(40, 40)[1] - 1.0).abs() < 1e-5);
}

#[test]
fn bad_requests_are_refused_and_write_nothing() {
    let project = Project::new();
    discs(16).save(project.path("in.png")).unwrap();
    // Only a header, so the refusal cannot come from decoding.
    project.write("huge.hdr", "#?RADIANCE\nFORMAT=32-bit_rle_rgbe\n\n-Y 9000 +X 9000\n");
    project.write("cut.png", &fs::read(project.path("in.png")).unwrap()[..90]);
    for (arguments, code, words) in [
        ("huge.hdr -o out.png --scale 4", 1, "36000×36000, past the limit"),
        ("huge.hdr -o out.webp", 1, "16383 pixels a side"),
        ("cut.png -o out.png", 1, "cut.png: damaged PNG"),
        ("in.png -o out.bmp", 1, "out.bmp: not a format that `upsample` writes"),
        ("in.png -o in.png", 1, "would overwrite this input"),
        ("in.png -o out.png --compare in.png", 1, "would overwrite this input"),
        ("in.png -o out.png --compare ./out.png", 1, "would overwrite the output"),
        ("in.png -o out.png --size 8", 1, "only enlarges"),
        ("in.png -o out.png --scale 5", 2, "2, 3, 4, 8"),
        ("in.png -o out.png --scale 2 --size 64", 2, "cannot be used with"),
    ] {
        let messages = project.fails(&format!("upsample {arguments}"), code);
        assert!(messages.contains(words), "{arguments}: {messages}");
    }
    assert_eq!(fs::read_dir(project.path("")).unwrap().count(), 3);
}

#[test]
fn the_comparison_has_bicubic_on_the_left_and_the_result_on_the_right() {
    let project = Project::new();
    discs(32).save(project.path("in.png")).unwrap();
    project.json("upsample in.png -o out.png --method dictionary --compare new/crops.png");
    project.json("upsample in.png -o bicubic.png --method bicubic");
    let open = |name| image::open(project.path(name)).unwrap();
    assert!(open("new/crops.png").crop_imm(6, 6, 64, 64) == open("bicubic.png"));
    assert!(open("new/crops.png").crop_imm(76, 6, 64, 64) == open("out.png"));
}

#[test]
fn a_pipeline_upsamples_before_the_store_whose_material_names_the_result() {
    let project = Project::new();
    discs(16).save(project.path("old.png")).unwrap();
    project.write("wall.mtl", "newmtl wall\nmap_Kd baked/new.png\n");
    let corners = "v 0 0 0\nv 1 0 0\nv 0 1 0\nvt 0 0\nvt 1 0\nvt 0 1\n";
    project.write("wall.obj", format!("mtllib wall.mtl\n{corners}usemtl wall\nf 1/1 2/2 3/3\n"));
    project.write(
        "pipeline.yaml",
        "version: 1\nsteps:\n  store:\n    vt: { input: wall.obj, output: baked/wall.vt }\n  \
         texture:\n    upsample: { input: old.png, output: baked/new.png, scale: 4, wrap: true }\n",
    );
    assert_eq!(project.json("build")["built"], 2);
    assert_eq!(project.json("info baked/wall.vt")["sources"][0]["width"], 64);
    assert_eq!(project.json("build")["fresh"], 2);
    discs(20).save(project.path("old.png")).unwrap();
    assert_eq!(project.json("build")["built"], 2);
    assert_eq!(project.json("info baked/wall.vt")["sources"][0]["width"], 80);
}
