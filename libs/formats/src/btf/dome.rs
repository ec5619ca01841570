//! Interpolation between measured directions, on their Delaunay triangulation.
//!
//! It is made in the stereographic projection of the hemisphere onto the unit disc, which keeps
//! circles, so the triangles are also Delaunay on the sphere.

use std::collections::BTreeSet;

use glam::{DVec2, I64Vec2, Vec2, Vec3, Vec3A, Vec3Swizzles, dvec3, vec2};

use super::{Angles, Description};

/// The most views, and the most lights.
pub(super) const MAX_DIRECTIONS: usize = 1024;
/// Cells along a side of the grid that finds a direction's triangle.
const CELLS: usize = 64;
/// Points are whole multiples of one over this, so that every test is exact.
const UNIT: f64 = 65_536.0;
/// Points beyond the horizon, each of which stands for the nearest measured one.
const RIM_POINTS: u8 = 32;

/// The views and the lights that factors are stored for. Row `view * lights + light` is one image.
pub struct Dome {
    /// Those of the description, in its order.
    pub views: Triangulation,
    /// The same for every view.
    pub lights: Triangulation,
}

impl Dome {
    /// Takes every light of any view; or those of the view with the most, if the views share few.
    pub fn of(description: &Description) -> Self {
        let views = &description.views;
        let (mut seen, mut lights) = (BTreeSet::new(), Vec::new());
        for same in views.chunk_by(|a, b| a.lights == b.lights) {
            let is_new = |light: &&Angles| seen.insert(snapped(**light).to_array());
            lights.extend(same[0].lights.iter().filter(is_new));
        }
        let lists = views.iter().rev().map(|view| &view.lights);
        if let Some(longest) = lists.max_by_key(|lights| lights.len())
            && lights.len() > MAX_DIRECTIONS.min(2 * longest.len())
        {
            lights.clone_from(longest);
        }
        Self {
            views: Triangulation::new(views.iter().map(|view| view.angles).collect(), 0.0),
            lights: Triangulation::new(lights, description.lift),
        }
    }

    /// The number of images.
    pub fn rows(&self) -> usize {
        self.views.directions.len() * self.lights.directions.len()
    }

    /// The rows around a pair of directions.
    pub(super) fn blend(&self, view: Vec3, light: Vec3) -> Blend {
        let has_one_view = self.views.directions.len() == 1;
        let views =
            if has_one_view { [(0, 1.0), (0, 0.0), (0, 0.0)] } else { self.views.around(view) };
        let (lights, stride) = (self.lights.around(light), self.lights.directions.len());
        let mut blend = Blend { rows: [0; 9], weights: [0.0; 9], has_three_rows: has_one_view };
        for (step, (view, view_share)) in views.into_iter().enumerate() {
            for (corner, (light, share)) in lights.into_iter().enumerate() {
                blend.rows[3 * step + corner] = (view * stride + light) as u32;
                blend.weights[3 * step + corner] = view_share * share;
            }
        }
        blend
    }

    /// For each stored light, its rows of the views around one.
    pub(super) fn each_light(&self, view: Vec3) -> Vec<Blend> {
        let (views, lights) = (self.views.around(view), self.lights.directions.len());
        let blend = |light: usize| {
            let mut blend = Blend { has_three_rows: true, ..Blend::default() };
            for (corner, (view, share)) in views.into_iter().enumerate() {
                (blend.rows[corner], blend.weights[corner]) =
                    ((view * lights + light) as u32, share);
            }
            blend
        };
        (0..lights).map(blend).collect()
    }
}

/// Three lights of each of three views.
#[derive(Clone, Copy, Default)]
pub(super) struct Blend {
    pub rows: [u32; 9],
    pub weights: [f32; 9],
    /// Only the first three rows have a weight.
    pub has_three_rows: bool,
}

/// Triangles that cover the hemisphere, with directions at their corners.
pub struct Triangulation {
    /// At least one.
    pub directions: Vec<Angles>,
    triangles: Vec<Triangle>,
    /// Where each cell's triangles start in `candidates`, and where the last cell's end.
    starts: Vec<u32>,
    candidates: Vec<u32>,
}

