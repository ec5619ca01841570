//! Moves the files of a job that succeeded to where they belong.

use std::cell::LazyCell;
use std::collections::{BTreeSet, HashSet};
use std::path::{Path, PathBuf};
use std::{fs, io};

use bakehouse_assets::{Disk, file_system, paths};
use rayon::prelude::*;

use crate::{Context, Digest, Error, Result, State};

impl Context<'_> {
    /// No file is touched until every check has passed and every copy has been kept.
    pub(crate) fn publish(&self) -> Result<()> {
        let staged = self.take_staged();
        if staged.is_empty() {
            return Ok(());
        }
        self.check_cancelled()?;
        // Hashed while staged, so that an edit right after publishing is not taken for the job's
        // work.
        let hash = |(file, target): &(PathBuf, PathBuf)| {
            Ok((target.clone(), State::default().digest(file)?))
        };
        let files: Vec<(PathBuf, Digest)> = match &staged[..] {
            [only] => vec![hash(only)?],
            _ => staged.par_iter().map(hash).collect::<Result<_>>()?,
        };
        let inputs = LazyCell::new(|| self.inputs());
        let is_input = |path: &Path| path.canonicalize().is_ok_and(|real| inputs.contains(&real));
        let (mut unchanged, mut obstacles) = (Vec::new(), BTreeSet::new());
        for ((file, target), (_, digest)) in staged.iter().zip(&files) {
            if is_input(target) {
                return Err(overwrites_input(target));
            }
            obstacles.extend(self.obstacles(target)?);
            let is_same = self.has_content(target, file, *digest);
            self.host.before_write(target, file, !is_same && target.is_file())?;
            unchanged.push(is_same);
        }
        for ((target, _), _) in files.iter().zip(&unchanged).filter(|(_, is_same)| !**is_same) {
            if !target.is_dir() {
                self.make_way(target)?;
            }
        }
        obstacles.iter().try_for_each(|obstacle| self.make_way(obstacle))?;
        let mut outdated = Vec::new();
        for path in self.outdated(&files) {
            if !obstacles.contains(&path) && !is_input(&path) && self.owner.may_remove(&path)? {
                outdated.push(path);
            }
        }
        self.check_cancelled()?;
        self.owner.note_publishing(&files);

        obstacles.iter().try_for_each(|obstacle| self.remove(obstacle))?;
        for ((file, target), is_same) in staged.into_iter().zip(unchanged) {
            // An unchanged file keeps its time stamp, so nothing that watches it wakes up.
            if !is_same || self.host.sets_modes() && permissions(&file) != permissions(&target) {
                move_file(&file, &target).map_err(|error| Error::io("write", &target, &error))?;
            }
            self.declare(&target);
        }
        outdated.iter().try_for_each(|path| self.remove(path))
    }

    /// If a path was written twice, the later file wins. The order is kept, because a tool writes
    /// the file that refers to the others last.
    fn take_staged(&self) -> Vec<(PathBuf, PathBuf)> {
        let (mut staged, mut seen) = (std::mem::take(&mut self.log().staged), HashSet::new());
        staged.reverse();
        staged.retain(|(_, target)| seen.insert(target.clone()));
        staged.reverse();
        staged
    }

    /// The job's earlier files that stand where `target` needs a folder, or in a folder where it
    /// needs a file.
    fn obstacles(&self, target: &Path) -> Result<Vec<PathBuf>> {
        let refuse = |why: &str| Err(Error::new(format!("cannot write: {why}")).in_file(target));
        match target.metadata() {
            Ok(found) if found.is_file() => Ok(Vec::new()),
            Ok(found) if !found.is_dir() => refuse("it is not a regular file"),
            Ok(_) => match Disk.list_files(target)? {
                files if files.is_empty() || target.is_symlink() => refuse("it is a folder"),
                files if files.iter().all(|file| self.has_written(file)) => Ok(files),
                _ => refuse("it is a folder"),
            },
            Err(_) => match target.ancestors().skip(1).find(|path| path.exists()) {
                Some(file) if file.is_file() && self.has_written(file) => Ok(vec![file.to_owned()]),
                Some(file) if file.is_file() => {
                    refuse(&format!("{} is a file", paths::shown(file).display()))
                }
                _ => Ok(Vec::new()),
            },
        }
    }

    /// What the job no longer writes, under any spelling.
    fn outdated(&self, written: &[(PathBuf, Digest)]) -> BTreeSet<PathBuf> {
        let outdated = std::mem::take(&mut self.log().outdated);
        let real = LazyCell::new(|| -> HashSet<PathBuf> {
            written.iter().filter_map(|(path, _)| path.canonicalize().ok()).collect()
        });
        let is_dropped = |path: &PathBuf| path.canonicalize().is_ok_and(|it| !real.contains(&it));
        let mut seen = HashSet::new();
        let is_new = |path: &PathBuf| seen.insert(paths::normalized(path));
        outdated.into_iter().filter(is_dropped).filter(is_new).collect()
    }

    /// Removes a file, and the folders that this leaves empty.
    fn remove(&self, path: &Path) -> Result<()> {
        file_system::remove_file(path).map_err(|error| Error::io("remove", path, &error))?;
        // This stops at the first folder that is not empty.
        let _ = path.ancestors().skip(1).try_for_each(fs::remove_dir);
        Ok(())
    }

    /// Keeps a copy of each file in `store` that its tool `may_touch` and did not write.
    pub(crate) fn make_way_in(
        &self,
        store: &Path,
        may_touch: impl Fn(&Path) -> bool,
    ) -> Result<()> {
        let entries = store.read_dir().into_iter().flatten().flatten();
        let visible =
            entries.filter(|entry| !entry.file_name().as_encoded_bytes().starts_with(b"."));
        let mut files = visible.map(|entry| entry.path()).filter(|path| !path.is_dir());
        files.try_for_each(|file| if may_touch(&file) { self.make_way(&file) } else { Ok(()) })
    }

    /// Stages the files that were baked in the folder `aside` as the files of `store`.
    pub(crate) fn restage(&self, aside: &Path, store: &Path) {
        let mut log = self.log();
        for file in std::mem::take(&mut log.outputs) {
            log.staged.push((file.clone(), file));
        }
        for (_, target) in &mut log.staged {
            *target = store.join(target.strip_prefix(aside).unwrap_or(target));
        }
    }

    /// Gathers the staged files in `folder`, and calls `install` to replace `store` with them.
    pub(crate) fn publish_store(
        &self,
        store: &Path,
        folder: &Path,
        install: impl FnOnce(&Path, &Path) -> Result<()>,
    ) -> Result<()> {
        self.check_cancelled()?;
        self.check_outside(store)?;
        let staged = std::mem::take(&mut self.log().staged);
        for (file, target) in &staged {
            let gathered = folder.join(target.strip_prefix(store).map_err(Error::new)?);
            move_file(file, &gathered).map_err(|error| Error::io("write", target, &error))?;
        }
        install(folder, store)?;
        staged.iter().for_each(|(_, target)| self.declare(target));
        Ok(())
    }

    /// Moves the staged files to `folder`, each under its number among the outputs.
    pub(crate) fn hand_over(&self, folder: &Path) -> Result<()> {
        let mut staged = self.take_staged();
        staged.sort_by(|a, b| a.1.cmp(&b.1));
        for (number, (file, target)) in staged.iter().enumerate() {
            let handed = handed_over(folder, number);
            let is_in_place = file == target;
            (if is_in_place { fs::copy(file, handed).map(drop) } else { move_file(file, &handed) })
                .map_err(|error| Error::io("write", folder, &error))?;
            self.declare(target);
        }
        Ok(())
    }

    /// Fails if an input that was read so far lies in `store`.
    pub(crate) fn check_outside(&self, store: &Path) -> Result<()> {
        let store = store.canonicalize().map_err(|error| Error::io("write", store, &error))?;
        let inside = self.inputs().into_iter().find(|input| input.starts_with(&store));
        inside.map_or(Ok(()), |input| Err(overwrites_input(&input)))
    }

    /// Whether `target` holds the same as the file `staged`, which has `digest`.
    fn has_content(&self, target: &Path, staged: &Path, digest: Digest) -> bool {
        let length = |path: &Path| path.metadata().ok().map(|metadata| metadata.len());
        length(target).is_some_and(|old| Some(old) == length(staged))
            && self.state.digest(target) == Ok(digest)
    }
}

