//! The flags, the keys of pipeline.yaml and the keys of `--json`, a fact on each line.

use std::collections::BTreeMap;

use serde_json::Value;

use super::snapshot::{self, Entries};
use crate::project::Project;

/// The short help of every command and subcommand, by its command line.
fn helps() -> BTreeMap<String, String> {
    let (project, mut helps, mut waiting) = (Project::new(), BTreeMap::new(), vec![String::new()]);
    while let Some(command) = waiting.pop() {
        // So wide that each flag has one line.
        let output = project.command(&command).arg("-h").env("COLUMNS", "2000").output().unwrap();
        assert!(output.status.success(), "{command}");
        let help = String::from_utf8(output.stdout).unwrap();
        let names = section(&help, "Commands:").filter_map(|line| line.split_whitespace().next());
        waiting
            .extend(names.filter(|name| *name != "help").map(|name| format!("{command} {name}")));
        helps.insert(format!("bakehouse{command}"), help);
    }
    helps
}

fn section<'a>(help: &'a str, heading: &'a str) -> impl Iterator<Item = &'a str> {
    help.lines()
        .skip_while(move |line| *line != heading)
        .skip(1)
        .take_while(|line| !line.is_empty())
}

/// What stands in `[label: …]`.
fn note<'a>(line: &'a str, label: &str) -> Option<&'a str> {
    Some(line.split_once(&format!("[{label}: "))?.1.split_once(']')?.0)
}

#[test]
fn flags_are_as_recorded() {
    let mut entries = Entries::new();
    for (command, help) in helps() {
        // The usage shows what is required. It starts with the program's file name.
        let usage = help.lines().find_map(|line| line.split_once("[OPTIONS]")).unwrap().1;
        entries.insert(format!("{command}: usage [OPTIONS]{usage}"));
        for line in help.lines().map(str::trim).filter(|line| line.starts_with(['-', '<', '['])) {
            let flag = line.split("  ").next().unwrap();
            let default = note(line, "default").map(|it| format!(" = {it}")).unwrap_or_default();
            entries.insert(format!("{command}: {flag}{default}"));
            for value in note(line, "possible values").into_iter().flat_map(|it| it.split(", ")) {
                entries.insert(format!("{command}: {flag} takes {value}"));
            }
        }
    }
    snapshot::check("flags.txt", &entries);
}

#[test]
fn every_command_has_examples_with_flags_that_exist() {
    let helps = helps();
    for (command, help) in helps.iter().filter(|(command, _)| *command != "bakehouse") {
        let examples: Vec<_> = section(help, "Examples:").collect();
        assert!(!examples.is_empty(), "{command} has no examples");
        for example in examples {
            assert!(example.contains(command), "{command}: {example}");
            let (_, help) = helps.iter().rfind(|(command, _)| example.contains(*command)).unwrap();
            let (flags, _) = help.split_once("Examples:").unwrap();
            for word in example.split_whitespace().filter(|word| word.starts_with("--")) {
                let flag = word.split('=').next().unwrap();
                assert!(flags.split([' ', '[']).any(|it| it == flag), "{example}: no {flag}");
            }
        }
    }
}

/// Every key below `path`, with the types, values, bounds and default that it has.
fn schema_facts(schema: &Value, path: &str, entries: &mut Entries) {
    for (word, value) in schema.as_object().into_iter().flatten() {
        let each = value.as_array().map_or(std::slice::from_ref(value), Vec::as_slice);
        match word.as_str() {
            "properties" | "patternProperties" => {
                for (key, schema) in value.as_object().unwrap().iter().filter(|it| it.0 != "<<") {
                    entries.insert(format!("{path}.{key}"));
                    schema_facts(schema, &format!("{path}.{key}"), entries);
                }
            }
            "additionalProperties" => schema_facts(value, &format!("{path}.*"), entries),
            "items" => schema_facts(value, &format!("{path}[]"), entries),
            "anyOf" | "oneOf" | "allOf" | "then" | "else" => {
                each.iter().for_each(|schema| schema_facts(schema, path, entries));
            }
            // Any value may be a variable or be left empty, so those two types say nothing.
            "type" => {
                let types = each.iter().filter(|it| *it != "string" && *it != "null");
                entries.extend(types.map(|it| format!("{path}: type {it}")));
            }
            "enum" | "const" => entries.extend(each.iter().map(|it| format!("{path}: takes {it}"))),
            "required" | "default" | "minimum" | "maximum" => {
                entries.extend(each.iter().map(|it| format!("{path}: {word} {it}")));
            }
            _ => {}
        }
    }
}

