use serde_json::Value;

use super::*;

/// A probe of a JSON file.
struct Probe {
    position: Vec3,
    coefficients: Vec<Vec3>,
}

impl Probe {
    fn all(project: &Project, name: &str) -> Vec<Self> {
        let file: Value = serde_json::from_slice(&fs::read(project.path(name)).unwrap()).unwrap();
        let vector = |it: &Value| Vec3::from([0, 1, 2].map(|at| it[at].as_f64().unwrap() as f32));
        let probe = |it: &Value| Self {
            position: vector(&it["position"]),
            coefficients: it["coefficients"].as_array().unwrap().iter().map(vector).collect(),
        };
        file["probes"].as_array().unwrap().iter().map(probe).collect()
    }

    /// By Ramamoorthi and Hanrahan's polynomial.
    fn lux(&self, Vec3 { x, y, z }: Vec3) -> Vec3 {
        let (c1, c2) = (0.429_043, 2.0 * 0.511_664);
        let zonal = 0.743_125 * z * z - 0.247_708;
        let [xy, yz, xz] = [x * y, y * z, x * z].map(|it| 2.0 * c1 * it);
        let factors = [0.886_227, c2 * y, c2 * z, c2 * x, xy, yz, zonal, xz, c1 * (x * x - y * y)];
        self.coefficients.iter().zip(factors).map(|(color, factor)| color * factor).sum()
    }
}

const NORMALS: [Vec3; 4] = [Vec3::X, Vec3::NEG_Y, Vec3::Z, Vec3::new(-0.6, 0.64, -0.48)];

/// A speck, since a level needs a triangle.
const SPECK: &str = "v 90 0 0\nv 90.001 0 0\nv 90 0.001 0\nf 1 2 3\n";

#[test]
fn a_white_furnace_stays_white_under_a_sky_and_in_a_room() {
    let project = Project::new();
    write_furnace(&project);
    write_sky(&project, "white.exr", |_| Vec3::splat(1.75));
    project.write("speck.obj", SPECK);
    project.json(
        "probes speck.obj -o sky.json --environment white.exr --bounds 0,0,0,2,2,2 --samples 16",
    );
    project.json("probes furnace.obj -o room.json --bounces 2 --counts 2,1,2 --samples 2048");
    for (name, tolerance) in [("sky.json", 1e-3), ("room.json", 0.035)] {
        for probe in Probe::all(&project, name) {
            NORMALS.into_iter().for_each(|normal| {
                assert_near(probe.lux(normal) / PI, Vec3::splat(1.75), tolerance)
            });
        }
    }
    let info = project.json("info sky.json");
    assert!((info["mean_lux"].as_f64().unwrap() as f32 - 1.75 * PI).abs() < 1e-3, "{info}");
    project.json("verify sky.json");
    project.write("cut.json", &fs::read(project.path("room.json")).unwrap()[..600]);
    assert!(project.fails("verify cut.json", 1).contains("not a grid of probes"));
}

#[test]
fn a_lamp_follows_the_inverse_square_law_in_json_and_by_bevys_formula() {
    let project = Project::new();
    project.write("speck.obj", SPECK);
    let pipeline = "version: 1
vars: { candela: 100 }
steps:
  json: { probes: { input: pipeline.yaml, output: p.json, bounds: '0,0,0,3,2,4', counts: '3,2,2', samples: 16 } }
  bevy: { probes: { input: pipeline.yaml, output: p.ktx2, bounds: '0,0,0,3,2,4', counts: '3,2,2', samples: 16, preset: bevy } }
scene:
  objects: [{ file: speck.obj }]
  probes: p.json
  lights:
    - point: { position: [-1, 3, 2], candela: '${candela}' }
    - point: { position: [5, 5, 5], candela: 999, bake: indirect }
";
    project.write("pipeline.yaml", pipeline);
    project.json("build");
    let (probes, voxels) = (Probe::all(&project, "p.json"), Texture::read(&project, "p.ktx2"));
    assert_eq!((probes.len(), voxels.size), (12, UVec3::new(3, 4, 6)));
    for probe in probes {
        let (to_lamp, distance) =
            (Vec3::new(-1.0, 3.0, 2.0) - probe.position).normalize_and_length();
        // The first three bands of the clamped cosine.
        let lux = |normal: Vec3| {
            let cosine = normal.dot(to_lamp);
            Vec3::splat(
                100.0 / distance.powi(2) * (3.0 + 16.0 * cosine + 15.0 * cosine.powi(2)) / 32.0,
            )
        };
        NORMALS.into_iter().for_each(|normal| assert_near(probe.lux(normal), lux(normal), 0.01));
        let cell = (probe.position / Vec3::new(1.0, 1.0, 2.0)).as_uvec3();
        for (axis, is_negative) in (0..3).flat_map(|axis| [(axis, false), (axis, true)]) {
            let at = cell + UVec3::new(0, 2 * u32::from(is_negative), 2 * axis);
            let texel =
                Vec3::from_slice(&voxels.levels[0][(at.x + 3 * (at.y + 4 * at.z)) as usize]);
            let normal = Vec3::AXES[axis as usize] * if is_negative { -1.0 } else { 1.0 };
            assert_near(PI * texel, lux(normal).max(Vec3::ZERO), 0.03);
        }
    }
    assert_eq!(project.json("info p.ktx2")["counts"], serde_json::json!([3, 2, 2]));
    let report = project
        .json("probes pipeline.yaml -o q.json --no-direct --bounds 0,0,0,1,1,1 --counts 1,1,1");
    assert!(report["greatest_lux"].as_f64().unwrap() < 1e-3, "{report}");
}

