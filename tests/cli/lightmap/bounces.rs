//! Reflected light.

use std::f32::consts::PI;

use image::{Rgba, RgbaImage};

use super::*;

#[test]
fn a_closed_room_has_its_flux_times_the_series_of_its_albedo() {
    let project = Project::new();
    write_obj(&project, "level", &[("Kd 0.8 0.5 0", &room([0.0; 3], [4.0, 2.5, 3.0]))]);
    write_scene(&project, "lights: [point: { position: [1.5, 1.4, 1.2], candela: 100 }]");
    for bounces in [0, 1, 5] {
        let texels = Bake::of(&project, &format!("--size 48 --samples 24 --bounces {bounces}"))
            .texels(|_| true);
        let mean = texels.iter().map(|it| it.lux).sum::<Vec3>() / texels.len() as f32;
        for (found, albedo) in mean.to_array().into_iter().zip([0.8_f32, 0.5, 0.0]) {
            let series: f32 = (0..=bounces).map(|power| albedo.powi(power)).sum();
            assert_within(found, 400.0 * PI / 59.0 * series, 0.02);
        }
    }
}

#[test]
fn a_white_furnace_stays_white() {
    let project = Project::new();
    let [block, roof] =
        [solid([-0.5, 0.0, -0.5], [0.5, 0.6, 0.5]), solid([-0.9, 0.6, -0.9], [0.9, 0.7, 0.9])];
    write_obj(
        &project,
        "level",
        &[("Kd 1 1 1", &[floor(1.5)]), ("Kd 1 1 1", &block), ("Kd 1 1 1", &roof)],
    );
    write_scene(&project, "environment: { sky: 2, ground: 2 }");
    let bake = Bake::of(&project, "--size 40 --samples 24 --bounces 24");
    // The floor under the block too.
    bake.texels(is_on_floor).iter().for_each(|it| assert_within(it.lux.y, 2.0 * PI, 0.02));
    assert_within(bake.number("mean_lux"), 2.0 * PI, 0.005);
    assert!(bake.number("buried_texels") > 0.0);
}

#[test]
fn a_glowing_room_counts_its_emission_once() {
    let project = Project::new();
    write_obj(&project, "level", &[("Kd 0.5 0.5 0.5\nKe 3 3 3", &room([0.0; 3], [2.0, 1.0, 1.5]))]);
    write_scene(&project, "lights: []");
    let bake = Bake::of(&project, "--size 24 --samples 32 --bounces 2");
    assert_within(bake.number("mean_lux"), 3.0 * PI * 1.75, 0.01);
    bake.texels(|_| true).iter().for_each(|it| assert_within(it.lux.y, 3.0 * PI * 1.75, 0.1));
}

#[test]
fn a_texture_colours_the_bounce_and_its_holes_let_light_through() {
    // A low roof, whose half at −x is green, and whose other half is cut out.
    let project = Project::new();
    let half = |x, _| if x == 0 { Rgba([0, 255, 0, 255]) } else { Rgba([255, 0, 0, 0]) };
    RgbaImage::from_fn(2, 1, half).save(project.path("roof.png")).unwrap();
    project.write("roof.mtl", "newmtl roof\nKd 1 1 1\nmap_Kd roof.png\n");
    let corners = "v -2 1 -2\nv 2 1 -2\nv 2 1 2\nv -2 1 2\nvt 0 0\nvt 1 0\nvt 1 1\nvt 0 1";
    project
        .write("roof.obj", format!("mtllib roof.mtl\nusemtl roof\n{corners}\nf 1/1 2/2 3/3 4/4\n"));
    write_obj(&project, "level", &[("Kd 1 1 1", &[floor(2.0)])]);
    project.write(
        "scene.yaml",
        "scene: { objects: [{ file: roof.obj }, { file: level.obj }],
        lights: [sun: { direction: [0, -1, 0], lux: 100 }] }",
    );
    for Texel { place, lux, .. } in
        Bake::of(&project, "--size 16 --samples 64 --bounces 2 --object level").texels(is_on_floor)
    {
        if place.x.abs() > 0.2 {
            assert!(
                (lux.x - if place.x > 0.0 { 100.0 } else { 0.0 }).abs() < 0.5,
                "{place}: {lux}"
            );
        }
        assert!(place.length() > 1.0 || lux.y > lux.x + 1.0, "{place}: {lux}");
    }
}

#[test]
fn what_a_flat_lamp_traps_under_the_ceiling_stays_there() {
    let project = Project::new();
    let panel = [Vec3::new(0.87, 1.999, 0.83), Vec3::X * 0.3, Vec3::Z * 0.3];
    let shell = room([0.0; 3], [2.0; 3]);
    write_obj(
        &project,
        "level",
        &[("Kd 0.8 0.8 0.8", &shell), ("Kd 0 0 0\nKe 100 100 100", &[panel])],
    );
    write_scene(&project, "lights: []");
    // The ceiling sees only the panel's upper side, so its first bounce is all in the gap.
    let floor = |bounces| {
        let texels = Bake::of(&project, &format!("--size 24 --samples 32 --bounces {bounces}"))
            .texels(is_on_floor);
        texels.iter().map(|it| it.lux.y).sum::<f32>()
    };
    let with_ceiling = floor(1);
    let (ceiling, rest): (Vec<Quad>, Vec<Quad>) =
        shell.iter().partition(|[_, u, v]| u.cross(*v).y < 0.0);
    let groups = [
        ("Kd 0.8 0.8 0.8", &rest[..]),
        ("Kd 0 0 0\nKe 100 100 100", &[panel]),
        ("Kd 0 0 0", &ceiling),
    ];
    write_obj(&project, "level", &groups);
    assert_within(with_ceiling, floor(1), 0.03);
}
