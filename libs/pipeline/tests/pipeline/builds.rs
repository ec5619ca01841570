//! Which jobs run, and why.

use std::fs;

use bakehouse_pipeline::{Status, Stop};
use bakehouse_tool::Baker;

use crate::project::{Project, jobs};
use crate::toys;

const CHAIN: [&str; 2] = [
    "second: { copy: { input: out/b, output: out/c, case: upper } }",
    "first: { copy: { input: a, output: out/b, first-word: true } }",
];

fn reasons(project: &Project) -> Vec<String> {
    project.build().jobs.into_iter().flat_map(|job| job.reasons).collect()
}

#[test]
fn only_a_change_of_content_runs_a_job() {
    let project = Project::new(&CHAIN, &[("a", "one two")]);
    assert_eq!(project.built(), ["second", "first"]);
    assert_eq!(project.read("out/c"), "ONE");
    project.write("a", "one two");
    assert!(project.built().is_empty());

    project.write("a", "one too");
    assert_eq!(project.built(), ["first"], "the same output stops the rebuild there");

    let modified = project.path("a").metadata().unwrap().modified().unwrap();
    project.write("a", "won too");
    fs::File::options()
        .write(true)
        .open(project.path("a"))
        .unwrap()
        .set_modified(modified)
        .unwrap();
    assert_eq!(project.built(), ["second", "first"]);
    assert_eq!(project.read("out/c"), "WON");
}

#[test]
fn the_reasons_name_the_file_or_the_option() {
    let step = |rest: &str| format!("s: {{ copy: {{ output: b, {rest} }} }}");
    let project =
        Project::new(&[&step("input: a")], &[("a", "use ../x"), ("../x", "1"), ("z", "")]);
    assert_eq!(reasons(&project), ["it has not been built before"]);
    project.write("../x", "2");
    assert_eq!(reasons(&project), ["../x changed"]);
    project.write("b", "scribble");
    assert_eq!(reasons(&project), ["the output b was altered"]);
    project.remove("b");
    assert_eq!(reasons(&project), ["the output b is missing"]);
    assert_eq!(project.read("b"), "2");

    project.set_steps(&[&step("input: a, repeat-count: 1, first-word: false")]);
    assert!(reasons(&project).is_empty(), "spelling out a default changes nothing");
    project.set_steps(&[&step("input: a, repeat-count: 2")]);
    assert_eq!(reasons(&project), ["the option `repeat-count` changed from 1 to 2"]);
    project.set_steps(&[&step("input: z, repeat-count: 2")]);
    assert_eq!(reasons(&project), ["the input changed from a to z"]);

    let newer = [Baker::of::<toys::Copy<2>>()];
    let summary = bakehouse_pipeline::build(
        &project.root,
        &newer,
        &project.settings,
        &Stop::default(),
        |_| {},
    );
    assert_eq!(summary.jobs[0].reasons, ["`copy` changed from version 1 to 2"]);
}

#[test]
fn a_moved_project_and_a_renamed_step_stay_fresh() {
    let steps = |name: &str| format!("{name}: {{ copy: {{ input: a, output: b, footer: f }} }}");
    let files = [("a", "use ../x"), ("../x", "1"), ("f", "!"), ("p", "q:1")];
    let mut project =
        Project::new(&[&steps("old"), "p: { split: { input: p, output: d } }"], &files);
    project.built();
    fs::rename(&project.root, project.root.with_file_name("moved")).unwrap();
    project.root.set_file_name("moved");
    project.set_steps(&[&steps("new"), "q: { split: { input: p, output: d } }"]);
    assert!(project.built().is_empty());
    let removed = project.clean_with(|settings| settings.steps = vec!["new".into()]).removed;
    assert_eq!(removed, [project.path("b")]);
}

#[test]
fn a_failure_blocks_only_its_dependents_and_keeps_the_last_good_output() {
    let steps = [CHAIN[0], CHAIN[1], "other: { copy: { input: x, output: out/y } }"];
    let project = Project::new(&steps, &[("a", "one"), ("x", "1")]);
    project.built();
    for (fault, text) in [("fail", "2"), ("fail", "3"), ("panic", "4")] {
        project.write("a", fault);
        project.write("x", text);
        let summary = project.build();
        assert_eq!(jobs(&summary, Status::Failed), ["first"]);
        assert_eq!(jobs(&summary, Status::Blocked), ["second"]);
        assert_eq!([project.read("out/c"), project.read("out/y")], ["ONE", text]);
        assert_eq!((summary.is_success(), &summary.to_json()["failed"]), (false, &1.into()));
    }
    project.write("a", "two");
    assert_eq!(project.built(), ["second", "first"]);
}

