//! The keys of pipeline.yaml that belong to no tool.

use bakehouse_tool::Baker;
use serde_json::{Map, Value, json};

use super::{shorthand, tool};

pub const TITLE: &str = "Bakehouse pipeline";

pub fn schema(bakers: &[Baker]) -> Value {
    let mut steps = json!({
        "description": "What to bake. Each step has a name and one tool",
        "type": ["object", "null"],
        "additionalProperties": step(bakers),
    });
    let mut scene = scene();
    scene["description"] = "What `bakehouse view` shows. A build ignores it".into();
    shorthand::allow(&mut steps);
    shorthand::allow(&mut scene);
    json!({
        "$schema": "http://json-schema.org/draft-07/schema#",
        "title": TITLE,
        "type": "object",
        "properties": {
            "version": { "description": "The version of this file's format", "enum": [1, "1"], "default": 1 },
            "vars": variables("Values that `${name}` stands for in `steps` and `scene`"),
            "profiles": {
                "description": "By name, the values that take the place of `vars` under `--profile NAME`",
                "type": ["object", "null"],
                "properties": { shorthand::MERGE: shorthand::merge() },
                "additionalProperties": variables("The variables that this profile changes"),
            },
            "steps": steps,
            "scene": scene,
            shorthand::MERGE: shorthand::merge(),
        },
        "patternProperties": { "^x-": { "description": "Anything, such as anchors to merge into steps" } },
        "additionalProperties": false,
        // The viewer takes a file that has only a scene.
        "anyOf": [{ "required": ["steps"] }, { "required": ["scene"] }, { "required": [shorthand::MERGE] }],
    })
}

fn variables(description: &str) -> Value {
    json!({
        "description": description,
        "type": ["object", "null"],
        "properties": { shorthand::MERGE: shorthand::merge() },
        "patternProperties": {
            "^[A-Za-z_][A-Za-z0-9_-]*$": { "anyOf": [scalar(), { "type": "array", "items": scalar() }] },
        },
        "additionalProperties": false,
    })
}

fn scalar() -> Value {
    json!({ "type": ["string", "number", "boolean"] })
}

fn step(bakers: &[Baker]) -> Value {
    let mut keys: Map<_, _> =
        bakers.iter().map(|baker| (baker.name.to_owned(), tool::schema(baker))).collect();
    keys.insert("run".to_owned(), run());
    keys.insert("resources".to_owned(), resources());
    // Counting keys gives an editor one short complaint, where `oneOf` gives one for each tool.
    let exactly = |count: u8| json!({ "minProperties": count, "maxProperties": count });
    json!({
        "type": "object",
        "properties": keys,
        "additionalProperties": false,
        "if": { "required": [shorthand::MERGE] },
        "else": { "if": { "required": ["resources"] }, "then": exactly(2), "else": exactly(1) },
    })
}

fn resources() -> Value {
    json!({
        "description": "What each job of this step needs",
        "type": "object",
        "properties": {
            "cpus": { "description": "Processor cores", "type": "integer", "minimum": 1, "maximum": 1024 },
            "memory": {
                "description": "Memory, such as 800M or 16G",
                "type": ["string", "number"],
                "pattern": "^[0-9.]+ *([KkMmGgTt][Ii]?)?[Bb]?$",
            },
        },
        "additionalProperties": false,
    })
}

fn run() -> Value {
    let paths = |description| {
        let list = json!({ "type": "array", "items": tool::text() });
        json!({ "description": description, "anyOf": [tool::text(), list] })
    };
    json!({
        "description": "Run another program",
        "type": "object",
        "properties": {
            "command": {
                "description": "The program and its arguments, which may have {input}, {inputs}, {output}, \
                    {outputs}, {outdir}, {stem}, {name}, {ext}, {parent} and {dir}",
                "type": "array",
                "items": scalar(),
                "minItems": 1,
            },
            "input": tool::input("The file that the program reads"),
            "inputs": paths("More files that it reads"),
            "exclude": tool::exclude(),
            "output": tool::output("The file that the program writes, or a folder if it ends in /"),
            "outputs": paths("More files that it writes"),
            "env": {
                "description": "Environment variables to set",
                "type": "object",
                "additionalProperties": scalar(),
            },
            "version": tool::described(scalar(), "Any text. When it changes, the jobs run again"),
            "cache": tool::described(tool::switch(), "Whether a shared cache may hold the outputs"),
        },
        "additionalProperties": false,
        "required": ["command"],
        "anyOf": [{ "required": ["output"] }, { "required": ["outputs"] }],
    })
}

#[cfg(feature = "viewer")]
fn scene() -> Value {
    bakehouse_viewer::Scene::schema().to_value()
}

#[cfg(not(feature = "viewer"))]
fn scene() -> Value {
    json!({ "type": ["object", "null"] })
}
