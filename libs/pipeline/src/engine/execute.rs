//! Produces a job's outputs: from the cache, from the farm, or by running its tool.

use std::fs::DirEntry;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::mpsc::Sender;
use std::time::{Duration, Instant};

use bakehouse_assets::paths;
use bakehouse_tool::{Context, Digest, Error, Host, Outcome, OutputKind};

use super::Message;
use super::host::{BuildEnv, JobHandle, JobHost, Obstacle};
use crate::cache::Cache;
use crate::cache::client::{CacheClient, Lookup, SuccessfulRun};
use crate::db::{Journal, Key, Lease, Record};
use crate::farm::protocol::FarmResult;
use crate::plan::{JobId, Plan};
use crate::serialized_report::SerializedReport;
use crate::stop::panic_message;

pub enum ExecutionMode {
    /// Fetch the outputs from the cache, or else run the tool here.
    Local,
    /// Fetch the outputs from the cache, or else leave the job to the farm.
    CacheOnly,
    /// Publish the farm's result.
    FromFarm { result: Box<FarmResult>, repairs_cache: bool },
}

pub enum Origin {
    Here,
    Cache,
    OtherShard,
    /// With the name of the node.
    Farm(String),
    /// The node read files that differ from the current ones, so nothing was published.
    OutdatedOnFarm(String),
}

pub struct RunResult {
    pub key: Arc<Key>,
    pub outcome: Outcome,
    pub origin: Origin,
    /// The files that were published, with their digests.
    pub outputs: Vec<(PathBuf, Digest)>,
    pub report: SerializedReport,
    pub obstacle: Option<Obstacle>,
    /// The wall time that is reported for the job.
    pub elapsed: Duration,
    /// How long its tool took, wherever and whenever that ran.
    pub tool_time: Duration,
    /// Must be held until the job's record is written.
    pub lease: Option<Lease>,
}

/// The cache, unless this job should bypass it.
pub fn cache_for<'a>(plan: &Plan, id: JobId, env: BuildEnv<'a>) -> Option<&'a Cache> {
    // Under a watcher, updating a store in place is much faster than fetching all of it.
    let is_live_store =
        env.hooks.is_watching() && plan.kind(id) == OutputKind::Store && plan[id].record.is_some();
    let is_cached = plan.step(id).command_line().is_none_or(|line| line.is_cached);
    env.cache.filter(|cache| cache.is_up() && is_cached && !is_live_store)
}

/// Runs the job on this thread, and sends its progress and its result to `sender`.
///
/// The scheduler waits for a final message from each job, so one is sent even after a panic.
pub fn execute(mode: ExecutionMode, handle: &JobHandle, env: BuildEnv, sender: &Sender<Message>) {
    let (started, (graph, id)) = (Instant::now(), handle.position());
    let last = catch_unwind(AssertUnwindSafe(|| produce_outputs(mode, handle, env, sender)));
    let _ = sender.send(last.unwrap_or_else(|panic| {
        let error = Error::new(format!("internal error: {}", panic_message(&*panic)));
        let (outputs, report, obstacle, tool_time, lease) = Default::default();
        Message::RunEnded(Box::new(RunResult {
            key: graph.plan[id].key.clone(),
            outcome: Outcome::of_error(error),
            origin: Origin::Here,
            outputs,
            report,
            obstacle,
            elapsed: started.elapsed(),
            tool_time,
            lease,
        }))
    }));
}

/// Journals a job that may leave files behind. An existing store without a record is skipped,
/// because recovery after a kill must not adopt it.
fn journal_start(plan: &Plan, id: JobId, journal: &Journal) {
    let planned = &plan[id];
    let is_visible = |entry: DirEntry| !paths::is_bookkeeping(&entry.file_name());
    let has_files =
        || planned.job.output.read_dir().into_iter().flatten().flatten().any(is_visible);
    if plan.kind(id) != OutputKind::Store || planned.record.is_some() || !has_files() {
        journal.note(Record::unfinished(planned, &plan.pipeline.profile, Vec::new()));
    }
}

