//! A panel of forecasters, with the columns that it reads.

use std::collections::{HashMap, HashSet};

use cp_engine::Envelope;
use cp_forecast::{Error as Refusal, Facts, Feature, MAX_FEATURES, Panel, Params, Score, Time};
use cp_schema::text::{as_whole, list, quote};
use cp_schema::{FrontEnd, Kind, Notice, Rank, Schema};
use serde::{Deserialize, Serialize};

use crate::categories::Categories;
use crate::error::{Error, Result, cause_of};
use crate::outcome::Outcome;
use crate::rows::{Batch, Rows};
use crate::settings::Settings;
use crate::times::Notation;
use crate::zone::Zone;

/// This many series without forecasts are reported one by one.
const REPORTED: usize = 5;

/// What a call is for.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Purpose {
    /// Only to learn.
    Learn,
    /// To learn, and to keep the forecasts from every origin.
    Backtest,
}

/// All that a state file holds.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Model {
    schema: Schema,
    time: Option<String>,
    series: Option<String>,
    notation: Option<Notation>,
    panel: Panel,
    /// Since version 2: for each feature, its categories.
    #[serde(default)]
    categories: Vec<Categories>,
    /// Since version 2.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    zone: Option<Zone>,
}

impl Model {
    /// A model that has learned nothing. The settings call columns by their names in the schema.
    pub fn new(schema: Schema, settings: &Settings, front: FrontEnd) -> Result<Self> {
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
        if let Some(column) =
            settings.time.as_ref().filter(|&time| settings.series.as_ref() == Some(time))
        {
            let (time, series) = (front.spell("time", ""), front.spell("series", ""));
            return Err(Error::option(
                "series",
                format!("{time} and {series} both name {}", quote(column)),
            ));
        }
        let categories = vec![Categories::default(); features.len()];
        let (time, series) = (settings.time.clone(), settings.series.clone());
        Ok(Self {
            schema,
            time,
            series,
            notation: None,
            panel: settings.panel(features)?,
            categories,
            zone: None,
        })
    }

    /// The warning for a new model whose table has dates that it will not use.
    pub fn doubt(&self, front: FrontEnd) -> Option<Notice> {
        let dates = self.schema.features.iter().find(|feature| feature.kind == Kind::Date)?;
        let name = &self.schema.columns[dates.column];
        Some(match self.time {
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

    /// The settings in force.
    pub fn settings(&self) -> Settings {
        Settings::of(self.params(), self.time.clone(), self.series.clone())
    }

    /// Each series in the order of its first appearance. A lone one has an empty name.
    pub fn facts(&self) -> impl ExactSizeIterator<Item = (&str, Facts<'_>)> {
        self.panel.facts()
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

    /// Learns all the rows or none. `progress` hears of each further number of rows.
    pub fn take(
        &mut self,
        mut rows: Rows,
        purpose: Purpose,
        progress: &(dyn Fn(usize) + Sync),
    ) -> Result<Outcome> {
        let mut outcome = Outcome { rows: rows.count(), ..Outcome::default() };
        outcome.notices.extend(std::mem::take(&mut rows.doubts).into_values());
        let (categories, zone) =
            (std::mem::take(&mut rows.categories), self.zone.clone().or(rows.zone.clone()));
        let (batch, notation) = rows.finish(self.notation, zone.as_ref())?;
        let batch = self.respelled(batch);
        match purpose {
            Purpose::Learn => self.panel.learn(&batch, progress)?,
            Purpose::Backtest => {
                outcome.backtests = self.panel.backtest(&batch, progress)?;
                outcome.scores = Score::of(&outcome.backtests, self.params());
            }
        }
        (self.notation, self.categories, self.zone) = (notation, categories, zone);
        Ok(outcome)
    }

    /// Adds the forecasts from each series' last target. A series that is too short gets a warning,
    /// unless all are and there is no `more_to_come`. Without `needs_future`, a known feature that
    /// lacks its future values gets a note.
    pub fn forecast(
        &self,
        future: Rows,
        outcome: &mut Outcome,
        needs_future: bool,
        more_to_come: bool,
    ) -> Result<()> {
        let (mut short, mut unknown) = (Vec::new(), None);
        outcome.notices.extend(future.doubts.values().cloned());
        let (future, _) = future.finish(self.notation, self.zone.as_ref())?;
        for forecasts in self.panel.forecast(&self.respelled(future))? {
            if let Err(error) = &forecasts {
                match cause_of(error) {
                    Refusal::TooShort { .. } => short.push(error.clone()),
                    Refusal::NoFuture { feature, .. } if !needs_future => {
                        unknown = Some(feature.clone())
                    }
                    _ => return Err(error.clone().into()),
                }
            }
            outcome.next.push(forecasts.ok());
        }
        if short.len() == outcome.next.len() && !more_to_come {
            return Err(short.into_iter().next().unwrap_or(Refusal::TooShort { rows: 0 }).into());
        }
        let notices = &mut outcome.notices;
        notices
            .extend(short.iter().take(REPORTED).map(|error| Rank::Warning.says(error.to_string())));
        let more = short.len().saturating_sub(REPORTED);
        notices.extend((more > 0).then(|| {
            Rank::Warning.says(format!("{more} more series are too short for a forecast"))
        }));
        notices.extend(unknown.map(|feature| {
            Rank::Note.says(format!(
                "forecasts end where the known feature {} has no future values",
                quote(&feature)
            ))
        }));
        Ok(())
    }

    /// Gives a series that comes as `12.0` the name `12` that it has here, and the other way round.
    fn respelled(&self, mut batch: Batch) -> Batch {
        let given: HashSet<String> = batch.iter().map(|(name, _)| name.clone()).collect();
        let own: HashSet<&str> = self.facts().map(|(name, _)| name).collect();
        let absent = own.iter().filter(|name| !given.contains(**name));
        let absent: HashMap<&str, &str> = absent.map(|&name| (as_whole(name), name)).collect();
        for (name, _) in batch.iter_mut().filter(|(name, _)| !own.contains(name.as_str())) {
            if let Some(&known) = absent.get(as_whole(name)) {
                known.clone_into(name);
            }
        }
        batch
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
