//! glTF whose geometry Google's Draco encoder has compressed.

use std::collections::BTreeSet;

use bakehouse_assets::Disk;
use bakehouse_assets::mesh::{self, Mesh};
use glam::{Vec2, Vec3, vec3};
use serde_json::{Value, json};

use super::gltf::document_of;
use super::load;
use crate::project::Project;

const GRIDS: [&[u8]; 3] = [
    include_bytes!("../../../fixtures/draco/grid-sequential.drc"),
    include_bytes!("../../../fixtures/draco/grid-edgebreaker.drc"),
    include_bytes!("../../../fixtures/draco/grid-best.drc"),
];

/// `grid.gltf`, with a primitive for each stream. They share their accessors.
fn grid(streams: &[&[u8]], change: impl FnOnce(&mut Value)) -> Project {
    let attributes = json!({ "POSITION": 0, "TEXCOORD_0": 1, "COLOR_0": 2 });
    let (mut primitives, mut views, mut offset) = (Vec::new(), Vec::new(), 0);
    for (view, stream) in streams.iter().enumerate() {
        let draco = json!({ "KHR_draco_mesh_compression": { "bufferView": view, "attributes": attributes } });
        primitives.push(json!({ "attributes": attributes, "indices": 3, "extensions": draco }));
        views.push(json!({ "buffer": 0, "byteOffset": offset, "byteLength": stream.len() }));
        offset += stream.len();
    }
    let mut document = json!({
        "asset": { "version": "2.0" },
        "extensionsUsed": ["KHR_draco_mesh_compression"],
        "extensionsRequired": ["KHR_draco_mesh_compression"],
        "scenes": [{ "nodes": [0] }],
        "nodes": [{ "mesh": 0 }],
        "meshes": [{ "primitives": primitives }],
        "accessors": [
            { "componentType": 5126, "count": 25, "type": "VEC3", "min": [0, 0, 0], "max": [4, 4, 2] },
            { "componentType": 5126, "count": 25, "type": "VEC2" },
            { "componentType": 5121, "normalized": true, "count": 25, "type": "VEC3" },
            { "componentType": 5123, "count": 96, "type": "SCALAR" },
        ],
        "bufferViews": views,
        "buffers": [{ "uri": "grid.bin", "byteLength": offset }],
    });
    change(&mut document);
    let project = Project::new();
    project.write("grid.gltf", document.to_string());
    project.write("grid.bin", streams.concat());
    project
}

/// Every triangle is one of the grid's, faces up, and has the grid's values at its corners.
fn check(mesh: &Mesh, copies: usize, has_own_colors: bool) {
    assert_eq!(mesh.triangle_count(), 32 * copies);
    let mut middles = BTreeSet::new();
    for part in &mesh.parts {
        for (triangle, uvs) in part.triangles.iter().zip(&part.uv_sets[0]) {
            let [a, b, c] = triangle.map(|it| Vec3::from(mesh.positions[it as usize]));
            assert!(((b - a).cross(c - a).z - 1.0).abs() < 1e-2);
            middles.insert((a + b + c).round().as_ivec3().truncate().to_array());
            for ((position, &vertex), &uv) in [a, b, c].into_iter().zip(triangle).zip(uvs) {
                let Vec3 { x, y, .. } = position.round();
                assert!(position.abs_diff_eq(vec3(x, y, x * y / 8.0), 1e-3));
                assert!(Vec2::from(mesh.uvs[uv as usize]).abs_diff_eq(Vec2::new(x, y) / 4.0, 1e-3));
                let color = Vec3::from_slice(&mesh.colors[vertex as usize]) * 255.0;
                assert!(!has_own_colors || color.abs_diff_eq(vec3(60.0 * x, 60.0 * y, 7.0), 0.01));
            }
        }
    }
    assert_eq!(middles.len(), 32);
}

#[test]
fn every_method_gives_the_grid_back_and_ao_writes_it_uncompressed() {
    let as_words = |it: &mut Value| {
        it["accessors"][2] =
            json!({ "componentType": 5123, "normalized": true, "count": 1, "type": "VEC3" })
    };
    for stream in GRIDS {
        check(&load(&grid(&[stream], |_| ()), "grid.gltf"), 1, true);
    }
    check(&load(&grid(&GRIDS[..1], as_words), "grid.gltf"), 1, true);
    let project = grid(&GRIDS, |_| ());
    check(&load(&project, "grid.gltf"), 3, true);
    project.json("ao grid.gltf -o a.glb --rays 1");
    check(&load(&project, "a.glb"), 3, false);
    assert!(!document_of(&project, "a.glb").to_string().contains("draco"));
}

#[test]
fn a_damaged_stream_is_refused_or_gives_a_sound_mesh() {
    for stream in GRIDS {
        let project = grid(&[stream], |_| ());
        for place in 0..stream.len() {
            project.write(
                "grid.bin",
                [&stream[..place], &[!stream[place]], &stream[place + 1..]].concat(),
            );
            match mesh::load(&project.path("grid.gltf"), &Disk) {
                Ok(mesh) => assert!(mesh.positions.as_flattened().iter().all(|it| it.is_finite())),
                Err(error) => assert!(error.to_string().contains("grid.gltf"), "{error}"),
            }
        }
        let cut = grid(&[&stream[..stream.len() / 2]], |_| ());
        assert!(cut.fails("info grid.gltf", 1).contains("Draco-compressed buffer view 0"));
    }
    let huge = grid(&GRIDS[..1], |it| it["accessors"][3]["count"] = 3_000_000_000_u64.into());
    assert!(huge.fails("info grid.gltf", 1).contains("more than the limit"));
}

#[test]
#[ignore = "needs BAKEHOUSE_CORPUS"]
fn with_corpus_a_draco_scan_has_the_triangles_that_its_accessors_announce() {
    let corpus = std::env::var("BAKEHOUSE_CORPUS").expect("BAKEHOUSE_CORPUS is set");
    let info = Project::new().json(&format!("info {corpus}/scans/venus/venus.gltf"));
    assert_eq!(info["triangles"], (1_719_132 + 73_977) / 3);
    assert_eq!(info["vertices"], 370_805 + 12_986);
    assert!((info["max"][1].as_f64().unwrap() - 23.32).abs() < 0.02);
}
