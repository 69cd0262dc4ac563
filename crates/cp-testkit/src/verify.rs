//! Holding a prediction against a plain p-value, or against another model's.

use cp_core::{Level, Predictor, Side, Tau};
use proptest::test_runner::{Config, RngSeed};

/// A level that is known to be valid.
pub fn level(epsilon: f64) -> Level {
    Level::new(epsilon).unwrap()
}

/// A seeded property test. `PROPTEST_CASES` overrides the number of cases.
pub fn config(cases: u32) -> Config {
    let cases = std::env::var("PROPTEST_CASES").map_or(cases, |text| text.parse().unwrap());
    Config { cases, rng_seed: RngSeed::Fixed(2009), failure_persistence: None, ..Config::default() }
}

/// Asserts that two numbers are equal, or within `tolerance` of the larger of 1 and their size.
#[track_caller]
pub fn assert_close(got: f64, want: f64, tolerance: f64) {
    let near = want.is_finite() && (got - want).abs() <= tolerance * want.abs().max(1.0);
    assert!(got == want || near, "got {got}, want {want}");
}

/// Asserts that two models give the same intervals and p-value for a row.
#[track_caller]
pub fn assert_same_answers(
    a: &dyn Predictor,
    b: &dyn Predictor,
    (x, y): (&[f64], f64),
    tolerance: f64,
) {
    assert_eq!((a.rows(), a.features()), (b.rows(), b.features()));
    let (a, b) = (a.predict(x).unwrap(), b.predict(x).unwrap());
    for level in [0.3, 0.05].map(level) {
        assert_close(a.interval(level).lower(), b.interval(level).lower(), tolerance);
        assert_close(a.interval(level).upper(), b.interval(level).upper(), tolerance);
    }
    assert_close(
        a.p_value(y).unwrap().deterministic(),
        b.p_value(y).unwrap().deterministic(),
        tolerance,
    );
}

/// Checks p-values, regions and intervals for one row against the plain p-value, on every side,
/// deterministic and smoothed. Regions are probed near each end, and on a grid out to 1e4.
pub fn verify(model: &dyn Predictor, (x, y): (&[f64], f64), plain: impl Fn(f64, Side, f64) -> f64) {
    for side in [Side::Both, Side::Upper, Side::Lower] {
        for tau in [1.0, 0.3713] {
            let prediction =
                model.predict(x).unwrap().with_side(side).with_tau(Tau::new(tau).unwrap());
            let fast = |y: f64| prediction.p_value(y).unwrap().smoothed(Tau::new(tau).unwrap());
            let regions =
                [0.8, 0.5, 0.2, 0.05].map(|epsilon| (epsilon, prediction.region(level(epsilon))));
            let mut probes = vec![y];
            probes
                .extend((-8..=18).flat_map(|k| [-1.0, 1.0].map(|sign| y + sign * 1.67f64.powi(k))));
            for (epsilon, region) in &regions {
                assert_eq!(prediction.interval(level(*epsilon)), region.hull());
                let ends = region.pieces().iter().flat_map(|piece| [piece.lower(), piece.upper()]);
                for end in ends.filter(|end| end.abs() < 1e4) {
                    probes.extend([-1e-5, 1e-5].map(|step| end + step * end.abs().max(1.0)));
                }
            }
            for probe in probes {
                let (got, want) = (fast(probe), plain(probe, side, tau));
                let context = format!("{side:?}, tau {tau}, y {probe}: p {got}, plain {want}");
                assert!((got - want).abs() < 1e-6, "{context}");
                for (epsilon, region) in &regions {
                    let is_borderline =
                        got != *epsilon && (got - epsilon).abs() < 1e-9 || got == 0.5;
                    let agrees = region.contains(probe) == (got > *epsilon);
                    assert!(agrees || is_borderline, "{context}, at {epsilon}: {region}");
                }
            }
        }
    }
}
