use super::syntax::{list, text};
use super::*;

const SAMPLE: &str = include_str!("sample.rs");

/// Edits of the sample that must fail: the old text and the new.
const BREAKING: &[(&str, &str)] = &[
    ("pub mod nested", "mod nested"),
    ("pub use crate::Closed;", "pub struct Closed;"),
    ("LIMIT: u32 = 16", "LIMIT: u64 = 16"),
    ("LIMIT: u32 = 16", "LIMIT: u32 = 17"),
    ("E = String", "E = u8"),
    ("pub width: u32,", "pub width: u32, pub height: u32,"),
    ("pub struct Closed {", "#[non_exhaustive] pub struct Closed {"),
    ("Clone, Debug, Default", "Clone, Debug"),
    ("pub [f32; 2]", "pub [f32; 3]"),
    ("pub name: &'static str", "name: &'static str"),
    ("pub name: &'static str,", "pub name: &'static str, count: std::rc::Rc<u8>,"),
    ("pub const MAGIC", "const MAGIC"),
    ("pub const fn new", "pub fn new"),
    ("pub fn find", "pub unsafe fn find"),
    ("find(&self", "find(&mut self"),
    (
        "find(&self, key: &str) -> Option<&[u8]>",
        "find<'k>(&'k self, key: &'k str) -> Option<&'k [u8]>",
    ),
    ("map<T: Clone>", "map<T: Clone + Send>"),
    ("impl Iterator<Item = T>", "impl Sized"),
    ("type Err = u8", "type Err = i8"),
    ("Point,", "Point, Line,"),
    ("Circle(f32)", "Circle(f64)"),
    ("side: f64", "edge: f64"),
    ("Png = 4,", "Png = 4, Webp,"),
    ("trait Files: Sync", "trait Files: Sync + Send"),
    ("trait Files: Sync", "trait Files"),
    ("-> bool { true }", "-> bool;"),
    ("-> bool { true }", "-> bool where Self: Sized { true }"),
    ("const VERSION: u32;", "const VERSION: u32; const NAME: u8;"),
    ("type Options: Send", "type Options: Sync + Send"),
    ("type Options: Send + 'static", "type Options: 'static"),
    ("where T: Into<u64>", "where T: Into<u32>"),
];

/// Additions, moves, and changes to what is not public.
const COMPATIBLE: &[(&str, &str)] = &[
    ("pub const LIMIT", "pub fn added() {} pub const LIMIT"),
    (
        "pub struct Pair(pub u8, pub [f32; 2]);",
        "mod moved { pub struct Two(pub u8, pub [f32; 2]); } pub use moved::Two as Pair;",
    ),
    ("Clone, Debug, Default", "Clone, Copy, Debug, Default"),
    ("pub name: &'static str,", "pub name: &'static str, pub count: u8,"),
    ("pub fn internal() {}", "pub fn renamed() {}"),
    ("side: f64", "side: f64, angle: f64"),
    ("Jpeg,", "Jpeg, Webp,"),
    ("const VERSION: u32;", "const VERSION: u32; fn check() {}"),
];

#[test]
fn a_snapshot_stops_compiling_when_an_item_changes_and_not_when_one_is_added() {
    let scratch = tempfile::tempdir().unwrap();
    let command = |program: &str, file: &str, source: &str| {
        fs::write(scratch.path().join(file), source).unwrap();
        let mut command = Command::new(program);
        command.args([file, "--edition=2024", "--crate-type=lib", "-Awarnings"]);
        command.current_dir(&scratch);
        command
    };
    let mut rustdoc = command("rustdoc", "sample.rs", SAMPLE);
    project::run(rustdoc.args(JSON_FLAGS).env("RUSTC_BOOTSTRAP", "1")).unwrap();
    let docs = read_json(&scratch.path().join("doc/sample.json")).unwrap();
    if docs["format_version"] != JSON_FORMAT {
        return eprintln!("skipped: the recorder refuses this toolchain's JSON");
    }
    let snapshot = snapshot::write(&[docs]);
    let errors = |old: &str, new: &str| {
        assert!(SAMPLE.contains(old), "the sample has no `{old}`");
        let mut sample = command("rustc", "sample.rs", &SAMPLE.replacen(old, new, 1));
        project::run(sample.arg("--emit=metadata")).unwrap();
        let mut user = command("rustc", "user.rs", &snapshot);
        let output = user.args(["--emit=metadata", "--extern=sample=libsample.rmeta"]).output();
        String::from_utf8(output.unwrap().stderr).unwrap()
    };
    for (old, new) in COMPATIBLE {
        assert_eq!(errors(old, new), "", "`{new}` is refused by\n{snapshot}");
    }
    for (old, new) in BREAKING {
        assert!(errors(old, new).contains("error"), "`{new}` passes\n{snapshot}");
    }
}

#[test]
fn the_manual_names_the_recorded_release() {
    let snapshot = fs::read_to_string(snapshot_path()).unwrap();
    let commit = snapshot.split(['`', ' ']).skip_while(|word| *word != "--record").nth(1).unwrap();
    let manual = fs::read_to_string(project::root().join("docs/compatibility.md")).unwrap();
    assert!(
        manual.contains(&format!("`{commit}`")),
        "docs/compatibility.md does not name {commit}"
    );
}

/// Cargo unifies features across a workspace. So an item behind a feature that only a tool turns on
/// would pass the snapshot, and yet be gone for users.
#[test]
fn every_feature_of_a_recorded_crate_is_a_default_one() {
    /// These add no public item.
    const EXEMPT: [&str; 2] = ["default", "turbojpeg"];
    let flags = ["metadata", "--no-deps", "--offline", "--format-version=1"];
    let metadata = project::output(project::cargo().args(flags)).unwrap();
    let metadata: Value = serde_json::from_str(&metadata).unwrap();
    let package = |name: &str| list(&metadata["packages"]).find(|it| it["name"] == name);
    let dependencies = list(&package("bakehouse-api").unwrap()["dependencies"]);
    for package in dependencies.filter_map(|it| package(text(&it["name"]))) {
        let (features, mut enabled, mut next) = (&package["features"], vec![], vec!["default"]);
        while let Some(feature) = next.pop() {
            enabled.push(feature);
            next.extend(list(&features[feature]).map(text).filter(|it| !enabled.contains(it)));
        }
        for feature in features.as_object().unwrap().keys().map(String::as_str) {
            let is_fine = enabled.contains(&feature) || EXEMPT.contains(&feature);
            assert!(is_fine, "`{feature}` of {} is not a default feature", package["name"]);
        }
    }
}
