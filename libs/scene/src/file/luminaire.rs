//! The keys of a `luminaire:` among a scene's lights.

use std::path::Path;

use bakehouse_assets::Result;
use bakehouse_formats::light::KELVINS;
use schemars::JsonSchema;
use serde::Deserialize;
use serde_saphyr::Spanned;

use super::keys::Bake;
use super::{HUGE, Number, Point, Triple, at, color, number, optional, path_of, point};
use crate::{Lamp, Output};

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(super) struct Keys {
    /// What the bakers call it
    #[schemars(with = "Option<String>")]
    pub name: Option<Spanned<String>>,
    /// A texture from `light`, an IES or EULUMDAT file, or a picture
    file: String,
    /// In metres, with +Y up
    #[schemars(with = "[f64; 3]")]
    position: Point,
    /// Where the nadir points: straight down by default
    #[schemars(with = "Option<[f64; 3]>")]
    direction: Option<Point>,
    /// Where C0 points, as nearly as `direction` allows: +X by default
    #[schemars(with = "Option<[f64; 3]>")]
    orientation: Option<Point>,
    /// The peak, in place of the file's
    #[schemars(with = "Option<f64>", range(min = 0))]
    candela: Option<Number>,
    /// The flux, in place of the file's
    #[schemars(with = "Option<f64>", range(min = 0))]
    lumens: Option<Number>,
    /// The length, width and height of its opening in metres, in place of the file's
    #[schemars(with = "Option<[f64; 3]>")]
    opening: Option<Point>,
    /// A factor on the light
    #[schemars(with = "Option<f64>", range(min = 0))]
    dimmer: Option<Number>,
    /// A black-body tint in kelvin
    #[schemars(with = "Option<f64>", range(min = *KELVINS.start(), max = *KELVINS.end()))]
    temperature: Option<Number>,
    /// A factor on each colour
    #[schemars(with = "Option<Triple>")]
    color: Option<Spanned<Triple>>,
    /// Whether it casts shadows, as it does by default
    shadows: Option<bool>,
    /// Which of its light is baked
    bake: Option<Bake>,
    /// Whether it starts switched on, as it does by default
    on: Option<bool>,
}

pub(super) fn lamp(keys: &Keys, folder: &Path) -> Result<Lamp> {
    let plain = Lamp::new(path_of(&keys.file, folder), point(&keys.position)?);
    let way = |given: &Option<Point>| {
        let checked = |given: &Point| match point(given)? {
            way if way.try_normalize().is_some() => Ok(way),
            _ => Err(at(given[0].referenced, "a direction cannot be zero")),
        };
        given.as_ref().map(checked).transpose()
    };
    let output = match (&keys.candela, &keys.lumens) {
        (None, None) => Output::Rated,
        (Some(candela), None) => Output::Candela(number(candela, 0.0, HUGE)?),
        (None, Some(lumens)) => Output::Lumens(number(lumens, 0.0, HUGE)?),
        (Some(_), Some(lumens)) => {
            return Err(at(lumens.referenced, "give candela or lumens, not both"));
        }
    };
    let sizes = |[length, width, height]: &Point| -> Result<_> {
        Ok([number(length, 0.0, HUGE)?, number(width, 0.0, HUGE)?, number(height, 0.0, HUGE)?])
    };
    Ok(Lamp {
        opening: keys.opening.as_ref().map(sizes).transpose()?,
        direction: way(&keys.direction)?.unwrap_or(plain.direction),
        orientation: way(&keys.orientation)?.unwrap_or(plain.orientation),
        output,
        dimmer: optional(&keys.dimmer, 0.0, HUGE)?.unwrap_or(plain.dimmer),
        kelvin: optional(&keys.temperature, *KELVINS.start(), *KELVINS.end())?,
        color: color(&keys.color)?.unwrap_or(plain.color),
        casts_shadows: keys.shadows.unwrap_or(plain.casts_shadows),
        is_indirect_only: keys.bake == Some(Bake::Indirect),
        is_on: keys.on.unwrap_or(plain.is_on),
        ..plain
    })
}
