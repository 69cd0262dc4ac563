//! Series that are made to give a wrong, undefined or absurd forecast.

use cp_forecast::{Feature, Side, Transform};

use super::*;

fn series(count: usize, value: impl Fn(usize, f64) -> f64) -> Vec<f64> {
    noise(7, count).into_iter().enumerate().map(|(at, noise)| value(at, noise)).collect()
}

#[test]
fn each_step_keeps_its_rate_through_jumps_bursts_and_constant_stretches() {
    let cases: [fn(usize, f64) -> f64; 5] = [
        |at, noise| noise + 300.0 * (at / 97 % 3) as f64,
        |at, noise| noise * if at % 200 < 15 { 500.0 } else { 1.0 },
        |at, noise| if at / 500 % 2 == 0 { 4.0 } else { noise },
        |at, noise| noise * 1.005f64.powi(at as i32),
        |_, noise| noise.powi(7),
    ];
    for (case, value) in cases.into_iter().enumerate() {
        let forecasts = backtest(params(6), &plain(&series(4000, value)));
        for step in [1, 6] {
            let scored = at_step(&forecasts, step, 0);
            assert!(scored.iter().all(|(interval, _)| interval.is_bounded()));
            assert!(miss_rate(&scored) < 0.125, "{case} {step}: {}", miss_rate(&scored));
        }
    }
}

#[test]
fn the_trackers_hold_the_rate_against_an_adversary_who_sees_the_forecasts() {
    let rate = |rate| {
        let mut params = params(1);
        params.rate = rate;
        let mut forecaster = Forecaster::new(params).unwrap();
        forecaster.learn(&plain(&noise(1, 10))).unwrap();
        let mut misses = 0;
        for at in 0..3000 {
            let interval = forecaster
                .forecast(&[])
                .unwrap()
                .iter()
                .next()
                .unwrap()
                .intervals()
                .next()
                .unwrap();
            // Just outside if that is possible within ±3, and otherwise quiet, to shrink the interval.
            let outside = [interval.upper() + 0.01, interval.lower() - 0.01]
                .into_iter()
                .find(|y| y.abs() < 3.0);
            let y = outside.unwrap_or(0.01 * f64::from(at).sin());
            misses += u32::from(!interval.contains(y));
            forecaster.learn(&[y.into()]).unwrap();
        }
        f64::from(misses) / 3000.0
    };
    assert!(rate(0.05) < 0.115 && rate(1e-9) > 0.125, "{} {}", rate(0.05), rate(1e-9));
}

#[test]
fn a_constant_series_is_forecast_as_itself() {
    for value in [0.0, 0.1, -7.0, 1e100] {
        let forecasts = backtest(params(3), &plain(&[value; 100]));
        assert!(
            numbers(&forecasts)
                .iter()
                .all(|(_, point, it)| *point == value && it[0].contains(value))
        );
        assert!(last_interval(&forecasts).width() <= 0.1 * value.abs(), "{value}");
    }
}

#[test]
fn a_wild_value_or_a_shift_of_level_is_soon_forgotten() {
    let calm = |at: usize, noise: f64| 50.0 + 5.0 * (at % 4) as f64 + noise;
    let usual = score(&at_step(&backtest(params(4), &plain(&series(300, calm))), 4, 170));
    for (place, size) in
        [0, 2, 9, 150].into_iter().flat_map(|at| [1e3, -1e3, 1e9].map(|size| (at, size)))
    {
        for last in [place, usize::MAX] {
            let values = series(300, |at, noise| {
                calm(at, noise) + if (place..=last).contains(&at) { size } else { 0.0 }
            });
            let after = score(&at_step(&backtest(params(4), &plain(&values)), 4, 170));
            assert!(after < 2.0 * usual, "{size} from {place} to {last}: {after} against {usual}");
        }
    }
}

#[test]
fn early_intervals_of_a_skewed_series_stay_near_its_true_quantile() {
    let (mut uppers, truth) = (Vec::new(), (1.5 * 1.645_f64).exp());
    for seed in 0..30 {
        let values: Vec<f64> = noise(seed, 60).iter().map(|noise| (1.5 * noise).exp()).collect();
        let scored = at_step(&backtest(params(3), &plain(&values)), 3, 20);
        assert!(scored.iter().all(|(it, _)| it.lower() >= 0.0));
        uppers.extend(scored.iter().map(|(it, _)| it.upper() / truth));
    }
    let mean = uppers.iter().sum::<f64>() / uppers.len() as f64;
    assert!(mean < 2.0 && uppers.iter().all(|&upper| upper < 20.0), "{mean}");
}

