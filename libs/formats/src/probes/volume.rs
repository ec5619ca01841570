//! A grid as the 3D texture of an engine.

use std::f32::consts::PI;

use bakehouse_assets::image::Size;
use glam::{DVec3, DVec4, UVec3, Vec3, Vec4};
use serde_json::json;

use super::{ProbeGrid, check, irradiance};
use crate::gpu_texture::Format;
use crate::{Error, ErrorKind, Result, ktx2, sh};

const KEY: &str = "probes";

/// How an engine wants the probes of a grid.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum VolumeLayout {
    /// `LightProbeGrid`: the 27 numbers of a probe in seven blocks along Z. Each block repeats its
    /// first and last slices, so that filtering does not reach the next.
    Three,
    /// `IrradianceVolume`: ambient cubes of E/π. The thirds along Z are for the axes X, Y and Z, and
    /// the halves along Y for their positive and negative ends.
    Bevy,
}

/// What the header of such a texture says.
#[derive(Clone, Copy, Debug, PartialEq)]
#[allow(missing_docs)]
pub struct Volume {
    pub layout: VolumeLayout,
    pub min: DVec3,
    pub max: DVec3,
    pub counts: UVec3,
}

impl VolumeLayout {
    /// As `--preset` has it.
    pub fn name(self) -> &'static str {
        match self {
            Self::Three => "three",
            Self::Bevy => "bevy",
        }
    }
}

impl Volume {
    /// In texels.
    pub fn size(&self) -> UVec3 {
        match self.layout {
            VolumeLayout::Three => self.counts.with_z(7 * (self.counts.z + 2)),
            VolumeLayout::Bevy => self.counts * UVec3::new(1, 2, 3),
        }
    }

    /// The key and its text, which is JSON.
    pub fn pair(&self) -> (String, String) {
        let (min, max) = (json!(self.min.to_array()), json!(self.max.to_array()));
        let (layout, counts) = (self.layout.name(), json!(self.counts.to_array()));
        let text = format!(r#"{{"layout":"{layout}","min":{min},"max":{max},"counts":{counts}}}"#);
        (KEY.to_owned(), text)
    }

    /// `None` for a KTX2 file that holds something else.
    pub fn of_ktx2(bytes: &[u8]) -> Result<Option<Self>> {
        #[derive(serde::Deserialize)]
        struct Header {
            layout: String,
            min: [f64; 3],
            max: [f64; 3],
            counts: [u32; 3],
        }
        let pairs = ktx2::pairs(bytes).unwrap_or_default();
        let Some((_, text)) = pairs.iter().find(|pair| pair.0 == KEY) else { return Ok(None) };
        let damaged = |cause: &str| {
            Error::new(format!("damaged probes: {cause}")).with_kind(ErrorKind::InvalidData)
        };
        let Header { layout, min, max, counts } =
            serde_json::from_str(text).map_err(|_| damaged("their header cannot be read"))?;
        let known = [VolumeLayout::Three, VolumeLayout::Bevy];
        let layout = known.into_iter().find(|known| known.name() == layout);
        let layout = layout.ok_or_else(|| damaged("their layout is unknown"))?;
        let volume = Self { layout, min: min.into(), max: max.into(), counts: counts.into() };
        check(volume.min, volume.max, volume.counts).map_err(|error| damaged(error.cause()))?;
        let outline = ktx2::Outline::read(bytes)?;
        match outline.size.as_uvec2().extend(outline.depth) == volume.size() {
            true => Ok(Some(volume)),
            false => Err(damaged("the texture does not have the size of the grid")),
        }
    }

    /// The harmonics of the mean of all probes, from the file that this was read from. Ambient cubes
    /// give only the first two bands.
    #[doc(hidden)]
    pub fn mean_light(&self, bytes: &[u8]) -> Option<Vec<DVec3>> {
        let contents = ktx2::Contents::read(bytes).ok().filter(|it| it.compression == 0)?;
        let (format, size) = (Format::of_vulkan(contents.outline.format)?, self.size());
        let texels =
            format.preview(contents.levels.first()?, Size::new(size.x, size.y * size.z))?;
        let (counts, mut sums) = (self.counts, vec![DVec3::ZERO; 9]);
        for (y, z) in (0..size.z).flat_map(|z| (0..size.y).map(move |y| (y, z))) {
            let row: DVec4 = texels.values(z * size.y + y).iter().map(|it| it.as_dvec4()).sum();
            let row = row / f64::from(counts.element_product());
            if self.layout == VolumeLayout::Bevy {
                let (axis, mut basis) = (DVec3::AXES[(z / counts.z) as usize], [0.0; 4]);
                sh::basis(if y < counts.y { axis } else { -axis }, &mut basis);
                // Six directions share the sphere, and a matte surface passes 2/3 of the first band.
                let weights = [2.0 / 3.0, 1.0, 1.0, 1.0].map(|it| it * std::f64::consts::PI);
                (0..4).for_each(|it| sums[it] += row.truncate() * basis[it] * weights[it]);
            } else if (1..=counts.z).contains(&(z % (counts.z + 2))) {
                let places = (4 * (z / (counts.z + 2)) as usize..27).zip(row.to_array());
                places.for_each(|(place, value)| sums[place / 3][place % 3] += value);
            }
        }
        Some(sums)
    }
}

impl ProbeGrid {
    /// The texture's header, and its texels with X fastest, then Y, then Z.
    pub fn to_volume(&self, layout: VolumeLayout) -> (Volume, Vec<Vec4>) {
        let Self { min, max, counts, .. } = *self;
        let texel = |at: UVec3| match layout {
            VolumeLayout::Three => {
                let (block, slice) = (at.z / (counts.z + 2), at.z % (counts.z + 2));
                let probe = &self.probes[self.index(at.with_z(slice.clamp(1, counts.z) - 1))];
                let number = |place: usize| probe.get(place / 3).map_or(0.0, |it| it[place % 3]);
                Vec4::from_array(std::array::from_fn(|lane| number(4 * block as usize + lane)))
            }
            VolumeLayout::Bevy => {
                let axis = Vec3::AXES[(at.z / counts.z) as usize];
                let normal = if at.y < counts.y { axis } else { -axis };
                let lux = irradiance(&self.probes[self.index(at % counts)], normal);
                (lux.max(Vec3::ZERO) / PI).extend(1.0)
            }
        };
        let volume = Volume { layout, min, max, counts };
        let UVec3 { x, y, z } = volume.size();
        let texels = (0..x * y * z).map(|it| texel(UVec3::new(it % x, it / x % y, it / (x * y))));
        (volume, texels.collect())
    }
}
