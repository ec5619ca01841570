//! Kills, full disks, busy files and refused locks, which strace injects into the real binary.

use std::fs;

use serde_json::Value;

use super::copies;
use crate::build::{counts, photo, scan};
use crate::project::Project;
use crate::studio::hashes;

const RENAMES: &str = "?rename,?renameat,?renameat2";

/// strace counts each thread's calls, so each step is built by itself.
#[test]
fn clean_leaves_nothing_wherever_a_build_was_killed() {
    for (step, is_update) in [("wall", false), ("wall", true), ("masks", false), ("masks", true)] {
        let mut kills = 0;
        for calls in [RENAMES, "?unlink,?unlinkat", "?rmdir", "?mkdir,?mkdirat"] {
            for nth in 1.. {
                let project = scan();
                if is_update {
                    project.json(&format!("build {step}"));
                    let mesh = fs::read_to_string(project.path("scan/wall.obj")).unwrap();
                    project.write("scan/wall.obj", mesh.replace("vt 1 0", "vt 0.5 0"));
                    project.write("scan/left.png", photo(3));
                }
                let injection = format!("--inject={calls}:signal=KILL:when={nth}");
                if project.traced(&[&injection], &format!("build {step}")).status.success() {
                    break;
                }
                kills += 1;
                let warnings = &project.json("clean")["warnings"];
                assert!(
                    !project.path("baked").exists(),
                    "{step} {injection}: {warnings} {:?}",
                    hashes(&project, "baked")
                );
            }
        }
        assert!(kills >= 4, "{step}: {kills}");
    }
}

#[test]
fn what_a_killed_build_published_needs_no_copy() {
    let project = scan();
    assert!(!project.traced(&["--inject=?rmdir:signal=KILL"], "build masks").status.success());
    assert!(project.path("baked/masks/left.png").exists());
    project
        .write("pipeline.yaml", crate::build::PIPELINE.replace("masks }", "masks, invert: true }"));
    assert_eq!(counts(&project.json("build masks")), [1, 0, 0, 0]);
    assert!(copies(&project).is_empty());
}

#[test]
fn an_edited_file_stays_when_its_copy_finds_the_disk_full() {
    let project = scan();
    project.json("build");
    project.write("baked/masks/left.png", "mine");
    let run = project.traced(&["--inject=fsync:error=ENOSPC"], "build");
    let messages = String::from_utf8_lossy(&run.stderr);
    assert!(run.status.code() == Some(1) && messages.contains("No space left"), "{messages}");
    assert_eq!(fs::read(project.path("baked/masks/left.png")).unwrap(), b"mine");
    assert!(copies(&project).is_empty());
}

#[test]
fn a_rename_is_tried_again_while_the_file_is_busy() {
    let (project, reference) = (scan(), scan());
    reference.json("build");
    let run = project.traced(&[&format!("--inject={RENAMES}:error=EBUSY:when=1+2")], "build");
    assert!(run.status.success(), "{}", String::from_utf8_lossy(&run.stderr));
    assert_eq!(hashes(&project, "baked"), hashes(&reference, "baked"));
}

#[test]
fn where_locks_are_refused_there_is_one_warning_and_all_else_works() {
    for error in ["ENOSYS", "ENOLCK"] {
        let project = scan();
        let run = |line: &str| {
            let run = project
                .traced(&[&format!("--inject=flock:error={error}")], &format!("{line} --json"));
            let messages = String::from_utf8_lossy(&run.stderr);
            assert!(
                run.status.success() && messages.matches("warning:").count() == 1,
                "{messages}"
            );
            assert!(messages.contains("refuses locks"), "{messages}");
            serde_json::from_slice::<Value>(&run.stdout).unwrap()
        };
        assert_eq!(counts(&run("build")), [2, 0, 0, 0]);
        assert_eq!(counts(&run("build")), [0, 2, 0, 0]);
        run("clean");
        assert!(!project.path("baked").exists());
        run("vt scan/wall.obj -o alone.vt");
    }
}

#[test]
fn a_copy_of_a_project_that_was_made_with_hard_links_stays_fresh() {
    let (project, copy) = (scan(), Project::new());
    project.json("build");
    let mut cp = std::process::Command::new("cp");
    assert!(cp.arg("-al").arg(project.path(".")).arg(copy.path("")).status().unwrap().success());
    fs::remove_file(project.path("scan/left.png")).unwrap();
    project.write("scan/left.png", photo(3));
    assert_eq!(counts(&project.json("build")), [1, 1, 0, 0]);
    assert_eq!(counts(&copy.json("build")), [0, 2, 0, 0]);
}
