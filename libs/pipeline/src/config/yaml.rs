//! Parses YAML into a tree that keeps the position of every key and value.
//!
//! Scalars stay text, since a tool's own parser decides what they mean: `007` may be a file.

use std::borrow::Cow;
use std::collections::{HashMap, HashSet};
use std::fmt::Display;
use std::rc::Rc;

use bakehouse_tool::{Error, Result};
use serde::{Deserialize, Serialize};
use serde_saphyr::granit_parser::{ErrorKind, Event, Marker, Parser, ScalarStyle, ScanError};

const MAX_DEPTH: usize = 64;
/// A step with only an input and an output counts as eight values.
const MAX_VALUES: usize = 1_500_000;
/// The limit on the values that all the aliases of a file expand to.
const MAX_ALIASED: usize = 1_000_000;
/// Long text counts as one more value for each of this many bytes.
const BYTES_PER_VALUE: usize = 64;

/// A line and a column, both counted from 1.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Place {
    pub line: usize,
    pub column: usize,
}

impl Place {
    const START: Self = Self { line: 1, column: 1 };

    fn of(marker: &Marker) -> Self {
        Self { line: marker.line(), column: marker.col() + 1 }
    }

    pub fn error(self, cause: impl Display) -> Error {
        Error::new(cause).at(self.line, self.column)
    }
}

#[derive(Clone)]
pub struct Node {
    pub place: Place,
    pub value: Value,
    /// The number of values after expanding aliases.
    weight: usize,
}

#[derive(Clone)]
pub enum Value {
    Null,
    Text(Rc<str>),
    List(Rc<[Node]>),
    Map(Rc<[Entry]>),
}

#[derive(Clone)]
pub struct Entry {
    pub key: Rc<str>,
    pub place: Place,
    pub node: Node,
}

impl Node {
    /// The entries of a mapping; an empty value has none. `what` names the node in the error.
    pub fn entries(&self, what: impl Display) -> Result<&[Entry]> {
        match &self.value {
            Value::Map(entries) => Ok(entries),
            Value::Null => Ok(&[]),
            _ => Err(self.place.error(format!("{what} must be a mapping of `key: value` pairs"))),
        }
    }

    /// The items of a list. A single value counts as a list of one.
    pub fn items(&self) -> &[Node] {
        match &self.value {
            Value::List(items) => items,
            _ => std::slice::from_ref(self),
        }
    }

    pub fn with_value(&self, value: Value) -> Self {
        Self { value, ..*self }
    }

    /// The text of a single value that belongs to `key`.
    pub fn text(&self, key: &str) -> Result<&str> {
        match &self.value {
            Value::Text(text) => Ok(text),
            Value::Null => Err(self.place.error(format!("`{key}` has no value"))),
            Value::List(_) => Err(self.place.error(format!("`{key}` takes one value, not a list"))),
            Value::Map(_) => Err(self
                .place
                .error(format!("`{key}` takes one value, not a mapping"))
                .with_help("put quotes around a value that has { } in it")),
        }
    }
}

/// A list or a mapping that is not closed yet.
struct Open {
    place: Place,
    anchor: usize,
    /// The index of its first child on the shared stack of children.
    first_child: usize,
}

/// The input of the tree builder. An anchor is a number, and 0 means none.
#[derive(Serialize, Deserialize)]
pub enum Token<'a> {
    Scalar {
        #[serde(borrow)]
        text: Cow<'a, str>,
        is_plain: bool,
        anchor: usize,
    },
    Alias {
        anchor: usize,
    },
    Start {
        anchor: usize,
    },
    End {
        is_list: bool,
    },
}

/// The one document in `text`.
pub fn parse(text: &str) -> Result<Node> {
    tree(scan(text))
}

pub fn scan(text: &str) -> impl Iterator<Item = Result<(Place, Token<'_>)>> {
    Parser::new_from_str(text).filter_map(move |event| {
        let (event, span) = match event {
            Ok(event) => event,
            Err(error) => return Some(Err(syntax_error(&error, text))),
        };
        let token = match event {
            Event::Scalar { value, style, anchor_id, .. } => {
                let is_plain = matches!(style, ScalarStyle::Plain { .. });
                Token::Scalar { text: value, is_plain, anchor: anchor_id }
            }
            Event::Alias { anchor_id, .. } => Token::Alias { anchor: anchor_id },
            Event::SequenceStart { anchor_id, .. } | Event::MappingStart { anchor_id, .. } => {
                Token::Start { anchor: anchor_id }
            }
            Event::SequenceEnd { .. } => Token::End { is_list: true },
            Event::MappingEnd { .. } => Token::End { is_list: false },
            _ => return None,
        };
        Some(Ok((Place::of(&span.start), token)))
    })
}

