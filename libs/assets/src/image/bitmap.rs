//! Pixels as a display or a tile holds them.

use super::Size;

/// 8-bit sRGB pixels, with straight alpha or none, in rows from the top with no padding.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Bitmap {
    /// Pixels across and down.
    pub size: Size,
    /// Whether a pixel is RGBA, and not RGB.
    pub has_alpha: bool,
    /// `size.area()` × [`Self::channels`] bytes.
    pub data: Vec<u8>,
}

impl Bitmap {
    /// Bytes in a pixel: 3 or 4.
    pub fn channels(&self) -> usize {
        3 + usize::from(self.has_alpha)
    }

    /// Bytes in a row.
    pub fn stride(&self) -> usize {
        self.size.width as usize * self.channels()
    }

    /// The bytes of row `y`, which must exist.
    pub fn row(&self, y: u32) -> &[u8] {
        &self.data[y as usize * self.stride()..][..self.stride()]
    }

    /// The pixel at `x`, `y`, which must exist, as RGBA.
    pub fn pixel(&self, x: u32, y: u32) -> [u8; 4] {
        let pixel = &self.row(y)[x as usize * self.channels()..];
        [pixel[0], pixel[1], pixel[2], if self.has_alpha { pixel[3] } else { u8::MAX }]
    }

    /// Removes the alpha channel, whatever it holds.
    pub fn drop_alpha(&mut self) {
        if self.has_alpha {
            drop_fourth_samples(&mut self.data, 1);
            self.has_alpha = false;
        }
    }

    /// Whether every pixel is opaque.
    pub fn is_opaque(&self) -> bool {
        !self.has_alpha || self.data.chunks_exact(4).all(|pixel| pixel[3] == u8::MAX)
    }

    /// The pixels as RGBA, as a GPU takes them.
    pub fn into_rgba(self) -> Vec<u8> {
        if self.has_alpha {
            return self.data;
        }
        let (pixels, _) = self.data.as_chunks::<3>();
        pixels.iter().map(|&[r, g, b]| [r, g, b, u8::MAX]).collect::<Vec<_>>().into_flattened()
    }
}

/// Turns RGBA into RGB in place. Inlined, so that a constant sample size makes the copies plain moves.
#[inline(always)]
pub(super) fn drop_fourth_samples(data: &mut Vec<u8>, sample_bytes: usize) {
    let (before, after) = (4 * sample_bytes, 3 * sample_bytes);
    let count = data.len() / before;
    let mut first = 0;
    if sample_bytes == 1 {
        // Four pixels at a time, as tiles of an image with alpha nearly all come through here.
        first = count / 4 * 4;
        for index in (0..first).step_by(4) {
            let mut pixels = [0; 16];
            pixels.copy_from_slice(&data[4 * index..][..16]);
            let rgb = |at: usize| u128::from_le_bytes(pixels) >> (32 * at) & 0xff_ffff;
            let packed = rgb(0) | rgb(1) << 24 | rgb(2) << 48 | rgb(3) << 72;
            data[3 * index..][..12].copy_from_slice(&packed.to_le_bytes()[..12]);
        }
    }
    for index in first..count {
        data.copy_within(index * before..index * before + after, index * after);
    }
    data.truncate(count * after);
}
