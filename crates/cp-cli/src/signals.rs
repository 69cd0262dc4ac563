//! Stopping in good order on Ctrl-C.

use std::io;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, LazyLock};
use std::thread;
use std::time::Duration;

use signal_hook::{consts, flag, low_level};

/// Signals this close together count as one: `timeout` sends to the process and then to its group.
const ECHO: Duration = Duration::from_millis(500);

/// After a signal, a pipe or a terminal that takes nothing for this long is given up.
pub const PATIENCE: Duration = Duration::from_millis(200);

/// The number of the signal that has arrived, or 0.
static ARRIVED: LazyLock<Arc<AtomicUsize>> = LazyLock::new(Arc::default);

/// Goes up before and after each write to standard error, and so is odd during one.
static MESSAGES: AtomicUsize = AtomicUsize::new(0);

/// Whether the parent has set a signal to be ignored, as `nohup` does.
#[cfg(unix)]
#[expect(unsafe_code, reason = "no crate offers a safe way to read a signal's disposition")]
fn is_ignored(number: i32) -> bool {
    // SAFETY: zeros are a valid `sigaction`, and with no new action the call only fills it in.
    unsafe {
        let mut action: libc::sigaction = std::mem::zeroed();
        libc::sigaction(number, std::ptr::null(), &raw mut action) == 0
            && action.sa_sigaction == libc::SIG_IGN
    }
}

/// Catches Ctrl-C, requests to terminate, and the closing of the terminal, unless they are being
/// ignored. A later Ctrl-C ends the process at once, which leaves the state file as it was last saved.
pub fn catch() -> io::Result<()> {
    let again = Arc::<AtomicBool>::default();
    #[cfg(unix)]
    let numbers =
        [consts::SIGINT, consts::SIGTERM, consts::SIGHUP].into_iter().filter(|&it| !is_ignored(it));
    #[cfg(not(unix))]
    let numbers = [consts::SIGINT, consts::SIGTERM];
    for number in numbers {
        if number == consts::SIGINT {
            flag::register_conditional_shutdown(number, 130, Arc::clone(&again))?;
        }
        flag::register_usize(number, Arc::clone(&ARRIVED), number as usize)?;
    }
    // Past a limit on file size, a write must fail and not kill the process.
    #[cfg(unix)]
    flag::register(consts::SIGXFSZ, Arc::default())?;
    thread::spawn(move || watch(&again));
    Ok(())
}

/// After a signal, lets a second Ctrl-C end the process, and ends it if a message cannot be written.
fn watch(again: &AtomicBool) {
    let mut waited = Duration::ZERO;
    loop {
        let (signal, messages) = (arrived(), MESSAGES.load(Relaxed));
        thread::sleep(PATIENCE);
        let Some(number) = signal else { continue };
        if messages % 2 == 1 && MESSAGES.load(Relaxed) == messages {
            low_level::exit(128 + i32::from(number));
        }
        waited += PATIENCE;
        again.store(waited >= ECHO, Relaxed);
    }
}

/// The signal that has arrived, if one has.
#[inline]
pub fn arrived() -> Option<u8> {
    Some(ARRIVED.load(Relaxed) as u8).filter(|&number| number > 0)
}

/// Writes to standard error, whose reader may have stalled.
pub fn while_writing(write: impl FnOnce()) {
    MESSAGES.fetch_add(1, Relaxed);
    write();
    MESSAGES.fetch_add(1, Relaxed);
}
