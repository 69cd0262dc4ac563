//! What a predictor says about one row.

mod lenient;
mod link;
mod pivot;
mod steps;
mod widest;

use std::fmt::Debug;

use lenient::Lenient;
pub use link::{KNOTS, Link, Transform};
pub use pivot::Pivot;
pub use steps::Gaps;
use steps::Steps;
use widest::Widest;

use crate::answer::{Interval, Level, PValue, Question, Region, Side, Tail, Tau, p_value, region};
use crate::factor::Frame;
use crate::input::{Result, check_response};
use crate::lines::{LineSource, Lines, Ranking, Scores};

/// The p-value of one row as a function of its response, where a model computes it in its own way.
pub trait PValueFunction: Debug + Send + Sync {
    /// The p-value of a checked response.
    fn p_value(&self, y: f64, side: Side) -> PValue;
    /// The responses whose p-value exceeds the level.
    fn region(&self, question: Question) -> Region;
    /// The convex hull of the region.
    fn interval(&self, question: Question) -> Interval;
}

/// Fixed scores that count for fractions of a row, which [`Lines`] cannot express.
pub trait WeightedScores: Debug + Sync {
    /// The p-value of a checked response.
    fn p_value(&self, frame: Frame, tail: Tail, y: f64) -> PValue;
    /// The responses whose p-value exceeds `epsilon`.
    fn interval(&self, frame: Frame, tail: Tail, epsilon: f64, tau: Tau) -> Interval;
}

