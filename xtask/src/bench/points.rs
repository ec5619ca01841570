//! The benchmarks of `points`.

use std::env;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::Result;
use serde_json::Value;

use super::ao::knot;
use super::libvips::number;
use super::process::{self, Run};
use super::table::{Row, Target};
use super::{Bench, python};
use crate::{project, setup};

const COUNT: u32 = 100_000;
const LEAST_QUALITY: f64 = 0.72;

/// A scan, and a scene of layered parts with textures.
const CORPUS: [(&str, &str); 2] = [
    ("the scorpion", "meshes/scorpion.obj"),
    ("the flight helmet", "textured/flighthelmet/FlightHelmet.gltf"),
];

pub fn against_open3d(bench: &Bench) -> Result<Vec<Row>> {
    let open3d = Open3d::install()?;
    let mut rows = race(bench, &open3d, "a knot", &knot(bench, 500, 50)?)?;
    for (name, file) in CORPUS {
        rows.extend(match env::var_os("BAKEHOUSE_CORPUS") {
            Some(corpus) => race(bench, &open3d, name, &Path::new(&corpus).join(file))?,
            None => vec![Row::note(
                format!("`points` on {name}"),
                "not run: BAKEHOUSE_CORPUS is not set",
            )],
        });
    }
    Ok(rows)
}

pub fn scaling(bench: &Bench) -> Result<Vec<Row>> {
    // A small mesh, so that its reading time does not improve the ratios.
    let (open3d, mesh) = (Open3d::install()?, knot(bench, 500, 50)?);
    let baked = |count: u32| bench.scratch.join(format!("{count}.ply"));
    let run = |count| bake(bench, &mesh, &baked(count), count);
    let [small, medium, large] = bench.race([
        ("100,000", &|_| run(COUNT)),
        ("a million", &|_| run(10 * COUNT)),
        ("ten million", &|_| run(100 * COUNT)),
    ])?;
    let growth = |what: &str, more: &Run, fewer: &Run| {
        let detail = format!("{:.2} s against {:.2} s", more.seconds, fewer.seconds);
        let what = format!("`points`, time for {what}");
        Row::new(what, more.seconds / fewer.seconds, "×", &detail, Target::Under(12.0))
    };
    let what = "`points`, ten million";
    let verdict = open3d.judge(&mesh, &baked(100 * COUNT))?;
    let mut rows = vec![
        growth("a million against 100,000", &medium, &small),
        growth("ten million against a million", &large, &medium),
        Row::new(
            format!("{what}, peak memory"),
            large.peak_mib,
            " MiB",
            "to PLY",
            Target::Under(2048.0),
        ),
    ];
    rows.extend(verdict_rows(what, &verdict, 100 * COUNT, "")?);
    Ok(rows)
}

/// Our time is the whole process, with its reading, colouring and writing; Open3D's is one call.
fn race(bench: &Bench, open3d: &Open3d, name: &str, mesh: &Path) -> Result<Vec<Row>> {
    let [baked, theirs] = ["baked.ply", "open3d.ply"].map(|name| bench.scratch.join(name));
    let [ours, peer] = bench.race([
        ("points", &|_| bake(bench, mesh, &baked, COUNT)),
        ("Open3D", &|_| open3d.sample(mesh, &theirs)),
    ])?;
    let report: Value = serde_json::from_str(&peer.stdout)?;
    let what = format!("`points` on {name}");
    let speed =
        format!("{what}, speed against Open3D {}", report["version"].as_str().unwrap_or_default());
    let detail = format!("{:.3} s against {:.2} s", ours.seconds, peer.seconds);
    let mut rows =
        vec![Row::new(speed, peer.seconds / ours.seconds, "×", &detail, Target::AtLeast(10.0))];
    let peer_quality = format!("; Open3D {:.3}", number(&open3d.judge(mesh, &theirs)?, "quality")?);
    rows.extend(verdict_rows(&what, &open3d.judge(mesh, &baked)?, COUNT, &peer_quality)?);
    Ok(rows)
}

fn verdict_rows(what: &str, verdict: &Value, count: u32, remark: &str) -> Result<[Row; 2]> {
    let (quality, prefix) = (number(verdict, "quality")?, number(verdict, "worst_prefix")?);
    let detail = format!("{quality:.3}; worst prefix {prefix:.3}{remark}");
    Ok([
        Row::new(format!("{what}, quality"), quality, "", &detail, Target::AtLeast(LEAST_QUALITY)),
        Row::check(format!("{what}, exact count"), number(verdict, "count")? == f64::from(count)),
    ])
}

fn bake(bench: &Bench, mesh: &Path, baked: &Path, count: u32) -> Result<Run> {
    // Or it would be compared with the new file, in every round but the first.
    if baked.exists() {
        std::fs::remove_file(baked)?;
    }
    let mut command = bench.bakehouse();
    command.arg("points").arg(mesh).arg("-o").arg(baked).arg(format!("--count={count}"));
    process::measure(command.arg("--quiet"))
}

/// Open3D, driven through `open3d_peer.py`.
struct Open3d {
    python: PathBuf,
}

impl Open3d {
    fn install() -> Result<Self> {
        setup::prepare(&[setup::OPEN3D]);
        // The same library without CUDA, which its sampler does not use.
        let is_lean = cfg!(all(target_os = "linux", target_arch = "x86_64"));
        let package = if is_lean { "open3d-cpu==0.20.*" } else { "open3d==0.20.*" };
        Ok(Self { python: python::with("open3d", &[package, "scipy>=1.6"])? })
    }

    fn script(&self, command: &str, mesh: &Path) -> Command {
        let mut python = Command::new(&self.python);
        python.arg(project::root().join("xtask/src/bench/open3d_peer.py")).arg(command).arg(mesh);
        python
    }

    fn sample(&self, mesh: &Path, output: &Path) -> Result<Run> {
        let run = process::measure(self.script("sample", mesh).arg(COUNT.to_string()).arg(output))?;
        Ok(Run { seconds: number(&serde_json::from_str(&run.stdout)?, "seconds")?, ..run })
    }

    /// Reads both files itself, and takes nothing from our report.
    fn judge(&self, mesh: &Path, points: &Path) -> Result<Value> {
        Ok(serde_json::from_str(&project::output(self.script("judge", mesh).arg(points))?)?)
    }
}
