//! The words and layout of the report.

use cp_core::Level;
use cp_engine::{Diagnosis, RunSummary, Tally, Watch};
use cp_schema::guarantee::{Guarantee, Kind};
use cp_schema::{FrontEnd, Rank};

use super::chart::{Chart, Drawn, LEVELS};
use super::{Report, breakdown, plots};
use crate::diagnosis::{finding_notices, is_warning};
use crate::events::event_notice;
use crate::summary::{count_rows, width_name};
use crate::words::{escape, percent, plural, rounded, spell_all};

pub(super) const STYLE: &str = "\
body{font:16px/1.45 system-ui,sans-serif;color:#222;background:#fff;max-width:1020px;margin:1.5rem auto;padding:0 1rem;overflow-wrap:anywhere}\
h1{font-size:1.4rem}h2{font-size:1.05rem;margin:1.2rem 0 .1rem}svg{max-width:100%;height:auto}\
.verdict{padding:.8rem 1rem;border-left:6px solid #888;background:#f3f3f3}\
.good{border-color:#009e73;background:#e8f6f1}.bad{border-color:#d53214;background:#fcece8}\
.note{color:#555;font-size:.9rem;margin:.2rem 0}\
.grid{display:grid;grid-template-columns:repeat(auto-fit,minmax(min(100%,420px),1fr));gap:0 1.5rem}\
.scroll{overflow-x:auto}table{border-collapse:collapse;overflow-wrap:normal}\
td,th{padding:.25rem .9rem;text-align:right;border-bottom:1px solid #ddd}\
.findings{padding-left:1.2rem}.findings li{margin:.3rem 0}.parts{width:100%}.parts td:first-child{text-align:left;overflow-wrap:anywhere}\
.parts td:last-child{width:35%;padding:0}.parts td,.parts th{padding:.15rem .5rem}.bar{position:relative;height:.9em}.bar i,.bar b{position:absolute;height:100%}\
.bar i{left:0;background:#0072b2}.bar i.high{background:#d53214}.bar b{border-left:2px dashed #222;top:-.2em;height:1.3em}\
.key{display:inline-block;width:1.1em;height:.3em;margin:0 .4em .2em 0}";

/// The style, the headline and the reasons.
fn verdict(
    report: &Report,
    (summary, diagnosis): (&RunSummary, &Diagnosis),
    front: FrontEnd,
) -> (&'static str, &'static str, String) {
    let [window, track] = ["window", "track"].map(|name| front.spell(name, ""));
    let guarantee = Guarantee::from(summary.settings());
    let options = [(window, guarantee.allows_a_window()), (track, guarantee.condition().is_none())];
    let options = options.into_iter().filter(|it| it.1).map(|it| format!("<code>{}</code>", it.0));
    let remedy =
        format!("If the data change over time, try {}.", Vec::from_iter(options).join(" or "));
    let first = &summary.levels()[0];
    if first.coverage().steps() == 0 {
        return ("", "Nothing to check.", "No row has both a prediction and a response.".into());
    }
    let excessive = summary.levels().iter().find(|tally| summary.is_excessive(tally.guaranteed()));
    let coverage = excessive.unwrap_or(first).coverage();
    let (rate, aim) =
        (coverage.misses() as f64 / coverage.steps() as f64, coverage.level().epsilon());
    let (rate, of) = match excessive.unwrap_or(first).new_clusters() {
        Some((count, rate)) => {
            (rate, format!(" in {}", plural(count, "new cluster", "new clusters")))
        }
        None => (rate, String::new()),
    };
    let misses = format!(
        "They missed {}% of the responses{of}, where {} is allowed.",
        rounded(100.0 * rate, 3),
        percent(aim, 4)
    );
    let alarm = report
        .alarm
        .map_or(String::new(), |row| format!(" The drift alarm went off at row {row}."));
    if excessive.is_some() {
        (
            "bad",
            "The intervals miss too often.",
            format!("{misses} Chance does not explain that.{alarm} {remedy}"),
        )
    } else if report.alarm.is_some() && guarantee.kind == Kind::LongRun {
        let headline = match summary.settings().adapt {
            Some(_) => "The data drift, but the adapted intervals hold their overall rate.",
            None => "The data drift, but the tracked intervals hold their overall rate.",
        };
        ("", headline, format!("{misses}{alarm} A single interval has no guarantee."))
    } else if report.alarm.is_some() {
        let caution = "The overall rate is within the level, but the model's assumptions do not hold, so it is not guaranteed.";
        (
            "bad",
            "The data do not fit the model's assumptions.",
            format!("{misses}{alarm} {caution} {remedy}"),
        )
    } else if diagnosis.findings.iter().any(is_warning) {
        ("bad", "The intervals hold their level overall, but not everywhere.", misses)
    } else if first.first_bounded().is_none() {
        (
            "",
            "Too few rows.",
            "No interval is bounded yet. More rows or a lower confidence will help.".into(),
        )
    } else {
        (
            "good",
            "The intervals hold their level.",
            format!("{misses} Nothing here speaks against the model's assumptions."),
        )
    }
}

