//! Smoothed p-values are uniform at each step, and are not if the design has seen the ranked rows.

use cp_core::{Predictor, Smoothing};
use cp_monitor::Martingale;
use cp_testkit::{Data, Kind};
use statrs::distribution::{ChiSquared, ContinuousCDF};

use crate::tune::tune;
use crate::{AutoParams, AutoPredictor};

/// Before, at and after the first tuning and the second.
const STEPS: [usize; 6] = [49, 50, 53, 55, 56, 57];

const STREAMS: u64 = 400;

/// The p-value of a test that values are uniform: of their mean, and of cells that are finer near 0.
fn uniformity(values: &[f64]) -> f64 {
    let edges = [0.0, 0.05, 0.1, 0.2, 0.4, 0.6, 0.8, 1.0];
    let term = |cell: &[f64]| {
        let found = values.iter().filter(|&&p| cell[0] < p && p <= cell[1]).count() as f64;
        let expected = (cell[1] - cell[0]) * values.len() as f64;
        (found - expected).powi(2) / expected
    };
    let offset: f64 = values.iter().map(|p| p - 0.5).sum();
    let of_mean = ChiSquared::new(1.0).unwrap().sf(12.0 * offset * offset / values.len() as f64);
    2.0 * of_mean.min(ChiSquared::new(6.0).unwrap().sf(edges.windows(2).map(term).sum()))
}

fn skewed(seed: u64, (rows, features): (usize, usize)) -> Data {
    let mut data = Data::new(Kind::Gaussian, seed, rows, features);
    let noise = Data::new(Kind::Gaussian, !seed, rows, 0).y;
    data.y = data.x.iter().zip(noise).map(|(x, noise)| (x[0].sin() + noise - 3.0).exp()).collect();
    data
}

/// The control: a design that has seen the ranked rows.
fn tune_on_all_rows(model: &mut AutoPredictor) {
    let rows: Vec<_> = model.held().map(|at| model.rows.get(at)).collect();
    model.design = tune(&rows).into();
}

/// For each of the steps, its p-value in every stream.
fn p_values(make: impl Fn(u64) -> Data, steps: &[usize], cheats: bool) -> Vec<Vec<f64>> {
    let (mut all, mut smoothing) = (vec![Vec::new(); steps.len()], Smoothing::new(1));
    for seed in 0..STREAMS {
        let data = make(seed);
        let mut model =
            AutoPredictor::new(data.features(), AutoParams::default().with_seed(seed)).unwrap();
        for (step, (x, y)) in data.rows().enumerate() {
            if let Some(slot) = steps.iter().position(|&other| other == step) {
                if cheats {
                    tune_on_all_rows(&mut model);
                }
                all[slot]
                    .push(model.predict(x).unwrap().p_value(y).unwrap().smoothed(smoothing.draw()));
            }
            model.learn(x, y).unwrap();
        }
    }
    all
}

fn assert_uniform(make: impl Fn(u64) -> Data) {
    for (step, values) in STEPS.into_iter().zip(p_values(make, &STEPS, false)) {
        assert!(uniformity(&values) > 1e-3, "after {step} rows: {}", uniformity(&values));
    }
}

/// With many features and few rows, a design that has seen the ranked rows flatters them.
#[test]
fn tuning_on_the_ranked_rows_is_rejected() {
    let [honest, control] = [false, true]
        .map(|cheats| uniformity(&p_values(|seed| skewed(seed, (58, 30)), &[50], cheats)[0]));
    assert!(honest > 1e-3 && control < 1e-3, "{honest} and {control}");
}

#[test]
fn p_values_are_uniform_on_skewed_data() {
    assert_uniform(|seed| skewed(seed, (58, 2)));
}

#[test]
fn p_values_are_uniform_on_heavy_tails() {
    assert_uniform(|seed| Data::new(Kind::HeavyTails, seed, 58, 2));
}

#[test]
fn p_values_are_uniform_on_ties() {
    assert_uniform(|seed| Data::new(Kind::Ties, seed, 58, 3));
}

/// The p-values of the ranked rows among steps 50 to 70, which span three tunings, of many streams.
fn bets(streams: u64, features: usize, cheats: bool) -> Vec<f64> {
    let (mut all, mut smoothing) = (Vec::new(), Smoothing::new(2));
    for seed in 0..streams {
        let mut model =
            AutoPredictor::new(features, AutoParams::default().with_seed(seed)).unwrap();
        for (x, y) in skewed(seed, (70, features)).rows() {
            if model.ranks_next() {
                if cheats && model.design.get().is_none() {
                    tune_on_all_rows(&mut model);
                }
                all.push(model.predict(x).unwrap().p_value(y).unwrap().smoothed(smoothing.draw()));
            }
            model.learn(x, y).unwrap();
        }
    }
    all
}

/// One stream has too few bets to move a martingale, so each run makes 400, on 50 streams in turn. An
/// honest run reaches 20 with a chance of at most 5%, so three of eight do with one below 0.6%.
#[test]
fn the_monitor_keeps_its_bound_on_false_alarms() {
    let has_alarm = |run: &[f64]| {
        let mut martingale = Martingale::new();
        run.iter().any(|&p| martingale.update(p).is_ok() && martingale.log10() >= 20f64.log10())
    };
    assert!(bets(STREAMS, 1, false).chunks(400).filter(|run| has_alarm(run)).count() < 3);
    // A leak shows best with many features.
    assert_eq!([false, true].map(|cheats| has_alarm(&bets(50, 30, cheats))), [false, true]);
}
