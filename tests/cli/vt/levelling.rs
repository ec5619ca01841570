//! What `--level-seams` does to charts, on a wall whose true colours are known.

use bakehouse_assets::image::srgb;
use bakehouse_formats::vt::{Content, Store, Texels};
use glam::{UVec2, Vec2, Vec3, uvec2, vec2, vec3};
use image::{Rgb, RgbImage};

use super::{open, save, texels};
use crate::project::Project;

pub const BAKE: &str = "vt wall.obj -o wall.vt --codec png --tile 64 --level-seams";
/// The side of a panel, and the corner of one that has a photo to itself, in texels.
pub const PANEL: u32 = 256;
pub const MARGIN: u32 = 32;

/// The light of the wall, at a place in panels.
fn paint(place: Vec2) -> Vec3 {
    let grain = 1.0 + 0.3 * (place.x * 190.0).sin() * (place.y * 150.0).cos();
    vec3(0.2 + 0.05 * (2.0 * place.x).sin(), 0.15 + 0.05 * place.y, 0.1) * grain
}

fn codes(light: Vec3) -> Rgb<u8> {
    Rgb(light.to_array().map(|it| (255.0 * srgb::from_linear(it) + 0.5) as u8))
}

/// `wall.obj`: a row of unit squares. Each has a texture of the given size, and its corner in that.
fn write_wall(project: &Project, size: UVec2, panels: &[(String, UVec2)]) {
    let (mut obj, mut mtl) = ("mtllib wall.mtl\n".to_owned(), String::new());
    for (x, (texture, corner)) in (0..).zip(panels) {
        for within in [UVec2::ZERO, UVec2::X, UVec2::ONE, UVec2::Y] {
            let uv = (corner + within * PANEL).as_vec2() / size.as_vec2();
            obj += &format!("v {} {} 0\nvt {} {}\n", x + within.x, within.y, uv.x, 1.0 - uv.y);
        }
        obj += &format!("usemtl {x}\nf -4/-4 -3/-3 -2/-2 -1/-1\n");
        mtl += &format!("newmtl {x}\nmap_Kd {texture}\n");
    }
    project.write("wall.obj", obj);
    project.write("wall.mtl", mtl);
}

/// A wall with the photos `0.png` and so on, which show what `seen` makes of its light at a place.
pub fn photographed(count: u32, seen: impl Fn(u32, Vec2, Vec3) -> Vec3) -> Project {
    let (project, side) = (Project::new(), PANEL + 2 * MARGIN);
    for photo in 0..count {
        let pixel = |x, y| {
            let within = (uvec2(x, y).as_vec2() + 0.5 - MARGIN as f32) / PANEL as f32;
            let place = within + Vec2::X * photo as f32;
            codes(seen(photo, place, paint(place)))
        };
        save(&project, &format!("{photo}.png"), RgbImage::from_fn(side, side, pixel));
    }
    let panels = Vec::from_iter((0..count).map(|it| (format!("{it}.png"), UVec2::splat(MARGIN))));
    write_wall(&project, UVec2::splat(side), &panels);
    project
}

pub const STOPS: [Vec3; 4] =
    [vec3(0.8, 0.7, 0.4), vec3(-0.7, -0.5, -0.2), vec3(0.3, 0.1, 0.2), vec3(-0.4, -0.3, -0.4)];

pub fn exposed(photo: u32, _: Vec2, light: Vec3) -> Vec3 {
    light * STOPS[photo as usize % 4].map(f32::exp2)
}

fn color(store: &Store, source: usize) -> Texels {
    texels(store, source, Content::Color, 0)
}

fn light(texels: &Texels, at: UVec2) -> Vec3 {
    texels.value(at.x, at.y).truncate()
}

/// The most that a panel is off from `gain` times the wall, in stops.
fn worst_error(texels: &Texels, panel: u32, corner: UVec2, gain: Vec3) -> f32 {
    let error = |index: u32| {
        let at = uvec2(index % PANEL, index / PANEL);
        let truth = paint((at.as_vec2() + 0.5) / PANEL as f32 + Vec2::X * panel as f32) * gain;
        (light(texels, corner + at) / truth).map(f32::log2).abs().max_element()
    };
    (0..PANEL * PANEL).map(error).fold(0.0, f32::max)
}

/// The mean difference in stops between the column edges `x` of two textures, by panel rows.
fn step(sides: [(&Texels, u32); 2]) -> f32 {
    let difference = |y| {
        let [a, b] = sides.map(|(it, x)| light(it, uvec2(x - 1, y)) + light(it, uvec2(x, y)));
        (a / b).map(f32::log2).abs().max_element()
    };
    (MARGIN..MARGIN + PANEL).map(difference).sum::<f32>() / PANEL as f32
}

