//! Turns a step's keys into its tool's flags, so that defaults and checks exist once.

use std::any::TypeId;
use std::collections::HashMap;
use std::error::Error as _;
use std::ffi::{OsStr, OsString};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use bakehouse_assets::paths;
use bakehouse_tool::refusal::in_plain_words;
use bakehouse_tool::{Baker, Error, OutputKind, Result};
use clap::error::{ContextKind, ContextValue, ErrorKind};
use clap::{Arg, ArgAction, ArgMatches, Command};

use super::template::{Template, has_placeholder};
use super::yaml::{Entry, Node, Place, Value};
use super::{path_text, suggest};
use crate::location::{is_gone, resolve};
use crate::manifest::Method;
use crate::work::{Instructions, Work};

/// Parses one tool's options. Steps with the same options share one parsed result.
pub struct OptionParser<'a> {
    pub baker: &'a Baker,
    root: &'a Path,
    switches: &'a [String],
    command: Command,
    parsed: HashMap<Vec<OsString>, Arc<Work>>,
}

/// One word of a tool's command line.
enum Word {
    Fixed(OsString),
    /// This text, and then a path that has placeholders.
    Path(OsString, Template),
}

/// A step's options, where paths among them have placeholders and so differ from job to job.
pub struct JobOptions {
    baker: Baker,
    switches: Vec<String>,
    command: Command,
    words: Vec<Word>,
}

impl JobOptions {
    /// For `input`, which a pattern found below `base`.
    pub fn bind(&self, input: &Path, base: &Path, root: &Path) -> Option<Work> {
        let (baker, switches, command) = (&self.baker, &self.switches[..], self.command.clone());
        let mut parser = OptionParser { baker, root, switches, command, parsed: HashMap::new() };
        let flags = filled(&self.words, input, base, root);
        let matches = parser.command.try_get_matches_from_mut(&flags).ok()?;
        parser.work(&flags, &matches).ok()
    }
}

fn filled(words: &[Word], input: &Path, base: &Path, root: &Path) -> Vec<OsString> {
    let flag = |word: &Word| match word {
        Word::Fixed(text) => text.clone(),
        Word::Path(start, path) => {
            [start, resolve(root, &path.fill(input, base)).as_os_str()].into_iter().collect()
        }
    };
    words.iter().map(flag).collect()
}

impl<'a> OptionParser<'a> {
    pub fn new(baker: &'a Baker, root: &'a Path, switches: &'a [String]) -> Self {
        let mut command = baker.command().no_binary_name(true).disable_help_flag(true);
        command.build();
        Self { baker, root, switches, command, parsed: HashMap::new() }
    }

    /// Parses these keys of the tool that is named at `place`. If paths have placeholders, the work
    /// is that for a made-up input, and each job must bind its own.
    pub fn parse(
        &mut self,
        entries: &[&Entry],
        place: Place,
    ) -> Result<(Arc<Work>, Option<Box<JobOptions>>)> {
        let mut words = Vec::new();
        for entry in entries {
            words.extend(self.words(self.argument(entry)?, entry)?);
        }
        let flags = filled(&words, Path::new("folder/name.extension"), Path::new(""), self.root);
        let by_job = words.iter().any(|word| matches!(word, Word::Path(..))).then(|| {
            let (switches, command) = (self.switches.to_vec(), self.command.clone());
            Box::new(JobOptions { baker: *self.baker, switches, command, words })
        });
        if let Some(parsed) = self.parsed.get(&flags) {
            return Ok((parsed.clone(), by_job));
        }
        let matches = self.command.try_get_matches_from_mut(&flags);
        let matches = matches.map_err(|error| self.locate(&error, entries, place))?;
        let work = self.work(&flags, &matches).map_err(|error| place.error(error.cause()))?;
        Ok((self.parsed.entry(flags).or_insert(Arc::new(work)).clone(), by_job))
    }

