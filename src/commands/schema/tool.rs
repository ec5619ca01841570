//! A tool's keys, from the same definition as its flags.

use std::any::TypeId;
use std::error::Error as _;
use std::path::PathBuf;

use bakehouse_tool::Baker;
use clap::builder::PossibleValue;
use clap::{Arg, ArgAction, Command};
use serde_json::{Map, Value, json};

pub fn schema(baker: &Baker) -> Value {
    let mut command = baker.command().disable_help_flag(true);
    command.build();
    let mut keys = Map::new();
    keys.insert("input".to_owned(), input(baker.help.input));
    keys.insert("output".to_owned(), output(baker.help.output));
    keys.insert("exclude".to_owned(), exclude());
    let mut conflicts = Map::new();
    for argument in command.get_arguments() {
        let Some(long) = argument.get_long() else { continue };
        let aliases = argument.get_all_aliases().into_iter().flatten();
        keys.extend(
            [long].into_iter().chain(aliases).map(|key| (key.to_owned(), option(argument))),
        );
        // A switch that is `false` conflicts with nothing, so switches are left to the build.
        let rivals = command.get_arg_conflicts_with(argument).into_iter();
        let rivals = rivals.filter(|rival| takes_values(rival) && takes_values(argument));
        let rivals = rivals.filter_map(Arg::get_long);
        let rivals = rivals.chain((baker.instead_of_input == Some(long)).then_some("input"));
        let rivals: Map<_, _> = rivals.map(|key| (key.to_owned(), false.into())).collect();
        if !rivals.is_empty() {
            conflicts.insert(long.to_owned(), json!({ "properties": rivals }));
        }
    }
    let needed = command.get_arguments().filter(|argument| argument.is_required_set());
    let mut required: Vec<_> = needed.filter_map(Arg::get_long).chain(["output"]).collect();
    let mut schema = json!({
        "description": baker.help.about,
        "type": "object",
        "properties": keys,
        "additionalProperties": false,
        "dependencies": conflicts,
    });
    match baker.instead_of_input {
        Some(key) => schema["anyOf"] = json!([{ "required": ["input"] }, { "required": [key] }]),
        None => required.insert(0, "input"),
    }
    schema["required"] = required.into();
    schema
}

pub fn input(what: &str) -> Value {
    described(text(), &format!("{what}. A pattern makes one job for each match"))
}

pub fn exclude() -> Value {
    let one_or_more = json!({ "anyOf": [text(), { "type": "array", "items": text() }] });
    described(
        one_or_more,
        "What the step's patterns must not match: paths or patterns, or names anywhere",
    )
}

pub fn output(what: &str) -> Value {
    let placeholders = "{stem}, {stem-ENDING}, {name}, {ext}, {parent} and {dir}";
    described(text(), &format!("{what}. {placeholders} stand for parts of the input's path"))
}

pub fn described(mut schema: Value, description: &str) -> Value {
    schema["description"] = description.into();
    schema
}

/// The pipeline reads every scalar as text, so a file may be called `2024`.
pub fn text() -> Value {
    json!({ "type": ["string", "number"], "minLength": 1 })
}

pub fn switch() -> Value {
    let words = ["true", "false", "yes", "no", "on", "off"];
    json!({ "anyOf": [{ "type": "boolean" }, matching(&any_of(words, true))] })
}

fn takes_values(argument: &Arg) -> bool {
    argument.get_action().takes_values()
}

fn option(argument: &Arg) -> Value {
    let mut schema = if takes_values(argument) { values(argument) } else { switch() };
    if let Some(help) = argument.get_long_help().or(argument.get_help()) {
        schema["description"] = help.to_string().into();
    }
    let defaults = argument.get_default_values().iter();
    match &defaults.map(|value| typed(&value.to_string_lossy())).collect::<Vec<_>>()[..] {
        [] => {}
        [only] => schema["default"] = only.clone(),
        several => schema["default"] = several.into(),
    }
    schema
}

/// One value, or a list where the pipeline takes one.
fn values(argument: &Arg) -> Value {
    let (one, delimiter) = (value(argument), bakehouse_pipeline::list_delimiter(argument));
    let takes_list = delimiter.is_some()
        || argument.get_num_args().is_some_and(|count| count.max_values() > 1)
        || matches!(argument.get_action(), ArgAction::Append);
    if !takes_list {
        return one;
    }
    let joined = delimiter.map(|delimiter| {
        let delimiter = literal(&delimiter.to_string(), false);
        let item = spellings(argument).unwrap_or_else(|| ".+".to_owned());
        matching(&format!("{item}({delimiter}{item})+"))
    });
    let list = json!({ "type": "array", "items": one });
    json!({ "anyOf": ([one, list].into_iter().chain(joined).collect::<Vec<_>>()) })
}

