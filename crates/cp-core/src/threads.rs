//! Work on as many threads as the caller's rayon pool has.
//!
//! The threads are started here, and are not the pool's own, for two reasons. A pool's thread takes up
//! other tasks while it waits, and such a task may need the lock under which this thread is tuning a
//! model or building an index. And in a forked process, work given to the global pool never starts.

use std::cell::Cell;
use std::sync::{Mutex, PoisonError};
use std::thread::{self, Scope};

thread_local! {
    /// In a thread that was started here, the size of the pool that it works for.
    static INHERITED: Cell<Option<usize>> = const { Cell::new(None) };
}

/// The number of threads in the caller's pool.
pub fn count() -> usize {
    INHERITED.get().unwrap_or_else(rayon::current_num_threads)
}

/// Does `lead` on this thread and each job on another, and waits for all. A job whose thread cannot
/// be started is dropped.
pub fn beside<R>(jobs: impl IntoIterator<Item: FnOnce() + Send>, lead: impl FnOnce() -> R) -> R {
    thread::scope(|scope| {
        jobs.into_iter().for_each(|job| start(scope, Box::new(job)));
        lead()
    })
}

/// This is not generic, so the machinery of threads is compiled once.
fn start<'a>(scope: &'a Scope<'a, '_>, job: Box<dyn FnOnce() + Send + 'a>) {
    let count = count();
    let work = move || {
        INHERITED.set(Some(count));
        job();
    };
    drop(thread::Builder::new().spawn_scoped(scope, work));
}

/// Does a job for each part, on this thread and up to `helpers` others.
pub fn for_each<P>(helpers: usize, parts: impl Iterator<Item = P> + Send, job: impl Fn(P) + Sync) {
    let parts = Mutex::new(parts);
    let next = || parts.lock().unwrap_or_else(PoisonError::into_inner).next();
    let work = || std::iter::from_fn(next).for_each(&job);
    beside(std::iter::repeat_n(&work, helpers), work);
}

/// The result of a job for each item, in their order.
pub fn map<T, R: Send>(
    items: impl IntoIterator<Item = T, IntoIter: ExactSizeIterator + Send>,
    job: impl Fn(T) -> R + Sync,
) -> Vec<R> {
    let items = items.into_iter();
    let mut results: Vec<Option<R>> = (0..items.len()).map(|_| None).collect();
    let helpers = count().min(items.len()).saturating_sub(1);
    for_each(helpers, items.zip(&mut results), |(item, result)| *result = Some(job(item)));
    results.into_iter().flatten().collect()
}
