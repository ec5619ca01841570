//! Bakes ambient occlusion and spherical-harmonic lighting.

pub mod ao;
pub mod sh;

use std::path::Path;

use bakehouse_assets::mesh::Mesh;
use bakehouse_geometry::bvh::{Bvh, Cutouts};
use bakehouse_tool::{Context, Result};

/// Rays pass where a material's alpha cuts the surface out. Each mesh comes with its path.
fn build_bvh(meshes: &[(&Mesh, &Path)], context: &Context) -> Result<Bvh> {
    let cutouts = Cutouts::read(meshes, context, &|warning| context.warn(warning))?;
    let meshes: Vec<&Mesh> = meshes.iter().map(|(mesh, _)| *mesh).collect();
    Ok(Bvh::new(&meshes).with_cutouts(cutouts))
}
