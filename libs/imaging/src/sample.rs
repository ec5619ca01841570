//! What the three types of sample have in common.

pub trait Sample: Copy + Into<f32> {
    /// The stored value of white, and of full alpha.
    const FULL: f32;

    /// The nearest sample to `value`, where 1 is [`Self::FULL`].
    fn from_share(value: f32) -> Self;

    fn share(self) -> f32 {
        self.into() / Self::FULL
    }
}

impl Sample for u8 {
    const FULL: f32 = 255.0;

    fn from_share(value: f32) -> Self {
        (value * Self::FULL + 0.5) as Self
    }
}

impl Sample for u16 {
    const FULL: f32 = 65_535.0;

    fn from_share(value: f32) -> Self {
        (value * Self::FULL + 0.5) as Self
    }
}

impl Sample for f32 {
    const FULL: f32 = 1.0;

    fn from_share(value: f32) -> Self {
        value
    }
}
