//! `init`: what it writes must be valid, and build.

mod jobs;

use std::collections::BTreeSet;
use std::fs;
use std::io::Cursor;
use std::path::Path;

use image::{ImageFormat, Rgb, Rgb32FImage, RgbImage};
use serde_json::Value;

use crate::project::Project;
use crate::schema::Validator;

const BARE: &str = "v 0 0 0\nv 1 0 0\nv 0 1 0\nf 1 2 3\n";
const LAMP: &str =
    "IESNA:LM-63-2002\nTILT=NONE\n1 1000 1 3 1 1 2 0 0 0\n1 1 10\n0 45 90\n0\n100 50 0\n";

fn png() -> Vec<u8> {
    let mut file = Cursor::new(Vec::new());
    let picture = RgbImage::from_fn(16, 16, |x, y| Rgb([200, 8 * x as u8, 4 * y as u8]));
    picture.write_to(&mut file, ImageFormat::Png).unwrap();
    file.into_inner()
}

fn write_float_image(project: &Project, name: &str, width: u32, height: u32) {
    project.write(name, "");
    Rgb32FImage::from_pixel(width, height, Rgb([0.5, 1.0, 2.0])).save(project.path(name)).unwrap();
}

/// A triangle whose material names `NAME.png`, which is not written.
fn write_mapped(project: &Project, name: &str) {
    let stem = name.rsplit('/').next().unwrap();
    let geometry = "v 0 0 0\nv 1 0 0\nv 0 1 0\nvt 0 0\nvt 1 0\nvt 0 1\nf 1/1 2/2 3/3\n";
    project.write(&format!("{name}.obj"), format!("mtllib {stem}.mtl\nusemtl a\n{geometry}"));
    project.write(&format!("{name}.mtl"), format!("newmtl a\nmap_Kd {stem}.png\n"));
}

fn write_textured(project: &Project, name: &str) {
    write_mapped(project, name);
    project.write(&format!("{name}.png"), png());
}

fn write_measured(project: &Project, folder: &str) {
    let dome = [(0, 0), (45, 0), (45, 90), (45, 180), (45, 270)];
    for ((tv, pv), (tl, pl)) in dome.into_iter().flat_map(|view| dome.map(|light| (view, light))) {
        project.write(&format!("{folder}/tv{tv}_pv{pv}/tl{tl} pl{pl} tv{tv} pv{pv}.png"), png());
    }
}

fn pipeline(project: &Project) -> String {
    fs::read_to_string(project.path("pipeline.yaml")).unwrap()
}

/// Runs `init` and builds. Returns the report of `init`, and each job as `tool input`.
fn init_and_build(project: &Project) -> (Value, BTreeSet<String>) {
    let report = project.json("init");
    let schema = fs::read(project.path("pipeline.schema.json")).unwrap();
    Validator::of(serde_json::from_slice(&schema).unwrap()).check(&pipeline(project)).unwrap();
    let jobs = build(project);
    let planned =
        report["steps"].as_array().unwrap().iter().map(|step| step["jobs"].as_u64().unwrap());
    assert_eq!(jobs.len() as u64, planned.sum::<u64>(), "{}", pipeline(project));
    (report, jobs)
}

/// Builds the preview, with small maps.
fn build(project: &Project) -> BTreeSet<String> {
    let small = pipeline(project).replace("map-size: 512", "map-size: 32");
    project.write("pipeline.yaml", small.replace("cube-size: 32", "cube-size: 8"));
    let report = project.json("build --profile preview");
    let job = |job: &Value| {
        format!("{} {}", job["tool"].as_str().unwrap(), job["input"].as_str().unwrap())
    };
    report["jobs"].as_array().unwrap().iter().map(job).collect()
}

/// Takes the `#` from the optional steps, except those of the tool `upsample`, which is slow.
fn uncomment(project: &Project, report: &Value) {
    let mut text = pipeline(project);
    for step in
        report["optional"].as_array().unwrap().iter().filter(|step| step["tool"] != "upsample")
    {
        let name = step["step"].as_str().unwrap();
        assert!(text.contains(&format!("  # {name}:\n  # ")), "{text}");
        text = text.replace(&format!("  # {name}:\n  # "), &format!("  {name}:\n  "));
    }
    project.write("pipeline.yaml", text);
}

