//! Writing the rows of a system as combinations of a few of them.
//!
//! This is Gauss-Jordan elimination with complete pivoting, so the largest rows become the basis and
//! the combinations have moderate weights. Each entry carries the size of the terms that made it. One
//! that is negligible beside those is 0, which decides the rank without regard to the order of rows.

/// An entry this small beside its terms is rounding error.
pub(super) const NEGLIGIBLE: f64 = 2e-13;

/// One row of a system: an entry for each column, and then the response.
#[derive(Clone, Debug, Default)]
pub(super) struct Equation {
    pub(super) values: Vec<f64>,
    /// The size of the largest term in each value.
    pub(super) sizes: Vec<f64>,
}

/// What is left once every independent column has been exchanged for a row.
#[derive(Debug)]
pub(super) struct Exchanged {
    /// For each column, the given row that replaced it, if one did.
    pub(super) basis: Vec<Option<usize>>,
    /// The columns that have been replaced by anything, a row of the penalty included.
    pub(super) replaced: Vec<usize>,
    /// The other rows, each with its number unless it belongs to the penalty. The value at a column is
    /// the weight of the row that replaced it, and the last is what they leave of the response.
    pub(super) rest: Vec<(Option<usize>, Equation)>,
}

impl Equation {
    /// The column and size of its largest entry among the open columns.
    fn largest(&self, open: &[usize], scales: &[f64]) -> (usize, f64) {
        let sized = open.iter().map(|&at| (at, self.values[at].abs() * scales[at]));
        sized.fold((0, 0.0), |best, next| if next.1 > best.1 { next } else { best })
    }

    /// Replaces the column `at` by the row `pivot`, which is 0 outside the columns `used`.
    fn exchange(&mut self, pivot: &Self, at: usize, used: &[usize]) {
        let ratio = self.values[at] / pivot.values[at];
        let size = (self.sizes[at].max(ratio.abs() * pivot.sizes[at])) / pivot.values[at].abs();
        for &column in used {
            let inherited =
                (ratio.abs() * pivot.sizes[column]).max(size * pivot.values[column].abs());
            let terms = self.sizes[column].max(inherited);
            let value = self.values[column] - ratio * pivot.values[column];
            self.values[column] = if value.abs() > NEGLIGIBLE * terms { value } else { 0.0 };
            self.sizes[column] = terms;
        }
        (self.values[at], self.sizes[at]) = (ratio, size);
    }
}

/// Eliminates the rows, stacked over a row for each column that has the root of its penalty there.
/// `scales` make the entries of columns comparable.
pub(super) fn exchange(rows: Vec<Equation>, penalties: &[f64], scales: &[f64]) -> Exchanged {
    let width = penalties.len();
    let (mut open, mut replaced): (Vec<usize>, _) = ((0..width).collect(), Vec::new());
    let mut rest: Vec<_> = (0..).map(Some).zip(rows).collect();
    let mut basis = vec![None; width];
    let mut largest: Vec<_> = rest.iter().map(|(_, row)| row.largest(&open, scales)).collect();
    // A row of the penalty is written out only when its column is replaced, which keeps a wide
    // system small.
    let penalty = |at: usize| {
        let mut values = vec![0.0; width + 1];
        values[at] = penalties[at];
        Equation { sizes: values.clone(), values }
    };
    loop {
        let of_rows = (0..rest.len()).map(|row| (Some(row), largest[row]));
        let of_penalty = open.iter().map(|&at| (None, (at, penalties[at] * scales[at])));
        let best = of_rows.chain(of_penalty).max_by(|a, b| a.1.1.total_cmp(&b.1.1));
        let Some((row, (at, _))) = best.filter(|best| best.1.1 > 0.0) else { break };
        let (number, pivot) = match row {
            Some(row) => {
                largest.swap_remove(row);
                rest.swap_remove(row)
            }
            None => (None, penalty(at)),
        };
        if row.is_some() && penalties[at] > 0.0 {
            rest.push((None, penalty(at)));
            largest.push((at, 0.0));
        }
        open.retain(|&column| column != at);
        replaced.push(at);
        basis[at] = number;
        let used: Vec<usize> = (0..=width).filter(|&k| k != at && pivot.sizes[k] > 0.0).collect();
        for ((_, row), largest) in rest.iter_mut().zip(&mut largest) {
            if row.values[at] != 0.0 {
                row.exchange(&pivot, at, &used);
                if !used.is_empty() || largest.0 == at {
                    *largest = row.largest(&open, scales);
                }
            } else {
                row.sizes[at] = 0.0;
            }
        }
    }
    Exchanged { basis, replaced, rest }
}
