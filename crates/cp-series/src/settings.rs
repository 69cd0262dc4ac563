//! The options of a forecast, as a user gives them.

use cp_forecast::{Feature, Level, Params, Side, Transform};
use cp_schema::setting::{SettingValue, Spelling};

use crate::error::{Error, Result};

/// What is not set takes its default, or its value in a saved state. All are fixed once a model is made.
#[derive(Clone, Debug, Default)]
pub struct Settings {
    /// The column of times.
    pub time: Option<String>,
    /// The column that names the series.
    pub series: Option<String>,
    /// The most steps ahead.
    pub horizon: Option<usize>,
    /// The lengths of the seasons.
    pub season: Vec<f64>,
    /// The features that are known in advance.
    pub known: Vec<String>,
    /// The miss rates.
    pub epsilon: Vec<f64>,
    /// Which bounds are finite.
    pub side: Option<Side>,
    /// The probabilities of further quantiles.
    pub quantiles: Vec<f64>,
    /// The least and greatest possible target. Either may be infinite.
    pub range: Option<(f64, f64)>,
    /// The scale on which to forecast.
    pub transform: Option<Transform>,
    /// The rate of the trackers.
    pub track: Option<f64>,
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
    pub fn check(&self, spell: Spelling) -> Result<()> {
        let refusal = |error: cp_forecast::Error| Error::Setting(error.to_string());
        cp_forecast::Panel::new(self.params(Vec::new(), spell)?).map(drop).map_err(refusal)
    }

    pub(crate) fn params(&self, features: Vec<Feature>, spell: Spelling) -> Result<Params> {
        let wrong = |name, value: f64, why| {
            Error::Setting(format!("{}: {why}", spell(name, &value.to_string())))
        };
        for (name, values) in [("epsilon", &self.epsilon), ("quantiles", &self.quantiles)] {
            if let Some(at) = (0..values.len()).find(|&at| values[..at].contains(&values[at])) {
                return Err(wrong(name, values[at], "it is given twice"));
            }
        }
        let mut params = Params::with_horizon(self.horizon.unwrap_or(1));
        let level = |&it: &f64| {
            Level::new(it).map_err(|_| wrong("epsilon", it, "it must be strictly between 0 and 1"))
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
        Ok(params)
    }

    /// The name and the value of each setting but `known`.
    pub fn entries(&self) -> [(&'static str, Option<SettingValue>); 10] {
        let numbers = |all: &[f64]| (!all.is_empty()).then(|| SettingValue::Numbers(all.to_vec()));
        let text = |text: Option<&str>| text.map(|text| SettingValue::Text(text.to_owned()));
        let side = self.side.map(|side| format!("{side:?}").to_lowercase());
        let range = self.range.filter(|&range| range != (f64::NEG_INFINITY, f64::INFINITY));
        [
            ("time", text(self.time.as_deref())),
            ("series", text(self.series.as_deref())),
            ("horizon", self.horizon.map(|steps| SettingValue::Count(steps as u64))),
            ("season", numbers(&self.season)),
            ("epsilon", numbers(&self.epsilon)),
            ("side", text(side.as_deref())),
            ("quantiles", numbers(&self.quantiles)),
            ("range", range.and_then(|(least, most)| numbers(&[least, most]))),
            ("transform", text(self.transform.map(Transform::name))),
            ("track", self.track.map(SettingValue::Number)),
        ]
    }

    /// Refuses a setting that is given and differs from the `saved` one.
    pub fn agree(&self, saved: &Self, spell: Spelling) -> Result<()> {
        let all = |settings: &Self| {
            let mut known = settings.known.clone();
            known.sort();
            let known = (!known.is_empty()).then(|| SettingValue::Text(known.join(",")));
            settings.entries().into_iter().chain([("known", known)])
        };
        let mut pairs = all(self).zip(all(saved));
        let Some(((name, Some(given)), (_, saved))) =
            pairs.find(|(given, saved)| given.1.is_some() && given != saved)
        else {
            return Ok(());
        };
        let saved =
            saved.map_or(format!("no {}", spell(name, "")), |it| spell(name, &it.to_string()));
        Err(Error::Setting(format!(
            "{} contradicts the model, which has {saved}; to change it, start again from the whole history",
            spell(name, &given.to_string())
        )))
    }
}
