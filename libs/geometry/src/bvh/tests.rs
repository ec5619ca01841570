//! Checks the kernel against a brute-force tracer in double precision.

use bakehouse_assets::mesh::{Material, Mesh, Part};
use fearless_simd::Level;
use glam::{DVec3, Vec3};

use super::*;
use crate::hemisphere::CosineRays;
use crate::surface::{SurfacePoint, face_normal, vertex_points};

/// A mesh of one part.
fn mesh(positions: Vec<[f32; 3]>, triangles: Vec<[u32; 3]>) -> Mesh {
    let (mut mesh, mut part) = (Mesh::default(), Part::default());
    part.triangles = triangles;
    mesh.positions = positions;
    mesh.parts.push(part);
    mesh.materials.push(Material::default());
    mesh
}

/// A closed ring with deep folds, of 2 × `steps`² triangles.
fn folded_ring(steps: u32) -> Mesh {
    let (mut positions, mut triangles) = (Vec::new(), Vec::new());
    for (i, j) in (0..steps).flat_map(|i| (0..steps).map(move |j| (i, j))) {
        let [u, v] = [i, j].map(|step| step as f32 / steps as f32 * std::f32::consts::TAU);
        let tube = 0.45 + 0.2 * (5.0 * u).sin() * (3.0 * v).cos();
        let radius = 1.0 + tube * v.cos();
        positions.push([radius * u.cos(), tube * v.sin(), radius * u.sin()]);
        let at = |di, dj| (i + di) % steps * steps + (j + dj) % steps;
        triangles.extend([[at(0, 0), at(0, 1), at(1, 1)], [at(0, 0), at(1, 1), at(1, 0)]]);
    }
    mesh(positions, triangles)
}

/// The nearest triangle and its distance, by Möller and Trumbore's test on every triangle.
fn brute_force(mesh: &Mesh, origin: DVec3, direction: DVec3) -> Option<(usize, f64)> {
    let hit = |(index, triangle): (usize, &[u32; 3])| {
        let [a, b, c] = triangle.map(|index| Vec3::from(mesh.positions[index as usize]).as_dvec3());
        let (p, q) = (direction.cross(c - a), (origin - a).cross(b - a));
        let [u, v, t] =
            [p.dot(origin - a), q.dot(direction), q.dot(c - a)].map(|x| x / p.dot(b - a));
        (u >= 0.0 && v >= 0.0 && u + v <= 1.0 && t > 0.0).then_some((index, t))
    };
    mesh.parts[0].triangles.iter().enumerate().filter_map(hit).min_by(|a, b| a.1.total_cmp(&b.1))
}

/// Both queries' answers for every `step`th vertex.
fn trace(
    mesh: &Mesh,
    level: Level,
    t_max: f32,
    step: usize,
) -> Vec<(SurfacePoint, Vec3, bool, Option<Hit>)> {
    // More than one packet, and not a whole number of groups.
    const COUNT: usize = 301;
    let (bvh, rays) = (Bvh::new(&[mesh]), CosineRays::new(COUNT));
    let mut tracer = Tracer::new(&bvh, level);
    let (mut directions, mut occluded, mut hits) = (Vec::new(), [false; COUNT], [None; COUNT]);
    let mut answers = Vec::new();
    for (seed, point) in vertex_points(mesh).into_iter().flatten().enumerate().step_by(step) {
        rays.about(point.normal, seed as u32, &mut directions);
        tracer.occluded(&point, &directions, t_max, &mut occluded);
        tracer.closest(&point, &directions, t_max, &mut hits);
        answers.extend((0..COUNT).map(|ray| (point, directions[ray], occluded[ray], hits[ray])));
    }
    answers
}

