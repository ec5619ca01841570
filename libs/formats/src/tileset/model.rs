//! The tree of tiles.

use glam::{DMat4, DVec3, DVec4};

use super::globe::{self, Geodetic};

/// A set whose middle is farther than this from the ellipsoid, in metres, is not on the globe.
const MAX_HEIGHT: f64 = 100_000.0;

/// Takes the coordinates of a tile's GLB to those of its bounds.
pub const Y_UP_TO_Z_UP: DMat4 = DMat4::from_cols(DVec4::X, DVec4::Z, DVec4::NEG_Y, DVec4::W);

/// What `tileset.json` holds.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Tileset {
    /// The error, in metres, of drawing nothing at all.
    pub geometric_error: f64,
    /// The coarsest tile.
    pub root: Tile,
    /// Plain text.
    pub title: Option<String>,
    /// Plain text, which a viewer shows with the model.
    pub credit: Option<String>,
}

/// A part of the model at one level of detail.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Tile {
    /// Holds its contents and those of all tiles below it, before `transform`.
    pub bounds: BoundingVolume,
    /// The error, in metres, of drawing it and not its children.
    pub geometric_error: f64,
    /// To its parent's coordinates, by columns.
    pub transform: Option<[f64; 16]>,
    /// Whether its children are drawn in its place, or with it.
    pub refine: Refine,
    /// Its GLB files, by their names in the site: with forward slashes, and not percent-encoded.
    pub contents: Vec<String>,
    /// The finer tiles.
    pub children: Vec<Tile>,
}

/// What becomes of a tile when its children are drawn.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Refine {
    /// It is hidden.
    #[default]
    Replace,
    /// It stays.
    Add,
}

/// The standard's three kinds of bounds, with their numbers in its order.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum BoundingVolume {
    /// The centre, and three half axes.
    Box([f64; 12]),
    /// The centre and the radius.
    Sphere([f64; 4]),
    /// West, south, east and north in radians, and the least and greatest height on WGS 84. No
    /// transform applies to it.
    Region([f64; 6]),
}

impl Default for BoundingVolume {
    fn default() -> Self {
        Self::Box([0.0; 12])
    }
}

impl BoundingVolume {
    /// The box between two corners, along the axes.
    pub fn between(min: DVec3, max: DVec3) -> Self {
        let (centre, half) = ((min + max) / 2.0, (max - min) / 2.0);
        let [x, y, z] = centre.to_array();
        Self::Box([x, y, z, half.x, 0.0, 0.0, 0.0, half.y, 0.0, 0.0, 0.0, half.z])
    }

    /// The centre and the half axes of a box that holds the volume, after a tile's `transform`.
    pub fn enclosing_box(&self, transform: DMat4) -> (DVec3, [DVec3; 3]) {
        let (centre, axes) = match *self {
            Self::Box(it) => {
                (DVec3::from_slice(&it), [3, 6, 9].map(|at| DVec3::from_slice(&it[at..])))
            }
            Self::Sphere(it) => (DVec3::from_slice(&it), DVec3::AXES.map(|axis| axis * it[3])),
            Self::Region(region) => return globe::region_box(region),
        };
        (transform.transform_point3(centre), axes.map(|axis| transform.transform_vector3(axis)))
    }
}

/// A tile, and where it is in its tree.
#[derive(Clone, Copy, Debug)]
pub struct Visit<'a> {
    /// The tile.
    pub tile: &'a Tile,
    /// 0 for the root.
    pub depth: usize,
    /// Its own transform, followed by those of the tiles above it.
    pub transform: DMat4,
}

impl Tileset {
    /// Every tile, each before its children.
    pub fn tiles(&self) -> impl Iterator<Item = Visit<'_>> {
        let mut pending = vec![(&self.root, 0, DMat4::IDENTITY)];
        std::iter::from_fn(move || {
            let (tile, depth, above) = pending.pop()?;
            let transform = tile.transform.map_or(above, |it| above * DMat4::from_cols_array(&it));
            pending.extend(tile.children.iter().rev().map(|child| (child, depth + 1, transform)));
            Some(Visit { tile, depth, transform })
        })
    }

    /// The middle of the root's bounds, after its transform.
    pub fn centre(&self) -> DVec3 {
        let transform =
            self.root.transform.map_or(DMat4::IDENTITY, |it| DMat4::from_cols_array(&it));
        self.root.bounds.enclosing_box(transform).0
    }

    /// Survey coordinates can lie on the ellipsoid by chance. Ours are then only moved by whole metres.
    fn is_in_own_coordinates(&self) -> bool {
        self.root.transform.map(|it| DMat4::from_cols_array(&it)).is_some_and(|transform| {
            transform == DMat4::from_translation(transform.w_axis.truncate().round())
        })
    }

    /// Where its middle is on the globe, if it is near the ground there.
    pub fn location(&self) -> Option<Geodetic> {
        let place = Geodetic::of(self.centre());
        (!self.is_in_own_coordinates() && place.height.abs() < MAX_HEIGHT).then_some(place)
    }
}
