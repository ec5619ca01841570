//! Finds the sources of a mesh, and which of them each triangle samples.

use std::ops::Range;

use bakehouse_assets::image::{Content, Size};
use bakehouse_assets::mesh::{ImageData, Mesh, Part, Role, UvTransform};
use bakehouse_formats::vt::{self, Rect};
use bakehouse_imaging::material::Maps;
use bakehouse_tool::{Context, Result};
use foldhash::HashMap;
use glam::DVec2;

use crate::input::Input;
use crate::look::LAYERS;
use crate::source::{ImageRef, Origin, Source, advise};

/// How some triangles of a part sample a source.
#[derive(Clone)]
pub struct Sampling {
    pub triangles: Range<usize>,
    pub source: usize,
    pub uv_set: usize,
    /// From UVs to the source's texels.
    pub to_texels: UvTransform,
}

/// The sources, and for each part the samplings of all its triangles, or none.
pub fn survey(
    mesh: &Mesh,
    input: &Input,
    context: &Context,
) -> Result<(Vec<Source>, Vec<Vec<Sampling>>)> {
    let Some(store) = &input.store else { return of_images(mesh, input, context) };
    let layout = store.layout();
    if layout.layer(Content::Data).is_some() {
        context.warn("the layer `data` is left out, as a tile has no place for it");
    }
    let is_lit = mesh.materials.iter().any(|material| !material.unlit);
    let source = |it: &vt::Source| Source {
        size: it.rect.size,
        wrap: it.wrap,
        layers: LAYERS.map(|content| it.has(content) && (is_lit || content == Content::Color)),
        origin: Origin::Store { corner: [it.rect.x, it.rect.y] },
    };
    let samplings = mesh.parts.iter().map(|part| in_store(mesh, part, layout));
    Ok((layout.sources.iter().map(source).collect(), samplings.collect()))
}

fn in_store(mesh: &Mesh, part: &Part, layout: &vt::Layout) -> Vec<Sampling> {
    let (size, mut runs) = (layout.grid.size().as_dvec2(), Vec::<Sampling>::new());
    for (index, corners) in part.uv_sets.first().into_iter().flatten().enumerate() {
        let uvs = corners.map(|it| DVec2::from(mesh.uvs[it as usize].map(f64::from)));
        let middle = uvs.iter().sum::<DVec2>() / 3.0;
        let holds = |run: &&mut Sampling| {
            let (rect, texel) = (layout.sources[run.source].rect, (middle * size).as_uvec2());
            rect.columns().contains(&texel.x) && rect.rows().contains(&texel.y)
        };
        if let Some(run) = runs.last_mut().filter(holds) {
            run.triangles.end += 1;
        } else if let Some(source) = layout.source_at(middle.into()) {
            let Rect { x, y, .. } = layout.sources[source].rect;
            let to_texels =
                UvTransform([[size.x, 0.0, -f64::from(x)], [0.0, size.y, -f64::from(y)]]);
            runs.push(Sampling { triangles: index..index + 1, source, uv_set: 0, to_texels });
        }
    }
    runs
}

fn of_images(
    mesh: &Mesh,
    input: &Input,
    context: &Context,
) -> Result<(Vec<Source>, Vec<Vec<Sampling>>)> {
    let (mut sources, mut known, mut samplings) =
        (Vec::<Source>::new(), HashMap::default(), Vec::new());
    for part in &mesh.parts {
        let material = &mesh.materials[part.material];
        if let Some(ImageData::Missing(error)) =
            mesh.color_texture(part).map(|it| &mesh.images[it.image].data)
        {
            return Err(error.clone().in_file(&input.path));
        }
        let is_wanted = |content| !material.unlit || content == Content::Color;
        for map in material.textures.iter().filter(|map| !map.is_merged()) {
            let why = match map.role.content() {
                None => "a tile has no place for such a map",
                Some(content) if !is_wanted(content) => "an unlit tile has only colour",
                Some(_) if map.uv_set >= part.uv_sets.len() => "the faces lack its UVs",
                Some(_) => continue,
            };
            context.warn(format!("{} is left out: {why}", mesh.images[map.image].name));
        }
        let Some(Maps { lead, images, tuning, warnings }) = Maps::of(mesh, part, is_wanted) else {
            samplings.push(Vec::new());
            continue;
        };
        warnings.into_iter().for_each(|warning| context.warn(warning));
        let key = format!("{:?}", (&images, lead.wrap, tuning));
        let source = *known.entry(key).or_insert(sources.len());
        if source == sources.len() {
            let mut size = Size::default();
            for &(_, image) in &images {
                let own = mesh.images[image].size(&input.path, context).map_err(advise)?;
                size = Size::new(size.width.max(own.width), size.height.max(own.height));
            }
            let has = |content| images.iter().any(|map| map.0.content() == Some(content));
            let named =
                |&(role, image): &(Role, usize)| (role, ImageRef::new(image, &mesh.images[image]));
            let origin = Origin::Images { maps: images.iter().map(named).collect(), tuning };
            sources.push(Source { size, wrap: lead.wrap, layers: LAYERS.map(has), origin });
        }
        let (size, [u, v]) = (sources[source].size.as_dvec2(), lead.transform.0);
        let to_texels = UvTransform([u.map(|it| it * size.x), v.map(|it| it * size.y)]);
        let triangles = 0..part.triangles.len();
        samplings.push(vec![Sampling { triangles, source, uv_set: lead.uv_set, to_texels }]);
    }
    Ok((sources, samplings))
}
