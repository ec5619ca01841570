//! Estimates what each job needs of a node, and groups jobs into tasks.

use std::time::Duration;

use bakehouse_tool::OutputKind;

use super::slurm::Cluster;
use crate::plan::{JobId, Plan};

/// A job that is expected to take longer has a task to itself.
const SMALL: Duration = Duration::from_secs(2);
/// The work in one task. Slurm takes about half a second to start and end one.
pub const TASK_TIME: Duration = Duration::from_secs(20);
const MAX_TASK_JOBS: usize = 500;
/// The CPUs for a baker, unless its step sets them.
const BAKER_CPUS: u16 = 8;
/// The memory of the process itself, on top of a tool's estimate.
const BASE_MEMORY: u64 = 128 << 20;
/// The minimum memory for a command, which has no estimate.
const COMMAND_MEMORY: u64 = 2 << 30;

#[derive(Clone, Copy, Debug)]
pub struct Requirements {
    pub time: Duration,
    cpus: Amount<u16>,
    memory: Amount<u64>,
}

#[derive(Clone, Copy, Debug)]
enum Amount<T> {
    /// Set by the user. Slurm may refuse it.
    Asked(T),
    /// Estimated, and capped at what the nodes have.
    Guessed(T),
}

impl<T: Ord> Amount<T> {
    fn within(self, limit: T) -> T {
        match self {
            Self::Asked(amount) => amount,
            Self::Guessed(amount) => amount.min(limit),
        }
    }
}

impl Requirements {
    pub fn of(plan: &Plan, id: JobId) -> Self {
        let (planned, step) = (&plan[id], plan.step(id));
        let guess = || match planned.job.input.metadata() {
            Ok(input) if input.is_file() && step.kind != OutputKind::Store => {
                // A second for every 200 kB, plus 0.2 s.
                Duration::from_millis(200 + input.len() / 200)
            }
            _ => TASK_TIME,
        };
        let known = planned.record.as_ref().filter(|record| record.is_complete);
        let time = known.map_or_else(guess, |record| record.elapsed);
        let is_parallel = time > SMALL && step.command_line().is_none();
        let cpus = Amount::Guessed(if is_parallel { BAKER_CPUS } else { 1 });
        let estimate = planned.work.recipe.memory(&planned.job.input);
        let least = if step.command_line().is_some() { COMMAND_MEMORY } else { 0 };
        let memory = BASE_MEMORY.saturating_add(estimate.saturating_mul(3) / 2);
        let memory = Amount::Guessed(memory.max(least));
        Self {
            time,
            cpus: step.resources.cpus.map_or(cpus, Amount::Asked),
            memory: step.resources.memory.map_or(memory, Amount::Asked),
        }
    }

    /// A job that has been lost gets a task of its own, and more memory in case it ran out.
    pub fn after_losses(self, losses: usize) -> Self {
        match self.memory {
            _ if losses == 0 => self,
            Amount::Guessed(bytes) => Self {
                time: TASK_TIME,
                memory: Amount::Guessed(bytes.saturating_mul(1 << losses)),
                ..self
            },
            Amount::Asked(_) => Self { time: TASK_TIME, ..self },
        }
    }
}

#[derive(Debug, PartialEq)]
pub struct Batch {
    /// Indices into the requirements.
    pub jobs: Vec<usize>,
    pub cpus: u16,
    pub memory: u64,
}

/// Gives each large job a task, longest first. Then groups the small jobs, into enough tasks to use
/// every node.
pub fn batches(requirements: &[Requirements], cluster: &Cluster) -> Vec<Batch> {
    let single = |index: usize| {
        let Requirements { cpus, memory, .. } = requirements[index];
        Batch {
            jobs: vec![index],
            cpus: cpus.within(cluster.cpus),
            memory: memory.within(cluster.memory),
        }
    };
    let is_small = |&index: &usize| {
        let Requirements { time, cpus, memory } = requirements[index];
        time <= SMALL && matches!((cpus, memory), (Amount::Guessed(_), Amount::Guessed(_)))
    };
    let (small, mut large): (Vec<_>, Vec<_>) = (0..requirements.len()).partition(is_small);
    large.sort_by_key(|&index| std::cmp::Reverse(requirements[index].time));
    let mut batches: Vec<_> = large.into_iter().map(single).collect();

    let total: Duration = small.iter().map(|&index| requirements[index].time).sum();
    let share = (total / cluster.nodes.max(1)).clamp(SMALL, TASK_TIME);
    let mut time = Duration::MAX;
    for index in small {
        let next = single(index);
        match batches.last_mut().filter(|last| time < share && last.jobs.len() < MAX_TASK_JOBS) {
            Some(last) => {
                last.jobs.push(index);
                last.memory = last.memory.max(next.memory);
                time += requirements[index].time;
            }
            None => {
                batches.push(next);
                time = requirements[index].time;
            }
        }
    }
    batches
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn small_jobs_share_tasks_and_guesses_fit_the_nodes() {
        let guessed = |millis, cpus, memory| Requirements {
            time: Duration::from_millis(millis),
            cpus: Amount::Guessed(cpus),
            memory: Amount::Guessed(memory),
        };
        let mut requirements = vec![guessed(100, 1, 10); 100];
        requirements[7] = guessed(100, 1, 30);
        requirements.push(guessed(9_000, 8, 5_000));
        requirements.push(Requirements { cpus: Amount::Asked(64), ..guessed(100, 1, 10) });
        let batches = batches(&requirements, &Cluster { nodes: 2, cpus: 4, memory: 1_000 });
        let expected = [
            Batch { jobs: vec![100], cpus: 4, memory: 1_000 },
            Batch { jobs: vec![101], cpus: 64, memory: 10 },
            Batch { jobs: (0..50).collect(), cpus: 1, memory: 30 },
            Batch { jobs: (50..100).collect(), cpus: 1, memory: 10 },
        ];
        assert_eq!(batches, expected);
    }
}
