//! `bakehouse sh`, against answers that are known in closed form.

use std::f64::consts::{PI, TAU};

use bakehouse_formats::sh::{self, Lighting, Transfer};
use glam::{DQuat, DVec3, EulerRot, dvec3};
use image::{Rgb, Rgb32FImage};

use crate::project::Project;

/// An equirectangular map of a function of direction.
pub fn panorama(height: u32, light: impl Fn(DVec3) -> DVec3) -> Rgb32FImage {
    Rgb32FImage::from_fn(2 * height, height, |x, y| {
        let (radius, up) = ((f64::from(y) + 0.5) / f64::from(height) * PI).sin_cos();
        let (sin, cos) = (((f64::from(x) + 0.5) / f64::from(2 * height) - 0.5) * TAU).sin_cos();
        Rgb(light(dvec3(radius * cos, up, radius * sin)).as_vec3().into())
    })
}

/// It has no symmetry that would hide a wrong axis.
fn blobs(direction: DVec3) -> DVec3 {
    let centres = [dvec3(0.8, 0.36, 0.48), dvec3(-0.36, -0.8, 0.48), dvec3(0.48, 0.36, -0.8)];
    centres.map(|centre| (4.0 * (direction.dot(centre) - 1.0)).exp()).into()
}

fn lighting(project: &Project, map: &Rgb32FImage, options: &str) -> Lighting {
    map.save(project.path("map.exr")).unwrap();
    project.json(&format!("sh map.exr -o map.json {options}"));
    Lighting::from_json(&std::fs::read(project.path("map.json")).unwrap()).unwrap()
}

fn distance(a: &Lighting, b: &Lighting) -> f64 {
    assert_eq!(a.degree(), b.degree());
    a.coefficients().iter().zip(b.coefficients()).map(|(a, b)| a.distance(*b)).fold(0.0, f64::max)
}

#[test]
fn a_linear_sky_gives_its_known_coefficients_as_plain_json() {
    let project = Project::new();
    panorama(128, |direction| 2.0 + direction).save(project.path("sky.exr")).unwrap();
    for (option, [band_0, band_1]) in [("", [1.0, 1.0]), ("--irradiance", [PI, TAU / 3.0])] {
        project.json(&format!("sh sky.exr -o sky.json {option}"));
        let file: serde_json::Value =
            serde_json::from_slice(&std::fs::read(project.path("sky.json")).unwrap()).unwrap();
        assert!(file["degree"] == 2 && file["convention"].is_string());
        let found: Vec<[f64; 3]> = serde_json::from_value(file["coefficients"].clone()).unwrap();
        let mut expected = [DVec3::ZERO; 9];
        expected[0] = DVec3::splat(2.0 * band_0 / 0.282_095);
        expected[1..4]
            .copy_from_slice(&[DVec3::Y, DVec3::Z, DVec3::X].map(|axis| axis * band_1 / 0.488_603));
        assert!(
            found.len() == 9
                && found.iter().zip(expected).all(|(a, b)| b.distance((*a).into()) < 1e-3)
        );
    }
    let info = project.json("info sky.json");
    assert!(
        info["quantity"] == "irradiance" && (info["mean"][0].as_f64().unwrap() - TAU).abs() < 1e-4
    );
    project.json("verify sky.json");
}

#[test]
fn rotation_commutes_with_projection_in_a_pipeline_too() {
    let project = Project::new();
    let [x, y, z] = [-20f64, 70.0, 130.0].map(f64::to_radians);
    let back = DQuat::from_euler(EulerRot::ZYX, z, y, x).inverse();
    let expected =
        lighting(&project, &panorama(96, |direction| blobs(back * direction)), "--degree 15");
    let turned = lighting(&project, &panorama(96, blobs), "--degree 15 --rotate -20,70,130");
    assert!(distance(&turned, &expected) < 3e-4);
    let step = "{ input: map.exr, output: step.json, degree: 15, rotate: [-20, 70, 130] }";
    project.write("pipeline.yaml", format!("version: 1\nsteps: {{ sky: {{ sh: {step} }} }}"));
    project.json("build --threads 1");
    assert!(
        std::fs::read(project.path("step.json")).unwrap()
            == std::fs::read(project.path("map.json")).unwrap()
    );
}

