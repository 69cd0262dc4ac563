//! Sharpness where the best possible interval is known. For Gaussian errors its score is 4.125 σ.

use cp_forecast::{Feature, Score};

use super::*;

const IDEAL: f64 = 4.125;

fn weekly_walk(count: usize) -> Vec<f64> {
    let mut level = 0.0;
    let value = |(at, step): (usize, f64)| {
        level += step;
        level + [0.0, 5.0, 6.0, 2.0, -3.0, -6.0, -4.0][at % 7]
    };
    noise(4, count).into_iter().enumerate().map(value).collect()
}

#[test]
fn a_seasonal_random_walk_is_near_the_ideal_only_with_its_season() {
    let rows = plain(&weekly_walk(1500));
    let found = backtest(params(7), &rows);
    assert!(score(&at_step(&found, 1, 500)) < 1.1 * IDEAL);
    assert!(score(&at_step(&found, 7, 500)) < 1.2 * IDEAL * 7f64.sqrt());
    let mut without = params(1);
    without.seasons = Some(vec![1.0]);
    assert!(score(&at_step(&backtest(without, &rows), 1, 500)) > 1.4 * IDEAL);
}

#[test]
fn seasons_are_found_where_they_are_and_nowhere_else() {
    let seasons = |values: Vec<f64>| {
        let mut forecaster = Forecaster::new(params(1)).unwrap();
        forecaster.learn(&plain(&values)).unwrap();
        forecaster.facts().seasons.to_vec()
    };
    assert_eq!(seasons(weekly_walk(100)), [7.0]);
    let hourly = |(at, noise): (usize, f64)| {
        noise + (at % 24) as f64 + if at % 168 >= 120 { 6.0 } else { 0.0 }
    };
    assert_eq!(
        seasons(noise(1, 2000).into_iter().enumerate().map(hourly).collect()),
        [24.0, 168.0]
    );
    assert_eq!(seasons((0..500).map(|at| -0.1 * f64::from(at)).collect()), [0.0; 0]);
    assert!((0..40).all(|seed| seasons(noise(seed, 300)).is_empty()));
}

#[test]
fn a_feature_is_read_ahead_only_if_it_is_known() {
    let (x, errors) = (noise(5, 900), noise(6, 900));
    let with = |feature: Feature, effect: &dyn Fn(usize) -> f64, value: &dyn Fn(usize) -> f64| {
        let mut params = params(2);
        params.features = vec![feature];
        let row = |at| Observation {
            features: vec![Some(value(at))],
            ..(effect(at) + errors[at]).into()
        };
        score(&at_step(&backtest(params, &(1..900).map(row).collect::<Vec<_>>()), 1, 400)) / IDEAL
    };
    assert!(with(Feature::known("x"), &|at| 5.0 * x[at], &|at| x[at]) < 1.25);
    assert!(with(Feature::past("x"), &|at| 5.0 * x[at], &|at| x[at]) > 4.0);
    assert!(with(Feature::past("x"), &|at| 5.0 * x[at - 1], &|at| x[at]) < 1.25);
    let (category, code) = (Feature { is_category: true, ..Feature::known("c") }, |at: usize| {
        x[at].abs().min(3.0).round()
    });
    assert!(with(category, &|at| [0.0, 9.0, -7.0, 3.0][code(at) as usize], &code) < 1.6);
}

#[test]
fn sparse_counts_get_whole_ends_from_zero() {
    let counts: Vec<f64> =
        noise(8, 800).iter().map(|draw| (3.0 * (draw - 0.9)).ceil().max(0.0)).collect();
    let scored = at_step(&backtest(params(1), &plain(&counts)), 1, 200);
    // The central interval is from 0 to 3.
    let best: Vec<_> = scored.iter().map(|&(_, y)| 3.0 + 20.0 * (y - 3.0).max(0.0)).collect();
    assert!(score(&scored) < 1.25 * best.iter().sum::<f64>() / best.len() as f64);
    assert!(
        scored.iter().filter(|(it, _)| it.lower() == 0.0 && it.upper().fract() == 0.0).count()
            > 550
    );
    assert!(miss_rate(&scored) < 0.11);
}

#[test]
fn a_short_series_gets_a_plain_forecast() {
    let mut forecaster = Forecaster::new(params(3)).unwrap();
    forecaster.learn(&plain(&[10.2, 11.9, 9.4, 11.1, 10.5])).unwrap();
    for (_, point, it) in numbers(&forecaster.forecast(&[]).unwrap()) {
        assert!((9.5..11.9).contains(&point) && (2.5..16.0).contains(&it[0].width()), "{it:?}");
    }
}

#[test]
fn the_summary_agrees_with_the_definitions() {
    let (values, mut params) = (weekly_walk(400), params(3));
    params.seasons = Some(vec![7.0]);
    let forecasts = backtest(params.clone(), &plain(&values));
    let summary = &Score::of(std::slice::from_ref(&forecasts), &params)[2];
    let scored = at_step(&forecasts, 3, 0);
    assert_eq!(
        (summary.step, summary.forecasts, summary.miss_rate()),
        (3, 394, Some(miss_rate(&scored)))
    );
    // The first origin is row 3, counted from 0. Before a whole season, the naive forecast is the last value.
    let naive = |at: usize| values[if at >= 9 { at - 7 } else { at - 3 }];
    let theirs = (6 + 11..400).map(|at: usize| {
        let mut errors: Vec<f64> =
            (6..=at - 3).rev().take(250).map(|at| (values[at] - naive(at)).abs()).collect();
        errors.sort_by(f64::total_cmp);
        let reach = errors[(9 * (errors.len() + 1)).div_ceil(10) - 1];
        2.0 * reach + 20.0 * ((values[at] - naive(at)).abs() - reach).max(0.0)
    });
    let [ours, naive] = summary.scores.unwrap();
    assert!(
        (naive - theirs.sum::<f64>() / 383.0).abs() < 1e-9
            && (ours - score(&scored[11..])).abs() < 1e-9
    );
}
