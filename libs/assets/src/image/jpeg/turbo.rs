//! The JPEG back end that calls libjpeg-turbo itself.

use turbojpeg::{Decompressor, Image, PixelFormat};

use super::header::Header;
use super::{STRAY_BYTES, port, spare_bytes};
use crate::Result;
use crate::image::Channels;
use crate::image::format::Format;

/// Each scan is a pass over the whole picture, so a small file could otherwise take hours.
const MAX_SCANS: u32 = 8192;

/// Fills `pixels`, which has the header's size and channels, and returns the warnings.
pub(super) fn decode(bytes: &[u8], header: &Header, pixels: &mut [u8]) -> Result<Vec<String>> {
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
    let Err(error) = decoded else { return Ok(Vec::new()) };
    let message = error.to_string();
    let fault = message.split_once("Corrupt JPEG data: ").map(|(_, fault)| fault);
    let is_spare = |fault: &str| fault.contains("extraneous bytes");
    if let Some(fault) = fault.filter(|fault| !is_spare(fault) && !fault.contains("ICC")) {
        return Err(Format::Jpeg.unreadable(fault));
    }
    // libjpeg-turbo fails on any warning and tells only the first, so a harmless one could hide
    // real damage. The port passes over the one and stops at the other.
    port::decode(bytes, header, pixels)?;
    let count = fault.and_then(|fault| fault.split(' ').next()?.parse().ok());
    Ok(count.filter(|&count| count > STRAY_BYTES).map(spare_bytes).into_iter().collect())
}
