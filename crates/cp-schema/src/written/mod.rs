//! Values as people write them.
#![expect(missing_docs, reason = "most of these names say it all")]

mod date;
mod look;
mod notation;
mod number;

pub(crate) use date::month_and_year;
pub use date::{Moment, iso_days};
pub(crate) use look::is_digits;
pub use look::{
    Look, UNCOMPUTED, is_bound, is_missing_category, is_missing_number, is_open_band, plain_number,
};
pub use notation::{DateOrder, DecimalMark, Delimiter};
pub use number::{Number, is_currency, is_multiplier, is_number};
