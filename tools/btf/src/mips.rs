//! Smaller copies of an image's plane: means over areas, in linear light.

use bakehouse_assets::image::Size;
use bakehouse_formats::btf::Encoding;

use crate::kernel::{add_scaled, wide};

/// The levels of these `sizes`, one after another, in the plane's own curve.
pub fn chain(plane: &[f32], mut size: Size, sizes: &[Size], encoding: Encoding) -> Vec<f32> {
    wide(
        #[inline(always)]
        || {
            let (mut level, mut all) = (plane.to_vec(), Vec::with_capacity(plane.len() / 2));
            encoding.linearize(&mut level);
            for &next in sizes {
                (level, size) = (shrunk(&level, size, next), next);
                all.extend(&level);
            }
            encoding.delinearize(&mut all);
            all
        },
    )
}

#[inline(always)]
fn shrunk(plane: &[f32], from: Size, to: Size) -> Vec<f32> {
    let (mut result, width) = (Vec::with_capacity(to.area() as usize), from.width as usize);
    let mut row = vec![0.0; width];
    for y in 0..to.height {
        row.fill(0.0);
        for (at, share) in footprint(y, from.height, to.height) {
            add_scaled(&mut row, share, &plane[at * width..][..width]);
        }
        if from.width == 2 * to.width {
            result.extend(row.as_chunks().0.iter().map(|[left, right]| 0.5 * (left + right)));
        } else {
            let mean = |x| {
                footprint(x, from.width, to.width).map(|(at, share)| share * row[at]).sum::<f32>()
            };
            result.extend((0..to.width).map(mean));
        }
    }
    result
}

/// The texels of a side of `from` that one of a side of `to` covers, and the share of each.
#[inline(always)]
fn footprint(texel: u32, from: u32, to: u32) -> impl Iterator<Item = (usize, f32)> {
    let [texel, from, to] = [texel, from, to].map(u64::from);
    let (start, end) = (texel * from, (texel + 1) * from);
    (start / to..end.div_ceil(to)).map(move |at| {
        (at as usize, (end.min((at + 1) * to) - start.max(at * to)) as f32 / from as f32)
    })
}
