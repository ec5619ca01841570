//! Removes outputs, but only files that are exactly as a job left them.

use std::collections::HashSet;
use std::fs;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Instant;

use bakehouse_tool::{Baker, Digest, Error, Result, State, clear_remains};

use crate::config::Pipeline;
use crate::ledger::{Ledger, Record, Slot};
use crate::location::{Location, is_gone};
use crate::{Event, Settings, Stop, Summary};

/// Removes what the pipeline in `file` has built, or what [`Settings::steps`] and
/// [`Settings::profile`] have.
///
/// The sink hears of removals and warnings, and of a wait for a running build.
pub fn clean(
    file: &Path,
    bakers: &[Baker],
    settings: &Settings,
    stop: &Stop,
    mut sink: impl FnMut(Event),
) -> Summary {
    let started = Instant::now();
    let location = Location::of(file);
    let mut summary = Summary { root: location.root.clone(), ..Summary::default() };
    summary.error = check_steps(&location, bakers, settings).err();
    if summary.error.is_some() || !location.state_folder().exists() {
        return summary;
    }
    let ledger = match settings.dry_run {
        true => Some(Ledger::read(&location)),
        false => Ledger::lock(&location, false, stop, || sink(Event::Waiting)),
    };
    let Some(mut ledger) = ledger else { return Summary { was_stopped: true, ..summary } };
    let is_chosen = |record: &&Arc<Record>| {
        (settings.steps.is_empty() || settings.steps.contains(&record.step))
            && settings.profile.as_ref().is_none_or(|profile| *profile == record.profile)
    };
    let records = ledger.records().filter(is_chosen).cloned().collect();
    let state = State::open(&location.state_folder());
    let mut sweep = Sweep::new(&location, &state, settings.dry_run);
    sweep.discard(records, &mut ledger);
    sweep.removed.iter().cloned().map(Event::Removed).for_each(&mut sink);
    sweep.warnings.iter().cloned().map(Event::Warning).for_each(&mut sink);
    let Sweep { removed, warnings, fault, .. } = sweep;
    Summary { removed, warnings, error: fault, elapsed: started.elapsed(), ..summary }
}

/// The records alone say what to remove, so a broken pipeline can still be cleaned as a whole.
fn check_steps(location: &Location, bakers: &[Baker], settings: &Settings) -> Result<()> {
    let bytes = Pipeline::read_bytes(&location.file)?;
    if !settings.steps.is_empty() || settings.profile.is_some() {
        Pipeline::parse(&bytes, location, bakers, settings)?.choose(&settings.steps)?;
    }
    Ok(())
}

pub struct Sweep<'a> {
    location: &'a Location,
    state: &'a State,
    dry_run: bool,
    pub removed: Vec<PathBuf>,
    pub warnings: Vec<String>,
    /// The last file that could not be removed.
    pub fault: Option<Error>,
}

impl<'a> Sweep<'a> {
    pub fn new(location: &'a Location, state: &'a State, dry_run: bool) -> Self {
        Self { location, state, dry_run, removed: Vec::new(), warnings: Vec::new(), fault: None }
    }

    /// Removes the records with their files. One whose files cannot go stays, for another try.
    pub fn discard(&mut self, mut records: Vec<Arc<Record>>, ledger: &mut Ledger) {
        records.sort_by(|a, b| a.key.cmp(&b.key));
        let going: HashSet<_> = records.iter().map(|record| &record.key).collect();
        let staying = ledger.records().filter(|record| !going.contains(&record.key));
        let mut spared = ledger.files_of_neighbours();
        spared.extend(staying.flat_map(|record| record.files()).map(Path::to_owned));
        for record in &records {
            if !self.dry_run {
                clear_remains(&record.key.output, record.key.kind());
            }
            let files = record.outputs.iter().filter(|(path, _)| !spared.contains(path));
            // The rest of a store is no use without the file that was edited, nor that without it.
            let is_edited = |(path, digest): &(PathBuf, Digest)| self.is_edited(path, *digest);
            if record.key.slot == Slot::Store && files.clone().any(is_edited) {
                self.leave(&record.key.output);
            } else if !self.remove(files) {
                continue;
            }
            if !self.dry_run {
                ledger.forget(&record.key);
            }
        }
    }

    /// Whether every file is gone now, or is no longer ours.
    pub fn remove<'f>(&mut self, files: impl Iterator<Item = &'f (PathBuf, Digest)>) -> bool {
        let mut is_done = true;
        for (path, digest) in files.filter(|(path, _)| !is_gone(path)) {
            if self.is_edited(path, *digest) {
                self.leave(path);
            } else if let Err(error) = self.remove_file(path) {
                self.fault = Some(Error::io("remove", path, &error));
                is_done = false;
            } else {
                self.removed.push(path.clone());
            }
        }
        is_done
    }

    fn remove_file(&self, path: &Path) -> std::io::Result<()> {
        if self.dry_run {
            return Ok(());
        }
        fs::remove_file(path)?;
        let folders = path.ancestors().skip(1);
        let mut ours = folders.take_while(|folder| !self.location.root.starts_with(folder));
        // This stops at the first folder that is not empty.
        let _ = ours.try_for_each(fs::remove_dir);
        Ok(())
    }

    fn is_edited(&self, path: &Path, digest: Digest) -> bool {
        path.is_symlink() || !is_gone(path) && self.state.digest(path) != Ok(digest)
    }

    fn leave(&mut self, path: &Path) {
        let name = self.location.name(path);
        self.warnings.push(format!("{name} was edited after it was baked, so it is not removed"));
    }
}
