//! A diagnosis in words.

use cp_engine::{Coverage, Diagnosis, Finding, Model, Settings};
use cp_schema::text::quote;
use cp_schema::{FrontEnd, Guarantee, Notice, Rank};

use crate::words::{percent, plural, rounded};

/// Miss rates by part mean little below this many intervals.
pub(crate) const ENOUGH: u64 = 100;

pub(crate) fn rate(coverage: Coverage) -> String {
    percent(coverage.misses() as f64 / coverage.steps().max(1) as f64, 2)
}

pub(crate) fn category_name(text: &str) -> String {
    if text.is_empty() { "(missing)".into() } else { quote(text) }
}

/// The predictions of one part of a diagnosis.
pub(crate) fn size_name(parts: &[(f64, Coverage)], part: usize) -> String {
    let edge = |at: usize| parts.get(at).filter(|_| at > 0).map(|found| rounded(found.0, 4));
    match (edge(part), edge(part + 1)) {
        (Some(from), Some(to)) => format!("from {from} to {to}"),
        (Some(from), None) => format!("from {from} up"),
        (None, Some(to)) => format!("below {to}"),
        (None, None) => "of any size".into(),
    }
}

/// Whether a finding is of intervals that miss too often. The others are hints.
pub(crate) fn is_warning(finding: &Finding) -> bool {
    matches!(finding, Finding::Category { .. } | Finding::Size { .. })
}

fn missed(coverage: Coverage) -> String {
    let (misses, steps, allowed) =
        (coverage.misses(), coverage.steps(), coverage.level().epsilon());
    format!(
        "{misses} of {steps} were missed ({}, where {} is the aim)",
        rate(coverage),
        percent(allowed, 4)
    )
}

fn transform_for(least_target: f64, front: FrontEnd) -> String {
    front.spell("transform", if least_target > 0.0 { "log" } else { "log1p" })
}

/// The hint for residuals that are correlated in row order.
pub(crate) fn serial_hint(lag: usize, correlation: f64, front: FrontEnd) -> String {
    format!(
        "the residuals are correlated in row order ({} at a distance of {}), so the rows are not \
         exchangeable; if they are a time series, {} should give sharper intervals, and {} holds \
         this model's long-run miss rate",
        rounded(correlation, 2),
        plural(lag as u64, "row", "rows"),
        front.or_in_python("cpreg forecast", "cpreg.ConformalForecaster"),
        front.spell("track", "0.05"),
    )
}

/// What the user is told of each finding.
pub(crate) fn finding_notices(
    diagnosis: &Diagnosis,
    settings: &Settings,
    front: FrontEnd,
) -> Vec<Notice> {
    let notice = |finding: &Finding| {
        let rank = if is_warning(finding) { Rank::Warning } else { Rank::Hint };
        rank.says(finding_line(finding, diagnosis, settings, front))
    };
    diagnosis.findings.iter().map(notice).collect()
}

/// What was found, and the option that would help.
fn finding_line(
    finding: &Finding,
    all: &Diagnosis,
    settings: &Settings,
    front: FrontEnd,
) -> String {
    let auto = front.spell("model", "auto");
    match finding {
        Finding::Category { column, category, coverage, .. } => {
            let group = front.spell("group", column);
            let advice = match settings.model {
                _ if settings.group.as_ref() == Some(column) => "its rows are not IID".into(),
                Some(Model::Gauss | Model::Mva | Model::IidGauss | Model::Hybrid) => {
                    format!("{} {group} holds the level in each", front.spell("model", "iid"))
                }
                _ => format!("{group} holds the level in each"),
            };
            format!(
                "where {} is {}, {}; {advice}",
                quote(column),
                category_name(category),
                missed(*coverage)
            )
        }
        Finding::Size { part, least_target, .. } => {
            let grows = 2 * part >= all.by_size.len()
                && *least_target >= 0.0
                && settings.transform.is_none();
            let advice = match settings.model {
                _ if all.findings.iter().any(|it| matches!(it, Finding::Serial { .. })) => {
                    "the order of the rows may be the cause".into()
                }
                _ if grows => format!(
                    "{} widens the intervals of larger values",
                    transform_for(*least_target, front)
                ),
                Some(Model::Auto) => "the guarantee is for all rows together".into(),
                _ => format!("{auto} lets the width vary"),
            };
            let (size, coverage) = (size_name(&all.by_size, *part), all.by_size[*part].1);
            format!("of the predictions {size}, {}; {advice}", missed(coverage))
        }
        Finding::NegativeBounds { count, least_target, .. } => format!(
            "no target is negative, but {count} lower bounds are; try {} or {}",
            transform_for(*least_target, front),
            front.spell("range", "0,inf")
        ),
        Finding::RareCategories(count) => format!(
            "{count} intervals are unbounded or very wide, as rare categories make them; try {}",
            front.spell("score", "studentized")
        ),
        Finding::TooFewRows { epsilon, needed, .. } if *needed >= u64::MAX - 1 => {
            format!("a bounded interval at epsilon {epsilon} needs a model that is fitted with it")
        }
        Finding::TooFewRows { epsilon, needed, is_for_fitting, .. } => {
            let guarantee = Guarantee::from(settings);
            let (unit, each) = (guarantee.unit.noun(), guarantee.in_each());
            let advice = match settings.window {
                Some(size) if u64::from(size) < *needed => {
                    format!("use {} or more", front.spell("window", &needed.to_string()))
                }
                _ if *is_for_fitting => {
                    "a model that is fitted with that epsilon needs the fewest".into()
                }
                _ => format!("give it more {unit}s, or a larger {}", front.spell("epsilon", "")),
            };
            let rows = plural(*needed, &format!("learned {unit}"), &format!("learned {unit}s"));
            format!("a bounded interval at epsilon {epsilon} needs at least {rows}{each}; {advice}")
        }
        Finding::Pattern { is_curved, is_uneven, .. } => {
            let pattern = match (is_curved, is_uneven) {
                (true, true) => "curvature and uneven spread",
                (true, false) => "curvature",
                _ => "uneven spread",
            };
            format!("the residuals show {pattern}; {auto} should give sharper intervals")
        }
        Finding::Serial { lag, correlation, .. } => serial_hint(*lag, *correlation, front),
        other => format!("{other:?}"),
    }
}

/// The miss rates of the first few columns and of the sizes, and then the findings.
pub(crate) fn diagnosis_lines(
    diagnosis: &Diagnosis,
    settings: &Settings,
    front: FrontEnd,
) -> Vec<String> {
    const SHOWN: usize = 4;
    let (sizes, mut lines) = (&diagnosis.by_size, Vec::new());
    if sizes.len() > 1 && sizes.iter().map(|part| part.1.steps()).sum::<u64>() >= ENOUGH {
        for column in diagnosis.by_category.iter().take(SHOWN) {
            let shown = column.categories.iter().take(SHOWN);
            let mut parts: Vec<String> = shown
                .map(|(text, coverage)| {
                    format!("{} {} of {}", category_name(text), rate(*coverage), coverage.steps())
                })
                .collect();
            let more = column.categories.len() - parts.len();
            parts.extend((more > 0).then(|| format!("and {more} more")));
            lines.push(format!("missed by {}: {}", quote(&column.column), parts.join(", ")));
        }
        let rates: Vec<String> = sizes.iter().map(|part| rate(part.1)).collect();
        lines.push(format!("missed by size of prediction, low to high: {}", rates.join(", ")));
    }
    lines.extend(finding_notices(diagnosis, settings, front).iter().map(Notice::to_string));
    lines
}