#[test]
fn the_charts_of_one_page_are_levelled_and_no_background_gets_into_their_mips() {
    // The corners are odd, so that the texels of every mip straddle the charts' edges.
    let corners = [uvec2(301, 299), uvec2(13, 11), uvec2(13, 299), uvec2(301, 11)];
    let (project, mut page) = (Project::new(), RgbImage::new(576, 576));
    for ((panel, corner), index) in
        (0..).zip(corners).flat_map(|it| (0..260 * 260).map(move |at| (it, at)))
    {
        let at = uvec2(index % 260, index / 260);
        let place = (at.as_vec2() - 1.5) / PANEL as f32 + Vec2::X * panel as f32;
        page.put_pixel(
            corner.x + at.x - 2,
            corner.y + at.y - 2,
            codes(exposed(panel, place, paint(place))),
        );
    }
    save(&project, "page.png", page);
    write_wall(&project, uvec2(576, 576), &corners.map(|it| ("page.png".to_owned(), it)));
    for trim in ["", "--trim"] {
        project.json(&format!("{BAKE} {trim}"));
        let store = open(&project, "wall.vt");
        let (page, mip) = (color(&store, 0), texels(&store, 0, Content::Color, 4));
        for (panel, corner) in (0..).zip(corners) {
            let error = worst_error(&page, panel, corner, Vec3::ONE);
            assert!(error < 0.15, "panel {panel} is {error} stops off");
            for along in (0..=PANEL).step_by(16) {
                for at in
                    [uvec2(along, 0), uvec2(along, PANEL), uvec2(0, along), uvec2(PANEL, along)]
                {
                    let blue = light(&mip, (corner + at) / 16).z;
                    assert!((0.075..0.13).contains(&blue), "{blue} at {at} of panel {panel}");
                }
            }
        }
    }
}

#[test]
fn a_chart_that_meets_itself_is_levelled() {
    let (project, mut obj) = (Project::new(), "mtllib wall.mtl\nusemtl tube\n".to_owned());
    for side in 0..8 {
        for (next, y) in [(0, 0), (1, 0), (1, 1), (0, 1)] {
            let place = Vec2::from_angle(((side + next) % 8) as f32 * std::f32::consts::FRAC_PI_4);
            let uv = vec2((32 + 32 * (side + next)) as f32, (32 + 256 * y) as f32) / 320.0;
            obj += &format!("v {} {y} {}\nvt {} {}\n", place.x, place.y, uv.x, uv.y);
        }
        obj += "f -4/-4 -3/-3 -2/-2 -1/-1\n";
    }
    project.write("wall.obj", obj);
    project.write("wall.mtl", "newmtl tube\nmap_Kd ramp.png\n");
    save(&project, "ramp.png", RgbImage::from_fn(320, 320, |x, _| Rgb([100 + (x / 8) as u8; 3])));
    project.json(BAKE);
    let ramp = color(&open(&project, "wall.vt"), 0);
    assert!(step([(&ramp, 32), (&ramp, 288)]) < 0.03);
    assert_eq!(ramp.into_bitmap().pixel(160, 160)[0], 120);
}

#[test]
fn a_step_that_varies_along_a_seam_goes_and_the_detail_stays() {
    let shaded = |place: Vec2| (0.5 * (place.y * 14.0).sin()).exp2();
    let project =
        photographed(2, |photo, place, light| light * if photo == 0 { shaded(place) } else { 1.0 });
    project.json(BAKE);
    let store = open(&project, "wall.vt");
    let (left, right) = (color(&store, 0), color(&store, 1));
    let found = step([(&left, MARGIN + PANEL), (&right, MARGIN)]);
    assert!(found < 0.04, "{found} stops");
    // What was done to the flawless photo is smooth, so it has none of the grain.
    let change = |x, y| {
        let place = (uvec2(x, y).as_vec2() + 0.5 - MARGIN as f32) / PANEL as f32 + Vec2::X;
        (light(&right, uvec2(x, y)).y / paint(place).y).log2()
    };
    for (x, y) in (MARGIN..MARGIN + 40).flat_map(|x| (MARGIN..PANEL).map(move |y| (x, y))) {
        assert!((change(x, y) - change(x + 2, y + 2)).abs() < 0.12, "at {x}, {y}");
    }
    assert!(change(MARGIN + 200, 100).abs() < 0.1);
}

