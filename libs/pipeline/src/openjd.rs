//! A pipeline as an Open Job Description template, for the render managers that read those.
//!
//! Each step becomes a template step whose tasks are shards of a build. A shard bakes whatever it
//! turns out to need, so the result is right even if the template lacks an undiscovered dependency.

use std::collections::{BTreeSet, HashSet};
use std::path::Path;
use std::time::Duration;

use bakehouse_assets::paths;
use bakehouse_tool::{Baker, Error, Result};
use serde_json::{Value, json};

use crate::Settings;
use crate::config::Pipeline;
use crate::db::BuildDb;
use crate::engine::known_producers;
use crate::farm::{Requirements, TASK_TIME};
use crate::location::Location;
use crate::plan::{JobId, Plan};
use crate::watch_hooks::NoWatcher;

const MAX_TASKS: usize = 1024;
/// The specification allows 64 characters. The rest is for the suffix that makes a name unique.
const MAX_NAME: usize = 54;

/// Returns the template, of revision 2023-09, for the pipeline in `file`. `folder` is where the
/// caller will save it.
pub fn open_job_template(
    file: &Path,
    bakers: &[Baker],
    settings: &Settings,
    folder: &Path,
) -> Result<Value> {
    let location = Location::of(file);
    let bytes = Pipeline::read_bytes(&location.file)?;
    let pipeline = Pipeline::parse(&bytes, &location, bakers, settings)?.into();
    let plan = Plan::new(&pipeline, &BuildDb::read(&location), &[], &NoWatcher)?;
    let mut jobs = vec![Vec::new(); pipeline.steps.len()];
    plan.ids().for_each(|id| jobs[plan[id].step].push(id));
    let details: Vec<_> =
        jobs.iter().enumerate().map(|(step, jobs)| details(&plan, step, jobs)).collect();
    let producers = step_order(known_producers(plan), pipeline.steps.len());

    let mut taken = HashSet::new();
    let names: Vec<_> =
        pipeline.steps.iter().map(|step| unique_name(&step.name, &mut taken)).collect();
    let mut build = vec![
        "build".to_owned(),
        format!("--file={{{{Param.Project}}}}/{}", literal(&location.name(&location.file))?),
    ];
    if let Some(profile) = &settings.profile {
        build.push(format!("--profile={}", literal(profile)?));
    }
    let mut steps = Vec::new();
    for (index, (step, mut details)) in pipeline.steps.iter().zip(details).enumerate() {
        let shard = format!("--shard={{{{Task.Param.Shard}}}}/{}", details.shards);
        let arguments =
            [&build[..], &[shard, "--".to_owned(), literal(&step.name)?.to_owned()]].concat();
        let after = producers[index].iter().map(|&producer| &names[producer]);
        let mut object = step_object(&names[index], after, &arguments);
        let shards =
            json!({ "name": "Shard", "type": "INT", "range": format!("1-{}", details.shards) });
        object["parameterSpace"] = json!({ "taskParameterDefinitions": [shards] });
        object["hostRequirements"] = json!({ "amounts": details.amounts.take() });
        steps.push(object);
    }
    let mut last = step_object(&unique_name("finish", &mut taken), names.iter(), &build);
    last["description"] =
        json!("Removes the outputs that no step makes any more, and bakes whatever is left.");
    steps.push(last);

    let mut project = json!({ "name": "Project", "type": "PATH", "objectType": "DIRECTORY", "dataFlow": "INOUT" });
    project["description"] =
        json!("The folder of the pipeline file, on storage that the workers share.");
    // A default must not point outside the template's folder.
    let way =
        paths::portable(&location.root, &folder.canonicalize().unwrap_or_else(|_| folder.into()));
    if Path::new(&way).is_relative() && !way.starts_with("..") {
        project["default"] = json!(if way.is_empty() { "." } else { &way });
    }
    let program = json!({
        "name": "Bakehouse", "type": "STRING", "default": "bakehouse",
        "description": "The program, as the workers find it.",
    });
    Ok(json!({
        "specificationVersion": "jobtemplate-2023-09",
        "name": "Bakehouse",
        "parameterDefinitions": [project, program],
        "steps": steps,
    }))
}

struct Details {
    shards: usize,
    amounts: Value,
}

fn details(plan: &Plan, step: usize, jobs: &[JobId]) -> Details {
    let time: Duration = jobs.iter().map(|&id| Requirements::of(plan, id).time).sum();
    let shards =
        (time.div_duration_f64(TASK_TIME).ceil() as usize).min(jobs.len()).clamp(1, MAX_TASKS);
    let resources = plan.pipeline.steps[step].resources;
    let estimate = || jobs.iter().map(|&id| plan[id].work.recipe.memory(&plan[id].job.input)).max();
    let memory = resources.memory.or_else(estimate).unwrap_or(0).div_ceil(1 << 20);
    let amounts = json!([
        { "name": "amount.worker.vcpu", "min": resources.cpus.unwrap_or(1) },
        { "name": "amount.worker.memory", "min": memory },
    ]);
    Details { shards, amounts }
}

fn step_object<'a>(
    name: &str,
    after: impl Iterator<Item = &'a String>,
    arguments: &[String],
) -> Value {
    let mut object = json!({ "name": name });
    let after: Vec<_> = after.map(|name| json!({ "dependsOn": name })).collect();
    if !after.is_empty() {
        object["dependencies"] = after.into();
    }
    let cancelation = json!({ "mode": "NOTIFY_THEN_TERMINATE" });
    let action =
        json!({ "command": "{{Param.Bakehouse}}", "args": arguments, "cancelation": cancelation });
    object["script"] = json!({ "actions": { "onRun": action } });
    object
}

/// Returns each step's prerequisites. Steps can depend on each other even if their jobs form no
/// cycle, so an edge that would close a cycle is dropped.
fn step_order(edges: BTreeSet<(usize, usize)>, steps: usize) -> Vec<Vec<usize>> {
    let mut producers = vec![Vec::new(); steps];
    for (reader, producer) in edges {
        let (mut open, mut upstream) = (vec![producer], HashSet::from([producer]));
        while let Some(step) = open.pop() {
            open.extend(producers[step].iter().filter(|&&earlier| upstream.insert(earlier)));
        }
        if !upstream.contains(&reader) {
            producers[reader].push(producer);
        }
    }
    producers
}

fn unique_name(wanted: &str, taken: &mut HashSet<String>) -> String {
    let stem: String =
        wanted.chars().filter(|letter| !letter.is_control()).take(MAX_NAME).collect();
    let numbered = (2..).map(|number| format!("{stem} {number}"));
    let mut names = std::iter::once(stem.clone()).chain(numbered);
    names.find(|name| !name.is_empty() && taken.insert(name.clone())).unwrap_or_default()
}

/// The format has no way to escape its double braces.
fn literal(text: &str) -> Result<&str> {
    if text.contains("{{") || text.contains("}}") || text.contains(char::is_control) {
        let cause = format!("a template cannot hold the name `{}`", text.escape_debug());
        return Err(Error::new(cause).with_help("rename it, without {{, }} or control characters"));
    }
    Ok(text)
}
