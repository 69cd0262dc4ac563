//! Stopping in good order on Ctrl-C.

use std::io;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::thread;
use std::time::Duration;

use signal_hook::{consts, flag};

use crate::failure::{Failure, Result};

/// Signals this close together count as one: `timeout` sends to the process and then to its group.
const ECHO: Duration = Duration::from_millis(500);

/// Holds the number of the signal that has arrived, or 0.
#[derive(Debug)]
pub struct Signals(Arc<AtomicUsize>);

impl Signals {
    /// Catches Ctrl-C, requests to terminate, and the closing of the terminal. A later Ctrl-C ends
    /// the process at once, which leaves the state file as it was last saved.
    pub fn catch() -> Result<Self> {
        let (arrived, again) = (Arc::<AtomicUsize>::default(), Arc::<AtomicBool>::default());
        let register = || -> io::Result<()> {
            flag::register_conditional_shutdown(consts::SIGINT, 130, Arc::clone(&again))?;
            for number in [consts::SIGINT, consts::SIGTERM] {
                flag::register_usize(number, Arc::clone(&arrived), number as usize)?;
            }
            // Catching it under nohup, which takes the terminal away, would undo nohup.
            #[cfg(unix)]
            if io::IsTerminal::is_terminal(&io::stderr()) {
                flag::register_usize(
                    consts::SIGHUP,
                    Arc::clone(&arrived),
                    consts::SIGHUP as usize,
                )?;
            }
            // Past a limit on file size, a write must fail and not kill the process.
            #[cfg(unix)]
            flag::register(consts::SIGXFSZ, Arc::default())?;
            Ok(())
        };
        register().map_err(|error| Failure::at("cannot catch signals", error))?;
        let first = Arc::clone(&arrived);
        thread::spawn(move || {
            while first.load(Relaxed) == 0 {
                thread::sleep(ECHO);
            }
            thread::sleep(ECHO);
            again.store(true, Relaxed);
        });
        Ok(Self(arrived))
    }

    #[inline]
    pub fn check(&self) -> Result<()> {
        match self.0.load(Relaxed) {
            0 => Ok(()),
            number => Err(Failure::Signal(number as u8)),
        }
    }
}
