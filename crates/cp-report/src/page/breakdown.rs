//! The findings, and the tables of misses by category and by size.

use cp_engine::{Coverage, Diagnosis, Finding, Settings};
use cp_schema::Notice;

use crate::calibration::calibration_lines;
use crate::design::design_lines;
use crate::diagnosis::{ENOUGH, rate, size_name};
use crate::words::{escape, percent};

/// No more columns than this get a table, and no more categories a line.
const SHOWN: (usize, usize) = (6, 8);

/// Notices as a list, or nothing if there are none.
pub(super) fn notices(notices: &[Notice]) -> String {
    let item = |Notice { rank, text }: &Notice| {
        let (initial, rest) = rank.label().split_at(1);
        format!("<li><strong>{}{rest}:</strong> {}.</li>", initial.to_uppercase(), escape(text))
    };
    let items: String = notices.iter().map(item).collect();
    if items.is_empty() { items } else { format!("<ul class=\"findings\">{items}</ul>\n") }
}

/// What a self-tuning model chose, and what the fit's calibration rows say of its coverage.
pub(super) fn fit(diagnosis: &Diagnosis, settings: &Settings) -> String {
    let Some(facts) = &diagnosis.tuned else { return String::new() };
    let list = |title: &str, lines: Vec<String>| {
        let items: String = lines.iter().map(|line| format!("<li>{}</li>", escape(line))).collect();
        if items.is_empty() {
            items
        } else {
            format!("<section><h2>{title}</h2><ul>{items}</ul></section>\n")
        }
    };
    let choices = design_lines(facts).into_iter().map(|(name, choice)| format!("{name}: {choice}"));
    list("What the model chose", choices.collect())
        + &list("Calibration", calibration_lines(facts, settings.into(), &settings.epsilon))
}

/// A table of named parts, each with whether it is missed too often.
fn table(title: &str, note: &str, parts: &[(String, Coverage, bool)]) -> String {
    let share = |coverage: &Coverage| coverage.misses() as f64 / coverage.steps().max(1) as f64;
    let aim = parts.first().map_or(0.0, |part| part.1.level().epsilon());
    let widest = parts.iter().map(|part| share(&part.1)).fold(2.0 * aim, f64::max);
    let line = |(name, coverage, is_high): &(String, Coverage, bool)| {
        format!(
            "<tr><td>{}</td><td>{}</td><td>{}</td><td><div class=\"bar\">\
             <i{} style=\"width:{:.1}%\"></i><b style=\"left:{:.1}%\"></b></div></td></tr>",
            escape(name),
            coverage.steps(),
            rate(*coverage),
            if *is_high { " class=\"high\"" } else { "" },
            100.0 * share(coverage) / widest,
            100.0 * aim / widest,
        )
    };
    format!(
        "<section><h2>{}</h2><p class=\"note\">The dashed line is the aim of {}.{note}</p>\
         <table class=\"parts\"><tr><th></th><th>rows</th><th>missed</th><th></th></tr>{}</table></section>\n",
        escape(title),
        percent(aim, 4),
        parts.iter().map(line).collect::<String>(),
    )
}

pub(super) fn sections(diagnosis: &Diagnosis) -> String {
    let (sizes, findings) = (&diagnosis.by_size, &diagnosis.findings);
    if sizes.iter().map(|part| part.1.steps()).sum::<u64>() < ENOUGH {
        return String::new();
    }
    let flagged = |name: &str| {
        findings.iter().find_map(|finding| match finding {
            Finding::Category { column, category, .. } if column == name => Some(category),
            _ => None,
        })
    };
    let mut columns: Vec<_> = diagnosis.by_category.iter().collect();
    columns.sort_by_key(|breakdown| flagged(&breakdown.column).is_none());
    let mut html = String::new();
    for breakdown in columns.into_iter().take(SHOWN.0) {
        let part = |(text, coverage): &(String, Coverage)| {
            let name =
                if text.is_empty() { "(missing)".into() } else { text.chars().take(60).collect() };
            (name, *coverage, flagged(&breakdown.column) == Some(text))
        };
        let parts: Vec<_> = breakdown.categories.iter().take(SHOWN.1).map(part).collect();
        let count = breakdown.categories.len();
        let note = if count > parts.len() {
            format!(" These are the worst of {count}.")
        } else {
            String::new()
        };
        html += &table(&format!("Misses by {}", breakdown.column), &note, &parts);
    }
    let is_high = |at: usize| {
        findings.iter().any(|it| matches!(it, Finding::Size { part, .. } if *part == at))
    };
    let parts: Vec<_> =
        (0..sizes.len()).map(|at| (size_name(sizes, at), sizes[at].1, is_high(at))).collect();
    html + &table("Misses by size of the prediction", "", &parts)
}
