//! Answering questions from lines, through a model's index where it has one.

use std::sync::OnceLock;

use super::Lines;
use super::band::Band;
use super::source::{LineSource, Query};
use crate::answer::{Interval, PValue, Question, Region, Side, Tail, Tau, counted, intersection};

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
#[expect(clippy::large_enum_variant, reason = "a prediction boxes the whole of it")]
pub(crate) enum Ranking<'a> {
    Owned(Lines, Tail),
    OnDemand { source: &'a dyn LineSource, query: Query, scores: Scores, all: OnceLock<Lines> },
}

impl Ranking<'_> {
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
            Self::OnDemand { source, query, all, .. } => all.get_or_init(|| source.scan(query)),
        }
    }
}
