//! Numbers, points and colours, checked against their ranges.

use std::borrow::Cow;

use bakehouse_assets::Result;
use bakehouse_assets::image::srgb;
use glam::{DVec3, Vec3};
use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::Deserialize;
use serde::de::{self, Deserializer, SeqAccess, Visitor};
use serde_saphyr::Spanned;

use super::errors::at;

/// No length or amount of light is larger, so that none overflows on the GPU.
pub(super) const HUGE: f64 = 1e12;

pub(super) type Number = Spanned<f64>;
pub(super) type Point = [Number; 3];

pub(super) fn number(number: &Number, least: f64, most: f64) -> Result<f64> {
    let out_of_range =
        || at(number.referenced, format!("expected a number from {least} to {most}"));
    (least..=most).contains(&number.value).then_some(number.value).ok_or_else(out_of_range)
}

pub(super) fn optional(value: &Option<Number>, least: f64, most: f64) -> Result<Option<f32>> {
    value.as_ref().map(|value| Ok(number(value, least, most)? as f32)).transpose()
}

pub(super) fn point([x, y, z]: &Point) -> Result<DVec3> {
    Ok(DVec3::new(number(x, -HUGE, HUGE)?, number(y, -HUGE, HUGE)?, number(z, -HUGE, HUGE)?))
}

pub(super) fn color(color: &Option<Spanned<Triple>>) -> Result<Option<Vec3>> {
    let checked = |color: &Spanned<Triple>| match color.value.0 {
        values if values.iter().all(|value| (0.0..=HUGE).contains(value)) => {
            Ok(DVec3::from(values).as_vec3())
        }
        _ => Err(at(color.referenced, "a colour must be finite, and not negative")),
    };
    color.as_ref().map(checked).transpose()
}

/// Three numbers, one number for all three, or `"#rrggbb"` in sRGB.
pub(super) struct Triple(pub [f64; 3]);

impl JsonSchema for Triple {
    fn schema_name() -> Cow<'static, str> {
        "Triple".into()
    }

    fn json_schema(generator: &mut SchemaGenerator) -> Schema {
        json_schema!({ "anyOf": [
            generator.subschema_for::<f64>(),
            generator.subschema_for::<[f64; 3]>(),
            { "type": "string", "pattern": "^#[0-9A-Fa-f]{6}$" },
        ] })
    }
}

impl<'de> Deserialize<'de> for Triple {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(Self([0.0; 3]))
    }
}

impl<'de> Visitor<'de> for Triple {
    type Value = Self;

    fn expecting(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.write_str("a number, three numbers in brackets, or \"#rrggbb\"")
    }

    fn visit_f64<E: de::Error>(self, value: f64) -> Result<Self, E> {
        Ok(Self([value; 3]))
    }

    fn visit_i64<E: de::Error>(self, value: i64) -> Result<Self, E> {
        self.visit_f64(value as f64)
    }

    fn visit_u64<E: de::Error>(self, value: u64) -> Result<Self, E> {
        self.visit_f64(value as f64)
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Result<Self, E> {
        let digits =
            text.strip_prefix('#').filter(|digits| digits.len() == 6 && !digits.starts_with('+'));
        let code = digits.and_then(|digits| u32::from_str_radix(digits, 16).ok());
        let [_, codes @ ..] =
            code.ok_or_else(|| E::invalid_value(de::Unexpected::Str(text), &self))?.to_be_bytes();
        Ok(Self(codes.map(|code| srgb::to_linear(f32::from(code) / 255.0).into())))
    }

    fn visit_seq<A: SeqAccess<'de>>(self, items: A) -> Result<Self, A::Error> {
        let values = Vec::<f64>::deserialize(de::value::SeqAccessDeserializer::new(items))?;
        values
            .try_into()
            .map(Self)
            .map_err(|values: Vec<f64>| de::Error::invalid_length(values.len(), &self))
    }
}
