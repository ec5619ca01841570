//! Floats in the layer `data`, which keep all their bits.

use std::fs;

use bakehouse_assets::image::{Channels, Depth, Samples, Size};
use bakehouse_formats::vt::{Content, Precision, TileKey};
use bakehouse_imaging::encode::{Description, OutputFormat};
use image::{Rgb, Rgb32FImage};

use super::{Random, open, photo, save};
use crate::project::Project;

/// A slope at 1500 m, a depth, and noise over a range that half floats do not have.
fn terrain(seed: u64) -> Rgb32FImage {
    let mut random = Random(seed);
    Rgb32FImage::from_fn(200, 90, |x, y| {
        Rgb([1500.0 + 0.05 * x as f32, -0.37 * y as f32, random.unit() * 1e6])
    })
}

fn exported(project: &Project, name: &str, options: &str) -> Rgb32FImage {
    let summary = project.json(&format!("export site.vt -o {name} --source a.exr {options}"));
    assert_eq!(summary["warnings"].to_string(), "[]");
    image::open(project.path(name)).unwrap().into_rgb32f()
}

#[test]
fn heights_come_out_as_they_went_in_also_beside_other_sources_and_after_an_update() {
    for codec in ["png", "jpeg"] {
        let (project, bake) = (Project::new(), format!("--layers data --tile 64 --codec {codec}"));
        save(&project, "site/b.png", photo(40, 40, 1));
        for seed in [1, 2] {
            save(&project, "site/a.exr", terrain(seed));
            let summary = project.json(&format!("vt site -o site.vt {bake}"));
            assert_eq!(summary["sources_decoded"], 3 - seed);
            assert!(exported(&project, "out.exr", "") == terrain(seed));
        }
        assert!(exported(&project, "out.tif", "") == terrain(2));
        // The last of these levels is one that the sources share.
        for level in [1, 3] {
            let mean = 1500.0 + 0.025 * ((1 << level) - 1) as f32;
            let found = exported(&project, "mip.exr", &format!("--level {level}"))[(0, 0)][0];
            assert!((found - mean).abs() < 3e-4, "{found} in level {level}");
        }
        project.json("verify site.vt");
        assert_eq!(project.json("info site.vt")["layers"][0]["precision"], "float");

        project.json("export site.vt -o out.ktx2 --source a.exr");
        let file = fs::read(project.path("out.ktx2")).unwrap();
        assert_eq!(file[12..20], [109, 0, 0, 0, 4, 0, 0, 0]);
        let texels = file[file.len() - 200 * 90 * 16..].as_chunks().0.chunks(4);
        let samples = texels.flat_map(|texel| &texel[..3]).map(|it| f32::from_le_bytes(*it));
        assert!(samples.eq(terrain(2).into_raw()));
    }
}

#[test]
fn a_reader_of_half_floats_still_gets_those() {
    let project = Project::new();
    save(&project, "a.exr", terrain(1));
    project.json("vt a.exr -o site.vt --layers data --border 0");
    assert_eq!(fs::read(project.path("site.vt/index")).unwrap()[8..12], [1, 0, 0, 0]);
    let store = open(&project, "site.vt");
    let rect = store.layout().sources[0].rect;
    let (x, y) = (rect.x + 7, rect.y);
    let key = TileKey { layer: 0, level: 0, y: y / 128, x: x / 128 };
    let (at, halves) =
        ((y % 128 * 128 + x % 128) as usize, store.tile_texels(key).unwrap().unwrap());
    assert_eq!(store.tile_values(key).unwrap().unwrap()[at].x, 1500.35);
    assert_eq!(halves.format, store.layout().layers[0].format);
    assert_eq!((halves.format.content, halves.format.precision), (Content::Data, Precision::F16));
    assert_eq!(halves.data[6 * at..][..2], half::f16::from_f32(1500.0).to_le_bytes());
    let unpacked = zstd::decode_all(&store.read_tile(key).unwrap().unwrap()[..]).unwrap();
    assert_eq!(unpacked.len(), 8 * 128 * 128);
}

#[test]
fn what_heights_lose_is_named() {
    let project = Project::new();
    save(&project, "a.exr", terrain(1));
    save(&project, "holes.png", image::GrayAlphaImage::from_fn(2, 1, |x, _| [9, x as u8].into()));
    save(&project, "nan.exr", Rgb32FImage::from_pixel(2, 2, Rgb([f32::NAN; 3])));
    let slope = Samples::F32((0..32).map(|x| 1500.0 + 0.05 * x as f32).collect());
    let (size, channels, depth) = (Size::new(32, 1), Channels::Grey, Depth::F32);
    let grey = Description { size, channels, depth, premultiplied: false, icc: None };
    let file = fs::File::create(project.path("grey.tif")).unwrap();
    OutputFormat::Tiff.write(&grey, [Ok(slope)].into_iter(), file).unwrap();
    for (line, warning) in [
        ("vt holes.png --layers data", "alpha or no-data is dropped"),
        ("vt nan.exr --layers data", "NaN become 0"),
        ("vt a.exr --layers data --eight-bit", "outside 0 to 1 are clipped"),
        ("vt a.exr --layers data --codec bc7", "`--codec png` keeps all"),
        ("vt a.exr", "outside 0 to 65504"),
        ("vt grey.tif", "`--layers data` keeps all"),
    ] {
        let warnings = project.json(&format!("{line} -o out.vt --tile 64"))["warnings"].to_string();
        assert!(warnings.contains(warning), "{line}: {warnings}");
    }
    let summary = project.json("vt grey.tif -o out.vt --layers data");
    assert_eq!(summary["warnings"].to_string(), "[]");
    assert_eq!(project.json("texture grey.tif -o out.ktx2 --codec raw")["format"], "rgba32f");
}
