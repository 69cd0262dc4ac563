//! A panel of forecasters, with the columns that it reads.

mod calls;

use cp_engine::Envelope;
use cp_forecast::{Facts, Feature, MAX_FEATURES, Panel, Params, Score, Time};
use cp_schema::text::{list, quote};
use cp_schema::{FrontEnd, Kind, Notice, Rank, Schema};
use serde::{Deserialize, Deserializer, Serialize};

pub use self::calls::Request;
use crate::categories::Categories;
use crate::error::{Error, Result};
use crate::rows::Rows;
use crate::settings::Settings;
use crate::times::Notation;
use crate::zone::Zone;
use crate::{hierarchy, keys};

/// All that a state file holds. The fields that have a default came with version 2.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Model {
    schema: Schema,
    #[serde(deserialize_with = "columns")]
    time: Vec<String>,
    #[serde(deserialize_with = "columns")]
    series: Vec<String>,
    notation: Option<Notation>,
    /// The first year that one of two digits can be.
    #[serde(default)]
    century: Option<i16>,
    panel: Panel,
    /// For each feature, its categories.
    #[serde(default)]
    categories: Vec<Categories>,
    #[serde(default)]
    zone: Option<Zone>,
    #[serde(default)]
    hierarchy: bool,
}

/// A list of columns, where version 1 had one or none.
fn columns<'de, D: Deserializer<'de>>(from: D) -> std::result::Result<Vec<String>, D::Error> {
    #[derive(Deserialize)]
    #[serde(untagged)]
    enum Saved {
        List(Vec<String>),
        First(Option<String>),
    }
    Ok(match Saved::deserialize(from)? {
        Saved::List(all) => all,
        Saved::First(only) => only.into_iter().collect(),
    })
}

impl Model {
    /// A model that has learned nothing. The settings call columns by their names in the schema.
    pub fn new(schema: Schema, settings: &Settings, front: FrontEnd) -> Result<Self> {
        settings.check_together()?;
        let mut features = features_of(&schema);
        for name in &settings.known {
            let Some(feature) = features.iter_mut().find(|feature| feature.name == *name) else {
                let names: Vec<_> = features.iter().map(|feature| &feature.name).collect();
                return Err(Error::option(
                    "known",
                    format!(
                        "{} names {}, which is not among the features of numbers or categories{}{}",
                        front.spell("known", ""),
                        quote(name),
                        if names.is_empty() { "" } else { ": " },
                        list(&names)
                    ),
                ));
            };
            feature.is_known = true;
        }
        if features.len() > MAX_FEATURES {
            return Err(Error::option(
                "features",
                format!(
                    "{} features are more than the limit of {MAX_FEATURES} for a forecast; choose some with {}",
                    features.len(),
                    front.spell("features", "")
                ),
            ));
        }
        if let Some(column) = settings.time.iter().find(|&time| settings.series.contains(time)) {
            let (time, series) = (front.spell("time", ""), front.spell("series", ""));
            return Err(Error::option(
                "series",
                format!("{time} and {series} both name {}", quote(column)),
            ));
        }
        Ok(Self {
            schema,
            time: settings.time.clone(),
            series: settings.series.clone(),
            notation: settings.time_format.clone().map(Notation::Format),
            century: None,
            categories: vec![Categories::default(); features.len()],
            panel: settings.panel(features)?,
            zone: None,
            hierarchy: settings.hierarchy,
        })
    }

    /// The warning for a new model whose table has dates that it will not use.
    pub fn doubt(&self, front: FrontEnd) -> Option<Notice> {
        let dates = self.schema.features.iter().find(|feature| feature.kind == Kind::Date)?;
        let name = &self.schema.columns[dates.column];
        Some(match self.time.first() {
            Some(_) => Rank::Note.says(format!(
                "the column {} is not used, since its values are dates",
                quote(name)
            )),
            None => Rank::Warning.says(format!(
                "the column {} has dates, but the rows are taken as they stand, one step each; \
                 {} puts them in order and finds their gaps and seasons",
                quote(name),
                front.spell("time", name)
            )),
        })
    }

    /// The table that it was made from.
    pub fn schema(&self) -> &Schema {
        &self.schema
    }

    /// The parameters of its forecasters.
    pub fn params(&self) -> &Params {
        self.panel.params()
    }

