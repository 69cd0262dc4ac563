//! Smoothed p-values are uniform at each step, and are not if the design has seen the calibration rows.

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
pub(super) fn uniformity(values: &[f64]) -> f64 {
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

/// The control: a design that has seen the calibration rows.
fn tune_on_all_rows(model: &mut AutoPredictor) {
    let rows: Vec<_> = model.held().map(|at| model.rows.get(at)).collect();
    model.design = tune(&rows).into();
}

/// For each of the steps, its p-value in every stream.
fn p_values(
    streams: u64,
    make: impl Fn(u64) -> Data,
    steps: &[usize],
    cheats: bool,
) -> Vec<Vec<f64>> {
    let (mut all, mut smoothing) = (vec![Vec::new(); steps.len()], Smoothing::new(1));
    for seed in 0..streams {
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

fn assert_uniform(streams: u64, make: impl Fn(u64) -> Data) {
    for (step, values) in STEPS.into_iter().zip(p_values(streams, make, &STEPS, false)) {
        assert!(uniformity(&values) > 1e-3, "after {step} rows: {}", uniformity(&values));
    }
}

/// With many features and few rows, a design that has seen the calibration rows flatters them.
#[test]
fn tuning_on_the_ranked_rows_is_rejected() {
    let [honest, control] = [false, true].map(|cheats| {
        uniformity(&p_values(STREAMS, |seed| skewed(seed, (58, 30)), &[50], cheats)[0])
    });
    assert!(honest > 1e-3 && control < 1e-3, "{honest} and {control}");
}

#[test]
fn p_values_are_uniform_on_skewed_data() {
    assert_uniform(STREAMS, |seed| skewed(seed, (58, 2)));
}

#[test]
fn p_values_are_uniform_on_heavy_tails() {
    assert_uniform(STREAMS, |seed| Data::new(Kind::HeavyTails, seed, 58, 2));
}

#[test]
fn p_values_are_uniform_on_ties() {
    assert_uniform(3 * STREAMS, |seed| Data::new(Kind::Ties, seed, 58, 3));
}

/// Whether the p-values tile the unit interval when each calibration row in turn changes places with the
/// last row and is predicted. That is uniformity given the bag, which no luck can hide or feign.
fn is_uniform_given_the_bag(data: &Data, seed: u64, cheats: bool) -> bool {
    let (params, last) = (AutoParams::default().with_seed(seed), data.y.len() - 1);
    let mut design = None;
    let mut ends = |new: usize| {
        let mut model = AutoPredictor::new(data.features(), params).unwrap();
        for row in (0..last).map(|row| if row == new { last } else { row }) {
            model.learn(&data.x[row], data.y[row]).unwrap();
        }
        let honest = design.get_or_insert_with(|| model.current_design().unwrap().clone());
        model.design = honest.clone().into();
        if cheats {
            tune_on_all_rows(&mut model);
        }
        let p = model.predict(&data.x[new]).unwrap().p_value(data.y[new]).unwrap();
        (p.greater(), p.deterministic())
    };
    let bag = (0..=last).filter(|&row| row == last || !params.tunes(row as u64));
    let all: Vec<(f64, f64)> = bag.map(&mut ends).collect();
    (1..all.len()).all(|count| {
        let epsilon = count as f64 / all.len() as f64;
        let chance = |&(low, high): &(f64, f64)| ((epsilon - low) / (high - low)).clamp(0.0, 1.0);
        (all.iter().map(chance).sum::<f64>() - count as f64).abs() < 1e-9
    })
}

#[test]
fn p_values_are_exactly_uniform_given_the_bag() {
    for (kind, streams) in [(Kind::Ties, STREAMS), (Kind::HeavyTails, 40)] {
        let is_exact =
            |&seed: &u64| is_uniform_given_the_bag(&Data::new(kind, seed, 54, 3), seed, false);
        assert_eq!((0..streams).filter(|seed| !is_exact(seed)).collect::<Vec<_>>(), [0; 0]);
    }
    let data = skewed(0, (54, 30));
    assert_eq!(
        [false, true].map(|cheats| is_uniform_given_the_bag(&data, 0, cheats)),
        [true, false]
    );
}

/// The p-values of the calibration rows among steps 50 to 70, which span three tunings, of many streams.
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
