//! What the formats with types of their own have in common.

use std::cell::Cell;
use std::panic::{self, AssertUnwindSafe};
use std::sync::Once;

use cp_schema::text::list;

/// A text as a cell. It stays on one line, so that lines and rows are numbered alike.
pub(super) fn quoted(text: &str) -> String {
    format!("\"{}\"", text.replace('"', "\"\"").replace(['\r', '\n'], " "))
}

/// A library's message, which may quote any amount of a damaged file, as one short line.
pub(super) fn brief(cause: impl std::fmt::Display) -> String {
    cause.to_string().chars().filter(|c| !c.is_control()).take(160).collect()
}

/// The note on the columns that no cell can hold, if there are any.
pub(super) fn note_nested(names: &[String]) -> Option<String> {
    (!names.is_empty())
        .then(|| format!("left out, as they hold lists or the like: {}", list(names)))
}

pub(super) fn truth(value: bool) -> &'static str {
    if value { "TRUE" } else { "FALSE" }
}

/// Runs a library that may panic on a damaged file. If it does, the result is a silent `None`.
pub(super) fn guarded<T>(work: impl FnOnce() -> T) -> Option<T> {
    thread_local!(static IS_GUARDED: Cell<bool> = const { Cell::new(false) });
    static HOOK: Once = Once::new();
    HOOK.call_once(|| {
        let usual = panic::take_hook();
        panic::set_hook(Box::new(move |panic| {
            if !IS_GUARDED.get() {
                usual(panic);
            }
        }));
    });
    IS_GUARDED.set(true);
    let result = panic::catch_unwind(AssertUnwindSafe(work));
    IS_GUARDED.set(false);
    result.ok()
}
