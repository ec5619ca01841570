//! A virtual texture on its mesh, or its atlas on a plane. The tiles are `stream`'s job.

use std::collections::HashMap;
use std::path::Path;
use std::sync::Arc;

use bakehouse_assets::mesh::{self, Mesh};
use bakehouse_assets::{Disk, Result};
use bakehouse_formats::vt::{Content, Layout, Region, Source, Store};
use glam::{DVec2, UVec2, Vec2};

use super::Loaded;
use crate::gpu::Gpu;
use crate::model::{Model, Provenance, Sheet};
use crate::{occlusion, stream};

/// The side of a cell of [`sources_by_cell`], in texels.
const CELL: u32 = 2048;

pub fn load(gpu: &Gpu, path: &Path, shown: Option<&Store>) -> Result<Loaded> {
    let store = Store::open(path)?;
    let is_same_model = shown.is_some_and(|shown| {
        let (old, new) = (shown.layout(), store.layout());
        shown.mesh_checksum() == store.mesh_checksum()
            && old.grid == new.grid
            && old.sources == new.sources
    });
    let model = if is_same_model { None } else { Some(model(gpu, &store)?) };
    Ok(Loaded { model, store: Some(Arc::new(store)), ..Loaded::default() })
}

fn model(gpu: &Gpu, store: &Store) -> Result<Model> {
    let layout = store.layout();
    let sheet = |((source, gains), has_occlusion): ((&Source, _), bool)| Sheet {
        source: source.clone(),
        provenance: Provenance::Store(store.folder().to_owned()),
        image: None,
        region: Region::of_source(source, &layout.grid),
        gains,
        has_occlusion,
        corner: corner(source),
        size: source.full_size.as_dvec2(),
    };
    let sheets = layout
        .sources
        .iter()
        .zip(stream::gain_places(layout))
        .zip(occlusion::in_sources(store))
        .map(sheet)
        .collect();
    match store.read_mesh()?.zip(store.mesh_path()) {
        Some((bytes, path)) => {
            let mesh = mesh::decode(&bytes, &path, &Disk)?;
            let has_orm = layout.sources.iter().any(|source| source.has(Content::Orm));
            let lacks_occlusion =
                if has_orm { occlusion::lacking_in_store(&bytes) } else { vec![] };
            drop(bytes);
            let mut model = mapped(gpu, &mesh, layout, sheets, &lacks_occlusion);
            // Most of an atlas is padding, which the view of masks has no use for.
            model.arrange_sheets();
            Ok(model)
        }
        None => Ok(Model { sheets, ..Model::default() }),
    }
}

fn corner(source: &Source) -> DVec2 {
    DVec2::new(source.rect.x.into(), source.rect.y.into())
}

/// The sources that reach into each cell of the atlas, so that a triangle need not try them all.
fn sources_by_cell(sources: &[Source]) -> HashMap<UVec2, Vec<usize>> {
    let mut cells = HashMap::<_, Vec<_>>::new();
    for (index, Source { rect, .. }) in sources.iter().enumerate() {
        let [columns, rows] =
            [rect.columns(), rect.rows()].map(|it| it.start / CELL..=it.end / CELL);
        for cell in rows.flat_map(|y| columns.clone().map(move |x| UVec2::new(x, y))) {
            cells.entry(cell).or_default().push(index);
        }
    }
    cells
}

/// Gives each triangle UVs within its own source. The sampler can then wrap a wide footprint as
/// the source does, and derivatives keep all the precision of an `f32` in any size of atlas.
/// `lacks_occlusion` is by glTF material.
fn mapped(
    gpu: &Gpu,
    mesh: &Mesh,
    layout: &Layout,
    sheets: Vec<Sheet>,
    lacks_occlusion: &[bool],
) -> Model {
    let (atlas, sources) = (layout.grid.size().as_dvec2(), &layout.sources);
    let (mut latest, cells) = (0, sources_by_cell(sources));
    let mut is_lacking = vec![false; sources.len()];
    let mut model =
        Model::of_mesh(gpu, mesh, sheets, None, Default::default(), |part, triangle| {
            let uvs = mesh.parts[part].uv_sets.first()?[triangle];
            let texels = uvs.map(|uv| Vec2::from(mesh.uvs[uv as usize]).as_dvec2() * atlas);
            let centre = texels.iter().sum::<DVec2>() / 3.0;
            let gap = |source: &Source| {
                centre.distance(
                    centre.clamp(corner(source), corner(source) + source.rect.size.as_dvec2()),
                )
            };
            if gap(sources.get(latest)?) > 1.0 {
                let near = cells.get(&(centre.as_uvec2() / CELL)).into_iter().flatten();
                let holder = near.copied().find(|index| gap(&sources[*index]) == 0.0);
                latest = holder.or_else(|| layout.source_at((centre / atlas).into()))?;
            }
            let material = mesh.materials[mesh.parts[part].material].gltf_index;
            is_lacking[latest] |= material.and_then(|it| lacks_occlusion.get(it)) == Some(&true);
            let source = &sources[latest];
            Some((
                latest,
                texels.map(|texel| {
                    ((texel - corner(source)) / source.rect.size.as_dvec2()).as_vec2().into()
                }),
            ))
        });
    model
        .sheets
        .iter_mut()
        .zip(is_lacking)
        .for_each(|(sheet, lacks)| sheet.has_occlusion &= !lacks);
    model
}
