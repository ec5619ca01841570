//! `schema`, checked by an independent validator, and `completions`.

use std::fs;
use std::path::Path;

use serde_json::Value;

use crate::manual::Page;
use crate::project::Project;

pub struct Validator {
    schemas: boon::Schemas,
    index: boon::SchemaIndex,
}

impl Validator {
    /// Compiling also checks the schema against that of draft 7.
    pub fn of(schema: Value) -> Self {
        let (mut schemas, mut compiler) = (boon::Schemas::new(), boon::Compiler::new());
        compiler.add_resource("urn:pipeline", schema).unwrap();
        let index = compiler.compile("urn:pipeline", &mut schemas).unwrap();
        Self { schemas, index }
    }

    fn new() -> Self {
        Self::of(Project::new().json("schema"))
    }

    pub fn check(&self, yaml: &str) -> Result<(), String> {
        let document: Value = serde_saphyr::from_str(yaml).unwrap();
        self.schemas.validate(&document, self.index).map_err(|error| format!("{yaml}\n{error:#}"))
    }
}

#[test]
fn the_demo_and_the_examples_of_the_manual_are_valid() {
    let (validator, root) = (Validator::new(), Path::new(env!("CARGO_MANIFEST_DIR")));
    validator.check(&fs::read_to_string(root.join("pipeline.yaml")).unwrap()).unwrap();
    let mut count = 0;
    for page in Page::all() {
        let is_pipeline =
            |yaml: &&str| yaml.lines().any(|it| it.starts_with("steps:") || it == "scene:");
        let blocks = page.blocks().filter(|block| block.language == "yaml");
        for yaml in blocks.map(|block| block.text).filter(is_pipeline) {
            validator.check(yaml).unwrap();
            count += 1;
        }
    }
    assert!(count >= 10, "only {count} examples were found");
}

#[test]
fn the_schema_and_the_build_agree_on_a_tools_keys() {
    let cases = [
        ("vt", "codec: jpg, quality: 100, trim: yes", true),
        ("vt", "layers: [color, normal]", true),
        ("vt", "layers: 'color,normal'", true),
        ("vt", "quality: '${quality}', layers: '${layers}', trim: '${switch}'", true),
        ("light", "layout: POLAR, year: 2019, rotate: -90.5", true),
        ("sh", "rotate: [0, 90, 0]", true),
        ("ao", "size: 512x256, occluder: [a.obj, b.obj], material: 7", true),
        ("upsample", "scale: 4, content: color, wrap: false, wrap-x: true", true),
        ("vt", "qualty: 90", false),
        ("vt", "level_seams: true", false),
        ("vt", "codec: jpeg2000", false),
        ("vt", "codec: PNG", false),
        ("vt", "quality: 101", false),
        ("vt", "quality: 0", false),
        ("vt", "quality: high", false),
        ("vt", "quality: '$${quality}'", false),
        ("vt", "quality: [80, 90]", false),
        ("vt", "trim: maybe", false),
        ("vt", "layers: 'color,colour map'", false),
        ("upsample", "scale: 5", false),
        ("btf", "ratio: 100, ssim: 0.9", false),
        ("points", "shape: disk", false),
    ];
    let (validator, project) = (Validator::new(), Project::new());
    for (tool, keys, is_valid) in cases {
        let yaml = format!(
            "vars: {{ quality: 80, layers: [color], switch: true }}\n\
             steps: {{ a: {{ {tool}: {{ input: '*.none', output: 'out/{{stem}}', {keys} }} }} }}"
        );
        assert_eq!(validator.check(&yaml).is_ok(), is_valid, "the schema, on {keys}");
        project.write("pipeline.yaml", yaml);
        let build = project.command("build --dry-run").output().unwrap();
        assert_eq!(build.status.success(), is_valid, "the build, on {keys}");
    }
}

