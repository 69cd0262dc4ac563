//! The rule by which a situation passes.

use rayon::prelude::*;
use xtask_start::Result;

use crate::trial::{LEVELS, Trial, WIDEST};

/// A miss rate may exceed its level by this many standard errors.
const ERRORS: f64 = 3.0;
/// A situation that should be fine may draw a warning in one run of so many.
const RUNS_PER_WARNING: usize = 20;

/// Data of some kind, and a way of working with them.
pub trait Situation: Sync {
    /// What the table calls it.
    fn name(&self) -> &str;

    /// The number of runs in a full audit.
    fn runs(&self) -> u64;

    /// Whether no assumption fails, so that a warning would be a false alarm.
    fn should_be_fine(&self) -> bool;

    /// The words of each piece of advice that its user could follow.
    fn remedies(&self) -> Vec<&str>;

    /// One run, as it stands or with a remedy. The data depend only on the name and the number.
    fn run(&self, number: u64, remedy: Option<&str>) -> Result<Trial>;
}

/// The figures of many runs.
#[derive(Clone, Copy, Debug)]
pub struct Measure {
    /// At each level, the miss rate and its standard error.
    pub missed: [(f64, f64); 2],
    /// The interval score over that of the true quantiles, at the level where that is greater.
    pub score: f64,
}

impl Measure {
    fn of(trials: &[Trial]) -> Self {
        let sum = |term: &dyn Fn(&Trial) -> f64| trials.iter().map(term).sum::<f64>();
        let (weight, runs) = (sum(&|it| it.weight), trials.len() as f64);
        let missed = [0, 1].map(|at| {
            let rate = sum(&|it| it.missed[at]) / weight;
            // The rows of a run share a model, so only whole runs are independent.
            let squares = sum(&|it| (it.missed[at] - rate * it.weight).powi(2));
            (rate, (squares * runs / (runs - 1.0)).sqrt() / weight)
        });
        let [first, second] =
            [0, 1].map(|at| sum(&|it| it.score[at]) / sum(&|it| it.true_score[at]));
        Self { missed, score: first.max(second) }
    }

    fn holds_its_levels(&self) -> bool {
        self.missed.iter().zip(LEVELS).all(|((rate, error), level)| *rate <= level + ERRORS * error)
    }

    fn passes(&self) -> bool {
        self.holds_its_levels() && self.score <= WIDEST
    }
}

/// What a user in a situation gets.
#[derive(Clone, Debug)]
pub enum Outcome {
    /// The levels hold, at a sensible width.
    Holds,
    /// They do for a user who follows this advice in the runs that give it, with these figures.
    Told(String, Measure),
    /// Too many targets are missed, and no advice mends that.
    Misses,
    /// The intervals are too wide, and no advice mends that.
    TooWide,
    /// All is well, but too many runs draw a warning, such as this one.
    FalseAlarms(String),
    /// A run ended with this error.
    Refused(String),
}

/// The audit of one situation.
#[derive(Clone, Debug)]
pub struct Verdict {
    /// The situation's name.
    pub name: String,
    /// Its figures without any remedy, unless it was refused.
    pub measure: Option<Measure>,
    /// The runs that drew a warning.
    pub warned: usize,
    /// All runs.
    pub runs: usize,
    /// What those come to.
    pub outcome: Outcome,
}

impl Verdict {
    /// Whether the levels hold, or the user is told how to make them.
    pub fn passes(&self) -> bool {
        matches!(self.outcome, Outcome::Holds | Outcome::Told(..))
    }
}

/// Runs a situation so many times.
pub fn judge(situation: &dyn Situation, runs: u64) -> Verdict {
    let name = situation.name().to_owned();
    let attempt = || -> Result<Verdict> {
        let all = (0..runs).into_par_iter().map(|number| situation.run(number, None));
        let trials = all.collect::<Result<Vec<_>>>()?;
        let measure = Measure::of(&trials);
        let warnings: Vec<_> = trials.iter().filter_map(|it| it.warnings.first()).collect();
        let (warned, runs) = (warnings.len(), trials.len());
        let outcome = match measure.passes() {
            true if situation.should_be_fine() && warned * RUNS_PER_WARNING > runs => {
                Outcome::FalseAlarms(warnings[0].clone())
            }
            true => Outcome::Holds,
            false if situation.should_be_fine() => failure(&measure),
            false => with_a_remedy(situation, &trials)?.unwrap_or(failure(&measure)),
        };
        Ok(Verdict { name: name.clone(), measure: Some(measure), warned, runs, outcome })
    };
    attempt().unwrap_or_else(|error| {
        let outcome = Outcome::Refused(error.to_string());
        Verdict { name: name.clone(), measure: None, warned: 0, runs: runs as usize, outcome }
    })
}

fn failure(measure: &Measure) -> Outcome {
    if measure.holds_its_levels() { Outcome::TooWide } else { Outcome::Misses }
}

/// The first remedy that works. A run which did not name it counts as it was.
fn with_a_remedy(situation: &dyn Situation, trials: &[Trial]) -> Result<Option<Outcome>> {
    for remedy in situation.remedies() {
        let follow = |(number, trial): (usize, &Trial)| match trial.was_told(remedy) {
            true => situation.run(number as u64, Some(remedy)),
            false => Ok(trial.clone()),
        };
        let followed = trials.par_iter().enumerate().map(follow).collect::<Result<Vec<_>>>()?;
        let measure = Measure::of(&followed);
        if measure.passes() {
            return Ok(Some(Outcome::Told(remedy.into(), measure)));
        }
    }
    Ok(None)
}
