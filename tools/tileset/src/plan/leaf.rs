//! A tile of the finest level: the model's own triangles and materials.

use std::collections::BTreeMap;

use glam::{DVec2, Vec3, Vec4};

use super::model::area;
use super::partition::Branch;
use super::proxy::{self, ProxyBuilder};
use super::{Block, Builder, Deviation, Draft, Sheet};
use crate::geometry::{Attribute, PatchBuilder, Vertex};
use crate::look::NORMAL;

/// What a triangle with no texture, or a coarse one, is worth. The level above has a quarter of the
/// texels, which still gives it several for each of the leaf's vertices.
pub const TEXELS_FOR_A_TRIANGLE: f64 = 8.0;

pub fn draft(builder: &Builder, branch: &Branch) -> Draft {
    let Builder { model, sources, grid, spans, .. } = builder;
    let mut sheets = Vec::from_iter(branch.atlas.sheet());
    let (mut patches, mut repeated) = (BTreeMap::new(), BTreeMap::new());
    let (mut proxy, mut texels) = (ProxyBuilder::default(), 0.0);
    for faces in builder.items[branch.items.clone()].chunk_by(|a, b| a.face.group == b.face.group) {
        let group = model.group(faces[0].face);
        let (look, has_normals) = (model.looks[group.look], !group.normals.is_empty());
        let whole = group.source.filter(|&source| model.is_repeated[source]);
        let sheet = whole.map_or(group.source.map(|_| 0), |source| {
            Some(*repeated.entry(source).or_insert_with(|| {
                let (size, wrap, layers) =
                    (sources[source].size, sources[source].wrap, sources[source].layers);
                let blocks = vec![Block { source: source as u32, from: [0; 2], to: [0; 2], size }];
                sheets.push(Sheet { size, wrap, layers, blocks });
                sheets.len() - 1
            }))
        });
        let attributes = [
            (Attribute::Position, true),
            (Attribute::Normal, has_normals),
            (Attribute::Tangent, look.layers[NORMAL]),
            (if whole.is_some() { Attribute::FreeUv } else { Attribute::Uv }, sheet.is_some()),
            (Attribute::Color, !model.colors.is_empty()),
        ];
        let attributes = Vec::from_iter(attributes.iter().filter(|it| it.1).map(|it| it.0));
        let patch = patches.entry((group.look, sheet, has_normals));
        let patch = patch.or_insert_with(|| PatchBuilder::new(look, sheet, attributes));
        for triangle in faces.iter().map(|item| item.face.triangle as usize) {
            let mut uvs = [DVec2::ZERO; 3];
            if let Some(source) = group.source {
                let corners = model.texels(group, triangle);
                texels += area(corners);
                uvs = match whole {
                    Some(_) => corners.map(|corner| corner / sources[source].size.as_dvec2()),
                    None => branch.atlas.uvs(source, corners),
                };
            }
            let indices = group.triangles[triangle].map(|index| index as usize);
            let vertices = [0, 1, 2].map(|corner| {
                let mut vertex = Vertex::at(grid.snap(model.positions[indices[corner]]));
                vertex.uv = uvs[corner].as_vec2();
                if let Some(&color) = model.colors.get(indices[corner]) {
                    vertex.color = Vec4::from(color).clamp(Vec4::ZERO, Vec4::ONE);
                }
                if let Some(normal) = group.normals.get(triangle).map(|it| it[corner] as usize) {
                    vertex.normal = Vec3::from(model.normals[normal]).normalize_or(Vec3::Y);
                    if look.layers[NORMAL] {
                        vertex.tangent = unit_tangent(model.tangents[normal].into(), vertex.normal);
                    }
                }
                vertex
            });
            patch.add(vertices);
            proxy.add([0, 1, 2].map(|corner| proxy::Vertex {
                position: vertices[corner].position,
                class: look.class(),
                span: spans[model.points[indices[corner]] as usize],
            }));
        }
    }
    let least = TEXELS_FOR_A_TRIANGLE * branch.items.len() as f64;
    Draft {
        patches: patches.into_values().map(PatchBuilder::finish).collect(),
        sheets,
        deviation: Deviation::default(),
        proxy: proxy.finish(),
        texels: texels.min(4.0 * builder.budget.texels()).max(least),
    }
}

/// glTF wants one for every vertex, also where the UVs have no area.
pub fn unit_tangent(tangent: Vec4, normal: Vec3) -> Vec4 {
    let along =
        tangent.truncate().try_normalize().unwrap_or_else(|| normal.any_orthonormal_vector());
    along.extend(if tangent.w < 0.0 { -1.0 } else { 1.0 })
}
