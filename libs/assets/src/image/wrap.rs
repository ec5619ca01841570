//! What lies beyond the edges of an image.

use serde::{Deserialize, Serialize};

/// What a sampler finds beyond the edge of an image.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub enum Wrap {
    /// The image again.
    Repeat,
    /// The image again, every other copy mirrored.
    Mirror,
    /// The edge texel.
    Clamp,
}

impl Wrap {
    /// The texel that stands at `index` along an axis of `length` texels.
    #[inline]
    pub fn texel(self, index: i64, length: u32) -> u32 {
        let length = i64::from(length);
        let texel = match self {
            // Nearly always, and it saves a division.
            _ if (0..length).contains(&index) => index,
            Self::Repeat => index.rem_euclid(length),
            Self::Mirror => {
                let phase = index.rem_euclid(2 * length);
                phase.min(2 * length - 1 - phase)
            }
            Self::Clamp => index.clamp(0, length - 1),
        };
        texel as u32
    }
}
