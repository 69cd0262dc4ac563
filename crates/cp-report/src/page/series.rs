//! The series on a forecast's page: the largest and the worst covered, as charts and in a table.

use cp_series::{Facts, Forecasts, Model, Outcome, Score};

use super::chart::{Chart, Drawn, INK, LEVELS, MISS, PALE, Shape};
use super::trace::span_of;
use crate::words::{escape, percent, rounded};

/// Of each of the two kinds, the series that are drawn and those in the table.
const DRAWN: usize = 3;
const LISTED: usize = 25;

/// How one series did at the first level, over all steps.
#[derive(Default)]
struct Record {
    /// The mean size of its targets over the steps that its chart shows.
    size: f64,
    forecasts: u64,
    misses: u64,
    /// The sum of the predictions less their targets.
    excess: f64,
}

impl Record {
    fn of(facts: &Facts<'_>, backtest: Option<&Forecasts>, shown: usize) -> Self {
        let latest = facts.recent.iter().rev().take(shown.min(24)).filter_map(|row| row.y);
        let size = latest.clone().map(f64::abs).sum::<f64>() / latest.count().max(1) as f64;
        let mut record = Self { size, ..Self::default() };
        for forecast in backtest.into_iter().flat_map(Forecasts::iter) {
            let Some((y, interval)) = forecast.y.zip(forecast.intervals().next()) else { continue };
            record.forecasts += 1;
            record.misses += u64::from(!interval.contains(y));
            record.excess += forecast.point - y;
        }
        record
    }

    /// How far its misses exceed those expected, in the root of that number. So a few forecasts show little.
    fn surprise(&self, epsilon: f64) -> f64 {
        let expected = epsilon * self.forecasts as f64;
        (self.misses as f64 - expected) / (expected + 1.0).sqrt()
    }
}

