//! Whole materials: layers, their mips and their range.

use bakehouse_formats::vt::{Content, Precision};
use glam::{Vec3, vec3};
use image::{ImageBuffer, Rgb, Rgb32FImage, RgbImage, Rgba, RgbaImage};
use serde_json::json;

use super::{Random, open, photo, save, texels};
use crate::materials::{full_quad, normal_code, write_quad};
use crate::project::Project;

const BAKE: &str = "vt quad.gltf -o quad.vt --codec png --tile 64";

#[test]
fn maps_of_any_size_share_one_layout_and_an_edit_rewrites_one_layer() {
    let project = full_quad();
    project.json(BAKE);
    let first = open(&project, "quad.vt");
    let layers: Vec<_> = first.layout().layers.iter().map(|it| it.format.content.name()).collect();
    assert_eq!(layers, ["color", "normal", "orm", "emissive"]);
    let [shade, rough] =
        ["shade.png", "rough.png"].map(|it| image::open(project.path(it)).unwrap().into_rgb8());
    let orm = texels(&first, 0, Content::Orm, 0).into_bitmap();
    for (x, y, pixel) in shade.enumerate_pixels() {
        let (found, near) = (orm.pixel(x, y), rough[(x / 4, y / 3)]);
        assert_eq!(found[0], pixel[0]);
        assert!(
            found[1].abs_diff(near[1]) < 6 && found[2].abs_diff(near[2]) < 6,
            "{found:?} for {near:?}"
        );
    }

    save(&project, "normal.png", RgbImage::from_pixel(32, 32, normal_code(vec3(1.0, 0.0, 2.0))));
    assert_eq!(project.json(BAKE)["layers_written"], json!(["normal"]));
    let changed = open(&project, "quad.vt").changed_since(&first).unwrap();
    assert!(!changed.is_empty() && changed.iter().all(|key| key.layer == 1));
    for options in ["", "--layers color,orm", "--layers emissive", ""] {
        project.json(&format!("{BAKE} {options} --repack"));
        project.json(&format!("{} {options}", BAKE.replace("quad.vt", "clean.vt")));
        assert_eq!(project.json("info quad.vt")["digest"], project.json("info clean.vt")["digest"]);
        std::fs::remove_dir_all(project.path("clean.vt")).unwrap();
    }
}

#[test]
fn normals_keep_unit_length_and_data_is_not_averaged_as_light() {
    let (project, mut random) = (full_quad(), Random(1));
    let mut tilt = || random.unit() * 2.0 - 1.0;
    save(
        &project,
        "normal.png",
        RgbImage::from_fn(256, 192, |_, _| normal_code(vec3(tilt(), tilt(), 0.5))),
    );
    save(
        &project,
        "shade.png",
        RgbImage::from_fn(256, 192, |x, y| Rgb([255 * ((x + y) % 2) as u8; 3])),
    );
    project.json(BAKE);
    let store = open(&project, "quad.vt");
    for level in 1..=7 {
        let normals = texels(&store, 0, Content::Normal, level);
        for value in (0..normals.size.height).flat_map(|y| normals.values(y)) {
            assert!(
                ((value.truncate() * 2.0 - 1.0).length() - 1.0).abs() < 0.01,
                "{value} in level {level}"
            );
        }
        assert_eq!(texels(&store, 0, Content::Orm, level).data[0], 128);
    }
}

