//! The order that paths imply, and graphs that have no valid order.

use bakehouse_pipeline::Status;

use crate::project::{Project, jobs};

/// The steps in both orders, on one thread and on several.
fn arrangements(steps: &[&str], files: &[(&str, &str)]) -> Vec<Project> {
    let reversed: Vec<_> = steps.iter().rev().copied().collect();
    let arrange = |(steps, threads): (&[&str], usize)| {
        let mut project = Project::new(steps, files);
        project.settings.threads = threads;
        project
    };
    [(steps, 1), (steps, 4), (&reversed, 1), (&reversed, 4)].map(arrange).into()
}

#[test]
fn a_discovered_input_is_made_first_also_on_the_first_build() {
    let steps = [
        "mesh: { copy: { input: scan/mesh, output: out/mesh } }",
        "tex: { copy: { input: raw, output: out/tex } }",
        "cut: { split: { input: parts, output: out/cut } }",
        "store: { shelf: { input: parts, output: out/store } }",
    ];
    let mesh = "use ../out/TEX\nuse ../out/cut/p\nuse ../out/store/p";
    for project in arrangements(&steps, &[("scan/mesh", mesh), ("raw", "1"), ("parts", "p:2")]) {
        assert_eq!(project.built().len(), 4);
        assert_eq!(project.read("out/mesh"), "122");
        assert!(project.built().is_empty());
        project.write("raw", "3");
        project.write("parts", "p:4");
        project.built();
        assert_eq!(project.read("out/mesh"), "344");
    }
}

#[test]
fn a_folder_is_listed_after_the_jobs_that_write_into_it_and_without_orphans() {
    let steps = [
        "all: { album: { input: out/pages, output: out/album } }",
        "each: { copy: { input: 'in/*.txt', output: 'out/pages/{stem}.png' } }",
        "cut: { split: { input: parts, output: out/pages/more } }",
    ];
    for project in
        arrangements(&steps, &[("in/a.txt", "1"), ("in/b.txt", "2"), ("parts", "c.png:3")])
    {
        project.built();
        assert_eq!(project.read("out/album"), "a.png=1;b.png=2;more/c.png=3;");
        project.rename("in/a.txt", "in/z.txt");
        project.write("parts", "d.png:4");
        project.built();
        assert_eq!(project.read("out/album"), "b.png=2;more/d.png=4;z.png=1;");
    }
}

#[test]
fn patterns_match_outputs_that_do_not_exist_yet() {
    let steps = [
        "last: { copy: { input: mesh, output: out/last } }",
        "third: { copy: { input: 'out/2/*', output: 'out/3/{name}', repeat-count: 2 } }",
        "second: { copy: { input: 'out/1/*.t', output: 'out/2/{stem}', case: upper } }",
        "first: { split: { input: parts, output: out/1 } }",
    ];
    for project in arrangements(&steps, &[("parts", "a.t:x b.t:y"), ("mesh", "use out/3/b")]) {
        assert_eq!(project.built().len(), 6);
        assert_eq!(project.read("out/last"), "YY");
        project.write("parts", "b.t:y c.t:z");
        assert_eq!(project.built().len(), 3);
        assert_eq!(project.names("out/3"), ["out/3/b", "out/3/c"]);
        assert!(project.built().is_empty());
    }
}

#[test]
fn folder_jobs_that_write_beside_their_sources_do_not_deadlock() {
    let steps = ["a: { split: { input: a, output: . } }", "b: { split: { input: b, output: . } }"];
    for project in arrangements(&steps, &[("a", "use made"), ("b", "made:final:1")]) {
        project.built();
        assert_eq!(project.read("final"), "1");
    }
}

#[test]
fn a_cycle_names_its_jobs_and_files_and_spares_the_rest() {
    let steps = [
        "one: { copy: { input: a, output: b } }",
        "two: { copy: { input: b, output: c } }",
        "free: { copy: { input: x, output: y } }",
    ];
    let project = Project::new(&steps, &[("a", "use c"), ("x", "")]);
    let cycle = "a cycle: `one` reads c, which `two` writes; `two` reads b, which `one` writes";
    assert!(project.error().contains(cycle));
    assert!(project.has("y"));

    project.set_steps(&["one: { copy: { input: c, output: b } }", steps[1]]);
    project.write("c", "a source");
    assert!(project.error().contains(cycle));
    assert_eq!(project.read("c"), "a source");
}

#[test]
fn patterns_that_feed_each_other_without_end_are_a_cycle() {
    let steps = [
        "one: { copy: { input: 'a/*', output: 'b/{name}1' } }",
        "two: { copy: { input: 'b/*', output: 'a/{name}2' } }",
    ];
    let error = Project::new(&steps, &[("a/x", "")]).error();
    let cycle = "`one` makes b/x1 from a/x, `two` makes a/x12 from b/x1, and `one` matches a/x12";
    assert!(error.contains(cycle), "{error}");
}

