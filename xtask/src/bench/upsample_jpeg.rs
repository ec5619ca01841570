//! The benchmark of `upsample` on JPEGs. `upsample_jpeg.py` makes the inputs and scores the results.

use std::env;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::Result;
use serde_json::Value;

use super::libvips::number;
use super::table::{Row, Target};
use super::upsample::{double, picture, upsample};
use super::{Bench, python};
use crate::project;

/// The held-out pictures, and by how much each is shrunk to make a clean truth. Tune nothing on
/// them. A name without a folder is one of scikit-image's samples.
const PHOTOS: [(&str, u32); 8] = [
    ("scans/sceaux/images/00004.jpg", 4),
    ("rti/image01.jpg", 2),
    ("motorcycle_left.png", 1),
    ("coffee.png", 1),
    ("chelsea.png", 1),
    ("camera.png", 1),
    ("rocket.jpg", 2),
    ("ihc.png", 1),
];
const TEXTURES: [(&str, u32); 8] = [
    ("scans/venus/Venus_C_Venus_O_Material_u1_v1.jpg", 8),
    ("textured/rabbit/fg_spkRabbit_albedo.jpg", 4),
    ("textured/fuze/fuze uv.jpg", 2),
    ("textured/pepper/bell_pepper_no_stem_color.png", 4),
    ("textured/flighthelmet/FlightHelmet_Materials_MetalPartsMat_BaseColor.png", 1),
    ("textured/flighthelmet/FlightHelmet_Materials_RubberWoodMat_BaseColor.png", 1),
    ("scenes/palm/StylizedWater.png", 2),
    ("scenes/sheen_chair/SheenChairLabelBaseColor.jpg", 2),
];

/// JPEGs as a game shipped them, of which no larger version is known.
const SPIDER: [&str; 5] =
    ["SpiderTex", "drkwood2", "engineflare1", "wal67ar_small", "wal69ar_small"];

pub fn targets(bench: &Bench) -> Result<Vec<Row>> {
    let mut rows = match env::var_os("BAKEHOUSE_CORPUS").map(PathBuf::from) {
        Some(corpus) => quality(bench, &corpus)?,
        None => vec![Row::note("`upsample` of JPEGs", "not run: BAKEHOUSE_CORPUS is not set")],
    };
    for sampling in ["4:2:0", "4:4:4"] {
        rows.push(time(bench, sampling)?);
    }
    Ok(rows)
}

fn quality(bench: &Bench, corpus: &Path) -> Result<Vec<Row>> {
    let [truth, jpeg] = ["truth.png", "small.jpg"].map(|name| bench.scratch.join(name));
    let (mut luma, mut colour, mut sharpness) = (Vec::new(), Vec::new(), Vec::new());
    for (name, shrink) in PHOTOS.into_iter().chain(TEXTURES) {
        let source = match name.contains('/') {
            true => corpus.join(name),
            false => project::output(script("sample")?.arg(name))?.trim().into(),
        };
        project::run(script("make")?.arg(source).arg(shrink.to_string()).args([&truth, &jpeg]))?;
        let scores = score(bench, &jpeg, 2, Some(&truth))?;
        eprintln!("  {name}: {scores}");
        luma.push(number(&scores, "luma")?);
        colour.push(number(&scores, "colour")?);
        sharpness.push(number(&scores, "sharpness")?);
    }
    let (photos, textures) = luma.split_at(PHOTOS.len());
    let kinds = format!("photos {:.2}, textures {:.2}", mean(photos), mean(textures));
    let gain = |what: &str, value, detail: &str, least| {
        let what = format!("`upsample` of held-out JPEGs, {what} gain over Lanczos");
        Row::new(what, value, " dB", detail, Target::AtLeast(least))
    };
    let mut rows = vec![
        gain("mean", mean(&luma), &format!("{kinds}; in RGB {:.2}", mean(&colour)), 1.0),
        gain("least", least(&luma), &format!("in RGB {:.2}", least(&colour)), 0.0),
        sharpness_row("held-out JPEGs", &sharpness),
    ];
    for scale in [2, 4] {
        let of = |name| {
            let jpeg = corpus.join(format!("textured/spider/{name}.jpg"));
            number(&score(bench, &jpeg, scale, None)?, "sharpness")
        };
        let sharpness = SPIDER.into_iter().map(of).collect::<Result<Vec<_>>>()?;
        rows.push(sharpness_row(&format!("the spider's JPEGs at ×{scale}"), &sharpness));
    }
    Ok(rows)
}

fn sharpness_row(of: &str, ratios: &[f64]) -> Row {
    let what = format!("`upsample` of {of}, least gradient energy against bicubic");
    Row::new(what, least(ratios), "×", &format!("mean {:.2}", mean(ratios)), Target::AtLeast(1.0))
}

fn time(bench: &Bench, sampling: &str) -> Result<Row> {
    let [jpeg, tiff] = ["twin.jpg", "twin.tif"].map(|name| bench.scratch.join(name));
    project::run(script("twins")?.arg(picture(bench, 1024)?).arg(sampling).args([&jpeg, &tiff]))?;
    let [ours, lossless] = bench.race([
        ("JPEG", &|_| double(bench, &jpeg, &[])),
        ("TIFF", &|_| double(bench, &tiff, &[])),
    ])?;
    let what = format!("`upsample` of a megapixel in {sampling}, CPU time against a lossless file");
    let (ours, lossless) = (ours.cpu_seconds, lossless.cpu_seconds);
    let detail = format!("{ours:.2} s against {lossless:.2} s");
    Ok(Row::new(what, ours / lossless, "×", &detail, Target::AtMost(1.0)))
}

fn score(bench: &Bench, jpeg: &Path, scale: u32, truth: Option<&Path>) -> Result<Value> {
    let result = bench.scratch.join("result.tif");
    project::run(&mut upsample(bench, jpeg, &result, scale, &[]))?;
    let scores = project::output(script("score")?.arg(jpeg).arg(result).args(truth))?;
    Ok(serde_json::from_str(&scores)?)
}

fn script(command: &str) -> Result<Command> {
    let mut python = Command::new(python::with("samples", &["numpy", "pillow", "scikit-image"])?);
    python.arg(project::root().join("xtask/src/bench/upsample_jpeg.py")).arg(command);
    Ok(python)
}

fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

fn least(values: &[f64]) -> f64 {
    values.iter().copied().fold(f64::MAX, f64::min)
}
