//! Gaps, weights, groups and transforms in the engine: together, across saves and merges, and their validity.

use cp_engine::{
    CellProblem, Columns, Engine, Error, Event, Kind, Missing, Model, Row, Settings, Transform,
    Value,
};
use cp_testkit::{Data, assert_close};

use crate::{MODELS, assert_same_intervals, engine, forecast, labelled, mixed, reloaded, settings};

type Labelled = ([Value<'static>; 2], f64);

/// Rows with positive targets, some of which lack their number or their category.
fn gappy(seed: u64, rows: usize) -> Vec<Labelled> {
    let blank = |(step, (mut x, y)): (usize, Labelled)| {
        [7, 11]
            .iter()
            .zip(&mut x)
            .filter(|(every, _)| step > 20 && step % *every == 0)
            .for_each(|(_, value)| *value = Value::Missing);
        (x, (y / 4.0).exp())
    };
    mixed(seed, rows).into_iter().enumerate().map(blank).collect()
}

fn everything(model: Model) -> impl Fn(&mut Settings) {
    move |s| {
        (s.model, s.missing) = (Some(model), Some(Missing::Use));
        (s.transform, s.range) = (Some(Transform::Log), Some((0.0, 500.0)));
        s.weights = (model != Model::Mva).then(|| "w".into());
        s.group = matches!(model, Model::Iid | Model::Auto).then(|| "g".into());
        s.no_intercept = model == Model::IidGauss;
    }
}

fn in_context<'a>(settings: &Settings, step: usize, row: &'a Labelled) -> Row<'a> {
    let mut row = labelled(row);
    row.weight = settings.weights.as_ref().map(|_| [0.5, 1.0, 3.0][step % 3]);
    row.group =
        settings.group.as_ref().map(|_| ["p", "q", "late"][step % if step > 60 { 3 } else { 2 }]);
    row
}

#[test]
fn all_options_together_resume_anywhere() {
    for model in MODELS.into_iter().chain([Model::Auto]) {
        let mut steady = engine(|s| {
            everything(model)(s);
            (s.window, s.delay, s.adapt, s.monitor) = (Some(70), Some(3), Some(0.02), true);
        });
        let (mut resumed, settings) = (steady.clone(), steady.settings());
        for (step, row) in gappy(1, 130).iter().enumerate() {
            let row = in_context(&settings, step, row);
            resumed = reloaded(&resumed);
            assert_same_intervals(resumed.step(&row).unwrap(), steady.step(&row).unwrap());
        }
        assert!(
            forecast(&resumed, in_context(&settings, 0, &gappy(2, 1)[0])).intervals[0].lower()
                >= 0.0
        );
    }
}

#[test]
fn parts_with_other_categories_groups_and_gaps_merge_into_the_whole() {
    for model in MODELS {
        let (mut whole, rows) = (engine(everything(model)), gappy(2, 150));
        let (settings, mut parts) = (whole.settings(), vec![whole.clone(); 4]);
        for (step, row) in rows.iter().enumerate() {
            whole.learn(&in_context(&settings, step, row)).unwrap();
        }
        for (step, row) in rows.iter().enumerate().rev() {
            parts[[15, 25, 100].partition_point(|&end| end <= step)]
                .learn(&in_context(&settings, step, row))
                .unwrap();
        }
        let mut merged = parts.remove(0);
        parts.iter().rev().for_each(|part| merged.merge(part).unwrap());
        for (step, row) in gappy(3, 90).iter().enumerate() {
            let row = in_context(&settings, step, row);
            assert_same_intervals(&forecast(&reloaded(&merged), row), &forecast(&whole, row));
        }
    }
    let refusal = |a: fn(&mut Settings), b: fn(&mut Settings)| {
        engine(a).merge(&engine(b)).unwrap_err().to_string()
    };
    assert!(
        refusal(|s| s.ridge = Some(1.0), |_| {})
            .ends_with("one has ridge=1, and the other ridge=0.01")
    );
    assert!(
        refusal(|s| s.window = Some(9), |s| s.window = Some(9))
            .contains("a window needs the order")
    );
}

#[test]
fn the_constant_for_a_missing_number_does_not_matter() {
    let (mut plain, mut moved) = (engine(|s| s.ridge = Some(5.0)), engine(|s| s.ridge = Some(5.0)));
    for (x, y) in gappy(4, 80) {
        let far =
            [if let Value::Number(a) = x[0] { Value::Number(a + 1000.0) } else { x[0] }, x[1]];
        let want = forecast(&plain, Row::new(&x));
        assert_same_intervals(plain.step(&labelled(&(x, y))).unwrap(), &want);
        assert_same_intervals(moved.step(&labelled(&(far, y))).unwrap(), &want);
    }
    plain.end_input();
    assert!(
        plain
            .events()
            .any(|event| matches!(event, Event::Gaps { columns, .. } if columns == ["a", "b"]))
    );
}

