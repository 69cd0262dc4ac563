//! Keywords as the engine's settings, and back.

use std::collections::HashMap;

use cp_engine::Settings;
use cp_schema::setting::{Entry, Scope, SettingValue};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::failure::refusal;

#[derive(Debug, FromPyObject, IntoPyObject)]
pub enum Keyword {
    Text(String),
    Switch(bool),
    Numbers(Vec<f64>),
    Count(u64),
    Number(f64),
}

/// The settings in a dict, in which `None` stands for the default, whatever a state has saved.
pub fn read(keywords: &Bound<'_, PyDict>) -> PyResult<Settings> {
    let mut settings = Settings::default();
    settings.complete = true;
    for (name, value) in keywords.iter().filter(|(_, value)| !value.is_none()) {
        let value = match value.extract()? {
            Keyword::Text(text) => SettingValue::Text(text),
            Keyword::Switch(is_on) => SettingValue::Switch(is_on),
            Keyword::Numbers(numbers) => SettingValue::Numbers(numbers),
            Keyword::Count(count) => SettingValue::Count(count),
            Keyword::Number(number) => SettingValue::Number(number),
        };
        settings.set(name.extract()?, &value).map_err(refusal)?;
    }
    Ok(settings)
}

/// The model that was `fitted`, with the answers that are `asked`. As in scikit-learn, a keyword
/// that defines the model counts only from the next `fit`.
pub fn as_fitted(fitted: &Settings, asked: &Settings) -> PyResult<Settings> {
    let mut settings = Settings::default();
    settings.complete = true;
    let model = fitted.entries().filter(|it| it.scope == Scope::Model);
    let answers = asked.entries().filter(|it| it.scope == Scope::Answers);
    for Entry { name, value, .. } in model.chain(answers) {
        value.map_or(Ok(()), |value| settings.set(name, &value)).map_err(refusal)?;
    }
    Ok(settings)
}

/// The settings that are set.
pub fn keywords(settings: &Settings) -> HashMap<&'static str, Keyword> {
    let keyword = |value| match value {
        SettingValue::Text(text) => Keyword::Text(text),
        SettingValue::Switch(is_on) => Keyword::Switch(is_on),
        SettingValue::Numbers(numbers) => Keyword::Numbers(numbers),
        SettingValue::Count(count) => Keyword::Count(count),
        SettingValue::Number(number) => Keyword::Number(number),
    };
    settings.entries().filter_map(|entry| Some((entry.name, keyword(entry.value?)))).collect()
}