/// The darkest value among many more directions than `sh` looks at.
fn darkest(lighting: &Lighting) -> f64 {
    let map = panorama(200, |direction| lighting.evaluate(direction));
    map.iter().copied().fold(f32::INFINITY, f32::min).into()
}

#[test]
fn the_auto_window_leaves_a_smooth_sky_alone_and_lifts_the_rings_of_a_sun() {
    let project = Project::new();
    let smooth = panorama(32, |direction| 0.1 + blobs(direction));
    let plain = lighting(&project, &smooth, "--degree 10");
    assert_eq!(lighting(&project, &smooth, "--degree 10 --window auto"), plain);

    let mut sunny = panorama(32, |direction| DVec3::splat(0.02 + 0.2 * direction.y.max(0.0)));
    sunny[(20, 9)] = Rgb([3000.0, 2500.0, 2000.0]);
    for options in ["--degree 10", "--degree 3", "--irradiance"] {
        let [plain, auto, positive] = ["", "--window auto", "--window positive"]
            .map(|window| lighting(&project, &sunny, &format!("{options} {window}")));
        assert!(darkest(&plain) < -0.1 && darkest(&auto) >= 0.0, "{options}");
        assert!(auto.range()[1] > 1.2 * positive.range()[1], "{options}: it keeps the sun sharper");
        assert_eq!(auto.mean(), plain.mean());
    }
}

#[test]
fn negative_light_gets_a_warning_with_a_remedy_under_any_window() {
    let project = Project::new();
    let mut map = Rgb32FImage::new(64, 32);
    map[(20, 9)] = Rgb([3000.0; 3]);
    map.save(project.path("lamp.exr")).unwrap();
    map[(50, 20)] = Rgb([-900.0; 3]);
    map.save(project.path("faulty.exr")).unwrap();
    for (arguments, remedy) in [
        ("lamp.exr", Some("`--window auto` prevents")),
        ("lamp.exr --window hann", Some("too weak for the map: use `--window auto`")),
        ("lamp.exr --window auto", None),
        ("lamp.exr --window positive", None),
        ("faulty.exr --window auto", Some("negative pixels")),
    ] {
        let report = project.json(&format!("sh {arguments} -o map.json --degree 9"));
        let warnings = report["warnings"].as_array().unwrap();
        assert_eq!(warnings.len(), remedy.iter().count(), "{arguments}: {report}");
        assert!(remedy.is_none_or(|it| warnings[0].to_string().contains(it)), "{report}");
    }
}

#[test]
#[ignore = "needs BAKEHOUSE_CORPUS"]
fn real_skies_ring_and_the_auto_window_ends_it() {
    let project = Project::new();
    let corpus = std::env::var_os("BAKEHOUSE_CORPUS").expect("BAKEHOUSE_CORPUS is not set");
    for name in ["studio_small_03_1k", "venice_sunset_1k"] {
        let file = std::path::Path::new(&corpus).join(format!("environments/{name}.hdr"));
        project.write("sky.hdr", std::fs::read(file).unwrap());
        for (window, rings) in [("", true), ("--window auto", false)] {
            let report = project.json(&format!("sh sky.hdr -o sky.json --degree 10 {window}"));
            let file = std::fs::read(project.path("sky.json")).unwrap();
            assert_eq!(darkest(&Lighting::from_json(&file).unwrap()) < 0.0, rings, "{name}");
            assert_eq!(report["warnings"].as_array().unwrap().len(), usize::from(rings));
        }
    }
}

