//! Which surface a ray takes, and which texels get rays.

use super::*;

fn heights(project: &Project, flags: &str) -> Map {
    bake(project, &format!("--size 16 --bits 32 --maps height,misses {flags}"));
    Map::open(project, "height.exr")
}

fn is_near(found: Vec3, expected: f32) -> bool {
    (found.x - expected).abs() < 1e-4
}

/// A patch over part of the unit square.
fn patch(from: f32, to: f32, z: f32) -> impl Fn(Vec2) -> Vec3 {
    move |at| (from + (to - from) * at).extend(z)
}

#[test]
fn the_outermost_surface_within_the_distance_counts() {
    let project = with_square();
    let floater = Obj::default().square(-0.02).sheet(1, patch(0.4, 0.6, 0.1), |at| at);
    floater.save(&project, "high.obj");
    let map = heights(&project, "");
    assert!(is_near(map.at(0.5, 0.5), 0.1) && is_near(map.at(0.1, 0.1), -0.02));
    assert!(is_near(heights(&project, "--distance 0.05").at(0.5, 0.5), -0.02));
}

#[test]
fn a_cage_sets_where_each_ray_starts_and_its_direction() {
    let project = with_square();
    let wide = |z| Obj::default().sheet(1, patch(-1.0, 2.0, z), |at| at);
    wide(0.05).sheet(1, patch(-1.0, 2.0, 0.2), |at| at).save(&project, "high.obj");
    let ramp = |at: Vec2| at.extend(0.1 + 0.2 * at.x);
    Obj::default().sheet(1, ramp, |at| at).save(&project, "cage.obj");
    let map = heights(&project, "--cage cage.obj");
    assert!(is_near(map.at(0.3, 0.5), 0.05) && is_near(map.at(0.7, 0.5), 0.2));

    Obj::default().sheet(1, patch(0.1, 1.1, 0.1), |at| at).save(&project, "cage.obj");
    bake(&project, "--size 8 --bits 32 --maps position --cage cage.obj");
    let off = |at: Vec2, it: Vec3| it.distance((at + 0.05).extend(0.05));
    assert!(Map::open(&project, "position.exr").worst(off) < 1e-4);
}

#[test]
fn parts_that_pair_up_by_name_do_not_bake_onto_each_other() {
    let project = Project::new();
    let half = |left: f32| move |at: Vec2| vec2(left + 0.5 * at.x, at.y);
    let low = Obj::default().line("o Plate_low").sheet(1, patch(0.0, 1.0, 0.0), half(0.0));
    low.line("o lid_low").sheet(1, patch(0.0, 1.0, 0.04), half(0.5)).save(&project, "low.obj");
    let high = Obj::default().line("o plate_high.001").square(0.01).line("o lid_high").square(0.06);
    high.save(&project, "high.obj");
    for flags in ["--distance 0.1", ""] {
        let map = heights(&project, flags);
        assert!(is_near(map.at(0.2, 0.5), 0.01) && is_near(map.at(0.8, 0.5), 0.02), "{flags}");
    }
    assert!(is_near(heights(&project, "--distance 0.1 --ignore-names").at(0.2, 0.5), 0.06));
    let report = project.json("maps low.obj --high high.obj -o out.glb --size 8 --maps normal");
    assert_eq!(report["matched_parts"], 2);
}

#[test]
fn a_measured_ray_stops_at_the_next_piece_of_the_low_mesh() {
    let project = Project::new();
    let half = |left: f32| move |at: Vec2| vec2(left + 0.5 * at.x, at.y);
    let low = Obj::default().sheet(1, patch(0.0, 1.0, 0.0), half(0.0));
    low.sheet(1, patch(0.0, 1.0, 0.03), half(0.5)).save(&project, "low.obj");
    // The upper sheet's relief makes the distance longer than the gap between the two.
    let upper = |at: Vec2| at.extend(0.035 + 0.05 * at.x);
    Obj::default().square(0.001).sheet(8, upper, |at| at).save(&project, "high.obj");
    let map = heights(&project, "");
    assert!(is_near(map.at(0.1, 0.5), 0.001) && map.at(0.95, 0.5).x > 0.04);
}

