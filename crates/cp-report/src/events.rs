//! The engine's events in words.

use cp_engine::{Detector, Event, Segment};
use cp_schema::text::{list, quote};
use cp_schema::{FrontEnd, Notice, Rank};

use crate::calibration::segment_name;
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
        Event::Outside { rows, first_row, column, .. } => Rank::Doubt.says(format!(
            "a feature lies far outside the range that was learned in {}, first {} in row {first_row}; the guarantee says nothing of such rows in particular",
            plural(*rows, "row", "rows"),
            quote(column)
        )),
        Event::WideForNewCategories { columns, is_likely, .. } => {
            let rank = if *is_likely { Rank::Hint } else { Rank::Note };
            rank.says(format!(
                "{} keeps the intervals of new categories within reason. With this model, a row with a new category of {} gets an interval that can be far wider than the range of the targets",
                front.spell("model", "auto"),
                list(columns)
            ))
        }
        Event::Repeated { rows, .. } => Rank::Warning.says(format!(
            "about {} of these rows had been learned before. The model now holds them twice, so its intervals may be too narrow; {}",
            rounded(*rows as f64, 2),
            front.or_in_python("fit the whole table again with --replace, and later send only new rows", "call fit on the whole table, and give partial_fit only new rows")
        )),
        Event::SmallGroups { groups, epsilon, needed, unit, .. } => Rank::Warning.says(format!(
            "the intervals of {} are unbounded at epsilon {epsilon}: {}. Each needs about {}; join the small ones, leave out {}, or use a larger {}",
            plural(groups.len() as u64, "group", "groups"),
            list(groups),
            plural(*needed, unit, &format!("{unit}s")),
            option("group"),
            option("epsilon")
        )),
        Event::SmallSegments { segments, needed, .. } => {
            let small = Vec::from_iter(segments.iter().filter(|it| !it.takes_part));
            let is_idle = |small: &&Segment| !segments.iter().any(|it| it.column == small.column && it.takes_part);
            let (rank, advice) = match small.iter().any(is_idle) {
                true => (Rank::Warning, "; give more rows, or put a column's many values in a few bands"),
                false => (Rank::Doubt, ""),
            };
            let mut names = Vec::from_iter(small.iter().take(5).map(|it| segment_name(it)));
            names.extend((small.len() > 5).then(|| format!("and {} more", small.len() - 5)));
            rank.says(format!(
                "{} too few calibration rows, and so no guarantee of {} own: {}. The strictest level of the fit needs {} in each{advice}",
                plural(small.len() as u64, "segment has", "segments have"),
                if small.len() == 1 { "its" } else { "their" },
                names.join(", "),
                plural(*needed, "calibration row", "calibration rows")
            ))
        }
        Event::Unassured { epsilon, needed, .. } => Rank::Warning.says(format!(
            "the intervals at epsilon {epsilon} are unbounded, since with this {} that level needs at least {}; give it more rows, a lower {0}, or a larger {}",
            option("assurance"),
            plural(*needed, "row", "rows"),
            option("epsilon")
        )),
        Event::LargeClusters => Rank::Warning.says(format!(
            "large clusters have larger errors. The guarantee counts each cluster once, so a larger share of all rows will be missed; {} with a column that marks the large clusters holds the level in those too",
            option("group")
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