#[test]
fn a_cross_is_a_folded_cube_and_its_corners_are_ignored() {
    let project = Project::new();
    let expected = lighting(&project, &panorama(96, blobs), "--degree 4");
    // Seen from inside: the cell in the middle is −Z, and each other a quarter turn from its neighbour.
    for [columns, rows] in [[4, 3], [3, 4]] {
        let cross = Rgb32FImage::from_fn(48 * columns, 48 * rows, |x, y| {
            let [across, down] = [x, y].map(|at| (f64::from(at % 48) + 0.5) / 24.0 - 1.0);
            let [turn, tilt] = [x, y].map(|at| (f64::from(at / 48) - 1.0) * PI / 2.0);
            let direction = DQuat::from_rotation_y(-turn)
                * DQuat::from_rotation_x(-tilt)
                * dvec3(across, -down, -1.0);
            Rgb(if turn * tilt == 0.0 {
                blobs(direction.normalize()).as_vec3().into()
            } else {
                [f32::NAN; 3]
            })
        });
        assert!(distance(&lighting(&project, &cross, "--degree 4"), &expected) < 3e-4);
        assert_eq!(project.json("sh map.exr -o map.json")["bad_pixels"], 0);
    }
    let constant = lighting(&project, &Rgb32FImage::from_pixel(6, 1, Rgb([1.0; 3])), "--degree 4");
    assert!(
        distance(&constant, &lighting(&project, &panorama(1, |_| DVec3::ONE), "--degree 4")) < 1e-4
    );
}

#[test]
fn bad_pixels_are_named_and_do_not_spread() {
    let project = Project::new();
    let mut map = panorama(8, |_| DVec3::ONE);
    let clean = lighting(&project, &map, "");
    (map[(3, 2)], map[(0, 7)]) = (Rgb([f32::NAN, 1.0, 1.0]), Rgb([f32::INFINITY; 3]));
    map[(4, 2)] = Rgb([f32::MAX; 3]);
    assert_eq!(lighting(&project, &map, ""), clean);
    assert!(
        project.fails("sh map.exr -o map.json", 0).contains("3, at x, y = (3, 2), (4, 2), (0, 7)")
    );
    assert_eq!(lighting(&project, &panorama(4, |_| DVec3::NAN), "").mean(), DVec3::ZERO);
}

#[test]
fn a_light_texture_keeps_its_flux_and_its_aim_in_every_layout() {
    let project = Project::new();
    project.write("road.ldt", std::fs::read(crate::light::fixture("road.ldt")).unwrap());
    let lamp = project.json("info road.ldt");
    let [polar, latlong, cube] = ["polar", "latlong", "cube"].map(|layout| {
        project.json(&format!("light road.ldt -o road.exr --layout {layout} --size 128"));
        project.json("sh road.exr -o road.json");
        Lighting::from_json(&std::fs::read(project.path("road.json")).unwrap()).unwrap()
    });
    let sh::Quantity::Intensity { peak_cd: Some(peak) } = polar.quantity else { panic!("no peak") };
    assert!(
        (4.0 * PI * polar.mean().y * peak / lamp["flux_lm"].as_f64().unwrap() - 1.0).abs() < 0.01
    );
    assert!(polar.evaluate(DVec3::NEG_Y).y > polar.evaluate(DVec3::Y).y);
    assert!(
        distance(&polar, &latlong).max(distance(&polar, &cube))
            < 0.02 * polar.coefficients()[0].length()
    );
}

