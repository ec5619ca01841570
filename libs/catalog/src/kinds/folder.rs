//! Folders: of photometric files, of images, of cameras, or of other files that have a kind.

use std::collections::{HashMap, HashSet};
use std::path::{Path, PathBuf};

use bakehouse_assets::{Disk, Error, Files, Result, paths, photometry};
use serde_json::json;

use super::other::UNKNOWN;
use super::store::{STORE, is_store};
use super::tileset::{TILESET, owner_of_tile};
use super::{cameras, light};
use crate::kind::{Describe, Recognise, Verify};
use crate::{Description, InitAs, Kind, ViewAs};

/// `verify` checks its [`contents`].
pub const FOLDER: Kind = Kind {
    view_as: Some(ViewAs::Folder),
    ..Kind::new(Recognise::Content(Path::is_dir), Describe::Path(describe), Verify::Refuse)
};

/// The files in and below a folder. A store counts as one, and so does a `tileset.json` with its
/// tiles. Hidden files are of no known kind.
pub fn contents(folder: &Path) -> Result<Vec<(PathBuf, &'static Kind)>> {
    let files = Disk.list_files(folder)?;
    // Each folder is tested once, and not for each of its files.
    let mut stores = HashMap::new();
    let mut contents = Vec::new();
    for file in &files {
        let folders = file.ancestors().skip(1).take_while(|it| *it != folder);
        let store = folders.filter(|it| *stores.entry(*it).or_insert_with(|| is_store(it))).last();
        let is_hidden = file.file_name().is_some_and(|it| it.as_encoded_bytes().starts_with(b"."));
        contents.push(match (store, owner_of_tile(file)) {
            (Some(store), _) => (store.to_owned(), &STORE),
            (_, Some(tileset)) => (tileset, &TILESET),
            _ => (file.clone(), if is_hidden { &UNKNOWN } else { Kind::of(file) }),
        });
    }
    let mut seen = HashSet::new();
    contents.retain(|(path, _)| seen.insert(path.clone()));
    Ok(contents)
}

fn describe(folder: &Path) -> Result<Description> {
    let luminaires = photometry::list(folder)?;
    if !luminaires.is_empty() {
        return Ok(light::describe_library(folder, &luminaires));
    }
    match &Disk.list_images(folder)?[..] {
        [] => describe_others(folder),
        images => describe_images(folder, images),
    }
}

/// By their headers.
fn describe_images(folder: &Path, files: &[PathBuf]) -> Result<Description> {
    let sizes = files.iter().map(|file| Disk.image_size(file)).collect::<Result<Vec<_>>>()?;
    let mut rows = vec![("images", files.len().to_string())];
    rows.extend(sizes.iter().max_by_key(|size| size.area()).map(|it| ("largest", it.to_string())));
    let entries = files.iter().zip(&sizes).map(|(file, size)| {
        json!({ "file": paths::portable(file, folder), "width": size.width, "height": size.height })
    });
    Ok(Description::new(rows, json!({ "kind": "images", "files": Vec::from_iter(entries) })))
}

fn describe_others(folder: &Path) -> Result<Description> {
    let mut known = contents(folder)?;
    known.retain(|(_, kind)| kind.is_listed);
    if known.is_empty() {
        return Err(Error::new("the folder holds no source and no output").in_file(folder));
    }
    if known.iter().all(|(_, kind)| kind.init_as == Some(InitAs::Cameras))
        && let Ok(description) = cameras::describe(folder)
    {
        return Ok(description);
    }
    let names: Vec<_> = known.iter().map(|(path, _)| paths::portable(path, folder)).collect();
    let entries: Vec<_> = names.iter().map(|name| json!({ "file": name })).collect();
    let rows = names.into_iter().map(|name| ("holds", name)).collect();
    Ok(Description::new(rows, json!({ "kind": "folder", "files": entries })))
}
