//! The benchmark of relighting: the adaptive method against the full one.
//!
//! A frame is too short to time as a process, so an example program of `bakehouse-formats` does it.

use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::Result;
use serde_json::Value;

use super::libvips::number;
use super::table::{Row, Target};
use super::{Bench, process};
use crate::{fixtures, project};

pub fn adaptive_against_full(bench: &Bench) -> Result<Vec<Row>> {
    let driver = project::build_release_example("bakehouse-formats", "relight")?;
    let folder = bench.clean_folder("relight")?;
    fixtures::relighting(&folder)?;
    let bake = |input: &Path, extension: &str| -> Result<(PathBuf, f64)> {
        let output = folder.join(input.file_name().unwrap_or_default()).with_extension(extension);
        let mut command = bench.bakehouse();
        command.arg("sh").arg(input).arg("-o").arg(&output).args(["--degree", "10", "--quiet"]);
        Ok((output, process::measure(&command)?.seconds))
    };
    let (knot, seconds) = bake(&folder.join("knot.ply"), "prt")?;
    let mut rows =
        vec![Row::note("`sh` of the knot, degree 10, 1,024 rays", format!("{seconds:.2} s"))];

    // The gain depends on the light, so the hardest kind is shown beside the ordinary ones.
    let own = [("sunset.hdr", true), ("nave.hdr", true), ("torch.hdr", false)];
    let mut cases =
        Vec::from(own.map(|(map, has_target)| (knot.clone(), folder.join(map), has_target)));
    if let Some(corpus) = std::env::var_os("BAKEHOUSE_CORPUS").map(PathBuf::from) {
        let (scorpion, _) = bake(&corpus.join("meshes/scorpion.obj"), "prt")?;
        for (map, has_target) in [("venice_sunset_1k.hdr", true), ("studio_small_03_1k.hdr", false)]
        {
            cases.push((scorpion.clone(), corpus.join("environments").join(map), has_target));
        }
    }
    for (transfer, map, has_target) in cases {
        let mut command = Command::new(&driver);
        command.arg(&transfer).arg(bake(&map, "json")?.0).arg(bench.args.rounds.to_string());
        let report: Value = serde_json::from_str(&project::output(&mut command)?)?;
        let figure = |key| number(&report, key);
        let [mesh, map] =
            [&transfer, &map].map(|path| path.file_stem().unwrap_or_default().display());
        let what = format!("Relighting {mesh} ({} vertices) in {map}", figure("vertices")?);
        let [full, adaptive] = [figure("full_seconds")? * 1e3, figure("adaptive_seconds")? * 1e3];
        let times =
            format!("{adaptive:.1} ms against {full:.1} ms, mean band {:.1}", figure("mean_band")?);
        let (gain, psnr) = (full / adaptive, figure("psnr")?);
        if has_target {
            let worst = format!("worst frame {:.1} dB", figure("worst_psnr")?);
            rows.push(Row::new(
                format!("{what}, adaptive speed"),
                gain,
                "×",
                &times,
                Target::AtLeast(2.5),
            ));
            rows.push(Row::new(
                format!("{what}, PSNR"),
                psnr,
                " dB",
                &worst,
                Target::AtLeast(42.0),
            ));
        } else {
            rows.push(Row::note(what, format!("{gain:.2}× at {psnr:.1} dB ({times})")));
        }
    }
    Ok(rows)
}
