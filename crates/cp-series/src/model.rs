//! A panel of forecasters, with the columns that it reads.

use std::collections::{HashMap, HashSet};

use cp_forecast::{Error as Refusal, Facts, Feature, MAX_FEATURES, Panel, Params, Score};
use cp_schema::setting::Spelling;
use cp_schema::text::{as_whole, list, quote};
use cp_schema::{Kind, Schema};
use serde::{Deserialize, Serialize};

use crate::error::{Error, Result};
use crate::outcome::Outcome;
use crate::rows::{Batch, Rows};
use crate::settings::Settings;
use crate::times::Notation;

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
}

impl Model {
    /// A model that has learned nothing. The settings call columns by their names in the schema.
    pub fn new(schema: Schema, settings: &Settings, spell: Spelling) -> Result<Self> {
        let mut features = features_of(&schema);
        for name in &settings.known {
            let Some(feature) = features.iter_mut().find(|feature| feature.name == *name) else {
                let names: Vec<_> = features.iter().map(|feature| &feature.name).collect();
                return Err(Error::Setting(format!(
                    "{} names {}, which is not among the features of numbers or categories{}{}",
                    spell("known", ""),
                    quote(name),
                    if names.is_empty() { "" } else { ": " },
                    list(&names)
                )));
            };
            feature.is_known = true;
        }
        if features.len() > MAX_FEATURES {
            return Err(Error::Setting(format!(
                "{} features are more than the limit of {MAX_FEATURES} for a forecast; choose some with {}",
                features.len(),
                spell("features", "")
            )));
        }
        if let Some(column) =
            settings.time.as_ref().filter(|&time| settings.series.as_ref() == Some(time))
        {
            let (time, series) = (spell("time", ""), spell("series", ""));
            return Err(Error::Setting(format!("{time} and {series} both name {}", quote(column))));
        }
        let panel = Panel::new(settings.params(features, spell)?);
        let panel = panel.map_err(|error| Error::Setting(error.to_string()))?;
        let (time, series) = (settings.time.clone(), settings.series.clone());
        Ok(Self { schema, time, series, notation: None, panel })
    }

    /// The warning for a new model whose table has dates that it will not use.
    pub fn doubt(&self, spell: Spelling) -> Option<String> {
        let dates = self.schema.features.iter().find(|feature| feature.kind == Kind::Date)?;
        let name = &self.schema.columns[dates.column];
        Some(match self.time {
            Some(_) => {
                format!("note: the column {} is not used, since its values are dates", quote(name))
            }
            None => format!(
                "warning: the column {} has dates, but the rows are taken as they stand, one step each; \
                 {} puts them in order and finds their gaps and seasons",
                quote(name),
                spell("time", name)
            ),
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
        let used = self.schema.features.iter().map(|feature| feature.kind != Kind::Date).collect();
        Rows::new(self.time.clone(), self.series.clone(), used)
    }

    /// Learns all the rows or none. `progress` hears of each further number of rows.
    pub fn take(
        &mut self,
        rows: Rows,
        purpose: Purpose,
        progress: &(dyn Fn(usize) + Sync),
    ) -> Result<Outcome> {
        let mut outcome = Outcome { rows: rows.count(), ..Outcome::default() };
        let (batch, notation) = rows.finish(self.notation)?;
        let batch = self.respelled(batch);
        match purpose {
            Purpose::Learn => self.panel.learn(&batch, progress)?,
            Purpose::Backtest => {
                outcome.backtests = self.panel.backtest(&batch, progress)?;
                outcome.scores = Score::of(&outcome.backtests, self.params());
            }
        }
        self.notation = notation;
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
        for forecasts in self.panel.forecast(&self.respelled(future.finish(self.notation)?.0))? {
            if let Err(error) = &forecasts {
                match if let Refusal::InSeries { cause, .. } = error { cause } else { error } {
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
        notices.extend(short.iter().take(REPORTED).map(|error| format!("warning: {error}")));
        let more = short.len().saturating_sub(REPORTED);
        notices.extend(
            (more > 0).then(|| format!("warning: {more} more series are too short for a forecast")),
        );
        notices.extend(unknown.map(|feature| {
            format!(
                "note: forecasts end where the known feature {} has no future values",
                quote(&feature)
            )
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

    /// Whether the parts of a loaded model belong together.
    pub(crate) fn is_consistent(&self) -> bool {
        let as_new =
            self.params().features.iter().map(|it| Feature { is_known: false, ..it.clone() });
        self.schema.is_consistent() && as_new.eq(features_of(&self.schema))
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
