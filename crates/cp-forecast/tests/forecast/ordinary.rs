//! The series that businesses have: short, sparse, growing, launched, withdrawn and interrupted.

use cp_forecast::{Feature, Panel, Side};

use super::*;

fn at_level(epsilon: f64, side: Side, horizon: usize) -> Params {
    let mut params = params(horizon);
    (params.levels, params.side) = (vec![Level::new(epsilon).unwrap()], side);
    params
}

fn ends(values: &[f64], epsilon: f64, side: Side, horizon: usize) -> (f64, f64) {
    let interval = last_interval(&next(at_level(epsilon, side, horizon), &months(values)));
    (interval.lower(), interval.upper())
}

#[test]
fn a_slow_mover_keeps_its_upper_bound_from_the_first_rows_on() {
    let slow = [0, 1, 0, 0, 0, 2, 0, 0, 1, 0, 0, 0, 0, 0].map(f64::from);
    assert!((2.0..=6.0).contains(&ends(&slow, 0.01, Side::Upper, 1).1));
    let all = (0..300)
        .map(|seed| backtest(at_level(0.01, Side::Upper, 1), &months(&poisson(seed, 0.3, 48))));
    let scored = Vec::from_iter(all.flat_map(|it| at_step(&it, 1, 0)));
    let mean = scored.iter().map(|(it, _)| it.upper()).sum::<f64>() / scored.len() as f64;
    // The true bound is 2. The control is the same rule for a bound of 1.
    assert!(miss_rate(&scored) < 0.012 && mean < 5.0, "{} {mean}", miss_rate(&scored));
    assert!(scored.iter().filter(|(_, y)| *y > 1.0).count() > scored.len() * 12 / 1000);
}

#[test]
fn a_launch_is_wide_and_a_withdrawal_narrow() {
    let (lower, upper) = ends(&[vec![0.0; 34], vec![40.0, 55.0]].concat(), 0.05, Side::Both, 1);
    assert!(lower < 35.0 && (70.0..250.0).contains(&upper), "{lower} {upper}");
    let sold = noise(1, 24).into_iter().map(|noise| (50.0 + 6.0 * noise).round());
    let (lower, upper) = ends(&Vec::from_iter(sold.chain([0.0; 12])), 0.05, Side::Both, 6);
    assert!(lower == 0.0 && upper <= 6.0, "{upper}");
}

#[test]
fn zeros_before_the_start_are_soon_forgotten() {
    let sales =
        Vec::from_iter(noise(2, 365).iter().zip(0..).map(|(noise, at)| {
            (100.0 + 10.0 * (0.9 * f64::from(at % 7)).sin() + 2.0 * noise).round()
        }));
    let widths = [0, 200].map(|zeros: usize| {
        let values = std::iter::repeat_n(0.0, zeros).chain(sales.iter().copied());
        let rows =
            Vec::from_iter(values.zip(0..).map(|(y, at)| Observation::at(day(at.into()), y)));
        let scored = at_step(&backtest(params(1), &rows), 1, zeros as u64 + 100);
        (score(&scored), scored.iter().map(|(it, _)| it.width()).fold(0.0, f64::max))
    });
    assert!(widths[1].0 < 1.4 * widths[0].0 && widths[1].1 < 2.5 * widths[0].1, "{widths:?}");
}

#[test]
fn steady_growth_is_followed_far_ahead() {
    let (mut misses, mut ratio) = (0, 0.0);
    for seed in 0..100 {
        let values = Vec::from_iter(
            noise(seed, 84)
                .iter()
                .zip(0..)
                .map(|(noise, at)| 1e3 * (0.077 * f64::from(at) + 0.02 * noise).exp()),
        );
        let (lower, upper) = ends(&values[..72], 0.05, Side::Both, 12);
        misses += u32::from(!(lower..=upper).contains(&values[83]));
        ratio += upper / lower / 100.0;
    }
    assert!(misses <= 9 && ratio < 1.8, "{misses} {ratio}");
}

#[test]
fn a_holiday_is_not_subtracted_from_a_weekend() {
    let mut params = params(1);
    params.features = vec![Feature::known("holiday")];
    let row = |(at, noise): (usize, &f64)| {
        let is_holiday = at % 29 == 9 && at % 7 < 5 || at == 404;
        let y = if is_holiday || at % 7 >= 5 { 600.0 } else { 2000.0 } * (1.0 + 0.03 * noise);
        Observation {
            time: Some(day(at as f64)),
            y: (at < 404).then_some(y),
            features: vec![Some(is_holiday.into())],
            row: None,
        }
    };
    let forecasts = next(params, &Vec::from_iter(noise(3, 405).iter().enumerate().map(row)));
    let point = forecasts.iter().next().unwrap().point;
    assert!(
        (450.0..700.0).contains(&point) && last_interval(&forecasts).contains(600.0),
        "{point} {forecasts:?}"
    );
}

