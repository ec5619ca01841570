//! How a job comes by its outputs: from the cache, from the farm, or from its tool.

use std::fs::DirEntry;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::mpsc::Sender;
use std::time::{Duration, Instant};

use bakehouse_assets::paths;
use bakehouse_tool::{Context, Digest, Error, Host, Outcome, OutputKind};

use super::Message;
use super::runner::{Obstacle, Runner, Surroundings, Ticket};
use crate::cache::Cache;
use crate::cache::visit::{Found, GoodRun, Visit};
use crate::farm::post::Delivery;
use crate::ledger::{Journal, Key, Lease, Record};
use crate::plan::{JobId, Plan};
use crate::stop::panic_message;
use crate::words::Words;

pub enum Duty {
    /// Fetch it from the cache, or else bake it here.
    Bake,
    /// Fetch it from the cache, or else leave it to the farm.
    LookUp,
    /// Publish what the farm has made.
    Accept { delivery: Box<Delivery>, mends_cache: bool },
}

pub enum Origin {
    Here,
    Cache,
    OtherShard,
    Farm {
        node: String,
    },
    /// The node read other files than there are now, so nothing was published.
    OutdatedOnFarm {
        node: String,
    },
}

pub struct Ended {
    pub key: Arc<Key>,
    pub outcome: Outcome,
    pub origin: Origin,
    /// The files that were published, with their digests.
    pub outputs: Vec<(PathBuf, Digest)>,
    pub words: Words,
    pub obstacle: Option<Obstacle>,
    /// How long the user has waited for it.
    pub elapsed: Duration,
    /// How long its tool took, wherever and whenever that ran.
    pub tool_time: Duration,
    /// To be held until the job is on record.
    pub lease: Option<Lease>,
}

/// The cache, if the job has a use for it.
pub fn cache_for<'a>(plan: &Plan, id: JobId, around: Surroundings<'a>) -> Option<&'a Cache> {
    // A watcher updates a store in a fraction of the time that fetching a whole one takes.
    let is_live_store = around.lookout.is_watching()
        && plan.kind(id) == OutputKind::Store
        && plan[id].record.is_some();
    let is_cached = plan.step(id).command_line().is_none_or(|line| line.is_cached);
    around.cache.filter(|cache| cache.is_up() && is_cached && !is_live_store)
}

/// Does the duty on this thread, and tells `sender` of its progress and its end.
///
/// The build waits for one last message from each job, so that is sent after a panic too.
pub fn perform(duty: Duty, ticket: &Ticket, around: Surroundings, sender: &Sender<Message>) {
    let (started, (board, id)) = (Instant::now(), ticket.seat());
    let last = catch_unwind(AssertUnwindSafe(|| carry_out(duty, ticket, around, sender)));
    let _ = sender.send(last.unwrap_or_else(|panic| {
        let error = Error::new(format!("internal error: {}", panic_message(&*panic)));
        let (outputs, words, obstacle, tool_time, lease) = Default::default();
        Message::Ended(Box::new(Ended {
            key: board.plan[id].key.clone(),
            outcome: Outcome::of_error(error),
            origin: Origin::Here,
            outputs,
            words,
            obstacle,
            elapsed: started.elapsed(),
            tool_time,
            lease,
        }))
    }));
}

/// Notes a job that may leave files behind. A store that is there, and not on record, is not ours to
/// take over after a kill.
fn note_start(plan: &Plan, id: JobId, journal: &Journal) {
    let planned = &plan[id];
    let is_visible = |entry: DirEntry| !paths::is_bookkeeping(&entry.file_name());
    let has_files =
        || planned.job.output.read_dir().into_iter().flatten().flatten().any(is_visible);
    if plan.kind(id) != OutputKind::Store || planned.record.is_some() || !has_files() {
        journal.note(Record::unfinished(planned, &plan.pipeline.profile, Vec::new()));
    }
}

