//! Finds the files that a mesh names, however their names were written, and lists its images.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use super::{ImageData, Mesh, MeshImage, udim};
use crate::{Error, Files, Result, paths};

/// How many of the innermost names of a path that leads nowhere are tried beside the mesh.
const TRIED_DEPTH: usize = 4;

/// Leaves room for a suffix and an extension in the 255 bytes that file systems allow.
const LONGEST_STEM: usize = 200;

/// A file that a mesh names.
pub struct Found {
    pub path: PathBuf,
    /// Whether the file is somewhere else than its name says.
    pub is_guess: bool,
}

/// Looks for the file that `written` names in the file `referrer`, which belongs to `mesh`.
pub fn find(
    written: &str,
    referrer: &Path,
    mesh: &Path,
    files: &dyn Files,
) -> Result<Option<Found>> {
    let name = with_slashes(written);
    let names: Vec<&str> = name.split('/').filter(|name| !matches!(*name, "" | ".")).collect();
    let Some(file) = names.last() else { return Ok(None) };
    let mut folders = vec![paths::folder_of(referrer), paths::folder_of(mesh)];
    folders.dedup();

    let mut candidates: Vec<PathBuf> = Vec::new();
    if Path::new(&name).is_absolute() {
        candidates.push(name.clone().into());
    } else if !is_rooted(&name) {
        candidates.extend(folders.iter().map(|folder| joined(folder, &names)));
    }
    let as_written = candidates.len();
    let is_plain = |name: &&&str| **name != ".." && !name.contains(':');
    let plain = names.iter().rev().take(TRIED_DEPTH).take_while(is_plain).count();
    let tails = (1..=plain).rev().map(|length| names[names.len() - length..].to_vec());
    for tail in tails.chain([vec!["textures", file]]) {
        candidates.extend(folders.iter().map(|folder| joined(folder, &tail)));
    }
    for (index, candidate) in candidates.iter().enumerate() {
        let found = match index {
            0 if Path::new(&name).is_absolute() => files.locate_absolute(candidate)?,
            _ if candidates[..index].contains(candidate) => None,
            _ => files.locate(candidate)?,
        };
        if let Some(path) = found {
            return Ok(Some(Found { path, is_guess: index >= as_written }));
        }
    }
    Ok(None)
}

fn joined(folder: &Path, names: &[&str]) -> PathBuf {
    folder.join(names.iter().collect::<PathBuf>())
}

/// A name without its quotes or `file://`, and with forward slashes.
fn with_slashes(written: &str) -> String {
    let unquoted = |quote| written.strip_prefix(quote)?.strip_suffix(quote);
    let name = unquoted('"').or_else(|| unquoted('\'')).unwrap_or(written).replace('\\', "/");
    match name.strip_prefix("file://") {
        Some(path) => path.strip_prefix('/').filter(|path| is_rooted(path)).unwrap_or(path).into(),
        None => name,
    }
}

/// Whether a name is absolute on any system.
fn is_rooted(name: &str) -> bool {
    matches!(name.as_bytes(), [b'/', ..] | [_, b':', b'/', ..])
}

/// The distinct images of a mesh.
pub struct Images<'a> {
    mesh: &'a Path,
    files: &'a dyn Files,
    images: Vec<MeshImage>,
    index_of_name: HashMap<String, usize>,
    /// For images that were not where the file says: the name as written, and the name found.
    guesses: Vec<(String, String)>,
    /// For each image, the first name that led to it, and whether that took a guess.
    first_names: HashMap<usize, (String, bool)>,
}

impl<'a> Images<'a> {
    pub fn new(mesh: &'a Path, files: &'a dyn Files) -> Self {
        let (images, index_of_name, guesses, first_names) = Default::default();
        Self { mesh, files, images, index_of_name, guesses, first_names }
    }

    /// Adds the image that `referrer` names, perhaps at a line. The first of the `spellings` that
    /// leads to a file is taken, and there must be at least one.
    pub fn file(
        &mut self,
        spellings: &[&str],
        referrer: &Path,
        line: Option<usize>,
    ) -> Result<usize> {
        let written = with_slashes(spellings[0]);
        let located = |error: Error| line.into_iter().fold(error.in_file(referrer), Error::at_line);
        let error = if udim::is_pattern(&written) {
            udim::no_member(&written)
        } else {
            for spelling in spellings {
                if let Some(found) = find(spelling, referrer, self.mesh, self.files)? {
                    let image = file_image(found.path, self.mesh);
                    if found.is_guess && !self.guesses.iter().any(|(old, _)| *old == written) {
                        self.guesses.push((written.clone(), image.name.clone()));
                    }
                    let index = self.add(image);
                    if let Err(error) = self.claim(index, &written, found.is_guess) {
                        self.images[index].data = ImageData::Missing(located(error));
                    }
                    return Ok(index);
                }
            }
            let help = match written.is_ascii() {
                true => "put it back, or beside the mesh",
                false => {
                    "put it beside the mesh. If its name looks garbled, this file is in a legacy code page: save it as UTF-8"
                }
            };
            Error::new(format!("the texture `{written}` is missing")).with_help(help)
        };
        let error = located(error);
        let mut image = file_image(paths::folder_of(referrer).join(&written), self.mesh);
        if is_rooted(&written) {
            image.name = written;
        }
        Ok(self.add(MeshImage { data: ImageData::Missing(error), ..image }))
    }

