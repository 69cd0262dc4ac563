//! `run` and `fit`: the commands that learn.

use std::ops::{ControlFlow, RangeInclusive};
use std::time::{Duration, Instant};

use cp_engine::{Engine, Event};
use cp_report::{event_notice, plural};
use cp_schema::{FrontEnd, Rank};
use cp_table::{Batch, Row, Status};

use crate::args::{Job, OutputArgs};
use crate::failure::{Failure, Result, check_signals, say};
use crate::input::{Input, STANDARD_INPUT};
use crate::output::Output;
use crate::rows::{self, Passed};
use crate::signals;
use crate::store::Store;
use crate::tuning::await_tuning;

/// Answers wait no longer than about this to be written, however slow the model.
const LATENCY: Duration = Duration::from_millis(100);

struct Learner {
    input: Input,
    engine: Engine,
    /// `None` for `fit`.
    output: Option<Output>,
    store: Option<Store>,
    /// The name and the rows of the last input that the state had taken before.
    earlier_input: Option<(String, RangeInclusive<u64>)>,
    /// The number of the latest row that was taken.
    last_row: u64,
    /// Whether the output lacks answers. The state must then not be saved past them.
    has_lost_output: bool,
    has_told_of_repeat: bool,
    passed: Passed,
    last_flushed: Instant,
}

pub fn learn(job: &Job, output: Option<&OutputArgs>, replaces: bool) -> Result<()> {
    super::paths::check(job, output)?;
    let (store, saved) =
        job.state.as_deref().map(|name| Store::open(name, replaces)).transpose()?.unzip();
    let (mut engine, input) = match saved.flatten() {
        Some(engine) => resume(job, output, engine)?,
        None => start(job, output)?,
    };
    let earlier_input = engine.last_input().map(|(name, rows)| (name.to_owned(), rows));
    engine.begin_input(&input.short_name(), job.reading.from_row);
    engine.postpone_tuning();
    let mut learner = Learner {
        output: output.map(|args| Output::open(args, engine.summary(), &input)).transpose()?,
        input,
        engine,
        store,
        earlier_input,
        last_row: 0,
        has_lost_output: false,
        has_told_of_repeat: false,
        passed: Passed::default(),
        last_flushed: Instant::now(),
    };
    signals::catch().map_err(|error| Failure::at("cannot catch signals", error))?;
    let outcome = learner.read_all();
    learner.finish(outcome)
}

/// Opens the data, and makes an engine for its columns.
fn start(job: &Job, output: Option<&OutputArgs>) -> Result<(Engine, Input)> {
    let mut settings = super::given_settings(job, output, None)?;
    let in_force = settings.check()?;
    if job.columns.target.is_none() {
        return Err(Failure::Usage(
            "--target COL is needed, to say which column to predict".into(),
        ));
    }
    let input = Input::open(job, &in_force, None, false, super::shows_progress(output))?;
    super::name_roles(&mut settings, input.roles.iter().map(|(role, name)| (role, &**name)))?;
    settings.segments = cp_table::saved_names(&input.schema, &settings.segments);
    Ok((
        Engine::with_schema(input.schema.clone(), &settings).inspect_err(|_| input.finish())?,
        input,
    ))
}

/// Joins the options with a saved engine's, and opens the data as that needs it.
fn resume(job: &Job, output: Option<&OutputArgs>, mut engine: Engine) -> Result<(Engine, Input)> {
    engine.configure(&super::given_settings(job, output, Some(engine.schema()))?)?;
    let (schema, shows_progress) = (Some(engine.schema()), super::shows_progress(output));
    let input = Input::open(job, &engine.settings(), schema, false, shows_progress)?;
    Ok((engine, input))
}

impl Learner {
    fn read_all(&mut self) -> Result<()> {
        loop {
            let (batch, mut status) = self.input.next();
            let wanted = if self.output.is_some() { self.engine.rows_at_once() } else { 1 };
            let (mut count, mut batches) = (batch.rows().count(), vec![batch]);
            while 1 < wanted && count < wanted && matches!(status, Ok(Status::More)) {
                let batch;
                (batch, status) = self.input.next();
                count += batch.rows().count();
                batches.push(batch);
            }
            match &batches[..] {
                [batch] if wanted == 1 => self.take(batch)?,
                _ => self.take_together(&batches)?,
            }
            check_signals()?;
            match status? {
                Status::More => {}
                Status::Waiting => self.write(Output::flush).and_then(|()| self.checkpoint())?,
                Status::End => return Ok(()),
            }
        }
    }

