//! Blocks of rows, and a tuning that is put off.

use cp_engine::{Engine, Model, Row, Settings, Value};

use crate::{assert_same_intervals, engine, forecast, labelled, mixed, reloaded};

type Rows = [([Value<'static>; 2], f64)];

fn postponed() -> Engine {
    engine(|it| (it.model, it.postpone_tuning) = (Some(Model::Auto), true))
}

fn teach(engine: &mut Engine, rows: &Rows) {
    rows.iter().for_each(|row| _ = engine.learn(&labelled(row)).unwrap());
}

fn tuning_rows(engine: &Engine) -> u64 {
    engine.inspect().design.unwrap().tuning_rows as u64
}

fn assert_same_answers(got: &Engine, want: &Engine, rows: &Rows) {
    for (x, _) in rows {
        assert_same_intervals(&forecast(got, Row::new(x)), &forecast(want, Row::new(x)));
    }
}

#[test]
fn a_block_has_the_bits_of_single_rows() {
    let mut rows = mixed(1, 2200);
    // A target that is mostly 0 needs the trees.
    rows.iter_mut().for_each(|row| row.1 = (row.1 - 3.0).max(0.0).round());
    rows[2000].0[0] = Value::Missing;
    for segments in [vec![], vec!["a".into(), "b".into()]] {
        let mut engine = engine(|it| (it.model, it.segments) = (Some(Model::Auto), segments));
        teach(&mut engine, &rows[..900]);
        engine.tune();
        assert!(engine.inspect().design.unwrap().share_of_trees > 0.0);
        let new = Vec::from_iter(rows[900..].iter().map(labelled));
        let answers = engine.fixed_predictor(&Settings::default()).unwrap().predict(&new);
        for (answer, &row) in answers.into_iter().zip(&new) {
            let (got, want) = (answer.unwrap(), forecast(&engine, row));
            assert_eq!((got.intervals, got.p_value), (want.intervals, want.p_value));
        }
    }
}

#[test]
fn a_postponed_tuning_waits_for_its_call_while_new_rows_calibrate() {
    let (rows, mut engine) = (mixed(2, 200), postponed());
    teach(&mut engine, &rows[..60]);
    engine.tune();
    assert!(!engine.is_tuning_due());
    let before = (tuning_rows(&engine), engine.inspect().calibration_rows[0]);
    teach(&mut engine, &rows[60..]);
    assert!(engine.is_tuning_due() && reloaded(&engine).is_tuning_due());
    assert_eq!(tuning_rows(&engine), before.0);
    assert_eq!(engine.inspect().calibration_rows[0], before.1 + 56);
    assert_same_answers(&reloaded(&engine), &engine, &rows[..3]);

    let mut plain = crate::engine(|it| it.model = Some(Model::Auto));
    teach(&mut plain, &rows);
    [&mut engine, &mut plain].into_iter().for_each(Engine::tune);
    assert!(!engine.is_tuning_due());
    assert_same_answers(&engine, &plain, &rows[..3]);
}

#[test]
fn an_adopted_tuning_equals_one_that_was_waited_for() {
    let (mut rows, mut engine) = (mixed(3, 160), postponed());
    // A category and a gap come while the clone is being tuned.
    (rows[130].0[1], rows[135].0[0]) = (Value::Text("new"), Value::Missing);
    teach(&mut engine, &rows[..120]);
    let mut clone = engine.clone();
    clone.tune();
    let (mut patient, stale) = (clone.clone(), clone.clone());
    teach(&mut engine, &rows[120..]);
    teach(&mut patient, &rows[120..]);
    let ticket = engine.issue(&Row::new(&rows[0].0)).unwrap().ticket;
    assert!(engine.adopt_tuning(clone));
    assert_eq!(tuning_rows(&engine), tuning_rows(&patient));
    assert_same_answers(&engine, &patient, &rows[128..137]);
    engine.reveal(ticket, rows[0].1).unwrap();

    engine.tune();
    assert!(!engine.adopt_tuning(stale));
    let mut prompt = crate::engine(|it| it.model = Some(Model::Auto));
    assert!(!prompt.adopt_tuning(prompt.clone()));
}
