//! A job's only way to the disk and to the user.

use std::collections::{BTreeSet, HashSet};
use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};

use bakehouse_assets::image::Size;
use bakehouse_assets::{Disk, Files, Listings, Walk, paths};
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::dependency::{
    executable_answer, listing_answer, location_answer, size_answer, yes_or_no,
};
use crate::ownership::{Audit, Owner};
use crate::state::key_of;
use crate::{Dependency, Digest, Error, Host, Outcome, Question, Report, Result, State, system};

/// Records what a job reads, through [`Files`], and holds back what it writes until it succeeds.
pub struct Context<'a> {
    output: &'a Path,
    work_folder: &'a Path,
    pub(crate) state: &'a State,
    pub(crate) host: &'a dyn Host,
    pub(crate) owner: Owner<'a>,
    /// Used unless the runner shares one cache of listings among all jobs.
    listings: Listings,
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
        audit: Option<Audit>,
    ) -> Self {
        let owner = Owner::new(output, state, host.records(), audit);
        let (listings, staged_count, log) = Default::default();
        Self { output, work_folder, state, host, owner, listings, staged_count, log }
    }

    /// Redirects the tool's output to `aside`. Ownership is still tracked for the real output.
    pub(crate) fn redirected(self, aside: &'a Path) -> Self {
        Self { output: aside, ..self }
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
        if self.host.is_cancelled() { Err(Error::cancelled()) } else { Ok(()) }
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
        self.ask_list(folder, Question::Files, Walk::files)
    }

    /// Whether an input is a program.
    #[doc(hidden)]
    pub fn is_executable(&self, path: &Path) -> Result<bool> {
        let look = || Ok(system::is_executable(path));
        self.ask(path, Question::Executable, look, |_| executable_answer(path))
    }

    /// As [`Files::locate`], for a [companion](Question::Companion), whose content counts too.
    #[doc(hidden)]
    pub fn locate_companion(&self, path: &Path) -> Result<Option<PathBuf>> {
        let digest = |found: &Option<PathBuf>| self.state.digest(found.as_ref()?).ok();
        self.ask(path, Question::Companion, || self.listings().locate(path), digest)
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

    /// What `compute` returned on an earlier run, with its warnings, if `key` and all that it read
    /// are the same.
    /// A job has one memo, and reads nothing on other threads while it is computed.
    pub fn memo<T: Serialize + DeserializeOwned>(
        &self,
        key: &str,
        compute: impl FnOnce() -> Result<T>,
    ) -> Result<T> {
        let slot = key_of(self.output);
        // The 2 stands for the layout below, so that no other is taken for it.
        let key = format!("2 {} {key}", env!("CARGO_PKG_VERSION"));
        let kept = self.state.memo(slot).unwrap_or_default();
        if let Ok(((kept_key, read), value)) = postcard::take_from_bytes::<(&str, Vec<_>)>(&kept)
            && kept_key == key
            && let Ok((warnings, value)) = postcard::from_bytes::<(Vec<String>, T)>(value)
            && self.recall(&read)?
        {
            self.log().warnings.extend(warnings);
            return Ok(value);
        }
        let first = self.log().dependencies.len();
        let warned = self.log().warnings.len();
        let value = compute()?;
        let log = self.log();
        let memo = postcard::to_stdvec(&(
            key,
            &log.dependencies[first..],
            &log.warnings[warned..],
            &value,
        ));
        drop(log);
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

    /// A folder for the job's temporary files. It is removed when the job ends.
    pub fn work_folder(&self) -> &Path {
        self.work_folder
    }

    /// As [`Self::write`], for a finished `file` that is moved to `path`.
    pub fn adopt(&self, file: PathBuf, path: &Path) {
        // Collecting the components normalises the separators.
        self.log().staged.push((file, path.components().collect()));
    }

    /// As [`Self::write`], for a file that already holds what the job would write.
    #[doc(hidden)]
    pub fn leave_in_place(&self, path: &Path) {
        self.adopt(path.components().collect(), path);
    }

    /// Removes a file of an earlier run when the job succeeds, unless the job writes it again. If it
    /// was edited since, it stays. If it is on no record, a copy is kept.
    pub fn outdate(&self, path: &Path) {
        self.log().outdated.push(path.to_owned());
    }

    /// The files that earlier runs for this output are on record as having written, for
    /// [`Self::outdate`]. None in a pipeline, which removes what a job no longer writes.
    pub fn earlier_files(&self) -> Vec<PathBuf> {
        self.owner.earlier_files()
    }

    /// Call this before replacing or removing a file in place. Unless the job wrote exactly that
    /// file, a copy is kept, and an error means that it must stay.
    ///
    /// It runs for a store's files as the job starts. A second call catches an edit during the
    /// bake.
    pub fn make_way(&self, path: &Path) -> Result<()> {
        self.owner.make_way(path)
    }

    /// Whether an earlier run is on record as having written `path`, edited since or not.
    pub fn has_written(&self, path: &Path) -> bool {
        self.owner.author(path) != crate::ownership::Author::Unknown
    }

    /// For a [store](crate::OutputKind::Store): an empty folder on the output's file system, which
    /// is removed when the job ends. Fails if an input that was read so far lies in the store.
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

    /// The outcome of the job, once its files are published or handed over.
    pub(crate) fn finish(self, result: Result<Report>) -> Outcome {
        let Log { mut dependencies, outputs, mut warnings, .. } = std::mem::take(&mut *self.log());
        let local = self.owner.finish();
        dependencies.sort();
        dependencies.dedup();
        let mut seen = HashSet::new();
        warnings.retain(|warning| seen.insert(warning.clone()));
        let (outputs, local_warnings) = (outputs.into_iter().collect(), local.len());
        warnings.extend(local);
        Outcome { result, dependencies, outputs, warnings, local_warnings }
    }

    /// The real paths of the files that the job has found or read.
    pub(crate) fn inputs(&self) -> HashSet<PathBuf> {
        let log = self.log();
        let found = log.dependencies.iter().filter(|dependency| dependency.answer.is_some());
        let real =
            |found: &Dependency| self.listings().locate(&found.path).ok()??.canonicalize().ok();
        found.filter_map(real).collect()
    }

    fn listings(&self) -> &Listings {
        self.state.shared_listings().unwrap_or(&self.listings)
    }

    fn ask_list(
        &self,
        folder: &Path,
        question: Question,
        walk: fn(&Path) -> Result<Walk>,
    ) -> Result<Vec<PathBuf>> {
        let answer = |walk: &Walk| Some(listing_answer(folder, &walk.files));
        let Walk { files, broken_links } = self.ask(folder, question, || walk(folder), answer)?;
        for link in broken_links {
            let name = paths::portable(&link, paths::folder_of(folder));
            self.warn(format!("{name} is left out, as the link leads nowhere"));
        }
        Ok(files)
    }

    fn ask_where(&self, path: &Path, question: Question) -> Result<Option<PathBuf>> {
        let answer =
            |found: &Option<PathBuf>| found.as_ref().map(|found| location_answer(path, found));
        self.ask(path, question, || self.listings().locate(path), answer)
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
        self.ask_list(folder, Question::Images, Walk::images)
    }

    fn list_files(&self, folder: &Path) -> Result<Vec<PathBuf>> {
        Context::list_files(self, folder)
    }

    fn image_size(&self, path: &Path) -> Result<Size> {
        self.ask(
            path,
            Question::ImageSize,
            || Disk.image_size(path),
            |size| Some(size_answer(*size)),
        )
    }

    fn is_jpeg(&self, path: &Path) -> Result<bool> {
        self.ask(path, Question::IsJpeg, || Disk.is_jpeg(path), |is_jpeg| Some(yes_or_no(*is_jpeg)))
    }

    fn scene_text(&self, path: &Path) -> Result<String> {
        let scene = self.host.scene_text(&self.read(path)?);
        let (text, warning) = scene.map_err(|error| error.in_file(path))?;
        warning.inspect(|warning| self.warn_about(path, warning));
        Ok(text)
    }

    fn warn_about(&self, path: &Path, warning: &str) {
        // Warnings are cached and shared, so they hold no path of this machine.
        let name = path.file_name().unwrap_or(path.as_os_str()).to_string_lossy();
        let (warning, mut log) = (format!("{name}: {warning}"), self.log());
        if !log.warnings.contains(&warning) {
            log.warnings.push(warning);
        }
    }
}
