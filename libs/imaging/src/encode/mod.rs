//! Writes image files, band by band so that a large one need not be in memory.

mod floats;
mod integers;
mod jpeg;
mod png;
#[cfg(test)]
mod tests;
mod texels;
mod tiff;

use std::io::{Seek, Write};
use std::path::Path;

use bakehouse_assets::image::{Channels, Depth, MAX_PIXELS, MAX_SIDE, Samples, Size};
use bakehouse_assets::{Error, Result, paths};

pub use self::png::{finish_png, png_encoder};
pub use floats::encode_exr;
pub use jpeg::{Chroma, JpegEncoder};

const WEBP_MAX_SIDE: u32 = 16_383;

/// A file format that can be written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum OutputFormat {
    /// PNG.
    Png,
    /// Uncompressed TIFF, or BigTIFF if it must be.
    Tiff,
    /// Baseline JPEG with full chroma.
    Jpeg {
        /// From 1 to 100.
        quality: u8,
    },
    /// Lossless WebP.
    WebP,
    /// Run-length coded TGA.
    Tga,
    /// OpenEXR with 32-bit floats and ZIP compression.
    Exr,
    /// Radiance RGBE.
    Hdr,
}

/// All that a file says of its image, apart from the pixels.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Description {
    /// Pixels across and down.
    pub size: Size,
    /// What the samples of a pixel mean.
    pub channels: Channels,
    /// The precision of a sample.
    pub depth: Depth,
    /// Whether colour is multiplied by alpha. It must be in an EXR, and may be in a TIFF.
    pub premultiplied: bool,
    /// The ICC profile to embed, if the format [holds one](OutputFormat::holds_profile).
    pub icc: Option<Vec<u8>>,
}

impl Description {
    fn row_length(&self) -> usize {
        self.size.width as usize * self.channels.count()
    }
}

type Bands<'a> = &'a mut dyn Iterator<Item = Result<Samples>>;

trait Sink: Write + Seek {}

impl<T: Write + Seek> Sink for T {}

impl OutputFormat {
    /// Every band but the last has a multiple of this many rows.
    pub const BAND_ROWS: usize = 16;

    /// The format that a file's extension asks for.
    pub fn of(path: &Path, jpeg_quality: u8) -> Result<Self> {
        Ok(match paths::extension(path).as_str() {
            "png" => Self::Png,
            "tif" | "tiff" => Self::Tiff,
            "jpg" | "jpeg" => Self::Jpeg { quality: jpeg_quality },
            "webp" => Self::WebP,
            "tga" => Self::Tga,
            "exr" => Self::Exr,
            "hdr" => Self::Hdr,
            _ => {
                return Err(Error::new("not an image format that can be written")
                    .in_file(path)
                    .with_help("name a .png, .tif, .jpg, .webp, .tga, .exr or .hdr file"));
            }
        })
    }

    /// The depth nearest to `wanted` that the format has.
    pub fn nearest_depth(self, wanted: Depth) -> Depth {
        match self {
            Self::Tiff => wanted,
            Self::Png => wanted.min(Depth::U16),
            Self::Jpeg { .. } | Self::WebP | Self::Tga => Depth::U8,
            Self::Exr | Self::Hdr => Depth::F32,
        }
    }

    /// The channels nearest to `wanted` that the format has.
    pub fn nearest_channels(self, wanted: Channels) -> Channels {
        let colours = if wanted.colours() == 1 { Channels::Grey } else { Channels::Rgb };
        match self {
            Self::Tiff => wanted,
            Self::Hdr => Channels::Rgb,
            Self::Jpeg { .. } => colours,
            _ => colours.with_alpha(wanted.has_alpha()),
        }
    }

    /// A warning for each thing that such an image loses in this format.
    pub fn losses(self, channels: Channels, depth: Depth) -> impl Iterator<Item = &'static str> {
        let drops_alpha = channels.has_alpha() && !self.nearest_channels(channels).has_alpha();
        let of_depth = match (depth, self.nearest_depth(depth)) {
            (Depth::F32, Depth::U8 | Depth::U16) => {
                Some("the output's format holds no floats, so values are clipped to 0..1")
            }
            (Depth::U16, Depth::U8) => Some("the output's format holds only 8 of the 16 bits"),
            _ => None,
        };
        let of_alpha =
            drops_alpha.then_some("the output's format holds no alpha, so it is dropped");
        of_alpha.into_iter().chain(of_depth)
    }

    /// Whether an ICC profile can be embedded.
    pub fn holds_profile(self) -> bool {
        !matches!(self, Self::Tga | Self::Exr | Self::Hdr)
    }

    /// Fails for a size that the format cannot hold, or that could not be read again.
    pub fn check_size(self, size: Size) -> Result<()> {
        let side = match self {
            Self::WebP => WEBP_MAX_SIDE,
            Self::Jpeg { .. } => jpeg::MAX_SIDE,
            _ => MAX_SIDE,
        };
        if size.area() == 0 || size.width.max(size.height) > side || size.area() > MAX_PIXELS {
            return Err(Error::new(format!(
                "the output would be {size}, past the limit of {side} pixels a side and \
                 {MAX_PIXELS} in all"
            )));
        }
        Ok(())
    }

    /// Writes the image whose rows `bands` yields from the top. JPEG, WebP and TGA gather all the
    /// bands first; the others hold one at a time.
    pub fn write(
        self,
        image: &Description,
        mut bands: impl Iterator<Item = Result<Samples>>,
        mut out: impl Write + Seek,
    ) -> Result<()> {
        // Not generic, or each tool would compile every encoder again.
        self.write_bands(image, &mut bands, &mut out)
    }

    fn write_bands(self, image: &Description, bands: Bands, out: &mut dyn Sink) -> Result<()> {
        self.check_size(image.size)?;
        let Description { channels, depth, .. } = *image;
        if (self.nearest_channels(channels), self.nearest_depth(depth)) != (channels, depth) {
            return Err(cannot_write("the format has no such channels or depth"));
        }
        let mut left = image.row_length() * image.size.height as usize;
        let mut bands = bands.fuse();
        let bands = &mut std::iter::from_fn(|| {
            (left > 0).then(|| {
                let band = bands.next().ok_or_else(|| cannot_write("rows are missing"))??;
                let (band_depth, length) = match &band {
                    Samples::U8(samples) => (Depth::U8, samples.len()),
                    Samples::U16(samples) => (Depth::U16, samples.len()),
                    Samples::F32(samples) => (Depth::F32, samples.len()),
                };
                let is_whole = length.is_multiple_of(Self::BAND_ROWS * image.row_length());
                if band_depth != depth || !(length == left || length < left && is_whole) {
                    return Err(cannot_write("a band does not fit the image"));
                }
                left -= length;
                Ok(band)
            })
        });
        match self {
            Self::Png => integers::png(image, bands, out),
            Self::Tiff => tiff::write(image, bands, out),
            Self::Jpeg { quality } => integers::jpeg(image, quality, bands, out),
            Self::WebP => integers::webp(image, bands, out),
            Self::Tga => integers::tga(image, bands, out),
            Self::Exr => floats::exr(image, bands, out),
            Self::Hdr => floats::hdr(image, bands, out),
        }
    }
}

fn cannot_write(cause: impl std::fmt::Display) -> Error {
    Error::new(format!("cannot write: {cause}"))
}

/// The samples as they lie in memory.
fn bytes_of(samples: &Samples) -> &[u8] {
    match samples {
        Samples::U8(samples) => samples,
        Samples::U16(samples) => bytemuck::cast_slice(samples),
        Samples::F32(samples) => bytemuck::cast_slice(samples),
    }
}