#[test]
fn a_dry_run_says_what_would_happen_and_writes_nothing() {
    let project = Project::new(
        &[CHAIN[0], CHAIN[1], "g: { copy: { input: a, output: g } }"],
        &[("a", "one")],
    );
    let dry_run = || {
        let before = project.files(".");
        let summary = project.build_with(|settings| settings.dry_run = true);
        assert_eq!(project.files("."), before);
        summary
    };
    assert_eq!(jobs(&dry_run(), Status::Stale), ["second", "first", "g"]);
    assert!(!project.has(".bakehouse") && !project.has("out"));
    project.built();
    assert_eq!(dry_run().count(Status::Fresh), 3);

    project.set_steps(&CHAIN);
    project.write("a", "two");
    let summary = dry_run();
    assert_eq!(summary.jobs[0].reasons, ["`first` may change out/b"]);
    assert_eq!(summary.removed, [project.path("g")]);
}

#[test]
fn chosen_steps_are_built_with_what_they_need() {
    let steps = [
        "top: { copy: { input: a, output: out/top } }",
        "parts: { copy: { input: 'in/*', output: 'out/{stem}' } }",
    ];
    let project = Project::new(&steps, &[("a", "use out/x"), ("in/x", "1"), ("in/y", "2")]);
    let summary = project.build_with(|settings| settings.steps = vec!["top".into()]);
    assert_eq!(jobs(&summary, Status::Built), ["top", "parts (x)"]);
    assert_eq!(project.built(), ["parts (y)"]);
    project.build_with(|settings| settings.steps = vec!["top".into()]);
    assert!(project.has("out/y"));
}

#[test]
fn a_pattern_without_a_match_is_a_warning() {
    let project = Project::new(&["s: { copy: { input: 'in/*.x', output: '{stem}' } }"], &[]);
    let summary = project.build();
    assert!(summary.is_success());
    assert!(summary.warnings[0].ends_with("3:23: nothing matches `in/*.x`, so `s` has no jobs"));
}

#[test]
fn a_step_never_matches_its_own_outputs_even_without_records() {
    let steps = [
        "up: { copy: { input: '**/*.png', output: '{dir}/{stem}_2x.png' } }",
        "cut: { split: { input: '**/*.txt', output: cut } }",
    ];
    let project = Project::new(&steps, &[("in/a.png", "1"), ("p.txt", "q.txt:r.txt:1")]);
    for _ in 0..2 {
        assert_eq!(project.built(), ["up (in/a.png)", "cut (p.txt)"]);
        assert!(project.built().is_empty());
        project.remove(".bakehouse");
    }
    assert_eq!(
        project.names("."),
        ["cut/q.txt", "in/a.png", "in/a_2x.png", "p.txt", "pipeline.yaml"]
    );
}

#[test]
fn damaged_records_cost_time_only() {
    let project = Project::new(&CHAIN, &[("a", "one")]);
    project.built();
    let log = ".bakehouse/pipeline.yaml.jobs";
    let whole = fs::read(project.path(log)).unwrap();
    for place in (0..whole.len()).step_by(11) {
        let mut flipped = whole.clone();
        flipped[place] ^= 0x40;
        for damaged in [&whole[..place], &flipped] {
            project.write(log, damaged);
            assert!(!project.built().is_empty());
            assert!(project.built().is_empty());
        }
    }
    project.write(log, &whole[..whole.len() - 1]);
    assert_eq!(project.built(), ["second"], "a torn entry loses only itself");

    project.remove(".bakehouse");
    project.write(".bakehouse", "not a folder");
    assert!(project.build().is_success());
    assert_eq!(project.build().warnings.len(), 1);
    // With no record and no place for a copy, no output can be replaced.
    project.write("a", "two");
    assert!(project.error().contains("cannot keep a copy"));
    project.remove("out");
    project.built();
    assert_eq!(project.read("out/c"), "TWO");
}

#[test]
fn the_records_do_not_grow_without_end() {
    let project = Project::new(&[CHAIN[1]], &[]);
    let lengths = (0..80).map(|number| {
        project.write("a", format!("{number:02}"));
        project.built();
        project.path(".bakehouse/pipeline.yaml.jobs").metadata().unwrap().len()
    });
    assert!(!lengths.collect::<Vec<_>>().is_sorted());
    assert!(project.built().is_empty());
}

#[test]
fn a_panic_outside_the_tool_fails_only_its_job() {
    let steps = [CHAIN[1], "s: { fragile: { input: a, output: store } }"];
    let project = Project::new(&steps, &[("a", "x:1"), ("store/x", "mine")]);
    assert_eq!(project.error(), "internal error: a toy is out of order | ");
    assert!(project.has("out") && project.names("store") == ["store/x"]);
}
