//! The JPEG back end that needs no C compiler.

use libjpeg_turbo_rs::{Decoder, PixelFormat, ScalingFactor};

use super::header::Header;
use super::{STRAY_BYTES, end_of_image};
use crate::image::Channels;
use crate::image::format::Format;
use crate::{Result, parallel};

/// From this size, a file is checked on another thread while it is decoded.
const PARALLEL_BYTES: usize = 1 << 18;

/// Fills `pixels`, which has the header's size and channels.
pub(super) fn decode(bytes: &[u8], header: &Header, pixels: &mut [u8]) -> Result<()> {
    let format = match header.channels {
        Channels::Grey => PixelFormat::Grayscale,
        Channels::Cmyk => PixelFormat::Cmyk,
        _ => PixelFormat::Rgb,
    };
    // Unless told to be lenient, the port refuses short or undecodable data and lets padding pass.
    let mut decode = || Decoder::new(bytes)?.with_output_format(format).decode_image_into(pixels);
    let check = || has_data_left_over(bytes, header);
    let (info, is_lost) = if bytes.len() < PARALLEL_BYTES {
        (decode(), check())
    } else {
        parallel::join(decode, check)
    };
    let info = info.map_err(|error| Format::Jpeg.unreadable(error))?;
    if info.bytes_written != pixels.len() {
        return Err(Format::Jpeg.truncated());
    }
    if is_lost {
        return Err(Format::Jpeg.unreadable("extraneous data after the last block"));
    }
    Ok(())
}

/// Whether the decoder lost its place, as it does after most overwritten runs of bytes. The port
/// does not say where it stopped, but a sound file cannot be decoded without its last bytes. This
/// costs a second pass over the codes, at the smallest scale.
fn has_data_left_over(bytes: &[u8], header: &Header) -> bool {
    let Some(end) = end_of_image(bytes, header).filter(|_| !header.has_several_scans) else {
        return false;
    };
    let scan = &bytes[header.first_scan..end];
    let padding = scan.iter().rev().find(|&&byte| byte != 0xff);
    let Some(last) = scan.iter().rposition(|byte| *byte != 0xff && Some(byte) != padding) else {
        return false;
    };
    // Twice, because libjpeg-turbo does not count the bytes that it has read ahead.
    let shortened = &bytes[..header.first_scan + last.saturating_sub(2 * STRAY_BYTES)];
    let (Ok(decoder), Ok(eighth)) = (Decoder::new(shortened), ScalingFactor::try_new(1, 8)) else {
        return false;
    };
    // Arithmetic codes may end early by design.
    !decoder.is_arithmetic() && decoder.with_scale(eighth).decode_image().is_ok()
}
