//! Values that the release of format version 3 was the first to save, as JSON and in a format without
//! field names, with the answers that it gave from them. Never edit this file or those in `v3`.

use cp_auto::{AutoPredictor, ClusterPredictor};
use cp_core::{Context, Level, Predictor};
use cp_forecast::{Forecaster, Observation, Time};
use cp_monitor::Tracker;
use cp_split::SplitPredictor;
use serde::Serialize;
use serde::de::DeserializeOwned;

/// A synthetic row whose feature is a guess, and whose response is a count.
fn row(step: u32) -> ([f64; 1], f64) {
    let [guess, noise] = [37, 71].map(|k| f64::from((step % 997 * step * k + step) % 101) / 25.0);
    ([guess], (guess.floor() * noise - 1.0).max(0.0).round())
}

/// Predicts and learns a few rows, too few for the self-tuning model to tune again.
fn resume(mut model: impl Predictor, context: Context) -> Vec<f64> {
    let mut answers = vec![model.rows() as f64];
    for (x, y) in (900..906).map(row) {
        let prediction = model.predict_with(&x, context).unwrap();
        let interval = prediction.interval(Level::new(0.3).unwrap());
        answers.extend([interval.lower(), interval.upper()]);
        answers.push(prediction.p_value(y).unwrap().deterministic());
        model.learn_with(&x, y, context).unwrap();
    }
    answers
}

/// A synthetic day of a series with a weekly season.
fn day(day: u32) -> Observation {
    Observation::at(Time::from_days(day.into()), f64::from(10 + day % 7) + row(day).0[0] / 4.0)
}

/// Loads both forms, and also saves and loads each again.
fn check<T: Serialize + DeserializeOwned>(name: &str, answers: impl Fn(T) -> Vec<f64>) {
    let read = |ending: &str| std::fs::read(format!("tests/v3/{name}.{ending}")).unwrap();
    let json: T = serde_json::from_slice(&read("json")).unwrap();
    let binary: T = postcard::from_bytes(&read("postcard")).unwrap();
    let json_again = serde_json::from_slice(&serde_json::to_vec(&binary).unwrap()).unwrap();
    let binary_again = postcard::from_bytes(&postcard::to_allocvec(&json).unwrap()).unwrap();
    let want: Vec<f64> = serde_json::from_slice(&read("answers")).unwrap();
    // A later release may forecast more sharply from the same state.
    let tolerance = if name == "forecaster" { 0.03 } else { 1e-9 };
    for got in [json, binary, json_again, binary_again].map(answers) {
        assert_eq!(got.len(), want.len(), "{name}");
        for (got, want) in got.iter().zip(&want) {
            assert!(
                (got - want).abs() <= tolerance * want.abs().max(1.0),
                "{name}: {got} for {want}"
            );
        }
    }
}

#[test]
fn predictors_of_independent_rows_resume() {
    check("split", |model: SplitPredictor| resume(model, Context::default()));
    for name in ["auto-trees", "auto-prediction"] {
        check(name, |model: AutoPredictor| resume(model, Context::default()));
    }
}

#[test]
fn predictors_of_clusters_resume() {
    let context = Context::default().with_cluster(1000);
    check("split-clusters", |model: SplitPredictor| resume(model, context));
    for name in ["iid-clusters", "auto-clusters"] {
        check(name, |model: ClusterPredictor| resume(model, context));
    }
}

#[test]
fn a_tracker_resumes() {
    check("tracker", |tracker: Tracker| vec![tracker.factor(), tracker.nominal().epsilon()]);
}

#[test]
fn a_forecaster_resumes() {
    check("forecaster", |mut forecaster: Forecaster| {
        forecaster.learn(&Vec::from_iter((140..143).map(day))).unwrap();
        let forecasts = forecaster.forecast(&[]).unwrap();
        let numbers = |it: cp_forecast::Forecast<'_>| {
            let interval = it.intervals().next().unwrap();
            [it.point, interval.lower(), interval.upper()]
        };
        forecasts.iter().flat_map(numbers).collect()
    });
}
