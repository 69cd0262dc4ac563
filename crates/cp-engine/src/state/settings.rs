//! The saved form of the settings, which follows their table.

use cp_schema::setting::{Declaration, Form, Options, Scope, SettingValue};
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use serde_json::{Map, Value, json};

use crate::settings::{AnswerSettings, Model, ModelSettings, Settings};

/// Some options by their saved names, in order. One that is not set is left out, unless version 1 had it.
pub(super) struct SavedSettings(Vec<(&'static Declaration, Option<SettingValue>)>);

fn saved_name(option: &Declaration) -> &'static str {
    if option.name == "epsilon" { "levels" } else { option.name }
}

impl SavedSettings {
    fn of(settings: &Settings, is_saved: impl Fn(&Declaration) -> bool) -> Self {
        let all = Settings::TABLE.iter().zip(settings.entries().map(|entry| entry.value));
        Self(all.filter(|(it, value)| is_saved(it) && (it.since == 1 || value.is_some())).collect())
    }

    /// Every model saves a ridge and a score, and the default for missing features is saved with it.
    pub(super) fn of_model(fixed: &ModelSettings) -> Self {
        let (ridge, score, missing) = (Some(fixed.ridge), Some(fixed.score), fixed.missing);
        let settings = Settings { ridge, score, missing, ..Settings::clone(fixed) };
        Self::of(&settings, |it| it.scope == Scope::Model || it.name == "missing")
    }

    /// A saved alarm implies the monitor.
    pub(super) fn of_answers(questions: &AnswerSettings) -> Self {
        Self::of(questions, |it| it.scope == Scope::Answers && it.name != "monitor")
    }

    /// The oldest version of a state that can hold them.
    pub(super) fn format(&self) -> u64 {
        let is_of_3 = matches!(self.settings().model, Some(Model::Auto | Model::Split));
        self.0.iter().map(|(option, _)| option.since).fold(if is_of_3 { 3 } else { 1 }, u64::max)
    }

    /// Only values that the table takes are ever put here.
    pub(super) fn settings(&self) -> Settings {
        let mut settings = Settings::default();
        for (option, value) in &self.0 {
            value.iter().for_each(|value| drop(settings.set(option.name, value)));
        }
        settings
    }
}

/// An infinite end of a range is written as null.
impl Serialize for SavedSettings {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.0.iter().map(|(option, value)| {
            let value = match value {
                Some(SettingValue::Switch(is_on)) => json!(is_on),
                Some(SettingValue::Count(count)) => json!(count),
                Some(SettingValue::Number(number)) => json!(number),
                Some(SettingValue::Numbers(numbers)) => json!(numbers),
                Some(SettingValue::Text(text)) => json!(text),
                Some(SettingValue::Texts(texts)) => json!(texts),
                None if option.form == Form::Switch => json!(false),
                None if option.form == Form::Numbers => json!([]),
                None => Value::Null,
            };
            (saved_name(option), value)
        }))
    }
}

impl<'de> Deserialize<'de> for SavedSettings {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let mut saved = Map::deserialize(deserializer)?;
        let read = || {
            let range: Option<[Option<f64>; 2]> =
                Option::deserialize(saved.remove("range").unwrap_or_default())?;
            let range = range.map(|[lower, upper]| {
                (lower.unwrap_or(f64::NEG_INFINITY), upper.unwrap_or(f64::INFINITY))
            });
            let epsilon = Vec::deserialize(saved.remove("levels").unwrap_or(json!([])))?;
            serde_json::Result::Ok(Settings {
                range,
                epsilon,
                ..Settings::deserialize(Value::Object(saved))?
            })
        };
        read().map(|settings| Self::of(&settings, |_| true)).map_err(serde::de::Error::custom)
    }
}
