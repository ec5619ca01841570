//! Moves the files of a job that succeeded to where they belong.

use std::path::{Path, PathBuf};
use std::{fs, io};

use bakehouse_assets::paths;

use crate::{Context, Error, Result, State};

impl Context<'_> {
    pub(crate) fn publish(&self) -> Result<()> {
        let staged = std::mem::take(&mut self.log().staged);
        if staged.is_empty() {
            return Ok(());
        }
        self.check_cancelled()?;
        let inputs = self.inputs();
        let mut unchanged = Vec::new();
        for (file, target) in &staged {
            if target.canonicalize().is_ok_and(|target| inputs.contains(&target)) {
                return Err(overwrites_input(target));
            }
            if target.is_dir() {
                return Err(Error::new("cannot write: it is a folder").in_file(target));
            }
            let is_same = self.have_same_content(file, target);
            self.host.before_write(target, file, !is_same && target.exists())?;
            unchanged.push(is_same);
        }
        for ((file, target), is_same) in staged.into_iter().zip(unchanged) {
            // An unchanged file keeps its time stamp, so nothing that watches it wakes up.
            if !is_same {
                move_file(&file, &target).map_err(|error| Error::io("write", &target, &error))?;
            }
            self.declare(&target);
        }
        let log = self.log();
        for path in log.outdated.iter().filter(|path| !log.outputs.contains(*path)) {
            fs::remove_file(path).map_err(|error| Error::io("remove", path, &error))?;
            // This stops at the first folder that is not empty.
            let _ = path.ancestors().skip(1).try_for_each(fs::remove_dir);
        }
        Ok(())
    }

    /// Takes the files that were baked in the folder `aside` for those of `store`, yet to be published.
    pub(crate) fn restage(&self, aside: &Path, store: &Path) {
        let mut log = self.log();
        for file in std::mem::take(&mut log.outputs) {
            log.staged.push((file.clone(), file));
        }
        for (_, target) in &mut log.staged {
            *target = store.join(target.strip_prefix(aside).unwrap_or(target));
        }
    }

    /// Gathers the staged files in `folder`, and has `install` make them the whole of `store`.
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
        let mut staged = std::mem::take(&mut self.log().staged);
        // Of two files for one place the later counts, as it does when they are published.
        staged.reverse();
        staged.sort_by(|a, b| a.1.cmp(&b.1));
        staged.dedup_by(|a, b| a.1 == b.1);
        for (number, (file, target)) in staged.iter().enumerate() {
            move_file(file, &handed_over(folder, number))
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

    fn have_same_content(&self, staged: &Path, target: &Path) -> bool {
        let length = |path: &Path| path.metadata().ok().map(|metadata| metadata.len());
        length(staged) == length(target)
            && State::default().digest(staged).is_ok_and(|new| self.state.digest(target) == Ok(new))
    }
}

pub(crate) fn handed_over(folder: &Path, number: usize) -> PathBuf {
    folder.join(format!("output-{number}"))
}

/// Leaves in `store` the files of `baked` and no others, apart from hidden ones.
pub(crate) fn replace_files(baked: &Path, store: &Path) -> io::Result<()> {
    let names = |folder| -> io::Result<Vec<_>> {
        fs::read_dir(folder)?.map(|entry| Ok(entry?.file_name())).collect()
    };
    let (old, new) = (names(store)?, names(baked)?);
    new.iter().try_for_each(|name| fs::rename(baked.join(name), store.join(name)))?;
    let stale = old.iter().filter(|name| !new.contains(name));
    stale
        .filter(|name| !name.as_encoded_bytes().starts_with(b"."))
        .try_for_each(|name| fs::remove_file(store.join(name)))
}

/// A second output may lie in a folder that is yet to be made, or on another file system.
fn move_file(staged: &Path, target: &Path) -> io::Result<()> {
    fs::create_dir_all(paths::folder_of(target))?;
    match fs::rename(staged, target) {
        Err(error) if error.kind() == io::ErrorKind::CrossesDevices => {
            let copy = target.with_added_extension("baking");
            let moved = fs::copy(staged, &copy).and_then(|_| fs::rename(&copy, target));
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
