//! The experts' weights, which minimise the pinball loss on rows that they have not seen.

use serde::{Deserialize, Serialize};

use super::EXPERTS;
use super::knots::{PROBABILITIES, QUANTILES, Quantiles, SCORES};
use crate::algebra::Sorted;

const STEPS: usize = 60;

/// The gradients are smoothed across quantiles by a normal kernel of this width in their scores.
const REACH: f64 = 1.5;

/// This share of the rows, those with the widest quantiles, are weighted down to the width of the rest.
const WIDEST: f64 = 0.01;

/// For each quantile, the weight of each expert.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Weights {
    shares: [[f64; EXPERTS]; QUANTILES],
}

/// A response, and each expert's quantiles of it.
pub(super) type Case = (f64, [Quantiles; EXPERTS]);

impl Weights {
    /// Puts all the weight on the smooth fit.
    pub(super) fn smooth() -> Self {
        Self { shares: [std::array::from_fn(|expert| f64::from(expert == 0)); QUANTILES] }
    }

    /// Fits by exponentiated gradient descent, from equal weights on the experts that take part.
    pub(super) fn fit(cases: &[Case], takes_part: [bool; EXPERTS]) -> Self {
        let count = takes_part.iter().filter(|&&it| it).count() as f64;
        let mut weights = Self { shares: [takes_part.map(|it| f64::from(it) / count); QUANTILES] };
        let factors = factors(cases);
        for step in 0..STEPS {
            let (mut gradients, mut losses) = ([[0.0; EXPERTS]; QUANTILES], [0.0; QUANTILES]);
            for ((y, experts), factor) in cases.iter().zip(&factors) {
                for (at, mixed) in weights.mix(experts, |value| value).into_iter().enumerate() {
                    let slope = factor * (f64::from(*y < mixed) - PROBABILITIES[at]);
                    losses[at] += slope * (mixed - y);
                    for (gradient, own) in gradients[at].iter_mut().zip(experts) {
                        *gradient += slope * (own[at] - mixed);
                    }
                }
            }
            for (at, shares) in weights.shares.iter_mut().enumerate() {
                let distance = |other: usize| (SCORES[1 + other] - SCORES[1 + at]) / REACH;
                let nearness: Quantiles =
                    std::array::from_fn(|it| (-0.5 * distance(it).powi(2)).exp());
                let total: f64 = nearness.iter().sum();
                for (expert, share) in shares.iter_mut().enumerate() {
                    let of = |other: usize| {
                        nearness[other] * gradients[other][expert]
                            / losses[other].max(f64::MIN_POSITIVE)
                    };
                    let gradient = (0..QUANTILES).map(of).sum::<f64>() / total;
                    *share *= (-3.0 * gradient / (1.0 + step as f64 / 20.0)).clamp(-1.0, 1.0).exp();
                }
                let sum: f64 = shares.iter().sum();
                shares.iter_mut().for_each(|share| *share /= sum);
            }
        }
        weights
    }

    /// The weighted mean of each quantile, once it is mapped to a response.
    pub(super) fn mix(
        &self,
        experts: &[Quantiles; EXPERTS],
        map: impl Fn(f64) -> f64,
    ) -> Quantiles {
        std::array::from_fn(|at| {
            // As offsets from one of them, equal quantiles give exactly that value.
            let mut used = self.shares[at].iter().zip(experts).filter(|(share, _)| **share > 0.0);
            let first = used.next().map_or(0.0, |(_, own)| map(own[at]));
            first + used.map(|(share, own)| share * (map(own[at]) - first)).sum::<f64>()
        })
    }

    /// The geometric mean over the quantiles of the pinball loss.
    pub(super) fn loss(&self, cases: &[Case]) -> f64 {
        let mut losses = [0.0; QUANTILES];
        for ((y, experts), factor) in cases.iter().zip(factors(cases)) {
            for (at, mixed) in self.mix(experts, |value| value).into_iter().enumerate() {
                losses[at] += factor * (f64::from(*y < mixed) - PROBABILITIES[at]) * (mixed - y);
            }
        }
        losses.map(|loss| loss.powf(1.0 / QUANTILES as f64)).iter().product()
    }

    /// An expert's mean weight.
    pub(super) fn mean_of(&self, expert: usize) -> f64 {
        self.shares.iter().map(|shares| shares[expert]).sum::<f64>() / QUANTILES as f64
    }

    pub(super) fn is_sound(&self) -> bool {
        self.shares.as_flattened().iter().all(|share| (0.0..=1.0).contains(share))
    }
}

/// The factor on each case's loss. It is 1, but for the few whose quantiles lie very far apart.
fn factors(cases: &[Case]) -> Vec<f64> {
    let width = |(_, experts): &Case| {
        let around = experts[0][QUANTILES / 2];
        experts.as_flattened().iter().fold(0.0, |far: f64, value| far.max((value - around).abs()))
    };
    let most = Sorted::new(cases.iter().map(width)).quantile(1.0 - WIDEST);
    cases.iter().map(width).map(|own| if own > most { most / own } else { 1.0 }).collect()
}
