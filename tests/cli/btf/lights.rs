//! Photos from one view, with a `.lp` file.

use std::fs;

use glam::uvec2;

use super::*;

/// A spiral from the normal to 65°.
fn lights(count: u16) -> Vec<Vec3> {
    let light = |step: u16| {
        let theta = 65.0 * (f32::from(step) / f32::from(count - 1)).sqrt();
        Angles { theta, phi: f32::from(step) * 137.5 }.direction()
    };
    (0..count).map(light).collect()
}

/// A line for each light, from its number and its vector.
fn list(lights: &[Vec3], line: impl Fn(usize, Vec3) -> String) -> String {
    let lines = lights.iter().enumerate().map(|(number, &light)| line(number, light) + "\n");
    format!("{}\n{}", lights.len(), String::from_iter(lines))
}

fn plain_line(number: usize, Vec3 { x, y, z }: Vec3) -> String {
    format!("shot {number}.png {x} {y} {z}")
}

fn capture(size: UVec2, count: u16, surface: impl Fn(UVec2, Vec3) -> Vec3) -> Files {
    let photo =
        |(number, light)| (format!("shot {number}.png"), png(size, |at| surface(at, light)));
    let mut files: Files = lights(count).into_iter().enumerate().map(photo).collect();
    files.push(("dirs.lp".into(), list(&lights(count), plain_line).into()));
    files
}

fn matte(texel: UVec2, light: Vec3) -> Vec3 {
    reflected(texel, Vec3::Z, light)
}

#[test]
fn a_capture_is_lit_as_it_was_between_its_lights_and_from_any_view() {
    let project = Project::with_set(&capture(SIZE, 30, matte));
    let report = project.json("btf set -o set.mlvq --sheet");
    assert_eq!(report["warnings"], serde_json::json!([]));
    assert_eq!((&report["views"], &report["images"]), (&1.into(), &30.into()));
    let btf = project.packed("set.mlvq");
    assert!(btf.description().has_one_view());
    let error = error_between_directions(&btf, 0, |texel, _, light| matte(texel, light));
    assert!(error < 0.04, "{error}");
    assert_eq!(project.json("export set.mlvq -o out")["images"], 30);
    assert_eq!(project.json("info set/dirs.lp")["images"], 30);
    assert!(project.fails("btf set -o set.mlvq --method mlvq", 1).contains("several views"));
}

#[test]
fn a_list_from_another_machine_gives_the_same_bytes() {
    let mut files = capture(SIZE, 8, matte);
    let project = Project::with_set(&files);
    project.write("zipped/set.zip", zip(&files));
    let line = |number, light: Vec3| {
        let Vec3 { x, y, z } = 4.0 * light;
        let numbers = format!("\t{x}\t{y}\t{z}\r").replace('.', ",");
        format!("C:\\My scans\\jpeg-exports\\SHOT {number}.PNG{numbers}")
    };
    let foreign = format!("\u{feff}{}", list(&lights(8), line));
    files.pop();
    project.write_set("built/set/jpeg-exports", &files);
    project.write("built/set/assembly-files/a.LP", &foreign);
    project.write_set("beside/jpeg-exports", &files);
    project.write("beside/set/a.lp", &foreign);
    project.json("btf set -o set.mlvq --threads 3");
    for input in ["set/dirs.lp", "zipped/set.zip", "built/set", "beside/set/a.lp"] {
        let report = project.json(&format!("btf {input} -o other.mlvq --threads 1"));
        assert_eq!(report["warnings"], serde_json::json!([]), "{input}");
        assert!(
            project.packed("other.mlvq").bytes() == project.packed("set.mlvq").bytes(),
            "{input}"
        );
    }
}

#[test]
fn what_is_left_out_is_said_and_a_photo_that_turns_up_is_taken() {
    let files = capture(SIZE, 8, matte);
    let project = Project::with_set(&files[1..].to_vec());
    let mut lights = lights(8);
    (lights[2], lights[3], lights[5]) = (Vec3::ZERO, -lights[3], lights[4]);
    let text = list(&lights, plain_line).replacen('8', "9", 1).replace("7.png", "7.CR2");
    project.write("set/dirs.lp", text);
    let report = project.json("btf set -o once.mlvq");
    assert_eq!(report["images"], 4);
    for part in [
        "absent: 1, such as `shot 0.png`",
        "below the surface: 2",
        "same light: 1, such as `shot 5.png`",
        "another extension: 1",
        "says 9 photos, and it lists 8",
    ] {
        assert!(report["warnings"].to_string().contains(part), "{part}: {report}");
    }
    project.write("pipeline.yaml", "steps: { a: { btf: { input: set/dirs.lp, output: a.mlvq } } }");
    assert_eq!(project.json("build")["built"], 1);
    assert_eq!(project.json("build")["fresh"], 1);
    project.write_set("set", &files[..1].to_vec());
    assert_eq!(project.json("build")["built"], 1);
    assert_eq!(project.packed("a.mlvq").description().images(), 5);
}

