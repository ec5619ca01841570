//! What the floats of an image need, where they are measurements such as heights.

use super::{Image, Samples, half};

impl Image {
    fn floats(&self) -> &[f32] {
        if let Samples::F32(samples) = &self.samples { samples } else { &[] }
    }

    /// Whether it has floats that half floats would round or clip.
    #[doc(hidden)]
    pub fn needs_32_bits(&self) -> bool {
        self.floats().iter().any(|it| it.is_finite() && half::to_f32(half::from_f32(*it)) != *it)
    }

    /// Whether it is one channel of such floats, which go well beyond black or white.
    #[doc(hidden)]
    pub fn looks_measured(&self) -> bool {
        let is_beyond = |value: &f32| value.is_finite() && !(-0.5..=2.0).contains(value);
        self.channels.colours() == 1 && self.floats().iter().any(is_beyond) && self.needs_32_bits()
    }
}
