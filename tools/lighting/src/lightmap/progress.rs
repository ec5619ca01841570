//! The progress of a bake, which has several phases.

use std::sync::atomic::{AtomicUsize, Ordering};

use bakehouse_tool::{Context, Result};

pub struct Phase<'a> {
    context: &'a Context<'a>,
    /// Its start and its end, in thousandths of the bake.
    span: [usize; 2],
    done: AtomicUsize,
}

impl<'a> Phase<'a> {
    pub fn new(context: &'a Context<'a>, span: [usize; 2]) -> Self {
        Self { context, span, done: AtomicUsize::new(0) }
    }

    /// Counts some of `total` steps, and fails if the job should stop.
    pub fn advance(&self, steps: usize, total: usize) -> Result<()> {
        let (done, [start, end]) = (self.done.fetch_add(steps, Ordering::Relaxed), self.span);
        self.context.progress((start + (end - start) * done.min(total) / total.max(1)) as u64, 1000)
    }
}