struct Triangle {
    origin: Vec2,
    /// How the barycentric coordinates change along x and along y.
    gradients: [Vec3A; 2],
    directions: [u32; 3],
    /// For each edge, what the product of its corners' barycentrics adds to the sum of the weights.
    lifts: Vec3A,
}

impl Triangle {
    fn new([a, b, c]: [I64Vec2; 3], directions: [u32; 3], lifts: [f32; 3]) -> Self {
        let (ab, ac) = ((b - a).as_dvec2() / UNIT, (c - a).as_dvec2() / UNIT);
        let [second, third] = [-ac.perp(), ab.perp()].map(|normal| normal / ab.perp_dot(ac));
        let gradient =
            |axis: usize| dvec3(-second[axis] - third[axis], second[axis], third[axis]).as_vec3a();
        let origin = (a.as_dvec2() / UNIT).as_vec2();
        Self { origin, gradients: [0, 1].map(gradient), directions, lifts: lifts.into() }
    }

    #[inline(always)]
    fn barycentrics(&self, point: Vec2) -> Vec3A {
        let offset = point - self.origin;
        Vec3A::X + self.gradients[0] * offset.x + self.gradients[1] * offset.y
    }
}

impl Triangulation {
    /// Of two equal directions, only the first is ever used.
    ///
    /// A blend of unit vectors falls short of the sphere, and a blend of photos of a matte surface is
    /// darker by the same share. `lift` times that share is added to the weights: 1 undoes it in
    /// linear values, and less does under a transfer curve.
    pub fn new(directions: Vec<Angles>, lift: f32) -> Self {
        let measured: Vec<I64Vec2> = directions.iter().copied().map(snapped).collect();
        let square = [(-4, -4), (4, -4), (4, 4), (-4, 4)].map(|c| I64Vec2::from(c) * UNIT as i64);
        let rim =
            (0..RIM_POINTS).map(|step| polar(2.0, 360.0 * f64::from(step) / f64::from(RIM_POINTS)));
        let points: Vec<I64Vec2> = square.into_iter().chain(rim).chain(measured.clone()).collect();
        let nearest = |point: &I64Vec2| {
            let numbers = 0..measured.len();
            numbers.min_by_key(|&number| measured[number].distance_squared(*point)).unwrap_or(0)
        };
        let stands_for: Vec<u32> = points.iter().map(|point| nearest(point) as u32).collect();
        let (mut triangles, mut cells) = (Vec::new(), vec![Vec::new(); CELLS * CELLS]);
        for corners in delaunay(&points) {
            let places = corners.map(|corner| points[corner]);
            let numbers = corners.map(|corner| stands_for[corner]);
            let [a, b, c] = numbers.map(|number| directions[number as usize].direction());
            let lifts =
                [a - b, b - c, c - a].map(|chord| 0.5 * lift * chord.length_squared().min(1.0));
            let triangle = Triangle::new(places, numbers, lifts);
            for cell in touched_cells(&triangle, places) {
                cells[cell].push(triangles.len() as u32);
            }
            triangles.push(triangle);
        }
        // The likeliest first.
        for (cell, numbers) in cells.iter_mut().enumerate() {
            let middle = grid_point(cell % CELLS, cell / CELLS) + 1.0 / CELLS as f32;
            let depth =
                |number: &u32| triangles[*number as usize].barycentrics(middle).min_element();
            numbers.sort_by(|a, b| depth(b).total_cmp(&depth(a)));
        }
        let mut starts = vec![0];
        cells.iter().for_each(|cell| starts.push(starts[starts.len() - 1] + cell.len() as u32));
        Self { directions, triangles, starts, candidates: cells.concat() }
    }