fn produce_outputs(
    mode: ExecutionMode,
    handle: &JobHandle,
    env: BuildEnv,
    sender: &Sender<Message>,
) -> Message {
    let started = Instant::now();
    let (graph, id) = handle.position();
    let (plan, planned, state) = (&graph.plan, &graph.plan[id], env.state);
    let (job, key, recipe) = (&planned.job, planned.key.clone(), &planned.work.recipe);
    let host = JobHost::new(handle, job, env, sender);
    let warn = |warning| drop(sender.send(Message::Warning(warning)));
    let client = cache_for(plan, id, env).map(|cache| {
        let (location, has_input) = (&plan.pipeline.location, plan.step(id).has_input);
        CacheClient { cache, planned, location, has_input, state, host: &host, warn: &warn }
    });

    let lease = || Lease::take(&plan.pipeline.location, &key, || host.is_cancelled());
    let lease = env.is_shard.then(lease).flatten();
    let theirs = lease.as_ref().and_then(|lease| lease.record.as_ref());
    let theirs = theirs.and_then(|record| {
        Some((outcome_from_record(record, plan, id, &host, env)?, record.elapsed))
    });

    journal_start(plan, id, env.journal);
    let found = match (&mode, &client) {
        _ if theirs.is_some() || host.is_cancelled() => Lookup::Miss,
        (ExecutionMode::FromFarm { repairs_cache: true, .. }, _) => Lookup::Corrupt,
        (ExecutionMode::FromFarm { .. }, _) | (_, None) => Lookup::Miss,
        (_, Some(client)) => client.restore(|path, question| host.may_look_up(path, question)),
    };
    let repairs_cache = matches!(found, Lookup::Corrupt);
    let fills_cache = client.as_ref().is_some_and(|client| client.cache.is_writable());
    let (outcome, origin, tool_time) = match (found, mode) {
        _ if let Some((outcome, time)) = theirs => (outcome, Origin::OtherShard, time),
        (Lookup::Restored(outcome, time), _) => (*outcome, Origin::Cache, time),
        _ if host.is_cancelled() => {
            (Outcome::of_error(Error::cancelled()), Origin::Here, Duration::ZERO)
        }
        (_, ExecutionMode::CacheOnly) => return Message::CacheMiss { key, repairs_cache },
        (_, ExecutionMode::FromFarm { result, .. }) => {
            let (node, mut is_outdated) = (result.receipt.node.clone(), false);
            let outcome = recipe.replay(&job.output, state, &host, |context: &Context| {
                let report = result.unpack(context)?;
                is_outdated = report.is_none();
                report.ok_or_else(|| input_mismatch_error(&result, &node, env))
            });
            let _ = std::fs::remove_dir_all(&result.folder);
            let origin =
                if is_outdated { Origin::OutdatedOnFarm(node) } else { Origin::Farm(node) };
            (outcome, origin, result.receipt.elapsed)
        }
        (_, ExecutionMode::Local) => {
            // A store updated in place depends on its history, so the cache needs a clean run.
            let began = Instant::now();
            let outcome = match fills_cache {
                true => recipe.run_clean(&job.input, &job.output, state, &host),
                false => recipe.run(&job.input, &job.output, state, &host),
            };
            (outcome, Origin::Here, began.elapsed())
        }
    };

    let digest = |path: &Path| {
        // If a store's file has vanished, a digest that matches nothing forces a rebuild.
        let digest = host.written(path).or_else(|| state.digest(path).ok());
        digest.unwrap_or_else(|| Digest::of(b"\0gone"))
    };
    let outputs: Vec<_> = outcome.outputs.iter().map(|path| (path.clone(), digest(path))).collect();
    let pack = |report| SerializedReport::pack(report, outcome.tool_warnings());
    let report = outcome.result.as_ref().ok().map(pack);
    if let Some(listings) = state.shared_listings() {
        outcome.outputs.iter().for_each(|file| listings.note_new(file));
    }
    let stores = fills_cache && matches!(origin, Origin::Here | Origin::Farm(_));
    if let Some((client, report)) = client.zip(report.as_ref())
        && stores
        && !host.is_cancelled()
    {
        let dependencies = &outcome.dependencies;
        let run = SuccessfulRun { dependencies, outputs: &outputs, report, elapsed: tool_time };
        client.store(&run, repairs_cache);
    }
    let (report, obstacle) = (report.unwrap_or_default(), host.finish());
    let elapsed = if matches!(origin, Origin::Farm(_)) { tool_time } else { started.elapsed() };
    let run =
        RunResult { key, outcome, origin, outputs, report, obstacle, elapsed, tool_time, lease };
    Message::RunEnded(Box::new(run))
}

/// The outcome of another shard's run, if that run is still up to date.
fn outcome_from_record(
    record: &Record,
    plan: &Plan,
    id: JobId,
    host: &JobHost,
    env: BuildEnv,
) -> Option<Outcome> {
    let (Record { manifest, outputs, .. }, planned) = (record, &plan[id]);
    let mut asked = manifest.dependencies.iter();
    let is_current = record.is_complete
        && asked.all(|asked| host.may_look_up(&asked.path, asked.question) == Ok(true))
        && manifest
            .changes(&planned.work.method, &planned.job.input, env.state, &plan.pipeline.location)
            .is_empty()
        && outputs.iter().all(|(path, digest)| env.state.digest(path) == Ok(*digest));
    let (report, warnings) = record.report.unpack().filter(|_| is_current)?;
    let mut outcome = Outcome::of_error(Error::new("not run"));
    (outcome.result, outcome.warnings) = (Ok(report), warnings);
    outcome.dependencies.clone_from(&manifest.dependencies);
    outcome.outputs = record.files().map(Path::to_owned).collect();
    Some(outcome)
}

fn input_mismatch_error(result: &FarmResult, node: &str, env: BuildEnv) -> Error {
    let mut read = result.receipt.dependencies.iter();
    let error = Error::new(format!("{node} does not see this as this machine does"))
        .with_help("every input must lie on storage that the nodes share");
    read.find(|read| !read.holds(env.state))
        .iter()
        .fold(error, |error, read| error.in_file(&read.path))
}
