//! From options to a light texture, and what that loses.

use bakehouse_assets::photometry::{Distribution, Luminaire, Symmetry};
use bakehouse_formats::light::{Container, Layout as Mapping, LightTexture};
use bakehouse_tool::Result;

use crate::{Layout, Options, Preset};

/// The widest cookie that is chosen unasked: beyond it, nearly all texels go to the rim.
const WIDEST_CONE: f64 = 160.0;

pub fn is_cookie(options: &Options) -> bool {
    options.layout == Some(Layout::Cookie)
        || matches!(options.preset, Some(Preset::UnitySpot | Preset::GodotSpot))
}

/// The file, and the texture as a reader will find it there.
pub fn bake(
    luminaire: &Luminaire,
    options: &Options,
    container: Container,
    notes: &mut Vec<String>,
) -> Result<(Vec<u8>, LightTexture)> {
    let light = &luminaire.distribution;
    let is_round = light.symmetry() == Symmetry::Axial;
    let cookie = || Mapping::Cookie { cone: options.cone.unwrap_or_else(|| cone_for(light)) };
    let (mapping, side) = match (options.preset, options.layout.unwrap_or(Layout::Polar)) {
        (Some(Preset::Unreal), _) => (Mapping::Unreal, 256),
        (Some(Preset::Unity), _) => (Mapping::UnityCube, 256),
        (Some(Preset::Three), _) => (for_three(container, is_round), 180),
        (Some(Preset::Babylon), _) => (Mapping::Profile, 180),
        (Some(Preset::Filament), _) => (Mapping::Profile, 256),
        (Some(Preset::Godot), _) => (Mapping::Godot, 512),
        (Some(Preset::UnitySpot | Preset::GodotSpot), _) | (None, Layout::Cookie) => {
            (cookie(), 512)
        }
        (None, Layout::Polar) => (Mapping::Polar, 512),
        (None, Layout::Latlong) => (Mapping::LatLong, 512),
        (None, Layout::Profile) => (Mapping::Profile, 512),
        (None, Layout::Cube) => (Mapping::Cube, 256),
    };
    let mut size = mapping.size(options.size.unwrap_or(side));
    if options.preset == Some(Preset::Three) && is_round {
        size.height = 1;
    }
    let mut texture = LightTexture::of(light, mapping, size)?;
    if let Some(rating) = &mut texture.rating {
        rating.ballast_factor = luminaire.ballast_factor * luminaire.ballast_lamp_factor;
    }
    if let Some(kelvin) = options.temperature {
        texture.tint(kelvin);
    }
    let is_for_godot = matches!(options.preset, Some(Preset::Godot | Preset::GodotSpot));
    let bytes = texture.encode(if is_for_godot && container == Container::Png {
        Container::SrgbPng
    } else {
        container
    })?;

    let stored = LightTexture::decode(&bytes)?;
    let percent = 100.0 * stored.flux_per_candela() * light.peak() / light.flux();
    if is_cookie(options) && percent < 98.0 {
        notes.push(format!(
            "the cookie holds {percent:.0}% of the flux; polar and cube hold every direction"
        ));
    } else if !is_cookie(options) && (percent - 100.0).abs() > 1.0 {
        notes.push(format!(
            "the texture holds {percent:.1}% of the flux; try a larger size, or EXR"
        ));
    }
    if mapping == Mapping::Profile && !is_round {
        notes.push(
            "a profile is the same all around, so it holds the mean of the planes".to_owned(),
        );
    }
    Ok((bytes, stored))
}

/// The loaders of three.js put the last row at v = 0, except that of KTX2. One row has no order, but
/// a PNG still needs the flipped layout, which is stored with no gamma for a browser to apply.
fn for_three(container: Container, is_round: bool) -> Mapping {
    match container {
        Container::Ktx2 => Mapping::Three,
        Container::Exr | Container::Hdr if is_round => Mapping::Three,
        _ => Mapping::ThreeFlipped,
    }
}

/// The narrowest cone, in whole degrees, that holds nearly all the light.
fn cone_for(light: &Distribution) -> f64 {
    const STEP: f64 = 0.1;
    const PLANES: u32 = 72;
    let ring = |gamma: f64| {
        let sum: f64 = (0..PLANES)
            .map(|n| light.intensity(360.0 * f64::from(n) / f64::from(PLANES), gamma))
            .sum();
        sum / f64::from(PLANES)
            * std::f64::consts::TAU
            * gamma.to_radians().sin()
            * STEP.to_radians()
    };
    let (mut gamma, mut missing) = (0.0, 0.99 * light.flux());
    while missing > 0.0 && 2.0 * gamma < WIDEST_CONE {
        missing -= ring(gamma + STEP / 2.0);
        gamma += STEP;
    }
    // The margin keeps the beam's edge off the black border.
    (2.1 * gamma).ceil().clamp(1.0, WIDEST_CONE)
}
