//! Path arithmetic that opens no file.

use std::ffi::OsStr;
use std::path::{Component, Path, PathBuf};

/// The folder that holds `path`; `.` for a bare name.
pub fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// The extension in lower case; empty if there is none.
pub fn extension(path: &Path) -> String {
    path.extension().unwrap_or_default().to_string_lossy().to_lowercase()
}

/// Whether Bakehouse, git or a file manager keeps a file or a folder of this name for itself.
pub fn is_bookkeeping(name: &OsStr) -> bool {
    let name = name.to_string_lossy().to_lowercase();
    matches!(name.as_str(), ".bakehouse" | ".git" | ".ds_store")
        || name.starts_with('.') && (name.ends_with(".baking") || name.ends_with(".last-good"))
}

/// An absolute path without `.` and `..`. Links are not followed, so use it to name and compare
/// files, and the original to open them.
pub fn normalized(path: &Path) -> PathBuf {
    let absolute = std::path::absolute(path).unwrap_or_else(|_| path.to_owned());
    let mut result = PathBuf::new();
    for component in absolute.components() {
        if component == Component::ParentDir {
            result.pop();
        } else {
            result.push(component);
        }
    }
    result
}

/// An absolute `path` with its links followed, as far as it exists.
pub fn real(path: &Path) -> PathBuf {
    let path = std::path::absolute(path).unwrap_or_else(|_| path.to_owned());
    let follow =
        |known: &Path| Some(known.canonicalize().ok()?.join(path.strip_prefix(known).ok()?));
    normalized(&path.ancestors().find_map(follow).unwrap_or_else(|| path.clone()))
}

/// The way from the folder `base` to `path`.
pub fn relative(path: &Path, base: &Path) -> PathBuf {
    let (path, base) = (normalized(path), normalized(base));
    let shared = path.components().zip(base.components()).take_while(|(a, b)| a == b).count();
    if shared == 0 {
        // Another drive: no relative way leads there.
        return path;
    }
    let up = base.components().skip(shared).map(|_| Component::ParentDir);
    up.chain(path.components().skip(shared)).collect()
}

/// [`relative`] with forward slashes, as outputs name their sources on every system.
pub fn portable(path: &Path, base: &Path) -> String {
    let relative = relative(path, base);
    let names: Vec<_> = relative.iter().map(|name| name.to_string_lossy()).collect();
    names.join("/")
}

/// `path` as messages show it: without the current folder in front.
pub fn shown(path: &Path) -> &Path {
    let current = std::env::current_dir().unwrap_or_default();
    let short = path.strip_prefix(&current).or_else(|_| path.strip_prefix("."));
    short.ok().filter(|short| !short.as_os_str().is_empty()).unwrap_or(path)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn portable_names_do_not_depend_on_how_the_path_was_spelled() {
        let name = |path: &str, base: &str| portable(Path::new(path), Path::new(base));
        assert_eq!(name("scan/./maps/a.jpg", "scan"), "maps/a.jpg");
        assert_eq!(name("scan/../maps/a.jpg", "./scan/"), "../maps/a.jpg");
        assert_eq!(portable(&normalized(Path::new("a.jpg")), Path::new(".")), "a.jpg");
    }
}
