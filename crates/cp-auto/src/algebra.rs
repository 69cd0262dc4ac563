//! Dense linear algebra, sample statistics, and work on threads.
//!
//! A matrix of features has a column for each row of data, so that a row's features are adjacent.

use cp_core::internal::auto::vectorized;
use cp_core::internal::threads;
use faer::linalg::matmul::triangular::{BlockStructure, matmul};
use faer::linalg::triangular_inverse::invert_lower_triangular;
use faer::{Accum, Mat, MatMut, MatRef, Par, Side};

/// Rows are turned into features this many at a time, which bounds the memory.
pub(crate) const CHUNK: usize = 2048;

/// Work of fewer multiplications than this is not worth a thread.
const WORTH_A_THREAD: usize = 2_000_000;

/// Does a job on each of two parts, at the same time if their `work` in multiplications pays for that.
/// How work is split never depends on the machine, so neither do the results.
fn on_both<T: Send, R: Send>(work: usize, parts: [T; 2], job: impl Fn(T) -> R + Sync) -> Vec<R> {
    if work >= WORTH_A_THREAD { threads::map(parts, job) } else { parts.map(job).into() }
}

/// Maps each half of the items on its own thread.
pub(crate) fn map_halves<T: Sync, R: Send>(
    work: usize,
    items: &[T],
    map: impl Fn(&T) -> R + Sync,
) -> Vec<R> {
    let all = |part: &[T]| part.iter().map(&map).collect::<Vec<R>>();
    on_both(work, items.split_at(items.len() / 2).into(), all).into_iter().flatten().collect()
}

/// The matrix whose columns `fill` writes, given their indices and zeros.
pub(crate) fn from_columns(
    (height, width): (usize, usize),
    fill: impl Fn(usize, &mut [f64]) + Sync,
) -> Mat<f64> {
    let mut matrix = Mat::zeros(height, width);
    let (front, back) = matrix.as_mut().split_at_col_mut(width / 2);
    let part = |(part, start): (MatMut<'_, f64>, usize)| {
        for (index, column) in (start..).zip(part.col_iter_mut()) {
            fill(index, column.try_as_col_major_mut().expect("adjacent").as_slice_mut());
        }
    };
    on_both(100 * (height + 100) * width, [(front, 0), (back, width / 2)], part);
    matrix
}

/// The dot product, as if the shorter vector were padded with zeros.
pub(crate) fn dot(a: &[f64], b: &[f64]) -> f64 {
    const LANES: usize = 16;
    let length = a.len().min(b.len());
    let ((a, a_rest), (b, b_rest)) =
        (a[..length].as_chunks::<LANES>(), b[..length].as_chunks::<LANES>());
    let rest = a_rest.iter().zip(b_rest).fold(0.0, |sum, (a, b)| sum + a * b);
    if a.is_empty() {
        return rest;
    }
    let sums = vectorized(
        #[inline(always)]
        || {
            let mut sums = [0.0; LANES];
            for (a, b) in a.iter().zip(b) {
                for lane in 0..LANES {
                    sums[lane] += a[lane] * b[lane];
                }
            }
            sums
        },
    );
    sums.iter().sum::<f64>() + rest
}

/// Adds a multiple of one vector to the start of another.
pub(crate) fn add_multiple(sum: &mut [f64], factor: f64, term: &[f64]) {
    vectorized(
        #[inline(always)]
        || {
            for (sum, term) in sum.iter_mut().zip(term) {
                *sum += factor * term;
            }
        },
    );
}

/// The lower triangle of FF'.
pub(crate) fn gram(features: MatRef<'_, f64>) -> Mat<f64> {
    let (size, count) = features.shape();
    let part = |part: MatRef<'_, f64>| {
        let (mut sum, full) = (Mat::zeros(size, size), BlockStructure::Rectangular);
        let lower = BlockStructure::TriangularLower;
        matmul(&mut sum, lower, Accum::Add, part, full, part.transpose(), full, 1.0, Par::Seq);
        sum
    };
    let halves = on_both(size * size * count / 2, features.split_at_col(count / 2).into(), part);
    &halves[0] + &halves[1]
}

