//! Goniometric lamps, against the inverse square law and their own formula.

use std::f64::consts::PI;
use std::fs;

use bakehouse_assets::image::srgb;
use image::{Rgb, RgbImage};

use super::{HEAD_ON, is_near, shot};
use crate::light::fixture;
use crate::project::Project;

const SIDE: u32 = 48;

/// It leans towards C60, so that every mirror image and every turn of it is wrong.
fn candela(c: f64, gamma: f64) -> f64 {
    1000.0 * gamma.cos().max(0.0) * (1.0 + 0.5 * gamma.sin() * (c - PI / 3.0).cos())
}

/// `lamp.ies`, and a wall of side 2 that faces +Z.
fn wall_and_lamp() -> Project {
    let project = Project::new();
    let series = |count: u32| (0..count).map(|n| f64::from(n) * 5.0);
    let values =
        series(72).flat_map(|c| series(19).map(move |g| candela(c.to_radians(), g.to_radians())));
    let table: String =
        series(19).chain(series(72)).chain(values).map(|n| format!("{n:.2}\n")).collect();
    project.write("lamp.ies", format!("TILT=NONE\n1 -1 1 19 72 1 2 0 0 0 1 1 0\n{table}"));
    project.write("wall.obj", "v -1 -1 0\nv 1 -1 0\nv 1 1 0\nv -1 1 0\nf 1 2 3 4\n");
    project
}

/// Each lamp aims at the wall. White is π × 2⁷ lux.
fn write_scene(project: &Project, objects: &str, lamps: &[String]) {
    let lamp = |keys: &String| format!("{{ luminaire: {{ direction: [0, 0, -1], {keys} }} }}");
    let lights = lamps.iter().map(lamp).collect::<Vec<_>>().join(", ");
    let rest = "environment: { sky: 0, ground: 0 }, camera: { exposure: -7, tone-map: none }";
    let scene = format!(
        "version: 1\nsteps: {{}}\nscene: {{ objects: [{objects}], lights: [{lights}], {rest} }}\n"
    );
    project.write("pipeline.yaml", scene);
}

fn picture(project: &Project, flags: &str) -> RgbImage {
    shot(project, &format!("{HEAD_ON} --size {SIDE}x{SIDE} {flags}")).picture
}

fn lux_of(code: u8) -> f64 {
    f64::from(srgb::to_linear(f32::from(code) / 255.0)) * PI * 128.0
}

#[test]
fn lux_on_a_wall_is_i_cos_over_d_squared_from_the_file_and_from_every_layout() {
    let project = wall_and_lamp();
    let baked = [
        ("polar.exr", ""),
        ("latlong.hdr", "--layout latlong"),
        ("cube.ktx2", "--layout cube"),
        ("cookie.png", "--layout cookie --cone 90"),
        ("godot.exr", "--preset godot"),
        ("unreal.exr", "--preset unreal"),
        ("three.exr", "--preset three"),
        ("three.ktx2", "--preset three"),
        ("three.png", "--preset three"),
        ("unity.exr", "--preset unity"),
    ];
    for (file, flags) in baked {
        project.json(&format!("light lamp.ies -o {file} --size 128 {flags}"));
    }
    let files: Vec<&str> = baked.iter().map(|baked| baked.0).chain(["lamp.ies"]).collect();
    // Three at a time, one in each colour. With C0 up, C90 is to the left.
    for files in files.chunks(3) {
        let lamp = |(file, color)| {
            format!(
                "file: {file}, color: {color}, position: [0.2, -0.1, 2], orientation: [0, 1, 0]"
            )
        };
        let lamps: Vec<_> =
            files.iter().zip(["[1, 0, 0]", "[0, 1, 0]", "[0, 0, 1]"]).map(lamp).collect();
        write_scene(&project, "{ file: wall.obj }", &lamps);
        for (column, row, pixel) in picture(&project, "--debug light").enumerate_pixels() {
            let [x, down] =
                [column, row].map(|at| (f64::from(at) + 0.5) / f64::from(SIDE) * 2.0 - 1.0);
            let (right, up) = (x - 0.2, 0.1 - down);
            let gamma = right.hypot(up).atan2(2.0);
            let expected =
                candela((-right).atan2(up), gamma) * gamma.cos() / (right * right + up * up + 4.0);
            for (file, code) in files.iter().zip(pixel.0) {
                let found = lux_of(code);
                assert!(
                    (found / expected - 1.0).abs() < 0.02,
                    "{file} at {column}, {row}: {found} lx, not {expected}"
                );
            }
        }
    }
}

#[test]
fn presets_that_the_last_release_stored_light_the_wall_as_their_source_does() {
    let project = wall_and_lamp();
    let frozen = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("fixtures/frozen/v1");
    let files = ["sources/lamp.ies", "baked/panorama.png", "baked/three.exr"];
    let [source, stored @ ..] = files.map(|file| {
        project.write(file, fs::read(frozen.join(file)).unwrap());
        write_scene(
            &project,
            "{ file: wall.obj }",
            &[format!("file: {file}, position: [0, 0, 2]")],
        );
        let luminance = |Rgb([r, g, b]): &Rgb<u8>| {
            0.2126 * lux_of(*r) + 0.7152 * lux_of(*g) + 0.0722 * lux_of(*b)
        };
        picture(&project, "--debug light").pixels().map(luminance).collect::<Vec<_>>()
    });
    for (file, lux) in files[1..].iter().zip(stored) {
        let errors =
            lux.iter().zip(&source).map(|(found, expected)| (found / expected - 1.0).abs());
        let worst = errors.fold(0.0, f64::max);
        assert!(worst < 0.12, "{file}: {worst}");
    }
}

