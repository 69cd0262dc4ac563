//! What the command and the Python package need of a panel, beyond its API.

use jiff::tz::TimeZone;
use rayon::prelude::*;

use super::{Batch, Panel, set_aside};
use crate::call::{Call, Faults};
use crate::error::Result;
use crate::forecasts::Forecasts;
use crate::limits::MIN_ROWS;
use crate::observation::Observation;
use crate::params::{Params, within};
use crate::pool::Pool;
use crate::revision::Correction;
use crate::series::Series;

/// Every step of one series, as it would be after a batch.
#[derive(Debug)]
pub struct Steps {
    /// The series.
    pub name: String,
    /// Its step and where that falls, once a few rows have shown it.
    pub grid: Option<String>,
    /// Its rows that are kept or new, its plans and a few steps beyond them, with a row for each gap.
    /// Each has a key, which series on the same grid share.
    pub rows: Vec<(i64, Observation)>,
    /// The number of its kept rows that the batch corrects.
    pub corrected: usize,
    /// Whether earlier rows are no longer kept.
    pub has_dropped: bool,
}

#[doc(hidden)]
impl Panel {
    pub fn is_cumulative(&self) -> bool {
        self.task.is_cumulative
    }

    pub fn pooled(&self) -> Option<&Pool> {
        self.pool.as_ref()
    }

    /// Answers with the networks of another panel's pool, and trains none.
    pub fn borrow_pool(&mut self, mut pool: Pool) {
        pool.restore();
        pool.is_borrowed = true;
        (self.task.networks, self.pool) = (pool.networks(), Some(pool));
        self.drop_latest();
    }

    /// Takes the step of another panel's first series as the usual one. That is not saved.
    pub fn borrow_clock(&mut self, other: &Self) {
        let clock = other.series.first().map(|(_, series)| &series.intake.clock);
        self.borrowed_clock = clock.filter(|clock| clock.has_step()).cloned();
    }

    /// As [`Self::issue`], where some series are sums, which do not show how a new series begins.
    pub fn issue_with_sums(
        &mut self,
        future: &Batch,
        are_sums: &[bool],
    ) -> Result<Vec<Result<Forecasts>>> {
        let (rows, usual, task) = (self.future_of_each(future)?, self.usual_clock(), &self.task);
        let issue = |((_, series), rows): (&mut (_, Series), &Vec<_>)| {
            series.issue(rows, task, usual.as_ref())
        };
        let forecasts = self.series.par_iter_mut().zip(&rows).map(issue).collect();
        Ok(self.completed(forecasts, &rows, usual.as_ref(), are_sums))
    }

    /// Tells it when the clocks will change. That is not saved.
    pub fn set_zone(&mut self, zone: TimeZone) {
        self.task.zone = Some(zone);
        self.series.iter_mut().for_each(|(_, series)| series.learner.history.model = None);
        self.drop_latest();
    }

    /// The steps that are shown.
    pub fn asked(&self) -> usize {
        self.task.asked
    }

    /// Shows only the first `steps` until it is saved, and other quantiles from now on.
    pub fn ask(&mut self, steps: usize, quantiles: Vec<f64>) -> Result<()> {
        within("the horizon", steps as f64, 1, self.task.horizon)?;
        let params = Params { quantiles, ..self.task.params.clone() };
        params.check()?;
        if (steps, &params) != (self.task.asked, &self.task.params) {
            (self.task.asked, self.task.params) = (steps, params);
            self.drop_latest();
        }
        Ok(())
    }

    /// The steps of each series after a batch, and `beyond` further ones; and the series that are at
    /// fault, whose steps are as they were.
    pub fn preview(
        &self,
        batch: &Batch,
        revises: bool,
        beyond: usize,
    ) -> Result<(Vec<Steps>, Faults)> {
        let call = Call { revises, sets_aside: true, ..Call::default() };
        let (mut found, mut faults) = (Vec::new(), Vec::new());
        for (place, (name, checked)) in self.check(batch, call)?.into_iter().enumerate() {
            let checked = checked
                .or_else(|cause| set_aside(name, cause, call, &mut faults).map(|()| None))?;
            found.push((name, self.series.get(place).map(|it| &it.1), checked));
        }
        let intakes = found.iter().map(|(_, series, checked)| {
            checked.as_ref().map(|it| &it.intake).or(series.map(|it| &it.intake))
        });
        let longest = intakes.clone().flatten().max_by_key(|it| it.targets).map(|it| &it.clock);
        let Some(usual) = self.borrowed_clock.as_ref().or(longest) else {
            return Ok((Vec::new(), faults));
        };
        let key = |row: &Observation| Some(usual.key(row.time?));
        let mut all = Vec::new();
        for ((name, series, checked), intake) in found.iter().zip(intakes) {
            let (Some(intake), history) = (intake, series.map(|it| &it.learner.history)) else {
                continue;
            };
            let mut rows = history.map(|it| it.rows.clone()).unwrap_or_default();
            if let Some(checked) = checked {
                for Correction { at, is_new, row } in checked.corrections.iter().rev() {
                    rows.splice(*at..at + usize::from(!is_new), [row.clone()]);
                }
                rows.extend(checked.ticks.iter().map(|tick| tick.row.clone()));
            }
            let params =
                Params { horizon: intake.future.len() + beyond, ..self.task.params.clone() };
            rows.extend(intake.ahead(&[], &params, Some(usual))?.0);
            all.push(Steps {
                name: (*name).to_owned(),
                grid: intake.clock.grid().filter(|_| intake.targets >= MIN_ROWS),
                rows: rows.into_iter().filter_map(|row| Some((key(&row)?, row))).collect(),
                corrected: checked.as_ref().map_or(0, |it| it.corrections.len()),
                has_dropped: history.is_some_and(|it| it.dropped.is_some()),
            });
        }
        Ok((all, faults))
    }
}