#[test]
fn a_ray_that_just_slips_past_takes_the_surface_beside_it_and_not_another_piece() {
    let (project, half) =
        (Project::new(), |left: f32| move |at: Vec2| vec2(left + 0.5 * at.x, at.y));
    let strip = |from: f32, to: f32| move |at: Vec2| vec3(from + (to - from) * at.x, at.y, 0.0);
    // The slit lies under the centres of the fifth column of texels.
    let slit =
        Obj::default().sheet(16, strip(0.0, 0.562), |at| at).sheet(16, strip(0.563, 1.0), |at| at);
    let slit = slit.square(-0.1);
    slit.save(&project, "high.obj");
    let upper = Obj::default().sheet(1, patch(0.0, 1.0, 0.0), half(0.0));
    upper.clone().sheet(1, patch(0.0, 1.0, -0.1), half(0.5)).save(&project, "low.obj");
    assert!(is_near(heights(&project, "--samples 1").at(0.28, 0.5), 0.0));
    // Beside a wide gap there is nothing to take.
    let wide =
        Obj::default().sheet(16, strip(0.0, 0.559), |at| at).sheet(16, strip(0.566, 1.0), |at| at);
    wide.square(-0.1).save(&project, "high.obj");
    assert!(is_near(heights(&project, "--samples 1").at(0.28, 0.5), 0.0));
    slit.save(&project, "high.obj");
    // With no low piece of its own, what lies below is the floor of a groove.
    upper.save(&project, "low.obj");
    assert!(is_near(heights(&project, "--samples 1").at(0.28, 0.5), -0.1));
}

#[test]
fn antialiasing_gives_the_share_of_a_texel_that_misses() {
    let project = with_square();
    // The edge lies three quarters of the way across the fifth of eight texels.
    let sheet = |at: Vec2| vec3(at.x * 4.75 / 8.0, at.y, 0.0);
    Obj::default().sheet(1, sheet, |at| at).save(&project, "high.obj");
    for (samples, share) in [("1", 0.0), ("auto", 0.2), ("4", 0.25), ("64", 0.25)] {
        bake(&project, &format!("--size 8 --maps misses --samples {samples}"));
        let map = Map::open(&project, "misses.png");
        assert!((map.at(0.55, 0.5).x - share).abs() < 0.01, "{samples}");
        assert_eq!([map.at(0.4, 0.5).x, map.at(0.7, 0.5).x], [0.0, 1.0]);
    }
}

#[test]
fn charts_are_dilated_as_far_as_the_padding() {
    let project = Project::new();
    Obj::default().sheet(1, |at| at.extend(0.0), |at| at / 4.0).save(&project, "low.obj");
    Obj::default().sheet(1, |at| at.extend(0.1 * at.x), |at| at).save(&project, "high.obj");
    let slope = vec3(-0.1, 0.0, 1.0);
    bake(&project, "--size 32 --maps normal");
    assert!(Map::open(&project, "normal.png").worst(|_, it| degrees(it, slope)) < 0.5);
    bake(&project, "--size 32 --maps normal --padding 4");
    let map = Map::open(&project, "normal.png");
    assert!(degrees(map.at(11.5 / 32.0, 0.1), slope) < 0.5);
    assert_eq!(map.at(14.5 / 32.0, 0.1) * 255.0, vec3(128.0, 128.0, 255.0));
}

#[test]
fn udim_tiles_and_overlapping_materials_get_maps_of_their_own() {
    let project = Project::new();
    let beside = |z: f32| move |at: Vec2| (at + vec2(2.0, 0.0)).extend(z);
    Obj::default().square(0.02).sheet(1, beside(-0.04), |at| at).save(&project, "high.obj");
    project.write("low.mtl", "newmtl oak\nKd 1 0 0\nnewmtl old/iron\nKd 0 1 0\n");
    for (shift, names) in [
        (Vec2::ONE, ["height.1001.png", "height.1012.png"]),
        (Vec2::ZERO, ["oak_height.png", "old_iron_height.png"]),
    ] {
        let low =
            Obj::default().line("mtllib low.mtl\nusemtl oak").square(0.0).line("usemtl old/iron");
        low.sheet(1, beside(0.0), |at| at + shift).save(&project, "low.obj");
        let report = bake(&project, "--size 8 --maps height");
        assert_eq!(report["files"], serde_json::json!(names));
        // One range serves both.
        for (name, sample) in names.into_iter().zip([0.75, 0.0]) {
            assert!(
                Map::open(&project, name).worst(|_, it| (it.x - sample).abs()) < 1e-3,
                "{name}"
            );
        }
    }
}

#[test]
fn steep_ridges_do_not_stretch_the_measured_distance_to_a_far_piece() {
    let project = Project::new();
    let wall = |at: Vec2| vec3(1.1, at.x, at.y - 0.5);
    Obj::default().square(0.0).sheet(1, wall, |at| at).save(&project, "low.obj");
    let ridges = |at: Vec2| at.extend(0.02 * (20.0 * TAU * at.x).sin());
    let high = Obj::default().sheet(130, ridges, |at| at).sheet(1, wall, |at| at);
    high.save(&project, "high.obj");
    let distance = bake(&project, "--size 8 --maps normal")["distance"].as_f64().unwrap();
    assert!((0.02..0.04).contains(&distance), "{distance}");
}
