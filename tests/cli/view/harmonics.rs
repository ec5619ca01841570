//! Transfers, lighting files and baked occlusion on screen.

use bakehouse_assets::image::srgb;
use glam::DVec3;
use image::{Rgb, RgbImage};

use super::{HEAD_ON, baked_wall, is_near, noise, psnr, shot, wall, write_quads};
use crate::project::Project;
use crate::sh::{ball_over_floor, panorama};

fn shown(light: [f32; 3]) -> [u8; 3] {
    light.map(|value| (srgb::from_linear(value) * 255.0).round() as u8)
}

/// Red from +X, green from +Y and blue from +Z, each from 0.1 opposite to 0.7.
fn tinted_sky(project: &Project) {
    panorama(32, |direction| 0.4 + 0.3 * direction).save(project.path("sky.exr")).unwrap();
    project.json("sh sky.exr -o sky.json --degree 6");
}

#[test]
fn the_backdrop_a_transfer_and_a_plain_mesh_agree_on_a_turned_environment() {
    let project = Project::new();
    tinted_sky(&project);
    project.write("wall.obj", "v -1 -1 0 1 1 1\nv 1 -1 0 1 1 1\nv 0 1 0 1 1 1\nf 1 2 3\n");
    project.json("sh wall.obj -o wall.prt");
    // Turned by a quarter, +Z has the light of -X. An open surface takes two thirds of band 1.
    let (facing, behind) = (shown([0.2, 0.4, 0.4]), shown([0.7, 0.4, 0.4]));
    for file in ["wall.prt", "wall.obj"] {
        // The wall starts out facing +Z, and is turned with the camera.
        for (rotation, camera, turn) in [(0, "0,0,200", 90), (90, "200,0,0", 180)] {
            let scene = format!(
                "scene:\n  objects: [{{ file: {file}, rotation: [0, {rotation}, 0], material: m }}]\n  \
                 materials: {{ m: {{ specular: 0, shading: lit }} }}\n  environment: {{ lighting: sky.json, rotate: {turn} }}"
            );
            project.write("pipeline.yaml", scene);
            let picture =
                shot(&project, &format!("--size 32x32 --tone-map none --camera {camera},0,0,0,1"))
                    .picture;
            assert!(is_near(picture[(16, 16)], facing, 2), "{file}: {:?}", picture[(16, 16)]);
            assert!(is_near(picture[(1, 1)], behind, 2), "{file}: {:?}", picture[(1, 1)]);
        }
    }
}

#[test]
fn a_transfer_and_lighting_each_show_alone_and_adaptive_is_close_to_full() {
    let project = Project::new();
    let sun = |direction: DVec3| DVec3::splat(0.25 + 9.0 * (40.0 * (direction.y - 1.0)).exp());
    panorama(32, sun).save(project.path("sun.exr")).unwrap();
    project.json("sh sun.exr -o sun.json --degree 8");
    project.write("ball.obj", ball_over_floor(1.0, 0.0));
    project.json("sh ball.obj -o ball.prt --degree 8 --rays 128");
    let view = |arguments: &str| shot(&project, &format!("{arguments} --size 64x64"));
    let ball = view("sun.json").picture;
    assert!(ball[(32, 22)][0] > ball[(32, 42)][0] + 20, "it is lit from above");

    let [full, adaptive, coarse, bands] =
        ["--relight full", "", "--relight full --degree 1", "--debug bands"]
            .map(|flag| view(&format!("ball.prt {flag}")));
    assert!(full.report["mean_band"] == 8.0 && coarse.report["mean_band"] == 1.0);
    assert!(adaptive.report["mean_band"].as_f64().unwrap() < 8.0);
    assert!(
        psnr(&full.picture, &adaptive.picture) > 42.0
            && psnr(&full.picture, &coarse.picture) < 35.0
    );
    assert!(psnr(&full.picture, &bands.picture) < 20.0);
    project.write("ball.prt", b"BAKEPRT\n");
    assert!(
        project
            .fails("view ball.prt --screenshot shot.png", 1)
            .contains("ball.prt: the transfer is damaged")
    );
}

