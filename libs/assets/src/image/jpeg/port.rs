//! The JPEG back end that needs no C compiler.

use libjpeg_turbo_rs::{Decoder, PixelFormat, ScalingFactor};

use super::header::Header;
use super::{STRAY_BYTES, end_of_image};
use crate::Result;
use crate::image::Channels;
use crate::image::format::Format;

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
    let (info, is_lost) =
        if bytes.len() < PARALLEL_BYTES { (decode(), check()) } else { rayon::join(decode, check) };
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

#[cfg(any(test, not(feature = "turbojpeg")))]
pub(super) use encoder::Encoder;

#[cfg(any(test, not(feature = "turbojpeg")))]
mod encoder {
    use libjpeg_turbo_rs::{PixelFormat, Subsampling};

    use crate::Result;
    use crate::image::jpeg::cannot_encode;
    use crate::image::jpeg::planes::Planes;
    use crate::image::{Bitmap, Chroma};

    #[derive(Debug)]
    pub struct Encoder {
        quality: u8,
        subsampling: Subsampling,
    }

    impl Encoder {
        pub fn new(quality: u8, chroma: Chroma) -> Result<Self> {
            let subsampling = match chroma {
                Chroma::Half => Subsampling::S420,
                Chroma::Full => Subsampling::S444,
            };
            Ok(Self { quality, subsampling })
        }

        pub fn encode(&mut self, bitmap: &Bitmap, out: &mut Vec<u8>) -> Result<()> {
            let jpeg = libjpeg_turbo_rs::compress(
                &bitmap.data,
                bitmap.size.width as usize,
                bitmap.size.height as usize,
                if bitmap.has_alpha { PixelFormat::Rgba } else { PixelFormat::Rgb },
                self.quality,
                self.subsampling,
            );
            out.extend_from_slice(&jpeg.map_err(cannot_encode)?);
            Ok(())
        }

        pub fn encode_planes(&mut self, planes: &Planes, out: &mut Vec<u8>) -> Result<()> {
            let (width, height) = (planes.size().width as usize, planes.size().height as usize);
            let (luma, chroma) = planes.samples().split_at(width * height);
            let (blue, red) = chroma.split_at(chroma.len() / 2);
            let jpeg = libjpeg_turbo_rs::compress_raw(
                &[luma, blue, red],
                &[width, width / 2, width / 2],
                &[height, height / 2, height / 2],
                width,
                height,
                self.quality,
                self.subsampling,
            );
            out.extend_from_slice(&jpeg.map_err(cannot_encode)?);
            Ok(())
        }
    }
}
