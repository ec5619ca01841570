//! The fast path of a new round: finds, in parallel, the fresh jobs that need only fresh jobs.
//!
//! In a large build that is nearly every job, and examining them one by one would be slower.

use super::examine::producers;
use super::job_state::JobState;
use super::round::Round;
use crate::plan::JobId;

impl Round {
    /// Marks those jobs fresh. Call it only before any job has run.
    pub fn finish_fresh_jobs(&mut self) {
        let (graph, jobs) = (self.graph.clone(), &self.jobs);
        let plan = &graph.plan;
        let is_fresh = |id: JobId| {
            let (record, job) = (plan[id].record.as_ref(), &plan[id].job);
            jobs[id].was_fresh()
                && record
                    .is_some_and(|it| it.step == job.step && it.profile == plan.pipeline.profile)
        };
        let mut open = plan.per_job_in_parallel(|id| is_fresh(id).then(|| producers(&graph, id)));
        // Depth first. A job that is reached twice before it is done is in a cycle, and is skipped.
        let mut stack: Vec<(JobId, Vec<JobId>)> = Vec::new();
        for first in plan.ids() {
            stack.extend(open[first].take().map(|needs| (first, needs)));
            while let Some((id, needs)) = stack.last_mut() {
                while needs.pop_if(|need| matches!(self.state(*need), JobState::Fresh)).is_some() {}
                match needs.last().map(|&need| (need, open[need].take())) {
                    Some((need, Some(needs))) => stack.push((need, needs)),
                    Some((_, None)) => stack.clear(),
                    None => {
                        self.enter(*id, JobState::Fresh);
                        stack.pop();
                    }
                }
            }
        }
    }
}