fn permissions(path: &Path) -> Option<fs::Permissions> {
    path.metadata().ok().map(|metadata| metadata.permissions())
}

pub(crate) fn handed_over(folder: &Path, number: usize) -> PathBuf {
    folder.join(format!("output-{number}"))
}

/// Replaces the files of `store` with those of `baked`. Hidden files stay.
pub(crate) fn replace_files(baked: &Path, store: &Path) -> io::Result<()> {
    let names = |folder| -> io::Result<Vec<_>> {
        fs::read_dir(folder)?.map(|entry| Ok(entry?.file_name())).collect()
    };
    let (old, new) = (names(store)?, names(baked)?);
    new.iter().try_for_each(|name| file_system::rename(&baked.join(name), &store.join(name)))?;
    let stale = old.iter().filter(|name| !new.contains(name));
    stale
        .filter(|name| !name.as_encoded_bytes().starts_with(b"."))
        .try_for_each(|name| file_system::remove_file(&store.join(name)))
}

/// A second output may lie in a folder that is yet to be made, or on another file system.
fn move_file(staged: &Path, target: &Path) -> io::Result<()> {
    fs::create_dir_all(paths::folder_of(target))?;
    match file_system::rename(staged, target) {
        Err(error) if error.kind() == io::ErrorKind::CrossesDevices => {
            let copy = file_system::hidden(target, ".new.baking");
            let moved = fs::copy(staged, &copy).and_then(|_| file_system::rename(&copy, target));
            moved.inspect_err(|_| drop(fs::remove_file(&copy)))
        }
        moved => moved,
    }
}

fn overwrites_input(input: &Path) -> Error {
    Error::new("the output would overwrite this input")
        .in_file(paths::shown(input))
        .with_help("source files are never changed: choose another output")
}
