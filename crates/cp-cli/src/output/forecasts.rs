//! The table of `forecast`, in either format.

use cp_report::{forecast_columns, forecast_key_columns, forecast_values};
use cp_series::{Forecast, Forecasts, Model, Time};
use serde_json::Value;

use super::writer::Draft;
use super::{csv, jsonl, open_writer};
use crate::args::{Format, OutputArgs};
use crate::failure::{Failure, Result};

/// Writes the forecasts of each series, and returns once they are on the disk if they go there.
pub fn write_forecasts(
    args: &OutputArgs,
    model: &Model,
    tables: &[(usize, &Forecasts)],
) -> Result<()> {
    let (name, file, mut writer) = open_writer(args)?;
    let failure = |error| Failure::writing(&name, &error);
    let (columns, series) = (forecast_columns(model.params()), model.facts().collect::<Vec<_>>());
    let key_columns = forecast_key_columns(model);
    if args.format == Format::Csv {
        writer.draft.text(&["series,time,step,row,", &columns.join(",")]);
        key_columns.iter().for_each(|name| csv::write_text(&mut writer.draft, name));
        writer.draft.text(&["\n"]);
    }
    // All times are written alike, so midnight is a plain date only if every time is at midnight.
    let recent = series.iter().flat_map(|(_, facts)| facts.recent).filter_map(|row| row.time);
    let has_hours = recent
        .into_iter()
        .any(|time| matches!(time, Time::Date(local, _) if local % 86_400_000 != 0));
    for &(place, forecasts) in tables {
        let (own_keys, is_sum) = (model.keys(series[place].0), model.is_sum(series[place].0));
        for mut forecast in forecasts.iter() {
            forecast.row.take_if(|_| is_sum);
            let time = forecast.time.map(|time| model.in_zone(time, &series[place].1));
            let time =
                time.map(|time| if has_hours { format!("{time:#}") } else { time.to_string() });
            let keys = (series[place].0, time.as_deref());
            let draft = &mut writer.draft;
            match args.format {
                Format::Csv => {
                    write_csv(draft, keys, &forecast);
                    own_keys.iter().for_each(|key| csv::write_text(draft, key));
                    draft.text(&["\n"]);
                }
                Format::Jsonl => {
                    write_json(draft, keys, &forecast, &columns);
                    for (name, key) in key_columns.iter().zip(&own_keys) {
                        let key = Value::from(Some(key.as_str()).filter(|key| !key.is_empty()));
                        draft.text(&[&format!(",{}:{key}", Value::from(name.as_str()))]);
                    }
                    draft.text(&["}\n"]);
                }
            }
            writer.pass_on().map_err(failure)?;
        }
    }
    writer.flush().and_then(|()| file.as_ref().map_or(Ok(()), crate::store::sync)).map_err(failure)
}

fn write_csv(draft: &mut Draft, (series, time): (&str, Option<&str>), forecast: &Forecast<'_>) {
    let (mut step, mut row) = (itoa::Buffer::new(), itoa::Buffer::new());
    csv::write_first_text(draft, series);
    let row = forecast.row.map_or("", |number| row.format(number));
    draft.text(&[",", time.unwrap_or_default(), ",", step.format(forecast.step), ",", row]);
    forecast_values(forecast).for_each(|value| draft.cell(value));
}

fn write_json(
    draft: &mut Draft,
    (series, time): (&str, Option<&str>),
    forecast: &Forecast<'_>,
    columns: &[String],
) {
    let series = Value::from(Some(series).filter(|name| !name.is_empty()));
    let time = match forecast.time {
        Some(Time::Number(_)) => time.unwrap_or_default().to_owned(),
        _ => Value::from(time).to_string(),
    };
    let (step, row) = (forecast.step, Value::from(forecast.row));
    draft.text(&[&format!(r#"{{"series":{series},"time":{time},"step":{step},"row":{row}"#)]);
    for (name, value) in columns.iter().zip(forecast_values(forecast)) {
        draft.text(&[",\"", name, "\":"]);
        jsonl::write_value(draft, value);
    }
}
