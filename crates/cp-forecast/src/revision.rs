//! Matching rows that come again with the rows that are kept.

use crate::clock::Clock;
use crate::error::{Error, Result};
use crate::observation::Observation;
use crate::time::{DAY, Time};

/// A row that differs from what is kept.
#[derive(Debug)]
pub(crate) struct Correction {
    /// The place of the kept row that it replaces, or else before which it belongs.
    pub(crate) at: usize,
    pub(crate) is_new: bool,
    pub(crate) row: Observation,
}

/// The corrections among ordered rows, none of which is later than the last that is `kept`.
pub(crate) fn corrections(
    rows: Vec<Observation>,
    kept: &[Observation],
    clock: &Clock,
) -> Result<Vec<Correction>> {
    let (mut found, Some(first)) = (Vec::new(), kept.first().and_then(|row| row.time)) else {
        return Ok(Vec::new());
    };
    for row in rows {
        let (Some(time), number) = (row.time, row.row.unwrap_or_default()) else { continue };
        let after = kept.partition_point(|it| it.instant() < row.instant());
        let near = || after.saturating_sub(1)..kept.len().min(after + 1);
        let exact = near().find(|&at| kept[at].instant() == row.instant());
        let same = exact.or_else(|| {
            near().find(|&at| kept[at].y.is_none() && stands_for(&kept[at], time, clock))
        });
        match (same, after.checked_sub(1).and_then(|at| kept[at].time)) {
            (Some(at), _) if (kept[at].y, &kept[at].features) == (row.y, &row.features) => {}
            (Some(at), _) => found.push(Correction { at, is_new: false, row }),
            _ if row.y.is_none() => {}
            (None, None) => return Err(Error::TooOld { row: number, time, first }),
            // A step that was taken for a holiday, or that lies in the middle of a long gap.
            (None, Some(before)) if clock.whole_steps(before, time).is_some() => {
                found.push(Correction { at: after, is_new: true, row });
            }
            (None, Some(before)) => {
                let step = clock.describe().unwrap_or_default();
                let cause =
                    format!("row {number} has {time} after {before}, but the step is {step}");
                return Err(Error::Irregular { cause });
            }
        }
    }
    Ok(found)
}

/// Whether a gap is the step of a time. Its own time was a guess, which may be out by a change of the
/// clocks, by the days that a monthly date wanders, or by rounding.
fn stands_for(gap: &Observation, time: Time, clock: &Clock) -> bool {
    match (gap.time, time, clock.calendar()) {
        (Some(Time::Date(guess, _)), Time::Date(local, _), Some(calendar)) => {
            let index = calendar.index(local);
            let is_long = calendar.index(local + DAY) <= index + 1;
            local == guess && clock.is_local() || is_long && calendar.index(guess) == index
        }
        (Some(guess @ Time::Number(_)), ..) => clock.is_within_a_step(guess, time),
        _ => false,
    }
}