#[test]
fn agrees_with_brute_force() {
    let mesh = folded_ring(24);
    for t_max in [f32::INFINITY, 0.4] {
        let answers = trace(&mesh, Level::new(), t_max, 13);
        assert!(answers.iter().filter(|answer| answer.2).count() > 300);
        for (point, direction, occluded, hit) in answers {
            let expected = brute_force(&mesh, point.origin.as_dvec3(), direction.as_dvec3());
            let expected = expected.filter(|(_, distance)| *distance <= f64::from(t_max));
            assert_eq!((occluded, hit.is_some()), (expected.is_some(), expected.is_some()));
            let (Some(hit), Some((_, distance))) = (hit, expected) else { continue };
            let corners = mesh.parts[0].triangles[hit.triangle as usize];
            let corners = corners.map(|index| Vec3::from(mesh.positions[index as usize]));
            // Along a ray that grazes its triangle, rounding moves the hit a long way.
            let tolerance = 1e-5 / face_normal(corners).unwrap().dot(direction).abs();
            assert!((hit.distance - distance as f32).abs() < tolerance, "{hit:?}, not {distance}");
            let place: Vec3 =
                corners.iter().zip(hit.barycentrics).map(|(&p, weight)| p * weight).sum();
            assert!(place.distance(point.origin + direction * hit.distance) < tolerance);
        }
    }
}

#[test]
fn every_simd_level_gives_the_same_answers() {
    let (mesh, best) = (folded_ring(40), Level::new());
    let mut levels = vec![Level::baseline()];
    #[cfg(target_arch = "x86_64")]
    levels.extend(
        [best.as_sse4_2().map(Level::Sse4_2), best.as_avx2().map(Level::Avx2)].iter().flatten(),
    );
    let expected = trace(&mesh, best, 1.5, 3);
    for level in levels {
        assert!(trace(&mesh, level, 1.5, 3) == expected, "{level:?}");
    }
}

#[test]
fn no_ray_escapes_through_an_edge_or_a_corner() {
    for scale in [1e-20, 1.0, 1e20] {
        let mut mesh = folded_ring(60);
        mesh.positions.as_flattened_mut().iter_mut().for_each(|value| *value *= scale);
        let bvh = Bvh::new(&[&mesh]);
        let corner = |index: u32| Vec3::from(mesh.positions[index as usize]).as_dvec3();
        for origin in [Vec3::X * scale, Vec3::new(0.03, 0.11, -0.95) * scale] {
            let targets = mesh.parts[0].triangles.iter().flat_map(|&[a, b, c]| {
                [corner(a), corner(a).midpoint(corner(b)), corner(a).lerp(corner(c), 0.3)]
            });
            let directions: Vec<Vec3> =
                targets.map(|target| (target - origin.as_dvec3()).normalize().as_vec3()).collect();
            for normal in [Vec3::Y, Vec3::NEG_Y, Vec3::X] {
                let mut occluded = vec![false; directions.len()];
                let point = SurfacePoint { origin, normal };
                bvh.tracer().occluded(&point, &directions, f32::INFINITY, &mut occluded);
                assert!(!occluded.contains(&false));
            }
        }
    }
}

#[test]
fn bundles_agree_with_brute_force_and_slip_through_no_edge() {
    let mesh = folded_ring(24);
    let (bvh, mut hits) = (Bvh::new(&[&mesh]), 0);
    for bundle in 0..150 {
        let wave = |at: usize, speeds: Vec3| (speeds * at as f32).map(f32::sin);
        let (spread, count) = ([0.01, 0.1, 2.0][bundle % 3], 1 + bundle % 16);
        let ray = |lane: usize| super::Segment {
            origin: wave(bundle, Vec3::new(1.3, 2.9, 0.7)) * Vec3::new(1.7, 0.7, 1.7)
                + spread * wave(lane + 1, Vec3::new(2.1, 0.9, 4.3)),
            direction: (wave(bundle + 1, Vec3::new(5.1, 3.7, 11.3))
                + spread * wave(lane, Vec3::new(0.6, 1.9, 3.1)))
            .normalize(),
            length: 0.8,
        };
        let rays = Vec::from_iter((0..count).map(ray));
        let found = bvh.closest_hits_where(&rays, &mut |lane, _| lane != 2);
        for (lane, (ray, hit)) in rays.iter().zip(found).enumerate() {
            let expected = brute_force(&mesh, ray.origin.as_dvec3(), ray.direction.as_dvec3());
            let expected = expected.filter(|it| it.1 <= 0.8 && lane != 2);
            assert_eq!(hit.map(|it| it.triangle as usize), expected.map(|it| it.0));
            let Some(hit) = hit else { continue };
            let corners = mesh.parts[0].triangles[hit.triangle as usize];
            let terms = corners.iter().zip(hit.barycentrics);
            let place: Vec3 =
                terms.map(|(&at, it)| it * Vec3::from(mesh.positions[at as usize])).sum();
            assert!(place.distance(ray.origin + hit.distance * ray.direction) < 1e-4);
            hits += 1;
        }
    }
    assert!(hits > 200, "{hits}");
    for triangle in &mesh.parts[0].triangles {
        let [a, b, c] = triangle.map(|at| Vec3::from(mesh.positions[at as usize]));
        let direction = (b - a).cross(c - a).normalize();
        let ray = |along| super::Segment {
            origin: a.lerp(b, along) - 0.01 * direction,
            direction,
            length: 0.02,
        };
        let found = bvh.closest_hits_where(&[0.0, 0.3, 0.5].map(ray), &mut |_, _| true);
        assert!(found[..3].iter().all(Option::is_some));
    }
}

