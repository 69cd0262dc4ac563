//! The synthetic series on which the forecaster's networks are trained, and the questions that they give.
//!
//! A kind of series that the forecaster gets wrong belongs here, as a few lines of the generator.

mod dice;
mod frequency;
mod values;

use std::ops::Range;

use cp_forecast::internal::{Lessons, Network, Question};
use cp_forecast::{Feature, Observation, Params};
use rayon::prelude::*;

use crate::dice::Dice;
use crate::frequency::Frequency;

/// The questions of the series with these seeds: about steps, or with the network for those about totals.
pub fn questions(seeds: Range<u64>, totals_from: Option<&Network>) -> Vec<Question> {
    seeds.into_par_iter().flat_map_iter(|seed| of_series(seed, totals_from)).collect()
}

fn of_series(seed: u64, totals_from: Option<&Network>) -> Vec<Question> {
    let dice = &mut Dice::new(seed);
    let frequency = Frequency::draw(dice);
    // The design is chosen at one length, and serves until the series is half as long again.
    let reviewed = frequency.length(dice);
    let last = (reviewed * 3 / 2).max(reviewed + 1) - 1;
    let count = (2 + last.isqrt() * 2 / 3).min(last + 1 - reviewed);
    let origins = dice.distinct(reviewed - 1..last, count);
    let horizon = frequency.horizon(dice);
    let steps = match totals_from {
        Some(_) => Vec::from_iter(1..=horizon.min(64)),
        None => [vec![1], dice.distinct(2..horizon + 1, 7)].concat(),
    };

    let (targets, feature) = values::draw(dice, &frequency, reviewed, last + horizon);
    let mut params = Params::default();
    params.seasons = Some(frequency.offered(dice));
    params.features.extend(feature.as_ref().map(|_| Feature::known("x")));
    let row = |(at, y)| Observation {
        y,
        features: feature.iter().map(|it| Some(it[at])).collect(),
        ..Default::default()
    };
    let rows = Vec::from_iter(targets.into_iter().enumerate().map(row));
    Lessons { rows: &rows, reviewed, origins: &origins, steps: &steps, totals_from }
        .questions(&params, seed)
}
