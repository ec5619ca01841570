//! What all the tools have in common, checked for each of them.

#[path = "../../src/tools.rs"]
mod tools;

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::sync::Mutex;

use bakehouse_assets::image::Size;
use bakehouse_catalog::{Kind, contents};
use bakehouse_tool::{Baker, Figure, Host, State};
use serde_json::Value;

use self::tools::{BAKERS, TO_FOLDER};
use crate::frozen::sources;
use crate::project::Project;
use crate::studio::hashes;

/// A small job for each tool, and for each that also writes a folder.
const JOBS: &[&str] = &[
    "project sources/wall.obj scan.obj --cameras=cameras --photos=sources",
    "mask sources/wall.obj masks/",
    "vt sources/wall.obj wall.vt --tile=64",
    "tileset sources/wall.obj site.3tz",
    "tileset sources/wall.obj site/",
    "simplify sources/wall.obj low.glb --triangles=2 --lods=1",
    "light sources/lamp.ies lamp.exr --size=32",
    "unwrap sources/wall.obj atlas.obj --size=64",
    "maps sources/wall.obj maps.glb --high=sources/wall.obj --size=16",
    "maps sources/wall.obj maps/ --high=sources/wall.obj --size=16",
    "ao sources/wall.obj ao.glb --size=16 --rays=8",
    "sh sources/sky.hdr sky.json",
    "lightmap sources/wall.obj lit.glb --size=16 --samples=8 --environment=sources/sky.hdr",
    "probes sources/wall.obj probes.ktx2 --counts=2,2,2 --samples=16 --environment=sources/sky.hdr",
    "ibl sources/sky.hdr cubes/ --size=16",
    "points sources/wall.obj points.ply --count=16",
    "btf sources/cloth.zip cloth.mlvq --ssim=0.9",
    "upsample sources/left.png big.png --method=lanczos",
    "texture sources/left.png left.ktx2",
    "texture sources/wall.obj textures/",
];

struct Job {
    baker: &'static Baker,
    input: &'static str,
    output: String,
    flags: Vec<&'static str>,
}

impl Job {
    fn all() -> impl Iterator<Item = Self> {
        JOBS.iter().map(|line| {
            let words: Vec<_> = line.split(' ').collect();
            let folders = TO_FOLDER.iter().filter(|_| words[2].ends_with('/'));
            let baker = folders.chain(BAKERS).find(|baker| baker.name == words[0]).unwrap();
            Self {
                baker,
                input: words[1],
                output: format!("baked/{}", words[2]),
                flags: words[3..].to_vec(),
            }
        })
    }

    fn line(&self, input: &str) -> String {
        format!("{} {input} -o {} {}", self.baker.name, self.output, self.flags.join(" "))
    }

    /// Numbers with commas between them are a list.
    fn step(&self) -> String {
        let key = |flag: &&str| match flag[2..].split_once('=').unwrap() {
            (key, list) if list.contains(',') => format!(", {key}: [{list}]"),
            (key, value) => format!(", {key}: {value}"),
        };
        let Self { baker, input, output, flags } = self;
        let keys: String = flags.iter().map(key).collect();
        format!("  {output}: {{ {}: {{ input: {input}, output: {output}{keys} }} }}\n", baker.name)
    }
}

fn checkout() -> Project {
    let project = sources();
    project.write(
        "pipeline.yaml",
        Job::all().fold("steps:\n".to_owned(), |text, job| text + &job.step()),
    );
    project
}

fn outputs(project: &Project) -> BTreeMap<String, String> {
    let mut files = hashes(project, "baked");
    files.retain(|name, _| !name.contains(".bakehouse/"));
    files
}

#[test]
fn every_tool_has_a_job_here() {
    let have: Vec<_> = Job::all().map(|job| (job.baker.name, job.baker.output)).collect();
    for baker in BAKERS.iter().chain(TO_FOLDER) {
        assert!(have.contains(&(baker.name, baker.output)), "give `{}` a line in JOBS", baker.name);
    }
}

#[test]
fn a_command_a_step_the_cache_and_a_farm_give_the_same() {
    let (alone, local, cache) = (sources(), checkout(), Project::new());
    let cached = format!("build --cache {}", cache.path("cache").display());
    let built = local.json(&cached);
    let said = |summary: &Value| {
        let jobs = summary["jobs"].as_array().unwrap().iter();
        Vec::from_iter(jobs.map(|job| (job["report"].clone(), job["warnings"].clone())))
    };
    for (job, (mut report, warnings)) in Job::all().zip(said(&built)) {
        report["warnings"] = warnings;
        assert_eq!(alone.json(&job.line(job.input)), report, "{}", job.output);
    }
    assert_eq!(outputs(&alone), outputs(&local));
    assert_eq!(local.json("build")["fresh"], JOBS.len());
    local.json("verify baked");
    let schema = crate::schema::Validator::of(local.json("schema"));
    schema.check(&fs::read_to_string(local.path("pipeline.yaml")).unwrap()).unwrap();

    let other = checkout();
    let fetched = other.json(&cached);
    assert_eq!(fetched["cached"], JOBS.len());
    assert_eq!((outputs(&other), said(&fetched)), (outputs(&local), said(&built)));
    #[cfg(unix)]
    {
        let farm = checkout();
        crate::slurm::add_commands(&farm);
        let sent = crate::slurm::build(&farm, "");
        assert!(sent["jobs"].as_array().unwrap().iter().all(|job| job["node"] == "n1"), "{sent}");
        assert_eq!((outputs(&farm), said(&sent)), (outputs(&local), said(&built)));
    }

    // What a card of the report needs.
    for (job, (report, _)) in Job::all().zip(said(&built)) {
        let output = local.path(&job.output);
        let files = if output.is_dir() && !job.output.ends_with(".vt") {
            contents(&output).unwrap()
        } else {
            vec![(output.clone(), Kind::of(&output))]
        };
        for (file, kind) in files.iter().filter(|(file, _)| !file.ends_with("index.html")) {
            assert!(kind.thumbnails(file, Size::new(24, 18)).is_ok(), "{file:?} has no thumbnail");
        }
        let is_shown = |it: &Figure| {
            let key = if it.key == "resolution" { "width" } else { it.key };
            it.is_headline && (it.compute.is_some() || !report[key].is_null())
        };
        assert!(job.baker.figures.iter().any(is_shown), "{} has no headline", job.output);
    }
    assert_eq!(local.json("clean")["warnings"], serde_json::json!([]));
    assert!(!local.path("baked").exists());
}

