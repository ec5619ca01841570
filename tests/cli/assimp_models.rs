//! Every OBJ, PLY and glTF file of Debian's `assimp-testmodels` works, or is refused for a reason.

use std::path::Path;

use bakehouse_assets::{Disk, mesh};

use crate::project::Project;

const MODELS: &str = "/usr/share/assimp/models";

/// Why every tool refuses a model, with parts of the paths of those that it holds for.
const REFUSED: [(&str, &[&str]); 16] = [
    ("only glTF 2 can be read", &["models/glTF/"]),
    ("needs the extension KHR_technique_webgl", &["techniqueWebGL"]),
    (
        "this is a point cloud",
        &[
            "point_cloud.obj",
            "testpoints.obj",
            "issue623.ply",
            "points.ply",
            "pond.0.ply",
            "Mode_00",
            "Mode_07",
        ],
    ),
    ("has lines or free-form shapes", &["testline.obj"]),
    (
        "has lines, and no triangles",
        &["Mode_01", "Mode_02", "Mode_03", "Mode_08", "Mode_09", "Mode_10"],
    ),
    ("the scene has no triangles", &["TestNoRootNode"]),
    ("the file is empty", &["invalid/empty."]),
    ("`3.1+e2` is not a number", &["number_formats.obj"]),
    ("`0` is not the corner of a face", &["malformed.obj"]),
    ("a vertex that is not finite", &["BoxWithInfinites"]),
    ("points at vertex 65535 of 24", &["/AllIndicesOutOfRange.gltf"]),
    ("points at vertex 255 of 24", &["/IndexOutOfRange.gltf"]),
    ("`BoxTextured0.bin` is missing", &["MissingBin"]),
    ("form a cycle", &["RecursiveNodes"]),
    (
        "not valid glTF: invalid type",
        &["sceneWrongType", "badArray", "badExtension", "badNumber", "badObject"],
    ),
    ("not valid glTF: invalid value", &["badUint"]),
];

/// `mask` refuses the other models, as they have no texture to make a mask of.
const TEXTURED: [&str; 7] = [
    "spider.obj",
    "BoxTexcoords",
    "glTF2/BoxTextured-",
    "ClearCoat",
    "texcoord_crash",
    "TextureTransformTest",
    "badString",
];

/// As `assimp export -tri -ptv` gives them.
const TRIANGLES: [(&str, u64); 9] = [
    ("OBJ/WusonOBJ.obj", 3732),
    ("OBJ/box_longline.obj", 944),
    ("OBJ/concave_polygon.obj", 64),
    ("OBJ/regr01.obj", 2710),
    ("OBJ/spider.obj", 1368),
    ("PLY/Wuson.ply", 3732),
    ("PLY/cube_binary.ply", 12),
    ("glTF2/2CylinderEngine-glTF-Binary/2CylinderEngine.glb", 121_496),
    ("glTF2/ClearCoat-glTF/ClearCoatTest.gltf", 37_116),
];

#[test]
#[ignore = "needs assimp-testmodels"]
fn with_peer_assimp_models_work_or_are_refused_for_a_reason() {
    let files = Disk.list_files(Path::new(MODELS)).expect("assimp-testmodels is installed");
    let models = files.iter().filter(|file| mesh::has_mesh_extension(file));
    let models: Vec<_> = models.map(|file| file.to_str().unwrap()).collect();
    for part in REFUSED.iter().flat_map(|(_, parts)| *parts).chain(&TEXTURED) {
        assert!(models.iter().any(|model| model.contains(part)), "no model is {part}");
    }
    for model in models {
        let is_among = |parts: &[&str]| parts.iter().any(|part| model.contains(part));
        let refusal = REFUSED.iter().find(|(_, parts)| is_among(parts)).map(|(reason, _)| *reason);
        let untextured = (!is_among(&TEXTURED)).then_some("the mesh has no ");
        let project = Project::new();
        for (tool, refusal) in [
            ("info", refusal),
            ("mask -o masks", refusal.or(untextured)),
            ("ao -o ao.ply --rays 1", refusal),
            ("points -o points.ply --count 50", refusal),
        ] {
            let output = project.command(tool).arg(model).output().unwrap();
            let messages = String::from_utf8_lossy(&output.stderr);
            assert_eq!(
                output.status.code(),
                Some(refusal.is_some().into()),
                "{tool} {model}: {messages}"
            );
            assert!(
                refusal.is_none_or(|reason| messages.contains(reason)),
                "{tool} {model}: {messages}"
            );
        }
    }
    for (model, triangles) in TRIANGLES {
        let info = Project::new().json(&format!("info {MODELS}/{model}"));
        assert_eq!(info["triangles"], triangles, "{model}");
    }
}
