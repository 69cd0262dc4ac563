//! Weights, groups, fits through the origin, missing indicators and transforms, against their definitions.

use cp_core::{
    Context, Error, Merge, Predictor, RidgeParams, Side, StudentT, Tau, Transform, Transformed,
    Window,
};
use cp_gauss::GaussPredictor;
use cp_iid::{IidParams, IidPredictor, Score};
use cp_iidgauss::IidGaussPredictor;
use cp_mva::MvaPredictor;
use cp_testkit::plain::{self, Fit};
use cp_testkit::{Data, Kind, assert_close, exact, level};
use serde::Serialize;
use serde::de::DeserializeOwned;

fn weights(rows: usize, seed: u64) -> Vec<f64> {
    let unit = [1.0, 2f64.powi(-40), 2f64.powi(40)][seed as usize % 3];
    (0..rows).map(|at| unit * [1.0, 0.25, 9.0, 2.0, 64.0][(at * at + seed as usize) % 5]).collect()
}

fn context(weight: f64, group: usize) -> Context {
    Context::default().with_weight(weight).unwrap().with_group(group as u32)
}

/// Teaches all rows but the last in two halves, which are saved in both kinds of format and merged.
fn taught<P: Predictor + Merge + Clone + Serialize + DeserializeOwned>(
    empty: P,
    data: &Data,
    contexts: &[Context],
) -> P {
    let mut halves = [empty.clone(), empty];
    for (at, (x, y)) in data.rows().enumerate().take(data.y.len() - 1) {
        halves[at % 2].learn_with(x, y, contexts[at]).unwrap();
    }
    let mut whole: P = serde_json::from_str(&serde_json::to_string(&halves[0]).unwrap()).unwrap();
    let pair = postcard::to_allocvec(&(&halves[1], 7u8)).unwrap();
    whole.merge(&postcard::from_bytes::<(P, u8)>(&pair).unwrap().0).unwrap();
    whole
}

/// Holds a model's p-values, and the ends of its interval, against a function of the last response.
fn assert_follows(model: &dyn Predictor, data: &Data, last: Context, want: impl Fn(&Data) -> f64) {
    let (mut data, at) = (data.clone(), data.y.len() - 1);
    let prediction = model.predict_with(&data.x[at], last).unwrap();
    let interval = prediction.interval(level(0.3));
    let ends = [interval.lower(), interval.upper()].into_iter().filter(|end| end.abs() < 1e4);
    for y in ends.flat_map(|end| [end - 1e-5, end + 1e-5]).chain([data.y[at]]) {
        data.y[at] = y;
        assert_close(prediction.p_value(y).unwrap().deterministic(), want(&data), 1e-8);
        assert_eq!(prediction.region(level(0.3)).contains(y), want(&data) > 0.3);
    }
}

#[test]
fn iid_ranks_weighted_scores_within_the_group() {
    for seed in 0..36 {
        let (mut data, weights) = (Data::new(Kind::Gaussian, seed, 16, 2), weights(16, seed));
        let (score, power) =
            [(Score::Absolute, 0.0), (Score::Studentized, 0.5), (Score::Deleted, 1.0)]
                [seed as usize / 3 % 3];
        let (groups, through_origin, ridge) = (1 + seed as usize % 2, seed >= 18, weights[0]);
        let params = IidParams::default()
            .with_score(score)
            .with_fit(RidgeParams::default().with_ridge(ridge));
        let mut empty = if through_origin {
            IidPredictor::through_origin(2, params)
        } else {
            IidPredictor::new(2, params)
        }
        .unwrap();
        empty.insert_missing_indicator(0).unwrap();
        for (at, x) in data.x.iter_mut().enumerate() {
            let is_missing = at % (3 + seed as usize % 13) == 0;
            *x = if is_missing { vec![0.0, 1.0, x[1]] } else { vec![x[0], 0.0, x[1]] };
        }
        let contexts: Vec<_> = (0..16).map(|at| context(weights[at], at % groups)).collect();
        assert_follows(&taught(empty, &data, &contexts), &data, contexts[15], |data| {
            let scores = exact::fit(
                data,
                &weights,
                &[0.0, ridge, 0.0, ridge][usize::from(through_origin)..],
            )
            .scores(power);
            let ranked = scores.iter().rev().step_by(groups);
            ranked.filter(|it| it.abs() >= scores[15].abs() * (1.0 - 1e-12)).count() as f64
                * groups as f64
                / 16.0
        });
    }
}

