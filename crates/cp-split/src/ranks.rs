//! P-values and regions from fixed scores.

use std::collections::BTreeMap;

use cp_core::internal::split::{
    Band, Frame, LineSource, Lines, SPARE, Scores, Tail, WeightedScores, from_source,
    from_weighted, interval, p_value,
};
use cp_core::{Interval, PValue, Prediction, Tau};

use crate::conditions::Set;
use crate::multiset::{Multiset, Weighed};

/// The weight of a whole row, which every number up to 36 divides. Weights are integers, so their
/// sums do not depend on the order in which scores came and went.
const WHOLE: u128 = 144_403_552_893_600;

/// How much a score counts in a rank.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Weight(pub(crate) u128);

impl Weight {
    /// As much as the new row.
    pub(crate) const ONE: Self = Self(WHOLE);

    /// One of `parts` equal shares of that. It is rounded up, which can only raise a p-value.
    pub(crate) fn share(parts: usize) -> Self {
        Self(WHOLE.div_ceil(parts as u128))
    }

    pub(crate) fn less(self, other: Self) -> Self {
        Self(self.0 - other.0)
    }
}

/// The signed scores of the calibration rows, by set. An insertion, a removal and each question
/// to a prediction cost O(log n).
#[derive(Clone, Debug, Default)]
pub(crate) struct Ranks(BTreeMap<Set, Group>);

impl Ranks {
    /// Adds a score, which is not NaN.
    pub(crate) fn insert(&mut self, set: Set, score: f64, weight: Weight) {
        let Group { signed, absolute } = self.0.entry(set).or_default();
        signed.insert(score, weight.0);
        absolute.insert(score.abs(), weight.0);
    }

    /// Takes weight from a score.
    pub(crate) fn remove(&mut self, set: Set, score: f64, weight: Weight) {
        if let Some(Group { signed, absolute }) = self.0.get_mut(&set) {
            signed.remove(score, weight.0);
            absolute.remove(score.abs(), weight.0);
        }
    }

    /// Ranks a new row among scores that all weigh [`Weight::ONE`]. `frame` maps its score to its
    /// response, and `both` is the tail of a two-sided question.
    pub(crate) fn predict(&self, set: Set, frame: Frame, both: Tail) -> Prediction<'_> {
        let group = self.group(set);
        from_source(Some(frame.response(0.0)), group, frame, Scores { both, total: group.total() })
    }

    /// The same among scores of any weights. Ties count in full, and τ weighs the new row alone.
    pub(crate) fn predict_weighted(&self, set: Set, frame: Frame, both: Tail) -> Prediction<'_> {
        from_weighted(self.group(set), frame, both)
    }

    /// The number of whole rows in a set.
    pub(crate) fn size(&self, set: Set) -> u64 {
        self.group(set).total() - 1
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// The size of each set that has had any rows.
    pub(crate) fn sizes(&self) -> BTreeMap<Set, u64> {
        self.0.keys().map(|&set| (set, self.size(set))).collect()
    }

    fn group(&self, set: Set) -> &Group {
        static NONE: Group = Group { signed: Multiset::EMPTY, absolute: Multiset::EMPTY };
        self.0.get(&set).unwrap_or(&NONE)
    }
}

/// The scores of one set, and their absolute values.
#[derive(Clone, Debug, Default)]
pub(crate) struct Group<S = Multiset> {
    pub(crate) signed: S,
    pub(crate) absolute: S,
}

impl<S: Weighed> Group<S> {
    fn scores(&self, signed: bool) -> &S {
        if signed { &self.signed } else { &self.absolute }
    }

    /// The number of whole rows, the new one included.
    fn total(&self) -> u64 {
        (self.signed.total() / WHOLE) as u64 + 1
    }

    /// The p-value if scores of this weight are at least as strange as the new one.
    fn p_value_of(&self, tail: Tail) -> impl Fn(u128) -> PValue {
        let (total, tails) = (self.total() as f64, if tail == Tail::Equal { 2.0 } else { 1.0 });
        move |weight| {
            let rows = (weight / WHOLE) as f64 + (weight % WHOLE) as f64 / WHOLE as f64;
            p_value(tails * rows, tails, total)
        }
    }
}

impl Group {
    /// Level lines for the scores that can tie with any from `low` to `high`, one for all that are
    /// equal. Greater scores are only counted.
    fn lines(&self, frame: Frame, signed: bool, (low, high): (f64, f64)) -> Lines {
        let reach = |end: f64| if end.is_finite() { frame.reach(end) } else { 0.0 };
        let (low, high) = (low - reach(low), high + reach(high));
        let (scores, mut values, mut counts) = (self.scores(signed), Vec::new(), Vec::new());
        scores.visit((low, high), &mut |value, weight| {
            values.push(value);
            counts.push((weight / WHOLE) as u32);
        });
        let (above, slopes) = (scores.weight_from(|it| it > high) / WHOLE, vec![0.0; values.len()]);
        Lines::new(frame, values, slopes).among(counts, above as u64, self.total())
    }
}

impl LineSource for Group {
    type Query = Frame;

    fn scan(&self, frame: &Frame) -> Lines {
        self.lines(*frame, true, (f64::NEG_INFINITY, f64::INFINITY))
    }

    fn near_rank(&self, frame: &Frame, rank: u64, signed: bool) -> Option<Band> {
        let [from, to] = [SPARE, -SPARE].map(|spare| {
            let least = u128::from(rank.saturating_add_signed(spare)) * WHOLE;
            self.scores(signed).last_reaching(|weight| weight >= least)
        });
        Some(self.lines(*frame, signed, (from, to)).band(rank, signed))
    }

