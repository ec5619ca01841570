//! The frozen outputs of the tools for scans, props and levels.

use std::f32::consts::PI;
use std::fs;
use std::path::PathBuf;

use bakehouse_assets::{Disk, mesh};
use bakehouse_formats::ibl::read_cube;
use bakehouse_formats::lightmap::Embedded;
use bakehouse_formats::probes::{ProbeGrid, Volume, VolumeLayout};
use glam::{DVec3, Vec2, Vec3, vec3};

use super::{copy_into, frozen, sources};
use crate::project::Project;

const OUTPUTS: [&str; 12] = [
    "scan.glb",
    "wall.vt",
    "site",
    "site.3tz",
    "low.glb",
    "uvs.glb",
    "prop.glb",
    "left.ktx2",
    "lit.glb",
    "probes.json",
    "probes.ktx2",
    "sky",
];

fn baked(name: &str) -> PathBuf {
    frozen("v2/baked").join(name)
}

fn second_release() -> Project {
    let project = sources();
    copy_into(&project, &frozen("v2"));
    project
}

/// The irradiance that the sky gives a surface. It takes two thirds of band 1.
fn sky_lux(normal: Vec3) -> Vec3 {
    PI * vec3(1.0 + normal.y / 3.0, 1.0, 0.5)
}

#[test]
fn the_outputs_are_whole_and_the_pipeline_builds_over_them() {
    let project = second_release();
    let verify_all = || {
        for name in OUTPUTS {
            assert_eq!(project.json(&format!("verify baked/{name}"))["ok"], true, "{name}");
        }
    };
    verify_all();
    assert_eq!(project.json("build")["built"], OUTPUTS.len());
    assert_eq!(project.json("build")["fresh"], OUTPUTS.len());
    verify_all();
}

#[test]
fn the_lightmap_has_the_lamp_and_the_sky() {
    let path = baked("lit.glb");
    let map = Embedded::decode(&fs::read(&path).unwrap(), &path, &Disk).unwrap().unwrap();
    let mesh = mesh::load(&path, &Disk).unwrap();
    let triangles =
        mesh.parts.iter().flat_map(|it| it.triangles.iter().zip(&it.uv_sets[map.uv_set]));
    assert_eq!(triangles.clone().count(), 4);
    for (corners, uvs) in triangles {
        let sum: Vec3 = corners.map(|at| Vec3::from(mesh.positions[at as usize])).iter().sum();
        let to_lamp = vec3(0.5, 0.75, 1.0) - (sum / 3.0 + DVec3::from(mesh.origin).as_vec3());
        let expected = sky_lux(Vec3::Z) + 10.0 * to_lamp.z / to_lamp.length().powi(3);
        let uv = uvs.map(|at| Vec2::from(mesh.uvs[at as usize])).iter().sum::<Vec2>() / 3.0;
        let texel = (uv * map.size.width as f32).as_uvec2();
        let ratio = map.lux[(texel.y * map.size.width + texel.x) as usize] / expected;
        assert!(ratio.abs_diff_eq(Vec3::ONE, 0.06), "{to_lamp}: {ratio}");
    }
}

#[test]
fn each_probe_has_the_lamp_and_the_sky() {
    let grid = ProbeGrid::from_json(&fs::read(baked("probes.json")).unwrap()).unwrap();
    let file = fs::read(baked("probes.ktx2")).unwrap();
    let volume = Volume::of_ktx2(&file).unwrap().unwrap();
    assert_eq!((volume.layout, volume.min, volume.max), (VolumeLayout::Bevy, grid.min, grid.max));
    assert_eq!(volume.counts, grid.counts);
    for x in [100.5, 101.5] {
        let position = vec3(x, 0.5, 0.5);
        let to_lamp = vec3(100.5, 2.5, 0.5) - position;
        let normal = to_lamp.normalize();
        // Nine harmonics give 17/16 of a lamp that is faced.
        let expected = sky_lux(normal) + 17.0 / 16.0 * 8.0 / to_lamp.length_squared();
        let ratio = grid.irradiance(position.as_dvec3(), normal) / expected;
        assert!(ratio.abs_diff_eq(Vec3::ONE, 0.02), "{x}: {ratio}");
    }
}

#[test]
fn the_cubes_give_their_sky_back() {
    let first_level = |name| read_cube(&fs::read(baked(name)).unwrap()).unwrap().remove(0);
    let (mirror, matte) = (first_level("sky/specular.ktx2"), first_level("sky/diffuse.ktx2"));
    for way in [Vec3::X, Vec3::Y, Vec3::NEG_Y, Vec3::Z] {
        assert!(mirror.nearest(way).abs_diff_eq(vec3(1.0 + way.y / 2.0, 1.0, 0.5), 0.06), "{way}");
        assert!(matte.nearest(way).abs_diff_eq(sky_lux(way) / PI, 0.06), "{way}");
    }
}

#[cfg(feature = "viewer")]
#[test]
fn the_scene_and_the_tilesets_show_the_wall() {
    let project = second_release();
    for files in ["", "baked/site.3tz --camera 1,1,1,1,1,0,90 "] {
        let report = project.json(&format!("view {files}--screenshot shot.png --size 64x64"));
        assert_eq!(report["warnings"], serde_json::json!([]));
        // The tileset fills the lower half of the picture.
        let picture = image::open(project.path("shot.png")).unwrap().into_rgb8();
        for (y, color) in [(40, [160, 48, 32]), (56, [32, 48, 160])] {
            let found = picture[(48, y)].0;
            assert!((0..3).all(|it| found[it].abs_diff(color[it]) < 12), "{files}: {found:?}");
        }
    }
}
