//! Reading pipeline files, good and bad.

use crate::project::{Project, pipeline};

fn error_in(text: &str) -> String {
    let project = Project::new(&[], &[("a", "text")]);
    project.write("pipeline.yaml", text);
    let error = project.error();
    assert_eq!(project.names("."), ["a", "pipeline.yaml"], "nothing is written");
    error.replace("pipeline.yaml:", "")
}

fn error_in_step(step: &str) -> String {
    error_in(&pipeline(&[step]))
}

#[test]
fn a_wrong_name_gets_its_place_and_a_suggestion() {
    assert_eq!(
        error_in("version: 1\nstep: {}\n"),
        "2:1: unknown key `step` | did you mean `steps`?"
    );
    for (step, expected) in [
        ("s: { cpoy: { input: a, output: b } }", "3:8: unknown tool `cpoy` | did you mean `copy`?"),
        (
            "s: { copy: { inptu: a, output: b } }",
            "3:16: unknown key `inptu` for `copy` | did you mean `input`?",
        ),
        (
            "s: { copy: { input: a, output: b, repeat_count: 2 } }",
            "3:37: unknown key `repeat_count` for `copy` | did you mean `repeat-count`?",
        ),
        (
            "s: { copy: { input: a, output: b, case: uper } }",
            "3:43: invalid value `uper` for `case` | did you mean `upper`?",
        ),
        (
            "s: { copy: { input: a, output: '{stme}' } }",
            "3:34: unknown placeholder `{stme}` | did you mean `{stem}`?",
        ),
    ] {
        assert_eq!(error_in_step(step), expected);
    }
}

#[test]
fn a_wrong_value_or_shape_gets_its_place_and_its_cause() {
    for (step, expected) in [
        (
            "s: { copy: { input: a, output: b, repeat-count: 12 } }",
            "3:51: invalid value `12` for `repeat-count`: expected 1 to 9",
        ),
        ("s: { copy: { input: a, output: b, first-word: 2 } }", "3:49: invalid value `2` for"),
        ("s: { copy: { input: a, output: b, case: [a] } }", "3:43: `case` takes one value"),
        ("s: { copy: { input: a, output: b, input: c } }", "3:37: duplicate key `input`"),
        ("s: { copy: { input: a } }", "3:8: the step `s` has no `output`"),
        ("s: { copy: { input: '', output: b } }", "3:23: `input` has no value"),
        ("s: { copy: { input: a, output: b }, case: upper }", "3:39: a step has one key"),
        ("s: copy", "3:6: a step must be a mapping"),
        ("- copy: { input: a, output: b }", "3:3: `steps` must be a mapping"),
    ] {
        let error = error_in_step(step);
        assert!(error.starts_with(expected), "{step} gave {error}");
    }
    assert!(error_in("version: 2\nfuture: 1\n").starts_with("1:10: unknown version `2`"));
    assert!(error_in("").starts_with("1:1: the key `steps` is missing"));
    assert!(error_in("steps: {}\n---\nsteps: {}\n").starts_with("3:1: a second YAML document"));
    let step = "s: { copy: { input: a, output: b } }";
    assert!(
        error_in(&pipeline(&[step, step]))
            .starts_with("4:3: duplicate key `s` | it is also on line 3")
    );
}