#[test]
fn a_block_casts_its_shadow_in_each_direction_and_the_lux_view_has_its_bands() {
    let project = wall_and_lamp();
    project.write("white.ies", "TILT=NONE\n1 -1 1 2 1 1 2 0 0 0 1 1 0\n0 180 0 300 300");
    // Halfway from the lamp to the wall, off every axis: the shadows span 0.6 to 0.8 one way, on the
    // side faces of the cube, and 0.1 to 0.3 the other.
    let objects = [[0.35, 0.1], [-0.35, -0.1], [-0.1, 0.35], [0.1, -0.35]]
        .map(|[x, y]| format!("{{ file: wall.obj, scale: 0.05, position: [{x}, {y}, 0.2] }}"));
    let lamps =
        ["color: [1, 0, 0]", "color: [0, 1, 0], shadows: false", "color: [0, 0, 1], on: false"]
            .map(|keys| format!("file: white.ies, position: [0, 0, 0.4], {keys}"));
    write_scene(&project, &format!("{{ file: wall.obj }}, {}", objects.join(", ")), &lamps);
    let light = picture(&project, "--debug light");
    let at = |x: f64, y: f64| light[(((x + 1.0) * 24.0) as u32, ((1.0 - y) * 24.0) as u32)].0;
    for (x, y) in [(0.7, 0.2), (-0.7, -0.2), (-0.2, 0.7), (0.2, -0.7)] {
        assert!(matches!(at(x, y), [0, 150..=255, 0]), "{x}, {y}: {:?}", at(x, y));
        assert!(matches!(at(-x, y), [r @ 150..=255, g, 0] if r == g), "{x}, {y}: {:?}", at(-x, y));
    }
    // 300 cd from 0.4 m: 1875 lx straight ahead, and 40 lx in the corner.
    write_scene(
        &project,
        "{ file: wall.obj }",
        &["file: white.ies, position: [0, 0, 0.4]".to_owned()],
    );
    let lux = picture(&project, "--debug lux");
    assert!(is_near(lux[(24, 24)], [255, 205, 200], 1) && is_near(lux[(0, 0)], [0, 150, 150], 1));
}

#[test]
fn a_painted_picture_throws_its_colours_and_a_lamp_alone_gets_a_room() {
    let project = wall_and_lamp();
    let quarter = |x, y| Rgb([if x >= 32 { 255 } else { 0 }, if y < 32 { 255 } else { 0 }, 0]);
    RgbImage::from_fn(64, 64, quarter).save(project.path("painted.png")).unwrap();
    write_scene(
        &project,
        "{ file: wall.obj }",
        &["file: painted.png, position: [0, 0, 1], candela: 800, dimmer: 0.5".to_owned()],
    );
    let wall = picture(&project, "");
    let lit = [(40, 8), (8, 8), (8, 40), (40, 40)].map(|at| wall[at].0.map(|code| code > 80));
    assert_eq!(lit, [[true, true, false], [false, true, false], [false; 3], [true, false, false]]);

    // The washer throws towards C0, which is to the right.
    project.write("washer.ies", fs::read(fixture("washer.ies")).unwrap());
    project.json("light washer.ies -o washer.ktx2");
    for file in ["washer.ies", "washer.ktx2"] {
        let room = shot(&project, &format!("{file} --size 96x54")).picture;
        let half = |columns: std::ops::Range<u32>| {
            columns
                .flat_map(|x| (0..54).map(move |y| (x, y)))
                .map(|at| lux_of(room[at][1]))
                .sum::<f64>()
        };
        assert!(half(48..96) > 1.5 * half(0..48), "{file}");
    }
    project.write("washer.ies", "IESNA91\nTILT=NONE\n1 2");
    assert!(
        project
            .fails("view washer.ies --screenshot a.png", 1)
            .contains("washer.ies:3: expected 13")
    );
}

#[cfg(target_os = "linux")]
#[test]
fn a_window_follows_a_repainted_lamp_and_keeps_the_last_good_one() {
    let project = wall_and_lamp();
    let paint =
        |color| RgbImage::from_pixel(8, 8, Rgb(color)).save(project.path("painted.png")).unwrap();
    let shows = |color| {
        move |screen: &RgbImage| {
            screen.pixels().filter(|pixel| is_near(**pixel, color, 3)).count() > 1000
        }
    };
    paint([255, 0, 0]);
    write_scene(
        &project,
        "{ file: wall.obj }",
        &["file: painted.png, position: [0, 0, 2], candela: 1e5".to_owned()],
    );
    let screen = super::screen::Screen::open(&project, &format!("view {HEAD_ON}"));
    screen.until("red light", shows([255, 0, 0]));
    project.write("painted.png", "half saved");
    screen.event("error");
    screen.until("red light still", shows([255, 0, 0]));
    paint([0, 0, 255]);
    screen.until("blue light", shows([0, 0, 255]));
}
