//! The forecaster, on synthetic series.

mod calendars;
mod causality;
mod hostile;
mod jobs;
mod ordinary;
mod pooled;
mod quality;
mod refusals;
mod saved;
mod totals;

use cp_forecast::{Forecaster, Forecasts, Interval, Level, Observation, Params, Time};
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;
use rand_distr::{Distribution, Poisson, StandardNormal};

/// Monday, 1 January 2024, in days since 1970.
const MONDAY: f64 = 19_723.0;

fn params(horizon: usize) -> Params {
    let mut params = Params::with_horizon(horizon);
    params.levels = vec![Level::new(0.1).unwrap()];
    params
}

fn noise(seed: u64, count: usize) -> Vec<f64> {
    StandardNormal.sample_iter(ChaCha8Rng::seed_from_u64(seed)).take(count).collect()
}

fn plain(values: &[f64]) -> Vec<Observation> {
    values.iter().map(|&y| y.into()).collect()
}

fn day(days: f64) -> Time {
    Time::from_days(MONDAY + days)
}

fn backtest(params: Params, rows: &[Observation]) -> Forecasts {
    Forecaster::new(params).unwrap().backtest(rows).unwrap()
}

/// The forecasts after these rows.
fn next(params: Params, rows: &[Observation]) -> Forecasts {
    let mut forecaster = Forecaster::new(params).unwrap();
    forecaster.learn(rows).unwrap();
    forecaster.forecast(&[]).unwrap()
}

/// The first interval of the last step.
fn last_interval(forecasts: &Forecasts) -> Interval {
    forecasts.iter().last().unwrap().intervals().next().unwrap()
}

fn months(values: &[f64]) -> Vec<Observation> {
    let time = |at: i16| Time::date(2000 + at / 12, 1 + (at % 12) as i8, 1).unwrap();
    values.iter().zip(0..).map(|(&y, at)| Observation::at(time(at), y)).collect()
}

fn poisson(seed: u64, mean: f64, count: usize) -> Vec<f64> {
    Poisson::new(mean).unwrap().sample_iter(ChaCha8Rng::seed_from_u64(seed)).take(count).collect()
}

/// The intervals of one step for the rows after the first `skipped`, with their targets.
fn at_step(forecasts: &Forecasts, step: usize, skipped: u64) -> Vec<(Interval, f64)> {
    let late = forecasts.iter().filter(|it| it.step == step && it.row > Some(skipped));
    late.filter_map(|it| Some((it.intervals().next()?, it.y?))).collect()
}

fn miss_rate(scored: &[(Interval, f64)]) -> f64 {
    scored.iter().filter(|(interval, y)| !interval.contains(*y)).count() as f64
        / scored.len() as f64
}

/// The mean interval score at level 0.1.
fn score(scored: &[(Interval, f64)]) -> f64 {
    let one = |&(it, y): &(Interval, f64)| {
        it.width() + 20.0 * ((it.lower() - y).max(0.0) + (y - it.upper()).max(0.0))
    };
    scored.iter().map(one).sum::<f64>() / scored.len() as f64
}

/// What was forecast, without the labels of the targets.
fn numbers(forecasts: &Forecasts) -> Vec<(usize, f64, Vec<Interval>)> {
    forecasts.iter().map(|it| (it.step, it.point, it.intervals().collect())).collect()
}