    fn take(&mut self, batch: &Batch) -> Result<()> {
        self.output.iter_mut().for_each(|output| output.prepare(&self.engine, batch));
        let mut values = Vec::new();
        for row in batch.rows() {
            check_signals()?;
            if self.output.is_some() {
                await_tuning(&mut self.engine, &self.input)?;
            }
            values.clear();
            values.extend(rows::values(row));
            let typed = rows::for_engine(row, &values);
            let refusal = |error| rows::refusal(&self.input, row, &error);
            let (status, written) = match &mut self.output {
                Some(output) => {
                    let answer = self.engine.step(&typed).map_err(refusal)?;
                    (answer.status, output.push(row, answer))
                }
                None => (self.engine.learn(&typed).map_err(refusal)?, Ok(())),
            };
            self.last_row = row.number();
            self.passed.count(&self.input, row, status);
            self.check_written(written)?;
            let is_late = row.number().is_multiple_of(32) && self.last_flushed.elapsed() > LATENCY;
            self.tell_and_flush(is_late)?;
        }
        Ok(())
    }

    /// Answers many rows that are at hand, on several threads.
    fn take_together(&mut self, batches: &[Batch]) -> Result<()> {
        for batch in batches {
            self.output.iter_mut().for_each(|output| output.prepare(&self.engine, batch));
        }
        let all: Vec<_> = batches.iter().flat_map(Batch::rows).collect();
        let mut rest = &all[..];
        while !rest.is_empty() {
            check_signals()?;
            await_tuning(&mut self.engine, &self.input)?;
            let round;
            (round, rest) = rest.split_at(self.engine.rows_at_once().min(rest.len()));
            self.take_round(round)?;
        }
        Ok(())
    }

