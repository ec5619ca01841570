//! Writes the store's mesh, with its UVs in atlas space.

use bakehouse_assets::mesh::Part;
use bakehouse_formats::glb;
use bakehouse_formats::vt::StoreWriter;
use bakehouse_tool::Result;

use crate::plan::Plan;
use crate::remap::{self, Target};
use crate::survey::{Input, Survey};
use crate::trim;

pub fn write(input: &Input, survey: &Survey, plan: &Plan, writer: &mut StoreWriter) -> Result<()> {
    let mesh = input.mesh(survey)?;
    let target = |index: usize, part: &Part| {
        let (source, texture) = survey.sampled_by(mesh, index, part)?;
        let placed = &plan.sources[source].placed;
        let corner = move |centre| {
            let offset = trim::offset(&placed.pieces, centre);
            [f64::from(placed.rect.x) + offset[0], f64::from(placed.rect.y) + offset[1]]
        };
        Some(Target {
            texture: texture.clone(),
            size: placed.full_size,
            atlas: plan.grid.size(),
            corner,
        })
    };
    let primitives = remap::primitives(mesh, target)?;
    writer.put_mesh(|out| glb::write(out, mesh.origin, &primitives, &mesh.materials))
}
