//! The drift alarm.

use cp_monitor::{Martingale, ShiryaevRoberts};
use serde::{Deserialize, Serialize};

use crate::event::Detector;

/// The alarm for late changes is as seldom false in this many rows as the martingale's is ever.
const HORIZON: f64 = 1e6;

/// Both detectors, fed with the smoothed p-values.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Watch {
    martingale: Martingale,
    shiryaev_roberts: ShiryaevRoberts,
    /// The row of the whole stream at which the alarm first went off.
    pub first_alarm: Option<u64>,
}

impl Watch {
    /// The ratio of the alarm, unless another is given.
    pub const DEFAULT_RATIO: f64 = 100.0;

    /// Bets on the next p-value.
    pub fn update(&mut self, p: f64) -> cp_core::Result<()> {
        self.martingale.update(p).and(self.shiryaev_roberts.update(p))
    }

    /// Of the martingale.
    pub fn log10(&self) -> f64 {
        self.martingale.log10()
    }

    /// What has reached the ratio, if either detector has.
    pub fn alarm(&self, ratio: f64) -> Option<Detector> {
        if self.log10() >= ratio.log10() {
            Some(Detector::Martingale)
        } else if self.shiryaev_roberts.log10() >= ratio.log10() + HORIZON.log10() {
            Some(Detector::ShiryaevRoberts)
        } else {
            None
        }
    }
}
