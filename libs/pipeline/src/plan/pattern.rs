//! Glob patterns for inputs, which match both existing files and planned outputs.

use std::ffi::OsStr;
use std::io;
use std::path::{Path, PathBuf, is_separator};

use bakehouse_assets::{paths, text};
use bakehouse_tool::{Error, Result};
use globset::{GlobBuilder, GlobMatcher};

use super::links::Links;
use crate::config::{Pipeline, Step};
use crate::location::{AnchoredPath, is_gone, is_within, relative_to, resolve_source};

const WILD: [char; 4] = ['*', '?', '[', '{'];

pub struct Pattern {
    /// The folder before the first wildcard.
    pub base: PathBuf,
    matcher: Matcher,
    /// The maximum depth of a match below `base`.
    depth: usize,
    takes_files: bool,
    takes_folders: bool,
    /// The store extensions that the pattern names. A store is a folder that is named like a file.
    store_extensions: Vec<&'static str>,
    exclusions: Vec<Exclusion>,
}

/// Matches a relative path, in either Unicode form.
struct Matcher(GlobMatcher);

impl Matcher {
    fn new(glob: &str) -> Result<Self, globset::Error> {
        let glob = text::composed(glob);
        let mut builder = GlobBuilder::new(&glob);
        // Cameras write .JPG, and a pipeline must match the same files on every system.
        builder.literal_separator(true).case_insensitive(true).empty_alternates(true);
        Ok(Self(builder.build()?.compile_matcher()))
    }

    fn is_match(&self, relative: &Path) -> bool {
        match (!relative.as_os_str().is_ascii()).then(|| relative.to_str()).flatten() {
            Some(relative) => self.0.is_match(&*text::composed(relative)),
            None => self.0.is_match(relative),
        }
    }
}

/// One entry of `exclude`.
struct Exclusion {
    base: PathBuf,
    /// The glob and its escaped form, so that a name such as `scan[2].obj` also matches literally.
    matchers: [Matcher; 2],
}

impl Exclusion {
    /// `text` is relative to `root`. A single name instead matches at any depth below `base`.
    fn parse(text: &str, root: &Path, base: &Path) -> Result<Self, globset::Error> {
        let text = text.trim_end_matches('/');
        let plain = &text[..text.find(WILD).unwrap_or(text.len())];
        let (folder, rest) = text.split_at(plain.rfind('/').map_or(0, |slash| slash + 1));
        let (base, depth) = match text.contains('/') {
            true => (resolve_source(root, Path::new(folder)), ""),
            false => (base.to_owned(), "**/"),
        };
        let matcher = |glob: &str| Matcher::new(&format!("{depth}{glob}"));
        Ok(Self { base, matchers: [matcher(rest)?, matcher(&globset::escape(rest))?] })
    }

    /// Whether it matches `path` or one of its parent folders.
    fn covers(&self, path: &Path) -> bool {
        let relatives = relative_to(path, &self.base).into_iter().flat_map(Path::ancestors);
        let mut relatives = relatives.filter(|relative| !relative.as_os_str().is_empty());
        relatives.any(|relative| self.matchers.iter().any(|matcher| matcher.is_match(relative)))
    }
}

impl Pattern {
    /// Returns `None` if `text` is a plain path: it has no wildcard, or a file has exactly that
    /// name.
    pub fn parse(
        text: &str,
        root: &Path,
        is_planned: impl Fn(&Path) -> bool,
    ) -> Result<Option<Self>, globset::Error> {
        let exists = |end: usize| {
            let path = resolve_source(root, Path::new(&text[..end]));
            path.exists() || is_planned(&path)
        };
        if !text.contains(WILD) || exists(text.len()) {
            return Ok(None);
        }
        let mut start = 0;
        for name in text.split_inclusive('/') {
            if name.contains(WILD) && !exists(start + name.len()) {
                break;
            }
            start += name.len();
        }
        let rest = text[start..].trim_end_matches('/');
        if rest.is_empty() {
            return Ok(None);
        }
        let is_deep = rest.contains("**");
        let has_extension = rest.rsplit('/').next().is_some_and(|name| name.contains('.'));
        Ok(Some(Self {
            base: resolve_source(root, Path::new(&text[..start])),
            matcher: Matcher::new(rest)?,
            depth: if is_deep { usize::MAX } else { rest.split('/').count() },
            takes_files: !text.ends_with('/'),
            takes_folders: text.ends_with('/') || !(is_deep || has_extension),
            store_extensions: Vec::new(),
            exclusions: Vec::new(),
        }))
    }

