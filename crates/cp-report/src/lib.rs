//! A run of `cp-engine` for people to read: one self-contained HTML page, and the words of the
//! summary, the events and a model's description.
//!
//! It serves `cpreg` and the Python package, which pin its exact version, and has no API of its own.
//! Each says which [`FrontEnd`](cp_schema::FrontEnd) it is, so that options are written in its own way.
#![doc(hidden)]

mod calibration;
mod columns;
mod design;
mod diagnosis;
mod events;
mod forecast;
mod inspect;
mod page;
mod summary;
mod words;

pub use columns::{OutputColumns, bound_columns, term_column};
pub use events::event_notice;
pub use forecast::{
    forecast_columns, forecast_holdings, forecast_key_columns, forecast_notices, forecast_summary,
    forecast_values, inspect_forecaster,
};
pub use inspect::{holdings, inspect};
pub use page::{Report, forecast_page};
pub use summary::{summary_lines, summary_notices};
pub use words::plural;
