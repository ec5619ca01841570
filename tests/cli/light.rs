//! `light` and `info` on photometric files. Textures are read by another decoder and added up here.

use std::f64::consts::PI;
use std::fs;
use std::path::{Path, PathBuf};

use serde_json::Value;

use crate::project::Project;

pub fn fixture(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("fixtures/lamps").join(name)
}

fn with_lamps(names: &[&str]) -> Project {
    let project = Project::new();
    names.iter().for_each(|name| project.write(name, fs::read(fixture(name)).unwrap()));
    project
}

#[track_caller]
fn assert_near(found: &Value, expected: f64, share: f64, what: &str) {
    let found = found.as_f64().unwrap();
    assert!((found / expected - 1.0).abs() <= share, "{what}: {found} is not {expected}");
}

/// The lumens of a `polar` or `latlong` image for each candela, with each texel at its centre.
fn flux_of(path: &Path) -> f64 {
    let image = image::open(path).unwrap().into_rgb32f();
    let (width, height) = (f64::from(image.width()), f64::from(image.height()));
    let solid_angle = |u: f64, v: f64| match 2.0 * PI * (u - 0.5).hypot(v - 0.5) {
        _ if width != height => (PI * v).sin() * 2.0 * PI * PI,
        gamma if gamma < PI => gamma.sin() / gamma * 4.0 * PI * PI,
        _ => 0.0,
    };
    let light = image.enumerate_pixels().map(|(x, y, image::Rgb([r, g, b]))| {
        f64::from(0.2126 * r + 0.7152 * g + 0.0722 * b)
            * solid_angle((f64::from(x) + 0.5) / width, (f64::from(y) + 0.5) / height)
    });
    light.sum::<f64>() / (width * height)
}

#[test]
fn a_two_degree_beam_keeps_its_flux_in_each_format_and_carries_its_figures() {
    let project = Project::new();
    project
        .write("beam.txt", "TILT=NONE\n1 -1 1 3 1 1 2 0 0 0\n0.9 1 5\n0 1 2\n0\n200000 100000 0\n");
    // A cone of light that falls linearly to nothing at the angle a.
    let a = 2f64.to_radians();
    let flux = 2e5 * 2.0 * PI * (1.0 - a.sin() / a);
    let source = project.json("info beam.txt");
    assert_near(&source["flux_lm"], flux, 1e-6, "flux");
    assert_near(&source["beam_angle_deg"], 2.0, 1e-6, "beam");
    assert_near(&source["field_angle_deg"], 3.6, 1e-6, "field");
    assert_near(&source["efficacy_lm_per_w"], flux / 5.0, 1e-6, "efficacy");
    for (file, flags) in
        [("a.exr", "--temperature 2700"), ("a.hdr", "--layout latlong"), ("a.png", "")]
    {
        project.json(&format!("light beam.txt -o {file} {flags}"));
        assert_near(&(2e5 * flux_of(&project.path(file))).into(), flux, 0.005, file);
        let baked = project.json(&format!("info {file}"));
        assert_eq!((&baked["peak_cd"], &baked["ballast_factor"]), (&2e5.into(), &0.9.into()));
        assert_near(&baked["flux_lm"], flux, 1e-6, file);
    }
    let [r, g, b] = image::open(project.path("a.exr")).unwrap().into_rgb32f()[(256, 256)].0;
    assert!(r > 2.0 * g && g > 3.0 * b, "2700 K is not {r} {g} {b}");
    assert_eq!(project.json("light beam.txt -o a.ktx2 --ballast --size 8")["peak_cd"], 1.8e5);
}

#[test]
fn an_asymmetric_luminaire_points_the_same_way_in_every_output() {
    let project = with_lamps(&["washer.ies"]);
    let brightest = |flags: &str| {
        project.json(&format!("light washer.ies -o a.exr --size 72 {flags}"));
        let image = image::open(project.path("a.exr")).unwrap().into_rgb32f();
        let (x, y, _) = image.enumerate_pixels().max_by(|a, b| a.2[0].total_cmp(&b.2[0])).unwrap();
        (x, y)
    };
    // Its peak is at C0, γ 30°.
    assert!(matches!(brightest(""), (41..=42, 35..=36)));
    assert!(matches!(brightest("--rotate 90"), (35..=36, 29..=30)));
    assert!(matches!(brightest("--rotate -90 --layout latlong"), (53..=54, 5..=6)));
    assert!(matches!(brightest("--rotate 90 --layout cookie --cone 90"), (35..=36, 13..=16)));
    project.json("light washer.ies -o a.ldt --rotate 90");
    let turned = project.json("info a.ldt");
    assert_eq!((&turned["peak_c_deg"], &turned["symmetry"]), (&90.0.into(), &"c90-c270".into()));
}

#[test]
fn presets_have_their_engines_sizes_and_the_bytes_ignore_the_threads() {
    let project = with_lamps(&["downlight.ies", "road.ldt"]);
    let cases = [
        ("road.ldt --preset unreal", "unreal", 256, 256),
        ("road.ldt --preset three", "three", 180, 360),
        ("downlight.ies --preset three", "three", 180, 1),
        ("road.ldt --preset babylon", "profile", 180, 1),
        ("road.ldt --preset unity --size 16", "unity-cube", 96, 16),
        ("road.ldt --preset godot --size 16", "godot", 16, 8),
    ];
    for (arguments, layout, width, height) in cases {
        project.json(&format!("light {arguments} -o a.ktx2"));
        project.json("verify a.ktx2");
        let info = project.json("info a.ktx2");
        assert_eq!(
            [&info["layout"], &info["width"], &info["height"]],
            [&Value::from(layout), &width.into(), &height.into()]
        );
    }
    let cookie = project.json("light road.ldt -o a.png --preset godot-spot --cone 90 --size 32");
    assert!(cookie["warnings"][0].as_str().unwrap().contains("% of the flux"));
    assert_eq!(image::open(project.path("a.png")).unwrap().color(), image::ColorType::Rgb8);
    let bytes = [1, 3].map(|threads| {
        project.json(&format!("light road.ldt -o {threads}.exr --size 64 --threads {threads}"));
        fs::read(project.path(format!("{threads}.exr"))).unwrap()
    });
    assert!(bytes[0] == bytes[1]);
}

