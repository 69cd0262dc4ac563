//! What is said of unusual rows, and of too few.

use cp_engine::{Columns, Engine, Event, Finding, Kind, Model, Row, Settings, Value};

use crate::{engine, labelled, mixed, settings};

fn auto() -> Engine {
    engine(|it| it.model = Some(Model::Auto))
}

#[test]
fn wild_targets_are_named_by_their_rows() {
    for wild in [vec![], vec![7], vec![3, 40]] {
        let (mut engine, mut rows) = (auto(), mixed(1, 60));
        wild.iter().for_each(|&row| rows[row as usize - 1].1 = 4321.0 / row as f64 + 1000.0);
        rows.iter().for_each(|row| _ = engine.learn(&labelled(row)).unwrap());
        engine.end_input();
        let row = |event| if let Event::WildTarget { row, .. } = event { Some(row) } else { None };
        assert_eq!(engine.events().filter_map(row).collect::<Vec<u64>>(), wild);
    }
}

#[test]
fn rows_outside_the_range_are_counted() {
    let mut engine = auto();
    mixed(2, 60).iter().for_each(|row| _ = engine.learn(&labelled(row)).unwrap());
    let values = [0.0, 9.0, 1.0, -9.0].map(|number| [Value::Number(number), Value::Text("low")]);
    let mut forecaster = engine.forecaster(&Settings::default()).unwrap();
    forecaster.predict(&values.each_ref().map(|x| Row::new(x)));
    forecaster.end_input();
    assert!(matches!(
        forecaster.events().next(),
        Some(Event::Outside { rows: 2, first_row: 2, .. })
    ));
}

#[test]
fn the_rows_that_auto_needs_are_the_true_number() {
    let mut engine = engine(|it| (it.model, it.epsilon) = (Some(Model::Auto), vec![0.03]));
    let (mut summary, first) = (engine.summary(), engine.first_informative_step(0.03));
    for (step, row) in (1..).zip(&mixed(3, 90)) {
        let answer = engine.step(&labelled(row)).unwrap();
        assert!(step <= 50 || answer.intervals[0].is_bounded() == (step >= first), "{step}");
        summary.push(answer);
        let is_told =
            |it: &Finding| matches!(it, Finding::TooFewRows { needed, .. } if needed + 1 == first);
        assert!(step != 60 || summary.diagnose(&engine).findings.iter().any(is_told));
    }
}

#[test]
fn auto_warns_of_tiny_units_until_it_tunes() {
    for (count, is_told) in [(40, true), (50, false)] {
        let columns = Columns::new("y", [("a", Kind::Number)]);
        let mut engine = Engine::new(columns, settings(|it| it.model = Some(Model::Auto))).unwrap();
        for at in (0..count).map(f64::from) {
            engine
                .learn(&Row::new(&[Value::Number(1e-4 * at)]).with_target(at + at.sin()))
                .unwrap();
        }
        engine.end_input();
        assert_eq!(engine.events().any(|event| matches!(event, Event::Shrunk { .. })), is_told);
    }
}
