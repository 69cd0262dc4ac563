//! The forecast of a series that has no target yet, from how the others began.

use crate::model::{Kinds, Outlook};
use crate::network::{KNOTS, knot_probability};
use crate::series::Series;
use crate::task::Task;
use crate::warp::Warp;

/// The fewest beginnings that make a forecast of a step.
const FEWEST: usize = 5;
/// With this many series that began after the panel did, only those count.
const LAUNCHES: usize = 20;

/// The quantiles of the others' first steps. A step that too few have reached repeats the one before.
pub(crate) fn outlook<'a>(panel: impl Iterator<Item = &'a Series>, task: &Task) -> Option<Outlook> {
    let whole = panel.map(|series| &series.learner.history).filter(|it| it.dropped.is_none());
    let mut starts = Vec::from_iter(
        whole.filter_map(|it| Some(&it.rows[it.rows.iter().position(|row| row.y.is_some())?..])),
    );
    let earliest = starts.iter().map(|rows| rows[0].instant()).fold(f64::MAX, f64::min);
    if starts.iter().filter(|rows| rows[0].instant() > earliest).count() >= LAUNCHES {
        starts.retain(|rows| rows[0].instant() > earliest);
    }
    let (mut knots, mut kinds) = (Vec::<[f64; KNOTS]>::new(), Kinds::default());
    let mut totals = vec![Some(0.0); starts.len()];
    for step in 1..=task.horizon {
        let mut values = Vec::new();
        for (rows, total) in starts.iter().zip(&mut totals) {
            let y = rows.get(step - 1).and_then(|row| row.y);
            *total = total.zip(y).map(|(total, y)| total + y);
            values.extend(if task.is_cumulative { *total } else { y });
        }
        kinds = values.iter().copied().fold(kinds, Kinds::with);
        values.sort_by(f64::total_cmp);
        let growth = if task.is_cumulative { step as f64 / (step - 1) as f64 } else { 1.0 };
        knots.push(match values.len() < FEWEST {
            true => knots.last()?.map(|knot| growth * knot),
            false => std::array::from_fn(|knot| quantile(&values, knot_probability(knot))),
        });
    }
    Some(Outlook { knots, warp: Warp::Identity, kinds, constant: None })
}

/// The value of rank p(n + 1) among n, below which one more like them falls with probability p. Beyond
/// them, each halving of the tail adds the distance from their median to their extreme.
fn quantile(sorted: &[f64], p: f64) -> f64 {
    let (count, middle) = (sorted.len() as f64, sorted[sorted.len() / 2]);
    let beyond = |extreme: f64, rank: f64| extreme - rank.log2() * (extreme - middle);
    match p * (count + 1.0) {
        rank if rank < 1.0 => beyond(sorted[0], rank),
        rank if rank >= count => beyond(sorted[sorted.len() - 1], count + 1.0 - rank),
        rank => {
            sorted[rank as usize - 1]
                + rank.fract() * (sorted[rank as usize] - sorted[rank as usize - 1])
        }
    }
}
