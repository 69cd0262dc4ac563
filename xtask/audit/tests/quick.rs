//! The quick part of the audit: the named situations and a few combinations, with a tenth of their runs.

use xtask_audit::series::{KNOWN_FAILURES, series};
use xtask_audit::tables::{clusters, combinations, conditions, leak, tables};
use xtask_audit::{Outcome, Situation, Verdict, judge, page};

fn is_failure(verdict: &Verdict) -> bool {
    !verdict.passes() && !matches!(verdict.outcome, Outcome::FalseAlarms(_))
}

/// Among so many situations, ten runs fail one or two by chance. Those get all their runs.
fn screened(situation: &impl Situation) -> Verdict {
    let verdict = judge(situation, situation.runs() / 10);
    if is_failure(&verdict) { judge(situation, situation.runs()) } else { verdict }
}

/// So few runs cannot show how often one situation is warned of, so that is counted over them all.
fn check(situations: &[impl Situation]) {
    let (mut failures, mut warned, mut runs) = (String::new(), 0, 0);
    for situation in situations.iter().filter(|it| !KNOWN_FAILURES.contains(&it.name())) {
        let verdict = screened(situation);
        if is_failure(&verdict) {
            failures += &page::row(&verdict);
        }
        if situation.should_be_fine() {
            (warned, runs) = (warned + verdict.warned, runs + verdict.runs);
        }
    }
    assert!(failures.is_empty(), "{failures}");
    assert!(runs > 0 && 20 * warned <= runs, "{warned} of {runs} runs drew a warning");
}

#[test]
fn tables_pass() {
    check(&tables());
}

#[test]
fn conditions_pass() {
    check(&conditions());
}

#[test]
fn clusters_pass() {
    check(&clusters());
}

#[test]
fn combinations_pass() {
    check(&combinations(4));
}

#[test]
fn series_pass_but_for_the_known_failures() {
    check(&series());
}

#[test]
fn a_leak_fails() {
    let verdict = screened(&leak());
    assert!(matches!(verdict.outcome, Outcome::Misses), "{verdict:?}");
}

#[test]
fn the_page_has_every_situation_and_the_wording_of_today() {
    let text = std::fs::read_to_string("../../docs/guarantees.md").unwrap().replace("\r\n", "\n");
    assert!(text.contains(&page::statements()));
    let figures = std::fs::read_to_string("../../docs/tables/audit.md").unwrap();
    let (tables, series) = ([tables(), conditions(), clusters()].concat(), series());
    let names: Vec<_> =
        tables.iter().map(|it| it.name()).chain(series.iter().map(|it| it.name())).collect();
    assert!(names.len() >= 60);
    for name in names {
        let is_shown = text.contains(name) && figures.contains(&format!("| {name} |"));
        assert!(is_shown, "run cargo xtask audit for {name:?}");
    }
}

#[test]
fn the_readme_words_each_guarantee_as_the_page_does() {
    let readme = std::fs::read_to_string("../../README.md").unwrap();
    for row in page::statements().lines().skip(2) {
        let (_, statement) = row.split_once(" | ").unwrap();
        assert!(readme.contains(statement), "{statement}");
    }
}
