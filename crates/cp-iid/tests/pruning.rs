//! The pruned predictor gives the scan's answers to the last bit.

use std::ops::Range;

use cp_iid::{
    Context, IidParams, IidPredictor, Predictor, RidgeParams, Score, Side, Smoothing, Tau, Window,
};
use cp_testkit::{Data, Kind, assert_close, assert_same_answers, config, level};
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
    fn on_ratings_that_the_features_do_not_explain(seed: u64) {
        let mut data = Data::new(Kind::Gaussian, seed, 6000, 4);
        let mut lots = Smoothing::new(seed);
        data.y.fill_with(|| (5.0 * lots.draw().get()).ceil());
        compare(&data, IidParams::default(), Side::Both, seed);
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

/// The same for rows with contexts. The scan keeps its complements up row by row and the index does
/// not, so ends agree up to rounding.
fn compare_scaled(
    data: &Data,
    mut models: [Box<dyn Predictor>; 2],
    context: impl Fn(usize) -> Context,
) {
    for (step, (x, y)) in data.rows().enumerate() {
        let answers = |model: &dyn Predictor| {
            let (prediction, tau) =
                (model.predict_with(x, context(step)).unwrap(), Tau::new(0.3).unwrap());
            let mut all = vec![prediction.p_value(y).unwrap().smoothed(tau)];
            let regions = [0.4, 0.02].map(|epsilon| prediction.region(level(epsilon)));
            all.extend(
                regions.iter().flat_map(|it| it.pieces()).flat_map(|it| [it.lower(), it.upper()]),
            );
            all.push(
                model.distribution_with(x, context(step)).unwrap().quantile(0.1, tau).unwrap(),
            );
            all
        };
        let got = answers(&models[0]);
        if step % 11 == 0 {
            let want = answers(&models[1]);
            assert_eq!((step, got.len(), got[0]), (step, want.len(), want[0]));
            got.into_iter().zip(want).for_each(|(got, want)| assert_close(got, want, 1e-8));
        }
        models.iter_mut().for_each(|model| model.learn_with(x, y, context(step)).unwrap());
    }
}

proptest! {
    #![proptest_config(config(3))]

    #[test]
    fn with_any_score_weights_groups_and_window(seed: u64, features in 0..7usize) {
        for (number, kind) in (0..).zip(Kind::ALL) {
            let choice = |among: u64, salt: u64| ((seed >> (8 * salt)) % 997 + number * (salt + 1) / 2) % among;
            let score = [Score::Studentized, Score::Deleted, Score::Signed, Score::Absolute][choice(4, 1) as usize];
            let fit = RidgeParams::default().with_ridge([0.01, 0.0][choice(2, 0) as usize]);
            let make = |pruning| -> Box<dyn Predictor> {
                let params = IidParams::default().with_fit(fit).with_score(score).with_pruning(pruning);
                let model = IidPredictor::new(features, params).unwrap();
                if choice(2, 2) == 0 { Box::new(model) } else { Box::new(Window::new(model, 900).unwrap()) }
            };
            let context = |step: usize| {
                let weight = if choice(3, 3) == 0 { [0.01, 1.0, 30.0][step % 3] } else { 1.0 };
                Context::default().with_weight(weight).unwrap().with_group((step as u64 % (1 + choice(2, 4))) as u32)
            };
            compare_scaled(&Data::new(kind, seed, 2200, features), [true, false].map(make), context);
        }
    }
}

/// Two features and indicators of 40 categories, common to rare, of which the last ten come late.
/// One row in 150 has four more entries, of any size.
fn with_categories(kind: Kind, seed: u64) -> Data {
    let (mut data, mut lots) = (Data::new(kind, seed, 2500, 2), Smoothing::new(seed));
    for (step, (x, y)) in data.x.iter_mut().zip(&mut data.y).enumerate() {
        let count: f64 = if step < 1500 { 30.0 } else { 40.0 };
        let category = (count + 1.0).powf(lots.draw().get()).min(count) as usize - 1;
        x.extend((0..40).map(|at| f64::from(u8::from(at == category))));
        *y += (category as f64).sin();
        if step % 150 == 149 {
            x[3..7].fill_with(|| 1e3f64.powf(lots.draw().get()));
        }
    }
    data
}

proptest! {
    #![proptest_config(config(2))]

    #[test]
    fn on_rows_that_are_mostly_zeros(seed: u64, weight in prop::sample::select(&[1.0, 30.0])) {
        let kinds = [Kind::Gaussian, Kind::HeavyTails, Kind::Ties, Kind::ChangePoint, Kind::Outliers];
        for (number, kind) in kinds.into_iter().enumerate() {
            let (data, side) = (with_categories(kind, seed), [Side::Both, Side::Upper][number % 2]);
            compare(&data, IidParams::default(), side, seed);
            let make = |pruning| -> Box<dyn Predictor> {
                let params = IidParams::default().with_score(Score::Studentized).with_pruning(pruning);
                let model = IidPredictor::new(data.features(), params).unwrap();
                if number % 2 == 0 { Box::new(model) } else { Box::new(Window::new(model, 1400).unwrap()) }
            };
            let context = |step: usize| Context::default().with_weight([1.0, weight][step % 2]).unwrap();
            compare_scaled(&data, [true, false].map(make), context);
        }
    }
}

/// Copies share the rows and the index. Each then learns other rows, and one outlives the original.
#[test]
fn copies_that_go_their_own_ways() {
    let [first, second] = [1, 2].map(|seed| Data::new(Kind::HeavyTails, seed, 4000, 3));
    let make = |pruning| IidPredictor::new(3, IidParams::default().with_pruning(pruning)).unwrap();
    let follow = |[pruned, scanned]: &mut [IidPredictor; 2], data: &Data, rows: Range<usize>| {
        for (step, (x, y)) in data.rows().enumerate().take(rows.end).skip(rows.start) {
            if step >= 1900 {
                assert_same_answers(&*pruned, &*scanned, (x, y), 0.0);
            }
            [&mut *pruned, scanned].into_iter().for_each(|model| model.learn(x, y).unwrap());
        }
    };
    let mut original = [true, false].map(make);
    follow(&mut original, &first, 0..2000);
    let mut copy = original.clone();
    follow(&mut original, &first, 2000..2300);
    follow(&mut copy, &second, 2000..2050);
    drop(original);
    follow(&mut copy, &second, 2050..2600);
}
