//! Describes a folder: its images, or else the files in it that `info` knows.

use std::path::{Path, PathBuf};

use bakehouse_assets::{Disk, Files, paths};
use bakehouse_tool::{Error, Result};
use serde_json::json;

use super::Description;
use crate::commands::kind::{self, Kind};

pub fn describe(folder: &Path) -> Result<Description> {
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
    Ok(Description { rows, json: json!({ "kind": "images", "files": Vec::from_iter(entries) }) })
}

fn describe_others(folder: &Path) -> Result<Description> {
    let mut known = kind::contents(folder)?;
    known.retain(|(_, kind)| {
        !matches!(kind, Kind::Unknown | Kind::Pipeline | Kind::MeshPart | Kind::Points(None))
    });
    if known.is_empty() {
        return Err(Error::new("the folder holds no source and no output").in_file(folder));
    }
    let names: Vec<_> = known.iter().map(|(path, _)| paths::portable(path, folder)).collect();
    let entries: Vec<_> = names.iter().map(|name| json!({ "file": name })).collect();
    let rows = names.into_iter().map(|name| ("holds", name)).collect();
    Ok(Description { rows, json: json!({ "kind": "folder", "files": entries }) })
}
