//! What a front end asks of one batch of rows, and what it is told.

use crate::error::Error;
use crate::forecasts::Forecasts;
use crate::time::Time;

/// How a batch is taken.
#[derive(Clone, Copy, Debug, Default)]
pub struct Call {
    /// Whether the forecasts from every origin are kept.
    pub is_backtest: bool,
    /// Whether a row that is not later than the last target is a correction, and no fault.
    pub revises: bool,
    /// Whether a series is at fault if it could not be forecast afterwards, for its times or its plans.
    pub must_forecast: bool,
    /// Whether a series that is at fault is left as it was, while the others learn.
    pub sets_aside: bool,
}

/// What long work is doing.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Progress {
    /// So many more rows have been learned.
    Rows(usize),
    /// The series are learning from each other, and have done one more step of that.
    Pooling,
}

/// It hears of progress, and answers whether to go on. A panel that was stopped is of no more use.
pub type Listener<'a> = &'a (dyn Fn(Progress) -> bool + Sync);

/// Series that are at fault, each with its name in its error too.
pub type Faults = Vec<(String, Error)>;

/// What a batch has brought.
#[derive(Debug, Default)]
pub struct Taken {
    /// For a backtest, the forecasts of each series.
    pub backtests: Vec<Forecasts>,
    /// The series that were set aside.
    pub faults: Faults,
    /// The rows that corrected what was kept.
    pub corrected: usize,
    /// The steps without a target.
    pub gaps: u64,
    /// For each series that has one, a gap that is far longer than all its other steps together.
    pub long_gaps: Vec<(String, LongGap)>,
}

/// A gap that may come from a mistyped time.
#[derive(Clone, Copy, Debug)]
pub struct LongGap {
    /// The row after it.
    pub row: Option<u64>,
    /// The times before and after it.
    pub times: [Time; 2],
    /// Its length.
    pub steps: u64,
}