#[test]
fn a_long_gap_costs_nothing_and_narrows_nothing() {
    let at = |time: usize, noise: f64| Observation::at(Time::Number(time as f64), 20.0 + noise);
    let mut rows =
        Vec::from_iter(noise(4, 2880).into_iter().enumerate().map(|(time, noise)| at(time, noise)));
    let before = last_interval(&next(params(1), &rows)).width();
    rows.push(at(8280, -0.5));
    assert!((0.95..3.0).contains(&(last_interval(&next(params(1), &rows)).width() / before)));

    let rows = Vec::from_iter(
        noise(5, 200)
            .into_iter()
            .enumerate()
            .map(|(row, noise)| at(row / 10 * 100_000 + row % 10, noise)),
    );
    let mut forecaster = Forecaster::new(params(1)).unwrap();
    assert!(forecaster.backtest(&rows).unwrap().len() < 20 * 420);
    assert_eq!(
        forecaster.forecast(&[]).unwrap().iter().next().unwrap().time,
        Some(Time::Number(1_900_010.0))
    );
}

#[test]
fn a_season_keeps_its_phase_across_a_long_gap() {
    let times = (0..70).chain(5003..5006);
    let rows = Vec::from_iter(
        times.map(|at| Observation::at(Time::Number(at.into()), f64::from(100 + 10 * (at % 7)))),
    );
    let mut params = params(2);
    params.seasons = Some(vec![7.0]);
    let points = Vec::from_iter(next(params, &rows).iter().map(|it| (it.point / 10.0).round()));
    assert_eq!(points, [11.0, 12.0]);
}

#[test]
fn only_seasons_that_help_are_announced() {
    for seed in 0..20 {
        // A week whose pattern grows and changes, with a few spikes.
        let value = |(at, noise): (usize, &f64)| {
            let (time, spike) = (at as f64, if *noise > 2.3 { 40.0 } else { 0.0 });
            200.0
                + (10.0 + time / 30.0) * (0.9 * (at % 7) as f64 + time / 300.0).sin()
                + 4.0 * noise
                + spike
        };
        let rows = noise(seed, 1100)
            .iter()
            .enumerate()
            .map(|it| Observation::at(day(it.0 as f64), value(it)))
            .collect::<Vec<_>>();
        let mut forecaster = Forecaster::new(params(1)).unwrap();
        forecaster.learn(&rows).unwrap();
        assert_eq!(forecaster.facts().seasons, [7.0, 365.25]);
    }
}

#[test]
fn one_row_is_enough_once_the_step_is_known() {
    let (lower, upper) = ends(&[200.0, 215.0], 0.1, Side::Both, 1);
    assert!(lower < 195.0 && upper > 235.0 && upper < 1000.0, "{lower} {upper}");
    assert!(last_interval(&next(params(1), &plain(&[200.0]))).width() > 60.0);
    let mut panel = Panel::new(params(1)).unwrap();
    let rows = months(&[5.0; 12]);
    panel
        .learn(&[("old".into(), rows.clone()), ("new".into(), rows[11..].to_vec())], &drop)
        .unwrap();
    let times =
        panel.forecast(&[]).unwrap().into_iter().map(|it| it.unwrap().iter().next().unwrap().time);
    assert_eq!(Vec::from_iter(times), [Time::date(2001, 1, 1); 2]);
}

#[test]
fn quantiles_never_cross_and_agree_with_untracked_intervals() {
    for values in [noise(1, 4), poisson(2, 3.0, 4), poisson(3, 0.5, 4)] {
        let mut params = params(5);
        params.quantiles = vec![1e-9, 0.001, 0.05, 0.3, 0.5, 0.7, 0.95, 0.999, 1.0 - 1e-9];
        for forecast in next(params, &months(&values)).iter() {
            let (quantiles, interval) =
                (forecast.quantiles(), forecast.intervals().next().unwrap());
            assert!(quantiles.is_sorted());
            assert_eq!([quantiles[2], quantiles[6]], [interval.lower(), interval.upper()]);
        }
    }
}
