//! Maps that a file gives in other terms than glTF's, and that are converted as they are decoded.

mod bump;
mod plan;
mod plane;
mod specular;

use glam::Vec4;
use serde::{Deserialize, Serialize};

use crate::Result;
use crate::image::{Channels, Content, Image, Precision, Samples, Size, TexelFormat, Texels, Wrap};
pub(super) use plan::{Reading, resolve};
pub(super) use plane::Channel;
use plane::Plane;
pub(super) use specular::SpecularGlossiness;

/// How a map is made from an image, and perhaps from a second one.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Derivation {
    /// The colour of the first, cut out by the second; or else white, cut out by the first.
    Opacity(Option<Channel>),
    /// Normals from heights. An image that holds normals already stays as it is.
    Bump {
        /// Where the heights are, if not in the brightness.
        channel: Option<Channel>,
        /// What lies beyond the edges.
        wrap: [Wrap; 2],
        /// Whether the image holds heights, however it looks.
        is_height: bool,
    },
    /// From the diffuse map and the specular-glossiness map, or from the latter alone.
    BaseColor(SpecularGlossiness),
    /// From the specular-glossiness map, and the diffuse map if there is one.
    MetallicRoughness(SpecularGlossiness),
}

impl Derivation {
    /// A map has the detail of both its images.
    pub fn size(first: Size, second: Option<Size>) -> Size {
        let second = second.unwrap_or(first);
        Size::new(first.width.max(second.width), first.height.max(second.height))
    }

    /// The map. Its warnings are those of this step alone.
    pub fn apply(self, mut first: Image, second: Option<Image>) -> Result<Image> {
        first.warnings.clear();
        let size = Self::size(first.size, second.as_ref().map(|image| image.size));
        let size = crate::image::within_limits(size)?;
        let colors = |image: Image| image.into_texels(Content::Color);
        match (self, second) {
            (Self::Opacity(channel), Some(mask)) => {
                Ok(cut_out(Some(&colors(first)?), &Plane::of_opacity(mask, channel)?, size))
            }
            (Self::Opacity(channel), None) => {
                Ok(cut_out(None, &Plane::of_opacity(first, channel)?, size))
            }
            (Self::Bump { is_height: false, .. }, _) if bump::holds_normals(&first) => Ok(first),
            (Self::Bump { channel, wrap, .. }, _) => bump::normals(first, channel, wrap),
            (Self::BaseColor(model), Some(specular)) => {
                Ok(model.base_colors(Some(&colors(first)?), &colors(specular)?, size))
            }
            (Self::BaseColor(model), None) => Ok(model.base_colors(None, &colors(first)?, size)),
            (Self::MetallicRoughness(model), diffuse) => {
                let diffuse = diffuse.map(colors).transpose()?;
                Ok(model.metallic_roughness(diffuse.as_ref(), &colors(first)?, size))
            }
        }
    }
}

/// The lesser alpha counts, as the colour's own is often a copy of the opacity map.
fn cut_out(color: Option<&Texels>, opacity: &Plane, size: Size) -> Image {
    let precision = color.map_or(Precision::U8, |color| color.format.precision);
    let format = TexelFormat { content: Content::Color, precision, has_alpha: true };
    into_image(Texels::from_rows(size, format, |y, values| {
        values.copy_from_slice(&row_or_white(color, y, size));
        for (value, opacity) in values.iter_mut().zip(opacity.row(y, size)) {
            value.w = value.w.min(opacity);
        }
    }))
}

/// Row `y` of `texels`, enlarged to `size`.
fn row_or_white(texels: Option<&Texels>, y: u32, size: Size) -> Vec<Vec4> {
    match texels {
        Some(texels) => plane::enlarged_row(texels.size, size, y, |y| texels.values(y)),
        None => vec![Vec4::ONE; size.width as usize],
    }
}

fn into_image(texels: Texels) -> Image {
    let (size, channels) = (texels.size, Channels::Rgb.with_alpha(texels.format.has_alpha));
    let samples = match texels.format.precision {
        Precision::U8 => Samples::U8(texels.data),
        Precision::U16 => Samples::U16(
            texels.data.as_chunks().0.iter().map(|it| u16::from_le_bytes(*it)).collect(),
        ),
        Precision::F16 => {
            let values = (0..size.height).flat_map(|y| texels.values(y));
            let samples = |value: Vec4| value.to_array().into_iter().take(channels.count());
            Samples::F32(values.flat_map(samples).collect())
        }
    };
    Image::new(size, channels, samples)
}
