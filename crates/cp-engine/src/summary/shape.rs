//! Whether residuals curve, or vary in spread, along the prediction or a feature.

use cp_schema::Kind;

use crate::row::Columns;

/// No more rows than this are kept, and no more features of each.
const MOST: (usize, usize) = (2048, 100);

/// Each variable is cut into this many parts of equal size.
const PARTS: usize = 5;

/// An evenly spaced sample of the rows.
#[derive(Clone, Debug)]
pub(super) struct Residuals {
    /// The places of the numbers among a row's codes.
    features: Vec<usize>,
    /// For each row: its residual, its prediction, and those features.
    rows: Vec<Vec<f64>>,
    /// The number of rows to pass over before the next is kept, and then between two.
    wait: usize,
    stride: usize,
}

/// The ranks of some values, as shares of their number. Equal values have their mean rank.
fn ranks(values: impl Iterator<Item = f64>) -> Vec<f64> {
    let mut order: Vec<(f64, usize)> = values.zip(0..).collect();
    order.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
    let (mut ranks, mut before) = (vec![0.0; order.len()], 0);
    for ties in order.chunk_by(|a, b| a.0.total_cmp(&b.0).is_eq()) {
        let rank = (before as f64 + 0.5 * ties.len() as f64) / order.len() as f64;
        ties.iter().for_each(|&(_, row)| ranks[row] = rank);
        before += ties.len();
    }
    ranks
}

/// The Kruskal-Wallis statistic of `ranks`, over the parts of a variable with the ranks `along`.
fn statistic(ranks: &[f64], along: &[f64]) -> f64 {
    let mut parts = [(0.0, 0.0); PARTS];
    for (rank, place) in ranks.iter().zip(along) {
        let (count, sum) = &mut parts[(place * PARTS as f64) as usize];
        (*count, *sum) = (*count + 1.0, *sum + (rank - 0.5));
    }
    12.0 * parts
        .iter()
        .filter(|part| part.0 > 0.0)
        .map(|(count, sum)| sum * sum / count)
        .sum::<f64>()
}

impl Residuals {
    pub(super) fn new(columns: &Columns) -> Self {
        let numbers =
            columns.features().enumerate().filter(|(_, (_, kind))| *kind != Kind::Category);
        let features = numbers.map(|(at, _)| at).take(MOST.1).collect();
        // The first predictions err by more, and by most where the features are extreme.
        Self { features, rows: Vec::new(), wait: 20 + 5 * columns.features().len(), stride: 1 }
    }

    #[inline]
    pub(super) fn push(&mut self, codes: &[f64], point: f64, y: f64) {
        match self.wait.checked_sub(1) {
            Some(left) => self.wait = left,
            None => self.keep(codes, point, y),
        }
    }

    fn keep(&mut self, codes: &[f64], point: f64, y: f64) {
        let features = self.features.iter().map(|&at| *codes.get(at).unwrap_or(&0.0));
        self.rows.push([y - point, point].into_iter().chain(features).collect());
        if self.rows.len() == MOST.0 {
            self.rows = std::mem::take(&mut self.rows).into_iter().step_by(2).collect();
            self.stride *= 2;
        }
        self.wait = self.stride - 1;
    }

    /// Whether the residuals curve, and whether their spread is uneven. Chance gives either less
    /// often than `false_alarms`, and an effect that is slight is passed over.
    pub(super) fn faults(&self, false_alarms: f64) -> (bool, bool) {
        let column = |at: usize| self.rows.iter().map(move |row| row[at]);
        let variables: Vec<Vec<f64>> =
            (1..self.features.len() + 2).map(|at| ranks(column(at))).collect();
        let stands_out = |ranks: Vec<f64>| {
            let most = variables.iter().map(|along| statistic(&ranks, along)).fold(0.0, f64::max);
            // The tail of chi-squared with four degrees of freedom.
            let chance = (-0.5 * most).exp() * (1.0 + 0.5 * most);
            2.0 * variables.len() as f64 * chance < false_alarms && most > 0.03 * ranks.len() as f64
        };
        (stands_out(ranks(column(0))), stands_out(ranks(column(0).map(f64::abs))))
    }
}
