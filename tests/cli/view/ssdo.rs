//! Screen-space occlusion, against closed forms and against what `ao` bakes.

use std::f64::consts::PI;

use bakehouse_assets::image::srgb;
use glam::{DVec3, dvec3};
use image::{Rgb, Rgb32FImage, RgbImage};
use serde_json::json;

use super::indirect::{Quad, block, write_mesh};
use super::{noise, psnr, shot};
use crate::project::Project;

const SIDE: u32 = 128;
const RADIUS: f64 = 0.5;
const RED: DVec3 = dvec3(0.8, 0.1, 0.1);

fn linear(pixel: Rgb<u8>) -> DVec3 {
    pixel.0.map(|code| f64::from(srgb::to_linear(f32::from(code) / 255.0))).into()
}

/// A wall in the plane z = 0, with a red shelf that stands out from it at y = 0. `keys` are the scene's.
fn shelved_wall(keys: &str) -> Project {
    let project = Project::new();
    let (across, albedo) = (DVec3::X * 8.0, DVec3::ONE);
    let wall = Quad { corner: dvec3(-4.0, -4.0, 0.0), u: across, v: DVec3::Y * 8.0, albedo };
    let shelf = Quad { corner: DVec3::X * -4.0, u: across, v: DVec3::Z * 1.5, albedo: RED };
    write_mesh(&project, "wall", &[wall, shelf]);
    project.write("pipeline.yaml", format!("scene: {{ objects: [{{ file: wall.obj }}], {keys} }}"));
    project
}

/// The mean light at five distances from the shelf, on the wall above it (`side` 1) or below it (−1),
/// each with the share of the hemisphere that the shelf occludes.
fn beside_shelf(project: &Project, side: f64, size: u32, flags: &str) -> Vec<(DVec3, f64)> {
    let view = format!("--camera 0,{},2,0,0,0,40 --size {size}x{size}", 2.0 * side);
    let flags = format!("{view} --tone-map none --occlusion-radius {RADIUS} {flags}");
    let picture = shot(project, &flags).picture;
    let at = |distance: f64| {
        // The view is at 45° to the wall.
        let slope = side * distance / (4.0 - distance) / 20f64.to_radians().tan();
        let row = (f64::from(size) / 2.0 * (1.0 - slope)) as u32;
        let middle = (size / 2 - 8..size / 2 + 8).map(|x| linear(picture[(x, row)]));
        (middle.sum::<DVec3>() / 16.0, occluded_by_wall(distance))
    };
    [0.07, 0.12, 0.2, 0.3, 0.6].map(at).into()
}

/// At this distance from a wall at a right angle. A sample whose ray meets the wall at t lies behind it
/// with the chance 1 − t / radius. Cosine-weighted directions are even on the disk beneath them.
fn occluded_by_wall(distance: f64) -> f64 {
    let strip = |x: f64| 2.0 / PI * (1.0 - x * x).sqrt() * (1.0 - distance / (RADIUS * x)).max(0.0);
    (0..1000).map(|index| strip((f64::from(index) + 0.5) / 1000.0)).sum::<f64>() / 1000.0
}

fn assert_follows(found: Vec<(DVec3, f64)>, tolerance: f64, expected: impl Fn(f64) -> DVec3) {
    for &(light, occluded) in &found {
        let expected = expected(occluded);
        assert!(light.abs_diff_eq(expected, tolerance), "{light} is not {expected}, in {found:?}");
    }
}

#[test]
fn planes_are_open_at_any_angle_and_what_is_far_in_front_casts_no_halo() {
    let project = Project::new();
    let (u, v) = (DVec3::Z * 2000.0, dvec3(2000.0, 200.0, 0.0));
    let ground = Quad { corner: -(u + v) / 2.0, u, v, albedo: DVec3::ONE };
    let floating = block(dvec3(0.3, 2.0, -1.5), dvec3(0.7, 2.4, -1.0));
    write_mesh(&project, "ground", &[&floating[..], &[ground]].concat());
    // From straight down to the horizon.
    let view = "ground.obj --camera 0,3,0,0,2,-1,120 --size 200x150 --debug occlusion";
    let picture = shot(&project, &format!("{view} --occlusion-radius 0.7")).picture;
    let ground = picture.enumerate_pixels().filter(|(_, y, _)| *y > 50);
    assert_eq!(ground.map(|(.., pixel)| pixel.0).min(), Some([255; 3]));
}

