//! Values saved in format version 2, as JSON and in a format without field names, with the answers
//! that its first release gave from them. Never edit this file or those in `v2`.

use cp_auto::AutoPredictor;
use cp_core::{Context, Hybrid, Level, Predictor, Transformed, Window};
use cp_engine::{Engine, Ticket};
use cp_gauss::GaussPredictor;
use cp_iid::IidPredictor;
use cp_iidgauss::IidGaussPredictor;
use cp_mva::MvaPredictor;
use serde::Serialize;
use serde::de::DeserializeOwned;

/// A synthetic row, with a weight and a group if the model takes them. Further features are 0.
fn row(step: u32, model: &impl Predictor) -> (Vec<f64>, f64, Context) {
    let [a, b, noise] = [37, 53, 71].map(|k| f64::from((step % 997 * step * k + step) % 101) / 8.0);
    let (mut x, plain) = (vec![a, b], Context::default());
    x.resize(model.features(), 0.0);
    let weighted = plain.with_weight(f64::from(1 + step % 3)).unwrap();
    let contexts = [weighted.with_group(step % 2), weighted, plain];
    let context = contexts.into_iter().find(|&it| model.check_context(it).is_ok()).unwrap();
    (x, 20.0 + a * a / 4.0 - b + noise / 4.0, context)
}

/// Predicts and learns a few rows, too few for the self-tuning model to tune again.
fn resume(mut model: impl Predictor) -> Vec<f64> {
    let mut answers = vec![model.rows() as f64];
    for step in 900..906 {
        let (x, y, context) = row(step, &model);
        let prediction = model.predict_with(&x, context).unwrap();
        let interval = prediction.interval(Level::new(0.3).unwrap());
        answers.extend([interval.lower(), interval.upper()]);
        answers.push(prediction.p_value(y).unwrap().deterministic());
        model.learn_with(&x, y, context).unwrap();
    }
    answers
}

fn read(name: &str, ending: &str) -> Vec<u8> {
    std::fs::read(format!("tests/v2/{name}.{ending}")).unwrap()
}

fn assert_answers(name: &str, got: &[f64]) {
    let want: Vec<f64> = serde_json::from_slice(&read(name, "answers")).unwrap();
    assert_eq!(got.len(), want.len(), "{name}");
    for (got, want) in got.iter().zip(&want) {
        assert!((got - want).abs() <= 1e-9 * want.abs().max(1.0), "{name}: {got} for {want}");
    }
}

/// Loads both forms, and also saves and loads each again.
fn check<P: Predictor + Serialize + DeserializeOwned>(name: &str) {
    let json: P = serde_json::from_slice(&read(name, "json")).unwrap();
    // What follows a value in a stream of bytes must be left for the next reader.
    let (binary, next): (P, u8) =
        postcard::from_bytes(&[read(name, "postcard"), vec![9]].concat()).unwrap();
    assert_eq!(next, 9, "{name}");
    let json_again = serde_json::from_slice(&serde_json::to_vec(&binary).unwrap()).unwrap();
    let binary_again = postcard::from_bytes(&postcard::to_allocvec(&json).unwrap()).unwrap();
    for model in [json, binary, json_again, binary_again] {
        assert_answers(name, &resume(model));
    }
}

#[test]
fn predictors_with_weights_groups_gaps_and_no_intercept_resume() {
    check::<IidPredictor>("iid");
    check::<GaussPredictor>("gauss");
    check::<MvaPredictor>("mva");
    check::<IidGaussPredictor>("iid-gauss");
    check::<Hybrid<IidPredictor, GaussPredictor>>("hybrid");
    check::<Window<IidPredictor>>("window-iid");
    check::<Window<GaussPredictor>>("window-gauss");
    check::<Transformed<IidPredictor>>("transformed");
}

#[test]
fn self_tuning_models_resume() {
    check::<AutoPredictor>("auto");
    check::<AutoPredictor>("auto-window");
}

#[test]
fn packed_rows_load() {
    let model: IidPredictor = serde_json::from_slice(&read("packed", "json")).unwrap();
    assert_answers("packed", &resume(model));
}

#[test]
fn tickets_outlive_the_release() {
    let mut engine = Engine::from_bytes(&read("engine", "json")).unwrap();
    let tickets: Vec<Ticket> = serde_json::from_slice(&read("engine", "tickets")).unwrap();
    let reveal = |ticket| {
        let answer = engine.reveal(ticket, 25.0).unwrap();
        [answer.intervals[0].lower(), answer.intervals[0].upper(), answer.p_value.unwrap()]
    };
    assert_answers("engine", &tickets.into_iter().rev().flat_map(reveal).collect::<Vec<_>>());
}
