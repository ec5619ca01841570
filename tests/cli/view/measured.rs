//! A measured material on a mesh, against the Rust decoder in the frame that the UVs give.

use std::f32::consts::{PI, TAU};

use bakehouse_assets::image::srgb;
use bakehouse_formats::btf::{Angles, Btf};
use glam::{Mat3, Vec2, Vec3, vec2, vec3};
use image::{Rgb, RgbImage};

use super::{BACKGROUND, HEAD_ON, is_near, shot};
use crate::project::Project;

const SIDE: u32 = 32;

/// Red follows the light's x and the column, green its y and the row, and blue the view's x.
fn packed() -> (Project, Btf) {
    let project = Project::new();
    let ring = |theta| (0..6).map(move |step| Angles { theta, phi: 60.0 * step as f32 });
    let dome = || [Angles::default()].into_iter().chain(ring(35.0)).chain(ring(70.0));
    std::fs::create_dir(project.path("set")).unwrap();
    for (view, light) in dome().flat_map(|view| dome().map(move |light| (view, light))) {
        let (eye, lamp) = (view.direction(), light.direction());
        let pixel = |x, y| {
            let by_angle = 0.5 + 0.4 * vec3(lamp.x, lamp.y, eye.x);
            let color = lamp.z * by_angle * vec3(0.5 + x as f32 / 16.0, 0.5 + y as f32 / 16.0, 1.0);
            Rgb(color.to_array().map(|value| (255.0 * srgb::from_linear(value)) as u8))
        };
        let name =
            format!("set/tl{} pl{} tv{} pv{}.png", light.theta, light.phi, view.theta, view.phi);
        RgbImage::from_fn(8, 8, pixel).save(project.path(name)).unwrap();
    }
    project.json("btf set -o set.mlvq --ssim 0.98");
    let btf = Btf::open(&project.path("set.mlvq")).unwrap();
    (project, btf)
}

/// Packs `set.mlvq` from photos of one view, each given the light and the texel.
fn pack_photos(project: &Project, size: [u32; 2], linear: impl Fn(Vec3, u32, u32) -> Vec3) -> Btf {
    std::fs::create_dir(project.path("set")).unwrap();
    for (ring, count) in [1, 6, 12, 12, 12, 12].into_iter().enumerate() {
        for step in 0..count {
            let light = Angles { theta: 16.0 * ring as f32, phi: (step * 360 / count) as f32 };
            let code = |value| (255.0 * srgb::from_linear(value)).round() as u8;
            let pixel = |x, y| Rgb(linear(light.direction(), x, y).to_array().map(code));
            let name = format!("set/tl{} pl{} tv0 pv0.png", light.theta, light.phi);
            RgbImage::from_fn(size[0], size[1], pixel).save(project.path(name)).unwrap();
        }
    }
    project.json("btf set -o set.mlvq --ssim 0.99");
    Btf::open(&project.path("set.mlvq")).unwrap()
}

#[test]
fn a_highlight_mirrors_a_window_in_the_sky() {
    let project = Project::new();
    // The highlight of each column lies further to the right.
    let btf = pack_photos(&project, [8, 2], |light, x, _| {
        let peak = vec3(0.2 * x as f32 - 0.7, 0.0, 1.0).normalize();
        Vec3::splat(0.03 * light.z + 0.9 * (14.0 * (light.dot(peak) - 1.0)).exp())
    });
    let window = vec3(0.4, 0.15, 1.0).normalize();
    let sky = |way: Vec3| Vec3::splat(0.2 + 8.0 * (10.0 * (way.dot(window) - 1.0)).exp());
    super::skies::write_sky(&project, sky);
    write_wall(&project, Mat3::IDENTITY, "environment: { map: sky.exr }, camera: { exposure: 0 }");
    let material = btf.material(0).unwrap();
    let error = worst_error(&project, Mat3::IDENTITY, |uv, view| {
        over_the_hemisphere(|light| material.evaluate(uv, view, light) * sky(light))
    });
    assert!(error < 0.12, "{error}");
}

