//! The JPEG back end that needs no C compiler.

use bakehouse_assets::Result;
use bakehouse_assets::image::Bitmap;
use libjpeg_turbo_rs::{PixelFormat, Subsampling};

use super::planes::Planes;
use super::{Chroma, cannot_encode};

#[derive(Debug)]
pub struct Encoder {
    quality: u8,
    subsampling: Subsampling,
}

impl Encoder {
    pub fn new(quality: u8, chroma: Chroma) -> Result<Self> {
        let subsampling = match chroma {
            Chroma::Half => Subsampling::S420,
            Chroma::Full => Subsampling::S444,
        };
        Ok(Self { quality, subsampling })
    }

    pub fn encode(&mut self, bitmap: &Bitmap, out: &mut Vec<u8>) -> Result<()> {
        let jpeg = libjpeg_turbo_rs::compress(
            &bitmap.data,
            bitmap.size.width as usize,
            bitmap.size.height as usize,
            if bitmap.has_alpha { PixelFormat::Rgba } else { PixelFormat::Rgb },
            self.quality,
            self.subsampling,
        );
        out.extend_from_slice(&jpeg.map_err(cannot_encode)?);
        Ok(())
    }

    pub fn encode_planes(&mut self, planes: &Planes, out: &mut Vec<u8>) -> Result<()> {
        let (width, height) = (planes.size().width as usize, planes.size().height as usize);
        let (luma, chroma) = planes.samples().split_at(width * height);
        let (blue, red) = chroma.split_at(chroma.len() / 2);
        let jpeg = libjpeg_turbo_rs::compress_raw(
            &[luma, blue, red],
            &[width, width / 2, width / 2],
            &[height, height / 2, height / 2],
            width,
            height,
            self.quality,
            self.subsampling,
        );
        out.extend_from_slice(&jpeg.map_err(cannot_encode)?);
        Ok(())
    }
}
