//! The benchmarks of `btf`. A pack takes a minute, so each is run once.

use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::Result;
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
        let Packed { path, run, report } = pack(bench, material, RATIOS[0])?;
        let (speeds, figure) = (speeds(&path, None)?, |key| number(&report, key));
        let what = |figure: &str| format!("`btf` of the {material}, {figure}");
        let (bytes, ssim) = (format!("{} bytes", figure("bytes")?), figure("ssim")?);
        let quality = format!("{ssim:.4}; PSNR {:.1} dB", figure("psnr")?);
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

/// On the stone, which is the hardest of the three for `btf`.
pub fn against_pca(bench: &Bench) -> Result<Vec<Row>> {
    let mut peer = Command::new(python::with("pca", &PEER)?);
    peer.arg("-c").arg(include_str!("btf.py")).arg(fixtures::material("stone")?);
    let packs =
        RATIOS.iter().map(|&ratio| pack(bench, "stone", ratio)).collect::<Result<Vec<_>>>()?;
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
    let what =
        format!("scikit-image finds the SSIM that `btf` reports within 0.005 ({disagreement:.4})");
    rows.push(Row::check(what, judged.len() == RATIOS.len() && disagreement < 0.005));
    Ok(rows)
}

fn pack(bench: &Bench, material: &str, ratio: u32) -> Result<Packed> {
    let path = bench.scratch.join(format!("{material}-{ratio}.mlvq"));
    let mut command = bench.bakehouse();
    command.arg("btf").arg(fixtures::material(material)?).arg("-o").arg(&path);
    let run =
        process::measure(command.arg(format!("--ratio={ratio}")).args(["--quiet", "--json"]))?;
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