#[test]
fn gauss_is_weighted_least_squares() {
    for seed in 0..12 {
        let (data, weights, through_origin) =
            (Data::new(Kind::Gaussian, seed, 14, 2), weights(14, seed), seed >= 6);
        let empty =
            if through_origin { GaussPredictor::through_origin(2) } else { GaussPredictor::new(2) };
        let contexts: Vec<_> = weights.iter().map(|&weight| context(weight, 0)).collect();
        assert_follows(&taught(empty.unwrap(), &data, &contexts), &data, contexts[13], |data| {
            let exact = exact::fit(data, &weights, &[0.0; 3][usize::from(through_origin)..]);
            let (own, dof) = (exact.scores(0.5)[13], 13 - exact.rank);
            let others = exact.residuals.iter().map(|e| e * e).sum::<f64>() - own * own;
            2.0 * StudentT::new(dof as u64)
                .unwrap()
                .upper_tail(own.abs() / (others / dof as f64).sqrt())
        });
    }
}

#[test]
fn weights_are_a_fit_through_the_origin_to_scaled_rows() {
    for seed in (0..18).step_by(3) {
        let (data, weights) =
            (Data::new(Kind::Gaussian, seed, 4 + seed as usize, 2), weights(30, seed));
        let (params, last) = (
            RidgeParams::default().with_ridge(2.0).with_penalized_intercept(true),
            data.y.len() - 1,
        );
        let contexts: Vec<_> = weights.iter().map(|&weight| context(weight, 0)).collect();
        let model = taught(IidGaussPredictor::new(2, params).unwrap(), &data, &contexts);
        assert_follows(&model, &data, contexts[last], |data| {
            let scale = |((x, y), w): ((&[f64], f64), &f64)| {
                ([1.0, x[0], x[1]].map(|it| it * w.sqrt()).to_vec(), y * w.sqrt())
            };
            let (x, y) = data.rows().zip(&weights).map(scale).unzip();
            let (scaled, mut plain) =
                (Data { x, y }, IidGaussPredictor::through_origin(3, params).unwrap());
            let (x, y) = scaled.teach_all_but_last(&mut plain);
            plain.predict(x).unwrap().p_value(y).unwrap().deterministic()
        });
    }
}

#[test]
fn a_column_of_ones_without_an_intercept_is_a_penalised_intercept() {
    for seed in 0..6 {
        let (data, fit) = (
            Data::new(Kind::Gaussian, seed, 15, 2),
            Fit { ridge: 2.0, intercept: true, leading: None },
        );
        let ones =
            Data { x: data.x.iter().map(|x| vec![1.0, x[0], x[1]]).collect(), y: data.y.clone() };
        let (plain, last) = ([Context::default(); 15], ones.rows().last().unwrap());
        let mva = taught(MvaPredictor::through_origin(3, fit.params()).unwrap(), &ones, &plain);
        cp_testkit::verify(&mva, last, plain::mva(&data, fit));
        let both =
            taught(IidGaussPredictor::through_origin(3, fit.params()).unwrap(), &ones, &plain);
        cp_testkit::verify(&both, last, plain::iid_gauss(&data, fit));
    }
}