    /// The settings in force. A format that the times have proved is among them.
    pub fn settings(&self) -> Settings {
        let time_format = if let Some(Notation::Format(format)) = &self.notation {
            Some(format.clone())
        } else {
            None
        };
        let (time, series) = (self.time.clone(), self.series.clone());
        Settings {
            time,
            time_format,
            series,
            hierarchy: self.hierarchy,
            ..Settings::of(&self.panel)
        }
    }

    /// Takes the settings of a later call, unless they contradict its own.
    pub fn resume(&mut self, settings: &Settings) -> Result<()> {
        settings.check()?;
        settings.agree(&self.settings())?;
        let quantiles = if settings.quantiles.is_empty() {
            &self.params().quantiles
        } else {
            &settings.quantiles
        };
        let (steps, quantiles) =
            (settings.horizon.unwrap_or(self.params().horizon), quantiles.clone());
        self.panel.ask(steps, quantiles).map_err(|error| Error::option("horizon", error))
    }

    /// The steps that are shown.
    pub fn horizon(&self) -> usize {
        self.panel.asked()
    }

    /// Each series in the order of its first appearance. A lone one has an empty name.
    pub fn facts(&self) -> impl ExactSizeIterator<Item = (&str, Facts<'_>)> {
        self.panel.facts()
    }

    /// The running score by step and level, or nothing if no forecast that was given has been scored.
    pub fn running_scores(&self) -> Vec<Score> {
        let scores = self.panel.scores();
        if scores.iter().any(|score| score.forecasts > 0) { scores } else { Vec::new() }
    }

    /// The columns that name a series, if there are several.
    pub fn key_columns(&self) -> &[String] {
        if self.series.len() > 1 { &self.series } else { &[] }
    }

    /// The values of a series in those columns.
    pub fn keys(&self, name: &str) -> Vec<String> {
        keys::split(name, self.key_columns().len())
    }

    /// Whether a series is a sum of others. Its rows are none of the input's.
    pub fn is_sum(&self, name: &str) -> bool {
        self.hierarchy && hierarchy::is_sum(name, self.series.len())
    }

    /// The zone of its times, if they have one.
    pub fn zone(&self) -> Option<&Zone> {
        self.zone.as_ref()
    }

    /// No rows yet, of its table.
    pub fn rows(&self) -> Rows {
        let features = self.schema.feature_names().zip(&self.schema.features);
        let used =
            features.map(|(name, it)| (it.kind != Kind::Date).then(|| name.to_owned())).collect();
        let (time, series, categories) =
            (self.time.clone(), self.series.clone(), self.categories.clone());
        Rows { time, series, used, categories, ..Rows::default() }
    }

    /// A forecast's time on the clock of the model's zone. Beyond the last row, the forecaster
    /// keeps that row's offset, which the zone may change.
    pub fn in_zone(&self, time: Time, facts: &Facts<'_>) -> Time {
        match &self.zone {
            Some(zone) if facts.follows_local_clock && zone.at_instant(time) != time => {
                zone.at_reading(time)
            }
            zone => zone.as_ref().map_or(time, |zone| zone.at_instant(time)),
        }
    }

    /// The text of its state file.
    pub fn to_bytes(&self) -> Vec<u8> {
        let mut bytes = Vec::new();
        // Neither a vector nor any part of a model can refuse.
        drop(Envelope::Forecast.write(&mut bytes, self));
        bytes
    }

    /// Loads a state file.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self> {
        Ok(Envelope::Forecast.read(bytes, Self::restored)?)
    }

    /// `None` unless the parts of a loaded model belong together.
    fn restored(mut self) -> Option<Self> {
        let features = &self.panel.params().features;
        let as_new = features.iter().map(|it| Feature { is_known: false, ..it.clone() });
        (self.schema.is_consistent() && as_new.eq(features_of(&self.schema))).then_some(())?;
        self.categories.resize_with(features.len(), Categories::default);
        for (at, own) in
            self.categories.iter_mut().enumerate().filter(|it| features[it.0].is_category)
        {
            let rows = self.panel.facts().flat_map(|(_, facts)| facts.recent);
            own.expect(rows.filter_map(|row| row.features[at]));
        }
        self.zone.iter().for_each(|zone| self.panel.set_zone(zone.rules.clone()));
        Some(self)
    }
}

/// A date among the features would only repeat the trend, so it is left out.
fn features_of(schema: &Schema) -> Vec<Feature> {
    let used = schema.features.iter().filter(|feature| feature.kind != Kind::Date);
    used.map(|it| Feature {
        is_category: it.kind == Kind::Category,
        ..Feature::past(&schema.columns[it.column])
    })
    .collect()
}
