//! Removes outputs, but only those that are unchanged since a job wrote them.

use std::collections::HashSet;
use std::fs;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Instant;

use bakehouse_assets::file_system;
use bakehouse_tool::{Baker, Digest, Error, Result, State, clear_remains, keep_copy};

use crate::config::Pipeline;
use crate::db::{BuildDb, Key, Record, Slot};
use crate::location::{Location, is_gone};
use crate::plan::Plan;
use crate::watch_hooks::NoWatcher;
use crate::{Event, Settings, Stop, Summary, run};

/// Removes what the pipeline in `file` has built, or what [`Settings::steps`] and
/// [`Settings::profile`] have.
///
/// The sink receives removals, warnings, and an event if another build holds the lock.
pub fn clean(
    file: &Path,
    bakers: &[Baker],
    settings: &Settings,
    stop: &Stop,
    mut sink: impl FnMut(Event),
) -> Summary {
    let started = Instant::now();
    let location = Location::of(file);
    let summary = Summary { root: location.root.clone(), ..Summary::default() };
    let pipeline = match read_pipeline(&location, bakers, settings) {
        Ok(pipeline) => pipeline,
        Err(error) => return Summary { error: Some(error), ..summary },
    };
    let db = match settings.dry_run || !location.state_folder().exists() {
        true => Some(BuildDb::read(&location)),
        false => BuildDb::lock(&location, false, stop, || sink(Event::Waiting)),
    };
    let Some(mut db) = db else { return Summary { was_stopped: true, ..summary } };
    let state = State::open(&location.state_folder());
    db.recover(bakers, &state);
    let mut sweep = Sweep::new(&location, &state, settings.dry_run);
    sweep.warnings.extend(db.lock_refusal.take());
    if let Some(plan) = pipeline.and_then(|it| Plan::new(&Arc::new(it), &db, &[], &NoWatcher).ok())
    {
        let is_chosen = |step| settings.steps.is_empty() || settings.steps.contains(step);
        // A killed job may have left temporary files but no record.
        for planned in plan.ids().map(|id| &plan[id]).filter(|it| is_chosen(&it.job.step)) {
            let in_place = planned.outputs().filter(|_| planned.job.tool == run::NAME);
            sweep.clear_remains(&planned.key, in_place, planned.record.as_deref());
        }
    }
    let is_chosen = |record: &&Arc<Record>| {
        (settings.steps.is_empty() || settings.steps.contains(&record.step))
            && settings.profile.as_ref().is_none_or(|profile| *profile == record.profile)
    };
    let records = db.records().filter(is_chosen).cloned().collect();
    sweep.discard(records, &mut db);
    sweep.removed.iter().cloned().map(Event::Removed).for_each(&mut sink);
    sweep.warnings.iter().cloned().map(Event::Warning).for_each(&mut sink);
    let Sweep { removed, warnings, last_error, .. } = sweep;
    Summary { removed, warnings, error: last_error, elapsed: started.elapsed(), ..summary }
}

/// The records alone say what to remove, so a broken pipeline can still be cleaned as a whole.
fn read_pipeline(
    location: &Location,
    bakers: &[Baker],
    settings: &Settings,
) -> Result<Option<Pipeline>> {
    let bytes = Pipeline::read_bytes(&location.file)?;
    let pipeline =
        Pipeline::parse(&bytes, location, bakers, &Settings { dry_run: true, ..settings.clone() });
    if settings.steps.is_empty() && settings.profile.is_none() {
        return Ok(pipeline.ok());
    }
    let pipeline = pipeline?;
    pipeline.choose(&settings.steps).map(|_| Some(pipeline))
}

/// Removes the work folder that a killed job has left, and the folders that were made for it.
pub fn clear_work_folder(key: &Key, location: &Location) {
    if clear_remains(&key.output, key.kind()) {
        let skipped = usize::from(key.slot == Slot::File);
        remove_empty(key.output.ancestors().skip(skipped), location);
    }
}

