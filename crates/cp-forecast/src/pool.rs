//! Series that learn from each other: the shipped network goes on training on their own rows.

use std::sync::Arc;

use cp_core::Smoothing;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use crate::call::{Listener, Progress};
use crate::clock::Calendar;
use crate::intake::Tick;
use crate::lessons::Lessons;
use crate::network::{Course, Network, Question};
use crate::observation::Observation;
use crate::task::Task;

/// The first training needs this many targets in all.
const FEWEST_TARGETS: u64 = 200;
/// A training takes at most this many rows of one series, rows in all, and origins. So its time and
/// memory stop growing with the panel.
const MOST: [usize; 3] = [2000, 250_000, 40_000];
/// One series in this many is held out, to judge the training.
const HELD_OUT: usize = 8;
/// The most batches, and the most times that a question is seen on average.
const MOST_UPDATES: usize = 3000;
const PASSES: usize = 8;
const BATCH: usize = 48;
const RATE: f32 = 0.002;
/// How far the weights go from the shipped towards the trained ones. Stopping short keeps the tails safe.
const TRUST: f32 = 0.6;

/// The networks that a panel has been taught, oldest first. They are a cache of what its rows give.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Pool {
    /// The targets that the panel had at the last training.
    targets: u64,
    /// A checksum of the shipped network that they started from.
    start: u32,
    trainings: Vec<Training>,
    /// Whether it comes from another panel, and is never trained again.
    #[serde(skip)]
    pub(crate) is_borrowed: bool,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Training {
    /// The last instant that it has learned from.
    until: f64,
    /// There are none if the training did not help.
    #[serde(with = "crate::packed")]
    weights: Vec<f32>,
}

/// The steps of one series: those that are kept with their calendar, and those about to be learned.
pub(crate) struct Source<'a> {
    pub(crate) kept: &'a [Observation],
    pub(crate) calendar: Option<&'a Calendar>,
    pub(crate) new: &'a [Tick],
}

fn checksum() -> u32 {
    Network::shipped().weights.iter().fold(0, |sum, it| sum.wrapping_mul(31) ^ it.to_bits())
}

impl Pool {
    /// Forgets weights that started from another release's network, or that are damaged.
    pub(crate) fn restore(&mut self) {
        let fits = |it: &Training| {
            [0, Network::SIZE].contains(&it.weights.len())
                && it.weights.iter().all(|it| it.abs() < 100.0)
        };
        if self.start != checksum() || !self.trainings.iter().all(fits) {
            *self = Self::default();
        }
    }

    /// Whether the latest training has helped, if there has been one.
    pub fn helps(&self) -> Option<bool> {
        self.trainings.last().map(|it| !it.weights.is_empty())
    }

    pub(crate) fn networks(&self) -> Vec<(f64, Arc<Network>)> {
        let network = |it: &Training| match it.weights.is_empty() {
            true => Network::shipped().clone(),
            false => Network { weights: it.weights.clone() },
        };
        self.trainings.iter().map(|it| (it.until, Arc::new(network(it)))).collect()
    }

    /// Trains if the targets have grown by a tenth, to `known` and those of the new ticks. For a backtest
    /// it also trains whenever they have doubled, on the rows up to then. Returns whether it has trained.
    pub(crate) fn update(
        &mut self,
        sources: &[Source<'_>],
        known: u64,
        (task, is_backtest): (&Task, bool),
        listener: Listener<'_>,
    ) -> bool {
        let new = sources.iter().flat_map(|it| it.new).filter(|tick| tick.row.y.is_some());
        let mut instants = Vec::from_iter(new.map(|tick| tick.row.instant()));
        instants.sort_unstable_by(f64::total_cmp);
        let (mut cuts, mut targets) = (Vec::new(), known);
        for same in instants.chunk_by(|a, b| a == b) {
            targets = targets.saturating_add(same.len() as u64);
            if is_backtest && targets >= self.targets.saturating_mul(2).max(FEWEST_TARGETS) {
                cuts.push(same[0]);
                self.targets = targets;
            }
        }
        // Rows that were kept may be later than a cut, which then does not see them.
        let kept = sources.iter().filter_map(|it| Some(it.kept.last()?.instant()));
        let end = kept.chain(instants.last().copied()).fold(f64::MIN, f64::max);
        if targets >= self.targets.saturating_add(self.targets / 10).max(FEWEST_TARGETS) {
            cuts.push(end);
            self.targets = targets;
        }
        if self.is_borrowed || cuts.is_empty() {
            return false;
        }
        self.trainings.drain(..self.trainings.len().saturating_sub(1));
        self.start = checksum();
        for until in cuts {
            let weights = train(sources, until, task, listener).map_or(Vec::new(), |it| it.weights);
            self.trainings.push(Training { until, weights });
        }
        true
    }

    /// The pool with only its latest training, which is all that a saved panel needs.
    pub(crate) fn latest(&self) -> Self {
        Self { trainings: self.trainings.last().cloned().into_iter().collect(), ..*self }
    }
}

impl Source<'_> {
    /// The number of its kept and of its new steps up to an instant.
    fn counts(&self, until: f64) -> [usize; 2] {
        let kept = self.kept.partition_point(|row| row.instant() <= until);
        [kept, self.new.partition_point(|tick| tick.row.instant() <= until)]
    }

