//! The pixels of a zip or a folder of images.

use std::f32::consts::FRAC_1_PI;
use std::path::Path;

use bakehouse_assets::Files;
use bakehouse_assets::image::{Depth, Image, Samples, Size};
use bakehouse_formats::btf::Encoding;
use bakehouse_tool::{Error, Result};

use super::shelf::{Arrangement, Shelf};
use super::{MAX_ONE_VIEW_TEXELS, Planes, Reader, Survey, check_texels, region, sanitized};
use crate::kernel::{add_scaled, wide};
use crate::{Crop, Options};

struct Images<'a> {
    shelf: Shelf<'a>,
    /// For each view and light, the number of a file.
    files: Vec<Vec<usize>>,
    /// What the first image is, and so all have to be.
    size: Size,
    encoding: Encoding,
    crop: Crop,
    /// The pixels along a side of a texel.
    reduction: u32,
}

pub fn open<'a>(
    path: &Path,
    options: &Options,
    disk: &'a dyn Files,
) -> Result<(Survey, Box<dyn Reader + 'a>)> {
    let (shelf, Arrangement { views, files, mut warnings, is_listed }) =
        Shelf::open(path, options.allow_missing, disk)?;
    let part = |size: Size| -> Result<(Crop, u32)> {
        let crop = region(size, options)?;
        // A camera's photos are larger than a texture can be, and there is nothing wrong with them.
        let fits = |&by: &u32| !is_listed || reduced(crop.size, by).area() <= MAX_ONE_VIEW_TEXELS;
        let reduction = options.reduce.or_else(|| (1..).find(fits)).unwrap_or(1);
        check_texels(reduced(crop.size, reduction).area(), views.len())?;
        Ok((crop, reduction))
    };
    let first = shelf
        .decode(files[0][0], |size| part(size).map(drop).map_err(|error| error.in_file(path)))?;
    let (size, is_hdr) = (first.size, first.depth() == Depth::F32);
    let (crop, reduction) = part(size)?;
    let kept = reduced(crop.size, reduction);
    if reduction > 1 && options.reduce.is_none() {
        warnings.push(format!(
            "the photos are reduced from {} to {kept}, to stay within {MAX_ONE_VIEW_TEXELS} texels; `crop` takes a part at full size",
            crop.size
        ));
    }
    let encoding =
        if is_hdr { Encoding::LogLuv } else { options.transfer.unwrap_or(Encoding::Srgb) };
    let survey = Survey {
        views,
        size: kept,
        decoded_size: size,
        file_bytes: Some(files.iter().flatten().map(|&file| shelf.length(file)).sum()),
        is_hdr,
        includes_cosine: true,
        gain: FRAC_1_PI,
        warnings,
    };
    Ok((survey, Box::new(Images { shelf, files, size, encoding, crop, reduction })))
}

/// Pixels that do not fill a texel are left over.
fn reduced(size: Size, by: u32) -> Size {
    Size::new((size.width / by).max(1), (size.height / by).max(1))
}

impl Images<'_> {
    fn planes(&self, file: usize) -> Result<Planes> {
        let first = &self.shelf.names[self.files[0][0]];
        let image = self.shelf.decode(file, |size| {
            let cause =
                || format!("mixed sizes: this image is {size}, and `{first}` is {}", self.size);
            if size == self.size { Ok(()) } else { Err(Error::new(cause())) }
        })?;
        let fault = if (image.depth() == Depth::F32) != self.encoding.is_hdr() {
            format!("mixed kinds: only one of this image and `{first}` is floating-point")
        } else if image.channels.colours() > 3 {
            "a CMYK image is no measurement".to_owned()
        } else {
            return Ok(match &image.samples {
                Samples::U8(samples) => {
                    self.cut(&image, samples, |it| f32::from(it) * (1.0 / 255.0))
                }
                Samples::U16(samples) => {
                    self.cut(&image, samples, |it| f32::from(it) * (1.0 / 65535.0))
                }
                Samples::F32(samples) => self.cut(&image, samples, sanitized),
            });
        };
        Err(Error::new(fault).in_file(self.shelf.path(file)))
    }

    fn cut<T: Copy>(&self, image: &Image, samples: &[T], value: impl Fn(T) -> f32) -> Planes {
        let (Crop { x, y, size }, channels) = (self.crop, image.channels);
        let (stride, width) = (channels.count(), size.width as usize);
        [0, 1, 2].map(|channel| {
            let channel = channel.min(channels.colours() - 1);
            let append = |row: u32, values: &mut Vec<f32>| {
                let first = (y + row) as usize * self.size.width as usize + x as usize;
                let pixels = samples[first * stride..][..width * stride].chunks_exact(stride);
                values.extend(pixels.map(|pixel| value(pixel[channel])));
            };
            if self.reduction > 1 {
                return self.means(&append);
            }
            let mut plane = Vec::with_capacity(size.area() as usize);
            (0..size.height).for_each(|row| append(row, &mut plane));
            plane
        })
    }

    /// The mean light of each texel's pixels. `append` gives a row of the crop.
    fn means(&self, append: &dyn Fn(u32, &mut Vec<f32>)) -> Vec<f32> {
        let (from, to) = (self.crop.size, reduced(self.crop.size, self.reduction));
        let (across, down) = (self.reduction.min(from.width), self.reduction.min(from.height));
        wide(
            #[inline(always)]
            || {
                let (mut plane, mut row) = (Vec::with_capacity(to.area() as usize), Vec::new());
                for y in 0..to.height {
                    let mut sums = vec![0.0; from.width as usize];
                    for y in y * down..(y + 1) * down {
                        row.clear();
                        append(y, &mut row);
                        self.encoding.linearize(&mut row);
                        add_scaled(&mut sums, 1.0 / (across * down) as f32, &row);
                    }
                    plane.extend(
                        sums.chunks_exact(across as usize).map(|it| it.iter().sum::<f32>()),
                    );
                }
                self.encoding.delinearize(&mut plane);
                plane
            },
        )
    }
}

impl Reader for Images<'_> {
    fn batch(&self) -> usize {
        1
    }

    fn read(&self, view: usize, lights: &[usize]) -> Result<Vec<Planes>> {
        lights.iter().map(|&light| self.planes(self.files[view][light])).collect()
    }
}
