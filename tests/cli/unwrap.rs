//! `unwrap`: what becomes of files. The kernel's own tests hold the charts to their rules.

use std::fs;
use std::path::Path;

use bakehouse_assets::{Disk, mesh};
use glam::{DVec2, Vec2};
use image::{Rgb, RgbImage};
use serde_json::{Value, json};

use crate::project::Project;
use crate::round_trip::{Glb, Model, rigged_square};

/// A unit cube with hard edges, whose six faces all show the whole of one texture.
fn write_crate(project: &Project) {
    let mut text =
        "mtllib crate.mtl\nusemtl wood\ns off\nvt 0 0\nvt 1 0\nvt 1 1\nvt 0 1\n".to_owned();
    text.extend((0..8).map(|it| format!("v {} {} {}\n", it & 1, it >> 1 & 1, it >> 2)));
    let faces =
        [[1, 3, 4, 2], [5, 6, 8, 7], [1, 2, 6, 5], [3, 7, 8, 4], [1, 5, 7, 3], [2, 4, 8, 6]];
    text.extend(faces.map(|[a, b, c, d]| format!("f {a}/1 {b}/2 {c}/3 {d}/4\n")));
    project.write("crate.obj", text);
    project.write("crate.mtl", "newmtl wood\nKd 0.5 0.5 0.5\nmap_Kd wood.png\n");
    RgbImage::from_pixel(4, 4, Rgb([150, 90, 30])).save(project.path("wood.png")).unwrap();
}

fn load(project: &Project, name: &str) -> mesh::Mesh {
    mesh::load(&project.path(name), &Disk).unwrap()
}

/// The UVs of each triangle.
fn uvs(mesh: &mesh::Mesh, set: usize) -> Vec<[DVec2; 3]> {
    let triangles = mesh.parts.iter().flat_map(|part| &part.uv_sets[set]);
    triangles.map(|it| it.map(|uv| Vec2::from(mesh.uvs[uv as usize]).as_dvec2())).collect()
}

/// Positive for a triangle that shows its texture unmirrored.
fn area([a, b, c]: [DVec2; 3]) -> f64 {
    (c - a).perp_dot(b - a) / 2.0
}

/// Where each corner samples each map.
fn map_corners(mesh: &mesh::Mesh) -> Vec<[[f64; 2]; 3]> {
    let mut corners = Vec::new();
    for part in &mesh.parts {
        for map in &mesh.materials[part.material].textures {
            corners.extend((0..part.triangles.len()).map(|it| mesh.texture_corners(part, map, it)));
        }
    }
    corners.sort_by(|a, b| a.partial_cmp(b).unwrap());
    corners
}

#[test]
fn a_crate_gets_room_for_each_face_and_keeps_its_texture() {
    let project = Project::new();
    write_crate(&project);
    let data = project.json("unwrap crate.obj -o out.glb --size 64");
    assert_eq!((&data["charts"], &data["seam_length"]), (&json!(6), &json!(12.0)));
    assert_eq!(data["warnings"], json!([]));
    let (before, after) = (load(&project, "crate.obj"), load(&project, "out.glb"));
    assert_eq!(map_corners(&after), map_corners(&before));
    let each = data["coverage"].as_f64().unwrap() / 12.0;
    assert!(each > 0.04 && uvs(&after, 0).into_iter().all(|it| (area(it) - each).abs() < 1e-6));
    assert_eq!(project.json("ao out.glb -o ao.png --size 64 --rays 4")["overlapping_texels"], 0);

    project.json("unwrap crate.obj -o second.glb --size 64 --uv-set 1");
    let second = load(&project, "second.glb");
    assert_eq!((uvs(&second, 0), uvs(&second, 1)), (uvs(&before, 0), uvs(&after, 0)));
    assert_eq!(second.materials[0].textures[0].uv_set, 0);

    let data = project.json("unwrap crate.obj -o out.obj --size 64");
    assert!(data["warnings"].to_string().contains("wood.png"), "{data}");
    let obj = load(&project, "out.obj");
    assert_eq!(uvs(&obj, 0), uvs(&after, 0));
    assert!(obj.materials[0].name == "wood" && obj.materials[0].textures.is_empty());
}

#[test]
fn a_document_keeps_its_rig_and_the_look_of_every_variant() {
    let project = Project::new();
    let source = rigged_square(&project);
    for (set, moved) in [(0, [2, 1]), (1, [0, 2])] {
        project.json(&format!("unwrap in.gltf -o out.glb --size 32 --uv-set {set}"));
        assert_eq!(
            map_corners(&load(&project, "out.glb")),
            map_corners(&load(&project, "in.gltf"))
        );
        let glb = Glb::read(&project, "out.glb");
        for key in ["/nodes", "/skins", "/animations/0/channels", "/asset/copyright", "/extensions"]
        {
            assert_eq!(glb.document.pointer(key), source.pointer(key), "{key}");
        }
        let set_of = |map: &Value| map["texCoord"].as_u64().unwrap_or(0);
        let materials = glb.list("materials");
        let color = set_of(&materials[1]["pbrMetallicRoughness"]["baseColorTexture"]);
        assert_eq!([color, set_of(&materials[0]["occlusionTexture"])], moved);
        let primitive = glb.primitive(0);
        let (positions, joints) =
            (glb.attribute(primitive, "POSITION"), glb.attribute(primitive, "JOINTS_0"));
        let shifts = glb.values(&primitive["targets"][0]["POSITION"]);
        for ((position, joints), shift) in positions.iter().zip(joints).zip(shifts) {
            assert_eq!((joints[0], shift[2]), (position[0], position[0] - position[1]));
        }
        // They were made for the first set, and no map needs them.
        assert_eq!(primitive["attributes"].get("TANGENT").is_some(), set == 1);
    }
}

