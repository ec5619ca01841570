//! `watch` with the real tools.

use std::fs::{self, File};
use std::io::{BufRead, BufReader};
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{self, Receiver};
use std::time::{Duration, Instant};

use bakehouse_assets::file_system;
use serde_json::Value;

use crate::build::{PIPELINE, counts, photo, scan};
use crate::project::Project;

const PATIENCE: Duration = Duration::from_secs(60);

pub struct Watch {
    child: Child,
    lines: Receiver<String>,
}

impl Watch {
    fn start(project: &Project, line: &str) -> Self {
        Self::of(project, project.command(line))
    }

    /// Its messages go to the file `messages`.
    pub fn of(project: &Project, mut command: Command) -> Self {
        let messages = File::create(project.path("messages")).unwrap();
        let mut child =
            command.arg("--json").stdout(Stdio::piped()).stderr(messages).spawn().unwrap();
        let stdout = BufReader::new(child.stdout.take().unwrap());
        let (sender, lines) = mpsc::channel();
        std::thread::spawn(move || {
            stdout.lines().map_while(Result::ok).try_for_each(|line| sender.send(line))
        });
        Self { child, lines }
    }

    pub fn next_build(&self) -> Value {
        self.lines.recv_timeout(PATIENCE).unwrap().parse().unwrap()
    }
}

impl Drop for Watch {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

/// Saves by rename, so that no build can see half of it however slow this thread is.
pub fn save(project: &Project, name: &str, content: impl AsRef<[u8]>) {
    project.write("saving.tmp", content);
    // A job may be reading the old file, which a plain rename cannot replace under Wine.
    file_system::rename(&project.path("saving.tmp"), &project.path(name)).unwrap();
}

#[test]
fn each_save_that_changes_something_gives_one_line() {
    for line in ["watch", "watch --poll=20"] {
        let project = scan();
        let watch = Watch::start(&project, line);
        assert_eq!(counts(&watch.next_build()), [2, 0, 0, 0]);
        save(&project, "scan/right.png", photo(2));
        assert_eq!(counts(&project.json("build")), [0, 2, 0, 0]);
        save(&project, "scan/left.png", photo(3));
        assert_eq!(counts(&watch.next_build()), [1, 1, 0, 0]);

        let half = photo(4);
        save(&project, "scan/left.png", &half[..half.len() / 2]);
        assert_eq!(counts(&watch.next_build()), [0, 1, 0, 1]);
        project.json("verify baked/wall.vt");
        save(&project, "pipeline.yaml", PIPELINE.replace("masks }", "masks, invert: true }"));
        assert_eq!(counts(&watch.next_build()), [1, 0, 0, 1]);
        save(&project, "scan/left.png", photo(4));
        assert_eq!(counts(&watch.next_build()), [1, 1, 0, 0]);

        let messages = fs::read_to_string(project.path("messages")).unwrap();
        assert_eq!(messages.matches("error:").count(), 1, "{messages}");
    }
}

#[cfg(unix)]
#[test]
fn ctrl_c_ends_it_and_leaves_everything_whole() {
    let project = scan();
    let mut watch = Watch::start(&project, "watch");
    watch.next_build();
    save(&project, "scan/left.png", photo(3));
    let interrupt = format!("kill -INT {}", watch.child.id());
    assert!(std::process::Command::new("sh").args(["-c", &interrupt]).status().unwrap().success());
    assert!(watch.child.wait().unwrap().success());
    project.json("verify baked/wall.vt");
    assert!(!project.path("baked/wall.vt/.baking").exists());
}

/// Each store by name, with the digest of its content.
fn stores(project: &Project) -> Vec<(String, Option<Value>)> {
    let entries = fs::read_dir(project.path("baked")).into_iter().flatten().flatten();
    let mut names: Vec<_> = entries.map(|entry| entry.file_name().into_string().unwrap()).collect();
    names.sort();
    let digest = |name: &str| {
        let output = project.command(&format!("info baked/{name} --json")).output().unwrap();
        serde_json::from_slice::<Value>(&output.stdout).ok()?.get("digest").cloned()
    };
    names.into_iter().map(|name| (name.clone(), digest(&name))).collect()
}

#[test]
fn random_saves_converge_to_a_clean_build() {
    // A store's layout is sticky, and `repack` gives the one that a clean build has.
    let pipeline =
        "steps: { s: { vt: { input: 'sets/*/', output: 'baked/{name}.vt', repack: true } } }";
    let (project, clean) = (Project::new(), Project::new());
    [&project, &clean].iter().for_each(|project| project.write("pipeline.yaml", pipeline));
    let _watch = Watch::start(&project, "watch");
    let mut state = 7u32;
    let mut below = |limit: u32| {
        state = state.wrapping_mul(1_664_525).wrapping_add(1_013_904_223);
        (state >> 16) % limit
    };
    for turn in 0..30 {
        let [set, other_set] = [below(3), below(3)].map(|set| format!("sets/{set}"));
        let [file, other] = [&set, &other_set].map(|set| format!("{set}/{}.png", below(3)));
        project.write(&format!("{set}/base.png"), photo(0));
        match below(7) {
            0 | 1 => project.write(&file, photo(turn)),
            2 | 3 => save(&project, &file, photo(turn)),
            4 => drop(fs::rename(project.path(&file), project.path(&other))),
            5 => drop(fs::remove_file(project.path(&file))),
            _ => drop(fs::rename(project.path(&set), project.path("sets/moved"))),
        }
        // Some saves fall into a build, and some between two.
        std::thread::sleep(Duration::from_millis(below(40).into()));
    }
    for set in fs::read_dir(project.path("sets")).unwrap().flatten() {
        for file in fs::read_dir(set.path()).unwrap().flatten() {
            let name = format!("sets/{}/{}", set.file_name().display(), file.file_name().display());
            clean.write(&name, fs::read(file.path()).unwrap());
        }
    }
    clean.json("build");
    let (expected, deadline) = (stores(&clean), Instant::now() + PATIENCE);
    assert!(expected.len() > 1 && expected.iter().all(|(_, digest)| digest.is_some()));
    while stores(&project) != expected {
        assert!(Instant::now() < deadline, "{:?} is not {expected:?}", stores(&project));
        std::thread::sleep(Duration::from_millis(50));
    }
}