#[test]
fn coincident_triangles_and_empty_scenes_are_traced() {
    let stack =
        mesh(vec![[-1.0, 1.0, -1.0], [1.0, 1.0, -1.0], [0.0, 1.0, 2.0]], vec![[0, 1, 2]; 999]);
    let point = SurfacePoint { origin: Vec3::ZERO, normal: Vec3::Y };
    let directions = [Vec3::Y, Vec3::new(0.8, 0.6, 0.0), Vec3::NEG_Y];
    let mut occluded = [false; 3];
    Bvh::new(&[&stack]).tracer().occluded(&point, &directions, f32::INFINITY, &mut occluded);
    assert_eq!(occluded, [true, false, true]);
    Bvh::new(&[]).tracer().occluded(&point, &directions, f32::INFINITY, &mut occluded);
    assert_eq!(occluded, [false, false, true]);
}

#[test]
fn single_rays_agree_with_brute_force() {
    let mesh = folded_ring(24);
    let bvh = Bvh::new(&[&mesh]);
    let mut odd = mesh.clone();
    odd.parts[0].triangles = mesh.parts[0].triangles.iter().copied().skip(1).step_by(2).collect();
    let mut hits = 0;
    for ray in 0..600 {
        let wave = |speeds: Vec3| (speeds * ray as f32).map(f32::sin);
        let origin = wave(Vec3::new(1.3, 2.9, 0.7)) * Vec3::new(1.7, 0.7, 1.7) + 0.01;
        let direction = match ray % 10 {
            0 => Vec3::NEG_Y,
            _ => wave(Vec3::new(5.1, 3.7, 11.3)).normalize(),
        };
        let expected = |mesh| brute_force(mesh, origin.as_dvec3(), direction.as_dvec3());
        for t_max in [f32::INFINITY, 0.3] {
            let expected = expected(&mesh).filter(|it| it.1 <= f64::from(t_max));
            let hit = bvh.closest_hit(origin, direction, t_max);
            assert_eq!(hit.map(|it| it.triangle as usize), expected.map(|it| it.0));
            assert_eq!(bvh.any_hit(origin, direction, t_max), expected.is_some());
            let Some((hit, (_, distance))) = hit.zip(expected) else { continue };
            assert!((hit.distance - distance as f32).abs() < 1e-4);
            hits += 1;
        }
        let hit = bvh.closest_hit_where(origin, direction, 9.0, |hit| hit.triangle % 2 == 1);
        assert_eq!(hit.map(|it| it.triangle as usize / 2), expected(&odd).map(|it| it.0));
    }
    assert!(hits > 100, "{hits}");
}

/// A slanted funnel of 2 × `count` slivers.
fn funnel(count: u32, flare: f32) -> Mesh {
    let turn = glam::Mat3::from_axis_angle(Vec3::new(0.6, 0.0, 0.8), 0.9);
    let (mut positions, mut triangles) = (Vec::new(), Vec::new());
    for step in 0..count {
        let (sin, cos) = (step as f32 / count as f32 * std::f32::consts::TAU).sin_cos();
        let rim = Vec3::new(cos, 0.0, sin);
        positions.extend([rim, rim * flare + Vec3::Y * 20.0].map(|it| (turn * it).to_array()));
        let (a, b) = (2 * step, 2 * ((step + 1) % count));
        triangles.extend([[a, b + 1, a + 1], [a, b, b + 1]]);
    }
    mesh(positions, triangles)
}

