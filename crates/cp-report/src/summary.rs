//! The closing summary in words.

use cp_engine::{Diagnosis, RunSummary, Side, Status, Tally};
use cp_schema::{FrontEnd, Guarantee, Rank};

use crate::diagnosis::diagnosis_lines;
use crate::words::{percent, plural, rounded};

pub(crate) fn width_name(summary: &RunSummary) -> &'static str {
    match summary.settings().side {
        Some(Side::Lower | Side::Upper) => "median distance to the bound",
        _ => "median width",
    }
}

pub(crate) fn count_rows(summary: &RunSummary) -> String {
    let mut text = plural(summary.rows(), "row", "rows");
    for (status, what) in [
        (Status::Unlabelled, "without a target"),
        (Status::Waiting, "issued to wait for a target"),
        (Status::Revealed, "with the target of an earlier row"),
        (Status::Skipped, "skipped for a missing feature"),
    ] {
        if summary.rows_with(status) > 0 {
            text += &format!(", {} {what}", summary.rows_with(status));
        }
    }
    text
}

fn level_line(summary: &RunSummary, tally: &Tally) -> String {
    let (coverage, mut parts) = (tally.coverage(), Vec::new());
    if coverage.steps() > 0 {
        let misses = plural(coverage.misses(), "miss", "misses");
        parts.push(format!("{misses} against {:.1} expected", coverage.expected()));
    }
    parts.extend(tally.new_clusters().map(|(count, rate)| {
        format!("{} missed in {}", percent(rate, 3), plural(count, "new cluster", "new clusters"))
    }));
    let width = |median: f64| format!("{} {}", width_name(summary), rounded(median, 4));
    parts.extend(tally.median_width().map(width));
    parts.extend(
        tally.interval_score().map(|mean| format!("mean interval score {}", rounded(mean, 4))),
    );
    let first = tally.first_bounded().map(|row| format!("first bounded at row {row}"));
    parts.push(first.unwrap_or("never bounded".into()));
    format!("epsilon {}: {}", coverage.level().epsilon(), parts.join(", "))
}

/// The count of rows, a line for each level, and then the diagnosis.
pub fn summary_lines(summary: &RunSummary, diagnosis: &Diagnosis, front: FrontEnd) -> Vec<String> {
    let mut lines = vec![count_rows(summary)];
    lines.extend(summary.levels().iter().map(|tally| level_line(summary, tally)));
    lines.extend(diagnosis_lines(diagnosis, summary.settings(), front));
    let excessive =
        summary.levels().iter().map(Tally::guaranteed).filter(|&at| summary.is_excessive(at));
    let excessive: Vec<String> = excessive.map(|at| at.level().epsilon().to_string()).collect();
    if !excessive.is_empty() && summary.settings().track.is_some() {
        lines.push(Rank::Warning.says(format!(
            "more misses than epsilon {} so far, since the widths have not kept up; a higher {} follows sooner",
            excessive.join(","),
            front.spell("track", "RATE"),
        )).to_string());
    } else if !excessive.is_empty() {
        let others = match Guarantee::from(summary.settings()).has_independent_p_values() {
            false => String::new(),
            true => {
                format!(
                    "{} shows where, and {} or ",
                    front.spell("monitor", ""),
                    front.spell("window", "N")
                )
            }
        };
        lines.push(Rank::Warning.says(format!(
            "more misses than epsilon {} can explain, so the model's assumptions do not hold here. \
             If the data change over time, {others}{} helps",
            excessive.join(","),
            front.spell("track", "RATE"),
        )).to_string());
    }
    lines
}
