//! Which names a tool's output can have.

use std::path::Path;

use bakehouse_assets::{image, paths};

use crate::{Error, OutputKind, Result, Tool};

#[derive(Clone, Copy, Debug)]
pub struct Naming {
    tool: &'static str,
    kind: OutputKind,
    extensions: &'static [&'static str],
}

impl Naming {
    pub const fn of<T: Tool>() -> Self {
        Self { tool: T::NAME, kind: T::OUTPUT, extensions: T::EXTENSIONS }
    }

    /// The error names no file.
    pub fn check(self, output: &Path) -> Result<()> {
        let tool = self.tool;
        if self.kind == OutputKind::Folder && image::has_image_extension(output) {
            return Err(Error::new(format!("`{tool}` writes a folder here, and not one image"))
                .with_help("leave out the extension"));
        }
        let endings = match self.extensions {
            all if all.is_empty() || all.contains(&paths::extension(output).as_str()) => {
                return Ok(());
            }
            [first @ .., last] if !first.is_empty() => format!("{} or .{last}", first.join(", .")),
            only => only.concat(),
        };
        Err(Error::new(format!("not a format that `{tool}` writes"))
            .with_help(format!("end the output's name in .{endings}")))
    }
}
