//! Rows in the coordinates where the design is orthonormal.

use super::{FIRST_FEATURE, Factor};

/// Maps a row u to z = R⁻ᵀu, whose squared length is the row's leverage.
#[derive(Clone, Debug)]
pub struct Whitener {
    factor: Factor,
    /// Of the diagonal.
    reciprocals: Vec<f64>,
    /// The entries above the diagonal, column after column.
    columns: Vec<f64>,
}

impl Whitener {
    /// A snapshot of a factor that has learned at least one row.
    pub fn new(factor: &Factor) -> Self {
        let reciprocals = (0..factor.rank).map(|at| factor.row(at)[at].recip()).collect();
        let column = |at: usize| (0..at).map(move |row| factor.row(row)[at]);
        Self {
            factor: factor.clone(),
            reciprocals,
            columns: (0..factor.rank).flat_map(column).collect(),
        }
    }

    /// The factor as it was.
    pub fn factor(&self) -> &Factor {
        &self.factor
    }

    /// Whitens `N` rows at once, one to a vector lane, into `z`, which has an entry for each
    /// independent column. Returns their leverages.
    #[inline(always)]
    pub fn whiten<const N: usize>(&self, rows: [&[f64]; N], z: &mut [[f64; N]]) -> [f64; N] {
        let factor = &self.factor;
        z[0] = [1.0; N];
        for (entries, &column) in z.iter_mut().zip(&factor.column).skip(1) {
            for lane in 0..N {
                entries[lane] = rows[lane][column - FIRST_FEATURE] - factor.origin[column];
            }
        }
        let mut leverages = [0.0; N];
        for (at, reciprocal) in self.reciprocals.iter().enumerate() {
            let mut solved = z[at];
            for (earlier, entry) in
                z[..at].iter().zip(&self.columns[at * at.saturating_sub(1) / 2..])
            {
                for lane in 0..N {
                    solved[lane] -= earlier[lane] * entry;
                }
            }
            for lane in 0..N {
                solved[lane] *= reciprocal;
                leverages[lane] += solved[lane] * solved[lane];
            }
            z[at] = solved;
        }
        leverages
    }
}