fn carry_out(
    duty: Duty,
    ticket: &Ticket,
    around: Surroundings,
    sender: &Sender<Message>,
) -> Message {
    let started = Instant::now();
    let (board, id) = ticket.seat();
    let (plan, planned, state) = (&board.plan, &board.plan[id], around.state);
    let (job, key, recipe) = (&planned.job, planned.key.clone(), &planned.work.recipe);
    let runner = Runner::new(ticket, job, around, sender);
    let warn = |warning| drop(sender.send(Message::Warning(warning)));
    let visit = cache_for(plan, id, around).map(|cache| {
        let (location, has_input) = (&plan.pipeline.location, plan.step(id).has_input);
        Visit { cache, planned, location, has_input, state, host: &runner, warn: &warn }
    });

    let lease = || Lease::take(&plan.pipeline.location, &key, || runner.is_cancelled());
    let lease = around.is_shard.then(lease).flatten();
    let theirs = lease.as_ref().and_then(|lease| lease.record.as_ref());
    let theirs = theirs
        .and_then(|record| Some((as_recorded(record, plan, id, &runner, around)?, record.elapsed)));

    note_start(plan, id, around.journal);
    let found = match (&duty, &visit) {
        _ if theirs.is_some() || runner.is_cancelled() => Found::Nothing,
        (Duty::Accept { mends_cache: true, .. }, _) => Found::Damage,
        (Duty::Accept { .. }, _) | (_, None) => Found::Nothing,
        (_, Some(visit)) => visit.restore(|path, question| runner.may_guess(path, question)),
    };
    let mends_cache = matches!(found, Found::Damage);
    let fills_cache = visit.as_ref().is_some_and(|visit| visit.cache.takes_entries());
    let (outcome, origin, tool_time) = match (found, duty) {
        _ if let Some((outcome, time)) = theirs => (outcome, Origin::OtherShard, time),
        (Found::Restored(outcome, time), _) => (*outcome, Origin::Cache, time),
        _ if runner.is_cancelled() => {
            (Outcome::of_error(Error::new("cancelled")), Origin::Here, Duration::ZERO)
        }
        (_, Duty::LookUp) => return Message::Missed { key, mends_cache },
        (_, Duty::Accept { delivery, .. }) => {
            let (node, mut is_outdated) = (delivery.receipt.node.clone(), false);
            let outcome = recipe.replay(&job.output, state, &runner, |context: &Context| {
                let report = delivery.unpack(context)?;
                is_outdated = report.is_none();
                report.ok_or_else(|| seen_otherwise(&delivery, &node, around))
            });
            let _ = std::fs::remove_dir_all(&delivery.folder);
            let origin =
                if is_outdated { Origin::OutdatedOnFarm { node } } else { Origin::Farm { node } };
            (outcome, origin, delivery.receipt.elapsed)
        }
        (_, Duty::Bake) => {
            // An updated store depends on its history, and so is of no use to anyone else.
            let began = Instant::now();
            let outcome = match fills_cache {
                true => recipe.run_clean(&job.input, &job.output, state, &runner),
                false => recipe.run(&job.input, &job.output, state, &runner),
            };
            (outcome, Origin::Here, began.elapsed())
        }
    };

    let digest = |path: &Path| {
        // A store's file that is gone again gets a digest that nothing has, so it is rebuilt.
        let digest = runner.written(path).or_else(|| state.digest(path).ok());
        digest.unwrap_or_else(|| Digest::of(b"\0gone"))
    };
    let outputs: Vec<_> = outcome.outputs.iter().map(|path| (path.clone(), digest(path))).collect();
    let words = outcome.result.as_ref().map(|report| Words::pack(report, outcome.tool_warnings()));
    if let Some(listings) = state.shared_listings() {
        outcome.outputs.iter().for_each(|file| listings.note_new(file));
    }
    let stores = fills_cache && matches!(origin, Origin::Here | Origin::Farm { .. });
    if let (Some(visit), Ok(words)) = (visit.filter(|_| stores && !runner.is_cancelled()), &words) {
        let dependencies = &outcome.dependencies;
        visit.store(
            &GoodRun { dependencies, outputs: &outputs, words, elapsed: tool_time },
            mends_cache,
        );
    }
    let words = words.unwrap_or_default();
    let obstacle = runner.finish();
    let elapsed = if matches!(origin, Origin::Farm { .. }) { tool_time } else { started.elapsed() };
    let ended = Ended { key, outcome, origin, outputs, words, obstacle, elapsed, tool_time, lease };
    Message::Ended(Box::new(ended))
}

/// The outcome of another shard's run, if that is still what the job would give.
fn as_recorded(
    record: &Record,
    plan: &Plan,
    id: JobId,
    runner: &Runner,
    around: Surroundings,
) -> Option<Outcome> {
    let (Record { manifest, outputs, .. }, planned) = (record, &plan[id]);
    let mut asked = manifest.dependencies.iter();
    let is_current = record.is_complete
        && asked.all(|asked| runner.may_guess(&asked.path, asked.question) == Ok(true))
        && manifest
            .changes(
                &planned.work.method,
                &planned.job.input,
                around.state,
                &plan.pipeline.location,
            )
            .is_empty()
        && outputs.iter().all(|(path, digest)| around.state.digest(path) == Ok(*digest));
    let (report, warnings) = record.words.unpack().filter(|_| is_current)?;
    let mut outcome = Outcome::of_error(Error::new("not run"));
    (outcome.result, outcome.warnings) = (Ok(report), warnings);
    outcome.dependencies.clone_from(&manifest.dependencies);
    outcome.outputs = record.files().map(Path::to_owned).collect();
    Some(outcome)
}

fn seen_otherwise(delivery: &Delivery, node: &str, around: Surroundings) -> Error {
    let mut read = delivery.receipt.dependencies.iter();
    let error = Error::new(format!("{node} does not see this as this machine does"))
        .with_help("every input must lie on storage that the nodes share");
    read.find(|read| !read.holds(around.state))
        .iter()
        .fold(error, |error, read| error.in_file(&read.path))
}
