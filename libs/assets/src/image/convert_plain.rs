//! Stands in for `convert` without the importers. It takes what Bakehouse bakes: integer samples
//! with straight alpha and no colour profile.

use super::format::needs_importers;
use super::{Bitmap, Content, Image, Precision, Samples, TexelFormat, Texels};
use crate::Result;

impl Image {
    /// The image as 8-bit sRGB with straight alpha, which is left out if every pixel is opaque.
    pub fn into_srgb(self) -> Result<Bitmap> {
        self.into_texels(Content::Color).map(Texels::into_bitmap)
    }

    /// As it is: there are no floats to convert.
    #[doc(hidden)]
    #[must_use]
    pub fn into_rec_709(self) -> Self {
        self
    }

    /// The image as a map of `content`, at its own precision. Only colour keeps alpha.
    pub fn into_texels(self, content: Content) -> Result<Texels> {
        let Self { size, channels, .. } = self;
        let is_plain = self.icc.is_none() && self.primaries.is_none() && channels.colours() == 3;
        let (precision, data) = match self.samples {
            Samples::U8(data) if is_plain => (Precision::U8, data),
            Samples::U16(words) if is_plain => {
                (Precision::U16, words.into_iter().flat_map(u16::to_le_bytes).collect())
            }
            _ => return Err(needs_importers("converting the colours of this image")),
        };
        let format = TexelFormat { content, precision, has_alpha: channels.has_alpha() };
        let mut texels = Texels { size, format, data };
        match content {
            Content::Color => texels.drop_opaque_alpha(),
            _ => texels.drop_alpha(),
        }
        Ok(texels)
    }
}
