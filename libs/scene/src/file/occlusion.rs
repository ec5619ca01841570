//! The `occlusion:` of a scene: `true`, `false`, a method, or keys.

use std::path::Path;

use bakehouse_assets::Result;
use clap::ValueEnum;
use schemars::JsonSchema;
use serde::Deserialize;

use super::switch::{SwitchOr, Switched};
use super::{Number, optional, path_of};
use crate::{MAX_BOUNCE, OCCLUSION_RADII as RADII, Occlusion, OcclusionMethod};

#[derive(Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(super) struct OcclusionKeys {
    /// What it starts with: `ssdo` by default
    method: Option<OcclusionMethod>,
    /// The metres within which surfaces occlude. By default it suits the scene and the view
    #[schemars(with = "Option<f64>", range(min = *RADII.start(), max = *RADII.end()))]
    radius: Option<Number>,
    /// Multiplies the light that `ssdo` bounces: 1 by default
    #[schemars(with = "Option<f64>", range(min = 0, max = MAX_BOUNCE))]
    bounce: Option<Number>,
    /// A baked `hemisphere` or `cosine-hemisphere` kernel
    kernel: Option<String>,
}

impl Switched for OcclusionKeys {
    const EXPECTED: &str =
        "true, false, ssao, ssdo, or the keys `method`, `radius`, `bounce` and `kernel`";
    const WORDS: &[&str] = &["off", "ssao", "ssdo"];

    fn of_switch(is_on: bool) -> Self {
        Self { method: (!is_on).then_some(OcclusionMethod::Off), ..Self::default() }
    }

    fn of_word(word: &str) -> Option<Self> {
        Some(Self { method: Some(OcclusionMethod::from_str(word, false).ok()?), ..Self::default() })
    }
}

pub(super) fn read(given: Option<&SwitchOr<OcclusionKeys>>, folder: &Path) -> Result<Occlusion> {
    let plain = Occlusion::default();
    let Some(SwitchOr(keys)) = given else { return Ok(plain) };
    Ok(Occlusion {
        method: keys.method.unwrap_or(OcclusionMethod::Ssdo),
        radius: optional(&keys.radius, *RADII.start(), *RADII.end())?,
        bounce: optional(&keys.bounce, 0.0, MAX_BOUNCE.into())?.unwrap_or(plain.bounce),
        kernel: keys.kernel.as_ref().map(|file| path_of(file, folder)),
    })
}
