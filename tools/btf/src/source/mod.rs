//! A measured set, read a few images at a time.

mod archive;
mod factored;
mod images;
pub mod names;

use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicUsize, Ordering};

use bakehouse_assets::image::Size;
use bakehouse_assets::{Files, paths};
use bakehouse_formats::btf::{Encoding, View};
use bakehouse_tool::{Error, Result};
use rayon::prelude::*;

use crate::{Cosine, Crop, Options};

/// The most views, and the most lights of one view.
const MAX_DIRECTIONS: usize = 1024;
pub const MAX_TEXELS: u64 = 1 << 22;

/// Three channels of an image, each in rows from the top.
pub type Planes = [Vec<f32>; 3];

/// What a reader knows of a set before it reads the pixels.
struct Survey {
    views: Vec<View>,
    size: Size,
    is_hdr: bool,
    includes_cosine: bool,
    gain: f32,
    warning: Option<String>,
}

trait Reader: Sync {
    /// How many images it pays to read at once.
    fn batch(&self) -> usize;

    /// Red, green and blue: finite, not negative, and at most 1 unless the set is HDR.
    fn read(&self, view: usize, lights: &[usize]) -> Result<Vec<Planes>>;
}

pub struct ImageSet<'a> {
    pub path: PathBuf,
    pub views: Vec<View>,
    /// After the crop.
    pub size: Size,
    pub encoding: Encoding,
    pub includes_cosine: bool,
    pub gain: f32,
    pub warning: Option<String>,
    reader: Box<dyn Reader + 'a>,
}

impl<'a> ImageSet<'a> {
    /// A folder is read through `files`. A zip or a `.btf` file is read in parts, from the disk.
    pub fn open(path: &Path, options: &Options, files: &'a dyn Files) -> Result<Self> {
        let (survey, reader) = if !path.is_dir() && paths::extension(path) == "btf" {
            factored::open(path, options)
        } else {
            images::open(path, options, files)
        }
        .map_err(|error| error.in_file(path))?;
        let encoding = match (survey.is_hdr, options.transfer) {
            (false, transfer) => transfer.unwrap_or(Encoding::Srgb),
            (true, None | Some(Encoding::Gamma(1.0))) => Encoding::LogLuv,
            (true, Some(_)) => {
                let cause =
                    "the values are floating-point and so linear: `transfer` does not apply";
                return Err(Error::new(cause).in_file(path));
            }
        };
        let Survey { views, size, includes_cosine, gain, warning, .. } = survey;
        let includes_cosine = options.cosine.map_or(includes_cosine, |c| c == Cosine::Included);
        Ok(Self {
            path: path.to_owned(),
            views,
            size,
            encoding,
            includes_cosine,
            gain,
            warning,
            reader,
        })
    }

    pub fn texels(&self) -> usize {
        self.size.area() as usize
    }

    /// Reads some images of a view in parallel, and keeps only what `digest` makes of each.
    pub fn map<T: Send>(
        &self,
        view: usize,
        lights: &[usize],
        digest: impl Fn(usize, Planes) -> T + Sync,
    ) -> Result<Vec<T>> {
        let batch = |lights: &[usize]| -> Result<Vec<T>> {
            let images = lights.iter().zip(self.reader.read(view, lights)?);
            Ok(images.map(|(&light, planes)| digest(light, planes)).collect())
        };
        // The first fault is reported and not the fastest, so only what follows one is skipped.
        let first_fault = AtomicUsize::new(usize::MAX);
        let unless_moot = |(number, lights)| {
            (number < first_fault.load(Ordering::Relaxed)).then(|| {
                batch(lights).inspect_err(|_| {
                    first_fault.fetch_min(number, Ordering::Relaxed);
                })
            })
        };
        let batches: Vec<_> =
            lights.par_chunks(self.reader.batch()).enumerate().filter_map(unless_moot).collect();
        Ok(batches.into_iter().collect::<Result<Vec<_>>>()?.into_iter().flatten().collect())
    }

    pub fn all_lights(&self, view: usize) -> Vec<usize> {
        (0..self.views[view].lights.len()).collect()
    }

    /// About one in `every` of a view's lights. The next view gets others.
    pub fn some_lights(&self, view: usize, every: usize) -> Vec<usize> {
        let count = self.views[view].lights.len();
        (view * 7 % every.min(count)..count).step_by(every).collect()
    }
}

/// The part of images of `size` that is packed.
fn region(size: Size, options: &Options) -> Result<Crop> {
    let crop = options.crop.unwrap_or(Crop { x: 0, y: 0, size });
    if crop.x + crop.size.width > size.width || crop.y + crop.size.height > size.height {
        return Err(Error::new(format!("the crop reaches outside the images, which are {size}")));
    }
    if crop.size.area() > MAX_TEXELS {
        return Err(too_many_texels(crop.size.area()));
    }
    Ok(crop)
}

pub fn too_many_texels(texels: u64) -> Error {
    Error::new(format!("{texels} texels are past the limit of {MAX_TEXELS}"))
        .with_help("choose a part with --crop")
}

impl Crop {
    /// The numbers of its pixels in an image that is `width` across.
    fn pixels(self, width: u32) -> impl Iterator<Item = usize> {
        (self.y..self.y + self.size.height).flat_map(move |y| {
            let first = y as usize * width as usize + self.x as usize;
            first..first + self.size.width as usize
        })
    }
}

/// Sensors give values below 0, and files may hold anything.
fn sanitized(value: f32) -> f32 {
    if value > 0.0 { value.min(1e9) } else { 0.0 }
}