#[test]
fn a_corner_has_its_closed_form_at_half_size_and_with_a_kernel_of_even_directions() {
    let project = shelved_wall("occlusion: ssao");
    let open = |occluded| DVec3::splat(1.0 - occluded);
    assert_follows(beside_shelf(&project, 1.0, 512, "--debug occlusion"), 0.02, open);

    let project = shelved_wall("occlusion: { method: ssao, kernel: taps.json }");
    project.json("points --shape hemisphere --method halton -o taps.json");
    assert_follows(beside_shelf(&project, 1.0, SIDE, "--debug occlusion"), 0.025, open);
}

#[test]
fn a_corner_gets_the_end_of_the_kernel_too() {
    let project = shelved_wall("occlusion: { method: ssao, kernel: taps.json }");
    // The least count takes only those that go straight up, and meet nothing.
    let points = [[0, 0, 1], [0, 0, 1], [0, 0, 1], [0, 0, 1], [1, 0, 0]];
    let kernel = json!({ "shape": "cosine-hemisphere", "points": points });
    project.write("taps.json", kernel.to_string());
    let nearest = beside_shelf(&project, 1.0, SIDE, "--debug occlusion")[0].0.x;
    // A fifth of the samples, of which a third reach the shelf.
    assert!((0.9..0.96).contains(&nearest), "{nearest}");
}

#[test]
fn the_built_in_kernel_is_what_points_bakes() {
    let project = Project::new();
    let options = "--shape cosine-hemisphere --method halton --bases 2,5 --count 50 --radial-steps";
    project.json(&format!("points {options} -o halton.json"));
    let read = |bytes: &[u8]| bakehouse_formats::points::Kernel::from_json(bytes).unwrap();
    let built_in = read(include_bytes!("../../../viewer/src/ssdo/halton.json"));
    let baked = read(&std::fs::read(project.path("halton.json")).unwrap());
    let mut pairs = baked.points.as_flattened().iter().zip(built_in.points.as_flattened());
    assert!(baked.steps == built_in.steps && pairs.all(|(a, b)| (a - b).abs() < 1e-6));
}

#[test]
fn under_a_blue_sky_and_over_a_red_ground_the_shadow_on_each_side_has_the_other_colour() {
    let environment = "environment: { sky: [0, 0, 2], ground: [2, 0, 0] }";
    let project = shelved_wall(&format!("lights: [], {environment}, occlusion: {{ bounce: 0 }}"));
    // All that the shelf hides is of one colour, which half of the hemisphere has.
    let below = beside_shelf(&project, -1.0, SIDE, "--debug light");
    assert_follows(below, 0.05, |occluded| dvec3(1.0, 0.0, 1.0 - 2.0 * occluded));
    let above = beside_shelf(&project, 1.0, SIDE, "--debug light");
    assert_follows(above, 0.05, |occluded| dvec3(1.0 - 2.0 * occluded, 0.0, 1.0));
}

#[test]
fn a_red_shelf_bounces_red_and_ssao_does_not() {
    let project = shelved_wall("lights: [], environment: { sky: 1, ground: 1 }, occlusion: true");
    let bounced = |occluded: f64| (1.0 - occluded) * (1.0 + occluded * RED);
    assert_follows(beside_shelf(&project, 1.0, SIDE, "--debug light"), 0.025, bounced);
    let grey = beside_shelf(&project, 1.0, SIDE, "--debug light --occlusion ssao");
    assert_follows(grey, 0.025, |occluded| DVec3::splat(1.0 - occluded));
}

