//! The text of a new pipeline.yaml.

use std::collections::HashSet;

use super::plan::{Plan, Step};
use super::purpose::{VARIABLES, Variable};
use super::{SCHEMA_NAME, guess_lines, text};

/// A longer step has a line for each key.
const WIDTH: usize = 120;

const USAGE: &str = "\
#
#   bakehouse build                    bakes what has changed
#   bakehouse build --profile preview  the same, quickly; `final` is the best
#   bakehouse watch --view             bakes on every save, and shows the scene
#   bakehouse TOOL --help              lists a tool's flags, which are its keys here
version: 1";

pub fn write(plan: &Plan, scene: &[String]) -> String {
    let head = vec![format!("# yaml-language-server: $schema={SCHEMA_NAME}"), USAGE.to_owned()];
    let guesses = comment(
        "What each mesh is taken for. `bakehouse init --force --for JOB` decides otherwise.",
        guess_lines(plan),
    );
    let omissions = comment(
        "Left out:",
        plan.omissions.iter().map(|it| text::about(&it.path, &it.reason)).collect(),
    );
    let sections = [head, guesses, variables(plan), steps(plan), omissions, scene.to_vec()];
    let sections = sections.iter().filter(|lines| !lines.is_empty());
    sections.map(|lines| lines.join("\n") + "\n").collect::<Vec<_>>().join("\n")
}

/// Includes those of the steps that are commented out, so that uncommenting a step is enough.
fn variables(plan: &Plan) -> Vec<String> {
    let is_used = |variable: &&Variable| {
        let value = format!(": \"${{{}}}\"", variable.name);
        plan.all_steps.iter().flat_map(|step| &step.keys).any(|key| key.ends_with(&value))
    };
    let used: Vec<_> = VARIABLES.iter().filter(is_used).collect();
    let pair = |it: &Variable, profile: usize| format!("{}: {}", it.name, it.values[profile]);
    let profile = |name: &str, profile: usize| {
        let changed = used.iter().filter(|it| it.values[profile] != it.values[1]);
        let pairs: Vec<_> = changed.map(|it| format!(" {}", pair(it, profile))).collect();
        format!("  {name}: {{{} }}", pairs.join(","))
    };
    let width = used.iter().map(|it| pair(it, 1).len()).max().unwrap_or(0);
    let mut lines = Vec::from_iter(used.first().map(|_| "vars:".to_owned()));
    lines.extend(used.iter().map(|it| format!("  {:<width$}  # {}", pair(it, 1), it.about)));
    lines.extend(["profiles:".to_owned(), profile("preview", 0), profile("final", 2)]);
    lines
}

/// Each kind of step is explained where it first appears.
fn steps(plan: &Plan) -> Vec<String> {
    let (mut lines, mut explained) = (vec!["steps:".to_owned()], HashSet::new());
    for step in &plan.all_steps {
        if explained.insert(step.purpose.about) {
            lines.extend((lines.len() > 1).then(String::new));
            lines.push(format!("  # {}", step.purpose.about));
        }
        lines.extend(step_lines(step));
    }
    lines
}

fn step_lines(step: &Step) -> Vec<String> {
    let paths = [("input", &step.input), ("output", &step.output)];
    let paths = paths.map(|(key, path)| format!("{key}: {}", text::scalar(path)));
    let (keys, tool) = ([&paths[..], &step.keys].concat(), step.purpose.tool);
    let (name, line) = (format!("{}:", step.name), format!("  {tool}: {{ {} }}", keys.join(", ")));
    let lines = match step.is_active && line.chars().count() > WIDTH - 2 {
        true => [name, format!("  {tool}:")]
            .into_iter()
            .chain(keys.iter().map(|key| format!("    {key}")))
            .collect(),
        false => vec![name, line],
    };
    let margin = if step.is_active { "  " } else { "  # " };
    lines.iter().map(|line| format!("{margin}{line}")).collect()
}

fn comment(heading: &str, entries: Vec<String>) -> Vec<String> {
    let heading = entries.first().map(|_| format!("# {heading}"));
    heading.into_iter().chain(entries.iter().map(|entry| format!("#   {entry}"))).collect()
}
