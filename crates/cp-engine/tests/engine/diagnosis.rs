//! The summary finds where intervals fail, and is quiet when they do not.

use cp_engine::{Finding, Model, Settings, Summary, Value};
use cp_testkit::{Data, Kind, assert_close};

use crate::{engine, labelled};

/// Runs a stream whose categories and targets `make` gives, from a row's number and two normal draws.
fn run(
    change: impl FnOnce(&mut Settings),
    (seed, rows): (u64, usize),
    make: impl Fn(usize, f64, f64) -> (usize, f64),
) -> (Summary, Vec<Finding>) {
    let (mut engine, names) =
        (engine(change), Vec::from_iter((0..300).map(|code| format!("c{code}"))));
    let mut summary = engine.summary();
    for (step, (x, _)) in Data::new(Kind::Gaussian, seed, rows, 2).rows().enumerate() {
        let (category, y) = make(step, x[0], x[1]);
        summary.push(
            engine
                .step(&labelled(&([Value::Number(x[0]), Value::Text(&names[category])], y)))
                .unwrap(),
        );
    }
    let findings = summary.diagnose(&engine).findings;
    (summary, findings)
}

#[test]
fn fewer_than_one_run_in_50_on_data_that_fit_has_any_warning_or_hint() {
    let is_noisy = |seed: &u64| {
        let (model, rows) =
            ([Model::Iid, Model::Gauss][*seed as usize % 2], [150, 400, 1200][*seed as usize % 3]);
        let (summary, findings) = run(
            |s| (s.model, s.epsilon) = (Some(model), vec![0.1, 0.05]),
            (*seed, rows),
            |step, a, noise| (step * step % 7, a + (step * step % 7) as f64 + noise),
        );
        !findings.is_empty()
            || summary.levels().iter().any(|tally| summary.is_excessive(tally.coverage()))
    };
    let noisy = (0..900).filter(is_noisy).count();
    println!("{noisy} of 900 runs");
    assert!(noisy < 18, "{noisy}");
}

#[test]
fn each_fault_gets_its_finding() {
    let findings = |change: fn(&mut Settings), rows, make: fn(usize, f64, f64) -> (usize, f64)| {
        run(change, (1, rows), make).1
    };
    let found = findings(
        |_| {},
        1000,
        |step, a, noise| if step % 10 == 0 { (1, a + 9.0 * noise) } else { (0, a + noise) },
    );
    assert!(
        matches!(&found[0], Finding::Category { column, category, .. } if column == "b" && category == "c1"),
        "{found:?}"
    );
    let found = findings(|_| {}, 6000, |_, a, noise| (0, (a + 0.5 * noise).exp()));
    assert!(
        matches!(
            found[..],
            [
                Finding::Size { part: 4, .. },
                Finding::NegativeBounds { .. },
                Finding::Pattern { is_curved: true, .. }
            ]
        ),
        "{found:?}"
    );
    let found = findings(|_| {}, 1000, |_, a, noise| (0, noise * (0.3 * a).exp()));
    assert!(
        found
            .iter()
            .any(|it| matches!(it, Finding::Pattern { is_curved: false, is_uneven: true, .. })),
        "{found:?}"
    );
    let rare = |step: usize, a: f64, noise: f64| {
        (if step.is_multiple_of(9) { step / 9 } else { 0 }, a + noise)
    };
    assert!(matches!(findings(|_| {}, 400, rare)[..], [Finding::RareCategories(30..)]));
    let score = |score| {
        run(|s| s.score = Some(score), (1, 400), rare).0.levels()[0].interval_score().unwrap()
    };
    assert!(score(cp_engine::Score::Studentized) < 0.5 * score(cp_engine::Score::Absolute));
    let found = findings(
        |s| (s.window, s.epsilon) = (Some(10), vec![0.05]),
        50,
        |_, a, noise| (0, a + noise),
    );
    assert!(matches!(found[..], [Finding::TooFewRows { needed: 19, .. }]), "{found:?}");
}

#[test]
fn the_interval_score_is_the_width_plus_the_penalties() {
    let (mut engine, mut scores) = (engine(|_| {}), Vec::new());
    let mut summary = engine.summary();
    for row in &crate::mixed(1, 200) {
        let answer = engine.step(&labelled(row)).unwrap();
        let (lower, upper) = (answer.intervals[0].lower(), answer.intervals[0].upper());
        scores.push(upper - lower + 10.0 * (row.1 - row.1.clamp(lower, upper)).abs());
        summary.push(answer);
    }
    scores.retain(|score| score.is_finite());
    assert_close(
        summary.levels()[0].interval_score().unwrap(),
        scores.iter().sum::<f64>() / scores.len() as f64,
        1e-12,
    );
}