#[test]
fn a_lamp_is_occluded_from_its_own_side_and_only_if_it_has_no_shadow_map() {
    // A white one would lay π lux on the wall. Only the last comes from below the shelf.
    let sun = |y, keys| format!("{{ sun: {{ direction: [0, {y}, -1], lux: 4.443, {keys} }} }}");
    let lights = [
        sun(-1, "color: [1, 0, 0], shadows: false"),
        sun(-1, "color: [0, 0.5, 0.5]"),
        sun(1, "color: [0, 0, 0.5], shadows: false"),
    ];
    let rest = "environment: { sky: 0, ground: 0 }, occlusion: { bounce: 0 }";
    let project = shelved_wall(&format!("lights: [{}], {rest}", lights.join(", ")));
    let found = beside_shelf(&project, 1.0, SIDE, "--debug light");
    let (near, far) = (found[0].0, found[4].0);
    assert!(near.x > 0.95 && far.abs_diff_eq(dvec3(1.0, 0.5, 1.0), 0.01), "{found:?}");
    assert!((near.y - 0.5).abs() < 0.01 && (0.49..0.7).contains(&near.z), "{found:?}");
}

/// Steep, uneven hills on a square of side 2, with UVs. `color` follows each position.
fn write_hills(project: &Project, name: &str, cells: u32, color: &str) {
    let mut obj = String::from("mtllib hills.mtl\nusemtl ground\n");
    for index in 0..(cells + 1).pow(2) {
        let [u, v] =
            [index % (cells + 1), index / (cells + 1)].map(|it| f64::from(it) / f64::from(cells));
        let height = 0.2 * (17.0 * u + 2.0 * (5.0 * v).sin()).sin() * (13.0 * v).cos();
        obj += &format!("v {} {} {height} {color}\nvt {u} {v}\n", 2.0 * u - 1.0, 2.0 * v - 1.0);
    }
    for first in (0..cells * cells).map(|cell| 1 + cell + cell / cells) {
        let corners = [first, first + 1, first + cells + 2, first + cells + 1];
        obj += &format!("f {}\n", corners.map(|it| format!("{it}/{it}")).join(" "));
    }
    project.write(name, obj);
    project.write("hills.mtl", "newmtl ground\nKd 1 1 1\n");
}

#[test]
fn hills_are_shaded_as_ao_bakes_them() {
    let project = Project::new();
    write_hills(&project, "hills.obj", 96, "");
    project.json("ao hills.obj -o baked.ply --distance 0.6 --falloff linear");
    let view = "--camera 0.2,-0.7,3,0,0,0,42 --size 192x192 --shading unlit --tone-map none";
    let baked = shot(&project, &format!("baked.ply {view}")).picture;
    let flags = "--occlusion ssao --occlusion-radius 0.6 --debug occlusion";
    let found = shot(&project, &format!("hills.obj {view} {flags}")).picture;
    let is_hill = |(baked, _): &(&Rgb<u8>, _)| baked[0] == baked[2];
    let pairs = || {
        baked
            .pixels()
            .zip(found.pixels())
            .filter(is_hill)
            .map(|(a, b)| (linear(*a).x, linear(*b).x))
    };
    let error: f64 = pairs().map(|(baked, found)| (baked - found).abs()).sum();
    let shade: f64 = pairs().map(|(baked, _)| 1.0 - baked).sum();
    assert!(shade > 0.05 * 192.0 * 192.0 && error < 0.2 * shade, "{error} of {shade}");
    println!("the error is {:.1}% of the shade", 100.0 * error / shade);
}

