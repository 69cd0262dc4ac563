//! The options of a forecast, as a user gives them.

use cp_forecast::{Feature, Level, Panel, Params, Side, Transform};
use cp_schema::setting::{Entry, Options, Problem, Refusal, first_change, takes};

use crate::error::{Error, Result};

cp_schema::settings! {
    /// What is not set takes its default, or its value in a saved state. All are fixed once a model is made.
    #[derive(Clone, Debug, Default)]
    pub struct Settings {}
    Model {
        /// The column of dates, times or numbers. Rows may then come in any order.
        time: Option<String> = "each row is one step" => takes("COL"),
        /// The column that names the series in a long table. Each has its own model and clock.
        series: Option<String> => takes("COL"),
        /// Forecast the steps from 1 to this.
        horizon: Option<usize> = "1" => takes("H"),
        /// The lengths of the seasons in steps, or 1 for none.
        season: Vec<f64> = "from the times and the data" => takes("LIST"),
        /// Features that are known in advance. Rows at the end with an empty target bring their future
        /// values. Any other feature is used only as of the origin.
        known: Vec<String> => takes("COLS"),
        /// The long-run miss rates.
        epsilon: Vec<f64> = "0.05" => takes("LIST"),
        /// Which bounds are finite.
        side: Option<Side> = "both" => takes("SIDE"),
        /// Add these quantiles, such as 0.1,0.5,0.9. They have no guarantee.
        quantiles: Vec<f64> => takes("LIST"),
        /// The least and greatest value that the target can take, such as 0,inf.
        range: Option<(f64, f64)> => takes("LO,HI"),
        /// Forecast this function of the target.
        transform: Option<Transform> = "chosen from the data" => takes("TRANSFORM"),
        /// How fast the widths answer misses.
        track: Option<f64> = "0.05" => takes("RATE"),
    }
}

impl Settings {
    /// The settings that give these parameters.
    pub(crate) fn of(params: &Params, time: Option<String>, series: Option<String>) -> Self {
        let [least, most] = params.range;
        let range = (least.unwrap_or(f64::NEG_INFINITY), most.unwrap_or(f64::INFINITY));
        let known = params.features.iter().filter(|feature| feature.is_known);
        Self {
            time,
            series,
            horizon: Some(params.horizon),
            season: params.seasons.clone().unwrap_or_default(),
            known: known.map(|feature| feature.name.clone()).collect(),
            epsilon: params.levels.iter().map(|level| level.epsilon()).collect(),
            side: Some(params.side),
            quantiles: params.quantiles.clone(),
            range: least.or(most).map(|_| range),
            transform: params.transform,
            track: Some(params.rate),
        }
    }

    /// Refuses what is wrong whatever the columns are, so that no file need be read first.
    pub fn check(&self) -> Result<()> {
        self.panel(Vec::new()).map(drop)
    }

    /// A panel that has learned nothing.
    pub(crate) fn panel(&self, features: Vec<Feature>) -> Result<Panel> {
        for (name, values) in [("epsilon", &self.epsilon), ("quantiles", &self.quantiles)] {
            if let Some(at) = (0..values.len()).find(|&at| values[..at].contains(&values[at])) {
                return Err(Refusal::new(name, values[at], Problem::Repeated).into());
            }
        }
        let mut params = Params::with_horizon(self.horizon.unwrap_or(1));
        let level = |&it: &f64| {
            Level::new(it).map_err(|_| {
                Refusal::new("epsilon", it, Problem::MustBe("strictly between 0 and 1")).into()
            })
        };
        if !self.epsilon.is_empty() {
            params.levels = self.epsilon.iter().map(level).collect::<Result<_>>()?;
        }
        if let Some((least, most)) = self.range {
            params.range = [(least, f64::NEG_INFINITY), (most, f64::INFINITY)]
                .map(|(end, open)| (end != open).then_some(end));
        }
        params.seasons = (!self.season.is_empty()).then(|| self.season.clone());
        (params.features, params.quantiles) = (features, self.quantiles.clone());
        (params.side, params.transform) = (self.side.unwrap_or_default(), self.transform);
        params.rate = self.track.unwrap_or(params.rate);
        Panel::new(params).map_err(|error| Error::option("forecast", error))
    }

    /// Refuses a setting that is given and differs from the `saved` one.
    pub fn agree(&self, saved: &Self) -> Result<()> {
        let entries = |settings: &Self| {
            let mut plain = settings.clone();
            plain.known.sort();
            plain.range.take_if(|range| *range == (f64::NEG_INFINITY, f64::INFINITY));
            plain.entries()
        };
        let is_given = |entry: &Entry| entry.value.is_some();
        Ok(first_change(entries(self), entries(saved), is_given, Problem::Contradicts)?)
    }
}
