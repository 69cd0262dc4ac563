//! The Gauss predictor against its definition and known answers.

use cp_gauss::{GaussPredictor, Interval, Predictor, Side, Tau};
use cp_testkit::{Data, Kind, assert_close, config, level, plain, verify};
use proptest::prelude::*;

proptest! {
    #![proptest_config(config(300))]

    #[test]
    fn it_equals_a_plain_refit(kind in prop::sample::select(Kind::MODERATE), seed: u64, rows in 1..40usize, features in 0..8usize) {
        let data = Data::new(kind, seed, rows, features);
        let mut model = GaussPredictor::new(features).unwrap();
        let last = data.teach_all_but_last(&mut model);
        // The plain ratio is 0/0 after a perfect fit, which has its own test.
        if model.sigma().is_none_or(|sigma| sigma > 1e-9) {
            verify(&model, last, plain::gauss(&data));
        }
    }
}

fn fitted(rows: impl IntoIterator<Item = (Vec<f64>, f64)>) -> GaussPredictor {
    let mut rows = rows.into_iter().peekable();
    let mut model = GaussPredictor::new(rows.peek().unwrap().0.len()).unwrap();
    rows.for_each(|(x, y)| model.learn(&x, y).unwrap());
    model
}

#[test]
fn a_small_fit_has_the_textbook_values() {
    let model = fitted([(1.0, 2.9), (2.0, 5.1), (3.0, 7.2), (4.0, 8.8)].map(|(x, y)| (vec![x], y)));
    assert_close(model.coefficients()[0], 1.05, 1e-14);
    assert_close(model.coefficients()[1], 1.98, 1e-14);
    assert_close(model.sigma().unwrap(), 0.049f64.sqrt(), 1e-14);
    // At x = 5 the prediction is 10.95, and its standard error 0.35.
    assert_close(model.nonconformity(&[5.0], 10.25).unwrap(), 2.0, 1e-13);
    let distribution = model.distribution(&[5.0]).unwrap();
    assert_close(distribution.cdf(11.3, Tau::ONE).unwrap(), 0.5 + 0.5 / 3f64.sqrt(), 1e-13);
    for (probability, t) in [(0.975, 4.302652729749462), (0.5, 0.0), (0.025, -4.302652729749462)] {
        assert_close(
            distribution.quantile(probability, Tau::ONE).unwrap(),
            10.95 + 0.35 * t,
            1e-13,
        );
    }
    let upper = model.predict(&[5.0]).unwrap().with_side(Side::Upper).interval(level(0.025));
    assert_eq!(format!("{upper:.3}"), "(-inf, 12.456)");
}

#[test]
fn it_is_informative_from_step_k_plus_three() {
    let mut model = GaussPredictor::new(6).unwrap();
    for (step, (x, y)) in (1..).zip(Data::new(Kind::Gaussian, 1, 12, 6).rows()) {
        assert_eq!(model.predict(x).unwrap().interval(level(0.001)).is_bounded(), step >= 9);
        model.learn(x, y).unwrap();
    }
}

#[test]
fn a_row_outside_the_span_gets_the_whole_line() {
    let data = Data::new(Kind::Gaussian, 2, 30, 1);
    let model = fitted(data.rows().map(|(x, y)| (vec![x[0], 0.0, 3.0 * x[0]], y)));
    let interval = |x: [f64; 3]| model.predict(&x).unwrap().interval(level(0.05));
    assert_eq!(model.degrees_of_freedom(), 28);
    assert!(interval([0.1, 0.0, 0.3]).is_bounded());
    assert_eq!(interval([0.1, 1e-9, 0.3]), Interval::WHOLE_LINE);
    assert_eq!(interval([0.1, 0.0, 0.3001]), Interval::WHOLE_LINE);
}

#[test]
fn near_collinearity_is_kept_and_exact_collinearity_is_seen() {
    // Powers up to the tenth on this range have a scaled condition number near 1e10.
    let powers =
        |i: i32| (1..=10).map(|k| (-3.0 - f64::from(i * 37 % 82) / 14.0).powi(k)).collect();
    assert_eq!(fitted((0..82).map(|i| (powers(i), f64::from(i).sin()))).degrees_of_freedom(), 71);

    // A short duration is the difference of two large times, and inherits their rounding.
    let data = Data::new(Kind::Gaussian, 3, 5000, 2);
    let times = data.rows().map(|(x, y)| {
        let (start, duration) = ((1.7e12 + x[0] * 1e10).round(), (x[1] * 100.0).round());
        (vec![start, start + duration, duration], y)
    });
    assert_eq!(fitted(times).degrees_of_freedom(), 4997);
}

#[test]
fn a_perfect_fit_contains_its_own_point() {
    let row = |i: i32| {
        let x: Vec<f64> = (1..=5).map(|k| f64::from(i).powi(k)).collect();
        (x.clone(), 1.0 + x.iter().sum::<f64>())
    };
    let (model, (x, y)) = (fitted((0..20).map(row)), row(20));
    let prediction = model.predict(&x).unwrap();
    let interval = prediction.interval(level(0.05));
    assert!(interval.contains(y) && interval.width() < 1e-11 * y, "{interval}");
    assert_eq!(prediction.p_value(y).unwrap().equal(), 1.0);
    assert_eq!(prediction.p_value(y + 0.01).unwrap().deterministic(), 0.0);
}
