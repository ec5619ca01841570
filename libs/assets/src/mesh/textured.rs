//! Loads a mesh for a baker that works on its textures.

use std::collections::BTreeSet;
use std::path::Path;

use super::{ImageData, Mesh, Part, Role, Texture, images, tidy};
use crate::{Error, Files, Result, paths};

/// As [`super::load`], but the mesh samples at least one texture, of any role, and every colour
/// texture that it samples is there. `fallback` becomes the colour texture of each material that
/// has none, or whose own is missing.
pub fn load_textured(path: &Path, fallback: Option<&Path>, files: &dyn Files) -> Result<Mesh> {
    let mut draft = super::read_file(path, files)?;
    let why_untextured = draft.why_untextured.take();
    let mesh = draft.finish_with(path, files, |mesh| {
        if mesh.parts.iter().all(|part| part.uv_sets.is_empty()) {
            return Err(Error::new("the mesh has no UVs, so no texture can be placed on it")
                .in_file(path)
                .with_help("unwrap it, and export it with its texture coordinates"));
        }
        fallback.map_or(Ok(()), |fallback| apply_fallback(mesh, fallback, path, files))
    })?;
    require_colors(&mesh).map_err(|error| error.in_file(path))?;
    let textures = |part: &Part| mesh.materials[part.material].textures.iter();
    let is_sampled = |part: &Part| textures(part).any(|map| map.uv_set < part.uv_sets.len());
    if !mesh.parts.iter().any(is_sampled) {
        let why = match why_untextured {
            _ if !mesh.images.is_empty() => "the faces that have one lack its UVs".to_owned(),
            Some(why) => why,
            None => "no material names one".to_owned(),
        };
        return Err(Error::new(format!("the mesh has no textures: {why}"))
            .in_file(path)
            .with_help("repair its materials, or name a texture with --texture FILE (in a pipeline, `texture: FILE`)"));
    }
    Ok(mesh)
}

/// Fails with the first missing colour texture, and names the others, as a scan has dozens.
fn require_colors(mesh: &Mesh) -> Result<()> {
    let used: BTreeSet<usize> =
        mesh.parts.iter().filter_map(|part| Some(mesh.color_texture(part)?.image)).collect();
    let mut missing = used.into_iter().filter_map(|index| match &mesh.images[index].data {
        ImageData::Missing(error) => Some((mesh.images[index].name.as_str(), error)),
        _ => None,
    });
    let Some((_, first)) = missing.next() else { return Ok(()) };
    let others: Vec<&str> = missing.map(|(name, _)| name).collect();
    if others.is_empty() {
        return Err(first.clone());
    }
    let help = first.help().map(|help| format!("{help}; ")).unwrap_or_default();
    Err(first.clone().with_help(format!("{help}also missing: {}", others.join(", "))))
}

fn apply_fallback(mesh: &mut Mesh, fallback: &Path, path: &Path, files: &dyn Files) -> Result<()> {
    let missing = || Error::new("the file given with --texture is missing").in_file(fallback);
    let image = images::file_image(files.locate(fallback)?.ok_or_else(missing)?, path);
    let index = mesh.images.iter().position(|known| known.name == image.name);
    let index = index.unwrap_or(mesh.images.len());
    let is_missing = |image: &super::MeshImage| matches!(image.data, ImageData::Missing(_));
    let was_missing: Vec<bool> = mesh.images.iter().map(is_missing).collect();
    let names: Vec<String> = mesh.images.iter().map(|image| image.name.clone()).collect();
    mesh.images.splice(index..mesh.images.len().min(index + 1), [image]);

    let mut is_used = false;
    for part in mesh.parts.iter().filter(|part| !part.uv_sets.is_empty()) {
        let material = &mut mesh.materials[part.material];
        match material.textures.iter_mut().find(|texture| texture.role == Role::BaseColor) {
            Some(texture) if was_missing.get(texture.image) == Some(&true) => {
                let lost = &names[std::mem::replace(&mut texture.image, index)];
                mesh.warnings.push(format!("`{lost}` is missing, so --texture stands in for it"));
            }
            Some(_) => continue,
            None => {
                material.textures.insert(0, Texture::new(Role::BaseColor, index));
                material.base_color[..3].fill(1.0);
            }
        }
        is_used = true;
    }
    if !is_used {
        let name = paths::shown(fallback).display();
        mesh.warnings.push(format!("--texture {name} is not used: every material has a texture"));
    }
    tidy::drop_unused(mesh);
    Ok(())
}