#[test]
fn a_bad_weight_or_target_names_its_column_and_changes_nothing() {
    let (mut engine, x) = (engine(everything(Model::Iid)), [Value::Missing, Value::Text("new")]);
    let (before, row) = (engine.to_bytes(), Row::new(&x).with_group("new").with_target(1.0));
    for (row, name, want) in [
        (row, "w", CellProblem::Weight(None)),
        (row.with_weight(0.0), "w", CellProblem::Weight(Some(0.0))),
        (
            row.with_weight(1.0).with_target(0.0),
            "y",
            CellProblem::OutsideDomain(0.0, Transform::Log),
        ),
        (
            row.with_weight(1.0).with_target(501.0),
            "y",
            CellProblem::OutsideRange(501.0, (0.0, 500.0)),
        ),
    ] {
        let error = engine.step(&row).unwrap_err();
        assert!(
            matches!(&error, Error::Cell { column, problem, .. } if column == name && *problem == want),
            "{error}"
        );
    }
    assert!(engine.to_bytes() == before);
}

#[test]
fn true_and_false_match_in_any_case() {
    let mut engine = engine(|_| {});
    for (x, y) in mixed(5, 40) {
        let truth = Value::Text(if x[1] == Value::Text("low") { "False" } else { "True" });
        engine.learn(&labelled(&([x[0], truth], y))).unwrap();
    }
    let answer =
        |text| forecast(&engine, Row::new(&[Value::Number(0.0), Value::Text(text)])).intervals;
    assert_eq!((answer("TRUE"), answer("false")), (answer("True"), answer("False")));
}

