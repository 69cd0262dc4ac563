//! Under a fixed design, the answers equal those of a plain refit with the new row.

use cp_core::{Context, Prediction, Predictor, Result, Side};
use cp_testkit::{Data, Kind, assert_close, verify};
use faer::linalg::solvers::Solve;
use faer::{Col, Mat};

use crate::design::Design;
use crate::rows::{Input, Row};
use crate::stage::Stage;
use crate::{AutoParams, AutoPredictor};

/// A model whose every question is asked in one context.
struct InContext<'a>(&'a AutoPredictor, Context);

impl Predictor for InContext<'_> {
    fn features(&self) -> usize {
        self.0.features()
    }

    fn rows(&self) -> u64 {
        self.0.rows()
    }

    fn predict(&self, x: &[f64]) -> Result<Prediction<'_>> {
        self.0.predict_with(x, self.1)
    }

    fn learn(&mut self, _: &[f64], _: f64) -> Result<()> {
        unreachable!()
    }

    fn insert_feature(&mut self, _: usize) -> Result<()> {
        unreachable!()
    }

    fn coefficients(&self) -> Vec<f64> {
        self.0.coefficients()
    }

    fn nonconformity(&self, x: &[f64], y: f64) -> Result<f64> {
        self.0.nonconformity(x, y)
    }
}

