//! The text of a new pipeline.yaml.

use std::collections::BTreeMap;

use super::plan::{Plan, Step};
use super::purpose::Variable;
use super::{SCHEMA_NAME, text};

const USAGE: &str = "\
#
#   bakehouse build                    bakes what has changed
#   bakehouse build --profile preview  the same, quickly; `final` is the best
#   bakehouse watch --view             bakes on every save, and shows the scene
#   bakehouse TOOL --help              lists a tool's flags, which are its keys here
version: 1";

pub fn write(plan: &Plan, scene: &[String]) -> String {
    let head = vec![format!("# yaml-language-server: $schema={SCHEMA_NAME}"), USAGE.to_owned()];
    let sections = [head, variables(plan), steps(plan), omissions(plan), scene.to_vec()];
    let sections = sections.iter().filter(|lines| !lines.is_empty());
    sections.map(|lines| lines.join("\n") + "\n").collect::<Vec<_>>().join("\n")
}

/// Includes those of the steps that are commented out, so that uncommenting a step is enough.
fn variables(plan: &Plan) -> Vec<String> {
    let settings = plan.all_steps.iter().filter_map(|step| step.purpose.setting.as_ref());
    let used: BTreeMap<_, _> = settings.map(|(_, variable)| (variable.name, variable)).collect();
    let profile = |name: &str, value: fn(&Variable) -> u32| {
        let pairs: Vec<_> =
            used.values().map(|it| format!(" {}: {}", it.name, value(it))).collect();
        format!("  {name}: {{{} }}", pairs.join(","))
    };
    let mut lines = vec!["vars:".to_owned()];
    lines.extend(
        used.values()
            .map(|it| format!("  {:<16}# {}", format!("{}: {}", it.name, it.usual), it.about)),
    );
    lines.extend([
        "profiles:".to_owned(),
        profile("preview", |it| it.preview),
        profile("final", |it| it.best),
    ]);
    lines
}

fn steps(plan: &Plan) -> Vec<String> {
    let mut lines = vec!["steps:".to_owned()];
    for alike in plan.all_steps.chunk_by(|a, b| a.purpose.name == b.purpose.name) {
        if lines.len() > 1 {
            lines.push(String::new());
        }
        lines.push(format!("  # {}", alike[0].purpose.about));
        lines.extend(alike.iter().flat_map(step));
    }
    lines
}

fn step(step: &Step) -> [String; 2] {
    let mut keys = vec![
        format!("input: {}", text::scalar(&step.selection.input)),
        format!("output: {}", text::scalar(&step.selection.output)),
    ];
    keys.extend(step.keys.clone());
    keys.extend(
        step.purpose
            .setting
            .iter()
            .map(|(key, variable)| format!("{key}: \"${{{}}}\"", variable.name)),
    );
    let margin = if step.is_active { "  " } else { "  # " };
    [
        format!("{margin}{}:", step.name),
        format!("{margin}  {}: {{ {} }}", step.purpose.tool, keys.join(", ")),
    ]
}

fn omissions(plan: &Plan) -> Vec<String> {
    let heading = plan.omissions.first().map(|_| "# Left out:".to_owned());
    let entries = plan.omissions.iter().map(|omission| format!("#   {}", text::omission(omission)));
    heading.into_iter().chain(entries).collect()
}
