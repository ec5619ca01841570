//! What `info` says of a file.

use std::path::Path;

use bakehouse_assets::image::Size;
use bakehouse_assets::{Error, Result};
use bakehouse_formats::btf::Btf;
use serde_json::Value;

/// The same facts for a person and for a program.
#[derive(Default)]
pub struct Description {
    /// Lines for a person.
    pub text: String,
    /// An object, whose `kind` says what the file is.
    pub json: Value,
    /// What is odd about the file.
    pub warnings: Vec<String>,
    /// Why files in a folder could not be read. The others are still described.
    pub errors: Vec<Error>,
}

impl Description {
    /// `rows` are labels with their values.
    pub(crate) fn new(rows: Vec<(&str, String)>, json: Value) -> Self {
        let lines: Vec<_> =
            rows.iter().map(|(label, value)| format!("{label:<11} {value}")).collect();
        Self { text: lines.join("\n"), json, ..Self::default() }
    }
}

/// What descriptions need of the `btf` tool. The caller passes it in, as this crate uses no tool.
pub struct BtfTool {
    /// The JSON that the tool itself prints of a packed material.
    pub describe: fn(&Btf) -> Value,
    /// The size of a source set's images, and how many there are of each view.
    pub outline: fn(&Path) -> Result<SetOutline>,
}

type SetOutline = (Size, Vec<usize>);
