//! The closing summary in words.

use cp_engine::{Diagnosis, Event, RunSummary, Side, Status, Tally};
use cp_schema::{FrontEnd, Guarantee, Notice, Rank};

use crate::diagnosis::{breakdown_lines, finding_notices};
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
    parts.extend((tally.unbounded() > 0).then(|| {
        let left_out =
            if tally.interval_score().is_some() { " and left out of that score" } else { "" };
        format!("{} unbounded{left_out}", tally.unbounded())
    }));
    parts.extend(match tally.first_bounded() {
        None => Some("no finite interval".into()),
        Some(row) if row > 1 && tally.unbounded() > 0 => {
            Some(format!("no finite interval before row {row}"))
        }
        Some(_) => None,
    });
    format!("epsilon {}: {}", coverage.level().epsilon(), parts.join(", "))
}

/// The warning that more were missed than a level can explain.
fn excess(summary: &RunSummary, front: FrontEnd) -> Option<Notice> {
    let excessive =
        summary.levels().iter().map(Tally::guaranteed).filter(|&at| summary.is_excessive(at));
    let levels =
        excessive.map(|at| at.level().epsilon().to_string()).reduce(|a, b| a + "," + &b)?;
    let track = front.spell("track", "RATE");
    if summary.settings().track.is_some() {
        return Some(Rank::Warning.says(format!(
            "more misses than epsilon {levels} so far, since the widths have not kept up; a higher {track} follows sooner"
        )));
    }
    let [monitor, window, cluster] = [("monitor", ""), ("window", "N"), ("cluster", "COL")]
        .map(|(name, value)| front.spell(name, value));
    let guarantee = Guarantee::from(summary.settings());
    let remedies = match guarantee.has_independent_p_values() {
        true => format!(
            "{monitor} shows where, and {window} or {track} helps. If rows belong together, as a patient's visits do, fit with {cluster}"
        ),
        false if guarantee.condition().is_some() => format!("{window} helps"),
        false => format!("{track} helps"),
    };
    Some(Rank::Warning.says(format!(
        "more misses than epsilon {levels} can explain, so the model's assumptions do not hold here. If the data change over time, {remedies}"
    )))
}

/// The warnings and hints at the end of a call, which has told of these `events` already.
pub fn summary_notices(
    summary: &RunSummary,
    diagnosis: &Diagnosis,
    events: &[Event],
    front: FrontEnd,
) -> Vec<Notice> {
    let mut notices = finding_notices(diagnosis, summary.settings(), events, front);
    notices.extend(excess(summary, front));
    notices
}

/// The count of rows, a line for each level, the misses by part, and then those notices.
pub fn summary_lines(
    summary: &RunSummary,
    diagnosis: &Diagnosis,
    events: &[Event],
    front: FrontEnd,
) -> Vec<String> {
    let mut lines = vec![count_rows(summary)];
    lines.extend(summary.levels().iter().map(|tally| level_line(summary, tally)));
    lines.extend(breakdown_lines(diagnosis));
    lines.extend(summary_notices(summary, diagnosis, events, front).iter().map(Notice::to_string));
    lines
}
