//! Leaks, buried texels, seams and noise.

use super::*;

const LAMP: &str = "lights: [point: { position: [-0.6, 1, 0.2], candela: 1000 }]";

#[test]
fn the_room_behind_a_thin_wall_stays_black() {
    // Floor, ceiling and outer walls run through both rooms, and a texel is ten times the wall's thickness.
    let sheet = [Vec3::new(0.13, 0.0, -1.5), Vec3::Z * 3.0, Vec3::Y * 2.0];
    for wall in [solid([0.11, 0.0, -1.5], [0.13, 2.0, 1.5]), vec![sheet]] {
        let (project, shell) = (Project::new(), room([-2.0, 0.0, -1.5], [2.0, 2.0, 1.5]));
        write_obj(&project, "level", &[("Kd 0.8 0.8 0.8", &shell), ("Kd 0.8 0.8 0.8", &wall)]);
        write_scene(&project, LAMP);
        let bake = Bake::of(&project, "--size 48 --samples 32 --bounces 4");
        for texel in bake.texels(|it| it.place.x > 0.131 || it.place.x > 0.129 && it.normal.x > 0.0)
        {
            assert_eq!(texel.lux, Vec3::ZERO, "{texel:?}");
        }
        assert!(bake.texels(|it| it.place.x < 0.1).iter().all(|it| it.lux.y > 100.0));
    }
}

#[test]
fn no_black_seeps_out_from_under_a_block() {
    let project = Project::new();
    write_obj(
        &project,
        "level",
        &[("Kd 0 0 0", &[floor(1.0)]), ("Kd 0 0 0", &solid([-0.4, -0.1, -0.3], [0.3, 0.1, 0.4]))],
    );
    write_scene(&project, "environment: { sky: 1, ground: 0 }");
    // Beside the block, half of the sky is left at least.
    let bake = Bake::of(&project, "--size 32 --samples 32 --bounces 0");
    bake.texels(is_on_floor).iter().for_each(|it| assert!(it.lux.y > 1.4, "{it:?}"));
    assert!(bake.number("buried_texels") > 20.0);
}

#[test]
fn the_two_sides_of_a_seam_agree() {
    // One floor of two objects, and so of two charts, with a shadow across both.
    let project = Project::new();
    let half = |z| [Vec3::new(-1.0, 0.0, z), Vec3::Z, Vec3::X * 2.0];
    write_obj(
        &project,
        "level",
        &[("Kd 0 0 0", &[half(-1.0)]), ("Kd 0 0 0", &solid([-0.5, 0.4, -0.1], [-0.3, 0.5, 0.3]))],
    );
    write_obj(&project, "other", &[("Kd 0 0 0", &[half(0.0)])]);
    project.write(
        "scene.yaml",
        format!("scene: {{ objects: [{{ file: level.obj }}, {{ file: other.obj }}], {LAMP} }}"),
    );
    let bake = Bake::of(&project, "--size 40 --bounces 0");
    let sides = Vec::from_iter(bake.triangles.iter().filter_map(|(corners, uvs)| {
        let [from, to] = [-1.0, 1.0].map(|x| corners.iter().position(|it| *it == Vec3::X * x));
        Some([uvs[from?], uvs[to?]])
    }));
    assert!(sides.len() == 2 && sides[0] != sides[1]);
    let step = |along: f32| [0, 1].map(|it| bake.bilinear(sides[it][0].lerp(sides[it][1], along)));
    let steps = (0..100).map(|it| step((it as f32 + 0.5) / 100.0)).map(|[a, b]| (a - b).abs());
    let mean = steps.sum::<f32>() / 100.0;
    assert!(mean < 0.02 * bake.number("mean_lux"), "{mean}");
}

#[test]
fn denoising_comes_closer_to_the_light_under_an_edge() {
    // Under the edge of a wide roof at a height of 1, the sky's share is (1 + sin φ) / 2.
    let project = Project::new();
    write_obj(&project, "level", &[("Kd 0 0 0", &[floor(1.0)])]);
    write_obj(
        &project,
        "roof",
        &[("Kd 0 0 0", &[[Vec3::new(-500.0, 1.0, -500.0), Vec3::X * 500.0, Vec3::Z * 1e3]])],
    );
    project.write(
        "scene.yaml",
        "scene: { objects: [{ file: level.obj }, { file: roof.obj }], environment: { sky: 1 } }",
    );
    let error = |flags: &str| {
        let bake = Bake::of(
            &project,
            &format!("--size 48 --samples 16 --bounces 0 --object level {flags}"),
        );
        let exact = |x: f32| std::f32::consts::FRAC_PI_2 * (1.0 + x / x.hypot(1.0));
        bake.texels(is_on_floor)
            .iter()
            .map(|it| (it.lux.y - exact(it.place.x)).powi(2))
            .sum::<f32>()
            .sqrt()
    };
    let (denoised, raw) = (error(""), error("--no-denoise"));
    assert!(denoised < raw / 4.0, "{denoised} against {raw}");
}

#[test]
fn denoising_keeps_a_shadow_that_is_a_texel_wide() {
    // A long strip hides (sin φ₂ − sin φ₁) / 2 of the sky. It lies askew, so that texels see a twist.
    let (project, half, height) = (Project::new(), 0.02, 0.03);
    let (across, along) = (Vec3::new(0.8, 0.0, 0.6), Vec3::new(-0.6, 0.0, 0.8));
    let strip = [Vec3::Y * height - half * across - 9.0 * along, 2.0 * half * across, 18.0 * along];
    write_obj(&project, "level", &[("Kd 0 0 0", &[floor(1.0)])]);
    write_obj(&project, "strip", &[("Kd 0 0 0", &[strip])]);
    project.write(
        "scene.yaml",
        "scene: { objects: [{ file: level.obj }, { file: strip.obj }], environment: { sky: 1 } }",
    );
    for texel in Bake::of(&project, "--size 48 --bounces 0 --object level").texels(is_on_floor) {
        let sine = |edge: f32| {
            let x = edge - texel.place.dot(across);
            x / x.hypot(height)
        };
        let exact = std::f32::consts::PI * (1.0 - (sine(half) - sine(-half)) / 2.0);
        assert_within(texel.lux.y, exact, 0.05);
    }
}
