//! Simplifies a mesh by collapsing edges, with the quadrics of meshoptimizer.
//!
//! No vertex is moved or made: the result is other triangles over some of the same vertices, so
//! whatever a vertex carries stays exact. All groups are simplified as one surface, which gives each
//! the triangles that it needs, and leaves no crack between them. The library's error is a mean,
//! so the one reported and held to is measured (`distance`).

mod attributes;
mod distance;
mod folds;
#[cfg(test)]
mod tests;
mod wedges;

use bakehouse_assets::{Error, ErrorKind, Result};
use glam::Vec3;
use meshoptimizer_rs::{
    Attributes, Limits, Positions, SimplifyOptions, SimplifySettings, VertexFlags, Workspace,
    simplify_with_attributes,
};

use distance::{Distance, Shape};
use folds::Folds;
use wedges::Wedges;

/// How near to the count that was asked for a result must come to end the search.
const NEAR_ENOUGH: f64 = 0.99;
/// The most tries at a count, which instances make a search.
const COUNT_TRIES: usize = 10;
/// The most tries at an error. Then the mesh stays as it is.
const ERROR_TRIES: usize = 24;
const MAX_AT_VERTEX: u32 = 16_384;

/// A mesh with one index for each corner. Each list of attributes is as long as `positions`, or empty.
#[derive(Clone, Debug, Default)]
pub struct Surface {
    /// Finite. Vertices at the very same point are joined.
    pub positions: Vec<[f32; 3]>,
    pub normals: Vec<[f32; 3]>,
    /// Where they differ at one point there is a seam, which is only shortened along itself.
    pub uvs: Vec<[f32; 2]>,
    pub colors: Vec<[f32; 4]>,
    /// A few numbers that are alike where joints move vertices alike, each at most 1 in size.
    pub skin: Vec<[f32; 4]>,
    /// How far morph targets move each vertex.
    pub shifts: Vec<[f32; 3]>,
    /// A hash of whatever else makes a seam where it differs.
    pub keys: Vec<u64>,
    /// An index into `groups`; if it is empty there is one group.
    pub vertex_groups: Vec<u32>,
    pub groups: Vec<Group>,
    /// The corners of each are of one group.
    pub triangles: Vec<[u32; 3]>,
}

/// Triangles that stay apart from others, such as those of a material. Its outline is a seam.
#[derive(Clone, Copy, Debug)]
pub struct Group {
    /// How many times each of its triangles counts.
    pub copies: usize,
    /// Each object keeps a triangle at least.
    pub object: u32,
}

impl Surface {
    pub fn group_of(&self, vertex: u32) -> usize {
        self.vertex_groups.get(vertex as usize).map_or(0, |&group| group as usize)
    }

    fn group(&self, triangle: &[u32; 3]) -> Group {
        let group = self.groups.get(self.group_of(triangle[0]));
        group.copied().unwrap_or(Group { copies: 1, object: 0 })
    }

    /// How many triangles these are with their copies.
    pub fn count(&self, triangles: &[[u32; 3]]) -> usize {
        triangles.iter().map(|triangle| self.group(triangle).copies).sum()
    }

    /// The extent of its bounding box along each axis.
    pub fn size(&self) -> Vec3 {
        let points = || self.positions.iter().copied().map(Vec3::from);
        let [low, high] = [Vec3::min, Vec3::max].map(|pick| points().reduce(pick));
        high.unwrap_or_default() - low.unwrap_or_default()
    }

    fn corners(&self, triangle: &[u32; 3]) -> [Vec3; 3] {
        triangle.map(|vertex| self.positions[vertex as usize].into())
    }
}

/// Where to stop: at whichever comes first.
#[derive(Clone, Copy, Debug, Default)]
pub struct Goal {
    /// The most triangles, with their copies. Seams and borders can make that impossible: the result
    /// then has the fewest, or more where each further quarter halves the error.
    pub triangles: usize,
    /// The most [error](Simplified::error).
    pub error: Option<f32>,
}

#[derive(Clone, Debug)]
pub struct Simplified {
    /// Over the surface's vertices.
    pub triangles: Vec<[u32; 3]>,
    /// The Hausdorff distance: the farthest that a point of either mesh is from the other.
    pub error: f32,
}

/// A surface, ready to be simplified to any number of goals.
pub struct Simplifier<'a> {
    surface: &'a Surface,
    wedges: Wedges,
    /// The surface's, over the first of vertices that are the same.
    triangles: Vec<[u32; 3]>,
    original: Shape,
    options: SimplifyOptions,
}

