//! The pages of an exported mesh, and the materials of a scan.

use bakehouse_assets::image::{Bitmap, decode_srgb};
use glam::DVec2;
use image::{Rgb, RgbImage, Rgba, RgbaImage};
use serde_json::Value;

use super::{Glb, save_plain};
use crate::project::Project;
use crate::vt::{Random, write_squares};

/// `scan.obj`: a unit square for each of the MTL statements, with UVs that equal x and y.
fn write_scan(project: &Project, statements: &[&str]) {
    write_squares(project, "vt 0 1\nvt 1 1\nvt 1 0\nvt 0 0", statements);
    project.json("vt scan.obj -o scan.vt --codec png --tile 64");
}

fn is_unlit(material: &Value) -> bool {
    material["extensions"]["KHR_materials_unlit"].is_object()
}

#[test]
fn an_opaque_scan_is_opaque_and_unlit_with_a_material_for_each_page() {
    let project = Project::new();
    (0..5).for_each(|index| save_plain(&project, &format!("{index}.png"), [40 * index; 3]));
    RgbaImage::from_fn(8, 8, |x, _| Rgba([9, 99, 9, 36 * x as u8]))
        .save(project.path("leaf.png"))
        .unwrap();
    let export = |flags: &str| {
        let pages = project.json(&format!("export scan.vt -o out.glb {flags}"))["pages"]
            .as_array()
            .unwrap()
            .len();
        (Glb::read(&project, "out.glb").list("materials").to_vec(), pages)
    };
    write_scan(
        &project,
        &["map_Kd 0.png", "map_Kd 1.png", "map_Kd 2.png", "map_Kd 3.png", "map_Kd 4.png"],
    );
    for (flags, count) in [("", 1), ("--page 96", 2), ("--shading lit", 1)] {
        let (materials, pages) = export(flags);
        assert_eq!([materials.len(), pages], [count; 2]);
        assert!(
            materials
                .iter()
                .all(|it| it.get("alphaMode").is_none() && is_unlit(it) != flags.contains("lit"))
        );
    }
    // These are no scans.
    for (statement, alpha) in
        [("map_Kd leaf.png", Some("MASK")), ("map_Kd 1.png\nmap_Pr 2.png", None)]
    {
        write_scan(&project, &["map_Kd 0.png", statement]);
        let (materials, _) = export("");
        let found = Vec::from_iter(
            materials
                .iter()
                .map(|it| (it["name"].as_str(), it["alphaMode"].as_str(), is_unlit(it))),
        );
        assert_eq!(found, [(Some("m0"), None, false), (Some("m1"), alpha, false)]);
    }
}

#[test]
fn the_texels_of_a_palette_survive_jpeg() {
    let (project, mut random) = (Project::new(), Random(4));
    let palette = RgbImage::from_fn(8, 8, |_, _| Rgb([(); 3].map(|()| random.below(256) as u8)));
    palette.save(project.path("palette.png")).unwrap();
    write_scan(&project, &["map_Kd palette.png"]);
    project.json("vt scan.obj -o scan.vt --codec jpeg");
    project.json("export scan.vt -o out.glb");
    let glb = Glb::read(&project, "out.glb");
    let (file, mut page) = (
        glb.image(&glb.material(0)["pbrMetallicRoughness"]["baseColorTexture"]),
        Bitmap::default(),
    );
    decode_srgb(file, &mut page).unwrap();
    for (x, y, texel) in palette.enumerate_pixels() {
        assert!((0..3).all(|at| texel[at].abs_diff(page.pixel(16 + x, 16 + y)[at]) <= 5));
    }
}

#[test]
fn a_tiling_texture_is_a_page_of_its_own() {
    let project = Project::new();
    (0..3).for_each(|index| save_plain(&project, &format!("{index}.png"), [40 * index; 3]));
    write_scan(&project, &["map_Kd 0.png", "map_Kd -s 4 4 1.png", "map_Kd 2.png"]);
    project.json("export scan.vt -o out.glb");
    let glb = Glb::read(&project, "out.glb");
    let page =
        |index| glb.picture(&glb.material(index)["pbrMetallicRoughness"]["baseColorTexture"]);
    assert_eq!(page(1), RgbaImage::from_pixel(8, 8, Rgba([40, 40, 40, 255])));
    assert_eq!(page(0), page(2));
}

/// With texels that repeat. A page with a gutter is never sampled at its edge.
fn bilinear(image: &RgbaImage, uv: DVec2) -> f64 {
    let at = uv * DVec2::new(image.width().into(), image.height().into()) - 0.5;
    let texel = |dx: f64, dy: f64| {
        let [x, y] = [(at.x + dx, image.width()), (at.y + dy, image.height())]
            .map(|(at, side)| at.floor().rem_euclid(side.into()) as u32);
        f64::from(image[(x, y)][0])
            * (1.0 - (at.fract_gl().x - dx).abs())
            * (1.0 - (at.fract_gl().y - dy).abs())
    };
    texel(0.0, 0.0) + texel(1.0, 0.0) + texel(0.0, 1.0) + texel(1.0, 1.0)
}

#[test]
fn a_source_is_split_to_fit_the_page_and_every_point_keeps_its_colour() {
    let (project, mut random) = (Project::new(), Random(3));
    for (width, height, side) in
        [(150, 97, 64), (128, 128, 128), (129, 20, 128), (60, 200, 100), (90, 90, 100)]
    {
        let noise = RgbImage::from_fn(width, height, |_, _| Rgb([random.below(256) as u8; 3]));
        noise.save(project.path("noise.png")).unwrap();
        write_scan(&project, &["map_Kd noise.png"]);
        project.json(&format!("export scan.vt -o out.glb --page {side}"));
        let (glb, noise) =
            (Glb::read(&project, "out.glb"), image::DynamicImage::from(noise).into_rgba8());
        let mut area = 0.0;
        for (index, primitive) in
            glb.list("meshes")[0]["primitives"].as_array().unwrap().iter().enumerate()
        {
            let page =
                glb.picture(&glb.material(index)["pbrMetallicRoughness"]["baseColorTexture"]);
            assert!(page.width().max(page.height()) <= side);
            assert!(width.max(height) > side || page.dimensions() == (width, height));
            let [positions, uvs] =
                ["POSITION", "TEXCOORD_0"].map(|name| glb.attribute(primitive, name));
            for triangle in glb.values(&primitive["indices"]).concat().chunks(3) {
                let corners = |list: &[Vec<f64>]| {
                    [0, 1, 2].map(|at| DVec2::from_slice(&list[triangle[at] as usize]))
                };
                let ([a, b, c], [p, q, r]) = (corners(&positions), corners(&uvs));
                area += (b - a).perp_dot(c - a) / 2.0;
                // Corners and edges too, as that is where the gutter counts.
                for (s, t) in (0..=7).flat_map(|s| {
                    (0..=7 - s).map(move |t| (f64::from(s) / 7.0, f64::from(t) / 7.0))
                }) {
                    let found = bilinear(&page, p + (q - p) * s + (r - p) * t);
                    let expected = bilinear(&noise, a + (b - a) * s + (c - a) * t);
                    assert!(
                        (found - expected).abs() < 0.1,
                        "{width}×{height}: {found}, not {expected}"
                    );
                }
            }
        }
        assert!((area - 1.0).abs() < 1e-5, "{area}");
    }
}
