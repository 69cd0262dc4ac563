//! Independent jobs on several threads.
//!
//! The threads are our own. A pool's threads take other work while they wait, and that work may be
//! waiting for the very model that is being tuned.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

/// The result of a job for each index below `count`, on at most so many threads.
pub fn map_indices<R: Send + Sync>(
    count: usize,
    threads: usize,
    job: impl Fn(usize) -> R + Sync,
) -> Vec<R> {
    let results: Vec<OnceLock<R>> = (0..count).map(|_| OnceLock::new()).collect();
    let next = AtomicUsize::new(0);
    let work = || {
        for index in std::iter::repeat_with(|| next.fetch_add(1, Relaxed)) {
            let Some(result) = results.get(index) else { break };
            result.get_or_init(|| job(index));
        }
    };
    std::thread::scope(|scope| {
        // Where no thread can be started, this one does all the work.
        (1..threads.min(count))
            .for_each(|_| _ = std::thread::Builder::new().spawn_scoped(scope, work));
        work();
    });
    results.into_iter().filter_map(OnceLock::into_inner).collect()
}
