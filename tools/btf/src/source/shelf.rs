//! The files of a set, in a folder or a zip, and which of them shows which directions.

use std::path::{Path, PathBuf};

use bakehouse_assets::image::{self, Image, Size};
use bakehouse_assets::{Files, paths};
use bakehouse_formats::btf::{Angles, View};
use bakehouse_tool::{Error, Result};

use super::archive::Archive;
use super::light_list::{self, Finder, Found};
use super::names::{self, Shot};

pub struct Shelf<'a> {
    /// The folder or the zip.
    root: PathBuf,
    pub names: Vec<String>,
    store: Store,
    disk: &'a dyn Files,
}

enum Store {
    Folder(Vec<PathBuf>),
    Zip(Archive),
}

pub struct Arrangement {
    pub views: Vec<View>,
    /// For each view and light, the number of a file.
    pub files: Vec<Vec<usize>>,
    pub warnings: Vec<String>,
    /// Whether the directions are those of a `.lp` file.
    pub is_listed: bool,
}

impl<'a> Shelf<'a> {
    /// `path` is a folder, a zip, or a `.lp` file.
    pub fn open(
        path: &Path,
        allow_missing: bool,
        disk: &'a dyn Files,
    ) -> Result<(Self, Arrangement)> {
        let is_list = light_list::has_extension(path) && !path.is_dir();
        let root = if is_list { paths::folder_of(path) } else { path };
        let (names, store) = if is_list || path.is_dir() {
            let files = disk.list_images(root)?;
            let names = files.iter().map(|file| paths::portable(file, root)).collect();
            (names, Store::Folder(files))
        } else {
            let archive = Archive::open(path)?;
            (archive.entries.iter().map(|entry| entry.name.clone()).collect(), Store::Zip(archive))
        };
        let mut shelf = Self { root: root.to_owned(), names, store, disk };
        let arrangement = if is_list {
            shelf.by_list(&read_list(path, disk)?, path)?
        } else if let Some(arrangement) = shelf.by_angles(allow_missing)? {
            arrangement
        } else {
            let (bytes, list) = shelf.only_list()?;
            shelf.by_list(&bytes, &list).map_err(|error| error.in_file(&list))?
        };
        Ok((shelf, arrangement))
    }

    fn images(&self) -> impl Iterator<Item = (usize, &str)> {
        let is_image = |name: &str| image::has_image_extension(name.as_ref()) && !is_hidden(name);
        self.names.iter().map(String::as_str).enumerate().filter(move |(_, name)| is_image(name))
    }

    /// `None` if no image is named by its angles.
    fn by_angles(&self, allow_missing: bool) -> Result<Option<Arrangement>> {
        let (mut numbers, mut shots, mut unnamed) = (Vec::new(), Vec::new(), Vec::new());
        for (number, name) in self.images() {
            match Shot::parse(name) {
                Some(shot) => {
                    numbers.push(number);
                    shots.push((name, shot));
                }
                None => unnamed.push(name),
            }
        }
        if shots.is_empty() {
            return Ok(None);
        }
        let warning = unnamed.first().map(|first| {
            format!("left out for want of angles in the name: {}, such as `{first}`", unnamed.len())
        });
        let (views, mut files) = names::arrange(&shots, allow_missing)?;
        files.iter_mut().flatten().for_each(|shot| *shot = numbers[*shot]);
        Ok(Some(Arrangement { views, files, warnings: Vec::from_iter(warning), is_listed: false }))
    }

