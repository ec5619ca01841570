//! Input past the limits of `docs/limits.md` is refused, with 1 GiB of address space.

mod files;

use std::fs::{self, File};
use std::process::Command;

use serde_json::{Value, json};

use crate::project::Project;

const SHOT: &str = "tl000 pl000 tv000 pv000.png";
const CORNERS: &str = "v 0 0 0\nv 1 0 0\nv 0 1 0\n";

impl Project {
    fn with_file(name: &str, content: impl AsRef<[u8]>) -> Self {
        let project = Self::new();
        project.write(name, content);
        project
    }

    /// Checks that a command exits with `code`, says all the `words`, and leaves no new file.
    fn refuses_with(&self, line: &str, code: i32, words: &[&str]) {
        let names = || {
            let names =
                fs::read_dir(self.path("")).unwrap().map(|entry| entry.unwrap().file_name());
            let mut names: Vec<_> = names.filter(|name| name != ".bakehouse").collect();
            names.sort();
            names
        };
        let before = names();
        let output = Command::new("sh")
            .args(["-c", r#"ulimit -v 1048576 && exec "$0" "$@" --threads 2"#])
            .arg(env!("CARGO_BIN_EXE_bakehouse"))
            .args(line.split_whitespace())
            .current_dir(self.path(""))
            .output()
            .unwrap();
        let messages = String::from_utf8_lossy(&output.stderr);
        assert_eq!(output.status.code(), Some(code), "{line}: {messages}");
        assert!(words.iter().all(|word| messages.contains(word)), "{line}: {words:?}: {messages}");
        assert!(!messages.contains("panicked"), "{line}: {messages}");
        assert_eq!(names(), before, "{line}");
    }

    fn refuses(&self, line: &str, file: &str, limit: &str) {
        self.refuses_with(line, 1, &[file, limit]);
    }

    /// Pads a file to twice the memory that a command has, with zeros that take no room on the disk.
    fn lengthen(&self, name: &str) {
        File::options().write(true).open(self.path(name)).unwrap().set_len(2 << 30).unwrap();
    }
}

#[test]
fn a_header_that_claims_a_billion_pixels() {
    for (name, file) in files::image_headers(32_000) {
        let (name, limit) = (format!("maps/{name}"), "536870912 in all");
        let project = Project::with_file(&name, file);
        project.write("a.obj", format!("{CORNERS}vt 0 0\nf 1/1 2/1 3/1"));
        let lines = [
            format!("upsample {name} -o out.png"),
            format!("upsample {name} -o out.png --size 64x64"),
            format!("sh {name} -o out.json"),
            format!("mask a.obj --texture {name} -o out"),
            format!("points a.obj --density {name} -o out.ply"),
        ];
        // What is read in bands may be that large, and fails where its data does.
        let in_bands =
            if name.ends_with("png") || name.ends_with("tif") { "damaged" } else { limit };
        for command in ["info", "verify", "vt -o out.vt", "vt -o out.vt --codec bc7"] {
            project.refuses(&format!("{command} {name}"), &name, in_bands);
        }
        lines.iter().for_each(|line| project.refuses(line, &name, limit));
        project.lengthen(&name);
        lines.iter().for_each(|line| project.refuses(line, &name, limit));
    }
}

#[test]
fn an_image_that_is_wider_than_the_atlas() {
    for (name, file) in [("a.png", files::png(300_000)), ("a.tif", files::tiff(300_000, &[]))] {
        let project = Project::with_file(name, file);
        project.lengthen(name);
        project.refuses(&format!("vt {name} -o out.vt"), name, "262144 pixels a side");
    }
}

#[test]
fn a_long_file_is_refused_by_its_header() {
    let vertices = |count| format!("ply\nelement vertex {count}\nproperty float x\n");
    for (name, start, cause) in [
        ("a.ply", vertices(300_000_000) + "element face 1\nend_header\n", "limit of 250000000"),
        ("a.ply", vertices(100_000_000) + "end_header\n", "point cloud"),
        ("a.mlvq", String::new(), "512 MiB"),
        ("a.mov", "a film".to_owned(), "not an image"),
    ] {
        let project = Project::with_file(name, start);
        project.lengthen(name);
        project.refuses(&format!("info {name}"), name, cause);
    }
}

#[test]
fn an_image_within_the_limits_that_memory_cannot_hold() {
    let webp = ("a.webp", files::webp(&[files::webp_picture(16_383)]));
    for (name, file) in files::image_headers(23_000).into_iter().chain([webp]) {
        Project::with_file(name, file).refuses(&format!("info {name}"), name, "MiB of memory");
    }
}

#[test]
fn metadata_that_claims_gigabytes() {
    let profile = files::tiff(1, &[(34_675, 200_000_000, 8)]);
    Project::with_file("a.tif", profile).refuses("info a.tif", "a.tif", "limit of 8388608 values");
    let features = [&b"VP8X\x0a\0\0\0\x20"[..], &[0; 9]].concat();
    let profile = files::webp(&[features, files::webp_picture(1), b"ICCP\0\0\0\xf0".to_vec()]);
    Project::with_file("a.webp", profile).refuses("info a.webp", "a.webp", "ends before");
}

#[test]
fn obj_and_ply_counts() {
    let project = Project::with_file("a.obj", format!("{CORNERS}f{}", " 1".repeat(65_537)));
    project.refuses("ao a.obj -o out.ply", "a.obj:4", "limit of 65536 corners");
    for (count, limit) in [(1_000_000_000, "limit of 250000000"), (200_000_000, "cannot hold")] {
        let vertices = format!("element vertex {count}\nproperty float x");
        project.write("a.ply", format!("ply\n{vertices}\nelement face 1\nend_header\n"));
        project.refuses("points a.ply -o out.ply", "a.ply", limit);
    }
}

/// A glTF file of one triangle, with some keys replaced.
fn gltf(changes: Value) -> Project {
    let mut document = json!({
        "asset": { "version": "2.0" },
        "nodes": [{ "mesh": 0 }],
        "meshes": [{ "primitives": [{ "attributes": { "POSITION": 0, "TEXCOORD_0": 1 }, "material": 0 }] }],
        "accessors": [zeros("VEC3", 3), zeros("VEC2", 3)],
        "materials": [{}],
    });
    document.as_object_mut().unwrap().extend(changes.as_object().unwrap().clone());
    Project::with_file("a.gltf", document.to_string())
}

fn zeros(shape: &str, count: u64) -> Value {
    json!({ "componentType": 5126, "type": shape, "count": count })
}

#[test]
fn gltf_that_multiplies_itself() {
    let instanced = |vertices, copies| {
        let instancing = json!({ "EXT_mesh_gpu_instancing": { "attributes": { "SCALE": 2 } } });
        json!({
            "nodes": [{ "mesh": 0, "extensions": instancing }],
            "accessors": [zeros("VEC3", vertices), zeros("VEC2", vertices), zeros("VEC3", copies)],
        })
    };
    let shared = |mode| {
        let primitives = vec![json!({ "attributes": { "POSITION": 0 }, "mode": mode }); 4000];
        json!({ "nodes": vec![json!({ "mesh": 0 }); 4000], "meshes": [{ "primitives": primitives }] })
    };
    let doubling = Vec::from_iter((1..64).map(|next| json!({ "children": [next, next] })));
    let nested = (0..200).fold(json!(0), |inner, _| json!([inner]));
    for (changes, limit) in [
        (instanced(30_000, 1_000_000), "limit of 250000000"),
        (instanced(3, 16_000_000), "limit of 10000000 primitives"),
        (instanced(30_000, 8000), "MiB of memory"),
        (shared(4), "limit of 10000000 primitives"),
        (shared(1), "limit of 10000000 primitives"),
        (json!({ "nodes": doubling }), "more than one parent"),
        (json!({ "materials": [{ "extensions": { "a": nested } }] }), "recursion limit"),
        (json!({ "bufferViews": [{ "buffer": 0, "byteLength": 1_u64 << 40 }] }), "limit of 16 GiB"),
    ] {
        gltf(changes).refuses("ao a.gltf -o out.glb", "a.gltf", limit);
    }
}

#[test]
fn meshopt_that_claims_more_than_it_holds() {
    let length = 12_u64 << 29;
    let meshopt = json!({ "buffer": 0, "byteLength": 33, "byteStride": 12, "count": 1 << 29, "mode": "ATTRIBUTES" });
    let project = gltf(json!({
        "buffers": [{ "uri": "a.bin" }],
        "bufferViews": [{ "buffer": 1, "byteLength": length, "extensions": { "KHR_meshopt_compression": meshopt } }],
        "accessors": [{ "bufferView": 0, "componentType": 5126, "type": "VEC3", "count": 3 }, zeros("VEC2", 3)],
    }));
    project.write("a.bin", [0xa0; 33]);
    project.refuses("info a.gltf", "a.gltf", "buffer view 0: the data is damaged, or cut short");
}

#[test]
fn an_embedded_image_that_claims_a_billion_pixels() {
    let escaped: String = files::png(32_000).iter().map(|byte| format!("%{byte:02x}")).collect();
    let project = gltf(json!({
        "materials": [{ "pbrMetallicRoughness": { "baseColorTexture": { "index": 0 } } }],
        "textures": [{ "source": 0 }],
        "images": [{ "uri": format!("data:image/png,{escaped}") }],
    }));
    for line in ["mask a.gltf -o out", "vt a.gltf -o out.vt"] {
        project.refuses(line, "a.gltf", "536870912 in all");
    }
}

#[test]
fn a_texture_that_repeats_without_end() {
    let mesh = format!("{CORNERS}vt 0 0\nvt 1e6 0\nvt 0 1e6\nf 1/1 2/2 3/3");
    let project = Project::with_file("a.obj", mesh);
    image::RgbImage::new(8, 8).save(project.path("a.png")).unwrap();
    project.refuses("vt a.obj --texture a.png -o out.vt", "a.obj", "limit of 2000000 pieces");
}

#[test]
fn photometry() {
    let ies =
        |counts| format!("IESNA:LM-63-2002\nTILT=NONE\n1 1000 1 {counts} 1 2 0 0 0\n1 1 10\n0");
    for (counts, limit) in [("1000000000 1", "36001"), ("30000 30000", "8388608")] {
        Project::with_file("a.ies", ies(counts)).refuses("light a.ies -o out.exr", "a.ies", limit);
    }
    let mut lines: Vec<_> = include_str!("../../fixtures/lamps/pendant.ldt").lines().collect();
    lines[5] = "1000000";
    let project = Project::with_file("a.ldt", lines.join("\n"));
    project.refuses("light a.ldt -o out.exr", "a.ldt", "36001");
    project.lengthen("a.ldt");
    project.refuses("light a.ldt -o out.exr", "a.ldt", "64 MiB");
}

#[test]
fn a_zip_that_expands_without_end() {
    let endless = files::deflated_zeros(2000);
    for (stated, limit) in [(1000, "past the 1000 bytes"), (2000 << 20, "limit of 256 MiB")] {
        let project = Project::with_file("a.zip", files::zip(SHOT, &endless, stated, 1));
        project.refuses("btf a.zip -o out.mlvq", "a.zip", limit);
    }
    let project = Project::with_file("a.zip", files::zip(SHOT, &[], 0, 1 << 32));
    project.refuses("btf a.zip -o out.mlvq", "a.zip", "limit of 2097152 entries");
}

#[test]
fn a_measured_set_that_is_too_large() {
    let project = Project::with_file(&format!("set/{SHOT}"), files::png(23_000));
    project.refuses("btf set -o out.mlvq", "set", "limit of 8388608");
    let header = [&b"!DFMF08FCR"[..], &264_u32.to_le_bytes(), &1_u32.to_le_bytes(), &[0; 256]];
    let words = |words: &[u32]| Vec::from_iter(words.iter().flat_map(|word| word.to_le_bytes()));
    let one_direction = [1, 0, 0, 1, 0, 0];
    for (rest, limit) in [
        (words(&[1_000_000]), "1 to 1024"),
        ([words(&one_direction), words(&[32_000, 32_000])].concat(), "limit of 8388608"),
    ] {
        project.write("a.btf", [header.concat(), rest].concat());
        project.refuses("btf a.btf -o out.mlvq", "a.btf", limit);
    }
}

/// Twelve lists, each of which holds the one before nine times.
fn alias_explosion() -> String {
    let list = |level: u32| {
        let item = level.checked_sub(1).map_or("x".to_owned(), |below| format!("*a{below}"));
        format!("a{level}: &a{level} [{}]\n", vec![item; 9].join(", "))
    };
    (0..12).map(list).collect()
}

#[test]
fn a_pipeline_that_explodes() {
    let long = format!("x-list:\n{}", "- a\n".repeat(10_000_000));
    let nested = format!("steps: {}{}", "[".repeat(100), "]".repeat(100));
    for (text, limit) in
        [(alias_explosion(), "1000000 values"), (nested, "64 deep"), (long, "1500000 keys")]
    {
        Project::with_file("pipeline.yaml", text).refuses("build", "pipeline.yaml", limit);
    }
    let project = Project::with_file("pipeline.yaml", "");
    project.lengthen("pipeline.yaml");
    project.refuses("build", "pipeline.yaml", "64 MiB");
}

#[cfg(feature = "viewer")]
#[test]
fn a_scene_that_explodes() {
    let lights = |count| {
        let first = "&sun { sun: { direction: [0, -1, 0], lux: 1 } }";
        format!("scene: {{ lights: [{first}{}] }}", ", *sun".repeat(count))
    };
    let nested = format!("other: {}{}", "[".repeat(100), "]".repeat(100));
    for (text, limit) in [
        (alias_explosion(), "250000 values"),
        (nested, "64 levels"),
        // So many aliases of one anchor are no fault in themselves.
        (lights(200), "at most 64 lights"),
    ] {
        let project = Project::with_file("pipeline.yaml", text);
        project.refuses("view --screenshot out.png", "pipeline.yaml", limit);
    }
}

#[test]
fn options_that_ask_for_too_much() {
    let project = Project::with_file("a.obj", format!("{CORNERS}f 1 2 3"));
    project.write("a.ies", include_str!("../../fixtures/lamps/downlight.ies"));
    image::RgbImage::new(8, 8).save(project.path("a.png")).unwrap();
    project.refuses("points a.obj -o out.ply --radius 1e-9", "a.obj", "100000000");
    project.refuses("upsample a.png -o out.png --size 60000", "a.png", "536870912");
    project.refuses("light a.ies -o out.ktx2 --layout cube --size 4096", "out.ktx2", "33554432");
    for (line, limit) in [
        ("ao a.obj -o out.png --size 16385", "16384"),
        ("ao a.obj -o out.ply --rays 1048577", "1048576"),
        ("sh a.obj -o out.prt --rays 1048577", "1048576"),
        ("sh a.obj -o out.prt --degree 16", "15"),
        ("sh a.obj -o out.prt --bounces 33", "32"),
        ("points a.obj -o out.ply --count 100000001", "100000000"),
        ("light a.ies -o out.exr --size 4097", "4096"),
        ("mask a.obj -o out --margin 1025", "1024"),
        ("vt a.obj -o out.vt --tile 1024", "512"),
        ("vt a.obj -o out.vt --border 17", "16"),
        ("vt a.obj -o out.vt --trim-margin 257", "256"),
    ] {
        project.refuses_with(line, 2, &[limit]);
    }
}
