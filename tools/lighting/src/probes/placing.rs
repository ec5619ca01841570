//! Keeps probes that lie inside walls from darkening the rooms beside them.

use bakehouse_formats::probes::ProbeGrid;
use glam::{DVec3, IVec3, Vec3};

use crate::surroundings::{Surroundings, sphere};
use crate::tracer::Sampler;

const RAYS: u32 = 64;
/// In cells: how far a probe may be moved, and how far beyond the surface that it passes.
const FARTHEST_MOVE: f64 = 0.75;
const MARGIN: f64 = 0.1;
/// In cells: a dark space between double-sided faces is a wall up to this thickness, and then a room.
const THICKEST_WALL: f32 = 2.5;
/// How many ways out of a wall are tried.
const EXITS: usize = 8;

/// Where a probe takes its light from.
#[derive(Clone, Copy, PartialEq)]
pub enum Place {
    Own,
    Moved(DVec3),
    /// It found no way out, so its neighbours fill it.
    Buried,
}

pub fn place(around: &Surroundings, grid: &ProbeGrid, index: usize) -> Place {
    let (point, spacing) = (grid.position(index), grid.spacing());
    let is_inside = |at: DVec3| around.is_behind_faces(at) || is_in_dark_wall(around, at, spacing);
    let is_on_surface = |at: DVec3| {
        // From a surface itself, rays would meet it or pass it by chance.
        let reach = 1e-3 * spacing.min_element();
        let meets = |way: Vec3| {
            let hit = around.tracer.first_hit(at - way.as_dvec3() * reach, way);
            hit.is_some_and(|hit| f64::from(hit.0) < 2.0 * reach)
        };
        Vec3::AXES.into_iter().any(meets)
    };
    let is_touching = is_on_surface(point);
    if !is_touching && !is_inside(point) {
        return Place::Own;
    }
    let axes = [Vec3::Y, Vec3::X, Vec3::Z].into_iter().flat_map(|axis| [axis, -axis]);
    let exit = |way: Vec3| {
        let distance = if is_touching { 0.0 } else { back_distance(around, point, way)? };
        let way = way.as_dvec3();
        Some(way * (f64::from(distance) + MARGIN / (way / spacing).length()))
    };
    let mut moves: Vec<_> = axes.chain(sphere(RAYS, 0.0)).filter_map(exit).collect();
    // Beyond the box lies the outside of the level, whose light must not leak in.
    moves.retain(|step| {
        let (to, cells) = (point + *step, (*step / spacing).abs().max_element());
        cells <= FARTHEST_MOVE && to.cmpgt(grid.min).all() && to.cmplt(grid.max).all()
    });
    if !is_touching {
        moves.sort_by(|a, b| a.length().total_cmp(&b.length()));
    }
    let mut ends = moves.into_iter().take(EXITS).map(|step| point + step);
    ends.find(|end| !is_on_surface(*end) && !is_inside(*end)).map_or(Place::Buried, Place::Moved)
}

/// How far the first surface is, if its back is met.
fn back_distance(around: &Surroundings, point: DVec3, way: Vec3) -> Option<f32> {
    around.tracer.first_hit(point, way).and_then(|(distance, is_back)| is_back.then_some(distance))
}

/// Many exporters make every face double-sided, and a room may well be a box seen from behind. So
/// the backs of such faces mean a wall only if they are close together, and no light gets between.
fn is_in_dark_wall(around: &Surroundings, point: DVec3, spacing: DVec3) -> bool {
    let back = |way: Vec3| back_distance(around, point, way);
    let backs: Vec<_> = sphere(RAYS, 0.0).filter_map(|way| Some((back(way)?, way))).collect();
    let nearest = backs.iter().min_by(|a, b| a.0.total_cmp(&b.0));
    let Some(&(distance, way)) = nearest.filter(|_| 2 * backs.len() > RAYS as usize) else {
        return false;
    };
    let cells = |thickness: f32| thickness * (way / spacing.as_vec3()).length();
    if back(-way).is_none_or(|other| cells(distance + other) > THICKEST_WALL) {
        return false;
    }
    let (mut sampler, mut has_lamp) = (Sampler::new(0), false);
    around.tracer.direct(point, &mut sampler, |_, lux| has_lamp |= lux != Vec3::ZERO);
    let mut is_dark =
        |way| around.tracer.radiance(point, way, 2, &mut sampler).radiance == Vec3::ZERO;
    !has_lamp && sphere(RAYS, 0.0).all(&mut is_dark)
}

/// Gives each buried probe the mean of its neighbours, from the open space inwards.
pub fn fill(grid: &mut ProbeGrid, places: &[Place]) {
    let mut is_known: Vec<_> = places.iter().map(|place| *place != Place::Buried).collect();
    let mut is_queued = is_known.clone();
    let mut front: Vec<_> = (0..places.len()).filter(|&index| is_known[index]).collect();
    while !front.is_empty() {
        let next = front.iter().flat_map(|&index| neighbours(grid, index));
        front = next.filter(|&index| !std::mem::replace(&mut is_queued[index], true)).collect();
        for &index in &front {
            let known: Vec<_> = neighbours(grid, index).filter(|&it| is_known[it]).collect();
            let sum = |band: usize| known.iter().map(|&it| grid.probes[it][band]).sum::<Vec3>();
            grid.probes[index] = std::array::from_fn(|band| sum(band) / known.len() as f32);
        }
        front.iter().for_each(|&index| is_known[index] = true);
    }
}

fn neighbours(grid: &ProbeGrid, index: usize) -> impl Iterator<Item = usize> {
    let cell = grid.cell(index).as_ivec3();
    let cells = IVec3::AXES.into_iter().flat_map(move |axis| [cell - axis, cell + axis]);
    let is_in_grid =
        |cell: &IVec3| cell.min_element() >= 0 && cell.as_uvec3().cmplt(grid.counts).all();
    cells.filter(is_in_grid).map(|cell| grid.index(cell.as_uvec3()))
}