/// The signed score of each row, as a function of the last one's response. The fit is to clipped
/// responses. Where it has a row, the score is the studentized error of a fit without that row.
fn plain_scores(
    design: &Design,
    rows: &[Row<'_>],
    is_fitted: &[bool],
) -> impl Fn(f64) -> Vec<f64> + use<> {
    let (mut features, mut treatments) = (Vec::new(), Vec::new());
    for Row { input, .. } in rows {
        let mut own = design.basis.terms(*input);
        treatments.push(design.treatment(*input, &own));
        design.basis.whiten(std::slice::from_mut(&mut own));
        let differs = |&(at, usual): &(usize, f64)| input.known(at).is_some_and(|x| x != usual);
        own.extend(design.constants.iter().map(|constant| f64::from(differs(constant))));
        features.push(own);
    }
    let (count, size) = (rows.len(), features[0].len());
    let all = Mat::from_fn(count, size, |row, at| treatments[row].root_weight * features[row][at]);
    let fitted = Mat::from_fn(count, size, |row, at| f64::from(is_fitted[row]) * all[(row, at)]);
    let ridge = |at: usize| *design.ridges.get(at).unwrap_or(&design.ridge_of_changes);
    let penalty = Mat::from_fn(size, size, |a, b| f64::from(a == b) * ridge(a));
    let hat =
        &all * (fitted.transpose() * &fitted + penalty).full_piv_lu().solve(fitted.transpose());
    let (map, responses) = (design.target.map(), rows.iter().map(|row| row.y).collect::<Vec<_>>());
    move |y| {
        let response = |row: usize| if row + 1 == count { y } else { responses[row] };
        let weighted = |row: usize| {
            treatments[row].root_weight * (map.forward(response(row)) - treatments[row].offset)
        };
        let clip = |row: usize| weighted(row).clamp(treatments[row].clip.0, treatments[row].clip.1);
        let fits = &hat * Col::from_fn(count, clip);
        let score = |row: usize| {
            let leverage = hat[(row, row)];
            let left_out = (fits[row] - leverage * clip(row)) / (1.0 - leverage);
            (weighted(row) - left_out) * (1.0 - leverage).sqrt() / treatments[row].spread
        };
        (0..count).map(score).collect()
    }
}

/// The p-value of the last score among some.
fn plain_p_value(scores: &[f64], side: Side, tau: f64, has_equal_tails: bool) -> f64 {
    let share = |of: fn(f64) -> f64, tau: f64| {
        let own = of(scores[scores.len() - 1]);
        let weight = |&other: &f64| match of(other) - own {
            gap if gap.abs() <= 1e-11 * (1.0 + own.abs()) => tau,
            gap => f64::from(gap > 0.0),
        };
        scores.iter().map(weight).sum::<f64>() / scores.len() as f64
    };
    let (upper, lower) = (share(|score| score, tau), share(|score| -score, tau));
    match side {
        Side::Upper => upper,
        Side::Lower => lower,
        Side::Both if tau == 1.0 && share(f64::abs, tau) * (scores.len() as f64) < 1.5 => {
            share(f64::abs, tau)
        }
        Side::Both if has_equal_tails => (2.0 * upper.min(lower)).min(upper + share(|s| -s, 0.0)),
        Side::Both => share(f64::abs, tau),
    }
}

fn check(model: &AutoPredictor, (x, y): (&[f64], f64), context: Context, is_frozen: bool) {
    let (design, tuned, split) =
        (model.current_design().unwrap(), model.tuned().unwrap(), model.split());
    let positions = tuned.start..model.held().end;
    let new: Input<'_> = model.rows.input(x, context);
    let rows: Vec<Row<'_>> =
        positions.clone().map(|at| model.rows.get(at)).chain([Row { input: new, y }]).collect();
    let is_fitted = positions.clone().map(|at| !is_frozen || split.tunes(at) && at < tuned.end);
    let scores = plain_scores(design, &rows, &is_fitted.chain([!is_frozen]).collect::<Vec<_>>());
    let is_peer = |at: u64| !split.tunes(at) && model.rows.get(at).input.group == new.group;
    let peers: Vec<bool> = positions.map(is_peer).chain([true]).collect();
    verify(&InContext(model, context), (x, y), |y, side, tau| {
        let among = scores(y).into_iter().zip(&peers).filter(|(_, is_peer)| **is_peer);
        let among: Vec<f64> = among.map(|(score, _)| score).collect();
        plain_p_value(&among, side, tau, design.has_equal_tails)
    });
    if context == Context::default() {
        assert_close(
            model.nonconformity(x, y).unwrap().abs(),
            scores(y)[rows.len() - 1].abs(),
            1e-7,
        );
    }
}

/// Curved, skewed and uneven, with a floor at 0 and some wild responses. The last feature is a category that comes late.
fn awkward(kind: Kind, seed: u64, rows: usize, late_from: usize) -> Data {
    let mut data = Data::new(kind, seed, rows, 3);
    for (index, (x, y)) in data.x.iter_mut().zip(&mut data.y).enumerate() {
        *y = (0.3 * *y + x[0].sin() * x[1].cos()).clamp(0.0, 4.0).exp_m1();
        *y += f64::from(index % 29 == 11) * 1e3;
        x.push(f64::from(index >= late_from && index % 3 == 0));
    }
    data
}

fn context(index: usize, is_plain: bool) -> Context {
    let varied = Context::default().with_group(u32::from(index.is_multiple_of(7)));
    if is_plain {
        Context::default()
    } else {
        varied.with_weight(1.0 + (index % 4) as f64).unwrap()
    }
}

/// Checks the last rows of a stream, with absolute scores and with equal tails in turn.
fn check_stream(
    data: &Data,
    params: AutoParams,
    (checked, is_plain, is_frozen): (usize, bool, bool),
) {
    let mut model = AutoPredictor::new(data.features(), params).unwrap();
    if params.seed == 1 {
        model = model.with_prediction(0).unwrap();
    }
    for (index, (x, y)) in data.rows().enumerate() {
        if index + checked >= data.y.len() {
            let mut design = model.current_design().unwrap().clone();
            if is_frozen && model.stage.get().is_none() {
                model.stage = Stage::frozen(&design, &model.stream().unwrap()).into();
            }
            design.has_equal_tails = index % 2 == 0;
            (model.design, model.blend) = (design.into(), None.into());
            check(&model, (x, y), context(index, is_plain), is_frozen);
        }
        model.learn_with(x, y, context(index, is_plain)).unwrap();
    }
}

#[test]
fn a_full_fit_equals_the_plain_one() {
    for (seed, kind) in (0..).zip([Kind::Gaussian, Kind::HeavyTails, Kind::Ties, Kind::Collinear]) {
        let params = AutoParams::default().with_seed(seed);
        check_stream(&awkward(kind, seed, 66, 55), params, (12, seed % 2 == 0, false));
        check_stream(&Data::new(kind, seed, 53, 2), params, (3, true, false));
    }
    let windowed = AutoParams::default().with_window(64);
    check_stream(&awkward(Kind::Gaussian, 5, 100, 97), windowed, (7, false, false));
}

#[test]
fn bounds_on_the_lines_change_no_answer() {
    for (kind, is_plain) in [(Kind::Gaussian, false), (Kind::Ties, true), (Kind::HeavyTails, true)]
    {
        check_stream(&awkward(kind, 6, 334, 331), AutoParams::default(), (4, is_plain, false));
    }
}

#[test]
fn a_frozen_fit_equals_the_plain_one() {
    for (kind, is_plain) in [(Kind::Gaussian, false), (Kind::Ties, true), (Kind::HeavyTails, true)]
    {
        check_stream(&awkward(kind, 7, 138, 110), AutoParams::default(), (12, is_plain, true));
    }
}
