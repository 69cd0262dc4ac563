//! Noticing that rows come in clusters, though no column names them and they may be shuffled.
//!
//! The traits of a patient repeat together in all of that patient's rows. Rows that agree in such
//! columns form a cell. Ordinary features can repeat together too, but the target is then a smooth
//! function of them. So cells are clusters if their residuals jump from one cell to the nearest.

use std::collections::HashMap;

use cp_core::Predictor;
use cp_gauss::GaussPredictor;
use cp_schema::Kind;

use crate::encoder::Encoder;
use crate::event::Event;

/// Only so many of the first rows and columns are looked at, and so many cells tested.
const MOST_ROWS: usize = 4000;
const MOST_COLUMNS: usize = 40;
const MOST_CELLS: usize = 300;

/// Fewer values of a column, or cells, are ordinary categories.
const FEWEST_CELLS: usize = 15;

/// Among rows that agree in one column, another must agree this much of the way from chance to always.
const TOGETHER: f64 = 0.1;

/// The chance that a cell differs from the nearest by two standard errors when it is no cluster.
const CHANCE_OF_JUMP: f64 = 0.08;

/// The first rows of a new model.
#[derive(Clone, Debug, Default)]
pub(super) struct FirstRows {
    /// For each feature column, a number or a category's code for each row.
    columns: Vec<Vec<f64>>,
    targets: Vec<f64>,
}

impl FirstRows {
    /// Returns whether that was the last row needed.
    pub(super) fn learn(&mut self, encoder: &Encoder, codes: &[f64], target: f64) -> bool {
        self.columns.resize(codes.len().min(MOST_COLUMNS), Vec::new());
        self.columns.iter_mut().zip(codes).for_each(|(column, &code)| column.push(code));
        // A new category is about to get the next code.
        for (at, labels) in encoder.new_in(codes).filter(|new| new.0 < MOST_COLUMNS) {
            self.columns[at][self.targets.len()] = labels.texts.len() as f64;
        }
        self.targets.push(target);
        self.targets.len() >= MOST_ROWS
    }

    /// Whether there are enough rows for the check to find anything.
    pub(super) fn are_enough(&self) -> bool {
        self.targets.len() >= 4 * FEWEST_CELLS
    }

    pub(super) fn event(self, encoder: &Encoder) -> Option<Event> {
        let kinds = encoder.columns.features().map(|(_, kind)| kind);
        let columns: Vec<Column> = self.columns.iter().zip(kinds).map(Column::new).collect();
        let mut keys: Vec<(f64, Vec<usize>)> =
            (0..columns.len()).filter_map(|at| key(&columns, at)).collect();
        keys.sort_by(|a, b| b.0.total_cmp(&a.0));
        let residuals = keys.first().and_then(|_| residuals(&columns, &self.targets))?;
        let (_, key) =
            keys.into_iter().take(3).find(|(_, key)| has_jumps(&columns, key, &residuals))?;
        Some(Event::Clustered {
            columns: key.into_iter().map(|at| encoder.name(at).into()).collect(),
        })
    }
}

/// A column by its ranks, which no wild value disturbs.
struct Column<'a> {
    values: &'a [f64],
    is_category: bool,
    /// For each row, the number of rows with a lesser value.
    ranks: Vec<usize>,
    distinct: usize,
    /// Pairs of rows that have the same value, other than a missing one.
    ties: Vec<(usize, usize)>,
    /// The chance that two rows have.
    chance: f64,
}

