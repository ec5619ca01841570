//! The benchmarks of `lightmap`. `lightmap_peer.py` runs Cycles and Mitsuba, and compares the bakes.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs};

use anyhow::{Context, Result, ensure};
use serde_json::Value;

use super::libvips::number;
use super::process;
use super::table::{Row, Target};
use super::{Bench, python};
use crate::project;

const SIZE: &str = "512";
const BOUNCES: &str = "4";
/// Its own noise adds the same to the squared error of every bake, so it changes no ranking.
const REFERENCE_SAMPLES: &str = "512";
/// The least of these that reaches Cycles' error is timed.
const SAMPLES: [&str; 9] = ["16", "24", "32", "48", "64", "96", "128", "192", "256"];
const SUNSET: &str = "environments/venice_sunset_1k.hdr";
const STUDIO: &str = "environments/studio_small_03_1k.hdr";

/// Files of the corpus that both bakers light.
struct Level {
    name: &'static str,
    mesh: &'static str,
    sky: &'static str,
}

const LIVING_ROOM: Level =
    Level { name: "living room", mesh: "scenes/living_room/living_room.glb", sky: SUNSET };
const TOWN: Level = Level { name: "town", mesh: "scenes/town/town_model.gltf", sky: STUDIO };
const CHAIR: Level =
    Level { name: "chair", mesh: "scenes/sheen_chair/MixedLightingExample.gltf", sky: STUDIO };

fn corpus() -> Result<Option<PathBuf>> {
    Ok(env::var_os("BAKEHOUSE_CORPUS").map(std::path::absolute).transpose()?)
}

fn not_run(what: &str) -> Result<Vec<Row>> {
    Ok(vec![Row::note(format!("`lightmap` of {what}"), "not run: BAKEHOUSE_CORPUS is not set")])
}

fn tool(bench: &Bench, name: &str, input: &Path, output: &Path) -> Command {
    let mut command = bench.bakehouse();
    command.arg(name).arg(input).arg("-o").arg(output).arg("--quiet");
    command
}

fn script(python: &Path, what: &str) -> Command {
    let mut command = Command::new(python);
    command.arg(project::root().join("xtask/src/bench/lightmap_peer.py")).arg(what);
    command
}

fn figures(text: &str) -> Result<Value> {
    let line = text.lines().rfind(|line| line.starts_with('{'));
    Ok(serde_json::from_str(line.context("the script printed no figures")?)?)
}

pub fn living_room(bench: &Bench) -> Result<Vec<Row>> {
    against_cycles(bench, &LIVING_ROOM)
}

pub fn town(bench: &Bench) -> Result<Vec<Row>> {
    against_cycles(bench, &TOWN)
}

pub fn chair(bench: &Bench) -> Result<Vec<Row>> {
    against_cycles(bench, &CHAIR)
}

