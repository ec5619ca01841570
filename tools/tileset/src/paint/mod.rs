//! The images of a tile.

mod copy;
mod filter;
mod finer;
mod transfer;

use bakehouse_assets::image::{Channels, Depth, Texels};
use bakehouse_imaging::encode::{Chroma, JpegEncoder, finish_png, png_encoder};
use bakehouse_tool::Result;

use crate::glb::EncodedImage;
pub use copy::copy;
pub use finer::Finer;
pub use transfer::transfer;

/// Above this quality, colour keeps its full resolution. A camera's JPEG has only half to give.
const FINE_QUALITY: u8 = 95;
/// The least for maps that are not colour, whose channels all keep their resolution.
const DATA_QUALITY: u8 = 90;

pub fn encode(mut texels: Texels, quality: u8) -> Result<EncodedImage> {
    texels.drop_opaque_alpha();
    let is_color = texels.format.content.is_color();
    let quality = if is_color { quality } else { quality.max(DATA_QUALITY) };
    let (bitmap, mut bytes) = (texels.into_bitmap(), Vec::new());
    if bitmap.has_alpha {
        finish_png(png_encoder(&mut bytes, bitmap.size, Channels::Rgba, Depth::U8)?, &bitmap.data)?;
    } else {
        let chroma = if is_color && quality <= FINE_QUALITY { Chroma::Half } else { Chroma::Full };
        JpegEncoder::new(quality, chroma)?.encode(&bitmap, &mut bytes)?;
    }
    Ok(EncodedImage { bytes, has_alpha: bitmap.has_alpha })
}
