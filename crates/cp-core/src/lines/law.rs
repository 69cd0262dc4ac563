//! Answering questions from lines, through a model's index where it has one.

use std::any::Any;
use std::fmt::Debug;
use std::sync::OnceLock;

use super::{Band, Lines, Tail};
use crate::p_value::counted;
use crate::prediction::Question;
use crate::projection::Projection;
use crate::region::intersection;
use crate::{Interval, PValue, Region, Side, Tau};

/// The new row, as a source sees it.
#[derive(Debug)]
pub struct Query {
    /// How the row would move the fit.
    pub projection: Projection,
    /// What the source has worked out for this row and wants again at its next question.
    pub memo: OnceLock<Box<dyn Any + Send + Sync>>,
}

impl From<Projection> for Query {
    fn from(projection: Projection) -> Self {
        Self { projection, memo: OnceLock::new() }
    }
}

/// Rows from which lines are computed on demand.
pub trait LineSource: Debug + Sync {
    /// The lines of all rows.
    fn scan(&self, projection: &Projection) -> Lines;

    /// At least the lines that [`Lines::band`] would select, if that is cheaper to find than by a scan.
    fn near_rank(&self, query: &Query, rank: u64, signed: bool) -> Option<Band>;

    /// Lines that give the same counts at response `y` as all do, if cheaper to find than by a scan.
    fn near_response(&self, query: &Query, y: f64, signed: bool) -> Option<Lines>;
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
    OnDemand { source: &'a dyn LineSource, query: Query, scores: Scores, all: OnceLock<Lines> },
}

impl LinesLaw<'_> {
    pub(crate) fn p_value(&self, y: f64, side: Side) -> PValue {
        let tail = Tail::of(side, self.scores().both);
        let near =
            |source: &dyn LineSource, at: &Query| source.near_response(at, y, tail.is_signed());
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
        let (total, signed) = (self.scores().total, tail.is_signed());
        let allowed = (epsilon * total as f64) as u64;
        let rank = if tail == Tail::Lower { total - allowed } else { allowed };
        let near = |source: &dyn LineSource, at: &Query| source.near_rank(at, rank, signed);
        match self.shortcut(near) {
            // Narrowing pays only before a sweep, and deterministic ends are mostly selected.
            Some(band) if tau == Tau::ONE => band,
            Some(band) => band.lines.band(rank, signed),
            None => self.all().band(rank, signed),
        }
    }

    fn scores(&self) -> Scores {
        match self {
            Self::Owned(lines, both) => Scores { both: *both, total: lines.total },
            Self::OnDemand { scores, .. } => *scores,
        }
    }

    fn shortcut<T>(&self, ask: impl FnOnce(&dyn LineSource, &Query) -> Option<T>) -> Option<T> {
        match self {
            Self::OnDemand { source, query, all, .. } if all.get().is_none() => ask(*source, query),
            _ => None,
        }
    }

    fn all(&self) -> &Lines {
        match self {
            Self::Owned(lines, _) => lines,
            Self::OnDemand { source, query, all, .. } => {
                all.get_or_init(|| source.scan(&query.projection))
            }
        }
    }
}
