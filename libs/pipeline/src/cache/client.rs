//! One job's use of the cache: it looks the job up, fetches its files, or stores them.

use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use bakehouse_tool::{Context, Dependency, Digest, Error, Host, Outcome, Question, State, system};
use object_store::path::Path as Name;

use super::entry::{CacheKey, Entry, MAX_TEXT_BYTES, Questions, StoredFile, is_hash};
use super::remote::{CacheError, Remote, Result, age};
use super::{Cache, chunks};
use crate::location::{Location, resolve};
use crate::plan::PlannedJob;
use crate::run;
use crate::serialized_report::SerializedReport;

/// A look-up tries at most this many of a job's question lists, newest first.
const TRIED_LISTS: usize = 16;
/// A hit rewrites an entry that is older than this, so that pruning sees it as recently used.
const REFRESH_AGE: Duration = Duration::from_secs(3600);

pub struct CacheClient<'a> {
    pub cache: &'a Cache,
    pub planned: &'a PlannedJob,
    pub location: &'a Location,
    /// Whether the step has an input, whose content then goes into the key.
    pub has_input: bool,
    pub state: &'a State,
    pub host: &'a dyn Host,
    pub warn: &'a dyn Fn(String),
}

/// An entry that matches the job's current inputs.
struct Hit {
    name: Name,
    entry: Entry,
    dependencies: Vec<Dependency>,
    is_old: bool,
}

pub enum Lookup {
    /// The outputs are published. The duration is that of the original run.
    Restored(Box<Outcome>, Duration),
    Miss,
    /// The entry is damaged, so storing the job's outputs must overwrite existing objects.
    Corrupt,
}

