//! The saved form of the settings, which follows their table.

use cp_schema::setting::{Entry, Options, Scope, SettingValue};
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use serde_json::{Map, Value, json};

use crate::settings::{AnswerSettings, ModelSettings, Settings};

/// The options that are set, by name. The levels are called `levels`, and an infinite end of a range is null.
pub(super) struct SavedSettings(pub(super) Settings);

impl SavedSettings {
    /// The default for missing features is saved with the model.
    pub(super) fn of_model(fixed: &ModelSettings) -> Self {
        Self(Settings { missing: fixed.missing, ..Settings::clone(fixed) })
    }

    pub(super) fn of_answers(questions: &AnswerSettings) -> Self {
        Self(Settings::of_entries(questions.entries().filter(|it| it.scope == Scope::Answers)))
    }
}

impl Serialize for SavedSettings {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.0.entries().filter_map(|Entry { name, value, .. }| {
            let value = match value? {
                SettingValue::Switch(is_on) => json!(is_on),
                SettingValue::Count(count) => json!(count),
                SettingValue::Number(number) => json!(number),
                SettingValue::Numbers(numbers) => json!(numbers),
                SettingValue::Text(text) => json!(text),
                SettingValue::Texts(texts) => json!(texts),
            };
            Some((if name == "epsilon" { "levels" } else { name }, value))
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
        read().map(Self).map_err(serde::de::Error::custom)
    }
}
