//! From the input's kind of pixel to the output's, tile by tile and band by band.

use std::sync::atomic::{AtomicU64, Ordering};

use bakehouse_assets::image::{Depth, Samples, srgb};
use bakehouse_imaging::encode::{Description, OutputFormat};
use bakehouse_imaging::normals;
use bakehouse_imaging::plane::{Plane, Rect};
use bakehouse_imaging::sample::Sample;
use bakehouse_tool::Result;
use rayon::prelude::*;

use crate::enlarge::Enlarger;
use crate::options::Content;
use crate::source::{InputImage, WHITE};

/// The side of a tile in the output. Its planes stay in the cache, and its margins are small.
const TILE: usize = 32 * OutputFormat::BAND_ROWS;

/// Output pixels in a band, unless a row of tiles has more: enough tiles for many threads.
const BAND_AREA: usize = 64 * TILE * TILE;

/// The output's rows from the top. `progress` is told the pixels that are done.
pub fn bands<'a>(
    enlarger: &'a Enlarger,
    image: &'a Description,
    progress: &'a (dyn Fn(u64) -> Result<()> + Sync),
) -> impl Iterator<Item = Result<Samples>> + 'a {
    let (width, height) = (image.size.width as usize, image.size.height as usize);
    let rows = (BAND_AREA / width / TILE).max(1) * TILE;
    (0..height).step_by(rows).map(move |top| {
        let band = Band { enlarger, image, top, rows: rows.min(height - top), progress };
        match image.depth {
            Depth::U8 => band.render().map(Samples::U8),
            Depth::U16 => band.render().map(Samples::U16),
            Depth::F32 => band.render().map(Samples::F32),
        }
    })
}

struct Band<'a> {
    enlarger: &'a Enlarger<'a>,
    image: &'a Description,
    top: usize,
    rows: usize,
    progress: &'a (dyn Fn(u64) -> Result<()> + Sync),
}

impl Band<'_> {
    fn render<T: Sample + Default + Send>(&self) -> Result<Vec<T>> {
        let (width, count) = (self.image.size.width as usize, self.image.channels.count());
        let mut samples = vec![T::default(); width * self.rows * count];
        let across = width.div_ceil(TILE);
        // Each tile gets its own pieces of the band's rows.
        let mut tiles: Vec<Vec<&mut [T]>> = Vec::new();
        tiles.resize_with(across * self.rows.div_ceil(TILE), Vec::new);
        for (y, row) in samples.chunks_mut(width * count).enumerate() {
            for (tile, piece) in
                tiles[y / TILE * across..].iter_mut().zip(row.chunks_mut(TILE * count))
            {
                tile.push(piece);
            }
        }
        let done = AtomicU64::new((self.top * width) as u64);
        tiles.into_par_iter().with_max_len(1).enumerate().try_for_each(|(number, rows)| {
            let (x, y) = (number % across * TILE, self.top + number / across * TILE);
            let (width, height) = (rows[0].len() / count, rows.len());
            let planes = self.enlarger.channels(&Rect::new(x, y, width, height));
            store(planes, self.enlarger.source, self.image, rows);
            let area = (width * height) as u64;
            (self.progress)(done.fetch_add(area, Ordering::Relaxed) + area)
        })?;
        Ok(samples)
    }
}

/// Fills `rows` of `image` from the channels of `source`, given in levels.
pub fn store<T: Sample>(
    mut planes: Vec<Plane>,
    source: &InputImage,
    image: &Description,
    rows: Vec<&mut [T]>,
) {
    let alpha = source.channels.has_alpha().then(|| planes.pop()).flatten();
    let alpha = alpha.map(|plane| map(plane, |level| level / WHITE));
    let (was_float, is_float) = (source.depth() == Depth::F32, image.depth == Depth::F32);
    let to_share = |plane| match was_float {
        true => map(plane, |level| level / source.gain),
        false => map(plane, |level| (level / WHITE).clamp(0.0, 1.0)),
    };
    let mut colours: Vec<Plane> = planes.into_iter().map(to_share).collect();

    if let (Content::Normal, [x, y, z]) = (source.content, &mut colours[..]) {
        let signed = normals::is_signed(source.ranges.iter().map(|range| range.0 / source.gain));
        for ((x, y), z) in x.values.iter_mut().zip(&mut y.values).zip(&mut z.values) {
            let unit = normals::normalised([*x, *y, *z], signed);
            [*x, *y, *z] =
                if signed && !is_float { unit.map(|part| part * 0.5 + 0.5) } else { unit };
        }
    }
    let finish = |mut plane: Plane| {
        if source.content == Content::Color && was_float != is_float {
            plane = map(plane, if is_float { srgb::to_linear } else { srgb::from_linear });
        }
        match &alpha {
            Some(alpha) if image.premultiplied && !source.is_additive => {
                plane.zip(alpha, |value, alpha| value * alpha)
            }
            _ => plane,
        }
    };
    let colours: Vec<Plane> = colours.into_iter().map(finish).collect();

    // Grey is repeated for a format that has only RGB.
    let channels = colours.iter().cycle().take(image.channels.colours()).chain(&alpha);
    let count = image.channels.count();
    for (y, row) in rows.into_iter().enumerate() {
        for (channel, plane) in channels.clone().take(count).enumerate() {
            for (pixel, value) in row.chunks_exact_mut(count).zip(plane.row(y)) {
                pixel[channel] = T::from_share(*value);
            }
        }
    }
}

fn map(mut plane: Plane, change: impl Fn(f32) -> f32) -> Plane {
    plane.values.iter_mut().for_each(|value| *value = change(*value));
    plane
}
