//! `run` steps, with the programs that every Unix has.

use bakehouse_pipeline::Status;

use crate::project::{Project, StopAtEnd, jobs, wait_until};
use crate::toys::TOYS;

const JOIN: &str = r#"[sh, -c, 'out=$1; shift; cat "$@" > "$out"', sh, '{output}', '{inputs}']"#;

#[test]
fn names_reach_the_program_as_they_are() {
    let names = ["in/a b", "in/$(touch hacked)", "in/{output}", "in/it's; \"x\"", "-f"];
    let files = names.map(|name| (name, name));
    let project = Project::new(
        &[
            "s: { run: { input: 'in/*', output: 'out/{name}', command: [cp, '{input}', '{output}'] } }",
            "t: { run: { input: -f, output: out/-f, command: [cp, '{input}', '{output}'] } }",
        ],
        &files,
    );
    assert_eq!(project.built().len(), 5);
    for name in names {
        assert_eq!(project.read(&format!("out/{}", name.trim_start_matches("in/"))), name);
    }
    assert!(project.built().is_empty());

    project.set_steps(&[
        "s: { run: { input: 'in/$*', output: o, command: [sh, -ec, 'cat {input} > {output}'] } }",
    ]);
    assert!(
        project.error().contains("the shell would take `in/$(touch hacked)` for more than a name")
    );
    assert!(!project.has("hacked"));
}

#[test]
fn a_command_takes_its_place_in_the_graph() {
    let project = Project::new(
        &[
            "last: { copy: { input: out/all, output: out/last, case: upper } }",
            &format!(
                "all: {{ run: {{ inputs: [head, 'out/*.txt', 'parts/*'], output: out/all, command: {JOIN} }} }}"
            ),
            "each: { copy: { input: 'in/*', output: 'out/{name}.txt' } }",
            "parts: { split: { input: list, output: parts } }",
        ],
        &[("head", "h"), ("in/a", "a"), ("list", "p:1")],
    );
    project.built();
    assert_eq!(project.read("out/last"), "HA1");
    assert!(project.built().is_empty());
    project.write("in/b", "b");
    project.write("list", "p:1 q:2");
    project.built();
    assert_eq!(project.read("out/last"), "HAB12");
    project.remove("in/a");
    let summary = project.build();
    assert_eq!(project.read("out/last"), "HB12");
    assert!(summary.jobs[1].reasons.contains(&"out/a.txt is no longer an input".to_owned()));
    assert!(project.built().is_empty());
}

#[test]
fn folders_and_further_outputs_are_followed() {
    let script = r#"'ls "$1" > "$2"; echo "$WORD" > "$3"'"#;
    let project = Project::new(
        &[
            "word: { copy: { input: 'far/*.txt', output: 'out/{name}' } }",
            &format!(
                "list: {{ run: {{ input: made, outputs: [out/list, far/word.txt], env: {{ WORD: hi }}, \
                 command: [sh, -c, {script}, sh, '{{input}}', '{{outputs}}'] }} }}"
            ),
            "made: { run: { input: in, output: made/, command: [cp, -r, '{input}/.', '{output}'] } }",
        ],
        &[("in/a", "a"), ("in/deep/b", "b")],
    );
    project.built();
    assert_eq!((&*project.read("out/list"), &*project.read("out/word.txt")), ("a\ndeep\n", "hi\n"));
    project.rename("in/a", "in/c");
    assert_eq!(project.built(), ["list", "made"]);
    assert_eq!(project.read("out/list"), "c\ndeep\n");
    assert_eq!(project.names("made"), ["made/c", "made/deep/b"]);
}

#[test]
fn a_failed_command_leaves_the_last_good_output_wherever_it_wrote() {
    for target in ["{output}", "out/o"] {
        let step = format!(
            "s: {{ run: {{ input: script, output: out/o, command: [sh, '{{input}}', '{target}'] }} }}"
        );
        let project = Project::new(&[&step], &[("script", "echo good > $1")]);
        project.built();
        for (script, expected) in [
            ("echo half > $1; echo no luck >&2; exit 3", "`sh` failed (exit status: 3):\nno luck"),
            (
                "echo nothing to do",
                "out/o: the command did not write this output | `sh` printed:\nnothing to do",
            ),
        ] {
            project.write("script", script);
            let error = project.error();
            assert!(error.starts_with(expected), "{error}");
            assert_eq!(
                Vec::from_iter(project.files("out")),
                [("out/o".to_owned(), "good\n".to_owned())]
            );
        }
    }
}

#[test]
fn a_stop_ends_the_command_with_its_children() {
    let script = "mkfifo pipe; (exec 3<> pipe; touch started; sleep 600) & wait";
    let step = format!("s: {{ run: {{ output: o, command: [sh, -c, '{script}'] }} }}");
    let project = Project::new(&[&step], &[]);
    std::thread::scope(|scope| {
        let stop = StopAtEnd::default();
        let (theirs, project) = (stop.0.clone(), &project);
        let build = scope.spawn(move || {
            bakehouse_pipeline::build(&project.root, TOYS, &project.settings, &theirs, drop)
        });
        wait_until("the child has started", || project.has("started"));
        let mut pipe = std::fs::File::open(project.path("pipe")).unwrap();
        stop.0.request();
        assert_eq!(jobs(&build.join().unwrap(), Status::Cancelled), ["s"]);
        // The pipe reaches its end when the last process that holds it exits.
        let reader = std::thread::spawn(move || std::io::read_to_string(&mut pipe));
        wait_until("the child has ended", || reader.is_finished());
    });
}

