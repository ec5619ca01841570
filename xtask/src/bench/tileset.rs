//! The benchmarks of `tileset`. `nexus_peer.py` runs the peer, and judges the textures of both.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs};

use anyhow::{Context, Result, ensure};
use serde_json::Value;

use super::libvips::number;
use super::process::{self, Run};
use super::scan::{self, Scan};
use super::table::{Row, Target};
use super::{Bench, python};
use crate::{fixtures, project, setup};

/// Each has 10 megapixels and 286,000 triangles.
const LARGE_PHOTOS: usize = 70;

fn site(bench: &Bench) -> PathBuf {
    bench.scratch.join("out/site")
}

/// Writes or updates [`site`].
fn bake(bench: &Bench, mesh: &Path, flags: &[&str]) -> Result<Run> {
    let mut command = bench.bakehouse();
    command.arg("tileset").arg(mesh).arg("-o").arg(site(bench));
    process::measure(command.args(flags).args(["--json", "--quiet"]))
}

fn from_clean(bench: &Bench, mesh: &Path, flags: &[&str]) -> Result<Run> {
    bench.clean_folder("out")?;
    bake(bench, mesh, flags)
}

/// `tileset.json` and the tiles.
fn site_files(bench: &Bench) -> Result<Vec<PathBuf>> {
    let tiles = fs::read_dir(site(bench).join("tiles"))?.map(|entry| Ok(entry?.path()));
    tiles.chain([Ok(site(bench).join("tileset.json"))]).collect()
}

fn megabytes(file: &Path) -> Result<f64> {
    Ok(file.metadata()?.len() as f64 / 1e6)
}

fn script(what: &str, mesh: &Path, paths: &[PathBuf]) -> Result<Value> {
    let packages = ["numpy", "pillow", "pymeshlab==2025.7.*", "PyQt5-Qt5==5.15.2"];
    let mut script = Command::new(python::with("nexus", &packages)?);
    script.arg(project::root().join("xtask/src/bench/nexus_peer.py")).arg(what).arg(mesh);
    let output = project::output(script.args(paths))?;
    let figures = output.lines().rfind(|line| line.starts_with('{')).context("no figures")?;
    Ok(serde_json::from_str(figures)?)
}

pub fn against_nexus(bench: &Bench) -> Result<Vec<Row>> {
    setup::prepare(&[setup::NEXUS]);
    let mut rows = compare(bench, "the demo's chapel", &Scan::generated(&[])?.mesh, 4.0)?;
    let Some(corpus) = env::var_os("BAKEHOUSE_CORPUS") else {
        rows.push(Row::note("`tileset` of Sceaux", "not run: BAKEHOUSE_CORPUS is not set"));
        return Ok(rows);
    };
    let (castle, mesh) =
        (Path::new(&corpus).join("scans/sceaux"), bench.scratch.join("sceaux.obj"));
    let mut texturing = bench.bakehouse();
    texturing.arg("project").arg(castle.join("scene_mesh_refine.ply")).arg("-o").arg(&mesh);
    texturing
        .arg("--cameras")
        .arg(castle.join("scene.mvs"))
        .arg("--photos")
        .arg(castle.join("images"));
    project::output(texturing.arg("--quiet"))?;
    rows.extend(compare(bench, "Sceaux", &mesh, 1.5)?);
    Ok(rows)
}

/// The least `--quality` whose JPEGs keep `psnr` of the mesh's photos. One triangle shows which
/// tables and subsampling a quality stands for.
fn least_quality(bench: &Bench, mesh: &Path, psnr: f64) -> Result<String> {
    let (library, triangle) =
        (std::path::absolute(mesh.with_extension("mtl"))?, bench.scratch.join("triangle.obj"));
    let text = fs::read_to_string(&library)?;
    let material =
        text.lines().find_map(|line| line.strip_prefix("newmtl ")).context("no material")?;
    let face = "v 0 0 0\nv 1 0 0\nv 0 1 0\nvt 0 0\nvt 0.1 0\nvt 0 0.1\nf 1/1 2/2 3/3\n";
    fs::write(&triangle, format!("mtllib {}\nusemtl {material}\n{face}", library.display()))?;
    let (mut too_low, mut enough) = (0, 100);
    while enough - too_low > 1 {
        let middle = (too_low + enough) / 2;
        from_clean(bench, &triangle, &["--quality", &format!("{middle}")])?;
        let is_enough = number(&script("judge", mesh, &site_files(bench)?)?, "psnr")? >= psnr;
        *if is_enough { &mut enough } else { &mut too_low } = middle;
    }
    Ok(format!("{enough}"))
}

