//! The design's ridge fit to all tuning rows, and its value at each of them without that row's fold.
//!
//! Leaving out single rows would leak: among rows that are alike, a tree could read each response
//! from the way in which its absence moves the fit.

use cp_core::internal::auto::vectorized;
use cp_trees::BLOCK;
use faer::Mat;
use serde::{Deserialize, Serialize};

use super::Fitted;
use crate::algebra::{CHUNK, Whitener, add_multiple, combine, dot, gram, map_halves};
use crate::design::{Design, LARGEST_PARAMETER, are_within};
use crate::rows::{Input, Row};

/// A row's fold is its index modulo this. The folds of boosting are unions of these.
pub(super) const FOLDS: usize = 12;

/// With this many rows for each term, the fit's own error is too small to be worth its time.
const ROWS_PER_TERM: usize = 20;

/// The ridge fit and its standard error.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Smooth {
    /// The coefficients of the design's terms.
    coefficients: Vec<f64>,
    /// The columns, from the diagonal down, of a triangular matrix. Its product with a row's features
    /// has the length of the fit's standard error. It is empty if that is left out.
    errors: Vec<Vec<f32>>,
}

impl Smooth {
    /// Returns the fit, the out-of-fold fit at each row, and the mean leverage.
    pub(super) fn fit(design: &Design, rows: &[Row<'_>]) -> (Self, Vec<Fitted>, f64) {
        let size = design.basis.size();
        let sums: Vec<_> = (0..FOLDS).map(|fold| products(design, rows, fold)).collect();
        let without = |&left_out: &usize| {
            let (mut matrix, mut moments) = (Mat::<f64>::zeros(size, size), vec![0.0; size]);
            for (_, own) in sums.iter().enumerate().filter(|&(fold, _)| fold != left_out) {
                matrix += &own.0;
                add_multiple(&mut moments, 1.0, &own.1);
            }
            design.ridges.iter().enumerate().for_each(|(at, ridge)| matrix[(at, at)] += ridge);
            let whitener = Whitener::new(matrix);
            let mut coefficients = whitener.apply_transposed(&whitener.apply(&moments));
            design.basis.fold(&mut coefficients);
            let column = |at: usize| whitener.column(at).iter().map(|&it| it as f32).collect();
            let columns = if rows.len() < ROWS_PER_TERM * size { size } else { 0 };
            Self { coefficients, errors: (0..columns).map(column).collect() }
        };
        let mut fits = map_halves(FOLDS * size.pow(3), &Vec::from_iter(0..=FOLDS), without);
        let of_fold = |&fold: &usize| -> Vec<(Fitted, f64)> {
            let own = Vec::from_iter(rows.iter().skip(fold).step_by(FOLDS).map(|row| row.input));
            own.chunks(BLOCK).flat_map(|inputs| fits[fold].at(design, inputs)).collect()
        };
        let folds = map_halves(50 * rows.len() * size, &Vec::from_iter(0..FOLDS), of_fold);
        let (left_out, leverages): (Vec<Fitted>, Vec<f64>) =
            (0..rows.len()).map(|row| folds[row % FOLDS][row / FOLDS]).unzip();
        (fits.swap_remove(FOLDS), left_out, leverages.iter().sum::<f64>() / rows.len() as f64)
    }

    /// The fit at each of some rows, and the share of its own error in the variance there.
    pub(super) fn at(&self, design: &Design, inputs: &[Input<'_>]) -> Vec<(Fitted, f64)> {
        let (mut terms, treatments) = design.terms_and_treatments(inputs);
        let centres = Vec::from_iter(
            terms.iter().zip(&treatments).map(|(own, it)| it.offset + dot(own, &self.coefficients)),
        );
        if !self.errors.is_empty() {
            design.basis.whiten(&mut terms);
        }
        let fitted = |at: usize| {
            let variance = self.variance(&terms[at]);
            let unit = treatments[at].root_weight.recip().hypot(variance.sqrt());
            (Fitted { centre: centres[at], unit }, variance / (unit * unit))
        };
        (0..inputs.len()).map(fitted).collect()
    }

    /// That of the fit's error at a row with these features.
    fn variance(&self, features: &[f64]) -> f64 {
        let mut product = vec![0.0; self.errors.len()];
        vectorized(
            #[inline(always)]
            || {
                for (at, (column, &feature)) in self.errors.iter().zip(features).enumerate() {
                    for (sum, own) in product[at..].iter_mut().zip(column) {
                        *sum += feature as f32 * own;
                    }
                }
            },
        );
        product.iter().map(|&it| f64::from(it).powi(2)).sum::<f64>().min(1e30)
    }

    pub(super) fn is_sound(&self, terms: usize) -> bool {
        self.coefficients.len() == terms
            && are_within(&self.coefficients, LARGEST_PARAMETER)
            && (self.errors.is_empty() || self.errors.iter().map(Vec::len).eq((1..=terms).rev()))
    }
}

/// The products of a fold's weighted features with each other, and with its clipped responses.
fn products(design: &Design, rows: &[Row<'_>], fold: usize) -> (Mat<f64>, Vec<f64>) {
    let (size, map) = (design.basis.size(), design.target.map());
    let (mut matrix, mut moments) = (Mat::<f64>::zeros(size, size), vec![0.0; size]);
    let own: Vec<Row<'_>> = rows.iter().skip(fold).step_by(FOLDS).copied().collect();
    for rows in own.chunks(CHUNK) {
        let mut features = design.basis.all_terms(&Vec::from_iter(rows.iter().map(|it| it.input)));
        let mut responses = Vec::with_capacity(rows.len());
        for (index, row) in rows.iter().enumerate() {
            let terms = features.col_as_slice_mut(index);
            let treatment = design.treatment(row.input, terms);
            terms.iter_mut().for_each(|term| *term *= treatment.root_weight);
            responses.push(treatment.split(map.forward(row.y)).0);
        }
        design.basis.whiten_all(&mut features);
        matrix += gram(features.as_ref());
        add_multiple(&mut moments, 1.0, &combine(&features, &responses));
    }
    (matrix, moments)
}
