//! The lights that a glTF file holds.

use std::path::Path;

use bakehouse_assets::mesh::{GltfLight, GltfLightKind, GltfLights};
use bakehouse_assets::{Files, Result};
use glam::{DMat3, DVec3};

use crate::emitter::Names;
use crate::{Emitter, EmitterShape, Photometry};

/// A glTF light shines along −Z, and the plane C0 holds +X.
const NODE_FROM_LUMINAIRE: DMat3 = DMat3::from_cols(DVec3::X, DVec3::Z, DVec3::NEG_Y);

/// The visible lights of the mesh file at `path`, whose content is `bytes`, in the file's space, and
/// what was odd about them. Only glTF has any.
pub fn lights_of(
    bytes: &[u8],
    path: &Path,
    files: &dyn Files,
) -> Result<(Vec<Emitter>, Vec<String>)> {
    let GltfLights { lights, profiles, warnings } = GltfLights::decode(bytes, path, files)?;
    let profiles: Vec<_> = profiles
        .into_iter()
        .map(|it| (Photometry::of_table(it.distribution), it.opening))
        .collect();
    let (position, direction, mut names) = (DVec3::ZERO, DVec3::NEG_Z, Names::default());
    let emitter = |GltfLight { name, transform, color, intensity, kind }| {
        let shape = match kind {
            GltfLightKind::Directional => {
                EmitterShape::Sun { direction, lux: intensity, angle: 0.0 }
            }
            GltfLightKind::Point { range } => {
                EmitterShape::Point { position, candela: intensity, range, radius: 0.0 }
            }
            GltfLightKind::Spot { inner, outer, range } => {
                EmitterShape::Spot { position, direction, candela: intensity, inner, outer, range }
            }
            GltfLightKind::Ies { profile } => {
                let (distribution, opening) = profiles[profile].clone();
                let frame = NODE_FROM_LUMINAIRE;
                EmitterShape::Luminaire { position, frame, opening, distribution }
            }
        };
        // A profile's multiplier is its dimmer.
        let dimmer = if matches!(kind, GltfLightKind::Ies { .. }) { intensity } else { 1.0 };
        Emitter {
            name: names.claim(&name),
            color: color * dimmer,
            casts_shadows: true,
            is_indirect_only: false,
            shape,
        }
        .transformed(&transform)
    };
    Ok((lights.into_iter().map(emitter).collect(), warnings))
}
