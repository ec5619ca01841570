//! The axes and row orders that engines expect. `cargo xtask readers light` asks three.js itself.

use std::f64::consts::{PI, TAU};

use bakehouse_assets::image::srgb;
use bakehouse_formats::sh::Lighting;
use glam::{DVec2, DVec3, dvec2, dvec3};
use image::{Rgb, Rgb32FImage, RgbImage};

use crate::project::Project;

/// Over its peak. It shines down and leans towards C60, so every mirror image and turn of it is wrong.
fn intensity(c: f64, gamma: f64) -> f64 {
    ((1.0 + 0.6 * gamma.sin() * (c - PI / 3.0).cos() + 0.8 * gamma.cos()) / 2.0).powi(2)
}

/// Directions all over the sphere, each with its intensity: the nadir is −Y, C0 +X and C90 −Z.
fn probes() -> impl Iterator<Item = (DVec3, f64)> {
    let angles = (0..24).flat_map(|c| (0..9).map(move |gamma| [15 * c + 2, 20 * gamma + 10]));
    angles.map(|degrees| {
        let [c, gamma] = degrees.map(|angle| f64::from(angle).to_radians());
        (dvec3(gamma.sin() * c.cos(), -gamma.cos(), -gamma.sin() * c.sin()), intensity(c, gamma))
    })
}

/// The texture, as another decoder reads it.
fn baked(file: &str, flags: &str) -> Rgb32FImage {
    let project = Project::new();
    let series = |count: u32| (0..count).map(|n| f64::from(n) * 5.0);
    let plane = |c: f64| series(37).map(move |g| 1e3 * intensity(c.to_radians(), g.to_radians()));
    let numbers = series(37).chain(series(73)).chain(series(73).flat_map(plane));
    let table: String = numbers.map(|number| format!("{number:.2}\n")).collect();
    project.write("lamp.ies", format!("TILT=NONE\n1 -1 1 37 73 1 2 0 0 0 1 1 0\n{table}"));
    project.json(&format!("light lamp.ies -o {file} {flags}"));
    image::open(project.path(file)).unwrap().into_rgb32f()
}

/// With v = 0 at the top.
fn nearest(image: &Rgb32FImage, uv: DVec2) -> f32 {
    let index = |at: f64, side: u32| (at.rem_euclid(1.0) * f64::from(side)) as u32;
    image[(index(uv.x, image.width()), index(uv.y, image.height()))][0]
}

#[track_caller]
fn assert_near(found: f32, expected: f64, direction: DVec3) {
    assert!((f64::from(found) - expected).abs() < 0.03, "{found}, not {expected}, at {direction}");
}

#[test]
fn godot_s_omni_light_finds_each_direction_where_its_shader_looks() {
    // A width that is no multiple of four has no texel edge at a quarter turn.
    let [png, exr] = ["a.png", "a.exr"].map(|file| baked(file, "--preset godot --size 126"));
    for (way, expected) in probes() {
        let uv = dvec2((-way.x).atan2(-way.z) / TAU, (-way.y).acos() / PI);
        assert_near(srgb::to_linear(nearest(&png, uv)), expected, way);
        assert_near(nearest(&exr, uv), expected, way);
    }
}

#[test]
fn godot_s_spot_light_is_not_mirrored_when_it_is_tipped_to_point_down() {
    let cookie = baked("a.png", "--preset godot-spot --cone 120 --size 128");
    for (way, expected) in probes().filter(|(way, _)| way.y < -0.6) {
        // The light looks along its −Z, with its +X to the right and its +Y at the top.
        let local = glam::DQuat::from_rotation_x(-PI / 2.0).inverse() * way;
        let uv = 0.5 + 0.5 * dvec2(local.x, -local.y) / (-local.z * 3f64.sqrt());
        assert_near(srgb::to_linear(nearest(&cookie, uv)), expected, way);
    }
}

#[test]
fn three_js_finds_c0_in_the_last_row_of_the_files_that_it_flips() {
    for file in ["a.exr", "a.hdr", "a.png"] {
        let image = baked(file, "--preset three --size 60");
        for (way, expected) in probes() {
            let (turn, tilt) = ((-way.z).atan2(way.x) / TAU, (-way.y).acos() / PI);
            let uv = dvec2((0.5 + 59.0 * tilt) / 60.0, 1.0 - (turn + 0.5 / 120.0));
            assert_near(nearest(&image, uv), expected, way);
        }
    }
}

#[test]
fn a_room_is_right_handed_as_a_panorama_a_cross_and_a_strip() {
    // From inside: red ahead, green to its right, and blue above. Each is a column and a row.
    let pictures = [
        ("panorama", [8, 4], [[3, 2], [5, 2], [3, 0]]),
        ("cross", [4, 3], [[1, 1], [2, 1], [1, 0]]),
        ("upright-cross", [3, 4], [[1, 1], [2, 1], [1, 0]]),
        ("row", [6, 1], [[4, 0], [0, 0], [2, 0]]),
        ("column", [1, 6], [[0, 4], [0, 0], [0, 2]]),
    ];
    let project = Project::new();
    for (name, [columns, rows], cells) in pictures {
        let paint = |x, y| Rgb(cells.map(|cell| if cell == [x / 4, y / 4] { 255 } else { 0 }));
        RgbImage::from_fn(4 * columns, 4 * rows, paint).save(project.path("room.png")).unwrap();
        project.json("sh room.png -o room.json");
        let room = Lighting::from_json(&std::fs::read(project.path("room.json")).unwrap()).unwrap();
        let slopes = DVec3::AXES.map(|axis| room.evaluate(axis) - room.evaluate(-axis));
        let [ahead, right, up] =
            [0, 1, 2].map(|channel| DVec3::from(slopes.map(|slope| slope[channel])).normalize());
        assert!(ahead.cross(up).dot(right) > 0.8, "{name}: {ahead} {right} {up}");
        if name != "panorama" {
            assert!(ahead.z < -0.99 && right.x > 0.99 && up.y > 0.99, "{name}: {ahead} {right}");
        }
    }
}