impl<'a> Simplifier<'a> {
    /// Borders are shortened along themselves, unless they are locked.
    pub fn new(surface: &'a Surface, locks_borders: bool) -> Self {
        let wedges = Wedges::new(surface);
        let triangles = wedges.welded(&surface.triangles);
        let original = Shape::new(surface, &wedges, &triangles);
        // Without `PERMISSIVE`, no vertex of a faceted mesh could go.
        let options = match locks_borders {
            true => SimplifyOptions::PERMISSIVE | SimplifyOptions::LOCK_BORDER,
            false => SimplifyOptions::PERMISSIVE,
        };
        Self { surface, wedges, triangles, original, options }
    }

    /// `proceed` is called between the steps, and stops the work by failing.
    pub fn simplify(&self, goal: Goal, proceed: &dyn Fn() -> Result<()>) -> Result<Simplified> {
        let surface = self.surface;
        let whole = || Simplified { triangles: surface.triangles.clone(), error: 0.0 };
        let (count, extent) = (surface.count(&surface.triangles), surface.size().max_element());
        if count <= goal.triangles || extent == 0.0 {
            return Ok(whole());
        }
        self.check_hubs()?;
        let share = if goal.triangles > 0 { goal.triangles as f32 / count as f32 } else { 0.1 };
        let attributes = attributes::weighted(surface, share);
        let (mut flags, limit) = (self.wedges.flags(), goal.error.unwrap_or(f32::INFINITY));
        let folds = Folds::new(surface, &self.wedges, &self.triangles, &self.original);
        let mut tolerance = (limit / extent).min(1e6);
        for attempt in 0..ERROR_TRIES {
            let run = |most: usize| {
                let collapse = |triangles: &[[u32; 3]], target: usize| {
                    proceed()?;
                    self.collapse(triangles, &attributes, &flags, target, tolerance)
                };
                let mut triangles = self.to_count(most, goal.error.is_none(), collapse)?;
                folds.undo(&mut triangles);
                proceed()?;
                let shape = Shape::new(surface, &self.wedges, &triangles);
                Ok::<_, Error>((triangles, distance::measure(&self.original, &shape, limit)))
            };
            let (mut triangles, Distance { mut farthest, missed }) = run(goal.triangles)?;
            // The last collapses before a count that is out of reach ruin the shape, and for nothing.
            while goal.error.is_none() && surface.count(&triangles) > goal.triangles {
                let (more, distance) = run(surface.count(&triangles) * 5 / 4 + 1)?;
                if distance.farthest >= farthest / 2.0 || more.len() <= triangles.len() {
                    break;
                }
                (triangles, farthest) = (more, distance.farthest);
            }
            if farthest <= limit {
                self.wedges.choose_normals(surface, &self.triangles, &mut triangles);
                return Ok(Simplified { triangles, error: farthest });
            }
            // A few spikes should not cost the whole mesh its triangles.
            let are_few = missed.len() <= triangles.len() / 8 + 2;
            if are_few {
                self.lock(&missed, attempt / 2 + 1, &mut flags);
            }
            tolerance = tolerance.min(farthest / extent);
            tolerance *= match attempt {
                ..10 if are_few => 0.95,
                ..14 => 0.7,
                _ => 0.4,
            };
        }
        Ok(whole())
    }

    /// Locks the vertices. Where that has not helped before, it locks `rings` of neighbours too.
    fn lock(&self, vertices: &[u32], rings: usize, flags: &mut [VertexFlags]) {
        let point = |vertex: u32| self.wedges.points[vertex as usize] as usize;
        let mut is_chosen = vec![false; flags.len()];
        for &vertex in vertices {
            is_chosen[point(vertex)] = flags[vertex as usize].contains(VertexFlags::LOCK);
        }
        for _ in 0..rings {
            let touches = |triangle: &&[u32; 3]| triangle.iter().any(|&it| is_chosen[point(it)]);
            for triangle in Vec::from_iter(self.triangles.iter().filter(touches)) {
                triangle.iter().for_each(|&vertex| is_chosen[point(vertex)] = true);
            }
        }
        vertices.iter().for_each(|&vertex| is_chosen[point(vertex)] = true);
        for (_, flag) in (0..).zip(flags).filter(|(vertex, _)| is_chosen[point(*vertex)]) {
            *flag |= VertexFlags::LOCK;
        }
    }

    /// The library's work at a point is the square of the triangles there.
    fn check_hubs(&self) -> Result<()> {
        let mut counts = vec![0; self.surface.positions.len()];
        for &vertex in self.triangles.as_flattened() {
            counts[self.wedges.points[vertex as usize] as usize] += 1;
        }
        match counts.iter().position(|&count| count > MAX_AT_VERTEX) {
            Some(hub) => Err(Error::new(format!(
                "{} triangles meet at the vertex {:?}, and the most is {MAX_AT_VERTEX}",
                counts[hub], self.surface.positions[hub]
            ))
            .with_kind(ErrorKind::TooLarge)),
            None => Ok(()),
        }
    }

