//! What every model promises, as checks that take the model's constructor.

use cp_core::{Error, Interval, Merge, Place, Predictor, Protocol, Side, Tau, Window};
use faer::Mat;
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::Value;

use crate::{Data, Kind, assert_close, assert_same_answers, level};

/// A predictor with all the traits that the four models have.
pub trait Model: Predictor + Merge + Clone + Serialize + DeserializeOwned {}
impl<P: Predictor + Merge + Clone + Serialize + DeserializeOwned> Model for P {}

/// Defines a test for each check in [`contract`](crate::contract), given a function from the
/// number of features to a new model.
#[macro_export]
macro_rules! contract_tests {
    ($make:expr) => {
        $crate::contract_tests!($make; bad_input_changes_nothing, too_few_rows_give_the_whole_line,
            batches_equal_rows, shards_merge_into_the_whole, saving_resumes_the_stream,
            damaged_saves_are_refused_or_harmless, offsets_cost_no_digits, the_response_has_no_preferred_scale,
            degenerate_data_keep_their_coverage, extreme_values_give_no_nan, late_features_equal_early_ones,
            a_window_equals_a_fit_to_its_rows, a_saved_window_resumes_to_the_bit);
    };
    ($make:expr; $($check:ident),*) => {
        $(#[test]
        fn $check() {
            $crate::contract::$check($make);
        })*
    };
}

fn taught<'a, P: Predictor>(mut model: P, rows: impl Iterator<Item = (&'a [f64], f64)>) -> P {
    rows.for_each(|(x, y)| model.learn(x, y).unwrap());
    model
}

fn saved(model: &impl Serialize) -> String {
    serde_json::to_string(model).unwrap()
}

/// Each kind of bad row gives its typed error.
pub fn bad_input_changes_nothing<P: Model>(make: fn(usize) -> P) {
    let data = Data::new(Kind::Gaussian, 1, 20, 2);
    let mut model = taught(make(2), data.rows());
    let before = saved(&model);
    let (place, value) = (Place::Feature(1), f64::INFINITY);
    assert_eq!(model.learn(&[0.0, value], 1.0), Err(Error::NotFinite { place, value }));
    assert_eq!(model.predict(&[0.0, -1e200]).err(), Some(Error::TooLarge { place, value: -1e200 }));
    assert_eq!(model.learn(&[0.0], 1.0), Err(Error::RowLength { expected: 2, found: 1 }));
    let error = model.learn(&[0.0, 0.0], f64::NAN).unwrap_err();
    assert!(matches!(error, Error::NotFinite { place: Place::Response, value } if value.is_nan()));
    assert!(model.predict(&[0.0, 0.0]).unwrap().p_value(f64::NAN).is_err());
    assert!(model.nonconformity(&[0.0], 0.0).is_err());
    assert!(model.insert_feature(3).is_err());
    assert!(matches!(model.merge(&make(3)), Err(Error::Mismatch { .. })));

    let mut x = data.matrix();
    x[(19, 0)] = f64::NAN;
    assert!(matches!(model.learn_batch(x.as_ref(), &data.y), Err(Error::InBatch { row: 19, .. })));
    assert!(matches!(model.predict_batch(x.as_ref(), &[]), Err(Error::InBatch { row: 19, .. })));
    assert_eq!(
        model.learn_batch(x.as_ref(), &[1.0]),
        Err(Error::BatchLength { rows: 20, responses: 1 })
    );
    assert_eq!(saved(&model), before);
}

/// The first two steps say nothing at 5%, and the very first has p = τ.
pub fn too_few_rows_give_the_whole_line<P: Model>(make: fn(usize) -> P) {
    for features in [0, 3] {
        let (data, mut model) = (Data::new(Kind::Gaussian, 2, 2, features), make(features));
        let p = model.predict(&data.x[0]).unwrap().p_value(1.0).unwrap();
        assert_eq!((p.greater(), p.equal()), (0.0, 1.0));
        for (x, y) in data.rows() {
            assert_eq!(model.predict(x).unwrap().interval(level(0.05)), Interval::WHOLE_LINE);
            model.learn(x, y).unwrap();
        }
    }
}

