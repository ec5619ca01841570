//! The JPEG back end that calls libjpeg-turbo itself.

use turbojpeg::{Decompressor, Image, PixelFormat};

use super::header::Header;
use super::{STRAY_BYTES, end_of_image, port};
use crate::Result;
use crate::image::Channels;
use crate::image::format::Format;

/// Each scan is a pass over the whole picture, so a small file could otherwise take hours.
const MAX_SCANS: u32 = 8192;

/// Fills `pixels`, which has the header's size and channels.
pub(super) fn decode(bytes: &[u8], header: &Header, pixels: &mut [u8]) -> Result<()> {
    let format = match header.channels {
        Channels::Grey => PixelFormat::GRAY,
        Channels::Cmyk => PixelFormat::CMYK,
        _ => PixelFormat::RGB,
    };
    let (width, height) = (header.size.width as usize, header.size.height as usize);
    let decoded = Decompressor::new().and_then(|mut decompressor| {
        decompressor.set_scan_limit(MAX_SCANS)?;
        let (pixels, pitch) = (&mut *pixels, width * format.size());
        decompressor.decompress(bytes, Image { pixels, width, pitch, height, format })
    });
    match decoded {
        Ok(()) => Ok(()),
        Err(turbojpeg::Error::TurboJpegError(message)) if is_damage(&message, bytes, header) => {
            Err(Format::Jpeg.unreadable(message.trim_start_matches("Corrupt JPEG data: ")))
        }
        // libjpeg-turbo fails on any warning and tells only the first, so a harmless one could
        // hide real damage. The port passes over the one and stops at the other.
        Err(_) => port::decode(bytes, header, pixels),
    }
}

fn is_damage(message: &str, bytes: &[u8], header: &Header) -> bool {
    let Some(fault) = message.strip_prefix("Corrupt JPEG data: ") else { return false };
    let Some((count, marker)) = fault.split_once(" extraneous bytes before marker 0x") else {
        return !fault.contains("ICC");
    };
    // Data left over after a scan is padding if it is one byte repeated. If it is more picture,
    // the decoder lost its place on the way.
    let count = count.parse().unwrap_or(usize::MAX);
    let is_padded = || {
        let scans = &bytes[..end_of_image(bytes, header).unwrap_or(0)];
        let tail = &scans[scans.len().saturating_sub(count)..];
        tail.iter().all(|byte| Some(byte) == tail.last())
    };
    match u8::from_str_radix(marker, 16) {
        Ok(0xd0..=0xd7) => count > STRAY_BYTES,
        Ok(0xd9) => count > STRAY_BYTES && !is_padded(),
        _ => false,
    }
}
