//! What an image's floats need, and what becomes of those that texels cannot hold.

use super::{Content, Image, Samples, half};

impl Image {
    fn floats(&self) -> &[f32] {
        if let Samples::F32(samples) = &self.samples { samples } else { &[] }
    }

    /// Whether it has floats that half floats would round or clip.
    #[doc(hidden)]
    pub fn needs_32_bits(&self) -> bool {
        self.floats().iter().any(|it| it.is_finite() && half::to_f32(half::from_f32(*it)) != *it)
    }

    /// Whether it has a float outside the range, by more than renderers and filters leave.
    #[doc(hidden)]
    pub fn passes(&self, least: f32, most: f32) -> bool {
        self.floats().iter().any(|value| !(least - 1e-3..=most + 1e-3).contains(value))
    }

    /// A warning, if texels of `content` at their full precision cannot hold all its floats.
    #[doc(hidden)]
    pub fn clipping(&self, content: Content) -> Option<String> {
        let (least, most) = match content {
            Content::Color | Content::Emissive => (0.0, half::MAX),
            Content::Normal => (-1.0, 1.0),
            Content::Orm => (0.0, 1.0),
            Content::Data | Content::Data32 => {
                let warning = "values that are NaN become 0, and infinite ones the largest float";
                return self.passes(f32::MIN, f32::MAX).then(|| warning.to_owned());
            }
        };
        self.passes(least, most).then(|| format!("values outside {least} to {most} are clipped"))
    }

    /// Whether it is one channel of such floats, which go well beyond black or white.
    #[doc(hidden)]
    pub fn looks_measured(&self) -> bool {
        let is_beyond = |value: &f32| value.is_finite() && !(-0.5..=2.0).contains(value);
        self.channels.colours() == 1 && self.floats().iter().any(is_beyond) && self.needs_32_bits()
    }
}
