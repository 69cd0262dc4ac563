//! The forecaster of one series.

use serde::de::Error as _;
use serde::{Deserialize, Deserializer, Serialize};

use crate::error::{Error, Result};
use crate::forecasts::Forecasts;
use crate::observation::Observation;
use crate::panel::{Panel, load};
use crate::params::Params;
use crate::score::Score;
use crate::series::Facts;

/// Forecasts of one series, learned as its rows arrive.
///
/// However the rows are divided among calls, and whether or not it is saved and loaded with serde
/// between them, the forecasts are the same, as long as plans come true and no row is corrected. The
/// saved form stops growing after some 8000 rows.
#[derive(Clone, Debug, Serialize)]
#[serde(transparent)]
pub struct Forecaster(Panel);

/// Rows as those of a panel's series without a name.
fn batch(rows: &[Observation]) -> [(String, Vec<Observation>); 1] {
    [(String::new(), rows.to_vec())]
}

impl Forecaster {
    /// A forecaster that has seen no rows.
    ///
    /// # Errors
    /// [`Error::OutOfRange`] if a parameter is past its limit.
    pub fn new(params: Params) -> Result<Self> {
        Self::of(Panel::new(params)?)
    }

    /// The same, but each forecast is of the total of steps 1 to its step, and has its own tracker.
    ///
    /// # Errors
    /// As for [`Self::new`].
    pub fn cumulative(params: Params) -> Result<Self> {
        Self::of(Panel::cumulative(params)?)
    }

    fn of(mut panel: Panel) -> Result<Self> {
        panel.learn(&batch(&[]), &drop).map(|()| Self(panel))
    }

    /// Its parameters.
    pub fn params(&self) -> &Params {
        self.0.params()
    }

    /// What it has learned about the series.
    pub fn facts(&self) -> Facts<'_> {
        self.0.series[0].1.facts()
    }

    /// The running score, by step and level, of the forecasts from the last target of each call.
    pub fn scores(&self) -> Vec<Score> {
        self.0.scores()
    }

    /// Learns rows that are later than all before. Rows with times may come in any order. Those
    /// after the last target are kept as plans, until rows with the same times replace them. If the
    /// plans reach the horizon, the trackers will score the forecasts that they give.
    ///
    /// # Errors
    /// If a value is bad, or a time is repeated, past or out of step. No row is then learned.
    pub fn learn(&mut self, rows: &[Observation]) -> Result<()> {
        self.0.learn(&batch(rows), &drop)
    }

    /// The same, but a row that is not later than the last target replaces the one that is kept, or
    /// fills a gap. The model is then that of the corrected history. The trackers keep their counts.
    ///
    /// # Errors
    /// [`Error::TooOld`], or as for [`Self::learn`].
    pub fn revise(&mut self, rows: &[Observation]) -> Result<()> {
        self.0.revise(&batch(rows), &drop)
    }

    /// Learns the rows, and returns the forecasts from each of them as an origin, once there are
    /// [`MIN_ROWS`](crate::MIN_ROWS). It leaves out the steps beyond the last target for which a known
    /// feature has no value.
    ///
    /// # Errors
    /// As for [`Self::learn`].
    pub fn backtest(&mut self, rows: &[Observation]) -> Result<Forecasts> {
        Ok(self.0.backtest(&batch(rows), &drop)?.swap_remove(0))
    }

    /// The forecasts from the last target. `future` brings the values of known features, and can be
    /// empty if there are none, or if they came with the rows learned.
    ///
    /// # Errors
    /// [`Error::TooShort`], [`Error::NoFuture`], or as for [`Self::learn`].
    pub fn forecast(&self, future: &[Observation]) -> Result<Forecasts> {
        self.0.forecast(&batch(future))?.swap_remove(0)
    }

    /// The same forecasts, which also become those that the trackers will score. Call this for the
    /// plans that are acted on, and [`Self::forecast`] to try others.
    ///
    /// # Errors
    /// As for [`Self::forecast`].
    pub fn issue(&mut self, future: &[Observation]) -> Result<Forecasts> {
        self.0.issue(&batch(future))?.swap_remove(0)
    }
}

impl<'de> Deserialize<'de> for Forecaster {
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        let panel = load(from, |series| vec![(String::new(), series)])?;
        match &panel.series[..] {
            [(name, _)] if name.is_empty() => Ok(Self(panel)),
            _ => Err(D::Error::custom(Error::Damaged("it is a panel, and not one series"))),
        }
    }
}
