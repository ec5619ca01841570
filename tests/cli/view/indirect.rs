//! Indirect light in a box with coloured walls, against one bounce that is traced ray by ray.

use std::f64::consts::{PI, TAU};

use bakehouse_assets::image::srgb;
use glam::{DVec3, dvec3};
use image::RgbImage;

use super::shot;
use crate::project::Project;

const SIDE: u32 = 96;
const EYE: DVec3 = dvec3(0.0, 1.0, 2.0);
const WHITE: DVec3 = DVec3::splat(0.7);

/// It faces along `u × v`.
#[derive(Clone, Copy)]
pub struct Quad {
    pub corner: DVec3,
    pub u: DVec3,
    pub v: DVec3,
    pub albedo: DVec3,
}

/// The outside of a box: +X, −X, +Y, −Y, +Z and −Z.
pub fn block(low: DVec3, high: DVec3) -> Vec<Quad> {
    let pair = |axis: usize| {
        let [depth, u, v] = [0, 1, 2].map(|turn| DVec3::AXES[(axis + turn) % 3] * (high - low));
        [(low + depth, u, v), (low, v, u)].map(|(corner, u, v)| Quad {
            corner,
            u,
            v,
            albedo: WHITE,
        })
    };
    (0..3).flat_map(pair).collect()
}

/// Open towards +Z, green on the right and red on the left.
fn room() -> Vec<Quad> {
    let mut walls = block(dvec3(-1.0, 0.0, -1.0), dvec3(1.0, 2.0, 1.0));
    walls.iter_mut().for_each(|wall| (wall.u, wall.v) = (wall.v, wall.u));
    (walls[0].albedo, walls[1].albedo) = (dvec3(0.1, 0.7, 0.1), dvec3(0.8, 0.1, 0.1));
    walls.remove(4);
    walls
}

/// The file has it about its own origin, at half this size.
const PILLAR: [DVec3; 2] = [dvec3(-0.3, 0.0, -0.7), dvec3(0.1, 1.1, 0.1)];
const PILLAR_KEYS: &str = "position: [-0.3, 0, -0.7], scale: 2";

pub fn write_mesh(project: &Project, name: &str, quads: &[Quad]) {
    let (mut obj, mut mtl) = (format!("mtllib {name}.mtl\n"), String::new());
    for (index, &Quad { corner, u, v, albedo }) in quads.iter().enumerate() {
        mtl += &format!("newmtl m{index}\nKd {} {} {}\n", albedo.x, albedo.y, albedo.z);
        let corners = [corner, corner + u, corner + u + v, corner + v];
        obj.extend(corners.map(|at| format!("v {} {} {}\n", at.x, at.y, at.z)));
        obj += &format!("usemtl m{index}\nf -4 -3 -2 -1\n");
    }
    project.write(&format!("{name}.obj"), obj);
    project.write(&format!("{name}.mtl"), mtl);
}

/// White is π × 2⁶ lux.
fn baked_box(light: &str) -> Project {
    let project = Project::new();
    write_mesh(&project, "room", &room());
    write_mesh(&project, "pillar", &block(DVec3::ZERO, (PILLAR[1] - PILLAR[0]) / 2.0));
    // 1000 cd on the axis, falling evenly to nothing at 40°.
    project.write("spot.ies", "TILT=NONE\n1 -1 1 3 1 1 2 0 0 0 1 1 0\n0 40 90 0 1000 0 0");
    let pipeline = format!(
        "version: 1
steps:
  points: {{ points: {{ input: '*.obj', output: 'baked/{{stem}}.ply', count: 8000 }} }}
  disk: {{ points: {{ shape: disk, count: 16, output: baked/disk.json }} }}
scene:
  objects:
    - {{ file: room.obj, points: baked/room.ply }}
    - {{ file: pillar.obj, points: baked/pillar.ply, {PILLAR_KEYS} }}
  lights: [{light}]
  indirect: {{ kernel: baked/disk.json }}
  environment: {{ sky: 0, ground: 0, background: 0 }}
  camera: {{ position: [0, 1, 2], target: [0, 1, 0], fov: 90, exposure: -6, tone-map: none }}"
    );
    project.write("pipeline.yaml", pipeline);
    project.json("build");
    project
}