    fn near_response(&self, frame: &Frame, y: f64, signed: bool) -> Option<Lines> {
        let score = if signed { frame.residual(y) } else { frame.residual(y).abs() };
        Some(self.lines(*frame, signed, (score, score)))
    }
}

impl<S: Weighed> WeightedScores for Group<S> {
    fn p_value(&self, frame: Frame, tail: Tail, y: f64) -> PValue {
        let upper = || self.signed.weight_from(|score| y <= highest_tie(frame, score));
        let lower =
            || self.signed.total() - self.signed.weight_from(|score| y < lowest_tie(frame, score));
        let covers = |size: f64| (lowest_tie(frame, -size)..=highest_tie(frame, size)).contains(&y);
        self.p_value_of(tail)(match tail {
            Tail::Absolute => self.absolute.weight_from(covers),
            Tail::Upper => upper(),
            Tail::Lower => lower(),
            Tail::Equal => upper().min(lower()),
        })
    }

    fn interval(&self, frame: Frame, tail: Tail, epsilon: f64, tau: Tau) -> Interval {
        let (p_value, all) = (self.p_value_of(tail), self.signed.total());
        let is_enough = |weight: u128| p_value(weight).smoothed(tau) > epsilon;
        if is_enough(0) {
            return Interval::WHOLE_LINE;
        } else if !is_enough(all) {
            return Interval::EMPTY;
        }
        let high = match tail {
            Tail::Lower => f64::INFINITY,
            _ => self.scores(tail.is_signed()).last_reaching(is_enough),
        };
        let low = match tail {
            Tail::Absolute => -high,
            Tail::Upper => f64::NEG_INFINITY,
            _ => self.signed.last_reaching(|weight| !is_enough(all - weight)),
        };
        interval((lowest_tie(frame, low), true), (highest_tie(frame, high), true))
    }
}

/// The least response whose score equals `score` up to rounding.
fn lowest_tie(frame: Frame, score: f64) -> f64 {
    frame.response(score - (frame.noise + frame.tie * score.abs()))
}

/// The greatest such response.
fn highest_tie(frame: Frame, score: f64) -> f64 {
    frame.response(score + (frame.noise + frame.tie * score.abs()))
}

#[cfg(test)]
mod tests {
    use cp_core::Side;
    use cp_testkit::{Data, Kind, assert_close, level};

    use super::*;

    const FRAME: Frame = Frame { origin: 1.0, offset: 2.0, stretch: 0.5, noise: 1e-13, tie: 1e-13 };

    /// The p-value of a score among some that weigh one over their numbers of parts.
    fn plain(old: &[(f64, usize)], new: f64, tail: Tail, (own, of_ties): (f64, f64)) -> f64 {
        let share = |of: fn(f64) -> f64| {
            let counts =
                |score| if of(score) == of(new) { of_ties } else { f64::from(of(score) > of(new)) };
            let beyond: f64 = old.iter().map(|&(score, parts)| counts(score) / parts as f64).sum();
            (own + beyond) / (1.0 + old.iter().map(|it| 1.0 / it.1 as f64).sum::<f64>())
        };
        match tail {
            Tail::Absolute => share(f64::abs),
            Tail::Upper => share(|score| score),
            Tail::Lower => share(|score| -score),
            Tail::Equal => (2.0 * share(|score| score).min(share(|score| -score))).min(1.0),
        }
    }

    #[test]
    fn answers_equal_a_plain_ranking_after_insertions_and_removals() {
        for (count, is_weighted) in [0, 2, 9, 60].into_iter().flat_map(|n| [(n, false), (n, true)])
        {
            let parts = |at: usize| if is_weighted { [1, 3, 41][at % 3] } else { 1 };
            let mut draws = Data::new(Kind::Gaussian, 1, 2000, 0).y.into_iter();
            let all: Vec<(f64, usize)> = (0..count + 7)
                .flat_map(|at| vec![parts(at); parts(at)])
                .map(|parts| (((draws.next().unwrap() - 3.0) * 16.0).round() / 8.0, parts))
                .collect();
            let (left, kept) = all.split_at((0..7).map(parts).sum());
            let mut ranks = Ranks::default();
            all.iter().for_each(|it| ranks.insert(Set::Group(4), it.0, Weight::share(it.1)));
            ranks.insert(Set::Group(5), 0.5, Weight::ONE);
            left.iter().for_each(|it| ranks.remove(Set::Group(4), it.0, Weight::share(it.1)));
            let sides = [Side::Both, Side::Upper, Side::Lower].map(|side| (side, Tail::Absolute));
            for (side, both) in sides.into_iter().chain([(Side::Both, Tail::Equal)]) {
                for tau in [Tau::ONE, Tau::new(0.37).unwrap()] {
                    let (prediction, of_ties) = match is_weighted {
                        true => (ranks.predict_weighted(Set::Group(4), FRAME, both), 1.0),
                        false => (ranks.predict(Set::Group(4), FRAME, both), tau.get()),
                    };
                    let prediction = prediction.with_side(side).with_tau(tau);
                    for score in (-120..=120).map(|step| f64::from(step) / 16.0) {
                        let y = FRAME.response(score);
                        let p = prediction.p_value(y).unwrap().smoothed(tau);
                        let want = plain(kept, score, Tail::of(side, both), (tau.get(), of_ties));
                        // Near the median, equal tails weigh ties in their own way.
                        if both != Tail::Equal || want < 0.3 {
                            assert_close(p, want, 1e-11);
                        }
                        for epsilon in [0.05, 0.1, 0.3, 0.9] {
                            assert_eq!(prediction.region(level(epsilon)).contains(y), p > epsilon);
                        }
                    }
                }
            }
        }
    }
}
