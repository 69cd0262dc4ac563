//! Rows that are refused, and categories.

use cp_core::Smoothing;
use cp_engine::{CellProblem, Engine, Error, Event, Missing, Model, Row, Value};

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
    for text in ["2.0", "2", "Köln", "Ko\u{308}ln", "0.699999988079071", "0.7"] {
        engine.learn(&Row::new(&[Value::Number(0.0), Value::Text(text)]).with_target(1.0)).unwrap();
    }
    let categories = engine.inspect().terms.into_iter().filter_map(|term| term.category);
    assert_eq!(categories.collect::<Vec<_>>(), ["2", "Köln", "0.7"]);
}

#[test]
fn categories_have_a_limit() {
    let mut engine = engine(|s| s.model = Some(Model::Gauss));
    let mut issue =
        |k: u32| engine.issue(&Row::new(&[Value::Number(0.0), Value::Text(&format!("c{k}"))]));
    (0..2000).for_each(|k| drop(issue(k).unwrap()));
    assert!(issue(2000).unwrap_err().to_string().contains("limit of 2000 categories"));
}

#[test]
fn a_category_that_was_saved_in_another_spelling_is_found() {
    let mut engine = engine(|_| {});
    let learn = |engine: &mut Engine, text| {
        engine.learn(&Row::new(&[Value::Number(0.0), Value::Text(text)]).with_target(1.0)).unwrap();
    };
    learn(&mut engine, "placeholder");
    let saved = String::from_utf8(engine.to_bytes()).unwrap();
    let state = &saved[saved.find(r#"{"settings"#).unwrap()..saved.find(r#","crc32"#).unwrap()];
    let state = state.replace("placeholder", "0.699999988079071");
    let checksum = crc32fast::hash(state.as_bytes());
    let old =
        format!(r#"{{"format":"cpreg-state","version":2,"state":{state},"crc32":{checksum}}}"#);
    let mut engine = Engine::from_bytes(old.as_bytes()).unwrap();
    ["0.7", "0.699999988079071"].into_iter().for_each(|text| learn(&mut engine, text));
    assert_eq!(engine.inspect().terms.iter().filter(|term| term.category.is_some()).count(), 1);
}

/// The plain way to check a batch is to give it to a copy of the engine.
fn assert_checked_as_taken(engine: &mut Engine, rows: &[Row<'_>]) -> bool {
    let (checked, mut copy) = (engine.check(rows), engine.clone());
    let take = |(at, row)| copy.learn(row).map(drop).map_err(|error| (at, error));
    let taken = rows.iter().enumerate().try_for_each(take);
    assert_eq!(checked, taken, "{rows:?}");
    *engine = copy;
    taken.is_ok()
}

#[test]
fn the_check_of_a_batch_finds_the_row_that_would_be_refused() {
    let (one, mut lots, mut whole) = (Value::Number(1.0), Smoothing::new(5), 0);
    let features = [
        [one, Value::Text("p")],
        [one, Value::Text("q")],
        [Value::Missing, Value::Text("p")],
        [Value::Missing; 2],
    ];
    let mut pick = |count: usize| (lots.draw().get() * count as f64) as usize;
    for (expire, missing) in
        [(None, Missing::Use), (Some(2), Missing::Use), (Some(4), Missing::Skip)]
    {
        let mut engine = engine(|s| {
            (s.id, s.group, s.expire, s.missing) =
                (Some("id".into()), Some("g".into()), expire, Some(missing));
        });
        for _ in 0..200 {
            let row = |_| {
                let mut row = Row::new(&features[pick(4)]).with_group(["g", "h"][pick(2)]);
                (row.id, row.target) =
                    (["a", "b", "c"].get(pick(4)).copied(), [1.0, 2.0].get(pick(3)).copied());
                row
            };
            let rows: Vec<Row<'_>> = (0..5).map(row).collect();
            whole += usize::from(assert_checked_as_taken(&mut engine, &rows));
        }
    }
    assert!((100..500).contains(&whole), "{whole}");
}

#[test]
fn the_check_of_a_batch_counts_its_new_categories() {
    let names: Vec<String> = (0..2001).map(|k| format!("c{k}")).collect();
    let features: Vec<_> =
        names.iter().map(|name| [Value::Number(0.0), Value::Text(name)]).collect();
    let rows: Vec<_> = features.iter().map(|x| Row::new(x).with_target(0.0)).collect();
    let engine = engine(|_| {});
    assert_eq!(engine.check(&rows[1..]), Ok(()));
    assert!(matches!(engine.check(&rows), Err((2000, Error::Cell { .. }))));
}

#[test]
fn a_code_for_missing_values_is_told_from_a_value_of_nines() {
    let found = |features: fn(usize) -> f64, target: fn(usize) -> f64| {
        let mut engine = engine(|_| {});
        for row in 0..120 {
            let x = [Value::Number(features(row)), Value::Text("p")];
            engine.learn(&Row::new(&x).with_target(target(row))).unwrap();
        }
        engine.end_input();
        let code = |event| match event {
            Event::MissingCode { column, value, rows, .. } => {
                Some(format!("{column} {value} {rows}"))
            }
            _ => None,
        };
        engine.events().filter_map(code).collect::<Vec<_>>()
    };
    let codes = found(
        |row| if row % 40 == 0 { 99.9 } else { (row % 7) as f64 },
        |row| if row == 5 { -9999.0 } else { row as f64 },
    );
    assert_eq!(codes, ["a 99.9 3", "y -9999 1"]);
    // Ages that end at 99, and temperatures that reach -9.9.
    assert_eq!(
        found(|row| (row + 18).min(99) as f64, |row| (row as f64 / 4.0 - 11.0).max(-9.9)),
        [""; 0]
    );
}
