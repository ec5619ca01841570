//! The cubes that `ibl` writes, and the engines' conventions for them.

use bakehouse_assets::image::{Precision, half};
use bakehouse_imaging::cube::CubeMap;
use glam::Vec3;

use crate::gpu_texture::{Format, mip_sizes};
use crate::ktx2::{self, Contents, truncated};
use crate::{Error, ErrorKind, Result};

/// The longest side of a cube.
pub const MAX_SIDE: u32 = 2048;
const KEY: &str = "preset";

/// How an engine samples a cube.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Convention {
    /// With the direction as it is.
    Gltf,
    /// With X negated, and with more levels for smooth surfaces than for rough ones.
    Three,
    /// With Z negated.
    Bevy,
}

impl Convention {
    /// As `--preset` has it.
    pub fn name(self) -> &'static str {
        match self {
            Self::Gltf => "gltf",
            Self::Three => "three",
            Self::Bevy => "bevy",
        }
    }

    /// The KTX2 key that records it, and its text.
    pub fn pair(self) -> (String, String) {
        (KEY.to_owned(), self.name().to_owned())
    }

    /// What a KTX2 file records, or else glTF's.
    pub fn of_ktx2(bytes: &[u8]) -> Self {
        let pairs = ktx2::pairs(bytes).unwrap_or_default();
        [Self::Three, Self::Bevy]
            .into_iter()
            .find(|it| pairs.contains(&it.pair()))
            .unwrap_or(Self::Gltf)
    }

    /// The perceptual roughness of one of two or more levels.
    pub fn roughness(self, level: u32, levels: u32) -> f32 {
        let share = level as f32 / (levels - 1) as f32;
        if self == Self::Three { 1.0 - (1.0 - share).sqrt() } else { share }
    }

    /// From the world's directions to the engine's, or back.
    pub fn orient(self, cube: CubeMap) -> CubeMap {
        match self {
            Self::Gltf => cube,
            Self::Three => cube.mirrored(0),
            Self::Bevy => cube.mirrored(2),
        }
    }
}

/// The levels of a cube, in the world's directions whatever its convention.
pub fn read_cube(bytes: &[u8]) -> Result<Vec<CubeMap>> {
    let Contents { outline, is_flat, compression, levels } = Contents::read(bytes)?;
    let (size, convention) = (outline.size, Convention::of_ktx2(bytes));
    let is_cube = is_flat && outline.faces == 6 && size.width == size.height && compression == 0;
    let is_half = match Format::of_vulkan(outline.format).filter(|_| is_cube) {
        Some(Format::Rgba(Precision::F16)) => true,
        Some(Format::Rgba32F) => false,
        _ => {
            return Err(Error::new("not an uncompressed cube of RGBA floats, as `ibl` writes")
                .with_kind(ErrorKind::Unsupported));
        }
    };
    if size.width > MAX_SIDE {
        let cause = format!("a cube of {size} is past the limit of {MAX_SIDE} a side");
        return Err(Error::new(cause).with_kind(ErrorKind::TooLarge));
    }
    let number = |texel: &[u8], channel: usize| match is_half {
        true => half::to_f32(u16::from_le_bytes(texel.as_chunks().0[channel])),
        false => f32::from_le_bytes(texel.as_chunks().0[channel]),
    };
    let level = |(data, side): (&[u8], u32)| {
        let stride = if is_half { 8 } else { 16 };
        let data = data.get(..6 * (side as usize).pow(2) * stride).ok_or_else(truncated)?;
        let color = |texel: &[u8]| Vec3::from([0, 1, 2].map(|channel| number(texel, channel)));
        let texels: Vec<_> = data.chunks_exact(stride).map(color).collect();
        if !texels.iter().all(|texel| texel.is_finite() && texel.min_element() >= 0.0) {
            return Err(Error::new("damaged cube: its light is negative, or not a number")
                .with_kind(ErrorKind::InvalidData));
        }
        Ok(convention.orient(CubeMap { side, texels }))
    };
    levels.into_iter().zip(mip_sizes(size).map(|size| size.width)).map(level).collect()
}

#[cfg(test)]
mod tests {
    use bakehouse_assets::image::Size;

    use super::*;
    use crate::gpu_texture::GpuTexture;

    #[test]
    fn a_cube_reads_back_in_the_worlds_directions_and_never_when_cut_short() {
        let mips = [2, 1].map(|side| CubeMap::of_function(side, |way| 1.0 + way));
        for convention in [Convention::Gltf, Convention::Three, Convention::Bevy] {
            let floats = |cube| {
                let texels = convention.orient(cube).texels.into_iter();
                texels.flat_map(|it| it.extend(1.0).to_array()).flat_map(f32::to_le_bytes).collect()
            };
            let (levels, pairs) = (&mips.clone().map(floats), &[convention.pair()]);
            let (format, size, mut file) = (Format::Rgba32F, Size::new(2, 2), Vec::new());
            let texture = GpuTexture { format, is_color: false, size, faces: 6, levels, pairs };
            texture.write_ktx2(None, &mut file).unwrap();
            assert_eq!(read_cube(&file).unwrap(), mips);
            assert!((0..file.len()).all(|length| read_cube(&file[..length]).is_err()));
        }
    }
}
