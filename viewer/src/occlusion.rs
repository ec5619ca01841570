//! Baked ambient occlusion, laid over the object that it was baked from.
//!
//! It is drawn as its own mesh, and multiplies what is on screen where the two surfaces coincide.
//! So it does not matter how either was welded, cut or ordered.

use std::path::Path;

use bakehouse_assets::mesh::Mesh;
use bakehouse_assets::{file_system, paths};
use bakehouse_formats::vt::{Content, Rect, Source, Store};
use serde_json::Value;

use crate::world::Placed;

/// How far the bounds of two copies of one surface can be apart, as a share of their size.
const ROUNDING: f64 = 1e-4;

/// More than the header that `ao` writes.
const PLY_HEADER_BYTES: u64 = 1024;
const GLB_JSON_START: usize = 20;
/// The longer side of the level of a store that is searched for occlusion.
const OVERVIEW_SIDE: u32 = 512;
/// An occlusion that is nowhere below this is white, but for the errors of a codec.
const OPEN: f32 = 0.95;

pub const MULTIPLY: wgpu::BlendState = wgpu::BlendState {
    color: wgpu::BlendComponent {
        src_factor: wgpu::BlendFactor::Zero,
        dst_factor: wgpu::BlendFactor::Src,
        operation: wgpu::BlendOperation::Add,
    },
    alpha: wgpu::BlendComponent::REPLACE,
};

/// Enough for triangles that were cut differently, and too little to reach a surface behind.
pub const BIAS: wgpu::DepthBiasState =
    wgpu::DepthBiasState { constant: 256, slope_scale: 0.05, clamp: 0.0 };

/// Whether a mesh has grey vertex colours, as `ao` writes them. Many exporters write plain white.
pub fn is_baked(mesh: &Mesh) -> bool {
    mesh.colors.iter().all(|[r, g, b, _]| r == g && g == b)
        && mesh.colors.iter().any(|[grey, ..]| *grey < 1.0)
}

/// Whether the file of a mesh says that `ao` has darkened its vertex colours, which need not be grey.
pub fn is_declared(path: &Path) -> bool {
    let start = |length| file_system::read_start(path, length).unwrap_or_default();
    let has = |bytes: &[u8], text| String::from_utf8_lossy(bytes).contains(text);
    match paths::extension(path).as_str() {
        "ply" => has(&start(PLY_HEADER_BYTES), "property float ao\n"),
        "glb" => has(&start(json_end(&start(GLB_JSON_START as u64)) as u64), "\"_AO\""),
        _ => false,
    }
}

/// For each source, whether the red of its ORM layer may hold occlusion. With no such map it is white.
pub fn in_sources(store: &Store) -> Vec<bool> {
    let (layout, grid) = (store.layout(), store.layout().grid);
    let side = grid.size().width.max(grid.size().height);
    let level = (side / OVERVIEW_SIDE).max(1).ilog2() as u8;
    let whole = Rect { x: 0, y: 0, size: grid.level_size(level) };
    let overview =
        layout.layer(Content::Orm).and_then(|it| store.read_region(it, level, whole).ok());
    let rows = overview.map(|it| Vec::from_iter((0..it.size.height).map(|y| it.values(y))));
    let is_white = |source: &Source| {
        // Texels on its edge are mixed with what lies around it.
        let [across, down] = [source.rect.columns(), source.rect.rows()]
            .map(|it| it.start.div_ceil(1 << level) as usize..(it.end >> level) as usize);
        let texels = rows.as_ref()?.get(down)?.iter().filter_map(|row| row.get(across.clone()));
        texels.flatten().map(|texel| texel.x).reduce(f32::min).map(|least| least >= OPEN)
    };
    layout.sources.iter().map(|it| it.has(Content::Orm) && is_white(it) != Some(true)).collect()
}

/// For each material of a store's mesh, whether it says that it had no occlusion map. Only one from
/// glTF can, and it tells what [`in_sources`] cannot of a trimmed or a tiny source.
pub fn lacking_in_store(glb: &[u8]) -> Vec<bool> {
    let json = glb.get(GLB_JSON_START..json_end(glb)).unwrap_or_default();
    let document: Value = serde_json::from_slice(json).unwrap_or_default();
    let lacks = |material: &Value| {
        let only_slot = material["extensions"]["BAKEHOUSE_maps"]["ormSlot"].as_str();
        only_slot.is_some_and(|slot| slot != "/occlusionTexture")
    };
    document["materials"].as_array().into_iter().flatten().map(lacks).collect()
}

/// The JSON of a GLB file is its first chunk.
fn json_end(glb: &[u8]) -> usize {
    let length = glb.get(12..).and_then(<[u8]>::first_chunk).copied().map(u32::from_le_bytes);
    GLB_JSON_START.saturating_add(length.unwrap_or_default() as usize)
}

/// Pairs each mesh of occlusion with an object that stands in just the same place.
pub fn lay_over(objects: &mut [Placed]) {
    for index in 0..objects.len() {
        let (is_occlusion, own) = (objects[index].model.is_occlusion, objects[index].bounds);
        let is_beneath = |other: &Placed| {
            let gap = (other.bounds.min - own.min).abs().max((other.bounds.max - own.max).abs());
            !other.model.is_occlusion
                && !other.is_flat
                && gap.length() <= ROUNDING * own.size().length()
        };
        if let Some(beneath) = is_occlusion.then(|| objects.iter().position(is_beneath)).flatten() {
            objects[beneath].is_darkened = true;
            objects[index].darkens = Some((objects[beneath].model, objects[beneath].material));
        }
    }
}
