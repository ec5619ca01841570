//! The parts of photos that the artist has painted out.

use std::collections::BTreeSet;
use std::path::Path;

use bakehouse_assets::Files;
use bakehouse_assets::image::{self, Bitmap, Image, Size};
use bakehouse_assets::{cameras, paths};
use bakehouse_imaging::Mask;
use bakehouse_tool::{Context, Error, Result, ordered};
use glam::Vec2;

use crate::folder::Folder;
use crate::photos::Shot;
use crate::{PIXEL_BUDGET, named};

/// What follows a photo's name in that of its mask, as the usual programs have it.
const SUFFIXES: [&str; 4] = ["", "_mask", ".mask", "-mask"];
/// Cells along the longer side of a cover.
const CELLS: u32 = 1024;
/// How far the shape of a mask may be from its photo's.
const ASPECT_TOLERANCE: f32 = 0.02;

/// The cells of a photo that hold any pixel which is not to be used.
pub struct Cover {
    cells: Mask,
    /// Cells in a pixel of the photo.
    scale: Vec2,
}

impl Cover {
    /// From a picture of the whole frame of a photo of `size`. `None` if no pixel `is_out`.
    pub fn new(picture: &Bitmap, size: Size, is_out: impl Fn(&[u8]) -> bool) -> Option<Self> {
        let Size { width, height } = picture.size;
        let side = width.max(height).div_ceil(CELLS);
        let mut cells = Mask::black(Size::new(width.div_ceil(side), height.div_ceil(side)));
        for y in 0..height {
            for (x, cell) in (0..).zip(picture.row(y).chunks(side as usize * picture.channels())) {
                if cell.chunks_exact(picture.channels()).any(&is_out) {
                    cells.paint(y / side, x, x);
                }
            }
        }
        let scale = picture.size.as_vec2() / size.as_vec2() / side as f32;
        (cells.count_white() > 0).then_some(Self { cells, scale })
    }

    /// Whether a bilinear sample in the box around `pixels` can reach a covered cell.
    pub fn touches(&self, pixels: &[Vec2]) -> bool {
        let last = self.cells.size().as_uvec2() - 1;
        let cell = |pixel: Vec2| (pixel * self.scale).as_uvec2().min(last);
        let low = cell(pixels.iter().copied().fold(Vec2::INFINITY, Vec2::min) - 1.0);
        let high = cell(pixels.iter().copied().fold(Vec2::NEG_INFINITY, Vec2::max) + 1.0);
        (low.y..=high.y).any(|y| self.cells.run_end(y, low.x, false) <= high.x)
    }
}

/// Gives each photo the mask that `folder` has for it.
pub fn apply(shots: &mut [Shot], folder: &Path, context: &Context) -> Result<()> {
    let files = Folder::list(folder, context)?;
    let find =
        |(index, shot): (usize, &Shot)| Some((index, files.find(&shot.working_copy, &SUFFIXES)?));
    let masked = Vec::from_iter(shots.iter().enumerate().filter_map(find));
    let unused = &BTreeSet::from_iter(files.paths()) - &masked.iter().map(|it| it.1).collect();
    if !unused.is_empty() {
        let names = named(unused.iter().map(|path| paths::portable(path, folder)));
        context.warn(format!("these masks are named for no photo, and are not used: {names}"));
    }
    let mut covers = Vec::new();
    ordered::for_each(
        &masked,
        PIXEL_BUDGET,
        |&(index, _)| shots[index].view.size().area(),
        |&(index, path)| read(path, &shots[index], context).map_err(|error| error.in_file(path)),
        |&(index, path), (cover, warnings)| {
            warnings.iter().for_each(|warning| context.warn_about(path, warning));
            covers.push((index, cover));
            context.check_cancelled()
        },
    )?;
    covers.into_iter().for_each(|(index, cover)| shots[index].cover = cover);
    Ok(())
}

fn read(path: &Path, shot: &Shot, context: &Context) -> Result<(Option<Cover>, Vec<String>)> {
    let mut mask = image::decode(&image::read(path, context)?)?;
    let (size, warnings) = (shot.view.size(), std::mem::take(&mut mask.warnings));
    let aspect = |size: Size| size.width as f32 / size.height as f32;
    let fits = |mask: &Image| (aspect(mask.size) / aspect(size) - 1.0).abs() <= ASPECT_TOLERANCE;
    let mask_size = mask.size;
    if !fits(&mask) {
        // It was painted on the photo as an editor shows it, so it is turned back.
        mask.orientation = match cameras::orientation(&shot.original, context)? {
            6 => 8,
            8 => 6,
            own_inverse => own_inverse,
        };
        mask = mask.into_upright();
    }
    if !fits(&mask) {
        let cause =
            format!("the mask is {mask_size}, which is not the shape of {}, {size}", shot.name);
        return Err(
            Error::new(cause).with_help("save it at the photo's size, or any of that shape")
        );
    }
    let picture = mask.into_srgb()?;
    let is_dark = |pixel: &[u8]| pixel[..3].iter().all(|&value| value < 128);
    let cover = match picture.has_alpha {
        true => Cover::new(&picture, size, is_clear),
        false => Cover::new(&picture, size, is_dark),
    };
    Ok((cover, warnings))
}

/// For a pixel with alpha.
pub fn is_clear(pixel: &[u8]) -> bool {
    pixel[3] < 128
}
