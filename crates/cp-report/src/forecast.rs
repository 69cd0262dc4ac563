//! Forecasts of time series in words, and the columns of their table.

use cp_core::{Level, Side};
use cp_engine::Coverage;
use cp_schema::text::{list, quote};
use cp_schema::{FrontEnd, Guarantee, Notice, Rank};
use cp_series::{Facts, Forecast, Model, Outcome, Params, Score, Settings};

use crate::columns::bound_columns;
use crate::words::{percent, plural, rounded, spell_all};

/// What the running score is of.
pub(crate) const SINCE: &str = ", the forecasts given since the job began";

/// The names of the columns of numbers, which follow `series`, `time`, `step` and `row`.
pub fn forecast_columns(params: &Params) -> Vec<String> {
    let bounds = params.levels.iter().flat_map(|level| bound_columns(level.epsilon()));
    let quantiles = params.quantiles.iter().map(|probability| format!("q_{probability}"));
    ["y".into(), "prediction".into()].into_iter().chain(bounds).chain(quantiles).collect()
}

/// The names of the last columns: those that name a series, if there are several. One whose name is
/// taken gets `series_` before it.
pub fn forecast_key_columns(model: &Model) -> Vec<String> {
    let others = forecast_columns(model.params());
    let is_taken = |name: &String| {
        others.contains(name) || ["series", "time", "step", "row"].contains(&&**name)
    };
    model
        .key_columns()
        .iter()
        .map(|it| if is_taken(it) { format!("series_{it}") } else { it.clone() })
        .collect()
}

/// The values of the columns of numbers.
pub fn forecast_values<'a>(forecast: &Forecast<'a>) -> impl Iterator<Item = Option<f64>> + use<'a> {
    let bounds = forecast.intervals().flat_map(|interval| [interval.lower(), interval.upper()]);
    let rest = bounds.chain(forecast.quantiles().iter().copied()).map(Some);
    [forecast.y, Some(forecast.point)].into_iter().chain(rest)
}

fn clock_and_seasons(facts: &Facts<'_>) -> String {
    let seasons: Vec<String> = facts.seasons.iter().map(|&season| rounded(season, 5)).collect();
    let has_times = facts.recent.iter().any(|row| row.time.is_some());
    let step =
        facts.step.as_deref().unwrap_or(if has_times { "none of its own yet" } else { "1 row" });
    format!(
        "step: {step}; seasons: {}",
        if seasons.is_empty() { "none".into() } else { seasons.join(", ") }
    )
}

/// The steps and the seasons that were found, and the use of the features.
pub(crate) fn design_lines(model: &Model) -> Vec<String> {
    const SHOWN: usize = 3;
    let mut counts = std::collections::BTreeMap::<String, usize>::new();
    model.facts().for_each(|(_, facts)| *counts.entry(clock_and_seasons(&facts)).or_default() += 1);
    let mut designs: Vec<_> = counts.into_iter().collect();
    designs.sort_by_key(|(_, count)| std::cmp::Reverse(*count));
    let line = |(design, count): &(String, usize)| match designs.len() {
        1 => design.clone(),
        _ => format!("{design} ({count} series)"),
    };
    let mut lines: Vec<String> = designs.iter().take(SHOWN).map(line).collect();
    let others: usize = designs.iter().skip(SHOWN).map(|(_, count)| count).sum();
    lines.extend((others > 0).then(|| format!("other steps or seasons: {others} series")));
    for (is_known, heading) in [(true, "known in advance"), (false, "used as of the origin")] {
        let features = model.params().features.iter().filter(|it| it.is_known == is_known);
        let names: Vec<_> = features.map(|feature| &feature.name).collect();
        lines.extend((!names.is_empty()).then(|| format!("{heading}: {}", list(&names))));
    }
    lines
}

/// What a state holds, such as "730 targets of 2 series, up to 2024-12-31".
pub fn forecast_holdings(model: &Model) -> String {
    let targets = plural(model.facts().map(|(_, facts)| facts.targets).sum(), "target", "targets");
    let times = model.facts().filter_map(|(_, facts)| facts.recent.last()?.time);
    let last = times.max_by(|a, b| a.instant().total_cmp(&b.instant()));
    let last = last.map_or(String::new(), |time| format!(", up to {time}"));
    format!("{targets} of {} series{last}", model.facts().len())
}

/// The settings in force, one after another. The known features have a line of their own.
pub(crate) fn spell_settings(model: &Model, front: FrontEnd) -> String {
    spell_all(&Settings { known: Vec::new(), ..model.settings() }, true, front)
}

/// A saved forecaster, for `cpreg inspect`.
pub fn inspect_forecaster(model: &Model, front: FrontEnd) -> String {
    let mut lines = vec![
        format!(
            "a forecaster of {}: {}",
            quote(model.schema().target()),
            spell_settings(model, front)
        ),
        forecast_holdings(model),
    ];
    lines.extend(design_lines(model));
    lines.extend(score_lines(&model.running_scores(), SINCE, model.params()));
    lines.join("\n") + "\n"
}

