//! The MVA predictor against its definition.

use std::collections::BTreeSet;

use cp_mva::{Error, MvaPredictor, Predictor, RidgeParams};
use cp_testkit::plain::{self, Fit};
use cp_testkit::{Data, Kind, assert_close, config, level, verify};
use proptest::prelude::*;

proptest! {
    #![proptest_config(config(300))]

    #[test]
    fn it_equals_a_plain_refit(kind in prop::sample::select(Kind::MODERATE), seed: u64, rows in 1..40usize, features in 0..8usize, variant in 0..24u64) {
        // Few tied rows can be fitted perfectly, where the plain ratio is 0/0.
        let rows = if kind == Kind::Ties { rows + 25 } else { rows };
        let (data, fit) = (Data::new(kind, seed, rows, features), Fit::variant(variant, features));
        let mut model = MvaPredictor::new(features, fit.params()).unwrap();
        let last = data.teach_all_but_last(&mut model);
        verify(&model, last, plain::mva(&data, fit));
    }
}

#[test]
fn the_quadratic_takes_each_shape() {
    let mut shapes = BTreeSet::new();
    for seed in 0..400 {
        let data = Data::new(Kind::HeavyTails, seed, 4, 2);
        let fit = Fit::variant(seed % 2, 2);
        let mut model = MvaPredictor::new(2, fit.params()).unwrap();
        let last = data.teach_all_but_last(&mut model);
        verify(&model, last, plain::mva(&data, fit));
        let region = model.predict(last.0).unwrap().region(level(0.2));
        shapes.insert((region.pieces().len(), region.hull().is_bounded()));
    }
    // An interval, the whole line and two rays.
    assert!(shapes.is_superset(&[(1, true), (1, false), (2, false)].into()), "{shapes:?}");
}

#[test]
fn without_features_it_is_the_classical_interval_from_step_three() {
    let mut model = MvaPredictor::new(0, RidgeParams::default()).unwrap();
    model.learn(&[], 1.0).unwrap();
    model.learn(&[], 3.0).unwrap();
    // The upper quartile of t with one degree of freedom is 1.
    let interval = model.predict(&[]).unwrap().interval(level(0.5));
    assert_close(interval.lower(), 2.0 - 3f64.sqrt(), 1e-14);
    assert_close(interval.upper(), 2.0 + 3f64.sqrt(), 1e-14);
    assert_close(model.nonconformity(&[], 0.0).unwrap(), 2f64.sqrt(), 1e-14);
    assert_eq!(model.distribution(&[]).err(), Some(Error::NoDistribution));
}

#[test]
fn bad_parameters_are_refused() {
    let refusal = |params| MvaPredictor::new(2, params).unwrap_err();
    assert_eq!(refusal(RidgeParams::default().with_ridge(-1.0)), Error::Ridge { value: -1.0 });
    assert!(matches!(refusal(RidgeParams::default().with_ridge(f64::NAN)), Error::Ridge { .. }));
    assert!(matches!(
        refusal(RidgeParams::default().with_leading(3, None)),
        Error::OutOfRange { value: 3.0, .. }
    ));
    assert!(MvaPredictor::new(usize::MAX, RidgeParams::default()).is_err());
}
