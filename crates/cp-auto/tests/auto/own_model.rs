//! Starting from the predictions of the user's own model.

use cp_auto::{AutoParams, AutoPredictor, Predictor};
use cp_split::{SplitParams, SplitPredictor};
use cp_testkit::Data;

use crate::stress::score;
use crate::{interval, new, synthetic, teach};

/// The interval score over that of split conformal. The prediction is the first feature.
fn ratio(seed: u64, response: fn(&[f64], f64) -> f64) -> f64 {
    let (data, fresh) =
        (synthetic(seed, (1000, 3), response), synthetic(!seed, (1000, 3), response));
    let alone =
        |data: &Data| Data { x: data.x.iter().map(|x| vec![x[0]]).collect(), ..data.clone() };
    let split = teach(SplitPredictor::new(SplitParams::default()).unwrap(), &alone(&data));
    score(&teach(new(3).with_prediction(0).unwrap(), &data), &fresh) / score(&split, &alone(&fresh))
}

#[test]
fn an_ideal_model_costs_little() {
    let mean = (0..6).map(|seed| ratio(seed, |x, noise| x[0] + 0.3 * noise)).sum::<f64>() / 6.0;
    assert!(mean < 1.03, "{mean}");
}

#[test]
fn bias_and_uneven_noise_are_learned() {
    assert!(ratio(1, |x, noise| x[0] + x[1].sin() + 0.3 * noise) < 0.55);
    assert!(ratio(2, |x, noise| x[0] + 0.3 * x[1].exp() * noise) < 0.7);
}

/// A model that knows its training rows by heart, and nothing of others.
#[test]
fn the_model_may_have_seen_the_tuning_rows_and_no_others() {
    for rows in [40, 60] {
        let [honest, control] = [false, true].map(|sees_all| {
            let misses = |&seed: &u64| {
                let params = AutoParams::default().with_seed(seed);
                let mut model = AutoPredictor::new(1, params).unwrap().with_prediction(0).unwrap();
                let responses = synthetic(seed, (rows + 1, 0), |_, noise| noise).y;
                for (index, &y) in (0..).zip(&responses[1..]) {
                    model
                        .learn(&[if sees_all || params.tunes(index) { y } else { 0.0 }], y)
                        .unwrap();
                }
                !interval(&model, &[0.0]).contains(responses[0])
            };
            (0..200).filter(misses).count()
        });
        assert!(honest <= 30 && control > 150, "{honest} and {control}");
    }
}

#[test]
fn the_prediction_is_followed_when_saved_and_moved() {
    let mut model =
        teach(new(2).with_prediction(1).unwrap(), &synthetic(3, (80, 2), |x, noise| x[1] + noise));
    let before = interval(&model, &[0.3, 50.0]);
    model.insert_feature(0).unwrap();
    assert!(model.insert_missing_indicator(2).is_err() && new(2).with_prediction(2).is_err());
    let loaded: AutoPredictor =
        postcard::from_bytes(&postcard::to_allocvec(&model).unwrap()).unwrap();
    assert!(before.contains(50.0) && interval(&loaded, &[0.0, 0.3, 50.0]) == before);
}
