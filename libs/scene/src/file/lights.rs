//! A scene's `lights`, each with a name of its own.

use std::path::Path;

use bakehouse_assets::Result;
use glam::Vec3;
use serde_saphyr::Spanned;

use super::keys::{Bake, LightKeys};
use super::{HUGE, at, color, luminaire, number, optional, point};
use crate::emitter::Names;
use crate::{Emitter, EmitterShape, Lamp, MAX_LAMPS, MAX_LIGHTS};

/// The degrees across the real sun's disc.
const SUN_ANGLE: f32 = 0.53;

/// The suns and points, and the luminaires.
pub(super) fn read(all: &[Spanned<LightKeys>], folder: &Path) -> Result<(Vec<Emitter>, Vec<Lamp>)> {
    if let Some(extra) = all.get(MAX_LIGHTS) {
        return Err(at(extra.referenced, format!("a scene has at most {MAX_LIGHTS} lights")));
    }
    let mut names = Names::default();
    for name in all.iter().filter_map(|light| given_name(&light.value)) {
        if names.claim(&name.value) != name.value {
            return Err(at(name.referenced, format!("two lights have the name `{}`", name.value)));
        }
    }
    let (mut lights, mut lamps) = (Vec::new(), Vec::new());
    for light in all {
        let mut name = |plain: &str| match given_name(&light.value) {
            Some(given) => given.value.clone(),
            None => names.claim(plain),
        };
        let (kind, shape, tint, dimmer, shadows, bake) = match &light.value {
            LightKeys::Luminaire(_) if lamps.len() == MAX_LAMPS => {
                let cause = format!("a scene has at most {MAX_LAMPS} luminaires");
                return Err(at(light.referenced, cause));
            }
            LightKeys::Luminaire(keys) => {
                let lamp = luminaire::lamp(keys, folder)?;
                lamps.push(Lamp { name: name(&lamp.name), ..lamp });
                continue;
            }
            LightKeys::Sun { direction, lux, angle, dimmer, color, shadows, bake, .. } => {
                let no_direction = || at(direction[0].referenced, "a direction cannot be zero");
                let shape = EmitterShape::Sun {
                    direction: point(direction)?.try_normalize().ok_or_else(no_direction)?,
                    lux: number(lux, 0.0, HUGE)? as f32,
                    angle: optional(angle, 0.0, 90.0)?.unwrap_or(SUN_ANGLE).to_radians() / 2.0,
                };
                ("sun", shape, color, dimmer, shadows, bake)
            }
            LightKeys::Point {
                position, candela, radius, dimmer, color, shadows, bake, ..
            } => {
                let shape = EmitterShape::Point {
                    position: point(position)?,
                    candela: number(candela, 0.0, HUGE)? as f32,
                    range: None,
                    radius: optional(radius, 0.0, HUGE)?.unwrap_or(0.0),
                };
                ("point", shape, color, dimmer, shadows, bake)
            }
        };
        lights.push(Emitter {
            name: name(kind),
            color: color(tint)?.unwrap_or(Vec3::ONE) * optional(dimmer, 0.0, HUGE)?.unwrap_or(1.0),
            casts_shadows: shadows.unwrap_or(true),
            is_indirect_only: *bake == Some(Bake::Indirect),
            shape,
        });
    }
    Ok((lights, lamps))
}

fn given_name(keys: &LightKeys) -> Option<&Spanned<String>> {
    match keys {
        LightKeys::Sun { name, .. } | LightKeys::Point { name, .. } => name.as_ref(),
        LightKeys::Luminaire(keys) => keys.name.as_ref(),
    }
}