#[derive(Debug)]
enum Answers<'a> {
    /// The p-value of each [`Side`], the same for every response.
    Unchanging([PValue; 3]),
    Pivot(Pivot),
    Lines(Box<Ranking<'a>>),
    Weighted(&'a dyn WeightedScores, Frame, Tail),
    Other(Box<dyn PValueFunction>),
    Mapped(Box<Mapped<'a>>),
    Lenient(Box<Lenient<'a>>),
    Steps(Box<Steps<'a>>),
    Widest(Widest<'a>),
}

/// A prediction of a function of the response, for the responses that are possible.
#[derive(Debug)]
struct Mapped<'a> {
    inner: Prediction<'a>,
    link: Link,
    possible: Interval,
}

impl Mapped<'_> {
    #[inline(never)]
    fn p_value(&self, y: f64, side: Side) -> PValue {
        match self.possible.contains(y) {
            true => self.inner.p_value_on(self.link.apply(y), side),
            false => p_value(0.0, 0.0, 1.0),
        }
    }

    fn region(&self, question: Question) -> Region {
        let image = self.inner.exact(question);
        region(
            image.pieces().iter().map(|&piece| self.link.preimage(piece, self.possible)).collect(),
        )
    }

    fn hull(&self, question: Question) -> Interval {
        let hull = self.link.preimage(self.inner.hull(question), self.possible);
        // Where the range cuts the hull, it may do so in a hole.
        let is_cut = hull.lower() == self.possible.lower() || hull.upper() == self.possible.upper();
        if is_cut || hull.is_empty() { self.region(question).hull() } else { hull }
    }

    /// The possible response that is nearest to having this value of the function.
    fn invert(&self, value: f64) -> f64 {
        self.link.invert(value).clamp(self.possible.lower(), self.possible.upper())
    }
}

/// A predictor's answer for one row, before the response is known.
///
/// It gives regions at any number of levels, which are nested, and the p-value of any response.
/// A response is in the region exactly when its p-value exceeds the level. While the model can say
/// nothing yet, the p-value is τ, so the deterministic region is the whole line.
///
/// It starts out two-sided and deterministic. It may borrow the model, until its last use.
#[derive(Debug)]
pub struct Prediction<'a> {
    point: Option<f64>,
    answers: Answers<'a>,
    side: Side,
    tau: Tau,
}

impl<'a> Prediction<'a> {
    #[inline]
    fn new(point: Option<f64>, answers: Answers<'a>) -> Self {
        Self { point, answers, side: Side::Both, tau: Tau::ONE }
    }

    /// Chooses the bounds, for regions and p-values alike.
    #[must_use]
    #[inline]
    pub fn with_side(self, side: Side) -> Self {
        Self { side, ..self }
    }

    /// Makes the regions those of the smoothed predictor with this τ.
    #[must_use]
    #[inline]
    pub fn with_tau(self, tau: Tau) -> Self {
        Self { tau, ..self }
    }

    /// Takes this for a prediction of `link` of the response, and answers for the response itself.
    #[doc(hidden)]
    #[must_use]
    pub fn through(self, link: Link) -> Self {
        self.within(link, link.domain())
    }

    /// The same for a response that is known to lie in `possible`, a part of the link's domain.
    pub(crate) fn within(self, link: Link, possible: Interval) -> Self {
        let (side, tau, mapped) = (self.side, self.tau, Mapped { inner: self, link, possible });
        let point = mapped.inner.point.map(|value| mapped.invert(value)).filter(|y| y.is_finite());
        Self { point, answers: Answers::Mapped(Box::new(mapped)), side, tau }
    }

    /// All the responses that are possible: the region at a level of 0.
    #[doc(hidden)]
    pub fn possible(&self) -> Interval {
        match &self.answers {
            Answers::Mapped(mapped) => mapped.possible,
            _ => Interval::WHOLE_LINE,
        }
    }

    /// The point prediction of the fit, or `None` if the rows learned do not determine one.
    #[inline]
    pub fn point(&self) -> Option<f64> {
        self.point
    }

    /// The prediction interval: the convex hull of the [`region`](Self::region).
    #[inline(always)]
    pub fn interval(&self, level: Level) -> Interval {
        if let (Answers::Pivot(pivot), Side::Both) = (&self.answers, self.side)
            && let Some(interval) = pivot.simple_interval(&level)
        {
            return interval;
        }
        self.hull(self.question(level))
    }

    /// The prediction region (3): all responses whose p-value exceeds the level.
    pub fn region(&self, level: Level) -> Region {
        self.exact(self.question(level))
    }

    /// The p-value (2) of the response `y`.
    ///
    /// # Errors
    /// If `y` is not finite or its square overflows.
    #[inline(always)]
    pub fn p_value(&self, y: f64) -> Result<PValue> {
        check_response(y)?;
        Ok(self.p_value_on(y, self.side))
    }

    #[inline(always)]
    fn p_value_on(&self, y: f64, side: Side) -> PValue {
        match &self.answers {
            Answers::Unchanging(by_side) => by_side[side as usize],
            Answers::Pivot(pivot) => pivot.p_value(y, side),
            Answers::Lines(lines) => lines.p_value(y, side),
            Answers::Weighted(scores, frame, both) => {
                scores.p_value(*frame, Tail::of(side, *both), y)
            }
            Answers::Other(function) => function.p_value(y, side),
            Answers::Mapped(mapped) => mapped.p_value(y, side),
            Answers::Lenient(lenient) => lenient.p_value(y, side),
            Answers::Steps(steps) => steps.p_value(y, side),
            Answers::Widest(widest) => widest.p_value(y, side),
        }
    }

    fn cdf(&self, y: f64, tau: Tau) -> f64 {
        match &self.answers {
            Answers::Mapped(mapped) if mapped.possible.contains(y) => {
                mapped.inner.cdf(mapped.link.apply(y), tau)
            }
            Answers::Mapped(mapped) => f64::from(u8::from(y > mapped.possible.lower())),
            Answers::Steps(steps) => steps.inner.cdf(steps.gaps.outwards(y), tau),
            _ => self.p_value_on(y, Side::Lower).smoothed(tau),
        }
    }

    /// The upper end of a one-sided region, or the nearest possible response.
    fn quantile(&self, question: Question) -> f64 {
        match &self.answers {
            Answers::Mapped(mapped) => mapped.invert(mapped.inner.quantile(question)),
            Answers::Lenient(lenient) => lenient.quantile(question),
            Answers::Widest(widest) => widest.quantile(question),
            Answers::Steps(steps) => steps.gaps.inwards(steps.inner.quantile(question)),
            _ => self.hull(question).upper(),
        }
    }

    #[inline]
    fn question(&self, level: Level) -> Question {
        Question { level, side: self.side, tau: self.tau }
    }

    #[inline(never)]
    fn hull(&self, question: Question) -> Interval {
        match &self.answers {
            Answers::Other(function) => function.interval(question),
            Answers::Mapped(mapped) => mapped.hull(question),
            _ => self.exact(question).hull(),
        }
    }

    fn exact(&self, question: Question) -> Region {
        match &self.answers {
            Answers::Unchanging(by_side) => {
                let p = by_side[question.side as usize].smoothed(question.tau);
                if p > question.level.epsilon() {
                    Interval::WHOLE_LINE.into()
                } else {
                    Region::default()
                }
            }
            Answers::Pivot(pivot) => pivot.region(question),
            Answers::Lines(lines) => lines.region(question),
            Answers::Weighted(scores, frame, both) => {
                let Question { level, side, tau } = question;
                scores.interval(*frame, Tail::of(side, *both), level.epsilon(), tau).into()
            }
            Answers::Other(function) => function.region(question),
            Answers::Mapped(mapped) => mapped.region(question),
            Answers::Lenient(lenient) => lenient.region(question),
            Answers::Steps(steps) => steps.region(question),
            Answers::Widest(widest) => widest.region(question),
        }
    }
}

/// A conformal predictive distribution Q(y, τ) for one row.
///
/// It rises with y, and at the true response with a uniform τ it is uniform on [0, 1]. τ matters
/// only where Q is a staircase: τ = 0 and τ = 1 give its lower and upper edges.
#[derive(Debug)]
pub struct Distribution<'a>(Prediction<'a>);

impl Distribution<'_> {
    /// Takes this for the distribution of `link` of the response, and gives that of the response.
    #[doc(hidden)]
    #[must_use]
    pub fn through(self, link: Link) -> Self {
        self.within(link, link.domain())
    }

    pub(crate) fn within(self, link: Link, possible: Interval) -> Self {
        Self(self.0.within(link, possible))
    }

    /// Q(`y`, `tau`): the predicted probability of a response up to `y`.
    ///
    /// # Errors
    /// If `y` is not finite or its square overflows.
    pub fn cdf(&self, y: f64, tau: Tau) -> Result<f64> {
        check_response(y).map(|()| self.0.cdf(y, tau))
    }

    /// The least response at which Q reaches `probability`. It is infinite if there is none.
    ///
    /// For a safe lower bound take [`Tau::ONE`], and for a safe upper bound [`Tau::ZERO`].
    ///
    /// # Errors
    /// [`Error::Level`](crate::Error::Level) unless 0 < `probability` < 1.
    pub fn quantile(&self, probability: f64, tau: Tau) -> Result<f64> {
        // Q < p exactly where the upper-tail p-value, with ties weighed the other way, exceeds 1 − p.
        let level = Level::from_confidence(probability)?;
        Ok(self.0.quantile(Question { level, side: Side::Upper, tau: Tau(1.0 - tau.get()) }))
    }
}

