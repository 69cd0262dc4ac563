//! Many series, each with its own model and clock.

use std::collections::HashMap;

use cp_core::internal::input::Version;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use crate::error::{Error, Result, intact};
use crate::forecasts::Forecasts;
use crate::limits::MAX_SERIES;
use crate::observation::Observation;
use crate::params::{Params, within};
use crate::series::{Facts, Series};

/// Models stay in memory between calls while they have at most this many pending forecasts in all,
/// at about a kilobyte each. Beyond that, a series' model is rebuilt from its rows when it is needed.
const MOST_PENDING: usize = 500_000;

/// Forecasters of named series, with the same parameters. They work on all cores, and each gives
/// exactly what a [`Forecaster`](crate::Forecaster) of its own would.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(try_from = "Unchecked")]
pub struct Panel {
    version: Version,
    params: Params,
    series: Vec<(String, Series)>,
    #[serde(skip)]
    places: HashMap<String, usize>,
}

/// The rows of each series. A name may come more than once.
type Batch = [(String, Vec<Observation>)];

impl Panel {
    /// A panel of no series.
    ///
    /// # Errors
    /// [`Error::OutOfRange`] if a parameter is past its limit.
    pub fn new(params: Params) -> Result<Self> {
        params.check()?;
        Ok(Self { version: Version, params, series: Vec::new(), places: HashMap::new() })
    }

    /// The parameters of every series.
    pub fn params(&self) -> &Params {
        &self.params
    }

    /// Each series in the order of its first appearance, and what has been learned about it.
    pub fn facts(&self) -> impl ExactSizeIterator<Item = (&str, Facts<'_>)> {
        self.series.iter().map(|(name, series)| (name.as_str(), series.facts()))
    }

    /// Learns the rows of each series, as [`Forecaster::learn`](crate::Forecaster::learn) does.
    /// `progress` hears of each further number of rows learned.
    ///
    /// # Errors
    /// [`Error::InSeries`] with the first series at fault, unless its name is empty, or
    /// [`Error::OutOfRange`] past [`MAX_SERIES`]. No row of any series is then learned.
    pub fn learn(&mut self, batch: &Batch, progress: &(dyn Fn(usize) + Sync)) -> Result<()> {
        self.take(batch, false, progress).map(drop)
    }

    /// The same as [`Forecaster::backtest`](crate::Forecaster::backtest) does. It returns the
    /// forecasts of each series in the order of [`Self::facts`].
    ///
    /// # Errors
    /// As for [`Self::learn`].
    pub fn backtest(
        &mut self,
        batch: &Batch,
        progress: &(dyn Fn(usize) + Sync),
    ) -> Result<Vec<Forecasts>> {
        self.take(batch, true, progress)
    }

    /// The forecasts of each series in the order of [`Self::facts`], or else why it has none, as
    /// from [`Forecaster::forecast`](crate::Forecaster::forecast).
    ///
    /// # Errors
    /// If `future` has rows of a series that is not in the panel.
    pub fn forecast(&self, future: &Batch) -> Result<Vec<Result<Forecasts>>> {
        let (rows, new) = self.arrange(future);
        if let Some(name) = new.first() {
            return Err(named(name, Error::UnknownSeries));
        }
        let forecast = |((name, series), parts): (&(String, Series), Vec<&[Observation]>)| {
            series.forecast(&parts.concat(), &self.params).map_err(|cause| named(name, cause))
        };
        Ok(self.series.par_iter().zip(rows).map(forecast).collect())
    }

    /// For each series, old and then new, its parts of the batch; and the names of the new ones.
    fn arrange<'a>(&self, batch: &'a Batch) -> (Vec<Vec<&'a [Observation]>>, Vec<&'a str>) {
        let (mut rows, mut new, mut places) =
            (vec![Vec::new(); self.series.len()], Vec::new(), HashMap::new());
        for (name, part) in batch {
            let place = self.places.get(name).copied().unwrap_or_else(|| {
                *places.entry(name).or_insert_with(|| {
                    new.push(name.as_str());
                    rows.push(Vec::new());
                    rows.len() - 1
                })
            });
            rows[place].push(part.as_slice());
        }
        (rows, new)
    }

    fn take(
        &mut self,
        batch: &Batch,
        is_backtest: bool,
        progress: &(dyn Fn(usize) + Sync),
    ) -> Result<Vec<Forecasts>> {
        let (params, (rows, new)) = (&self.params, self.arrange(batch));
        within("the number of series", rows.len() as f64, 0, MAX_SERIES)?;
        let blank = Series::new(params);
        let check = |(place, parts): (usize, &Vec<&[Observation]>)| {
            let (name, series) = match self.series.get(place) {
                Some((name, series)) => (name.as_str(), series),
                None => (new[place - self.series.len()], &blank),
            };
            let checked = match parts[..] {
                [only] => series.check(only, params, is_backtest),
                _ => series.check(&parts.concat(), params, is_backtest),
            };
            checked.map_err(|cause| named(name, cause))
        };
        let checked: Vec<_> = rows.par_iter().enumerate().map(check).collect();
        let checked = checked.into_iter().collect::<Result<Vec<_>>>()?;

        for name in new {
            self.places.insert(name.to_owned(), self.series.len());
            self.series.push((name.to_owned(), blank.clone()));
        }
        let pending = (params.horizon + 4).pow(2) / 2;
        let kept = (MOST_PENDING / pending).max(1);
        let commit = |(place, ((_, series), checked)): (usize, (&mut (String, Series), _))| {
            let forecasts = series.commit(checked, params, progress);
            if place >= kept {
                series.release();
            }
            forecasts
        };
        Ok(self.series.par_iter_mut().zip(checked).enumerate().map(commit).collect())
    }
}

fn named(name: &str, cause: Error) -> Error {
    if name.is_empty() {
        cause
    } else {
        Error::InSeries { name: name.to_owned(), cause: Box::new(cause) }
    }
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Unchecked {
    version: Version,
    params: Params,
    series: Vec<(String, Series)>,
}

impl TryFrom<Unchecked> for Panel {
    type Error = Error;

    fn try_from(Unchecked { version, params, series }: Unchecked) -> Result<Self> {
        params.check()?;
        series.iter().try_for_each(|(_, series)| series.validate(&params))?;
        let places: HashMap<_, _> = series.iter().map(|(name, _)| name.clone()).zip(0..).collect();
        intact(places.len() == series.len(), "two series have one name")?;
        Ok(Self { version, params, series, places })
    }
}