#[test]
fn old_dependencies_cause_no_cycle_and_block_no_job() {
    let steps = ["a: { copy: { input: a, output: a2 } }", "b: { copy: { input: b, output: b2 } }"];
    for project in arrangements(&steps, &[("a", "use b2"), ("b", "1")]) {
        project.built();
        project.write("a", "2");
        project.write("b", "use a2");
        project.built();
        assert_eq!(project.read("b2"), "2");

        project.write("a", "fail");
        assert_eq!(jobs(&project.build(), Status::Blocked), ["b"]);
        project.write("b", "3");
        assert_eq!(jobs(&project.build(), Status::Built), ["b"]);
    }
}

#[test]
fn outputs_that_clash_are_refused_before_anything_is_written() {
    let first = "one: { shelf: { input: in/a.x, output: out } }";
    for (second, expected) in [
        (
            "copy: { input: in/a.y, output: ./out }",
            "two jobs have the same output out: `one` on in/a.x and `two` on in/a.y",
        ),
        ("split: { input: in/a.y, output: out }", "two jobs have the same output out"),
        (
            "copy: { input: 'in/*', output: '{stem}' }",
            "same output a: `two` on in/a.x and `two` on in/a.y",
        ),
        (
            "copy: { input: in/a.y, output: out/b }",
            "the output out/b of `two` lies inside the output out of `one`",
        ),
        ("copy: { input: 'in/*', output: 'in/{name}' }", "would overwrite the input in/a.x"),
        ("shelf: { input: in/a.y, output: in }", "would overwrite the input in/a.y"),
        ("copy: { input: in/a.y, output: pipeline.yaml }", "would overwrite the pipeline file"),
        ("copy: { input: in/a.y, output: .bakehouse/stamps }", "would overwrite Bakehouse's own"),
    ] {
        let project = Project::new(
            &[first, &format!("two: {{ {second} }}")],
            &[("in/a.x", ""), ("in/a.y", "")],
        );
        let error = project.error();
        assert!(error.contains(expected), "{second} gave {error}");
        assert!(!project.has("out"));
    }
}

#[test]
fn two_folder_jobs_may_share_a_folder_but_not_a_file() {
    let steps =
        ["a: { split: { input: a, output: out } }", "b: { split: { input: b, output: out } }"];
    for project in arrangements(&steps, &[("a", "x:a"), ("b", "y:b")]) {
        project.built();
        project.write("a", "y:a");
        project.write("b", "x:b");
        project.built();
        assert_eq!([project.read("out/x"), project.read("out/y")], ["b", "a"]);

        project.write("a", "y:a x:a");
        for _ in 0..2 {
            assert!(project.error().contains("two jobs have the same output out/x"));
            assert_eq!(project.read("out/x"), "b");
        }
    }
}

#[test]
fn the_source_of_another_job_and_the_pipeline_file_are_never_overwritten() {
    let reader = "mesh: { copy: { input: mesh, output: out } }";
    let project =
        Project::new(&[reader], &[("mesh", "use tex"), ("tex", "art"), ("p", "tex:baked")]);
    project.built();
    for writer in
        ["w: { copy: { input: p, output: tex } }", "w: { split: { input: p, output: . } }"]
    {
        project.set_steps(&[reader, writer]);
        assert!(
            project.error().starts_with("tex: the output would overwrite this source of `mesh`")
        );
        assert_eq!(project.read("tex"), "art");
    }
    project.write("p", "pipeline.yaml:gone");
    assert!(project.error().contains("would overwrite the pipeline file"));
}

#[test]
fn an_edited_file_or_one_of_unknown_origin_is_copied_before_it_is_replaced() {
    let project =
        Project::new(&["s: { copy: { input: a, output: b } }"], &[("a", "new"), ("b", "old")]);
    let warning = project.build().jobs.remove(0).warnings.remove(0);
    assert_eq!(project.read("b"), "new");
    assert_eq!(project.read(warning.rsplit(' ').next().unwrap()), "old");

    project.write("b", "painted");
    let warning = project.build().jobs.remove(0).warnings.remove(0);
    assert_eq!(project.read(warning.rsplit(' ').next().unwrap()), "painted");
    project.write("a", "newer");
    assert!(project.build().jobs[0].warnings.is_empty());
}

#[cfg(unix)]
#[test]
fn a_link_or_a_tilde_does_not_hide_where_an_output_goes() {
    let steps = [
        "one: { copy: { input: a, output: real/new/b } }",
        "two: { copy: { input: a, output: link/new/b } }",
    ];
    let project = Project::new(&steps, &[("a", "1"), ("real/other", "")]);
    std::os::unix::fs::symlink("real", project.path("link")).unwrap();
    assert!(project.error().contains("two jobs have the same output"));
    project.set_steps(&["one: { copy: { input: a, output: ~/b } }"]);
    assert!(project.error().contains("only a shell expands"));
}
