//! The engine's events in words.

use cp_engine::{Detector, Event};
use cp_schema::setting::Spelling;
use cp_schema::text::quote;

use crate::diagnosis::serial_hint;
use crate::words::{plural, quoted_list, rounded};

/// A line that starts with "note: ", "hint: " or "warning: ". `target` is the target's name.
pub fn event_line(event: &Event, target: &str, spell: Spelling) -> String {
    match event {
        Event::Drift { row, detector, ratio, .. } => {
            let evidence = match detector {
                Detector::Martingale => format!("the test martingale reached {ratio}"),
                _ => format!("the Shiryaev-Roberts statistic reached {ratio} million"),
            };
            format!(
                "warning: drift at row {row}: {evidence}. The guarantee no longer holds; see {} and {}",
                spell("window", ""),
                spell("track", "")
            )
        }
        Event::NewCategory { row, column, category, similar, .. } => {
            let apart = similar.as_ref().map(|twin| format!(", apart from {}", quote(twin)));
            let (column, category, apart) =
                (quote(column), quote(category), apart.unwrap_or_default());
            format!("note: row {row}, column {column}: {category} is a new category{apart}")
        }
        Event::Gaps { columns, .. } => format!(
            "note: values are missing in {}. Those rows were used, with the gap as a feature; {} passes over them",
            quoted_list(columns),
            spell("missing", "skip")
        ),
        Event::ExactFit { columns, .. } => format!(
            "warning: the features determine {target:?} exactly, through {}; if these are not known before it, leave them out with {}",
            quoted_list(columns),
            spell("ignore", "")
        ),
        Event::ConstantTarget => {
            format!("warning: the target {target:?} has the same value in every row so far")
        }
        Event::Shrunk { columns, ridge, is_until_tuning, .. } => format!(
            "warning: the ridge, {ridge}, weakens features that vary as little as {}, which can widen the intervals; try {}",
            quoted_list(columns),
            if *is_until_tuning {
                "other units, or 50 rows or more".into()
            } else {
                spell("ridge", "0")
            }
        ),
        Event::MissingCode { column, value, rows, .. } => format!(
            "warning: {value} in {} of the column {} lies far from its other values, and was learned as it is; if it stands for a missing value, use {}",
            plural(*rows, "row", "rows"),
            quote(column),
            spell("na", &value.to_string())
        ),
        Event::StrayLabel { row, id, .. } => format!(
            "warning: row {row} looks like a late label, but no row waits under the id {}, so it was learned as a row with gaps; that row was never sent, has had its target, or has expired",
            quote(id)
        ),
        Event::WildTarget { row, value, .. } => format!(
            "note: row {row}: the target, {}, lies far from all others; check that it is not mistyped",
            rounded(*value, 10)
        ),
        Event::Outside { rows, first_row, .. } => format!(
            "note: a feature lies far outside the range that was learned in {}, first in row {first_row}; the guarantee says nothing of such rows in particular",
            plural(*rows, "row", "rows")
        ),
        Event::Clustered { columns, .. } => format!(
            "hint: the rows seem to come in clusters: {} repeat together, and so do the residuals. Rows of new clusters may be missed far too often; name a column of their ids with {}",
            quoted_list(columns),
            spell("cluster", "")
        ),
        Event::Expired { row, .. } => format!(
            "note: from row {row} on, rows that have waited too long for a target are dropped ({})",
            spell("expire", "")
        ),
        Event::Serial { lag, correlation, .. } => {
            format!("hint: {}", serial_hint(*lag, *correlation, spell))
        }
        other => format!("note: {other:?}"),
    }
}