/// The blocked factorisation and parallel prediction agree with one row at a time.
pub fn batches_equal_rows<P: Model>(make: fn(usize) -> P) {
    for (kind, features) in
        [(Kind::Gaussian, 0), (Kind::Gaussian, 40), (Kind::Collinear, 7), (Kind::Ties, 3)]
    {
        let (data, new) = (Data::new(kind, 3, 1500, features), Data::new(kind, 4, 9, features));
        let (by_row, mut by_batch) = (taught(make(features), data.rows()), make(features));
        by_batch.learn_batch(Mat::zeros(0, features).as_ref(), &[]).unwrap();
        by_batch.learn_batch(data.matrix().as_ref(), &data.y).unwrap();
        let forecasts = by_batch.predict_batch(new.matrix().as_ref(), &[level(0.1)]).unwrap();
        for ((x, y), forecast) in new.rows().zip(forecasts) {
            assert_same_answers(&by_batch, &by_row, (x, y), 1e-9);
            let single = by_batch.predict(x).unwrap();
            assert_eq!(
                (forecast.point, forecast.intervals[0]),
                (single.point(), single.interval(level(0.1)))
            );
        }
    }
}

/// Parts of any size, merged in any order, give the model of all rows.
pub fn shards_merge_into_the_whole<P: Model>(make: fn(usize) -> P) {
    for &kind in Kind::MODERATE {
        let data = Data::new(kind, 5, 120, 7);
        let (whole, mut merged) = (taught(make(7), data.rows().skip(1)), make(7));
        for (start, count) in [(60, 60), (1, 1), (2, 0), (5, 55), (2, 3)] {
            let mut part = taught(make(7), data.rows().skip(start).take(count));
            part.merge(&merged).unwrap();
            merged = part;
        }
        assert_same_answers(&merged, &whole, (&data.x[0], data.y[0]), 1e-9);
    }
}

/// A model saved and loaded before every step gives the uninterrupted answers.
pub fn saving_resumes_the_stream<P: Model>(make: fn(usize) -> P) {
    for kind in Kind::ALL {
        let (mut steady, mut resumed) = (make(7), make(7));
        for (x, y) in Data::new(kind, 6, 40, 7).rows() {
            resumed = serde_json::from_str(&saved(&resumed)).unwrap();
            assert_same_answers(&resumed, &steady, (x, y), 1e-10);
            steady.learn(x, y).unwrap();
            resumed.learn(x, y).unwrap();
        }
    }
    let newer = saved(&make(1)).replace("\"version\":1", "\"version\":5");
    assert!(serde_json::from_str::<P>(&newer).err().unwrap().to_string().contains("version 5"));
}

fn pointers(value: &Value, path: &str, all: &mut Vec<String>) {
    all.push(path.to_owned());
    match value {
        Value::Array(items) => {
            (0..).zip(items).for_each(|(k, v)| pointers(v, &format!("{path}/{k}"), all))
        }
        Value::Object(map) => {
            map.iter().for_each(|(k, v)| pointers(v, &format!("{path}/{k}"), all))
        }
        _ => {}
    }
}

/// Copies of a JSON value, with each of its parts in turn replaced by each of some awkward values.
pub fn damaged(original: &Value) -> impl Iterator<Item = Value> {
    let mut all = Vec::new();
    pointers(original, "", &mut all);
    let junk = "[0, 1, 3, -1, 1e-320, 1e153, -1e299, 18446744073709551615, null, [], \"\", true]";
    let junk: Vec<Value> = serde_json::from_str(junk).unwrap();
    all.into_iter().flat_map(move |pointer| {
        junk.clone().into_iter().map(move |part| {
            let mut copy = original.clone();
            *copy.pointer_mut(&pointer).unwrap() = part;
            copy
        })
    })
}