fn against_cycles(bench: &Bench, level: &Level) -> Result<Vec<Row>> {
    let name = level.name;
    let Some(corpus) = corpus()? else { return not_run(&format!("the {name}")) };
    let python = python::with("cycles", &["bpy==5.0.1", "pillow"])?;
    // The reference takes minutes, so it is kept, with the UVs that it is for.
    let kept = project::target().join("bench").join(name.replace(' ', "-"));
    let (room, reference, sky) =
        (kept.join("room.glb"), kept.join("reference.npy"), corpus.join(level.sky));
    let cycles = |samples: &str, output: &Path| {
        let mut command = script(&python, "cycles");
        command.arg(&room).arg(&sky).args([SIZE, samples, BOUNCES]).arg(output);
        command
    };
    if !reference.exists() {
        fs::create_dir_all(&kept)?;
        let source = corpus.join(level.mesh);
        project::output(
            tool(bench, "unwrap", &source, &room).args(["--size", SIZE, "--uv-set", "1"]),
        )?;
        project::output(script(&python, "untexture").arg(&room))?;
        project::output(&mut cycles(REFERENCE_SAMPLES, &reference))?;
    }
    let error = |bake: &Path| {
        let found = figures(&project::output(script(&python, "error").arg(&reference).arg(bake))?)?;
        ensure!(number(&found, "share")? > 0.2, "Cycles has baked too little to compare");
        Ok((100.0 * number(&found, "rms")?, 100.0 * number(&found, "bias")?))
    };
    let [noisy, filtered] = ["cycles.npy", "oidn.npy"].map(|it| bench.scratch.join(it));
    // Once, as it is slow. Neither Blender's start nor the import counts.
    let seconds =
        |command: &mut Command| number(&figures(&project::output(command)?)?, "cpu_seconds");
    let peer = seconds(&mut cycles("64", &noisy))?;
    let oidn = seconds(script(&python, "denoise").arg(&room).arg(&noisy).arg(&filtered))?;
    let (theirs, theirs_denoised) = (error(&noisy)?.0, error(&filtered)?.0);

    // A clean folder has no light groups from the run before.
    let bake = |folder: &str, samples: &str, flags: &[&str]| {
        let mut command =
            tool(bench, "lightmap", &room, &bench.clean_folder(folder)?.join("room.exr"));
        command.args(["--size", SIZE, "--bounces", BOUNCES, "--samples", samples]).args(flags);
        process::measure(command.arg("--environment").arg(&sky))
    };
    let [raw_file, denoised_file] =
        ["raw", "denoised"].map(|it| bench.scratch.join(it).join("room.exr"));
    let mut enough = None;
    for samples in SAMPLES {
        bake("raw", samples, &["--no-denoise"])?;
        if let found @ (ours, _) = error(&raw_file)?
            && ours <= theirs
        {
            enough = Some((samples, found));
            break;
        }
    }
    let (samples, (ours, bias)) = enough.context("no number of samples reaches Cycles' error")?;
    let [raw, denoised] = bench.race([
        ("lightmap", &|_| bake("raw", samples, &["--no-denoise"])),
        ("lightmap, denoised", &|_| bake("denoised", samples, &[])),
    ])?;
    let ours_denoised = error(&denoised_file)?.0;
    let mut dim = tool(bench, "lightmap", &room, &denoised_file);
    dim.args(["--size", SIZE, "--bounces", BOUNCES, "--samples", samples, "--dim", "sky=0.5"]);
    let dimmed = process::measure(dim.arg("--environment").arg(&sky))?;
    let (raw, denoised) = (raw.cpu_seconds, denoised.cpu_seconds);
    Ok(vec![
        Row::new(
            format!(
                "The {name} at 512² with 4 bounces, to the error of 64 samples: speed against Cycles in CPU time"
            ),
            peer / raw,
            "×",
            &format!(
                "{raw:.2} s against {peer:.1} s; {ours:.1}% at {samples} samples against {theirs:.1}%; the mean differs by {bias:+.1}%"
            ),
            Target::AtLeast(8.0),
        ),
        Row::new(
            "The same denoised: error against that of Cycles with OIDN",
            ours_denoised / theirs_denoised,
            "×",
            &format!(
                "{ours_denoised:.2}% in {denoised:.2} s against {theirs_denoised:.2}% in {:.1} s",
                peer + oidn
            ),
            Target::AtMost(1.0),
        ),
        Row::new("Dimming a light", dimmed.seconds, " s", "the whole command", Target::Under(1.0)),
    ])
}

pub fn against_mitsuba(bench: &Bench) -> Result<Vec<Row>> {
    let Some(corpus) = corpus()? else { return not_run("the Cornell box") };
    let python = python::with("mitsuba", &["mitsuba==3.9.*", "numpy==2.4.*"])?;
    let [bake, mesh] = ["box.hdr", "box.mesh.glb"].map(|it| bench.scratch.join(it));
    let mut command =
        tool(bench, "lightmap", &corpus.join("scenes/cornell_box/CornellBox.glb"), &bake);
    project::output(command.args(["--unwrap", "--size", "256", "--bounces", "8"]))?;
    let found =
        figures(&project::output(script(&python, "mitsuba").arg(mesh).arg(bake).arg("8"))?)?;
    let (mean, faces) = (100.0 * number(&found, "mean")?, number(&found, "faces")?);
    ensure!(faces >= 24.0, "Mitsuba has lit too little to compare");
    Ok(vec![Row::new(
        "The Cornell box: the greatest difference from Mitsuba on any face",
        100.0 * number(&found, "worst")?,
        "%",
        &format!("the mean over {faces} triangles is {mean:.2}%"),
        Target::AtMost(3.0),
    )])
}

pub fn scaling(bench: &Bench) -> Result<Vec<Row>> {
    let Some(corpus) = corpus()? else { return not_run("the town") };
    let bake = |size: &str| {
        let output = bench.clean_folder("town")?.join("town.exr");
        let mut command = tool(bench, "lightmap", &corpus.join(TOWN.mesh), &output);
        process::measure(
            command
                .args(["--size", size, "--samples", "32", "--environment"])
                .arg(corpus.join(SUNSET)),
        )
    };
    let [small, large] =
        bench.race_for(1, [("1024²", &|_| bake("1024")), ("4096²", &|_| bake("4096"))])?;
    let (small, peak, large) = (small.cpu_seconds, large.peak_mib, large.cpu_seconds);
    Ok(vec![
        Row::new(
            "The town at 4096²: peak memory",
            peak / 1024.0,
            " GiB",
            "32 samples",
            Target::Under(3.0),
        ),
        Row::new(
            "CPU time for 16 times the texels",
            large / small,
            "×",
            &format!("{large:.0} s against {small:.1} s at 1024²"),
            Target::AtMost(16.0),
        ),
    ])
}
