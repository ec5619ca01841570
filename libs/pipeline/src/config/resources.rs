//! The `resources` of a step.

use bakehouse_tool::Result;

use super::suggest;
use super::yaml::{Entry, Node};
use crate::settings::parse_size;

/// What each job of a step needs. It overrides the tool's estimate.
#[derive(Clone, Copy, Default)]
pub struct Resources {
    pub cpus: Option<u16>,
    pub memory: Option<u64>,
}

impl Resources {
    pub fn parse(node: &Node) -> Result<Self> {
        let mut resources = Self::default();
        for Entry { key, place, node } in node.entries("`resources`")? {
            let invalid = |text: &str, why: &str| {
                node.place.error(format!("invalid value `{text}` for `{key}`: {why}"))
            };
            match &**key {
                "cpus" => {
                    let text = node.text(key)?;
                    let cpus = text.parse().ok().filter(|cpus| (1..=1024).contains(cpus));
                    resources.cpus = Some(cpus.ok_or_else(|| invalid(text, "expected 1 to 1024"))?);
                }
                "memory" => {
                    let text = node.text(key)?;
                    resources.memory =
                        Some(parse_size(text).map_err(|e| invalid(text, e.cause()))?);
                }
                _ => {
                    let error = place.error(format!("unknown key `{key}` for `resources`"));
                    return Err(error.with_help(suggest::help(key, &["cpus", "memory"])));
                }
            }
        }
        Ok(resources)
    }
}
