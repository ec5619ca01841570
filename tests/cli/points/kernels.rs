//! Kernels for shaders.

use std::f64::consts::PI;

use serde_json::Value;

use super::*;

fn kernel(project: &Project, options: &str) -> Vec<DVec3> {
    project.json(&format!("points -o k.json {options}"));
    let file: Value = serde_json::from_slice(&fs::read(project.path("k.json")).unwrap()).unwrap();
    let point = |point: &Value| [0, 1, 2].map(|axis| point[axis].as_f64().unwrap_or(0.0)).into();
    file["points"].as_array().unwrap().iter().map(point).collect()
}

fn nearest(points: &[DVec3]) -> f64 {
    let pairs =
        points.iter().enumerate().flat_map(|(i, a)| points[..i].iter().map(|b| a.distance(*b)));
    pairs.fold(f64::INFINITY, f64::min)
}

#[test]
fn every_shape_has_its_moments_by_every_method() {
    let (project, third) = (Project::new(), 1.0 / 3.0);
    // The mean, the mean square, and the area over which points are even.
    for (shape, mean, square, area) in [
        ("disk", [0.0; 3], [0.25, 0.25, 0.0], PI),
        ("square", [0.5, 0.5, 0.0], [third, third, 0.0], 1.0),
        ("sphere", [0.0; 3], [third; 3], 4.0 * PI),
        ("hemisphere", [0.0, 0.0, 0.5], [third; 3], 2.0 * PI),
        ("cosine-hemisphere", [0.0, 0.0, 2.0 * third], [0.25, 0.25, 0.5], PI),
    ] {
        for (method, tolerance) in
            [("halton", 0.004), ("sobol", 0.004), ("poisson", 0.025), ("random", 0.05)]
        {
            let points =
                kernel(&project, &format!("--shape {shape} --method {method} --count 2048"));
            let average =
                |f: fn(DVec3) -> DVec3| points.iter().copied().map(f).sum::<DVec3>() / 2048.0;
            assert!(average(|p| p).abs_diff_eq(mean.into(), tolerance), "{shape} by {method}");
            assert!(
                average(|p| p * p).abs_diff_eq(square.into(), tolerance),
                "{shape} by {method}"
            );
            // This checks that each point is on the shape.
            project.json("verify k.json");
            if method == "poisson" {
                let quality = nearest(&points) / (2.0 * area / (3.0_f64.sqrt() * 2048.0)).sqrt();
                assert!(quality >= 0.74, "{shape}: {quality}");
            }
        }
    }
}

#[test]
fn a_small_poisson_disk_has_no_hole() {
    let project = Project::new();
    for count in [16, 32, 64, 128, 256] {
        let points = kernel(&project, &format!("--shape disk --count {count}"));
        let reach = 1.5 * nearest(&points);
        for [probe, ..] in sheet(12, |u, v| dvec3(u - 0.5, v - 0.5, 0.0) * 1.3) {
            assert!(points.iter().any(|point| point.distance(probe) < reach), "{count}: {probe}");
        }
    }
}

#[test]
fn halton_takes_its_bases_and_poisson_a_radius() {
    let project = Project::new();
    let points = kernel(&project, "--shape square --method halton --bases 5,7 --count 8");
    assert!(points[0].distance(dvec3(1.0 / 5.0, 1.0 / 7.0, 0.0)) < 1e-7);
    assert!(points[7].distance(dvec3(3.0 / 5.0 + 1.0 / 25.0, 1.0 / 7.0 + 1.0 / 49.0, 0.0)) < 1e-7);
    let points = kernel(&project, "--shape sphere --radius 0.4");
    assert!(nearest(&points) >= 0.4 && points.len() > 48, "{}", points.len());
}