#[test]
fn mistakes_are_named_and_keep_the_last_output() {
    let project = Project::new();
    let good = lighting(&project, &panorama(8, blobs), "");
    Rgb32FImage::new(8, 8).save(project.path("ball.exr")).unwrap();
    project.write("cut.exr", &std::fs::read(project.path("map.exr")).unwrap()[..400]);
    project.write("line.obj", "v 0 0 0\nv 1 0 0\nv 2 0 0\nf 1 2 3\n");
    project.write("other.json", "{\n \"name\": 1 }");
    for (line, code, words) in [
        ("sh ball.exr -o map.json", 1, "8×8 has the shape of no environment map"),
        ("sh cut.exr -o map.json", 1, "cut.exr"),
        ("sh map.exr -o map.prt", 1, ".json only"),
        ("sh line.obj -o map.json", 1, ".prt only"),
        ("sh line.obj -o line.prt", 1, "no triangle has an area"),
        ("sh map.exr -o map.json --degree 16", 2, "--degree"),
        ("sh map.exr -o map.json --rotate nan", 2, "--rotate"),
        ("sh map.exr -o map.json --rotate 1,2", 1, "one angle or three"),
        ("verify other.json", 1, "other.json: the JSON is not that of"),
    ] {
        assert!(project.fails(line, code).contains(words), "{line}");
    }
    assert_eq!(
        Lighting::from_json(&std::fs::read(project.path("map.json")).unwrap()).unwrap(),
        good
    );
}

/// A ball of radius 1 round (0, 2, 0) over a floor, whose middle is the first vertex.
pub fn ball_over_floor(scale: f64, shift: f64) -> String {
    let mut points = vec![DVec3::ZERO];
    points.extend(
        [[3.0, 3.0], [3.0, -3.0], [-3.0, -3.0], [-3.0, 3.0]].map(|[x, z]| dvec3(x, 0.0, z)),
    );
    let mut faces = "f 1 2 3\nf 1 3 4\nf 1 4 5\nf 1 5 2\n".to_owned();
    for (ring, step) in (0..=24).flat_map(|ring| (0..48).map(move |step| (ring, step))) {
        let ((radius, y), (z, x)) =
            ((f64::from(ring) * PI / 24.0).sin_cos(), (f64::from(step) * PI / 24.0).sin_cos());
        points.push(dvec3(radius * x, 2.0 + y, radius * z));
        let [here, next] = [step, (step + 1) % 48].map(|step| 6 + 48 * ring + step);
        if ring < 24 {
            faces += &format!("f {here} {next} {} {}\n", next + 48, here + 48);
        }
    }
    let line = |point: DVec3| {
        format!("v {} {} {}\n", point.x * scale + shift, point.y * scale, point.z * scale)
    };
    points.into_iter().map(line).collect::<String>() + &faces
}

fn transfer(project: &Project, obj: &str, options: &str) -> Transfer {
    project.write("mesh.obj", obj);
    project.json(&format!("sh mesh.obj -o mesh.prt {options}"));
    Transfer::decode(&std::fs::read(project.path("mesh.prt")).unwrap()).unwrap()
}

#[test]
fn the_transfer_under_a_ball_is_its_closed_form_at_any_scale_and_place() {
    // The ball hides all within 30° of the zenith, so the transfer is a ring about +Y.
    let (mut expected, mut values) = ([0.0; 121], [0.0; 121]);
    for (ring, step) in (0..200).flat_map(|ring| (0..16).map(move |step| (ring, step))) {
        let y = (f64::from(ring) + 0.5) / 200.0 * 0.75f64.sqrt();
        let around = DQuat::from_rotation_y(f64::from(step) * TAU / 16.0);
        sh::basis(around * dvec3((1.0 - y * y).sqrt(), y, 0.0), &mut values);
        expected
            .iter_mut()
            .zip(values)
            .for_each(|(sum, value)| *sum += value * y * TAU * 0.75f64.sqrt() / 3200.0);
    }
    let project = Project::new();
    for (scale, shift) in [(1.0, 0.0), (1000.0, 0.0), (1.0, 1e6)] {
        let baked = transfer(&project, &ball_over_floor(scale, shift), "--degree 10");
        assert_eq!(baked.origin() + baked.vertices()[0].position.as_dvec3(), DVec3::X * shift);
        for (found, expected) in baked.shadowed(0).iter().zip(expected) {
            assert!((f64::from(*found) - expected).abs() < 0.015, "{found} is not {expected}");
        }
    }
}