#[test]
fn the_keys_of_a_pipeline_are_as_recorded() {
    let mut entries = Entries::new();
    schema_facts(&Project::new().json("schema"), "", &mut entries);
    snapshot::check("schema.txt", &entries);
}

/// The frozen pipeline calls `cp`.
#[cfg(unix)]
mod json {
    use std::io::{BufRead, BufReader};
    use std::process::Stdio;

    use super::super::first_release;
    use super::*;

    /// Run in this order in the frozen project: every kind of input and output, and failures.
    const LINES: &[&str] = &[
        "info sources/wall.obj",
        "info sources/left.png",
        "info sources/lamp.ies",
        "info sources",
        "info baked/jpeg.vt",
        "info baked/levelled.vt",
        "info baked/trimmed.vt",
        "info baked/cloth.mlvq",
        "info baked/sky.json",
        "info baked/corner.prt",
        "info baked/cookie.png",
        "info baked/panorama.png",
        "info baked/points.ply",
        "info baked/disk.json",
        "info absent.vt",
        "verify baked/jpeg.vt",
        "export baked/jpeg.vt -o out/atlas.png",
        "export baked/jpeg.vt -o out/atlas.dzi",
        "export baked/bc7.vt -o out/atlas.ktx2",
        "export baked/jpeg.vt -o out/pages.glb",
        "export baked/jpeg.vt -o out/tiles",
        "export baked/cloth.mlvq -o out/images --every 40",
        "export baked/cloth.mlvq -o out/fitted --maps",
        "export baked/cloth.mlvq -o out/relit.png --light 45,135",
        "export pipeline.yaml -o out/job.yaml",
        "view --screenshot out/scene.png --size 32x32 --pick 24,24",
        "view sources/wall.obj --screenshot out/wall.png --size 32x32 --show seams --measure 12,16,20,16",
        "view baked/corner.prt --screenshot out/transfer.png --size 32x32",
        "project sources/wall.obj -o out/scan.obj --cameras cameras --photos sources --neighbours left",
        "mask sources/wall.obj -o out/masks --seams",
        "tileset baked/jpeg.vt -o out/site",
        "info out/site",
        "verify out/site",
        "maps sources/wall.obj -o out/maps --high sources/wall.obj --size 16 --maps height,position,curvature,thickness,material-id,emissive",
        "maps sources/wall.obj -o out/maps.glb --high sources/wall.obj --size 16",
        "vt sources/wall.obj -o out/wall.vt --trim --level-seams",
        "unwrap sources/wall.obj -o out/unwrapped.glb --size 64",
        "simplify sources/wall.obj -o out/low.glb --triangles 2 --lods 1",
        "lightmap sources/corner.obj -o out/lit.exr --size 16 --samples 8 --bounces 0 --environment sources/sky.hdr",
        "light sources/lamp.ies -o out/lamp.exr --size 32",
        "light sources/lamp.ies -o out/lamp.ldt",
        "light sources/lamp.ies -o out/lamp.svg",
        "info out/lamp.ldt",
        "info out/lamp.svg",
        "info out/atlas.ktx2",
        "info out/atlas.dzi",
        "info baked/masks",
        "info sources/cloth.zip",
        "ao sources/wall.obj -o out/ao.ply",
        "ao sources/wall.obj -o out/ao.png --size 16 --material left",
        "sh sources/sky.hdr -o out/sky.json",
        "sh baked/polar.exr -o out/lamp.json",
        "sh sources/corner.obj -o out/corner.prt --bounces 1",
        "points sources/wall.obj -o out/points.ply --count 16",
        "points --shape disk -o out/disk.json --count 8",
        "btf sources/cloth.zip -o out/cloth.mlvq --ssim 0.9",
        "upsample sources/left.png -o out/left.png --fast",
        "texture sources/left.png -o out/left.dds",
        "texture sources/wall.obj -o out/textures",
        "info out/left.dds",
        "probes sources/corner.obj -o out/probes.json --environment sources/sky.hdr --counts 2,2,2",
        "probes sources/corner.obj -o out/probes.ktx2 --environment sources/sky.hdr --counts 2,2,2",
        "info out/probes.json",
        "info out/probes.ktx2",
        "ibl sources/sky.hdr -o out/ibl --size 16",
        "build --dry-run kernel",
        "build kernel copy --cache cache",
        "build -f failing.yaml",
        "build -f broken.yaml",
        "cache info cache",
        "cache prune cache --max-size 1M",
        "clean",
        "init sources",
        "schema -o out/schema.json",
        "completions bash",
    ];