fn assert_sane(model: &impl Predictor, (x, y): (&[f64], f64)) {
    for side in [Side::Both, Side::Lower] {
        let prediction = model.predict(x).unwrap().with_side(side).with_tau(Tau::new(0.4).unwrap());
        let (interval, p) = (prediction.interval(level(0.2)), prediction.p_value(y).unwrap());
        assert!(!interval.lower().is_nan() && !interval.upper().is_nan());
        assert!((0.0..=1.0).contains(&p.greater()) && p.equal() >= 0.0, "{p:?}");
        assert!(prediction.point().is_none_or(f64::is_finite));
    }
}

/// Whatever passes validation on loading can predict and learn without a panic or a NaN.
pub fn damaged_saves_are_refused_or_harmless<P: Model>(make: fn(usize) -> P) {
    let data = Data::new(Kind::Collinear, 7, 8, 3);
    let original = serde_json::to_value(taught(make(3), data.rows())).unwrap();
    let mut refused = 0;
    for copy in damaged(&original) {
        let Ok(mut model) = serde_json::from_value::<P>(copy) else {
            refused += 1;
            continue;
        };
        let x = vec![0.5; model.features()];
        assert_sane(&model, (&x, 1.0));
        model.learn(&x, 1.0).unwrap();
        model.insert_feature(0).unwrap();
        assert_sane(&model, (&vec![0.25; model.features()], 1.0));
    }
    assert!(refused > 100);
}

/// A timestamp-sized feature and a large response only move the interval.
pub fn offsets_cost_no_digits<P: Model>(make: fn(usize) -> P) {
    let (mut plain, mut moved) = (make(2), make(2));
    for (step, (x, y)) in Data::new(Kind::Gaussian, 8, 80, 2).rows().enumerate() {
        let [a, b, y] = [x[0], x[1], y].map(|value| (value * 64.0).round() / 64.0);
        let (x, far) = ([a, b], [a + 1.7e12, b]);
        let want = plain.predict(&x).unwrap().interval(level(0.1));
        let got = moved.predict(&far).unwrap().interval(level(0.1));
        if step > 25 {
            assert_close(got.lower() - 1e9, want.lower(), 2e-6);
            assert_close(got.upper() - 1e9, want.upper(), 2e-6);
        }
        plain.learn(&x, y).unwrap();
        moved.learn(&far, y + 1e9).unwrap();
    }
}

/// Scaling the response scales the interval, down to where squares underflow.
pub fn the_response_has_no_preferred_scale<P: Model>(make: fn(usize) -> P) {
    let data = Data::new(Kind::Gaussian, 9, 40, 2);
    let ends = |scale: f64| {
        let model = taught(make(2), data.rows().map(|(x, y)| (x, y * scale)));
        let interval = model.predict(&[0.3, 0.1]).unwrap().interval(level(0.2));
        [interval.lower() / scale, interval.upper() / scale]
    };
    for scale in [1e-200, 1e-30, 1e152] {
        ends(scale)
            .into_iter()
            .zip(ends(1.0))
            .for_each(|(got, want)| assert_close(got, want, 1e-9));
    }
}

/// A perfect fit and a constant response are covered, by intervals of almost no width.
pub fn degenerate_data_keep_their_coverage<P: Model>(make: fn(usize) -> P) {
    for (kind, width) in [(Kind::PerfectFit, 0.02), (Kind::ConstantResponse, 0.0)] {
        let mut protocol = Protocol::new(make(3), &[level(0.1)]);
        for (x, y) in Data::new(kind, 10, 400, 3).rows() {
            let step = protocol.step(x, y).unwrap();
            assert!(!step.outcomes[0].error || step.p_value <= 0.1);
            assert!(!step.outcomes[0].error || width > 0.0);
        }
        let record = &protocol.records()[0];
        assert!(record.errors() < 60, "{kind:?}: {record:?}");
        assert!(record.median_width().unwrap() <= width, "{kind:?}: {:?}", record.median_width());
    }
}

