//! Issuing intervals, and tracking the miss rate of each step and level.

use std::collections::VecDeque;

use cp_core::{Interval, Side};
use cp_monitor::Tracker;
use serde::{Deserialize, Serialize};

use crate::error::{Result, intact};
use crate::history::History;
use crate::limits::MIN_ROWS;
use crate::model::Tail;
use crate::params::Params;

/// The model follows a fall in the errors by itself, so a tracker's factor need never be small.
const LEAST_FACTOR: f64 = 0.9;

/// The forecasts from one origin, step after step, each of [`Params::stride`] numbers. An end that
/// a one-sided interval lacks is the largest finite number, which JSON can hold.
pub(crate) type Issue = Vec<f64>;

/// The forecasts that wait for their targets, and what the targets so far have been like.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Ledger {
    /// For each step, one for each level.
    trackers: Vec<Tracker>,
    /// From the latest origins, newest first. Each has only the steps that are still to come, and
    /// is empty if the series was too short.
    issues: VecDeque<Issue>,
    targets: u64,
    extremes: [f64; 2],
    are_whole: bool,
}

impl Ledger {
    pub(crate) fn new(params: &Params) -> Self {
        let trackers = (1..=params.horizon).flat_map(|step| {
            // Misses of neighbouring origins come together, so a later step moves less for each.
            let rate = params.rate / (step as f64).sqrt();
            let tracker = move |&level| Tracker::new(level, rate)?.with_floor(LEAST_FACTOR);
            params.levels.iter().flat_map(tracker)
        });
        let (issues, extremes) = (VecDeque::new(), [f64::MAX, f64::MIN]);
        Self { trackers: trackers.collect(), issues, targets: 0, extremes, are_whole: true }
    }

    /// The forecasts from the latest origin.
    pub(crate) fn latest(&self) -> &[f64] {
        self.issues.front().map_or(&[], Vec::as_slice)
    }

    /// Scores the forecasts of the next tick against its target, if it has one.
    pub(crate) fn settle(&mut self, y: Option<f64>, params: &Params) {
        let (levels, stride) = (params.levels.len(), params.stride());
        for (age, issue) in
            self.issues.iter_mut().enumerate().filter(|(_, issue)| !issue.is_empty())
        {
            let (trackers, ends) =
                (&mut self.trackers[age * levels..][..levels], issue[2..].chunks(2));
            for (tracker, ends) in trackers.iter_mut().zip(ends) {
                y.into_iter().for_each(|y| {
                    tracker.update(Interval::closed(ends[0], ends[1]), Some(issue[0]), y)
                });
            }
            issue.drain(..stride);
        }
        self.issues.truncate(params.horizon - 1);
        if let Some(y) = y {
            self.targets = self.targets.saturating_add(1);
            self.extremes = [self.extremes[0].min(y), self.extremes[1].max(y)];
            self.are_whole &= y == y as i64 as f64;
        }
    }

    /// Issues the forecasts from the tick that `history` was last fed.
    pub(crate) fn issue(&mut self, history: &History, params: &Params, tails: &Tails) {
        let mut issue = Vec::with_capacity(params.horizon * params.stride());
        let model = history.model().filter(|_| self.targets >= MIN_ROWS);
        let (warp, possible) = (history.warp(), self.possible(params));
        for step in 1..=model.map_or(0, |_| params.horizon) {
            let [least, most] = self.plausible(step, possible);
            // A model that has just started again within a gap knows nothing, but the ledger does.
            let outlook = model.and_then(|model| model.outlook(step));
            let target = |z: f64| warp.invert(z).max(least).min(most);
            let ends =
                |tail| outlook.as_ref().map_or([least, most], |it| it.ends(tail).map(target));
            let point = outlook.as_ref().map_or(least / 2.0 + most / 2.0, |it| target(it.point));
            let point = if self.extremes[0] == self.extremes[1] { self.extremes[0] } else { point };
            issue.extend([point, seasonal_naive(history, step).unwrap_or(point)]);

            // A point that was cut back to a limit is in doubt, and its ends may both have been cut
            // back with it. Its intervals reach the range so far.
            let held = match point {
                _ if point == most && most < possible[1] => [self.extremes[1], point],
                _ if point == least && least > possible[0] => [point, self.extremes[0]],
                _ => [point, point],
            };
            let (first, levels) = (issue.len(), params.levels.len());
            for (tracker, &tail) in self.trackers[(step - 1) * levels..].iter().zip(&tails.levels) {
                let [lower, upper] = ends(tail);
                let scaled = tracker
                    .scale(Interval::closed(lower.min(held[0]), upper.max(held[1])), Some(point));
                // An end at a limit stays there, since many targets may lie exactly on it.
                let lower = if lower == possible[0] { lower } else { scaled.lower() };
                let upper = if upper == possible[1] { upper } else { scaled.upper() };
                let [lower, upper] = self.trim([lower, upper], point, possible);
                issue.push(if params.side == Side::Upper { f64::MIN } else { lower });
                issue.push(if params.side == Side::Lower { f64::MAX } else { upper });
            }
            // An interval of more confidence holds one of less.
            for two in tails.narrowest_first.windows(2) {
                let (inner, outer) = (first + 2 * two[0], first + 2 * two[1]);
                issue[outer] = issue[outer].min(issue[inner]);
                issue[outer + 1] = issue[outer + 1].max(issue[inner + 1]);
            }
            issue.extend(tails.quantiles.iter().map(|&tail| ends(tail)[0]));
        }
        self.issues.push_front(issue);
    }

