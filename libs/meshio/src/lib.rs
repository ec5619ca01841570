//! Writes a mesh with its materials and their images, for the tools whose output is a mesh.
//!
//! - From a [`Mesh`] to any format: [`MeshWriter::write`]. A tool that writes OBJ or PLY forwards
//!   [`may_write`] and [`has_side_files`] from its `Tool`.
//! - From glTF to GLB, the document is edited instead: `Gltf::open`, then [`MeshWriter::save`].
//! - [`MeshWriter::convert`] lends an OBJ or PLY mesh as such a document, to be edited first.
//!
//! This crate is internal to Bakehouse: anything in it can change in any release.

#![allow(missing_docs, reason = "internal")]

mod document;
mod images;
mod objects;
mod ply;
mod wavefront;

use std::collections::BTreeSet;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use bakehouse_assets::mesh::{GltfContents, Mesh};
use bakehouse_assets::paths;
use bakehouse_formats::obj;
use bakehouse_geometry::gltf::{Gltf, json, material};
use bakehouse_tool::{Context, Error, Result};

pub use document::primitive;
pub use images::{png, way_to};
pub use wavefront::{library, map_name, object_statement};

/// Writes meshes for a job.
#[derive(Clone, Copy)]
pub struct MeshWriter<'a> {
    /// The file that the mesh was read from.
    pub input: &'a Path,
    pub context: &'a Context<'a>,
}

impl MeshWriter<'_> {
    /// Writes the job's output as GLB, OBJ or PLY, by its extension, and warns of what has no place
    /// there. Objects keep their names if each part has a source for each triangle.
    pub fn write(&self, mesh: &Mesh) -> Result<()> {
        self.write_all(&[(mesh, self.context.output())])
    }

    /// As [`Self::write`], for versions of one mesh that have the same materials. They share one
    /// MTL file and one set of images, and must lie in the output's folder.
    pub fn write_all(&self, meshes: &[(&Mesh, &Path)]) -> Result<()> {
        self.warn_of_flattening()?;
        match paths::extension(self.context.output()).as_str() {
            "obj" => wavefront::write(self, meshes),
            "ply" => ply::write(self, meshes),
            _ => meshes
                .iter()
                .try_for_each(|(mesh, path)| self.convert(mesh, |gltf| self.save(gltf, path))),
        }
    }

    /// Writes a document as GLB, without what is unused, and with the images that the input names.
    pub fn save(&self, mut gltf: Gltf, path: &Path) -> Result<()> {
        self.embed(&mut gltf)?;
        self.save_as_it_is(&mut gltf, path)
    }

    /// The first half of [`Self::save`], for a tool that then adds links to images.
    pub fn embed(&self, gltf: &mut Gltf) -> Result<()> {
        gltf.prune();
        for image in gltf.embed_images(self.input, self.context)? {
            let uri = &gltf.document["images"][image]["uri"];
            self.context.warn(format!("the image {uri} is missing, so the output only names it"));
        }
        Ok(())
    }

    /// The second half of [`Self::save`].
    pub fn save_as_it_is(&self, gltf: &mut Gltf, path: &Path) -> Result<()> {
        gltf.warnings.iter().for_each(|warning| self.context.warn(warning));
        self.stream(path, |out| gltf.write_glb(out))
    }

    pub fn stream(
        &self,
        path: &Path,
        fill: impl FnOnce(&mut dyn Write) -> io::Result<()>,
    ) -> Result<()> {
        self.context.write_with(path, |out| fill(out).map_err(|it| Error::io("write", path, &it)))
    }

    fn warn_of_flattening(&self) -> Result<()> {
        let lost = self.losses()?.join(", ");
        if !lost.is_empty() {
            self.context.warn(format!("left out, as only a .glb has a place for them: {lost}"));
        }
        Ok(())
    }

    /// What a glTF input has and a [`Mesh`] has not.
    pub fn losses(&self) -> Result<Vec<String>> {
        if !GltfContents::is_at(self.input) {
            return Ok(Vec::new());
        }
        Gltf::open(self.input, self.context, |gltf| {
            let lists = ["animations", "skins", "cameras"].into_iter();
            let lists = lists.filter(|list| !gltf.list(list).is_empty());
            let mut lost = BTreeSet::from_iter(lists.map(str::to_owned));
            lost.extend(gltf.document["asset"].get("copyright").map(|_| "the copyright".into()));
            for primitive in (0..gltf.list("meshes").len()).flat_map(|it| gltf.primitives(it)) {
                lost.extend(primitive.0.get("targets").map(|_| "morph targets".to_owned()));
                lost.extend(primitive.has("TANGENT").then(|| "tangents".to_owned()));
            }
            for it in gltf.list("materials") {
                lost.extend(json::keys(&it["extensions"]).map(str::to_owned));
                let is_turned = |slot: &String| {
                    let turn = format!("{slot}/extensions/KHR_texture_transform/rotation");
                    it.pointer(&turn).is_some_and(|angle| *angle != 0.0)
                };
                let turned = material::slots(it).into_iter().find(is_turned);
                lost.extend(turned.map(|_| "the rotation of maps".to_owned()));
            }
            Ok(Vec::from_iter(lost))
        })
    }
}

/// For `Tool::may_write`: the MTL file of an OBJ output, and the maps that had no file of their own.
pub fn may_write(output: &Path, path: &Path) -> bool {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    let is_map = name.starts_with(&format!("{}-map", obj::stem(output)))
        && matches!(paths::extension(path).as_str(), "png" | "jpg");
    has_side_files(output) && path.parent() == output.parent() && is_map
        || other_outputs(output).iter().any(|other| other == path)
}

/// For `Tool::has_side_files`.
pub fn has_side_files(output: &Path) -> bool {
    matches!(paths::extension(output).as_str(), "obj" | "ply")
}

/// For `Tool::other_outputs`: the MTL file of an OBJ output.
pub fn other_outputs(output: &Path) -> Vec<PathBuf> {
    Vec::from_iter((paths::extension(output) == "obj").then(|| wavefront::library(output)))
}
