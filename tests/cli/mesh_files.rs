//! Meshes and materials as other programs really save them.

mod colors;
mod draco;
mod gltf;
mod mtl;
mod shading;

use std::collections::BTreeSet;
use std::fs;

use bakehouse_assets::Disk;
use bakehouse_assets::mesh::{self, Mesh};

use crate::project::Project;

/// A unit square, whose u runs along x.
const SQUARE: &str = "v 0 0 0\nv 1 0 0\nv 1 1 0\nv 0 1 0\nvt 0 0\nvt 1 0\nvt 1 1\nvt 0 1\n";

fn load(project: &Project, name: &str) -> Mesh {
    mesh::load(&project.path(name), &Disk).unwrap()
}

/// The warnings of a command, one to a line.
fn warnings(project: &Project, line: &str) -> String {
    let json = project.json(line);
    let warnings = json["warnings"].as_array().unwrap().iter();
    warnings.map(|warning| format!("{}\n", warning.as_str().unwrap())).collect()
}

/// The colours that `points` finds on a mesh, each with its triangle; and its warnings.
fn colors(project: &Project, arguments: &str) -> (BTreeSet<(u32, [u32; 4])>, String) {
    let warnings = warnings(project, &format!("points {arguments} -o colors.csv --count 60"));
    let table = fs::read_to_string(project.path("colors.csv")).unwrap();
    let names = Vec::from_iter(table.lines().next().unwrap().split(','));
    let color = |row: &str| {
        let field =
            |name| row.split(',').zip(&names).find(|it| *it.1 == name).unwrap().0.parse().unwrap();
        (field("triangle"), ["red", "green", "blue", "alpha"].map(field))
    };
    (table.lines().skip(1).map(color).collect(), warnings)
}

#[test]
fn a_mesh_goes_by_its_content_and_a_foreign_one_is_named() {
    let project = Project::new();
    crate::materials::write_quad(&project, serde_json::json!({}), &[]);
    let ply = "ply\nformat ascii 1.0\nelement vertex 4\nproperty float x\nproperty float y\n\
        property float z\nelement face 1\nproperty list uchar int vertex_indices\nend_header\n\
        0 0 0\n1 0 0\n1 1 0\n0 1 0\n4 0 1 2 3\n";
    let gltf = fs::read_to_string(project.path("quad.gltf")).unwrap();
    let obj = format!("# a square\n{SQUARE}f 1 2 3 4\n");
    for (format, own, text) in [("OBJ", "obj", &*obj), ("PLY", "ply", ply), ("glTF", "glb", &gltf)]
    {
        for extension in ["obj", "ply", "glb", "txt"] {
            project.write(&format!("a.{extension}"), text);
            let found = warnings(&project, &format!("ao a.{extension} -o ao.glb --rays 1"));
            assert_eq!(
                found.contains(&format!("read as the {format}")),
                extension != own,
                "{found}"
            );
            assert_eq!(load(&project, "ao.glb").triangle_count(), 2);
        }
    }
    project.write("b.obj", b"Kaydara FBX Binary  \0");
    assert!(project.fails("info b.obj", 1).contains("this is an FBX file"));
}
