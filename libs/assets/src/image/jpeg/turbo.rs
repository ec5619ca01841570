//! The JPEG back end that calls libjpeg-turbo itself.

use turbojpeg::{Compressor, Decompressor, Image, PixelFormat, Subsamp, YuvImage};

use super::header::Header;
use super::planes::Planes;
use super::{Chroma, STRAY_BYTES, cannot_encode, end_of_image, port};
use crate::Result;
use crate::image::format::Format;
use crate::image::{Bitmap, Channels, Size};

/// Each scan is a pass over the whole picture, so a small file could otherwise take hours.
const MAX_SCANS: u32 = 8192;

/// Fills `pixels`, which has the header's size and channels.
pub(super) fn decode(bytes: &[u8], header: &Header, pixels: &mut [u8]) -> Result<()> {
    let format = match header.channels {
        Channels::Grey => PixelFormat::GRAY,
        Channels::Cmyk => PixelFormat::CMYK,
        _ => PixelFormat::RGB,
    };
    let decoded = Decompressor::new().and_then(|mut decompressor| {
        decompressor.set_scan_limit(MAX_SCANS)?;
        decompressor.decompress(bytes, image(&mut *pixels, header.size, format))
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

fn image<T>(pixels: T, size: Size, format: PixelFormat) -> Image<T> {
    let (width, height) = (size.width as usize, size.height as usize);
    Image { pixels, width, pitch: width * format.size(), height, format }
}

#[derive(Debug)]
pub(super) struct Encoder {
    compressor: Compressor,
    subsamp: Subsamp,
    /// Room for the worst case, kept so that it is not zeroed for every tile.
    scratch: Vec<u8>,
}

impl Encoder {
    pub fn new(quality: u8, chroma: Chroma) -> Result<Self> {
        let subsamp = match chroma {
            Chroma::Half => Subsamp::Sub2x2,
            Chroma::Full => Subsamp::None,
        };
        let mut compressor = Compressor::new().map_err(cannot_encode)?;
        compressor.set_quality(quality.into()).map_err(cannot_encode)?;
        compressor.set_subsamp(subsamp).map_err(cannot_encode)?;
        Ok(Self { compressor, subsamp, scratch: Vec::new() })
    }

    pub fn encode(&mut self, bitmap: &Bitmap, out: &mut Vec<u8>) -> Result<()> {
        let format = if bitmap.has_alpha { PixelFormat::RGBA } else { PixelFormat::RGB };
        let image = image(bitmap.data.as_slice(), bitmap.size, format);
        self.make_room(bitmap.size)?;
        let length = self.compressor.compress_to_slice(image, &mut self.scratch);
        out.extend_from_slice(&self.scratch[..length.map_err(cannot_encode)?]);
        Ok(())
    }

    pub fn encode_planes(&mut self, planes: &Planes, out: &mut Vec<u8>) -> Result<()> {
        let (width, height) = (planes.size().width as usize, planes.size().height as usize);
        let image =
            YuvImage { pixels: planes.samples(), width, align: 1, height, subsamp: self.subsamp };
        self.make_room(planes.size())?;
        let length = self.compressor.compress_yuv_to_slice(image, &mut self.scratch);
        out.extend_from_slice(&self.scratch[..length.map_err(cannot_encode)?]);
        Ok(())
    }

    fn make_room(&mut self, Size { width, height }: Size) -> Result<()> {
        let room = turbojpeg::compressed_buf_len(width as usize, height as usize, self.subsamp)
            .map_err(cannot_encode)?;
        if self.scratch.len() < room {
            self.scratch = vec![0; room];
        }
        Ok(())
    }
}
