//! The self-tuning predictor, as its users see it.

mod clusters;
mod edges;
mod hard_inputs;
mod own_model;
mod salt;
mod sharpness;
mod state;
mod streams;
mod stress;
mod trees;

use cp_auto::{AutoParams, AutoPredictor, Interval, Predictor};
use cp_testkit::{Data, Kind, level};

// Merging changes the split, and the model has a window of its own, so those checks are in `state`.
cp_testkit::contract_tests!(new; bad_input_changes_nothing, too_few_rows_give_the_whole_line,
    saving_resumes_the_stream, damaged_saves_are_refused_or_harmless, offsets_cost_no_digits,
    the_response_has_no_preferred_scale, degenerate_data_keep_their_coverage,
    extreme_values_give_no_nan, late_features_equal_early_ones);

fn new(features: usize) -> AutoPredictor {
    AutoPredictor::new(features, AutoParams::default()).unwrap()
}

fn teach<P: Predictor>(mut model: P, data: &Data) -> P {
    data.rows().for_each(|(x, y)| model.learn(x, y).unwrap());
    model
}

fn taught(data: &Data) -> AutoPredictor {
    teach(new(data.features()), data)
}

/// Gaussian features, and responses that are a function of them and of Gaussian noise.
fn synthetic(
    seed: u64,
    (rows, features): (usize, usize),
    response: impl Fn(&[f64], f64) -> f64,
) -> Data {
    let mut data = Data::new(Kind::Gaussian, seed, rows, features + 1);
    for (x, y) in data.x.iter_mut().zip(&mut data.y) {
        let noise = x.pop().unwrap();
        *y = response(x, noise);
    }
    data
}

fn curved(x: &[f64], noise: f64) -> f64 {
    (x[0].sin() * x[1] + 0.3 * noise).exp()
}

/// The interval at 10%.
fn interval(model: &impl Predictor, x: &[f64]) -> Interval {
    model.predict(x).unwrap().interval(level(0.1))
}

/// The share of some rows that the intervals at 10% cover, and their mean width.
fn coverage_and_width(model: &impl Predictor, data: &Data) -> (f64, f64) {
    let (mut covered, mut width) = (0.0, 0.0);
    for (x, y) in data.rows() {
        let interval = interval(model, x);
        (covered, width) = (covered + f64::from(interval.contains(y)), width + interval.width());
    }
    (covered / data.y.len() as f64, width / data.y.len() as f64)
}
