//! Refuses outputs that would overwrite one another, an input, or the pipeline file.

use std::borrow::Cow;
use std::path::Path;

use bakehouse_tool::{Error, OutputKind, Result};

use super::links::Links;
use super::{JobId, Plan};
use crate::location::is_within;
use crate::path_map::{PathKey, PathMap, PathSet};

pub fn check(plan: &Plan, links: &mut Links) -> Result<()> {
    let location = &plan.pipeline.location;
    let state_folder = location.state_folder();
    let mut clear_folders = PathSet::default();
    for (id, output) in plan.ids().flat_map(|id| plan[id].outputs().map(move |path| (id, path))) {
        let input = &plan[id].job.input;
        let is_folder = plan.kind(id) == OutputKind::Folder && output == plan[id].job.output;
        let refuse = |what: &str| {
            let cause = format!("the output {} would overwrite {what}", plan.name(output));
            let error = plan.pipeline.error_at(plan.step(id).output_place, cause);
            Err(error.with_help("source files are never changed: choose another output"))
        };
        if is_within(output, &state_folder) {
            return refuse("Bakehouse's own state");
        }
        if !is_folder && is_within(&location.file, output) {
            return refuse("the pipeline file");
        }
        if !is_folder && is_within(input, output) {
            return refuse(&format!("the input {}", plan.name(input)));
        }
        for folder in output.ancestors().skip(usize::from(!is_folder)) {
            if !clear_folders.insert(PathKey(folder)) {
                break;
            }
            match plan.writer(folder) {
                Some(outer) if folder == output => {
                    return Err(same_output(plan, id, outer, output));
                }
                Some(outer) => return Err(nested(plan, id, outer)),
                None => {}
            }
        }
        if cfg!(any(windows, target_os = "macos"))
            && let Some(rival) = plan.writer_in_any_case(output).filter(|&rival| rival != id)
        {
            return Err(same_output(plan, id, rival, output));
        }
    }
    check_through_links(plan, links)
}

/// Finds two paths that reach one output through a symbolic link to a folder.
fn check_through_links(plan: &Plan, links: &mut Links) -> Result<()> {
    // Only for outputs that are reached through a link. The plan has already checked the others.
    let mut writers = PathMap::default();
    for id in plan.ids().filter(|&id| plan.kind(id) != OutputKind::Folder) {
        let output = &plan[id].job.output;
        let is_file = plan.kind(id) == OutputKind::File;
        let real_output = if is_file { links.file(output) } else { links.folder(output) };
        let Cow::Owned(real_output) = real_output else { continue };
        let direct = plan.writer(&real_output);
        if let Some(rival) = writers.insert(PathKey(real_output), id).or(direct) {
            return Err(same_output(
                plan,
                id.max(rival),
                id.min(rival),
                &plan[id.max(rival)].job.output,
            ));
        }
    }
    Ok(())
}

pub fn same_output(plan: &Plan, id: JobId, rival: JobId, path: &Path) -> Error {
    let describe =
        |id: JobId| format!("`{}` on {}", plan[id].job.step, plan.name(&plan[id].job.input));
    let (name, first, second) = (plan.name(path), describe(rival), describe(id));
    let cause = format!("two jobs have the same output {name}: {first} and {second}");
    let help = match plan[id].step == plan[rival].step {
        true => "give each match its own output with {stem}, {dir} or {ext}",
        false => "give one of them another output",
    };
    plan.pipeline.error_at(plan.step(id).output_place, cause).with_help(help)
}

fn nested(plan: &Plan, inner: JobId, outer: JobId) -> Error {
    let describe =
        |id: JobId| format!("{} of `{}`", plan.name(&plan[id].job.output), plan[id].job.step);
    let cause =
        format!("the output {} lies inside the output {}", describe(inner), describe(outer));
    let error = plan.pipeline.error_at(plan.step(inner).output_place, cause);
    error.with_help("give one of them another output")
}