    /// `matches` are those of `flags`.
    fn work(&mut self, flags: &[OsString], matches: &ArgMatches) -> Result<Work> {
        let switched = self.switches.iter().find_map(|switch| {
            let (flag, mut flags) = (OsString::from(format!("--{switch}")), flags.to_vec());
            flags.retain(|other| *other != flag);
            flags.push(flag);
            let matches = self.command.try_get_matches_from_mut(&flags).ok()?;
            Some((Some(switch.clone()), flags, matches))
        });
        let (switch, given, parsed) =
            switched.unwrap_or_else(|| (None, flags.to_vec(), matches.clone()));
        let path_options = self.command.get_arguments().filter(|argument| takes_paths(argument));
        let paths = path_options.filter_map(|argument| matches.get_raw(argument.get_id().as_str()));
        Ok(Work {
            recipe: self.baker.recipe(&parsed)?,
            method: Arc::new(self.method(matches)),
            instructions: Instructions::Bake {
                tool: self.baker.name.to_owned(),
                is_folder: self.baker.output == OutputKind::Folder,
                flags: given,
            },
            switch,
            named_paths: paths.flatten().map(PathBuf::from).collect(),
        })
    }

    /// Whether the tool has an option of its own for this key.
    pub fn takes(&self, entry: &Entry) -> bool {
        self.argument(entry).is_ok()
    }

    fn argument(&self, entry: &Entry) -> Result<&Arg> {
        let is_named = |argument: &&Arg| {
            let aliases = argument.get_all_aliases().into_iter().flatten();
            aliases.chain(argument.get_long()).any(|name| name == &*entry.key)
        };
        self.command.get_arguments().find(is_named).ok_or_else(|| {
            let longs = self.command.get_arguments().filter_map(Arg::get_long);
            let known: Vec<_> = ["input", "output", "exclude"].into_iter().chain(longs).collect();
            let cause = format!("unknown key `{}` for `{}`", entry.key, self.baker.name);
            let is_glued = entry.key.split_once(':').is_some_and(|(key, _)| known.contains(&key));
            entry.place.error(cause).with_help(match &*entry.key {
                // Between braces, `22,5` is the value 22 and the key 5.
                key if is_digits(key) => COMMA_HELP.to_owned(),
                _ if is_glued => "put a space after the colon".to_owned(),
                key => suggest::help(key, &known),
            })
        })
    }

    fn words(&self, argument: &Arg, Entry { key, node, .. }: &Entry) -> Result<Vec<Word>> {
        let flag = Word::Fixed(format!("--{key}").into());
        if !argument.get_action().takes_values() {
            return Ok(is_on(key, node)?.then_some(flag).into_iter().collect());
        }
        let fixed = |node: &Node| -> Result<OsString> {
            Ok(match takes_paths(argument) {
                true => resolve(self.root, Path::new(&path_text(node, key)?)).into(),
                false => node.text(key)?.into(),
            })
        };
        let word = |start: &OsStr, node: &Node| -> Result<Word> {
            let value = fixed(node)?;
            // As with a pattern, a file that really has such a name comes first.
            let is_template = takes_paths(argument)
                && has_placeholder(node.text(key)?)
                && is_gone(Path::new(&value));
            Ok(match is_template {
                true => {
                    Word::Path(start.into(), Template::parse(&path_text(node, key)?, node.place)?)
                }
                false => Word::Fixed([start, &value].into_iter().collect()),
            })
        };
        // With `=`, a value that starts with a dash is not taken for a flag.
        let attached = OsString::from(format!("--{key}="));
        let Value::List(nodes) = &node.value else { return Ok(vec![word(&attached, node)?]) };
        if let Some(delimiter) = list_delimiter(argument).filter(|_| !nodes.is_empty()) {
            let values = nodes.iter().map(fixed).collect::<Result<Vec<_>>>()?;
            let joined = values.join(OsStr::new(&delimiter.to_string()));
            Ok(vec![Word::Fixed([attached, joined].into_iter().collect())])
        } else if argument.get_num_args().is_some_and(|count| count.max_values() > 1) {
            [Ok(flag)].into_iter().chain(nodes.iter().map(|it| word(OsStr::new(""), it))).collect()
        } else if matches!(argument.get_action(), ArgAction::Append) {
            nodes.iter().map(|node| word(&attached, node)).collect()
        } else {
            Err(node.place.error(format!("`{key}` takes one value, not a list")))
        }
    }

