//! Theorem 1, Corollaries 1 and 2, and Section 9. Each test has a control that it rejects.

use std::collections::VecDeque;

use cp_core::{Level, Predictor, Protocol, RidgeParams, Side, Smoothing, Window};
use cp_experiments::assumptions::{Scenario, pooled};
use cp_experiments::data::{Normals, Row};
use cp_experiments::models::Model;
use cp_experiments::statistics::*;
use cp_iid::{IidParams, IidPredictor, Score, WilksPredictor};

const STREAMS: u64 = 2000;

fn streams<P: Predictor>(
    make: impl Fn() -> P + Sync,
    side: Side,
    rows: impl Fn(u64) -> Vec<Row> + Sync,
) -> Vec<Vec<f64>> {
    over_seeds(0, STREAMS, |seed| p_values(make(), side, seed, rows(seed).into_iter())).unwrap()
}

fn twelve(scenario: Scenario) -> impl Fn(u64) -> Vec<Row> + Sync {
    move |seed| scenario.rows(seed).take(12).collect()
}

/// Few distinct rows, with a rare indicator.
fn discrete(seed: u64) -> Vec<Row> {
    let indicator = |value: f64, above: f64| f64::from(u8::from(value > above));
    let round =
        |(x, y): Row| (vec![indicator(x[0], 0.0), indicator(x[1], 1.3), 1.0], (y / 4.0).round());
    Scenario::Gaussian.rows(seed).take(12).map(round).collect()
}

#[track_caller]
fn assert_uniform_and_independent(streams: &[Vec<f64>], what: impl std::fmt::Debug) {
    assert!(uniformity_at_each_step(streams) > REJECT, "{what:?} is not uniform at some step");
    assert!(uniformity(streams.concat().into_iter()) > REJECT, "{what:?} is not uniform");
    assert!(independence(streams) > REJECT, "{what:?} is not independent");
}

#[test]
fn theorem_1_holds_for_every_model_and_side_from_the_first_step() {
    let schedule = RidgeParams::default().with_penalized_intercept(true).with_leading(1, Some(8));
    for model in Model::FOUR.into_iter().chain([Model::Hybrid]) {
        for (fit, side) in [
            (schedule, Side::Both),
            (RidgeParams::default(), Side::Upper),
            (RidgeParams::default().with_ridge(0.0), Side::Lower),
        ] {
            let all = streams(|| model.build(3, fit).unwrap(), side, twelve(Scenario::Gaussian));
            assert_uniform_and_independent(&all, (model, side));
        }
    }
}

#[test]
fn theorem_1_holds_for_every_score_with_skewed_noise_and_with_ties() {
    for score in [Score::Absolute, Score::Studentized, Score::Deleted, Score::Signed] {
        for ridge in [0.01, 0.0] {
            let params = IidParams::default()
                .with_fit(RidgeParams::default().with_ridge(ridge))
                .with_score(score);
            let make = || IidPredictor::new(3, params).unwrap();
            assert_uniform_and_independent(
                &streams(make, Side::Both, twelve(Scenario::SkewedNoise)),
                params,
            );
            assert_uniform_and_independent(&streams(make, Side::Both, discrete), params);
        }
    }
}

#[test]
fn predictive_distributions_are_calibrated() {
    let at_responses = |model: Model, scenario: Scenario| {
        let run = |seed| {
            let (mut predictor, mut smoothing) =
                (model.build(3, RidgeParams::default())?, Smoothing::new(seed));
            let step = |(x, y): Row| {
                let value = predictor.distribution(&x)?.cdf(y, smoothing.draw())?;
                predictor.learn(&x, y).map(|()| value)
            };
            scenario.rows(seed).take(24).map(step).collect()
        };
        over_seeds::<Vec<f64>>(0, STREAMS, run).unwrap()
    };
    assert_uniform_and_independent(&at_responses(Model::Iid, Scenario::SkewedNoise), "IID");
    assert_uniform_and_independent(&at_responses(Model::Gauss, Scenario::Trend), "Gauss");
    assert!(
        uniformity(at_responses(Model::Gauss, Scenario::SkewedNoise).concat().into_iter()) < REJECT
    );
}

#[test]
fn the_tests_reject_unsmoothed_and_dependent_p_values() {
    let run = |learned: usize, is_smoothed: bool| {
        let stream = |seed| {
            let (mut model, mut smoothing) =
                (IidPredictor::new(0, IidParams::default())?, Smoothing::new(seed));
            let step = |(step, (_, y)): (usize, Row)| {
                let p = model.predict(&[])?.p_value(y)?;
                if step < learned {
                    model.learn(&[], y)?;
                }
                Ok(if is_smoothed { p.smoothed(smoothing.draw()) } else { p.deterministic() })
            };
            Scenario::Gaussian.rows(seed).take(12).enumerate().map(step).collect()
        };
        over_seeds::<Vec<f64>>(0, STREAMS, stream).unwrap()
    };
    assert!(uniformity_at_each_step(&run(12, false)) < REJECT);
    // Predictions from one fixed training set are each valid, but share its luck.
    assert!(
        uniformity_at_each_step(&run(3, true)) > REJECT && independence(&run(3, true)) < REJECT
    );
}

