//! Stopping in good order on Ctrl-C.

use std::io;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use signal_hook::{consts, flag};

use crate::failure::{Failure, Result};

/// Holds the number of the signal that has arrived, or 0.
#[derive(Debug)]
pub struct Signals(Arc<AtomicUsize>);

impl Signals {
    /// Catches Ctrl-C and requests to terminate. A second Ctrl-C ends the process at once, which
    /// leaves the state file as it was last saved.
    pub fn catch() -> Result<Self> {
        let (arrived, again) = (Arc::default(), Arc::default());
        let register = || -> io::Result<()> {
            flag::register_conditional_shutdown(consts::SIGINT, 130, Arc::clone(&again))?;
            flag::register(consts::SIGINT, Arc::clone(&again))?;
            for number in [consts::SIGINT, consts::SIGTERM] {
                flag::register_usize(number, Arc::clone(&arrived), number as usize)?;
            }
            // Past a limit on file size, a write must fail and not kill the process.
            #[cfg(unix)]
            flag::register(consts::SIGXFSZ, Arc::default())?;
            Ok(())
        };
        register().map_err(|error| Failure::at("cannot catch signals", error))?;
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