#[test]
fn a_bad_list_is_refused_with_its_line() {
    let project = Project::with_set(&capture(SIZE, 2, matte));
    for (text, place, cause) in [
        ("2\nshot 0.png 0 0 1\nshot 1.png 0 nan 1", "dirs.lp:3", "three numbers"),
        ("2\nshot 0.png 0 0 1\nshot 0.png 0 1 1", "dirs.lp:3", "two lights"),
        ("1\nother.png 0 0 1", "dirs.lp", "all absent"),
        ("", "dirs.lp", "no light"),
        (&"a.png 0 0 1\n".repeat(1025), "dirs.lp:1025", "limit of 1024"),
    ] {
        project.write("set/dirs.lp", text);
        for input in ["set", "set/dirs.lp"] {
            let message = project.fails(&format!("btf {input} -o set.mlvq"), 1);
            assert!(message.contains(place) && message.contains(cause), "{message}");
        }
    }
    project.write("set/more.lp", "");
    assert!(project.fails("btf set -o set.mlvq", 1).contains("several lists"));
    assert!(!project.path("set.mlvq").exists());
}

#[test]
fn glints_that_one_light_alone_shows_are_kept() {
    // Every fifth texel is a mirror towards one of the lights.
    let (size, lights) = (uvec2(40, 30), lights(60));
    let mirrored = |texel: UVec2| (texel.x * 7 + texel.y * 41) as usize % 300;
    let coin = |texel, light: Vec3| {
        if lights.get(mirrored(texel)) == Some(&light) {
            Vec3::ONE
        } else {
            0.2 * matte(texel % SIZE, light)
        }
    };
    let project = Project::with_set(&capture(size, 60, coin));
    let report = project.json("btf set -o set.mlvq");
    assert!(report["psnr"].as_f64().unwrap() > 36.0, "{report}");
    let btf = project.packed("set.mlvq");
    for texel in (0..size.y).flat_map(|y| (0..size.x).map(move |x| uvec2(x, y))) {
        let Some(&light) = lights.get(mirrored(texel)) else { continue };
        let glint = PI * btf.material(0).unwrap().evaluate_texel(texel, Vec3::Z, light);
        // A code of 231, where the rest of the coin is below 100.
        assert!(glint.dot(vec3(0.2126, 0.7152, 0.0722)) > 0.8, "{glint} at {texel}");
    }
}

#[test]
fn a_reduction_keeps_the_light_of_its_pixels() {
    let chequers = |texel: UVec2, _| Vec3::splat(((texel.x + texel.y) % 2) as f32);
    let project = Project::with_set(&capture(uvec2(13, 9), 3, chequers));
    let report = project.json("btf set -o set.mlvq --reduce 2 --crop 1,0,12,9");
    assert_eq!((&report["width"], &report["height"]), (&6.into(), &4.into()));
    let error =
        error_between_directions(&project.packed("set.mlvq"), 0, |_, _, _| Vec3::splat(0.5));
    assert!(error < 0.02, "{error}");
}

#[test]
#[ignore = "needs BAKEHOUSE_CORPUS"]
fn a_real_capture_is_smaller_than_its_photos_and_close_to_them() {
    let corpus = std::env::var_os("BAKEHOUSE_CORPUS").expect("BAKEHOUSE_CORPUS is set");
    let (project, mut bytes) = (Project::new(), 0);
    for entry in std::path::Path::new(&corpus).join("rti").read_dir().unwrap().flatten() {
        let content = fs::read(entry.path()).unwrap();
        bytes += if content.starts_with(b"\xff\xd8") { content.len() as u64 } else { 0 };
        project.write(&format!("set/{}", entry.file_name().display()), content);
    }
    let report = project.json("btf set -o set.mlvq");
    assert!(report["bytes"].as_u64().unwrap() < bytes, "{report}");
    assert!(report["psnr"].as_f64().unwrap() >= 33.0, "{report}");
}