#[test]
fn common_mistakes_get_specific_errors() {
    let project = Project::new(&[], &[("a", "a"), ("script", "cp a $1")]);
    for (keys, expected) in [
        ("output: o, command: 'cp a o'", "`command` must be a list"),
        ("output: o", "`run` has no `command`"),
        ("command: [true]", "has no `output`"),
        ("output: o, command: [cp, '{input}', o]", "has no `input` for `{input}`"),
        ("output: o, command: [cat, '-{inputs}']", "must stand alone"),
        ("output: o, comand: [true]", "did you mean `command`?"),
        (
            "output: o, command: [no-such-program-here]",
            "cannot start `no-such-program-here`: no such program",
        ),
        ("output: o, inputs: [b], command: [true]", "b: cannot read: no such file"),
        ("output: a, inputs: [a], command: [true]", "the output would overwrite this input"),
        ("outputs: [o, pipeline.yaml], command: [true]", "would overwrite the pipeline file"),
    ] {
        project.set_steps(&[&format!("s: {{ run: {{ {keys} }} }}")]);
        let error = project.error();
        assert!(error.contains(expected), "{error}");
    }
    project.set_steps(&["s: { run: { output: o, command: [sh, script, '{output}'] } }"]);
    assert!(project.build().jobs[0].warnings[0].starts_with("script is not among the inputs"));
}

#[test]
fn an_edit_that_is_undone_while_the_command_runs_does_not_reach_the_output() {
    let script = "if [ -e seen ]; then cp a $1; else touch seen; echo edit > a; cp a $1; printf good > a; fi";
    let step =
        "s: { run: { input: script, inputs: a, output: o, command: [sh, '{input}', '{output}'] } }";
    let project = Project::new(&[step], &[("a", "good"), ("script", script)]);
    std::fs::File::options()
        .write(true)
        .open(project.path("a"))
        .unwrap()
        .set_modified(std::time::UNIX_EPOCH)
        .unwrap();
    project.built();
    assert_eq!(project.read("o"), "good");
    project.write("script", "echo more >> a; cp a $1");
    assert!(project.error().starts_with("a: this input changes whenever `sh` runs"));
    assert_eq!(project.read("o"), "good");
}

#[test]
fn an_input_that_the_command_moves_is_not_lost() {
    for target in ["{output}", "o"] {
        let step = format!(
            "s: {{ run: {{ input: a, output: o, command: [mv, '{{input}}', '{target}'] }} }}"
        );
        let project = Project::new(&[&step], &[("a", "the only copy")]);
        assert!(project.error().contains("what it wrote is in .bakehouse/rescued/"));
        project.build();
        assert_eq!(
            Vec::from_iter(project.files(".bakehouse/rescued").into_values()),
            ["the only copy"]
        );
    }
}

#[test]
fn hidden_files_count_and_undeclared_ones_are_named() {
    let copy =
        "s: { run: { input: in, output: out/, command: [cp, -r, '{input}/.', '{output}'] } }";
    let project = Project::new(&[copy], &[("in/.env", "1"), ("in/.git/HEAD", "")]);
    project.built();
    project.write("in/.env", "2");
    project.built();
    assert_eq!(Vec::from_iter(project.files("out")), [("out/.env".to_owned(), "2".to_owned())]);
    project.set_steps(&["s: { run: { inputs: '*.{a,b}', output: x.gltf, command: [touch, '{output}', '{outdir}/x.bin'] } }"]);
    let summary = project.build();
    assert!(summary.jobs[0].warnings[0].starts_with("dropped x.bin"), "{summary:#?}");
    assert!(summary.warnings[0].ends_with("nothing matches `*.{a,b}`"), "{summary:#?}");
}

#[test]
fn the_files_that_a_mesh_names_are_inputs() {
    let step = "s: { run: { input: p/m.gltf, output: out/m, command: [sh, -c, 'cat p/*.png > $0', '{output}'] } }";
    let mesh = r#"{ "images": [{ "uri": "a.png" }, { "uri": "b.png" }, { "uri": "../out/m" }] }"#;
    let project = Project::new(&[step], &[("p/m.gltf", mesh), ("p/a.png", "1")]);
    project.built();
    for (name, text, expected) in [("p/a.png", "2", "2"), ("p/B.png", "3", "32")] {
        assert!(project.built().is_empty());
        project.write(name, text);
        assert_eq!(project.built(), ["s"]);
        let mut letters = Vec::from_iter(project.read("out/m").chars());
        letters.sort_by(|a, b| b.cmp(a));
        assert_eq!(String::from_iter(letters), expected);
    }
}

