//! Parallel work whose results are taken in order, within a memory budget.

use std::collections::VecDeque;
use std::sync::mpsc;

use crate::{Error, Result};

/// Parts that an item which runs alone may be ahead of the one that takes them.
const PARTS_AHEAD: usize = 8;

/// Runs `work` on rayon's threads and hands each result to `take`, on this thread and in the order
/// of `items`, so that what `take` writes does not depend on the threads.
///
/// The items that are started and not yet taken cost `budget` at most, or are a single one.
pub fn for_each<T: Sync, R: Send>(
    items: &[T],
    budget: u64,
    cost: impl Fn(&T) -> u64,
    work: impl Fn(&T) -> Result<R> + Sync,
    take: impl FnMut(&T, R) -> Result<()>,
) -> Result<()> {
    for_each_in_parts(items, budget, cost, |item, emit| emit(work(item)?), take)
}

/// As [`for_each`], for work whose result comes in parts. Those of an item that runs alone are
/// taken while it runs, so they need not all fit in memory.
pub fn for_each_in_parts<T: Sync, P: Send>(
    items: &[T],
    budget: u64,
    cost: impl Fn(&T) -> u64,
    work: impl Fn(&T, &mut (dyn FnMut(P) -> Result<()> + Send)) -> Result<()> + Sync,
    mut take: impl FnMut(&T, P) -> Result<()>,
) -> Result<()> {
    // Twice the threads, so that none idles while `take` waits for the disk.
    let most = 2 * rayon::current_num_threads();
    let run = &|item, is_alone: bool, sender: mpsc::SyncSender<Result<Vec<P>>>| {
        // Only an item that runs alone may wait for `take`: a thread that waits in any other could
        // hold up the very item whose turn it is.
        let mut parts = Vec::new();
        let outcome = work(item, &mut |part| {
            parts.push(part);
            let sent = if is_alone { sender.send(Ok(std::mem::take(&mut parts))) } else { Ok(()) };
            sent.map_err(|_| Error::new("an earlier part has failed"))
        });
        // Nobody listens any more after a failure.
        drop(sender.send(outcome.map(|()| parts)));
    };
    rayon::in_place_scope_fifo(|scope| {
        let (mut waiting, mut started, mut spent) = (items.iter().peekable(), VecDeque::new(), 0);
        loop {
            while let Some(item) = waiting.next_if(|item| {
                started.is_empty() || (started.len() < most && spent + cost(item) <= budget)
            }) {
                let (sender, receiver) = mpsc::sync_channel(PARTS_AHEAD);
                let is_alone = items.len() == 1 || cost(item) > budget;
                scope.spawn_fifo(move |_| run(item, is_alone, sender));
                started.push_back((item, receiver));
                spent += cost(item);
            }
            let Some((item, receiver)) = started.pop_front() else { return Ok(()) };
            // A panic closes the channel too, and the scope passes it on when it ends.
            for parts in receiver {
                parts?.into_iter().try_for_each(|part| take(item, part))?;
            }
            spent -= cost(item);
        }
    })
}

#[cfg(test)]
mod tests {
    use std::sync::atomic::{AtomicU64, Ordering};

    use super::*;

    #[test]
    fn results_come_in_order_and_within_the_budget() {
        let costs = [3, 4, 20, 1, 5, 5, 5, 2];
        let (in_use, mut taken) = (AtomicU64::new(0), Vec::new());
        let work = |cost: &u64| Ok(in_use.fetch_add(*cost, Ordering::SeqCst) + cost);
        let take = |cost: &u64, peak: u64| {
            assert!(peak <= 10.max(*cost), "{peak} in use");
            in_use.fetch_sub(*cost, Ordering::SeqCst);
            taken.push(*cost);
            Ok(())
        };
        for_each(&costs, 10, |cost| *cost, work, take).unwrap();
        assert_eq!(taken, costs);
    }

    #[test]
    fn an_item_past_the_budget_is_never_far_ahead_and_stops_at_a_failure() {
        let made = AtomicU64::new(0);
        let work = |_: &u64, emit: &mut (dyn FnMut(u64) -> Result<()> + Send)| {
            (0..1000).try_for_each(|_| emit(made.fetch_add(1, Ordering::SeqCst)))
        };
        let take = |_: &u64, part| if part < 100 { Ok(()) } else { Err(Error::new("full")) };
        let error = for_each_in_parts(&[20, 20], 10, |cost| *cost, work, take).unwrap_err();
        assert_eq!(error.cause(), "full");
        assert!((101..=102 + PARTS_AHEAD as u64).contains(&made.into_inner()));
    }
}
