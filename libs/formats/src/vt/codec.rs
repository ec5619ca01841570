//! Tiles as bytes, and back.

use std::io::Write;

use bakehouse_assets::image::{self, Channels, Chroma, Depth, JpegEncoder};

use super::{Bitmap, Blocks, Content, Layer, Precision, Size, TexelFormat, Texels, TileId};
use crate::{Error, Result};

const ZSTD_MAGIC: &[u8] = b"\x28\xb5\x2f\xfd";
/// Zstandard's default.
const ZSTD_LEVEL: i32 = 3;
/// From this quality up, as in other JPEG writers, chroma is not subsampled.
const FULL_CHROMA_QUALITY: u8 = 90;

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

impl Codec {
    /// Its name on the command line.
    pub fn name(self) -> &'static str {
        match self {
            Self::Jpeg { .. } => "jpeg",
            Self::Png => "png",
            Self::Blocks(blocks) => blocks.name(),
        }
    }

    /// Its number and its quality in an index.
    pub(super) fn code(self) -> [u8; 2] {
        match self {
            Self::Jpeg { quality } => [0, quality],
            Self::Png => [1, 0],
            Self::Blocks(blocks) => [2 + blocks as u8, 0],
        }
    }

    pub(super) fn of_code(code: [u8; 2]) -> Option<Self> {
        let blocks = Blocks::ALL.map(Self::Blocks);
        [Self::Jpeg { quality: code[1] }, Self::Png]
            .into_iter()
            .chain(blocks)
            .find(|it| it.code() == code)
    }
}

/// Encodes one tile after another.
pub struct TileEncoder {
    codec: Codec,
    jpeg: Option<JpegEncoder>,
}

impl TileEncoder {
    /// Fails if the JPEG library cannot start.
    pub fn new(codec: Codec) -> Result<Self> {
        let jpeg = match codec {
            Codec::Jpeg { quality } => {
                let chroma =
                    if quality >= FULL_CHROMA_QUALITY { Chroma::Full } else { Chroma::Half };
                Some(JpegEncoder::new(quality, chroma)?)
            }
            _ => None,
        };
        Ok(Self { codec, jpeg })
    }

    fn codec_of(&self, TexelFormat { precision, has_alpha, .. }: TexelFormat) -> Codec {
        match self.codec {
            Codec::Jpeg { .. } if has_alpha || precision != Precision::U8 => Codec::Png,
            codec => codec,
        }
    }

    /// The id of the tile that [`Self::encode`] makes of these texels.
    pub fn id(&self, tile: &Texels) -> TileId {
        let [codec, quality] = self.codec_of(tile.format).code();
        let TexelFormat { content, precision, .. } = tile.format;
        let settings = u32::from_le_bytes([codec, quality, content as u8, precision as u8]);
        TileId::of(&tile.data, settings.into())
    }

    /// Appends the tile to `out`, and leaves it as it was. For blocks, its sides must be multiples of 4.
    pub fn encode(&mut self, tile: &mut Texels, out: &mut Vec<u8>) -> Result<()> {
        let TexelFormat { precision, has_alpha, .. } = tile.format;
        match (self.codec_of(tile.format), precision) {
            (Codec::Blocks(blocks), _) => compress(&blocks.encode(tile)?, out),
            (_, Precision::F16) => compress(&tile.clone().converted(precision, true).data, out),
            (_, Precision::U16) => {
                let encoder = fast_png(out, tile.size, precision, has_alpha)?;
                image::finish_png(encoder, &png_order(tile.clone()))
            }
            (codec, Precision::U8) => {
                let bitmap =
                    Bitmap { size: tile.size, has_alpha, data: std::mem::take(&mut tile.data) };
                let result = match &mut self.jpeg {
                    Some(jpeg) if codec != Codec::Png => jpeg.encode(&bitmap, out),
                    _ => image::encode_png(&bitmap, out),
                };
                tile.data = bitmap.data;
                result
            }
        }
    }
}

fn compress(bytes: &[u8], out: &mut Vec<u8>) -> Result<()> {
    out.extend(zstd::bulk::compress(bytes, ZSTD_LEVEL).map_err(Error::new)?);
    Ok(())
}

/// An encoder for texels of 8 or 16 bits, which favours speed over size.
pub(super) fn fast_png<W: Write>(
    out: W,
    size: Size,
    precision: Precision,
    has_alpha: bool,
) -> Result<png::Encoder<'static, W>> {
    let channels = if has_alpha { Channels::Rgba } else { Channels::Rgb };
    let depth = if precision == Precision::U8 { Depth::U8 } else { Depth::U16 };
    let mut encoder = image::png_encoder(out, size, channels, depth)?;
    encoder.set_compression(png::Compression::Fast);
    Ok(encoder)
}

/// PNG's 16-bit samples are big-endian.
pub(super) fn png_order(mut texels: Texels) -> Vec<u8> {
    if texels.format.precision == Precision::U16 {
        texels.data.as_chunks_mut::<2>().0.iter_mut().for_each(|sample| sample.reverse());
    }
    texels.data
}

/// What a tile holds once zstd is undone.
pub(super) enum Unpacked<'a> {
    File(&'a [u8]),
    Halves(Vec<u8>),
    Blocks(Blocks, Vec<u8>),
}

impl<'a> Unpacked<'a> {
    /// Fails unless the bytes are a tile of `size`.
    pub fn new(bytes: &'a [u8], layer: &Layer, size: Size) -> Result<Self> {
        let inflate = |length: usize| match zstd::bulk::decompress(bytes, length) {
            Ok(data) if data.len() == length => Ok(data),
            _ => Err(Error::new(format!("it does not unpack to {length} bytes"))),
        };
        match layer.codec {
            Codec::Blocks(blocks) => Ok(Self::Blocks(blocks, inflate(blocks.length(size))?)),
            _ if bytes.starts_with(ZSTD_MAGIC) => {
                Ok(Self::Halves(inflate(8 * size.area() as usize)?))
            }
            _ => match image::size(bytes)? {
                found if found == size => Ok(Self::File(bytes)),
                found => Err(Error::new(format!("it is {found}, not {size}"))),
            },
        }
    }

    pub fn decode(self, content: Content, size: Size) -> Result<Texels> {
        let mut texels = match self {
            Self::File(bytes) => return Texels::decode(bytes, content, Vec::new()),
            Self::Blocks(blocks, data) => blocks.decode(&data, content, size),
            Self::Halves(data) => {
                let format = TexelFormat { content, precision: Precision::F16, has_alpha: true };
                Texels { size, format, data }
            }
        };
        texels.drop_opaque_alpha();
        Ok(texels)
    }
}
