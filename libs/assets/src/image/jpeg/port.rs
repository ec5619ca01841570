//! The JPEG back end that needs no C compiler.

use libjpeg_turbo_rs::{Decoder, PixelFormat};

use super::header::Header;
use crate::Result;
use crate::image::Channels;
use crate::image::format::Format;

/// Fills `pixels`, which has the header's size and channels. The port gives no warnings.
pub(super) fn decode(bytes: &[u8], header: &Header, pixels: &mut [u8]) -> Result<Vec<String>> {
    let format = match header.channels {
        Channels::Grey => PixelFormat::Grayscale,
        Channels::Cmyk => PixelFormat::Cmyk,
        _ => PixelFormat::Rgb,
    };
    // Unless told to be lenient, the port refuses short or undecodable data and lets padding pass.
    let mut decode = || Decoder::new(bytes)?.with_output_format(format).decode_image_into(pixels);
    let info = decode().map_err(|error| Format::Jpeg.unreadable(error))?;
    if info.bytes_written != pixels.len() {
        return Err(Format::Jpeg.truncated());
    }
    Ok(Vec::new())
}
