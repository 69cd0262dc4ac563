//! The forecaster of one series.

use cp_core::internal::input::Version;
use serde::{Deserialize, Serialize};

use crate::error::{Error, Result};
use crate::forecasts::Forecasts;
use crate::observation::Observation;
use crate::params::Params;
use crate::series::{Facts, Series};

/// Forecasts of one series, learned as its rows arrive.
///
/// However the rows are divided among calls, and whether or not it is saved and loaded with serde
/// between them, the forecasts are the same. The saved form stops growing after some 8000 rows.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(try_from = "Unchecked")]
pub struct Forecaster {
    version: Version,
    params: Params,
    series: Series,
}

impl Forecaster {
    /// A forecaster that has seen no rows.
    ///
    /// # Errors
    /// [`Error::OutOfRange`] if a parameter is past its limit.
    pub fn new(params: Params) -> Result<Self> {
        params.check()?;
        Ok(Self { version: Version, series: Series::new(&params), params })
    }

    /// Its parameters.
    pub fn params(&self) -> &Params {
        &self.params
    }

    /// What it has learned about the series.
    pub fn facts(&self) -> Facts<'_> {
        self.series.facts()
    }

    /// Learns rows that are later than all before. Rows with times may come in any order. Those
    /// after the last target are kept as the future, until rows with the same times replace them.
    ///
    /// # Errors
    /// If a value is bad, or a time is repeated, past or out of step. No row is then learned.
    pub fn learn(&mut self, rows: &[Observation]) -> Result<()> {
        let checked = self.series.check(rows, &self.params, false)?;
        self.series.commit(checked, &self.params, &drop);
        Ok(())
    }

    /// Learns the rows, and returns the forecasts from each of them as an origin. It leaves out the
    /// steps beyond the last target for which a known feature has no value.
    ///
    /// # Errors
    /// As for [`Self::learn`].
    pub fn backtest(&mut self, rows: &[Observation]) -> Result<Forecasts> {
        let checked = self.series.check(rows, &self.params, true)?;
        Ok(self.series.commit(checked, &self.params, &drop))
    }

    /// The forecasts from the last target. `future` brings the values of known features, and can be
    /// empty if there are none, or if they came with the rows learned.
    ///
    /// # Errors
    /// [`Error::TooShort`], [`Error::NoFuture`], or as for [`Self::learn`].
    pub fn forecast(&self, future: &[Observation]) -> Result<Forecasts> {
        self.series.forecast(future, &self.params)
    }
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Unchecked {
    version: Version,
    params: Params,
    series: Series,
}

impl TryFrom<Unchecked> for Forecaster {
    type Error = Error;

    fn try_from(Unchecked { version, params, series }: Unchecked) -> Result<Self> {
        params.check()?;
        series.validate(&params)?;
        Ok(Self { version, params, series })
    }
}