#[test]
fn common_yaml_mistakes_are_explained() {
    for (step, help) in [
        (r#"s: { copy: { input: "in\new", output: b } }"#, "use single quotes"),
        (r#"s: { copy: { input: "in\*.txt", output: b } }"#, "use single quotes"),
        ("s: { copy: { input: *.txt, output: b } }", "put quotes around"),
        ("s: { copy: { input: a, output: out/{stem}.txt } }", "put quotes around"),
        (
            "s: { copy: { input: a, output: b }\n  t: { copy: { input: a, output: c } }",
            "line 3 opens",
        ),
        ("s: { copy: { input:a, output: b } }", "a space after the colon"),
        ("s:\n\tcopy: { input: a, output: b }", "not tabs"),
    ] {
        let error = error_in_step(step);
        assert!(error.contains(help), "{step} gave {error}");
    }
}

#[test]
fn an_alias_bomb_and_endless_nesting_are_refused() {
    let mut text = "steps: {}\nscene:\n  a0: &a0 [x, x]\n".to_owned();
    for level in 1..60 {
        text += &format!("  a{level}: &a{level} [*a{0}, *a{0}]\n", level - 1);
    }
    assert!(error_in(&text).contains("aliases expand to over"));
    assert!(error_in(&format!("scene: {}", "[".repeat(100_000))).starts_with("1:"));
}

#[test]
fn a_file_is_read_as_people_save_it() {
    let text = "# café\nversion: 1\nsteps:\n  s:\n    copy:\n      input: in\\é.txt\n      output: 'out\\007'\n";
    let utf16 = "\u{feff}".encode_utf16().chain(text.encode_utf16()).flat_map(u16::to_le_bytes);
    for bytes in [
        format!("\u{feff}{}", text.replace('\n', "\r\n")).into_bytes(),
        format!("---\n{text}...\n").into_bytes(),
        text.chars().map(|letter| letter as u8).collect(),
        utf16.collect(),
        [b"# \x8f\xc6\x96\xbe\n", text.as_bytes()].concat(),
    ] {
        let project = Project::new(&[], &[("in/é.txt", "text")]);
        project.write("pipeline.yaml", bytes);
        assert_eq!(project.built(), ["s"]);
        assert_eq!(project.read("out/007"), "text");
    }
}

#[test]
fn keys_become_flags_and_paths_start_at_the_pipeline_file() {
    let project = Project::new(&[], &[("a", "one two"), ("ends/x", "!"), ("-y", "?")]);
    let text = "x-loud: &loud { case: upper, repeat-count: 3 }
scene: { anything: [goes, { here: 1 }] }
steps:
  s:
    copy: { <<: *loud, input: a, output: b, repeat-count: 2, first-word: yes, footer: [ends\\x, -y] }
";
    project.write("pipeline.yaml", text);
    project.built();
    assert_eq!(project.read("b"), "ONEONE!?");
}

#[test]
fn an_unknown_step_on_the_command_line_gets_a_suggestion() {
    let project = Project::new(&["masks: { copy: { input: a, output: b } }"], &[("a", "")]);
    let error = project.build_with(|settings| settings.steps = vec!["mask".into()]).error.unwrap();
    assert_eq!(
        (error.cause(), error.help()),
        ("unknown step `mask`", Some("did you mean `masks`?"))
    );
}

#[test]
fn a_long_file_means_the_same_with_its_tokens_kept_damaged_or_outdated() {
    const TOKENS: &str = ".bakehouse/pipeline.yaml.tokens";
    let project = Project::new(&[], &[("a", "text")]);
    let write = |case: &str| {
        let step = "s: { copy: { <<: *shared, input: a, output: b } }";
        let (steps, notes) = (pipeline(&[step]), "# note\n".repeat(10_000));
        project.write(
            "pipeline.yaml",
            format!("x-shared: &shared {{ case: {case} }}\n{steps}{notes}"),
        );
    };
    let is_fresh = || project.built().is_empty();
    write("upper");
    project.build_with(|settings| settings.dry_run = true);
    assert!(!project.has(TOKENS));
    assert!(!is_fresh() && is_fresh() && project.has(TOKENS) && is_fresh());
    assert_eq!(project.read("b"), "TEXT");

    let mut tokens = std::fs::read(project.path(TOKENS)).unwrap();
    let at = tokens.windows(5).position(|word| word == b"upper").unwrap();
    tokens[at..at + 5].copy_from_slice(b"upped");
    project.write(TOKENS, &tokens);
    assert!(is_fresh());

    write("same");
    assert!(!is_fresh() && is_fresh());
    assert_eq!(project.read("b"), "text");
    project.remove("a");
    let error = project.build().jobs[0].error.clone().unwrap().to_string();
    assert!(error.contains("pipeline.yaml:4:36: the input a does not exist"), "{error}");
}
