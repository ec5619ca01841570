//! Encodes JPEG through libjpeg-turbo or its Rust port. The two give the same bytes.

mod planes;
#[cfg(target_arch = "x86_64")]
mod planes_avx2;
#[cfg(any(test, not(feature = "turbojpeg")))]
mod port;
#[cfg(test)]
mod tests;
#[cfg(feature = "turbojpeg")]
mod turbo;

use bakehouse_assets::image::Bitmap;
use bakehouse_assets::simd::simd_level;
use bakehouse_assets::{Error, Result};

use self::planes::Planes;
#[cfg(not(feature = "turbojpeg"))]
use self::port as backend;
#[cfg(feature = "turbojpeg")]
use self::turbo as backend;

/// The longest side that libjpeg-turbo takes.
pub(super) const MAX_SIDE: u32 = 65_500;

/// How finely a JPEG keeps colour, against brightness.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Chroma {
    /// Half as finely each way: 4:2:0.
    Half,
    /// For every pixel: 4:4:4.
    Full,
}

/// Writes baseline JPEGs. Keep one for each thread, as it holds tables and scratch space.
#[derive(Debug)]
pub struct JpegEncoder {
    backend: backend::Encoder,
    chroma: Chroma,
    planes: Planes,
}

impl JpegEncoder {
    /// An encoder for a quality from 1 to 100.
    pub fn new(quality: u8, chroma: Chroma) -> Result<Self> {
        if !(1..=100).contains(&quality) {
            return Err(Error::new(format!("JPEG quality must be from 1 to 100, not {quality}")));
        }
        let backend = backend::Encoder::new(quality, chroma)?;
        Ok(Self { backend, chroma, planes: Planes::default() })
    }

    /// Appends `bitmap` to `out`, without its alpha. An error leaves `out` as it was.
    pub fn encode(&mut self, bitmap: &Bitmap, out: &mut Vec<u8>) -> Result<()> {
        let Bitmap { size, data, .. } = bitmap;
        if size.area() == 0 || size.width.max(size.height) > MAX_SIDE {
            return Err(cannot_encode(format!("it is {size}, and a side must be 1 to {MAX_SIDE}")));
        }
        if data.len() != bitmap.stride() * size.height as usize {
            return Err(cannot_encode(format!("{} bytes do not make {size} pixels", data.len())));
        }
        if self.chroma == Chroma::Half && Planes::can_hold(bitmap) {
            self.planes.fill(simd_level(), bitmap);
            return self.backend.encode_planes(&self.planes, out);
        }
        self.backend.encode(bitmap, out)
    }
}

fn cannot_encode(cause: impl std::fmt::Display) -> Error {
    Error::new(format!("cannot encode a JPEG: {cause}"))
}
