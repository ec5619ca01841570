//! The benchmark of `ibl`: a specular cube of 256², against Filament's cmgen and against brute force.

use std::process::Command;

use anyhow::Result;
use serde_json::Value;

use super::libvips::number;
use super::table::{Row, Target};
use super::{Bench, process, python};
use crate::{project, setup};

pub fn against_cmgen(bench: &Bench) -> Result<Vec<Row>> {
    setup::prepare(&[setup::CMGEN]);
    let python = python::with("ibl", &["numpy==2.4.*", "OpenEXR==3.*"])?;
    let script = || {
        let mut command = Command::new(&python);
        command.arg(project::root().join("xtask/src/bench/ibl.py"));
        command
    };
    let sky = bench.scratch.join("sky.exr");
    project::run(script().arg("sky").arg(&sky))?;
    let (our_folder, peer_folder) = (bench.scratch.join("ours"), bench.scratch.join("cmgen"));
    // These are cmgen's levels and their roughness.
    let ours = |_| {
        let flags = ["--size", "256", "--mips", "5", "--preset", "three", "--quiet"];
        let folder = bench.clean_folder("ours")?;
        process::measure(bench.bakehouse().arg("ibl").arg(&sky).arg("-o").arg(folder).args(flags))
    };
    let peer = |_| {
        let folder = format!("--ibl-ld={}", bench.clean_folder("cmgen")?.display());
        let flags = ["--quiet", "--size=256", "--format=exr", "--compression=RAW", &folder];
        process::measure(Command::new("cmgen").args(flags).arg(&sky))
    };
    let [ours, peer] = bench.race([("bakehouse", &ours), ("cmgen", &peer)])?;

    let errors =
        project::output(script().arg("errors").arg(&sky).arg(our_folder).arg(peer_folder))?;
    let errors: Value = serde_json::from_str(&errors)?;
    let times = format!("{:.2} s against {:.1} s of CPU time", ours.cpu_seconds, peer.cpu_seconds);
    let what = "`ibl`, a specular cube of 256², speed against cmgen";
    let mut rows = vec![Row::new(
        what,
        peer.cpu_seconds / ours.cpu_seconds,
        "×",
        &times,
        Target::AtLeast(10.0),
    )];
    for (key, name) in [("rms", "RMS"), ("worst", "worst")] {
        let [ours, peer] = [number(&errors["ours"], key)?, number(&errors["cmgen"], key)?];
        let what = format!("Its {name} error from brute force, against cmgen's");
        let detail = format!("{:.2}% against {:.2}%", 100.0 * ours, 100.0 * peer);
        rows.push(Row::new(what, ours / peer, "×", &detail, Target::AtMost(1.0)));
    }
    Ok(rows)
}
