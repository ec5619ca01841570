//! The benchmarks of `btf`. A pack takes a minute, so each is run once.

use std::env;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result};
use serde_json::Value;

use super::libvips::number;
use super::process::{self, Run};
use super::table::{Row, Target};
use super::{Bench, python};
use crate::{fixtures, project};

const PEER: [&str; 3] = ["numpy", "pillow", "scikit-image"];
const RATIOS: [u32; 4] = [233, 500, 1000, 2000];
/// One image in this many is judged by the peer. This step spreads over all lights and views; 41
/// would keep to the pairs in which the two are the same, which are easy.
const EVERY: &str = "17";

struct Packed {
    path: PathBuf,
    run: Run,
    report: Value,
}

pub fn targets(bench: &Bench) -> Result<Vec<Row>> {
    let mut rows = Vec::new();
    for material in ["weave", "stone", "metal"] {
        let Packed { path, run, report } = pack(bench, material, RATIOS[0], "auto")?;
        if material == "weave" {
            rows.extend(distant(&path)?);
        }
        let (speeds, figure) = (speeds(&path, None)?, |key| number(&report, key));
        let what = |figure: &str| format!("`btf` of the {material}, {figure}");
        let (bytes, ssim) = (
            format!("{} bytes, which unpack to {}", figure("bytes")?, figure("unpacked_bytes")?),
            figure("ssim")?,
        );
        let quality = format!(
            "{ssim:.4}, and {:.4} in colour; PSNR {:.1} dB",
            figure("color_ssim")?,
            figure("psnr")?
        );
        let [texel, single, filtered, sampled] =
            ["texel", "single", "filtered", "sampled"].map(|key| number(&speeds, key));
        let others = format!(
            "in batches; singly {:.2} M, or {:.2} M between four texels; {:.2} M lobes",
            single?, filtered?, sampled?
        );
        rows.extend([
            Row::new(what("ratio"), figure("ratio")?, "", &bytes, Target::AtLeast(233.0)),
            Row::new(what("SSIM"), ssim, "", &quality, Target::AtLeast(0.9)),
            Row::new(
                what("time"),
                run.seconds,
                " s",
                "read, packed and measured",
                Target::Under(300.0),
            ),
            Row::new(what("memory"), run.peak_mib, " MiB", "peak", Target::Under(2048.0)),
            Row::new(what("evaluations a second"), texel?, " M", &others, Target::AtLeast(5.0)),
        ]);
    }
    Ok(rows)
}

/// The weave on a plane so far away that a pixel covers from 3 to 24 texels.
fn distant(file: &Path) -> Result<Vec<Row>> {
    let mut judge = Command::new(python::with("pca", &PEER)?);
    judge.arg("-c").arg(include_str!("btf_distant.py")).arg(fixtures::material("weave")?);
    judge.arg(project::build_release_example("bakehouse-formats", "distant")?).arg(file);
    let judged: Value = serde_json::from_str(&project::output(&mut judge)?)?;
    let worst = |filter: &str| {
        let all = judged[filter].as_array().into_iter().flatten();
        all.filter_map(Value::as_f64).reduce(f64::min).context("the judge gave no figure")
    };
    let detail = format!(
        "at the worst distance; {:.1} dB from one trilinear lookup, and {:.1} without mips",
        worst("trilinear")?,
        worst("bilinear")?
    );
    let what = "A distant weave against its supersampled images";
    Ok(vec![Row::new(what, worst("pixel")?, " dB", &detail, Target::AtLeast(35.0))])
}

/// A real capture from one view, with default options.
pub fn photos(bench: &Bench) -> Result<Vec<Row>> {
    let Some(corpus) = env::var_os("BAKEHOUSE_CORPUS") else {
        return Ok(vec![Row::note("`btf` of the fresco", "not run: BAKEHOUSE_CORPUS is not set")]);
    };
    let mut judge = Command::new(python::with("pca", &PEER)?);
    judge.arg("-c").arg(include_str!("btf_photos.py")).arg(bench.bakehouse);
    judge.arg(std::path::absolute(corpus)?.join("rti")).arg(bench.scratch);
    let judged: Value = serde_json::from_str(&project::output(&mut judge)?)?;
    let [bytes, jpegs, ours, rank, pca, unseen, nearest, ptm] =
        ["bytes", "jpeg_bytes", "ours", "rank", "pca", "unseen", "nearest", "ptm"]
            .map(|key| number(&judged, key));
    let (bytes, jpegs, ours, pca, unseen, nearest, ptm) =
        (bytes?, jpegs?, ours?, pca?, unseen?, nearest?, ptm?);
    let what = |figure: &str| format!("`btf` of the fresco, {figure}");
    let (sizes, peer) =
        (format!("{bytes} bytes against {jpegs}"), format!("{pca:.1} dB at rank {}", rank?));
    let others = format!("{unseen:.1} dB; the nearest photo {nearest:.1}, and a PTM {ptm:.1}");
    Ok(vec![
        Row::new(what("size over its JPEGs'"), bytes / jpegs, "", &sizes, Target::Under(1.0)),
        Row::new(what("PSNR"), ours, " dB", "of all photos", Target::AtLeast(33.0)),
        Row::new(what("over a PCA of equal bytes"), ours - pca, " dB", &peer, Target::AtLeast(0.0)),
        Row::new(
            what("lights left out, over the better peer"),
            unseen - nearest.max(ptm),
            " dB",
            &others,
            Target::AtLeast(0.0),
        ),
    ])
}

