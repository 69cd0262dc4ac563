//! What one call has produced.

use cp_forecast::internal::Faults;
use cp_forecast::{Forecast, Forecasts, Score};
use cp_schema::Notice;

/// The forecasts of a call. Lists by series are in the order of [`Model::facts`](crate::Model::facts).
#[derive(Debug, Default)]
pub struct Outcome {
    /// The rows that the call brought.
    pub rows: usize,
    /// Those of them that corrected what was kept.
    pub corrected: usize,
    /// The steps without a target that it passed.
    pub gaps: u64,
    /// The series that were left as they were.
    pub(crate) faults: Faults,
    /// The sums of those, which get no forecast either.
    pub(crate) held_sums: Vec<String>,
    /// For a model of only some of a table's series, their part of each sum, for [`Rows::add_sums`](crate::Rows::add_sums).
    pub sums: Option<String>,
    /// For each series, the forecasts from its last target, if it has them.
    pub next: Vec<Option<Forecasts>>,
    /// For each series, the forecasts from every origin, if the call was a backtest.
    pub backtests: Vec<Forecasts>,
    /// The record of those, by step and level.
    pub scores: Vec<Score>,
    /// The same of the forecasts that earlier calls have given, once any has been scored.
    pub running: Vec<Score>,
    /// What was noticed.
    pub notices: Vec<Notice>,
}

/// The forecasts of every step from one origin.
#[derive(Debug)]
pub struct Fan<'a> {
    /// How many steps the origin lies before the last target.
    pub age: usize,
    /// From step 1 on.
    pub forecasts: Vec<Forecast<'a>>,
}

impl Outcome {
    /// The forecasts of each series that has any: those from every origin, or from the last.
    pub fn tables(&self, is_backtest: bool) -> Vec<(usize, &Forecasts)> {
        match is_backtest {
            true => self.backtests.iter().enumerate().collect(),
            false => self
                .next
                .iter()
                .enumerate()
                .filter_map(|(at, it)| Some((at, it.as_ref()?)))
                .collect(),
        }
    }

    /// The latest forecasts of a series that reach the horizon.
    pub fn fan(&self, series: usize, horizon: usize) -> Fan<'_> {
        if let Some(Some(next)) = self.next.get(series) {
            return Fan { age: 0, forecasts: next.iter().collect() };
        }
        // A known feature lacks future values, so the latest origins have fewer steps.
        let latest = || self.backtests.get(series).into_iter().flat_map(|all| all.iter().rev());
        let mut forecasts: Vec<_> =
            latest().skip_while(|it| it.step < horizon).take(horizon).collect();
        forecasts.reverse();
        Fan {
            age: forecasts.iter().rposition(|it| it.y.is_some()).map_or(0, |at| at + 1),
            forecasts,
        }
    }
}
