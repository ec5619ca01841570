//! Parses the keys of a `run` step, and builds the command for each job.

use std::collections::BTreeMap;
use std::ffi::OsString;
use std::path::{Path, PathBuf};

use bakehouse_assets::paths;
use bakehouse_tool::{OutputKind, Result};

use super::options::is_on;
use super::template::{self, Template};
use super::yaml::{Entry, Node, Place};
use super::{path_text, suggest};
use crate::Job;
use crate::location::{resolve, resolve_source};
use crate::run::{Invocation, Part};

const KEYS: [&str; 9] =
    ["command", "input", "inputs", "exclude", "output", "outputs", "env", "version", "cache"];
const OWN_PLACEHOLDERS: [&str; 5] = ["{input}", "{inputs}", "{output}", "{outputs}", "{outdir}"];
const SHELLS: [&str; 6] = ["sh", "bash", "dash", "zsh", "ksh", "fish"];

#[derive(Default)]
pub struct CommandLine {
    words: Vec<Vec<Piece>>,
    has_input: bool,
    inputs: Vec<Declared>,
    /// The outputs after the first.
    outputs: Vec<Template>,
    env: BTreeMap<String, String>,
    pub version: Option<String>,
    pub is_cached: bool,
}

enum Declared {
    Path(Template),
    Pattern(String, Place),
}

#[derive(PartialEq)]
enum Piece {
    Text(String),
    Placeholder(&'static str),
}

impl CommandLine {
    /// `entries` are the keys of the step named at `place`, apart from `input` and `output`.
    pub fn parse(
        entries: &[&Entry],
        has_input: bool,
        other_outputs: &[&Node],
        place: Place,
    ) -> Result<Self> {
        let mut line = Self { has_input, is_cached: true, ..Self::default() };
        for Entry { key, place, node } in entries {
            match &**key {
                "command" => line.words = words(node, has_input)?,
                "inputs" => {
                    line.inputs = node.items().iter().map(declared).collect::<Result<_>>()?
                }
                "outputs" => {}
                "env" => {
                    for Entry { key, place, node } in node.entries("`env`")? {
                        if key.is_empty() || key.contains(['=', '\0']) {
                            return Err(place.error(format!("`{key}` cannot be set in `env`")));
                        }
                        line.env.insert(key.to_string(), node.text(key)?.to_owned());
                    }
                }
                "version" => line.version = Some(node.text(key)?.to_owned()),
                "cache" => line.is_cached = is_on(key, node)?,
                _ => {
                    let error = place.error(format!("unknown key `{key}` for `run`"));
                    return Err(error.with_help(suggest::help(key, &KEYS)));
                }
            }
        }
        if line.words.is_empty() {
            return Err(place.error("`run` has no `command`").with_help(LIST_HELP));
        }
        for node in other_outputs {
            let text = path_text(node, "outputs")?;
            if text.ends_with('/') {
                return Err(node.place.error("only a step's first output can be a folder"));
            }
            line.outputs.push(Template::parse(&text, node.place)?);
        }
        Ok(line)
    }

    /// The patterns among `inputs`.
    pub fn patterns(&self) -> impl Iterator<Item = (&str, Place)> {
        self.inputs.iter().filter_map(|input| match input {
            Declared::Pattern(text, place) => Some((text.as_str(), *place)),
            Declared::Path(_) => None,
        })
    }

    /// The outputs after the first, for an `input` that was found below `base`.
    pub fn other_outputs(&self, input: &Path, base: &Path, root: &Path) -> Vec<PathBuf> {
        self.outputs.iter().map(|output| resolve(root, &output.fill(input, base))).collect()
    }

