//! How much the plans add to the errors.
//!
//! A model learns from the final values of the known features, so its intervals leave out that plans
//! change. The trackers would make up for that in the end. This does so within a few forecasts.

use serde::{Deserialize, Serialize};

use crate::model::{Outlook, Tail};
use crate::observation::Observation;
use crate::params::Params;

/// The plans are taken to have come true this many times in advance.
const TRUSTED: f64 = 1.0;
/// The share by which the widening is raised after no forecast. It falls with the root of their number.
const CAUTION: f64 = 3.0;
/// The least weight of the latest error, and the most that it counts, in expected errors.
const RATE: f64 = 0.02;
const WILDEST: f64 = 8.0;

/// For each step, the mean of the errors of the forecasts that were given, over their expected sizes.
/// One whose plan came true counts as 1. It is empty until a plan has not.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Plans(Vec<f64>);

/// A number that tells whether the known features of two rows differ.
pub(super) fn checksum(row: &Observation, params: &Params) -> f32 {
    let known = row.features.iter().zip(&params.features).filter(|(_, feature)| feature.is_known);
    let bits = known.map(|(value, _)| value.map_or(0, |it| (it + 0.0).to_bits()));
    (bits
        .fold(0, |sum: u64, bits| (sum.rotate_left(29) ^ bits).wrapping_mul(0x9e37_79b9_7f4a_7c15))
        >> 40) as f32
}

/// The mean size of an error at a step, as that of a normal with the same central 72%.
pub(super) fn expected_error(outlook: &Outlook, step: usize) -> f64 {
    let [low, high] = Tail::CENTRAL.map(|tail| outlook.quantile(step, tail));
    0.372 * (high - low)
}

impl Plans {
    /// The factor on the distances of a step's ends, after `count` forecasts. Few leave it in doubt, so it is more.
    pub(super) fn factor(&self, step: usize, count: u64) -> f64 {
        let excess = self.0.get(step - 1).map_or(0.0, |&mean| (mean - 1.0).max(0.0));
        1.0 + excess * (1.0 + CAUTION / (count as f64 + TRUSTED).sqrt())
    }

    /// Learns of a forecast that follows `count` others: its error over the expected one, if its plan did not come true.
    pub(super) fn learn(&mut self, step: usize, count: u64, error: Option<f64>, horizon: usize) {
        if error.is_some() {
            self.0.resize(horizon, 1.0);
        }
        if let Some(mean) = self.0.get_mut(step - 1) {
            let gain = (1.0 / (count as f64 + 1.0 + TRUSTED)).max(RATE);
            *mean += gain * (error.map_or(1.0, |it| it.min(WILDEST)) - *mean);
        }
    }

    pub(super) fn is_valid(&self) -> bool {
        self.0.iter().all(|mean| (0.0..=WILDEST).contains(mean))
    }
}
