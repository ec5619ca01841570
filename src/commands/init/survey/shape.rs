//! The form of a mesh at large: its box, and whether it has a floor and a ceiling.

use bakehouse_assets::glam::{DVec3, Vec3};
use bakehouse_assets::mesh::{Mesh, Up};

/// The cosine within which a face is level. Modelled floors are, and scanned ones are not.
const LEVEL: f64 = 0.9999;
/// The share of its bounding box that inward faces must enclose for a mesh to be a room.
const ROOM_SHARE: f64 = 0.3;
/// The share of the floor's area that level faces above it must have to be a ceiling.
const CEILING_SHARE: f64 = 0.2;
/// The share of the triangles that may lie beyond each side of the core.
const OUTLIERS: f64 = 0.02;
/// How many triangles the core is found from.
const SAMPLED: usize = 20_000;
/// In metres above an open floor.
const EYE_HEIGHT: f64 = 1.6;

#[derive(Clone, Copy)]
pub struct Bounds {
    pub min: DVec3,
    pub max: DVec3,
}

/// Level faces that all look up, or all down.
#[derive(Clone, Copy)]
pub struct Plane {
    pub area: f64,
    /// Their centroid, at the height of their median.
    pub centre: DVec3,
}

pub struct Shape {
    pub bounds: Bounds,
    /// Where nearly all the triangles are: without the far reaches of a ground plane.
    pub core: Bounds,
    /// Whether its faces look inward.
    pub is_hollow: bool,
    /// The highest point of the surface at the middle of the core.
    pub summit: Option<f64>,
    /// In its lower half.
    pub floor: Option<Plane>,
    /// In its upper half.
    pub ceiling: Option<Plane>,
}

impl Bounds {
    pub fn size(self) -> DVec3 {
        self.max - self.min
    }

    pub fn middle(self) -> DVec3 {
        self.min.midpoint(self.max)
    }

    /// The longest side.
    pub fn extent(self) -> f64 {
        self.size().max_element()
    }

    /// The area seen from above.
    pub fn footprint(self) -> f64 {
        self.size().x * self.size().z
    }

    pub fn holds(self, point: DVec3) -> bool {
        point.clamp(self.min, self.max) == point
    }

    /// After `up` is turned to +Y.
    pub fn turned(self, up: Up) -> Self {
        let [a, b] = [self.min, self.max].map(|corner| up.rotation() * corner);
        Self { min: a.min(b), max: a.max(b) }
    }
}

impl Shape {
    /// `None` if no triangle has an area.
    pub fn of(mesh: &Mesh) -> Option<Self> {
        let normal = |[a, b, c]: [DVec3; 3]| (b - a).cross(c - a);
        triangles(mesh).find(|corners| normal(*corners) != DVec3::ZERO)?;
        let corners = || triangles(mesh).flatten();
        let bounds =
            Bounds { min: corners().reduce(DVec3::min)?, max: corners().reduce(DVec3::max)? };
        let middle = bounds.middle();
        let (mut volume, mut floors, mut ceilings) = (0.0, Vec::new(), Vec::new());
        for corners in triangles(mesh) {
            let (normal, centre) = (normal(corners), corners.iter().sum::<DVec3>() / 3.0);
            volume += normal.dot(centre - middle) / 6.0;
            let (face, slope) =
                (Plane { area: normal.length() / 2.0, centre }, normal.normalize_or_zero().y);
            if slope > LEVEL && centre.y < middle.y {
                floors.push(face);
            } else if slope < -LEVEL && centre.y > middle.y {
                ceilings.push(face);
            }
        }
        let floor = Plane::of(floors);
        let covers = |it: &Plane| floor.is_some_and(|floor| it.area > CEILING_SHARE * floor.area);
        let core = core(mesh, bounds);
        Some(Self {
            bounds,
            core,
            summit: triangles(mesh).filter_map(|it| height_at(it, core.middle())).reduce(f64::max),
            is_hollow: volume < -ROOM_SHARE * bounds.size().element_product(),
            floor,
            ceiling: Plane::of(ceilings).filter(covers),
        })
    }

    /// A point in the open, from which to look around.
    pub fn eye(&self) -> DVec3 {
        let floor = self.floor.map_or(self.bounds.max.y, |floor| floor.centre.y);
        match self.ceiling {
            Some(ceiling) => ceiling.centre.with_y(floor.midpoint(ceiling.centre.y)),
            None => self.core.middle().with_y(self.summit.unwrap_or(floor) + EYE_HEIGHT),
        }
    }

    pub fn has_outskirts(&self) -> bool {
        self.core.footprint() < self.bounds.footprint()
    }

    /// From the floor to the ceiling.
    pub fn headroom(&self) -> Option<f64> {
        Some(self.ceiling?.centre.y - self.floor?.centre.y)
    }

    /// The share of its footprint that the floor covers.
    pub fn floor_share(&self) -> f64 {
        self.floor.map_or(0.0, |floor| floor.area / self.bounds.footprint())
    }
}

impl Plane {
    fn of(mut faces: Vec<Self>) -> Option<Self> {
        faces.sort_by(|a, b| a.centre.y.total_cmp(&b.centre.y));
        let area: f64 = faces.iter().map(|face| face.area).sum();
        let mut below = 0.0;
        let median = faces.iter().find(|face| {
            below += face.area;
            below >= area / 2.0
        })?;
        let centroid: DVec3 = faces.iter().map(|face| face.centre * (face.area / area)).sum();
        Some(Self { area, centre: centroid.with_y(median.centre.y) })
    }
}

/// Where the vertical line through `point` meets a triangle.
fn height_at(corners: [DVec3; 3], point: DVec3) -> Option<f64> {
    let [a, b, c] = corners.map(|corner| (corner - point).with_y(0.0));
    let areas = DVec3::new(b.cross(c).y, c.cross(a).y, a.cross(b).y);
    let barycentrics = areas / areas.element_sum();
    let heights = DVec3::from(corners.map(|corner| corner.y));
    barycentrics.cmpge(DVec3::ZERO).all().then(|| barycentrics.dot(heights))
}

/// All of `bounds`, unless the triangles crowd into a small part of its footprint.
fn core(mesh: &Mesh, bounds: Bounds) -> Bounds {
    let stride = mesh.triangle_count().div_ceil(SAMPLED);
    let corners: Vec<_> = triangles(mesh).step_by(stride).flatten().collect();
    let mut core = bounds;
    for axis in [0, 2] {
        let mut values: Vec<_> = corners.iter().map(|corner| corner[axis]).collect();
        values.sort_by(f64::total_cmp);
        let skipped = (OUTLIERS * values.len() as f64) as usize;
        let (low, high) = (values[skipped], values[values.len() - 1 - skipped]);
        let margin = (0.1 * (high - low)).max(bounds.size().y);
        core.min[axis] = core.min[axis].max(low - margin);
        core.max[axis] = core.max[axis].min(high + margin);
    }
    if core.footprint() > 0.0 && 4.0 * core.footprint() < bounds.footprint() {
        core
    } else {
        bounds
    }
}

pub fn triangles(mesh: &Mesh) -> impl Iterator<Item = [DVec3; 3]> {
    let corner = |vertex: u32| {
        DVec3::from(mesh.origin) + Vec3::from(mesh.positions[vertex as usize]).as_dvec3()
    };
    mesh.parts.iter().flat_map(|part| &part.triangles).map(move |triangle| triangle.map(corner))
}
