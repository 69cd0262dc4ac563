//! Finding boxes in which the residuals stand out.

use super::sample::Sample;
use crate::algebra::{Sorted, mean_and_deviation};
use crate::design::{Column, Condition, Rule};

const MOST_RULES: usize = 60;
const MOST_CONDITIONS: usize = 3;

/// A box is grown from each of this many columns.
const STARTS: usize = 4;

/// The fewest rows in a box.
const FEWEST_ROWS: f64 = 5.0;

/// What the square of a box's t statistic must reach. Among the very many boxes, chance alone gives
/// nearly as much.
const LEAST_STRENGTH: f64 = 20.0;

/// What each condition after the first must add to that square.
const CONDITION_COST: f64 = 8.0;

/// A column's distinct values, and the index among them of each row's.
struct Levels {
    values: Vec<f64>,
    of_rows: Vec<u32>,
}

/// A box, the rows in it, and the square of their t statistic.
struct Subset {
    conditions: Vec<Condition>,
    rows: Vec<usize>,
    strength: f64,
}

/// Rules for the structure that is left in the residuals of a fit, the strongest first. The
/// residuals must have about the same spread in every row.
pub(super) fn find(sample: &Sample<'_>, residuals: &[f64]) -> Vec<Rule> {
    let typical = Sorted::new(residuals.iter().map(|value| value.abs())).quantile(0.75);
    if typical < 1e-7 {
        return Vec::new();
    }
    let mut left: Vec<f64> =
        residuals.iter().map(|value| (value / typical).clamp(-4.0, 4.0)).collect();
    let levels = |column: &Column| {
        let all: Vec<f64> = sample.inputs.iter().map(|&input| column.value(input)).collect();
        let mut values = Sorted::new(all.iter().copied()).values().to_vec();
        values.dedup();
        let index = |&value: &f64| values.partition_point(|&other| other < value) as u32;
        Levels { of_rows: all.iter().map(index).collect(), values }
    };
    let columns: Vec<Levels> = sample.columns.iter().map(levels).collect();
    let everything =
        Subset { conditions: Vec::new(), rows: (0..left.len()).collect(), strength: 0.0 };
    let mut rules = Vec::new();
    while rules.len() < MOST_RULES {
        let (mean, deviation) = mean_and_deviation(&left);
        left.iter_mut().for_each(|value| *value = (*value - mean) / deviation.max(1e-9));
        let grow = |mut found: Subset| {
            while found.conditions.len() < MOST_CONDITIONS {
                match narrowings(&columns, &left, &found, 1).pop() {
                    Some(next) if next.strength > found.strength + CONDITION_COST => found = next,
                    _ => break,
                }
            }
            found
        };
        let merit =
            |found: &Subset| found.strength - CONDITION_COST * (found.conditions.len() - 1) as f64;
        let grown = narrowings(&columns, &left, &everything, STARTS).into_iter().map(grow);
        let Some(best) = grown
            .max_by(|a, b| merit(a).total_cmp(&merit(b)))
            .filter(|best| merit(best) > LEAST_STRENGTH)
        else {
            break;
        };
        let mean = best.rows.iter().map(|&row| left[row]).sum::<f64>() / best.rows.len() as f64;
        best.rows.iter().for_each(|&row| left[row] -= mean);
        rules.push(Rule(best.conditions));
    }
    rules
}

/// The strongest boxes that one more condition cuts from a box, each on a different column.
fn narrowings(columns: &[Levels], residuals: &[f64], outer: &Subset, count: usize) -> Vec<Subset> {
    let best_range = |(column, levels): (usize, &Levels)| {
        strongest_range(levels, residuals, &outer.rows)
            .map(|(strength, ends)| (strength, column, ends))
    };
    let mut ranges: Vec<_> = columns.iter().enumerate().filter_map(best_range).collect();
    ranges.sort_by(|a, b| b.0.total_cmp(&a.0));
    let narrow = |(strength, column, (start, end)): (f64, usize, (usize, usize))| {
        let Levels { values, of_rows } = &columns[column];
        let is_inside = |row: &usize| (start..end).contains(&(of_rows[*row] as usize));
        let border = |at: usize| values[at - 1].midpoint(values[at]);
        let low = if start == 0 { f64::MIN } else { border(start) };
        let high = if end == values.len() { f64::MAX } else { border(end) };
        let conditions = [&outer.conditions[..], &[Condition { column, low, high }]].concat();
        Subset {
            conditions,
            rows: outer.rows.iter().copied().filter(is_inside).collect(),
            strength,
        }
    };
    ranges.into_iter().take(count).map(narrow).collect()
}

/// Among some rows, the range of levels whose residuals stand out most. Ranges are tried at widths
/// that grow by halves, and from either end.
fn strongest_range(
    levels: &Levels,
    residuals: &[f64],
    rows: &[usize],
) -> Option<(f64, (usize, usize))> {
    let count = levels.values.len();
    let mut below = vec![(0.0, 0.0); count + 1];
    for &row in rows {
        let (size, sum) = &mut below[levels.of_rows[row] as usize + 1];
        (*size, *sum) = (*size + 1.0, *sum + residuals[row]);
    }
    for at in 1..=count {
        below[at] = (below[at].0 + below[at - 1].0, below[at].1 + below[at - 1].1);
    }
    let (mut best, total) = (None, residuals.len() as f64);
    let mut offer = |start: usize, end: usize| {
        let (size, sum) = (below[end].0 - below[start].0, below[end].1 - below[start].1);
        let (variance, record) =
            (size * (1.0 - size / total), best.map_or(0.0, |(record, _)| record));
        if sum * sum > record * variance && size.min(total - size) >= FEWEST_ROWS {
            best = Some((sum * sum / variance, (start, end)));
        }
    };
    for cut in 1..count {
        offer(0, cut);
        offer(cut, count);
    }
    let mut width = 1;
    while width < count {
        (1..count - width).step_by(width.div_ceil(4)).for_each(|start| offer(start, start + width));
        width += width.div_ceil(2);
    }
    best
}
