//! Long work and long waits that Ctrl-C can end.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, TryLockError};
use std::thread::{self, ThreadId};
use std::time::Duration;

use pyo3::exceptions::{PyKeyboardInterrupt, PyRuntimeError, PySystemExit};
use pyo3::prelude::*;

use crate::failure::guarded;

/// How often a waiting thread looks for signals.
const TICK: Duration = Duration::from_millis(50);

/// The thread that ends the interpreter, once it has begun to, and the number of threads inside
/// [`Stop::attach`].
static EXITING: OnceLock<ThreadId> = OnceLock::new();
static ATTACHED: AtomicUsize = AtomicUsize::new(0);

/// Tells work that nobody waits for it any more.
#[derive(Clone, Debug)]
pub struct Stop {
    is_given_up: Arc<AtomicBool>,
    /// The Python thread that the work is for.
    caller: ThreadId,
}

impl Default for Stop {
    fn default() -> Self {
        Self { is_given_up: Arc::default(), caller: thread::current().id() }
    }
}

impl Stop {
    #[inline]
    pub fn check(&self) -> PyResult<()> {
        if self.is_given_up.load(SeqCst) { Err(PyKeyboardInterrupt::new_err(())) } else { Ok(()) }
    }

    /// Uses the interpreter, unless that may be gone before the caller returns. A thread of ours
    /// that asks for it while it is being taken down crashes the process.
    pub fn attach<T>(&self, action: impl FnOnce(Python<'_>) -> PyResult<T>) -> PyResult<T> {
        ATTACHED.fetch_add(1, SeqCst);
        let result = match EXITING.get() {
            // This exception ends a daemon thread without a word.
            Some(exiting) if *exiting != self.caller => Err(PySystemExit::new_err(())),
            _ => self.check().and_then(|()| guarded(|| Python::attach(action))),
        };
        ATTACHED.fetch_sub(1, SeqCst);
        result
    }
}

/// For `atexit`: lets the threads that are using the interpreter finish, and keeps others out.
#[pyfunction]
pub fn before_exit(py: Python<'_>) {
    EXITING.get_or_init(|| thread::current().id());
    // After a fork the count may be of threads that are gone, so the wait has an end.
    let waits = (0..40).take_while(|_| ATTACHED.load(SeqCst) > 0);
    py.detach(|| waits.for_each(|_| thread::sleep(TICK)));
}

/// Does work on other threads, so that Ctrl-C is answered even within one slow row. With `threads`
/// of 0 there is one for each core. The pool is new each time, since a shared one hangs after a fork.
pub fn apart<T: Send + 'static>(
    py: Python<'_>,
    threads: usize,
    work: impl FnOnce(&Stop) -> PyResult<T> + Send + 'static,
) -> PyResult<T> {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build();
    let pool = pool.map_err(|error| PyRuntimeError::new_err(error.to_string()))?;
    let ((sender, mut receiver), stop) = (channel(), Stop::default());
    let seen = stop.clone();
    pool.spawn(move || drop(sender.send(guarded(|| work(&seen)))));
    loop {
        let receiver = &mut receiver;
        match py.detach(move || receiver.recv_timeout(TICK)) {
            Ok(result) => return result,
            Err(RecvTimeoutError::Timeout) => {
                py.check_signals().inspect_err(|_| stop.is_given_up.store(true, SeqCst))?;
            }
            Err(error) => return Err(PyRuntimeError::new_err(error.to_string())),
        }
    }
}

/// Takes a lock, and lets other Python threads run while it waits.
pub fn lock<'a, T>(py: Python<'_>, mutex: &'a Mutex<T>) -> PyResult<MutexGuard<'a, T>> {
    loop {
        match mutex.try_lock() {
            Ok(guard) => return Ok(guard),
            Err(TryLockError::Poisoned(poisoned)) => return Ok(poisoned.into_inner()),
            Err(TryLockError::WouldBlock) => {
                py.detach(|| thread::sleep(Duration::from_micros(200)));
                py.check_signals()?;
            }
        }
    }
}