#[test]
fn a_window_keeps_the_contexts_of_its_rows() {
    let (data, weights) = (Data::new(Kind::Gaussian, 1, 120, 2), weights(120, 0));
    let empty = IidPredictor::new(2, IidParams::default().with_score(Score::Studentized)).unwrap();
    let (mut window, of) =
        (Window::new(empty.clone(), 25).unwrap(), |at: usize| context(weights[at], at % 2));
    for (step, (x, y)) in data.rows().enumerate() {
        if !(40..90).contains(&step) {
            let mut fresh = empty.clone();
            (step.saturating_sub(25)..step)
                .for_each(|at| fresh.learn_with(&data.x[at], data.y[at], of(at)).unwrap());
            let upper = |model: &dyn Predictor| {
                model.predict_with(x, of(step)).unwrap().interval(level(0.3)).upper()
            };
            assert_close(upper(&window), upper(&fresh), 1e-9);
        }
        if step % 50 == 7 {
            window = postcard::from_bytes(&postcard::to_allocvec(&window).unwrap()).unwrap();
        }
        window.learn_with(x, y, of(step)).unwrap();
    }
}

#[test]
fn a_model_that_cannot_take_a_context_says_why_and_is_unchanged() {
    let (mut mva, mut gauss) =
        (MvaPredictor::new(1, RidgeParams::default()).unwrap(), GaussPredictor::new(1).unwrap());
    let error = mva.learn_with(&[1.0], 1.0, context(2.0, 0)).unwrap_err();
    assert!(error.to_string().contains("cannot take weights: it assumes"), "{error}");
    assert!(matches!(
        gauss.learn_with(&[1.0], 1.0, context(1.0, 1)),
        Err(Error::Unsupported { what: "groups", .. })
    ));
    assert_eq!((mva.rows(), gauss.rows()), (0, 0));
    assert!(
        [0.0, -1.0, f64::NAN, f64::INFINITY]
            .iter()
            .all(|&it| Context::default().with_weight(it).is_err())
    );
}

#[test]
fn a_transformed_model_answers_with_inverse_images() {
    let cases = [
        (Transform::Log, f64::exp as fn(f64) -> f64),
        (Transform::Log1p, f64::exp_m1),
        (Transform::Sqrt, |z| z.max(0.0).powi(2)),
        (Transform::Logit, |z| 1.0 / (1.0 + (-z).exp())),
    ];
    for (transform, back) in cases {
        let mut data = Data::new(Kind::Gaussian, 2, 60, 1);
        data.y.iter_mut().for_each(|y| *y = y.abs().clamp(0.1, 6.0));
        let mut plain = IidPredictor::new(1, IidParams::default()).unwrap();
        let mut model = Transformed::new(plain.clone(), Some(transform))
            .with_range(f64::NEG_INFINITY, back(6.5))
            .unwrap();
        for (x, z) in data.rows() {
            for side in [Side::Both, Side::Upper, Side::Lower] {
                let (got, want) = (
                    model.predict(x).unwrap().with_side(side),
                    plain.predict(x).unwrap().with_side(side),
                );
                let (ours, theirs) = (got.interval(level(0.2)), want.interval(level(0.2)));
                if !ours.is_empty() {
                    assert_close(ours.lower(), back(theirs.lower()), 1e-9);
                    assert_close(ours.upper(), back(theirs.upper().min(6.5)), 1e-9);
                }
                assert_eq!(got.p_value(back(z)), want.p_value(z));
                assert_eq!(got.p_value(back(7.0)).unwrap().deterministic(), 0.0);
            }
            let quantile = |model: &dyn Predictor| {
                model.distribution(x).unwrap().quantile(0.8, Tau::ZERO).unwrap()
            };
            assert_close(quantile(&model), back(quantile(&plain).min(6.5)), 1e-9);
            assert!(model.learn(x, -1.0).is_err() && model.learn(x, back(7.0)).is_err());
            model.learn(x, back(z)).and(plain.learn(x, z)).unwrap();
            model = serde_json::from_str(&serde_json::to_string(&model).unwrap()).unwrap();
        }
    }
}
