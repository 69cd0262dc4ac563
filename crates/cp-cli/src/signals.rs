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

/// A bit for each signal that the parent has set to be ignored, as `nohup` does, from signal 1 up.
/// Asking the system directly would need `unsafe`, so this reads what Linux lists, or else asks `ps`.
fn ignored_signals() -> u64 {
    let listed = || {
        let status = std::fs::read_to_string("/proc/self/status").ok()?;
        Some(status.lines().find_map(|line| line.strip_prefix("SigIgn:"))?.to_owned())
    };
    let asked = || {
        let words = ["-o", "sigignore=", "-p", &std::process::id().to_string()];
        String::from_utf8(std::process::Command::new("ps").args(words).output().ok()?.stdout).ok()
    };
    let mask = cfg!(unix).then(|| listed().or_else(asked)).flatten();
    let known = mask.and_then(|mask| u64::from_str_radix(mask.trim(), 16).ok());
    // If there is no telling, SIGHUP is left alone unless there is a terminal to hang up.
    known.unwrap_or(u64::from(!io::IsTerminal::is_terminal(&io::stderr())))
}

/// Holds the number of the signal that has arrived, or 0.
#[derive(Debug)]
pub struct Signals(Arc<AtomicUsize>);

impl Signals {
    /// Catches Ctrl-C, requests to terminate, and the closing of the terminal, unless they are being
    /// ignored. A later Ctrl-C ends the process at once, which leaves the state file as it was last saved.
    pub fn catch() -> Result<Self> {
        let (arrived, again) = (Arc::<AtomicUsize>::default(), Arc::<AtomicBool>::default());
        let register = || -> io::Result<()> {
            #[cfg(unix)]
            let numbers = [consts::SIGINT, consts::SIGTERM, consts::SIGHUP];
            #[cfg(not(unix))]
            let numbers = [consts::SIGINT, consts::SIGTERM];
            let ignored = ignored_signals();
            for number in numbers.into_iter().filter(|number| ignored >> (number - 1) & 1 == 0) {
                if number == consts::SIGINT {
                    flag::register_conditional_shutdown(number, 130, Arc::clone(&again))?;
                }
                flag::register_usize(number, Arc::clone(&arrived), number as usize)?;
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