/// Three floors of one mesh: one under a lid, one twice as large, and one mirrored.
fn write_floors(project: &Project, are_nodes: bool) {
    let mut model = Model::default();
    let square = model.floats(&[[0., 0., 0.], [0., 0., 1.], [1., 0., 0.], [1., 0., 1.]]);
    let (places, scales) =
        ([[0., 0., 0.], [5., 0., 0.], [20., 0., 0.]], [[1., 1., 1.], [2., 2., 2.], [-1., 1., 1.]]);
    let mut nodes = vec![json!({ "mesh": 1, "translation": [0, 0.02, 0] })];
    if are_nodes {
        nodes.extend(
            (0..3).map(|it| json!({ "mesh": 0, "translation": places[it], "scale": scales[it] })),
        );
    } else {
        let attributes =
            json!({ "TRANSLATION": model.floats(&places), "SCALE": model.floats(&scales) });
        nodes.push(json!({ "mesh": 0, "extensions": { "EXT_mesh_gpu_instancing": { "attributes": attributes } } }));
    }
    let mesh = json!({ "primitives": [{ "attributes": { "POSITION": square }, "mode": 5 }] });
    let scenes = json!([{ "nodes": Vec::from_iter(0..nodes.len()) }]);
    model.write(project, &[], json!({ "scenes": scenes, "nodes": nodes, "meshes": [mesh, mesh] }));
}

#[test]
fn each_instance_gets_its_own_place_and_its_own_shade() {
    for are_nodes in [true, false] {
        let project = Project::new();
        write_floors(&project, are_nodes);
        project.json("unwrap in.gltf -o out.glb --size 64 --uv-set 1");
        let (before, after) = (load(&project, "in.gltf"), load(&project, "out.glb"));
        let corners = |mesh: &mesh::Mesh| {
            let triangles = mesh.parts.iter().flat_map(|part| &part.triangles);
            Vec::from_iter(triangles.map(|it| it.map(|corner| mesh.positions[corner as usize])))
        };
        assert_eq!(corners(&after), corners(&before));
        let uvs = uvs(&after, 1);
        for (triangle, share) in [(2, 1.0), (4, 4.0), (6, 1.0)] {
            assert!((area(uvs[triangle]) / area(uvs[0]) - share).abs() < 1e-3);
        }
        let data = project.json("ao out.glb -o ao.png --size 64 --uv-set 1 --rays 16");
        assert_eq!(data["overlapping_texels"], 0);
        let shade = image::open(project.path("ao.png")).unwrap().into_luma8();
        let [covered, open] = [2, 4].map(|triangle| {
            let middle = uvs[triangle].iter().sum::<DVec2>() / 3.0 * 64.0;
            shade[(middle.x as u32, middle.y as u32)][0]
        });
        assert!(covered < 30 && open > 240, "{covered} {open}");

        assert_eq!(project.json("unwrap in.gltf -o shared.glb --share-instances")["charts"], 2);
        assert_eq!(Glb::read(&project, "shared.glb").list("meshes").len(), 2);
    }
}

#[test]
fn ao_takes_the_new_uvs_where_those_of_the_old_occlusion_map_overlap() {
    let project = Project::new();
    write_crate(&project);
    project.json("ao crate.obj -o shaded.glb --size 16 --rays 1");
    project.json("unwrap shaded.glb -o unwrapped.glb --size 64");
    let set = |name| Glb::read(&project, name).material(0)["occlusionTexture"]["texCoord"].clone();
    assert_eq!(set("unwrapped.glb"), 1);
    let data = project.json("ao unwrapped.glb -o out.glb --size 64 --rays 1");
    assert_eq!((&data["overlapping_texels"], &data["warnings"]), (&json!(0), &json!([])));
    assert_eq!(set("out.glb"), 0);
    let asked = project.json("ao unwrapped.glb -o out.glb --size 64 --rays 1 --uv-set 1");
    assert_ne!(asked["overlapping_texels"], 0);
}