/// The smoothed miss rate at 20% over short streams, among the rows that `make` marks. It is given a
/// number and two standard normal draws, and returns the feature, the target, the weight and the mark.
fn miss_rate(
    change: impl Fn(&mut Settings),
    make: impl Fn(f64, f64, f64) -> (Value<'static>, f64, f64, bool),
) -> f64 {
    let (mut count, mut misses) = (0.0, 0.0);
    for seed in 0..300 {
        let settings = settings(|s| {
            change(s);
            (s.smoothed, s.seed) = (true, Some(seed));
        });
        let mut engine =
            Engine::new(Columns::new("y", [("a", Kind::Number)]), settings.clone()).unwrap();
        for (x, _) in Data::new(cp_testkit::Kind::Gaussian, seed, 60, 3).rows() {
            let (feature, y, weight, is_marked) = make(x[0], x[1], x[2]);
            let mut row = Row::new(std::slice::from_ref(&feature)).with_target(y);
            row.weight = settings.weights.as_ref().map(|_| weight);
            row.group = settings.group.as_ref().map(|_| if is_marked { "marked" } else { "other" });
            let p = engine.step(&row).unwrap().p_value.filter(|_| is_marked);
            (count, misses) = (
                count + f64::from(u8::from(p.is_some())),
                misses + f64::from(u8::from(p.is_some_and(|p| p <= 0.2))),
            );
        }
    }
    misses / count
}

/// Over 4000 rows or more, this is 3.5 standard errors.
const CHANCE: f64 = 0.022;

#[test]
fn groups_and_weights_hold_the_level_where_their_absence_does_not() {
    let noisy = |a: f64, noise: f64, lot: f64| {
        let spread = if lot > 0.7 { 6.0 } else { 1.0 };
        (Value::Number(a), a + spread * noise, 1.0 / (spread * spread), lot > 0.7)
    };
    assert_close(miss_rate(|s| s.group = Some("g".into()), noisy), 0.2, CHANCE);
    assert_close(
        miss_rate(|s| (s.model, s.weights) = (Some(Model::Gauss), Some("w".into())), noisy),
        0.2,
        CHANCE,
    );
    assert_close(
        miss_rate(
            |s| (s.model, s.weights) = (Some(Model::IidGauss), Some("w".into())),
            |a, b, c| (noisy(a, b, c).0, noisy(a, b, c).1, noisy(a, b, c).2, true),
        ),
        0.2,
        CHANCE,
    );
    assert_close(
        miss_rate(
            |s| s.weights = Some("w".into()),
            |a, b, c| (noisy(a, b, c).0, noisy(a, b, c).1, c.exp(), true),
        ),
        0.2,
        CHANCE,
    );
    assert!(
        miss_rate(|_| {}, noisy) > 0.4 && miss_rate(|s| s.model = Some(Model::Gauss), noisy) > 0.4
    );
}

#[test]
fn gaps_that_depend_on_the_target_keep_the_level_unless_rows_are_skipped_for_them() {
    let hidden = |a: f64, noise: f64, _| {
        let y = a + noise.powi(3);
        (if y.abs() > 1.5 { Value::Missing } else { Value::Number(a) }, y, 1.0, true)
    };
    assert_close(miss_rate(|_| {}, hidden), 0.2, CHANCE);

    // The control learns only whole rows, and is then asked about all rows with their gaps filled.
    let (mut skipping, mut misses) = (engine(|s| s.missing = Some(Missing::Skip)), 0);
    for (x, _) in Data::new(cp_testkit::Kind::Gaussian, 1, 2000, 2).rows() {
        let (feature, y, ..) = hidden(x[0], x[1], 0.0);
        let filled = [
            if feature == Value::Missing { Value::Number(0.0) } else { feature },
            Value::Text("one"),
        ];
        misses += u32::from(forecast(&skipping, labelled(&(filled, y))).missed(0) == Some(true));
        skipping.learn(&labelled(&([feature, filled[1]], y))).unwrap();
    }
    assert!(misses > 700, "{misses}");
}

#[test]
fn a_transform_or_the_origin_gives_gauss_its_level_only_where_it_is_true() {
    let gauss = |transform, no_intercept| {
        move |s: &mut Settings| {
            (s.model, s.transform, s.no_intercept) = (Some(Model::Gauss), transform, no_intercept)
        }
    };
    let skewed = |a: f64, noise: f64, _| (Value::Number(a), (a + noise).exp(), 1.0, a > 0.7);
    assert_close(miss_rate(gauss(Some(Transform::Log), false), skewed), 0.2, CHANCE);
    assert!(miss_rate(gauss(None, false), skewed) > 0.2 + 2.0 * CHANCE);
    let line = |at_zero: f64| {
        move |a: f64, noise: f64, _| {
            (Value::Number(a + 1.0), at_zero + a + 1.0 + noise, 1.0, a < -0.7)
        }
    };
    assert_close(miss_rate(gauss(None, true), line(0.0)), 0.2, CHANCE);
    assert!(miss_rate(gauss(None, true), line(3.0)) > 0.4);
}

#[test]
fn each_group_adapts_its_own_level() {
    let mut engine = engine(|s| (s.group, s.adapt) = (Some("g".into()), Some(0.05)));
    let mut misses = [0; 2];
    for (step, (x, y)) in mixed(6, 3000).into_iter().enumerate() {
        let (group, row) =
            (step % 2, (x, y * if step % 2 == 1 { 1.0 + step as f64 / 100.0 } else { 1.0 }));
        let answer = engine.step(&labelled(&row).with_group(["steady", "growing"][group])).unwrap();
        misses[group] += u32::from(answer.missed(0) == Some(true));
    }
    assert!(misses.iter().all(|count| count.abs_diff(300) <= 20), "{misses:?}");
    assert_eq!(engine.inspect().adapted.len(), 2);
}

#[test]
fn standard_errors_are_those_of_the_textbook_line() {
    let mut engine = Engine::new(
        Columns::new("y", [("a", Kind::Number)]),
        settings(|s| s.model = Some(Model::Gauss)),
    )
    .unwrap();
    for (a, y) in [(1.0, 2.0), (2.0, 3.0), (3.0, 5.0), (6.0, 6.0)] {
        engine.learn(&Row::new(&[Value::Number(a)]).with_target(y)).unwrap();
    }
    // The mean of a is 3, and the centred sums of aa, ay and yy are 14, 11 and 10.
    let (variance, terms) = ((10.0 - 121.0 / 14.0) / 2.0, engine.inspect().terms);
    assert_close(
        terms[0].standard_error.unwrap(),
        f64::sqrt(variance * (0.25 + 9.0 / 14.0)),
        1e-12,
    );
    assert_close(terms[1].standard_error.unwrap(), f64::sqrt(variance / 14.0), 1e-12);
}

#[test]
fn the_monitor_of_auto_bets_only_on_ranked_rows_and_finds_drift() {
    let (mut engine, mut bets, mut last) =
        (engine(|s| (s.model, s.monitor) = (Some(Model::Auto), true)), 0, None);
    for (step, (x, y)) in mixed(7, 700).into_iter().enumerate() {
        let evidence = engine
            .step(&labelled(&(x, if step < 500 { y } else { 5.0 * y })))
            .unwrap()
            .log10_martingale;
        bets += u32::from(step < 500 && std::mem::replace(&mut last, evidence) != evidence);
    }
    assert!((170..=190).contains(&bets), "{bets}");
    assert!(engine.events().any(|event| matches!(event, Event::Drift { row: 501.., .. })));
}
