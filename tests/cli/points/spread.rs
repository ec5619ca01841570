//! How many points there are, and where.

use super::*;

const METHODS: [&str; 4] = ["random", "halton", "sobol", "poisson"];

fn cube() -> Vec<Triangle> {
    let side = |axis: usize| {
        sheet(1, |u, v| {
            let corner = if axis < 3 { [v, u, 0.0] } else { [u, v, 1.0] };
            [0, 1, 2].map(|index| corner[(index + axis) % 3]).into()
        })
    };
    (0..6).flat_map(side).collect()
}

#[test]
fn the_count_is_exact_and_every_point_lies_on_its_triangle() {
    let triangles = torus(12, |t| t * t);
    for method in METHODS {
        for count in [1, 2, 65, 4099] {
            let points =
                bake(&triangles, &format!("--method {method} --count {count} --seed {count}"));
            assert_eq!(points.len(), count, "{method}");
            for point in points {
                let triangle @ [a, b, c] = triangles[point.triangle];
                assert!(point.on(triangle).distance(point.position) < 1e-6, "{method}: {point:?}");
                assert!(point.normal.distance((b - a).cross(c - a).normalize()) < 1e-3);
            }
        }
    }
}

#[test]
fn counts_follow_the_areas_of_wildly_uneven_triangles() {
    let (triangles, count) = (torus(16, |t| t.powi(4)), 20_000);
    let mut expected: Vec<_> = (triangles.iter().enumerate())
        .map(|(index, &triangle)| (index, area(&[triangle]) / area(&triangles) * f64::from(count)))
        .collect();
    expected.sort_by(|a, b| a.1.total_cmp(&b.1));
    assert!(expected[0].1 * 1e6 < expected[expected.len() - 1].1);
    for method in METHODS {
        let mut found = vec![0.0; triangles.len()];
        let points = bake(&triangles, &format!("--method {method} --count {count}"));
        points.iter().for_each(|point| found[point.triangle] += 1.0);
        // The smallest triangles share bins, because the test needs five points in each.
        let (mut chi_square, mut freedom, mut bin) = (0.0, -1.0, (0.0, 0.0));
        for &(index, share) in &expected {
            bin = (bin.0 + found[index], bin.1 + share);
            if bin.1 >= 5.0 {
                chi_square += f64::powi(bin.0 - bin.1, 2) / bin.1;
                (freedom, bin) = (freedom + 1.0, (0.0, 0.0));
            }
        }
        // Wilson and Hilferty's quantile, for a chance of one in a thousand.
        let variance: f64 = 2.0 / (9.0 * freedom);
        let limit = freedom * (1.0 - variance + 3.09 * variance.sqrt()).powi(3);
        assert!(chi_square < limit, "{method}: {chi_square} with {freedom} degrees of freedom");
    }
}

#[test]
fn poisson_points_keep_their_distance_and_so_does_every_prefix() {
    let fan = sheet(1, |u, v| dvec3(u * 40.0, v / 4.0, 0.0));
    let shapes =
        [("square", square()), ("cube", cube()), ("strip", fan), ("torus", torus(90, |t| t))];
    for (seed, (name, triangles)) in shapes.into_iter().enumerate() {
        let points = bake(&triangles, &format!("--count 6000 --seed {seed}"));
        let whole = quality(&points, area(&triangles));
        assert!(whole >= 0.74, "{name}: {whole}");
        let slack = least_distance(&points) / points[0].radius;
        assert!((1.0..1.01).contains(&slack), "{name}: {slack}");
        for prefix in [20, 100, 600, 1500, 2000, 3000, 4500] {
            let quality = quality(&points[..prefix], area(&triangles));
            assert!(quality >= 0.55, "{name}, the first {prefix}: {quality}");
        }
    }
}

#[test]
fn a_radius_is_kept_and_leaves_no_large_hole() {
    let points = bake(&square(), "--radius 0.02");
    assert!(least_distance(&points) >= 0.02 && quality(&points, 1.0) >= 0.74);
    assert!(points.iter().all(|point| point.radius as f32 == 0.02));
    for [probe, ..] in sheet(30, |u, v| dvec3(u, v, 0.0)) {
        assert!(points.iter().any(|point| point.position.distance(probe) < 0.03), "{probe}");
    }
    let count = bake(&square(), "--radius 0.02 --method halton").len() as f64;
    assert!((count / points.len() as f64 - 1.0).abs() < 0.1, "{count} and {}", points.len());
    assert_eq!(bake(&square(), "--radius 1e30").len(), 1);
}

