//! The licences of the crates that go into the binary, as their authors ship them.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Write;
use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use serde_json::Value;

use crate::project;

const PERMISSIVE: [&str; 16] = [
    "0BSD",
    "Apache-2.0",
    "Apache-2.0 WITH LLVM-exception",
    "BSD-2-Clause",
    "BSD-3-Clause",
    "BSL-1.0",
    "CC0-1.0",
    "IJG",
    "ISC",
    "MIT",
    "MIT-0",
    "OFL-1.1",
    "Ubuntu-font-1.0",
    "Unicode-3.0",
    "Unlicense",
    "Zlib",
];
/// A crate that bundles a C library or a font keeps that one's terms further down.
const DEPTH: usize = 3;

/// One text for the archive. Fails on a licence that is not permissive.
pub fn of_binary(features: &[&str]) -> Result<String> {
    let tree = [
        "tree",
        "--locked",
        "--edges",
        "normal,no-proc-macro",
        "--prefix",
        "none",
        "--package",
        "bakehouse",
    ];
    let tree = project::output(project::cargo().args(tree).args(features))?;
    let linked: BTreeSet<String> =
        tree.lines().map(|line| Vec::from_iter(line.split(' ').take(2)).join(" ")).collect();
    let metadata = project::output(
        project::cargo().args(["metadata", "--locked", "--format-version=1"]).args(features),
    )?;
    let metadata: Value = serde_json::from_str(&metadata)?;

    let mut page = "Bakehouse is built from these crates, under these licences.\n\n".to_owned();
    let mut users: BTreeMap<String, BTreeSet<String>> = BTreeMap::new();
    for package in metadata["packages"].as_array().context("cargo lists no packages")? {
        let field = |key: &str| package[key].as_str().unwrap_or_default();
        let name = format!("{} v{}", field("name"), field("version"));
        if package["source"].is_null() || !linked.contains(&name) {
            continue;
        }
        ensure!(is_permissive(field("license")), "{name} is under `{}`", field("license"));
        writeln!(page, "{name}: {}; {}", field("license"), field("repository"))?;
        let files = licence_files(
            Path::new(field("manifest_path")).parent().unwrap_or(Path::new("")),
            DEPTH,
        );
        if files.is_empty() {
            let authors =
                package["authors"].as_array().into_iter().flatten().filter_map(Value::as_str);
            let authors = Vec::from_iter(authors).join(", ");
            let by =
                if authors.is_empty() { String::new() } else { format!(" It is by {authors}.") };
            writeln!(page, "    It ships no text of its own, so the standard one applies.{by}")?;
        }
        for file in files {
            let text = String::from_utf8_lossy(&fs::read(file)?).trim().replace("\r\n", "\n");
            users.entry(text).or_default().insert(name.clone());
        }
    }
    for (text, names) in users {
        write!(page, "\n{}\n{}\n\n{text}\n", "=".repeat(80), Vec::from_iter(names).join(", "))?;
    }
    Ok(page)
}

fn licence_files(folder: &Path, depth: usize) -> Vec<PathBuf> {
    let mut files = Vec::new();
    for path in folder.read_dir().into_iter().flatten().flatten().map(|entry| entry.path()) {
        let name = path.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
        let is_terms = ["licen", "copying", "copyright", "notice", "unlicense", "readme.ijg"]
            .iter()
            .any(|start| name.starts_with(start))
            || folder.ends_with("fonts") && name.ends_with(".txt")
            || folder.ends_with("LICENSES");
        if path.is_dir() && depth > 1 {
            files.extend(licence_files(&path, depth - 1));
        } else if path.is_file() && is_terms && !name.ends_with(".rs") {
            files.push(path);
        }
    }
    files
}

/// Whether an SPDX expression can be met with permissive licences alone.
fn is_permissive(expression: &str) -> bool {
    if let Some((before, rest)) = expression.rsplit_once('(') {
        let Some((inner, after)) = rest.split_once(')') else { return false };
        return is_permissive(&format!(
            "{before}{}{after}",
            if is_permissive(inner) { "MIT" } else { "NONE" }
        ));
    }
    let is_met = |all: &str| all.split(" AND ").all(|name| PERMISSIVE.contains(&name.trim()));
    expression.replace('/', " OR ").split(" OR ").any(is_met)
}

#[cfg(test)]
mod tests {
    use super::is_permissive;

    #[test]
    fn a_choice_needs_one_permissive_licence_and_a_conjunction_all() {
        for expression in
            ["MIT", "MIT/Apache-2.0", "GPL-2.0 OR Zlib", "(MIT OR LGPL-2.1) AND OFL-1.1"]
        {
            assert!(is_permissive(expression), "{expression}");
        }
        for expression in
            ["", "AGPL-3.0", "MIT AND MPL-2.0", "(MIT OR Zlib) AND (GPL-2.0 OR GPL-3.0)"]
        {
            assert!(!is_permissive(expression), "{expression}");
        }
    }
}
