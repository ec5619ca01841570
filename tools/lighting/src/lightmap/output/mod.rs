//! Writes a lightmap's files.

mod false_color;
mod glb;
mod image;

use std::path::{Path, PathBuf};

use bakehouse_assets::paths;
use bakehouse_tool::{Context, Result};
use glam::Vec3;

use super::Options;
use super::baked::Baked;
use super::stage::Stage;

pub struct Output<'a> {
    pub stage: &'a Stage,
    pub baked: &'a Baked,
    pub options: &'a Options,
    /// In rows from v = 0.
    pub lux: &'a [Vec3],
    /// As [`Baked::areas`].
    pub areas: &'a [f32],
    pub context: &'a Context<'a>,
}

/// Where an image's mesh goes, if that gets new UVs.
pub fn mesh_beside(output: &Path) -> Option<PathBuf> {
    (paths::extension(output) != "glb").then(|| output.with_extension("mesh.glb"))
}

impl Output<'_> {
    pub fn write(&self) -> Result<()> {
        let Self { context, options, baked, .. } = self;
        if let Some(path) = &options.false_color {
            context.write(path, &false_color::draw(self.lux, self.areas, options.size)?)?;
        }
        let Some(mesh) = mesh_beside(context.output()) else {
            context.warn_of_unused(
                &[("preset", options.preset.is_some())],
                "for a .glb, which states its own unit",
            );
            return glb::write(self, context.output(), true);
        };
        if baked.new_uvs.is_some() {
            let name = mesh.file_name().unwrap_or_default().display();
            context.warn(format!(
                "the lightmap is for new UVs, which are set {} of {name}: use that mesh with it",
                baked.uv_set
            ));
            glb::write(self, &mesh, false)?;
        } else if context.has_written(&mesh) {
            context.outdate(&mesh);
        }
        image::write(self)
    }
}
