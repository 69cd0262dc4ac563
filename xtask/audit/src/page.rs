//! The generated parts of docs/guarantees.md and docs/tables/audit.md.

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
        ("`--segments`", of(|it| it.segments = vec!["s".into()])),
        ("`--assurance P`", of(|it| it.assurance = Some(0.9))),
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

fn in_words(outcome: &Outcome) -> String {
    match outcome {
        Outcome::Holds => "It holds".into(),
        Outcome::Told(remedy, _) => format!("A message says \"{remedy}\""),
        Outcome::Misses => "**Too many misses**".into(),
        Outcome::TooWide => "**Too wide**".into(),
        Outcome::FalseAlarms(_) => "**Needless warnings**".into(),
        Outcome::Refused(_) => "**An error**".into(),
    }
}

/// A situation's row of that table.
pub fn row(verdict: &Verdict) -> String {
    let mut outcome = in_words(&verdict.outcome);
    if let Outcome::Told(_, after) = &verdict.outcome {
        let [first, second, score] = figures(after);
        outcome += &format!(", which gives {first}, {second} and {score}");
    }
    let figures = verdict.measure.as_ref().map(figures).unwrap_or_default().join(" | ");
    let Verdict { name, warned, runs, .. } = verdict;
    format!("| {name} | {outcome} | {figures} | {warned} of {runs} |\n")
}

/// The rows of the short table for one kind of data: all that hold, and those that get each advice.
pub fn digest(heading: &str, verdicts: &[Verdict]) -> String {
    let mut by_outcome: Vec<(String, Vec<&str>)> = Vec::new();
    for verdict in verdicts {
        let outcome = in_words(&verdict.outcome);
        match by_outcome.iter_mut().find(|it| it.0 == outcome) {
            Some((_, names)) => names.push(&verdict.name),
            None => by_outcome.push((outcome, vec![&verdict.name])),
        }
    }
    let line = |(outcome, names): &(String, Vec<&str>)| {
        format!("| {heading} | {} | {outcome} |\n", names.join("; "))
    };
    by_outcome.iter().map(line).collect()
}