    /// The numbers of the three directions around one, and their weights.
    #[inline(always)]
    pub fn around(&self, direction: Vec3) -> [(usize, f32); 3] {
        let point = direction.truncate() / (1.0 + direction.z.max(0.0));
        let cell = cell_along(point.y) * CELLS + cell_along(point.x);
        let candidates =
            &self.candidates[self.starts[cell] as usize..self.starts[cell + 1] as usize];
        let (mut best, mut shares) = (&self.triangles[0], Vec3A::NEG_INFINITY);
        'found: {
            for triangle in candidates.iter().map(|&number| &self.triangles[number as usize]) {
                let within = triangle.barycentrics(point);
                if within.cmpge(Vec3A::ZERO).all() {
                    (best, shares) = (triangle, within);
                    break 'found;
                }
                if within.min_element() > shares.min_element() {
                    (best, shares) = (triangle, within);
                }
            }
            // Rounding has put it just outside of all.
            shares = shares.max(Vec3A::ZERO);
            shares /= shares.element_sum().max(1e-30);
        }
        let [a, b, c] = (shares * (1.0 + best.lifts.dot(shares * shares.yzx()))).to_array();
        let [first, second, third] = best.directions;
        [(first as usize, a), (second as usize, b), (third as usize, c)]
    }

    /// Appends what the shader reads: the place of each cell's list, the lists of the places of
    /// triangles, and twelve words for each triangle.
    pub(super) fn append_to(&self, words: &mut Vec<u32>) {
        let lists = (words.len() + self.starts.len()) as u32;
        let triangles = lists + self.candidates.len() as u32;
        words.extend(self.starts.iter().map(|start| lists + start));
        words.extend(self.candidates.iter().map(|number| triangles + 12 * number));
        for Triangle { origin, gradients: [x, y], directions, lifts } in &self.triangles {
            words.extend([origin.x, origin.y, x.y, y.y, x.z, y.z].map(f32::to_bits));
            words.extend(directions);
            words.extend(lifts.to_array().map(f32::to_bits));
        }
    }
}

#[inline(always)]
fn cell_along(coordinate: f32) -> usize {
    (((coordinate + 1.0) * (0.5 * CELLS as f32)) as u32 as usize).min(CELLS - 1)
}

fn grid_point(x: usize, y: usize) -> Vec2 {
    vec2(x as f32, y as f32) * (2.0 / CELLS as f32) - 1.0
}

/// The cells within a triangle's bounds that none of its edges cuts off.
fn touched_cells(triangle: &Triangle, [a, b, c]: [I64Vec2; 3]) -> impl Iterator<Item = usize> {
    let [low, high] = [a.min(b).min(c), a.max(b).max(c)]
        .map(|corner| corner.to_array().map(|at| cell_along(at as f32 / UNIT as f32)));
    let cells = (low[1]..=high[1]).flat_map(move |y| (low[0]..=high[0]).map(move |x| (x, y)));
    let is_touched = |&(x, y): &(usize, usize)| {
        let corners = [(x, y), (x + 1, y), (x, y + 1), (x + 1, y + 1)]
            .map(|(x, y)| triangle.barycentrics(grid_point(x, y)));
        corners.into_iter().fold(Vec3A::NEG_INFINITY, Vec3A::max).min_element() > -1e-4
    };
    cells.filter(is_touched).map(|(x, y)| y * CELLS + x)
}

fn snapped(angles: Angles) -> I64Vec2 {
    polar((0.5 * f64::from(angles.theta)).to_radians().tan(), angles.phi.into())
}

fn polar(radius: f64, degrees: f64) -> I64Vec2 {
    (DVec2::from_angle(degrees.to_radians()) * radius * UNIT).round().as_i64vec2()
}

/// Anticlockwise triangles, by Bowyer and Watson's method. The first four points enclose the rest.
fn delaunay(points: &[I64Vec2]) -> Vec<[usize; 3]> {
    let mut triangles = vec![[0, 1, 2], [0, 2, 3]];
    for (number, &point) in points.iter().enumerate().skip(4) {
        let mut edges = BTreeSet::new();
        triangles.retain(|&[a, b, c]| {
            let is_broken = is_in_circle([points[a], points[b], points[c]], point);
            if is_broken {
                edges.extend([(a, b), (b, c), (c, a)]);
            }
            !is_broken
        });
        let outline = edges.iter().filter(|&&(a, b)| !edges.contains(&(b, a)));
        triangles.extend(outline.map(|&(a, b)| [a, b, number]));
    }
    triangles
}

fn is_in_circle([a, b, c]: [I64Vec2; 3], point: I64Vec2) -> bool {
    let (a, b, c) = (a - point, b - point, c - point);
    let term =
        |a: I64Vec2, b: I64Vec2, c| i128::from(a.length_squared()) * i128::from(b.perp_dot(c));
    term(a, b, c) + term(b, c, a) + term(c, a, b) > 0
}
