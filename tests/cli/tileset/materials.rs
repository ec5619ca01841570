//! Vertex colours, PBR maps, alpha and textures that repeat.

use std::fmt::Write;
use std::fs;

use bakehouse_assets::image::srgb;
use bakehouse_assets::mesh::{AlphaMode, Role};
use glam::{Vec2, Vec3, Vec4};

use super::site::{Point, SMALL, Tile, from_core, png, ring, ring_color, spread, wall};
use crate::project::Project;

/// The ring with no photos, and with what `more` adds to each vertex.
fn bare_ring(more: impl Fn(Vec3) -> String) -> Project {
    let (project, mut obj) = (ring(), String::new());
    for line in fs::read_to_string(project.path("ring.obj")).unwrap().lines() {
        match line.split_once(' ').unwrap() {
            ("v", numbers) => {
                let point = Vec::from_iter(numbers.split(' ').map(|it| it.parse().unwrap()));
                writeln!(obj, "{line} {}", more(Vec3::from_slice(&point))).unwrap();
            }
            ("f", _) => writeln!(
                obj,
                "{}",
                Vec::from_iter(line.split(' ').flat_map(|it| it.split('/').next())).join(" ")
            )
            .unwrap(),
            _ => {}
        }
    }
    project.write("ring.obj", obj);
    project
}

/// As glTF defines it, from the tile's own normals, tangents and map.
fn shading_normal(tile: &Tile, point: &Point, texel: Vec4) -> Vec3 {
    let indices = point.part.normals[point.triangle].map(|it| it as usize);
    let mix = |of: &dyn Fn(usize) -> Vec4| {
        (0..3).map(|at| of(indices[at]) * point.barycentrics[at]).sum::<Vec4>()
    };
    let normal = mix(&|it| Vec3::from(tile.mesh.normals[it]).extend(0.0)).truncate();
    let tangent = mix(&|it| tile.mesh.tangents[it].into());
    let (along, mapped) = (tangent.truncate(), 2.0 * texel - 1.0);
    (along * mapped.x + normal.cross(along) * tangent.w * mapped.y + normal * mapped.z).normalize()
}

#[test]
fn vertex_colours_stay_in_the_leaves_and_become_texels_above() {
    let project = bare_ring(|point| {
        Vec::from_iter(ring_color(point).to_array().map(|it| it.to_string())).join(" ")
    });
    project.json(&format!("tileset ring.obj -o site {SMALL}"));
    let root = Tile::root(&project, "site");
    for leaf in root.leaves() {
        assert!(leaf.mesh.images.is_empty() && leaf.mesh.materials[0].unlit);
        for (index, color) in (0..).zip(&leaf.mesh.colors) {
            let found = Vec3::from_slice(&color.map(srgb::from_linear));
            assert!(found.abs_diff_eq(ring_color(leaf.position(index).as_vec3()), 0.002));
        }
        assert!(!leaf.mesh.colors.is_empty());
    }
    let color = root.map(Role::BaseColor);
    let (mean, _) = spread(
        root.points().iter().map(|it| color(it).truncate().distance(ring_color(it.position))),
    );
    assert!(mean < 0.06, "{mean}");
}

#[test]
fn a_bare_mesh_is_lit_and_its_coarse_tiles_keep_its_normals() {
    let project = bare_ring(|_| String::new());
    project.json("tileset ring.obj -o site --tile-triangles 256 --tile-size 256");
    let root = Tile::root(&project, "site");
    assert!(!root.mesh.materials[0].unlit);
    let map = root.map(Role::Normal);
    let error = |texel: &dyn Fn(&Point) -> Vec4| {
        let angle =
            |it: &Point| shading_normal(&root, it, texel(it)).angle_between(from_core(it.position));
        spread(root.points().iter().map(angle)).0.to_degrees()
    };
    let (mapped, unmapped) = (error(&map), error(&|_| Vec4::new(0.5, 0.5, 1.0, 1.0)));
    assert!(mapped < 5.0 && unmapped > 2.0 * mapped, "{mapped}° and {unmapped}°");
}

