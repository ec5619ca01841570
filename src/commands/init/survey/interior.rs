//! Where to stand in a room, found by looking around in it.

use std::collections::BTreeMap;
use std::f32::consts::FRAC_PI_4;

use bakehouse_assets::glam::{DVec3, Quat, Vec3};
use bakehouse_assets::mesh::Mesh;
use bakehouse_geometry::bvh::{Bvh, Hit, Tracer};
use bakehouse_geometry::surface::SurfacePoint;

/// Places are tried on a grid of 5 × 5 with this pitch, as a share of the room's side.
const PITCH: f32 = 0.18;
/// The rays of a view, across and down.
const RAYS: [u32; 2] = [24, 16];
/// The tangents of half its angles: a wide window at a field of 70°.
const SPREAD: [f32; 2] = [1.1, 0.7];
/// How far it looks down, in radians, as furniture stands on the floor.
const TILT: f32 = 0.15;

pub struct Interior {
    /// The view that shows the most.
    pub camera: DVec3,
    pub target: DVec3,
    /// For X and for Z, a step from the middle that stays clear of the walls.
    pub steps: [DVec3; 2],
}

impl Interior {
    /// `middle` is under a ceiling that is about `side` across.
    pub fn of(mesh: &Mesh, middle: DVec3, side: f64) -> Self {
        let (bvh, origin, side) = (Bvh::new(&[mesh]), DVec3::from(mesh.origin), side as f32);
        let (mut tracer, middle) = (bvh.tracer(), (middle - origin).as_vec3());
        let mut reach = |from: Vec3, way: Vec3| {
            cast(&mut tracer, from, way, &[way])[0].map_or(f32::INFINITY, |hit| hit.distance)
        };
        let steps = [Vec3::X, Vec3::Z].map(|axis| {
            let [ahead, behind] = [axis, -axis].map(|way| reach(middle, way).min(side / 2.0));
            axis.as_dvec3() * f64::from(if ahead >= behind { ahead } else { -behind }) / 2.0
        });
        let is_inside =
            |place: &Vec3| [Vec3::Y, Vec3::NEG_Y].iter().all(|&it| reach(*place, it).is_finite());
        let cell =
            |index: u8| Vec3::new(f32::from(index % 5) - 2.0, 0.0, f32::from(index / 5) - 2.0);
        let places: Vec<_> =
            (0..25).map(|it| middle + PITCH * side * cell(it)).filter(is_inside).collect();

        let (mut most, mut best) = (0.0, (middle, Quat::IDENTITY));
        for (place, eighths) in
            places.iter().flat_map(|&place| (0..8_u8).map(move |it| (place, it)))
        {
            let turn = Quat::from_rotation_y(f32::from(eighths) * FRAC_PI_4)
                * Quat::from_rotation_x(-TILT);
            let seen = sights(&mut tracer, place, turn, side);
            if seen > most {
                (most, best) = (seen, (place, turn));
            }
        }
        let (camera, way) = (origin + best.0.as_dvec3(), best.1 * Vec3::NEG_Z);
        let target = camera + (way * side / 2.0).as_dvec3();
        Self { camera, target, steps }
    }
}

fn cast(tracer: &mut Tracer, origin: Vec3, forward: Vec3, rays: &[Vec3]) -> Vec<Option<Hit>> {
    let mut hits = vec![None; rays.len()];
    tracer.closest(&SurfacePoint { origin, normal: forward }, rays, f32::INFINITY, &mut hits);
    hits
}

/// How much a view shows. Each triangle in it counts once, and by its distance, or a close-up would win.
fn sights(tracer: &mut Tracer, place: Vec3, turn: Quat, side: f32) -> f32 {
    let ray = |index: u32| {
        let cell = [index % RAYS[0], index / RAYS[0]];
        let [x, y] =
            [0, 1].map(|it| SPREAD[it] * ((2 * cell[it] + 1) as f32 / RAYS[it] as f32 - 1.0));
        turn * Vec3::new(x, y, -1.0).normalize()
    };
    let rays = Vec::from_iter((0..RAYS[0] * RAYS[1]).map(ray));
    let hits = cast(tracer, place, turn * Vec3::NEG_Z, &rays);
    let seen = BTreeMap::from_iter(hits.iter().flatten().map(|hit| (hit.triangle, hit.distance)));
    seen.values().map(|distance| distance.min(side).powi(2)).sum()
}
