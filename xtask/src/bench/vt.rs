//! The benchmarks of `vt`: a full build, an update, one huge image, and memory.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Duration;
use std::{fs, thread};

use anyhow::{Context, Result, ensure};
use serde_json::Value;

use super::Bench;
use super::libvips::{Libvips, number};
use super::process::{self, Run};
use super::scan::{self, Scan};
use super::table::{Row, Target};
use crate::project;

pub const DEFAULT_TILE: u32 = 128;

/// The store in one of the scratch folders. Its stat cache lies beside it, and goes with it.
pub fn store(bench: &Bench, folder: &str) -> PathBuf {
    bench.scratch.join(folder).join("chapel.vt")
}

pub fn bake(bench: &Bench, folder: &str, input: &Path, tile: u32) -> Result<Run> {
    let mut command = bench.bakehouse();
    command.arg("vt").arg(input).arg("-o").arg(store(bench, folder));
    process::measure(command.args(["--tile", &tile.to_string(), "--json", "--quiet"]))
}

pub fn from_clean(bench: &Bench, folder: &str, input: &Path, tile: u32) -> Result<Run> {
    bench.clean_folder(folder)?;
    bake(bench, folder, input, tile)
}

pub fn info(bench: &Bench, folder: &str) -> Result<Value> {
    let report =
        project::output(bench.bakehouse().arg("info").arg(store(bench, folder)).arg("--json"))?;
    Ok(serde_json::from_str(&report)?)
}

fn speed_up(what: String, ours: &Run, peer: &Run, least: f64) -> Row {
    let detail = format!("{:.3} s against {:.2} s", ours.seconds, peer.seconds);
    Row::new(what, peer.seconds / ours.seconds, "×", &detail, Target::AtLeast(least))
}

pub fn build(bench: &Bench) -> Result<Vec<Row>> {
    let (scan, libvips) = (Scan::of(bench)?, Libvips::install()?);
    let floor_flags = ["--package", "xtask", "--features", "turbojpeg"];
    let floor = bench.machine.has_turbojpeg.then(|| project::build_release("floor", &floor_flags));
    let floor = floor.transpose()?;
    let mut rows = Vec::new();
    for (tile, least) in [(DEFAULT_TILE, 1.9), (256, 1.5)] {
        let [ours, peer] = bench.race([
            ("vt", &|_| from_clean(bench, "vt", &scan.photo_folder, tile)),
            ("libvips", &|_| libvips.build(bench, &scan.photos, tile)),
        ])?;
        let what = format!(
            "Full build of {} photos at {tile} px, speed against libvips",
            scan.photos.len()
        );
        rows.push(speed_up(what, &ours, &peer, least));
        rows.push(tile_quality(bench, &libvips, &scan.photos[0], tile)?);
        let peaks = format!("{:.0} MiB against {:.0} MiB", ours.peak_mib, peer.peak_mib);
        rows.push(Row::note(format!("Peak memory at {tile} px, against libvips"), peaks));
    }
    let [from_mesh] =
        bench.race([("vt of the OBJ", &|_| from_clean(bench, "vt", &scan.mesh, DEFAULT_TILE))])?;
    let figures = format!("{:.2} s, {:.0} MiB", from_mesh.seconds, from_mesh.peak_mib);
    rows.push(Row::note(format!("Full build from the OBJ at {DEFAULT_TILE} px"), figures));
    if let Some(floor) = floor {
        let [floor] = bench
            .race([("floor", &|_| process::measure(Command::new(&floor).args(&scan.photos)))])?;
        let what = "The floor: libjpeg-turbo decodes all, and encodes 4/3";
        rows.push(Row::note(what, format!("{:.2} s", floor.seconds)));
    }
    Ok(rows)
}

/// Compares the full-size tiles of both last builds with the first photo.
fn tile_quality(bench: &Bench, libvips: &Libvips, photo: &Path, tile: u32) -> Result<Row> {
    let info = info(bench, "vt")?;
    let name_of = |source: &Value| source["path"].as_str().map(PathBuf::from);
    let is_photo =
        |source: &&Value| name_of(source).is_some_and(|path| path.file_name() == photo.file_name());
    let source = info["sources"].as_array().and_then(|sources| sources.iter().find(is_photo));
    let source = source.with_context(|| format!("{} is not in the store", photo.display()))?;
    let pixels = |key| number(source, key).map(|number| number as u32);
    // Only tiles that lie wholly inside the photo, where both have the same pixels to encode.
    let inner = |side: u32| (side / tile).saturating_sub(2) * tile;
    let region = [
        pixels("x")? + tile,
        pixels("y")? + tile,
        inner(pixels("width")?),
        inner(pixels("height")?),
    ];
    let region = region.map(|number| number.to_string()).join(",");

    let exported = bench.clean_folder("export")?.join("region.png");
    let mut export = bench.bakehouse();
    export.arg("export").arg(store(bench, "vt")).arg("-o").arg(&exported);
    project::output(export.args(["--level", "0", "--region", &region, "--quiet"]))?;
    let [ours, peer] = libvips.psnr(bench, tile, photo, &exported, tile)?;
    let what = format!("Tile quality at {tile} px, PSNR above that of libvips");
    let detail = format!("{ours:.2} dB against {peer:.2} dB");
    Ok(Row::new(what, ours - peer, " dB", &detail, Target::AtLeast(-0.1)))
}