/// On the stone, which is the hardest of the three for `btf`.
pub fn against_pca(bench: &Bench) -> Result<Vec<Row>> {
    let mut peer = Command::new(python::with("pca", &PEER)?);
    peer.arg("-c").arg(include_str!("btf.py")).arg(fixtures::material("stone")?);
    let packs = RATIOS
        .iter()
        .map(|&ratio| pack(bench, "stone", ratio, "auto"))
        .collect::<Result<Vec<_>>>()?;
    for Packed { path, report, .. } in &packs {
        let (folder, mut export) = (path.with_extension(""), bench.bakehouse());
        project::run(
            export
                .arg("export")
                .arg(path)
                .arg("-o")
                .arg(&folder)
                .args(["--every", EVERY, "--quiet"]),
        )?;
        peer.arg(folder).arg(report["bytes"].to_string());
    }
    let judged: Vec<Value> = serde_json::from_str(&project::output(&mut peer)?)?;

    let (mut rows, mut disagreement) = (Vec::new(), 0f64);
    for ((ratio, Packed { path, report, run }), judged) in RATIOS.iter().zip(&packs).zip(&judged) {
        let (ours, pca, rank) =
            (number(judged, "ours")?, number(judged, "pca")?, number(judged, "rank")?);
        let (speeds, own) = (speeds(path, Some(rank))?, number(report, "ssim")?);
        let (speed, pca_speed) = (number(&speeds, "texel")?, number(&speeds, "pca")?);
        let single = number(&speeds, "single")?;
        disagreement = disagreement.max((ours - own).abs());
        if *ratio == 500 {
            let detail = format!("{ours:.4} by scikit-image, with the mips counted");
            rows.push(Row::new(
                "The stone at 1:500, SSIM",
                ours,
                "",
                &detail,
                Target::AtLeast(0.9),
            ));
        }
        rows.extend([
            Row::note(
                format!("The stone at 1:{ratio}, `btf`"),
                format!("SSIM {ours:.4} ({own:.4} on all images), {speed:.1} M evaluations a second, {single:.1} M singly; {:.0} s to pack", run.seconds),
            ),
            Row::note(
                format!("The stone at 1:{ratio}, PCA of rank {rank}"),
                format!("SSIM {pca:.4}, {pca_speed:.1} M evaluations a second singly"),
            ),
        ]);
    }
    let Packed { path, report, .. } = pack(bench, "stone", RATIOS[0], "mlvq")?;
    let (ssim, speed) = (number(&report, "ssim")?, number(&speeds(&path, None)?, "texel")?);
    let detail = format!("{ssim:.4}; {speed:.1} M evaluations a second");
    rows.push(Row::new(
        "The stone at 1:233 by `--method mlvq`, SSIM",
        ssim,
        "",
        &detail,
        Target::AtLeast(0.9),
    ));
    let what =
        format!("scikit-image finds the SSIM that `btf` reports within 0.005 ({disagreement:.4})");
    rows.push(Row::check(what, judged.len() == RATIOS.len() && disagreement < 0.005));
    Ok(rows)
}

fn pack(bench: &Bench, material: &str, ratio: u32, method: &str) -> Result<Packed> {
    let path = bench.scratch.join(format!("{material}-{ratio}-{method}.mlvq"));
    let mut command = bench.bakehouse();
    command.arg("btf").arg(fixtures::material(material)?).arg("-o").arg(&path);
    let run = process::measure(
        command.arg(format!("--ratio={ratio}")).args(["--method", method, "--quiet", "--json"]),
    )?;
    eprintln!("  {material} at 1:{ratio}: {:.1} s", run.seconds);
    Ok(Packed { path, report: serde_json::from_str(&run.stdout)?, run })
}

/// An evaluation is too short to time as a process, so an example program does it.
fn speeds(file: &Path, pca_rank: Option<f64>) -> Result<Value> {
    let mut command =
        Command::new(project::build_release_example("bakehouse-formats", "evaluate")?);
    command.arg(file).args(pca_rank.map(|rank| rank.to_string()));
    Ok(serde_json::from_str(&project::output(&mut command)?)?)
}
