//! Keywords as the options of a table, and back.

use std::collections::HashMap;

use cp_engine::Settings;
use cp_schema::setting::{Declaration, Form, Options, Scope, SettingValue};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::failure::refusal;

#[derive(Debug, FromPyObject, IntoPyObject)]
pub enum Keyword {
    Text(String),
    Switch(bool),
    Numbers(Vec<f64>),
    Texts(Vec<String>),
    Count(u64),
    Number(f64),
}

/// The options in a dict. One that is `None` is not set.
pub fn given<T: Options>(keywords: &Bound<'_, PyDict>) -> PyResult<T> {
    let mut options = T::default();
    for (name, value) in keywords.iter().filter(|(_, value)| !value.is_none()) {
        let value = match value.extract()? {
            Keyword::Text(text) => SettingValue::Text(text),
            Keyword::Switch(is_on) => SettingValue::Switch(is_on),
            Keyword::Numbers(numbers) => SettingValue::Numbers(numbers),
            Keyword::Texts(texts) => SettingValue::Texts(texts),
            Keyword::Count(count) => SettingValue::Count(count),
            Keyword::Number(number) => SettingValue::Number(number),
        };
        options.set(name.extract()?, &value).map_err(|error| refusal(error.into()))?;
    }
    Ok(options)
}

/// The settings in a dict, in which `None` stands for the default, whatever a state has saved.
pub fn read(keywords: &Bound<'_, PyDict>) -> PyResult<Settings> {
    given(keywords).map(completed)
}

fn completed(mut settings: Settings) -> Settings {
    settings.complete = true;
    settings
}

/// The model that was `fitted`, with the answers that are `asked`. As in scikit-learn, a keyword
/// that defines the model counts only from the next `fit`.
pub fn as_fitted(fitted: &Settings, asked: &Settings) -> Settings {
    let model = fitted.entries().filter(|it| it.scope == Scope::Model);
    completed(Settings::of_entries(
        model.chain(asked.entries().filter(|it| it.scope != Scope::Model)),
    ))
}

/// The options that are set.
pub fn keywords(options: &impl Options) -> HashMap<&'static str, Keyword> {
    let keyword = |value| match value {
        SettingValue::Text(text) => Keyword::Text(text),
        SettingValue::Switch(is_on) => Keyword::Switch(is_on),
        SettingValue::Numbers(numbers) => Keyword::Numbers(numbers),
        SettingValue::Texts(texts) => Keyword::Texts(texts),
        SettingValue::Count(count) => Keyword::Count(count),
        SettingValue::Number(number) => Keyword::Number(number),
    };
    options.entries().filter_map(|entry| Some((entry.name, keyword(entry.value?)))).collect()
}

/// For each option of a table: whether it is a list of numbers, whether a state fixes it, and who does not take it.
pub fn table<T: Options>() -> HashMap<&'static str, (bool, bool, Vec<&'static str>)> {
    let line = |option: &Declaration| {
        let refusers = option.refusals.iter().flat_map(|refusal| refusal.0).copied().collect();
        (
            option.name,
            (
                matches!(option.form, Form::Numbers | Form::Pair),
                option.scope == Scope::Model,
                refusers,
            ),
        )
    };
    T::TABLE.iter().map(line).collect()
}
