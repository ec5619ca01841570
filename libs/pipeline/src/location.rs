//! The location of a pipeline, and how paths are resolved against it.

use std::ffi::OsString;
use std::path::{Component, Path, PathBuf};

use bakehouse_assets::{Listings, paths, text};
use bakehouse_tool::{Dependency, Question, State};

#[derive(Clone)]
pub struct Location {
    /// The pipeline file.
    pub file: PathBuf,
    /// Its folder, with symbolic links resolved so that `..` can be removed lexically.
    pub root: PathBuf,
}

impl Location {
    /// `file` may also be a folder with a `pipeline.yaml`.
    pub fn of(file: &Path) -> Self {
        let file = if file.is_dir() { file.join(crate::FILE_NAME) } else { file.to_owned() };
        let folder = paths::folder_of(&file);
        // On Windows the canonical form has a `\\?\` prefix, which no other path has.
        let real = folder.canonicalize().ok().filter(|_| !cfg!(windows));
        let root = real.unwrap_or_else(|| paths::normalized(folder));
        Self { file: root.join(file.file_name().unwrap_or_default()), root }
    }

    pub fn state_folder(&self) -> PathBuf {
        self.root.join(State::FOLDER)
    }

    /// A file in the state folder that belongs to this pipeline, and not to others beside it.
    pub fn state_file(&self, suffix: &str) -> PathBuf {
        let mut name = OsString::from(self.file.file_name().unwrap_or_default());
        name.push(suffix);
        self.state_folder().join(name)
    }

    /// `path` as the pipeline file would name it.
    pub fn name(&self, path: &Path) -> String {
        let name = paths::portable(path, &self.root);
        if name.is_empty() { ".".to_owned() } else { name }
    }
}

/// A path that moves with the project: `up` folders above the pipeline's folder, then `rest`
/// exactly as the tool spelled it. An absolute `rest` does not move.
pub struct AnchoredPath<'a> {
    pub up: usize,
    pub rest: &'a Path,
}

impl<'a> AnchoredPath<'a> {
    pub fn new(path: &'a Path, root: &Path) -> Self {
        let below = |(up, folder)| Some(Self { up, rest: path.strip_prefix(folder).ok()? });
        root.ancestors().enumerate().find_map(below).unwrap_or(Self { up: 0, rest: path })
    }

    pub fn of_dependency(asked: &'a Dependency, root: &Path) -> Self {
        match asked.question {
            Question::AbsoluteLocation => Self { up: 0, rest: &asked.path },
            _ => Self::new(&asked.path, root),
        }
    }

    /// The path in the project at `root`.
    pub fn at(&self, root: &Path) -> PathBuf {
        let folder = match self.up {
            0 => root,
            up => root.ancestors().take(up.saturating_add(1)).last().unwrap_or(root),
        };
        let mut path =
            PathBuf::with_capacity(folder.as_os_str().len() + 1 + self.rest.as_os_str().len());
        path.push(folder);
        if !self.rest.as_os_str().is_empty() {
            path.push(self.rest);
        }
        path
    }
}

/// Resolves `path` against `root`, in the normal form that is used to compare paths.
pub fn resolve(root: &Path, path: &Path) -> PathBuf {
    let is_plain = |name: &[u8]| !matches!(name, b"" | b"." | b"..");
    if cfg!(unix) && path.as_os_str().as_encoded_bytes().split(|&byte| byte == b'/').all(is_plain) {
        return AnchoredPath { up: 0, rest: path }.at(root);
    }
    let mut result = root.to_owned();
    for component in path.components() {
        match component {
            Component::CurDir => {}
            Component::ParentDir => {
                if result.is_symlink()
                    && let Ok(real) = result.canonicalize()
                {
                    result = real;
                }
                result.pop();
            }
            _ => result.push(component),
        }
    }
    result
}

/// Converts an absolute `path` to that normal form.
pub fn normalize(path: &Path) -> std::borrow::Cow<'_, Path> {
    let bytes = path.as_os_str().as_encoded_bytes();
    match bytes.ends_with(b"/") || bytes.windows(2).any(|pair| pair == b"..") {
        true => resolve(Path::new(""), path).into(),
        false => path.into(),
    }
}

/// `Path::starts_with` for normalised paths. It compares bytes, which is several times as fast.
pub fn is_within(path: &Path, folder: &Path) -> bool {
    let [path, folder] = [path, folder].map(|path| path.as_os_str().as_encoded_bytes());
    let is_separator = |byte: &u8| std::path::is_separator(char::from(*byte));
    let ends_a_name = |rest: &[u8]| rest.first().is_none_or(is_separator);
    path.strip_prefix(folder)
        .is_some_and(|rest| ends_a_name(rest) || folder.last().is_some_and(is_separator))
}

/// The same for `Path::strip_prefix`.
pub fn relative_to<'a>(path: &'a Path, folder: &Path) -> Option<&'a Path> {
    match is_within(path, folder).then(|| path.to_str()?.get(folder.as_os_str().len()..))? {
        Some(rest) => Some(Path::new(rest.trim_start_matches(std::path::is_separator))),
        None => path.strip_prefix(folder).ok(),
    }
}

/// `path` in lower case and in one Unicode form, to compare it as Windows and macOS do.
pub fn folded(path: &Path) -> PathBuf {
    text::folded(&path.to_string_lossy()).into()
}

/// `path` in one Unicode form, with its letter case kept.
pub fn composed(path: &Path) -> String {
    text::composed(&path.to_string_lossy()).into_owned()
}

/// [`resolve`] for an input. If the file exists only in another Unicode form, returns that path.
pub fn resolve_source(root: &Path, path: &Path) -> PathBuf {
    let asked = resolve(root, path);
    if path.as_os_str().is_ascii() || !is_gone(&asked) {
        return asked;
    }
    Listings::default()
        .respell(&asked)
        .filter(|it| composed(it) == composed(&asked))
        .unwrap_or(asked)
}

/// Whether `path` certainly does not exist. An unreachable file does not count as gone.
pub fn is_gone(path: &Path) -> bool {
    use std::io::ErrorKind::{NotADirectory, NotFound};
    path.metadata().is_err_and(|error| matches!(error.kind(), NotFound | NotADirectory))
}
