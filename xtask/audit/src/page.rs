//! The generated parts of docs/guarantees.md.

use cp_engine::Settings;
use cp_schema::Guarantee;

use crate::{Measure, Outcome, Verdict};

/// The wording of each guarantee, as summaries and reports have it.
pub fn statements() -> String {
    let of = |change: fn(&mut Settings)| {
        let mut settings = Settings::default();
        change(&mut settings);
        Guarantee::from(&settings)
    };
    let all = [
        ("A table", of(|_| {})),
        ("`--group`", of(|it| it.group = Some("g".into()))),
        ("`--cluster`", of(|it| it.cluster = Some("c".into()))),
        ("`--track` or `--adapt`", of(|it| it.track = Some(0.05))),
        ("`forecast`", Guarantee::OF_FORECASTS),
    ];
    let rows = all.map(|(name, guarantee)| format!("| {name} | {} |\n", guarantee.statement()));
    format!("| With | What is promised at level ε |\n|---|---|\n{}", rows.concat())
}

/// The head of the table of situations.
pub const HEAD: &str = "| Situation | What you get | Missed at 10% | At 5% | Score | Runs warned |\n|---|---|---|---|---|---|\n";

fn figures(measure: &Measure) -> [String; 3] {
    let [first, second] =
        measure.missed.map(|(rate, error)| format!("{:.1} ± {:.1}", 100.0 * rate, 100.0 * error));
    let score = match measure.score {
        score if score < 100.0 => format!("{score:.2}"),
        score if score.is_finite() => "over 100".into(),
        _ => "unbounded".into(),
    };
    [first, second, score]
}

/// A situation's row of that table.
pub fn row(verdict: &Verdict) -> String {
    let outcome = match &verdict.outcome {
        Outcome::Holds => "It holds".into(),
        Outcome::Told(remedy, after) => {
            let [first, second, score] = figures(after);
            format!("A message says \"{remedy}\", which gives {first}, {second} and {score}")
        }
        Outcome::Misses => "**Too many misses**".into(),
        Outcome::TooWide => "**Too wide**".into(),
        Outcome::FalseAlarms(_) => "**Needless warnings**".into(),
        Outcome::Refused(_) => "**An error**".into(),
    };
    let figures = verdict.measure.as_ref().map(figures).unwrap_or_default().join(" | ");
    let Verdict { name, warned, runs, .. } = verdict;
    format!("| {name} | {outcome} | {figures} | {warned} of {runs} |\n")
}