    /// Fails if a guess makes two names one file, as when `north/wall.jpg` is lost and `wall.jpg`
    /// is another photo. An absolute and a relative name may well mean the same file.
    fn claim(&mut self, index: usize, written: &str, is_guess: bool) -> Result<()> {
        let (first, was_guess) =
            &*self.first_names.entry(index).or_insert((written.to_owned(), is_guess));
        let plain = |name: &str| name.trim_start_matches("./").to_lowercase();
        if !(is_guess || *was_guess)
            || plain(first) == plain(written)
            || is_rooted(first) != is_rooted(written)
        {
            return Ok(());
        }
        let (missing, other) =
            if is_guess { (written, first.as_str()) } else { (first.as_str(), written) };
        Err(Error::new(format!(
            "the texture `{missing}` is missing, and the file of that name nearby is `{other}`"
        ))
        .with_help("put it back, or give both the same path if they are one image"))
    }

    /// Adds the image at `index` of the mesh file itself, which calls it `label`.
    pub fn embedded(&mut self, index: usize, label: &str, data: ImageData) -> usize {
        let file = self.mesh.file_name().unwrap_or_default().to_string_lossy();
        let label = with_slashes(label);
        let label = Path::new(label.rsplit('/').next().unwrap_or_default());
        let stem = match crate::image::has_image_extension(label) {
            _ if label.as_os_str().is_empty() => format!("{}_{index}", stem_of(self.mesh)),
            true => stem_of(label),
            false => safe_stem(&label.to_string_lossy()),
        };
        self.add(MeshImage::new(format!("{file}#{index}"), stem, data))
    }

    fn add(&mut self, image: MeshImage) -> usize {
        *self.index_of_name.entry(image.name.clone()).or_insert_with(|| {
            self.images.push(image);
            self.images.len() - 1
        })
    }

    /// Hands the images to their mesh.
    pub fn finish(self, mesh: &mut Mesh) {
        mesh.images = self.images;
        if let [(written, found), others @ ..] = &self.guesses[..] {
            let more = match others.len() {
                0 => String::new(),
                count => format!(", and likewise for {count} more"),
            };
            mesh.warnings.push(format!("there is no `{written}`, so `{found}` is used{more}"));
        }
    }
}

/// The image in the file at `path`, as the mesh at `mesh` knows it.
pub fn file_image(path: PathBuf, mesh: &Path) -> MeshImage {
    let name = paths::portable(&path, paths::folder_of(mesh));
    MeshImage::new(name, stem_of(&path), ImageData::File(path))
}

/// Finds the files that are no images to us. Only those with an unknown extension are opened.
pub fn note_foreign(images: &mut [MeshImage], files: &dyn Files) {
    for image in images {
        image.is_foreign = matches!(&image.data, ImageData::File(path)
            if !crate::image::has_image_extension(path) && files.image_size(path).is_err());
    }
}

fn stem_of(path: &Path) -> String {
    safe_stem(&path.file_stem().unwrap_or_default().to_string_lossy())
}

/// `label` as the stem of a file that is not hidden and that any system can hold.
fn safe_stem(label: &str) -> String {
    let is_unsafe = |c: char| c.is_control() || r#"<>:"/\|?*"#.contains(c);
    let stem = label[..label.floor_char_boundary(LONGEST_STEM)].replace(is_unsafe, "_");
    let stem = stem.trim_matches(['.', ' ']);
    let before_dot = stem.split('.').next().unwrap_or_default().to_ascii_lowercase();
    match before_dot.as_bytes() {
        [] => "image".to_owned(),
        // Windows keeps these names for devices.
        b"con" | b"prn" | b"aux" | b"nul" => format!("_{stem}"),
        [b'c', b'o', b'm', b'1'..=b'9'] | [b'l', b'p', b't', b'1'..=b'9'] => format!("_{stem}"),
        _ => stem.to_owned(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_label_becomes_a_plain_file_name() {
        assert_eq!(safe_stem("Wänd 2.v3"), "Wänd 2.v3");
        assert_eq!(safe_stem("../a:b\n"), "_a_b_");
        assert_eq!(safe_stem(".."), "image");
        assert_eq!(safe_stem("NUL.old"), "_NUL.old");
        assert_eq!(safe_stem(&"é".repeat(300)).len(), LONGEST_STEM);
    }
}