#[test]
fn a_texture_that_a_mesh_names_is_baked_first_unless_it_comes_from_the_mesh() {
    let pack = "pack: { run: { input: m.gltf, output: packed, command: [sh, -c, 'cat t.png > $0 || true', '{output}'] } }";
    let files = [("m.gltf", r#"{ "images": [{ "uri": "t.png" }] }"#), ("source", "1")];
    let project =
        Project::new(&[pack, "paint: { copy: { input: source, output: t.png } }"], &files);
    project.built();
    assert_eq!(project.read("packed"), "1");

    let project =
        Project::new(&[pack, "paint: { copy: { input: packed, output: t.png } }"], &files);
    (0..2).for_each(|_| drop(project.built()));
    assert!(project.has("t.png") && project.built().is_empty());
}

#[test]
fn a_changed_mode_reaches_the_output_and_the_cache() {
    use std::os::unix::fs::PermissionsExt;
    let mut project = Project::new(&[], &[("a", "1")]);
    let cache = project.path("../cache").to_str().unwrap().parse().unwrap();
    project.settings.cache = Some(bakehouse_pipeline::CacheSettings::new(cache));
    let is_program = || project.path("o").metadata().unwrap().permissions().mode() & 0o100 != 0;
    for (command, expected) in
        [("install, -m, '644'", false), ("install, -m, '755'", true), ("cp, -p", false)]
    {
        project.set_steps(&[&format!("s: {{ run: {{ input: a, output: o, command: [{command}, '{{input}}', '{{output}}'] }} }}")]);
        project.built();
        assert_eq!(is_program(), expected, "{command}");
        project.remove("o");
        assert_eq!((jobs(&project.build(), Status::Cached).len(), is_program()), (1, expected));
    }
    std::fs::set_permissions(project.path("a"), PermissionsExt::from_mode(0o755)).unwrap();
    assert_eq!(project.build().jobs[0].reasons, ["the mode of a changed"]);
    assert!(is_program());
    std::fs::set_permissions(project.path("o"), PermissionsExt::from_mode(0o644)).unwrap();
    assert_eq!(project.build().jobs[0].reasons, ["the mode of o changed"]);
    assert!(is_program());
}

#[test]
fn a_file_becomes_a_folder_and_a_file_again() {
    let step =
        "s: { run: { input: in, output: out/, command: [cp, -r, '{input}/.', '{output}'] } }";
    let project = Project::new(&[step], &[("in/a", "1")]);
    for (name, edited) in
        [("in/a/b/c", "out/a"), ("in/a", "out/a/b/c"), ("in/a/b", ""), ("in/a", "")]
    {
        project.built();
        if !edited.is_empty() {
            project.write(edited, name);
        }
        project.remove("in/a");
        project.write(name, "2");
        let summary = project.build();
        assert!(summary.is_success() && summary.warnings.is_empty(), "{summary:#?}");
        assert_eq!(summary.jobs[0].warnings.len(), usize::from(!edited.is_empty()));
        assert_eq!(project.names("out"), [name.replace("in/", "out/")]);
    }
    let mut kept = Vec::from_iter(project.files(".bakehouse/replaced").into_values());
    kept.sort();
    assert_eq!(kept, ["in/a", "in/a/b/c"]);

    project.remove("in/a");
    project.write("in/mine/b", "3");
    project.write("out/mine", "not on record");
    assert!(project.error().contains("out/mine is a file"));
    assert_eq!(project.names("out"), ["out/a", "out/mine"]);
}

#[test]
fn a_file_at_the_output_path_of_a_killed_command_is_kept() {
    let step = "s: { run: { input: a, output: o, command: [cp, a, o] } }";
    for by_cleaning in [false, true] {
        let project = Project::new(&[step], &[("a", "1")]);
        project.built();
        project.rename("o", ".o.last-good");
        project.write("o", "mine");
        let summary = if by_cleaning { project.clean_with(|_| {}) } else { project.build() };
        assert!(summary.is_success() && !project.has(".o.last-good"));
        let (kept, now) = (project.files(".bakehouse/replaced"), project.read("o"));
        let expected = if by_cleaning { (vec![], "mine") } else { (vec!["mine"], "1") };
        assert_eq!((Vec::from_iter(kept.values().map(String::as_str)), &*now), expected);
    }
}

#[test]
fn clean_restores_a_file_that_a_first_run_moved_aside() {
    let step = "s: { run: { input: a, outputs: [o, p], command: [cp, a, o] } }";
    let files = [("a", "1"), (".o.last-good", "mine"), (".p.last-good", "also"), ("p", "half")];
    let project = Project::new(&[step], &files);
    assert_eq!(project.clean_with(|_| {}).warnings.len(), 1);
    assert_eq!(["o", "p"].map(|name| project.read(name)), ["mine", "half"]);
    assert_eq!(Vec::from_iter(project.files(".bakehouse/replaced").into_values()), ["also"]);
    assert!(!project.has(".o.last-good") && !project.has(".p.last-good"));
}
