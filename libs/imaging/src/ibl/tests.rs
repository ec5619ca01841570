use std::f64::consts::{PI, TAU};

use bakehouse_assets::image::Size;
use bakehouse_assets::random::Random;
use glam::{DVec3, Vec2, Vec3};

use super::*;
use crate::environment::EnvironmentMap;

const SIZE: Size = Size::new(256, 128);

fn ggx(cosine: f64, alpha: f64) -> f64 {
    alpha.powi(2) / (PI * (cosine.powi(2) * (alpha.powi(2) - 1.0) + 1.0).powi(2))
}

/// A patchy sky with a sun of one pixel, which gives most of the light.
fn sunny(sun: Vec3) -> EnvironmentMap {
    let black = EnvironmentMap::of_function(SIZE, |_| Vec3::ZERO);
    EnvironmentMap::of_function(SIZE, |way| match black.index(way) == black.index(sun) {
        true => Vec3::splat(1e5),
        false => 1.1 + Vec3::new((9.0 * way.x).sin(), way.y.signum(), (5.0 * way.z).cos()),
    })
}

/// Over every pixel of the panorama, with the lobe as it is usually written.
fn brute_force(map: &EnvironmentMap, normal: Vec3, roughness: f64) -> Vec3 {
    let mut sum = glam::DVec4::ZERO;
    for (index, pixel) in (0..).zip(map.pixels()) {
        let at = Vec2::new((index % SIZE.width) as f32, (index / SIZE.width) as f32);
        let light = map.direction((at + 0.5) / SIZE.as_uvec2().as_vec2());
        if light.dot(normal) > 0.0 {
            let lobe = ggx((light + normal).normalize().dot(normal).into(), roughness.powi(2));
            let area = light.dot(normal) * light.with_y(0.0).length();
            sum += pixel.extend(1.0).as_dvec4() * lobe * f64::from(area);
        }
    }
    (sum.truncate() / sum.w).as_vec3()
}

#[test]
fn a_white_furnace_stays_white_at_any_size() {
    for (columns, side) in [(2, 1), (8, 37), (256, 4), (64, 64)] {
        let map =
            EnvironmentMap::of_function(Size::new(columns, columns / 2), |_| Vec3::splat(3.0));
        let source = CubeMap::of_environment(&map.turned(10.0), side);
        for cube in prefilter_ggx(&source, 5).into_iter().chain([diffuse_irradiance(&source, 9)]) {
            let is_white = |texel: &Vec3| texel.distance(Vec3::splat(3.0)) < 1e-3;
            assert!(cube.texels.iter().all(is_white), "{side} to {}", cube.side);
        }
    }
}

#[test]
fn a_sun_keeps_its_flux_and_its_direction_wherever_it_is() {
    let mut random = Random(7);
    let anywhere = [(); 6].map(|()| Vec3::from([(); 3].map(|()| random.unit() - 0.5)));
    let awkward = [Vec3::ONE, Vec3::Y, Vec3::NEG_Y, Vec3::new(1.0, 0.0, 1.0)];
    let askew = [Vec3::new(0.1, 1.0, 0.02), Vec3::new(-0.3, -0.5, 0.2)];
    for sun in awkward.into_iter().chain(askew).chain(anywhere) {
        let sunny = sunny(sun);
        // With no sky, the mean direction of the light is the sun's.
        let map =
            EnvironmentMap::of_function(SIZE, |way| (sunny.radiance(way) - 9.0).max(Vec3::ZERO));
        for side in [31, 64, 128, 150] {
            let found = CubeMap::of_environment(&sunny, side).mean() / sunny.mean();
            assert!((found - 1.0).abs().max_element() < 2e-3, "{sun} at {side}: {found}");
            let cube = CubeMap::of_environment(&map, side);
            let flux = |at| cube.point(at).normalize() * cube.texels[at].x * cube.solid_angle(at);
            let angle = (0..cube.texels.len()).map(flux).sum::<Vec3>().angle_between(sun);
            assert!(angle < 0.02 + 0.7 / side as f32, "{sun} at {side}: {angle}");
        }
    }
}

#[test]
fn every_texel_under_a_bright_sun_is_near_brute_force() {
    let map = sunny(Vec3::new(0.5, 0.6, -0.3)).turned(25.0);
    let pyramid = Pyramid::new(&CubeMap::of_environment(&map, 128));
    for (side, roughness) in [(32, 0.3), (16, 0.5), (16, 0.75), (8, 1.0)] {
        let cube = pyramid.ggx(side, roughness);
        for index in (0..cube.texels.len()).step_by(cube.texels.len() / 67) {
            let expected = brute_force(&map, cube.point(index).normalize(), roughness.into());
            let error = (cube.texels[index] / expected - 1.0).abs().max_element();
            assert!(error < 0.03, "texel {index} at roughness {roughness}: {error}");
        }
    }
}

#[test]
fn the_diffuse_cube_of_a_lit_half_is_linear() {
    let map = EnvironmentMap::of_function(SIZE, |way| Vec3::splat(way.y.signum().max(0.0)));
    let cube = diffuse_irradiance(&CubeMap::of_environment(&map, 64), 8);
    for (index, texel) in cube.texels.iter().enumerate() {
        let expected = (1.0 + cube.point(index).normalize().y) / 2.0;
        assert!((texel.x - expected).abs() < 5e-3, "{texel} for {expected}");
    }
}

#[test]
fn the_brdf_table_is_the_integral_of_the_brdf() {
    const STEPS: u32 = 300;
    let table = brdf_table(8);
    for (x, y) in [(0, 3), (7, 3), (3, 4), (1, 7), (7, 7)] {
        let [cos, roughness] = [x, y].map(|at| (at as f64 + 0.5) / 8.0);
        let (view, alpha) = (DVec3::new((1.0 - cos * cos).sqrt(), 0.0, cos), roughness.powi(2));
        let lambda = |cos: f64| ((1.0 + alpha.powi(2) * (cos.powi(-2) - 1.0)).sqrt() - 1.0) / 2.0;
        let mut sum = glam::DVec2::ZERO;
        for step in 0..STEPS * STEPS {
            let [z, turn] =
                [step / STEPS, step % STEPS].map(|at| (f64::from(at) + 0.5) / f64::from(STEPS));
            let light = (glam::DVec2::from_angle(turn * PI) * (1.0 - z * z).sqrt()).extend(z);
            let half = (light + view).normalize();
            let reflected = ggx(half.z, alpha) / (1.0 + lambda(cos) + lambda(z)) / (4.0 * cos);
            let fresnel = (1.0 - view.dot(half)).powi(5);
            sum += glam::DVec2::new(1.0 - fresnel, fresnel) * reflected;
        }
        let expected = (sum * TAU / f64::from(STEPS * STEPS)).as_vec2();
        assert!(table[y * 8 + x].distance(expected) < 4e-3, "{} for {expected}", table[y * 8 + x]);
    }
}
