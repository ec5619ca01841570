//! The `indirect:` of a scene: `true`, `false`, or keys.

use std::borrow::Cow;
use std::path::Path;

use bakehouse_assets::Result;
use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::Deserialize;
use serde::de::{self, Deserializer, MapAccess, Visitor};

use super::{Number, optional, path_of};
use crate::indirect::{Indirect, LIGHTS};

#[derive(Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
struct Keys {
    /// Whether it starts switched on, as it does by default
    on: Option<bool>,
    /// How many area lights stand for all that is lit
    #[schemars(with = "Option<f64>", range(min = *LIGHTS.start(), max = *LIGHTS.end()))]
    lights: Option<Number>,
    /// A baked `disk` kernel for the soft shadows
    kernel: Option<String>,
}

#[derive(Default)]
pub(super) struct SwitchOrKeys(Keys);

pub(super) fn read(given: Option<&SwitchOrKeys>, folder: &Path) -> Result<Indirect> {
    let plain = Indirect::default();
    let Some(SwitchOrKeys(keys)) = given else { return Ok(plain) };
    let lights = optional(&keys.lights, f64::from(*LIGHTS.start()), f64::from(*LIGHTS.end()))?;
    Ok(Indirect {
        is_on: keys.on.unwrap_or(true),
        lights: lights.map_or(plain.lights, |lights| lights as u32),
        kernel: keys.kernel.as_ref().map(|file| path_of(file, folder)),
    })
}

impl JsonSchema for SwitchOrKeys {
    fn schema_name() -> Cow<'static, str> {
        "SwitchOrKeys".into()
    }

    fn json_schema(generator: &mut SchemaGenerator) -> Schema {
        json_schema!({ "anyOf": [{ "type": "boolean" }, generator.subschema_for::<Keys>()] })
    }
}

impl<'de> Deserialize<'de> for SwitchOrKeys {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(Self::default())
    }
}

impl<'de> Visitor<'de> for SwitchOrKeys {
    type Value = Self;

    fn expecting(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.write_str("true, false, or the keys `on`, `lights` and `kernel`")
    }

    fn visit_bool<E: de::Error>(self, is_on: bool) -> Result<Self, E> {
        Ok(Self(Keys { on: Some(is_on), ..Keys::default() }))
    }

    fn visit_map<A: MapAccess<'de>>(self, keys: A) -> Result<Self, A::Error> {
        Keys::deserialize(de::value::MapAccessDeserializer::new(keys)).map(Self)
    }
}