impl CacheClient<'_> {
    /// `may_ask` says whether the answer to a question is final. If it fails, the look-up ends.
    pub fn restore(&self, may_ask: impl Fn(&Path, Question) -> Result<bool, Error>) -> Lookup {
        let restored = self.with_remote(|remote| {
            let Some(hit) = self.look_up(remote, may_ask)? else { return Ok(Lookup::Miss) };
            let outcome = self.fetch(remote, &hit)?;
            if hit.is_old && self.cache.is_writable() {
                let refreshed = vec![(hit.name.clone(), hit.entry.encode(&hit.name))];
                self.warn_of_write_error(remote.put(refreshed, true));
            }
            Ok(Lookup::Restored(outcome.into(), hit.entry.elapsed))
        });
        let address = &self.cache.settings.address;
        match restored {
            Ok(found) => return found,
            Err(CacheError::Down(why)) if self.cache.reading.trip() => {
                (self.warn)(format!("baking without the cache {address}: {why}"));
            }
            Err(CacheError::Damaged(why)) => {
                let job = &self.planned.job;
                (self.warn)(format!("baking {job}, as the cache {address} is damaged: {why}"));
                return Lookup::Corrupt;
            }
            Err(_) => {}
        }
        Lookup::Miss
    }

    fn look_up(
        &self,
        remote: Remote,
        may_ask: impl Fn(&Path, Question) -> Result<bool, Error>,
    ) -> Result<Option<Hit>> {
        let (root, folder, started) = (&self.location.root, self.key().folder(), Instant::now());
        let lists = remote.list(&folder)?.into_iter().map(|meta| meta.location);
        if !remote.traffic().was_loaded_since(started) {
            self.cache.note_look_up(started.elapsed())?;
        }
        let lists = lists.filter(|name| name.filename().is_some_and(is_hash));
        let lists: Vec<_> = lists.take(TRIED_LISTS).collect();
        let mut damage = None;
        'lists: for list in remote.get(&lists, MAX_TEXT_BYTES)?.into_iter().flatten() {
            let questions = Questions { name: list.meta.location, bytes: list.bytes };
            let Some(asked) = questions.read(root) else {
                damage = Some(questions.name);
                continue;
            };
            let mut dependencies = Vec::new();
            for (path, question) in asked {
                if !may_ask(&path, question).map_err(|_| CacheError::Declined)? {
                    continue 'lists;
                }
                let asked = Dependency { path, question, answer: None };
                dependencies.push(Dependency { answer: asked.current_answer(self.state), ..asked });
            }
            let name = questions.entry_name(&dependencies, root);
            let found = remote.get(std::slice::from_ref(&name), MAX_TEXT_BYTES)?.pop().flatten();
            match found
                .map(|found| (Entry::decode(&found.bytes, &name), age(&found.meta) > REFRESH_AGE))
            {
                Some((Some(entry), is_old)) => {
                    return Ok(Some(Hit { name, entry, dependencies, is_old }));
                }
                Some((None, _)) => damage = Some(name),
                None => {}
            }
        }
        damage.map_or(Ok(None), |name| Err(CacheError::Damaged(format!("{name} fails its hash"))))
    }

    fn fetch(&self, remote: Remote, hit: &Hit) -> Result<Outcome> {
        let (recipe, output) = (&self.planned.work.recipe, &self.planned.job.output);
        let damaged = |what: String| CacheError::Damaged(format!("{} {what}", hit.name));
        let place = |file: &StoredFile| match resolve(&self.location.root, Path::new(&file.path)) {
            path if recipe.owns(output, &path) => Ok(path),
            _ => Err(damaged(format!("names {}, which is not an output of the job", file.path))),
        };
        let paths: Vec<PathBuf> = hit.entry.files.iter().map(place).collect::<Result<_, _>>()?;
        let parsed = hit.entry.report.unpack().filter(|_| !paths.is_empty());
        let (report, warnings) = parsed.ok_or_else(|| damaged("is incomplete".to_owned()))?;
        let total = hit.entry.chunks().fold(0, |sum: u64, chunk| sum.saturating_add(chunk.bytes));
        let (mut done, mut error) = (0, CacheError::Declined);
        let fetch = |context: &Context| {
            if !context.recall(&hit.dependencies)? {
                return Err(Error::new("an input has changed"));
            }
            for (file, path) in hit.entry.files.iter().zip(&paths) {
                context.write_seekable(path, |out| {
                    if file.is_executable {
                        system::make_executable(out.get_ref()).map_err(Error::new)?;
                    }
                    let on_progress = |bytes| {
                        done += bytes;
                        self.host.progress(done, total);
                    };
                    chunks::download(remote, &file.chunks, path, out, on_progress).map_err(|why| {
                        error = why;
                        Error::new("cannot fetch")
                    })
                })?;
            }
            warnings.into_iter().for_each(|warning| context.warn(warning));
            Ok(report)
        };
        let outcome = recipe.replay(output, self.state, self.host, fetch);
        // If the problem is local, the bake will hit it too and report it.
        if outcome.result.is_ok() { Ok(outcome) } else { Err(error) }
    }

    /// Stores the outputs of a run, unless one of its files has changed since.
    pub fn store(&self, run: &SuccessfulRun, replaces: bool) {
        let store = |remote: Remote| {
            let root = &self.location.root;
            let holds = || {
                run.dependencies.iter().all(|asked| asked.holds(self.state))
                    && run
                        .outputs
                        .iter()
                        .all(|(path, digest)| self.state.digest(path) == Ok(*digest))
            };
            let is_own = |(path, _): &(PathBuf, _)| {
                path.to_str().is_some()
                    && self.planned.work.recipe.owns(&self.planned.job.output, path)
            };
            let questions = Questions::of(self.key(), run.dependencies, root);
            let questions =
                questions.filter(|_| !run.outputs.is_empty() && run.outputs.iter().all(is_own));
            let questions = questions.ok_or(CacheError::Declined)?;
            let upload = |(path, _): &(PathBuf, _)| {
                let chunks = chunks::upload(remote, path, replaces)?;
                // On some network shares every file appears executable.
                let is_executable =
                    self.planned.job.tool == run::NAME && system::is_executable(path);
                Ok(StoredFile { path: self.location.name(path), chunks, is_executable })
            };
            let files = run.outputs.iter().map(upload).collect::<Result<_>>()?;
            if !holds() {
                return Ok(());
            }
            let name = questions.entry_name(run.dependencies, root);
            let (report, elapsed) = (run.report.clone(), run.elapsed);
            let entry = Entry { questions: questions.name.to_string(), files, report, elapsed }
                .encode(&name);
            // Write the entry last, so that it never exists without its chunks.
            remote.put(vec![(name, entry), (questions.name, questions.bytes)], true)
        };
        if self.cache.is_writable() {
            self.warn_of_write_error(self.with_remote(store));
        }
    }

    fn warn_of_write_error(&self, result: Result<()>) {
        if let Err(CacheError::Down(why)) = result
            && self.cache.writing.trip()
        {
            (self.warn)(format!(
                "cannot write to the cache {}: {why}",
                self.cache.settings.address
            ));
        }
    }

    fn key(&self) -> CacheKey {
        let (job, name) = (&self.planned.job, |path| self.location.name(path));
        let content = self.has_input.then(|| self.state.digest(&job.input).ok()).flatten();
        CacheKey::new(&self.planned.work.method, &name(&job.input), content, &name(&job.output))
    }

    fn with_remote<T>(&self, work: impl FnOnce(Remote) -> Result<T>) -> Result<T> {
        let is_cancelled = || self.host.is_cancelled();
        work(self.cache.connect(&is_cancelled)?.remote(&is_cancelled))
    }
}

/// A run whose outputs are those of a clean build.
pub struct SuccessfulRun<'a> {
    pub dependencies: &'a [Dependency],
    pub outputs: &'a [(PathBuf, Digest)],
    pub report: &'a SerializedReport,
    pub elapsed: Duration,
}
