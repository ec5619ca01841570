//! Direct light.

use std::f32::consts::PI;

use image::Rgb;

use super::*;

fn floor_project(half: f32) -> Project {
    let project = Project::new();
    write_obj(&project, "level", &[("Kd 0.5 0.5 0.5", &[floor(half)])]);
    project
}

/// I cos θ / d² on the floor.
fn lux(lamp: Vec3, place: Vec3, candela: f32) -> f32 {
    candela * lamp.y / lamp.distance(place).powi(3)
}

#[test]
fn a_point_and_a_sun_follow_the_cosine_and_inverse_square_laws() {
    let project = floor_project(2.0);
    write_scene(
        &project,
        "lights: [
        point: { position: [0.5, 1.5, 0], candela: 100, color: [1, 0, 0] },
        sun: { direction: [0, -3, 4], lux: 1000, color: [0, 1, 0] }]",
    );
    let bake = Bake::of(&project, "--size 32 --bounces 0");
    for Texel { place, lux: found, .. } in bake.texels(is_on_floor) {
        assert_within(found.x, lux(Vec3::new(0.5, 1.5, 0.0), place, 100.0), 0.01);
        assert_within(found.y, 600.0, 0.005);
    }
    assert_within(bake.number("greatest_lux"), 0.2126 * 100.0 / 2.25 + 0.7152 * 600.0, 0.005);
}

#[test]
fn an_asymmetric_ies_lamp_gives_each_direction_its_candela() {
    let candela = |c: f32, gamma: f32| 500.0 + 300.0 * gamma.sin() * (c - 1.0).cos();
    let degrees = |last: u16| (0..=last).step_by(5).map(f32::from);
    let mut text = "IESNA:LM-63-2002\nTILT=NONE\n1 -1 1 19 73 1 2 0.1 0.1 0\n1 1 10\n".to_owned();
    let values = degrees(360)
        .flat_map(|c| degrees(90).map(move |it| candela(c.to_radians(), it.to_radians())));
    text.extend(degrees(90).chain(degrees(360)).chain(values).map(|it| format!("{it}\n")));
    let (project, lamp) = (floor_project(2.0), Vec3::new(0.0, 2.0, 0.3));
    project.write("lamp.ies", text);
    write_scene(&project, "lights: [luminaire: { file: lamp.ies, position: [0, 2, 0.3] }]");
    for Texel { place, lux: found, .. } in
        Bake::of(&project, "--size 24 --bounces 0").texels(is_on_floor)
    {
        let way = (place - lamp).normalize();
        assert_within(
            found.y,
            lux(lamp, place, candela((-way.z).atan2(way.x), (-way.y).acos())),
            0.01,
        );
    }
}

#[test]
fn a_shadow_is_as_soft_as_the_opening_is_wide() {
    // Halfway up to a lamp that is 0.4 m long, a plate ends at x = 0.
    let project = Project::new();
    let plate = [Vec3::new(-1.0, 1.0, -0.3), Vec3::Z * 0.6, Vec3::X];
    write_obj(&project, "level", &[("Kd 0 0 0", &[floor(0.4), plate])]);
    project.write(
        "lamp.ies",
        "IESNA:LM-63-2002\nTILT=NONE\n1 -1 1 2 1 1 2 0.05 0.4 0\n1 1 10\n0 90\n0\n80 80\n",
    );
    write_scene(&project, "lights: [luminaire: { file: lamp.ies, position: [0, 2, 0] }]");
    for Texel { place, lux: found, .. } in
        Bake::of(&project, "--size 32 --bounces 0").texels(is_on_floor)
    {
        let (share, expected) =
            (found.y / lux(Vec3::Y * 2.0, place, 80.0), (0.5 + place.x / 0.4).clamp(0.0, 1.0));
        assert!((share - expected).abs() < 0.05, "{place}: {share}");
    }
}

#[test]
fn a_sun_of_one_pixel_gives_its_lux_with_no_speckle() {
    let project = floor_project(1.0);
    let sky =
        Rgb32FImage::from_fn(
            256,
            128,
            |x, y| Rgb([if (x, y) == (40, 30) { 1e6 } else { 10.0 }; 3]),
        );
    sky.save(project.path("sky.exr")).unwrap();
    write_scene(&project, "lights: []");
    let [top, bottom] = [30.0, 31.0].map(|row| (row / 128.0 * PI).sin().powi(2));
    let expected = 10.0 * PI + 1e6 * (bottom - top) / 2.0 * 2.0 * PI / 256.0;
    let bake =
        Bake::of(&project, "--size 16 --bounces 0 --samples 32 --no-denoise --environment sky.exr");
    bake.texels(is_on_floor).iter().for_each(|it| assert_within(it.lux.y, expected, 0.01));
}

#[test]
fn an_emissive_square_gives_lambert_s_irradiance_near_and_far() {
    for height in [0.05, 2.0] {
        let project = Project::new();
        let panel = [Vec3::new(-0.25, height, -0.25), Vec3::X * 0.5, Vec3::Z * 0.5];
        write_obj(
            &project,
            "level",
            &[("Kd 0 0 0", &[floor(0.2)]), ("Kd 0 0 0\nKe 50 50 50", &[panel])],
        );
        write_scene(&project, "lights: []");
        let [a, u, v] = panel;
        for Texel { place, lux, .. } in
            Bake::of(&project, "--size 16 --bounces 0").texels(is_on_floor)
        {
            let ways = [a, a + u, a + u + v, a + v, a].map(|it| (it - place).normalize());
            let sum: f32 = ways
                .windows(2)
                .map(|it| it[0].angle_between(it[1]) * it[0].cross(it[1]).normalize().y)
                .sum();
            assert_within(lux.y, 25.0 * sum.abs(), 0.03);
        }
    }
}

#[test]
fn many_lamps_are_sampled_and_add_up() {
    let lamps = Vec::from_iter(
        (0..64_u8).map(|it| Vec3::new(f32::from(it % 8) - 3.5, 1.5, f32::from(it / 8) - 3.5)),
    );
    let project = floor_project(2.0);
    let lights = lamps.iter().map(|it| format!("point: {{ position: {it}, candela: 10 }}"));
    write_scene(&project, &format!("lights: [{}]", Vec::from_iter(lights).join(", ")));
    let bake = Bake::of(&project, "--size 16 --bounces 0");
    assert_eq!(bake.data["light_groups"], 1);
    for Texel { place, lux: found, .. } in bake.texels(is_on_floor) {
        assert_within(found.y, lamps.iter().map(|&lamp| lux(lamp, place, 10.0)).sum(), 0.03);
    }
}