/// Nexus runs once, as it is slow.
fn compare(bench: &Bench, name: &str, mesh: &Path, speed_up: f64) -> Result<Vec<Row>> {
    let folder = bench.clean_folder("nexus")?;
    let seconds = number(&script("nexus", mesh, std::slice::from_ref(&folder))?, "cpu_seconds")?;
    let theirs = script("judge", mesh, &[folder.join("model.nxz")])?;
    let quality = least_quality(bench, mesh, number(&theirs, "psnr")?)?;
    let [run] = bench.race([(name, &|_| from_clean(bench, mesh, &["--quality", &quality]))])?;
    let ours = script("judge", mesh, &site_files(bench)?)?;
    ensure!(number(&ours, "psnr")? >= number(&theirs, "psnr")?, "our textures are the worse ones");
    let size = |it: &Value| -> Result<_> {
        let (bytes, psnr, texels) =
            (number(it, "bytes")?, number(it, "psnr")?, number(it, "megapixels")?);
        Ok((bytes, format!("{:.1} MB for {texels:.0} megapixels at {psnr:.1} dB", bytes / 1e6)))
    };
    let (ours, theirs) = (size(&ours)?, size(&theirs)?);
    let usual = from_clean(bench, mesh, &[])?;
    let usual_size = size(&script("judge", mesh, &site_files(bench)?)?)?.1;
    Ok(vec![
        Row::new(
            format!("`tileset --quality {quality}` of {name}, speed against Nexus in CPU time"),
            seconds / run.cpu_seconds,
            "×",
            &format!("{:.1} s against {seconds:.1} s", run.cpu_seconds),
            Target::AtLeast(speed_up),
        ),
        Row::new(
            "Its size against Nexus, at equal texture quality",
            ours.0 / theirs.0,
            "×",
            &format!("{} against {}", ours.1, theirs.1),
            Target::AtMost(1.0),
        ),
        Row::note("With the default quality", format!("{:.1} s; {usual_size}", usual.cpu_seconds)),
    ])
}

/// One full build, as it is long. Each round retouches another photo.
pub fn update(bench: &Bench) -> Result<Vec<Row>> {
    let scan = Scan::of(bench)?.copy_to(&bench.clean_folder("scan")?)?;
    let [full] = bench.race_for(1, [("full build", &|_| from_clean(bench, &scan.mesh, &[]))])?;
    let tileset: Value = serde_json::from_slice(&fs::read(site(bench).join("tileset.json"))?)?;
    let root = tileset["root"]["content"]["uri"].as_str().context("the root has no content")?;
    let first = megabytes(&site(bench).join(root))?;
    let mut sizes =
        site_files(bench)?.iter().map(|file| megabytes(file)).collect::<Result<Vec<_>>>()?;
    let index = sizes.pop().unwrap_or_default();

    let retouch = |round: u16| {
        let photo = &scan.photos[(2 * usize::from(round) + 1) * scan.photos.len()
            / (2 * usize::from(bench.args.rounds))];
        fs::write(photo, scan::exposed(photo, 0.8)?)?;
        let run = bake(bench, &scan.mesh, &[])?;
        ensure!(
            number(&serde_json::from_str(&run.stdout)?, "tiles_written")? > 0.0,
            "no tile has changed"
        );
        Ok(run)
    };
    let [retouched] = bench.race([("retouch", &retouch)])?;
    let written = number(&serde_json::from_str(&retouched.stdout)?, "tiles_written")?;
    Ok(vec![
        Row::new(
            format!("`tileset` of {} photos, tiles for the first picture", scan.photos.len()),
            first,
            " MB",
            &format!("the root; tileset.json has {index:.2} MB"),
            Target::Under(1.0),
        ),
        Row::new(
            "Its largest tile",
            sizes.iter().copied().fold(0.0, f64::max),
            " MB",
            &format!("of {} with {:.0} MB in all", sizes.len(), sizes.iter().sum::<f64>()),
            Target::AtMost(3.0),
        ),
        Row::new(
            "One photo is retouched, time against a full build",
            100.0 * retouched.seconds / full.seconds,
            "%",
            &format!(
                "{:.1} s for {written} tiles, against {:.1} s",
                retouched.seconds, full.seconds
            ),
            Target::AtMost(10.0),
        ),
    ])
}

/// One run of each, as they are long.
pub fn large(bench: &Bench) -> Result<Vec<Row>> {
    let (small, large) =
        (fixtures::orthophotos(LARGE_PHOTOS / 10)?, fixtures::orthophotos(LARGE_PHOTOS)?);
    let [small, large] = bench.race_for(
        1,
        [
            ("a tenth", &|_| from_clean(bench, &small, &[])),
            ("all", &|_| from_clean(bench, &large, &[])),
        ],
    )?;
    Ok(vec![
        Row::new(
            "`tileset` of 20 million triangles and 700 megapixels, peak memory",
            large.peak_mib,
            " MiB",
            &format!("{:.0} MiB for a tenth", small.peak_mib),
            Target::Under(3072.0),
        ),
        Row::new(
            "Its time against that of a tenth",
            large.seconds / small.seconds,
            "×",
            &format!(
                "{:.0} s against {:.1} s; in CPU time {:.0} s against {:.1} s",
                large.seconds, small.seconds, large.cpu_seconds, small.cpu_seconds
            ),
            Target::AtMost(12.0),
        ),
    ])
}
