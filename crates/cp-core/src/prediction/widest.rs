//! The widest of a row's predictions among several sets of fixed scores, each perhaps with an assurance.
//!
//! The p-value is the greatest of theirs, so the region is the union of theirs. With an assurance, a
//! p-value is the least level at which the response is left out. τ has no part in either.

use super::Prediction;
use crate::answer::{Level, PValue, Question, Region, Side, Tau, p_value, union};
use crate::numeric::Binomial;

#[derive(Debug)]
pub(super) struct Widest<'a> {
    /// Each prediction, and the number of old scores that it ranks the row among.
    pub(super) parts: Vec<(Prediction<'a>, u64)>,
    pub(super) assurance: Option<f64>,
}

impl Widest<'_> {
    #[inline(never)]
    pub(super) fn p_value(&self, y: f64, side: Side) -> PValue {
        let of_part = |&(ref part, scores): &(Prediction<'_>, u64)| {
            let plain = part.p_value_on(y, side).deterministic();
            let rank = (plain * (scores + 1) as f64).round() as u64;
            self.assurance.map_or(plain, |it| Binomial::rate_reaching(rank, scores, it))
        };
        p_value(self.parts.iter().map(of_part).fold(0.0, f64::max), 0.0, 1.0)
    }

    pub(super) fn region(&self, Question { level, side, .. }: Question) -> Region {
        let of_part = |&(ref part, scores): &(Prediction<'_>, u64)| {
            // Any level between two ranks has the same region.
            let assured = self.assurance.and_then(|probability| {
                let rank = Binomial { trials: scores, rate: level.epsilon() }.assured(probability);
                Level::new((rank as f64 + 0.5) / (scores + 1) as f64).ok()
            });
            part.exact(Question { level: assured.unwrap_or(level), side, tau: Tau::ONE })
        };
        self.parts.iter().map(of_part).reduce(|a, b| union(&a, &b)).unwrap_or_default()
    }

    /// A safe lower bound if the question puts no weight on ties, and else a safe upper bound.
    pub(super) fn quantile(&self, question: Question) -> f64 {
        match Level::from_confidence(question.level.epsilon()) {
            Ok(level) if question.tau == Tau::ZERO => {
                self.region(Question { level, side: Side::Lower, ..question }).hull().lower()
            }
            _ => self.region(question).hull().upper(),
        }
    }
}
