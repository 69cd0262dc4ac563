//! `forecast`: the command for time series.
//!
//! Rows may come in any order, so all are read before any is learned. A failure or a signal
//! therefore leaves the state as it was.

use std::fs;

use cp_report::{forecast_holdings, forecast_page, forecast_summary};
use cp_schema::{Role, Schema};
use cp_series::{Model, Purpose, Rows, Settings, Stamp, Value};
use cp_table::{Cell, Options, Status, saved_name};
use indicatif::{ProgressBar, ProgressStyle};

use crate::args::flag;
use crate::args::forecast::{ForecastArgs, SHARED};
use crate::failure::{Failure, Result, say};
use crate::input::{self, Input};
use crate::output::{check_writable, write_forecasts};
use crate::store::{self, Store};

pub fn forecast(args: &ForecastArgs) -> Result<()> {
    let ForecastArgs { job, series, output } = args;
    let settings = settings(args)?;
    super::paths::check(job, Some(output))?;
    let written = output.output.iter().chain(&output.report).filter(|path| path.as_os_str() != "-");
    written.into_iter().try_for_each(|path| check_writable(path))?;
    let store = job.state.as_deref().map(Store::lock).transpose()?;
    let saved = job.state.as_deref().filter(|_| store.as_ref().is_some_and(Store::exists));
    let (mut model, input) = match saved.map(store::load_forecaster).transpose()? {
        Some(model) => resume(args, settings, model)?,
        None => start(args, settings)?,
    };
    let refusal = |error| refusal(&input.name, error);
    let mut rows = model.rows();
    (rows.date_order, rows.decimal) = (job.reading.date_order, input.schema.decimal);
    let read = read(&input, &mut rows);
    input.finish();
    read?;

    let bar = progress_bar(rows.count());
    let purpose =
        if series.backtest || output.report.is_some() { Purpose::Backtest } else { Purpose::Learn };
    let taken = model.take(rows, purpose, &|rows| bar.inc(rows as u64));
    bar.finish_and_clear();
    let mut outcome = taken.map_err(refusal)?;
    model
        .forecast(model.rows(), &mut outcome, !series.backtest, store.is_some())
        .map_err(refusal)?;

    // The forecasts reach the disk before the state that has learned their rows does.
    write_forecasts(output, &model, &outcome.tables(series.backtest))?;
    let mut lines = forecast_summary(&model, &outcome, series.backtest, flag);
    lines.splice(1..1, input.left_out());
    lines.into_iter().for_each(say);
    if let Some(path) = &output.report {
        let page = forecast_page(&model, &outcome, &input.short_name(), flag);
        let page = page.map_err(|error| Failure::at("cannot draw the report", error))?;
        fs::write(path, page).map_err(|error| Failure::writing(path.display(), &error))?;
    }
    if let Some((store, path)) = store.zip(job.state.as_ref()) {
        store.write(&model.to_bytes())?;
        say(format!("the state {} holds {}", path.display(), forecast_holdings(&model)));
    }
    Ok(())
}

/// `source` is the name of what the rows or the state came from.
fn refusal(source: &str, error: cp_series::Error) -> Failure {
    match error {
        cp_series::Error::Setting(message) => Failure::Usage(message),
        cp_series::Error::Data(message) => {
            let message =
                message.replace("name the column of series", "name their column with --series");
            Failure::at(source, message.replace("leave out the time column", "leave out --time"))
        }
    }
}