struct Hit {
    position: DVec3,
    normal: DVec3,
    albedo: DVec3,
}

fn trace(quads: &[Quad], from: DVec3, direction: DVec3) -> Option<Hit> {
    let meet = |quad: &Quad| {
        let normal = quad.u.cross(quad.v).normalize();
        let distance = normal.dot(quad.corner - from) / normal.dot(direction);
        let position = from + distance * direction;
        let is_within =
            |side: DVec3| (0.0..=side.length_squared()).contains(&side.dot(position - quad.corner));
        (distance > 1e-9 && is_within(quad.u) && is_within(quad.v))
            .then_some((distance, Hit { position, normal, albedo: quad.albedo }))
    };
    quads.iter().filter_map(meet).min_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, hit)| hit)
}

/// For a point: the way to a light, how far that is, and its lux on a surface that faces it.
type Source<'a> = &'a dyn Fn(DVec3) -> (DVec3, f64, f64);

fn direct(quads: &[Quad], source: Source, at: &Hit) -> f64 {
    let (to_light, distance, lux) = source(at.position);
    let blocker = trace(quads, at.position, to_light);
    let is_lit = blocker.is_none_or(|hit| hit.position.distance(at.position) > distance);
    f64::from(is_lit) * lux * at.normal.dot(to_light).max(0.0)
}

/// By cosine-weighted rays, whose π cancels that of a diffuse surface.
fn bounced(quads: &[Quad], source: Source, at: &Hit) -> DVec3 {
    const RAYS: u32 = 1000;
    let (across, along) = at.normal.any_orthonormal_pair();
    let ray = |index: u32| {
        let share = (f64::from(index) + 0.5) / f64::from(RAYS);
        let (sin, cos) = (f64::from(index) * TAU * 0.618_034).sin_cos();
        let way = (across * cos + along * sin) * share.sqrt() + at.normal * (1.0 - share).sqrt();
        let hit = trace(quads, at.position, way).filter(|hit| hit.normal.dot(way) < 0.0)?;
        Some(hit.albedo * direct(quads, source, &hit))
    };
    (0..RAYS).filter_map(ray).sum::<DVec3>() / f64::from(RAYS)
}

fn picture(project: &Project, flags: &str) -> RgbImage {
    shot(project, &format!("--size {SIDE}x{SIDE} {flags}")).picture
}

fn lux(picture: &RgbImage, pixel: (u32, u32)) -> DVec3 {
    let linear = picture[pixel].0.map(|code| f64::from(srgb::to_linear(f32::from(code) / 255.0)));
    DVec3::from(linear) * PI * 64.0
}

fn scene() -> Vec<Quad> {
    [room(), block(PILLAR[0], PILLAR[1])].concat()
}

/// A grid of the pixels that show one face only, each with the point at its centre.
fn samples() -> Vec<((u32, u32), Hit)> {
    let quads = scene();
    let seen = |x: f64, y: f64| {
        let [right, down] = [x, y].map(|at| 2.0 * at / f64::from(SIDE) - 1.0);
        trace(&quads, EYE, dvec3(right, -down, -1.0).normalize())
    };
    let sample = |(column, row): (u32, u32)| {
        let (x, y) = (f64::from(column), f64::from(row));
        let hit = seen(x + 0.5, y + 0.5)?;
        let is_same = |[across, down]: [f64; 2]| {
            seen(x + across, y + down)
                .is_some_and(|other| (other.position - hit.position).dot(hit.normal).abs() < 1e-9)
        };
        let corners = [[0.0, 0.0], [1.0, 0.0], [0.0, 1.0], [1.0, 1.0]];
        corners.into_iter().all(is_same).then_some(((column, row), hit))
    };
    let steps = || (1..SIDE).step_by(5);
    steps().flat_map(|x| steps().map(move |y| (x, y))).filter_map(sample).collect()
}

/// The sum of the errors over the sum of the light.
fn error(found: &RgbImage, expected: &[((u32, u32), DVec3)]) -> f64 {
    let gaps = expected.iter().map(|(pixel, light)| (lux(found, *pixel) - *light).abs());
    gaps.sum::<DVec3>().element_sum() / expected.iter().map(|it| it.1.element_sum()).sum::<f64>()
}

