//! A tile store: its mesh in its texture, and its atlas. Only a coarse level is read.

use std::path::Path;

use bakehouse_assets::image::Size;
use bakehouse_assets::mesh::Part;
use bakehouse_formats::vt::{Rect, Store};
use glam::{UVec2, Vec2, Vec3, Vec4, uvec2};

use super::budget::{self, Reader};
use super::{Blank, Drawn, Picture, flat, mesh};

/// The longest side of what is read of the atlas.
const MAX_SIDE: u32 = 2048;

pub fn draw(folder: &Path, frame: Size) -> Drawn {
    let store = Store::open(folder)?;
    let layout = store.layout();
    // An atlas is mostly empty address space.
    let (start, end) = layout.sources.iter().fold((UVec2::MAX, UVec2::ZERO), |(start, end), it| {
        let corner = uvec2(it.rect.x, it.rect.y);
        (start.min(corner), end.max(corner + it.rect.size.as_uvec2()))
    });
    let extent = end.saturating_sub(start).max_element();
    let level = extent.div_ceil(MAX_SIDE).next_power_of_two().ilog2() as u8;
    let corner = start >> level;
    let size = (end >> level).saturating_sub(corner).max(UVec2::ONE);
    let region = Rect { x: corner.x, y: corner.y, size: Size::new(size.x, size.y) };
    let atlas = store.read_region(0, level, region)?;
    let whole = layout.grid.level_size(level).as_vec2();
    let sample = |uv: Vec2| {
        let texel = (uv * whole).as_uvec2().saturating_sub(corner).min(size - 1);
        atlas.value(texel.x, texel.y)
    };
    let model = model(&store, sample, frame).ok();
    Ok(model.into_iter().chain([flat::texels(&atlas, "The atlas", frame)?]).collect())
}

fn model(store: &Store, sample: impl Fn(Vec2) -> Vec4, frame: Size) -> Result<Picture, Blank> {
    let path = store.mesh_path().ok_or(Blank::Unknown)?;
    let _room = budget::reserve_for_geometry(path.metadata().map_or(0, |found| found.len()))?;
    let bytes = store.read_mesh()?.ok_or(Blank::Unknown)?;
    let model = bakehouse_assets::mesh::decode(&bytes, &path, &Reader::default())?;
    let paint = |part: &Part, triangle: usize, barycentrics: Vec3| {
        mesh::uv(&model, part, triangle, barycentrics).map_or(Vec4::ONE, &sample)
    };
    mesh::draw(&model, paint, frame).into_picture("The mesh in its texture, without its back faces")
}