/// The latest values with their intervals from one step before, and the fan. The last value is at 0.
fn chart(
    model: &Model,
    outcome: &Outcome,
    (at, facts): (usize, &Facts<'_>),
    shown: usize,
) -> Drawn<String> {
    let (fan, recent) = (
        outcome.fan(at, model.horizon()),
        &facts.recent[facts.recent.len().saturating_sub(shown)..],
    );
    let place = |step: usize| step as f64 - fan.age as f64;
    let history = Vec::from_iter(
        recent
            .iter()
            .zip(1 - recent.len() as i32..)
            .map(|(row, x)| (f64::from(x), row.y.unwrap_or(f64::NAN))),
    );
    let mut values = Vec::from_iter(history.iter().map(|point| point.1));

    // The lines of step 1 are of consecutive ticks, and the last with a target is of the last value.
    let firsts = outcome
        .backtests
        .get(at)
        .into_iter()
        .flat_map(|all| all.iter().rev())
        .filter(|it| it.step == 1);
    let past = firsts.skip_while(|it| it.y.is_none()).take(recent.len()).zip(0..);
    let past = Vec::from_iter(
        past.filter_map(|(it, age)| Some((-f64::from(age), it.intervals().next()?, it.y))),
    );
    let missed = past
        .iter()
        .filter_map(|&(x, interval, y)| y.filter(|&y| !interval.contains(y)).map(|y| (x, (y, y))));
    let mut shapes = vec![Shape::Band(
        past.iter().map(|(x, it, _)| (*x, (it.lower(), it.upper()))).collect(),
        PALE,
    )];

    let is_total = model.settings().cumulative;
    let origin = history
        .iter()
        .rev()
        .nth(fan.age)
        .map(|&(x, y)| (x, if is_total { 0.0 } else { y }))
        .filter(|it| it.1.is_finite());
    for level in 0..fan.forecasts.first().map_or(0, |first| first.intervals().len()) {
        let intervals = fan
            .forecasts
            .iter()
            .filter_map(|it| Some((place(it.step), it.intervals().nth(level)?)));
        let edges = Vec::from_iter(
            intervals.map(|(x, interval)| (x, (interval.lower(), interval.upper()))),
        );
        values.extend(edges.iter().flat_map(|(_, (lower, upper))| [lower, upper]));
        shapes.push(Shape::Band(
            origin.map(|(x, y)| (x, (y, y))).into_iter().chain(edges).collect(),
            LEVELS[0],
        ));
    }
    let points = fan.forecasts.iter().map(|it| (place(it.step), it.point));
    values.extend(points.clone().map(|point| point.1));
    shapes.push(Shape::Line(origin.into_iter().chain(points).collect(), LEVELS[0]));
    // Dots too, since a value between two gaps has no line.
    let dots = history.iter().filter(|point| point.1.is_finite()).map(|&(x, y)| (x, (y, y)));
    shapes.push(Shape::Marks(dots.collect(), INK, if history.len() > 150 { 1 } else { 2 }));
    shapes.extend([Shape::Line(history, INK), Shape::Marks(missed.collect(), MISS, 4)]);

    let ahead = fan.forecasts.iter().skip(fan.age).map(|it| it.time);
    let times = Vec::from_iter(
        recent
            .iter()
            .map(|row| row.time)
            .chain(ahead)
            .flatten()
            .map(|it| model.in_zone(it, facts).to_string()),
    );
    let first = 1.0 - recent.len() as f64;
    let x = (
        Some((first, place(model.horizon()))),
        if times.is_empty() { "steps after the last value" } else { "" },
    );
    let chart = Chart { size: (1000, 280), x, y: span_of(values.into_iter()), shapes };
    let label = |x: f64| {
        let time = times.get((x - first) as usize).filter(|_| x.fract() == 0.0);
        time.map_or(String::new(), |time| {
            time.chars().take(16).collect::<String>().replace('T', " ")
        })
    };
    if times.is_empty() {
        chart.to_svg()
    } else {
        chart.to_svg_with(if times[0].len() > 10 { 190 } else { 130 }, &label)
    }
}

/// The charts of a few series, and the table of some more.
pub(super) fn sections(model: &Model, outcome: &Outcome) -> Drawn<(String, String)> {
    let (all, params) = (Vec::from_iter(model.facts()), model.params());
    let (shown, epsilon) = (
        (6 * model.horizon()).clamp(60, 1000),
        params.levels.first().map_or(0.0, |it| it.epsilon()),
    );
    let records = Vec::from_iter(
        all.iter()
            .zip(0..)
            .map(|((_, facts), at)| Record::of(facts, outcome.backtests.get(at), shown)),
    );
    let ranked = |key: &dyn Fn(&Record) -> f64| {
        let mut places = Vec::from_iter((0..all.len()).filter(|&at| all[at].1.targets > 0));
        places.sort_by(|&a, &b| key(&records[b]).total_cmp(&key(&records[a])));
        places
    };
    let (largest, worst) = (ranked(&|it| it.size), ranked(&|it| it.surprise(epsilon)));
    let chosen = |count: usize| {
        let first = &largest[..count.min(largest.len())];
        let others = worst.iter().filter(|at| !first.contains(at)).take(count);
        Vec::from_iter(first.iter().chain(others).copied())
    };
    let name = |at: usize| {
        if all[at].0.is_empty() {
            "the whole".into()
        } else {
            escape(&all[at].0.chars().take(200).collect::<String>())
        }
    };
    let (target, confidence) = (escape(model.schema().target()), percent(1.0 - epsilon, 4));

    let mut charts = String::new();
    for (order, at) in chosen(DRAWN).into_iter().enumerate() {
        let title = if all.len() == 1 && all[0].0.is_empty() {
            target.clone()
        } else {
            format!("{target} of {}", name(at))
        };
        let why = match order < DRAWN {
            _ if largest.len() <= 2 * DRAWN => "",
            true => "It is among the largest series. ",
            false => "It is among the worst covered. ",
        };
        let fan = if outcome.fan(at, model.horizon()).forecasts.is_empty() {
            "There is no forecast."
        } else {
            "The fan is the latest forecast."
        };
        let note = format!(
            "{why}The pale band has the {confidence} intervals from one step before, and their misses are red. {fan}"
        );
        let svg = chart(model, outcome, (at, &all[at].1), shown)?;
        charts +=
            &format!("<section><h2>{title}</h2><p class=\"note\">{note}</p>\n{svg}</section>\n");
    }

    let row = |at: usize| {
        let Record { size, forecasts, misses, excess } = records[at];
        let scores = Score::of(outcome.backtests.get(at..=at).unwrap_or_default(), params);
        let scores = Vec::from_iter(
            scores.iter().step_by(params.levels.len().max(1)).filter_map(|it| it.scores),
        );
        let mean = |sum: f64, count: usize| {
            if count > 0 { rounded(sum / count as f64, 4) } else { "-".into() }
        };
        let [ours, naive] =
            [0, 1].map(|who| mean(scores.iter().map(|both| both[who]).sum(), scores.len()));
        let covered = if forecasts > 0 {
            percent(1.0 - misses as f64 / forecasts as f64, 3)
        } else {
            "-".into()
        };
        let cells = [
            name(at),
            rounded(size, 4),
            forecasts.to_string(),
            covered,
            mean(excess, forecasts as usize),
            ours,
            naive,
        ];
        format!("<tr><td>{}</td></tr>", cells.join("</td><td>"))
    };
    let which = if largest.len() > 2 * LISTED {
        format!("The {LISTED} largest series, and then the {LISTED} worst covered. ")
    } else {
        String::new()
    };
    let table = format!(
        "<h2>By series</h2><p class=\"note\">{which}Over all steps, at {confidence}. The bias is the mean of the prediction less the target.</p>\
         <div class=\"scroll\"><table><tr><th>series</th><th>recent size</th><th>forecasts</th><th>covered</th><th>bias</th>\
         <th>interval score</th><th>seasonal naive</th></tr>{}</table></div>\n",
        String::from_iter(chosen(LISTED).into_iter().map(row))
    );
    Ok((charts, if all.len() > 1 { table } else { String::new() }))
}
