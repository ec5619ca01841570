//! Undoes a compression on the whole input, tile by tile.

use bakehouse_assets::image::Samples;
use bakehouse_imaging::plane::{Plane, Rect};
use bakehouse_imaging::sample::Sample;
use bakehouse_tool::Result;
use rayon::prelude::*;

use super::chroma::Guide;
use super::{Compression, Restored, deblocked};
use crate::source::{InputImage, Role, WHITE};

const TILE: usize = 512;

impl Compression {
    /// `source` as it may have been before. `check` may end the work with an error.
    pub fn restore(
        &self,
        source: &InputImage,
        check: &(dyn Fn() -> Result<()> + Sync),
    ) -> Result<Restored> {
        let mut restored = source.clone();
        match &mut restored.samples {
            Samples::U8(samples) => self.restore_into(samples, source, check)?,
            Samples::U16(samples) => self.restore_into(samples, source, check)?,
            // Blocks are not looked for in floats.
            Samples::F32(_) => {}
        }
        Ok(Restored { image: restored, compression: *self })
    }

    fn restore_into<T: Sample + Send>(
        &self,
        samples: &mut [T],
        source: &InputImage,
        check: &(dyn Fn() -> Result<()> + Sync),
    ) -> Result<()> {
        let (width, count) = (source.size.width as usize, source.channels.count());
        samples.par_chunks_mut(TILE * width * count).enumerate().try_for_each(|(band, samples)| {
            let height = samples.len() / (width * count);
            (0..width).step_by(TILE).try_for_each(|left| {
                let tile = Rect::new(left, band * TILE, TILE.min(width - left), height);
                for (channel, plane) in self.colours(source, &tile).iter().enumerate() {
                    for (y, row) in samples.chunks_mut(width * count).enumerate() {
                        let pixels = row[left * count..].chunks_exact_mut(count);
                        for (pixel, level) in pixels.zip(plane.row(y)) {
                            pixel[channel] = T::from_share((level / WHITE).clamp(0.0, 1.0));
                        }
                    }
                }
                check()
            })
        })
    }

    /// The restored colour channels within `tile`, in levels.
    pub(super) fn colours(&self, source: &InputImage, tile: &Rect) -> Vec<Plane> {
        // The filters read up to two blocks further.
        let rect = self.whole_blocks(tile, self.subsampling, 2);
        let luma = deblocked(&source.plane(0, &rect), &self.luma, [0, 0]);
        let roles = source.roles();
        let guide = roles.contains(&Role::Chroma).then(|| Guide::new(&luma, self.subsampling));
        let inside = tile.seen_from(rect.x.start, rect.y.start);
        let mut planes = vec![luma.cut(&inside)];
        for (index, role) in roles.iter().enumerate().take(source.channels.colours()).skip(1) {
            let decoded = source.plane(index, &rect);
            let plane = match (&guide, role) {
                (Some(guide), Role::Chroma) => guide.restored(&decoded, &self.chroma[index - 1]),
                _ => deblocked(&decoded, &self.luma, [0, 0]),
            };
            planes.push(plane.cut(&inside));
        }
        source.unmix(&mut planes);
        planes
    }
}
