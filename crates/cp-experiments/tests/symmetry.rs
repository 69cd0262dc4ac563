//! Over all choices of the last row of one bag, the p-values are the ranks of one ordering: that of
//! the scores in exact arithmetic. The features span 24 orders of magnitude.

use cp_core::{Predictor, RidgeParams, Side};
use cp_experiments::models::Model;
use cp_iid::{IidParams, IidPredictor, Score};
use cp_testkit::exact::{self, Exact};
use cp_testkit::{Data, Kind, assert_close, level};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

const SCORES: [(Score, f64); 4] = [
    (Score::Absolute, 0.0),
    (Score::Signed, 0.0),
    (Score::Studentized, 0.5),
    (Score::Deleted, 1.0),
];

/// Columns in units from 1e-12 to 1e12, or else ordinary ones with a few codes such as 999999999999.
fn awkward(seed: u64, rows: usize, features: usize) -> Data {
    let (mut data, mut random) =
        (Data::new(Kind::Gaussian, seed, rows, features), ChaCha8Rng::seed_from_u64(seed));
    data.x.iter_mut().flatten().for_each(|value| *value = (*value * 4096.0).round() / 4096.0);
    for feature in 0..features {
        let power =
            [random.random_range(-40..=40), 0, random.random_range(12..=40)][seed as usize % 3];
        data.x.iter_mut().for_each(|x| x[feature] *= 2f64.powi(power));
    }
    for _ in 0..if seed % 3 == 1 { 1 + seed % 4 } else { 0 } {
        let code = [999999999999.0, -99999999.0, 1e24][random.random_range(0..3)];
        data.x[random.random_range(0..rows)][random.random_range(0..features)] = code;
    }
    data
}

fn exactly(data: &Data, ridge: f64) -> Exact {
    exact::fit(data, &[], &[vec![0.0], vec![ridge; data.features()]].concat())
}

/// The deterministic p-value of a row when it comes last.
fn p_value(mut model: impl Predictor, data: &Data, last: usize, side: Side) -> f64 {
    let others = data.rows().enumerate().filter(|(at, _)| *at != last);
    others.for_each(|(_, (x, y))| model.learn(x, y).unwrap());
    model
        .predict(&data.x[last])
        .unwrap()
        .with_side(side)
        .p_value(data.y[last])
        .unwrap()
        .deterministic()
}

fn iid(data: &Data, ridge: f64, score: Score) -> IidPredictor {
    let params = IidParams::default().with_fit(RidgeParams::default().with_ridge(ridge));
    IidPredictor::new(data.features(), params.with_score(score)).unwrap()
}

fn assert_ranks(data: &Data, ridge: f64, lasts: &[usize], seed: u64) {
    let exact = exactly(data, ridge);
    for (score, power) in SCORES {
        let side =
            if score == Score::Signed || seed.is_multiple_of(5) { Side::Upper } else { Side::Both };
        let scores = exact.scores(power).into_iter();
        let scores: Vec<f64> =
            scores.map(|it| if side == Side::Both { it.abs() } else { it }).collect();
        for &last in lasts {
            let own = scores[last];
            let reach = |slack: f64| {
                scores.iter().filter(|&&it| it >= own + slack * own.abs()).count() as f64
            };
            let count =
                (p_value(iid(data, ridge, score), data, last, side) * scores.len() as f64).round();
            let what = format!("seed {seed}, ridge {ridge}, {score:?}, {side:?}, row {last}");
            assert!(
                (reach(1e-7).max(1.0)..=reach(-1e-7)).contains(&count),
                "{what}: {count} for {} among {scores:?} of {data:?}",
                reach(0.0)
            );
        }
    }
}

#[test]
fn iid_p_values_are_the_exact_ranks() {
    for seed in 0..90 {
        let data = awkward(seed, 12, 3);
        assert_ranks(&data, [0.01, 0.0][seed as usize / 3 % 2], &Vec::from_iter(0..12), seed);
    }
}