#[test]
fn every_level_has_the_maps_and_the_holes_of_a_lit_wall() {
    let project = Project::new();
    let tilt = Vec3::new(0.48, 0.6, 0.64);
    project.write(
        "color.png",
        png(256, |uv| Vec4::new(0.9, 0.5, 0.1, if uv.x < 0.5 { 0.0 } else { 1.0 })),
    );
    project.write("normal.png", png(64, |_| (0.5 * tilt + 0.5).extend(1.0)));
    project.write("rough.png", png(256, |uv| Vec3::splat(uv.y).extend(1.0)));
    project.write("glow.png", png(256, |uv| Vec4::new(0.0, uv.x, 0.0, 1.0)));
    wall(
        &project,
        1.0,
        "map_Kd color.png\nnorm normal.png\nPr 1\nmap_Pr rough.png\nKe 1 1 1\nmap_Ke glow.png\nmap_Ks glow.png",
    );
    let report = project.json("tileset wall.obj -o site --tile-size 128");
    assert!(report["warnings"].to_string().contains("is left out"), "{report}");
    let root = Tile::root(&project, "site");
    assert!(!root.children.is_empty());
    assert_eq!(root.mesh.materials[0].alpha, AlphaMode::Mask { cutoff: 0.5 });
    for tile in root.all() {
        let [color, normal, orm, glow] =
            [Role::BaseColor, Role::Normal, Role::MetallicRoughness, Role::Emissive]
                .map(|it| tile.map(it));
        // At the rim, a map that repeats blends with its other side.
        let is_inside = |it: &&Point| (it.position.truncate() - 2.0).abs().max_element() < 1.85;
        for point in tile.points().iter().filter(is_inside) {
            let (uv, material) =
                (point.position.truncate() / 4.0, &tile.mesh.materials[point.part.material]);
            assert!((uv.x - 0.5).abs() < 0.03 || (color(point).w < 0.5) == (uv.x < 0.5));
            assert!(shading_normal(tile, point, normal(point)).distance(tilt) < 0.04);
            assert!((material.roughness * orm(point).y - (1.0 - uv.y)).abs() < 0.04, "{uv}");
            assert!((material.emissive[1] * glow(point).y - uv.x).abs() < 0.06);
        }
    }
}

#[test]
fn a_texture_that_repeats_a_million_times_is_held_once() {
    let project = Project::new();
    project.write("tile.png", png(64, |uv| uv.extend(0.0).extend(1.0)));
    wall(&project, 1000.0, "map_Kd tile.png");
    let report = project.json("tileset wall.obj -o site --quality 98");
    assert!(report["tiles_total"] == 1 && report["bytes"].as_u64().unwrap() < 8000, "{report}");
    let root = Tile::root(&project, "site");
    let middle = &root.points()[0];
    let expected = (middle.position.truncate() * Vec2::new(250.0, -250.0)).rem_euclid(Vec2::ONE);
    assert!(root.map(Role::BaseColor)(middle).truncate().truncate().abs_diff_eq(expected, 0.04));
}

#[test]
fn each_tile_has_the_copyright_and_what_is_lost_is_named_on_every_run() {
    let project = ring();
    project.json("simplify ring.obj -o ring.glb --triangles 1000");
    let file = fs::read(project.path("ring.glb")).unwrap();
    let (text, rest) =
        file[20..].split_at(u32::from_le_bytes(file[12..16].try_into().unwrap()) as usize);
    let mut document: serde_json::Value = serde_json::from_slice(text).unwrap();
    document["asset"]["copyright"] = "© A & B".into();
    document["cameras"] =
        serde_json::json!([{ "type": "perspective", "perspective": { "yfov": 1, "znear": 1 } }]);
    let mut edited = Vec::new();
    bakehouse_formats::glb::write_head(&mut edited, &document, rest.len() - 8).unwrap();
    project.write("ring.glb", [&edited, &rest[8..]].concat());
    for _ in 0..2 {
        let report = project.json(&format!("tileset ring.glb -o site {SMALL}"));
        assert!(report["warnings"].to_string().contains("no place for them: cameras"), "{report}");
    }
    let root = Tile::root(&project, "site");
    assert!(root.all().iter().all(|tile| tile.document()["asset"]["copyright"] == "© A & B"));
}