#[test]
fn the_shape_of_the_file_is_checked() {
    let validator = Validator::new();
    for yaml in [
        "steps:",
        "x-good: &good { quality: 95 }\nsteps: { a: { vt: { <<: *good, input: a, output: b } } }",
        "steps: { a: { vt: { '<<': { input: a }, output: b } } }",
        "steps: { a: { points: { shape: disk, output: b } } }",
        "vars: { a-1: [1, x] }\nprofiles: { final: { a-1: 2 } }\nsteps: {}",
        "steps: { a: { resources: { cpus: '${n}', memory: 16G }, mask: { input: a, output: b } } }",
        "steps: { a: { run: { command: [tar, -c, 1], inputs: b, outputs: [a], env: { A: 1 }, cache: false } } }",
    ] {
        validator.check(yaml).unwrap();
    }
    for yaml in [
        "version: 1",
        "version: 2\nsteps: {}",
        "steps: {}\nstep: {}",
        "steps: { a: {} }",
        "steps: { a: { vtt: { input: a, output: b } } }",
        "steps: { a: { vt: { input: a } } }",
        "steps: { a: { vt: { output: b } } }",
        "steps: { a: { points: { output: b } } }",
        "steps: { a: { vt: { input: a, output: b }, mask: { input: a, output: c } } }",
        "steps: { a: { resources: { cpus: 8 } } }",
        "steps: { a: { resources: { cpu: 8 }, mask: { input: a, output: b } } }",
        "steps: { a: { run: { command: [tar] } } }",
        "steps: { a: { run: { command: tar, output: a } } }",
        "vars: { 1st: 2 }\nsteps: {}",
        "profiles: { final: { a: { b: 1 } } }\nsteps: {}",
    ] {
        assert!(validator.check(yaml).is_err(), "{yaml}");
    }
}

#[cfg(feature = "viewer")]
#[test]
fn the_scene_is_checked() {
    let validator = Validator::new();
    let check = |keys: &str| validator.check(&format!("scene: {{ {keys} }}"));
    check("objects: [{ file: a, position: ['${xy}', 0], scale: '${size}' }], indirect: true")
        .unwrap();
    check("camera: { tone-map: '${curve}', position: '${eye}' }, indirect: { lights: 64 }")
        .unwrap();
    for value in ["true", "ssao", "{ method: ssdo, radius: 0.5, bounce: 2, kernel: a.json }"] {
        check(&format!("occlusion: {value}")).unwrap();
    }
    for keys in [
        "camra: {}",
        "camera: { tone-map: flimic }",
        "camera: { fov: 200 }",
        "objects: [{ position: [0, 0, 0] }]",
        "objects: [{ file: a, position: [0, 0] }]",
        "materials: { stone: { color: red } }",
        "lights: [{ spot: {} }]",
        "lights: [{ sun: { direction: [0, -1, 0] } }]",
        "indirect: { kernal: a.json }",
        "occlusion: hbao",
        "occlusion: { radius: 0 }",
    ] {
        assert!(check(keys).is_err(), "{keys}");
    }
}

#[test]
fn a_key_has_the_help_and_the_default_of_its_flag() {
    let schema = Project::new().json("schema");
    let keys =
        &schema["properties"]["steps"]["additionalProperties"]["properties"]["vt"]["properties"];
    assert!(keys["quality"]["description"].as_str().unwrap().starts_with("JPEG quality"));
    let defaults = ["quality", "codec", "trim"].map(|key| keys[key]["default"].to_string());
    assert_eq!(defaults, ["85", "\"jpeg\"", "false"]);
}

#[test]
fn the_schema_goes_to_a_json_file_only() {
    let project = Project::new();
    project.json("schema -o editor/schema.json");
    let written: Value =
        serde_json::from_slice(&fs::read(project.path("editor/schema.json")).unwrap()).unwrap();
    assert_eq!(written, project.json("schema"));
    project.write("pipeline.yaml", "steps:");
    assert!(project.fails("schema -o pipeline.yaml", 1).contains(".json"));
    assert_eq!(fs::read_to_string(project.path("pipeline.yaml")).unwrap(), "steps:");
}

#[test]
fn every_shell_learns_the_flags_of_tools_and_commands() {
    let project = Project::new();
    for shell in ["bash", "zsh", "fish", "powershell", "elvish"] {
        let output = project.command(&format!("completions {shell}")).output().unwrap();
        let script = String::from_utf8(output.stdout).unwrap();
        assert!(["level-seams", "dry-run"].iter().all(|flag| script.contains(flag)), "{shell}");
        assert_eq!(
            project.json(&format!("completions {shell}"))["script"].as_str().unwrap().trim_end(),
            script.trim_end()
        );
    }
    assert!(project.fails("completions tcsh", 2).contains("zsh"));
}
