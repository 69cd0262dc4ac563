//! A diagnosis in words.

use cp_engine::{Coverage, Diagnosis, Event, Finding, Model, Settings};
use cp_schema::guarantee::{Kind, Unit};
use cp_schema::text::quote;
use cp_schema::{FrontEnd, Guarantee, Notice, Rank};

use crate::events::{event_notice, serial_hint};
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
    matches!(finding, Finding::Category { .. } | Finding::Fifth { .. } | Finding::Size { .. })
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

/// The most hints of one call.
const MOST_HINTS: usize = 3;

/// The warnings, and then as many of the most useful hints as there is room for after those that the
/// call's `events` have given.
pub(crate) fn finding_notices(
    diagnosis: &Diagnosis,
    settings: &Settings,
    events: &[Event],
    front: FrontEnd,
) -> Vec<Notice> {
    let is_hint = |event: &&Event| event_notice(event, "", front).rank == Rank::Hint;
    let told: Vec<&Event> = events.iter().filter(is_hint).collect();
    let knows_of_categories =
        told.iter().any(|it| matches!(it, Event::WideForNewCategories { .. }));
    let (warnings, mut hints): (Vec<_>, Vec<_>) =
        diagnosis.findings.iter().partition(|it| is_warning(it));
    hints.retain(|it| !(knows_of_categories && matches!(it, Finding::RareCategories(_))));
    // What breaks the guarantee comes first, then what leaves intervals useless, then what widens them.
    hints.sort_by_key(|finding| match finding {
        Finding::Serial { .. } => 0,
        Finding::TooFewRows { .. } | Finding::RareCategories(_) => 1,
        Finding::Pattern { .. } => 2,
        _ => 3,
    });
    hints.truncate(MOST_HINTS.saturating_sub(told.len()));
    let ranked = warnings
        .iter()
        .map(|it| (Rank::Warning, it))
        .chain(hints.iter().map(|it| (Rank::Hint, it)));
    ranked.map(|(rank, it)| rank.says(finding_line(it, diagnosis, settings, front))).collect()
}

/// What to do about a column in which a part is missed too often. One option serves all such columns,
/// so only the last of them has it.
fn advice_for_parts(column: &str, all: &Diagnosis, settings: &Settings, front: FrontEnd) -> String {
    let is_held = |name: &str| settings.group.iter().chain(&settings.segments).any(|it| it == name);
    let open = all.findings.iter().filter_map(|finding| match finding {
        Finding::Category { column, .. } | Finding::Fifth { column, .. } if !is_held(column) => {
            Some(&**column)
        }
        _ => None,
    });
    let open = Vec::from_iter(open);
    if is_held(column) {
        let is_partial = all
            .tuned
            .iter()
            .flat_map(|it| &it.segments)
            .any(|it| it.column == column && !it.takes_part);
        return format!(
            "; {}its rows are not IID",
            if is_partial { "it has too few calibration rows, or " } else { "" }
        );
    } else if open.last() != Some(&column) {
        return String::new();
    }
    let guarantee = Guarantee::from(settings);
    let takes_segments = guarantee.kind == Kind::Probability
        && guarantee.unit == Unit::Row
        && !(settings.smoothed || settings.monitor);
    let names = settings
        .group
        .iter()
        .chain(&settings.segments)
        .map(String::as_str)
        .chain(open.iter().copied());
    let names = Vec::from_iter(names.take(16));
    let segments = front.spell("segments", &names.join(","));
    let instead = if guarantee.is_for_each_group {
        format!(", in place of {},", front.spell("group", ""))
    } else {
        String::new()
    };
    let is_category = |name: &&&str| all.by_category.iter().any(|it| it.column == **name);
    let group = open.iter().rfind(is_category).map(|name| front.spell("group", name));
    let options = match (settings.model, group) {
        (Some(Model::Auto | Model::Split), _) if takes_segments => segments + &instead,
        _ if takes_segments && names.len() > 1 => {
            format!("{} {segments}{instead}", front.spell("model", "auto"))
        }
        (Some(Model::Gauss | Model::Mva | Model::IidGauss | Model::Hybrid), Some(group)) => {
            format!("{} {group}", front.spell("model", "iid"))
        }
        (_, Some(group)) => group,
        (_, None) => return "; the guarantee is for all rows together".into(),
    };
    format!("; {options} holds the level in each")
}

/// What was found, and the option that would help.
fn finding_line(
    finding: &Finding,
    all: &Diagnosis,
    settings: &Settings,
    front: FrontEnd,
) -> String {
    let auto = front.spell("model", "auto");
    // Undoing a logarithm would make the vast interval of a new category vaster still.
    let may_transform =
        all.by_category.is_empty() || matches!(settings.model, Some(Model::Auto | Model::Split));
    match finding {
        Finding::Category { column, category, coverage, .. } => {
            let (advice, name) =
                (advice_for_parts(column, all, settings, front), category_name(category));
            format!("where {} is {name}, {}{advice}", quote(column), missed(*coverage))
        }
        Finding::Fifth { column, is_high, border, coverage, .. } => {
            let (advice, side) = (
                advice_for_parts(column, all, settings, front),
                if *is_high { "at least" } else { "below" },
            );
            format!(
                "where {} is {side} {}, {}{advice}",
                quote(column),
                rounded(*border, 4),
                missed(*coverage)
            )
        }
        Finding::Size { part, least_target, .. } => {
            let grows = 2 * part >= all.by_size.len()
                && *least_target >= 0.0
                && settings.transform.is_none()
                && may_transform;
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
            if may_transform { transform_for(*least_target, front) } else { auto },
            front.spell("range", "0,inf")
        ),
        Finding::RareCategories(count) => format!(
            "{count} intervals are unbounded or very wide, as rare categories make them; try {auto}, or {}",
            front.spell("score", "studentized")
        ),
        Finding::TooFewRows { epsilon, needed, .. } if *needed >= u64::MAX - 1 => {
            format!(
                "too few rows calibrate some intervals at epsilon {epsilon}; that level needs a model that is fitted with it"
            )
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
            let assured = settings.assurance.map_or(String::new(), |it| {
                format!(" with {}", front.spell("assurance", &it.to_string()))
            });
            format!(
                "a bounded interval at epsilon {epsilon}{assured} needs at least {rows}{each}; {advice}"
            )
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

/// The miss rates of the first few columns and of the sizes.
pub(crate) fn breakdown_lines(diagnosis: &Diagnosis) -> Vec<String> {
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
    lines
}