#[test]
fn only_what_has_nothing_baked_is_shaded() {
    let project = Project::new();
    write_hills(&project, "painted.obj", 16, "0.9 0.5 0.2");
    write_hills(&project, "hills.obj", 16, "");
    RgbImage::from_pixel(4, 4, Rgb([200; 3])).save(project.path("rough.png")).unwrap();
    Rgb32FImage::from_pixel(4, 4, Rgb([2.0; 3])).save(project.path("light.exr")).unwrap();
    let text = std::fs::read_to_string(project.path("hills.obj")).unwrap();
    project.write("rough.obj", text.replace("hills.mtl", "rough.mtl"));
    project.write("rough.mtl", "newmtl ground\nmap_Pr rough.png\n");
    for line in [
        "ao hills.obj -o grey.ply",
        "ao painted.obj -o painted.ply",
        "ao painted.obj -o painted.glb",
        "ao hills.obj -o mapped.glb --size 32",
        "vt mapped.glb -o mapped.vt --layers orm --codec png --tile 64",
        "vt rough.obj -o rough.vt --layers orm --codec png --tile 64",
        "sh hills.obj -o hills.prt --rays 64",
    ] {
        project.json(line);
    }
    // In a grid of 4 × 3. The first two stand in one place.
    let baked = [
        "hills.obj",
        "grey.ply",
        "grey.ply",
        "painted.ply",
        "painted.glb",
        "mapped.glb",
        "mapped.vt",
        "hills.prt",
        "hills.obj, lightmap: light.exr",
    ];
    let bare = ["hills.obj", "painted.obj", "rough.obj", "rough.vt"];
    let write_scene = |files: &[&str]| {
        let object = |(index, file): (usize, &&str)| {
            let cell = index.saturating_sub(1) as i32;
            format!("{{ file: {file}, position: [{}, {}, 0] }}", cell % 4 * 4 - 6, 4 - cell / 4 * 4)
        };
        let objects = Vec::from_iter(files.iter().enumerate().map(object)).join(", ");
        project.write("pipeline.yaml", format!("scene: {{ objects: [{objects}] }}"));
    };
    write_scene(&[&baked[..], &bare].concat());
    let view = "--camera 0,0,60,0,0,0,11.42 --size 256x192 --occlusion-radius 1 --occlusion";
    let [off, on] = ["off", "ssao"].map(|it| shot(&project, &format!("{view} {it}")).picture);
    let mut changed = [0; 12];
    for (x, y, pixel) in on.enumerate_pixels() {
        changed[(y / 64 * 4 + x / 64) as usize] += u32::from(pixel[0].abs_diff(off[(x, y)][0]) > 1);
    }
    assert!(changed[..8] == [0; 8] && changed[8..].iter().all(|count| *count > 200), "{changed:?}");

    let report = shot(&project, "hills.prt --size 8x8 --occlusion ssao").report;
    let warning = "screen-space occlusion shades nothing, as every surface has its own baked";
    assert_eq!(report["warnings"], json!([warning]));
}

#[test]
fn a_picture_in_parts_has_no_seams() {
    let project = Project::new();
    write_hills(&project, "hills.obj", 16, "");
    project.write("hills.mtl", "newmtl ground\nmap_Kd noise.png\n");
    noise(384, 384, 1).save(project.path("noise.png")).unwrap();
    project.json("vt hills.obj -o hills.vt --codec png --tile 64");
    let view = "hills.vt --camera 0,0,3,0,0,0,36 --size 256x256 --shading lit --occlusion ssdo";
    let [whole, parts] = [999, 24].map(|it| shot(&project, &format!("{view} --cache-tiles {it}")));
    assert!(whole.report["parts"] == 1 && parts.report["parts"].as_u64() > Some(1));
    assert!(psnr(&whole.picture, &parts.picture) > 70.0);
}

#[cfg(target_os = "linux")]
#[test]
fn a_key_switches_it_in_the_window() {
    let project = shelved_wall("lights: [], environment: { sky: 1, ground: 1 }");
    let view = "view --camera 0,2,2,0,0,0,40 --debug light --tone-map none";
    let screen = super::screen::Screen::open(&project, view);
    // Where the shelf meets the wall.
    let corner = |pixels: &RgbImage| pixels[(424, 137)];
    screen.until("an open corner", |pixels| corner(pixels) == Rgb([255; 3]));
    screen.input("mousemove 420 250 key k");
    screen.until("a reddish shade", |pixels| {
        corner(pixels)[0] > corner(pixels)[1].saturating_add(10)
    });
    screen.input("key k");
    screen.until("an open corner again", |pixels| corner(pixels) == Rgb([255; 3]));
    screen.close();
}
