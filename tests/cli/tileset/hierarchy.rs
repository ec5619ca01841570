//! The tree, and the shape and colour of its levels.

use std::collections::HashMap;
use std::fmt::Write;

use bakehouse_assets::mesh::Role;
use glam::{DVec3, Vec2, Vec3};

use super::site::{SMALL, Tile, from_core, png, ring, ring_color, spread, wall};
use crate::project::Project;

/// The tiles that a reader draws, if it refines where `seed` says.
fn cut<'a>(tile: &'a Tile, seed: &mut u32) -> Vec<&'a Tile> {
    *seed = seed.wrapping_mul(1_664_525).wrapping_add(1_013_904_223);
    match tile.children.is_empty() || *seed >> 30 == 0 {
        true => vec![tile],
        false => tile.children.iter().flat_map(|child| cut(child, seed)).collect(),
    }
}

/// The edges that no triangle has the other way round.
fn open_edges(tiles: &[&Tile]) -> Vec<[DVec3; 2]> {
    let mut counts = HashMap::<_, i32>::new();
    for corners in tiles.iter().flat_map(|tile| tile.triangles()) {
        let [a, b, c] = corners.map(|corner| corner.to_array().map(f64::to_bits));
        for (from, to) in [(a, b), (b, c), (c, a)] {
            *counts.entry([from.min(to), from.max(to)]).or_default() += from.cmp(&to) as i32;
        }
    }
    let open = counts.into_iter().filter(|(_, count)| *count != 0);
    open.map(|(ends, _)| ends.map(|end| end.map(f64::from_bits).into())).collect()
}

fn check_ring(root: &Tile) {
    assert!(root.children.iter().all(|child| !child.children.is_empty()));
    assert_eq!(root.leaves().iter().map(|it| it.mesh.triangle_count()).sum::<usize>(), 4096);
    for seed in 0..12 {
        assert_eq!(open_edges(&cut(root, &mut (seed * 0x0101_0101))), [[DVec3::ZERO; 2]; 0]);
    }
    // The leaves are flat between their vertices, by this much.
    let sagitta = 0.009;
    for tile in root.all() {
        let (points, color) = (tile.points(), tile.map(Role::BaseColor));
        let (_, farthest) =
            spread(points.iter().map(|it| (from_core(it.position).length() - 1.0).abs()));
        assert!(farthest <= tile.error() + sagitta, "{farthest} with an error of {}", tile.error());
        let on_ring = |point: Vec3| point - from_core(point) + from_core(point).normalize();
        let errors =
            points.iter().map(|it| color(it).truncate().distance(ring_color(on_ring(it.position))));
        let ((mean, worst), is_leaf) = (spread(errors), tile.children.is_empty());
        assert!(
            mean < if is_leaf { 0.02 } else { 0.04 } && worst < 0.16,
            "{mean} {worst} {is_leaf}"
        );
        assert_eq!(tile.error() == 0.0, is_leaf);
        assert!(tile.children.iter().all(|child| child.error() < tile.error()));

        let numbers: Vec<f64> =
            serde_json::from_value(tile.json["boundingVolume"]["box"].clone()).unwrap();
        let (centre, half) =
            (DVec3::from_slice(&numbers), DVec3::new(numbers[3], numbers[7], numbers[11]));
        for DVec3 { x, y, z } in tile.all().iter().flat_map(|it| it.triangles()).flatten() {
            assert!((DVec3::new(x, -z, y) - centre).abs().cmple(half).all());
        }
    }
    assert!(root.mesh.triangle_count() <= 256);
}

#[test]
fn every_level_shows_the_ring_and_no_mix_of_levels_has_a_crack() {
    let project = ring();
    for (site, options) in [("site", ""), ("plain", "--plain")] {
        let report = project.json(&format!("tileset ring.obj -o {site} {SMALL} {options}"));
        assert_eq!(report["warnings"], serde_json::json!([]));
        let root = Tile::root(&project, site);
        check_ring(&root);
        for tile in root.all() {
            assert_eq!(tile.document().get("extensionsUsed").is_none(), site == "plain");
            assert_eq!(tile.mesh.materials[0].unlit, site != "plain");
        }
        let vertices = root.leaves().into_iter().flat_map(Tile::triangles).flatten();
        assert!(
            spread(vertices.map(|it| (from_core(it.as_vec3()).length() - 1.0).abs())).1 < 0.0005
        );
    }
}

#[test]
fn a_trimmed_store_gives_the_same_ring() {
    let project = ring();
    project.json("vt ring.obj -o ring.vt --trim --tile 64 --codec png");
    project.json(&format!("tileset ring.vt -o site {SMALL}"));
    let root = Tile::root(&project, "site");
    check_ring(&root);
    assert!(root.mesh.materials[0].unlit);
}

