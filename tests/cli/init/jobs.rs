//! Which of the three jobs a mesh is taken for, and what that bakes.

use std::fmt::Write;
use std::fs;

use serde_json::{Value, json};

use super::{LAMP, build, init_and_build, pipeline, png, reasons, set, uncomment, write_textured};
use crate::project::Project;

/// A box from the origin. Its faces look outward, unless one side is negative.
fn cuboid([x, y, z]: [f64; 3]) -> String {
    let corner = |bits: u32| {
        let [i, j, k] = [bits % 2, bits / 2 % 2, bits / 4].map(f64::from);
        format!("v {} {} {}\n", i * x, j * y, k * z)
    };
    let faces = "f -6 -5 -7 -8\nf -3 -1 -2 -4\nf -7 -3 -4 -8\nf -2 -1 -5 -6\nf -4 -2 -6 -8\nf -5 -1 -3 -7\n";
    (0..8).map(corner).collect::<String>() + faces
}

fn room() -> String {
    cuboid([-10.0, 3.0, 6.0])
}

/// A bumpy square of 2 × `cells`² triangles that faces +Z.
fn relief(cells: u32, has_uvs: bool) -> String {
    let (mut text, row) = (String::new(), cells + 1);
    for index in 0..row * row {
        let [x, y] = [index % row, index / row].map(|it| f64::from(it) / f64::from(cells));
        writeln!(text, "v {x} {y} {}\nvt {x} {y}", 0.02 * (9.0 * x).sin() * (7.0 * y).sin())
            .unwrap();
    }
    for first in (0..cells * cells).map(|it| 1 + it / cells * row + it % cells) {
        let corner = |it: u32| if has_uvs { format!("{it}/{it}") } else { it.to_string() };
        writeln!(
            text,
            "f {}",
            [first, first + 1, first + row + 1, first + row].map(corner).join(" ")
        )
        .unwrap();
    }
    text
}

/// Each mesh with its job, as `path job`.
fn guesses(report: &Value) -> Vec<String> {
    let line =
        |it: &Value| format!("{} {}", it["path"].as_str().unwrap(), it["for"].as_str().unwrap());
    report["guesses"].as_array().unwrap().iter().map(line).collect()
}

fn tools(report: &Value) -> Vec<&str> {
    report["steps"].as_array().unwrap().iter().map(|it| it["tool"].as_str().unwrap()).collect()
}

#[test]
fn a_room_is_viewed_from_inside_towards_its_furniture_and_captured_beside_its_lamp() {
    let project = Project::new();
    // The room runs from x = −10 to 0 and z = 0 to 6. A partition leaves only z < 4 open, and
    // boxes stand along the wall at x = −10.
    let moved = |size, by: [f64; 3]| {
        let shift = |line: &str| match line.strip_prefix("v ") {
            Some(numbers) => {
                let numbers =
                    numbers.split(' ').zip(by).map(|(it, by)| it.parse::<f64>().unwrap() + by);
                format!("v {}\n", Vec::from_iter(numbers.map(|it| it.to_string())).join(" "))
            }
            None => format!("{line}\n"),
        };
        cuboid(size).lines().map(shift).collect::<String>()
    };
    let boxes =
        (0..12).map(|it| moved([0.4; 3], [-9.8, f64::from(it / 6), 0.2 + 0.6 * f64::from(it % 6)]));
    let partition = moved([10.0, 3.0, 0.1], [-10.0, 0.0, 4.0]);
    project.write("hall.obj", room() + &partition + &boxes.collect::<String>());
    project.write("lamp.ies", LAMP);
    project.json("init --for level");
    let point = |text: &str, after: &str| -> [f64; 3] {
        let list = text.split_once(after).unwrap().1.split_inclusive(']').next().unwrap();
        serde_json::from_str(list).unwrap()
    };
    let (text, lights) =
        (pipeline(&project), fs::read_to_string(project.path("hall.lights.yaml")).unwrap());
    let (camera, target) = (point(&text, "camera: { position: "), point(&text, "target: "));
    assert!((-10.0..0.0).contains(&camera[0]) && (0.0..4.0).contains(&camera[2]), "{camera:?}");
    assert!(target[0] < camera[0] - 1.0, "{camera:?} {target:?}");
    let (capture, lamp) = (point(&text, "      position: "), point(&lights, "position: "));
    assert!((0.5..lamp[2] - 1.0).contains(&capture[2]), "{capture:?} {lamp:?}");
}

#[test]
fn each_mesh_is_judged_by_its_shape_and_for_overrules() {
    let project = Project::new();
    let ground = "v -9 0 -9\nv -9 0 9\nv 9 0 9\nv 9 0 -9\nf -4 -3 -2 -1\n";
    project.write("hall.obj", room());
    project.write("yard.obj", cuboid([2.0; 3]) + ground);
    // In centimetres, and as wide as a level.
    project.write("crate.obj", cuboid([100.0, 60.0, 100.0]));
    project.write("obelisk.obj", cuboid([4.0, 90.0, 4.0]) + ground);
    project.write("sculpt.obj", relief(101, false));
    project.write("wall.obj", format!("mtllib wall.mtl\nusemtl a\n{}", relief(224, true)));
    project.write("wall.mtl", "newmtl a\nmap_Kd wall.png\n");
    project.write("wall.png", png());
    let report = project.json("init");
    let expected = [
        "crate.obj prop",
        "hall.obj level",
        "obelisk.obj prop",
        "sculpt.obj prop",
        "wall.obj scan",
        "yard.obj level",
    ];
    assert_eq!(guesses(&report), expected);
    assert_eq!(report["for"], json!(["scan", "prop", "level"]));
    assert!(pipeline(&project).contains("`hall.obj`: a level, as it is a room"));
    assert!(pipeline(&project).contains("high: sculpt.obj"));
    // At eye height above the box in the yard's middle, and not inside it.
    assert!(pipeline(&project).contains("position: [0, 3.6, 0]"), "{}", pipeline(&project));
    project.json("build --dry-run");

    for (job, wanted, unwanted) in
        [("scan", "tileset", "unwrap"), ("prop", "maps", "vt"), ("level", "lightmap", "ao")]
    {
        let report = project.json(&format!("init --force --for {job}"));
        assert_eq!(report["for"], json!([job]));
        assert!(
            tools(&report).contains(&wanted) && !tools(&report).contains(&unwanted),
            "{report}"
        );
        project.json("build --dry-run");
    }
}

