//! The picture of `--compare`: crops of the result, each to the right of the same crop by bicubic.

use bakehouse_assets::image::{Bitmap, Depth, Image, Samples, Size};
use bakehouse_imaging::encode::Description;
use bakehouse_imaging::plane::Rect;
use bakehouse_imaging::resample::Filter;
use bakehouse_tool::Result;
use rayon::prelude::*;

use crate::enlarge::Enlarger;
use crate::output;

const SIDE: usize = 320;
const CROPS: usize = 3;
const GAP: usize = 6;
const MAX_PLACES: usize = 8;
const BACKGROUND: u8 = 32;

/// `icc` is the input's profile.
pub fn picture(enlarger: &Enlarger, icc: Option<&[u8]>) -> Result<Bitmap> {
    let bicubic = Enlarger { restored: None, doubler: None, filter: Filter::BICUBIC, ..*enlarger };
    let crops = busiest(&bicubic);
    let (width, height) = (crops[0].x.len(), crops[0].y.len());
    let size = Size::new((2 * width + 3 * GAP) as u32, (crops.len() * (height + GAP) + GAP) as u32);
    let data = vec![BACKGROUND; size.area() as usize * 3];
    let mut sheet = Bitmap { size, has_alpha: false, data };
    let stride = sheet.stride();
    for (row, rect) in crops.iter().enumerate() {
        for (column, enlarger) in [&bicubic, enlarger].into_iter().enumerate() {
            let crop = display(enlarger, rect, icc)?;
            let (left, top) = (GAP + column * (width + GAP), GAP + row * (height + GAP));
            for (y, x) in (0..height).flat_map(|y| (0..width).map(move |x| (y, x))) {
                let [red, green, blue, alpha] = crop.pixel(x as u32, y as u32).map(u32::from);
                let check = if (x / 8 + y / 8) % 2 == 0 { 110 } else { 150 };
                let over =
                    [red, green, blue].map(|v| ((v * alpha + check * (255 - alpha)) / 255) as u8);
                sheet.data[(top + y) * stride + (left + x) * 3..][..3].copy_from_slice(&over);
            }
        }
    }
    Ok(sheet)
}

/// Crops that do not overlap, with the most detail first.
fn busiest(bicubic: &Enlarger) -> Vec<Rect> {
    let (width, height) = (bicubic.size.width as usize, bicubic.size.height as usize);
    let starts = |length: usize| {
        let count = (length / SIDE).clamp(1, MAX_PLACES);
        (0..count).map(move |index| (2 * index + 1) * length / (2 * count) - length.min(SIDE) / 2)
    };
    let rect = |x, y| Rect::new(x, y, width.min(SIDE), height.min(SIDE));
    let places: Vec<Rect> =
        starts(height).flat_map(|y| starts(width).map(move |x| rect(x, y))).collect();
    let detail =
        |rect: &Rect| bicubic.channels(rect).iter().map(|plane| plane.detail()).sum::<f32>();
    let mut places: Vec<_> = places.into_par_iter().map(|rect| (detail(&rect), rect)).collect();
    places.sort_by(|a, b| b.0.total_cmp(&a.0));
    places.into_iter().take(CROPS).map(|(_, rect)| rect).collect()
}

fn display(enlarger: &Enlarger, rect: &Rect, icc: Option<&[u8]>) -> Result<Bitmap> {
    let (source, size) = (enlarger.source, Size::new(rect.x.len() as u32, rect.y.len() as u32));
    let channels = source.channels;
    let bytes = Description { size, channels, depth: Depth::U8, premultiplied: false, icc: None };
    let mut samples = vec![0u8; size.area() as usize * channels.count()];
    let rows = samples.chunks_mut(rect.x.len() * channels.count()).collect();
    output::store(enlarger.channels(rect), source, &bytes, rows);
    let mut image = Image::new(size, channels, Samples::U8(samples));
    image.icc = icc.filter(|_| source.depth() != Depth::F32).map(<[u8]>::to_vec);
    image.into_srgb()
}