#[test]
fn a_far_weave_is_as_even_as_its_mean_also_at_a_slant() {
    let project = Project::new();
    let is_thread = |x: u32, y: u32| (x / 2 + y / 2).is_multiple_of(2);
    pack_photos(&project, [32, 32], |light, x, y| {
        Vec3::splat(light.z * if is_thread(x, y) { 0.7 } else { 0.1 })
    });
    let sun = "lights: [{ sun: { direction: [0, 0, -1], lux: 3.1416, shadows: false } }]";
    write_wall(&project, Mat3::IDENTITY, &format!("{sun}, environment: {{ sky: 0, ground: 0 }}"));
    for camera in ["0,0,1,0,0,0,90 --size 5x5", "0,-2,2,0,0,0,20 --size 2x2"] {
        let picture = shot(&project, &format!("--tone-map none --camera {camera}")).picture;
        let mean = (255.0 * srgb::from_linear(0.4)) as u8;
        assert_eq!(picture.pixels().find(|it| !is_near(**it, [mean; 3], 5)), None, "{camera}");
    }
}

/// A set twice as wide as high. Red follows the light's x and green its y, and the top left quarter
/// has no blue.
fn photos() -> Project {
    let project = Project::new();
    pack_photos(&project, [16, 8], |light, x, y| {
        (0.5 + 0.47 * light.with_z(if x < 8 && y < 4 { -0.9 } else { 0.9 })).map(srgb::to_linear)
    });
    project
}

#[test]
fn a_set_with_one_view_lies_flat_and_looks_as_its_export_does() {
    let project = photos();
    // Each pixel shows one texel.
    let fitting = "--camera 1,-0.5,0.5,1,-0.5,0,90 --size 16x8";
    for (flag, light) in [("", "45,135"), ("--light 70,-20", "70,340")] {
        let picture = shot(&project, &format!("set.mlvq {fitting} {flag}")).picture;
        project.json(&format!("export set.mlvq -o lit.png --light {light}"));
        let expected = image::open(project.path("lit.png")).unwrap().into_rgb8();
        assert!(
            picture.pixels().zip(expected.pixels()).all(|(a, b)| is_near(*a, b.0, 2)),
            "{flag}"
        );
    }
    let whole = shot(&project, "set.mlvq --size 64x64").picture;
    let covered = |line: &dyn Fn(u32) -> (u32, u32)| {
        (0..64).filter(|at| whole[line(*at)] != BACKGROUND).count()
    };
    let (width, height) = (covered(&|x| (x, 32)), covered(&|y| (32, y)));
    assert!(width >= 60 && width.abs_diff(2 * height) <= 2, "{width}×{height}");

    write_wall(&project, Mat3::IDENTITY, "lights: []");
    let report = shot(&project, "--light 10,10 --size 4x4").report;
    assert!(report["warnings"][0].as_str().unwrap().contains("`--light` does nothing"));
}

#[test]
#[cfg(target_os = "linux")]
fn a_drag_moves_the_light_over_a_flat_set_which_still_pans_and_zooms() {
    let project = photos();
    let screen = super::screen::Screen::open(&project, "view set.mlvq");
    let home = screen.event("settled")["camera"].clone();
    let lit_from = |is_right: bool, is_above: bool| {
        move |pixels: &RgbImage| {
            let Rgb([red, green, blue]) = pixels[(450, 160)];
            let is_on_side = |code: u8, is_high| if is_high { code > 160 } else { code < 96 };
            blue > 200 && is_on_side(red, is_right) && is_on_side(green, is_above)
        }
    };
    screen.until("light from the upper left", lit_from(false, true));
    screen.input("mousemove 420 140 mousedown 1 mousemove 440 160 mousemove 490 210 mouseup 1");
    screen.until("light from the lower right", lit_from(true, false));
    // On the panel's dome.
    screen.input("mousemove 58 135 mousedown 1 mousemove 80 112");
    screen.until("light from the upper right", lit_from(true, true));

    screen.input("mouseup 1 mousemove 420 140 mousedown 2 mousemove 400 140 mouseup 2");
    let moved = |from: &serde_json::Value| {
        screen.line("a new camera", |it| it["event"] == "settled" && it["camera"] != *from)["camera"].clone()
    };
    let panned = moved(&home);
    let way = super::point(&panned["position"]) - super::point(&home["position"]);
    assert!(way.x > 0.1 && way.y.abs() + way.z.abs() < 1e-9, "only the pan moves it: {way}");
    screen.input("click 4");
    assert!(super::point(&moved(&panned)["position"]).z < super::point(&panned["position"]).z);
    screen.until("the same light", lit_from(true, true));
    screen.close();
}

