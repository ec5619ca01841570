//! The JPEG back end that calls libjpeg-turbo itself.

use bakehouse_assets::Result;
use bakehouse_assets::image::{Bitmap, Size};
use turbojpeg::{Compressor, Image, PixelFormat, Subsamp, YuvImage};

use super::planes::Planes;
use super::{Chroma, cannot_encode};

#[derive(Debug)]
pub(super) struct Encoder {
    compressor: Compressor,
    subsamp: Subsamp,
    /// Room for the worst case, kept so that it is not zeroed for every tile.
    scratch: Vec<u8>,
}

impl Encoder {
    pub fn new(quality: u8, chroma: Chroma) -> Result<Self> {
        let subsamp = match chroma {
            Chroma::Half => Subsamp::Sub2x2,
            Chroma::Full => Subsamp::None,
        };
        let mut compressor = Compressor::new().map_err(cannot_encode)?;
        compressor.set_quality(quality.into()).map_err(cannot_encode)?;
        compressor.set_subsamp(subsamp).map_err(cannot_encode)?;
        Ok(Self { compressor, subsamp, scratch: Vec::new() })
    }

    pub fn encode(&mut self, bitmap: &Bitmap, out: &mut Vec<u8>) -> Result<()> {
        let format = if bitmap.has_alpha { PixelFormat::RGBA } else { PixelFormat::RGB };
        let (width, height) = (bitmap.size.width as usize, bitmap.size.height as usize);
        let image =
            Image { pixels: &bitmap.data[..], width, pitch: bitmap.stride(), height, format };
        self.make_room(bitmap.size)?;
        let length = self.compressor.compress_to_slice(image, &mut self.scratch);
        out.extend_from_slice(&self.scratch[..length.map_err(cannot_encode)?]);
        Ok(())
    }

    pub fn encode_planes(&mut self, planes: &Planes, out: &mut Vec<u8>) -> Result<()> {
        let (width, height) = (planes.size().width as usize, planes.size().height as usize);
        let image =
            YuvImage { pixels: planes.samples(), width, align: 1, height, subsamp: self.subsamp };
        self.make_room(planes.size())?;
        let length = self.compressor.compress_yuv_to_slice(image, &mut self.scratch);
        out.extend_from_slice(&self.scratch[..length.map_err(cannot_encode)?]);
        Ok(())
    }

    fn make_room(&mut self, Size { width, height }: Size) -> Result<()> {
        let room = turbojpeg::compressed_buf_len(width as usize, height as usize, self.subsamp)
            .map_err(cannot_encode)?;
        if self.scratch.len() < room {
            self.scratch = vec![0; room];
        }
        Ok(())
    }
}