#[test]
fn a_textured_model_is_a_prop_unless_it_is_said_to_be_a_scan() {
    let project = Project::new();
    write_textured(&project, "urn");
    assert_eq!(tools(&project.json("init")), ["ao", "texture"]);
    project.write("bust.obj", cuboid([1.0; 3]));
    project.json("init --force --for scan");
    let jobs = ["mask urn.obj", "vt urn.obj", "tileset baked/stores/urn.vt", "tileset bust.obj"];
    assert_eq!(build(&project), set(&jobs));
    project.json("verify baked/sites/urn");
}

#[test]
fn low_meshes_are_baked_from_the_high_ones_of_their_names() {
    let project = Project::new();
    let write_pair = |low: &str, high: &str, has_uvs| {
        project.write(low, relief(2, has_uvs));
        project.write(high, relief(12, false));
    };
    write_pair("{dir} a/rock_low.obj", "{dir} a/rock_high.obj", true);
    write_pair("{dir} a/${x} [1]_low.obj", "{dir} a/${x} [1]_high.obj", true);
    write_pair("low/urn.obj", "high/urn.obj", false);
    write_pair("{stem}Low.obj", "{stem}High.obj", true);
    project.write("far_low.obj", relief(2, true));
    project.write("far_high.obj", cuboid([50.0; 3]));
    let (report, jobs) = init_and_build(&project);
    let baked = jobs.iter().filter_map(|job| job.strip_prefix("maps "));
    let expected = [
        "baked/work/uvs-urn/low/urn.glb",
        "{dir} a/${x} [1]_low.obj",
        "{dir} a/rock_low.obj",
        "{stem}Low.obj",
    ];
    assert_eq!(Vec::from_iter(baked), expected, "{}", pipeline(&project));
    assert!(reasons(&report, "far_low.obj").contains("not baked from `far_high.obj`"));

    // One pattern serves a folder, so a new pair needs no new step.
    write_pair("{dir} a/new_low.obj", "{dir} a/new_high.obj", true);
    build(&project);
    for name in ["{dir} a/new", "{dir} a/rock", "{stem}"] {
        assert!(project.path(format!("baked/textures/{name}/normal.ktx2")).is_file(), "{name}");
    }
    project.write("{dir} a/rock_high.obj", relief(13, false));
    assert_eq!(project.json("build --profile preview")["built"], 2);
}

#[test]
fn a_level_is_lit_by_what_lies_beside_it_or_by_a_guess() {
    for (lamp, light) in [(None, "    - point:"), (Some("${spot} #1.ies"), "    - luminaire:")] {
        let project = Project::new();
        project.write("the [hall].obj", room());
        lamp.inspect(|name| project.write(name, LAMP));
        let (report, _) = init_and_build(&project);
        assert_eq!(tools(&report)[..4], ["unwrap", "lightmap", "probes", "ibl"]);
        assert_eq!(report["lights"], json!(["the-hall.lights.yaml"]));
        let lights = fs::read_to_string(project.path("the-hall.lights.yaml")).unwrap();
        assert!(lights.contains(light), "{lights}");

        // The artist's lighting survives a new pipeline, and moving a lamp does not unwrap again.
        let edited = lights.replace("# - sun:", "- sun:").replace("    - point:", "    # - point:");
        project.write("the-hall.lights.yaml", &edited);
        let built = project.json("build --profile preview --dry-run");
        assert_eq!((&built["stale"], &built["jobs"][0]["status"]), (&json!(3), &json!("fresh")));
        project.json("init --force");
        assert_eq!(fs::read_to_string(project.path("the-hall.lights.yaml")).unwrap(), edited);

        project.write("the-hall.lights.yaml", lights);
        uncomment(&project, &report);
        build(&project);
        let probes = project.json("probes the-hall.lights.yaml -o probes.json --counts 2,1,2");
        assert!(probes["least_lux"].as_f64() > Some(0.1), "{probes}");
    }
}

#[test]
fn each_level_takes_the_sky_and_the_lamps_nearest_to_it() {
    let project = Project::new();
    for name in ["day", "night"] {
        project.write(&format!("{name}/hall.obj"), room());
        project.write(&format!("{name}/lamps/spot.ies"), LAMP);
        super::write_float_image(&project, &format!("{name}/sky.hdr"), 16, 8);
    }
    project.json("init");
    let lights = fs::read_to_string(project.path("night-hall.lights.yaml")).unwrap();
    assert!(lights.contains("map: night/sky.hdr") && lights.contains("file: night/lamps/spot.ies"));
    assert!(!lights.contains("day/"), "{lights}");
}
