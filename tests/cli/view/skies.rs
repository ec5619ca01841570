//! Environment maps: their diffuse light, their reflections and the backdrop.

use std::f32::consts::{PI, TAU};

use bakehouse_assets::image::Size;
use bakehouse_formats::gpu_texture::{Format, GpuTexture};
use bakehouse_formats::ibl::Convention;
use glam::Vec3;
use image::{Rgb, Rgb32FImage, RgbImage};
use serde_json::json;

use super::baked::codes;
use super::glb::Glb;
use super::{is_near, shot};
use crate::project::Project;

/// The middle of a panorama is +X, and +Z is a quarter further right.
pub fn write_sky(project: &Project, radiance: impl Fn(Vec3) -> Vec3) {
    let pixel = |x: u32, y: u32| {
        let (z, x) = (TAU * ((x as f32 + 0.5) / 128.0 - 0.5)).sin_cos();
        let (radius, y) = (PI * (y as f32 + 0.5) / 64.0).sin_cos();
        Rgb(radiance(Vec3::new(radius * x, y, radius * z)).into())
    };
    Rgb32FImage::from_fn(128, 64, pixel).save(project.path("sky.exr")).unwrap();
}

/// Writes a white `wall.glb` of side 2, and a scene that has one for each roughness and metalness.
fn write_walls(project: &Project, materials: &[[f32; 2]], turn: f32, environment: &str) {
    project.write("wall.glb", Glb::square([-1.0; 2], 2.0, json!({})).bytes());
    let (mut objects, mut named) = (Vec::new(), json!({}));
    for (index, [roughness, metallic]) in materials.iter().enumerate() {
        let (name, x) = (format!("m{index}"), 2 * index as i32 + 1 - materials.len() as i32);
        named[&name] = json!({ "roughness": roughness, "metallic": metallic });
        objects.push(json!({ "file": "wall.glb", "material": name, "position": [x, 0, 0], "rotation": [0, turn, 0] }));
    }
    let objects = json!(objects);
    project.write(
        "pipeline.yaml",
        format!("scene: {{ objects: {objects}, materials: {named}, {environment} }}"),
    );
}

fn picture(project: &Project, arguments: &str) -> RgbImage {
    shot(project, &format!("--tone-map none {arguments}")).picture
}

#[test]
fn a_white_furnace_stays_white() {
    let project = Project::new();
    write_sky(&project, |_| Vec3::splat(0.5));
    let materials = [[0.0, 0.0], [0.5, 0.0], [1.0, 0.0], [0.0, 1.0], [0.5, 0.5], [1.0, 1.0]];
    write_walls(&project, &materials, 0.0, "");
    // From so near, the walls are seen at every angle.
    let furnace =
        picture(&project, "--environment sky.exr --camera 0,0,1.5,0,0,0,110 --size 96x32");
    let odd = furnace.pixels().find(|pixel| !is_near(**pixel, codes(Vec3::splat(0.5)), 1));
    assert_eq!(odd, None);
}

