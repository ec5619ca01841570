//! The benchmarks of `vt --trim` and `vt --level-seams`. `retouch.py` judges the pictures.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, ensure};
use serde_json::Value;

use super::libvips::number;
use super::process::{self, Run};
use super::scan::Scan;
use super::table::{Row, Target};
use super::{Bench, python};
use crate::project;

const PHOTOS_TO_LEVEL: u16 = 32;
/// So many that the mesh uses about 30% of each.
const PHOTOS_TO_TRIM: u16 = 160;
/// The just-noticeable difference, in ΔE.
const VISIBLE: f64 = 2.3;
const CAMERAS: [&str; 3] =
    ["1.15,1.55,3.9,0.5,2.04,0.7,62", "0,1.6,-3,0,4,5,80", "1.8,1.5,0,3,1.7,-0.5,50"];

fn scan(photos: u16, faults: &str) -> Result<Scan> {
    Scan::generated(&["--photos", &photos.to_string(), "--faults", faults])
}

fn bake(bench: &Bench, scan: &Scan, name: &str, flags: &str) -> Result<(PathBuf, Run)> {
    let store = bench.clean_folder(name)?.join("chapel.vt");
    let mut command = bench.bakehouse();
    command
        .arg("vt")
        .arg(&scan.mesh)
        .arg("-o")
        .arg(&store)
        .arg("--quiet")
        .args(flags.split_whitespace());
    Ok((store, process::measure(&command)?))
}

fn judge(what: &str, paths: &[&Path]) -> Result<Value> {
    let mut script = Command::new(python::with("retouch", &["numpy", "pillow", "scipy"])?);
    script.arg(project::root().join("xtask/src/bench/retouch.py")).arg(what).args(paths);
    Ok(serde_json::from_str(&project::output(&mut script)?)?)
}

fn costs(run: &Run, plain: &Run) -> String {
    format!(
        "{:.1} s and {:.0} MiB, against {:.1} s and {:.0} MiB",
        run.seconds, run.peak_mib, plain.seconds, plain.peak_mib
    )
}

pub fn trim(bench: &Bench) -> Result<Vec<Row>> {
    let scan = scan(PHOTOS_TO_TRIM, "slight")?;
    let masks = project::output(
        bench
            .bakehouse()
            .arg("mask")
            .arg(&scan.mesh)
            .arg("-o")
            .arg(bench.clean_folder("masks")?)
            .args(["--json", "--quiet"]),
    )?;
    let masks: Value = serde_json::from_str(&masks)?;
    let shares =
        masks["masks"].as_array().context("no masks")?.iter().map(|mask| number(mask, "used"));
    let used = shares.sum::<Result<f64>>()? / f64::from(PHOTOS_TO_TRIM);
    ensure!(used > 0.28, "the photos are only {used} used, which is too easy");
    let mut rows = vec![Row::note(
        format!("Used share of the {PHOTOS_TO_TRIM} photos"),
        format!("{:.1}%", 100.0 * used),
    )];

    for codec in ["jpeg", "png"] {
        let (whole, plain) = bake(bench, &scan, "whole", &format!("--codec {codec}"))?;
        let (trimmed, run) = bake(bench, &scan, "trimmed", &format!("--codec {codec} --trim"))?;
        let mebibytes = |store: &Path| -> Result<f64> {
            let bytes = fs::read_dir(store)?
                .map(|file| Ok(file?.metadata()?.len()))
                .sum::<Result<u64>>()?;
            Ok(bytes as f64 / f64::from(1 << 20))
        };
        let (before, after) = (mebibytes(&whole)?, mebibytes(&trimmed)?);
        let detail = format!("{after:.1} of {before:.1} MiB, with the mesh");
        rows.push(Row::new(
            format!("`--trim` with {codec}, how much smaller"),
            before / after,
            "×",
            &detail,
            Target::AtLeast(2.0),
        ));
        rows.push(Row::note(format!("`--trim` with {codec}, cost"), costs(&run, &plain)));
        for camera in CAMERAS.iter().filter(|_| codec == "png") {
            let [a, b] = [&whole, &trimmed].map(|store| store.with_extension("png"));
            for (store, picture) in [(&whole, &a), (&trimmed, &b)] {
                let mut view = bench.bakehouse();
                project::output(
                    view.arg("view")
                        .arg(store)
                        .arg("--screenshot")
                        .arg(picture)
                        .args(["--camera", camera, "--quiet"]),
                )?;
            }
            let psnr = number(&judge("psnr", &[&a, &b])?, "psnr")?;
            rows.push(Row::new(
                "Trimmed against whole, lossless",
                psnr,
                " dB",
                &format!("from {camera}"),
                Target::AtLeast(40.0),
            ));
        }
    }
    Ok(rows)
}