/// A square of side 2 that faces +Z. `axes` has the ways of growing u and of the image's top.
fn write_wall(project: &Project, axes: Mat3, lighting: &str) {
    let corner = |[x, y]: [f32; 2]| {
        let uv = 0.5 + 0.5 * (axes.transpose() * vec3(x, y, 0.0));
        format!("v {x} {y} 0\nvt {} {}\n", uv.x, uv.y)
    };
    let corners = [[-1.0, -1.0], [1.0, -1.0], [1.0, 1.0], [-1.0, 1.0]].map(corner).concat();
    project.write("wall.obj", corners + "f 1/1 2/2 3/3 4/4\n");
    let objects = "objects: [{ file: wall.obj, material: m }]";
    let materials = "materials: { m: { btf: set.mlvq, btf-repeats: 2 } }";
    project.write(
        "pipeline.yaml",
        format!("version: 1\nscene: {{ {objects}, {materials}, {lighting} }}"),
    );
}

fn over_the_hemisphere(integrand: impl Fn(Vec3) -> Vec3) -> Vec3 {
    let light = |index: u32| {
        let z = (index as f32 + 0.5) / 200.0;
        (Vec2::from_angle(PI * 0.763_932 * index as f32) * (1.0 - z * z).sqrt()).extend(z)
    };
    (0..200).map(light).map(integrand).sum::<Vec3>() * TAU / 200.0
}

/// The largest difference from `radiance`, which is given the UV and the view in the tangent frame.
fn worst_error(project: &Project, axes: Mat3, radiance: impl Fn(Vec2, Vec3) -> Vec3) -> f32 {
    let picture = shot(project, &format!("{HEAD_ON} --size {SIDE}x{SIDE} --tone-map none")).picture;
    let error = |(x, y, pixel): (u32, u32, &Rgb<u8>)| {
        let [right, down] = [x, y].map(|at| (at as f32 + 0.5) / SIDE as f32 * 2.0 - 1.0);
        let place = axes.transpose() * vec3(right, -down, 0.0);
        let found = Vec3::from(pixel.0.map(|code| srgb::to_linear(f32::from(code) / 255.0)));
        let expected = radiance(vec2(1.0 + place.x, 1.0 - place.y), (Vec3::Z - place).normalize());
        (found - expected).abs().max_element()
    };
    picture.enumerate_pixels().map(error).fold(0.0, f32::max)
}

#[test]
fn a_coat_is_lit_in_the_frame_of_plain_turned_and_mirrored_uvs() {
    let (project, btf) = packed();
    let material = btf.material(0).unwrap();
    let sun = "lights: [{ sun: { direction: [-0.6, 0.3, -1], lux: 3 } }], environment: { sky: 0, ground: 0 }";
    for axes in
        [Mat3::IDENTITY, Mat3::from_rotation_z(1.0), Mat3::from_diagonal(vec3(-1.0, 1.0, 1.0))]
    {
        write_wall(&project, axes, sun);
        let light = axes.transpose() * vec3(0.6, -0.3, 1.0).normalize();
        let error =
            worst_error(&project, axes, |uv, view| 3.0 * material.evaluate(uv, view, light));
        assert!(error < 0.01, "{error} with {axes}");
    }

    write_wall(&project, Mat3::IDENTITY, "lights: [], environment: { sky: 1, ground: 1 }");
    let all_around = |uv, view| over_the_hemisphere(|light| material.evaluate(uv, view, light));
    let error = worst_error(&project, Mat3::IDENTITY, all_around);
    assert!(error < 0.04, "{error} under an even sky");

    // On its own it hangs as a drape, and it coats a mesh that it is given with.
    assert_ne!(shot(&project, "set.mlvq --size 9x9").picture[(4, 4)], BACKGROUND);
    project.write("bare.obj", "v 0 0 0\nv 1 0 0\nv 0 1 0\nf 1 2 3\n");
    let report = shot(&project, "bare.obj set.mlvq --size 9x9").report;
    assert!(report["warnings"][0].as_str().unwrap().contains("bare.obj: it has no UVs"));
}
