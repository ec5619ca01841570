//! The keys of a `luminaire:` among a scene's lights.

use std::path::Path;

use bakehouse_assets::Result;
use bakehouse_formats::light::KELVINS;
use schemars::JsonSchema;
use serde::Deserialize;
use serde_saphyr::Spanned;

use super::{HUGE, LightKeys, Number, Point, Triple, at, color, number, optional, path_of, point};
use crate::lamps::{Lamp, MAX_LAMPS, Output};

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(super) struct Keys {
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
    /// Whether it starts switched on, as it does by default
    on: Option<bool>,
}

pub(super) fn all(lights: &[Spanned<LightKeys>], folder: &Path) -> Result<Vec<Lamp>> {
    let mut lamps = Vec::new();
    for light in lights {
        let LightKeys::Luminaire(keys) = &light.value else { continue };
        if lamps.len() == MAX_LAMPS {
            return Err(at(
                light.referenced,
                format!("a scene has at most {MAX_LAMPS} luminaires"),
            ));
        }
        lamps.push(lamp(keys, folder)?);
    }
    Ok(lamps)
}

fn lamp(keys: &Keys, folder: &Path) -> Result<Lamp> {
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
    Ok(Lamp {
        direction: way(&keys.direction)?.unwrap_or(plain.direction),
        orientation: way(&keys.orientation)?.unwrap_or(plain.orientation),
        output,
        dimmer: optional(&keys.dimmer, 0.0, HUGE)?.unwrap_or(plain.dimmer),
        kelvin: optional(&keys.temperature, *KELVINS.start(), *KELVINS.end())?,
        color: color(&keys.color)?.unwrap_or(plain.color),
        casts_shadows: keys.shadows.unwrap_or(plain.casts_shadows),
        is_on: keys.on.unwrap_or(plain.is_on),
        ..plain
    })
}
