//! A zip or a folder of images that are named by their angles.

use std::f32::consts::FRAC_1_PI;
use std::path::{Path, PathBuf};

use bakehouse_assets::image::{self, Depth, Image, Samples, Size};
use bakehouse_assets::{Files, paths};
use bakehouse_tool::{Error, Result};

use super::archive::Archive;
use super::names::{self, Shot};
use super::{Planes, Reader, Survey, region, sanitized};
use crate::{Crop, Options};

/// Where the files are.
struct Shelf<'a> {
    root: PathBuf,
    names: Vec<String>,
    store: Store,
    disk: &'a dyn Files,
}

enum Store {
    Folder(Vec<PathBuf>),
    Zip(Archive),
}

struct Images<'a> {
    shelf: Shelf<'a>,
    /// For each view and light, the number of a file.
    files: Vec<Vec<usize>>,
    /// What the first image is, and so all have to be.
    size: Size,
    is_hdr: bool,
    crop: Crop,
}

pub fn open<'a>(
    path: &Path,
    options: &Options,
    disk: &'a dyn Files,
) -> Result<(Survey, Box<dyn Reader + 'a>)> {
    let shelf = Shelf::open(path, disk)?;
    let (mut numbers, mut shots, mut unnamed) = (Vec::new(), Vec::new(), Vec::new());
    for (number, name) in shelf.names.iter().enumerate().filter(|(_, name)| is_image(name)) {
        match Shot::parse(name) {
            Some(shot) => {
                numbers.push(number);
                shots.push((name.as_str(), shot));
            }
            None => unnamed.push(name),
        }
    }
    if shots.is_empty() {
        return Err(Error::new("it holds no image that is named by its angles").with_help(
            "a name has the light's and the view's, as in `tl015 pl060 tv030 pv090.jpg`",
        ));
    }
    let warning = unnamed.first().map(|first| {
        format!("left out for want of angles in the name: {}, such as `{first}`", unnamed.len())
    });
    let (views, mut files) = names::arrange(&shots, options.allow_missing)?;
    files.iter_mut().flatten().for_each(|shot| *shot = numbers[*shot]);

    let first = shelf.decode(files[0][0], |size| {
        region(size, options).map(drop).map_err(|error| error.in_file(path))
    })?;
    let (size, is_hdr) = (first.size, first.depth() == Depth::F32);
    let crop = region(size, options)?;
    let survey =
        Survey { views, size: crop.size, is_hdr, includes_cosine: true, gain: FRAC_1_PI, warning };
    Ok((survey, Box::new(Images { shelf, files, size, is_hdr, crop })))
}

/// Zips from macOS have a hidden twin of each file.
fn is_image(name: &str) -> bool {
    let is_hidden = name.rsplit('/').next().is_some_and(|last| last.starts_with('.'));
    image::has_image_extension(name.as_ref()) && !is_hidden
}

impl<'a> Shelf<'a> {
    fn open(path: &Path, disk: &'a dyn Files) -> Result<Self> {
        let (names, store) = if path.is_dir() {
            let files = disk.list_images(path)?;
            let names = files.iter().map(|file| paths::portable(file, path)).collect();
            (names, Store::Folder(files))
        } else {
            let archive = Archive::open(path)?;
            (archive.entries.iter().map(|entry| entry.name.clone()).collect(), Store::Zip(archive))
        };
        Ok(Self { root: path.to_owned(), names, store, disk })
    }

    /// Decodes an image, unless `check` refuses the size that its header gives.
    fn decode(&self, file: usize, check: impl Fn(Size) -> Result<()>) -> Result<Image> {
        let bytes = match &self.store {
            Store::Folder(paths) => image::read(&paths[file], self.disk),
            Store::Zip(archive) => archive.read(file),
        };
        let decode = |bytes: Vec<u8>| {
            check(image::size(&bytes)?)?;
            let image = image::decode(&bytes)?.into_rec_709();
            // Said of the set, as its thousands of images are alike.
            image.warnings.iter().for_each(|warning| self.disk.warn_about(&self.root, warning));
            Ok(image)
        };
        bytes.and_then(decode).map_err(|error| self.locate(error, file))
    }

    /// An entry of a zip is named as if the zip were a folder.
    fn locate(&self, error: Error, file: usize) -> Error {
        error.in_file(self.root.join(self.names[file].trim_start_matches('/')))
    }
}

impl Images<'_> {
    fn planes(&self, file: usize) -> Result<Planes> {
        let first = &self.shelf.names[self.files[0][0]];
        let image = self.shelf.decode(file, |size| {
            let cause =
                || format!("mixed sizes: this image is {size}, and `{first}` is {}", self.size);
            if size == self.size { Ok(()) } else { Err(Error::new(cause())) }
        })?;
        let fault = if (image.depth() == Depth::F32) != self.is_hdr {
            format!("mixed kinds: only one of this image and `{first}` is floating-point")
        } else if image.channels.colours() > 3 {
            "a CMYK image is no measurement".to_owned()
        } else {
            return Ok(match &image.samples {
                Samples::U8(samples) => {
                    self.cut(&image, |at| f32::from(samples[at]) * (1.0 / 255.0))
                }
                Samples::U16(samples) => {
                    self.cut(&image, |at| f32::from(samples[at]) * (1.0 / 65535.0))
                }
                Samples::F32(samples) => self.cut(&image, |at| sanitized(samples[at])),
            });
        };
        Err(self.shelf.locate(Error::new(fault), file))
    }

    fn cut(&self, image: &Image, sample: impl Fn(usize) -> f32) -> Planes {
        let (Crop { x, y, size }, channels) = (self.crop, image.channels);
        let (stride, columns) = (channels.count(), x as usize..(x + size.width) as usize);
        [0, 1, 2].map(|channel| {
            let channel = channel.min(channels.colours() - 1);
            let mut plane = Vec::with_capacity(size.area() as usize);
            for first in (y..y + size.height).map(|y| y as usize * self.size.width as usize) {
                plane.extend(columns.clone().map(|x| sample((first + x) * stride + channel)));
            }
            plane
        })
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
