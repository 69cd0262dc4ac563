//! Values as people write them.
#![expect(missing_docs, reason = "most of these names say it all")]

mod date;
mod look;
mod notation;
mod number;
mod suffix;

pub(crate) use date::month_and_year;
pub use date::{Moment, iso_days};
pub use look::{
    Look, UNCOMPUTED, is_bound, is_marker, is_missing_category, is_missing_number, is_open_band,
    plain_number,
};
pub(crate) use look::{is_digits, is_run};
pub use notation::{DateOrder, DecimalMark, Delimiter};
pub use number::{Number, is_currency, is_multiplier, is_number};
pub use suffix::{Suffixes, split_suffix};
