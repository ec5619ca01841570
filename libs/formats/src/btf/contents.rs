//! What a `.mlvq` file holds, as plain data.

use bakehouse_assets::image::Size;

use super::{Angles, Coded, Encoding, Grid};

/// Everything that goes into a file.
#[derive(Clone, Debug, PartialEq)]
pub struct Package {
    /// What the levels stand for.
    pub description: Description,
    /// Level 0 of every material.
    pub full: FullLevel,
    /// All other levels.
    pub mips: Option<Coded>,
}

/// The two ways to store level 0.
#[derive(Clone, Debug, PartialEq)]
pub enum FullLevel {
    /// Multi-level vector quantization.
    Codebooks(Box<Codebooks>),
    /// Principal components.
    Factors(Coded),
}

/// A file of codebooks, without mips.
#[derive(Clone, Debug, PartialEq)]
pub struct Contents {
    /// What the codebooks stand for.
    pub description: Description,
    /// The codebooks, shared by all materials.
    pub codebooks: Codebooks,
}

/// All of a file but its texels.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Description {
    /// The directions that codebooks store. Factors store the measured ones.
    #[doc(hidden)]
    pub grid: Grid,
    /// What the images' values mean.
    pub encoding: Encoding,
    /// Whether the images already darken with the light's angle.
    pub includes_cosine: bool,
    /// How much of the stored values follows the light's cosine, from 0 to 1. Factors need it to
    /// [interpolate](super::Triangulation::new).
    #[doc(hidden)]
    pub lift: f32,
    /// Where a measured azimuth of 0 lies, in degrees from +X towards +Y.
    pub azimuth_offset: f32,
    /// Whether the images' first row is the bottom of the material.
    pub is_flipped: bool,
    /// The materials. Their texels follow each other.
    pub samples: Vec<Sample>,
    /// The measured directions.
    pub views: Vec<View>,
}

/// One measured material.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Sample {
    /// For people to tell it by.
    pub name: String,
    /// Texels across and down.
    pub size: Size,
    /// Turns a linear value of the images into 1/sr.
    pub gain: f32,
    /// For [`Encoding::LogLuv`], the luminance where the scale turns from linear to logarithmic.
    pub knee: f32,
    /// How close it came to the images when it was packed.
    pub quality: Quality,
    /// The mean SSIM of red, green and blue. A file of version 1 does not say.
    pub color_ssim: Option<f32>,
}

impl Sample {
    /// A material that is yet to be packed and measured.
    #[doc(hidden)]
    pub fn new(name: String, size: Size, gain: f32) -> Self {
        Self { name, size, gain, knee: 1.0, quality: Quality::default(), color_ssim: None }
    }
}

/// A comparison with every measured image.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Quality {
    /// The mean SSIM of luminance.
    pub ssim: f32,
    /// The PSNR in dB: of red, green and blue, or of log luminance for [`Encoding::LogLuv`].
    pub psnr: f32,
}

/// A direction that the material was photographed from.
#[derive(Clone, Debug, PartialEq)]
pub struct View {
    /// Towards the camera.
    pub angles: Angles,
    /// Towards the light, for each image.
    pub lights: Vec<Angles>,
}

/// The nine codebooks. An entry is an index into the next codebook and one into `scales`, unless
/// its codebook says otherwise.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Codebooks {
    /// For each texel, a row of P4.
    pub p6: Codebook,
    /// For each sector, a row of P3.
    pub p4: Codebook,
    /// The rest of each row of P4: the row of M for the view along the normal.
    pub poles: Codebook,
    /// For each ring, a row of M.
    pub p3: Codebook,
    /// A row of P2 and a row of I2.
    pub m: Codebook,
    /// For each α, a row of P1.
    pub p2: Codebook,
    /// For each β, a luminance from 0 to 255, and 0.
    pub p1: Codebook,
    /// For each α, a row of I1, and 0.
    pub i2: Codebook,
    /// For each β, a row of C, and 0.
    pub i1: Codebook,
    /// Two chrominances, as [`Codebook::chrominance_code`] gives them.
    pub c: Codebook,
}

/// Rows of equal length, one after another.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Codebook {
    /// Pairs of numbers. Each is stored in as few bits as the largest of its kind needs.
    pub entries: Vec<[u32; 2]>,
    /// At most 256 factors, or none if the entries have no scale.
    pub scales: Vec<f32>,
}

const CHROMINANCE_ZERO: f32 = 8192.0;
const CHROMINANCE_ONE: f32 = 1024.0;

impl Codebook {
    /// The most bits that the two numbers of an entry may take together.
    pub(super) const MAX_ENTRY_BITS: u32 = 28;

    /// The nearest code in C.
    pub fn chrominance_code(chrominance: f32) -> u32 {
        let code = (chrominance * CHROMINANCE_ONE + CHROMINANCE_ZERO).round();
        code.clamp(0.0, 2.0 * CHROMINANCE_ZERO - 1.0) as u32
    }

    /// What a code in C, or a blend of codes, stands for.
    #[inline(always)]
    pub fn chrominance(code: f32) -> f32 {
        (code - CHROMINANCE_ZERO) * (1.0 / CHROMINANCE_ONE)
    }
}

impl Codebooks {
    /// In the order of the file.
    pub(super) fn all(&self) -> [&Codebook; 10] {
        let Self { p6, p4, poles, p3, m, p2, p1, i2, i1, c } = self;
        [p6, p4, poles, p3, m, p2, p1, i2, i1, c]
    }
}

impl Description {
    /// Of upright images that hold the BRDF alone.
    #[doc(hidden)]
    pub fn new(grid: Grid, encoding: Encoding, samples: Vec<Sample>, views: Vec<View>) -> Self {
        Self {
            grid,
            encoding,
            includes_cosine: false,
            lift: 0.0,
            azimuth_offset: 0.0,
            is_flipped: false,
            samples,
            views,
        }
    }

    /// Whether the materials were photographed from one direction only, and so look the same from
    /// every other.
    pub fn has_one_view(&self) -> bool {
        self.views.len() == 1
    }

    /// The number of measured images of each material.
    pub fn images(&self) -> usize {
        self.views.iter().map(|view| view.lights.len()).sum()
    }

    /// The size of all measured images as 8-bit RGB, which is the base of the ratio.
    pub fn raw_bytes(&self) -> u64 {
        (3 * self.texels()).saturating_mul(self.images() as u64)
    }

    /// Of level 0 of all materials.
    #[doc(hidden)]
    pub fn texels(&self) -> u64 {
        self.samples.iter().map(|sample| sample.size.area()).sum()
    }

    /// The entries in a row of each codebook, in the order of the file.
    pub(super) fn row_lengths(&self) -> [usize; 10] {
        let Grid { sectors, rings, onion } = &self.grid;
        [1, *sectors, 1, rings.len(), 1, onion.alphas, onion.betas, onion.alphas, onion.betas, 1]
    }
}
