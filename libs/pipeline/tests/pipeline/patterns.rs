//! What a pattern matches: exclusions, Unicode forms, and its own step's outputs.

use crate::project::Project;
use crate::watching::{Watch, save};

#[test]
fn exclusions_take_names_anywhere_and_paths_from_the_pipeline() {
    let names = [
        "in/a.txt",
        "in/a_high.txt",
        "in/b/a_HIGH.txt",
        "in/b/c[1].txt",
        "in/b/wip/d.txt",
        "in/wip/e.txt",
    ];
    let project = Project::new(&[], &names.map(|name| (name, "1")));
    for (exclude, expected) in [
        ("'*_high.txt'", &[0, 3, 4, 5][..]),
        ("wip/", &[0, 1, 2, 3]),
        ("[in/wip, 'in/b/c[1].txt', 'in/*_high.txt']", &[0, 2, 4]),
        ("'**/b/*.txt'", &[0, 1, 4, 5]),
    ] {
        project.set_steps(&[&format!(
            "s: {{ copy: {{ input: 'in/**/*.txt', exclude: {exclude}, output: 'out/{{dir}}/{{name}}' }} }}"
        )]);
        project.built();
        let expected = expected.iter().map(|&index| names[index].replacen("in", "out", 1));
        assert_eq!(project.names("out"), Vec::from_iter(expected), "{exclude}");
    }
    project.set_steps(&["s: { copy: { input: in/a.txt, exclude: b, output: o } }"]);
    assert!(project.build().warnings[0].ends_with("`exclude` does nothing without a pattern"));
    project.set_steps(&["s: { copy: { input: 'in/*', exclude: '[a', output: 'o/{name}' } }"]);
    assert!(project.error().starts_with("pipeline.yaml:3:40: `[a` is no pattern"));
}

#[test]
fn an_exclusion_holds_for_outputs_that_are_yet_to_be_written() {
    let steps = [
        "first: { copy: { input: 'in/*', output: 'mid/{name}' } }",
        "second: { copy: { input: 'mid/*', exclude: b, output: 'out/{name}' } }",
    ];
    let project = Project::new(&steps, &[("in/a", "1"), ("in/b", "2")]);
    assert_eq!(project.built(), ["first (a)", "first (b)", "second (a)"]);
}

#[test]
fn jobs_for_files_of_one_name_have_different_labels() {
    let step = "s: { copy: { input: 'props/*/scene.gltf', output: 'out/{parent}' } }";
    let project =
        Project::new(&[step], &[("props/a/scene.gltf", "1"), ("props/b/scene.gltf", "2")]);
    assert_eq!(project.built(), ["s (a/scene.gltf)", "s (b/scene.gltf)"]);
}

const FORMS: [[&str; 2]; 2] = [["caf\u{e9}", "cafe\u{301}"], ["cafe\u{301}", "caf\u{e9}"]];

#[test]
fn names_match_in_either_unicode_form() {
    for [typed, stored] in FORMS {
        let steps = [
            format!("all: {{ copy: {{ input: '{typed}/{typed}-*.txt', output: out/all }} }}"),
            format!("one: {{ copy: {{ input: '{typed}/{typed}-1.txt', output: out/one }} }}"),
            format!(
                "none: {{ copy: {{ input: '*/*.txt', exclude: '{typed}-*', output: out/none }} }}"
            ),
        ];
        let file = format!("{stored}/{stored}-1.txt");
        let project = Project::new(&steps.each_ref().map(String::as_str), &[(&file, "1")]);
        project.built();
        assert_eq!(project.names("out"), ["out/all", "out/one"]);
    }
}

#[test]
fn a_watcher_sees_a_file_in_either_unicode_form() {
    for [typed, stored] in FORMS {
        let project = Project::new(
            &["s: { copy: { input: a, output: o } }"],
            &[("a", &format!("use {typed}"))],
        );
        let watch = Watch::start(&project);
        assert!(!watch.next_build().is_success());
        for text in ["1", "2"] {
            save(&project, stored, text);
            assert!(watch.next_build().is_success());
            assert_eq!(project.read("o"), text);
        }
    }
}

#[test]
fn an_output_whose_source_and_record_are_gone_is_no_source() {
    for (step, orphan) in [
        ("copy: { input: 'p/*.png', output: 'p/{stem}-2x.png' }", "p/b-2x.png"),
        ("copy: { input: 'p/**/*.png', output: 'p/{dir}/big/{name}' }", "p/big/b.png"),
        ("copy: { input: '**/*.png', output: 'baked/{parent}-{stem}.{ext}' }", "baked/p-b.png"),
        ("split: { input: 'p/**/*.png', output: 'p/cut/{stem}' }", "p/cut/b/x.png"),
    ] {
        let project = Project::new(
            &[&format!("s: {{ {step} }}")],
            &[("p/a.png", "x.png:1"), ("p/b.png", "x.png:2")],
        );
        project.built();
        project.remove("p/b.png");
        project.remove(".bakehouse");
        let before = project.files("p");
        let summary = project.build();
        assert_eq!((summary.jobs.len(), project.files("p")), (1, before), "{step}");
        let [warning] = &summary.warnings[..] else { panic!("{summary:#?}") };
        assert!(warning.contains(&format!("{orphan} is named like an output of `s`")), "{warning}");
    }
}

