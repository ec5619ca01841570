//! KTX 2.0 with one level of RGBA half floats, flat or as a cube map.

use bakehouse_assets::image::{Precision, Size, half};
use glam::Vec3;

use super::metadata::Pairs;
use super::{Layout, LightTexture, texture};
use crate::gpu_texture::{Format, GpuTexture};
use crate::ktx2::{Contents, Outline, truncated};
pub(super) use crate::ktx2::{MAGIC, pairs};
use crate::{Error, Result};

const VK_FORMAT_R16G16B16A16_SFLOAT: u32 = 97;
const TEXEL_BYTES: usize = 8;

pub fn write(texture: &LightTexture, pairs: &Pairs) -> Vec<u8> {
    let (size, faces) = (texture.size(), if texture.layout().is_cube() { 6 } else { 1 });
    let rgba =
        stored_order(size, faces).flat_map(|index| texture.texels()[index].extend(1.0).to_array());
    let levels = [rgba.flat_map(|value| half::from_f32(value).to_le_bytes()).collect()];
    let (format, size) = (Format::Rgba(Precision::F16), Size::new(size.width / faces, size.height));
    let mut file =
        GpuTexture { format, is_color: true, size, faces, levels: &levels, pairs }.ktx2_head(None);
    file.extend(&levels[0]);
    file
}

/// The texels of faces that lie side by side, one face after the other.
fn stored_order(size: Size, faces: u32) -> impl Iterator<Item = usize> {
    let side = size.width / faces;
    let starts = (0..faces)
        .flat_map(move |face| (0..size.height).map(move |y| y * size.width + face * side));
    starts.flat_map(move |start| start as usize..(start + side) as usize)
}

pub fn read(bytes: &[u8]) -> Result<(Size, Pairs, Vec<Vec3>)> {
    let Contents { outline, is_flat, compression, levels } = Contents::read(bytes)?;
    let Outline { format, size: face, faces, .. } = outline;
    if format != VK_FORMAT_R16G16B16A16_SFLOAT
        || !is_flat
        || compression != 0
        || ![1, 6].contains(&faces)
    {
        return Err(Error::new(
            "a light in KTX2 must be one uncompressed image of RGBA half floats",
        ));
    }
    let size = Size::new(face.width.saturating_mul(faces), face.height);
    texture::check(if faces == 6 { Layout::Cube } else { Layout::Polar }, size)?;
    let (stored, _) = levels[0].as_chunks::<TEXEL_BYTES>();
    if (stored.len() as u64) < size.area() {
        return Err(truncated());
    }
    let mut texels = vec![Vec3::ZERO; size.area() as usize];
    for (index, rgba) in stored_order(size, faces).zip(stored) {
        texels[index] =
            [0, 2, 4].map(|at| half::to_f32(u16::from_le_bytes([rgba[at], rgba[at + 1]]))).into();
    }
    Ok((size, pairs(bytes).ok_or_else(truncated)?, texels))
}
