//! Rows in clusters: the option, its summary, and the hint that it is needed.

use cp_engine::{Columns, Engine, Event, Finding, Kind, Model, Row, Settings, Value};
use cp_testkit::Data;

use crate::{assert_same_intervals, engine, forecast, labelled, mixed, reloaded, settings};

fn clustered(model: Model, change: impl FnOnce(&mut Settings)) -> Engine {
    engine(|it| {
        (it.model, it.cluster) = (Some(model), Some("patient".into()));
        it.prediction = (model == Model::Split).then(|| "guess".into());
        change(it);
    })
}

#[test]
fn delays_saving_and_merging_keep_the_clusters() {
    let rows = mixed(1, 120);
    let names: Vec<String> = (0..120).map(|at| format!("p{}", at * at % 61)).collect();
    for model in [Model::Iid, Model::Auto, Model::Split] {
        let row = |at: usize| {
            let mut row = labelled(&rows[at]).with_cluster(&names[at]);
            row.prediction = (model == Model::Split).then_some(3.0);
            row
        };
        let (mut whole, mut delayed) =
            (clustered(model, |_| ()), clustered(model, |it| it.delay = Some(3)));
        let mut parts = [whole.clone(), whole.clone()];
        for at in 0..120 {
            whole
                .learn(&row(at))
                .and(parts[at / 70].learn(&row(at)))
                .and(delayed.learn(&row(at)))
                .unwrap();
        }
        let mut unlabelled = row(0);
        (unlabelled.target, unlabelled.cluster, delayed) = (None, None, reloaded(&delayed));
        (0..3).for_each(|_| _ = delayed.learn(&unlabelled).unwrap());
        let [mut merged, rest] = parts;
        merged.merge(&rest).unwrap();
        whole.tune();
        delayed.tune();
        let wanted = forecast(&whole, unlabelled);
        assert!(wanted.intervals[0].is_bounded() && whole.inspect().clusters == Some(31));
        assert_same_intervals(&forecast(&reloaded(&merged), unlabelled), &wanted);
        assert_same_intervals(&forecast(&delayed, unlabelled), &wanted);
        assert!(
            whole.learn(&unlabelled.with_target(1.0)).unwrap_err().to_string().contains("patient")
        );
    }
}

#[test]
fn the_summary_counts_each_new_cluster_once() {
    let mut engine = clustered(Model::Split, |it| it.epsilon = vec![0.2, 0.01]);
    let x = [Value::Number(0.0), Value::Text("")];
    let row = |(name, y)| Row::new(&x).with_cluster(name).with_prediction(0.0).with_target(y);
    ["a", "b", "c", "d"].into_iter().for_each(|name| _ = engine.learn(&row((name, 1.0))).unwrap());
    let mut forecaster = engine.forecaster(&Settings::default()).unwrap();
    let mut summary = forecaster.summary();
    let rows = [("a", 5.0), ("e", 5.0), ("f", 0.0), ("e", 0.0), ("e", 0.0), ("e", 0.0)].map(row);
    forecaster.predict(&rows).into_iter().for_each(|answer| summary.push(&answer.unwrap()));
    assert_eq!(summary.levels()[0].new_clusters(), Some((2, 0.125)));
    assert!(matches!(
        summary.diagnose(&engine).findings[..],
        [Finding::TooFewRows { needed: 99, .. }]
    ));
}

#[test]
fn what_cannot_go_with_clusters_says_why() {
    let error = |change: fn(&mut Settings)| {
        let mut given = settings(change);
        given.cluster = Some("patient".into());
        given.check().unwrap_err().to_string()
    };
    assert!(error(|it| it.window = Some(9)).contains("would cut clusters"));
    assert!(error(|it| it.monitor = true).contains("nor independent"));
    assert!(error(|it| it.model = Some(Model::Gauss)).contains("needs independent rows"));
    assert!(clustered(Model::Iid, |_| ()).forecaster(&settings(|it| it.smoothed = true)).is_err());
}

/// Whether a table of four numbers and a category gets the hint. `row` makes a row from its index and
/// from normal numbers.
fn is_hinted(seed: u64, rows: usize, row: impl Fn(usize, &[f64]) -> ([f64; 5], f64)) -> bool {
    let kind = |name| (name, if name == "e" { Kind::Category } else { Kind::Number });
    let columns = Columns::new("y", ["a", "b", "c", "d", "e"].map(kind));
    let mut engine = Engine::new(columns, settings(|it| it.model = Some(Model::Gauss))).unwrap();
    for (index, draws) in Data::new(cp_testkit::Kind::Gaussian, seed, rows, 6).x.iter().enumerate()
    {
        let (x, y) = row(index, draws);
        let (mut values, category) = (x.map(Value::Number), x[4].to_string());
        values[4] = Value::Text(&category);
        engine.learn(&Row::new(&values).with_target(y)).unwrap();
    }
    engine.end_input();
    engine.events().any(|event| matches!(event, Event::Clustered { .. }))
}

fn rounded(value: f64, per_unit: f64) -> f64 {
    (value * per_unit).round() + 0.0
}

#[test]
fn shuffled_clusters_get_the_hint() {
    let has_hint = |&seed: &u64| {
        let (count, size) = [(40, 15), (100, 5), (300, 3), (25, 30)][seed as usize % 4];
        let people = Data::new(cp_testkit::Kind::Gaussian, !seed, count, 4).x;
        is_hinted(seed, count * size, |_, z| {
            let number = (z[0].abs() * 1e7) as usize % count;
            let own = &people[number];
            // Every fifth table has the ids as a feature.
            let category = if seed % 5 == 0 { number as f64 } else { f64::from(own[2] > 0.0) };
            let x =
                [rounded(own[0], 10.0), rounded(own[1], 40.0), z[1], rounded(z[2], 1.0), category];
            (x, own[0] + z[1] + own[3] + [0.5, 1.0][seed as usize % 3 / 2] * z[3])
        })
    };
    let hints = (0..60).filter(has_hint).count();
    println!("{hints} of 60");
    assert!(hints >= 54, "{hints}");
}

#[test]
fn independent_rows_with_repeated_values_do_not() {
    let has_hint = |&seed: &u64| {
        let (rows, fineness) =
            ([100, 400, 1500][seed as usize % 3], [1.0, 3.0, 10.0, 30.0][seed as usize % 4]);
        is_hinted(seed, rows, |_, z| {
            // The second column is apart from the first, near it, or a function of it.
            let a = rounded(z[0], fineness);
            let b = [rounded(z[1], fineness), rounded(z[0] + 0.1 * z[1], fineness), a * a, a, 0.0]
                [seed as usize % 5];
            let shop = rounded(z[2] + 0.5 * z[0], [1.0, 8.0][seed as usize / 60 % 2]);
            let bend = if seed % 7 < 3 { (2.0 * a / fineness).sin() } else { 0.0 };
            let y = a / fineness + bend + (shop * 37.0).sin() + (0.4 * z[0]).exp() * z[5];
            ([a, b, rounded(z[3], 2.0), f64::from(z[4] > z[0]), shop], y)
        })
    };
    let hints = (0..240).filter(has_hint).count();
    println!("{hints} of 240");
    assert!(hints * 50 < 240, "{hints}");
}
