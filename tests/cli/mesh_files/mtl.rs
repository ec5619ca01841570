//! The maps of an MTL file, as they arrive in a store and in the other tools.

use bakehouse_assets::image::{Bitmap, Content, Size};
use bakehouse_formats::vt::Store;
use bakehouse_imaging::encode::{Chroma, JpegEncoder};
use glam::{Vec3, vec3};
use image::{GrayImage, ImageFormat, Luma, Rgb, RgbImage, Rgba, RgbaImage};

use super::{SQUARE, colors, load, warnings};
use crate::project::Project;
use crate::vt::texels;

const SIDE: u32 = 32;

/// `a.obj`, whose material has these statements, and some flat images.
fn scan(statements: &str) -> Project {
    let project = Project::new();
    project.write("a.obj", format!("mtllib a.mtl\n{SQUARE}usemtl m\nf 1/1 2/2 3/3 4/4\n"));
    project.write("a.mtl", format!("newmtl m\nmap_Kd c.png\n{statements}\n"));
    let flat = [("c", [200, 100, 50]), ("n", [204, 128, 230]), ("r", [60; 3]), ("m", [220; 3])];
    for (name, color) in flat {
        let image = RgbImage::from_pixel(SIDE, SIDE, Rgb(color));
        image.save(project.path(format!("{name}.png"))).unwrap();
    }
    project
}

fn paint(project: &Project, name: &str, side: u32, grey: impl Fn(u32, u32) -> u32) {
    let image = GrayImage::from_fn(side, side, |x, y| Luma([grey(x, y) as u8]));
    image.save(project.path(name)).unwrap();
}

fn bake(project: &Project) -> String {
    warnings(project, "vt a.obj -o a.vt --codec png --tile 64")
}

/// A texel of the first source, at this share of its width.
fn texel(project: &Project, content: Content, across: f32) -> [u8; 4] {
    let store = Store::open(&project.path("a.vt")).unwrap();
    let bitmap = texels(&store, 0, content, 0).into_bitmap();
    bitmap.pixel((across * bitmap.size.width as f32) as u32, bitmap.size.height / 2)
}

fn assert_normal(project: &Project, expected: Vec3) {
    let found = texel(project, Content::Normal, 0.5).map(f32::from);
    let expected = (expected.normalize() + 1.0) * 127.5;
    assert!(Vec3::from_slice(&found).abs_diff_eq(expected, 1.5), "{found:?} is not {expected}");
}

#[test]
fn blender_s_map_ns_and_refl_are_roughness_and_metalness() {
    for keyword in ["map_refl", "refl"] {
        let project = scan("");
        let maps = format!("newmtl m\nNs 250\nmap_Kd c.png\nmap_Ns r.png\n{keyword} m.png\n");
        project.write("a.mtl", format!("# Blender 4.2.0 MTL File: 'None'\n{maps}"));
        assert_eq!(bake(&project), "");
        assert_eq!(texel(&project, Content::Orm, 0.5), [255, 60, 220, 255]);
        // From another program, they are what the specification says.
        project.write("a.mtl", maps);
        let found = bake(&project);
        assert!(["left out", "r.png", "m.png"].iter().all(|it| found.contains(it)), "{found}");
    }
    let project = scan("map_Ns r.png");
    assert!(bake(&project).contains("as Blender means them: `map_ns r.png`"));
    assert_eq!(texel(&project, Content::Orm, 0.5)[1], 60);
}

#[test]
fn a_normal_map_stays_one_under_any_keyword_and_wins_over_heights() {
    for maps in
        ["normal n.png", "map_Bump n.png", "bump r.png\nnorm n.png", "norm n.png\nbump r.png"]
    {
        let project = scan(maps);
        assert_eq!(bake(&project).contains("`bump r.png`"), maps.contains("r.png"), "{maps}");
        assert_eq!(texel(&project, Content::Normal, 0.5), [204, 128, 230, 255], "{maps}");
    }
    let project = scan("map_Bump -bm 0.2 n.png");
    bake(&project);
    assert_normal(&project, vec3(0.2 * 0.6, 0.0, 0.8));
}

#[test]
fn heights_become_the_normals_of_their_slope() {
    // White is 8 texels above black. The ramp rises to the right, and towards the bottom.
    let slope = vec3(5.0, -2.0, 0.0) * 8.0 / 255.0;
    for (option, multiplier) in [("", 1.0), ("-bm 3", 3.0), ("-bm -1", -1.0)] {
        let project = scan(&format!("bump {option} h.png"));
        paint(&project, "h.png", SIDE, |x, y| 5 * x + 2 * y);
        assert!(bake(&project).contains("h.png: it holds heights"));
        assert_normal(&project, Vec3::Z - slope * multiplier);
    }
    // A photo serves as its own heights, and keeps its name as the colour.
    let project = scan("map_bump c.png\nbump c.png");
    assert!(bake(&project).contains("c.png: it holds heights"));
    assert_normal(&project, Vec3::Z);
    assert_eq!(texel(&project, Content::Color, 0.5), [200, 100, 50, 255]);
    project.json("export a.vt -o c-again.png --source c.png");
    assert_eq!(project.json("info a.obj")["textures"].as_array().unwrap().len(), 1);
    project.json("mask a.obj -o masks");
    assert!(project.path("masks/c.png").exists());
}