#[test]
fn a_window_is_valid_at_each_step_once_a_change_has_left_it() {
    let changing = |seed| {
        let shift = |(step, (x, y)): (usize, Row)| (x, y + if step < 6 { 30.0 } else { 0.0 });
        Scenario::SkewedNoise.rows(seed).take(20).enumerate().map(shift).collect()
    };
    let after =
        |all: Vec<Vec<f64>>| all.iter().map(|stream| stream[14..].to_vec()).collect::<Vec<_>>();
    let make = || IidPredictor::new(3, IidParams::default()).unwrap();
    assert!(
        uniformity_at_each_step(&after(streams(
            || Window::new(make(), 8).unwrap(),
            Side::Both,
            changing
        ))) > REJECT
    );
    assert!(uniformity_at_each_step(&after(streams(make, Side::Both, changing))) < REJECT);
}

/// The test that errors at four steps are independent, with the given probabilities.
fn bernoulli(errors: &[Vec<bool>], probabilities: [f64; 4]) -> f64 {
    let chance = |cell: usize| {
        (0..4)
            .map(|k| if cell >> k & 1 == 1 { probabilities[k] } else { 1.0 - probabilities[k] })
            .product()
    };
    let cells = errors.iter().map(|four| (0..4).map(|k| usize::from(four[k]) << k).sum());
    chi_square(cells, &(0..16).map(chance).collect::<Vec<f64>>())
}

#[test]
fn corollaries_1_and_2_errors_of_regions_are_independent_coin_tosses() {
    let level = Level::new(0.3).unwrap();
    // Steps 6 to 9, of which the first is K + 3. The Gauss predictor needs no τ there.
    let errors = |model: Model, is_smoothed: bool| {
        let stream = |seed| {
            let (mut predictor, mut smoothing) =
                (model.build(3, RidgeParams::default())?, Smoothing::new(seed));
            let step = |(x, y): Row| {
                let tau = if is_smoothed { smoothing.draw() } else { cp_core::Tau::ONE };
                let error = !predictor.predict(&x)?.with_tau(tau).region(level).contains(y);
                predictor.learn(&x, y).map(|()| error)
            };
            let all: cp_core::Result<Vec<bool>> =
                Scenario::Gaussian.rows(seed).take(9).map(step).collect();
            Ok(all?.split_off(5))
        };
        over_seeds(0, 2 * STREAMS, stream).unwrap()
    };
    for model in Model::FOUR {
        assert!(bernoulli(&errors(model, model != Model::Gauss), [0.3; 4]) > REJECT, "{model:?}");
    }
    assert!(bernoulli(&errors(Model::Iid, false), [0.3; 4]) < REJECT);
}

#[test]
fn wilks_intervals_miss_independently_with_probability_two_r_over_n() {
    let errors = |learned: usize| {
        let stream = |seed| {
            let (mut model, mut normals, mut errors) =
                (WilksPredictor::new(), Normals::new(seed), Vec::new());
            for step in 1..=9 {
                let y = normals.draw().exp();
                errors.push(!model.interval(2).contains(y));
                if step <= learned {
                    assert_eq!(
                        model.miss_probability(2),
                        if step < 5 { 0.0 } else { 4.0 / step as f64 }
                    );
                    model.learn(y)?;
                }
            }
            Ok(errors.split_off(5))
        };
        over_seeds(0, 4 * STREAMS, stream).unwrap()
    };
    assert!(bernoulli(&errors(9), [6.0, 7.0, 8.0, 9.0].map(|n| 4.0 / n)) > REJECT);
    assert!(bernoulli(&errors(5), [4.0 / 6.0; 4]) < REJECT);
}

#[test]
fn with_sparse_and_late_labels_the_error_frequency_approaches_the_level() {
    let frequency = |model: Model, is_given: fn(usize, f64) -> bool| {
        let stream = |seed| {
            let protocol =
                Protocol::new(model.build(3, RidgeParams::default())?, &[Level::new(0.1)?]);
            let (mut protocol, mut waiting, mut errors) =
                (protocol.with_smoothing(Smoothing::new(seed)), VecDeque::new(), 0);
            for (step, (x, y)) in Scenario::Gaussian.rows(seed).take(2000).enumerate() {
                let pending = protocol.predict(&x)?;
                errors += u32::from(step >= 1000 && !pending.intervals()[0].contains(y));
                if is_given(step, y - 2.0 * x[0] + x[1] - x[2]) {
                    waiting.push_back((step + 50, pending, y));
                }
                if waiting.front().is_some_and(|label| label.0 <= step) {
                    let (_, pending, y) = waiting.pop_front().unwrap();
                    protocol.reveal(&pending, y)?;
                }
            }
            Ok(errors)
        };
        f64::from(over_seeds(0, 12, stream).unwrap().iter().sum::<u32>()) / 12_000.0
    };
    for model in Model::FOUR {
        // About 300 labels and 1000 predictions a stream give a standard error of 0.006.
        let rate = frequency(model, |step, _| step % 5 == 0);
        assert!((rate - 0.1).abs() < 0.02, "{model:?}: {rate}");
    }
    // The control: labels that arrive only when they are unremarkable.
    assert!(frequency(Model::Iid, |_, rest| (rest - 5.0).abs() < 0.5) > 0.3);
}

#[test]
fn each_model_is_rejected_exactly_where_its_assumptions_fail() {
    for scenario in Scenario::ALL {
        for model in Model::FOUR {
            let test = uniformity(pooled(scenario, model, 1).unwrap().into_iter());
            assert_eq!(test > REJECT, scenario.suits(model), "{scenario:?}, {model:?}: {test}");
        }
    }
}
