//! The few old rows that the fit nearly passes through.

use super::rows::Rows;
use crate::factor::Factor;
use crate::refit::{Refit, Weighted, median};

/// A row whose complement is below this has lost half the digits of its residual and leverage.
pub const DELICATE: f64 = 1e-8;

/// Those rows, and a factor of all the others, which together make a refit cost O(K³).
#[derive(Clone, Debug)]
pub struct Delicate {
    /// Their places, ascending.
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
        Refit::new(
            like,
            &self.places().map(|place| self.weighted(place)).collect::<Vec<_>>(),
            None,
            new,
        )
    }
}

impl Delicate {
    /// Finds the rows whose complements are below `least`, and gives those complements their digits.
    pub fn new(rows: &Rows, factor: &Factor, complements: &mut [f64], least: f64) -> Self {
        let mut bulk = Factor::least_squares(factor.features(), factor.shape().through_origin);
        let mut places = Vec::new();
        for (place, &complement) in rows.places().zip(&*complements) {
            let (x, y, weight) = rows.weighted(place);
            if complement < least { places.push(place) } else { bulk.append(x, y, weight) }
        }
        let mut delicate = Self { places, bulk, are_exact: false };
        // With the last of them as the new row, a refit is of just the rows that there are.
        let Some(last) = delicate.places.pop() else { return delicate };
        let (x, _, weight) = rows.weighted(last);
        let refit = delicate.refit(rows, factor, (x, weight));
        delicate.places.push(last);
        if let Some(Refit { complements: mut found, frame, in_span, .. }) = refit {
            found.truncate(delicate.places.len() - 1);
            found.push(if in_span { frame.stretch.recip() } else { 0.0 });
            delicate.are_exact = found.iter().all(|&complement| complement == 0.0);
            for (place, complement) in delicate.places.iter().zip(found) {
                complements[place - rows.places().start] = complement;
            }
        }
        delicate
    }

    /// Which of them is at a place.
    pub fn find(&self, place: usize) -> Option<usize> {
        self.places.binary_search(&place).ok()
    }

    /// Whether they are all fitted exactly. Their residuals are then 0, and no refit is needed.
    pub fn are_exact(&self) -> bool {
        self.are_exact
    }

    /// A refit whose first lines are theirs.
    pub fn refit(&self, rows: &Rows, factor: &Factor, new: (&[f64], f64)) -> Option<Refit> {
        let own: Vec<_> = self.places.iter().map(|&place| rows.weighted(place)).collect();
        Refit::new(factor, &own, Some(&self.bulk), new)
    }

    /// Accounts for a row that is about to be learned. Returns false if that may change which rows
    /// are delicate.
    pub fn learn(&mut self, rows: &Rows, factor: &Factor, (x, y, weight): Weighted<'_>) -> bool {
        let Some(projection) = factor.project(x, weight) else { return false };
        let least = if self.are_exact { 1e-20 } else { DELICATE };
        let stays = |&place: &usize| {
            let (old, _, old_weight) = rows.weighted(place);
            projection.line(old, 0.0).1.powi(2) * (old_weight / weight) < least
        };
        self.bulk.append(x, y, weight);
        projection.in_span && !projection.is_delicate() && self.places.iter().all(stays)
    }
}

/// Whether a few huge values may have cost a factor its digits, in a table small enough to refit.
#[inline]
pub fn may_be_strained(factor: &Factor) -> bool {
    let size = factor.rows().saturating_mul((factor.features() * factor.features()) as u64);
    !factor.has_many_rows() && size <= 1 << 20 && factor.is_nearly_singular()
}

/// Whether some feature has a value a million times further from its middle than is usual for it.
pub fn has_wild_values(rows: &Rows) -> bool {
    (0..rows.features()).any(|feature| {
        let values = || rows.iter().map(|(x, _)| x[feature]);
        let centre = median(values().collect());
        let distances = || values().map(|value| (value - centre).abs()).filter(|&away| away > 0.0);
        let mut sorted: Vec<f64> = distances().collect();
        sorted.sort_unstable_by(f64::total_cmp);
        sorted.last().is_some_and(|&most| most > 1e6 * sorted[sorted.len() / 4])
    })
}
