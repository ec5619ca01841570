//! The runner's side of the contract: tools with their types erased, and running a job.

use std::fs;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::{Component, Path, PathBuf};
use std::sync::Arc;

use bakehouse_assets::paths;
use clap::{ArgMatches, Args, Command, FromArgMatches};

use crate::naming::Naming;
use crate::ownership::{Audit, Records, StoreAudit};
use crate::publish::handed_over;
use crate::stage::{Stage, Workplace};
use crate::{
    Context, Dependency, Error, Figure, Help, OutputKind, Question, Report, Result, State, Tool,
};

/// A [`Tool`] as a value, so that a runner can hold a list of them.
#[derive(Clone, Copy, Debug)]
pub struct Baker {
    /// [`Tool::NAME`].
    pub name: &'static str,
    /// [`Tool::VERSION`].
    pub version: u32,
    /// [`Tool::OUTPUT`].
    pub output: OutputKind,
    /// [`Tool::HELP`].
    pub help: Help,
    /// [`Tool::INSTEAD_OF_INPUT`].
    pub instead_of_input: Option<&'static str>,
    /// [`Tool::EXTENSIONS`].
    pub extensions: &'static [&'static str],
    /// [`Tool::AUDIT`].
    pub audit: Option<StoreAudit>,
    /// [`Tool::FIGURES`].
    pub figures: &'static [Figure],
    /// [`Tool::KEEPS_MEMO`].
    #[doc(hidden)]
    pub keeps_memo: bool,
    /// [`Tool::DRAWS_DATA_SHEETS`].
    #[doc(hidden)]
    pub draws_data_sheets: bool,
    naming: Naming,
    add_options: fn(Command) -> Command,
    configure: fn(&ArgMatches) -> Result<Recipe>,
}

impl Baker {
    /// The baker for the tool `T`.
    pub const fn of<T: Tool>() -> Self {
        Self {
            name: T::NAME,
            version: T::VERSION,
            output: T::OUTPUT,
            help: T::HELP,
            instead_of_input: T::INSTEAD_OF_INPUT,
            extensions: T::EXTENSIONS,
            audit: T::AUDIT,
            figures: T::FIGURES,
            keeps_memo: T::KEEPS_MEMO,
            draws_data_sheets: T::DRAWS_DATA_SHEETS,
            naming: Naming::of::<T>(),
            add_options: T::Options::augment_args,
            configure: |matches| {
                let options = T::Options::from_arg_matches(matches).map_err(Error::new)?;
                Ok(Recipe::new::<T>(options))
            },
        }
    }

    /// A command with the tool's options, and neither input nor output.
    pub fn command(&self) -> Command {
        // The first place in the help is left for the output.
        let command = Command::new(self.name).next_display_order(1);
        (self.add_options)(command).about(self.help.about).long_about(None)
    }

    /// Fails for a name that no output of the tool can have. The error names no file.
    pub fn check_output(&self, output: &Path) -> Result<()> {
        self.naming.check(output)
    }

    /// The recipe for options that [`Self::command`] has parsed.
    pub fn recipe(&self, matches: &ArgMatches) -> Result<Recipe> {
        (self.configure)(matches)
    }
}

/// A tool with its options: it lacks only an input and an output to be a job.
#[derive(Clone)]
pub struct Recipe {
    output: OutputKind,
    naming: Naming,
    audit: Option<StoreAudit>,
    tool: Arc<dyn Configured>,
}

trait Configured: Send + Sync {
    fn bake(&self, input: &Path, context: &Context) -> Result<Report>;
    fn memory(&self, input: &Path) -> u64;
    fn other_outputs(&self, output: &Path) -> Vec<PathBuf>;
    fn may_write(&self, output: &Path, path: &Path) -> bool;
    fn has_side_files(&self, output: &Path) -> bool;
    fn install(&self, baked: &Path, store: &Path) -> Result<()>;
}

struct WithOptions<T: Tool>(T::Options);

impl<T: Tool> Configured for WithOptions<T> {
    fn bake(&self, input: &Path, context: &Context) -> Result<Report> {
        T::bake(input, &self.0, context)
    }

    fn memory(&self, input: &Path) -> u64 {
        T::memory(input, &self.0)
    }

    fn other_outputs(&self, output: &Path) -> Vec<PathBuf> {
        T::other_outputs(output, &self.0)
    }

    fn may_write(&self, output: &Path, path: &Path) -> bool {
        T::may_write(output, path)
    }

    fn has_side_files(&self, output: &Path) -> bool {
        T::has_side_files(output)
    }

    fn install(&self, baked: &Path, store: &Path) -> Result<()> {
        T::install(baked, store)
    }
}

impl Recipe {
    /// The recipe for the tool `T` with these options.
    pub fn new<T: Tool>(options: T::Options) -> Self {
        Self {
            output: T::OUTPUT,
            naming: Naming::of::<T>(),
            audit: T::AUDIT,
            tool: Arc::new(WithOptions::<T>(options)),
        }
    }

    /// [`Tool::memory`].
    pub fn memory(&self, input: &Path) -> u64 {
        self.tool.memory(input)
    }

