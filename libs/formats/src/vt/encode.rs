//! From texels to the bytes of a tile.

use std::io::Write;

use bakehouse_assets::image::{
    self, Bitmap, Channels, Depth, Precision, Size, TexelFormat, Texels,
};
use bakehouse_imaging::bc;
use bakehouse_imaging::encode::{Chroma, JpegEncoder, finish_png, png_encoder};

use super::codec::{Blocks, Codec};
use super::residual;
use super::tile::TileId;
use crate::{Result, zstandard};

/// Zstandard's default.
const ZSTD_LEVEL: i32 = 3;
/// From this quality up, as in other JPEG writers, chroma is not subsampled.
const FULL_CHROMA_QUALITY: u8 = 90;

impl Blocks {
    /// The blocks of an image, in rows.
    #[doc(hidden)]
    pub fn encode(self, image: &Texels) -> Vec<u8> {
        match self {
            Self::Bc1 => bc::bc1(image),
            Self::Bc4 => bc::bc4(image),
            Self::Bc5 => bc::bc5(image),
            Self::Bc6h => bc::bc6h(image),
            Self::Bc7 => bc::bc7(image),
        }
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

    /// Appends the tile to `out`, and leaves it as it was.
    pub fn encode(&mut self, tile: &mut Texels, out: &mut Vec<u8>) -> Result<()> {
        let TexelFormat { precision, has_alpha, .. } = tile.format;
        match (self.codec_of(tile.format), precision) {
            (Codec::Blocks(blocks), _) => compress(&blocks.encode(tile), out),
            (_, Precision::F16) => {
                let format = TexelFormat { has_alpha: true, ..tile.format.narrowed() };
                let halves = tile.clone().into_format(format).data;
                compress(&halves, out)?;
                match tile.format == residual::FORMAT {
                    true => residual::append(tile, &halves, ZSTD_LEVEL, out),
                    false => Ok(()),
                }
            }
            (_, Precision::U16) => {
                let encoder = fast_png(out, tile.size, precision, has_alpha)?;
                finish_png(encoder, &png_order(tile.clone()))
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
    out.extend(zstandard::compress(bytes, ZSTD_LEVEL)?);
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
    let mut encoder = png_encoder(out, size, channels, depth)?;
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
