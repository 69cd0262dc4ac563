//! The rows with their fit, and the lines of their scores.

use std::sync::OnceLock;

use cp_core::Context;
use cp_core::internal::iid::{
    Divisor, HighLeverage, Leverages, Lines, Query, Refit, RidgeFit, Rows, TINY_COMPLEMENT,
    complements, has_outliers, may_need_refit,
};

/// Below this the complement of a row that was fitted exactly is still only rounding error.
const EXACT: f64 = 1e-20;

#[derive(Clone, Debug)]
pub(crate) struct Fitted {
    pub(crate) rows: Rows,
    pub(crate) fit: RidgeFit,
    /// These three are worked out when a prediction first needs them.
    leverages: Leverages,
    high_leverage: OnceLock<HighLeverage>,
    has_outliers: OnceLock<bool>,
}

impl Fitted {
    pub(crate) fn new(rows: Rows, fit: RidgeFit) -> Self {
        let (leverages, high_leverage, has_outliers) = Default::default();
        Self { rows, fit, leverages, high_leverage, has_outliers }
    }

    /// Follows any change of the rows or the fit, other than by [`learn`](Self::learn).
    pub(crate) fn forget_derived(&mut self) {
        (self.leverages, self.high_leverage, self.has_outliers) = Default::default();
    }

    /// Learns a checked row.
    #[inline]
    pub(crate) fn learn(&mut self, x: &[f64], y: f64, context: Context) -> cp_core::Result<()> {
        let (rows, factor, weight) = (&self.rows, self.fit.factor(), context.weight());
        self.leverages.before_learning(rows, factor, x, weight);
        if self.high_leverage.get_mut().is_some_and(|it| !it.learn(rows, factor, (x, y, weight))) {
            self.high_leverage.take();
        }
        self.has_outliers.take();
        self.rows.push(x, y, context).map(|()| self.fit.append(x, y, weight))
    }

    /// Whether a few huge values have made the factor ill-conditioned.
    #[inline]
    pub(crate) fn needs_refit(&self) -> bool {
        may_need_refit(self.fit.factor())
            && *self.has_outliers.get_or_init(|| has_outliers(&self.rows))
    }

    /// Whether there are many rows, and all their residuals are only rounding error.
    #[inline]
    pub(crate) fn is_perfect(&self, query: &Query) -> bool {
        let (factor, noise) = (self.fit.factor(), query.projection.frame.noise);
        factor.residual_norm() <= noise * query.context.weight().sqrt()
            && factor.has_many_rows()
            && query.projection.in_span
    }

    /// Works out every row's complement, ahead of a scan that would otherwise do so each time.
    pub(crate) fn all_complements(&self) -> &[f64] {
        self.leverages.all(&self.rows, self.fit.factor())
    }

    /// The lines of the rows at some places, scaled so that the new row's score is d.
    #[inline]
    pub(crate) fn lines(&self, query: &Query, places: &[u32]) -> Lines {
        let (mut residuals, mut slopes) = (zeros(places.len()), zeros(places.len()));
        let rows = places.iter().map(|&place| self.rows.row(place as usize));
        query.projection.for_each_line(rows, |at, line| (residuals[at], slopes[at]) = line);
        if query.divisor != Divisor::One
            || query.context.weight() != 1.0
            || !self.rows.is_unweighted()
        {
            self.scale(query, places, (&mut residuals, &mut slopes));
        }
        Lines::new(query.projection.frame, residuals, slopes)
    }

    /// Leverages do not depend on the response, so every score is still a line.
    fn scale(&self, query: &Query, places: &[u32], (residuals, slopes): (&mut [f64], &mut [f64])) {
        let (rows, factor, frame) = (&self.rows, self.fit.factor(), query.projection.frame);
        let old = match self.leverages.known() {
            _ if query.divisor == Divisor::One => vec![1.0; places.len()],
            Some(all) => places.iter().map(|&at| all[at as usize - rows.places().start]).collect(),
            None => complements(rows, factor, places),
        };
        let high = old.iter().any(|&complement| complement < TINY_COMPLEMENT).then(|| {
            self.high_leverage.get_or_init(|| {
                let complements = &mut self.all_complements().to_vec();
                HighLeverage::new(rows, factor, complements, TINY_COMPLEMENT)
            })
        });
        let (weight, share) = (query.context.weight(), frame.stretch.recip());
        let refit = high
            .filter(|high| !high.are_exact())
            .and_then(|high| high.refit(rows, factor, (&query.features, weight)));
        for (at, place) in places.iter().map(|&place| place as usize).enumerate() {
            let root = if rows.weight(place) == weight {
                1.0
            } else {
                (rows.weight(place) / weight).sqrt()
            };
            let (residual, slope) = (residuals[at] * root, slopes[at] * root);
            let grown = slope * slope * share;
            let (residual, slope, complement) = match (high.and_then(|all| all.find(place)), &refit)
            {
                (Some(own), Some(refit)) => {
                    (refit.residuals[own], refit.slopes[own], refit.complements[own])
                }
                (Some(_), None) => (0.0, slope, if grown < EXACT { 0.0 } else { grown }),
                // A large factor would lift a residual that is only rounding error out of its tie.
                _ if residual.abs() <= frame.noise => (0.0, slope, old[at] + grown),
                _ => (residual, slope, old[at] + grown),
            };
            let ratio = ratio(query.divisor, frame.stretch * complement);
            (residuals[at], slopes[at]) = (residual * ratio, slope * ratio);
        }
    }

    /// The lines of the rows at some places, from a refit of all rows.
    pub(crate) fn refitted(&self, refit: &Refit, divisor: Divisor, places: &[u32]) -> Lines {
        let line = |&place: &u32| {
            let at = place as usize - self.rows.places().start;
            let ratio = ratio(divisor, refit.frame.stretch * refit.complements[at]);
            (refit.residuals[at] * ratio, refit.slopes[at] * ratio)
        };
        let (residuals, slopes) = places.iter().map(line).unzip();
        Lines::new(refit.frame, residuals, slopes)
    }
}

/// Not `vec!`, whose calloc bypasses the allocator's fast cache. Sizes are rounded up for that cache too.
#[inline]
fn zeros(length: usize) -> Vec<f64> {
    let mut values = Vec::with_capacity(length.next_multiple_of(32));
    values.resize(length, 0.0);
    values
}

/// What an old row's weighted line is multiplied by, given its complement over the new row's. A row
/// that is fitted exactly scores 0.
#[inline]
fn ratio(divisor: Divisor, relative: f64) -> f64 {
    let ratio = divisor.of(relative.max(0.0)).recip();
    if ratio < 1e300 { ratio } else { 0.0 }
}