    /// Lists every option that has a value, defaults included, with paths that survive a project's
    /// move.
    fn method(&self, matches: &ArgMatches) -> Method {
        let option = |argument: &Arg| {
            let spell = |value: &OsStr| match takes_paths(argument) {
                true => paths::portable(&self.root.join(value), self.root),
                false => value.to_string_lossy().into_owned(),
            };
            let values: Vec<_> = matches.get_raw(argument.get_id().as_str())?.map(spell).collect();
            let text = if let [only] = &values[..] { only.clone() } else { format!("{values:?}") };
            Some((argument.get_long()?.to_owned(), text))
        };
        let options = self.command.get_arguments().filter_map(option).collect();
        Method::new(self.baker.name, self.baker.version, options)
    }

    /// Rewrites clap's error about a flag as an error about a key.
    fn locate(&self, error: &clap::Error, entries: &[&Entry], place: Place) -> Error {
        let text = |kind| match error.get(kind) {
            Some(ContextValue::String(text)) => Some(text.as_str()),
            _ => None,
        };
        let is_blamed = |entry: &&&Entry| {
            let flag = self.argument(entry).map(Arg::to_string);
            flag.is_ok_and(|flag| text(ContextKind::InvalidArg) == Some(&flag))
        };
        let entry = entries.iter().find(is_blamed);
        if let (Some(entry), Some(value)) = (entry, text(ContextKind::InvalidValue)) {
            let cause = format!("invalid value `{value}` for `{}`", entry.key);
            let place = entry.node.place;
            if value
                .trim_start_matches('-')
                .split_once(',')
                .is_some_and(|(a, b)| is_digits(a) && is_digits(b))
                && self.argument(entry).is_ok_and(takes_numbers)
            {
                return place.error(cause).with_help(COMMA_HELP);
            }
            return match (error.kind(), error.source(), error.get(ContextKind::ValidValue)) {
                (ErrorKind::InvalidValue, _, Some(ContextValue::Strings(valid))) => {
                    let valid: Vec<_> = valid.iter().map(String::as_str).collect();
                    place.error(cause).with_help(suggest::help(value, &valid))
                }
                (_, Some(why), _) => place.error(format!("{cause}: {}", in_plain_words(why))),
                _ => place.error(cause),
            };
        }
        let message = error.to_string();
        let paragraph = message.trim_start_matches("error: ").split("\n\n").next();
        let words: Vec<_> = paragraph.unwrap_or_default().split_whitespace().collect();
        entry.map_or(place, |entry| entry.place).error(words.join(" "))
    }
}

/// What joins the items of a list into one value, as in `X,Y,Z`.
#[doc(hidden)]
pub fn list_delimiter(argument: &Arg) -> Option<char> {
    let has_commas = argument.get_value_names().is_some_and(|names| names[0].contains(','));
    let is_single = matches!(argument.get_action(), ArgAction::Set);
    argument.get_value_delimiter().or((has_commas && is_single).then_some(','))
}

const COMMA_HELP: &str = "a number has no comma: write 2000, or 2.5 with a decimal point";

fn is_digits(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}

fn takes_numbers(argument: &Arg) -> bool {
    let parsed = argument.get_value_parser().type_id();
    let numbers = [
        TypeId::of::<f32>(),
        TypeId::of::<f64>(),
        TypeId::of::<u32>(),
        TypeId::of::<u64>(),
        TypeId::of::<usize>(),
    ];
    numbers.iter().any(|it| parsed == *it)
}

fn takes_paths(argument: &Arg) -> bool {
    argument.get_value_parser().type_id() == TypeId::of::<PathBuf>()
}

pub fn is_on(key: &str, node: &Node) -> Result<bool> {
    let text = node.text(key)?;
    match text.to_lowercase().as_str() {
        "true" | "yes" | "on" => Ok(true),
        "false" | "no" | "off" => Ok(false),
        other => Err(node
            .place
            .error(format!("invalid value `{text}` for `{key}`"))
            .with_help(suggest::help(other, &["true", "false"]))),
    }
}
