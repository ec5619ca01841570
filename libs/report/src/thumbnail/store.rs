//! A tile store: its mesh in its texture, and its atlas. Only a coarse level is read.

use std::path::Path;

use bakehouse_assets::image::{Size, Texels};
use bakehouse_assets::mesh::Part;
use bakehouse_formats::vt::{Rect, Store};
use glam::{Vec3, Vec4, vec2};

use super::budget::{self, Reader};
use super::{Blank, Picture, flat, mesh};

/// The longest side of what is read of the atlas.
const MAX_SIDE: u32 = 2048;

pub fn draw(folder: &Path, frame: Size) -> Result<Vec<Picture>, Blank> {
    let store = Store::open(folder)?;
    let layout = store.layout();
    // An atlas is mostly empty address space.
    let end =
        |end: fn(&Rect) -> u32| layout.sources.iter().map(|it| end(&it.rect)).max().unwrap_or(1);
    let (width, height) = (end(|rect| rect.columns().end), end(|rect| rect.rows().end));
    let level = width.max(height).div_ceil(MAX_SIDE).next_power_of_two().ilog2() as u8;
    let size = Size::new(width.div_ceil(1 << level), height.div_ceil(1 << level));
    let atlas = store.read_region(0, level, Rect { x: 0, y: 0, size })?;
    let model = model(&store, &atlas, layout.grid.level_size(level), frame).ok();
    Ok(model.into_iter().chain([flat::texels(&atlas, "The atlas", frame)?]).collect())
}

/// `atlas` is the top left of a level whose size is `whole`.
fn model(store: &Store, atlas: &Texels, whole: Size, frame: Size) -> Result<Picture, Blank> {
    let path = store.mesh_path().ok_or(Blank::Unknown)?;
    let _room = budget::reserve_for_geometry(path.metadata().map_or(0, |found| found.len()))?;
    let bytes = store.read_mesh()?.ok_or(Blank::Unknown)?;
    let model = bakehouse_assets::mesh::decode(&bytes, &path, &Reader::default())?;
    let paint = |part: &Part, triangle: usize, weights: Vec3| {
        let Some(uv) = mesh::uv(&model, part, triangle, weights) else { return Vec4::ONE };
        let texel = (uv * vec2(whole.width as f32, whole.height as f32)).as_uvec2();
        atlas.value(texel.x.min(atlas.size.width - 1), texel.y.min(atlas.size.height - 1))
    };
    mesh::draw(&model, paint, frame).into_picture("The mesh in its texture, without its back faces")
}
