//! The rows of R, as stand-ins for the rows that it has learned.

use super::{FIRST_FEATURE, Factor, INTERCEPT, RESPONSE};

impl Factor {
    /// The square roots of the penalty on the intercept, and then on each feature.
    pub(crate) fn penalties(&self) -> Vec<f64> {
        let mut all = vec![self.penalty.0; self.features() + 1];
        all[0] = self.penalty.1;
        self.shape.unpenalized.iter().for_each(|feature| all[feature + 1] = 0.0);
        all
    }

    /// The features and the response of the row that is subtracted from all others.
    pub(crate) fn origin(&self) -> (&[f64], f64) {
        (&self.origin[FIRST_FEATURE..], self.origin[RESPONSE])
    }

    /// Rows with the same least-squares fits as those learned. Each has the intercept's entry, the
    /// first `features` features and the response. What is only rounding error is left out.
    pub(crate) fn stand_ins(&self, features: usize) -> impl Iterator<Item = Vec<f64>> {
        let has_residuals = self.rows > self.parameters() as u64;
        let first = usize::from(self.shape.through_origin);
        (first..self.rank() + usize::from(has_residuals)).map(move |at| {
            let entry = |column: usize| {
                let is_noise = at == self.rank && column != RESPONSE;
                if is_noise { 0.0 } else { self.row(at)[self.position[column]] }
            };
            Self::columns_in_order(features).map(entry).collect()
        })
    }

    /// The lengths of the columns of the [`stand_ins`](Self::stand_ins).
    pub(crate) fn column_lengths(&self, features: usize) -> Vec<f64> {
        Self::columns_in_order(features).map(|column| self.norms[self.position[column]]).collect()
    }

    fn columns_in_order(features: usize) -> impl Iterator<Item = usize> {
        [INTERCEPT].into_iter().chain(FIRST_FEATURE..FIRST_FEATURE + features).chain([RESPONSE])
    }
}
