//! The engine's events in words.

use cp_engine::{Detector, Event};
use cp_schema::text::quote;
use cp_schema::{FrontEnd, Notice, Rank};

use crate::diagnosis::serial_hint;
use crate::words::{plural, quoted_list, rounded};

/// What the user is told of an event. `target` is the target's name.
pub fn event_notice(event: &Event, target: &str, front: FrontEnd) -> Notice {
    let option = |name| front.spell(name, "");
    match event {
        Event::Drift { row, detector, ratio, .. } => {
            let evidence = match detector {
                Detector::Martingale => format!("the test martingale reached {ratio}"),
                _ => format!("the Shiryaev-Roberts statistic reached {ratio} million"),
            };
            let [window, track] = ["window", "track"].map(option);
            Rank::Warning.says(format!(
                "drift at row {row}: {evidence}. The guarantee no longer holds; see {window} and {track}"
            ))
        }
        Event::NewCategory { row, column, category, similar, .. } => {
            Notice::new_category(*row, column, category, similar.as_deref())
        }
        Event::Gaps { columns, .. } => Rank::Note.says(format!(
            "values are missing in {}. Those rows were used, with the gap as a feature; {} passes over them",
            quoted_list(columns),
            front.spell("missing", "skip")
        )),
        Event::ExactFit { columns, .. } => Rank::Warning.says(format!(
            "the features determine {target:?} exactly, through {}; if these are not known before it, leave them out with {}",
            quoted_list(columns),
            option("ignore")
        )),
        Event::ConstantTarget => Rank::Warning
            .says(format!("the target {target:?} has the same value in every row so far")),
        Event::Shrunk { columns, ridge, is_until_tuning, .. } => Rank::Warning.says(format!(
            "the ridge, {ridge}, weakens features that vary as little as {}, which can widen the intervals; try {}",
            quoted_list(columns),
            if *is_until_tuning { "other units, or 50 rows or more".into() } else { front.spell("ridge", "0") }
        )),
        Event::MissingCode { column, value, rows, .. } => Rank::Warning.says(format!(
            "{value} in {} of the column {} lies far from its other values, and was learned as it is; if it stands for a missing value, use {}",
            plural(*rows, "row", "rows"),
            quote(column),
            front.or_in_python(front.spell("na", &value.to_string()), format!("replace({value}, math.nan) on the data"))
        )),
        Event::StrayLabel { row, id, .. } => Rank::Warning.says(format!(
            "row {row} looks like a late label, but no row waits under the id {}, so it was learned as a row with gaps; that row was never sent, has had its target, or has expired",
            quote(id)
        )),
        Event::WildTarget { row, value, .. } => Rank::Doubt.says(format!(
            "row {row}: the target, {}, lies far from all others; check that it is not mistyped",
            rounded(*value, 10)
        )),
        Event::Outside { rows, first_row, .. } => Rank::Doubt.says(format!(
            "a feature lies far outside the range that was learned in {}, first in row {first_row}; the guarantee says nothing of such rows in particular",
            plural(*rows, "row", "rows")
        )),
        Event::Clustered { columns, .. } => Rank::Hint.says(format!(
            "the rows seem to come in clusters: {} repeat together, and so do the residuals. Rows of new clusters may be missed far too often; name a column of their ids with {}",
            quoted_list(columns),
            option("cluster")
        )),
        Event::Expired { row, .. } => Rank::Note.says(format!(
            "from row {row} on, rows that have waited too long for a target are dropped ({})",
            option("expire")
        )),
        Event::Serial { lag, correlation, .. } => Rank::Hint.says(serial_hint(*lag, *correlation, front)),
        other => Rank::Note.says(format!("{other:?}")),
    }
}
