//! Parses `vars` and `profiles`, and substitutes `${name}`.

use std::collections::HashMap;
use std::rc::Rc;

use bakehouse_tool::Result;

use super::suggest;
use super::yaml::{Entry, Node, Place, Value};

/// The limit on the total size of all substitutions in a file.
const MAX_FILLED: usize = 64 << 20;
/// The overhead that is counted for each value, on top of its text.
const VALUE_BYTES: usize = 64;
/// The limit on a chain of variables that refer to one another.
const MAX_CHAIN: usize = 64;

pub struct Variables<'a> {
    /// The names of all profiles.
    pub profiles: Vec<String>,
    definitions: HashMap<&'a str, &'a Node>,
    resolved: HashMap<&'a str, Value>,
    /// The variables that are being expanded.
    chain: Vec<&'a str>,
    filled: usize,
}

impl<'a> Variables<'a> {
    /// `top` are the keys of the file.
    pub fn new(top: &'a [Entry], profile: Option<&str>) -> Result<Self> {
        let section = |key: &str| match top.iter().find(|entry| &*entry.key == key) {
            Some(entry) => entry.node.entries(format_args!("`{key}`")),
            None => Ok(&[][..]),
        };
        let mut definitions = HashMap::new();
        for entry in section("vars")? {
            check_definition(entry)?;
            definitions.insert(&*entry.key, &entry.node);
        }
        let mut chosen = None;
        for Entry { key, node, .. } in section("profiles")? {
            let entries = node.entries(format_args!("the profile `{key}`"))?;
            for entry in entries {
                check_definition(entry)?;
                // Otherwise a misspelt name in a profile would be silently ignored.
                if !definitions.contains_key(&*entry.key) {
                    return Err(unknown(&entry.key, entry.place, &definitions));
                }
            }
            chosen = chosen.or((profile == Some(key)).then_some(entries));
        }
        let profiles: Vec<_> = section("profiles")?.iter().map(|it| it.key.to_string()).collect();
        if let (Some(name), None) = (profile, chosen) {
            let known: Vec<_> = profiles.iter().map(String::as_str).collect();
            let error = bakehouse_tool::Error::new(format!("unknown profile `{name}`"));
            return Err(error.with_help(match known.is_empty() {
                true => "this pipeline has no `profiles`: leave out --profile".to_owned(),
                false => suggest::help(name, &known),
            }));
        }
        definitions.extend(chosen.into_iter().flatten().map(|entry| (&*entry.key, &entry.node)));
        Ok(Self { profiles, definitions, resolved: HashMap::new(), chain: Vec::new(), filled: 0 })
    }

    /// Returns `node` with every variable replaced. A list variable inside a list is spliced into
    /// it.
    pub fn fill(&mut self, node: &Node) -> Result<Node> {
        let value = match &node.value {
            Value::Text(text) if text.contains("${") => self.fill_text(text, node.place)?,
            Value::Text(_) | Value::Null => node.value.clone(),
            Value::List(nodes) => {
                let mut items = Vec::new();
                for item in nodes.iter() {
                    let filled = self.fill(item)?;
                    match (&item.value, &filled.value) {
                        (Value::Text(_), Value::List(more)) => items.extend(more.iter().cloned()),
                        _ => items.push(filled),
                    }
                }
                Value::List(items.into())
            }
            Value::Map(entries) => {
                let fill =
                    |entry: &Entry| Ok(Entry { node: self.fill(&entry.node)?, ..entry.clone() });
                Value::Map(entries.iter().map(fill).collect::<Result<_>>()?)
            }
        };
        Ok(node.with_value(value))
    }

    fn fill_text(&mut self, text: &str, place: Place) -> Result<Value> {
        let mut filled = String::new();
        let mut rest = text;
        while let Some((before, after)) = rest.split_once("${") {
            filled += before;
            if before.ends_with('$') {
                filled.push('{');
                rest = after;
                continue;
            }
            let Some((name, after)) = after.split_once('}') else {
                return Err(place.error("`${` is not closed with `}`").with_help(LITERAL_HELP));
            };
            match self.value(name, place)? {
                Value::Text(value) => filled += &value,
                list if text.len() == name.len() + 3 => return Ok(list),
                _ => return Err(place.error(format!("`{name}` is a list, so it must stand alone"))),
            }
            rest = after;
        }
        Ok(Value::Text(Rc::from(filled + rest)))
    }

    fn value(&mut self, name: &str, place: Place) -> Result<Value> {
        let Some((&name, &node)) = self.definitions.get_key_value(name) else {
            return Err(unknown(name, place, &self.definitions));
        };
        if self.chain.contains(&name) {
            return Err(place.error(format!("the variable `{name}` is defined by itself")));
        }
        if self.chain.len() == MAX_CHAIN {
            return Err(place.error(format!("variables are nested over {MAX_CHAIN} deep")));
        }
        if !self.resolved.contains_key(name) {
            self.chain.push(name);
            let value = self.fill(node)?.value;
            self.chain.pop();
            self.resolved.insert(name, value);
        }
        let value = self.resolved[name].clone();
        self.filled += bytes(&value);
        if self.filled > MAX_FILLED {
            return Err(place.error(format!("variables expand to over {} MiB", MAX_FILLED >> 20)));
        }
        Ok(value)
    }
}

const LITERAL_HELP: &str = "write `$${` for a plain `${`";

fn bytes(value: &Value) -> usize {
    VALUE_BYTES
        + match value {
            Value::Text(text) => text.len(),
            Value::List(items) => items.iter().map(|item| bytes(&item.value)).sum(),
            Value::Null | Value::Map(_) => 0,
        }
}

fn check_definition(Entry { key, place, node }: &Entry) -> Result<()> {
    let is_allowed = |letter: char| letter.is_ascii_alphanumeric() || "_-".contains(letter);
    if !key.starts_with(|first: char| first.is_ascii_alphabetic() || first == '_')
        || !key.chars().all(is_allowed)
    {
        let error = place.error(format!("`{key}` cannot be the name of a variable"));
        return Err(
            error.with_help("use ASCII letters, digits, `_` and `-`, and start with a letter")
        );
    }
    node.items().iter().try_for_each(|item| item.text(key).map(drop))
}

fn unknown(name: &str, place: Place, known: &HashMap<&str, &Node>) -> bakehouse_tool::Error {
    let mut known: Vec<_> = known.keys().copied().collect();
    known.sort_unstable();
    let help = match suggest::closest(name, &known) {
        Some(word) => format!("did you mean `{word}`?"),
        None => format!("give it a value under `vars:`, or {LITERAL_HELP}"),
    };
    place.error(format!("unknown variable `{name}`")).with_help(help)
}
