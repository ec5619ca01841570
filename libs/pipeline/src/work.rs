//! What a job does, independent of the machine that runs it.

use std::ffi::OsString;
use std::path::PathBuf;
use std::sync::Arc;

use bakehouse_tool::{Baker, Error, OutputKind, Recipe, Result};
use serde::{Deserialize, Serialize};

use crate::manifest::Method;
use crate::run::Invocation;

pub struct Work {
    pub recipe: Recipe,
    pub method: Arc<Method>,
    pub instructions: Instructions,
    /// The paths that the step names besides its input. Some may be outputs.
    pub named_paths: Vec<PathBuf>,
    /// The [switch](crate::Settings::switches) that is passed to the recipe but left out of the
    /// method.
    pub switch: Option<String>,
}

/// Everything that another process needs to rebuild the recipe.
#[derive(Clone, Serialize, Deserialize)]
pub enum Instructions {
    Bake { tool: String, is_folder: bool, flags: Vec<OsString> },
    Run(Invocation),
}

impl Work {
    pub fn of_command(invocation: Invocation, version: Option<&str>) -> Self {
        Self {
            recipe: invocation.clone().into_recipe(),
            method: Arc::new(invocation.method(version)),
            named_paths: invocation.inputs.iter().map(PathBuf::from).collect(),
            instructions: Instructions::Run(invocation),
            switch: None,
        }
    }
}

impl Instructions {
    pub fn recipe(&self, bakers: &[Baker]) -> Result<Recipe> {
        match self {
            Self::Bake { tool, is_folder, flags } => {
                let baker = baker_for(bakers, tool, *is_folder).map(|index| &bakers[index]);
                let baker = baker.ok_or_else(|| Error::new(format!("unknown tool `{tool}`")))?;
                let matches = baker.command().no_binary_name(true).try_get_matches_from(flags);
                baker.recipe(&matches.map_err(Error::new)?)
            }
            Self::Run(invocation) => Ok(invocation.clone().into_recipe()),
        }
    }
}

/// The index of the tool `name`. A tool that writes either a file or a folder is listed twice.
pub fn baker_for(bakers: &[Baker], name: &str, is_folder: bool) -> Option<usize> {
    let named = bakers.iter().enumerate().filter(|(_, baker)| baker.name == name);
    let best = named.min_by_key(|(_, baker)| (baker.output == OutputKind::Folder) != is_folder);
    best.map(|(index, _)| index)
}
