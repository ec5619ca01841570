use super::*;
use crate::studio::hashes;

#[test]
fn each_preset_shows_a_linear_sky_where_its_engine_looks() {
    let project = Project::new();
    write_sky(&project, "sky.exr", |way| 1.0 + way);
    for (preset, mirror) in
        [("gltf", [1., 1., 1.]), ("three", [-1., 1., 1.]), ("bevy", [1., 1., -1.])]
    {
        let report = project.json(&format!("ibl sky.exr -o {preset} --size 32 --preset {preset}"));
        let middle = if preset == "three" { 1.0 - 0.5_f64.sqrt() } else { 0.5 };
        assert!((report["roughness"][1].as_f64().unwrap() - middle).abs() < 1e-6);
        let [specular, diffuse] = ["specular", "diffuse"]
            .map(|it| Texture::read(&project, &format!("{preset}/{it}.ktx2")));
        assert_eq!(specular.levels.len(), 3);
        // The clamped cosine keeps two thirds of what is linear.
        for (cube, level, share) in
            [(&specular, 0, 1.0), (&specular, 2, 2. / 3.), (&diffuse, 0, 2. / 3.)]
        {
            for (way, texel) in cube.cube(level) {
                assert_near(texel, 1.0 + share * way * Vec3::from(mirror), 0.01);
            }
        }
    }
    project.json("verify bevy");
    // A smooth surface reflects F0 head on.
    let table = Texture::read(&project, "gltf/brdf.ktx2");
    assert_near(Vec3::from_slice(&table.levels[0][table.size.x as usize - 1]), Vec3::X, 2e-3);
}

#[test]
fn a_sun_beyond_half_floats_keeps_its_light_and_gives_no_speckle() {
    let project = Project::new();
    let sun = Vec3::new(0.6, 0.64, 0.48);
    write_sky(&project, "sun.exr", |way| {
        Vec3::splat(if way.distance(sun) < 0.03 { 1e7 } else { 0.0 })
    });
    let report = project.json("ibl sun.exr -o out --size 64 --rotate 90");
    assert!(report["warnings"].to_string().contains("32-bit floats"), "{report}");
    let lux = 4.0 * PI * report["mean_luminance"].as_f64().unwrap() as f32;
    let turned = Vec3::new(sun.z, sun.y, -sun.x);
    for (way, texel) in Texture::read(&project, "out/diffuse.ktx2").cube(0) {
        assert_near(PI * texel / lux, Vec3::splat(way.dot(turned).max(0.0)), 0.03);
    }
    // Away from the sun, the light only falls.
    let mut texels: Vec<_> = Texture::read(&project, "out/specular.ktx2").cube(1).collect();
    texels.sort_by(|a, b| b.1.x.total_cmp(&a.1.x));
    let mut farthest = 0.0_f32;
    for (way, _) in texels.into_iter().filter(|texel| texel.1.x > 0.0) {
        assert!(way.distance(turned) > farthest - 0.08, "{way} is too bright");
        farthest = farthest.max(way.distance(turned));
    }
}

#[test]
fn a_white_furnace_stays_white_from_a_map_and_from_inside_a_level() {
    let project = Project::new();
    write_sky(&project, "white.exr", |_| Vec3::splat(1.5));
    write_furnace(&project);
    project.json("ibl white.exr -o map --size 24");
    project.json("ibl furnace.obj -o level --size 16 --bounces 1 --samples 3 --position 1,1,1");
    for (name, tolerance) in [("map", 1e-3), ("level", 0.01)] {
        for file in ["specular", "diffuse"] {
            let texture = Texture::read(&project, &format!("{name}/{file}.ktx2"));
            for level in 0..texture.levels.len() {
                let texels = Vec::from_iter(texture.cube(level).map(|it| it.1));
                let mean = texels.iter().sum::<Vec3>() / texels.len() as f32;
                assert_near(mean, Vec3::splat(1.5), tolerance);
                // A single texel of the mirror has few rays.
                let is_noisy = (name, file, level) == ("level", "specular", 0);
                let tolerance = if is_noisy { 0.12 } else { tolerance };
                texels.into_iter().for_each(|it| assert_near(it, Vec3::splat(1.5), tolerance));
            }
        }
    }
}

#[test]
fn a_point_in_a_scene_sees_its_sky_its_floor_and_its_lamp_at_any_thread_count() {
    let project = Project::new();
    project.write("floor.obj", "v -99 0 99\nv 99 0 99\nv 99 0 -99\nv -99 0 -99\nf 1 2 3 4\n");
    project.write(
        "scene.yaml",
        "scene:
           objects: [{ file: floor.obj, material: black }]
           materials: { black: { color: 0 } }
           lights: [{ point: { position: [2, 1, 0], candela: 4, color: [1, 0, 0] } }]
           environment: { sky: [0, 1, 0], ground: 0 }",
    );
    for threads in [1, 3] {
        let flags = "--size 8 --diffuse-size 4 --samples 2 --position 0,1,0";
        project.json(&format!("ibl scene.yaml -o {threads} {flags} --threads {threads}"));
    }
    assert!(hashes(&project, "1").values().eq(hashes(&project, "3").values()));
    for (way, texel) in Texture::read(&project, "1/diffuse.ktx2").cube(0) {
        assert_near(texel, Vec3::new(way.x.max(0.0) / PI, (1.0 + way.y) / 2.0, 0.0), 0.01);
    }
}

#[test]
fn what_is_no_environment_is_refused_and_leaves_nothing() {
    let project = Project::new();
    image::RgbImage::new(10, 10).save(project.path("square.png")).unwrap();
    write_sky(&project, "sky.exr", |way| if way.y > 0.999 { Vec3::NAN } else { Vec3::ONE });
    assert!(project.fails("ibl square.png -o out", 1).contains("no environment map"));
    assert!(project.fails("ibl sky.exr -o out --size 8 --mips 5", 1).contains("at most 4 levels"));
    assert!(!project.path("out/specular.ktx2").exists());
    let report = project.json("ibl sky.exr -o out --size 8");
    assert!(report["warnings"].to_string().contains("NaN"), "{report}");
    assert!((report["mean_luminance"].as_f64().unwrap() - 1.0).abs() < 1e-3);
}
