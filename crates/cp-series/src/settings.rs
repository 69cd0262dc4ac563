//! The options of a forecast, as a user gives them.

use cp_forecast::{Feature, Level, Panel, Params, Side, Transform};
use cp_schema::setting::{Entry, Options, Problem, Refusal, first_change, takes};

use crate::error::{Error, Result};

cp_schema::settings! {
    /// What is not set takes its default, or its value in a saved state. Once a model is made, only
    /// the quantiles can change, and the horizon can be shortened for one call.
    #[derive(Clone, Debug, Default)]
    pub struct Settings {}
    Model {
        /// The column of dates, times or numbers, or several such as year,week. Rows may then come in any order.
        time: Vec<String> = "each row is one step" => takes("COLS"),
        /// How the times are written, as for strftime, with %q for a quarter. Several columns are joined by spaces.
        time_format: Option<String> = "from the values" => takes("FORMAT"),
        /// The columns that name the series in a long table. Each has its own model and clock.
        series: Vec<String> => takes("COLS"),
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
        /// Each line is about the total of the steps from 1 to its own.
        cumulative: bool => takes(""),
        /// Also forecast the sums: with the series region,item, each region and the whole.
        hierarchy: bool => takes(""),
        /// The series learn from each other.
        pool: bool => takes(""),
    }
}

impl Settings {
    /// The settings that give this panel, apart from its columns.
    pub(crate) fn of(panel: &Panel) -> Self {
        let params = panel.params();
        let [least, most] = params.range;
        let range = (least.unwrap_or(f64::NEG_INFINITY), most.unwrap_or(f64::INFINITY));
        let known = params.features.iter().filter(|feature| feature.is_known);
        Self {
            horizon: Some(params.horizon),
            season: params.seasons.clone().unwrap_or_default(),
            known: known.map(|feature| feature.name.clone()).collect(),
            epsilon: params.levels.iter().map(|level| level.epsilon()).collect(),
            side: Some(params.side),
            quantiles: params.quantiles.clone(),
            range: least.or(most).map(|_| range),
            transform: params.transform,
            track: Some(params.rate),
            cumulative: panel.is_cumulative(),
            pool: panel.pooled().is_some(),
            ..Self::default()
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
        let panel = if self.cumulative { Panel::cumulative(params) } else { Panel::new(params) };
        let panel = panel.map_err(|error| Error::option("forecast", error))?;
        Ok(if self.pool { panel.with_pool() } else { panel })
    }

    /// Refuses options of a new model that do not go together.
    pub(crate) fn check_together(&self) -> Result<()> {
        let (has_time, has_series) = (!self.time.is_empty(), !self.series.is_empty());
        let ends = self.range.map(|(least, most)| [least, most]).unwrap_or_default();
        let is_share = self.transform == Some(Transform::Logit);
        let (name, problem) = match () {
            () if self.time_format.is_some() && !has_time => {
                ("time_format", Problem::Needs("time"))
            }
            () if self.hierarchy && !has_series => ("hierarchy", Problem::Needs("series")),
            () if self.hierarchy && !has_time => ("hierarchy", Problem::Needs("time")),
            () if self.pool && !has_series => ("pool", Problem::Needs("series")),
            () if self.hierarchy
                && (ends[0].is_finite() && ends[0] < 0.0
                    || ends[1].is_finite() && ends[1] > 0.0) =>
            {
                (
                    "hierarchy",
                    Problem::Conflicts("range", "a sum can lie outside the range of its parts"),
                )
            }
            () if self.hierarchy && is_share => {
                ("hierarchy", Problem::Conflicts("transform", "a sum of shares can exceed 1"))
            }
            () => return Ok(()),
        };
        Err(Refusal::new(name, "", problem).into())
    }

    /// Refuses a setting that is given and differs from the `saved` one, but for those that can change.
    pub fn agree(&self, saved: &Self) -> Result<()> {
        let entries = |settings: &Self| {
            let mut plain = settings.clone();
            plain.known.sort();
            plain.quantiles.clear();
            plain.horizon = plain.horizon.max(saved.horizon.filter(|_| plain.horizon.is_some()));
            plain.range.take_if(|range| *range == (f64::NEG_INFINITY, f64::INFINITY));
            plain.entries()
        };
        let is_given = |entry: &Entry| entry.value.is_some();
        Ok(first_change(entries(self), entries(saved), is_given, Problem::Contradicts)?)
    }
}