fn table(summary: &RunSummary) -> String {
    let row = |(tally, colour): (&Tally, &plotters::style::RGBColor)| {
        let coverage = tally.coverage();
        let key = format!(
            r#"<span class="key" style="background:rgb({},{},{})"></span>"#,
            colour.0, colour.1, colour.2
        );
        let cells = [
            format!("{key}{}", percent(1.0 - coverage.level().epsilon(), 4)),
            coverage.misses().to_string(),
            format!("{:.1}", coverage.expected()),
            tally.median_width().map_or(String::new(), |median| rounded(median, 4)),
            tally.interval_score().map_or(String::new(), |mean| rounded(mean, 4)),
            tally.unbounded().to_string(),
            tally.first_bounded().map_or("never".into(), |row| row.to_string()),
        ];
        format!("<tr><td>{}</td></tr>", cells.join("</td><td>"))
    };
    let heads = [
        "confidence",
        "misses",
        "expected",
        width_name(summary),
        "mean interval score",
        "unbounded, and left out of that",
        "first row with a finite interval",
    ]
    .join("</th><th>");
    let rows: String = summary.levels().iter().zip(LEVELS.iter().cycle()).map(row).collect();
    format!(r#"<div class="scroll"><table><tr><th>{heads}</th></tr>{rows}</table></div>"#)
}

pub(super) fn section(title: &str, note: &str, chart: &Chart) -> Drawn<String> {
    Ok(format!(
        "<section><h2>{title}</h2><p class=\"note\">{note}</p>\n{}</section>\n",
        chart.to_svg()?
    ))
}

/// The main plot: against the prediction for a table in no order, and by row for a stream.
fn responses(report: &Report, summary: &RunSummary, target: &str) -> Drawn<String> {
    let (settings, Report { trace, sample, .. }) = (summary.settings(), report);
    let confidence = percent(1.0 - settings.epsilon[0], 4);
    let drifts = report.alarm.is_some()
        || settings.window.is_some()
        || Guarantee::from(settings).kind == Kind::LongRun;
    if !drifts && sample.is_in_no_order() {
        let share = match sample.spacing() {
            1 => String::new(),
            rows => format!(" One row in {rows} is drawn."),
        };
        let note = format!(
            "Each stroke is a row's {confidence} interval, and each dot its response. Red dots are misses.{share}"
        );
        let title = format!("{target}, against its prediction");
        return section(&title, &note, &plots::by_prediction(sample));
    }
    let grouping = match trace.rows_per_stretch() {
        1 => String::new(),
        rows => format!(" Rows are drawn {rows} at a time, by their lowest and highest values."),
    };
    let note = format!("The band is the {confidence} interval. Red marks are misses.{grouping}");
    section(&format!("{target}, row by row"), &note, &plots::responses(trace))
}

pub(super) fn render(
    report: &Report,
    summary: &RunSummary,
    diagnosis: &Diagnosis,
    front: FrontEnd,
) -> Drawn<String> {
    let (trace, levels, target) =
        (&report.trace, summary.levels().len(), escape(summary.columns().target()));
    let responses = responses(report, summary, &target)?;
    let note = if summary.is_online() {
        "Against the expected number, dashed, and its 99% binomial band."
    } else {
        "The 99% binomial band is a little narrow: all rows share one training set."
    };
    let mut grid = breakdown::fit(diagnosis, summary.settings()) + &breakdown::sections(diagnosis);
    grid += &section("Cumulative errors", note, &plots::errors(trace, levels, Level::new(0.01)?))?;
    let note =
        format!("The {} so far. Nothing is drawn while it is infinite.", width_name(summary));
    grid += &section("Median width", &note, &plots::widths(trace, levels))?;
    grid += &section(
        "Histogram of p-values",
        match Guarantee::from(summary.settings()).condition() {
            Some(_) => "Segments and an assurance raise the p-values, so the bars rise.",
            None => "Smoothed. The bars are level when the assumptions hold.",
        },
        &plots::p_values(trace),
    )?;
    if report.watch.is_some() || summary.settings().monitor {
        let ratio = summary.settings().alarm.unwrap_or(Watch::DEFAULT_RATIO);
        let mut note =
            format!("log10 of the evidence of drift. The dashed line is the alarm at {ratio}.");
        if summary.settings().model == Some(cp_engine::Model::Auto) && !summary.settings().monitor {
            note += " Without the monitor option, auto may give no evidence after about 600 rows.";
        }
        grid += &section("Test martingale", &note, &plots::martingale(trace, ratio))?;
    }

    let (style, headline, reasons) = verdict(report, (summary, diagnosis), front);
    let told =
        report.events.iter().map(|event| event_notice(event, summary.columns().target(), front));
    let mut notices: Vec<_> = told.filter(|notice| notice.rank >= Rank::Hint).collect();
    notices.extend(finding_notices(diagnosis, summary.settings(), &report.events, front));
    let findings = breakdown::notices(&notices);
    let (source, rows, model) = (
        escape(&report.source),
        count_rows(summary),
        escape(&spell_all(summary.settings(), true, front)),
    );
    let rates = [("adapt", summary.settings().adapt), ("track", summary.settings().track)];
    let spelled = |(name, rate): (_, Option<f64>)| {
        Some(format!(" {}", front.spell(name, &rate?.to_string())))
    };
    let remedy: String = rates.into_iter().filter_map(spelled).collect();
    let mut features: Vec<String> =
        summary.columns().features().take(40).map(|(name, _)| escape(name)).collect();
    features.extend(
        (summary.columns().features().len() > 40)
            .then(|| format!("and {} more", summary.columns().features().len() - 40)),
    );
    let features = if features.is_empty() { "none".into() } else { features.join(", ") };
    Ok(format!(
        "<!DOCTYPE html>\n<html lang=\"en\"><head><meta charset=\"utf-8\">\
         <meta name=\"viewport\" content=\"width=device-width,initial-scale=1\">\
         <title>Intervals for {target}</title><style>{STYLE}</style></head><body>\n\
         <h1>Intervals for {target} in {source}</h1>\n\
         <p class=\"verdict {style}\"><strong>{headline}</strong> {reasons}</p>\n{findings}{}\n{responses}\
         <div class=\"grid\">{grid}</div>\n\
         <p class=\"note\">{rows}. Made by cpreg with <code>{model}{remedy}</code>. Features: {features}.</p>\n</body></html>\n",
        table(summary)
    ))
}
