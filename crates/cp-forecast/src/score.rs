//! How well the forecasts of a backtest did.

use std::collections::VecDeque;

use cp_core::{Interval, Level, Side};
use rayon::prelude::*;

use crate::forecasts::Forecasts;
use crate::params::Params;

/// The seasonal naive forecast's intervals come from this many of its latest errors.
const NAIVE_ERRORS: usize = 250;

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

#[derive(Clone, Copy, Default)]
struct Sums {
    forecasts: u64,
    misses: u64,
    width: f64,
    compared: u64,
    scores: [f64; 2],
}

impl Score {
    /// The record of each step and, within it, of each level, from backtests under `params`.
    pub fn of(backtests: &[Forecasts], params: &Params) -> Vec<Self> {
        let each: Vec<Vec<Sums>> =
            backtests.par_iter().map(|forecasts| sums(forecasts, params)).collect();
        let cells = (1..=params.horizon)
            .flat_map(|step| params.levels.iter().map(move |&level| (step, level)));
        let score = |(at, (step, level))| {
            let parts = || each.iter().map(|sums: &Vec<Sums>| -> Sums { sums[at] });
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
        naive.waiting.push_back(forecast.y.map(|y| match side {
            Side::Both => (y - forecast.naive).abs(),
            Side::Lower => forecast.naive - y,
            Side::Upper => y - forecast.naive,
        }));
        let Some(y) = forecast.y else { continue };
        let cells = sums[(forecast.step - 1) * levels..].iter_mut().zip(&params.levels);
        for ((sums, level), interval) in cells.zip(forecast.intervals()) {
            sums.forecasts += 1;
            sums.misses += u64::from(!interval.contains(y));
            sums.width += match side {
                Side::Both => interval.width(),
                Side::Lower => forecast.point - interval.lower(),
                Side::Upper => interval.upper() - forecast.point,
            };
            if let Some(reach) = naive.reach(*level) {
                let [lower, upper] = [forecast.naive - reach, forecast.naive + reach];
                let theirs = match side {
                    Side::Both => Interval::closed(lower, upper),
                    Side::Lower => Interval::closed(lower, f64::MAX),
                    Side::Upper => Interval::closed(f64::MIN, upper),
                };
                sums.compared += 1;
                sums.scores[0] += loss(interval, y, *level, side);
                sums.scores[1] += loss(theirs, y, *level, side);
            }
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

    /// The split conformal quantile. A level that the window is too short for gets the largest error.
    fn reach(&self, level: Level) -> Option<f64> {
        let count = self.sorted.len();
        let above = ((count + 1) as f64 * level.epsilon() + 1e-9) as usize;
        (count > 0 && (above > 0 || count == NAIVE_ERRORS))
            .then(|| self.sorted[count - above.clamp(1, count)])
    }
}