/// The settings that the flags give, with columns as the user calls them.
fn settings(ForecastArgs { job, series, .. }: &ForecastArgs) -> Result<Settings> {
    let given = job.settings();
    let others =
        given.entries().filter(|entry| entry.value.is_some() && !SHARED.contains(&entry.name));
    if let Some(name) =
        others.map(|entry| entry.name).chain(job.columns.keep.first().map(|_| "keep")).next()
    {
        let why = match name {
            "group" | "cluster" | "id" => "--series names the column of series",
            "adapt" | "window" | "monitor" | "alarm" => {
                "it follows drift by itself, at the rate of --track"
            }
            "delay" | "expire" => "each step's targets already count only once they have come",
            "missing" => "a missing feature repeats its last value, and a missing target is a gap",
            "keep" => "each line has the series, the time and the row of its value",
            _ => "it has one model of its own, which draws no random numbers",
        };
        return Err(Failure::Usage(format!(
            "{} does not apply to forecast: {why}",
            flag(name, "")
        )));
    }
    let settings = Settings {
        time: series.time.clone(),
        series: series.series.clone(),
        horizon: series.horizon,
        season: series.season.clone(),
        known: series.known.clone(),
        epsilon: given.epsilon,
        side: given.side,
        quantiles: given.quantiles,
        range: given.range,
        transform: given.transform,
        track: given.track,
    };
    settings.check(flag).map_err(|error| refusal("", error))?;
    Ok(settings)
}

fn open(args: &ForecastArgs, settings: &Settings, saved: Option<&Schema>) -> Result<Input> {
    let roles = [(Role::Time, &settings.time), (Role::Series, &settings.series)];
    let mut options = Options {
        roles: roles.into_iter().filter_map(|(role, name)| Some((role, name.clone()?))).collect(),
        allows_missing: true,
        order_matters: false,
        ..input::options(&args.job, &cp_engine::Settings::default(), false)
    };
    if saved.is_none() && !options.features.is_empty() {
        let unnamed: Vec<_> =
            settings.known.iter().filter(|it| !options.features.contains(it)).cloned().collect();
        options.features.extend(unnamed);
    }
    Input::open_with(&args.job, options, saved, true)
}

/// Calls the columns of the settings by their names in a table.
fn rename(settings: &mut Settings, schema: &Schema) {
    for name in settings.time.iter_mut().chain(&mut settings.series).chain(&mut settings.known) {
        *name = saved_name(schema, name).unwrap_or(name).to_owned();
    }
}

fn start(args: &ForecastArgs, mut settings: Settings) -> Result<(Model, Input)> {
    if args.job.columns.target.is_none() {
        return Err(Failure::Usage(
            "--target COL is needed, to say which column to forecast".into(),
        ));
    }
    let input = open(args, &settings, None)?;
    rename(&mut settings, &input.schema);
    let model = Model::new(input.schema.clone(), &settings, flag).inspect_err(|_| input.finish());
    let model = model.map_err(|error| refusal(&input.name, error))?;
    model.doubt(flag).into_iter().for_each(|line| input.say(line));
    Ok((model, input))
}

fn resume(args: &ForecastArgs, mut settings: Settings, model: Model) -> Result<(Model, Input)> {
    rename(&mut settings, model.schema());
    settings.agree(&model.settings(), flag).map_err(|error| refusal("", error))?;
    let input = open(args, &model.settings(), Some(model.schema()))?;
    Ok((model, input))
}

fn read(input: &Input, rows: &mut Rows) -> Result<()> {
    loop {
        let (batch, status) = input.next();
        for row in batch.rows() {
            let text = |wanted: Role| match row.roles().find(|(role, _)| *role == wanted) {
                Some((_, Cell::Text(text))) => Some(text),
                _ => None,
            };
            let values = row.cells().map(|cell| match cell {
                Cell::Number(number) => Value::Number(number),
                Cell::Text(text) => Value::Text(text),
                Cell::Missing => Value::Number(f64::NAN),
            });
            let keys = (text(Role::Series), text(Role::Time).map_or(Stamp::Missing, Stamp::Text));
            rows.push(row.number(), keys, row.target(), values)
                .map_err(|error| refusal(&input.name, error))?;
        }
        if let Status::End = status? {
            return Ok(());
        }
    }
}

/// It draws only if standard error is a terminal.
fn progress_bar(rows: usize) -> ProgressBar {
    let style = ProgressStyle::with_template("{wide_bar} {pos}/{len} rows learned, {eta} left");
    ProgressBar::new(rows as u64).with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()))
}
