//! After any sequence of saves, renames and deletions, the outputs equal those of a clean build.

use std::collections::BTreeMap;
use std::fs;
use std::time::{Duration, Instant};

use crate::project::{PATIENCE, Project, pipeline};
use crate::watching::{POLL, Watch, save};
use bakehouse_assets::random::Random;

const STEPS: [&str; 6] = [
    "album: { album: { input: out/pages, output: out/album } }",
    "title: { copy: { input: title, output: out/pages/title.png } }",
    "pages: { copy: { input: 'out/cut/**/*.p', output: 'out/pages/{dir}/{stem}.png' } }",
    "cut: { split: { input: 'in/**/*.txt', output: 'out/cut/{dir}/{stem}' } }",
    "store: { shelf: { input: 'in/*/*.txt', output: 'out/stores/{dir}/{stem}' } }",
    "loud: { copy: { input: 'in/**/*.txt', output: 'out/loud/{dir}/{name}', case: upper } }",
];
const FOLDERS: [&str; 3] = ["in/x", "in/y", "in/x/deep"];

fn any_file(random: &mut Random) -> String {
    format!("{}/{}.txt", random.pick(&FOLDERS), random.pick(&["a", "b", "c"]))
}

fn any_text(random: &mut Random) -> String {
    format!("{}.p:{} {}.p:1", random.pick(&["k", "l"]), random.below(3), random.pick(&["m", "n"]))
}

fn new_project() -> Project {
    Project::new(&STEPS, &[("title", "use ../shared"), ("../shared", "0"), ("in/x/a.txt", "k.p:0")])
}

/// Makes one random edit. It may find no file to act on.
fn act(project: &Project, random: &mut Random) {
    let (file, text) = (any_file(random), any_text(random));
    match random.below(12) {
        0 | 1 => project.write(&file, text),
        2 | 3 => save(project, &file, &text),
        4 => {
            let _ = fs::remove_file(project.path(&file));
            project.write(&file, text);
        }
        5 => drop(fs::remove_file(project.path(&file))),
        6 => drop(fs::rename(project.path(&file), project.path(&any_file(random)))),
        7 => drop(fs::rename(
            project.path(random.pick(&FOLDERS)),
            project.path(random.pick(&FOLDERS)),
        )),
        8 => drop(fs::remove_dir_all(project.path(random.pick(&FOLDERS)))),
        9 => save(project, "../shared", &text),
        10 => {
            let outputs = project.names("out");
            let visible: Vec<_> = outputs.iter().filter(|name| !name.contains(".baking")).collect();
            if let Some(name) = visible.get(random.index(visible.len().max(1))) {
                let _ = fs::remove_file(project.path(name));
            }
        }
        _ => {
            let mut steps = STEPS.to_vec();
            steps.remove(2 + random.index(4));
            save(project, "pipeline.yaml", &pipeline(&steps));
        }
    }
}

fn clean_build(project: &Project) -> BTreeMap<String, String> {
    let clean = Project::new(&[], &[]);
    for source in ["in", "title", "../shared", "pipeline.yaml"] {
        project.files(source).iter().for_each(|(name, text)| clean.write(name, text));
    }
    clean.built();
    clean.files("out")
}

#[test]
fn every_build_gives_what_a_clean_one_gives() {
    for seed in 0..4 {
        let (project, mut random) = (new_project(), Random(seed));
        for turn in 0..12 {
            (0..3).for_each(|_| act(&project, &mut random));
            project.built();
            assert_eq!(project.files("out"), clean_build(&project), "seed {seed}, turn {turn}");
            assert!(project.built().is_empty(), "seed {seed}, turn {turn}");
        }
    }
}

#[test]
fn a_watcher_converges_to_what_a_clean_build_gives() {
    for seed in 0..4 {
        let (mut project, mut random) = (new_project(), Random(seed));
        project.settings.poll = (seed % 4 == 3).then_some(POLL);
        project.settings.grace = Duration::from_millis(5 * (seed % 3));
        let _watch = Watch::start(&project);
        for turn in 0..4 {
            for _ in 0..15 {
                act(&project, &mut random);
                // Some saves happen during a build, and some between builds.
                std::thread::sleep(Duration::from_millis(random.below(5).pow(2).into()));
            }
            let (expected, deadline) = (clean_build(&project), Instant::now() + PATIENCE);
            while project.files("out") != expected && Instant::now() < deadline {
                std::thread::sleep(POLL);
            }
            let has_converged = Instant::now() < deadline;
            assert!(
                has_converged,
                "seed {seed}, turn {turn}: {:#?} for {expected:#?}",
                project.files("out")
            );
        }
    }
}
