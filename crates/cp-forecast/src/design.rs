//! Choosing the scale and the seasons of a model. The choice depends on nothing but its arguments.

use cp_core::Transform;

use crate::clock::Calendar;
use crate::model::{Design, LAUNCH_ROWS, SETTLING_ROWS, UNGUARDED_ROWS};
use crate::observation::Observation;
use crate::params::Params;
use crate::seasons;
use crate::warp::Warp;

impl Design {
    pub(crate) fn of(rows: &[Observation], calendar: Option<&Calendar>, params: &Params) -> Self {
        let padding = padding(rows);
        let targets: Vec<Option<f64>> = rows[padding..].iter().map(|row| row.y).collect();
        let warp_for = |seasons: &[f64]| match params.transform {
            Some(Transform::Sqrt) => Warp::Root,
            Some(transform) => Warp::Given(transform),
            None => Warp::choose(&targets, seasons.first().map_or(1, |it| it.round() as usize)),
        };
        let warped = |warp: Warp| Vec::from_iter(targets.iter().map(|y| y.map(|y| warp.apply(y))));
        let given = given_seasons(params);
        let mut seasons = given.or_else(|| calendar.map(Calendar::seasons)).unwrap_or_default();
        let mut warp = warp_for(&seasons);
        if params.seasons.is_none() {
            let found = seasons::find(&warped(warp), &seasons);
            if found.first() != seasons.first() {
                warp = warp_for(&found);
            }
            seasons = found;
        }
        Self { unit: unit(&warped(warp)), fence: fence(&targets), warp, seasons, padding }
    }
}

/// The zeros before a launch. They are none if another zero soon follows, as it does for a slow mover.
pub(crate) fn padding(rows: &[Observation]) -> usize {
    let zeros = rows.iter().position(|row| row.y.is_some_and(|y| y != 0.0)).unwrap_or(0);
    let first = &rows[zeros..rows.len().min(zeros + SETTLING_ROWS)];
    let is_steady = first.iter().all(|row| row.y.is_some_and(|y| y != 0.0));
    if is_steady && zeros.min(first.len()) >= LAUNCH_ROWS { zeros } else { 0 }
}

fn given_seasons(params: &Params) -> Option<Vec<f64>> {
    let mut seasons = params.seasons.clone()?;
    seasons.retain(|&season| season > 1.0);
    seasons.sort_by(f64::total_cmp);
    seasons.dedup();
    Some(seasons)
}

/// The power of 256 that is nearest to the median change. So coarse a unit seldom changes.
fn unit(values: &[Option<f64>]) -> Option<f64> {
    let present = || values.iter().flatten();
    let changes = present().zip(present().skip(1)).map(|(a, b)| (a - b).abs());
    let mut changes: Vec<f64> = changes.filter(|&change| change > 1e-290).collect();
    let middle = changes.len().checked_sub(1)? / 2;
    let median = *changes.select_nth_unstable_by(middle, f64::total_cmp).1;
    Some(256f64.powi(median.log(256.0).round() as i32))
}

/// The second least and second greatest of the targets that follow those that the model cannot
/// guard, if one of the latter is far outside them.
fn fence(targets: &[Option<f64>]) -> Option<[f64; 2]> {
    let present = || targets.iter().flatten().copied();
    let mut next: Vec<f64> = present().skip(UNGUARDED_ROWS).take(5 * UNGUARDED_ROWS).collect();
    next.sort_by(f64::total_cmp);
    let [_, least, .., most, _] = next[..] else { return None };
    let margin = 10.0 * (most - least);
    let is_wild = |y: f64| y < least - margin || y > most + margin;
    let is_sure = next.len() >= UNGUARDED_ROWS && margin > 0.0;
    (is_sure && present().take(UNGUARDED_ROWS).any(is_wild)).then_some([least, most])
}