    /// Adds the exclusions of `step` and the pipeline's store extensions.
    pub fn for_step(mut self, step: &Step, pipeline: &Pipeline) -> Result<Self> {
        let name = self.matcher.0.glob().glob().rsplit('/').next().unwrap_or_default();
        let words = || name.split(['.', '{', ',', '}']).skip(1);
        let is_named = |extension: &&str| words().any(|word| word.eq_ignore_ascii_case(extension));
        self.store_extensions =
            pipeline.store_extensions.iter().copied().filter(is_named).collect();
        for (text, place) in &step.exclusions {
            let exclusion = Exclusion::parse(text, &pipeline.location.root, &self.base);
            self.exclusions.push(exclusion.map_err(|error| {
                pipeline.error_at(*place, format!("`{text}` is no pattern: {}", error.kind()))
            })?);
        }
        Ok(self)
    }

    /// Whether `path` has a store extension that the pattern names.
    pub fn names_store(&self, path: &Path) -> bool {
        !self.store_extensions.is_empty()
            && self.store_extensions.contains(&&*paths::extension(path))
    }

    /// Returns the matches on disk, sorted. Calls `before_listing` before it reads each folder, and
    /// notes in `links` which matches are links.
    pub fn find(&self, links: &mut Links, before_listing: impl Fn(&Path)) -> Result<Vec<PathBuf>> {
        let mut matches = Vec::new();
        self.search(&self.base, 1, &mut Vec::new(), &before_listing, &mut matches)?;
        matches.iter().filter(|(_, is_link)| *is_link).for_each(|(path, _)| links.note(path));
        Ok(matches.into_iter().map(|(path, _)| path).collect())
    }

    /// `links` holds the targets of the links followed so far, to detect a loop. Each match comes
    /// with whether it is a link.
    fn search(
        &self,
        folder: &Path,
        depth: usize,
        links: &mut Vec<PathBuf>,
        before_listing: &impl Fn(&Path),
        matches: &mut Vec<(PathBuf, bool)>,
    ) -> Result<()> {
        before_listing(folder);
        let entries = match folder.read_dir().and_then(Iterator::collect::<io::Result<Vec<_>>>) {
            Ok(entries) => entries,
            Err(_) if is_gone(folder) || folder.is_file() => return Ok(()),
            // Ignoring this would remove the outputs of sources that still exist.
            Err(error) => return Err(Error::io("list", folder, &error)),
        };
        let mut entries: Vec<_> = entries.iter().map(|entry| (entry.file_name(), entry)).collect();
        entries.sort_unstable_by(|a, b| a.0.cmp(&b.0));
        for (name, entry) in entries.iter().filter(|(name, _)| !is_ignored(name)) {
            let path = AnchoredPath { up: 0, rest: Path::new(name) }.at(folder);
            let Ok(listed) = entry.file_type() else { continue };
            let kind = match listed.is_symlink() {
                true => path.metadata().map_or(listed, |target| target.file_type()),
                false => listed,
            };
            let is_match = (kind.is_dir() || kind.is_file()) && self.matches(&path, kind.is_dir());
            if !kind.is_dir() {
                matches.extend(is_match.then_some((path, listed.is_symlink())));
                continue;
            }
            matches.extend(is_match.then(|| (path.clone(), listed.is_symlink())));
            if depth < self.depth && !self.exclusions.iter().any(|it| it.covers(&path)) {
                let target = listed.is_symlink().then(|| path.canonicalize().ok()).flatten();
                let loops = |target: &PathBuf| {
                    links.contains(target)
                        || folder.canonicalize().is_ok_and(|here| here.starts_with(target))
                };
                if !target.as_ref().is_some_and(loops) {
                    let followed = links.len();
                    links.extend(target);
                    self.search(&path, depth + 1, links, before_listing, matches)?;
                    links.truncate(followed);
                }
            }
        }
        Ok(())
    }

    pub fn matches(&self, path: &Path, is_folder: bool) -> bool {
        (if is_folder { self.takes_folders || self.names_store(path) } else { self.takes_files })
            && relative_to(path, &self.base).is_some_and(|rest| {
                !rest.as_os_str().is_empty()
                    && self.matcher.is_match(rest)
                    && !rest
                        .as_os_str()
                        .as_encoded_bytes()
                        .split(|&byte| is_separator(byte.into()))
                        .any(is_ignored_bytes)
            })
            && !self.exclusions.iter().any(|exclusion| exclusion.covers(path))
    }