#[test]
fn a_flat_wall_under_a_large_photo_is_refined_to_its_own_texels() {
    let project = Project::new();
    // Stripes of four texels, which any resampling would blur.
    let shade = |uv: Vec2| if ((uv.x * 128.0) as u32).is_multiple_of(2) { 0.2 } else { 0.8 };
    project
        .write("photo.png", png(512, |uv| Vec3::new(shade(uv), shade(uv), 1.0 - uv.y).extend(1.0)));
    wall(&project, 1.0, "map_Kd photo.png");
    project.json("tileset wall.obj -o site --tile-size 128 --quality 98");
    let root = Tile::root(&project, "site");
    assert!(root.leaves().len() >= 12);
    let is_on_rim = |it: DVec3| (it.truncate() - 2.0).abs().max_element() > 1.999;
    for seed in 0..8 {
        let tiles = cut(&root, &mut (seed * 0x0101_0101));
        assert!(open_edges(&tiles).iter().all(|&[a, b]| is_on_rim(a.midpoint(b))));
    }
    let mut area = 0.0;
    for leaf in root.leaves() {
        area += leaf.triangles().map(|[a, b, c]| (b - a).cross(c - a).z / 2.0).sum::<f64>();
        let color = leaf.map(Role::BaseColor);
        for point in
            leaf.points().iter().filter(|it| (0.1..0.9).contains(&(it.position.x * 128.0).fract()))
        {
            let uv = point.position.truncate() / 4.0;
            assert!(
                color(point).truncate().abs_diff_eq(Vec3::new(shade(uv), shade(uv), uv.y), 0.04)
            );
        }
    }
    assert!((area - 16.0).abs() < 0.001);
    // The shape is exact, so the error is that of the texels: sixteen of them.
    let size = root.mesh.images[0].size("tile.glb".as_ref(), &bakehouse_assets::Disk).unwrap();
    let texels = root.error() / (4.0 / size.width as f32);
    assert!((16.0..24.0).contains(&texels), "{texels}");
}

#[test]
fn millimetres_survive_on_a_site_of_a_kilometre() {
    let (project, mut obj) = (Project::new(), String::new());
    let point = |x: u32, y: u32| {
        DVec3::new(50.0123 * f64::from(x), 0.0017 * f64::from(x * y % 7), 47.003 * f64::from(y))
    };
    let grid = || (0..21).flat_map(|x| (0..21).map(move |y| (x, y)));
    for DVec3 { x, y, z } in grid().map(|(x, y)| point(x, y)) {
        writeln!(obj, "v {x} {y} {z}").unwrap();
    }
    for first in grid().filter(|&(x, y)| x < 20 && y < 20).map(|(x, y)| 21 * x + y + 1) {
        writeln!(obj, "f {first} {} {} {}", first + 1, first + 22, first + 21).unwrap();
    }
    project.write("field.obj", obj);
    project.json(&format!("tileset field.obj -o site {SMALL}"));
    let root = Tile::root(&project, "site");
    assert!(root.json.get("transform").is_none() && root.leaves().len() > 1);
    for found in root.leaves().into_iter().flat_map(Tile::triangles).flatten() {
        let nearest = point((found.x / 50.0).round() as u32, (found.z / 47.0).round() as u32);
        assert!(found.distance(nearest) < 0.0006, "{found}");
    }
}

#[test]
fn seeded_soups_of_ill_formed_triangles_keep_them_all_and_still_get_simpler() {
    let project = Project::new();
    project.write("photo.png", png(64, |uv| uv.extend(0.5).extend(1.0)));
    project.write("soup.mtl", "newmtl m\nmap_Kd photo.png\n");
    for case in 0..6_u32 {
        let (mut seed, mut obj) = (case, "mtllib soup.mtl\n".to_owned());
        let mut below = |most: u32| {
            seed = seed.wrapping_mul(1_664_525).wrapping_add(1_013_904_223);
            (seed >> 8) % most
        };
        // Few vertices give shared, doubled and collapsed triangles; many give loose ones.
        let (vertices, spread) = ([5, 40, 900][case as usize % 3], [0.01, 1e6][case as usize / 3]);
        for _ in 0..vertices {
            writeln!(
                obj,
                "v {} {} {}\nvt {} {}",
                below(9),
                below(9),
                below(3),
                f64::from(below(30)) * spread,
                below(2)
            )
            .unwrap();
        }
        for face in 0..300 {
            let [a, b, c] = [0; 3].map(|_| below(vertices) + 1);
            obj += if face == 100 { "usemtl m\n" } else { "" };
            writeln!(obj, "f {a}/{a} {b}/{b} {c}/{c}").unwrap();
        }
        project.write("soup.obj", obj);
        let count =
            bakehouse_assets::mesh::load(&project.path("soup.obj"), &bakehouse_assets::Disk)
                .unwrap()
                .triangle_count();
        let report = project.json("tileset soup.obj -o site --tile-triangles 32 --tile-size 128");
        assert_eq!(report["triangles"], count, "case {case}");
        assert!(Tile::root(&project, "site").mesh.triangle_count() < count / 2, "case {case}");
    }
}

#[test]
fn what_cannot_be_tiled_says_why_and_leaves_the_last_site() {
    let project = ring();
    project.json("tileset ring.obj -o site");
    let before = crate::studio::hashes(&project, "site");
    project.write("line.obj", "v 0 0 0\nv 1 0 0\nv 2 0 0\nf 1 2 3\n");
    assert!(
        project
            .fails("tileset line.obj -o site", 1)
            .contains("line.obj: the mesh has no triangle with any area")
    );
    assert!(project.fails("tileset ring.obj -o other/tileset.json", 1).contains("name its folder"));
    assert!(!project.path("other/tileset.json").exists());
    project.json("vt 0.png -o picture.vt");
    assert!(project.fails("tileset picture.vt -o site", 1).contains("has no mesh"));
    let photo = std::fs::read(project.path("2.png")).unwrap();
    project.write("2.png", &photo[..photo.len() / 2]);
    assert!(project.fails("tileset ring.obj -o site", 1).contains("2.png"));
    std::fs::remove_file(project.path("2.png")).unwrap();
    assert!(project.fails("tileset ring.obj -o site", 1).contains("2.png"));
    assert_eq!(crate::studio::hashes(&project, "site"), before);
}
