//! A set of lines, held against its record in fixtures/frozen/.

use std::collections::BTreeSet;
use std::{env, fs};

use super::frozen;

const RECORD: &str = "BAKEHOUSE_RECORD_SNAPSHOTS";

pub type Entries = BTreeSet<String>;

pub fn is_recording() -> bool {
    env::var_os(RECORD).is_some_and(|value| value == "1")
}

pub fn check(name: &str, found: &Entries) {
    assert!(!found.is_empty(), "nothing was found for {name}");
    if is_recording() {
        let text: String = found.iter().map(|entry| format!("{entry}\n")).collect();
        fs::write(frozen(name), text).unwrap();
    }
    let recorded =
        fs::read_to_string(frozen(name)).unwrap_or_else(|error| panic!("{name}: {error}"));
    let differences = differences(&recorded.lines().map(str::to_owned).collect(), found);
    assert!(
        differences.is_empty(),
        "{name} differs:\n{}\nWhat is gone breaks users' programs. Record what is new with {RECORD}=1.",
        differences.join("\n")
    );
}

fn differences(recorded: &Entries, found: &Entries) -> Vec<String> {
    let gone = recorded.difference(found).map(|entry| format!("gone: {entry}"));
    gone.chain(found.difference(recorded).map(|entry| format!("new:  {entry}"))).collect()
}

#[test]
fn a_changed_entry_is_both_gone_and_new() {
    let [recorded, found] = [["a", "b 1"], ["a", "b 2"]].map(|it| it.map(str::to_owned).into());
    assert_eq!(differences(&recorded, &found), ["gone: b 1", "new:  b 2"]);
}