#[test]
fn oriented_boxes_change_no_answer() {
    for flare in [1.0, 9.0] {
        let mesh = funnel(1500, flare);
        let bvh = Bvh::new(&[&mesh]);
        assert!(bvh.oriented.iter().all(Option::is_some) && bvh.oriented.len() > 1);
        let plain = Bvh { oriented: Vec::new(), ..Bvh::new(&[&mesh]) };
        let (mut directions, mut hits) = (Vec::new(), 0);
        for (seed, point) in vertex_points(&mesh).iter().flatten().enumerate().step_by(97) {
            CosineRays::new([256, 9, 40][seed % 3]).about(
                point.normal,
                seed as u32,
                &mut directions,
            );
            let [found, expected] = [&bvh, &plain].map(|bvh| {
                let mut occluded = vec![false; directions.len()];
                bvh.tracer().occluded(point, &directions, f32::INFINITY, &mut occluded);
                let single = |&ray| bvh.closest_hit(point.origin, ray, f32::INFINITY);
                let nearest = |&ray: &Vec3| bvh.nearest(point.origin + ray).unwrap().1;
                let (hits, gaps) = (directions.iter().map(single), directions.iter().map(nearest));
                (occluded, Vec::from_iter(hits), Vec::from_iter(gaps))
            });
            assert!(found == expected, "{point:?}");
            hits += found.1.iter().flatten().count();
        }
        assert!(hits > 500, "{hits}");
    }
    assert!(Bvh::new(&[&folded_ring(40)]).oriented.is_empty());
}

/// Long thin triangles in all directions.
fn haystack(count: u32) -> Mesh {
    let mut random = bakehouse_assets::random::Random(7);
    let mut point = || Vec3::from([(); 3].map(|()| random.unit()));
    let straw = |_| {
        let (from, to) = (point(), point());
        [from, to, to + 0.004 * (point() - 0.5)].map(<[f32; 3]>::from)
    };
    let triangles = (0..count).map(|it| [0, 1, 2].map(|corner| 3 * it + corner)).collect();
    mesh((0..count).flat_map(straw).collect(), triangles)
}

#[test]
fn a_tangle_is_sliced_and_agrees_with_brute_force() {
    let mesh = haystack(2000);
    let bvh = Bvh::new(&[&mesh]);
    assert!(bvh.leaves.len() > 2000, "{}", bvh.leaves.len());
    assert!(Bvh::new(&[&funnel(1500, 1.0)]).leaves.len() < 400);
    let (answers, mut hits) = (trace(&mesh, Level::new(), f32::INFINITY, 1499), 0);
    for (point, direction, occluded, hit) in answers {
        let expected = brute_force(&mesh, point.origin.as_dvec3(), direction.as_dvec3());
        let single = bvh.closest_hit(point.origin, direction, f32::INFINITY);
        assert_eq!(occluded, expected.is_some());
        for hit in [hit, single] {
            assert_eq!(hit.map(|it| it.triangle as usize), expected.map(|it| it.0));
        }
        hits += usize::from(occluded);
    }
    assert!(hits > 200, "{hits}");
}

/// The pipe is convex, so a ray from its outside need look only into the leaves at its origin.
#[test]
fn a_ray_passes_few_of_many_slanted_slivers() {
    let mesh = funnel(8000, 1.0);
    let (bvh, simd) = (Bvh::new(&[&mesh]), Level::baseline());
    for point in vertex_points(&mesh).iter().flatten().step_by(499) {
        let (mut stack, mut leaves) = (vec![Link::ROOT], 0);
        while let Some(link) = stack.pop() {
            let (node, boxes) = (&bvh.nodes[link.index()], bvh.oriented(link).unwrap());
            let crossed = fearless_simd::dispatch!(simd, simd => {
                node.lanes(simd) & !boxes.missed(simd, point.origin * bvh.scale, -point.normal)
            });
            for child in vector::Ones(crossed).map(|lane| node.children[lane]) {
                if child.is_leaf() { leaves += 1 } else { stack.push(child) }
            }
        }
        assert!((1..bvh.leaves.len() / 25).contains(&leaves), "{leaves}");
    }
}