#[test]
fn probes_in_solids_are_moved_or_filled_and_the_room_behind_a_wall_stays_black() {
    let project = Project::new();
    let solids = [
        cuboid([0.0; 3], [8.0, 3.0, 3.0], true),
        cuboid([4.99, -0.1, -0.1], [5.01, 3.1, 3.1], false),
        cuboid([0.4; 3], [0.7; 3], false),
        cuboid([1.7, 0.7, 0.7], [3.3, 2.3, 2.3], false),
    ];
    project.write("rooms.obj", solids.concat());
    for is_double_sided in [false, true] {
        let scene = format!(
            "scene:
               objects: [{{ file: rooms.obj, material: grey }}]
               materials: {{ grey: {{ color: 0.8, double-sided: {is_double_sided} }} }}
               lights: [{{ point: {{ position: [1, 2.7, 1], candela: 100 }} }}]"
        );
        project.write("scene.yaml", scene);
        let flags = "--bounds 0,0,0,8,3,3 --spacing 1 --samples 64 --bounces 3";
        let report = project.json(&format!("probes scene.yaml -o p.json {flags}"));
        assert_eq!([&report["moved"], &report["filled"]], [1, 1], "{report}");
        for probe in Probe::all(&project, "p.json") {
            let light = probe.coefficients[0].x;
            assert!(
                if probe.position.x < 5.0 { light > 1.0 } else { light == 0.0 },
                "{}",
                probe.position
            );
        }
    }
}

#[test]
fn the_default_grid_suits_any_unit_and_is_the_same_at_any_thread_count() {
    let project = Project::new();
    write_sky(&project, "sky.exr", |way| 1.0 + way);
    for side in [0.01, 900.0] {
        project.write("floor.obj", format!("v 0 0 0\nv 0 0 {side}\nv {side} 0 0\nf 1 2 3\n"));
        let flags = "--environment sky.exr --samples 16 --bounces 1";
        let report = project.json(&format!("probes floor.obj -o a.ktx2 {flags} --threads 1"));
        assert!((128..=4096).contains(&report["probes"].as_u64().unwrap()), "{report}");
        assert!(report["counts"][1].as_u64() > Some(1) && report["filled"] == 0, "{report}");
        if side < 1.0 {
            project.json(&format!("probes floor.obj -o b.ktx2 {flags} --threads 3"));
            assert!(
                fs::read(project.path("a.ktx2")).unwrap()
                    == fs::read(project.path("b.ktx2")).unwrap()
            );
        }
    }
}

#[test]
fn a_dark_scene_a_solid_and_a_vast_grid_are_refused_with_advice() {
    let project = Project::new();
    project.write("block.obj", cuboid([0.0; 3], [1.0; 3], false));
    let scene = "scene: { objects: [{ file: block.obj, material: m }], \
                 materials: { m: { double-sided: false } }, environment: { sky: 1 } }";
    project.write("block.yaml", scene);
    for (line, words) in [
        ("block.obj", "--environment"),
        ("block.yaml --counts 2,2,2", "--bounds"),
        ("block.yaml --spacing 0.001", "past the limit"),
    ] {
        assert!(project.fails(&format!("probes {line} -o p.json"), 1).contains(words), "{line}");
    }
    assert!(!project.path("p.json").exists());
}

#[test]
fn a_texture_gives_back_the_mean_of_its_probes_for_a_thumbnail() {
    use bakehouse_formats::probes::{ProbeGrid, Volume};

    let project = crate::frozen::sources();
    let bake = |name: &str, flags: &str| {
        let common = "probes sources/wall.obj --counts 2,3,2 --environment sources/sky.hdr --bounds 0,0,1,2,1,2";
        project.json(&format!("{common} -o {name} {flags}"));
        std::fs::read(project.path(name)).unwrap()
    };
    let probes = ProbeGrid::from_json(&bake("a.json", "")).unwrap().probes;
    let mean =
        |band: usize| probes.iter().map(|it| it[band].as_dvec3()).sum::<glam::DVec3>() / 12.0;
    for (preset, bands) in [("three", 9), ("bevy", 4)] {
        let file = bake("a.ktx2", &format!("--preset {preset}"));
        let light = Volume::of_ktx2(&file).unwrap().unwrap().mean_light(&file).unwrap();
        for (band, found) in light.iter().enumerate().take(bands) {
            assert!(
                found.distance(mean(band)) < 0.005 * mean(0).length(),
                "{preset} {band}: {found}"
            );
        }
    }
}