/// Removes `folders` until one is not empty. Never removes the project's own folder.
pub fn remove_empty<'a>(folders: impl Iterator<Item = &'a Path>, location: &Location) {
    let _ = folders.take_while(|it| !location.root.starts_with(it)).try_for_each(fs::remove_dir);
}

pub struct Sweep<'a> {
    location: &'a Location,
    state: &'a State,
    dry_run: bool,
    pub removed: Vec<PathBuf>,
    pub warnings: Vec<String>,
    /// The last file that could not be removed.
    pub last_error: Option<Error>,
}

impl<'a> Sweep<'a> {
    pub fn new(location: &'a Location, state: &'a State, dry_run: bool) -> Self {
        Self {
            location,
            state,
            dry_run,
            removed: Vec::new(),
            warnings: Vec::new(),
            last_error: None,
        }
    }

    /// Removes the records and their files. If a file cannot be removed, its record stays for a
    /// retry.
    pub fn discard(&mut self, mut records: Vec<Arc<Record>>, db: &mut BuildDb) {
        records.sort_by(|a, b| a.key.cmp(&b.key));
        let going: HashSet<_> = records.iter().map(|record| &record.key).collect();
        let staying = db.records().filter(|record| !going.contains(&record.key));
        let mut spared = db.files_of_neighbours();
        spared.extend(staying.flat_map(|record| record.files()).map(Path::to_owned));
        for record in &records {
            let in_place = record.files().chain([record.key.output.as_path()]);
            let in_place = in_place.filter(|_| record.manifest.method.tool == run::NAME);
            self.clear_remains(&record.key, in_place, Some(record));
            let files = record.outputs.iter().filter(|(path, _)| !spared.contains(path));
            // A store is usable only as a whole, so one edited file keeps all of it.
            let is_edited = |(path, digest): &(PathBuf, Digest)| self.is_edited(path, *digest);
            if record.key.slot == Slot::Store && files.clone().any(is_edited) {
                self.leave(&record.key.output);
            } else if !self.remove(files) {
                continue;
            }
            if !self.dry_run {
                db.forget(&record.key);
            }
        }
    }

    /// Removes a killed job's temporary files. `in_place` are the outputs that a command may have
    /// been writing at their real paths.
    fn clear_remains<'p>(
        &mut self,
        key: &Key,
        in_place: impl Iterator<Item = &'p Path>,
        record: Option<&Record>,
    ) {
        if self.dry_run {
            return;
        }
        for target in in_place {
            if let Err(error) =
                self.clear_last_good(target, record.and_then(|it| it.written(target)))
            {
                self.last_error = Some(error);
            }
        }
        clear_work_folder(key, self.location);
    }

    /// Restores the file that was moved aside for a command, unless `target` exists again.
    fn clear_last_good(&mut self, target: &Path, baked: Option<Digest>) -> Result<()> {
        let old = run::last_good(target);
        if old.symlink_metadata().is_err() {
            return Ok(());
        }
        if target.symlink_metadata().is_err() {
            return file_system::rename(&old, target).map_err(|it| Error::io("write", target, &it));
        }
        if baked.is_none_or(|baked| self.is_edited(&old, baked)) {
            let copy = keep_copy(&old, &self.location.state_folder(), self.state)?;
            let [name, copy] = [target, &copy.path].map(|path| self.location.name(path));
            self.warnings.push(format!("what {name} held before its job was killed is now {copy}"));
        }
        file_system::remove_file(&old).map_err(|error| Error::io("remove", &old, &error))
    }

    /// Removes the unedited files, and warns of the others. Returns false if a removal failed.
    pub fn remove<'f>(&mut self, files: impl Iterator<Item = &'f (PathBuf, Digest)>) -> bool {
        let mut is_done = true;
        for (path, digest) in files.filter(|(path, _)| !is_gone(path) && !path.is_dir()) {
            if self.is_edited(path, *digest) {
                self.leave(path);
            } else if let Err(error) = self.remove_file(path) {
                self.last_error = Some(Error::io("remove", path, &error));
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
        file_system::remove_file(path)?;
        remove_empty(path.ancestors().skip(1), self.location);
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
