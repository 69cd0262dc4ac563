//! The page of a forecast: its verdict, some of its series, and coverage and width by step.

use cp_schema::{FrontEnd, Guarantee};
use cp_series::{Model, Outcome, Score};

use super::breakdown::notices;
use super::chart::{Chart, Drawn, LEVELS, MISS, Shape};
use super::layout::{STYLE, section};
use super::series;
use super::trace::span_of;
use crate::forecast::{
    SINCE, design_lines, furthest_off, is_excessive, score_table, spell_settings, width_name,
};
use crate::words::{escape, percent, plural};

/// A line for each level, of some figure by step. `aims` are dashed.
fn step_chart(
    scores: &[Score],
    levels: usize,
    figure: impl Fn(&Score) -> Option<f64>,
    aims: &[f64],
) -> Chart {
    let (steps, mut shapes) = ((scores.len() / levels.max(1)) as f64, Vec::new());
    let ends = (0.5, steps + 0.5);
    for (level, &colour) in (0..levels).zip(LEVELS.iter().cycle()) {
        let own = scores.iter().skip(level).step_by(levels);
        let points: Vec<_> =
            own.clone().filter_map(|it| Some((it.step as f64, figure(it)?))).collect();
        shapes.extend(
            aims.get(level).map(|&aim| Shape::Dashed(vec![(ends.0, aim), (ends.1, aim)], colour)),
        );
        shapes.push(Shape::Marks(points.iter().map(|&(x, y)| (x, (y, y))).collect(), colour, 3));
        shapes.push(Shape::Line(points, colour));
        let bad = own.filter(|it| !aims.is_empty() && is_excessive(it));
        let bad = bad.filter_map(|it| figure(it).map(|y| (it.step as f64, (y, y))));
        shapes.push(Shape::Marks(bad.collect(), MISS, 4));
    }
    // Room around the aims, so that a small departure looks small.
    let room = aims.iter().flat_map(|aim| [aim - (100.0 - aim).min(*aim), 100.0]);
    let values = scores.iter().filter_map(figure).chain(room).chain(aims.is_empty().then_some(0.0));
    Chart { size: (490, 260), x: (Some(ends), "step"), y: span_of(values), shapes }
}

/// The style, the headline and the reasons.
fn verdict(scores: &[Score], front: FrontEnd) -> (&'static str, &'static str, String) {
    let rate = |score: &Score| score.miss_rate().unwrap_or(0.0);
    let first = scores.iter().filter(|score| score.level == scores[0].level && score.forecasts > 0);
    let Some(worst) =
        furthest_off(scores.iter()).or(first.max_by(|a, b| rate(a).total_cmp(&rate(b))))
    else {
        return ("", "Nothing to check.", "No forecast of this run has a known target.".into());
    };
    let (missed, aim) = (percent(rate(worst), 3), percent(worst.level.epsilon(), 4));
    let reason = format!("missed {missed} of {} targets, where {aim} is the aim.", worst.forecasts);
    if is_excessive(worst) {
        let remedy =
            format!("A higher <code>{}</code> catches up sooner.", front.spell("track", ""));
        (
            "bad",
            "The intervals have missed too often so far.",
            format!("Step {} {reason} {remedy}", worst.step),
        )
    } else if (worst.forecasts as f64) * worst.level.epsilon() < 5.0 * (worst.step as f64).sqrt() {
        ("", "Too few forecasts to judge.", format!("Step {} {reason}", worst.step))
    } else {
        (
            "good",
            "The intervals hold their level.",
            format!("The worst step, {}, {reason}", worst.step),
        )
    }
}

fn tables(model: &Model, scores: &[Score], which: &str) -> String {
    let table = |(&level, colour): (&cp_core::Level, &plotters::style::RGBColor)| {
        let cells = score_table(scores, level, model.params());
        let rows: String = cells[1..]
            .iter()
            .map(|row| format!("<tr><td>{}</td></tr>", row.join("</td><td>")))
            .collect();
        format!(
            "<h2><span class=\"key\" style=\"background:rgb({},{},{})\"></span>Confidence {}{which}</h2>\
             <div class=\"scroll\"><table><tr><th>{}</th></tr>{rows}</table></div>\n",
            colour.0,
            colour.1,
            colour.2,
            percent(1.0 - level.epsilon(), 4),
            cells[0].join("</th><th>")
        )
    };
    model
        .params()
        .levels
        .iter()
        .zip(LEVELS.iter().cycle())
        .filter(|_| !scores.is_empty())
        .map(table)
        .collect()
}

/// The page of a backtest of the input with the name `source`.
pub fn forecast_page(
    model: &Model,
    outcome: &Outcome,
    source: &str,
    front: FrontEnd,
) -> Drawn<String> {
    // A job's own few rows say less than all the forecasts that it has given.
    let count = |scores: &[Score]| scores.iter().map(|score| score.forecasts).sum::<u64>();
    let scores = if count(&outcome.running) > count(&outcome.scores) {
        &outcome.running
    } else {
        &outcome.scores
    };
    let (params, target) = (model.params(), escape(model.schema().target()));
    let aims: Vec<f64> =
        params.levels.iter().map(|level| 100.0 * (1.0 - level.epsilon())).collect();
    let (fans, by_series) = series::sections(model, outcome)?;
    let coverage =
        step_chart(scores, aims.len(), |it| Some(100.0 * (1.0 - it.miss_rate()?)), &aims);
    let grid = section(
        "Coverage by step",
        "In percent, from every origin. The aim is dashed.",
        &coverage,
    )? + &section(
        "Width by step",
        &format!("The {}, from every origin.", width_name(params)),
        &step_chart(scores, aims.len(), |it| it.width, &[]),
    )?;
    let (style, headline, reasons) = verdict(scores, front);
    let (notices, guarantee) = (notices(&outcome.notices), Guarantee::OF_FORECASTS.statement());
    let count_of_backtest = count(&outcome.scores);
    let (count, source) = (model.facts().len(), escape(source));
    Ok(format!(
        "<!DOCTYPE html>\n<html lang=\"en\"><head><meta charset=\"utf-8\">\
         <meta name=\"viewport\" content=\"width=device-width,initial-scale=1\">\
         <title>Forecasts of {target}</title><style>{STYLE}</style></head><body>\n\
         <h1>Forecasts of {target} in {source}</h1>\n\
         <p class=\"verdict {style}\"><strong>{headline}</strong> {reasons} {guarantee}</p>\n\
         {notices}{fans}<div class=\"grid\">{grid}</div>\n{by_series}{}{}\
         <p class=\"note\">The interval score is the width plus a penalty for each miss, and less is better. \
         The last column is that of the seasonal naive forecast with split conformal intervals. \
         Both scores leave out the first rows, where that has no interval.</p>\n\
         <p class=\"note\">{} of {count} series; {}. Made by cpreg with <code>{}</code>.</p>\n</body></html>\n",
        tables(model, &outcome.running, SINCE),
        tables(model, if count_of_backtest > 0 { &outcome.scores } else { &[] }, ""),
        plural(outcome.rows as u64, "row", "rows"),
        escape(&design_lines(model).join("; ")),
        escape(&spell_settings(model, front)),
    ))
}
