//! `vars` and `profiles`.

use bakehouse_pipeline::{Status, Summary, scene_text};

use crate::project::{Project, jobs};

fn project(head: &str, steps: &[&str]) -> Project {
    let project = Project::new(steps, &[("a", "one two"), ("x", "X"), ("y", "Y")]);
    project.write("pipeline.yaml", format!("{}{head}\n", project.read("pipeline.yaml")));
    project
}

fn build(project: &Project, profile: &str) -> Summary {
    project.build_with(|settings| settings.profile = Some(profile.to_owned()))
}

#[test]
fn a_variable_stands_for_a_value_a_part_of_one_or_a_list() {
    let project = project(
        "vars: { out: '${top}/deep', top: out, count: 2, short: true, feet: [x, y] }",
        &["s: { copy: { input: a, output: '${out}/$${{a}}$', repeat-count: '${count}', \
           first-word: '${short}', footer: [y, '${feet}'] } }"],
    );
    project.built();
    assert_eq!(project.read("out/deep/${a}$"), "oneoneYXY");
}

#[test]
fn a_profile_reruns_only_what_it_changes() {
    let project = project(
        "vars: { case: same }\nprofiles: { final: { case: upper }, idle: }",
        &[
            "s: { copy: { input: a, output: s, case: '${case}' } }",
            "t: { copy: { input: a, output: t } }",
        ],
    );
    project.built();
    assert!(jobs(&build(&project, "idle"), Status::Built).is_empty());
    assert_eq!(jobs(&build(&project, "final"), Status::Built), ["s"]);
    assert_eq!(project.read("s"), "ONE TWO");
    assert_eq!(build(&project, "finel").error.unwrap().help(), Some("did you mean `final`?"));
}

#[test]
fn profiles_keep_their_own_outputs_for_as_long_as_the_sources_stay() {
    let project = project(
        "vars: { out: out/plain }\nprofiles: { preview: { out: out/preview } }",
        &["s: { copy: { input: '[xy]', output: '${out}/{name}' } }"],
    );
    project.built();
    assert!(build(&project, "preview").removed.is_empty());
    assert!(project.built().is_empty());
    project.remove("y");
    project.built();
    assert_eq!(project.names("out"), ["out/plain/x", "out/preview/x"]);
    project.clean_with(|settings| settings.profile = Some("preview".to_owned()));
    assert_eq!(project.names("out"), ["out/plain/x"]);
}

#[test]
fn errors_in_variables_are_located() {
    let error = |head: &str, value: &str| {
        project(head, &[&format!("s: {{ copy: {{ input: a, output: '{value}' }} }}")]).error()
    };
    for (head, value, expected) in [
        (
            "vars: { name: b }",
            "${nmae}",
            "pipeline.yaml:3:34: unknown variable `nmae` | did you mean `name`?",
        ),
        ("vars: { b: c }", "${b", "pipeline.yaml:3:34: `${` is not closed"),
        (
            "vars: { b: '${c}', c: '${b}' }",
            "${b}",
            "pipeline.yaml:4:23: the variable `b` is defined by itself",
        ),
        ("vars: { b: [c] }", "x/${b}", "pipeline.yaml:3:34: `b` is a list"),
        ("vars: { b: { c: d } }", "b", "pipeline.yaml:4:12: `b` takes one value"),
        (
            "vars: { rays: 1 }\nprofiles: { p: { ryas: 2 } }",
            "b",
            "pipeline.yaml:5:18: unknown variable `ryas`",
        ),
    ] {
        let error = error(head, value);
        assert!(error.starts_with(expected), "{error}");
    }
    let doubling: Vec<_> = (1..60).map(|n| format!("v{n}: '${{v{0}}}${{v{0}}}'", n - 1)).collect();
    let error = error(&format!("vars: {{ v0: x, {} }}", doubling.join(", ")), "${v59}");
    assert!(error.contains("variables expand to over 64 MiB"), "{error}");
}

#[test]
fn the_scene_is_filled_in_on_the_lines_where_it_stands() {
    let scene = "scene:\n  objects:\n    - file: ${out}/a \"b\".vt\n      position: ${at}\n      scale: ${size}";
    let vars = "vars: { out: baked, at: [1, -2, 3], size: 1 }\nprofiles: { big: { size: 2.5 } }";
    let project = project(&format!("{vars}\n{scene}"), &[]);
    let text = scene_text(&project.path("pipeline.yaml"), Some("big")).unwrap();
    let object =
        serde_json::json!({ "file": "baked/a \"b\".vt", "position": [1, -2, 3], "scale": 2.5 });
    let read: serde_json::Value = serde_saphyr::from_str(&text).unwrap();
    assert_eq!(read, serde_json::json!({ "scene": { "objects": [object] } }));
    assert_eq!(text.lines().position(|line| line.contains("2.5")), Some(8), "{text}");
}