/// Values of wildly different sizes, all allowed, never give NaN.
pub fn extreme_values_give_no_nan<P: Model>(make: fn(usize) -> P) {
    for seed in 0..60 {
        let (data, mut model) = (Data::new(Kind::Gaussian, seed, 24, 2), make(2));
        let warp = |value: f64| match (value.abs() * 1e6) as u64 % (4 + seed) {
            0 => value.signum() * 1.3e154,
            1 => value * 1e-310,
            2 => value * 1e-150,
            3 => 0.0,
            _ => value * [1.0, 1e-200, 1e100][seed as usize % 3],
        };
        for (x, y) in data.rows() {
            let (x, y) = ([warp(x[0]), warp(x[1])], warp(y));
            assert_sane(&model, (&x, y));
            model.learn(&x, y).unwrap();
        }
        assert_eq!(serde_json::from_str::<P>(&saved(&model)).unwrap().rows(), 24);
    }
}

/// Inserting a feature late gives the model that had it, as zeros, from the start.
pub fn late_features_equal_early_ones<P: Model>(make: fn(usize) -> P) {
    let (mut early, mut late) = (make(7), make(6));
    for (step, (x, y)) in Data::new(Kind::Gaussian, 11, 50, 7).rows().enumerate() {
        let mut x = x.to_vec();
        if step < 30 {
            x[1] = 0.0;
            late.learn(&[&x[..1], &x[2..]].concat(), y).unwrap();
        } else {
            if step == 30 {
                late.insert_feature(1).unwrap();
            }
            assert_same_answers(&late, &early, (&x, y), 1e-9);
            late.learn(&x, y).unwrap();
        }
        early.learn(&x, y).unwrap();
    }
}

/// A window gives the answers of a new model taught its rows, also after a huge outlier has left
/// it, and across saving and loading.
pub fn a_window_equals_a_fit_to_its_rows<P: Model>(make: fn(usize) -> P) {
    let mut data = Data::new(Kind::Gaussian, 12, 130, 2);
    (data.x[0], data.y[0], data.x[50][1], data.y[50]) = (vec![1e100, -1e80], 1e140, 1e30, -1e40);
    for size in [1, 2, 7, 32] {
        let mut window = Window::new(make(2), size).unwrap();
        for (step, (x, y)) in data.rows().enumerate() {
            let start = step.saturating_sub(size);
            if start > 0 && !(start..=step).contains(&50) {
                let fresh = taught(make(2), data.rows().take(step).skip(start));
                assert_same_answers(&window, &fresh, (x, y), 1e-8);
            }
            if step % 41 == 0 {
                window = serde_json::from_str(&saved(&window)).unwrap();
            }
            window.learn(x, y).unwrap();
        }
        assert!(saved(&window).len() < saved(&make(2)).len() + 100 + 75 * size);
    }
}

/// Small windows are ill-conditioned, so only the same order of learning gives the same digits.
pub fn a_saved_window_resumes_to_the_bit<P: Model>(make: fn(usize) -> P) {
    for size in [1, 5, 13] {
        let mut steady = Window::new(make(3), size).unwrap();
        let mut resumed = steady.clone();
        for (x, y) in Data::new(Kind::HeavyTails, 13, 60, 3).rows() {
            resumed = serde_json::from_str(&saved(&resumed)).unwrap();
            assert_eq!(resumed.coefficients(), steady.coefficients());
            assert_same_answers(&resumed, &steady, (x, y), 1e-10);
            steady.learn(x, y).unwrap();
            resumed.learn(x, y).unwrap();
        }
        let mut original = serde_json::to_value(&steady).unwrap();
        for ranges in damaged(&original["nested"].clone()) {
            original["nested"] = ranges;
            if let Ok(mut window) = serde_json::from_value::<Window<P>>(original.clone()) {
                window.learn(&[0.1, 0.2, 0.3], 1.0).unwrap();
                assert_eq!(window.rows(), size as u64);
            }
        }
    }
}
