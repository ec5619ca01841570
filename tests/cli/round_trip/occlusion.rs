//! Through `ao`.

use glam::DVec3;
use serde_json::json;

use super::{Glb, Model, assert_rig_is_kept, rigged_square};
use crate::project::Project;

#[test]
fn ao_keeps_the_rig_and_the_vertices() {
    let project = Project::new();
    let source = rigged_square(&project);
    for flags in ["", "--size 4"] {
        project.json(&format!("ao in.gltf -o out.glb --rays 4 {flags}"));
        let glb = Glb::read(&project, "out.glb");
        assert_rig_is_kept(&glb, &source);
        assert_eq!(glb.primitive(0)["mode"], 5);
        assert_eq!(
            glb.primitive(0)["extensions"],
            source["meshes"][0]["primitives"][0]["extensions"]
        );
        assert_eq!(
            glb.picture(&glb.list("materials")[1]["pbrMetallicRoughness"]["baseColorTexture"])
                [(0, 0)][1],
            150
        );
    }
}

/// What a level floor sees of the sky at `x`, under the edge of a vast roof that covers x < 0 at a
/// height of 1.
fn beside_roof(x: f64) -> f64 {
    0.5 + 0.5 * x / x.hypot(1.0)
}

#[test]
fn each_node_of_a_mesh_gets_its_own_shade_and_a_hidden_one_casts_none() {
    let (project, mut model) = (Project::new(), Model::default());
    project.write("roof.obj", "v 0 1 -999\nv 0 1 999\nv -999 1 999\nv -999 1 -999\nf 1 2 3 4\n");
    let positions = [[0.0, 0.0, 0.0], [0.5, 0.0, 1.0], [1.5, 0.0, 0.0], [2.0, 0.0, 1.0]];
    let attributes = json!({ "POSITION": model.floats(&positions), "NORMAL": model.floats(&[[0.0, 1.0, 0.0]; 4]) });
    let primitives = json!([
        { "attributes": attributes, "indices": model.shorts(&[[0], [1], [2]]) },
        { "attributes": attributes, "mode": 1 },
        { "attributes": attributes, "indices": model.shorts(&[[3], [2], [1]]) },
    ]);
    let hidden = json!({ "KHR_node_visibility": { "visible": false } });
    let source = model.write(
        &project,
        &[],
        json!({
            "extensionsUsed": ["KHR_node_visibility"],
            "scenes": [{ "nodes": [0, 2, 3] }],
            "nodes": [
                { "children": [1], "extensions": hidden },
                { "mesh": 0, "translation": [-50, 0.1, -30], "scale": [90, 1, 90] },
                { "mesh": 0 },
                { "mesh": 0, "scale": [-1, 1, 1], "translation": [0, 0, 5] },
            ],
            "meshes": [{ "primitives": primitives }],
        }),
    );
    project.json("ao in.gltf -o out.glb --occluder roof.obj --rays 1024");
    let glb = Glb::read(&project, "out.glb");
    assert_eq!(glb.list("nodes")[0], source["nodes"][0]);
    for (node, mirror) in [(2, 1.0), (3, -1.0)] {
        let primitives = &glb.item("meshes", &glb.list("nodes")[node]["mesh"])["primitives"];
        assert_eq!(primitives[1]["mode"], 1);
        for primitive in [&primitives[0], &primitives[2]] {
            let positions = glb.attribute(primitive, "POSITION");
            for (position, open) in positions.iter().zip(glb.attribute(primitive, "_AO")) {
                let expected = beside_roof(mirror * position[0]);
                assert!((open[0] - expected).abs() < 0.02, "{open:?}, not {expected}");
            }
            let corners = glb.values(&primitive["indices"]).concat();
            let [a, b, c] = [0, 1, 2].map(|at| DVec3::from_slice(&positions[corners[at] as usize]));
            assert!((b - a).cross(c - a).y > 0.0);
        }
    }
}

#[test]
fn a_mesh_with_no_normals_stays_flat_and_each_face_has_its_own_shade() {
    let (project, mut model) = (Project::new(), Model::default());
    // A roof and a wall that share an edge, above the ground.
    let positions = [[0.0, 1.0, 0.0], [0.0, 1.0, 1.0], [-1.0, 1.0, 0.0], [0.0, 0.5, 0.0]];
    let primitive = json!({
        "attributes": { "POSITION": model.floats(&positions) },
        "indices": model.shorts(&[0, 2, 1, 0, 1, 3].map(|it| [it])),
    });
    model.write(&project, &[], json!({ "meshes": [{ "primitives": [primitive] }] }));
    project.json("ao in.gltf -o out.glb --ground-height 0");
    let glb = Glb::read(&project, "out.glb");
    assert!(glb.primitive(0)["attributes"].get("NORMAL").is_none());
    let open = glb.attribute(glb.primitive(0), "_AO");
    for (corner, vertex) in
        glb.values(&glb.primitive(0)["indices"]).concat().into_iter().enumerate()
    {
        let expected = if corner < 3 { 1.0 } else { 0.5 };
        assert!((open[vertex as usize][0] - expected).abs() < 0.03, "{open:?}");
    }
}