#[test]
fn also_with_more_features_than_rows() {
    for seed in 0..18 {
        assert_ranks(&awkward(seed, 6, 8), 0.01, &Vec::from_iter(0..6), seed);
    }
}

#[test]
fn also_among_many_rows() {
    for seed in (1..30).step_by(3) {
        let data = awkward(seed, 300, 2);
        let coded =
            (0..300).filter(|&at| at % 30 == 0 || data.x[at].iter().any(|value| value.abs() > 1e6));
        assert_ranks(&data, 0.01, &coded.collect::<Vec<_>>(), seed);
    }
}

#[test]
fn the_gaussian_models_order_the_rows_by_their_exact_scores() {
    for (seed, (rows, features)) in
        (0..60).map(|seed| (seed, (12, 3))).chain((0..9).map(|seed| (seed, (6, 8))))
    {
        let data = awkward(seed, rows, features);
        // The limit that docs/methods.md gives: Gauss and MVA keep no rows from which to refit.
        let codes = |x: &Vec<f64>| x.iter().filter(|value| value.abs() > 1e6).count();
        let is_beyond_gauss = seed % 3 == 1 && data.x.iter().any(|x| codes(x) > 1);
        let ridge = exactly(&data, 0.01).residuals;
        let mean = ridge.iter().sum::<f64>() / rows as f64;
        for (model, scores) in [
            (Model::Gauss, exactly(&data, 0.0).scores(0.5)),
            (Model::Mva, ridge.iter().map(|e| e - mean).collect()),
            (Model::IidGauss, ridge.clone()),
        ] {
            if is_beyond_gauss && model != Model::IidGauss {
                continue;
            }
            let make = || model.build(features, RidgeParams::default()).unwrap();
            let mut pairs: Vec<_> = (0..rows)
                .map(|at| (scores[at].abs(), p_value(make(), &data, at, Side::Both)))
                .collect();
            pairs.sort_by(|a, b| a.0.total_cmp(&b.0));
            assert!(
                pairs.is_sorted_by(|a, b| a.1 >= b.1 - 1e-4),
                "seed {seed}, {model:?}: {pairs:?}"
            );
        }
    }
}

#[test]
fn a_wide_fit_in_large_units_has_the_ends_that_exact_arithmetic_gives() {
    let mut data = Data::new(Kind::Gaussian, 3, 10, 11);
    data.x.iter_mut().flatten().for_each(|value| *value = (*value * 30_000.0).round());
    let mut model = iid(&data, 0.01, Score::Studentized);
    let x = data.teach_all_but_last(&mut model).0.to_vec();
    let interval = model.predict(&x).unwrap().interval(level(0.3));
    for (end, inwards) in [(interval.lower(), 1e-6), (interval.upper(), -1e-6)] {
        for (step, is_inside) in [(inwards, true), (-inwards, false)] {
            data.y[9] = end + step;
            let scores = exactly(&data, 0.01).scores(0.5);
            assert_eq!(
                scores.iter().filter(|it| it.abs() >= scores[9].abs()).count() > 3,
                is_inside
            );
        }
    }
}

#[test]
fn iid_gauss_weighs_the_fixed_part_of_a_residual_when_the_new_row_is_fitted_exactly() {
    for seed in 0..20 {
        let mut data = Data::new(Kind::Gaussian, seed, 5 + seed as usize % 6, 2);
        let last = data.y.len() - 1;
        (0..=last).for_each(|at| data.x[at][0] = f64::from(u8::from(at == last)));
        let fit = cp_testkit::plain::Fit { ridge: 0.0, intercept: false, leading: Some((1, None)) };
        for side in [Side::Upper, Side::Lower, Side::Both] {
            let got = p_value(Model::IidGauss.build(2, fit.params()).unwrap(), &data, last, side);
            assert_close(
                got,
                cp_testkit::plain::iid_gauss(&data, fit)(data.y[last], side, 1.0),
                1e-9,
            );
        }
    }
}