/// The product of a matrix of the given structure and another.
pub(crate) fn multiply(
    (left, structure): (MatRef<'_, f64>, BlockStructure),
    right: MatRef<'_, f64>,
) -> Mat<f64> {
    let (count, full) = (right.ncols(), BlockStructure::Rectangular);
    let mut result = Mat::zeros(left.nrows(), count);
    let part = |(to, from): (MatMut<'_, f64>, MatRef<'_, f64>)| {
        matmul(to, full, Accum::Replace, left, structure, from, full, 1.0, Par::Seq);
    };
    let (to, from) = (result.as_mut().split_at_col_mut(count / 2), right.split_at_col(count / 2));
    on_both(left.nrows() * left.ncols() * count / 2, [(to.0, from.0), (to.1, from.1)], part);
    result
}

/// Fw: the sum of the columns, each with its weight.
pub(crate) fn combine(features: &Mat<f64>, weights: &[f64]) -> Vec<f64> {
    let mut sum = vec![0.0; features.nrows()];
    for (column, &weight) in weights.iter().enumerate() {
        add_multiple(&mut sum, weight, features.col_as_slice(column));
    }
    sum
}

/// F'c: the product of each column with the coefficients.
pub(crate) fn products(features: &Mat<f64>, coefficients: &[f64]) -> Vec<f64> {
    (0..features.ncols()).map(|column| dot(features.col_as_slice(column), coefficients)).collect()
}

/// The inverse W of the Cholesky factor of a matrix M, so that W'W is the inverse of M.
#[derive(Clone, Debug)]
pub(crate) struct Whitener(Mat<f64>);

impl Whitener {
    /// Reads the lower triangle. If rounding has left it indefinite, its diagonal is raised.
    pub(crate) fn new(mut matrix: Mat<f64>) -> Self {
        let size = matrix.nrows();
        for power in -14..=0 {
            if let Ok(factor) = matrix.llt(Side::Lower) {
                let mut inverse = Mat::zeros(size, size);
                invert_lower_triangular(inverse.as_mut(), factor.L(), Par::Seq);
                return Self(inverse);
            }
            (0..size).for_each(|at| matrix[(at, at)] *= 1.0 + 10f64.powi(power));
        }
        Self(Mat::zeros(size, size))
    }

    pub(crate) fn size(&self) -> usize {
        self.0.nrows()
    }

    /// Wv.
    pub(crate) fn apply(&self, vector: &[f64]) -> Vec<f64> {
        let mut result = vec![0.0; self.size()];
        for (at, &value) in vector.iter().enumerate().filter(|(_, value)| **value != 0.0) {
            add_multiple(&mut result[at..], value, self.column(at));
        }
        result
    }

    /// Replaces each vector's part from `start` on with W times it. It has the bits of [`apply`](Self::apply),
    /// and is quicker, since a strip of W serves many vectors while it is in the cache.
    pub(crate) fn apply_to_each(&self, vectors: &mut [Vec<f64>], start: usize) {
        const STRIP: usize = 8;
        const TOGETHER: usize = 4;
        let size = self.size();
        let (groups, rest) = match size >= STRIP {
            true => vectors.as_chunks_mut::<TOGETHER>(),
            false => (&mut [][..], vectors),
        };
        for part in rest.iter_mut().map(|vector| &mut vector[start..][..size]) {
            part.copy_from_slice(&self.apply(part));
        }
        let interleaved = |group: &[Vec<f64>; TOGETHER]| {
            Vec::from_iter((start..start + size).map(|at| group.each_ref().map(|it| it[at])))
        };
        let inputs = Vec::from_iter(groups.iter().map(interleaved));
        for top in (0..size)
            .step_by(STRIP)
            .take_while(|_| !inputs.is_empty())
            .map(|top| top.min(size - STRIP))
        {
            let part = |at: usize| std::array::from_fn(|lane| self.0.col_as_slice(at)[top + lane]);
            let strip: Vec<[f64; STRIP]> = (0..top + STRIP).map(part).collect();
            for (group, input) in groups.iter_mut().zip(&inputs) {
                let sums = vectorized(
                    #[inline(always)]
                    || {
                        let mut sums = [[0.0; STRIP]; TOGETHER];
                        for (entries, values) in strip.iter().zip(input) {
                            for own in 0..TOGETHER {
                                for lane in 0..STRIP {
                                    sums[own][lane] += values[own] * entries[lane];
                                }
                            }
                        }
                        sums
                    },
                );
                group.iter_mut().zip(sums).for_each(|(vector, sums)| {
                    vector[start + top..][..STRIP].copy_from_slice(&sums)
                });
            }
        }
    }

    /// W'v.
    pub(crate) fn apply_transposed(&self, vector: &[f64]) -> Vec<f64> {
        (0..self.size()).map(|at| dot(self.column(at), &vector[at..])).collect()
    }

    /// WF.
    pub(crate) fn apply_to_all(&self, features: MatRef<'_, f64>) -> Mat<f64> {
        multiply((self.0.as_ref(), BlockStructure::TriangularLower), features)
    }

    /// W'F.
    pub(crate) fn apply_transposed_to_all(&self, features: MatRef<'_, f64>) -> Mat<f64> {
        multiply((self.0.transpose(), BlockStructure::TriangularUpper), features)
    }

    /// The inverse of M.
    pub(crate) fn inverse(&self) -> Mat<f64> {
        self.apply_transposed_to_all(self.0.as_ref())
    }

    /// The diagonal of the inverse of M.
    pub(crate) fn inverse_diagonal(&self) -> Vec<f64> {
        (0..self.size()).map(|at| dot(self.column(at), self.column(at))).collect()
    }

    /// The logarithm of the determinant of M.
    pub(crate) fn log_determinant(&self) -> f64 {
        (0..self.size()).map(|at| -2.0 * self.0[(at, at)].ln()).sum()
    }

    /// A column of W, from the diagonal down.
    pub(crate) fn column(&self, at: usize) -> &[f64] {
        &self.0.col_as_slice(at)[at..]
    }
}

/// Some numbers in rising order. There is at least one.
pub(crate) struct Sorted(Vec<f64>);

impl Sorted {
    pub(crate) fn new(values: impl IntoIterator<Item = f64>) -> Self {
        let mut values: Vec<f64> = values.into_iter().collect();
        values.sort_unstable_by(f64::total_cmp);
        Self(values)
    }

    pub(crate) fn values(&self) -> &[f64] {
        &self.0
    }

    /// The value nearest to the given share of the way up.
    pub(crate) fn quantile(&self, share: f64) -> f64 {
        self.0[(share * (self.0.len() - 1) as f64).round() as usize]
    }
}

/// The mean and standard deviation of at least one number, with no overflow or underflow.
pub(crate) fn mean_and_deviation(values: &[f64]) -> (f64, f64) {
    let (first, count) = (values[0], values.len() as f64);
    let span = values.iter().fold(0.0, |span: f64, value| span.max((value - first).abs()));
    if span == 0.0 {
        return (first, 0.0);
    }
    let scaled = || values.iter().map(|value| (value - first) / span);
    let mean = scaled().sum::<f64>() / count;
    let variance = scaled().map(|value| (value - mean).powi(2)).sum::<f64>() / count;
    (first + mean * span, variance.sqrt() * span)
}
