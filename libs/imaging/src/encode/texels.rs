//! From texels to the samples of an image file.

use bakehouse_assets::image::{Channels, Depth, Precision, Samples, Size, TexelFormat, Texels};

use super::{Description, OutputFormat};

impl OutputFormat {
    /// The file that is nearest to such texels, and a warning for each thing that they lose in it.
    pub fn describe(self, texels: TexelFormat, size: Size) -> (Description, Vec<&'static str>) {
        let has = match texels.precision {
            Precision::U8 => Depth::U8,
            Precision::U16 => Depth::U16,
            Precision::F16 => Depth::F32,
        };
        let wanted = Channels::Rgb.with_alpha(texels.has_alpha);
        let (channels, depth) = (self.nearest_channels(wanted), self.nearest_depth(has));
        let premultiplied = channels.has_alpha() && self == Self::Exr;
        let rounds = (self == Self::Hdr && texels.is_f32())
            .then_some("HDR keeps 2 or 3 digits, and nothing below 0; EXR and TIFF keep all");
        let losses = self.losses(wanted, has).chain(rounds).collect();
        (Description { size, channels, depth, premultiplied, icc: None }, losses)
    }
}

impl Description {
    /// A band of the file that [`OutputFormat::describe`] gave.
    pub fn samples(&self, texels: Texels) -> Samples {
        let Self { channels, premultiplied, .. } = *self;
        match self.depth {
            Depth::U8 => Samples::U8(texels.converted(Precision::U8, channels.has_alpha()).data),
            Depth::U16 => {
                let bytes = texels.converted(Precision::U16, channels.has_alpha()).data;
                Samples::U16(bytes.as_chunks().0.iter().map(|it| u16::from_le_bytes(*it)).collect())
            }
            Depth::F32 => {
                let values = (0..texels.size.height).flat_map(|y| texels.values(y));
                let values =
                    values.map(|it| if premultiplied { it.with_w(1.0) * it.w } else { it });
                let samples =
                    values.flat_map(|it| it.to_array().into_iter().take(channels.count()));
                Samples::F32(samples.collect())
            }
        }
    }
}
