//! The frozen materials, harmonics, lights and points.

use std::f64::consts::PI;
use std::fs;

use bakehouse_assets::photometry::direction_of;
use bakehouse_formats::btf::{Angles, Btf};
use bakehouse_formats::light::{Layout, LightTexture};
use bakehouse_formats::points::{Kernel, PointSet, Shape};
use bakehouse_formats::sh::{Lighting, Quantity, Transfer};
use glam::{DVec3, UVec2, Vec3, dvec3, vec2, vec3};

use super::baked;

const LUMINANCE: Vec3 = vec3(0.2126, 0.7152, 0.0722);

fn read(name: &str) -> Vec<u8> {
    fs::read(baked(name)).unwrap_or_else(|error| panic!("{name}: {error}"))
}

#[test]
fn packed_materials_reflect_as_their_images_did() {
    for (name, brightness) in [("cloth", 1.0), ("foil", 4.0)] {
        let btf = Btf::decode(read(&format!("{name}.mlvq"))).unwrap();
        assert_eq!(btf.description().encoding.is_hdr(), name == "foil");
        let material = btf.material(0).unwrap();
        assert_eq!(material.sample().name, name);
        for (x, albedo) in [(1, vec3(0.6, 0.3, 0.2)), (6, vec3(0.2, 0.3, 0.6))] {
            for theta in [0.0, 30.0, 60.0] {
                let light = Angles { theta, phi: 90.0 }.direction();
                let found = material.evaluate_texel(UVec2::new(x, 3), Vec3::Z, light);
                let ratio = found / (brightness * albedo * light.z / PI as f32);
                assert!(ratio.abs_diff_eq(Vec3::ONE, 0.12), "{name} at {x}, {theta}°: {ratio}");
            }
        }
    }
}

#[test]
fn lighting_gives_its_sky_back() {
    let sky = Lighting::from_json(&read("sky.json")).unwrap();
    let irradiance = Lighting::from_json(&read("irradiance.json")).unwrap();
    assert_eq!((sky.quantity, irradiance.quantity), (Quantity::Radiance, Quantity::Irradiance));
    for way in [DVec3::X, DVec3::Y, DVec3::NEG_Y, DVec3::Z] {
        assert!(sky.evaluate(way).abs_diff_eq(dvec3(1.0 + way.y / 2.0, 1.0, 0.5), 0.02), "{way}");
        // A surface takes two thirds of band 1.
        let expected = PI * dvec3(1.0 + way.y / 3.0, 1.0, 0.5);
        assert!(irradiance.evaluate(way).abs_diff_eq(expected, 0.05), "{way}");
    }
}

#[test]
fn a_transfer_shadows_and_bounces() {
    let transfer = Transfer::decode(&read("corner.prt")).unwrap();
    assert_eq!((transfer.degree(), transfer.triangles().len()), (4, 3));
    let white = Lighting::new(vec![DVec3::splat(2.0 * PI.sqrt())]).unwrap();
    assert_eq!(transfer.vertices().len(), 7);
    for (index, vertex) in transfer.vertices().iter().enumerate() {
        // The floor sees half sky, and half wall of albedo 0.5.
        let expected = if vertex.normal.y > 0.9 { 0.75 * PI } else { PI };
        let found = transfer.irradiance(index, &white);
        assert!(found.abs_diff_eq(DVec3::splat(expected), 0.06), "vertex {index}: {found}");
    }
}

#[test]
fn light_textures_keep_their_beam_and_their_rating() {
    for (name, layout, kelvin) in [
        ("polar.exr", Layout::Polar, None),
        ("latlong.hdr", Layout::LatLong, None),
        ("cube.ktx2", Layout::Cube, None),
        ("cookie.png", Layout::Cookie { cone: 90.0 }, None),
        ("panorama.png", Layout::Panorama, Some(4000.0)),
        ("profile.exr", Layout::Profile, None),
        ("unreal.exr", Layout::Unreal, None),
        ("unity.exr", Layout::UnityCube, None),
        ("three.exr", Layout::Three, None),
    ] {
        let texture = LightTexture::decode(&read(name)).unwrap();
        let rating = texture.rating.unwrap();
        assert_eq!((texture.layout(), rating.peak_cd, rating.kelvin), (layout, 1000.0, kelvin));
        assert!((rating.ballast_factor - 0.9).abs() < 1e-6, "{name}");
        // The table's mean over C, 1000 500 250 0, is linear between every 30° of γ.
        assert!((rating.flux_lm / 1783.0 - 1.0).abs() < 0.01, "{name}: {}", rating.flux_lm);
        for (c, expected) in [(0.0, 0.8), (90.0, 0.6), (180.0, 0.4), (270.0, 0.2)] {
            let expected = if layout == Layout::Profile { 0.5 } else { expected };
            let found = texture.sample(direction_of(c, 30.0)).dot(LUMINANCE);
            assert!((found - expected).abs() < 0.05, "{name} at C{c}: {found}");
        }
    }
}

#[test]
fn point_sets_lie_on_their_wall() {
    for name in ["points.ply", "points.glb", "points.csv"] {
        let set = PointSet::decode(&read(name)).unwrap();
        assert_eq!(set.points.len(), 32, "{name}");
        if name != "points.csv" {
            assert_eq!((set.area, &*set.objects[0].name), (2.0, "wall"), "{name}");
        }
        for point in &set.points {
            let [x, y, z] = point.position;
            assert_eq!((z, point.normal), (0.0, [0.0, 0.0, 1.0]), "{name}");
            assert_eq!(point.triangle / 2, x as u32, "{name}");
            let (left, right) = (vec2(x, 1.0 - y), vec2(x / 4.0 - 0.125, 0.75 - y / 2.0));
            let uv = if x < 1.0 { left } else { right };
            assert!(uv.abs_diff_eq(point.uv.into(), 1e-4), "{name}: {point:?}");
            // Colours mix where the halves of a photo meet, also as it repeats.
            if (0.05..0.45).contains(&(y % 0.5)) {
                assert_eq!(point.color[0] > point.color[2], y > 0.5, "{name}: {point:?}");
            }
        }
    }
}

#[test]
fn a_kernel_is_spread_over_its_disk() {
    let kernel = Kernel::from_json(&read("disk.json")).unwrap();
    assert_eq!((kernel.shape, &*kernel.method, kernel.points.len()), (Shape::Disk, "poisson", 8));
    for (index, point) in kernel.points.iter().map(|&point| Vec3::from(point)).enumerate() {
        assert!(point.length() <= 1.0 && point.z == 0.0);
        assert!(kernel.points[..index].iter().all(|&other| point.distance(other.into()) > 0.4));
    }
}
