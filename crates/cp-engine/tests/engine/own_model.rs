//! Intervals around the predictions of the user's own model.

use cp_engine::{Columns, Engine, Model, Row, Score, Settings, Transform, Value};
use cp_testkit::assert_close;

use crate::{assert_same_intervals, engine, forecast, labelled, mixed, reloaded, settings};

fn around(model: Model, change: impl FnOnce(&mut Settings)) -> Engine {
    engine(|it| {
        (it.model, it.prediction) = (Some(model), Some("guess".into()));
        change(it);
    })
}

#[test]
fn split_ranks_the_errors_of_the_window_on_the_scale_of_the_transform() {
    let mut engine =
        around(Model::Split, |it| (it.transform, it.window) = (Some(Transform::Log), Some(9)));
    let rows = mixed(1, 12);
    for (factor, (x, _)) in (1..=12).rev().zip(&rows) {
        engine
            .learn(&Row::new(x).with_prediction(3.0).with_target(3.0 * f64::from(factor)))
            .unwrap();
    }
    let answer = forecast(&reloaded(&engine), Row::new(&rows[0].0).with_prediction(16.0));
    assert_close(answer.intervals[0].lower(), 2.0, 1e-12);
    assert_close(answer.intervals[0].upper(), 128.0, 1e-12);
}

#[test]
fn late_labels_saving_and_merging_keep_the_predictions() {
    let mut rows = mixed(2, 90);
    rows[70].0[0] = Value::Missing;
    let guess = |at: usize| rows[at].1 + (at as f64).sin();
    for model in [Model::Split, Model::Auto] {
        let (mut prompt, mut late) = (around(model, |_| ()), around(model, |_| ()));
        let mut parts = [prompt.clone(), prompt.clone()];
        for (at, row) in rows.iter().enumerate() {
            let row = labelled(row).with_prediction(guess(at));
            prompt.learn(&row).and(parts[at / 45].learn(&row)).unwrap();
            let ticket = late.issue(&row).unwrap().ticket;
            late = if at % 20 == 0 { reloaded(&late) } else { late };
            late.reveal(ticket, rows[at].1).unwrap();
        }
        let [mut merged, rest] = parts;
        merged.merge(&rest).unwrap();
        let answer = |engine: &Engine| forecast(engine, Row::new(&rows[0].0).with_prediction(4.0));
        assert!(
            answer(&prompt).intervals[0].contains(4.0)
                && answer(&prompt).intervals[0].width() < 2.6
        );
        assert_same_intervals(&answer(&late), &answer(&prompt));
        assert_same_intervals(&answer(&merged), &answer(&prompt));
    }
}

#[test]
fn a_bad_prediction_is_refused_and_changes_nothing() {
    let (mut engine, rows) =
        (around(Model::Auto, |it| it.transform = Some(Transform::Sqrt)), mixed(3, 1));
    let before = engine.to_bytes();
    for (prediction, words) in
        [(None, "is missing"), (Some(f64::INFINITY), "not finite"), (Some(-1.0), "outside")]
    {
        let mut row = Row::new(&rows[0].0).with_target(1.0);
        row.prediction = prediction;
        let error = engine.step(&row).unwrap_err().to_string();
        assert!(error.contains("guess") && error.contains(words), "{error}");
    }
    assert_eq!(engine.to_bytes(), before);
}

#[test]
fn settings_that_do_not_apply_say_why() {
    let error = |model: Model, prediction: Option<&str>, score: Option<Score>| {
        let given = settings(|it| {
            (it.model, it.prediction, it.score) = (Some(model), prediction.map(String::from), score)
        });
        Engine::new(Columns::new::<&str>("y", []), given).unwrap_err().to_string()
    };
    assert!(error(Model::Split, None, None).contains("needs prediction"));
    assert!(error(Model::Iid, Some("p"), None).contains("split and auto take yours"));
    assert!(error(Model::Split, Some("p"), Some(Score::Deleted)).contains("absolute or signed"));
}