#[test]
fn occlusion_darkens_the_scan_however_it_is_cut() {
    let project = baked_wall(&noise(64, 64, 1), "");
    let header = "ply\nformat ascii 1.0\nelement vertex 5\nproperty float x\nproperty float y\nproperty float z\n\
        property uchar red\nproperty uchar green\nproperty uchar blue\nelement face 4\n\
        property list uchar int vertex_indices\nend_header\n";
    let vertices =
        ["-1 -1", "1 -1", "1 1", "-1 1", "0.3 0.1"].map(|at| format!("{at} 0 188 188 188\n"));
    project.write(
        "ao.ply",
        format!("{header}{}3 0 1 4\n3 1 2 4\n3 2 3 4\n3 3 0 4\n", vertices.concat()),
    );
    for camera in [HEAD_ON, "--camera 0.9,0.3,0.5,0,0,0,20"] {
        let [plain, shaded] = ["wall.vt", "ao.ply wall.vt"]
            .map(|files| shot(&project, &format!("{files} {camera} --size 64x64")).picture);
        let halved = |x, y| {
            Rgb(shown(
                plain[(x, y)].0.map(|value| srgb::to_linear(f32::from(value) / 255.0) * 0.503),
            ))
        };
        assert!(psnr(&shaded, &RgbImage::from_fn(64, 64, halved)) > 48.0);
    }
}

#[test]
fn what_ao_writes_is_laid_over_the_scan_without_its_textures() {
    let project = Project::new();
    noise(64, 64, 2).save(project.path("wall.png")).unwrap();
    let floor = wall([0.0; 3], 1.0).map(|[x, y, _, u, v]| [x, -1.0, 1.0 - y, u, v]);
    write_quads(&project, "corner", &[("wall.png", wall([0.0; 3], 1.0)), ("wall.png", floor)]);
    project.json("vt corner.obj -o corner.vt --codec png --tile 64");
    let view = |files: &str| shot(&project, &format!("{files} {HEAD_ON} --size 64x64")).picture;
    let [ply, glb] = ["ao.ply", "ao.glb"].map(|file| {
        project.json(&format!("ao corner.obj -o {file}"));
        view(&format!("corner.vt {file}"))
    });
    let light = |picture: &RgbImage| picture.iter().map(|value| f64::from(*value)).sum::<f64>();
    assert!((0.7..0.99).contains(&(light(&ply) / light(&view("corner.vt")))));
    assert!(psnr(&ply, &glb) > 45.0);
}

#[cfg(target_os = "linux")]
#[test]
fn the_window_turns_swaps_and_reloads_the_lighting() {
    let project = Project::new();
    let bake = |name: &str, light: &dyn Fn(DVec3) -> DVec3| {
        panorama(8, light).save(project.path("map.exr")).unwrap();
        project.json(&format!("sh map.exr -o {name}.json"));
    };
    // Red towards +Z, and green towards -X.
    bake("first", &|to| 0.4 * glam::dvec3(1.0 + to.z, 1.0 - to.x, 0.0));
    bake("second", &|_| DVec3::Z);
    project.write("wall.obj", "v -9 -9 0\nv 9 -9 0\nv 0 9 0\nf 1 2 3\n");
    project.json("sh wall.obj -o wall.prt");
    let line = format!("view wall.prt first.json second.json {HEAD_ON}");
    let screen = super::screen::Screen::open(&project, &line);
    let until_mostly = |channel: usize| {
        let leads = |pixel: &&Rgb<u8>| {
            (0..3).all(|c| c == channel || pixel[c].saturating_add(20) < pixel[channel])
        };
        screen.until("another colour", |picture| picture.pixels().filter(leads).count() > 10_000);
    };
    until_mostly(0);
    for _ in 0..9 {
        screen.input("key x");
    }
    until_mostly(1);
    screen.input("key l");
    until_mostly(2);
    bake("second", &|_| DVec3::X);
    until_mostly(0);
    screen.close();
}
