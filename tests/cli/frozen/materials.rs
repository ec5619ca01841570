//! The frozen measured materials of version 2.

use std::f32::consts::PI;

use bakehouse_formats::btf::Btf;
use glam::{UVec2, Vec2, Vec3, uvec2, vec3};

use super::frozen;

const SIZE: UVec2 = uvec2(20, 18);

fn open(name: &str) -> Btf {
    Btf::open(&frozen("v2").join(name).with_extension("mlvq")).unwrap()
}

/// What the images of `ripple` and `relief` held, in linear light.
fn reflected(texel: UVec2, view: Vec3, light: Vec3) -> Vec3 {
    let Vec2 { x, y } = texel.as_vec2();
    let colour =
        vec3(0.4 + 0.2 * (0.5 * x + 3.0 * view.x).sin(), 0.3 + 0.01 * y, 0.3 + 0.1 * light.y);
    colour * light.z * if texel == uvec2(5, 7) { 1.0 + 0.6 * light.x } else { 1.0 }
}

#[test]
fn factors_give_their_images_and_their_mean() {
    for (name, views) in [("ripple", 24), ("relief", 1)] {
        let btf = open(name);
        let (material, description) = (btf.material(0).unwrap(), btf.description());
        assert_eq!(
            (description.views.len(), description.images(), material.levels()),
            (views, 8 * views, 5)
        );
        for view in description.views.iter().step_by(5) {
            for (view, light) in
                view.lights.iter().map(|it| (view.angles.direction(), it.direction()))
            {
                let mut sum = Vec3::ZERO;
                for texel in (0..SIZE.y).flat_map(|y| (0..SIZE.x).map(move |x| uvec2(x, y))) {
                    let (found, expected) = (
                        PI * material.evaluate_texel(texel, view, light),
                        reflected(texel, view, light),
                    );
                    assert!(
                        found.abs_diff_eq(expected, 0.025),
                        "{name} at {texel}: {found} {expected}"
                    );
                    sum += expected;
                }
                let found = PI * material.evaluate_lod(Vec2::ZERO, 4.0, view, light);
                assert!(
                    found.abs_diff_eq(sum / SIZE.element_product() as f32, 0.005),
                    "{name}: {found}"
                );
            }
        }
        // Between the lights, which is as much a part of the format.
        let light = vec3(0.36, -0.48, 0.8);
        let ratio = PI * material.evaluate_texel(UVec2::ONE, Vec3::Z, light)
            / reflected(UVec2::ONE, Vec3::Z, light);
        assert!(ratio.abs_diff_eq(Vec3::ONE, 0.06), "{name}: {ratio}");
    }
}

#[test]
fn codebooks_have_mips_of_factors() {
    let btf = open("foil");
    let at = |uv: f32, lod| {
        PI / 4.0 * btf.material(0).unwrap().evaluate_lod(Vec2::splat(uv), lod, Vec3::Z, Vec3::Z)
    };
    for (found, albedo) in [
        (at(0.2, 0.0), vec3(0.6, 0.3, 0.2)),
        (at(0.75, 2.0), vec3(0.2, 0.3, 0.6)),
        (at(0.2, 3.0), vec3(0.4, 0.3, 0.4)),
    ] {
        assert!(found.abs_diff_eq(albedo, 0.04), "{found} {albedo}");
    }
}
