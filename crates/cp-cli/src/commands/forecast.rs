//! `forecast`: the command for time series.
//!
//! Rows may come in any order, so all are read before any is learned. A failure or a signal
//! therefore leaves the state as it was.

use std::fs;

use cp_report::{forecast_holdings, forecast_page, forecast_summary};
use cp_schema::{FrontEnd, Role, Schema};
use cp_series::{Model, Progress, Request, Rows, Settings, Stamp, Zone};
use cp_table::{Options, Status, saved_names};
use indicatif::{ProgressBar, ProgressStyle};

use crate::args::forecast::ForecastArgs;
use crate::failure::{Failure, Result, say};
use crate::input::{self, Input};
use crate::output::{check_writable, write_forecasts};
use crate::store::{self, Store};

pub fn forecast(args: &ForecastArgs) -> Result<()> {
    let ForecastArgs { job, backtest, output, .. } = args;
    let settings = args.settings().map_err(Failure::Usage)?;
    settings.check().map_err(|error| Failure::of_series("", error))?;
    job.doubt().into_iter().for_each(say);
    super::paths::check(job, Some(output))?;
    let written = output.output.iter().chain(&output.report).filter(|path| path.as_os_str() != "-");
    written.into_iter().try_for_each(|path| check_writable(path))?;
    let store = job.state.as_deref().map(Store::lock).transpose()?;
    let saved = job.state.as_deref().filter(|_| store.as_ref().is_some_and(Store::exists));
    let (mut model, input) = match saved.map(store::load_forecaster).transpose()? {
        Some(model) => resume(args, settings, model)?,
        None => start(args, settings)?,
    };
    let refusal = |error| Failure::of_series(&input.name, error);
    model
        .forget(&args.forget)
        .inspect_err(|_| input.finish())
        .map_err(refusal)?
        .into_iter()
        .for_each(|it| input.say(it));
    let mut rows = model.rows();
    (rows.date_order, rows.decimal) = (job.reading.date_order, input.schema.decimal);
    let zone = input.time_zone.clone().map(Zone::try_from).transpose();
    rows.zone =
        zone.inspect_err(|_| input.finish()).map_err(|cause| Failure::at(&input.name, cause))?;
    let read = read(&input, model.settings().time.len(), &mut rows);
    input.finish();
    read?;

    let bar = progress_bar(rows.count());
    let is_backtest = *backtest || output.report.is_some();
    let request = Request {
        is_backtest,
        revises: args.revise,
        needs_future: !*backtest,
        ..Request::new(FrontEnd::Command)
    };
    let taken = model.take(rows, request, &|progress| show(&bar, progress));
    bar.finish_and_clear();
    let mut outcome = taken.map_err(refusal)?;
    let request = Request { is_backtest: *backtest, ..request };
    model.issue(model.rows(), request, store.is_some(), &mut outcome).map_err(refusal)?;

    // The forecasts reach the disk before the state that has learned their rows does. A reader that
    // has closed the pipe wants no more of them, and the rest of the job goes on.
    match write_forecasts(output, &model, &outcome.tables(*backtest)) {
        Err(Failure::ClosedPipe) if store.is_some() || output.report.is_some() => {}
        written => written?,
    }
    let mut lines = forecast_summary(&model, &outcome, *backtest, FrontEnd::Command);
    lines.splice(1..1, input.left_out());
    lines.into_iter().for_each(say);
    if let Some(path) = &output.report {
        let page = forecast_page(&model, &outcome, &input.short_name(), FrontEnd::Command);
        let page = page.map_err(|error| Failure::at("cannot draw the report", error))?;
        fs::write(path, page).map_err(|error| Failure::writing(path.display(), &error))?;
    }
    if let Some((store, path)) = store.zip(job.state.as_ref()) {
        store.write(&model.to_bytes())?;
        say(format!("the state {} holds {}", path.display(), forecast_holdings(&model)));
    }
    Ok(())
}

fn open(args: &ForecastArgs, settings: &Settings, saved: Option<&Schema>) -> Result<Input> {
    let mut options = Options {
        keys: vec![(Role::Time, settings.time.clone()), (Role::Series, settings.series.clone())],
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
    for names in [&mut settings.time, &mut settings.series, &mut settings.known] {
        *names = saved_names(schema, names);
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
    let model = Model::new(input.schema.clone(), &settings, FrontEnd::Command)
        .inspect_err(|_| input.finish());
    let model = model.map_err(|error| Failure::of_series(&input.name, error))?;
    model.doubt(FrontEnd::Command).into_iter().for_each(|line| input.say(line));
    Ok((model, input))
}

fn resume(args: &ForecastArgs, mut settings: Settings, mut model: Model) -> Result<(Model, Input)> {
    rename(&mut settings, model.schema());
    model.resume(&settings).map_err(|error| Failure::of_series("", error))?;
    let input = open(args, &model.settings(), Some(model.schema()))?;
    Ok((model, input))
}

/// The kept columns are so many of the time, and then those of the series.
fn read(input: &Input, times: usize, rows: &mut Rows) -> Result<()> {
    loop {
        let (batch, status) = input.next();
        let (mut names, mut stamps) = (Vec::new(), Vec::new());
        for row in batch.rows() {
            stamps.splice(.., row.kept().take(times).map(Stamp::Text));
            names.splice(.., row.kept().skip(times));
            rows.push(row.number(), (&names, &stamps), row.target(), crate::rows::values(row))
                .map_err(|error| Failure::of_series(&input.name, error))?;
        }
        if let Status::End = status? {
            return Ok(());
        }
    }
}

/// It draws only if standard error is a terminal.
fn progress_bar(rows: usize) -> ProgressBar {
    let style =
        ProgressStyle::with_template("{wide_bar} {msg}{pos}/{len} rows learned, {eta} left");
    ProgressBar::new(rows as u64).with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()))
}

/// The work always goes on, since a signal ends the process.
fn show(bar: &ProgressBar, progress: Progress) -> bool {
    match progress {
        Progress::Rows(0) => {}
        Progress::Rows(count) => {
            bar.set_message("");
            bar.inc(count as u64);
        }
        Progress::Pooling => {
            bar.set_message(format!("pooling for {} s; ", bar.elapsed().as_secs()))
        }
    }
    true
}
