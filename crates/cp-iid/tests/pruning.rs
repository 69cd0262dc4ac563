//! The pruned predictor gives the scan's answers to the last bit.

use cp_iid::{IidParams, IidPredictor, Predictor, RidgeParams, Score, Side, Smoothing, Tau};
use cp_testkit::{Data, Kind, config, level};
use proptest::prelude::*;

fn compare(data: &Data, params: IidParams, side: Side, seed: u64) {
    let make = |pruning| IidPredictor::new(data.features(), params.with_pruning(pruning)).unwrap();
    let (mut pruned, mut scanned, mut smoothing) = (make(true), make(false), Smoothing::new(seed));
    for (step, (x, y)) in data.rows().enumerate() {
        let tau = if step % 2 == 0 { Tau::ONE } else { smoothing.draw() };
        let answers = |model: &IidPredictor| {
            let prediction = model.predict(x).unwrap().with_side(side).with_tau(tau);
            let regions = [0.6, 0.05, 0.002].map(|epsilon| prediction.region(level(epsilon)));
            let on_edge = regions[1].hull().upper().clamp(-1e9, 1e9);
            (regions, [y, on_edge].map(|y| prediction.p_value(y).unwrap()))
        };
        let got = answers(&pruned);
        if step % (data.y.len() / 500) == 0 || step % 997 == 13 {
            assert_eq!(got, answers(&scanned), "step {step}");
        }
        pruned.learn(x, y).unwrap();
        scanned.learn(x, y).unwrap();
    }
}

proptest! {
    #![proptest_config(config(4))]

    #[test]
    fn on_every_kind_of_stream(seed: u64, features in 0..7usize, side in prop::sample::select(&[Side::Both, Side::Both, Side::Lower, Side::Upper]), ridge in prop::sample::select(&[0.0, 0.01])) {
        for (number, kind) in (0..).zip(Kind::ALL) {
            let score = if (seed ^ number).is_multiple_of(2) { Score::Absolute } else { Score::Signed };
            let params = IidParams::default().with_fit(RidgeParams::default().with_ridge(ridge)).with_score(score);
            compare(&Data::new(kind, seed, 2500, features), params, side, seed);
        }
    }

    #[test]
    fn across_a_change_of_the_leading_features(seed: u64, until in 600..1500u64) {
        let fit = RidgeParams::default().with_penalized_intercept(true).with_leading(1, Some(until));
        compare(&Data::new(Kind::Gaussian, seed, 2500, 5), IidParams::default().with_fit(fit), Side::Both, seed);
    }
}

#[test]
fn on_a_stream_too_long_for_the_cache() {
    for (kind, score) in [(Kind::Gaussian, Score::Absolute), (Kind::Outliers, Score::Signed)] {
        let params = IidParams::default().with_score(score);
        compare(&Data::new(kind, 1, 50_000, 3), params, Side::Both, 1);
    }
}

#[test]
fn batch_prediction_does_not_depend_on_the_number_of_threads() {
    let (data, new) =
        (Data::new(Kind::HeavyTails, 1, 20_000, 4), Data::new(Kind::HeavyTails, 2, 300, 4));
    let forecasts = |threads, pruning| {
        let mut model = IidPredictor::new(4, IidParams::default().with_pruning(pruning)).unwrap();
        model.learn_batch(data.matrix().as_ref(), &data.y).unwrap();
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| {
            model.predict_batch(new.matrix().as_ref(), &[level(0.1), level(0.01)]).unwrap()
        })
    };
    let scanned = forecasts(1, false);
    assert_eq!(forecasts(1, true), scanned);
    assert_eq!(forecasts(5, true), scanned);
}