#[test]
fn sources_that_only_lie_among_the_outputs_are_baked() {
    for (step, source) in [
        ("copy: { input: 'p/*.png', output: 'p/{stem}-2x.png' }", "p/2x.png"),
        ("copy: { input: 'p/*.png', output: '{stem}/{name}' }", "p/a.png"),
        ("copy: { input: '**/*.png', output: '{dir}/{stem}.txt' }", "p/a.png"),
        ("split: { input: 'p/**/*.obj', output: 'p/{dir}/{stem}' }", "p/chair/chair.obj"),
    ] {
        let project = Project::new(&[&format!("s: {{ {step} }}")], &[(source, "x:1")]);
        assert_eq!(project.built().len(), 1, "{step}");
    }
}

#[cfg(unix)]
#[test]
fn a_step_does_not_feed_itself_through_a_link() {
    let gather = r#"[sh, -c, 'o=$1; shift; cat "$@" > $o/all.txt', sh, '{outdir}', '{inputs}']"#;
    for step in [
        "copy: { input: 'p/*.txt', output: 'o/{stem}-2x.txt' }",
        "copy: { input: 'o/*.txt', output: 'p/{stem}-2x.txt' }",
        "split: { input: 'p/**/*.txt', output: 'o/cut' }",
        &format!("run: {{ inputs: 'p/*.txt', output: o/all.txt, command: {gather} }}"),
        &format!("run: {{ inputs: 'p/**/*.txt', output: p/made/, command: {gather} }}"),
    ] {
        let project = Project::new(&[&format!("s: {{ {step} }}")], &[("p/a.txt", "b.txt:1")]);
        std::os::unix::fs::symlink("p", project.path("o")).unwrap();
        project.built();
        let first = project.files("p");
        assert!(first.len() == 2 && project.built().is_empty(), "{step}");
        project.remove(".bakehouse");
        assert_eq!((project.built().len(), project.files("p")), (1, first), "{step}");
    }
}

#[cfg(unix)]
#[test]
fn a_broken_link_fails_a_folder_only_if_it_is_an_image() {
    let project = Project::new(&["s: { album: { input: p, output: o } }"], &[("p/a.png", "1")]);
    let link = |name: &str| std::os::unix::fs::symlink("nowhere", project.path(name)).unwrap();
    ["p/notes.txt", "p/.#a.png", "p/share"].into_iter().for_each(link);
    assert_eq!(
        project.build().jobs[0].warnings,
        ["p/share is left out, as the link leads nowhere"]
    );
    assert_eq!(project.read("o"), "a.png=1;");
    link("p/b.png");
    assert!(project.error().starts_with("p/b.png: the link leads nowhere"));
}

#[test]
fn an_input_finds_an_output_in_either_unicode_form_before_it_exists() {
    for [typed, stored] in FORMS {
        let second = format!("second: {{ copy: {{ input: 'mid/{typed}', output: out }} }}");
        let project = Project::new(
            &[&second, "first: { copy: { input: 'in/*', output: 'mid/{name}' } }"],
            &[(&format!("in/{stored}"), "1")],
        );
        assert!(project.built().len() == 2 && project.built().is_empty());
    }
}

#[test]
fn a_file_that_was_baked_as_a_source_stays_one() {
    let step = |input| format!("s: {{ copy: {{ input: '{input}', output: 'p/{{stem}}_n.png' }} }}");
    let project = Project::new(&[&step("p/letter_n.png")], &[("p/letter_n.png", "1")]);
    project.built();
    project.set_steps(&[&step("p/*.png")]);
    assert!(project.build().warnings.is_empty() && project.has("p/letter_n_n.png"));
}

#[cfg(unix)]
#[test]
fn a_link_to_an_output_is_no_source_of_its_step_and_can_close_a_cycle() {
    let project = Project::new(
        &["s: { copy: { input: 'p/*.png', output: 'o/{name}' } }"],
        &[("p/a.png", "1")],
    );
    project.built();
    std::os::unix::fs::symlink("../o/a.png", project.path("p/latest.png")).unwrap();
    assert!(project.built().is_empty());

    project.set_steps(&[
        "all: { album: { input: p, output: mid } }",
        "s: { copy: { input: mid, output: o/a.png } }",
    ]);
    assert!(project.error().contains("a cycle: "));
}

#[cfg(unix)]
#[test]
fn a_watcher_sees_every_file_added_to_a_command_s_folder() {
    for poll in [None, Some(crate::watching::POLL)] {
        let step = "s: { run: { input: in, output: o, command: [sh, -c, 'find -L in -type f | wc -l > $0', '{output}'] } }";
        let mut project = Project::new(&[step], &[("in/a", "")]);
        project.settings.poll = poll;
        std::os::unix::fs::symlink("../target", project.path("in/link")).unwrap();
        let watch = Watch::start(&project);
        watch.next_build();
        for (count, name) in (2..).zip(["in/.hidden", "in/b.tmp", "in/.cache/c", "target"]) {
            project.write(name, "1");
            crate::project::wait_until(name, || project.read("o").trim() == count.to_string());
        }
    }
}
