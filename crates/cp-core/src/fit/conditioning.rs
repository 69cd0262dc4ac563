//! Ill-conditioned fits: the few old rows whose leverage is nearly 1, and features with huge outliers.
//!
//! Such rows get their lines from a refit. Elimination with complete pivoting writes the other rows, those
//! of the penalty included, as T times a basis of the largest. The columns of W = [−T'; I] then span the
//! residual space, and I − H = W(I + TT')⁻¹W'. A row that is nearly fitted has a tiny column of T with all
//! its digits.

use super::rows::Rows;
use crate::factor::Factor;
use crate::refit::{Refit, Weighted, median};

/// If a row's complement 1 − h is below this, its residual and leverage have lost half their digits.
pub const TINY_COMPLEMENT: f64 = 1e-8;

/// The rows of leverage near 1, and a factor of all the others, with which a refit costs O(K³).
#[derive(Clone, Debug)]
pub struct HighLeverage {
    /// The places of those rows, ascending.
    places: Vec<usize>,
    bulk: Factor,
    /// Whether each is alone in some unpenalised direction, so that its complement is truly 0.
    are_exact: bool,
}

impl Rows {
    /// The features, response and weight at a place.
    pub fn weighted(&self, place: usize) -> Weighted<'_> {
        let (x, y) = self.row(place);
        (x, y, self.weight(place))
    }

    /// The refit of all rows and a new one, with the columns and the penalty of `like`.
    pub fn refit(&self, like: &Factor, new: (&[f64], f64)) -> Option<Refit> {
        let all: Vec<_> = self.places().map(|place| self.weighted(place)).collect();
        Refit::new(like, &all, None, new)
    }
}

impl HighLeverage {
    /// Finds the rows whose complements are below `least`, and recomputes those complements accurately.
    pub fn new(rows: &Rows, factor: &Factor, complements: &mut [f64], least: f64) -> Self {
        let mut bulk = Factor::least_squares(factor.features(), factor.shape().through_origin);
        let mut places = Vec::new();
        for (place, &complement) in rows.places().zip(&*complements) {
            let (x, y, weight) = rows.weighted(place);
            if complement < least { places.push(place) } else { bulk.append(x, y, weight) }
        }
        let mut high = Self { places, bulk, are_exact: false };
        // The last of them stands in for the new row, so that the refit is of just the rows learned.
        let Some(last) = high.places.pop() else { return high };
        let (x, _, weight) = rows.weighted(last);
        let refit = high.refit(rows, factor, (x, weight));
        high.places.push(last);
        if let Some(Refit { complements: mut found, frame, in_span, .. }) = refit {
            found.truncate(high.places.len() - 1);
            found.push(if in_span { frame.stretch.recip() } else { 0.0 });
            high.are_exact = found.iter().all(|&complement| complement == 0.0);
            for (place, complement) in high.places.iter().zip(found) {
                complements[place - rows.places().start] = complement;
            }
        }
        high
    }

    /// The index among these rows of the row at a place, if it is one of them.
    pub fn find(&self, place: usize) -> Option<usize> {
        self.places.binary_search(&place).ok()
    }

    /// Whether these rows are all fitted exactly. Their residuals are then 0, and no refit is needed.
    pub fn are_exact(&self) -> bool {
        self.are_exact
    }

    /// A refit with a new row, in which the lines of these rows come first.
    pub fn refit(&self, rows: &Rows, factor: &Factor, new: (&[f64], f64)) -> Option<Refit> {
        let own: Vec<_> = self.places.iter().map(|&place| rows.weighted(place)).collect();
        Refit::new(factor, &own, Some(&self.bulk), new)
    }

    /// Accounts for a row that is about to be learned. Returns false if the set of rows may change.
    pub fn learn(&mut self, rows: &Rows, factor: &Factor, (x, y, weight): Weighted<'_>) -> bool {
        let Some(projection) = factor.project(x, weight) else { return false };
        let least = if self.are_exact { 1e-20 } else { TINY_COMPLEMENT };
        let stays = |&place: &usize| {
            let (old, _, old_weight) = rows.weighted(place);
            projection.line(old, 0.0).1.powi(2) * (old_weight / weight) < least
        };
        self.bulk.append(x, y, weight);
        projection.in_span && !projection.is_ill_conditioned() && self.places.iter().all(stays)
    }
}

/// Whether a factor is nearly singular, in a table small enough to refit.
#[inline]
pub fn may_need_refit(factor: &Factor) -> bool {
    let size = factor.rows().saturating_mul((factor.features() * factor.features()) as u64);
    !factor.has_many_rows() && size <= 1 << 20 && factor.is_nearly_singular()
}

/// Whether some feature has a value a million times further from its median than is usual for it.
pub fn has_outliers(rows: &Rows) -> bool {
    (0..rows.features()).any(|feature| {
        let values = || rows.iter().map(|(x, _)| x[feature]);
        let centre = median(values().collect());
        let distances = values().map(|value| (value - centre).abs());
        let mut sorted: Vec<f64> = distances.filter(|&away| away > 0.0).collect();
        sorted.sort_unstable_by(f64::total_cmp);
        sorted.last().is_some_and(|&most| most > 1e6 * sorted[sorted.len() / 4])
    })
}