/// What the script finds in the photos of a scan, and in the same photos out of a levelled store.
fn levelled(bench: &Bench, scan: &Scan) -> Result<(Value, Run)> {
    let (store, run) = bake(bench, scan, "levelled", "--codec png --level-seams")?;
    let folder = bench.clean_folder("photos")?;
    for photo in &scan.photos {
        let (name, mut export) = (photo.file_name().unwrap_or_default(), bench.bakehouse());
        export
            .arg("export")
            .arg(&store)
            .arg("-o")
            .arg(folder.join(name).with_added_extension("png"));
        project::output(export.arg("--source").arg(name).arg("--quiet"))?;
    }
    Ok((judge("seams", &[&scan.mesh, &folder])?, run))
}

pub fn seams(bench: &Bench) -> Result<Vec<Row>> {
    let faulty = scan(PHOTOS_TO_LEVEL, "strong")?;
    let ((found, run), (flawless, _)) =
        (levelled(bench, &faulty)?, levelled(bench, &scan(PHOTOS_TO_LEVEL, "none")?)?);
    let (_, plain) = bake(bench, &faulty, "plain", "--codec png")?;
    let list = |of: &Value, key: &str| serde_json::from_value::<Vec<f64>>(of[key].clone());
    let (lengths, floors) = (list(&found, "lengths")?, list(&flawless, "before")?);
    ensure!(lengths == list(&flawless, "lengths")?, "the two scans have other seams");
    let steps = [list(&found, "before")?, list(&found, "after")?, floors.clone()];
    // Over the stretches whose step in the flawless scan is under `limit`.
    let fall = |what: &str, limit: f64| {
        let weights = || {
            lengths.iter().zip(&floors).map(|(length, floor)| length * f64::from(*floor < limit))
        };
        let mean = |steps: &Vec<f64>| {
            weights().zip(steps).map(|(a, b)| a * b).sum::<f64>() / weights().sum::<f64>()
        };
        let [before, after, floor] = steps.each_ref().map(mean);
        let share = 100.0 * weights().sum::<f64>() / lengths.iter().sum::<f64>();
        let detail = format!(
            "{before:.2} to {after:.2} ΔE on {share:.0}% of the length; flawless {floor:.2}"
        );
        Row::new(what, 100.0 * (1.0 - after / before), "%", &detail, Target::AtLeast(90.0))
    };
    let (detail_kept, change) = (number(&found, "detail")?, number(&flawless, "change")?);
    Ok(vec![
        fall("`--level-seams`, fall of the mean step", f64::INFINITY),
        fall("The same where the flawless scan has no visible step", VISIBLE),
        Row::new(
            "Fine detail that is kept",
            100.0 * detail_kept,
            "%",
            "the worst photo",
            Target::AtLeast(95.0),
        ),
        Row::new(
            "Mean change to a flawless scan",
            change,
            " ΔE",
            "over all texels",
            Target::Under(0.5),
        ),
        Row::note("`--level-seams`, cost", costs(&run, &plain)),
    ])
}