    /// The content and the path of the `.lp` file that is least deep.
    fn only_list(&self) -> Result<(Vec<u8>, PathBuf)> {
        let names: Vec<String> = match &self.store {
            Store::Folder(_) => {
                let files = self.disk.list_files(&self.root)?;
                files.iter().map(|file| paths::portable(file, &self.root)).collect()
            }
            Store::Zip(_) => self.names.clone(),
        };
        let is_list = |&number: &usize| {
            light_list::has_extension(names[number].as_ref()) && !is_hidden(&names[number])
        };
        let mut lists: Vec<usize> = (0..names.len()).filter(is_list).collect();
        let depth = |number: usize| names[number].matches('/').count();
        lists.sort_by_key(|&number| depth(number));
        match lists[..] {
            [] => Err(Error::new("it holds no image that is named by its angles, and no .lp file")
                .with_help(
                    "a name has the light's and the view's, as in `tl015 pl060 tv030 pv090.jpg`",
                )),
            [first, second, ..] if depth(first) == depth(second) => {
                let cause = format!(
                    "it has several lists of lights: `{}` and `{}`",
                    names[first], names[second]
                );
                Err(Error::new(cause).with_help("give one .lp file as the input"))
            }
            [first, ..] => {
                let path = self.root.join(names[first].trim_start_matches('/'));
                let bytes = match &self.store {
                    Store::Folder(_) => read_list(&path, self.disk),
                    Store::Zip(archive) => archive.read(first),
                };
                Ok((bytes.map_err(|error| error.in_file(&path))?, path))
            }
        }
    }

    fn by_list(&mut self, bytes: &[u8], list: &Path) -> Result<Arrangement> {
        let (lights, mut warnings) = light_list::parse(bytes)?;
        let (numbers, names): (Vec<usize>, Vec<&str>) = self.images().unzip();
        let finder = Finder::new(names.into_iter());
        let (lights, files) =
            light_list::pair(lights, &mut warnings, |photo| match finder.find(photo) {
                Some((at, is_converted)) => Ok(Some((numbers[at], is_converted))),
                None => self.find_outside(photo, paths::folder_of(list)),
            })?;
        let name = list.file_name().unwrap_or_default().to_string_lossy();
        Ok(Arrangement {
            views: vec![View { angles: Angles::default(), lights }],
            files: vec![files],
            warnings: warnings.iter().map(|warning| format!("{name}: {warning}")).collect(),
            is_listed: true,
        })
    }

    /// RTIBuilder keeps the list in one folder, and the photos in another beside it.
    fn find_outside(&mut self, photo: &str, folder: &Path) -> Result<Option<Found>> {
        let Store::Folder(files) = &mut self.store else { return Ok(None) };
        let mut parts = photo.rsplit('/').filter(|part| !part.contains(':'));
        let (name, parent) =
            (parts.next().unwrap_or_default(), parts.next().unwrap_or("jpeg-exports"));
        let beside = folder.join("..").join(if parent == ".." { "" } else { parent }).join(name);
        if !image::has_image_extension(&beside) {
            return Ok(None);
        }
        let Some(path) = self.disk.locate(&paths::normalized(&beside))? else { return Ok(None) };
        if !files.contains(&path) {
            self.names.push(paths::portable(&path, &self.root));
            files.push(path.clone());
        }
        Ok(files.iter().position(|file| *file == path).map(|number| (number, false)))
    }

    /// Of an entry of a zip, as if the zip were a folder.
    pub fn path(&self, file: usize) -> PathBuf {
        self.root.join(self.names[file].trim_start_matches('/'))
    }

    /// The bytes of a file, or 0 if that is not known.
    pub fn length(&self, file: usize) -> u64 {
        match &self.store {
            Store::Folder(paths) => paths[file].metadata().map_or(0, |it| it.len()),
            Store::Zip(archive) => archive.length(file),
        }
    }

    /// Decodes an image, unless `check` refuses the size that its header gives.
    pub fn decode(&self, file: usize, check: impl Fn(Size) -> Result<()>) -> Result<Image> {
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
        bytes.and_then(decode).map_err(|error| error.in_file(self.path(file)))
    }
}

/// A file past the limit is not read whole.
fn read_list(path: &Path, disk: &dyn Files) -> Result<Vec<u8>> {
    match path.metadata() {
        Ok(file) if file.len() > light_list::MAX_BYTES as u64 => Err(light_list::too_long()),
        _ => disk.read(path),
    }
}

/// Zips from macOS have a hidden twin of each file.
fn is_hidden(name: &str) -> bool {
    name.rsplit('/').next().is_some_and(|last| last.starts_with('.'))
}