#[test]
fn an_opacity_map_of_any_size_or_kind_becomes_alpha() {
    let check = |project: &Project| {
        assert_eq!(bake(project), "");
        assert_eq!(texel(project, Content::Color, 0.25)[3], 0);
        assert_eq!(texel(project, Content::Color, 0.75), [200, 100, 50, 255]);
    };
    for side in [SIDE / 4, SIDE, 2 * SIDE] {
        let project = scan("map_d a.png");
        paint(&project, "a.png", side, |x, _| 255 * (2 * x / side));
        check(&project);
    }
    let project = scan("map_Ka c.png\nmap_d a.png");
    let black =
        RgbaImage::from_fn(SIDE, SIDE, |x, _| Rgba([0, 0, 0, (255 * (2 * x / SIDE)) as u8]));
    black.save(project.path("a.png")).unwrap();
    check(&project);
    let has_clear = |arguments| colors(&project, arguments).0.iter().any(|it| it.1[3] < 128);
    assert!(has_clear("a.obj") && !has_clear("a.obj --skip-cutouts"));
    project.json("vt a.obj -o a.vt --codec png --tile 64 --ignore-alpha");
    assert_eq!(texel(&project, Content::Color, 0.25), [200, 100, 50, 255]);

    // The colour texture again, with no alpha, is not a dissolve by its brightness.
    let project = scan("map_d c.png");
    bake(&project);
    assert_eq!(texel(&project, Content::Color, 0.5)[3], 255);
}

#[test]
fn an_edit_of_either_image_of_a_map_rebuilds_only_its_layer() {
    let project = scan("map_d a.png\nbump h.png");
    paint(&project, "a.png", SIDE, |_, _| 200);
    paint(&project, "h.png", SIDE, |x, _| x);
    let layers =
        || project.json("vt a.obj -o a.vt --codec png --tile 64")["layers_written"].to_string();
    assert_eq!(layers(), r#"["color","normal"]"#);
    assert_eq!(layers(), "[]");
    for (name, written) in [("a.png", "color"), ("h.png", "normal"), ("c.png", "color")] {
        paint(&project, name, SIDE, |_, _| 170);
        assert_eq!(layers(), format!(r#"["{written}"]"#), "{name}");
    }
    assert_eq!(texel(&project, Content::Color, 0.5), [170; 4]);
}

#[test]
fn every_statement_that_names_an_unused_image_is_named() {
    let unused =
        ["map_Ks 1.png", "disp 2.png", "refl -type sphere 3.png", "sheen 4.png", "norm 5.png"];
    let project = scan(&format!(
        "{}\nnorm n.png\nmap_d -s 2 2 r.png\nmap_Pr -mm 0 2 m.png",
        unused.join("\n")
    ));
    let found = bake(&project);
    for name in ["1.png", "2.png", "3.png", "4.png", "5.png", "r.png is left out", "`map_pr m.png`"]
    {
        assert!(found.contains(name), "{name}: {found}");
    }
}

#[test]
fn maps_go_by_their_content() {
    let project = scan("norm n.map");
    std::fs::rename(project.path("n.png"), project.path("n.map")).unwrap();
    assert_eq!(bake(&project), "");
    assert_eq!(texel(&project, Content::Normal, 0.5), [204, 128, 230, 255]);

    // A wide, clear roof whose PNG is named as a JPEG, over a floor.
    project.write("a.mtl", "newmtl m\nmap_Kd clear.jpg\n");
    let clear = RgbaImage::from_pixel(2, 2, Rgba([9, 9, 9, 0]));
    clear.save_with_format(project.path("clear.jpg"), ImageFormat::Png).unwrap();
    project.write("floor.obj", "v .4 .4 -.01\nv .6 .4 -.01\nv .5 .6 -.01\nf 1 2 3\n");
    let open = || {
        project.json("ao floor.obj -o floor.ply --occluder a.obj --rays 64");
        load(&project, "floor.ply").colors[0][0]
    };
    assert_eq!(open(), 1.0);
    let (black, mut jpeg) =
        (Bitmap { size: Size::new(2, 2), has_alpha: false, data: vec![0; 12] }, Vec::new());
    JpegEncoder::new(90, Chroma::Half).unwrap().encode(&black, &mut jpeg).unwrap();
    project.write("clear.jpg", jpeg);
    assert!(open() < 0.1);
}
