//! Validity along a stream: sorted files, the monitor, and long streams.

use cp_auto::{AutoParams, AutoPredictor, Predictor, Smoothing};
use cp_monitor::Martingale;
use cp_testkit::Data;

use crate::{coverage_and_width, curved, new, synthetic, teach};

/// The smoothed p-values of the calibration rows from a step on.
fn ranked_p_values(data: &Data, from: usize, seed: u64) -> Vec<f64> {
    let (mut model, mut smoothing, mut all) =
        (new(data.features()), Smoothing::new(seed), Vec::new());
    for (step, (x, y)) in data.rows().enumerate() {
        if step >= from && model.ranks_next() {
            all.push(model.predict(x).unwrap().p_value(y).unwrap().smoothed(smoothing.draw()));
        }
        model.learn(x, y).unwrap();
    }
    all
}

#[test]
fn a_sorted_file_covers_as_a_shuffled_one_does() {
    let mut means = [0.0; 3];
    for seed in 0..60 {
        let (shuffled, new) =
            (synthetic(seed, (110, 2), curved), synthetic(!seed, (100, 2), curved));
        let mut rows: Vec<(Vec<f64>, f64)> =
            shuffled.rows().map(|(x, y)| (x.to_vec(), y)).collect();
        rows.sort_by(|a, b| b.1.total_cmp(&a.1));
        let (x, y) = rows.into_iter().unzip();
        let (sorted, params) = (Data { x, y }, AutoParams::default().with_seed(seed));
        // The control ranks only the later rows.
        let cases = [(&shuffled, params), (&sorted, params), (&sorted, params.with_window(60))];
        for (mean, (data, params)) in means.iter_mut().zip(cases) {
            let model = teach(AutoPredictor::new(2, params).unwrap(), data);
            *mean += coverage_and_width(&model, &new).0 / 60.0;
        }
    }
    // With 44 calibration rows the coverage is 41/45, and its mean has a standard error of 0.007.
    assert!(means[..2].iter().all(|mean| (mean - 41.0 / 45.0).abs() < 0.025), "{means:?}");
    assert!(means[2] < 0.85, "{means:?}");
}

#[test]
fn the_monitor_notices_a_shift() {
    let has_alarm = |&seed: &u64| {
        let (mut data, mut martingale) = (synthetic(seed, (111, 2), curved), Martingale::new());
        data.y[70..].iter_mut().for_each(|y| *y += 10.0);
        ranked_p_values(&data, 0, seed).into_iter().any(|p| {
            martingale.update(p).unwrap();
            martingale.log10() >= 5f64.log10()
        })
    };
    assert!((0..20).filter(has_alarm).count() > 10);
}

#[test]
fn ranked_p_values_stay_uniform_and_independent_as_the_fit_freezes() {
    let values = ranked_p_values(&synthetic(1, (15_500, 2), curved), 12_400, 1);
    assert_eq!(values.len(), 1240);
    let is_within_chance = |count: usize, chance: f64| {
        let expected = chance * values.len() as f64;
        (count as f64 - expected).abs() < 3.5 * (expected * (1.0 - chance)).sqrt()
    };
    for epsilon in [0.02, 0.1, 0.5, 0.9] {
        assert!(is_within_chance(values.iter().filter(|&&p| p <= epsilon).count(), epsilon));
    }
    let agreeing = values.windows(2).filter(|pair| (pair[0] < 0.5) == (pair[1] < 0.5)).count();
    assert!(is_within_chance(agreeing, 0.5));
}
