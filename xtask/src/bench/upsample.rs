//! The benchmarks of `upsample`. `upsample.py` makes the inputs and scores the results.

use std::env;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::Result;
use serde_json::Value;

use super::libvips::number;
use super::process::{self, Run};
use super::table::{Row, Target};
use super::{Bench, python};
use crate::{project, setup};

/// Beside Set5: a colour map, a normal map, packed data, a small JPEG and lettering.
const TEXTURES: [&str; 5] = [
    "flighthelmet/FlightHelmet_Materials_LeatherPartsMat_BaseColor.png",
    "flighthelmet/FlightHelmet_Materials_MetalPartsMat_Normal.png",
    "flighthelmet/FlightHelmet_Materials_RubberWoodMat_OcclusionRoughMetal.png",
    "spider/wal67ar_small.jpg",
    "texturetransform/UV.png",
];

/// Luma PSNR in dB.
struct Score {
    ours: f64,
    lanczos: f64,
}

pub fn quality(bench: &Bench) -> Result<Vec<Row>> {
    let Some(corpus) = env::var_os("BAKEHOUSE_CORPUS").map(PathBuf::from) else {
        return Ok(vec![Row::note("`upsample` of Set5", "not run: BAKEHOUSE_CORPUS is not set")]);
    };
    let set5 =
        [1, 2, 3, 4, 5].map(|n| corpus.join(format!("upsampling/Set5/img_00{n}_SRF_2_HR.png")));
    let textures = TEXTURES.map(|name| corpus.join("textured").join(name));
    let scores = |images: &[PathBuf], scale, kernel, flags: &[&str]| -> Result<Vec<Score>> {
        images.iter().map(|truth| score(bench, truth, scale, kernel, flags)).collect()
    };
    let mean_row = |what: String, scores: &[Score], least| {
        let mean = |of: fn(&Score) -> f64| scores.iter().map(of).sum::<f64>() / scores.len() as f64;
        let detail = format!("Lanczos {:.2}", mean(|score| score.lanczos));
        Row::new(what, mean(|score| score.ours), " dB", &detail, Target::AtLeast(least))
    };
    let fast = scores(&set5, 2, "bicubic", &["--fast"])?;
    let mut rows = vec![mean_row("`upsample --fast` of Set5 at ×2".to_owned(), &fast, 35.8)];
    for (scale, least) in [(2, 36.7), (4, 30.3)] {
        for kernel in ["bicubic", "box"] {
            let mut all = scores(&set5, scale, kernel, &[])?;
            if kernel == "bicubic" {
                rows.push(mean_row(format!("`upsample` of Set5 at ×{scale}"), &all, least));
            }
            all.extend(scores(&textures, scale, kernel, &[])?);
            let gains = all.iter().map(|score| score.ours - score.lanczos);
            let what = format!("`upsample` at ×{scale} after a {kernel}, least gain over Lanczos");
            let detail = format!(
                "mean of {}: {:.2}",
                all.len(),
                gains.clone().sum::<f64>() / all.len() as f64
            );
            rows.push(Row::new(
                what,
                gains.fold(f64::MAX, f64::min),
                " dB",
                &detail,
                Target::AtLeast(0.0),
            ));
        }
    }
    Ok(rows)
}

pub fn against_vips(bench: &Bench) -> Result<Vec<Row>> {
    setup::prepare(&[setup::VIPS]);
    let version = project::output(Command::new("vips").arg("--version"))?;
    let input = picture(bench, 1024)?;
    let vips = || {
        let output = bench.clean_folder("out")?.join("large.tif");
        let mut command = Command::new("vips");
        command.arg("resize").arg(&input).arg(output).args(["2", "--kernel", "lanczos3"]);
        process::measure(&command)
    };
    let [full, fast, peer] = bench.race([
        ("upsample", &|_| double(bench, &input, &[])),
        ("upsample --fast", &|_| double(bench, &input, &["--fast"])),
        ("vips resize", &|_| vips()),
    ])?;
    let row = |name: &str, run: &Run, limit| {
        let what = format!("`{name}` of a megapixel at ×2, time against {}", version.trim());
        let detail = format!("{:.2} s against {:.3} s", run.seconds, peer.seconds);
        Row::new(what, run.seconds / peer.seconds, "×", &detail, Target::Under(limit))
    };
    Ok(vec![row("upsample", &full, 40.0), row("upsample --fast", &fast, 8.0)])
}

/// One run at each size, as the largest takes a minute or more.
pub fn memory(bench: &Bench) -> Result<Vec<Row>> {
    let run = |side| double(bench, &picture(bench, side)?, &[]);
    let (small, middle, large) = (run(1024)?, run(4096)?, run(8192)?);
    // Differences leave out the fixed time of learning.
    let early = (middle.seconds - small.seconds) / 15.0;
    let late = (large.seconds - middle.seconds) / 48.0;
    let (time, rates) =
        (format!("{:.0} s", large.seconds), format!("{late:.2} s against {early:.2} s"));
    let linear = "`upsample`, time for each further megapixel from 4k to 8k, against 1k to 4k";
    Ok(vec![
        Row::new(
            "`upsample` from 8k to 16k, peak memory",
            large.peak_mib,
            " MiB",
            &time,
            Target::Under(2048.0),
        ),
        Row::new(linear, late / early, "×", &rates, Target::Under(1.2)),
    ])
}

fn script(command: &str) -> Result<Command> {
    let mut python = Command::new(python::with("pillow", &["pillow>=10", "numpy"])?);
    python.arg(project::root().join("xtask/src/bench/upsample.py")).arg(command);
    Ok(python)
}

pub fn picture(bench: &Bench, side: u32) -> Result<PathBuf> {
    let path = bench.scratch.join("picture.tif");
    project::run(script("picture")?.arg(side.to_string()).arg(&path))?;
    Ok(path)
}

pub fn upsample(bench: &Bench, input: &Path, output: &Path, scale: u32, flags: &[&str]) -> Command {
    let mut command = bench.bakehouse();
    command.arg("upsample").arg(input).arg("-o").arg(output);
    command.args(["--scale", &scale.to_string(), "--quiet"]).args(flags);
    command
}

pub fn double(bench: &Bench, input: &Path, flags: &[&str]) -> Result<Run> {
    let output = bench.clean_folder("out")?.join("large.tif");
    process::measure(&upsample(bench, input, &output, 2, flags))
}

fn score(bench: &Bench, truth: &Path, scale: u32, kernel: &str, flags: &[&str]) -> Result<Score> {
    let [small, result] = ["small.png", "result.png"].map(|name| bench.scratch.join(name));
    project::run(script("shrink")?.arg(truth).args([&scale.to_string(), kernel]).arg(&small))?;
    project::run(&mut upsample(bench, &small, &result, scale, flags))?;
    let scores =
        project::output(script("score")?.arg(truth).arg(scale.to_string()).args([small, result]))?;
    let scores: Value = serde_json::from_str(&scores)?;
    let score = Score { ours: number(&scores, "ours")?, lanczos: number(&scores, "lanczos")? };
    let name = truth.file_name().unwrap_or_default().display();
    eprintln!("  {name}, ×{scale}, {kernel}: {:.2} dB, Lanczos {:.2}", score.ours, score.lanczos);
    Ok(score)
}
