//! Which outputs are removed, and which never are.

use std::fs::File;
use std::time::Duration;

use bakehouse_pipeline::{Event, Stop};

use crate::project::{PATIENCE, Project, pipeline};
use crate::toys::TOYS;

const KINDS: [&str; 3] = [
    "each: { copy: { input: 'in/**/*', output: 'out/each/{dir}/{name}' } }",
    "cut: { split: { input: parts, output: out/cut } }",
    "store: { shelf: { input: parts, output: out/store } }",
];

fn built_project() -> Project {
    let project = Project::new(&KINDS, &[("in/a", "1"), ("in/deep/b", "2"), ("parts", "x:1 y:2")]);
    project.built();
    project
}

#[test]
fn outputs_are_removed_with_their_source_their_step_or_their_part() {
    let project = built_project();
    project.remove("in/deep/b");
    project.write("parts", "x:1 z:3");
    project.built();
    let expected = ["out/cut/x", "out/cut/z", "out/each/a", "out/store/x", "out/store/z"];
    assert_eq!(project.names("out"), expected);
    assert!(!project.has("out/each/deep"));
    project.set_steps(&[]);
    assert_eq!(project.build().removed.len(), 5);
    assert!(!project.has("out"));
}

#[test]
fn work_folders_of_killed_jobs_are_removed_but_not_those_of_running_ones() {
    let project = built_project();
    for stage in ["out/each/.a.baking", "out/cut/.baking", "out/store/.baking"] {
        project.write(&format!("{stage}/lock"), "");
        project.write(&format!("{stage}/half"), "1");
    }
    let running = File::open(project.path("out/cut/.baking/lock")).unwrap();
    running.lock().unwrap();
    project.clean_with(|_| {});
    assert!(!project.has("out/each") && !project.has("out/store"));
    assert!(project.has("out/cut/.baking/half") && !project.has("out/cut/x"));
}

#[test]
fn edited_and_foreign_files_stay() {
    for by_cleaning in [false, true] {
        let project = built_project();
        for name in ["out/each/a", "out/cut/notes", "out/store/x"] {
            project.write(name, "mine");
        }
        project.set_steps(&[]);
        let summary = if by_cleaning { project.clean_with(|_| {}) } else { project.build() };
        assert_eq!(
            project.names("out"),
            ["out/cut/notes", "out/each/a", "out/store/x", "out/store/y"]
        );
        assert_eq!(summary.warnings.len(), 2);
        assert!(summary.warnings[0].starts_with("out/each/a was edited"));
        assert!(project.build().warnings.is_empty(), "it is said once");
    }
}

#[test]
fn a_deleted_input_fails_its_job_and_takes_its_outputs_along() {
    let steps = [KINDS[1], "next: { copy: { input: out/cut/x, output: out/next } }"];
    let project = Project::new(&steps, &[("parts", "x:1")]);
    project.built();
    project.remove("parts");
    for _ in 0..2 {
        assert!(project.error().starts_with("pipeline.yaml:3:26: the input parts does not exist"));
        assert!(!project.has("out"));
    }
}

#[test]
fn a_mistyped_input_and_a_missing_dependency_keep_the_outputs() {
    let project =
        Project::new(&[KINDS[1]], &[("parts", "use more"), ("more", "x:1"), ("other", "y:1")]);
    project.built();
    project.remove("more");
    assert!(project.error().contains("more is missing"));
    project.set_steps(&[&KINDS[1].replace("parts", "prats")]);
    assert!(project.error().ends_with("did you mean parts?"));
    assert_eq!(project.names("out"), ["out/cut/x"]);

    project.set_steps(&[&KINDS[1].replace("parts", "other")]);
    project.built();
    assert_eq!(project.names("out"), ["out/cut/y"]);
}

#[test]
fn a_source_that_comes_back_in_time_keeps_its_outputs() {
    let mut project = built_project();
    project.settings.grace = PATIENCE;
    project.remove("parts");
    project.remove("in/a");
    let summary = std::thread::scope(|scope| {
        let build = scope.spawn(|| project.build());
        // The test passes without this sleep. It makes the build likely to find the files missing.
        std::thread::sleep(Duration::from_millis(50));
        for (name, text) in [("in/a", "1"), ("parts", "x:1 y:2")] {
            project.write("new", text);
            project.rename("new", name);
        }
        build.join().unwrap()
    });
    assert!(summary.is_success() && summary.removed.is_empty(), "{summary:#?}");
}

#[test]
fn clean_removes_the_chosen_steps_or_all() {
    let project = built_project();
    let before = project.files(".");
    assert_eq!(project.clean_with(|settings| settings.dry_run = true).removed.len(), 6);
    assert!(project.clean_with(|settings| settings.steps = vec!["cat".into()]).error.is_some());
    assert_eq!(project.files("."), before);

    project.clean_with(|settings| settings.steps = vec!["cut".into()]);
    assert_eq!(project.built(), ["cut"]);
    project.write("pipeline.yaml", "broken: [");
    assert_eq!(project.clean_with(|_| {}).removed.len(), 6);
    assert!(!project.has("out") && project.has("in/deep/b"));
}

#[test]
fn pipelines_in_one_folder_leave_each_others_outputs() {
    let project = built_project();
    project.write(
        "other.yaml",
        pipeline(&[KINDS[1], "own: { copy: { input: parts, output: out/own } }"]),
    );
    let sink = |event| assert!(!matches!(event, Event::Removed(_)));
    let file = project.path("other.yaml");
    assert!(
        bakehouse_pipeline::build(&file, TOYS, &project.settings, &Stop::default(), sink)
            .is_success()
    );
    project.set_steps(&[]);
    project.built();
    assert_eq!(project.names("out"), ["out/cut/x", "out/cut/y", "out/own"]);
}

#[test]
fn a_mistyped_pattern_keeps_the_outputs_of_sources_that_are_there() {
    let project = Project::new(&[KINDS[0]], &[("in/a", "1"), ("in/b", "2")]);
    project.built();
    project.set_steps(&[&KINDS[0].replace("in/**", "ni/**")]);
    project.remove("in/b");
    assert_eq!(project.build().warnings.len(), 1);
    assert_eq!(project.names("out"), ["out/each/a"]);
}
