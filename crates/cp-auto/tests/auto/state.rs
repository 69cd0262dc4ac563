//! The same seed and rows give the same answers, however they arrive.

use cp_auto::{AutoParams, AutoPredictor, Context, Error, Merge, Predictor};
use cp_testkit::{Data, Kind, contract, level};
use serde_json::Value;

use crate::{curved, interval, new, synthetic, taught, teach};

fn answers(model: &AutoPredictor, (x, y): (&[f64], f64), context: Context) -> String {
    let prediction = model.predict_with(x, context).unwrap();
    let (region, p) = (prediction.region(level(0.2)), prediction.p_value(y).unwrap());
    format!("{:?} {region:?} {p:?} {}", prediction.point(), model.ranks_next())
}

fn reloaded(model: &AutoPredictor, as_text: bool) -> AutoPredictor {
    match as_text {
        true => serde_json::from_str(&serde_json::to_string(model).unwrap()).unwrap(),
        false => postcard::from_bytes(&postcard::to_allocvec(model).unwrap()).unwrap(),
    }
}

#[test]
fn a_stream_cut_anywhere_resumes_to_the_bit() {
    for params in [AutoParams::default(), AutoParams::default().with_seed(3).with_window(70)] {
        let mut steady = AutoPredictor::new(2, params).unwrap();
        let (mut resumed, mut unasked) = (steady.clone(), steady.clone());
        for (step, (x, y)) in synthetic(1, (225, 2), curved).rows().enumerate() {
            let context = Context::default().with_group(u32::from(step % 9 == 0));
            let context = context.with_weight(1.0 + (step % 3) as f64).unwrap();
            let mut x = x.to_vec();
            if step >= 83 {
                x.insert(0, f64::from(step % 4 == 0));
            }
            if step == 83 {
                for model in [&mut steady, &mut resumed, &mut unasked] {
                    model.insert_feature(0).unwrap();
                }
            }
            resumed = reloaded(&resumed, step % 2 == 0);
            let wanted = answers(&steady, (&x, y), context);
            assert_eq!(answers(&resumed, (&x, y), context), wanted, "step {step}");
            if step % 31 == 0 {
                assert_eq!(answers(&unasked.clone(), (&x, y), context), wanted, "step {step}");
            }
            for model in [&mut steady, &mut resumed, &mut unasked] {
                model.learn_with(&x, y, context).unwrap();
            }
        }
    }
}

#[test]
fn a_long_stream_resumes_to_the_bit() {
    let (mut steady, later) =
        (taught(&Data::new(Kind::Ties, 2, 12_500, 3)), Data::new(Kind::Ties, 3, 2000, 3));
    let first = interval(&steady, &later.x[0]);
    steady = teach(steady, &later);
    let resumed = reloaded(&steady, false);
    assert!(first.is_bounded());
    for row in later.rows().take(50) {
        assert_eq!(
            answers(&resumed, row, Context::default()),
            answers(&steady, row, Context::default())
        );
    }
}

#[test]
fn batches_and_threads_change_no_bit() {
    let (data, new_rows) = (synthetic(4, (400, 3), curved), synthetic(5, (40, 3), curved));
    let by_row = taught(&data);
    for threads in [1, 3] {
        let mut model = new(3);
        model.learn_batch(data.matrix().as_ref(), &data.y).unwrap();
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        let forecasts =
            pool.install(|| model.predict_batch(new_rows.matrix().as_ref(), &[level(0.1)]));
        for (x, forecast) in new_rows.x.iter().zip(forecasts.unwrap()) {
            assert_eq!(forecast.intervals, [interval(&by_row, x)]);
        }
    }
}