    fn key_paths(value: &Value, path: &str, entries: &mut Entries) {
        let kind = match value {
            Value::Object(object) => {
                object
                    .iter()
                    .for_each(|(key, it)| key_paths(it, &format!("{path}.{key}"), entries));
                "object"
            }
            Value::Array(list) => {
                list.iter().for_each(|it| key_paths(it, &format!("{path}[]"), entries));
                "list"
            }
            Value::String(_) => "string",
            Value::Number(_) => "number",
            Value::Bool(_) => "boolean",
            Value::Null => "null",
        };
        entries.insert(format!("{path} {kind}"));
    }

    /// Of a command that runs until it is stopped.
    fn first_line(project: &Project, line: &str) -> Value {
        let mut command = project.command(&format!("{line} --json --quiet"));
        let (mut child, mut line) =
            (command.stdout(Stdio::piped()).spawn().unwrap(), String::new());
        let read = BufReader::new(child.stdout.take().unwrap()).read_line(&mut line);
        child.kill().and(child.wait()).and(read).unwrap();
        line.parse().unwrap()
    }

    #[test]
    fn keys_are_as_recorded() {
        let (project, mut entries) = (first_release(), Entries::new());
        project.write("failing.yaml", "steps: { a: { mask: { input: absent.obj, output: a } } }");
        project.write("broken.yaml", "step: {}");
        // For `init` to leave out.
        project.write("sources/cut.obj", "f 1 2 3");
        crate::frozen::add_cameras(&project);
        for line in LINES {
            let output = project.command(line).arg("--json").output().unwrap();
            let is_meant_to_fail =
                ["absent", "failing", "broken"].iter().any(|it| line.contains(it));
            let messages = String::from_utf8_lossy(&output.stderr);
            assert_eq!(output.status.success(), !is_meant_to_fail, "{line}: {messages}");
            let json = serde_json::from_slice(&output.stdout).unwrap();
            key_paths(&json, &format!("{line}: "), &mut entries);
        }
        for line in ["watch kernel", "serve out/site --port 0"] {
            key_paths(&first_line(&project, line), &format!("{line}: "), &mut entries);
        }
        entries.retain(|entry| !entry.ends_with(":  object"));
        for (command, help) in helps().iter().filter(|(_, help)| !help.contains("Commands:")) {
            let name = command.strip_prefix("bakehouse ").unwrap();
            assert!(entries.iter().any(|it| it.starts_with(name)), "no line runs {name}:\n{help}");
        }
        snapshot::check("json.txt", &entries);
    }
}
