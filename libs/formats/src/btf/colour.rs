//! Luminance and chrominance: what the codebooks hold in place of red, green and blue.

use bakehouse_assets::image::srgb;
use glam::Vec3;

/// Puts the knee's eightfold near middle grey, with about the contrast that sRGB has there.
const LOG_RANGE: f32 = 5.0;
/// Far past any measurement, and low enough that no sum of results overflows.
const MAX_LOG_LUMINANCE: f32 = 6.0;
/// u′ and v′ of D65.
const WHITE: [f32; 2] = [0.197_83, 0.468_32];
/// Makes a step in u′ or v′ about as visible as the same step in Cb or Cr over Y.
const UV_GAIN: f32 = 3.0;

/// What the values of the measured images mean, and so how they are stored.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Encoding {
    /// sRGB values from 0 to 1, stored as YCbCr.
    Srgb,
    /// Values from 0 to 1 that are raised to this power to give light, stored as YCbCr.
    Gamma(f32),
    /// Linear values with no upper limit, stored as log luminance and u′v′.
    LogLuv,
}

impl Encoding {
    /// Whether the images were of high dynamic range.
    #[inline]
    pub fn is_hdr(self) -> bool {
        self == Self::LogLuv
    }

    /// An image's pixel as stored luminance, and the two chrominances times that luminance.
    /// `knee` is [`super::Sample::knee`].
    #[inline(always)]
    #[doc(hidden)]
    pub fn split(self, [r, g, b]: [f32; 3], knee: f32) -> [f32; 3] {
        if !self.is_hdr() {
            let luma = 0.299 * r + 0.587 * g + 0.114 * b;
            return [luma, (b - luma) * (1.0 / 1.772), (r - luma) * (1.0 / 1.402)];
        }
        let x = 0.412_391 * r + 0.357_584 * g + 0.180_481 * b;
        let y = 0.212_639 * r + 0.715_169 * g + 0.072_192 * b;
        let z = 0.019_331 * r + 0.119_195 * g + 0.950_532 * b;
        let log = ((1.0 + y / knee).ln() * (1.0 / LOG_RANGE)).min(MAX_LOG_LUMINANCE);
        let share = 1.0 / (x + 15.0 * y + 3.0 * z).max(1e-30);
        let gain = UV_GAIN * log;
        [log, gain * (4.0 * x * share - WHITE[0]), gain * (9.0 * y * share - WHITE[1])]
    }

    /// The inverse of [`Self::split`], kept to the values that an image can have.
    #[inline(always)]
    pub(super) fn join(self, [luma, first, second]: [f32; 3], knee: f32) -> [f32; 3] {
        if !self.is_hdr() {
            let green = luma - 0.344_136 * first - 0.714_136 * second;
            let unit = |value: f32| value.clamp(0.0, 1.0);
            return [unit(luma + 1.402 * second), unit(green), unit(luma + 1.772 * first)];
        }
        let y = self.luminance(luma, knee);
        let share = 1.0 / (UV_GAIN * luma).max(1e-12);
        let (u, v) = (WHITE[0] + first * share, (WHITE[1] + second * share).max(0.05));
        let quarter = y / (4.0 * v);
        let (x, z) = (9.0 * u * quarter, (12.0 - 3.0 * u - 20.0 * v) * quarter);
        [
            (3.240_97 * x - 1.537_383 * y - 0.498_611 * z).max(0.0),
            (-0.969_244 * x + 1.875_968 * y + 0.041_555 * z).max(0.0),
            (0.055_63 * x - 0.203_977 * y + 1.056_972 * z).max(0.0),
        ]
    }

    /// A sum of factors, kept to what [`Self::split`] can give. Near black, an error in
    /// chrominance would otherwise make any colour at all.
    #[inline(always)]
    pub(super) fn bounded(self, stored: Vec3) -> [f32; 3] {
        if !self.is_hdr() {
            return stored.to_array();
        }
        let luma = stored.x.clamp(0.0, MAX_LOG_LUMINANCE);
        let within = |chroma: f32| chroma.max(-0.5 * UV_GAIN * luma).min(0.5 * UV_GAIN * luma);
        [luma, within(stored.y), within(stored.z)]
    }

    /// The light that an image's pixel stands for.
    #[inline(always)]
    pub(super) fn to_linear(self, pixel: [f32; 3]) -> Vec3 {
        Vec3::from_array(match self {
            Self::Srgb => pixel.map(srgb::to_linear),
            Self::Gamma(power) => pixel.map(|value| value.powf(power)),
            Self::LogLuv => pixel,
        })
    }

    /// The linear luminance of a grey with this stored luminance.
    #[inline(always)]
    pub(super) fn luminance(self, stored: f32, knee: f32) -> f32 {
        match self {
            Self::Srgb => srgb::to_linear(stored.min(1.0)),
            Self::Gamma(power) => stored.min(1.0).powf(power),
            Self::LogLuv => knee * ((stored.min(MAX_LOG_LUMINANCE) * LOG_RANGE).exp() - 1.0),
        }
    }
}