pub fn tree<'a>(tokens: impl Iterator<Item = Result<(Place, Token<'a>)>>) -> Result<Node> {
    let mut open: Vec<Open> = Vec::new();
    let mut pending: Vec<Node> = Vec::new();
    let mut anchors: HashMap<usize, Node> = HashMap::new();
    let (mut values, mut aliased) = (0, 0);
    let mut root = None;
    for token in tokens {
        let (place, token) = token?;
        let (node, anchor) = match token {
            Token::Scalar { text, is_plain, anchor } => (scalar(&text, is_plain, place), anchor),
            Token::Alias { anchor } => {
                let looped = || place.error("an alias cannot stand inside its own anchor");
                let node = anchors.get(&anchor).ok_or_else(looped)?;
                aliased += node.weight;
                if aliased > MAX_ALIASED {
                    return Err(place.error(format!("aliases expand to over {MAX_ALIASED} values")));
                }
                (node.clone(), 0)
            }
            Token::Start { anchor } => {
                if open.len() == MAX_DEPTH {
                    return Err(place.error(format!("values are nested over {MAX_DEPTH} deep")));
                }
                open.push(Open { place, anchor, first_child: pending.len() });
                continue;
            }
            Token::End { is_list } => {
                let Some(Open { place, anchor, first_child }) = open.pop() else { continue };
                let children = &pending[first_child..];
                let weight = 1 + children.iter().map(|child| child.weight).sum::<usize>();
                let value = match is_list {
                    true => Value::List(children.into()),
                    false => Value::Map(mapping(children)?.into()),
                };
                pending.truncate(first_child);
                (Node { place, value, weight }, anchor)
            }
        };
        values += 1;
        if values > MAX_VALUES {
            return Err(node
                .place
                .error(format!("the file has over {MAX_VALUES} keys and values")));
        }
        if anchor != 0 {
            anchors.insert(anchor, node.clone());
        }
        match open.last() {
            Some(_) => pending.push(node),
            None if matches!(node.value, Value::Null) => {}
            None if root.is_none() => root = Some(node),
            None => {
                let error = node.place.error("a second YAML document starts here");
                return Err(error.with_help("remove the `---` line above it"));
            }
        }
    }
    Ok(root.unwrap_or(Node { place: Place::START, value: Value::Null, weight: 1 }))
}

fn scalar(text: &str, is_plain: bool, place: Place) -> Node {
    let is_null = is_plain && matches!(text, "" | "~" | "null" | "Null" | "NULL");
    let value = if is_null { Value::Null } else { Value::Text(text.into()) };
    Node { place, value, weight: 1 + text.len() / BYTES_PER_VALUE }
}

/// Pairs up keys and values. The mapping's own keys override those that `<<` merges in.
fn mapping(children: &[Node]) -> Result<Vec<Entry>> {
    let pairs = children.as_chunks().0;
    let (mut entries, mut merged) = (Vec::with_capacity(pairs.len()), Vec::new());
    // Most mappings are too small to benefit from a hash table.
    let mut places: Option<foldhash::HashMap<&str, Place>> =
        (pairs.len() > 8).then(Default::default);
    for (index, [key, node]) in pairs.iter().enumerate() {
        let Value::Text(name) = &key.value else {
            let error = key.place.error("a key must be a name");
            return Err(error.with_help("put quotes around a value that has { } or [ ] in it"));
        };
        let is_same =
            |[other, _]: &&[Node; 2]| matches!(&other.value, Value::Text(it) if it == name);
        let first = match &mut places {
            Some(places) => places.insert(name, key.place),
            None => pairs[..index].iter().find(is_same).map(|[first, _]| first.place),
        };
        if let Some(first) = first {
            let help = format!("it is also on line {}: rename or remove one of them", first.line);
            return Err(key.place.error(format!("duplicate key `{name}`")).with_help(help));
        }
        match &**name {
            "<<" => merged.extend(node.items()),
            _ => entries.push(Entry { key: name.clone(), place: key.place, node: node.clone() }),
        }
    }
    if !merged.is_empty() {
        let mut taken: HashSet<Rc<str>> = entries.iter().map(|entry| entry.key.clone()).collect();
        for node in merged {
            let more = node.entries("what `<<` merges")?.iter();
            entries.extend(more.filter(|entry| taken.insert(entry.key.clone())).cloned());
        }
    }
    Ok(entries)
}

/// How to write a Windows path in YAML.
pub const BACKSLASH_HELP: &str =
    "between double quotes a backslash starts an escape: use single quotes, or / in paths";

/// If the file has more opening brackets than closing ones, the last line up to `last` that has too.
fn unclosed_line(text: &str, last: usize) -> Option<usize> {
    let is_open = |text: &str| text.matches(['{', '[']).count() > text.matches(['}', ']']).count();
    let lines = (1..=last).zip(text.lines()).filter(|(_, line)| is_open(line));
    lines.last().map(|(number, _)| number).filter(|_| is_open(text))
}

fn syntax_error(error: &ScanError, text: &str) -> Error {
    let place = Place::of(error.marker());
    let line = text.lines().nth(place.line.saturating_sub(1)).unwrap_or_default();
    let help = match error.kind() {
        ErrorKind::UnknownQuotedScalarEscape | ErrorKind::InvalidQuotedScalarHexEscape => {
            Some(BACKSLASH_HELP)
        }
        ErrorKind::UnknownAnchor => Some("put quotes around a value that starts with *"),
        _ if text.contains('\u{a0}') => {
            Some("the file has no-break spaces: type them again as spaces")
        }
        _ if line.contains('\t') => Some("indent with spaces, not tabs"),
        _ if let Some(number) = unclosed_line(text, place.line) => {
            let help = format!("line {number} opens a {{ or a [ that is not closed");
            return place.error(format!("invalid YAML: {}", error.info())).with_help(help);
        }
        _ if line.matches(['{', '[']).count() > 1 => {
            Some("put quotes around a value that has { } or [ ] in it, as in \"baked/{stem}.png\"")
        }
        _ => None,
    };
    let error = place.error(format!("invalid YAML: {}", error.info()));
    help.into_iter().fold(error, Error::with_help)
}
