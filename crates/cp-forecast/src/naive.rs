//! The seasonal naive forecast, beside which ours is judged.

use cp_core::{Level, Side};

use crate::history::History;
use crate::observation::Observation;
use crate::task::Task;

/// Its intervals come from this many of its latest errors.
pub(crate) const NAIVE_ERRORS: usize = 250;

/// It repeats the latest target that is a whole number of seasons before a step.
pub(crate) struct Naive<'a> {
    past: &'a [Observation],
    /// The longest season that the series has completed, but not a year of days.
    length: usize,
    is_cumulative: bool,
}

impl<'a> Naive<'a> {
    pub(crate) fn new(history: &'a History, task: &Task) -> Self {
        let (past, seasons) = (history.past(), &history.design.seasons);
        let is_year = |season: f64| seasons[0] <= 7.0 && season > 250.0;
        let usable =
            seasons.iter().rfind(|&&season| season <= past.len() as f64 && !is_year(season));
        let length = usable.map_or(1, |season| season.round() as usize);
        Self { past, length, is_cumulative: task.is_cumulative }
    }

    /// The value that it gives to a step after the first `count` rows.
    fn value(&self, count: usize, step: usize) -> Option<f64> {
        let earlier =
            self.past[..count].iter().rev().skip(step.next_multiple_of(self.length) - step);
        earlier.step_by(self.length).take(64).find_map(|row| row.y)
    }

    /// Its forecasts of so many steps after the last row.
    pub(crate) fn ahead(&self, steps: usize) -> Vec<Option<f64>> {
        let mut total = Some(0.0);
        let forecast = |step| {
            let value = self.value(self.past.len(), step);
            total = total.zip(value).map(|(total, value)| total + value);
            if self.is_cumulative { total } else { value }
        };
        (1..=steps).map(forecast).collect()
    }

    /// Its forecast of the tick after the last row from `step` ticks before that, and its sorted errors by then.
    pub(crate) fn as_of(&self, step: usize, side: Side) -> (Option<f64>, Vec<f64>) {
        let steps = || if self.is_cumulative { 1..=step } else { step..=step };
        let forecast =
            |count: usize| steps().map(|step| self.value(count, step)).sum::<Option<f64>>();
        let target =
            |count: usize| steps().map(|step| self.past[count + step - 1].y).sum::<Option<f64>>();
        let known = (self.past.len() + 1).saturating_sub(step);
        let origins = (1..(known + 1).saturating_sub(step)).rev().take(NAIVE_ERRORS);
        let error = |count| Some(error(target(count)?, forecast(count)?, side));
        let mut errors = Vec::from_iter(origins.filter_map(error));
        errors.sort_by(f64::total_cmp);
        (forecast(known), errors)
    }
}

/// How far a target lies from a naive forecast, towards the ends that an interval has.
pub(crate) fn error(y: f64, naive: f64, side: Side) -> f64 {
    match side {
        Side::Both => (y - naive).abs(),
        Side::Lower => naive - y,
        Side::Upper => y - naive,
    }
}

/// The split conformal quantile of sorted errors. A level that the window is too short for gets the largest.
pub(crate) fn reach(errors: &[f64], level: Level) -> Option<f64> {
    let count = errors.len();
    let above = ((count + 1) as f64 * level.epsilon() + 1e-9) as usize;
    (count > 0 && (above > 0 || count == NAIVE_ERRORS))
        .then(|| errors[count - above.clamp(1, count)])
}
