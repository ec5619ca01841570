//! The few facts about a mesh that decide its steps and its place in the scene.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use bakehouse_assets::glam::DVec3;
use bakehouse_assets::image::Size;
use bakehouse_assets::mesh::{self, GltfContents, GltfLights, ImageData, Role};
use bakehouse_assets::{Files, image};
use bakehouse_geometry::uv::{self, TexelMap};
use bakehouse_tool::{Error, Result};
use serde_json::Value;

use super::interior::Interior;
use super::real;
use super::shape::{self, Shape};

/// How many of an untextured mesh's faces are kept.
const SAMPLED_FACES: usize = 200;
/// The share of the texels that may overlap, and the size at which that is measured, as in `lightmap`.
const TOLERATED_OVERLAP: f64 = 0.002;
const CHECK_SIZE: Size = Size::new(512, 512);
/// With more triangles or materials than these, the UVs are not examined.
const MOST_EXAMINED: (usize, usize) = (1_000_000, 64);

pub struct Mesh {
    pub shape: Shape,
    /// Set if it has a ceiling.
    pub interior: Option<Interior>,
    pub triangles: usize,
    /// Whether every triangle has UVs.
    pub has_uvs: bool,
    /// Whether the first UV set of each material can hold a bake.
    pub has_unique_uvs: bool,
    /// Whether the second can, for the whole mesh.
    pub has_lightmap_uvs: bool,
    /// What its maps are for.
    pub roles: BTreeSet<Role>,
    /// The texels of its colour textures.
    pub color_texels: u64,
    pub is_unlit: bool,
    pub is_emissive: bool,
    pub has_lights: bool,
    /// Whether it has a skin, morph targets or an animation.
    pub is_animated: bool,
    /// Why `vt` would refuse it.
    pub texture_fault: Option<Error>,
    /// The first of its images that is missing.
    pub missing: Option<Error>,
    /// The first of its images that is there and cannot be read.
    pub damage: Option<Error>,
    /// Some faces, to tell which cameras see it. None if it names a colour texture.
    pub bare_faces: Vec<[DVec3; 3]>,
    /// The real path of each image file.
    textures: Vec<PathBuf>,
    /// The same for all the files that it names, also for variants and extensions.
    pub(super) named: Vec<PathBuf>,
}

pub fn memory(path: &Path) -> u64 {
    8 * path.metadata().map_or(0, |metadata| metadata.len())
}

impl Mesh {
    pub(super) fn read(path: &Path, files: &dyn Files) -> Result<Self> {
        let (source, fault) = match mesh::load_textured(path, None, files) {
            Ok(source) => (source, None),
            Err(fault) => (mesh::load(path, files)?, Some(fault)),
        };
        let shape = Shape::of(&source).ok_or_else(|| Error::new("no triangle has an area"))?;
        let colors: BTreeSet<_> = source
            .parts
            .iter()
            .filter_map(|part| Some(source.color_texture(part)?.image))
            .collect();
        let no_color =
            || colors.is_empty().then(|| Error::new("the mesh has maps, but no colour texture"));
        let roles: BTreeSet<_> =
            source.materials.iter().flat_map(|it| &it.textures).map(|map| map.role).collect();
        let (triangles, is_bare) = (source.triangle_count(), !roles.contains(&Role::BaseColor));
        let sampled = shape::triangles(&source).step_by(triangles.div_ceil(SAMPLED_FACES));
        let parts_of = |material: Option<usize>| -> Vec<usize> {
            let is_its =
                |part: &usize| material.is_none_or(|it| source.parts[*part].material == it);
            (0..source.parts.len()).filter(is_its).collect()
        };
        let is_examined = triangles <= MOST_EXAMINED.0 && source.materials.len() <= MOST_EXAMINED.1;
        let area = |image: &usize| source.images[*image].size(path, files).map_or(0, Size::area);
        let (has_lights, is_animated) = lights_and_motion(path, files)?;
        let mut mesh = Self {
            interior: shape.ceiling.map(|it| Interior::of(&source, shape.eye(), it.area.sqrt())),
            shape,
            triangles,
            has_uvs: source.parts.iter().all(|part| !part.uv_sets.is_empty()),
            has_unique_uvs: is_examined
                && (0..source.materials.len())
                    .all(|it| holds_bake(&source, &parts_of(Some(it)), 0)),
            has_lightmap_uvs: holds_bake(&source, &parts_of(None), 1),
            roles,
            color_texels: colors.iter().map(area).sum(),
            is_unlit: source.materials.iter().all(|it| it.unlit),
            is_emissive: source.materials.iter().any(|it| it.emissive != [0.0; 3]),
            has_lights,
            is_animated,
            texture_fault: fault.or_else(no_color),
            missing: None,
            damage: None,
            bare_faces: sampled.take_while(|_| is_bare).collect(),
            textures: Vec::new(),
            named: mesh::named_files(path, files).iter().flatten().map(|it| real(it)).collect(),
        };
        for (index, texture) in source.images.iter().enumerate() {
            match &texture.data {
                ImageData::File(file) if colors.contains(&index) || texture.is_readable() => {
                    mesh.textures.push(real(file));
                }
                ImageData::Embedded(_) if colors.contains(&index) || texture.is_readable() => {
                    mesh.damage = mesh.damage.or(texture.read(path, files, image::decode).err());
                }
                ImageData::Missing(fault) => _ = mesh.missing.get_or_insert_with(|| fault.clone()),
                ImageData::File(_) | ImageData::Embedded(_) => {}
            }
        }
        Ok(mesh)
    }

