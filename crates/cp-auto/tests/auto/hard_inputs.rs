//! Awkward data get a valid answer.

use cp_auto::{AutoPredictor, Interval, Predictor};
use cp_testkit::{Data, Kind, assert_close};

use crate::{coverage_and_width, curved, interval, new, synthetic, taught};

#[test]
fn one_row_gives_the_whole_line() {
    let model = taught(&synthetic(1, (1, 2), curved));
    assert_eq!((interval(&model, &[0.0, 0.0]), model.design()), (Interval::WHOLE_LINE, None));
    assert!(!model.ranks_next());
}

#[test]
fn constant_columns_change_nothing() {
    let data = synthetic(2, (100, 2), curved);
    let padded =
        Data { x: data.x.iter().map(|x| vec![7.0, x[0], 0.0, x[1]]).collect(), ..data.clone() };
    assert_eq!(
        interval(&taught(&padded), &[7.0, 0.5, 0.0, 1.0]),
        interval(&taught(&data), &[0.5, 1.0])
    );
    let bare = taught(&synthetic(3, (200, 0), |_, noise| noise));
    assert!((2.5..4.5).contains(&interval(&bare, &[]).width()));
}

#[test]
fn equal_rows_give_their_response() {
    for (rows, y) in [(10_000, 0.3), (13_000, -2e100), (60, 0.0)] {
        let model = taught(&Data { x: vec![vec![1.0, -4.0]; rows], y: vec![y; rows] });
        for x in [[1.0, -4.0], [2.0, 1e9]] {
            let found = interval(&model, &x);
            assert!(found.contains(y) && found.width() <= 1e-12 * y.abs() + 1e-300, "{found}");
        }
    }
}

#[test]
fn two_thousand_features_are_screened() {
    let sparse = |x: &[f64], noise: f64| 10.0 * x[1234] + noise;
    let model = taught(&synthetic(4, (100, 2000), sparse));
    let (coverage, width) = coverage_and_width(&model, &synthetic(5, (100, 2000), sparse));
    // Without the feature that matters, the width would be 33.
    assert!(coverage > 0.75 && width < 25.0, "{coverage} and {width}");
}

#[test]
fn a_far_row_does_not_spoil_the_others() {
    let linear = |x: &[f64], noise: f64| x[0] - x[1] + 0.5 * noise;
    let (clean, new) = (synthetic(6, (125, 2), linear), synthetic(7, (200, 2), linear));
    let usual = coverage_and_width(&taught(&clean), &new).1;
    // A block of five has both tuning rows and calibration rows.
    for (place, far) in (10..15).zip([999_999_999_999.0, -1e153, 1e6, 1e153, -1e30]) {
        let mut data = clean.clone();
        data.x[place][0] = far;
        let model = taught(&data);
        let (coverage, width) = coverage_and_width(&model, &new);
        assert!(coverage > 0.8 && width < 1.3 * usual, "{coverage} and {width}");
        assert!(interval(&model, &[-far, 0.0]).width() > 1.5 * usual);
    }
}

#[test]
fn the_response_has_no_preferred_unit() {
    let data = synthetic(8, (80, 2), curved);
    let ends = |scale: f64| {
        let scaled = Data { y: data.y.iter().map(|y| y * scale).collect(), ..data.clone() };
        let found = interval(&taught(&scaled), &[0.3, 0.1]);
        [found.lower() / scale, found.upper() / scale]
    };
    for scale in [1e-200, 1e150] {
        ends(scale)
            .into_iter()
            .zip(ends(1.0))
            .for_each(|(got, want)| assert_close(got, want, 1e-6));
    }
}

#[test]
fn extreme_values_give_no_nan_and_can_be_saved() {
    for seed in 0..80 {
        let (data, mut model) = (Data::new(Kind::Gaussian, seed, 58, 2), new(2));
        let warp = |value: f64| match (value.abs() * 1e6) as u64 % (4 + seed) {
            0 => value.signum() * 1.3e154,
            1 => value * 1e-310,
            2 => value * 1e-150,
            3 => 0.0,
            _ => value * [1.0, 1e-200, 1e100, 1e-322][seed as usize % 4],
        };
        for (step, (x, y)) in data.rows().enumerate() {
            let (x, y) = ([warp(x[0]), warp(x[1])], warp(y));
            if step >= 50 {
                let (prediction, found) = (model.predict(&x).unwrap(), interval(&model, &x));
                let p = prediction.p_value(y).unwrap().deterministic();
                assert!(!found.lower().is_nan() && !found.upper().is_nan() && p > 0.0 && p <= 1.0);
                assert!(found.contains(y) || p <= 0.1, "seed {seed}: {y:e} and {found}");
                assert!(prediction.point().is_none_or(f64::is_finite));
            }
            model.learn(&x, y).unwrap();
        }
        let loaded = serde_json::from_str::<AutoPredictor>(&serde_json::to_string(&model).unwrap());
        assert_eq!(loaded.unwrap().design(), model.design(), "seed {seed}");
    }
}
