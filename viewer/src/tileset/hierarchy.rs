//! A tileset's tree in one list, with +Y up and away from the globe.

use std::ops::Range;

use bakehouse_formats::tileset::{Refine, Tile, Tileset, Y_UP_TO_Z_UP};
use glam::{DMat4, DVec3};

use crate::camera::Bounds;

pub const ROOT: usize = 0;

/// The cosine of 1°. A root's own frame that is so near the vertical is kept.
const UPRIGHT: f64 = 0.999_85;

/// A tile.
pub struct Node {
    /// From the cube between -1 and 1 to its bounding box.
    pub model_from_cube: DMat4,
    pub model_from_content: DMat4,
    pub geometric_error: f64,
    pub contents: Vec<String>,
    pub children: Range<usize>,
    /// Whether it is drawn with its children.
    pub is_additive: bool,
    /// The most levels below it. A leaf has 0, as the finest mip level does.
    pub level: u32,
}

pub struct Hierarchy {
    /// Each comes before its children.
    pub nodes: Vec<Node>,
}

impl Hierarchy {
    pub fn of(tileset: &Tileset) -> Self {
        let model_from_set = Y_UP_TO_Z_UP.transpose() * local_frame(tileset).inverse();
        let (mut tiles, mut nodes) = (vec![(&tileset.root, DMat4::IDENTITY)], Vec::new());
        while let Some(&(tile, above)) = tiles.get(nodes.len()) {
            let set_from_tile = above * transform(tile);
            let (centre, axes) = tile.bounds.enclosing_box(set_from_tile);
            let [x, y, z] = axes.map(|axis| axis.extend(0.0));
            nodes.push(Node {
                model_from_cube: model_from_set * DMat4::from_cols(x, y, z, centre.extend(1.0)),
                model_from_content: model_from_set * set_from_tile * Y_UP_TO_Z_UP,
                geometric_error: tile.geometric_error * largest_scale(&set_from_tile),
                contents: tile.contents.clone(),
                children: tiles.len()..tiles.len() + tile.children.len(),
                is_additive: tile.refine == Refine::Add,
                level: 0,
            });
            tiles.extend(tile.children.iter().map(|child| (child, set_from_tile)));
        }
        for index in (0..nodes.len()).rev() {
            let below = nodes[index].children.clone().map(|child| nodes[child].level + 1);
            nodes[index].level = below.max().unwrap_or_default();
        }
        Self { nodes }
    }

    pub fn bounds(&self) -> Bounds {
        Bounds { min: DVec3::NEG_ONE, max: DVec3::ONE }
            .transformed(&self.nodes[ROOT].model_from_cube)
    }
}

fn transform(tile: &Tile) -> DMat4 {
    tile.transform.map_or(DMat4::IDENTITY, |columns| DMat4::from_cols_array(&columns))
}

pub fn largest_scale(matrix: &DMat4) -> f64 {
    [matrix.x_axis, matrix.y_axis, matrix.z_axis]
        .map(|it| it.length())
        .into_iter()
        .fold(0.0, f64::max)
}

/// The frame, with +Z up, that a set is shown in. On the globe that is the root's own if it stands
/// upright, so that the model has the coordinates of its source. Or else it is east, north and up.
fn local_frame(tileset: &Tileset) -> DMat4 {
    let Some(place) = tileset.location() else { return DMat4::IDENTITY };
    let (level, own) = (place.east_north_up(), transform(&tileset.root));
    let turn = glam::DMat3::from_mat4(own);
    let is_rigid = (turn.transpose() * turn).abs_diff_eq(glam::DMat3::IDENTITY, 1e-6);
    let is_upright = tileset.root.transform.is_some() && own.z_axis.dot(level.z_axis) > UPRIGHT;
    if is_rigid && is_upright && turn.determinant() > 0.0 { own } else { level }
}
