//! A model in words.

use cp_engine::{Engine, Inspection, Kind, Model, Term};
use cp_schema::{FrontEnd, Guarantee};

use crate::calibration::calibration_lines;
use crate::design::design_lines;
use crate::words::{plural, rounded, spell_all};

/// Which rows an engine holds.
pub fn holdings(engine: &Engine) -> String {
    let count = plural(engine.rows_seen(), "row", "rows");
    match engine.last_input() {
        Some((name, rows)) => {
            format!("{count}, ending with rows {} to {} of {name}", rows.start(), rows.end())
        }
        None => count,
    }
}

/// What `cpreg inspect` prints, with the outlook of the given levels, or else of the saved ones.
pub fn inspect(engine: &Engine, levels: &[f64], front: FrontEnd) -> String {
    let (mut settings, facts, columns) = (engine.settings(), engine.inspect(), engine.columns());
    // It only chooses a form of output.
    settings.regions = false;
    let feature = |(name, kind): (&str, Kind)| {
        let kind = match kind {
            Kind::Number => "number",
            Kind::Date => "date, in days",
            _ => "category",
        };
        format!("{} ({kind})", name.escape_debug())
    };
    let features = columns.features().map(feature).collect::<Vec<_>>().join(", ");
    let mut lines = vec![
        format!("model:     {}", spell_all(&settings, true, front)),
        format!("answers:   {}", spell_all(&settings, false, front)),
        format!("target:    {}", columns.target().escape_debug()),
        format!("features:  {}", if features.is_empty() { "none" } else { &features }),
        format!("rows seen: {}", holdings(engine)),
        format!("learned:   {}, of which {} in use", facts.rows_learned, facts.rows_in_use),
    ];
    if engine.rows_waiting() > 0 || settings.id.is_some() || settings.delay.is_some() {
        let expired = (facts.rows_expired > 0).then(|| format!("; {} expired", facts.rows_expired));
        let waiting = plural(engine.rows_waiting() as u64, "row", "rows");
        lines.push(format!("waiting:   {waiting}{}", expired.unwrap_or_default()));
    }
    if let Some((sigma, dof)) = facts.sigma {
        lines.push(format!("sigma:     {} on {dof} degrees of freedom", rounded(sigma, 10)));
    }
    if let Some(evidence) = facts.log10_martingale {
        let alarm = facts.first_alarm.map(|row| format!("drift alarm at row {row} of the stream"));
        let alarm = alarm.unwrap_or("no alarm".into());
        lines.push(format!("monitor:   log10 martingale {evidence:.2}, {alarm}"));
    }

    if settings.group.is_some() {
        lines.push(format!("groups:    {}", facts.groups.len()));
    }
    lines.extend(facts.clusters.map(|count| format!("clusters:  {count}")));
    let has_errors = facts.terms.iter().any(|term| term.standard_error.is_some());
    let scale = settings.transform.map(|it| format!(" for {} of the target", it.name()));
    let errors = if has_errors { ", and their standard errors" } else { "" };
    lines.push(match settings.model {
        Some(Model::Auto) if facts.design.is_none() => {
            "\nchosen model: none yet; too few rows to tune".into()
        }
        Some(Model::Split) => {
            "\nnothing is fitted; the errors of the predictions calibrate the intervals".into()
        }
        Some(Model::Auto) => "\nchosen model:".into(),
        _ => format!("\ncoefficients{}{errors}:", scale.unwrap_or_default()),
    });
    lines.extend(design_lines(&facts).iter().map(|(name, choice)| format!("  {name}: {choice}")));
    lines.extend(facts.terms.iter().map(|term| coefficient(term, has_errors)));
    let levels = if levels.is_empty() { &settings.epsilon } else { levels };
    let calibration = calibration_lines(&facts, Guarantee::from(&settings), levels);
    lines.extend(
        (!calibration.is_empty())
            .then(|| format!("\ncalibration:\n  {}", calibration.join("\n  "))),
    );
    lines.push("\nlevels:".into());
    for &epsilon in levels {
        lines.push(format!("  epsilon {epsilon}: {}", outlook(engine, &facts, epsilon)));
    }
    lines.join("\n") + "\n"
}

fn coefficient(term: &Term, has_errors: bool) -> String {
    let name =
        term.column.as_ref().map_or("(intercept)".into(), |name| name.escape_debug().to_string());
    let category = match term.category.as_deref() {
        Some("") => " is missing".into(),
        Some(text) => format!(" = {}", text.escape_debug()),
        None => String::new(),
    };
    let error = term.standard_error.map_or("-".into(), |error| rounded(error, 6));
    let error = if has_errors { format!("{error:>13}  ") } else { String::new() };
    format!("  {:>17}  {error}{name}{category}", rounded(term.coefficient, 10))
}

fn outlook(engine: &Engine, facts: &Inspection, epsilon: f64) -> String {
    let (first, next) = (engine.first_informative_step(epsilon), facts.rows_in_use + 1);
    let settings = engine.settings();
    let guarantee = Guarantee::from(&settings);
    if let Some(clusters) = facts.clusters {
        let needed = plural(first - 1, "cluster", "clusters");
        return format!("needs {needed}{}, and the model has {clusters}", guarantee.in_each());
    }
    if first == u64::MAX {
        return "needs a model that is fitted with this level".into();
    }
    let when = match settings.window {
        Some(size) if first > u64::from(size) + 1 => ", which this window never holds".into(),
        _ if guarantee.is_for_each_group => guarantee.in_each().into(),
        _ if first > next => format!(", and the model lacks {}", first - next),
        _ => ", which the model has".into(),
    };
    let adapted = settings
        .epsilon
        .iter()
        .zip(&facts.adapted)
        .find(|pair| *pair.0 == epsilon && facts.groups.len() < 2);
    let working = adapted.map(|(_, &working)| format!("; now adapted to {}", rounded(working, 4)));
    let mut tracked = settings.epsilon.iter().zip(&facts.tracked);
    let tracked = tracked.find(|pair| *pair.0 == epsilon && facts.groups.len() < 2);
    let factor = tracked.map(|(_, &factor)| format!("; widths now times {}", rounded(factor, 4)));
    format!(
        "a finite interval needs {}{when}{}",
        plural(first - 1, "row", "rows"),
        working.or(factor).unwrap_or_default()
    )
}
