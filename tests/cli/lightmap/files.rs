//! UV sets, formats and errors.

use std::f32::consts::PI;
use std::fs;

use bakehouse_formats::lightmap::Embedded;
use serde_json::json;

use super::*;
use crate::round_trip::{Glb, assert_rig_is_kept, rigged_square};

const QUICK: &str = "--size 16 --samples 8 --bounces 0";

/// A floor whose one UV set fills the square, with v = 0 at z = −1; `copies` times over.
fn mapped_floor(copies: usize) -> Project {
    let project = Project::new();
    let copy =
        |y| format!("v -1 -{y} -1\nv -1 -{y} 1\nv 1 -{y} 1\nv 1 -{y} -1\nf -4/1 -3/2 -2/3 -1/4\n");
    project.write(
        "level.obj",
        "vt 0 1\nvt 0 0\nvt 1 0\nvt 1 1\n".to_owned() + &String::from_iter((0..copies).map(copy)),
    );
    write_scene(&project, "lights: [point: { position: [0, 1, -1], candela: 100 }]");
    project
}

#[test]
fn a_good_atlas_is_used_and_each_preset_stores_it_as_its_engine_reads_it() {
    let project = mapped_floor(1);
    // In the first row, below the lamp.
    let near = 100.0 / (1.0_f32 + 2.0 / 256.0).powf(1.5);
    for (name, flags, row, factor) in [
        ("a.exr", "", 0, 1.0),
        ("b.hdr", "", 0, 1.0),
        ("c.exr", "--preset three", 15, 1.0),
        ("d.hdr", "--preset bevy", 0, PI),
        ("e.exr", "--preset godot", 0, PI),
    ] {
        let data = project.json(&format!("lightmap scene.yaml -o {name} {QUICK} {flags}"));
        assert_eq!(
            [&data["uv_set"], &data["unwrapped"], &data["warnings"]],
            [&json!(0), &json!(false), &json!([])]
        );
        assert_within(
            image::open(project.path(name)).unwrap().into_rgb32f()[(8, row)].0[1] * factor,
            near,
            0.01,
        );
    }
    assert!(!project.path("a.mesh.glb").exists());

    project.json(&format!(
        "lightmap scene.yaml -o f.ktx2 {QUICK} --preset three --false-color lux.png"
    ));
    let file = fs::read(project.path("f.ktx2")).unwrap();
    let start = u64::from_le_bytes(*file[80..].first_chunk().unwrap()) as usize;
    let texels = zstd::decode_all(&file[start..]).unwrap();
    assert_within(half::f16::from_le_bytes(texels.as_chunks().0[4 * 8]).to_f32(), near, 0.01);
    // The bands from 50 and from 5 lux.
    let picture = image::open(project.path("lux.png")).unwrap().into_rgb8();
    assert_eq!([picture[(256, 0)].0, picture[(0, 511)].0], [[50, 175, 90], [30, 80, 190]]);
    assert!(picture.width() > picture.height());
}

#[test]
fn overlap_and_darkness_say_what_to_do_and_write_nothing() {
    let project = mapped_floor(2);
    let message = project.fails("lightmap scene.yaml -o out.exr --uv-set 0", 1);
    assert!(message.contains("overlap") && message.contains("--unwrap"), "{message}");
    for line in ["level.obj -o out.exr", "scene.yaml -o out.exr --dim point=0"] {
        let message = project.fails(&format!("lightmap {line}"), 1);
        assert!(message.contains("no light") && message.contains("--environment"), "{message}");
    }
    assert!(!project.path("out.exr").exists());
    // Unless it is asked for, a set that overlaps is taken to be that of the textures.
    let bake = Bake::of(&project, QUICK);
    assert!(bake.data["warnings"][0].as_str().unwrap().contains("out.mesh.glb"));
    assert_eq!(bake.texels(|it| it.place.y < -0.5 && it.place.z > 0.0)[0].lux, Vec3::ZERO);
}

#[test]
fn a_glb_keeps_its_rig_and_holds_the_lux_of_the_image() {
    let project = Project::new();
    let source = rigged_square(&project);
    Rgb32FImage::from_fn(16, 8, |x, _| image::Rgb([1e5, x as f32 * 1e4, 0.0]))
        .save(project.path("sky.exr"))
        .unwrap();
    for output in ["lit.glb", "lit.exr"] {
        project.json(&format!(
            "lightmap in.gltf -o {output} {QUICK} --uv-set 2 --environment sky.exr"
        ));
    }
    let glb = Glb::read(&project, "lit.glb");
    assert_rig_is_kept(&glb, &source);
    let path = project.path("lit.glb");
    let held = Embedded::decode(&fs::read(&path).unwrap(), &path, &Disk).unwrap().unwrap();
    assert_eq!((held.uv_set, held.materials.len()), (2, glb.list("materials").len()));
    let map = &glb.material(0)["extensions"]["MOZ_lightmap"];
    let (exact, png) =
        (image::open(project.path("lit.exr")).unwrap().into_rgb32f(), glb.picture(map));
    for ((exact, held), code) in exact.pixels().zip(&held.lux).zip(png.pixels()) {
        assert_within(held.x, exact.0[0], 0.01);
        let shown = ((f32::from(code.0[0]) / 255.0 + 0.055) / 1.055).powf(2.4);
        assert_within(shown * map["intensity"].as_f64().unwrap() as f32, exact.0[0], 0.05);
    }
    // A second bake takes the first one's UVs and its place.
    let data = project
        .json(&format!("lightmap lit.glb -o again.glb {QUICK} --uv-set 2 --environment sky.exr"));
    assert_eq!(data["unwrapped"], false);
    assert_eq!(Glb::read(&project, "again.glb").list("images").len(), glb.list("images").len());
}

#[test]
fn a_mirrored_object_far_from_the_origin_is_lit_where_it_stands() {
    let project = Project::new();
    write_obj(&project, "level", &[("Kd 0 0 0", &[floor(1.0)])]);
    project.write(
        "scene.yaml",
        "scene: {
        objects: [{ file: level.obj, position: [500000, 0, 4000000], scale: [-1, 1, 1] }],
        lights: [point: { position: [500000.5, 1, 4000000], candela: 100 }] }",
    );
    for Texel { place, lux, .. } in Bake::of(&project, "--size 32 --bounces 0").texels(is_on_floor)
    {
        assert_within(lux.y, 100.0 / place.distance(Vec3::new(-0.5, 1.0, 0.0)).powi(3), 0.01);
    }
}