    /// [`Tool::other_outputs`].
    #[doc(hidden)]
    pub fn other_outputs(&self, output: &Path) -> Vec<PathBuf> {
        self.tool.other_outputs(output)
    }

    /// [`Tool::has_side_files`].
    #[doc(hidden)]
    pub fn has_side_files(&self, output: &Path) -> bool {
        self.output == OutputKind::File && self.tool.has_side_files(output)
    }

    /// Whether a job with this `output` can write `path`.
    #[doc(hidden)]
    pub fn owns(&self, output: &Path, path: &Path) -> bool {
        let is_plain = |part| match part {
            Component::Normal(name) => !paths::is_bookkeeping(name),
            _ => false,
        };
        let folder =
            if self.output == OutputKind::File { paths::folder_of(output) } else { output };
        let is_near = path != folder
            && path.strip_prefix(folder).is_ok_and(|rest| rest.components().all(is_plain));
        self.output == OutputKind::File && path == output
            || self.other_outputs(output).iter().any(|other| other == path)
            || is_near && self.tool.may_write(output, path)
    }

    /// Runs one job, after waiting for any other process that is baking the same output.
    ///
    /// Tools wait for work that they hand to rayon, so call this from a thread outside its pool.
    pub fn run(&self, input: &Path, output: &Path, state: &State, host: &dyn Host) -> Outcome {
        self.under_lock(output, host, |stage| {
            let context = self.context(output, stage, state, host);
            let result = self.make_way(&context, output).and_then(|()| self.bake(input, &context));
            if self.output == OutputKind::Store && result.is_ok() {
                let declared = context.log().outputs.clone();
                context.owner.note_store(declared.into_iter());
            }
            let result = result.and_then(|report| context.publish().map(|()| report));
            context.finish(result)
        })
    }

    /// As [`Self::run`], but the result does not depend on an earlier one: a store is baked from
    /// scratch, and then takes the place of the old one.
    #[doc(hidden)]
    pub fn run_clean(
        &self,
        input: &Path,
        output: &Path,
        state: &State,
        host: &dyn Host,
    ) -> Outcome {
        self.under_lock(output, host, |stage| {
            let publish = |context: &Context| self.publish(context, output, stage);
            self.bake_clean(input, output, stage, state, host, publish)
        })
    }

    /// As [`Self::run_clean`], but it neither locks nor publishes. It works in the new `folder`,
    /// and leaves its files there for [`Self::prepared_file`] to name.
    #[doc(hidden)]
    pub fn prepare(
        &self,
        input: &Path,
        output: &Path,
        folder: &Path,
        state: &State,
        host: &dyn Host,
    ) -> Outcome {
        let create = || fs::create_dir(folder).map_err(|error| Error::io("write", folder, &error));
        match self.check_name(output).and_then(|()| create()) {
            Ok(()) => self.bake_clean(
                input,
                output,
                Workplace { folder, after_kill: false },
                state,
                host,
                |it| it.hand_over(folder),
            ),
            Err(error) => Outcome::of_error(error),
        }
    }

    /// Where [`Self::prepare`] has left the file with this number among [`Outcome::outputs`].
    #[doc(hidden)]
    pub fn prepared_file(folder: &Path, number: usize) -> PathBuf {
        handed_over(folder, number)
    }

    /// Publishes what another run of the job has made. `fetch` stands in for the tool, and can
    /// write only what the job [owns](Self::owns).
    #[doc(hidden)]
    pub fn replay(
        &self,
        output: &Path,
        state: &State,
        host: &dyn Host,
        fetch: impl FnOnce(&Context) -> Result<Report>,
    ) -> Outcome {
        self.under_lock(output, host, |stage| {
            let context = self.context(output, stage, state, host);
            let result = fetch(&context).and_then(|report| {
                let is_foreign = |(_, path): &&(_, PathBuf)| !self.owns(output, path);
                if let Some((_, path)) = context.log().staged.iter().find(is_foreign) {
                    return Err(Error::new("this is not an output of the job").in_file(path));
                }
                self.publish(&context, output, stage).map(|()| report)
            });
            context.finish(result)
        })
    }

    fn under_lock(
        &self,
        output: &Path,
        host: &dyn Host,
        work: impl FnOnce(Workplace) -> Outcome,
    ) -> Outcome {
        let stage =
            self.check_name(output).and_then(|()| Stage::acquire(output, self.output, host));
        stage.map_or_else(Outcome::of_error, |stage| {
            let mut outcome = work(stage.work());
            match (stage.warning(), host.records()) {
                (Some(warning), Some(records)) => records.warn_once(warning),
                (Some(warning), None) => {
                    outcome.warnings.push(warning);
                    outcome.local_warnings += 1;
                }
                (None, _) => {}
            }
            outcome
        })
    }

