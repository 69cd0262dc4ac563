//! The flags whose value is one of a few names, and the help on each name.

use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};
use serde::de::DeserializeOwned;

type Choices = &'static [(&'static str, &'static str)];

/// Reads one of these names, which are those of `T`'s saved form.
pub(super) fn choice<T>(names: Choices) -> impl TypedValueParser<Value = T>
where
    T: DeserializeOwned + Clone + Send + Sync + 'static,
{
    let value = |&(name, help): &(&'static str, &'static str)| match help {
        "" => PossibleValue::new(name),
        _ => PossibleValue::new(name).help(help),
    };
    PossibleValuesParser::new(names.iter().map(value))
        .try_map(|name| serde_json::from_value(name.into()))
}

pub(super) const MODEL: Choices = &[
    ("iid", "The rows are independent and identically distributed"),
    ("gauss", "The response is linear with Gaussian noise; the features may be anything"),
    ("mva", "The features and the response are jointly Gaussian"),
    ("iid-gauss", "The assumptions of both iid and gauss"),
    ("hybrid", "iid while rows are few, then gauss"),
    ("auto", "The rows are IID, and the model tunes itself to them: the sharpest on most data"),
    ("split", "The rows are IID, and the errors of --prediction are ranked. It uses no features"),
];

pub(super) const SCORE: Choices = &[
    ("absolute", "The size of the residual"),
    ("studentized", "The residual over its standard deviation"),
    ("deleted", "The residual of a fit without the row"),
    ("signed", "The residual with its sign, and equal tails"),
];

pub(super) const SIDE: Choices = &[("both", ""), ("lower", ""), ("upper", "")];

pub(super) const TRANSFORM: Choices = &[
    ("log", "For positive targets whose noise grows with them"),
    ("log1p", "The same with zeros among them"),
    ("sqrt", "For counts"),
    ("logit", "For shares strictly between 0 and 1"),
];

pub(super) const MISSING: Choices = &[
    ("use", "Take the row, with the gap as a feature"),
    ("skip", "Pass over the row. It keeps its line of output"),
    ("error", "Stop at the row"),
];