/// Whether a step has missed far more often than its level. The forecasts of neighbouring origins
/// overlap, so they count as fewer trials.
pub(crate) fn is_excessive(score: &Score) -> bool {
    let [trials, misses] = [score.forecasts, score.misses].map(|count| count / score.step as u64);
    score.miss_rate().is_some_and(|rate| rate > 1.3 * score.level.epsilon())
        && Coverage::from_counts(score.level, trials, misses).excess_probability() < 1e-3
}

pub(crate) fn width_name(params: &Params) -> &'static str {
    if params.side == Side::Both { "mean width" } else { "mean distance" }
}

/// The headings and then the rows of the table of one level.
pub(crate) fn score_table(scores: &[Score], level: Level, params: &Params) -> Vec<[String; 6]> {
    let number = |value: Option<f64>| value.map_or("-".into(), |value| rounded(value, 4));
    let row = |score: &Score| {
        [
            score.step.to_string(),
            score.forecasts.to_string(),
            score.miss_rate().map_or("-".into(), |rate| format!("{:.1}%", 100.0 * rate)),
            number(score.width),
            number(score.scores.map(|both| both[0])),
            number(score.scores.map(|both| both[1])),
        ]
    };
    let heads =
        ["step", "forecasts", "missed", width_name(params), "interval score", "seasonal naive"];
    let rows = scores.iter().filter(|score| score.level == level && score.forecasts > 0).map(row);
    [heads.map(String::from)].into_iter().chain(rows).collect()
}

/// A table for each level, under a heading that ends with `which`.
fn score_lines(scores: &[Score], which: &str, params: &Params) -> Vec<String> {
    let mut lines = Vec::new();
    for &level in params.levels.iter().filter(|_| !scores.is_empty()) {
        lines.push(format!("epsilon {}{which}:", level.epsilon()));
        let table = score_table(scores, level, params);
        let widths: [usize; 6] =
            std::array::from_fn(|at| table.iter().map(|row| row[at].len()).max().unwrap_or(0));
        let line = |row: &[String; 6]| {
            row.iter().zip(widths).map(|(cell, width)| format!("  {cell:>width$}")).collect()
        };
        lines.extend(table.iter().map(line));
    }
    lines
}

/// The closing summary: the rows, the design, and the scores of a backtest and of the job so far.
pub fn forecast_summary(
    model: &Model,
    outcome: &Outcome,
    is_backtest: bool,
    front: FrontEnd,
) -> Vec<String> {
    let mut counts = vec![plural(outcome.rows as u64, "row", "rows")];
    counts.extend((outcome.corrected > 0).then(|| format!("{} corrected", outcome.corrected)));
    counts.extend(
        (outcome.gaps > 0).then(|| format!("{} in gaps", plural(outcome.gaps, "step", "steps"))),
    );
    let (horizon, totals) =
        (plural(model.horizon() as u64, "step", "steps"), model.settings().cumulative);
    counts.push(format!(
        "{} series, {}{horizon} ahead",
        model.facts().len(),
        if totals { "totals up to " } else { "" }
    ));
    let mut lines = vec![counts.join(", ")];
    lines.extend(design_lines(model));
    lines.extend(score_lines(if is_backtest { &outcome.scores } else { &[] }, "", model.params()));
    lines.extend(score_lines(&outcome.running, SINCE, model.params()));
    lines.extend(is_backtest.then(|| Guarantee::OF_FORECASTS.statement()));
    lines.extend(forecast_notices(outcome, front).iter().map(Notice::to_string));
    lines
}

/// Of the steps and levels that have missed far too often, the one that is furthest off.
pub(crate) fn furthest_off<'a>(scores: impl Iterator<Item = &'a Score>) -> Option<&'a Score> {
    let times = |score: &Score| score.miss_rate().unwrap_or(0.0) / score.level.epsilon();
    scores.filter(|score| is_excessive(score)).max_by(|a, b| times(a).total_cmp(&times(b)))
}

/// All that a call's user is told of its rows and its misses.
pub fn forecast_notices(outcome: &Outcome, front: FrontEnd) -> Vec<Notice> {
    let of_misses = furthest_off(outcome.scores.iter().chain(&outcome.running)).map(|score| {
        Rank::Warning.says(format!(
            "step {} has missed {} so far, where {} is the aim; a higher {} catches up sooner",
            score.step,
            percent(score.miss_rate().unwrap_or(0.0), 3),
            percent(score.level.epsilon(), 4),
            front.spell("track", "RATE"),
        ))
    });
    of_misses.into_iter().chain(outcome.notices.iter().cloned()).collect()
}