fn reasons(report: &Value, path: &str) -> String {
    let entries =
        report["left_out"].as_array().unwrap().iter().filter(|entry| entry["path"] == path);
    entries.map(|entry| entry["reason"].as_str().unwrap()).collect()
}

fn set(jobs: &[&str]) -> BTreeSet<String> {
    jobs.iter().map(ToString::to_string).collect()
}

#[test]
fn each_kind_of_source_gets_its_steps_and_new_files_are_picked_up() {
    let project = Project::new();
    write_textured(&project, "props/crate/crate");
    write_textured(&project, "props/urn/urn");
    project.write("rock.obj", BARE);
    project.write("lamps/spot.IES", LAMP);
    write_float_image(&project, "sky.hdr", 16, 8);
    write_float_image(&project, "glow.exr", 8, 8);
    write_measured(&project, "wool");
    for name in ["photos/a.png", "photos/b.png", "brick_nor_gl_4k.png", "brick_height.png"] {
        project.write(name, png());
    }
    let (report, jobs) = init_and_build(&project);
    let expected = [
        "ao props/crate/crate.obj",
        "texture baked/props/props/crate/crate.glb",
        "ao props/urn/urn.obj",
        "texture baked/props/props/urn/urn.glb",
        "unwrap rock.obj",
        "ao baked/work/uvs/rock.glb",
        "texture baked/props/rock.glb",
        "light lamps/spot.IES",
        "ibl sky.hdr",
        "sh sky.hdr",
        "btf wool",
        "texture glow.exr",
        "texture photos/a.png",
        "texture photos/b.png",
        "texture brick_nor_gl_4k.png",
        "texture brick_height.png",
    ];
    assert_eq!(jobs, set(&expected));
    let text = pipeline(&project);
    assert!(text.contains("content: normal") && text.contains("content: data"), "{text}");

    assert_eq!(
        project.json("init --force")["steps"],
        report["steps"],
        "outputs were taken for sources"
    );

    write_textured(&project, "props/new/bench");
    project.write("lamps/flood.ies", LAMP);
    uncomment(&project, &report);
    let added = [
        "texture baked/props/props/new/bench.glb",
        "light lamps/flood.ies",
        "points baked/props/rock.glb",
        "sh baked/props/rock.glb",
    ];
    assert!(build(&project).is_superset(&set(&added)));
    project.json("build --profile final --dry-run");
}

#[test]
fn what_would_fail_is_left_out_with_its_reason() {
    let project = Project::new();
    write_textured(&project, "good");
    write_mapped(&project, "lost");
    write_mapped(&project, "torn");
    project.write("torn.png", &png()[..60]);
    project.write("bare.obj", BARE);
    project.write("cloud.obj", "v 0 0 0\nv 1 0 0\n");
    project.write("flat.obj", "v 0 0 0\nv 1 0 0\nv 2 0 0\nf 1 2 3\n");
    project.write(
        "voxels.gltf",
        r#"{"asset":{"version":"2.0"},"extensionsRequired":["ACME_voxels"]}"#,
    );
    project.write("short.ies", &LAMP[..60]);
    project.write("notes.zip", "not a zip");
    project.write("empty.png", "");
    project.write("chair.fbx", "");
    for name in
        ["a.ies", "b.ies", "c.ies", ".old/d.ies", "e.bak/e.ies", "baked/f.ies", "g/baked/g.ies"]
    {
        project.write(name, LAMP);
    }
    write_measured(&project, "wool");
    project.write("wool/tv45_pv270/tl45 pl90 tv45 pv270.png", &png()[..60]);
    let (report, jobs) = init_and_build(&project);
    let expected = [
        "ao good.obj",
        "texture baked/props/good.glb",
        "ao lost.obj",
        "texture baked/props/lost.glb",
        "unwrap bare.obj",
        "ao baked/work/uvs-bare/bare.glb",
        "texture baked/props/bare.glb",
        "light a.ies",
        "light b.ies",
        "light c.ies",
    ];
    assert_eq!(jobs, set(&expected));
    let text = pipeline(&project);
    for (path, words) in [
        ("lost.obj", "lost.mtl:2: the texture `lost.png` is missing"),
        ("torn.obj", "torn.png: damaged"),
        ("cloud.obj", "point cloud"),
        ("flat.obj", "area"),
        ("voxels.gltf", "ACME_voxels"),
        ("short.ies", "ends"),
        ("notes.zip", "not a zip"),
        ("empty.png", "empty"),
        ("chair.fbx", "format"),
        ("wool", "tl45 pl90 tv45 pv270.png"),
        ("g/baked", "output"),
    ] {
        assert!(reasons(&report, path).contains(words) && text.contains(words), "{path}\n{text}");
    }
    assert!(!text.contains(project.path("").to_str().unwrap()), "{text}");
    uncomment(&project, &report);
    build(&project);
}

