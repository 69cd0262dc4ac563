//! Segments and the assurance, under the self-tuning and the split model.

use cp_engine::{Engine, Event, Model, Row, Settings, Value};
use cp_testkit::{Data, Kind};

use crate::{assert_same_intervals, engine, forecast, labelled, mixed, reloaded, settings};

fn segmented(model: Model, change: impl FnOnce(&mut Settings)) -> Engine {
    engine(|it| {
        (it.model, it.prediction) = (Some(model), Some("guess".into()));
        it.segments = ["b", "a"][..if model == Model::Auto { 2 } else { 1 }]
            .iter()
            .map(|&it| it.into())
            .collect();
        change(it);
    })
}

fn sizes(engine: &Engine) -> Vec<(String, u64)> {
    let mut sizes =
        Vec::from_iter(engine.inspect().segments.into_iter().map(|it| (it.values, it.rows)));
    sizes.sort();
    sizes
}

#[test]
fn late_labels_saving_and_merging_keep_the_segments() {
    let mut rows = mixed(2, 160);
    // The halves meet their categories in different orders, and only the second has a gap.
    (rows[0].0[1], rows[80].0[1], rows[120].0[0]) =
        (Value::Text("low"), Value::Text("late"), Value::Missing);
    let guess = |at: usize| {
        rows[at].1
            + (at as f64).sin() * if rows[at].0[1] == Value::Text("late") { 9.0 } else { 1.0 }
    };
    for (model, assurance) in [
        (Model::Split, None),
        (Model::Split, Some(0.7)),
        (Model::Auto, None),
        (Model::Auto, Some(0.6)),
    ] {
        let blank = segmented(model, |it| it.assurance = assurance);
        let (mut prompt, mut late, mut parts) =
            (blank.clone(), blank.clone(), [blank.clone(), blank]);
        for (at, row) in rows.iter().enumerate() {
            let row = labelled(row).with_prediction(guess(at));
            prompt.learn(&row).and(parts[at / 80].learn(&row)).unwrap();
            let ticket = late.issue(&row).unwrap().ticket;
            late = if at % 20 == 0 { reloaded(&late) } else { late };
            late.reveal(ticket, rows[at].1).unwrap();
        }
        let [mut merged, rest] = parts;
        merged.merge(&reloaded(&rest)).unwrap();
        for other in [&late, &merged] {
            assert_eq!(sizes(other), sizes(&prompt));
            for (x, _) in &rows[78..83] {
                let row = Row::new(x).with_prediction(4.0);
                assert_same_intervals(&forecast(other, row), &forecast(&prompt, row));
            }
        }
        let width = |at: usize| {
            forecast(&prompt, Row::new(&rows[at].0).with_prediction(4.0)).intervals[0].width()
        };
        // The guess is poor in that segment, and the self-tuning model learns to do without it.
        let widths = if model == Model::Split { 10.0..40.0 } else { 2.0..20.0 };
        assert!(widths.contains(&width(80)), "{model:?}: {}", width(80));
    }
}

#[test]
fn a_rare_value_takes_no_part_until_it_has_the_rows_for_the_levels_of_the_fit() {
    let mut engine = segmented(Model::Split, |_| ());
    let row = |text| [Value::Number(0.0), Value::Text(text)];
    let learn = |engine: &mut Engine, text, y: f64| {
        engine.learn(&Row::new(&row(text)).with_prediction(0.0).with_target(y)).unwrap();
        engine.tune();
        let upper =
            forecast(engine, Row::new(&row(text)).with_prediction(0.0)).intervals[0].upper();
        (upper.round(), engine.events().any(|it| matches!(it, Event::SmallSegments { .. })))
    };
    (0..60).for_each(|_| _ = learn(&mut engine, "usual", 1.0));
    assert_eq!(
        [0; 4].map(|_| learn(&mut engine, "rare", 7.0)),
        [(1.0, true), (1.0, true), (1.0, true), (7.0, false)]
    );
    let (stricter, rare) = (settings(|it| it.epsilon = vec![0.1]), row("rare"));
    let asked = |engine: &Engine| {
        let answers = engine
            .fixed_predictor(&stricter)
            .unwrap()
            .predict(&[Row::new(&rare).with_prediction(0.0)]);
        answers[0].as_ref().unwrap().intervals[0].upper()
    };
    assert_eq!(asked(&engine), f64::INFINITY);
    engine.configure(&stricter).unwrap();
    assert_eq!(asked(&reloaded(&engine)), f64::INFINITY);
    engine.tune();
    assert_eq!(asked(&engine).round(), 1.0);
}