#[test]
fn a_material_s_scale_and_strength_are_baked_in_and_odd_maps_are_named() {
    let project = Project::new();
    save(&project, "color.png", photo(8, 8, 1));
    save(&project, "normal.png", RgbImage::from_pixel(8, 8, normal_code(vec3(1.0, 0.0, 2.0))));
    save(&project, "black.png", RgbImage::new(8, 8));
    let material = json!({
        "pbrMetallicRoughness": { "baseColorTexture": { "index": 0 }, "metallicRoughnessTexture": { "index": 3 } },
        "normalTexture": { "index": 1, "scale": 2 },
        "occlusionTexture": { "index": 2, "strength": 0.25 },
        "emissiveTexture": { "index": 2, "extensions": { "KHR_texture_transform": { "scale": [2, 2] } } },
    });
    write_quad(&project, material, &["color.png", "normal.png", "black.png", "lost.png"]);
    let warnings = project.json(BAKE)["warnings"].to_string();
    assert!(
        warnings.contains("lost.png is left out")
            && warnings.contains("another UV set or transform"),
        "{warnings}"
    );
    let store = open(&project, "quad.vt");
    let normal = texels(&store, 0, Content::Normal, 0).value(3, 3).truncate() * 2.0 - 1.0;
    assert!(normal.distance(vec3(1.0, 0.0, 1.0).normalize()) < 0.02, "{normal}");
    assert_eq!(texels(&store, 0, Content::Orm, 0).data[..3], [191, 255, 255]);

    save(&project, "normal.png", RgbImage::from_fn(8, 8, |x, _| Rgb([30 * x as u8; 3])));
    assert!(project.json(BAKE)["warnings"].to_string().contains("holds heights"));
    project.write("normal.png", "not an image");
    assert!(project.fails(BAKE, 1).contains("normal.png"));
}

#[test]
fn sparse_leaves_keep_their_coverage_in_every_mip() {
    let (project, mut random) = (Project::new(), Random(2));
    save(
        &project,
        "leaves.png",
        RgbaImage::from_fn(256, 256, |_, _| Rgba([0, 99, 0, 255 * u8::from(random.unit() < 0.25)])),
    );
    let material = json!({ "pbrMetallicRoughness": { "baseColorTexture": { "index": 0 } }, "alphaMode": "MASK", "alphaCutoff": 0.6 });
    write_quad(&project, material, &["leaves.png"]);
    for (input, kept) in
        [("quad.gltf", 0.25), ("leaves.png --alpha-cutoff 0.6", 0.25), ("leaves.png", 0.0)]
    {
        project.json(&format!("vt {input} -o leaves.vt --codec png"));
        for level in 2..=5 {
            let mip = texels(&open(&project, "leaves.vt"), 0, Content::Color, level).into_bitmap();
            let passing =
                mip.data.chunks(4).filter(|texel| f32::from(texel[3]) >= 0.6 * 255.0).count();
            let share = passing as f64 / mip.size.area() as f64;
            assert!((share - kept).abs() < 0.07, "{input}: {share} in level {level}");
        }
    }
}

#[test]
fn deep_and_bright_sources_keep_their_range_unless_asked() {
    let project = Project::new();
    let ramp =
        ImageBuffer::from_fn(200, 100, |x, y| Rgb([30_000 + x as u16, 500 + y as u16, 65_535]));
    save(&project, "deep/ramp.png", ramp.clone());
    save(&project, "deep/plain.png", photo(70, 70, 1));
    project.json("vt deep -o deep.vt");
    project.json("export deep.vt -o ramp.png --source ramp.png");
    assert!(image::open(project.path("ramp.png")).unwrap().into_rgb16() == ramp);

    save(
        &project,
        "deep/sun.exr",
        Rgb32FImage::from_fn(100, 100, |x, _| Rgb([(x % 2) as f32 * 900.0, 0.001, 2.5])),
    );
    assert_eq!(project.json("vt deep -o deep.vt")["sources_decoded"], 1);
    let store = open(&project, "deep.vt");
    for (level, red) in [(0, 900.0), (1, 450.0), (5, 450.0)] {
        let found = texels(&store, 2, Content::Color, level).value(1, 1).truncate();
        assert!(
            (found / vec3(red, 0.001, 2.5)).abs_diff_eq(Vec3::ONE, 2e-3),
            "{found} in level {level}"
        );
    }
    project.json("verify deep.vt");
    project.json("vt deep -o deep.vt --eight-bit");
    assert_eq!(open(&project, "deep.vt").layout().layers[0].format.precision, Precision::U8);
}
