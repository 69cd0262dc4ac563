//! A prediction of a score that some responses have a whole range of.
//!
//! Where many rows share a response, such as 0, it spans a range of quantiles. Old rows get
//! one score in that range, and so does the new one for a smoothed p-value, which stays exact. The
//! deterministic p-value may also take the least strange score in the range. That can only raise it,
//! and keeps an interval from ending just short of such a response.

use super::{Link, Prediction};
use crate::answer::{Interval, PValue, Question, Region, Side, Tau, region};

#[derive(Debug)]
pub(super) struct Lenient<'a> {
    pub(super) of_score: Prediction<'a>,
    pub(super) exact: Link,
    /// For each [`Side`], the map to the least strange score.
    pub(super) lenient: [Link; 3],
}

impl Lenient<'_> {
    #[inline(never)]
    pub(super) fn p_value(&self, y: f64, side: Side) -> PValue {
        let under = |link: Link| self.of_score.p_value_on(link.apply(y), side);
        under(self.exact).at_least(under(self.lenient[side as usize]))
    }

    pub(super) fn region(&self, question: Question) -> Region {
        let (image, lenient) =
            (self.of_score.exact(question), self.lenient[question.side as usize]);
        let links = [self.exact].into_iter().chain((question.tau == Tau::ONE).then_some(lenient));
        let pieces = |link: Link| {
            image.pieces().iter().map(move |&it| link.preimage(it, Interval::WHOLE_LINE))
        };
        region(links.flat_map(pieces).collect())
    }

    /// The upper end of a one-sided region. With no weight on ties, it is a safe lower bound.
    pub(super) fn quantile(&self, question: Question) -> f64 {
        let score = self.of_score.quantile(question);
        let (exact, lenient) =
            (self.exact.invert(score), |side: Side| self.lenient[side as usize].invert(score));
        if question.tau == Tau::ONE {
            exact.max(lenient(Side::Upper))
        } else if question.tau == Tau::ZERO {
            exact.min(lenient(Side::Lower))
        } else {
            exact
        }
    }
}