#[test]
fn bad_input_is_named_and_nothing_is_written() {
    let project = sources();
    for job in Job::all() {
        let extension = job.input.rsplit('.').next().unwrap();
        let [absent, empty] = ["absent", "empty"].map(|name| format!("{name}.{extension}"));
        project.write(&empty, "");
        for input in [absent, empty] {
            let line = job.line(&input);
            let output = project.command(&line).args(["--json", "--quiet"]).output().unwrap();
            let json: Value = serde_json::from_slice(&output.stdout).unwrap();
            let error = json["error"].as_str().unwrap();
            assert_eq!(output.status.code(), Some(1), "{line}");
            assert!(error.starts_with(&input), "{line}: {error}");
            assert!(output.stderr.starts_with(format!("error: {error}\n").as_bytes()), "{line}");
        }
    }
    assert!(!project.path("baked").exists() || outputs(&project).is_empty());
}

/// Stops the job as soon as it reports progress, if it is told to.
#[derive(Default)]
struct Watcher {
    reports: Mutex<Vec<(u64, u64)>>,
    stops: bool,
}

impl Host for Watcher {
    fn progress(&self, done: u64, total: u64) {
        self.reports.lock().unwrap().push((done, total));
    }

    fn is_cancelled(&self) -> bool {
        self.stops && !self.reports.lock().unwrap().is_empty()
    }
}

#[test]
fn every_tool_reports_progress_and_can_be_stopped() {
    let (project, mut faults) = (sources(), Vec::new());
    for job in Job::all() {
        let flag = |flag: &&str| match flag.split_once('=').filter(|it| project.path(it.1).exists())
        {
            Some((flag, path)) => format!("{flag}={}", project.path(path).display()),
            None => (*flag).to_owned(),
        };
        let matches =
            job.baker.command().no_binary_name(true).get_matches_from(job.flags.iter().map(flag));
        let (recipe, output) = (job.baker.recipe(&matches).unwrap(), project.path(&job.output));
        for stops in [true, false] {
            let host = Watcher { stops, ..Watcher::default() };
            let outcome = recipe.run(&project.path(job.input), &output, &State::default(), &host);
            let reports = host.reports.into_inner().unwrap();
            let is_sane = !reports.is_empty() && reports.iter().all(|(done, total)| done <= total);
            if !is_sane || outcome.result.is_err() != stops || stops && !outcome.outputs.is_empty()
            {
                faults.push(format!("{}: {reports:?}, {:?}", job.output, outcome.result.err()));
            }
        }
    }
    assert!(faults.is_empty(), "{faults:#?}");
}

#[test]
fn options_of_one_name_are_spelled_alike() {
    let mut forms = BTreeMap::<String, BTreeSet<String>>::new();
    for baker in BAKERS {
        assert!(
            baker
                .help
                .examples
                .iter()
                .all(|it| it.starts_with(&format!("bakehouse {} ", baker.name)))
        );
        let mut command = baker.command().disable_help_flag(true);
        command.build();
        for option in command.get_arguments() {
            let (long, help) = (option.get_long().unwrap(), option.get_help().unwrap().to_string());
            let name = format!("{} --{long}", baker.name);
            assert!(help.starts_with(char::is_uppercase) && !help.ends_with('.'), "{name}: {help}");
            assert!(option.get_short().is_none(), "{name}");
            let form = option.get_value_names().map_or("", |names| names[0].as_str());
            forms.entry(long.to_owned()).or_default().insert(form.to_owned());
        }
    }
    // A square has one side.
    assert_eq!(Vec::from_iter(forms.remove("size").unwrap()), ["PX", "PX|WxH"]);
    for long in [
        "up",
        "uv-set",
        "padding",
        "rays",
        "samples",
        "bounces",
        "quality",
        "mips",
        "codec",
        "environment",
    ] {
        assert_eq!(forms[long].len(), 1, "--{long}: {:?}", forms[long]);
    }
    for synonym in ["rotation", "levels", "metalness", "resolution", "spp"] {
        assert!(!forms.contains_key(synonym), "other tools have another word for --{synonym}");
    }
}
