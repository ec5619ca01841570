//! A mesh of our own gives the same results after gltfpack has quantized and compressed it.

use std::fmt::Write;
use std::fs;
use std::process::Command;

use serde_json::Value;

use crate::project::Project;

/// Squares along a side: enough for several blocks of vertices.
const SQUARES: u32 = 24;

/// Each output with its flags. Only `-cf` writes a fallback buffer.
const PACKINGS: [(&str, &str); 7] = [
    ("plain.glb", ""),
    ("c.glb", "-c"),
    ("cc.glb", "-cc"),
    ("cc.gltf", "-cc"),
    ("cf.gltf", "-cf"),
    ("fine.glb", "-cc -vpn -vn 12 -vt 14"),
    ("floats.glb", "-cc -noq"),
];

/// `hills.obj`, whose UVs cover a part of its texture that is not at the origin, and its packings.
fn hills() -> Project {
    let project = Project::new();
    let mut obj = "mtllib hills.mtl\nusemtl grass\n".to_owned();
    let side = SQUARES + 1;
    for vertex in 0..side * side {
        let [u, v] =
            [vertex % side, vertex / side].map(|step| f64::from(step) / f64::from(SQUARES));
        let (height, slope) = (0.5 * (9.0 * u).sin(), 4.5 * (9.0 * u).cos() / 3.0);
        let length = slope.hypot(1.0);
        writeln!(obj, "v {} {height} {}", 3.0 * u + 1.0, -2.0 * v).unwrap();
        writeln!(obj, "vt {} {}", 0.2 + 0.7 * u, 0.1 + 0.5 * v).unwrap();
        writeln!(obj, "vn {} {} 0", -slope / length, 1.0 / length).unwrap();
    }
    for square in 0..SQUARES * SQUARES {
        let first = square / SQUARES * side + square % SQUARES + 1;
        let corners = [0, 1, side + 1, side].map(|step| format!("{0}/{0}/{0}", first + step));
        writeln!(obj, "f {}", corners.join(" ")).unwrap();
    }
    project.write("hills.obj", obj);
    project.write("hills.mtl", "newmtl grass\nmap_Kd grass.png\n");
    image::RgbImage::new(64, 64).save(project.path("grass.png")).unwrap();
    for (name, flags) in PACKINGS {
        let mut gltfpack = Command::new("gltfpack");
        gltfpack.current_dir(project.path("")).args(["-i", "hills.obj", "-o", name]);
        let status = gltfpack.args(flags.split_whitespace()).status();
        assert!(status.expect("gltfpack is installed").success());
    }
    project
}

fn assert_same_shape(project: &Project, name: &str) {
    let [found, expected] = [name, "hills.obj"].map(|name| project.json(&format!("info {name}")));
    assert_eq!(found["triangles_with_uvs"], 2 * SQUARES * SQUARES, "{name}");
    for (end, axis) in ["min", "max"].into_iter().flat_map(|end| [0, 1, 2].map(|axis| (end, axis)))
    {
        let [found, expected] = [&found, &expected].map(|info| info[end][axis].as_f64().unwrap());
        assert!((found - expected).abs() < 1e-3, "{name}: {found} for {expected}");
    }
}

/// The grey levels of the picture that a command writes.
fn picture(project: &Project, line: &str, output: &str) -> Vec<u8> {
    project.json(line);
    image::open(project.path(output)).unwrap().into_luma8().into_raw()
}

fn mask(project: &Project, name: &str) -> Vec<u8> {
    let masks = project.json(&format!("mask {name} -o masks"));
    let file = project.path("masks").join(masks["masks"][0]["file"].as_str().unwrap());
    image::open(file).unwrap().into_luma8().into_raw()
}

fn mean_difference(a: &[u8], b: &[u8]) -> f64 {
    a.iter().zip(b).map(|(a, b)| f64::from(a.abs_diff(*b))).sum::<f64>() / a.len() as f64
}

fn document(glb: &[u8]) -> Value {
    let length = u32::from_le_bytes(glb[12..16].try_into().unwrap()) as usize;
    serde_json::from_slice(&glb[20..][..length]).unwrap()
}

#[test]
#[ignore = "needs gltfpack"]
fn with_peer_gltfpack_output_bakes_as_its_source_does() {
    let project = hills();
    // The fallback is for other readers.
    fs::remove_file(project.path("cf.fallback.bin")).unwrap();
    let ao = |name| picture(&project, &format!("ao {name} -o ao.png --size 32"), "ao.png");
    let (expected_mask, expected_ao) = (mask(&project, "hills.obj"), ao("hills.obj"));
    for (name, _) in PACKINGS {
        assert_same_shape(&project, name);
        assert_eq!(mask(&project, name), expected_mask, "{name}");
        let difference = mean_difference(&ao(name), &expected_ao);
        assert!(difference < 2.0, "{name}: {difference}");
        project.json(&format!("points {name} -o points.csv --count 200"));
        let csv = fs::read_to_string(project.path("points.csv")).unwrap();
        let mut rows = csv.lines().map(|line| line.split(',').collect::<Vec<_>>());
        let header = rows.next().unwrap();
        for row in rows {
            let [x, u] = ["x", "u"].map(|key| {
                row[header.iter().position(|it| *it == key).unwrap()].parse::<f64>().unwrap()
            });
            assert!((u - 0.2 - 0.7 * (x - 1.0) / 3.0).abs() < 1e-3, "{name}: {u} at {x}");
        }
    }
}

#[test]
#[ignore = "needs gltfpack"]
fn with_peer_gltfpack_output_becomes_a_glb_whose_maps_stay_in_place() {
    let project = hills();
    let expected = mask(&project, "hills.obj");
    project.json("vt hills.obj -o hills.vt");
    project.json("export hills.vt -o pages.glb");
    let expected_on_page = mask(&project, "pages.glb");
    for (name, _) in PACKINGS {
        project.json(&format!("vt {name} -o hills.vt"));
        project.json("export hills.vt -o pages.glb");
        assert_same_shape(&project, "pages.glb");
        assert_eq!(mask(&project, "pages.glb"), expected_on_page, "{name}");
        for by_texel in ["", "--size 32"] {
            project.json(&format!("ao {name} -o out.glb --rays 4 {by_texel}"));
            assert_same_shape(&project, "out.glb");
            assert_eq!(mask(&project, "out.glb"), expected, "{name} {by_texel}");
            let document = document(&fs::read(project.path("out.glb")).unwrap());
            assert!(!document.to_string().contains("meshopt"), "{name}");
            if !by_texel.is_empty() {
                let material = &document["materials"][0];
                let maps = [
                    &material["occlusionTexture"],
                    &material["pbrMetallicRoughness"]["baseColorTexture"],
                ];
                assert_eq!(maps[0]["extensions"], maps[1]["extensions"], "{name}");
            }
        }
    }
}
