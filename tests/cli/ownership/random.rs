//! Random builds, exports and cleanings, among files that somebody edits and drops in.

use std::collections::BTreeMap;
use std::fs;

use super::contents;
use crate::build::{photo, scan};
use crate::project::Project;
use crate::studio::hashes;
use crate::vt::Random;

const EXPORTS: [&str; 6] = ["a.png", "a.dzi", "a.ktx2", "a.glb", "a.obj", "tiles"];
/// Names that an export or a store has, or could be taken to have.
const LURES: [&str; 12] = [
    "tiles/color/0/0_0.jpg",
    "tiles/color/1/0_0.png",
    "tiles/color/2048/001_01.png",
    "tiles/tiles.glb",
    "a_files/7/0_0.png",
    "a_files/2024/20240101_120000.jpg",
    "a-page0-color.png",
    "a-page7-color.jpg",
    "a.html",
    "wall.vt/index",
    "wall.vt/tiles-7.pack",
    "masks/left.png",
];

fn pipeline(random: &mut Random) -> String {
    let (codec, level) = (["jpeg", "png"][random.below(2) as usize], random.below(2));
    let mut text = format!(
        "steps:
  masks: {{ mask: {{ input: scan/wall.obj, output: baked/masks }} }}
  wall: {{ vt: {{ input: scan/wall.obj, output: baked/wall.vt, tile: 64, codec: {codec} }} }}
"
    );
    let left_out = random.below(8) as usize;
    for (index, name) in EXPORTS.iter().enumerate().filter(|(index, _)| *index != left_out) {
        text += &format!(
            "  e{index}: {{ export: {{ input: baked/wall.vt, output: baked/{name}, level: {level} }} }}\n"
        );
    }
    text
}

fn command(random: &mut Random) -> String {
    let export = EXPORTS[random.below(6) as usize];
    match random.below(8) {
        0..3 => "build".to_owned(),
        3 => "build --cache cache".to_owned(),
        4 => "clean".to_owned(),
        5 => "vt scan/wall.obj -o baked/wall.vt --tile 64".to_owned(),
        _ => format!("export baked/wall.vt -o baked/{export} --level {}", random.below(2)),
    }
}

/// The outputs of a build of the project's sources in an empty folder.
fn clean_build(project: &Project) -> BTreeMap<String, String> {
    let clean = scan();
    for name in ["pipeline.yaml", "scan/left.png"] {
        clean.write(name, fs::read(project.path(name)).unwrap());
    }
    clean.json("build");
    hashes(&clean, "baked")
}

#[test]
fn nobody_s_work_is_lost_and_the_outputs_are_those_of_a_clean_build() {
    for seed in 0..3 {
        let (project, mut random) = (scan(), Random(seed));
        project.write("pipeline.yaml", pipeline(&mut random));
        project.json("build");
        let (mut works, mut placed) = (Vec::new(), BTreeMap::new());
        for turn in 0..25 {
            let baked = hashes(&project, "").into_keys();
            let baked =
                Vec::from_iter(baked.filter(|it| it.starts_with("baked/") && !it.contains("/.")));
            let name = match random.below(5) {
                0 => Some(format!("baked/{}", LURES[random.below(12) as usize])),
                1 | 2 => baked.get(random.below(baked.len().max(1) as u32) as usize).cloned(),
                3 => {
                    project.write("pipeline.yaml", pipeline(&mut random));
                    None
                }
                _ => {
                    project.write("scan/left.png", photo(turn));
                    None
                }
            };
            // An edit at the end keeps whatever mark the file has at its start.
            if let Some(name) = name {
                let old = fs::read(project.path(&name)).unwrap_or_default();
                let new = [&old[..], format!("work {turn}").as_bytes()].concat();
                works.retain(|work| *work != old);
                project.write(&name, &new);
                works.push(new.clone());
                placed.insert(name, new);
            }
            let line = command(&mut random);
            let code = project.command(&line).output().unwrap().status.code();
            assert!(matches!(code, Some(0 | 1)), "seed {seed}, turn {turn}: {line}");
            let all = contents(&project.path(""), |_| true);
            assert!(works.iter().all(|it| all.contains(it)), "seed {seed}, turn {turn}: {line}");
        }

        // What is still in place may be in the way of an export, as it should.
        for (name, work) in placed {
            if fs::read(project.path(&name)).is_ok_and(|now| now == work) {
                fs::remove_file(project.path(&name)).unwrap();
            }
        }
        project.json("build --cache cache");
        let (found, expected) = (hashes(&project, "baked"), clean_build(&project));
        for (name, hash) in expected.iter().filter(|(name, _)| !name.contains(".vt/")) {
            assert_eq!(found.get(name), Some(hash), "seed {seed}: {name}");
        }
        project.json("verify baked/wall.vt");
    }
}
