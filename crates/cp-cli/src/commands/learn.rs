//! `run` and `fit`: the commands that learn.

use std::time::{Duration, Instant};

use cp_table::{Batch, Status};

use crate::args::{Job, OutputArgs};
use crate::failure::{Failure, Result, say};
use crate::input::Input;
use crate::output::Output;
use crate::session::{Answer, Session};
use crate::signals::Signals;
use crate::state::{Portion, Store};

/// Answers wait no longer than about this to be written, however slow the model.
const LATENCY: Duration = Duration::from_millis(100);

struct Learner {
    input: Input,
    signals: Signals,
    session: Session,
    /// `None` for `fit`.
    output: Option<Output>,
    store: Option<Store>,
    /// The input's name without its folder, and its first row and latest row that were taken.
    portion: Portion,
    /// Whether the output lacks answers. The state must then not be saved past them.
    has_lost_output: bool,
    skipped: u64,
    unlabelled: u64,
    last_tended: Instant,
}

pub fn learn(job: &Job, output: Option<&OutputArgs>) -> Result<()> {
    super::paths::check(job, output)?;
    let (store, saved) = job.state.as_deref().map(Store::open).transpose()?.unzip();
    let (state, input) = super::prepare(job, output, saved.flatten(), true)?;
    let output = output
        .map(|args| Output::open(args, &state, (&input.name, &input.kept), None))
        .transpose()?;
    let name = std::path::Path::new(&input.name)
        .file_name()
        .unwrap_or_default()
        .to_string_lossy()
        .into_owned();
    let portion = Portion { name, first_row: job.reading.from_row, last_row: 0 };
    let session = Session::new(state, &input.name)?;
    let mut learner = Learner {
        input,
        signals: Signals::catch()?,
        session,
        output,
        store,
        portion,
        has_lost_output: false,
        skipped: 0,
        unlabelled: 0,
        last_tended: Instant::now(),
    };
    let outcome = learner.read_all();
    learner.finish(outcome)
}

impl Learner {
    fn read_all(&mut self) -> Result<()> {
        loop {
            let (batch, status) = self.input.next();
            self.take(&batch)?;
            self.signals.check()?;
            match status? {
                Status::More => {}
                Status::Waiting => self.tend()?,
                Status::End => return Ok(()),
            }
        }
    }

    fn take(&mut self, batch: &Batch) -> Result<()> {
        let (mut answer, with_regions) =
            (Answer::default(), self.output.as_ref().is_some_and(Output::needs_regions));
        for row in batch.rows() {
            self.signals.check()?;
            self.session.step(row, self.output.as_ref().map(|_| (&mut answer, with_regions)))?;
            self.portion.last_row = row.number();
            self.skipped += u64::from(row.is_skipped());
            self.unlabelled += u64::from(!row.is_skipped() && row.target().is_none());
            self.write(|output| output.push(row, &answer))?;
            let is_late = row.number().is_multiple_of(32) && self.last_tended.elapsed() > LATENCY;
            if is_late || !self.session.messages.is_empty() {
                self.tend()?;
            }
        }
        Ok(())
    }

    #[inline]
    fn write(&mut self, action: impl FnOnce(&mut Output) -> Result<()>) -> Result<()> {
        let result = self.output.as_mut().map_or(Ok(()), action);
        self.has_lost_output |= matches!(result, Err(Failure::Data(_)));
        result
    }

    /// Sends what is waiting, and saves now and then, so that a kill loses little.
    fn tend(&mut self) -> Result<()> {
        self.last_tended = Instant::now();
        self.write(Output::flush)?;
        self.session.messages.drain(..).for_each(|message| self.input.say(message));
        if self.store.as_ref().is_some_and(Store::is_due) { self.save() } else { Ok(()) }
    }

    fn save(&mut self) -> Result<()> {
        if self.portion.last_row > 0 {
            self.session.state.last_input = Some(self.portion.clone());
        }
        self.store.as_mut().map_or(Ok(()), |store| store.save(&self.session.state))
    }

    /// However the rows ended, those before the end are written and saved.
    fn finish(mut self, outcome: Result<()>) -> Result<()> {
        self.input.finish();
        let flushed = self.write(Output::flush);
        let saved = if self.has_lost_output { Ok(()) } else { self.save() };
        self.session.finish();
        self.session.messages.drain(..).for_each(say);
        let mut outcome = outcome.and(flushed);
        match self.output {
            Some(mut output) if matches!(outcome, Ok(()) | Err(Failure::Signal(_))) => {
                output.summary.alarm = self.session.alarm;
                outcome = output.finish().and(outcome);
            }
            None if outcome.is_ok() && self.portion.last_row == 0 => {
                outcome = Err(Failure::at(&self.input.name, "there are no data rows to learn"));
            }
            None => {
                for (count, why) in
                    [(self.skipped, "a missing feature"), (self.unlabelled, "a missing target")]
                {
                    if count > 0 {
                        say(format!(
                            "warning: {} not learned, for {why}",
                            crate::summary::plural(count, "row", "rows")
                        ));
                    }
                }
            }
            _ => {}
        }
        if let Some(store) = &self.store {
            let can_go_on = outcome.is_err()
                && self.portion.last_row > 0
                && store.is_current(&self.session.state);
            let advice = if can_go_on {
                format!("; go on with --from-row {}", self.portion.last_row + 1)
            } else {
                String::new()
            };
            say(format!("{}{advice}", store.status()));
        }
        match (saved, outcome) {
            // Losing the state matters more, but a bad row is still worth knowing of.
            (Err(unsaved), Err(Failure::Data(other))) if !other.starts_with("cannot save") => {
                say(format!("error: {other}"));
                Err(unsaved)
            }
            (saved, outcome) => saved.and(outcome),
        }
    }
}