pub fn update(bench: &Bench) -> Result<Vec<Row>> {
    let libvips = Libvips::install()?;
    let scan = Scan::of(bench)?.copy_to(&bench.clean_folder("scan")?)?;
    // The stat cache does not trust very recent times, so let the files age as an artist's have.
    thread::sleep(Duration::from_secs(3));
    let inputs = [("folder", &scan.photo_folder), ("OBJ", &scan.mesh)];
    for (name, input) in inputs {
        from_clean(bench, name, input, DEFAULT_TILE)?;
    }

    let photo = &scan.photos[scan.photos.len() / 2];
    let retouch = |round: u16| {
        // On top of the last edit and never undoing it, so no round finds its tiles in the store.
        let edited = scan::exposed(photo, if round.is_multiple_of(2) { 1.1 } else { 0.87 })?;
        anyhow::Ok(fs::write(photo, edited)?)
    };
    let [from_folder, from_mesh, peer] = bench.race([
        ("update of the folder", &|round| {
            retouch(round)?;
            bake(bench, "folder", &scan.photo_folder, DEFAULT_TILE)
        }),
        ("update of the OBJ", &|_| bake(bench, "OBJ", &scan.mesh, DEFAULT_TILE)),
        ("libvips", &|_| libvips.build(bench, &scan.photos, DEFAULT_TILE)),
    ])?;

    let mut rows = Vec::new();
    for ((name, input), run) in inputs.into_iter().zip([from_folder, from_mesh]) {
        let report = serde_json::from_str(&run.stdout)?;
        let (written, total) = (number(&report, "tiles_written")?, number(&report, "tiles_total")?);
        ensure!(written > 0.0, "the update from the {name} did not notice the edit");
        let what =
            format!("Update from the {name} ({written} of {total} tiles), speed against libvips");
        rows.push(speed_up(what, &run, &peer, 60.0));

        from_clean(bench, "clean", input, DEFAULT_TILE)?;
        let (updated, clean) = (info(bench, name)?, info(bench, "clean")?);
        let is_same = clean["digest"].is_string() && updated["digest"] == clean["digest"];
        rows.push(Row::check(
            format!("Update from the {name} has the digest of a clean build"),
            is_same,
        ));
    }
    Ok(rows)
}

/// An orthophoto's size, in the forms that they mostly come in.
pub fn large(bench: &Bench) -> Result<Vec<Row>> {
    const SIZE: [u32; 2] = [40_000, 30_000];
    const TILED: &str = "tile,tile-width=256,tile-height=256,bigtiff";
    let forms = [
        ("JPEG", "large.jpg", "Q=85".to_owned()),
        ("TIFF of JPEG tiles", "jpeg.tif", format!("{TILED},compression=jpeg,Q=85")),
        ("TIFF of raw tiles", "raw.tif", TILED.to_owned()),
        ("TIFF of LZW tiles", "lzw.tif", format!("{TILED},compression=lzw")),
        ("TIFF of Deflate tiles", "deflate.tif", format!("{TILED},compression=deflate")),
    ];
    let (scan, libvips, mut rows) = (Scan::of(bench)?, Libvips::install()?, Vec::new());
    for (form, name, options) in forms {
        let file = [bench.clean_folder("source")?.join(name)];
        libvips.mosaic(&scan.photos, SIZE, &file[0], &options)?;
        for tile in [DEFAULT_TILE, 256] {
            let [ours, peer] = bench.race([
                ("vt", &|_| from_clean(bench, "vt", &file[0], tile)),
                ("libvips", &|_| libvips.build(bench, &file, tile)),
            ])?;
            let what = format!("{form} of {}×{} at {tile} px", SIZE[0], SIZE[1]);
            rows.push(speed_up(format!("{what}, speed against libvips"), &ours, &peer, 1.5));
            let (what, detail) =
                (what + ", peak memory", format!("libvips {:.0} MiB", peer.peak_mib));
            rows.push(Row::new(what, ours.peak_mib, " MiB", &detail, Target::Under(600.0)));
        }
    }
    Ok(rows)
}

/// One run of each: memory varies little, and the larger build is long.
pub fn memory(bench: &Bench) -> Result<Vec<Row>> {
    const TIMES: usize = 10;
    let scan = Scan::of(bench)?;
    let many = bench.clean_folder("many")?;
    scan.multiply_into(&many, TIMES)?;
    let count = scan.photos.len();
    let builds = [
        (format!("{count} photos"), &scan.photo_folder, 400.0),
        (format!("{count} photos and the OBJ"), &scan.mesh, 400.0),
        (format!("{} photos", count * TIMES), &many, 500.0),
    ];
    let measure = |(what, input, limit): (String, &PathBuf, f64)| {
        let run = from_clean(bench, "vt", input, DEFAULT_TILE)?;
        let files = fs::read_dir(store(bench, "vt"))?;
        let bytes = files.map(|file| Ok(file?.metadata()?.len())).sum::<Result<u64>>()?;
        let detail = format!("{:.1} s, {} MiB stored", run.seconds, bytes >> 20);
        Ok(Row::new(
            format!("Peak memory with {what}"),
            run.peak_mib,
            " MiB",
            &detail,
            Target::Under(limit),
        ))
    };
    builds.into_iter().map(measure).collect()
}
