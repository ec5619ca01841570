//! A measured set, read a few images at a time.

mod archive;
mod factored;
mod images;
pub mod light_list;
pub mod names;
pub mod shelf;
mod tiling;

use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicUsize, Ordering};

use bakehouse_assets::image::Size;
use bakehouse_assets::{Files, paths};
use bakehouse_formats::btf::{Encoding, View};
use bakehouse_tool::{Error, Result};
use rayon::prelude::*;

use self::tiling::Tiling;
use crate::kernel::{add_scaled, spread};
use crate::{Cosine, Crop, Options};

/// The most views, and the most lights of one view.
const MAX_DIRECTIONS: usize = 1024;
const MAX_TEXELS: u64 = 1 << 22;
const MAX_ONE_VIEW_TEXELS: u64 = 1 << 23;
/// The most pixels of the images that are worked on at once, however many threads there are.
const PIXELS_AT_ONCE: u64 = 1 << 26;
/// The images in which the seams of a tile are chosen.
const GUIDES: usize = 8;

/// Three channels of an image, each in rows from the top.
pub type Planes = [Vec<f32>; 3];

/// What a reader knows of a set before it reads the pixels.
struct Survey {
    views: Vec<View>,
    size: Size,
    /// Before any crop or reduction.
    decoded_size: Size,
    file_bytes: Option<u64>,
    is_hdr: bool,
    includes_cosine: bool,
    gain: f32,
    warnings: Vec<String>,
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
    /// After the crop, the reduction and the tiling.
    pub size: Size,
    /// Of the image files, if it has any.
    pub file_bytes: Option<u64>,
    pub encoding: Encoding,
    pub includes_cosine: bool,
    pub gain: f32,
    pub warnings: Vec<String>,
    /// How many images are worked on at once.
    pub at_once: usize,
    reader: Box<dyn Reader + 'a>,
    /// With the width of the images before it.
    tiling: Option<(Tiling, usize)>,
}

impl<'a> ImageSet<'a> {
    /// A folder or a `.lp` file is read through `files`. A zip or a `.btf` file is read in parts, from the disk.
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
        let Survey {
            views, size, decoded_size, file_bytes, includes_cosine, gain, warnings, ..
        } = survey;
        let includes_cosine = options.cosine.map_or(includes_cosine, |c| c == Cosine::Included);
        let at_once = (PIXELS_AT_ONCE / (size.area() + decoded_size.area()).max(1)).max(1) as usize;
        let set = Self {
            file_bytes,
            at_once,
            tiling: None,
            path: path.to_owned(),
            views,
            size,
            encoding,
            includes_cosine,
            gain,
            warnings,
            reader,
        };
        if options.tile { set.tiled() } else { Ok(set) }
    }

    fn tiled(self) -> Result<Self> {
        let theta = |&view: &usize| self.views[view].angles.theta;
        let view = (0..self.views.len()).min_by(|a, b| theta(a).total_cmp(&theta(b))).unwrap_or(0);
        let lights: Vec<usize> = spread(self.views[view].lights.len(), GUIDES).collect();
        let mut guide = vec![0.0; self.texels()];
        for green in self.map(view, &lights, |_, [_, green, _]| green)? {
            add_scaled(&mut guide, 1.0, &green);
        }
        let tiling = Tiling::new(&guide, self.size, self.encoding.is_hdr());
        Ok(Self { size: tiling.size(), tiling: Some((tiling, self.size.width as usize)), ..self })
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
            let tiled = |planes| match &self.tiling {
                Some((tiling, width)) => tiling.apply(planes, *width),
                None => planes,
            };
            Ok(images.map(|(&light, planes)| digest(light, tiled(planes))).collect())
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
        let mut results = Vec::new();
        for lights in lights.chunks(self.at_once) {
            let batches =
                lights.par_chunks(self.reader.batch()).enumerate().filter_map(unless_moot);
            for batch in batches.collect::<Vec<_>>() {
                results.extend(batch?);
            }
        }
        Ok(results)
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
    Ok(crop)
}

pub fn check_texels(texels: u64, views: usize) -> Result<()> {
    let most = if views == 1 { MAX_ONE_VIEW_TEXELS } else { MAX_TEXELS };
    if texels > most {
        return Err(Error::new(format!("{texels} texels are past the limit of {most}"))
            .with_help("choose a part with --crop, or make images smaller with --reduce"));
    }
    Ok(())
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
