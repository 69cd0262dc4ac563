//! Settings and kinds of column, to and from the JSON that the Python layer speaks.

use cp_engine::{Kind, Settings};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use serde_json::{Map, Value, from_value, json};

/// The settings in a JSON object. The ends of `range` are texts, since they may be infinite.
pub fn parse(text: &str) -> PyResult<Settings> {
    let invalid = |error: serde_json::Error| PyValueError::new_err(error.to_string());
    let mut given: Map<String, Value> = serde_json::from_str(text).map_err(invalid)?;
    let range =
        given.remove("range").map(from_value::<[String; 2]>).transpose().map_err(invalid)?;
    for (name, value) in &given {
        if let Err(error) = from_value::<Settings>(json!({ name: value })) {
            let cause =
                error.to_string().replace("unknown variant", "there is no").replace('`', "\"");
            let cause = cause.replace("u32", "a count").replace("u64", "a count");
            let cause = cause.replace("usize", "a count").replace("f64", "a number");
            return Err(PyValueError::new_err(format!("{name}={value}: {cause}")));
        }
    }
    let mut settings: Settings = from_value(given.into()).map_err(invalid)?;
    settings.range = range.map(|ends| ends.map(|end| end.parse().unwrap_or(f64::NAN)).into());
    Ok(settings)
}

/// The settings that a state saves, in the form that [`parse`] takes.
pub fn to_json(settings: &Settings) -> Value {
    json!({
        "model": settings.model,
        "ridge": settings.ridge,
        "penalize_intercept": settings.penalize_intercept,
        "leading": settings.leading,
        "leading_until": settings.leading_until,
        "switch_at": settings.switch_at,
        "score": settings.score,
        "window": settings.window,
        "delay": settings.delay,
        "id": settings.id,
        "no_intercept": settings.no_intercept,
        "transform": settings.transform,
        "range": settings.range.map(|(lower, upper)| [lower.to_string(), upper.to_string()]),
        "weights": settings.weights,
        "group": settings.group,
        "epsilon": settings.epsilon,
        "side": settings.side,
        "quantiles": settings.quantiles,
        "smoothed": settings.smoothed,
        "seed": settings.seed,
        "adapt": settings.adapt,
        "monitor": settings.monitor,
        "alarm": settings.alarm,
        "expire": settings.expire,
        "missing": settings.missing,
    })
}

pub fn kind_named(name: &str) -> PyResult<Kind> {
    from_value(name.into()).map_err(|error| PyValueError::new_err(error.to_string()))
}