#[test]
fn sequences_are_stratified() {
    let disorder = |method: &str| {
        let mut cells = [0.0; 64];
        for point in bake(&square(), &format!("--count 6400 --method {method}")) {
            cells[(point.position.x * 8.0) as usize % 8 * 8
                + (point.position.y * 8.0) as usize % 8] += 1.0;
        }
        cells.iter().map(|count| f64::powi(count - 100.0, 2) / 100.0).sum::<f64>() / 63.0
    };
    assert!((0.5..1.6).contains(&disorder("random")));
    assert!(disorder("halton") < 0.2 && disorder("sobol") < 0.2);
}

#[test]
fn sequences_do_not_line_up_on_a_regular_grid() {
    for method in ["halton", "sobol"] {
        let points =
            bake(&sheet(16, |u, v| dvec3(u, v, 0.0)), &format!("--count 512 --method {method}"));
        for corner in 0..3 {
            let mean = points.iter().map(|point| point.weights[corner]).sum::<f64>() / 512.0;
            assert!((mean - 1.0 / 3.0).abs() < 0.05, "{method}: {mean}");
        }
    }
}

#[test]
fn the_sides_of_a_thin_wall_do_not_suppress_each_other() {
    let wall = [square(), sheet(1, |u, v| dvec3(v, u, -1e-4))].concat();
    let alone = bake(&square(), "--radius 0.03").len() as f64;
    let points = bake(&wall, "--radius 0.03");
    for side in [1.0, -1.0] {
        let count = points.iter().filter(|point| point.normal.z == side).count() as f64;
        assert!((count / alone - 1.0).abs() < 0.05, "{count} against {alone}");
    }
    assert!(quality(&bake(&wall, "--count 3000"), 2.0) >= 0.74);
}

#[test]
fn neither_units_nor_survey_coordinates_matter() {
    for (scale, offset) in [(1e-20, 0.0), (1e20, 0.0), (1.0, 5e6)] {
        let triangles: Vec<_> = cube().iter().map(|t| t.map(|p| p * scale + offset)).collect();
        let points = bake(&triangles, "--count 3000");
        assert!(quality(&points, area(&triangles)) >= 0.74, "{scale}");
        assert!(
            points.iter().all(|p| p.on(triangles[p.triangle]).distance(p.position) < scale * 1e-6)
        );
    }
}

#[test]
fn a_seed_gives_the_same_bytes_at_any_thread_count() {
    let project = Project::new();
    project.write("a.obj", obj(&torus(40, |t| t * t)));
    for method in METHODS {
        let bytes = |options: &str| {
            project
                .json(&format!("points a.obj -o a.ply --count 12000 --method {method} {options}"));
            fs::read(project.path("a.ply")).unwrap()
        };
        let first = bytes("--seed 7 --threads 1");
        assert!(first == bytes("--seed 7 --threads 5"), "{method}");
        assert!(first != bytes("--seed 8"), "{method}");
    }
}

#[test]
#[ignore = "needs BAKEHOUSE_CORPUS"]
fn real_meshes_reach_the_quality() {
    let corpus = std::env::var_os("BAKEHOUSE_CORPUS").unwrap();
    for name in [
        "meshes/scorpion.obj",
        "meshes/wingnut.obj",
        "textured/spider/spider.obj",
        "textured/flighthelmet/FlightHelmet.gltf",
    ] {
        let project = Project::new();
        let mut command = project.command("points -o a.ply --count 50000");
        assert!(command.arg(Path::new(&corpus).join(name)).output().unwrap().status.success());
        let area = project.json("info a.ply")["area"].as_f64().unwrap();
        let quality = quality(&read_ply(&project.path("a.ply")), area);
        assert!(quality >= 0.72, "{name}: {quality}");
    }
}

#[test]
fn a_radius_wider_than_the_mesh_gets_a_hint_and_no_rating() {
    let project = super::Project::new();
    project.write("a.obj", super::obj(&square()));
    let report = project.json("points a.obj -o a.csv --radius 100");
    assert!(report["quality"].is_null() && report["warnings"].to_string().contains("own units"));
}
