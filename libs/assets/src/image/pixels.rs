//! Pixels as a file holds them.

use super::Size;

/// A decoded image, with no colour conversion or rotation applied.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Image {
    /// Pixels across and down, as stored.
    pub size: Size,
    /// What the samples of a pixel mean.
    pub channels: Channels,
    /// The pixels, in rows from the top with no padding.
    pub samples: Samples,
    /// Whether colour is already multiplied by alpha, as in every EXR and some TIFFs.
    pub premultiplied: bool,
    /// The embedded ICC profile.
    pub icc: Option<Vec<u8>>,
    /// The rows of the matrix from the primaries that its header states to those of Rec. 709.
    pub(super) primaries: Option<[[f32; 3]; 3]>,
    /// The EXIF orientation, from 1 (upright as stored) to 8.
    pub orientation: u8,
    /// What the decoder dropped or guessed. None names the file.
    pub warnings: Vec<String>,
}

impl Image {
    /// An upright image with straight alpha and no profile.
    pub fn new(size: Size, channels: Channels, samples: Samples) -> Self {
        let warnings = Vec::new();
        Self {
            size,
            channels,
            samples,
            premultiplied: false,
            icc: None,
            primaries: None,
            orientation: 1,
            warnings,
        }
    }

    /// The precision of a sample.
    pub fn depth(&self) -> Depth {
        match self.samples {
            Samples::U8(_) => Depth::U8,
            Samples::U16(_) => Depth::U16,
            Samples::F32(_) => Depth::F32,
        }
    }
}

/// The precision of a sample.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Depth {
    /// 8 bits, or fewer.
    U8,
    /// 16 bits.
    U16,
    /// Floating point, half floats included.
    F32,
}

/// Interleaved samples. Integers span their type's whole range; floats are linear and unbounded.
#[derive(Clone, Debug, PartialEq)]
pub enum Samples {
    /// 8 bits.
    U8(Vec<u8>),
    /// 16 bits.
    U16(Vec<u16>),
    /// Floating point.
    F32(Vec<f32>),
}

/// What the samples of a pixel mean. Alpha comes last.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Channels {
    /// Grey, where 0 is black.
    Grey,
    /// Grey and alpha.
    GreyAlpha,
    /// Red, green and blue.
    Rgb,
    /// Red, green, blue and alpha.
    Rgba,
    /// Amounts of cyan, magenta, yellow and black, where 0 is no ink.
    Cmyk,
    /// The four inks and alpha.
    CmykAlpha,
}

impl Channels {
    /// Samples in a pixel.
    pub fn count(self) -> usize {
        self.colours() + usize::from(self.has_alpha())
    }

    /// Samples in a pixel, without alpha.
    pub fn colours(self) -> usize {
        match self {
            Self::Grey | Self::GreyAlpha => 1,
            Self::Rgb | Self::Rgba => 3,
            Self::Cmyk | Self::CmykAlpha => 4,
        }
    }

    /// Whether the last sample is alpha.
    pub fn has_alpha(self) -> bool {
        matches!(self, Self::GreyAlpha | Self::Rgba | Self::CmykAlpha)
    }

    /// The same colours, with or without alpha.
    #[must_use]
    pub fn with_alpha(self, alpha: bool) -> Self {
        match (self.colours(), alpha) {
            (1, false) => Self::Grey,
            (1, true) => Self::GreyAlpha,
            (3, false) => Self::Rgb,
            (3, true) => Self::Rgba,
            (_, false) => Self::Cmyk,
            (_, true) => Self::CmykAlpha,
        }
    }
}

/// What is said to need the memory, when a picture does not fit.
pub(super) const DECODING: &str = "decoding the image";

/// As [`recycle`], for a `length` that only a header vouches for.
pub(super) fn try_recycle(spare: Vec<u8>, length: usize) -> crate::Result<Vec<u8>> {
    if length <= spare.capacity() {
        return Ok(recycle(spare, length));
    }
    drop(spare);
    crate::memory::zeroed(length, DECODING)
}

/// `length` bytes to be overwritten, in the allocation of `spare` if they fit.
pub(super) fn recycle(mut spare: Vec<u8>, length: usize) -> Vec<u8> {
    if length > spare.capacity() {
        drop(spare);
        // A fresh zeroed allocation is neither copied nor touched.
        return vec![0; length];
    }
    spare.resize(length, 0);
    spare
}