    /// The matches that writing `path` creates: the path itself and its parent folders.
    pub fn matches_along<'a>(&self, path: &'a Path, is_folder: bool) -> Vec<&'a Path> {
        let count = if self.takes_folders { usize::MAX } else { 1 };
        if !is_within(path, &self.base) {
            return Vec::new();
        }
        let along = path.ancestors().take(count).enumerate();
        let found = along.filter(|(up, path)| self.matches(path, is_folder || *up > 0));
        found.map(|(_, path)| path).collect()
    }

    /// Whether a file directly in `folder` could match.
    pub fn reaches(&self, folder: &Path) -> bool {
        folder.strip_prefix(&self.base).is_ok_and(|rest| rest.iter().count() < self.depth)
    }
}

/// Whether this is a hidden file, or one that an editor or a file manager keeps for itself. No
/// pattern matches such a name.
pub fn is_ignored(name: &OsStr) -> bool {
    is_ignored_bytes(name.as_encoded_bytes())
}

fn is_ignored_bytes(name: &[u8]) -> bool {
    const STARTS: [&str; 2] = [".", "~"];
    const ENDS: [&str; 10] = [
        "~",
        ".tmp",
        ".temp",
        ".swp",
        ".bak",
        ".part",
        ".crdownload",
        "_jb_tmp___",
        "_jb_old___",
        "@",
    ];
    const NAMES: [&str; 3] = ["thumbs.db", "desktop.ini", "__macosx"];
    let ends_with = |end: &&str| {
        name[name.len().saturating_sub(end.len())..].eq_ignore_ascii_case(end.as_bytes())
    };
    STARTS.iter().any(|start| name.starts_with(start.as_bytes()))
        || ENDS.iter().any(ends_with)
        || NAMES.iter().any(|known| name.eq_ignore_ascii_case(known.as_bytes()))
        || (name.starts_with(b"#") && name.ends_with(b"#"))
}

#[cfg(test)]
mod tests {
    use std::fs;

    use bakehouse_assets::paths;

    use super::*;

    fn found(names: &[&str], text: &str) -> Option<Vec<String>> {
        let root = tempfile::tempdir().unwrap();
        for name in names {
            let path = root.path().join(name);
            fs::create_dir_all(path.parent().unwrap()).unwrap();
            fs::write(path, "").unwrap();
        }
        let pattern = Pattern::parse(text, root.path(), |_| false).unwrap()?;
        let matches = pattern.find(&mut Links::default(), |_| {}).unwrap();
        Some(matches.iter().map(|path| paths::portable(path, root.path())).collect())
    }

    #[test]
    fn wildcards_match_as_in_a_shell() {
        let names = ["a.jpg", "b.JPG", "ab.png", "d/c.jpg", "d/e/f.jpg", "x.jpg/inside"];
        let found = |text| found(&names, text).unwrap();
        assert_eq!(found("*.jpg"), ["a.jpg", "b.JPG"]);
        assert_eq!(found("**/*.jpg"), ["a.jpg", "b.JPG", "d/c.jpg", "d/e/f.jpg"]);
        assert_eq!(found("a?.*"), ["ab.png"]);
        assert_eq!(found("[!a].jpg"), ["b.JPG"]);
        assert_eq!(found("{a,d/c}.{jpg,png}"), ["a.jpg", "d/c.jpg"]);
        assert_eq!(found("d/*"), ["d/c.jpg", "d/e"]);
        assert_eq!(found("*/"), ["d", "x.jpg"]);
        assert!(found("none/*.jpg").is_empty());
    }

    #[test]
    fn a_real_name_wins_over_a_pattern() {
        assert_eq!(found(&["scan[2].obj", "scan2.obj"], "scan[2].obj"), None);
        assert_eq!(found(&["v[2]/a.obj", "v2/b.obj"], "v[2]/*.obj").unwrap(), ["v[2]/a.obj"]);
    }

    #[test]
    fn hidden_and_temporary_files_do_not_match() {
        let names = ["a.jpg", "._a.jpg", "a.jpg~", "~$a.jpg", "#a.jpg#", "a.TMP", ".git/b.jpg"];
        assert_eq!(found(&names, "**/*").unwrap(), ["a.jpg"]);
    }

    #[cfg(unix)]
    #[test]
    fn links_are_followed_but_not_in_circles() {
        let root = tempfile::tempdir().unwrap();
        let at = |name: &str| root.path().join(name);
        fs::create_dir_all(at("in")).unwrap();
        fs::create_dir_all(at("other")).unwrap();
        fs::write(at("other/a.jpg"), "").unwrap();
        std::os::unix::fs::symlink(at("other"), at("in/link")).unwrap();
        std::os::unix::fs::symlink(at("in"), at("in/loop")).unwrap();
        let pattern = Pattern::parse("in/**/*.jpg", root.path(), |_| false).unwrap().unwrap();
        assert_eq!(pattern.find(&mut Links::default(), |_| {}).unwrap(), [at("in/link/a.jpg")]);
    }
}
