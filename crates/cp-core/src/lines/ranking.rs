//! Answering questions from lines, through a model's index where it has one.

use std::any::Any;
use std::fmt::Debug;
use std::sync::OnceLock;

use super::Lines;
use super::band::Band;
use super::source::LineSource;
use crate::answer::{Interval, PValue, Question, Region, Side, Tail, Tau, counted, intersection};

/// What the scores are, and how many.
#[derive(Clone, Copy, Debug)]
pub struct Scores {
    /// The tail that answers two-sided questions.
    pub both: Tail,
    /// The number of scores, the new row's included.
    pub total: u64,
}

/// A [`LineSource`] whose type of query is forgotten, so that one `Prediction` serves all sources.
trait AnySource: Debug + Sync {
    fn scan(&self, query: &dyn Any) -> Option<Lines>;
    fn near_rank(&self, query: &dyn Any, rank: u64, signed: bool) -> Option<Band>;
    fn near_response(&self, query: &dyn Any, y: f64, signed: bool) -> Option<Lines>;
}

impl<S: LineSource> AnySource for S {
    fn scan(&self, query: &dyn Any) -> Option<Lines> {
        Some(S::scan(self, query.downcast_ref()?))
    }

    fn near_rank(&self, query: &dyn Any, rank: u64, signed: bool) -> Option<Band> {
        S::near_rank(self, query.downcast_ref()?, rank, signed)
    }

    fn near_response(&self, query: &dyn Any, y: f64, signed: bool) -> Option<Lines> {
        S::near_response(self, query.downcast_ref()?, y, signed)
    }
}

/// A new row among the old ones. The source is a plain reference and the query borrows nothing, so a
/// prediction that is no longer used does not keep the model borrowed.
#[derive(Debug)]
pub(crate) struct Ranking<'a, Q: ?Sized = dyn Any + Send + Sync> {
    /// `None` if all lines were given at the start.
    source: Option<&'a dyn AnySource>,
    scores: Scores,
    /// Under equal tails the least and the greatest score are equally strange. With this, the
    /// deterministic predictor takes the one of greater size as stranger, and is bounded as soon as
    /// absolute scores are.
    pub(crate) orders_extremes: bool,
    all: OnceLock<Lines>,
    query: Q,
}

impl<'a> Ranking<'a> {
    pub(crate) fn of_lines(lines: Lines, both: Tail) -> Box<Self> {
        let scores = Scores { both, total: lines.total };
        Box::new(Ranking {
            source: None,
            scores,
            orders_extremes: false,
            all: lines.into(),
            query: (),
        })
    }

    #[inline]
    pub(crate) fn of_source<S: LineSource>(
        source: &'a S,
        query: S::Query,
        scores: Scores,
    ) -> Box<Self> {
        Box::new(Ranking {
            source: Some(source),
            scores,
            orders_extremes: false,
            all: OnceLock::new(),
            query,
        })
    }

    pub(crate) fn p_value(&self, y: f64, side: Side) -> PValue {
        let tail = Tail::of(side, self.scores.both);
        let p = self.p_value_in(y, tail);
        let is_extreme = self.orders_extremes && tail == Tail::Equal && p.is_among_first(2);
        p.strangest_if(is_extreme && self.p_value_in(y, Tail::Absolute).is_among_first(1))
    }

    fn p_value_in(&self, y: f64, tail: Tail) -> PValue {
        let near = self.index().and_then(|it| it.near_response(&self.query, y, tail.is_signed()));
        near.as_ref().unwrap_or_else(|| self.all()).p_value(y, tail)
    }

    pub(crate) fn region(&self, Question { level, side, tau }: Question) -> Region {
        let (scores, epsilon) = (self.scores, level.epsilon());
        let is_strict = || tau == Tau::ONE && 2.0 / scores.total as f64 > epsilon;
        let both = if self.orders_extremes && is_strict() { Tail::Absolute } else { scores.both };
        let tail = Tail::of(side, both);
        let strangest = if tail == Tail::Lower { scores.total - 1 } else { 0 };
        if counted(strangest, 1, scores.total, tail).smoothed(tau) > epsilon {
            return Interval::WHOLE_LINE.into();
        }
        if tail != Tail::Equal {
            return self.band(tail, epsilon, tau).lines.region(tail, epsilon, tau);
        }
        let half = epsilon / 2.0;
        let (upper, lower) = (self.band(Tail::Upper, half, tau), self.band(Tail::Lower, half, tau));
        // Only a tie that covers both ranks makes this differ from two one-sided regions.
        if tau != Tau::ONE && upper.range.0 <= lower.range.1 && tau.get() <= epsilon {
            return self.all().region(tail, epsilon, tau);
        }
        intersection(
            &upper.lines.region(Tail::Upper, half, tau),
            &lower.lines.region(Tail::Lower, half, tau),
        )
    }

    /// The rank is only a guide to the band. The threshold itself is tested on the counts.
    fn band(&self, tail: Tail, epsilon: f64, tau: Tau) -> Band {
        let (total, signed) = (self.scores.total, tail.is_signed());
        let allowed = (epsilon * total as f64) as u64;
        let rank = if tail == Tail::Lower { total - allowed } else { allowed };
        match self.index().and_then(|index| index.near_rank(&self.query, rank, signed)) {
            // Narrowing pays only before a sweep, and deterministic ends are mostly selected.
            Some(band) if tau == Tau::ONE => band,
            Some(band) => band.lines.band(rank, signed),
            None => self.all().band(rank, signed),
        }
    }

    /// The source, unless all its lines are at hand anyway.
    fn index(&self) -> Option<&dyn AnySource> {
        self.source.filter(|_| self.all.get().is_none())
    }

    fn all(&self) -> &Lines {
        let scan = || self.source?.scan(&self.query);
        self.all.get_or_init(|| scan().expect("a source is asked its own type of query"))
    }
}
