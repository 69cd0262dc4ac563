//! The table of `forecast`, in either format.

use cp_report::{forecast_columns, forecast_values};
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
    if args.format == Format::Csv {
        writer.draft.text(&["series,time,step,row,", &columns.join(","), "\n"]);
    }
    // All times are written alike, so midnight is a plain date only if every time is at midnight.
    let recent = series.iter().flat_map(|(_, facts)| facts.recent).filter_map(|row| row.time);
    let has_hours = recent
        .into_iter()
        .any(|time| matches!(time, Time::Date(local, _) if local % 86_400_000 != 0));
    for &(place, forecasts) in tables {
        for forecast in forecasts.iter() {
            let time = forecast.time.map(|time| model.in_zone(time, &series[place].1));
            let time =
                time.map(|time| if has_hours { format!("{time:#}") } else { time.to_string() });
            let keys = (series[place].0, time.as_deref());
            match args.format {
                Format::Csv => write_csv(&mut writer.draft, keys, &forecast),
                Format::Jsonl => write_json(&mut writer.draft, keys, &forecast, &columns),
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
    draft.text(&["\n"]);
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
    draft.text(&["}\n"]);
}