#[test]
fn the_first_values_of_a_rare_feature_give_no_wild_forecast() {
    let mut params = params(7);
    params.features = vec![cp_forecast::Feature::known("sale")];
    for seed in 0..100 {
        let row = |(at, noise): (usize, &f64)| {
            let sale = f64::from(u8::from(at == 15 + seed % 10 || at == 40));
            let y = 100.0 + 30.0 * sale + if at % 7 == 5 { 40.0 } else { 0.0 } + 8.0 * noise;
            let mut row = Observation::at(day(at as f64), y);
            row.features = vec![Some(sale)];
            row
        };
        let rows: Vec<_> = noise(seed as u64, 70).iter().enumerate().map(row).collect();
        for it in backtest(params.clone(), &rows).iter().filter(|it| it.row > Some(28)) {
            let width = it.intervals().next().unwrap().width();
            assert!(
                width > 5.0 && (50.0..210.0).contains(&it.point),
                "{seed}: {} {width}",
                it.point
            );
        }
    }
}

#[test]
fn a_forecast_of_a_series_that_doubles_keeps_a_width() {
    for sign in [1.0, -1.0] {
        let doubling: Vec<f64> = (0..40).map(|at| sign * 2.1f64.powi(at)).collect();
        let forecasts = backtest(params(3), &plain(&doubling));
        assert!(forecasts.iter().all(|it| it.intervals().all(|it| it.width() > 0.0)));
    }
}

#[test]
fn units_do_not_matter() {
    let values = series(200, |at, noise| (at % 5) as f64 - 4.0 + noise);
    let original = at_step(&backtest(params(2), &plain(&values)), 2, 0);
    for (scale, shift) in [(1e-90, 0.0), (1e90, 0.0), (1.0, -1e6)] {
        let moved: Vec<f64> = values.iter().map(|y| y * scale + shift).collect();
        for (a, b) in original.iter().zip(at_step(&backtest(params(2), &plain(&moved)), 2, 0)) {
            assert!((b.0.width() / scale / a.0.width() - 1.0).abs() < 1e-4);
        }
    }
}

#[test]
fn extreme_values_and_features_give_ordered_finite_forecasts() {
    let pool = [0.0, 1e-320, 1e-200, 1.0, 1.0 + 1e-15, 3.0, 1e100, -1e100, -1.0];
    for seed in 0..200 {
        let mut params = params(3);
        params.features = vec![Feature::known("a"), Feature::past("b")];
        params.seasons = (seed % 2 == 0).then(|| vec![2.0, 17.5]);
        let pick = |draw: f64| {
            pool.get((seed as usize + (draw.abs() * (seed % 5 + 1) as f64 / 2.0) as usize) % 10)
                .copied()
        };
        let row = |it: &[f64]| Observation {
            y: pick(it[0]),
            features: vec![pick(it[1]), pick(it[2])],
            ..Default::default()
        };
        let rows: Vec<_> = noise(seed, 360).chunks(3).map(row).collect();
        for (_, point, intervals) in numbers(&backtest(params, &rows)) {
            assert!(intervals[0].is_bounded() && intervals[0].contains(point), "{seed}");
        }
    }
}

#[test]
fn levels_sides_quantiles_ranges_and_transforms_are_respected() {
    let shares = series(2500, |at, noise| 1.0 / (1.0 + (noise - (at % 3) as f64).exp()));
    for side in [Side::Both, Side::Lower, Side::Upper] {
        let mut params = params(1);
        params.levels = [0.1, 0.3, 0.02].map(|epsilon| Level::new(epsilon).unwrap()).into();
        (params.side, params.quantiles) = (side, vec![0.2, 0.5, 0.9]);
        (params.transform, params.range) = (Some(Transform::Logit), [Some(1e-4), None]);
        let forecasts = backtest(params, &plain(&shares));
        assert!((miss_rate(&at_step(&forecasts, 1, 0)) - 0.1).abs() < 0.01);
        for forecast in forecasts.iter() {
            let [b, a, c] = forecast.intervals().collect::<Vec<_>>()[..] else { panic!() };
            assert!(
                [1e-4, c.lower(), b.lower(), a.lower(), a.upper(), b.upper(), c.upper(), 1.0]
                    .is_sorted()
            );
            assert!(forecast.quantiles().is_sorted());
            assert!(
                (side != Side::Lower || a.upper() == 1.0)
                    && (side != Side::Upper || a.lower() == 1e-4)
            );
        }
        let below =
            forecasts.iter().filter(|it| it.y.is_some_and(|y| y < it.quantiles()[0])).count();
        assert!((440..560).contains(&below), "{below}");
    }
}
