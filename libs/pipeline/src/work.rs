//! What a job does, whichever machine does it.

use std::ffi::OsString;
use std::path::PathBuf;
use std::sync::Arc;

use bakehouse_tool::{Baker, Error, Recipe, Result};
use serde::{Deserialize, Serialize};

use crate::manifest::Method;
use crate::run::Invocation;

pub struct Work {
    pub recipe: Recipe,
    pub method: Arc<Method>,
    pub instructions: Instructions,
    /// The files that the step names beside its input. Some may be outputs.
    pub named_paths: Vec<PathBuf>,
}

/// All that another process needs to make the recipe.
#[derive(Clone, Serialize, Deserialize)]
pub enum Instructions {
    Bake { tool: String, flags: Vec<OsString> },
    Run(Invocation),
}

impl Work {
    pub fn of_command(invocation: Invocation, version: Option<&str>) -> Self {
        Self {
            recipe: invocation.clone().into_recipe(),
            method: Arc::new(invocation.method(version)),
            named_paths: invocation.inputs.iter().map(PathBuf::from).collect(),
            instructions: Instructions::Run(invocation),
        }
    }
}

impl Instructions {
    pub fn recipe(&self, bakers: &[Baker]) -> Result<Recipe> {
        match self {
            Self::Bake { tool, flags } => {
                let baker = bakers.iter().find(|baker| baker.name == tool);
                let baker = baker.ok_or_else(|| Error::new(format!("unknown tool `{tool}`")))?;
                let matches = baker.command().no_binary_name(true).try_get_matches_from(flags);
                baker.recipe(&matches.map_err(Error::new)?)
            }
            Self::Run(invocation) => Ok(invocation.clone().into_recipe()),
        }
    }
}