#[test]
fn the_backdrop_a_mirror_and_a_matte_wall_show_the_sky_the_right_way_round() {
    let project = Project::new();
    let radiance = |direction: Vec3| 0.4 + 0.35 * direction;
    write_sky(&project, radiance);
    let view = "--camera 0,0,20,0,0,0,12 --size 33x33";
    let check = |arguments: &str, [wall, behind]: [Vec3; 2], tolerance| {
        let picture = picture(&project, &format!("{view} {arguments}"));
        assert!(
            is_near(picture[(16, 16)], codes(wall), tolerance),
            "{:?} {wall}",
            picture[(16, 16)]
        );
        assert!(is_near(picture[(16, 1)], codes(behind), 2), "{:?} {behind}", picture[(16, 1)]);
    };
    let ahead = Vec3::new(0.0, 0.095, -0.995);
    // Turned by 45°, a mirror shows +X.
    write_walls(&project, &[[0.0, 1.0]], 45.0, "environment: { map: sky.exr }");
    check("", [radiance(Vec3::X), radiance(ahead)], 2);
    // The cosine keeps two thirds of a linear change.
    let normal = Vec3::new(1.0, 0.0, 1.0).normalize();
    check("--debug light", [radiance(normal * 2.0 / 3.0), Vec3::new(0.03, 0.033, 0.038)], 1);
    write_walls(&project, &[[1.0, 0.0]], 45.0, "environment: { map: sky.exr }");
    check("", [radiance(normal * 2.0 / 3.0), radiance(ahead)], 2);
    // A quarter turn takes the sky's +Z to +X, and its +X to -Z.
    write_walls(
        &project,
        &[[0.0, 1.0]],
        45.0,
        "environment: { map: sky.exr, rotation: 90, intensity: 0.5 }",
    );
    check("", [Vec3::Z, Vec3::new(0.995, 0.095, 0.0)].map(|it| 0.5 * radiance(it)), 2);

    let said = project.fails("view wall.glb --environment absent.hdr --screenshot a.png", 1);
    assert!(said.contains("absent.hdr"), "{said}");
    assert!(
        project
            .fails("view wall.glb --environment wall.glb --screenshot a.png", 1)
            .contains("wall.glb")
    );
}

#[test]
fn a_sky_in_daylight_units_gets_an_exposure_that_shows_it() {
    let project = Project::new();
    write_sky(&project, |direction| Vec3::splat(if direction.y > 0.99 { 1e6 } else { 4000.0 }));
    write_walls(&project, &[[1.0, 0.0]], 0.0, "");
    let day = shot(
        &project,
        "wall.glb --environment sky.exr --tone-map none --camera 0,0,9,0,0,0 --size 9x9",
    );
    let light = 4000.0 * (day.report["exposure"].as_f64().unwrap() as f32).exp2();
    assert!((0.2..0.8).contains(&light), "{light}");
    assert!(is_near(day.picture[(0, 0)], codes(Vec3::splat(light)), 1));

    let lamp = "lights: [point: { position: [0, 0, 1], candela: 100 }]";
    let scene =
        format!("scene: {{ objects: [file: wall.glb], environment: {{ map: sky.exr }}, {lamp} }}");
    project.write("pipeline.yaml", scene);
    assert_eq!(shot(&project, "--size 9x9").report["exposure"], day.report["exposure"]);
}

#[test]
fn a_folder_of_cubes_is_sampled_as_its_preset_says() {
    let project = Project::new();
    // In the order +X, -X, +Y, -Y, +Z, -Z.
    let face = |index: usize| Vec3::new(0.1 + 0.15 * index as f32, 0.5, 0.9 - 0.15 * index as f32);
    write_walls(&project, &[[0.0, 1.0]], 45.0, "environment: { map: sky }");
    for (convention, mirrored, behind) in
        [(Convention::Gltf, 0, 5), (Convention::Three, 1, 5), (Convention::Bevy, 0, 4)]
    {
        let level = |side: usize| {
            let texels = (0..6 * side * side).map(|index| face(index / (side * side)).extend(1.0));
            texels.flat_map(|texel| texel.to_array()).flat_map(f32::to_le_bytes).collect()
        };
        let (levels, pairs) = (&[8, 4].map(level), &[convention.pair()]);
        let (format, size, mut file) = (Format::Rgba32F, Size::new(8, 8), Vec::new());
        let cube = GpuTexture { format, is_color: false, size, faces: 6, levels, pairs };
        cube.write_ktx2(None, &mut file).unwrap();
        project.write("sky/specular.ktx2", &file);
        project.write("sky/diffuse.ktx2", &file);
        let picture = picture(&project, "--camera 0,0,20,0,0,0,12 --size 33x33");
        assert!(is_near(picture[(16, 16)], codes(face(mirrored)), 2), "{convention:?}");
        assert!(is_near(picture[(16, 1)], codes(face(behind)), 1), "{convention:?}");
    }
    assert!(shot(&project, "sky --size 8x8").report["triangles"].as_u64() > Some(1000), "balls");
    project.write("sky/diffuse.ktx2", "half written");
    assert!(project.fails("view --screenshot a.png", 1).contains("diffuse.ktx2"));
}