#[cfg(target_os = "linux")]
#[test]
fn any_name_stays_text() {
    use std::ffi::OsStr;
    use std::os::unix::ffi::OsStrExt;

    let long = "x".repeat(250);
    let names = [
        "a b",
        "it's \"so\"",
        "v[2]",
        "{stem}",
        "*",
        "#1 #2",
        "a: b",
        "${rays}",
        "$${x",
        "a$",
        "größe",
        "Twin",
        "twin",
        "-n",
        "a,b",
        " edge ",
        "null",
        "\u{feff}mark",
        &long,
    ];
    let project = Project::new();
    for name in names {
        project.write(&format!("mixed/{name}.obj"), BARE);
        project.write(&format!("folders/{name}/a.ies"), LAMP);
    }
    // These rule out the patterns that would spare `init` from spelling each name.
    project.write("mixed/bad\nsteps: ${nothing}.obj", "");
    project.write("folders/bad/bad.ies", "");
    for folder in ["mixed", "sound"] {
        for name in [&b"line\nbreak.obj"[..], b"latin\xe9.obj", b"back\\slash.obj"] {
            fs::create_dir_all(project.path(folder)).unwrap();
            fs::write(project.path(folder).join(OsStr::from_bytes(name)), BARE).unwrap();
        }
    }
    let (report, jobs) = init_and_build(&project);
    for name in names {
        let own = [format!("unwrap mixed/{name}.obj"), format!("light folders/{name}/a.ies")];
        assert!(own.iter().all(|job| jobs.contains(job)), "{name}\n{}", pipeline(&project));
    }
    assert_eq!(jobs.iter().filter(|job| job.starts_with("unwrap sound/")).count(), 3);
    assert!(reasons(&report, "mixed/line\nbreak.obj").contains("cannot spell"));
    #[cfg(feature = "viewer")]
    assert_eq!(project.json("view --size 64x64 --screenshot .shot.png")["triangles"], names.len());
}

#[test]
fn sources_with_one_stem_get_an_output_each() {
    let project = Project::new();
    for name in ["a/spot.ies", "a/spot.ldt", "b/c/x.ies", "b/c/x.exr/y.ies"] {
        project.write(name, LAMP);
    }
    assert_eq!(init_and_build(&project).1.len(), 4);
}

#[test]
fn one_step_lists_the_folders_that_are_alike() {
    let project = Project::new();
    for name in ["bench/a", "crate/a", "größe 2/a", "urn/deep/a"] {
        write_textured(&project, name);
    }
    project.write("rock/a.obj", BARE);
    let (report, _) = init_and_build(&project);
    assert_eq!(report["steps"][0]["input"], "{bench,crate,größe 2}/*.{obj,gltf,glb,ply}");
}

#[cfg(unix)]
#[test]
fn links_are_followed_once() {
    let (project, elsewhere) = (Project::new(), Project::new());
    project.write("lamps/a/a.ies", LAMP);
    project.write("lamps/b/b.ies", LAMP);
    elsewhere.write("c.ies", LAMP);
    let link = |target: std::path::PathBuf, name| {
        std::os::unix::fs::symlink(target, project.path(name)).unwrap()
    };
    link("..".into(), "lamps/up");
    link("a".into(), "lamps/again");
    link("self".into(), "lamps/self");
    link(elsewhere.path(""), "library");
    let (report, jobs) = init_and_build(&project);
    assert_eq!(jobs, set(&["light lamps/a/a.ies", "light lamps/b/b.ies", "light library/c.ies"]));
    assert!(reasons(&report, "lamps/self").contains("nowhere"));
}