    /// The questions from a share of its origins up to an instant. Recent ones are likelier.
    fn questions(&self, until: f64, share: f64, task: &Task, seed: u64) -> Vec<Question> {
        let ([kept, new], mut draws) = (self.counts(until), Smoothing::new(seed));
        let changed = self.new[..new].iter().rev().find_map(|tick| tick.calendar.as_ref());
        let calendar = changed.map_or(self.calendar, Option::as_ref);
        let all = self.kept[..kept].iter().chain(self.new[..new].iter().map(|tick| &tick.row));
        let rows = Vec::from_iter(all.skip((kept + new).saturating_sub(MOST[0])).cloned());
        // The smallest of exponential draws, each over its weight, are a weighted sample.
        let mut sample =
            |items: std::ops::Range<usize>, count: usize, rarity: &dyn Fn(usize) -> f64| {
                let mut keyed =
                    Vec::from_iter(items.map(|it| (-draws.draw().get().ln() * rarity(it), it)));
                keyed.sort_by(|a, b| a.0.total_cmp(&b.0));
                let mut chosen = Vec::from_iter(keyed.into_iter().take(count).map(|(_, it)| it));
                chosen.sort_unstable();
                chosen
            };
        let age = |origin: usize| (rows.len() - origin + 2 * task.horizon) as f64;
        let origins = sample(1..rows.len() - 1, (share * rows.len() as f64).ceil() as usize, &age);
        let steps = [vec![1], sample(2..task.horizon + 1, 15, &|_| 1.0)].concat();
        let lessons = Lessons {
            rows: &rows,
            reviewed: rows.len(),
            origins: &origins,
            steps: &steps,
            totals_from: None,
        };
        lessons.on_calendar(calendar, task, &mut draws)
    }
}

/// The network after training on the rows up to an instant, unless series that were held out gain too little.
fn train(
    sources: &[Source<'_>],
    until: f64,
    task: &Task,
    listener: Listener<'_>,
) -> Option<Network> {
    let length = |source: &Source<'_>| source.counts(until).iter().sum::<usize>().min(MOST[0]);
    // Series that begin later must not change the draws of the others.
    let (mut draws, mut rows) = (Smoothing::new(0), 0);
    let mut chosen = Vec::from_iter(
        sources.iter().filter(|it| length(it) > 2).map(|it| (draws.draw().get(), it)),
    );
    chosen.sort_by(|a, b| a.0.total_cmp(&b.0));
    let count = chosen
        .iter()
        .take_while(|(_, it)| {
            rows < MOST[1] && {
                rows += length(it);
                true
            }
        })
        .count();
    let share = (MOST[2] as f64 / rows as f64).min(1.0);
    let ask = |(seed, (_, source)): (usize, &(f64, &Source<'_>))| match listener(Progress::Pooling)
    {
        true => source.questions(until, share, task, seed as u64),
        false => Vec::new(),
    };
    let mut each: Vec<Vec<Question>> = chosen[..count].par_iter().enumerate().map(ask).collect();
    let judges = count.div_ceil(HELD_OUT);
    let held_out = Vec::from_iter(each.drain(..judges).flatten());
    let questions = Vec::from_iter(each.into_iter().flatten());

    let (shipped, updates) =
        (Network::shipped(), (PASSES * questions.len() / BATCH).min(MOST_UPDATES));
    let mut network = shipped.clone();
    network.train(&questions, Course { updates, batch: BATCH, rate: RATE, seed: 0 }, &|| {
        listener(Progress::Pooling)
    });
    for (weight, start) in network.weights.iter_mut().zip(&shipped.weights) {
        *weight = start + TRUST * (*weight - start);
    }
    // Few series can gain much by chance.
    let needed = 0.1 / (judges as f64).sqrt();
    (network.loss(&held_out) < (1.0 - needed) * shipped.loss(&held_out)).then_some(network)
}
