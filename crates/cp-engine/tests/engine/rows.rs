//! Rows that are refused, and categories.

use cp_engine::{CellProblem, Error, Missing, Model, Row, Value};

use crate::engine;

#[test]
fn a_bad_value_is_named_and_changes_nothing() {
    let mut engine = engine(|s| s.missing = Some(Missing::Error));
    let (before, (one, text)) = (engine.to_bytes(), (Value::Number(1.0), Value::Text("new")));
    for (features, y, name, want) in [
        ([Value::Number(f64::INFINITY), text], 0.0, "a", CellProblem::NotUsable(f64::INFINITY)),
        ([text, text], 0.0, "a", CellProblem::WrongKind),
        ([one, one], 0.0, "b", CellProblem::WrongKind),
        ([one, Value::Text("")], 0.0, "b", CellProblem::Missing(1)),
        ([one, text], -1e155, "y", CellProblem::NotUsable(-1e155)),
    ] {
        let error = engine.step(&Row::new(&features).with_target(y)).unwrap_err();
        assert!(
            matches!(error, Error::Cell { column, problem, .. } if column == name && problem == want)
        );
    }
    assert!(matches!(engine.step(&Row::new(&[one])), Err(Error::Model(_))));
    assert_eq!(engine.to_bytes(), before);
}

#[test]
fn spellings_of_one_category_are_one() {
    let mut engine = engine(|_| {});
    for text in ["2.0", "2", "Köln", "Ko\u{308}ln"] {
        engine.learn(&Row::new(&[Value::Number(0.0), Value::Text(text)]).with_target(1.0)).unwrap();
    }
    let categories = engine.inspect().terms.into_iter().filter_map(|term| term.category);
    assert_eq!(categories.collect::<Vec<_>>(), ["2", "Köln"]);
}

#[test]
fn categories_have_a_limit() {
    let mut engine = engine(|s| s.model = Some(Model::Gauss));
    let mut issue =
        |k: u32| engine.issue(&Row::new(&[Value::Number(0.0), Value::Text(&format!("c{k}"))]));
    (0..2000).for_each(|k| drop(issue(k).unwrap()));
    assert!(issue(2000).unwrap_err().to_string().contains("limit of 2000 categories"));
}
