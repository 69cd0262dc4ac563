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
    /// The size of its largest entry, with each multiplied by its scale.
    #[inline(always)]
    fn largest(&self, scales: &[f64]) -> f64 {
        // Sizes sort as their bits do, and the compiler can vectorise a maximum of integers.
        let mut largest = 0;
        for (value, scale) in self.values.iter().zip(scales) {
            largest = largest.max((value * scale).abs().to_bits() as i64);
        }
        f64::from_bits(largest as u64)
    }

    /// Replaces the column `at` by the row `pivot`.
    #[inline(always)]
    fn exchange(&mut self, pivot: &Self, at: usize) {
        let larger = |a: f64, b: f64| if a > b { a } else { b };
        let ratio = self.values[at] / pivot.values[at];
        let size = self.sizes[at].max(ratio.abs() * pivot.sizes[at]) / pivot.values[at].abs();
        let own = self.values.iter_mut().zip(&mut self.sizes);
        for ((value, terms), (by, its_terms)) in own.zip(pivot.values.iter().zip(&pivot.sizes)) {
            *terms = larger(*terms, larger(ratio.abs() * its_terms, size * by.abs()));
            let left = *value - ratio * by;
            *value = if left.abs() > NEGLIGIBLE * *terms { left } else { 0.0 };
        }
        (self.values[at], self.sizes[at]) = (ratio, size);
    }
}

/// Eliminates the rows, stacked over a row for each column that has the root of its penalty there.
/// `scales` make the entries of columns comparable.
#[inline(always)]
pub(super) fn exchange(rows: Vec<Equation>, penalties: &[f64], mut scales: Vec<f64>) -> Exchanged {
    let width = penalties.len();
    let mut replaced = Vec::new();
    let mut rest: Vec<_> = (0..).map(Some).zip(rows).collect();
    let mut basis = vec![None; width];
    let mut largest: Vec<_> = rest.iter().map(|(_, row)| row.largest(&scales)).collect();
    // A row of the penalty is written out only when its column is replaced, which keeps a wide
    // system small.
    let penalty = |at: usize| {
        let mut values = vec![0.0; width + 1];
        values[at] = penalties[at];
        Equation { sizes: values.clone(), values }
    };
    loop {
        // A column that has been replaced has the scale 0.
        let of_rows = (0..rest.len()).map(|row| (Ok(row), largest[row]));
        let of_penalty = (0..width).map(|at| (Err(at), penalties[at] * scales[at]));
        let best = of_rows.chain(of_penalty).max_by(|a, b| a.1.total_cmp(&b.1));
        let (number, pivot) = match best.filter(|best| best.1 > 0.0) {
            None => break,
            Some((Err(at), _)) => (None, penalty(at)),
            Some((Ok(row), _)) => {
                largest.swap_remove(row);
                rest.swap_remove(row)
            }
        };
        let size = |at: &usize| (pivot.values[*at] * scales[*at]).abs();
        let open = (0..width).filter(|&at| scales[at] > 0.0);
        let Some(at) = open.max_by(|a, b| size(a).total_cmp(&size(b))) else { break };
        if best.is_some_and(|best| best.0.is_ok()) && penalties[at] > 0.0 {
            rest.push((None, penalty(at)));
            largest.push(0.0);
        }
        scales[at] = 0.0;
        replaced.push(at);
        basis[at] = number;
        for ((_, row), largest) in rest.iter_mut().zip(&mut largest) {
            if row.values[at] != 0.0 {
                row.exchange(&pivot, at);
                *largest = row.largest(&scales);
            } else {
                row.sizes[at] = 0.0;
            }
        }
    }
    Exchanged { basis, replaced, rest }
}