#[test]
fn a_sliver_does_not_darken_the_wall() {
    let project = Project::new();
    let vertices = "v 0 0 0\nv 1 0 0\nv 1 1 0\nv 0 1 0\nv 1.001 0 0\nv 1.001 1 0";
    // In its texture, the sliver is as large as the wall.
    let uvs = "vt .05 .05\nvt .95 .05\nvt .95 .95\nvt .05 .95";
    let faces = "usemtl a\nf 1/1 2/2 3/3 4/4\nusemtl b\nf 2/1 5/2 6/3 3/4";
    project.write("wall.obj", format!("mtllib wall.mtl\n{vertices}\n{uvs}\n{faces}\n"));
    project.write("wall.mtl", "newmtl a\nmap_Kd a.png\nnewmtl b\nmap_Kd b.png\n");
    for (name, code) in [("a.png", 160), ("b.png", 84)] {
        save(&project, name, RgbImage::from_pixel(128, 128, Rgb([code; 3])));
    }
    project.json(BAKE);
    let store = open(&project, "wall.vt");
    for source in 0..2 {
        assert!(color(&store, source).data.iter().all(|code| code.abs_diff(160) <= 1));
    }
}

#[test]
fn the_scan_keeps_its_colour_or_follows_the_reference() {
    let project = photographed(4, exposed);
    for (option, gain) in [("", Vec3::ONE), ("--reference scan/1.png", STOPS[1].map(f32::exp2))] {
        project.json(&format!("{BAKE} {option}"));
        let store = open(&project, "wall.vt");
        for panel in 0..4 {
            let error =
                worst_error(&color(&store, panel as usize), panel, UVec2::splat(MARGIN), gain);
            assert!(error < 0.15, "{option}: panel {panel} is {error} stops off");
        }
    }
    let reference = image::open(project.path("1.png")).unwrap().into_rgb8().into_raw();
    assert!(color(&open(&project, "wall.vt"), 1).data == reference);
    let error = project.fails(&format!("{BAKE} --reference 9.png"), 1);
    assert!(error.contains("9.png is no colour texture") && error.contains("0.png"), "{error}");
    project.fails("vt wall.obj -o other.vt --reference 1.png", 2);
}

#[test]
fn clipped_white_stays_white() {
    let sky = |place: Vec2| if place.y < 0.3 { 40.0 } else { 1.0 };
    let project = photographed(4, |photo, place, light| exposed(photo, place, light * sky(place)));
    project.json(BAKE);
    let store = open(&project, "wall.vt");
    for source in 0..4 {
        let photo = color(&store, source);
        assert!((0..MARGIN + 76).all(|y| photo.row(y).iter().all(|&code| code == 255)));
        let blue = (0..64).map(|it| light(&photo, uvec2(100 + it, 200 + it)).z).sum::<f32>() / 64.0;
        assert!((blue - 0.1).abs() < 0.01, "the wall below is levelled, and not {blue}");
    }
}

#[test]
fn pale_stone_that_is_darkened_keeps_its_grain() {
    // Its brightest grains come close to white in the second photo, and no area is blown out.
    let stone = |place: Vec2| 0.4 * (1.0 + 0.15 * (place.x * 190.0).sin());
    let project =
        photographed(2, |photo, place, _| Vec3::splat(stone(place) * (1.0 + 1.1 * photo as f32)));
    project.json(&format!("{BAKE} --reference 0.png"));
    let photo = color(&open(&project, "wall.vt"), 1);
    for x in 0..PANEL {
        let found = light(&photo, uvec2(MARGIN + x, MARGIN + PANEL / 2)).y;
        let truth = stone(vec2(1.0 + (x as f32 + 0.5) / PANEL as f32, 0.5));
        assert!((found / truth - 1.0).abs() < 0.06, "{found} for {truth} in column {x}");
    }
}

#[test]
fn a_palette_is_left_alone() {
    let project = Project::new();
    let obj = "mtllib wall.mtl\nusemtl a\nv 0 0 0\nv 1 0 0\nv 1 1 0\nv 0 1 0\nvt .25 .5\nvt .75 .5";
    project.write("wall.obj", format!("{obj}\nf 1/1 2/1 3/1\nf 1/2 3/2 4/2\n"));
    project.write("wall.mtl", "newmtl a\nmap_Kd palette.png\n");
    let palette = RgbImage::from_fn(64, 64, |x, _| Rgb([if x < 32 { 60 } else { 180 }; 3]));
    save(&project, "palette.png", palette.clone());
    project.json(BAKE);
    assert!(color(&open(&project, "wall.vt"), 0).data == palette.into_raw());
}