fn value(argument: &Arg) -> Value {
    let is_among =
        |types: &[TypeId]| types.iter().any(|id| argument.get_value_parser().type_id() == *id);
    let unsigned = [
        TypeId::of::<u8>(),
        TypeId::of::<u16>(),
        TypeId::of::<u32>(),
        TypeId::of::<u64>(),
        TypeId::of::<usize>(),
    ];
    let signed =
        [TypeId::of::<i8>(), TypeId::of::<i16>(), TypeId::of::<i32>(), TypeId::of::<i64>()];
    if let Some(spellings) = spellings(argument) {
        // Editors offer what `enum` lists. Aliases and other cases pass without being offered.
        json!({ "anyOf": [choices(argument), matching(&spellings)] })
    } else if is_among(&unsigned) || is_among(&signed) {
        match range(argument) {
            Some((least, most)) => json!({ "type": "integer", "minimum": least, "maximum": most }),
            None if is_among(&unsigned) => json!({ "type": "integer", "minimum": 0 }),
            None => json!({ "type": "integer" }),
        }
    } else if is_among(&[TypeId::of::<f32>(), TypeId::of::<f64>()]) {
        json!({ "type": "number" })
    } else if is_among(&[TypeId::of::<PathBuf>(), TypeId::of::<String>()]) {
        text()
    } else {
        // Only its own parser knows the form, such as `2048` or `2048x1024`.
        json!({ "type": ["string", "number"] })
    }
}

fn choices(argument: &Arg) -> Value {
    let mut choices = argument.get_possible_values();
    choices.retain(|choice| !choice.is_hide_set());
    let help =
        |choice: &PossibleValue| choice.get_help().map(ToString::to_string).unwrap_or_default();
    let names: Vec<_> = choices.iter().map(|choice| typed(choice.get_name())).collect();
    json!({ "enum": names, "enumDescriptions": choices.iter().map(help).collect::<Vec<_>>() })
}

/// The bounds of a ranged integer, which clap reveals only when it refuses a value.
fn range(argument: &Arg) -> Option<(i64, i64)> {
    let probe = Arg::new("value").value_parser(argument.get_value_parser().clone());
    let command = Command::new("probe").no_binary_name(true).arg(probe);
    let refusal = command.try_get_matches_from([i64::MAX.to_string()]).err()?.source()?.to_string();
    let (least, most) = refusal.split_once(" is not in ")?.1.split_once("..=")?;
    Some((least.parse().ok()?, most.parse().ok()?))
}

/// A flag's value as YAML reads it without quotes.
fn typed(text: &str) -> Value {
    let is_scalar = |value: &Value| value.is_number() || value.is_boolean();
    serde_json::from_str(text).ok().filter(is_scalar).unwrap_or_else(|| text.into())
}

/// A regular expression for every way to write a choice; `None` if the option has no choices.
fn spellings(argument: &Arg) -> Option<String> {
    let choices = argument.get_possible_values();
    let names = choices.iter().flat_map(PossibleValue::get_name_and_aliases);
    (!choices.is_empty()).then(|| any_of(names, argument.is_ignore_case_set()))
}

fn matching(expression: &str) -> Value {
    json!({ "type": "string", "pattern": format!("^{expression}$") })
}

fn any_of<'a>(words: impl IntoIterator<Item = &'a str>, ignores_case: bool) -> String {
    let words: Vec<_> = words.into_iter().map(|word| literal(word, ignores_case)).collect();
    format!("({})", words.join("|"))
}

/// A schema's regular expressions cannot ignore case, so both cases of each letter are listed.
fn literal(word: &str, ignores_case: bool) -> String {
    let letter = |letter: char| match letter {
        _ if r"\^$.|?*+()[]{}".contains(letter) => format!(r"\{letter}"),
        _ if ignores_case && letter.is_ascii_alphabetic() => {
            format!("[{}{}]", letter.to_ascii_lowercase(), letter.to_ascii_uppercase())
        }
        _ => letter.to_string(),
    };
    word.chars().map(letter).collect()
}
