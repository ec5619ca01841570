//! PNG, for callers that add chunks or choose the compression.

use std::io::Write;

use bakehouse_assets::image::{Channels, Depth, Size};
use bakehouse_assets::{Error, Result};
use png::{BitDepth, ColorType, Encoder, Info};

/// The header of a PNG of 8 bits, or of 16 for any other depth.
pub(super) fn header(size: Size, channels: Channels, depth: Depth) -> Info<'static> {
    let mut info = Info::with_size(size.width, size.height);
    info.bit_depth = if depth == Depth::U8 { BitDepth::Eight } else { BitDepth::Sixteen };
    info.color_type = match channels {
        Channels::Grey => ColorType::Grayscale,
        Channels::GreyAlpha => ColorType::GrayscaleAlpha,
        Channels::Rgb => ColorType::Rgb,
        _ => ColorType::Rgba,
    };
    info
}

/// An encoder for such pixels, to which a caller may add chunks or another compression.
pub fn png_encoder<W: Write>(
    out: W,
    size: Size,
    channels: Channels,
    depth: Depth,
) -> Result<Encoder<'static, W>> {
    Encoder::with_info(out, header(size, channels, depth)).map_err(cannot_encode)
}

/// Writes the whole file. Samples of 16 bits are big-endian.
pub fn finish_png(encoder: Encoder<impl Write>, samples: &[u8]) -> Result<()> {
    let mut writer = encoder.write_header().map_err(cannot_encode)?;
    writer.write_image_data(samples).and_then(|()| writer.finish()).map_err(cannot_encode)
}

fn cannot_encode(error: png::EncodingError) -> Error {
    Error::new(format!("cannot encode a PNG: {error}"))
}
