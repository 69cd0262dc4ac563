//! How well forecasts did.

use std::collections::VecDeque;

use cp_core::{Interval, Level, Side};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use crate::forecasts::Forecasts;
use crate::naive::{self, NAIVE_ERRORS};
use crate::params::Params;

/// The record of one step at one level, over all series.
///
/// The interval score (Gneiting and Raftery, 2007) is the width, plus 2/ε times the distance by
/// which the target lies outside. Less is better. For one side, the width is from the point forecast
/// to the end, and the score is the pinball loss of that end over ε.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Score {
    /// The step ahead.
    pub step: usize,
    /// The miss rate aimed at.
    pub level: Level,
    /// The forecasts whose targets are known.
    pub forecasts: u64,
    /// Those of them that missed.
    pub misses: u64,
    /// Their mean width, if there are any.
    pub width: Option<f64>,
    /// The mean interval score of these forecasts, and that of the seasonal naive forecast with
    /// split conformal intervals. Both are over the rows at which the latter has enough errors to
    /// be bounded, if there are any.
    pub scores: Option<[f64; 2]>,
}

/// What a [`Score`] is made of.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Sums {
    pub(crate) forecasts: u64,
    misses: u64,
    width: f64,
    compared: u64,
    scores: [f64; 2],
}

impl Sums {
    /// Counts our point and interval, beside the naive point with its sorted errors.
    pub(crate) fn add(
        &mut self,
        (point, interval): (f64, Interval),
        (theirs, errors): (Option<f64>, &[f64]),
        y: f64,
        level: Level,
        side: Side,
    ) {
        let add = |sum: &mut f64, value: f64| *sum = (*sum + value).min(f64::MAX);
        self.forecasts += 1;
        self.misses += u64::from(!interval.contains(y));
        let width = match side {
            Side::Both => interval.width(),
            Side::Lower => point - interval.lower(),
            Side::Upper => interval.upper() - point,
        };
        add(&mut self.width, width);
        let Some((theirs, reach)) = theirs.zip(naive::reach(errors, level)) else { return };
        let theirs = match side {
            Side::Both => Interval::closed(theirs - reach, theirs + reach),
            Side::Lower => Interval::closed(theirs - reach, f64::MAX),
            Side::Upper => Interval::closed(f64::MIN, theirs + reach),
        };
        self.compared += 1;
        add(&mut self.scores[0], loss(interval, y, level, side));
        add(&mut self.scores[1], loss(theirs, y, level, side));
    }

    pub(crate) fn is_valid(&self) -> bool {
        self.misses.max(self.compared) <= self.forecasts && self.forecasts < 1 << 40
    }
}

impl Score {
    /// The record of each step and, within it, of each level, from backtests under `params`.
    pub fn of(backtests: &[Forecasts], params: &Params) -> Vec<Self> {
        let each: Vec<Vec<Sums>> =
            backtests.par_iter().map(|forecasts| sums(forecasts, params)).collect();
        Self::of_sums(&Vec::from_iter(&each), params)
    }

    /// The same from the sums of some series. Those of a series may be empty.
    pub(crate) fn of_sums(each: &[&Vec<Sums>], params: &Params) -> Vec<Self> {
        let cells = (1..=params.horizon)
            .flat_map(|step| params.levels.iter().map(move |&level| (step, level)));
        let score = |(at, (step, level))| {
            let parts =
                || each.iter().filter_map(|sums| -> Option<&Sums> { sums[..].get::<usize>(at) });
            let (forecasts, compared) =
                parts().fold((0, 0), |sum, it| (sum.0 + it.forecasts, sum.1 + it.compared));
            let width = parts().map(|it| it.width).sum::<f64>() / forecasts as f64;
            let scores =
                [0, 1].map(|who| parts().map(|it| it.scores[who]).sum::<f64>() / compared as f64);
            let misses = parts().map(|it| it.misses).sum();
            let (width, scores) =
                ((forecasts > 0).then_some(width), (compared > 0).then_some(scores));
            Self { step, level, forecasts, misses, width, scores }
        };
        cells.enumerate().map(score).collect()
    }

    /// The share of the forecasts that missed, if there are any.
    pub fn miss_rate(&self) -> Option<f64> {
        (self.forecasts > 0).then(|| self.misses as f64 / self.forecasts as f64)
    }
}

fn sums(forecasts: &Forecasts, params: &Params) -> Vec<Sums> {
    let (levels, side) = (params.levels.len(), params.side);
    let mut sums = vec![Sums::default(); params.horizon * levels];
    let mut naives = vec![NaiveErrors::default(); params.horizon];
    for forecast in forecasts.iter().filter(|forecast| forecast.step <= params.horizon) {
        let naive = &mut naives[forecast.step - 1];
        naive.catch_up(forecast.step);
        naive.waiting.push_back(forecast.y.map(|y| naive::error(y, forecast.naive, side)));
        let Some(y) = forecast.y else { continue };
        let cells = sums[(forecast.step - 1) * levels..].iter_mut().zip(&params.levels);
        for ((sums, &level), interval) in cells.zip(forecast.intervals()) {
            sums.add(
                (forecast.point, interval),
                (Some(forecast.naive), &naive.sorted),
                y,
                level,
                side,
            );
        }
    }
    sums
}

fn loss(interval: Interval, y: f64, level: Level, side: Side) -> f64 {
    let outside =
        ((interval.lower() - y).max(0.0) + (y - interval.upper()).max(0.0)) / level.epsilon();
    match side {
        Side::Both => interval.width() + 2.0 * outside,
        Side::Lower => y - interval.lower() + outside,
        Side::Upper => interval.upper() - y + outside,
    }
}

/// The errors of the seasonal naive forecast at one step.
#[derive(Clone, Default)]
struct NaiveErrors {
    /// One for each origin whose target is still ahead.
    waiting: VecDeque<Option<f64>>,
    arrivals: VecDeque<f64>,
    sorted: Vec<f64>,
}

impl NaiveErrors {
    /// Takes in the error that has become known at a new origin.
    fn catch_up(&mut self, step: usize) {
        let due =
            if self.waiting.len() == step { self.waiting.pop_front().flatten() } else { None };
        let Some(error) = due else { return };
        self.arrivals.push_back(error);
        self.sorted.insert(self.sorted.partition_point(|&other| other < error), error);
        if self.arrivals.len() > NAIVE_ERRORS
            && let Some(old) = self.arrivals.pop_front()
        {
            self.sorted.remove(self.sorted.partition_point(|&other| other < old));
        }
    }
}