    fn context<'a>(
        &self,
        output: &'a Path,
        stage: Workplace<'a>,
        state: &'a State,
        host: &'a dyn Host,
    ) -> Context<'a> {
        let audit = self.audit.map(|check| Audit { check, after_kill: stage.after_kill });
        Context::new(output, stage.folder, state, host, audit)
    }

    /// A store's tool replaces files by itself, so the copies are kept before it starts.
    fn make_way(&self, context: &Context, output: &Path) -> Result<()> {
        let may_touch =
            |file: &Path| self.tool.may_write(output, file) || context.owner.is_audited(file);
        if self.output == OutputKind::Store {
            context.make_way_in(output, may_touch)
        } else {
            Ok(())
        }
    }

    fn check_name(&self, output: &Path) -> Result<()> {
        self.naming.check(output).map_err(|error| error.in_file(output))
    }

    /// A fault in one tool must not take down a build or a watcher.
    fn bake(&self, input: &Path, context: &Context) -> Result<Report> {
        catch_unwind(AssertUnwindSafe(|| self.tool.bake(input, context)))
            .unwrap_or_else(|_| Err(Error::new("internal error: the tool panicked").in_file(input)))
    }

    /// Leaves all the job's files staged for `deliver`. A store is given an empty output for that.
    fn bake_clean(
        &self,
        input: &Path,
        output: &Path,
        stage: Workplace,
        state: &State,
        host: &dyn Host,
        deliver: impl FnOnce(&Context) -> Result<()>,
    ) -> Outcome {
        let aside = stage.folder.join("clean").join(output.file_name().unwrap_or_default());
        let is_store = self.output == OutputKind::Store;
        let context = self.context(output, stage, state, host);
        let context = if is_store { context.redirected(&aside) } else { context };
        let bake_aside = || {
            fs::create_dir_all(&aside).map_err(|error| Error::io("write", output, &error))?;
            let report = self.bake(input, &context).map_err(|error| match error.path() {
                Some(path) if path.starts_with(&aside) => error.moved_to(output.to_owned()),
                _ => error,
            });
            context.restage(&aside, output);
            report
        };
        let result = if is_store { bake_aside() } else { self.bake(input, &context) };
        let result = result.and_then(|report| deliver(&context).map(|()| report));
        context.finish(result)
    }

    fn publish(&self, context: &Context, output: &Path, stage: Workplace) -> Result<()> {
        let install = |baked: &Path, store: &Path| {
            self.make_way(context, store).and_then(|()| self.tool.install(baked, store))
        };
        match self.output {
            OutputKind::Store => {
                context.publish_store(output, &stage.folder.join("whole"), install)
            }
            OutputKind::File | OutputKind::Folder => context.publish(),
        }
    }
}

/// What a running job needs from its runner. Any thread may call it.
pub trait Host: Sync {
    /// `done` of `total` units of work are finished.
    fn progress(&self, _done: u64, _total: u64) {}

    /// Whether the job should stop and leave the last good output.
    fn is_cancelled(&self) -> bool {
        false
    }

    /// The job is about to ask `question` of the absolute `path`. An error ends the job: a
    /// pipeline does that when another job has yet to write the file.
    fn before_read(&self, _path: &Path, _question: Question) -> Result<()> {
        Ok(())
    }

    /// The job has its answer. A watcher cancels the job when the answer no longer holds.
    fn after_read(&self, _dependency: &Dependency) {}

    /// The job is about to publish the file `staged` as `path`, where it `replaces` other content
    /// or does not. An error ends the job before any of its files is published.
    fn before_write(&self, _path: &Path, _staged: &Path, _replaces: bool) -> Result<()> {
        Ok(())
    }

    /// Whether the job chooses its files' permissions, so that they count as content does.
    #[doc(hidden)]
    fn sets_modes(&self) -> bool {
        false
    }

    /// The `scene:` of a pipeline file with its variables filled in, and what the user should know.
    #[doc(hidden)]
    fn scene_text(&self, pipeline: &[u8]) -> Result<(String, Option<String>)> {
        Ok((bakehouse_assets::text::decode(pipeline).into_owned(), None))
    }

    /// The runner's record of what the job has written, if it keeps one.
    #[doc(hidden)]
    fn records(&self) -> Option<&dyn Records> {
        None
    }
}

/// A [`Host`] that shows nothing and never cancels.
#[derive(Clone, Copy, Debug, Default)]
pub struct Unattended;

impl Host for Unattended {}

/// How a job ended.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Outcome {
    /// The tool's report, or why it failed.
    pub result: Result<Report>,
    /// All that the job asked of the disk, also when it failed. A file that changed during the job
    /// may be here twice with different answers.
    #[doc(hidden)]
    pub dependencies: Vec<Dependency>,
    /// The files that the job published.
    pub outputs: Vec<PathBuf>,
    /// What the user should know.
    pub warnings: Vec<String>,
    /// How many of the last warnings are about this disk, and no part of the job's result.
    #[doc(hidden)]
    pub local_warnings: usize,
}

impl Outcome {
    /// The end of a job that failed before it began.
    #[doc(hidden)]
    pub fn of_error(error: Error) -> Self {
        let (dependencies, outputs, warnings) = Default::default();
        Self { result: Err(error), dependencies, outputs, warnings, local_warnings: 0 }
    }

    /// The warnings that any run of the job would give.
    #[doc(hidden)]
    pub fn tool_warnings(&self) -> &[String] {
        &self.warnings[..self.warnings.len() - self.local_warnings]
    }
}
