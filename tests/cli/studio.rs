//! A small project that uses every kind of output and of dependency, for the cache and the farm.

use std::collections::BTreeMap;
use std::io::{Read, Write};
use std::net::TcpStream;
use std::process::Command;

use bakehouse_assets::paths;
use serde_json::Value;

use crate::project::Project;

/// The mesh names `baked/big.png` in its MTL file alone.
const PIPELINE: &str = "steps:
  wall: { vt: { input: scan/wall.obj, output: baked/wall.vt, tile: 64, level-seams: true } }
  masks: { mask: { input: scan/wall.obj, output: baked/masks, seams: true } }
  shade: { ao: { input: scan/wall.obj, output: baked/ao.1001.png, size: 32, rays: 8 } }
  big: { upsample: { input: scan/small.png, output: baked/big.png, method: lanczos, compare: baked/both.png } }
  dots: { points: { input: scan/wall.obj, output: baked/dots.ply, count: 200 } }
  disk: { points: { shape: disk, output: baked/disk.json, count: 8 } }
  tables: { light: { input: 'lamps/*.ies', output: 'baked/lamps/{stem}.ldt' } }
  lamps: { light: { input: 'baked/lamps/*.ldt', output: 'baked/lamps/{stem}.exr', size: 32 } }
";
pub const JOBS: u64 = 18;

/// Noise, which differs for each `seed` and does not compress.
pub fn noise_png(side: u32, mut seed: u32) -> Vec<u8> {
    let pixel = |_, _| {
        seed = seed.wrapping_mul(1_664_525).wrapping_add(1_013_904_223);
        image::Rgb([8, 16, 24].map(|shift| (seed >> shift) as u8))
    };
    let mut png = std::io::Cursor::new(Vec::new());
    image::RgbImage::from_fn(side, side, pixel)
        .write_to(&mut png, image::ImageFormat::Png)
        .unwrap();
    png.into_inner()
}

pub fn checkout() -> Project {
    let project = Project::new();
    let vertices = "v 0 0 0\nv 1 0 0\nv 0 1 0\nv 1 1 1\nvt 0 0\nvt 1 0\nvt 0 1\nvt 1 1\n";
    let faces = "usemtl left\nf 1/1 2/2 3/3\nusemtl right\nf 2/2 4/4 3/3\n";
    project.write("scan/wall.obj", format!("mtllib wall.mtl\n{vertices}{faces}"));
    project.write(
        "scan/wall.mtl",
        "newmtl left\nmap_Kd left.png\nnewmtl right\nmap_Kd ../baked/big.png\n",
    );
    project.write("scan/left.png", noise_png(80, 1));
    project.write("scan/small.png", noise_png(40, 2));
    for lamp in 1..=6 {
        let ies = format!(
            "IESNA:LM-63-2002\nTILT=NONE\n1 -1 1 3 1 1 2 0 0 0\n1 1 10\n0 45 90\n0\n{lamp}00 70 0\n"
        );
        project.write(&format!("lamps/{lamp}.ies"), ies);
    }
    project.write("pipeline.yaml", PIPELINE);
    project
}

/// The hash of every file at or below `folder`, hidden ones too.
pub fn hashes(project: &Project, folder: &str) -> BTreeMap<String, String> {
    let entries = walkdir::WalkDir::new(project.path(folder)).into_iter().map(Result::unwrap);
    let hash = |entry: walkdir::DirEntry| {
        let digest = bakehouse_tool::Digest::of(&std::fs::read(entry.path()).unwrap());
        (paths::portable(entry.path(), &project.path("")), digest.to_string())
    };
    entries.filter(|entry| entry.file_type().is_file()).map(hash).collect()
}

/// What a build on this machine, with no cache, makes of [`checkout`] after `edit`.
pub fn reference(edit: impl FnOnce(&Project)) -> BTreeMap<String, String> {
    let project = checkout();
    edit(&project);
    project.json("build");
    hashes(&project, "baked")
}

/// Makes a bucket on the test server, and returns the server's URL.
pub fn new_bucket(name: &str) -> String {
    let url = std::env::var("BAKEHOUSE_TEST_S3").expect("`cargo xtask test` starts the server");
    let host = url.trim_start_matches("http://").trim_end_matches('/');
    let mut server = TcpStream::connect(host).unwrap();
    write!(
        server,
        "PUT /{name} HTTP/1.1\r\nHost: {host}\r\nContent-Length: 0\r\nConnection: close\r\n\r\n"
    )
    .unwrap();
    let mut answer = String::new();
    server.read_to_string(&mut answer).unwrap();
    assert!(answer.starts_with("HTTP/1.1 200"), "{answer}");
    url
}

/// `line` with JSON, for the S3 server at `endpoint` and nothing else.
pub fn with_s3(project: &Project, line: &str, endpoint: &str) -> Command {
    let mut command = project.command(&format!("{line} --json"));
    command.env_clear().envs(std::env::vars_os().filter(|(key, _)| {
        let key = key.to_string_lossy().to_uppercase();
        !key.starts_with("AWS_") && !key.ends_with("_PROXY")
    }));
    command.env("AWS_ENDPOINT_URL", endpoint).env("AWS_METADATA_ENDPOINT", endpoint);
    command.env("AWS_ACCESS_KEY_ID", "test").env("AWS_SECRET_ACCESS_KEY", "test");
    command
}

/// The JSON of a command that must succeed.
#[track_caller]
pub fn summary(command: &mut Command) -> Value {
    let output = command.output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    serde_json::from_slice(&output.stdout).unwrap()
}

/// `built` and `cached`.
pub fn counts(summary: &Value) -> [u64; 2] {
    ["built", "cached"].map(|key| summary[key].as_u64().unwrap())
}
