//! The README and the manual: their links, their commands and their tutorials.

mod links;
mod tutorials;

use std::fs;
use std::path::{Path, PathBuf};

use walkdir::{DirEntry, WalkDir};

use crate::project::Project;

/// A Markdown file of the repository.
pub struct Page {
    path: PathBuf,
    text: String,
}

/// A fenced code block.
pub struct Block<'a> {
    pub language: &'a str,
    /// What follows the language on the opening line. The tutorials name a file there.
    title: &'a str,
    pub text: &'a str,
}

fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
}

impl Page {
    /// `path` is from the top of the repository.
    fn open(path: impl AsRef<Path>) -> Self {
        let path = root().join(path);
        Self { text: fs::read_to_string(&path).unwrap().replace("\r\n", "\n"), path }
    }

    pub fn all() -> Vec<Self> {
        let docs = WalkDir::new(root().join("docs")).sort_by_file_name().into_iter();
        let docs = docs.map(Result::unwrap).map(DirEntry::into_path);
        let docs = docs.filter(|path| path.extension().is_some_and(|it| it == "md"));
        docs.chain(["README.md", "fixtures/README.md"].map(PathBuf::from)).map(Self::open).collect()
    }

    pub fn blocks(&self) -> impl Iterator<Item = Block<'_>> {
        self.text.split("```").skip(1).step_by(2).map(|block| {
            let (opening, text) = block.split_once('\n').unwrap();
            let (language, title) = opening.split_once(' ').unwrap_or((opening, ""));
            Block { language, title, text }
        })
    }

    /// The text outside the code blocks.
    fn prose(&self) -> String {
        self.text.split("```").step_by(2).collect()
    }
}

/// The words of a shell's line, up to a comment, a pipe or a redirection.
fn words(line: &str) -> Vec<String> {
    let (mut words, mut word, mut quote) = (Vec::new(), String::new(), None);
    for character in line.chars().chain([' ']) {
        match (character, quote) {
            ('"' | '\'', None) => quote = Some(character),
            (_, Some(open)) if character == open => quote = None,
            ('#' | '|' | '>' | '&', None) if word.is_empty() => break,
            (' ', None) => words.extend((!word.is_empty()).then(|| std::mem::take(&mut word))),
            _ => word.push(character),
        }
    }
    words
}

#[test]
#[cfg(feature = "viewer")]
fn every_command_has_flags_that_exist() {
    let (project, mut count) = (Project::new(), 0);
    for page in Page::all() {
        let scripts = page.blocks().filter(|block| block.language == "sh");
        for line in scripts.flat_map(|block| block.text.lines()) {
            let words = words(line);
            if !line.starts_with("bakehouse ") || line.starts_with("bakehouse TOOL") {
                continue;
            }
            // The parser reads from the left, so it refuses a wrong flag before it sees `--help`.
            let output = project.command("").args(&words[1..]).arg("--help").output().unwrap();
            let message = String::from_utf8_lossy(&output.stderr);
            assert!(output.status.success(), "{}: {line}\n{message}", page.path.display());
            count += 1;
        }
    }
    assert!(count >= 100, "only {count} commands were found");
    project.fails("unwrap a.obj -o b.glb --sise 512 --help", 2);
}
