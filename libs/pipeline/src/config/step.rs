//! One step of a pipeline file.

use std::sync::Arc;

use bakehouse_tool::{Baker, Error, OutputKind, Result};

use super::command::CommandLine;
use super::options::{JobOptions, OptionParser};
use super::resources::Resources;
use super::template::Template;
use super::yaml::{Entry, Node, Place};
use super::{path_text, suggest};
use crate::location::Location;
use crate::run;
use crate::work::{Work, baker_for};

pub const HELP: &str = "a step looks like `name: { tool: { input: FILE, output: FILE } }`";

pub struct Step {
    pub name: String,
    pub tool: &'static str,
    pub kind: OutputKind,
    pub action: Action,
    /// A path or a pattern, with forward slashes.
    pub input: String,
    /// If false, `input` is the pipeline file. Jobs do not read it, so editing it makes them stale
    /// only if their own options change.
    pub has_input: bool,
    pub input_place: Place,
    /// What its patterns must not match, with forward slashes.
    pub exclusions: Vec<(String, Place)>,
    pub output: Template,
    pub output_place: Place,
    pub resources: Resources,
}

pub enum Action {
    /// With options that take the place of this work for each job, if paths have placeholders.
    Bake(Arc<Work>, Option<Box<JobOptions>>),
    /// A command line, which becomes [`Work`] once it is bound to a job's input.
    Run(Box<CommandLine>),
}

impl Step {
    pub fn parse(
        Entry { key: name, place, node }: &Entry,
        bakers: &[Baker],
        parsers: &mut [OptionParser],
        location: &Location,
    ) -> Result<Self> {
        let shape = |error: Error| error.with_help(HELP);
        let keys = node.entries("a step").map_err(shape)?;
        let resources = keys.iter().find(|entry| &*entry.key == "resources");
        let resources = resources.map(|entry| Resources::parse(&entry.node)).transpose()?;
        let mut tools = keys.iter().filter(|entry| &*entry.key != "resources");
        let tool = tools.next();
        let tool =
            tool.ok_or_else(|| shape(place.error(format!("the step `{name}` names no tool"))))?;
        if let Some(Entry { key, place, .. }) = tools.next() {
            let cause = format!("a step has one key, its tool, and `{key}` is a second");
            return Err(match suggest::closest(key, &["resources"]) {
                Some(word) => place.error(cause).with_help(format!("did you mean `{word}`?")),
                None => shape(place.error(cause)),
            });
        }
        if &*tool.key != run::NAME && !bakers.iter().any(|baker| baker.name == &*tool.key) {
            let mut known = Vec::new();
            for name in bakers.iter().map(|baker| baker.name).chain([run::NAME]) {
                known.extend((!known.contains(&name)).then_some(name));
            }
            let error = tool.place.error(format!("unknown tool `{}`", tool.key));
            return Err(error.with_help(suggest::help(&tool.key, &known)));
        }
        let entries = tool.node.entries(format_args!("`{}`", tool.key)).map_err(shape)?;
        let find = |key: &str| entries.iter().find(|entry| &*entry.key == key);
        let missing = |key| shape(tool.place.error(format!("the step `{name}` has no `{key}`")));
        let (input, mut output) =
            (find("input").map(|it| &it.node), find("output").map(|it| &it.node));
        let names_folder =
            |text: &str| !text.rsplit(['/', '\\']).next().unwrap_or(text).contains('.');
        let is_folder = output.is_some_and(|node| node.text("output").is_ok_and(names_folder));
        let parser = baker_for(bakers, &tool.key, is_folder);
        let exclude =
            find("exclude").filter(|entry| !parser.is_some_and(|it| parsers[it].takes(entry)));
        let excluded = exclude.map_or(&[][..], |entry| entry.node.items()).iter();
        let exclusions = excluded.map(|node| Ok((path_text(node, "exclude")?, node.place)));
        let exclusions = exclusions.collect::<Result<_>>()?;
        let is_option = |entry: &&Entry| match &*entry.key {
            "input" | "output" => false,
            key => key != "exclude" || exclude.is_none(),
        };
        let options: Vec<_> = entries.iter().filter(is_option).collect();

        let (tool_name, kind, action) = match parser.map(|index| &mut parsers[index]) {
            Some(parser) => {
                let (work, by_job) = parser.parse(&options, tool.place)?;
                match (input, parser.baker.instead_of_input.and_then(find)) {
                    (None, None) => return Err(missing("input")),
                    (Some(_), Some(Entry { key, place, .. })) => {
                        return Err(
                            place.error(format!("a step has `input` or `{key}`, and not both"))
                        );
                    }
                    _ => (parser.baker.name, parser.baker.output, Action::Bake(work, by_job)),
                }
            }
            None => {
                let listed = find("outputs").map_or(&[][..], |entry| entry.node.items());
                let mut outputs = output.into_iter().chain(listed);
                output = outputs.next();
                let others: Vec<&Node> = outputs.collect();
                let line = CommandLine::parse(&options, input.is_some(), &others, tool.place)?;
                let is_folder =
                    path_text(output.ok_or_else(|| missing("output"))?, "output")?.ends_with('/');
                let kind = if is_folder { OutputKind::Folder } else { OutputKind::File };
                (run::NAME, kind, Action::Run(Box::new(line)))
            }
        };
        let input_text = match input {
            Some(node) => path_text(node, "input")?,
            None => location.name(&location.file),
        };
        let output = output.ok_or_else(|| missing("output"))?;
        let template = Template::parse(&path_text(output, "output")?, output.place)?;
        // Check now. Otherwise a typo would make the old output an orphan, and it would be removed.
        if let Some((index, ending)) = parser.zip(template.ending()) {
            let Place { line, column } = output.place;
            parsers[index].baker.check_output(&ending).map_err(|error| error.at(line, column))?;
        }
        Ok(Self {
            name: name.to_string(),
            tool: tool_name,
            kind,
            action,
            input: input_text,
            has_input: input.is_some(),
            input_place: input.map_or(tool.place, |node| node.place),
            exclusions,
            output: template,
            output_place: output.place,
            resources: resources.unwrap_or_default(),
        })
    }

    pub fn switch(&self) -> Option<&String> {
        match &self.action {
            Action::Bake(work, _) => work.switch.as_ref(),
            Action::Run(_) => None,
        }
    }

    pub fn command_line(&self) -> Option<&CommandLine> {
        match &self.action {
            Action::Run(line) => Some(line),
            Action::Bake(..) => None,
        }
    }
}
