//! The calibration rows of a fit, and how much it probably covers, in words.

use cp_engine::{Inspection, Segment};
use cp_schema::guarantee::{Guarantee, Kind};
use cp_schema::text::quote;

use crate::words::{percent, plural};

/// No more segments than this get a line.
const SHOWN: usize = 30;

pub(crate) fn segment_name(segment: &Segment) -> String {
    format!("{} {}", quote(&segment.column), segment.values)
}

/// A line for all rows or the smallest group, and one for each segment. There are none for a model that
/// has no calibration rows of its own.
pub(crate) fn calibration_lines(
    facts: &Inspection,
    guarantee: Guarantee,
    levels: &[f64],
) -> Vec<String> {
    let Some(&least) = facts.calibration_rows.iter().min() else { return Vec::new() };
    let rows = |count| plural(count, "calibration row", "calibration rows");
    let covers = |count: u64| -> String {
        let of_level = |&epsilon: &f64| {
            let [low, high] = guarantee.likely_coverage(count, epsilon)?.map(|it| percent(it, 3));
            let range = if guarantee.is_for_each_segment {
                format!("{low} or more")
            } else {
                format!("{low} to {high}")
            };
            Some(format!("; at epsilon {epsilon} it probably covers {range}"))
        };
        levels.iter().filter(|_| guarantee.kind == Kind::Probability).filter_map(of_level).collect()
    };
    let mut lines = vec![match facts.calibration_rows.iter().sum() {
        all if guarantee.is_for_each_group => format!(
            "this fit has {}, and its smallest group has {least}{}",
            rows(all),
            covers(least)
        ),
        all => format!("this fit has {}{}", rows(all), covers(all)),
    }];
    lines.extend(facts.segments.iter().take(SHOWN).map(|segment| {
        let outlook = if segment.takes_part {
            covers(segment.rows)
        } else {
            "; no guarantee of its own".into()
        };
        format!("{} has {}{outlook}", segment_name(segment), segment.rows)
    }));
    lines.extend(
        (facts.segments.len() > SHOWN)
            .then(|| format!("and {} more segments", facts.segments.len() - SHOWN)),
    );
    lines
}
