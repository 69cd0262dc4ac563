//! The closed form against its definition and against the paper's Monte-Carlo method.

use cp_iidgauss::{IidGaussPredictor, Predictor, Side};
use cp_testkit::plain::{self, Fit};
use cp_testkit::{Data, Kind, config, level, verify};
use proptest::prelude::*;

proptest! {
    #![proptest_config(config(300))]

    #[test]
    fn it_equals_a_plain_refit(kind in prop::sample::select(Kind::MODERATE), seed: u64, rows in 1..30usize, features in 0..8usize, variant in 0..24u64) {
        // Few tied rows can be fitted perfectly, where the plain sphere has no radius.
        let rows = if kind == Kind::Ties { rows + 25 } else { rows };
        let (data, fit) = (Data::new(kind, seed, rows, features), Fit::variant(variant, features));
        let mut model = IidGaussPredictor::new(features, fit.params()).unwrap();
        for (x, y) in data.rows().take(rows - 1) {
            // Predicting on the way makes the leverages update row by row.
            if seed.is_multiple_of(2) {
                model.predict(x).unwrap();
            }
            model.learn(x, y).unwrap();
        }
        verify(&model, data.rows().last().unwrap(), plain::iid_gauss(&data, fit));
    }
}

#[test]
fn the_interval_reaches_the_outermost_crossing() {
    let mut with_holes = 0;
    for seed in 0..300 {
        let (data, fit) = (Data::new(Kind::HeavyTails, seed, 7, 3), Fit::variant(12 + seed % 3, 3));
        let mut model = IidGaussPredictor::new(3, fit.params()).unwrap();
        let (x, y) = data.teach_all_but_last(&mut model);
        let (prediction, plain) = (model.predict(x).unwrap(), plain::iid_gauss(&data, fit));
        for epsilon in (1..20).map(|k| f64::from(k) / 20.0 + 0.003) {
            let region = prediction.region(level(epsilon));
            assert_eq!(prediction.interval(level(epsilon)), region.hull());
            if region.pieces().len() > 1 {
                with_holes += 1;
                for probe in (-400..400).map(|k| y + (f64::from(k) / 40.0).sinh()) {
                    assert_eq!(
                        region.contains(probe),
                        plain(probe, Side::Both, 1.0) > epsilon,
                        "{probe} in {region}"
                    );
                }
            }
        }
    }
    assert!(with_holes >= 5, "{with_holes}");
}

#[test]
fn monte_carlo_agrees_within_its_standard_error() {
    const SAMPLES: u64 = 20_000;
    let mut control_rejected = 0;
    // The sphere has 0, 1, 2 and more dimensions.
    for (seed, rows) in (0..24).zip([4, 5, 6, 20].into_iter().cycle()) {
        let kind = if seed < 16 { Kind::Gaussian } else { Kind::Collinear };
        let (data, fit) = (Data::new(kind, seed, rows, 3), Fit::variant(seed / 4 * 5, 3));
        let mut model = IidGaussPredictor::new(3, fit.params()).unwrap();
        let (x, y) = data.teach_all_but_last(&mut model);
        let exact = model.predict(x).unwrap().p_value(y).unwrap();
        let sampled = model.monte_carlo_p_value(x, y, SAMPLES, seed).unwrap();
        let bound = 4.0 * (0.25 / SAMPLES as f64).sqrt();
        assert!(
            (sampled.greater() - exact.greater()).abs() < bound,
            "{seed}: {sampled:?}, {exact:?}"
        );
        assert!((sampled.equal() - exact.equal()).abs() < bound, "{seed}: {sampled:?}, {exact:?}");
        assert_eq!(
            model.monte_carlo_p_value(x, y, 50, seed),
            model.monte_carlo_p_value(x, y, 50, seed)
        );
        let iid = plain::iid(&data, fit, 0.0, false)(y, Side::Both, 1.0);
        control_rejected += u32::from((sampled.deterministic() - iid).abs() > bound);
    }
    assert!(control_rejected >= 10, "the IID p-value differed only {control_rejected} times");
}

#[test]
fn discrete_data_that_fit_perfectly_are_never_missed() {
    let mut model = IidGaussPredictor::new(1, Fit::variant(0, 1).params()).unwrap();
    for (step, (x, _)) in Data::new(Kind::Ties, 1, 200, 1).rows().enumerate() {
        let y = 0.1 + 3.0 * x[0];
        assert!(step < 20 || model.predict(x).unwrap().interval(level(0.2)).contains(y));
        model.learn(x, y).unwrap();
    }
}