#[test]
fn shaders_and_plots_hold_the_same_points() {
    let project = Project::new();
    let points = kernel(&project, "--shape hemisphere --count 5 --method halton");
    let bake = |output: &str, options: &str| {
        project.json(&format!(
            "points --shape hemisphere --count 5 --method halton -o {output} {options}"
        ));
        fs::read_to_string(project.path(output)).unwrap()
    };
    for (output, options, head, vector, tail) in [
        ("ao-taps.wgsl", "", "const AO_TAPS = array<vec3<f32>, 5>(", "vec3<f32>(", ");"),
        ("5;é.glsl", "", "const vec3 KERNEL_5[5] = vec3[5](", "vec3(", ");"),
        ("a.hlsl", "--name kTaps", "static const float3 kTaps[5] = {", "float3(", "};"),
    ] {
        let text = bake(output, options);
        let body = text.split_once(head).unwrap().1.trim().strip_suffix(tail).unwrap();
        let point = |line: &str| {
            let numbers = line.trim().strip_prefix(vector).unwrap().trim_end_matches([')', ',']);
            DVec3::from_slice(&numbers.split(", ").map(|n| n.parse().unwrap()).collect::<Vec<_>>())
        };
        let found: Vec<_> = body.lines().map(point).collect();
        assert!(found.len() == 5 && found.iter().zip(&points).all(|(a, b)| a.distance(*b) < 1e-9));
    }
    assert_eq!(bake("a.svg", "").matches("<circle").count(), 2 * 5);
}

#[test]
fn radial_steps_are_the_third_halton_coordinate_and_leave_the_directions_alone() {
    let (project, options) = (Project::new(), "--shape hemisphere --method halton --bases 2,5");
    let plain = kernel(&project, &format!("{options} --count 4"));
    assert_eq!(kernel(&project, &format!("{options} --count 4 --radial-steps")), plain);
    let text = fs::read_to_string(project.path("k.json")).unwrap();
    let steps: Vec<f64> =
        serde_json::from_value(serde_json::from_str::<Value>(&text).unwrap()["steps"].take())
            .unwrap();
    assert_eq!(Vec::from_iter(steps.iter().map(|step| (step * 9e3).round())), [3e3, 6e3, 1e3, 4e3]);
    project.json("verify k.json");
    for (wrong, cause) in [("1.5,", "step 0, 1.5, is not from 0 to 1"), ("", "3 steps for 4")] {
        project.write("bad.json", text.replace("    0.33333334,", wrong));
        assert!(project.fails("verify bad.json", 1).contains(cause), "{cause}");
    }

    project.json(&format!("points {options} --count 2 --radial-steps -o taps.wgsl"));
    let shader = fs::read_to_string(project.path("taps.wgsl")).unwrap();
    assert!(shader.ends_with("TAPS_STEPS = array<f32, 2>(\n    0.33333334,\n    0.6666667\n);\n"));
    let flat = project.fails("points --shape disk --radial-steps -o k.json", 1);
    assert!(flat.contains("only to a sphere or a hemisphere"));
}

#[test]
fn a_kernel_is_a_step_with_no_input() {
    let project = Project::new();
    let write = |keys: &str| {
        let step = format!("points: {{ shape: disk, method: halton, output: out/k.json, {keys} }}");
        project.write("pipeline.yaml", format!("steps:\n  taps:\n    {step}\n"));
    };
    write("bases: [2, 5]");
    assert_eq!(project.json("build")["built"], 1);
    write("bases: [2,   5]");
    assert_eq!(project.json("build")["fresh"], 1);
    write("count: 9");
    assert_eq!(project.json("build")["built"], 1);
    assert_eq!(project.json("info out/k.json")["count"], 9);
    write("input: a.obj");
    assert!(
        project.fails("build", 1).contains("3:15: a step has `input` or `shape`, and not both")
    );
    project.write("pipeline.yaml", "steps:\n  taps:\n    points: { output: k.ply }\n");
    assert!(project.fails("build", 1).contains("has no `input`"));
    project.write("pipeline.yaml", "steps: {}\n");
    project.json("build");
    assert!(!project.path("out/k.json").exists());
}
