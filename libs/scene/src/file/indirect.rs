//! The `indirect:` of a scene: `true`, `false`, or keys.

use std::path::Path;

use bakehouse_assets::Result;
use schemars::JsonSchema;
use serde::Deserialize;

use super::switch::{SwitchOr, Switched};
use super::{Number, optional, path_of};
use crate::{INDIRECT_LIGHTS as LIGHTS, Indirect};

#[derive(Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(super) struct IndirectKeys {
    /// Whether it starts switched on, as it does by default
    on: Option<bool>,
    /// How many area lights stand for all that is lit
    #[schemars(with = "Option<f64>", range(min = *LIGHTS.start(), max = *LIGHTS.end()))]
    lights: Option<Number>,
    /// A baked `disk` kernel for the soft shadows
    kernel: Option<String>,
}

impl Switched for IndirectKeys {
    const EXPECTED: &str = "true, false, or the keys `on`, `lights` and `kernel`";

    fn of_switch(is_on: bool) -> Self {
        Self { on: Some(is_on), ..Self::default() }
    }
}

pub(super) fn read(given: Option<&SwitchOr<IndirectKeys>>, folder: &Path) -> Result<Indirect> {
    let plain = Indirect::default();
    let Some(SwitchOr(keys)) = given else { return Ok(plain) };
    let lights = optional(&keys.lights, f64::from(*LIGHTS.start()), f64::from(*LIGHTS.end()))?;
    Ok(Indirect {
        is_on: keys.on.unwrap_or(true),
        lights: lights.map_or(plain.lights, |lights| lights as u32),
        kernel: keys.kernel.as_ref().map(|file| path_of(file, folder)),
    })
}
