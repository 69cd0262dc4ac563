//! Waiting for a long tuning, with progress, in a way that Ctrl-C can end.

use std::sync::mpsc::{RecvTimeoutError, channel};
use std::thread;
use std::time::{Duration, Instant};

use cp_engine::Engine;

use crate::failure::{Result, check_signals};
use crate::input::Input;

const TICK: Duration = Duration::from_millis(50);

/// A tuning that ends sooner is not shown.
const UNNOTICED: Duration = Duration::from_millis(700);

/// Does the tuning that is due, if it is a long one. After a signal the engine is as it was.
#[inline]
pub fn await_tuning(engine: &mut Engine, input: &Input) -> Result<()> {
    if engine.is_long_tuning_due() { tune_apart(engine, input) } else { Ok(()) }
}

fn tune_apart(engine: &mut Engine, input: &Input) -> Result<()> {
    check_signals()?;
    let ((sender, tuned), copy, start) = (channel(), engine.clone(), Instant::now());
    let work = move || {
        copy.inspect();
        drop(sender.send(copy));
    };
    // Without a thread, the engine tunes when it is next asked.
    let _ = thread::Builder::new().spawn(work);
    let mut spinner = None;
    loop {
        match tuned.recv_timeout(TICK) {
            Ok(copy) => *engine = copy,
            Err(RecvTimeoutError::Disconnected) => return Ok(()),
            Err(RecvTimeoutError::Timeout) => check_signals()?,
        }
        if start.elapsed() > UNNOTICED {
            spinner.get_or_insert_with(|| input.spinner("tuning")).tick();
        }
    }
}