#[test]
fn a_large_table_keeps_calibration_rows_for_each_segment() {
    let mut engine = segmented(Model::Auto, |_| ());
    engine.postpone_tuning();
    for (at, (x, y)) in Data::new(Kind::Gaussian, 4, 200_000, 1).rows().enumerate() {
        let values =
            [Value::Number(x[0]), Value::Text(if at % 1999 == 0 { "rare" } else { "usual" })];
        engine.learn(&Row::new(&values).with_prediction(0.0).with_target(y)).unwrap();
    }
    // Before any tuning, so the rows are counted without one.
    engine.tune();
    assert!(engine.is_long_tuning_due() && engine.events().len() == 0);
    let facts = engine.inspect();
    let rows = Vec::from_iter(facts.segments.iter().map(|it| it.rows));
    // Each range has its share of the 5000 of the table, and the rare value two in five of its 101 rows.
    let wanted = [1000.0, 3000.0, 1000.0, 40.0, 5000.0];
    assert!(facts.rows_in_use < 81_000);
    assert!(
        rows.iter()
            .zip(wanted)
            .all(|(&rows, wanted)| (rows as f64 - wanted).abs() < 4.0 * wanted.sqrt()),
        "{rows:?}"
    );
}

#[test]
fn what_cannot_hold_is_refused_with_its_reason() {
    type Change = fn(&mut Settings);
    let conflicts: [(Change, &str); 6] = [
        (|it| it.cluster = Some("c".into()), "rows that are independent"),
        (|it| it.track = Some(0.05), "long-run"),
        (|it| it.adapt = Some(0.05), "long-run"),
        (|it| it.smoothed = true, "not uniform"),
        (|it| it.monitor = true, "not uniform"),
        (|it| it.model = Some(Model::Iid), "auto and split"),
    ];
    let refusal = |changes: &[Change]| {
        let mut asked = settings(|it| it.model = Some(Model::Auto));
        changes.iter().for_each(|change| change(&mut asked));
        Engine::new(engine(|_| ()).columns().clone(), asked).unwrap_err().to_string()
    };
    let options: [Change; 2] = [|it| it.assurance = Some(0.9), |it| it.segments = vec!["b".into()]];
    for (option, name) in options.into_iter().zip(["assurance", "segments"]) {
        for (conflict, reason) in conflicts {
            let text = refusal(&[option, conflict]);
            assert!(text.contains(name) && text.contains(reason), "{text}");
        }
    }
    assert!(
        refusal(&[options[1], |it| it.group = Some("b".into())]).contains("among the segments")
    );
    assert!(refusal(&[|it| it.assurance = Some(0.1)]).contains("at least 0.5"));
    assert!(refusal(&[|it| it.segments = vec!["y".into()]]).contains("among the features"));
    assert!(refusal(&[|it| it.segments = vec!["a".into(); 2]]).contains("only once"));
    assert!(refusal(&[|it| it.segments = vec!["a".into(); 17]]).contains("at most 16"));
}

#[test]
fn an_assurance_is_bounded_from_the_row_that_it_says_it_needs() {
    for (model, assurance) in [(Model::Split, 0.95), (Model::Auto, 0.6), (Model::Auto, 0.999)] {
        let mut engine =
            segmented(model, |it| (it.segments, it.assurance) = (Vec::new(), Some(assurance)));
        let mut is_bounded = Vec::new();
        for row in &mixed(5, 90) {
            is_bounded.push(
                engine.step(&labelled(row).with_prediction(3.0)).unwrap().intervals[0]
                    .width()
                    .is_finite(),
            );
        }
        let first = engine.first_informative_step(0.2) as usize;
        assert!(
            (1..).zip(is_bounded).all(|(step, is_bounded)| is_bounded == (step >= first)),
            "{model:?} {first}"
        );
    }
}
