//! Answering questions from lines, through a model's index where it has one.

use std::fmt::Debug;
use std::sync::OnceLock;

use super::{Band, Lines, Tail};
use crate::p_value::counted;
use crate::prediction::Question;
use crate::projection::Projection;
use crate::region::intersection;
use crate::{Interval, PValue, Region, Side, Tau};

/// Rows from which lines are computed on demand.
pub trait LineSource: Debug + Sync {
    /// The lines of all rows.
    fn scan(&self, projection: &Projection) -> Lines;

    /// What [`Lines::band`] would select, if that is cheaper to find than by a scan.
    fn near_rank(&self, projection: &Projection, rank: u64, signed: bool) -> Option<Band>;

    /// Lines that give the same counts at response `y` as all do, if cheaper to find than by a scan.
    fn near_response(&self, projection: &Projection, y: f64, signed: bool) -> Option<Lines>;
}

/// What the scores are, and how many.
#[derive(Clone, Copy, Debug)]
pub struct Scores {
    /// The tail that answers two-sided questions.
    pub both: Tail,
    /// The number of scores, the new row's included.
    pub total: u64,
}

/// It holds a plain reference and no `Drop` of its own, so a prediction that is no longer used does
/// not keep the model borrowed.
#[derive(Debug)]
pub(crate) enum LinesLaw<'a> {
    Owned(Lines, Tail),
    OnDemand {
        source: &'a dyn LineSource,
        projection: Projection,
        scores: Scores,
        all: OnceLock<Lines>,
    },
}

impl LinesLaw<'_> {
    pub(crate) fn p_value(&self, y: f64, side: Side) -> PValue {
        let tail = Tail::of(side, self.scores().both);
        let near = |source: &dyn LineSource, at: &Projection| {
            source.near_response(at, y, tail.is_signed())
        };
        self.shortcut(near).as_ref().unwrap_or_else(|| self.all()).p_value(y, tail)
    }

    pub(crate) fn region(&self, Question { level, side, tau }: Question) -> Region {
        let (scores, epsilon) = (self.scores(), level.epsilon());
        let tail = Tail::of(side, scores.both);
        let strangest = if tail == Tail::Lower { scores.total - 1 } else { 0 };
        if counted(strangest, 1, scores.total, tail).smoothed(tau) > epsilon {
            return Interval::WHOLE_LINE.into();
        }
        if tail != Tail::Equal {
            return self.band(tail, epsilon).lines.region(tail, epsilon, tau);
        }
        let half = epsilon / 2.0;
        let (upper, lower) = (self.band(Tail::Upper, half), self.band(Tail::Lower, half));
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
    fn band(&self, tail: Tail, epsilon: f64) -> Band {
        let (total, signed) = (self.scores().total, tail.is_signed());
        let allowed = (epsilon * total as f64) as u64;
        let rank = if tail == Tail::Lower { total - allowed } else { allowed };
        let near = |source: &dyn LineSource, at: &Projection| source.near_rank(at, rank, signed);
        self.shortcut(near).unwrap_or_else(|| self.all().band(rank, signed))
    }

    fn scores(&self) -> Scores {
        match self {
            Self::Owned(lines, both) => Scores { both: *both, total: lines.total },
            Self::OnDemand { scores, .. } => *scores,
        }
    }

    fn shortcut<T>(
        &self,
        ask: impl FnOnce(&dyn LineSource, &Projection) -> Option<T>,
    ) -> Option<T> {
        match self {
            Self::OnDemand { source, projection, all, .. } if all.get().is_none() => {
                ask(*source, projection)
            }
            _ => None,
        }
    }

    fn all(&self) -> &Lines {
        match self {
            Self::Owned(lines, _) => lines,
            Self::OnDemand { source, projection, all, .. } => {
                all.get_or_init(|| source.scan(projection))
            }
        }
    }
}