#[test]
fn light_passes_where_a_material_is_cut_out() {
    let project = Project::new();
    let obj = ball_over_floor(1.0, 0.0).replace("f 1 5 2\n", "f 1 5 2\nusemtl ball\n");
    // The ball hides a quarter of the floor's light.
    for (opacity, open) in [(0.9, 0.75), (0.1, 1.0)] {
        project.write("mesh.mtl", format!("newmtl ball\nd {opacity}\n"));
        let baked = transfer(&project, &format!("mtllib mesh.mtl\n{obj}"), "");
        let found = f64::from(baked.shadowed(0)[0]) / (PI / 4.0).sqrt();
        assert!((found - open).abs() < 0.01, "{found} at an opacity of {opacity}");
    }
}

#[test]
fn bounces_give_back_what_white_surfaces_hide_and_take_their_colour() {
    let (project, obj) = (Project::new(), ball_over_floor(1.0, 0.0));
    let white = Lighting::new(vec![DVec3::splat((4.0 * PI).sqrt())]).unwrap();
    let furnace = transfer(&project, &obj, "--rays 256 --albedo 1 --bounces 8");
    for vertex in 0..furnace.vertices().len() {
        assert!(
            (furnace.irradiance(vertex, &white) / PI - 1.0).abs().max_element() < 0.06,
            "{vertex}"
        );
    }
    image::RgbImage::from_pixel(2, 2, Rgb([255, 0, 255])).save(project.path("paint.png")).unwrap();
    project.write("mesh.mtl", "newmtl m\nKd 1 1 1\nmap_Kd paint.png\n");
    let corner = |word: &str| if word == "f" { word.to_owned() } else { format!("{word}/1") };
    let mapped = |line: &str| match line.starts_with('f') {
        true => line.split(' ').map(corner).collect::<Vec<_>>().join(" ") + "\n",
        false => format!("{line}\n"),
    };
    let painted = format!(
        "mtllib mesh.mtl\nusemtl m\nvt 0.5 0.5\n{}",
        obj.lines().map(mapped).collect::<String>()
    );
    let light = transfer(&project, &painted, "--rays 256 --bounces 8").irradiance(0, &white) / PI;
    assert!(light.distance(dvec3(1.0, 0.75, 1.0)) < 0.04, "{light}");
}

#[test]
fn hard_edges_stay_hard_and_bad_vertices_stay_out() {
    let project = Project::new();
    let obj = "v 0 0 0\nv 1 0 0\nv 0 0 -1\nv 0 -1 0\nv nan 0 0\nv 9 9 9\nvn 0 1 0\nvn 0 0 1\n\
               f 1//1 2//1 3//1\nf 1//2 4//2 2//2\nf 1//1 2//1 5//1\n";
    let baked = transfer(&project, obj, "");
    assert_eq!((baked.vertices().len(), baked.triangles().len()), (6, 2));
    for (index, vertex) in baked.vertices().iter().enumerate() {
        let &[open, y, z, x, ..] = baked.shadowed(index) else { panic!("two bands") };
        assert!(
            (open - 0.886_227).abs() < 1e-4
                && vertex.normal.distance(glam::vec3(x, y, z) / 1.023_327) < 1e-4
        );
    }
    assert!(project.fails("sh mesh.obj -o mesh.prt", 0).contains("not finite"));
}

#[test]
fn a_transfer_is_the_same_on_any_threads_and_damage_is_found() {
    let project = Project::new();
    let [one, three] = [1, 3].map(|threads| {
        transfer(
            &project,
            &ball_over_floor(1.0, 0.0),
            &format!("--degree 5 --rays 99 --bounces 2 --threads {threads}"),
        );
        std::fs::read(project.path("mesh.prt")).unwrap()
    });
    assert!(one == three);
    let info = project.json("info mesh.prt");
    assert!(info["degree"] == 5 && info["bounces"] == 2 && info["bytes"] == one.len());
    project.json("verify mesh.prt");
    project.write("mesh.prt", [&one[..999], &[!one[999]], &one[1000..]].concat());
    assert!(project.fails("verify mesh.prt", 1).contains("mesh.prt: the transfer is damaged"));
}
