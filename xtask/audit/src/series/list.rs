//! The situations of series.

use std::f64::consts::TAU;

use super::{Law, Series, Times, Way};

/// The situations that are known to fail. The audit fails if any other does, or if one of these passes.
pub const KNOWN_FAILURES: &[&str] = &[];

fn monthly(name: &'static str, length: usize, law: Law) -> Series {
    Series {
        name,
        law,
        length,
        times: Times::Months,
        way: Way::OneOrigin,
        width: None,
        is_fine: true,
    }
}

fn daily(name: &'static str, length: usize, law: Law) -> Series {
    Series { times: Times::Days, ..monthly(name, length, law) }
}

impl Series {
    fn way(self, way: Way) -> Self {
        Self { way, ..self }
    }

    /// The past cannot show the true quantiles, or their score is 0. So this is the most mean width.
    fn no_wider_than(self, width: f64) -> Self {
        Self { width: Some(width), ..self }
    }

    /// Something happens that a warning may well tell of.
    fn amiss(self) -> Self {
        Self { is_fine: false, ..self }
    }
}

fn wave(time: f64, period: f64) -> f64 {
    (TAU * time / period).sin()
}

fn seasonal(time: f64, _: f64, noise: f64) -> f64 {
    200.0 + 0.5 * time + 30.0 * wave(time, 12.0) + 8.0 * noise
}

fn weekly(time: f64, _: f64, noise: f64) -> f64 {
    100.0 + 20.0 * wave(time, 7.0) + 5.0 * noise
}

fn walk(time: f64, last: f64, noise: f64) -> f64 {
    if time == 0.0 { 500.0 } else { last + 5.0 * noise }
}

/// A sale in about one step of five.
fn slow_mover(_: f64, _: f64, noise: f64) -> f64 {
    (4.0 * (noise - 0.85)).ceil().max(0.0)
}

/// Each law takes the time, the last value and a standard normal.
#[rustfmt::skip]
pub fn series() -> Vec<Series> {
    vec![
        monthly("Five years of months", 60, seasonal),
        monthly("Two years of months", 24, seasonal),
        monthly("Eight months", 8, |_, _, z| 200.0 + 10.0 * z).amiss(),
        monthly("Two months", 2, |_, _, z| 200.0 + 20.0 * z).no_wider_than(400.0),
        monthly("Five years of months, a year ahead", 60, seasonal).way(Way::Ahead(12)),
        monthly("Eight months, six ahead", 8, |_, _, z| 200.0 + 10.0 * z).way(Way::Ahead(6)),
        Series { times: Times::Weeks, ..monthly("Weeks that are written as 202452", 160, |t, _, z| 200.0 + 40.0 * wave(t, 52.18) + 8.0 * z) },
        monthly("A random walk", 48, walk),
        monthly("A slow mover", 36, slow_mover),
        monthly("Rare, large orders", 36, |_, _, z| if z > 1.4 { (40.0 * z).round() } else { 0.0 }),
        monthly("Growth of 8% a month", 48, |t, _, z| 10.0 * (0.08 * t + 0.05 * z).exp()),
        monthly("The same growth, a year ahead", 72, |t, _, z| 10.0 * (0.08 * t + 0.05 * z).exp()).way(Way::Ahead(12)).no_wider_than(30_000.0),
        monthly("Launched three months ago", 27, |t, _, z| if t < 24.0 { 0.0 } else { 100.0 + 10.0 * z }).no_wider_than(300.0).amiss(),
        monthly("Padded with zeros before its start", 60, |t, _, z| if t < 40.0 { 0.0 } else { 100.0 + 10.0 * z }).amiss(),
        monthly("Withdrawn a year ago", 48, |t, _, z| if t < 36.0 { 100.0 + 10.0 * z } else { 0.0 }).no_wider_than(20.0).amiss(),
        daily("A weekly pattern", 140, weekly),
        daily("Closed on Sundays", 139, |t, last, z| if t % 7.0 == 6.0 { 0.0 } else { weekly(t, last, z) }).way(Way::Backtest),
        daily("The level doubled ten days ago", 140, |t, last, z| weekly(t, last, z) + if t < 130.0 { 0.0 } else { 100.0 }).amiss(),
        daily("An outage ended five days ago", 140, |t, last, z| if (130.0..135.0).contains(&t) { 0.0 } else { weekly(t, last, z) }).amiss(),
        Series { times: Times::AfterAGap, ..daily("A gap of years ended 20 days ago", 140, weekly).amiss() },
        daily("A holiday every 30 days", 210, |t, last, z| weekly(t, last, z) * if t % 30.0 == 29.0 { 0.3 } else { 1.0 }).way(Way::Backtest).no_wider_than(100.0).amiss(),
        daily("Volatility that comes and goes", 240, |t, _, z| 100.0 + 5.0 * wave(t, 80.0).exp() * z).way(Way::Backtest).amiss(),
        daily("A backtest", 180, weekly).way(Way::Backtest),
        daily("A backtest of a slow mover", 180, slow_mover).way(Way::Backtest),
        daily("A daily job", 120, weekly).way(Way::DailyJob),
        daily("A daily job, with yesterday corrected", 120, weekly).way(Way::Corrections).amiss(),
        daily("A daily job whose plans change", 160, weekly).way(Way::ChangedPlans).amiss(),
        daily("The same job, on every third day", 160, weekly).way(Way::SkippedDays).amiss(),
        monthly("The total of six months", 60, seasonal).way(Way::Total(6)),
        daily("The total of 14 days of noise", 200, |_, _, z| 100.0 + 10.0 * z).way(Way::Total(14)),
        monthly("The total of six months of a random walk", 48, walk).way(Way::Total(6)).no_wider_than(400.0),
        monthly("The total of six months of a slow mover", 36, slow_mover).way(Way::Total(6)).no_wider_than(25.0),
        monthly("The sum of four series", 48, seasonal).way(Way::Sum),
        monthly("Forty series, pooled", 30, seasonal).way(Way::Pooled),
        monthly("Forty slow movers, pooled", 30, slow_mover).way(Way::Pooled),
        monthly("A new product, from forty others", 4, |t, _, z| (20.0 + 10.0 * t) * (0.3 * z).exp()).way(Way::NewProduct),
    ]
}
