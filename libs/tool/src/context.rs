//! A job's only way to the disk and to the user.

use std::collections::{BTreeSet, HashSet};
use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};

use bakehouse_assets::image::Size;
use bakehouse_assets::{Disk, Files};
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::dependency::{listing_answer, location_answer, size_answer};
use crate::state::key_of;
use crate::{Dependency, Digest, Error, Host, Outcome, Question, Report, Result, State};

/// Records what a job reads, through [`Files`], and holds back what it writes until it succeeds.
pub struct Context<'a> {
    output: &'a Path,
    work_folder: &'a Path,
    pub(crate) state: &'a State,
    pub(crate) host: &'a dyn Host,
    staged_count: AtomicUsize,
    log: Mutex<Log>,
}

#[derive(Default)]
pub(crate) struct Log {
    dependencies: Vec<Dependency>,
    /// Pairs of a finished file in the stage and the place where it belongs.
    pub staged: Vec<(PathBuf, PathBuf)>,
    pub outputs: BTreeSet<PathBuf>,
    pub outdated: Vec<PathBuf>,
    warnings: Vec<String>,
}

impl<'a> Context<'a> {
    pub(crate) fn new(
        output: &'a Path,
        work_folder: &'a Path,
        state: &'a State,
        host: &'a dyn Host,
    ) -> Self {
        Self { output, work_folder, state, host, staged_count: 0.into(), log: Mutex::default() }
    }

    /// The file or folder to bake.
    pub fn output(&self) -> &Path {
        self.output
    }

    /// Says how much of the work is done, and fails if the job should stop. Call it often.
    pub fn progress(&self, done: u64, total: u64) -> Result<()> {
        self.host.progress(done, total);
        self.check_cancelled()
    }

    /// Fails if the job should stop.
    pub fn check_cancelled(&self) -> Result<()> {
        if self.host.is_cancelled() { Err(Error::new("cancelled")) } else { Ok(()) }
    }

    /// Tells the user of something that does not stop the job.
    pub fn warn(&self, warning: impl Into<String>) {
        self.log().warnings.push(warning.into());
    }

    /// Warns of each option, by its long name, that was given and does nothing `when`.
    pub fn warn_of_unused(&self, options: &[(&str, bool)], when: &str) {
        for (name, _) in options.iter().filter(|(_, is_given)| *is_given) {
            self.warn(format!("`{name}` does nothing {when}"));
        }
    }

    /// The digest of an input, which costs a `stat` if it has not changed.
    pub fn digest(&self, path: &Path) -> Result<Digest> {
        self.ask(path, Question::Content, || self.state.digest(path), |digest| Some(*digest))
    }

    /// An input, with the digest of exactly the bytes returned.
    pub fn read_with_digest(&self, path: &Path) -> Result<(Vec<u8>, Digest)> {
        self.ask(path, Question::Content, || self.state.read(path), |(_, digest)| Some(*digest))
    }

    /// All the files in and below `folder`, sorted, hidden ones too.
    pub fn list_files(&self, folder: &Path) -> Result<Vec<PathBuf>> {
        let answer = |files: &Vec<PathBuf>| Some(listing_answer(folder, files));
        self.ask(folder, Question::Files, || Disk.list_files(folder), answer)
    }

    /// Takes over the dependencies of another run of this job, if they all still hold.
    pub fn recall(&self, dependencies: &[Dependency]) -> Result<bool> {
        for dependency in dependencies {
            self.host.before_read(&dependency.path, dependency.question)?;
            if !dependency.holds(self.state) {
                return Ok(false);
            }
        }
        dependencies.iter().for_each(|dependency| self.host.after_read(dependency));
        self.log().dependencies.extend_from_slice(dependencies);
        Ok(true)
    }

    /// What `compute` returned on an earlier run, if `key` and all that it read are the same.
    /// A job has one memo, and reads nothing on other threads while it is computed.
    pub fn memo<T: Serialize + DeserializeOwned>(
        &self,
        key: &str,
        compute: impl FnOnce() -> Result<T>,
    ) -> Result<T> {
        let slot = key_of(self.output);
        let key = format!("{} {key}", env!("CARGO_PKG_VERSION"));
        let kept = self.state.memo(slot).unwrap_or_default();
        if let Ok(((kept_key, read), value)) = postcard::take_from_bytes::<(&str, Vec<_>)>(&kept)
            && kept_key == key
            && let Ok(value) = postcard::from_bytes(value)
            && self.recall(&read)?
        {
            return Ok(value);
        }
        let first = self.log().dependencies.len();
        let value = compute()?;
        let memo = postcard::to_stdvec(&(key, &self.log().dependencies[first..], &value));
        if let Ok(memo) = memo {
            self.state.set_memo(slot, memo);
        }
        Ok(value)
    }

    /// Writes the output, a file directly in it, or a file that an option names. The file appears
    /// when the job succeeds.
    pub fn write(&self, path: &Path, bytes: &[u8]) -> Result<()> {
        self.write_with(path, |file| {
            file.write_all(bytes).map_err(|e| Error::io("write", path, &e))
        })
    }