fn reference(source: Source) -> Vec<((u32, u32), DVec3)> {
    let quads = scene();
    samples().iter().map(|(pixel, hit)| (*pixel, bounced(&quads, source, hit))).collect()
}

#[test]
fn a_luminaire_on_a_red_wall_bleeds_red_and_the_pillar_casts_a_shadow_in_that() {
    let (place, aim) = (dvec3(0.3, 1.6, 0.2), dvec3(-1.3, -0.8, -0.4));
    let project = baked_box(
        "{ luminaire: { file: spot.ies, position: [0.3, 1.6, 0.2], direction: [-1.3, -0.8, -0.4] } }",
    );
    let spot = |at: DVec3| {
        let (away, distance) = (at - place).normalize_and_length();
        let candela = 1000.0 * (1.0 - away.angle_between(aim).to_degrees() / 40.0).max(0.0);
        (-away, distance, candela / (distance * distance))
    };
    let (found, expected) = (picture(&project, "--debug indirect"), reference(&spot));
    assert!(error(&found, &expected) < 0.1, "{}", error(&found, &expected));

    // The white ceiling is lit by the bounce alone, in the finished picture too.
    let [on, off] = ["", "--indirect off"].map(|flags| lux(&picture(&project, flags), (36, 16)));
    let traced = WHITE * expected.iter().find(|(pixel, _)| *pixel == (36, 16)).unwrap().1;
    assert!(traced.x > 1.5 * traced.y && off == DVec3::ZERO, "{traced} and {off}");
    assert!((on / traced).abs_diff_eq(DVec3::ONE, 0.15), "{on}, not {traced}");

    // The floor just right of the pillar sees little of the red wall. Without points it sees it all.
    let text = std::fs::read_to_string(project.path("pipeline.yaml")).unwrap();
    project.write("pipeline.yaml", text.replace("points: baked/pillar.ply,", ""));
    let unshadowed = picture(&project, "--debug indirect");
    let (mut in_shadow, mut sums) = (0, DVec3::ZERO);
    for ((pixel, hit), (_, light)) in samples().iter().zip(&expected) {
        let at = hit.position;
        if hit.normal == DVec3::Y && (0.1..0.8).contains(&at.x) && at.z < 0.0 {
            sums += dvec3(light.x, lux(&found, *pixel).x, lux(&unshadowed, *pixel).x);
            in_shadow += 1;
        }
    }
    let [traced, shadowed, open] = (sums / f64::from(in_shadow)).into();
    assert!(in_shadow >= 3 && open > 3.0 * traced, "{open} and {traced} in {in_shadow}");
    assert!((shadowed - traced).abs() < 0.15 * (open - traced), "{shadowed}, not {traced}");
}

#[test]
fn suns_and_plain_points_cast_shadows_and_bounce_too() {
    let (place, towards_sun) = (dvec3(0.4, 1.4, 0.3), dvec3(0.5, 0.6, 1.0).normalize());
    let point = |at: DVec3| {
        let (way, distance) = (place - at).normalize_and_length();
        (way, distance, 50.0 / (distance * distance))
    };
    let sun = |_| (towards_sun, f64::INFINITY, 180.0);
    let cases: [(&str, Source); 2] = [
        ("{ point: { position: [0.4, 1.4, 0.3], candela: 50 } }", &point),
        ("{ sun: { direction: [-0.5, -0.6, -1], lux: 180 } }", &sun),
    ];
    for (light, source) in cases {
        let (project, quads) = (baked_box(light), scene());
        let straight =
            |(pixel, hit): &(_, Hit)| (*pixel, DVec3::splat(direct(&quads, source, hit)));
        let expected: Vec<_> = samples().iter().map(straight).collect();
        let gap = error(&picture(&project, "--debug light --indirect off"), &expected);
        assert!(gap < 0.04, "direct light of {light}: {gap}");
        let gap = error(&picture(&project, "--debug indirect"), &reference(source));
        assert!(gap < 0.1, "bounce of {light}: {gap}");
    }
}
