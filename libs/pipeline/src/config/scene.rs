//! Extracts the `scene:` of a pipeline file as text for the viewer and the lighting tools, which do
//! not expand variables.

use std::path::Path;

use bakehouse_tool::Result;

use super::variables::Variables;
use super::yaml::{self, Entry, Node, Place, Value};
use super::{Pipeline, decode};

/// A longer file is cut down to its scene, because the steps would count against the viewer's
/// limits.
const PASSED_ON_BYTES: usize = 256 << 10;
/// Each takes a pass over the scene.
const COMPARED_PROFILES: usize = 16;

/// Returns a YAML document with the `scene:` of the pipeline in `file`, its variables substituted.
/// Values keep their lines, so that errors point to the right place.
pub fn scene_text(file: &Path, profile: Option<&str>) -> Result<String> {
    let text = decode(&Pipeline::read_bytes(file)?);
    if profile.is_none() && is_plain(&text) {
        return Ok(text);
    }
    yaml::parse(&text).and_then(|tree| Ok(filled(&tree, profile)?.0)).map_err(|it| it.in_file(file))
}

/// The same for a tool, from the file's bytes. A job is the same in every profile, so the variables
/// have their plain values, and there is a warning if a profile would change the scene.
#[doc(hidden)]
pub fn scene_to_bake(bytes: &[u8]) -> Result<(String, Option<String>)> {
    let text = decode(bytes);
    if is_plain(&text) {
        return Ok((text, None));
    }
    let tree = yaml::parse(&text)?;
    let (scene, profiles) = filled(&tree, None)?;
    let differs = |name: &&String| filled(&tree, Some(name)).is_ok_and(|other| other.0 != scene);
    let warning = profiles.iter().take(COMPARED_PROFILES).find(differs).map(|name| {
        format!("the profile `{name}` changes the scene, but it is baked with the values of `vars`")
    });
    Ok((scene, warning))
}

fn is_plain(text: &str) -> bool {
    !text.contains("${") && text.len() < PASSED_ON_BYTES
}

/// The scene, and the names of all profiles.
fn filled(tree: &Node, profile: Option<&str>) -> Result<(String, Vec<String>)> {
    let top = tree.entries("a pipeline")?;
    let mut variables = Variables::new(top, profile)?;
    let mut writer = FlowWriter { text: "{".to_owned(), line: 1, column: 2 };
    if let Some(scene) = top.iter().find(|entry| &*entry.key == "scene") {
        writer.entry(&Entry { node: variables.fill(&scene.node)?, ..scene.clone() });
    }
    Ok((writer.text + "}", variables.profiles))
}

/// Writes YAML in flow style, where white space can place a value anywhere.
struct FlowWriter {
    text: String,
    line: usize,
    column: usize,
}

impl FlowWriter {
    fn put(&mut self, text: &str) {
        self.text += text;
        self.column += text.chars().count();
    }

    fn go_to(&mut self, place: Place) {
        if place.line > self.line {
            self.text += &"\n".repeat(place.line - self.line);
            (self.line, self.column) = (place.line, 1);
        }
        if place.line == self.line {
            self.put(&" ".repeat(place.column.max(2).saturating_sub(self.column)));
        }
    }

    fn entry(&mut self, Entry { key, place, node }: &Entry) {
        self.go_to(*place);
        self.put(&format!("{}: ", scalar(key)));
        self.node(node);
        self.put(",");
    }

    fn node(&mut self, node: &Node) {
        match &node.value {
            Value::Null => self.put("null"),
            Value::Text(text) => {
                self.go_to(node.place);
                self.put(&scalar(text));
            }
            Value::List(items) => {
                self.put("[");
                for item in items.iter() {
                    self.node(item);
                    self.put(",");
                }
                self.put("]");
            }
            Value::Map(entries) => {
                self.go_to(Place { column: 1, ..node.place });
                self.put("{");
                entries.iter().for_each(|entry| self.entry(entry));
                self.put("}");
            }
        }
    }
}

/// Numbers and booleans must stay unquoted to keep their type.
fn scalar(text: &str) -> String {
    let is_plain = |letter: char| letter.is_ascii_alphanumeric() || "+-._".contains(letter);
    let has_meaning = ["", "-", "null"].iter().any(|word| text.eq_ignore_ascii_case(word));
    match text.chars().all(is_plain) && !has_meaning {
        true => text.to_owned(),
        false => serde_json::Value::from(text).to_string(),
    }
}
