//! The one table of codecs. To add a block format, add a row: the compiler then names each place
//! that has to learn of it.

use bakehouse_assets::image::{Content, Precision, Size};

use crate::{Error, Result};

/// How the tiles of a layer are encoded.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Codec {
    /// JPEG files. A tile with transparency or more than 8 bits is stored as [`Self::Png`] does.
    Jpeg {
        /// From 1 to 100.
        quality: u8,
    },
    /// Lossless: PNG files of 8 or 16 bits, or RGBA half floats in a zstd frame.
    Png,
    /// Blocks that a GPU samples as they are, in a zstd frame.
    Blocks(Blocks),
}

/// What every codec has.
struct CodecRow {
    /// In an index. A number is never changed or used again.
    number: u8,
    name: &'static str,
    about: &'static str,
}

/// What a block format has besides.
pub(crate) struct BlockRow {
    bytes: usize,
    /// Of red, green, blue and alpha, in that order.
    pub channels: usize,
    precision: Precision,
    /// Its `VkFormat` and `DXGI_FORMAT`, for linear values and then for sRGB if it can hold that.
    pub vulkan: &'static [u32],
    pub dxgi: &'static [u32],
    /// Its colour model in a KTX2 data format descriptor.
    pub model: u32,
}

macro_rules! codecs {
    (
        $($plain:pat => $plain_row:expr,)* ;
        $($(#[$doc:meta])* $blocks:ident => $row:expr, $block_row:expr,)*
    ) => {
        /// A format of 4×4 texels to a block.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        #[non_exhaustive]
        pub enum Blocks {
            $($(#[$doc])* $blocks,)*
        }

        impl Blocks {
            /// Every block format.
            pub const ALL: &[Self] = &[$(Self::$blocks),*];

            pub(crate) fn row(self) -> BlockRow {
                use Precision::*;
                match self {
                    $(Self::$blocks => $block_row,)*
                }
            }
        }

        impl Codec {
            fn row(self) -> CodecRow {
                match self {
                    $($plain => $plain_row,)*
                    $(Self::Blocks(Blocks::$blocks) => $row,)*
                }
            }
        }
    };
}

codecs! {
    Codec::Jpeg { .. } => CodecRow { number: 0, name: "jpeg", about: "Small and lossy" },
    Codec::Png => CodecRow { number: 1, name: "png", about: "Lossless" },
    ;
    /// RGB at half a byte for each texel.
    Bc1 => CodecRow { number: 2, name: "bc1", about: "For GPUs: opaque colour at half a byte a texel" },
        BlockRow { bytes: 8, channels: 3, precision: U8, vulkan: &[131, 132], dxgi: &[71, 72], model: 128 },
    /// Red alone: grey data, or occlusion with no roughness or metalness.
    Bc4 => CodecRow { number: 3, name: "bc4", about: "For GPUs: images of grey data, such as heights" },
        BlockRow { bytes: 8, channels: 1, precision: U8, vulkan: &[139], dxgi: &[80], model: 131 },
    /// Red and green: the x and y of unit normals.
    Bc5 => CodecRow { number: 4, name: "bc5", about: "For GPUs: images of normals" },
        BlockRow { bytes: 16, channels: 2, precision: U8, vulkan: &[141], dxgi: &[83], model: 132 },
    /// Linear RGB of a high range, unsigned.
    Bc6h => CodecRow { number: 5, name: "bc6h", about: "For GPUs: opaque colour of a high range" },
        BlockRow { bytes: 16, channels: 3, precision: F16, vulkan: &[143], dxgi: &[95], model: 133 },
    /// RGBA at a byte for each texel.
    Bc7 => CodecRow { number: 6, name: "bc7", about: "For GPUs: colour and alpha at a byte a texel" },
        BlockRow { bytes: 16, channels: 4, precision: U8, vulkan: &[145, 146], dxgi: &[98, 99], model: 134 },
}

impl Codec {
    /// Its name on the command line.
    pub fn name(self) -> &'static str {
        self.row().name
    }

    /// What it is for, in a line of help.
    #[doc(hidden)]
    pub fn about(self) -> &'static str {
        self.row().about
    }

    /// Every codec, with JPEG at `quality`.
    #[doc(hidden)]
    pub fn all(quality: u8) -> impl Iterator<Item = Self> {
        let blocks = Blocks::ALL.iter().copied().map(Self::Blocks);
        [Self::Jpeg { quality }, Self::Png].into_iter().chain(blocks)
    }

    /// Its number and its quality in an index.
    pub(super) fn code(self) -> [u8; 2] {
        [self.row().number, if let Self::Jpeg { quality } = self { quality } else { 0 }]
    }

    pub(super) fn of_code(code: [u8; 2]) -> Option<Self> {
        Self::all(code[1]).find(|codec| codec.code() == code)
    }
}

impl Blocks {
    /// The side of a block.
    pub const SIDE: u32 = 4;

    /// Bytes in a block.
    pub fn bytes(self) -> usize {
        self.row().bytes
    }

    /// Bytes in an image.
    pub fn length(self, size: Size) -> usize {
        let [across, down] = [size.width, size.height].map(|it| it.div_ceil(Self::SIDE) as usize);
        across * down * self.bytes()
    }

    /// The precision that it decodes to.
    pub fn precision(self) -> Precision {
        self.row().precision
    }

    /// Whether it holds alpha.
    pub fn has_alpha(self) -> bool {
        self.row().channels == 4
    }

    /// The least size of whole blocks that is as large as `size`. WebGPU and Direct3D take no other.
    #[doc(hidden)]
    pub fn aligned(size: Size) -> Size {
        let side = |side: u32| side.next_multiple_of(Self::SIDE);
        Size::new(side(size.width), side(size.height))
    }

    /// What to say when an image of `size` is stretched to the [aligned](Self::aligned) one.
    #[doc(hidden)]
    pub fn stretch_warning(size: Size) -> String {
        let reason = "WebGPU and Direct3D take BC only in sides that are multiples of 4";
        format!("{size} is stretched to {}, as {reason}", Self::aligned(size))
    }

    /// What images hold for which this format is asked, if it has one use only.
    #[doc(hidden)]
    pub fn implied_content(self) -> Option<Content> {
        match self {
            Self::Bc4 => Some(Content::Data),
            Self::Bc5 => Some(Content::Normal),
            Self::Bc1 | Self::Bc6h | Self::Bc7 => None,
        }
    }

    /// The format for the layer of `content`, when this one is asked for a whole store.
    #[doc(hidden)]
    pub fn suited_to(self, content: Content, has_high_range: bool) -> Result<Self> {
        match (self, content) {
            (_, Content::Normal) => Ok(Self::Bc5),
            (Self::Bc4, Content::Data) => Ok(self),
            (Self::Bc4 | Self::Bc5, _) => {
                let cause =
                    format!("bc4 and bc5 have too few channels for the layer `{}`", content.name());
                Err(Error::new(cause)
                    .with_help("with --codec bc7 or bc1, normals get bc5, and occlusion alone bc4"))
            }
            (Self::Bc6h, Content::Orm) => Ok(Self::Bc7),
            _ if has_high_range && content != Content::Orm => Ok(Self::Bc6h),
            (Self::Bc1 | Self::Bc6h | Self::Bc7, _) => Ok(self),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_numbers_on_disk_are_distinct_and_those_of_version_1() {
        let codes: Vec<_> = Codec::all(85).map(|codec| (codec.name(), codec.code()[0])).collect();
        let names = ["jpeg", "png", "bc1", "bc4", "bc5", "bc6h", "bc7"];
        assert_eq!(codes[..7], Vec::from_iter(names.into_iter().zip(0..)));
        assert!(Codec::all(85).all(|codec| Codec::of_code(codec.code()) == Some(codec)));
    }
}