impl<'a> Column<'a> {
    fn new((values, kind): (&'a Vec<f64>, Kind)) -> Self {
        // Equal values are put in a scrambled order, so that the order of the file plays no part.
        let scrambled = |row: usize| (row as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15).swap_bytes();
        let mut rows: Vec<usize> = (0..values.len()).collect();
        rows.sort_unstable_by(|&a, &b| {
            values[a].total_cmp(&values[b]).then(scrambled(a).cmp(&scrambled(b)))
        });
        let (mut ranks, mut ties) = (vec![0; rows.len()], Vec::new());
        let (mut below, mut distinct, mut pairs) = (0, 0, 0);
        for run in rows.chunk_by(|&a, &b| values[a].total_cmp(&values[b]).is_eq()) {
            run.iter().for_each(|&row| ranks[row] = below);
            ties.extend(
                run.chunks_exact(2).map(|it| (it[0], it[1])).filter(|it| !values[it.0].is_nan()),
            );
            (below, distinct, pairs) =
                (below + run.len(), distinct + 1, pairs + run.len() * (run.len() - 1));
        }
        let chance = pairs as f64 / (below * below) as f64;
        Self { values, is_category: kind == Kind::Category, ranks, distinct, ties, chance }
    }
}

/// The columns that repeat together with one, that one first, and how strongly they do. One of
/// them must be of numbers.
fn key(columns: &[Column<'_>], first: usize) -> Option<(f64, Vec<usize>)> {
    let Column { ties, distinct, .. } = &columns[first];
    (ties.len().min(*distinct) >= FEWEST_CELLS).then_some(())?;
    let (count, mut strength, mut key) = (ties.len() as f64, 0.0, vec![first]);
    for (at, Column { ranks, chance, .. }) in columns.iter().enumerate().filter(|it| it.0 != first)
    {
        let excess =
            ties.iter().filter(|&&(a, b)| ranks[a] == ranks[b]).count() as f64 - chance * count;
        let together = excess / ((1.0 - chance) * count);
        if together >= TOGETHER && excess > 4.0 * (chance * (1.0 - chance) * count + 1.0).sqrt() {
            strength += together;
            key.push(at);
        }
    }
    (key.len() > 1 && key.iter().any(|&at| !columns[at].is_category)).then_some((strength, key))
}

/// The ranks of the residuals of a least-squares fit to the numbers and the small categories.
fn residuals(columns: &[Column<'_>], targets: &[f64]) -> Option<Vec<f64>> {
    let features = |row: usize| {
        let mut x = Vec::new();
        for Column { values, is_category, distinct, .. } in columns {
            match is_category {
                true if *distinct >= FEWEST_CELLS => {}
                true => x.extend((1..*distinct).map(|code| f64::from(values[row] == code as f64))),
                false => x.push(if values[row].is_nan() { 0.0 } else { values[row] }),
            }
        }
        x
    };
    let mut fit = GaussPredictor::new(features(0).len()).ok()?;
    (0..targets.len()).try_for_each(|row| fit.learn(&features(row), targets[row])).ok()?;
    let coefficients = fit.coefficients();
    let residual = |row: usize| {
        targets[row]
            - features(row).iter().zip(&coefficients[1..]).map(|(x, it)| x * it).sum::<f64>()
    };
    let residuals: Vec<f64> = (0..targets.len()).map(residual).collect();
    Some(
        Column::new((&residuals, Kind::Number)).ranks.into_iter().map(|rank| rank as f64).collect(),
    )
}

/// Whether far more cells than chance allows have residuals unlike those of the nearest cell.
fn has_jumps(columns: &[Column<'_>], key: &[usize], residuals: &[f64]) -> bool {
    let (mut places, mut cells) = (HashMap::new(), Vec::<Vec<usize>>::new());
    for row in 0..residuals.len() {
        let ranks: Vec<usize> = key.iter().map(|&at| columns[at].ranks[row]).collect();
        let place = *places.entry(ranks).or_insert(cells.len());
        cells.resize(cells.len().max(place + 1), Vec::new());
        cells[place].push(row);
    }
    let mean =
        |cell: &Vec<usize>| cell.iter().map(|&row| residuals[row]).sum::<f64>() / cell.len() as f64;
    let means: Vec<f64> = cells.iter().map(mean).collect();
    let squares = cells
        .iter()
        .zip(&means)
        .flat_map(|(cell, mean)| cell.iter().map(move |&row| (residuals[row] - mean).powi(2)));
    let within = squares.sum::<f64>() / (residuals.len() - cells.len()) as f64;
    let distance = |a: usize, b: usize| {
        let along = |Column { ranks, is_category, .. }: &Column<'_>| match ranks[cells[a][0]]
            .abs_diff(ranks[cells[b][0]])
        {
            1.. if *is_category => residuals.len(),
            steps => steps,
        };
        key.iter().map(|&at| along(&columns[at]).pow(2)).sum::<usize>()
    };
    let jumps = |&cell: &usize| {
        let nearest =
            (0..cells.len()).filter(|&it| it != cell).min_by_key(|&it| distance(cell, it));
        nearest.is_some_and(|other| {
            // The last term allows for a smooth change between the two.
            let variance =
                within * (1.0 / cells[cell].len() as f64 + 1.0 / cells[other].len() as f64 + 0.1);
            (means[cell] - means[other]).powi(2) > 4.0 * variance
        })
    };
    let tested: Vec<usize> =
        (0..cells.len()).filter(|&at| cells[at].len() > 1).take(MOST_CELLS).collect();
    let (found, expected) =
        (tested.iter().filter(|it| jumps(it)).count() as f64, CHANCE_OF_JUMP * tested.len() as f64);
    tested.len() >= FEWEST_CELLS && found > (2.0 * expected).max(expected + 3.0 * expected.sqrt())
}