#[test]
fn a_pole_that_wastes_the_atlas_gets_a_warning_whose_density_helps() {
    let project = Project::new();
    let quad =
        |x, y, z| format!("v 0 0 {z}\nv {x} 0 {z}\nv {x} {y} {z}\nv 0 {y} {z}\nf -4 -3 -2 -1\n");
    project.write("pole.obj", quad(1.0, 1.0, 0) + &quad(0.01, 30.0, 1));
    let data = project.json("unwrap pole.obj -o out.glb --size 256");
    let warning = data["warnings"][0].as_str().unwrap();
    let density = warning.split_once("about ").unwrap().1.split_once(',').unwrap().0;
    let better =
        project.json(&format!("unwrap pole.obj -o out.glb --size 256 --density {density}"));
    assert_eq!(better["pages"], 1);
    assert!(data["coverage"].as_f64() < Some(0.01) && better["coverage"].as_f64() > Some(0.3));
}

#[test]
fn a_density_gives_udim_pages_that_ao_bakes() {
    let project = Project::new();
    write_crate(&project);
    assert_eq!(project.json("unwrap crate.obj -o out.obj --size 32 --density 20")["pages"], 6);
    assert!(
        uvs(&load(&project, "out.obj"), 0)
            .into_iter()
            .all(|it| (area(it) * 1024.0 - 200.0).abs() < 0.01)
    );
    let data = project.json("ao out.obj -o ao.1001.png --size 32 --rays 4");
    assert_eq!((&data["textures"], &data["overlapping_texels"]), (&json!(6), &json!(0)));
    let data = project.json("unwrap crate.obj -o out.glb --size 32 --density 40 --repack");
    assert!(data["warnings"].to_string().contains("larger than a page: 6"), "{data}");
}

#[test]
fn what_cannot_be_done_says_why_and_writes_nothing() {
    let project = Project::new();
    write_crate(&project);
    project.write("bare.obj", "v 0 0 0\nv 1 0 0\nv 0 1 0\nf 1 2 3\n");
    project.write("line.obj", "v 0 0 0\nv 1 0 0\nv 2 0 0\nf 1 2 3\n");
    for (line, cause) in [
        ("crate.obj --uv-set 1", "no UV set 1"),
        ("crate.obj --size 8", "6 charts do not fit"),
        ("crate.obj --size 8 --padding 8", "leaves no room"),
        ("crate.obj --density 1e9", "limit of 100 pages"),
        ("bare.obj --repack", "no charts to keep"),
        ("line.obj", "no triangle with any area"),
    ] {
        assert!(project.fails(&format!("unwrap {line} -o out.obj"), 1).contains(cause), "{line}");
        assert!(!project.path("out.obj").exists());
    }
}

#[test]
#[ignore = "needs BAKEHOUSE_CORPUS"]
fn real_models_bake_with_no_overlap_and_look_as_they_did() {
    let (corpus, project) = (std::env::var_os("BAKEHOUSE_CORPUS").unwrap(), Project::new());
    let mut count = 0;
    for folder in ["scenes", "textured"] {
        for entry in walkdir::WalkDir::new(Path::new(&corpus).join(folder)) {
            let path = entry.unwrap().into_path();
            if !mesh::has_mesh_extension(&path) {
                continue;
            }
            let output = project.command("unwrap -o out.glb").arg(&path).output().unwrap();
            assert!(output.status.success(), "{output:?}");
            let data = project.json("ao out.glb -o ao.png --rays 1");
            assert_eq!(data["overlapping_texels"], 0, "{path:?}");
            assert!(!data["warnings"].to_string().contains("the UVs"), "{path:?}: {data}");
            if path.extension().unwrap() != "obj" {
                let before = mesh::load(&path, &Disk).unwrap();
                assert!(
                    map_corners(&load(&project, "out.glb")) == map_corners(&before),
                    "{path:?}"
                );
            }
            fs::remove_file(project.path("out.glb")).unwrap();
            count += 1;
        }
    }
    assert!(count >= 12);
}

#[test]
fn focus_takes_texels_from_a_wide_ground_and_moves_no_vertex() {
    let project = Project::new();
    let ground = "v -500 0 -500\nv -500 0 500\nv 500 0 500\nv 500 0 -500\nf 1 2 3 4\n";
    project.write("yard.obj", format!("{ground}v 0 1 0\nv 2 1 0\nv 2 3 0\nv 0 3 0\nf 5 6 7 8\n"));
    let [even, focused] = ["", "--focus=-1,0,-1,3,3,1"].map(|flag| {
        let report = project.json(&format!("unwrap yard.obj -o out.obj --size 256 {flag}"));
        assert_eq!(report["warnings"], json!([]));
        let mesh = load(&project, "out.obj");
        assert_eq!(mesh.positions, load(&project, "yard.obj").positions);
        let areas = Vec::from_iter(uvs(&mesh, 0).into_iter().map(area));
        assert!(areas.iter().all(|area| *area > 0.0));
        areas[2] / areas[0]
    });
    // The ground counts as 5.2 by 3.2.
    assert!(even < 1e-3 && (focused - 4.0 / (5.2 * 3.2)).abs() < 0.02, "{even} {focused}");
    let idle = project.json("unwrap yard.obj -o out.obj --focus=-500,0,-500,500,3,500");
    assert!(idle["warnings"].to_string().contains("`focus` does nothing"));
}