/// The distribution of a prediction whose signed score rises with the response.
pub fn distribution(prediction: Prediction<'_>) -> Distribution<'_> {
    Distribution(prediction)
}

/// Lets equal tails bound an interval from 1/ε scores, by ordering the two extremes by their size.
pub fn with_ordered_extremes(mut prediction: Prediction<'_>) -> Prediction<'_> {
    let order = |it: &mut Prediction<'_>| {
        if let Answers::Lines(ranking) = &mut it.answers {
            ranking.orders_extremes = true;
        }
    };
    match &mut prediction.answers {
        Answers::Widest(widest) => widest.parts.iter_mut().for_each(|part| order(&mut part.0)),
        _ => order(&mut prediction),
    }
    prediction
}

/// The widest of some predictions of one row, each with the number of fixed scores that it ranks.
pub fn widest(parts: Vec<(Prediction<'_>, u64)>, assurance: Option<f64>) -> Prediction<'_> {
    let point = parts.first().and_then(|part| part.0.point);
    Prediction::new(point, Answers::Widest(Widest { parts, assurance }))
}

/// A prediction of the response, from one of its score under `exact`. The deterministic predictor also
/// accepts a response by its score under the link of the [`Side`].
pub fn from_score(of_score: Prediction<'_>, exact: Link, lenient: [Link; 3]) -> Prediction<'_> {
    let point = of_score.point.map(|score| lenient[Side::Both as usize].invert(score));
    Prediction::new(point, Answers::Lenient(Box::new(Lenient { of_score, exact, lenient })))
}

/// The same prediction, but that a response in a gap has the score of the gap's outer end.
pub fn with_gaps<'a>(inner: Prediction<'a>, gaps: Gaps<'a>) -> Prediction<'a> {
    if gaps.ranges.is_empty() {
        return inner;
    }
    let point = inner.point.map(|point| gaps.inwards(point));
    Prediction::new(point, Answers::Steps(Box::new(Steps { inner, gaps })))
}

/// A prediction that says nothing: p = τ.
pub fn vacuous(point: Option<f64>) -> Prediction<'static> {
    Prediction::new(point, Answers::Unchanging([p_value(0.0, 1.0, 1.0); 3]))
}

/// A prediction whose p-value does not depend on the response.
pub fn unchanging(p_value: impl Fn(Side) -> PValue) -> Prediction<'static> {
    Prediction::new(None, Answers::Unchanging([Side::Both, Side::Lower, Side::Upper].map(p_value)))
}

/// A prediction from a t statistic.
#[inline]
pub fn from_pivot(point: Option<f64>, pivot: Pivot) -> Prediction<'static> {
    Prediction::new(point, Answers::Pivot(pivot))
}

/// A prediction from the lines of all old rows.
pub fn from_lines(point: Option<f64>, lines: Lines, both: Tail) -> Prediction<'static> {
    Prediction::new(point, Answers::Lines(Ranking::of_lines(lines, both)))
}

/// A prediction that fetches lines as it needs them.
#[inline]
pub fn from_source<S: LineSource>(
    point: Option<f64>,
    source: &S,
    query: S::Query,
    scores: Scores,
) -> Prediction<'_> {
    Prediction::new(point, Answers::Lines(Ranking::of_source(source, query, scores)))
}

/// A prediction from weighted scores. `frame` maps the new row's score to its response.
pub fn from_weighted(scores: &dyn WeightedScores, frame: Frame, both: Tail) -> Prediction<'_> {
    Prediction::new(Some(frame.response(0.0)), Answers::Weighted(scores, frame, both))
}

/// A prediction by a model's own function.
pub fn from_function(
    point: Option<f64>,
    function: impl PValueFunction + 'static,
) -> Prediction<'static> {
    Prediction::new(point, Answers::Other(Box::new(function)))
}
