//! The rule that infers the kind of a column from its values. A front end only reports what it
//! holds: the [`Written`] cells of a file, or the [`Held`] values of a program.
//!
//! Numbers are numbers, dates are dates, and all else is categories. The two halves differ in what
//! a text is. A file has little but text, so there a text is what it looks like, and most of a column
//! decides. A program has types, so there a text stays text unless it is a date such as `2024-03-31`.

mod held;
mod hints;
mod marked;
mod written;

pub use held::{Doubt, Held, Inferred, Mixed, examples, infer};
pub use marked::Known;
pub use written::{Format, Obstacle, Survey, Written, count_distinct};