    /// The result with the most triangles up to `most`, or else that with the fewest.
    fn to_count(
        &self,
        most: usize,
        may_repeat: bool,
        collapse: impl Fn(&[[u32; 3]], usize) -> Result<Vec<[u32; 3]>>,
    ) -> Result<Vec<[u32; 3]>> {
        let (all, count) = (&self.triangles, |it: &[[u32; 3]]| self.surface.count(it));
        let scaled = |length: usize, count: usize| {
            (length as f64 * most as f64 / count.max(1) as f64) as usize
        };
        // The library counts a triangle once. Targets below `low` gave few enough, and `high` too many.
        let (mut low, mut high, mut target) = (0, all.len(), scaled(all.len(), count(all)));
        let mut best: Option<(usize, Vec<[u32; 3]>)> = None;
        for attempt in 1..=COUNT_TRIES {
            let mut triangles = collapse(all, target)?;
            // A fresh start frees vertices that seams held which are gone by now.
            for _ in 0..if may_repeat { 8 } else { 0 } {
                let before = triangles.len();
                if before > target {
                    triangles = collapse(&triangles, target)?;
                }
                if triangles.len() == before {
                    break;
                }
            }
            let is_stuck = triangles.len() > target;
            self.keep_objects(&mut triangles);
            let (found, length) = (count(&triangles), triangles.len());
            let rank = |count: usize| (count > most, count.abs_diff(most));
            if best.as_ref().is_none_or(|best| rank(found) < rank(best.0)) {
                best = Some((found, triangles));
            }
            let is_near = found <= most && found as f64 + 2.0 >= NEAR_ENOUGH * most as f64;
            (low, high) = if found <= most { (target + 1, high) } else { (low, target) };
            if is_near || is_stuck && (found > most || !may_repeat) || low >= high {
                break;
            }
            let guess = (target + scaled(length, found)).saturating_sub(length);
            target = match attempt {
                ..4 if (low..high).contains(&guess) => guess,
                _ if low == 0 && attempt + 1 == COUNT_TRIES => 0,
                _ => low.midpoint(high),
            };
        }
        Ok(best.map_or_else(Vec::new, |best| best.1))
    }

    /// `tolerance` is a share of the surface's extent.
    fn collapse(
        &self,
        triangles: &[[u32; 3]],
        attributes: &[f32],
        flags: &[VertexFlags],
        target: usize,
        tolerance: f32,
    ) -> Result<Vec<[u32; 3]>> {
        let (positions, options) = (&self.surface.positions, self.options);
        let width = attributes.len() / positions.len();
        let settings = SimplifySettings {
            target_index_count: 3 * target.min(triangles.len()),
            target_error: tolerance,
            options,
        };
        // Many large hubs end here.
        let max_work = (1 << 32) + 4096 * triangles.len() as u64;
        let result = Attributes::from_interleaved(attributes, positions.len(), width, width, 0)
            .and_then(|attributes| {
                simplify_with_attributes(
                    triangles.as_flattened(),
                    Positions::from_packed(positions),
                    attributes,
                    &vec![1.0; width],
                    Some(flags),
                    settings,
                    &mut Workspace::new(Limits { max_bytes: usize::MAX, max_work }),
                )
            });
        match result {
            Ok(result) => Ok(self.wedges.of_one_group(self.surface, result.indices.as_chunks().0)),
            Err(meshoptimizer_rs::Error::LimitExceeded) => {
                Err(Error::new("too many triangles meet at one vertex to simplify the mesh")
                    .with_kind(ErrorKind::TooLarge))
            }
            Err(error) => Err(Error::new(format!("the mesh cannot be simplified: {error}"))),
        }
    }

    /// Gives each object that has vanished its largest triangle back.
    fn keep_objects(&self, triangles: &mut Vec<[u32; 3]>) {
        let surface = self.surface;
        let objects = surface.groups.iter().map(|it| it.object as usize + 1).max().unwrap_or(1);
        let (mut is_left, mut largest) = (vec![false; objects], vec![None; objects]);
        triangles.iter().for_each(|it| is_left[surface.group(it).object as usize] = true);
        for triangle in &self.triangles {
            let object = surface.group(triangle).object as usize;
            if !is_left[object] {
                let [a, b, c] = surface.corners(triangle).map(|it| it.as_dvec3());
                let area = (b - a).cross(c - a).length();
                if largest[object].is_none_or(|(most, _)| area > most) {
                    largest[object] = Some((area, *triangle));
                }
            }
        }
        triangles.extend(largest.into_iter().flatten().map(|(_, triangle)| triangle));
    }
}