    /// `matches` has the files of each of [`Self::patterns`].
    pub fn bind(
        &self,
        job: &Job,
        kind: OutputKind,
        base: &Path,
        matches: &[Vec<PathBuf>],
        root: &Path,
    ) -> Invocation {
        let mut matches = matches.iter();
        let mut inputs = Vec::from_iter(self.has_input.then(|| job.input.clone()));
        for input in &self.inputs {
            match input {
                Declared::Path(path) => {
                    inputs.push(resolve_source(root, &path.fill(&job.input, base)))
                }
                Declared::Pattern(..) => {
                    inputs.extend(matches.next().into_iter().flatten().cloned())
                }
            }
        }
        let mut outputs = vec![job.output.clone()];
        outputs.extend(self.other_outputs(&job.input, base, root));

        let named = |path: &Path| Part::Name(argument(path, root));
        let part = |piece: &Piece| match piece {
            Piece::Text(text) => Part::Text(text.clone()),
            Piece::Placeholder("{input}") => named(&job.input),
            Piece::Placeholder("{output}") => Part::Output(0),
            Piece::Placeholder("{outdir}") => Part::OutputFolder,
            Piece::Placeholder(name) => Part::Name(template::part(name, &job.input, base).into()),
        };
        let mut words = Vec::new();
        for word in &self.words {
            match word[..] {
                [Piece::Placeholder("{inputs}")] => {
                    words.extend(inputs.iter().map(|input| vec![named(input)]));
                }
                [Piece::Placeholder("{outputs}")] => {
                    words.extend((0..outputs.len()).map(|index| vec![Part::Output(index)]));
                }
                _ => words.push(word.iter().map(part).collect()),
            }
        }
        let plain = |index: usize| match self.words.get(index).map(Vec::as_slice) {
            Some([Piece::Text(text)]) => text.as_str(),
            _ => "",
        };
        let program = Path::new(plain(0));
        if program.is_relative() && plain(0).contains('/') {
            inputs.push(resolve(root, program));
        }
        let is_shell = SHELLS.iter().any(|shell| program.file_stem() == Some(shell.as_ref()));
        let starts_script = |&index: &usize| {
            plain(index)
                .strip_prefix('-')
                .is_some_and(|flags| !flags.starts_with('-') && flags.ends_with('c'))
        };
        let script = (1..self.words.len()).find(starts_script).filter(|_| is_shell);
        let strings = |paths: Vec<PathBuf>| paths.into_iter().map(OsString::from).collect();
        Invocation {
            words,
            script: script.map(|flag| flag + 1),
            env: self.env.clone(),
            root: root.into(),
            inputs: strings(inputs),
            outputs: strings(outputs),
            has_folder_output: kind == OutputKind::Folder,
        }
    }
}

const LIST_HELP: &str =
    "no shell runs it, so list its arguments: [program, \"{input}\", \"{output}\"]";

/// Returns `path` relative to the command's working folder, in a form that cannot look like a flag.
fn argument(path: &Path, root: &Path) -> OsString {
    let path = paths::relative(path, root);
    match path.as_os_str().as_encoded_bytes() {
        [] => ".".into(),
        [b'-' | b'@' | b'+', ..] => Path::new(".").join(path).into(),
        _ => path.into(),
    }
}

fn declared(node: &Node) -> Result<Declared> {
    let text = path_text(node, "inputs")?;
    let has_choices = text
        .split('{')
        .skip(1)
        .any(|rest| rest.split('}').next().is_some_and(|it| it.contains(',')));
    match has_choices || text.contains(['*', '?']) {
        true => Ok(Declared::Pattern(text, node.place)),
        false => Template::parse(&text, node.place).map(Declared::Path),
    }
}

fn words(node: &Node, has_input: bool) -> Result<Vec<Vec<Piece>>> {
    if node.text("command").is_ok_and(|text| text.contains(char::is_whitespace)) {
        return Err(node.place.error("`command` must be a list").with_help(LIST_HELP));
    }
    let word = |node: &Node| {
        let pieces = pieces(node.text("command")?);
        for piece in &pieces {
            let &Piece::Placeholder(name) = piece else { continue };
            if matches!(name, "{inputs}" | "{outputs}") && pieces.len() > 1 {
                let cause =
                    format!("`{name}` stands for several arguments, so it must stand alone");
                return Err(node.place.error(cause));
            }
            if !has_input && !OWN_PLACEHOLDERS[1..].contains(&name) {
                let error = node.place.error(format!("the step has no `input` for `{name}`"));
                return Err(error.with_help("give it one, or use {inputs}"));
            }
        }
        Ok(pieces)
    };
    node.items().iter().map(word).collect()
}

/// Braces around anything but a placeholder are plain text, since scripts are full of them.
fn pieces(word: &str) -> Vec<Piece> {
    let placeholder_at = |text: &str| {
        OWN_PLACEHOLDERS.into_iter().chain(template::names()).find(|name| text.starts_with(name))
    };
    let (mut pieces, mut text, mut rest) = (Vec::new(), String::new(), word);
    while let Some(next) = rest.chars().next() {
        let doubled = rest.strip_prefix('{').and_then(placeholder_at);
        let length = if let Some(name) = doubled.filter(|it| rest[1 + it.len()..].starts_with('}'))
        {
            text += name;
            name.len() + 2
        } else if let Some(name) = placeholder_at(rest) {
            pieces.extend([Piece::Text(std::mem::take(&mut text)), Piece::Placeholder(name)]);
            name.len()
        } else {
            text.push(next);
            next.len_utf8()
        };
        rest = &rest[length..];
    }
    pieces.push(Piece::Text(text));
    pieces.retain(|piece| *piece != Piece::Text(String::new()));
    pieces
}