    /// As [`Self::write`], for content that is too large to hold in memory.
    pub fn write_with(
        &self,
        path: &Path,
        fill: impl FnOnce(&mut dyn Write) -> Result<()>,
    ) -> Result<()> {
        self.write_seekable(path, |file| fill(file))
    }

    /// As [`Self::write_with`], for a format that goes back to fill in its offsets.
    pub fn write_seekable(
        &self,
        path: &Path,
        fill: impl FnOnce(&mut BufWriter<File>) -> Result<()>,
    ) -> Result<()> {
        let number = self.staged_count.fetch_add(1, Ordering::Relaxed);
        let staged = self.work_folder.join(format!("staged-{number}"));
        let failed = |error: io::Error| Error::io("write", path, &error);
        let mut file = BufWriter::with_capacity(1 << 16, File::create(&staged).map_err(failed)?);
        fill(&mut file)?;
        file.flush().map_err(failed)?;
        self.adopt(staged, path);
        Ok(())
    }

    /// A folder for the job's temporary files, which goes when the job ends.
    pub fn work_folder(&self) -> &Path {
        self.work_folder
    }

    /// As [`Self::write`], for a finished `file` that is moved to `path`.
    pub fn adopt(&self, file: PathBuf, path: &Path) {
        self.log().staged.push((file, path.to_owned()));
    }

    /// Removes a file of an earlier run when the job succeeds, unless the job writes it again.
    pub fn outdate(&self, path: &Path) {
        self.log().outdated.push(path.to_owned());
    }

    /// For a [store](crate::OutputKind::Store): an empty folder on the output's file system, which
    /// goes when the job ends. Fails if an input that was read so far lies in the store.
    pub fn scratch_folder(&self) -> Result<&Path> {
        self.check_outside(self.output).map(|()| self.work_folder)
    }

    /// For a store: whether nothing has touched a file since a job passed it to [`Self::keep`].
    pub fn is_as_kept(&self, path: &Path) -> bool {
        self.state.is_as_baked(path)
    }

    /// For a store: declares a file that the job has published by itself.
    pub fn declare(&self, path: &Path) {
        self.log().outputs.insert(path.to_owned());
    }

    /// As [`Self::declare`], for a large file that only grows. Its first `unchanged` bytes are as
    /// they were when [`Self::is_as_kept`] held, and will not be read again to hash them.
    pub fn keep(&self, path: &Path, unchanged: u64) {
        self.state.note_baked(path, unchanged);
        self.declare(path);
    }

    /// The end of a job whose files have been dealt with.
    pub(crate) fn finish(self, result: Result<Report>) -> Outcome {
        let Log { mut dependencies, outputs, mut warnings, .. } = std::mem::take(&mut *self.log());
        dependencies.sort();
        dependencies.dedup();
        let mut seen = HashSet::new();
        warnings.retain(|warning| seen.insert(warning.clone()));
        Outcome { result, dependencies, outputs: outputs.into_iter().collect(), warnings }
    }

    /// The real paths of the files that the job has found or read.
    pub(crate) fn inputs(&self) -> HashSet<PathBuf> {
        let log = self.log();
        let found = log.dependencies.iter().filter(|dependency| dependency.answer.is_some());
        found.filter_map(|found| Disk.locate(&found.path).ok()??.canonicalize().ok()).collect()
    }

    fn ask_where(&self, path: &Path, question: Question) -> Result<Option<PathBuf>> {
        let answer =
            |found: &Option<PathBuf>| found.as_ref().map(|found| location_answer(path, found));
        self.ask(path, question, || Disk.locate(path), answer)
    }

    fn ask<T>(
        &self,
        path: &Path,
        question: Question,
        look: impl FnOnce() -> Result<T>,
        answer: impl FnOnce(&T) -> Option<Digest>,
    ) -> Result<T> {
        let path = std::path::absolute(path).unwrap_or_else(|_| path.to_owned());
        self.host.before_read(&path, question)?;
        let result = look();
        let answer = result.as_ref().ok().and_then(answer);
        let dependency = Dependency { path, question, answer };
        self.host.after_read(&dependency);
        self.log().dependencies.push(dependency);
        result
    }

    pub(crate) fn log(&self) -> MutexGuard<'_, Log> {
        self.log.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Files for Context<'_> {
    fn read(&self, path: &Path) -> Result<Vec<u8>> {
        self.read_with_digest(path).map(|(bytes, _)| bytes)
    }

    fn locate(&self, path: &Path) -> Result<Option<PathBuf>> {
        self.ask_where(path, Question::Location)
    }

    fn locate_absolute(&self, path: &Path) -> Result<Option<PathBuf>> {
        self.ask_where(path, Question::AbsoluteLocation)
    }

    fn list_images(&self, folder: &Path) -> Result<Vec<PathBuf>> {
        let answer = |images: &Vec<PathBuf>| Some(listing_answer(folder, images));
        self.ask(folder, Question::Images, || Disk.list_images(folder), answer)
    }

    fn image_size(&self, path: &Path) -> Result<Size> {
        self.ask(
            path,
            Question::ImageSize,
            || Disk.image_size(path),
            |size| Some(size_answer(*size)),
        )
    }
}
