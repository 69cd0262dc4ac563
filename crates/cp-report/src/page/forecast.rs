//! The page of a forecast: the history with its fan, and coverage and width by step.

use cp_schema::{FrontEnd, Guarantee};
use cp_series::{Facts, Fan, Model, Outcome, Score};

use super::breakdown::notices;
use super::chart::{Chart, Drawn, INK, LEVELS, MISS, Shape};
use super::layout::{STYLE, section};
use super::trace::span_of;
use crate::forecast::{design_lines, is_excessive, score_table, spell_settings, width_name};
use crate::words::{escape, percent, plural, rounded};

/// The series that are drawn.
const SHOWN: usize = 6;

/// The latest values, and the fan at every level. The last value is at 0.
fn fan_chart(facts: &Facts<'_>, fan: &Fan<'_>, horizon: usize) -> Chart {
    let latest = facts.recent.iter().rev().take((6 * horizon).clamp(60, 1000));
    let history: Vec<_> =
        latest.zip(0..).map(|(row, age)| (-f64::from(age), row.y.unwrap_or(f64::NAN))).collect();
    let origin = history.get(fan.age).copied().filter(|point| point.1.is_finite());
    let place = |step: usize| step as f64 - fan.age as f64;
    let (mut shapes, mut values) =
        (Vec::new(), history.iter().map(|point| point.1).collect::<Vec<_>>());
    for level in 0..fan.forecasts.first().map_or(0, |first| first.intervals().len()) {
        let edges = fan
            .forecasts
            .iter()
            .filter_map(|it| Some((place(it.step), it.intervals().nth(level)?)));
        let edges: Vec<_> =
            edges.map(|(x, interval)| (x, (interval.lower(), interval.upper()))).collect();
        values.extend(edges.iter().flat_map(|(_, (lower, upper))| [lower, upper]));
        let start = origin.map(|(x, y)| (x, (y, y)));
        shapes.push(Shape::Band(start.into_iter().chain(edges).collect(), LEVELS[0]));
    }
    let points = fan.forecasts.iter().map(|it| (place(it.step), it.point));
    values.extend(points.clone().map(|point| point.1));
    shapes.push(Shape::Line(origin.into_iter().chain(points).collect(), LEVELS[0]));
    // Dots too, since a value between two gaps has no line.
    let dots = history.iter().filter(|point| point.1.is_finite()).map(|&(x, y)| (x, (y, y)));
    shapes.push(Shape::Marks(dots.collect(), INK, if history.len() > 150 { 1 } else { 2 }));
    let first = history.last().map_or(0.0, |point| point.0);
    shapes.push(Shape::Line(history, INK));
    let x = (Some((first, place(horizon))), "steps after the last value");
    Chart { size: (1000, 280), x, y: span_of(values.into_iter()), shapes }
}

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
    let Some(worst) = scores
        .iter()
        .find(|it| is_excessive(it))
        .or(first.max_by(|a, b| rate(a).total_cmp(&rate(b))))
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

fn tables(model: &Model, scores: &[Score]) -> String {
    let table = |(&level, colour): (&cp_core::Level, &plotters::style::RGBColor)| {
        let cells = score_table(scores, level, model.params());
        let rows: String = cells[1..]
            .iter()
            .map(|row| format!("<tr><td>{}</td></tr>", row.join("</td><td>")))
            .collect();
        format!(
            "<h2><span class=\"key\" style=\"background:rgb({},{},{})\"></span>Confidence {}</h2>\
             <div class=\"scroll\"><table><tr><th>{}</th></tr>{rows}</table></div>\n",
            colour.0,
            colour.1,
            colour.2,
            percent(1.0 - level.epsilon(), 4),
            cells[0].join("</th><th>")
        )
    };
    model.params().levels.iter().zip(LEVELS.iter().cycle()).map(table).collect()
}

/// The page of a backtest of the input with the name `source`.
pub fn forecast_page(
    model: &Model,
    outcome: &Outcome,
    source: &str,
    front: FrontEnd,
) -> Drawn<String> {
    let (params, scores, target) =
        (model.params(), &outcome.scores, escape(model.schema().target()));
    let aims: Vec<f64> =
        params.levels.iter().map(|level| 100.0 * (1.0 - level.epsilon())).collect();
    let confidences: Vec<String> =
        aims.iter().map(|&aim| format!("{}%", rounded(aim, 4))).collect();
    let mut fans = String::new();
    for (at, (name, facts)) in
        model.facts().enumerate().filter(|(_, (_, facts))| facts.targets > 0).take(SHOWN)
    {
        let title =
            if name.is_empty() { target.clone() } else { format!("{target} of {}", escape(name)) };
        let fan = outcome.fan(at, params.horizon);
        let last = facts.recent.last().and_then(|row| row.time);
        let mut note = last.map_or(String::new(), |time| format!("The last value is of {time}. "));
        note += &match fan.forecasts.is_empty() {
            true => "There is no forecast.".into(),
            false => format!("The fan shows the forecast at {}.", confidences.join(" and ")),
        };
        fans += &section(&title, &note, &fan_chart(&facts, &fan, params.horizon))?;
    }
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
    let (count, source) = (model.facts().len(), escape(source));
    let shown = if count > SHOWN {
        format!(", of which the first {SHOWN} are drawn")
    } else {
        String::new()
    };
    Ok(format!(
        "<!DOCTYPE html>\n<html lang=\"en\"><head><meta charset=\"utf-8\">\
         <meta name=\"viewport\" content=\"width=device-width,initial-scale=1\">\
         <title>Forecasts of {target}</title><style>{STYLE}</style></head><body>\n\
         <h1>Forecasts of {target} in {source}</h1>\n\
         <p class=\"verdict {style}\"><strong>{headline}</strong> {reasons} {guarantee}</p>\n\
         {notices}{fans}<div class=\"grid\">{grid}</div>\n{}\
         <p class=\"note\">The interval score is the width plus a penalty for each miss, and less is better. \
         The last column is that of the seasonal naive forecast with split conformal intervals. \
         Both scores leave out the first rows, where that has no interval.</p>\n\
         <p class=\"note\">{} of {count} series{shown}; {}. Made by cpreg with <code>{}</code>.</p>\n</body></html>\n",
        tables(model, scores),
        plural(outcome.rows as u64, "row", "rows"),
        escape(&design_lines(model).join("; ")),
        escape(&spell_settings(model, front)),
    ))
}