    /// The user's range, and nothing negative until a target has been.
    fn possible(&self, params: &Params) -> [f64; 2] {
        let [least, most] = params.possible();
        [if self.extremes[0] >= 0.0 { least.max(0.0) } else { least }, most]
    }

    /// The limits of an untracked forecast: the range so far, and a margin that allows for a trend.
    fn plausible(&self, step: usize, possible: [f64; 2]) -> [f64; 2] {
        let [least, most] = self.extremes;
        let margin = (most - least) * (0.3 + 3.0 * step as f64 / self.targets as f64);
        [(least - margin).max(possible[0]), (most + margin).min(possible[1])]
    }

    /// The interval without the values at its ends that no target has been like: negative ones, or
    /// fractions among counts.
    fn trim(&self, ends: [f64; 2], point: f64, [least, most]: [f64; 2]) -> [f64; 2] {
        let [lower, upper] = [ends[0].max(least), ends[1].min(most)];
        match self.are_whole {
            true => [lower.ceil().min(point), upper.floor().max(point)].map(|end| end + 0.0),
            false => [lower, upper],
        }
    }

    pub(crate) fn check(&self, params: &Params) -> Result<()> {
        let levels = (0..params.horizon).flat_map(|_| params.levels.iter().copied());
        intact(
            self.trackers.iter().map(Tracker::nominal).eq(levels),
            "its trackers are not its levels'",
        )?;
        let is_whole = |(age, issue): (usize, &Issue)| {
            (issue.is_empty() || issue.len() == (params.horizon - age) * params.stride())
                && issue.iter().all(|value| value.is_finite())
        };
        let ([least, most], possible) = (self.extremes, params.possible());
        intact(
            self.issues.len() <= params.horizon
                && self.issues.iter().enumerate().all(is_whole)
                && match self.targets {
                    0 => self.extremes == [f64::MAX, f64::MIN],
                    _ => [possible[0].max(-1e100), least, most, possible[1].min(1e100)].is_sorted(),
                },
            "its forecasts are impossible",
        )
    }
}

/// The tails that the parameters ask for.
pub(crate) struct Tails {
    levels: Vec<Tail>,
    narrowest_first: Vec<usize>,
    quantiles: Vec<Tail>,
}

impl Tails {
    pub(crate) fn new(params: &Params) -> Self {
        let sides = if params.side == Side::Both { 2.0 } else { 1.0 };
        let mut narrowest_first: Vec<usize> = (0..params.levels.len()).collect();
        narrowest_first
            .sort_by(|&a, &b| params.levels[b].epsilon().total_cmp(&params.levels[a].epsilon()));
        Self {
            levels: params.levels.iter().map(|level| Tail::new(level.epsilon() / sides)).collect(),
            narrowest_first,
            quantiles: params.quantiles.iter().map(|&probability| Tail::new(probability)).collect(),
        }
    }
}

/// The latest target a whole number of seasons before a step. The season is the longest that the
/// series has completed, but not a year of days.
fn seasonal_naive(history: &History, step: usize) -> Option<f64> {
    let (past, seasons) = (history.past(), history.seasons());
    let is_year = |season: f64| seasons[0] <= 7.0 && season > 250.0;
    let usable =
        seasons.iter().rev().find(|&&season| season <= past.len() as f64 && !is_year(season));
    let length = usable.map_or(1, |season| season.round() as usize);
    let mut earlier =
        past.iter().rev().skip(step.next_multiple_of(length) - step).step_by(length).take(64);
    earlier.find_map(|row| row.y)
}
