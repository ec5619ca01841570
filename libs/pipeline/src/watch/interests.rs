//! Tracks which paths the build depends on, and which folders must be watched for them.
//!
//! Watches are not recursive, so unrelated files in the project cost nothing. A file's parent
//! folders are watched too, because one may be renamed or may not exist yet.

use std::collections::{HashMap, HashSet};
use std::ffi::OsStr;
use std::path::{Path, PathBuf};

use bakehouse_assets::Listings;
use bakehouse_assets::paths::is_bookkeeping;

use crate::engine::Change;
use crate::location::{folded, normalize, resolve};
use crate::plan::links::MAX_LINKS;
use crate::plan::pattern::is_ignored;
use crate::watch_hooks::Interest;

/// A source of change notifications. In its paths, only the last component may be a link.
pub trait ChangeDetector: Send {
    /// Reports changes to `path` from now on.
    fn watch_path(&mut self, path: &Path);
    /// Reports changes to the entries of `folder` from now on.
    fn watch_folder(&mut self, folder: &Path);
}

/// What a path is to the build. If it has several roles, the last variant wins.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Role {
    OutputAncestor,
    SourceAncestor,
    Source,
    Output,
}

/// Keyed by [`folded`] path, because a file is found in any letter case and Unicode form.
#[derive(Default)]
struct Roles {
    paths: HashMap<PathBuf, Role>,
    /// The listed folders, each with whether hidden and temporary names count.
    listed: HashMap<PathBuf, bool>,
}

pub struct Interests {
    root: PathBuf,
    current: Roles,
    /// The previous round's roles, which cover the paths that this round has not observed yet.
    previous: Roles,
    /// The real path and the highest role of each path observed in this round.
    real: HashMap<PathBuf, (PathBuf, Role)>,
    walked: HashSet<(PathBuf, bool)>,
    listings: Listings,
}

impl Interests {
    pub fn new(root: &Path) -> Self {
        let (current, previous, real, walked, listings) = Default::default();
        Self { root: root.to_owned(), current, previous, real, walked, listings }
    }

    pub fn begin_round(&mut self) {
        self.previous = std::mem::take(&mut self.current);
        self.real.clear();
        self.walked.clear();
        self.listings.clear();
    }

    pub fn add(&mut self, path: &Path, interest: Interest, detector: &mut dyn ChangeDetector) {
        let role = match interest {
            Interest::Source => Role::Source,
            Interest::Listing | Interest::Tree | Interest::WholeTree => Role::SourceAncestor,
            Interest::Output => Role::Output,
        };
        let real = self.enter(&normalize(path), role, MAX_LINKS, detector);
        if role != Role::SourceAncestor {
            return;
        }
        detector.watch_folder(&real);
        let is_whole = interest == Interest::WholeTree;
        *self.current.listed.entry(folded(&real)).or_default() |= is_whole;
        if interest != Interest::Listing && self.walked.insert((real.clone(), is_whole)) {
            for entry in real.read_dir().into_iter().flatten().flatten() {
                let (name, path) = (entry.file_name(), entry.path());
                let is_hidden = name.as_encoded_bytes().starts_with(b".");
                let is_skipped = if is_whole { is_bookkeeping(&name) } else { is_hidden };
                if !is_skipped && !entry.file_type().is_ok_and(|kind| kind.is_file()) {
                    // An entry that is not a folder here is a link, whose target may appear or
                    // vanish.
                    self.add(
                        &path,
                        if path.is_dir() { interest } else { Interest::Source },
                        detector,
                    );
                }
            }
        }
    }

    /// Watches `path` and its parents, outermost first to avoid races. Returns its real path.
    fn enter(
        &mut self,
        path: &Path,
        role: Role,
        links: usize,
        detector: &mut dyn ChangeDetector,
    ) -> PathBuf {
        if let Some((real, _)) = self.real.get(path).filter(|(_, known)| *known >= role) {
            return real.clone();
        }
        let is_output = matches!(role, Role::Output | Role::OutputAncestor);
        let ancestor = if is_output { Role::OutputAncestor } else { Role::SourceAncestor };
        let mut real = path.to_owned();
        if let (Some(folder), Some(name)) = (path.parent(), path.file_name())
            && !(self.root.starts_with(path) && path.is_dir())
        {
            let folder = self.enter(folder, ancestor, links, detector);
            real = folder.join(name);
            detector.watch_path(&real);
            if !is_output
                && real.symlink_metadata().is_err()
                && let Some(other) = self.listings.respell(&real)
            {
                real = other;
                detector.watch_path(&real);
            }
        }
        let known = self.current.paths.entry(folded(&real)).or_insert(role);
        *known = role.max(*known);
        if let (Some(links), Some(folder), Ok(target)) =
            (links.checked_sub(1), real.parent(), real.read_link())
        {
            real = self.enter(&resolve(folder, &target), role, links, detector);
        }
        self.real.insert(path.to_owned(), (real.clone(), role));
        real
    }

    /// The real path of a source. `None` for an output, which only jobs write.
    pub fn real_source(&self, path: &Path) -> Option<&Path> {
        let (real, _) = self.real.get(&*normalize(path))?;
        (self.change_at(real) != Some(Change::Output)).then_some(real)
    }

    /// What a change to this real path means for the build.
    pub fn change_at(&self, path: &Path) -> Option<Change> {
        let both = [&self.current, &self.previous];
        let key = folded(path);
        let is_listed = || {
            let (Some(folder), Some(name)) = (key.parent(), path.file_name()) else { return false };
            let is_whole = both.iter().filter_map(|roles| roles.listed.get(folder)).max();
            is_whole.is_some_and(|&is_whole| {
                if is_whole { !is_bookkeeping(name) } else { !is_never_listed(name) }
            })
        };
        match both.iter().filter_map(|roles| roles.paths.get(&key)).max() {
            Some(Role::Source) => Some(Change::Save),
            Some(Role::SourceAncestor) => Some(Change::Nearby),
            Some(Role::Output | Role::OutputAncestor) => Some(Change::Output),
            None => is_listed().then_some(Change::Nearby),
        }
    }
}

/// Whether both patterns and image listings skip this name.
fn is_never_listed(name: &OsStr) -> bool {
    let is_hidden = name.as_encoded_bytes().starts_with(b".");
    is_hidden || is_ignored(name) && !bakehouse_assets::image::has_image_extension(Path::new(name))
}
