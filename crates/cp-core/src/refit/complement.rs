//! The projection onto the residual space, from a basis of that space.
//!
//! If the other rows are T times the basis rows, the columns of W = [−T'; I] span the residual space,
//! and the projection is W(I + TT')⁻¹W'. A row that the fit nearly passes through has a tiny column
//! of T, and so a tiny row of W, with all its digits. Nothing is a small difference from 1.

use faer::linalg::solvers::DenseSolveCore;
use faer::{Col, Mat, MatRef, Side};

use super::exchange::Exchanged;

/// The projection I − H, for the rows that were given.
#[derive(Debug)]
pub(super) struct ResidualSpace {
    combinations: Mat<f64>,
    inverse: Inverse,
    /// For each given row, which column of T it has, or else which row.
    places: Vec<Result<usize, usize>>,
}

/// (I + TT')⁻¹, held in whichever way is smaller.
#[derive(Debug)]
enum Inverse {
    Whole(Mat<f64>),
    /// It is I − Y'Y.
    LessSquare(Mat<f64>),
}

impl ResidualSpace {
    /// `None` if the numbers have overflowed.
    pub(super) fn new(exchanged: &Exchanged, rows: usize) -> Option<Self> {
        let Exchanged { basis, replaced, rest } = exchanged;
        let t = Mat::from_fn(rest.len(), replaced.len(), |row, k| rest[row].1.values[replaced[k]]);
        let mut places = vec![Ok(0); rows];
        let in_basis = replaced.iter().enumerate().map(|(k, &at)| (basis[at], Ok(k)));
        let others = rest.iter().enumerate().map(|(k, (row, _))| (*row, Err(k)));
        for (row, place) in in_basis.chain(others) {
            row.into_iter().for_each(|row| places[row] = place);
        }
        let factorize = |gram: Mat<f64>| {
            (Mat::<f64>::identity(gram.nrows(), gram.nrows()) + gram).llt(Side::Lower).ok()
        };
        let inverse = if t.nrows() <= t.ncols() {
            Inverse::Whole(factorize(&t * t.transpose())?.inverse())
        } else {
            let mut solved = t.transpose().to_owned();
            factorize(t.transpose() * &t)?.L().solve_lower_triangular_in_place(solved.as_mut());
            Inverse::LessSquare(solved)
        };
        Some(Self { combinations: t, inverse, places })
    }

    /// The dimension of the space.
    pub(super) fn dimension(&self) -> usize {
        self.combinations.nrows()
    }

    /// (I + TT')⁻¹ times some vectors.
    pub(super) fn solve(&self, vectors: MatRef<'_, f64>) -> Mat<f64> {
        match &self.inverse {
            Inverse::Whole(inverse) => inverse * vectors,
            Inverse::LessSquare(y) => vectors - y.transpose() * (y * vectors),
        }
    }

    /// The row of W that belongs to a given row.
    pub(super) fn coordinates(&self, row: usize) -> Col<f64> {
        match self.places[row] {
            Ok(column) => -self.combinations.col(column),
            Err(own) => Col::from_fn(self.dimension(), |at| f64::from(u8::from(at == own))),
        }
    }

    /// W times a vector, at the given rows.
    pub(super) fn expand(&self, vector: &Col<f64>) -> Vec<f64> {
        let entry = |place: &Result<usize, usize>| match *place {
            Ok(column) => -(self.combinations.col(column).transpose() * vector),
            Err(own) => vector[own],
        };
        self.places.iter().map(entry).collect()
    }

    /// The diagonal of the projection: 1 − hᵢᵢ.
    pub(super) fn diagonal(&self) -> Vec<f64> {
        let columns: Vec<usize> = self.places.iter().flatten().copied().collect();
        let t = Mat::from_fn(self.dimension(), columns.len(), |row, k| {
            self.combinations[(row, columns[k])]
        });
        let solved = self.solve(t.as_ref());
        let mut of_basis = t.col_iter().zip(solved.col_iter()).map(|(a, b)| a.transpose() * b);
        let entry = |place: &Result<usize, usize>| match (*place, &self.inverse) {
            (Ok(_), _) => of_basis.next().unwrap_or_default(),
            (Err(own), Inverse::Whole(inverse)) => inverse[(own, own)],
            (Err(own), Inverse::LessSquare(y)) => 1.0 - y.col(own).squared_norm_l2(),
        };
        self.places.iter().map(entry).map(|complement| complement.max(0.0)).collect()
    }
}
