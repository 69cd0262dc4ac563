//! One series, apart from its parameters: a check that changes nothing, then a commit that cannot fail.

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};

use crate::clock::Calendar;
use crate::error::{Error, Result, intact};
use crate::forecasts::Forecasts;
use crate::history::History;
use crate::intake::{Intake, Tick};
use crate::ledger::{Ledger, Tails};
use crate::limits::MIN_ROWS;
use crate::observation::Observation;
use crate::params::Params;

/// What a forecaster knows of one series.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Series {
    intake: Intake,
    learner: Learner,
}

/// Rows that have passed every check.
pub(crate) struct Checked {
    intake: Intake,
    ticks: Vec<Tick>,
    /// For a backtest, the steps beyond the last target that can be forecast.
    ahead: Option<Vec<Observation>>,
}

/// A forecast needs the known features of its steps. So with such features, the last ticks wait
/// until the horizon has passed, and forecasts from them are made on a copy.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Learner {
    history: History,
    /// For each tick that waits, whether it changes the calendar, and to what.
    calendars: VecDeque<(bool, Option<Calendar>)>,
    ledger: Ledger,
}

impl Learner {
    fn push(&mut self, tick: Tick) {
        self.history.push(tick.row);
        self.calendars.push_back((tick.calendar.is_some(), tick.calendar.flatten()));
    }

    /// Learns the first tick that waits, and returns the forecasts from it.
    fn advance(&mut self, params: &Params, tails: &Tails) -> &[f64] {
        let (is_new, calendar) = self.calendars.pop_front().unwrap_or_default();
        self.ledger.settle(self.history.waiting()[0].y, params);
        self.history.feed(params, is_new.then_some(calendar));
        self.ledger.issue(&self.history, params, tails);
        self.ledger.latest()
    }

    /// The forecasts from each tick that waits, given the rows that follow.
    fn preview(&self, ahead: &[Observation], params: &Params) -> Vec<Vec<f64>> {
        if self.calendars.is_empty() {
            return Vec::new();
        }
        let (mut copy, tails) = (self.clone(), Tails::new(params));
        ahead.iter().for_each(|row| copy.history.push(row.clone()));
        self.calendars.iter().map(|_| copy.advance(params, &tails).to_vec()).collect()
    }
}

impl Series {
    pub(crate) fn new(params: &Params) -> Self {
        let (history, ledger) = (History::new(params), Ledger::new(params));
        Self {
            intake: Intake::default(),
            learner: Learner { history, calendars: VecDeque::new(), ledger },
        }
    }

    pub(crate) fn check(
        &self,
        rows: &[Observation],
        params: &Params,
        is_backtest: bool,
    ) -> Result<Checked> {
        let (intake, ticks) = self.intake.take(rows, params)?;
        let mut ahead = None;
        if is_backtest {
            let mut rows = intake.ahead(&[], params)?;
            rows.truncate(first_unknown(&rows, params).map_or(rows.len(), |(at, _)| at));
            ahead = Some(rows);
        }
        Ok(Checked { intake, ticks, ahead })
    }

    /// Learns the rows. For a backtest, it returns the forecasts from each of their ticks.
    pub(crate) fn commit(
        &mut self,
        checked: Checked,
        params: &Params,
        progress: &dyn Fn(usize),
    ) -> Forecasts {
        let Checked { intake, ticks, ahead } = checked;
        let targets =
            ahead.iter().flat_map(|ahead| ticks.iter().map(|tick| &tick.row).chain(ahead));
        let mut forecasts = Forecasts::of(targets, params);
        let (learner, tails) = (&mut self.learner, Tails::new(params));
        let delay = if params.has_known() { params.horizon } else { 0 };
        // Where each origin's first target is. Origins that were waiting are not this call's.
        let waited = learner.calendars.len();
        let mut firsts = (0usize..).map(|origin| origin.checked_sub(waited).map(|at| at + 1));
        let mut record =
            |issue: &[f64]| firsts.next().flatten().map(|first| forecasts.add(first, issue));
        let mut unreported = 0;
        for tick in ticks {
            unreported += usize::from(tick.row.row.is_some());
            if unreported == 256 {
                progress(std::mem::take(&mut unreported));
            }
            learner.push(tick);
            if learner.calendars.len() > delay {
                record(learner.advance(params, &tails));
            }
        }
        for issue in ahead.iter().flat_map(|ahead| learner.preview(ahead, params)) {
            record(&issue);
        }
        progress(unreported);
        self.intake = intake;
        forecasts
    }

    /// The forecasts from the last target.
    pub(crate) fn forecast(&self, future: &[Observation], params: &Params) -> Result<Forecasts> {
        let ahead = self.ahead(future, params)?;
        let mut forecasts = Forecasts::of(ahead.iter(), params);
        let previews = self.learner.preview(&ahead, params);
        forecasts.add(0, previews.last().map_or(self.learner.ledger.latest(), Vec::as_slice));
        Ok(forecasts)
    }

    /// The rows of the steps to forecast, if the series can be forecast.
    pub(crate) fn ahead(
        &self,
        future: &[Observation],
        params: &Params,
    ) -> Result<Vec<Observation>> {
        if self.intake.targets < MIN_ROWS {
            return Err(Error::TooShort { rows: self.intake.targets });
        }
        self.intake.clock().check_step("the first rows")?;
        let ahead = self.intake.ahead(future, params)?;
        match first_unknown(&ahead, params) {
            None => Ok(ahead),
            Some((at, feature)) => Err(Error::NoFuture {
                feature: feature.to_owned(),
                step: at + 1,
                time: ahead[at].time,
                horizon: params.horizon,
            }),
        }
    }

    pub(crate) fn release(&mut self) {
        self.learner.history.release();
    }

    pub(crate) fn facts(&self) -> Facts<'_> {
        Facts {
            targets: self.intake.targets,
            step: self.intake.clock().describe(),
            follows_local_clock: self.intake.clock().is_local(),
            seasons: self.learner.history.seasons(),
            recent: self.learner.history.rows(),
        }
    }

    /// Checks a series that has been loaded.
    pub(crate) fn validate(&self, params: &Params) -> Result<()> {
        let Learner { history, calendars, ledger } = &self.learner;
        self.intake.check(params)?;
        history.check(params)?;
        ledger.check(params)?;
        intact(
            calendars.len() == history.waiting().len()
                && calendars.len() <= if params.has_known() { params.horizon } else { 0 }
                && calendars.iter().flat_map(|change| &change.1).all(Calendar::is_valid),
            "its latest rows are impossible",
        )
    }
}

/// What has been learned about a series.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Facts<'a> {
    /// The rows with a target.
    pub targets: u64,
    /// The step between its times in words, such as "1 day, 5 days a week".
    pub step: Option<String>,
    /// Whether its steps keep their times on the local clock when the clocks change, as days do.
    /// A future time has the last row's offset from UTC, so this tells how to put it in a zone.
    pub follows_local_clock: bool,
    /// The lengths of the seasons that are on offer to the model. It may give one no weight.
    pub seasons: &'a [f64],
    /// Its latest steps, up to a few thousand, gaps included.
    pub recent: &'a [Observation],
}

/// The first row that lacks a known feature, and the feature.
fn first_unknown<'a>(rows: &[Observation], params: &'a Params) -> Option<(usize, &'a str)> {
    rows.iter().enumerate().find_map(|(at, row)| {
        let mut features = params.features.iter().zip(&row.features);
        let lacking = features.find(|(feature, value)| feature.is_known && value.is_none())?;
        Some((at, lacking.0.name.as_str()))
    })
}