    pub(super) fn texture_files(&self) -> impl Iterator<Item = &PathBuf> {
        self.textures.iter()
    }

    /// Image files are decoded separately, so that one which many meshes share is decoded once.
    pub(super) fn note_damaged_textures(&mut self, faults: &BTreeMap<PathBuf, Error>) {
        let fault = self.textures.iter().find_map(|file| faults.get(file));
        self.damage = self.damage.take().or(fault.cloned());
    }

    /// Whether it has UVs and names no colour texture.
    pub fn wants_texture(&self) -> bool {
        self.has_uvs && !self.roles.contains(&Role::BaseColor)
    }
}

/// Whether each triangle of these parts has a place of its own, within the texture.
fn holds_bake(mesh: &mesh::Mesh, parts: &[usize], uv_set: usize) -> bool {
    let is_inside = |part: &usize| {
        mesh.parts[*part].uv_sets.get(uv_set).is_some_and(|set| {
            let mut values = set.as_flattened().iter().flat_map(|&it| mesh.uvs[it as usize]);
            values.all(|value| (-0.001..=1.001).contains(&value))
        })
    };
    parts.iter().all(is_inside)
        && uv::faults(mesh, parts, uv_set, false).is_empty()
        && TexelMap::new(mesh, parts, uv_set, None, CHECK_SIZE, &|| Ok(())).is_ok_and(|map| {
            let covered = (0..CHECK_SIZE.area() as usize).filter(|&it| map.is_covered(it)).count();
            map.overlap() as f64 <= TOLERATED_OVERLAP * covered as f64
        })
}

/// Only glTF has either.
fn lights_and_motion(path: &Path, files: &dyn Files) -> Result<(bool, bool)> {
    if !GltfContents::is_at(path) {
        return Ok((false, false));
    }
    fn items<'a>(value: &'a Value, key: &str) -> &'a [Value] {
        value[key].as_array().map_or(&[], Vec::as_slice)
    }
    let moves = |GltfContents { document, .. }: GltfContents| {
        let mut primitives =
            items(&document, "meshes").iter().flat_map(|it| items(it, "primitives"));
        ["skins", "animations"].iter().any(|key| !items(&document, key).is_empty())
            || primitives.any(|primitive| !items(primitive, "targets").is_empty())
    };
    let bytes = files.read(path)?;
    let lights = GltfLights::decode(&bytes, path, files)?.lights;
    let shines = lights.iter().any(|it| it.intensity * it.color.max_element() > 0.0);
    Ok((shines, GltfContents::decode(&bytes, path, files, moves)?))
}