#[test]
fn a_multi_light_capture_is_one_material_and_no_textures() {
    for (folder, input) in [("", "dirs.lp"), ("coin/", "coin")] {
        let (project, mut list) = (Project::new(), "8\n".to_owned());
        for turn in 0..8 {
            let (y, x) = f64::from(turn).sin_cos();
            list += &format!("C:\\shots\\{turn}.png {} {} 0.8\n", 0.6 * x, 0.6 * y);
            project.write(&format!("{folder}{turn}.png"), png());
        }
        project.write(&format!("{folder}dirs.lp"), list);
        project.write("plan/diet.lp", "max: 3x + 2y;");
        let (report, jobs) = init_and_build(&project);
        assert_eq!(
            (jobs, &report["left_out"]),
            (set(&[&format!("btf {input}")]), &serde_json::json!([]))
        );

        project.write(&format!("{folder}3.png"), &png()[..60]);
        let report = project.json("init --force");
        assert!(
            reasons(&report, input).contains("3.png") && report["steps"][0].is_null(),
            "{report}"
        );
    }
}

#[test]
fn an_empty_folder_gets_examples_that_work() {
    let project = Project::new();
    let (report, jobs) = init_and_build(&project);
    assert!(jobs.is_empty());
    uncomment(&project, &report);
    project.write("lamps/spot.ies", LAMP);
    assert_eq!(build(&project), set(&["light lamps/spot.ies"]));
}

#[test]
fn a_users_files_are_kept() {
    let project = Project::new();
    for name in ["art/pipeline.yaml", "art/pipeline.schema.json", "art/baked"] {
        project.write(name, "mine");
    }
    project.write("art/spot.ies", LAMP);
    let read = |name| fs::read_to_string(project.path(name)).unwrap();
    assert!(project.fails("init art", 1).contains("--force"));
    assert_eq!(read("art/pipeline.yaml"), "mine");
    let report = project.json("init art --force");
    assert_eq!(
        (&report["schema"], read("art/pipeline.schema.json").as_str()),
        (&Value::Null, "mine")
    );
    assert_eq!(project.path("art").read_dir().unwrap().count(), 5);
    assert_eq!(crate::ownership::copies(&project), [b"mine"]);
    assert_eq!(project.json("build -f art")["built"], 1);
    assert!(project.fails("init absent", 1).contains("absent: cannot list"));
    assert!(project.fails("init art/spot.ies", 1).contains("cannot list"));
}

#[test]
#[ignore = "needs BAKEHOUSE_CORPUS"]
fn the_corpus_is_judged_rightly_and_builds() {
    let corpus = std::env::var_os("BAKEHOUSE_CORPUS").expect("BAKEHOUSE_CORPUS is not set");
    let project = Project::new();
    for entry in walkdir::WalkDir::new(&corpus).into_iter().map(Result::unwrap) {
        if entry.path().is_file() {
            let name: &Path = entry.path().strip_prefix(&corpus).unwrap();
            project.write(name.to_str().unwrap(), fs::read(entry.path()).unwrap());
        }
    }
    let report = project.json("init");
    let guess = |path: &str| {
        let mut guesses = report["guesses"].as_array().unwrap().iter();
        guesses.find(|it| it["path"] == path).map(|it| it["for"].as_str().unwrap())
    };
    for (path, job) in [
        ("scans/sceaux/scene_mesh_refine.ply", "scan"),
        ("scans/venus/venus.gltf", "scan"),
        ("scans/gargo.ply", "prop"),
        ("textured/flighthelmet/FlightHelmet.gltf", "prop"),
        ("scenes/fox/Fox.glb", "prop"),
        ("scenes/street_lamp/scene.gltf", "prop"),
        ("scenes/cornell_box/CornellBox.glb", "level"),
        ("scenes/living_room/living_room.glb", "level"),
        ("scenes/town/town_model.gltf", "level"),
    ] {
        assert_eq!(guess(path), Some(job), "{path}");
    }
    assert!(pipeline(&project).contains("up: -z"));
    assert!(
        reasons(&report, "textured/rabbit/fg_spkRabbit.obj").contains("fg_spkRabbit_albedo.jpg")
    );
    let small = pipeline(&project).replace("map-size: 512", "map-size: 256");
    project.write("pipeline.yaml", small.replace("lightmap-size: 1024,", "lightmap-size: 256,"));
    let planned = project.json("build --dry-run")["jobs"].to_string();
    assert!(planned.contains(r#""tool":"btf","input":"rti""#) && !planned.contains("rti/image"));
    // The other steps are slow, and the tests of their tools bake the same files.
    let steps =
        "textures levels-living_room levels-town_model scans-scene_mesh_refine lamps lighting";
    assert!(project.json(&format!("build --profile preview {steps}"))["built"].as_u64() > Some(60));
}