#[test]
fn bad_input_names_its_line_and_leaves_the_last_good_output() {
    let project = with_lamps(&["washer.ies", "road.ldt"]);
    project.json("light washer.ies -o a.svg");
    let (good, source) =
        (fs::read(project.path("a.svg")).unwrap(), fs::read(project.path("road.ldt")).unwrap());
    let text = fs::read_to_string(project.path("washer.ies")).unwrap();
    project.write("washer.ies", text.lines().take(15).collect::<Vec<_>>().join("\n"));
    let message = project.fails("light washer.ies -o a.svg", 1);
    assert!(message.contains("washer.ies:15: expected 247 intensities"), "{message}");
    assert!(project.fails("light road.ldt -o a.jpg", 1).contains(".exr"));
    assert!(project.fails("light road.ldt -o a.svg --lamp-set 2", 1).contains("the file has 1"));
    assert!(project.fails("light road.ldt -o road.ldt --rotate 90", 1).contains("overwrite"));
    assert!(
        project.fails("light road.ldt -o a.exr --layout cube --size 4096", 1).contains("limit")
    );
    project.fails("light road.ldt -o a.exr --temperature nan", 2);
    assert!(
        good == fs::read(project.path("a.svg")).unwrap()
            && source == fs::read(project.path("road.ldt")).unwrap()
    );

    let library = project.command("info . --json").output().unwrap();
    let listed: Value = serde_json::from_slice(&library.stdout).unwrap();
    assert_eq!((library.status.code(), &listed["failed"]), (Some(1), &1.into()));
    assert_near(&listed["files"][0]["flux_lm"], 4800.0, 0.01, "road.ldt");
    assert!(listed["files"][1]["error"].as_str().unwrap().contains("washer.ies:15"));
}

mod corpus {
    use std::process::Command;

    use super::*;

    /// A project with every real file, and for each its name, peak, flux and ballast factor.
    fn real_files() -> (Project, Vec<(String, [f64; 3])>) {
        let folder = Path::new(&std::env::var_os("BAKEHOUSE_CORPUS").unwrap()).join("photometry");
        let (project, table) =
            (Project::new(), fs::read_to_string(folder.join("expected.tsv")).unwrap());
        let row = |line: &str| {
            let cells: Vec<&str> = line.split('\t').collect();
            project.write(cells[0], fs::read(folder.join(cells[0])).unwrap());
            (cells[0].to_owned(), [2, 3, 4].map(|column| cells[column].parse().unwrap()))
        };
        let files: Vec<_> = table.lines().skip(1).map(row).collect();
        assert!(!files.is_empty());
        (project, files)
    }

    #[test]
    #[ignore = "needs BAKEHOUSE_CORPUS"]
    fn real_files_keep_their_peak_and_flux_when_read_converted_and_baked() {
        let (project, files) = real_files();
        for (name, [peak, flux, ballast]) in files {
            let info = project.json(&format!("info {name}"));
            assert_near(&info["peak_cd"], peak, 1e-4, &name);
            assert_near(&info["flux_lm"], flux, 1e-3, &name);
            assert_eq!(info["ballast_factor"], ballast);
            for copy in ["a.ldt", "a.ies"] {
                project.json(&format!("light {name} -o {copy}"));
                let copy = project.json(&format!("info {copy}"));
                assert_near(&copy["flux_lm"], flux, 1e-3, &name);
                assert_near(&copy["peak_cd"], peak, 0.01, &name);
                assert_eq!(copy["symmetry"], info["symmetry"], "{name}");
            }
            project.json(&format!("light {name} -o a.png --layout latlong --size 128"));
            assert_near(&(peak * flux_of(&project.path("a.png"))).into(), flux, 0.005, &name);
        }
    }

    #[test]
    #[ignore = "needs BAKEHOUSE_CORPUS"]
    fn radiance_loads_every_year_of_every_file_and_opening() {
        let ies2rad = std::env::var_os("BAKEHOUSE_IES2RAD").unwrap_or("ies2rad".into());
        let (project, files) = real_files();
        let mut names: Vec<String> = files.into_iter().map(|file| file.0).collect();
        for signs in 0..27 {
            let [w, l, h] = [1, 3, 9].map(|place| signs / place % 3 - 1);
            names.push(format!("{signs}.ies"));
            let text = format!(
                "IESNA:LM-63-2002\nTILT=NONE\n1 -1 1 2 1 1 2 {w} {} {h} 1 1 0 0 90 0 1 1",
                2 * l
            );
            project.write(&format!("{signs}.ies"), text);
        }
        for name in names {
            for year in [1986, 1991, 1995, 2002, 2019] {
                project.json(&format!("light {name} -o a.ies --year {year}"));
                let run =
                    Command::new(&ies2rad).arg("a.ies").current_dir(project.path("")).output();
                let run = run.expect("ies2rad is on the path, or in BAKEHOUSE_IES2RAD");
                assert!(run.status.success(), "{name} of {year}: {run:?}");
            }
        }
    }
}