    fn take_round(&mut self, round: &[Row<'_>]) -> Result<()> {
        let Self { engine, output: Some(output), input, .. } = self else { return Ok(()) };
        let width = engine.columns().features().len();
        let mut values = Vec::with_capacity(width * round.len());
        round.iter().for_each(|&row| values.extend(rows::values(row)));
        let typed = |(at, &row)| rows::for_engine(row, &values[at * width..][..width]);
        let (mut written, mut last_flushed) = (Ok(()), self.last_flushed);
        let outcome =
            engine.run(&Vec::from_iter(round.iter().enumerate().map(typed)), |at, answer| {
                written = output.push(round[at], answer);
                if written.is_ok() && at.is_multiple_of(32) && last_flushed.elapsed() > LATENCY {
                    (written, last_flushed) = (output.hurry(), Instant::now());
                }
                self.last_row = round[at].number();
                self.passed.count(input, round[at], answer.status);
                let goes_on = written.is_ok() && signals::arrived().is_none();
                if goes_on { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
            });
        self.check_written(written)?;
        self.tell_and_flush(last_flushed != self.last_flushed)?;
        outcome.map(drop).map_err(|(at, error)| rows::refusal(&self.input, round[at], &error))
    }

    /// Tells of any events, after the answers that came before them. If it `is_late`, it sends
    /// the answers on their way in any case.
    #[inline]
    fn tell_and_flush(&mut self, is_late: bool) -> Result<()> {
        let events = self.engine.events();
        if is_late || events.len() > 0 {
            let sent = self.write(if events.len() > 0 { Output::flush } else { Output::hurry });
            self.tell(events);
            sent?;
            self.checkpoint()?;
        }
        Ok(())
    }

    #[inline]
    fn check_written(&mut self, result: Result<()>) -> Result<()> {
        self.has_lost_output |= matches!(result, Err(Failure::Data(_) | Failure::Stalled(_)));
        result
    }

    fn write(&mut self, action: fn(&mut Output) -> Result<()>) -> Result<()> {
        let result = self.output.as_mut().map_or(Ok(()), action);
        self.check_written(result)
    }

    fn tell(&mut self, events: impl Iterator<Item = Event>) {
        for event in events {
            self.input.say(event_notice(&event, self.engine.columns().target(), FrontEnd::Command));
            self.has_told_of_repeat |= matches!(event, Event::Repeated { .. });
            self.output.iter_mut().for_each(|output| output.notice(&event));
        }
    }

    /// Notes that the answers so far have been sent, and saves now and then, so that a kill loses little.
    fn checkpoint(&mut self) -> Result<()> {
        self.last_flushed = Instant::now();
        if self.store.as_ref().is_some_and(Store::is_due) { self.save() } else { Ok(()) }
    }

    /// The answers reach the disk before the state that has learned their rows does.
    fn save(&mut self) -> Result<()> {
        if self.store.as_ref().is_some_and(|store| !store.is_current(&self.engine)) {
            self.write(Output::sync)?;
        }
        self.store.as_mut().map_or(Ok(()), |store| store.save(&self.engine))
    }

    /// However the rows ended, those before the end are written and saved.
    fn finish(mut self, outcome: Result<()>) -> Result<()> {
        self.input.finish();
        self.output.iter_mut().for_each(Output::write_header);
        let flushed = self.write(Output::flush);
        if self.output.is_none() && self.last_row > 0 {
            self.engine.tune();
            self.engine.postpone_tuning();
        }
        if let Some(store) = self.store.as_mut().filter(|_| self.last_row > 0) {
            // A save on the way may have had all the rows, but not their tuning.
            store.is_stale = self.output.is_none() || self.engine.is_long_tuning_due();
            // A signal ends only the wait. It is reported below, once the rows are saved.
            drop(await_tuning(&mut self.engine, &self.input));
        }
        let has_learned = self.engine.rows_seen() > self.passed.skipped + self.passed.unlabelled;
        let is_whole = outcome.is_ok() && has_learned && check_signals().is_ok();
        let keeps_old = !is_whole && self.store.as_ref().is_some_and(Store::is_replacing);
        let saved = if self.has_lost_output || keeps_old { Ok(()) } else { self.save() };
        self.engine.end_input();
        let events = self.engine.events();
        self.tell(events);
        let mut outcome = match flushed {
            Err(Failure::Stalled(_)) => flushed,
            _ => outcome.and(flushed).and(check_signals()),
        };
        if outcome.is_ok()
            && self.passed.skipped > 0
            && self.engine.rows_waiting() == 0
            && self.engine.inspect().rows_learned == 0
        {
            outcome = Err(self.passed.all_skipped(&self.input));
        }
        match self.output.take() {
            Some(output) if matches!(outcome, Ok(()) | Err(Failure::Signal(_))) => {
                outcome = output.finish(&self.engine, &self.input).and(outcome);
            }
            None if outcome.is_ok() && self.last_row == 0 => {
                outcome = Err(Failure::at(&self.input.name, "there are no data rows to learn"));
            }
            None => self.tell_what_was_not_learned(),
            _ => {}
        }
        self.warn_of_repeat();
        if let Some(store) = &self.store {
            let can_go_on = outcome.is_err() && self.last_row > 0 && store.is_current(&self.engine);
            let advice =
                can_go_on.then(|| format!("; go on with --from-row {}", self.last_row + 1));
            say(format!("{}{}", store.status(), advice.unwrap_or_default()));
        }
        match (saved, outcome) {
            // Losing the state matters more, but a bad row is still worth knowing of.
            (Err(unsaved), Err(Failure::Data(other))) => {
                say(format!("error: {other}"));
                Err(unsaved)
            }
            (saved, outcome) => saved.and(outcome),
        }
    }

    /// Where many rows are alike, their values cannot show a repeat, but the input's name and length can.
    fn warn_of_repeat(&self) {
        if let Some((name, rows)) = self.earlier_input.as_ref().filter(|_| self.last_row > 0)
            && self.engine.last_input() == Some((name, rows.clone()))
            && name != STANDARD_INPUT
            && !self.has_told_of_repeat
        {
            say(Rank::Warning.says(format!(
                "the state already ended with rows {} to {} of {name}. If these are the same rows, it now holds them twice, and its intervals are too narrow; fit the whole table again with --replace",
                rows.start(),
                rows.end()
            )));
        }
    }

    fn tell_what_was_not_learned(&self) {
        let Passed { skipped, unlabelled, .. } = self.passed;
        for (count, why) in [(skipped, "a missing feature"), (unlabelled, "a missing target")] {
            if count > 0 {
                say(Rank::Warning
                    .says(format!("{} not learned, for {why}", plural(count, "row", "rows"))));
            }
        }
        self.input.left_out().into_iter().for_each(say);
    }
}