#[test]
fn merging_learns_the_other_rows_next() {
    let data = synthetic(6, (130, 2), curved);
    let part = |range: std::ops::Range<usize>| {
        taught(&Data { x: data.x[range.clone()].to_vec(), y: data.y[range].to_vec() })
    };
    let mut merged = part(0..63);
    assert!(merged.design().is_some());
    merged.merge(&part(63..64)).and(merged.merge(&part(64..130))).unwrap();
    assert_eq!(interval(&merged, &[0.5, 1.0]), interval(&taught(&data), &[0.5, 1.0]));
    let other = AutoPredictor::new(2, AutoParams::default().with_seed(1)).unwrap();
    assert!(matches!(merged.merge(&other), Err(Error::Mismatch { what: "parameters", .. })));
}

#[test]
fn the_order_of_the_features_does_not_matter() {
    let data = synthetic(7, (95, 3), curved);
    let turned =
        Data { x: data.x.iter().map(|x| vec![x[2], x[0], x[1]]).collect(), ..data.clone() };
    let (mut model, wanted) = (taught(&data), taught(&turned));
    let before = interval(&model, &[0.1, 0.2, 0.3]);
    assert!(model.permute_features(&[0, 0, 1]).is_err());
    model.permute_features(&[2, 0, 1]).unwrap();
    assert_eq!([&model, &wanted].map(|model| interval(model, &[0.3, 0.1, 0.2])), [before; 2]);
    assert_eq!(model.design(), wanted.design());
}

#[test]
fn rows_that_have_left_a_window_leave_no_trace() {
    assert!(AutoPredictor::new(2, AutoParams::default().with_window(0)).is_err());
    for size in [1, 30, 64, 75] {
        let (data, params) =
            (synthetic(8, (60 + size + 12, 2), curved), AutoParams::default().with_window(size));
        let mut models = [(); 2].map(|()| AutoPredictor::new(2, params).unwrap());
        for (step, (x, y)) in data.rows().enumerate() {
            let saved = models.each_ref().map(|model| serde_json::to_string(model).unwrap());
            let said = models.each_ref().map(|model| answers(model, (x, y), Context::default()));
            assert_eq!(
                saved[0] == saved[1],
                step == 0 || step >= 60 + size,
                "step {step} of {size}"
            );
            assert!(said[0] == said[1] || step < 60 + size);
            assert_eq!(models[0].rows(), step.min(size) as u64);
            models[0].learn(x, y).unwrap();
            models[1].learn(x, if step < 60 { 1e100 * y } else { y }).unwrap();
        }
    }
}

#[test]
fn loading_keeps_the_design_and_never_tunes() {
    let mut saved = serde_json::to_value(taught(&synthetic(9, (50, 2), curved))).unwrap();
    saved["design"]["tuning_rows"] = 7.into();
    let loaded: AutoPredictor = serde_json::from_value(saved.clone()).unwrap();
    assert_eq!(loaded.design().unwrap().tuning_rows, 7);
    saved["design"] = Value::Null;
    let error = serde_json::from_value::<AutoPredictor>(saved).unwrap_err();
    assert!(error.to_string().contains("invalid design"));
}

#[test]
fn a_damaged_design_is_refused_or_harmless() {
    let uneven = |x: &[f64], noise: f64| (x[0] * x[0] + (0.7 * x[1]).exp() * noise * 0.3).max(0.0);
    let mut saved = serde_json::to_value(taught(&synthetic(10, (50, 2), uneven))).unwrap();
    let design = saved["design"].take();
    assert!(design["spread"].is_object() && design["basis"]["kernel"].is_object());
    let mut refused = 0;
    for damaged in contract::damaged(&design) {
        saved["design"] = damaged;
        let Ok(model) = serde::Deserialize::deserialize(&saved) else {
            refused += 1;
            continue;
        };
        let model: AutoPredictor = model;
        let prediction = model.predict(&[0.3, -0.4]).unwrap();
        let found = prediction.interval(level(0.2));
        assert!(!found.width().is_nan() && !found.lower().is_nan(), "{}", saved["design"]);
        assert!((0.0..=1.0).contains(&prediction.p_value(1.0).unwrap().deterministic()));
        assert!(model.design().is_some());
    }
    assert!(refused > 1000);
}
