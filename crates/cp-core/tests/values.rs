//! Levels, τ and the wording of errors.

use cp_core::faer::Mat;
use cp_core::{Bag, Error, Level, Smoothing, Summary, Tau};

#[test]
fn a_confidence_is_subtracted_in_decimal() {
    for (confidence, epsilon) in
        [(0.9, 0.1), (0.95, 0.05), (0.995, 0.005), (0.7, 0.3), (0.999999, 1e-6), (0.001, 0.999)]
    {
        assert_eq!(Level::from_confidence(confidence).unwrap().epsilon(), epsilon);
    }
    for extreme in [5e-324, 1f64.next_down()] {
        assert!(Level::from_confidence(extreme).is_ok());
    }
}

#[test]
fn levels_outside_the_unit_interval_are_refused_also_when_loaded() {
    for value in [0.0, 1.0, -0.1, 95.0, f64::INFINITY] {
        assert_eq!(Level::new(value), Err(Error::Level { value }));
        assert_eq!(Level::from_confidence(value), Err(Error::Level { value }));
    }
    assert!(Level::new(f64::NAN).is_err() && Tau::new(f64::NAN).is_err() && Tau::new(1.1).is_err());
    assert!(serde_json::from_str::<Level>("1.5").is_err());
}

#[test]
fn a_resumed_sequence_of_tau_continues_the_whole_one() {
    let mut whole = Smoothing::new(7);
    for draws in 0..100 {
        assert_eq!(Smoothing::resume(7, draws).draw(), whole.draw());
    }
    assert_ne!(Smoothing::new(7).draw(), Smoothing::new(8).draw());
}

/// Saved streams hold only a seed and a position, so these values must never change.
#[test]
fn the_sequence_of_tau_is_pinned() {
    let mut smoothing = Smoothing::new(0);
    assert_eq!([(); 2].map(|()| smoothing.draw().get()), [0.755531016687046, 0.738116764099081]);
}

#[test]
fn errors_name_the_value_and_the_place() {
    let mut bag = Bag::new(2).unwrap();
    let errors = [
        bag.update(&[1.0], 0.0),
        bag.update(&[1.0, f64::NAN], 0.0),
        bag.update(&[1.0, 2.0], -1e200),
        bag.update_batch(Mat::zeros(2, 2).as_ref(), &[0.0, f64::INFINITY]),
        Level::new(5.0).map(drop),
        Bag::new(6000).map(drop),
    ];
    insta::assert_snapshot!(errors.map(|error| error.unwrap_err().to_string()).join("\n"), @r"
    the row has 1 features, but the model has 2
    the feature at index 1 is NaN, but must be finite
    the response is -1e200, whose square overflows; rescale it to below 1e154
    in the batch's row at index 1, the response is inf, but must be finite
    the level is 5, but must lie strictly between 0 and 1
    the number of features is 6000, but must be at most 5000
    ");
    assert_eq!(bag.rows(), 0);
}
