//! `predict`: answers from a fixed model, on all cores.

use cp_core::{Predictor, Tau};
use cp_table::{Row, Status};
use rayon::prelude::*;

use crate::args::{Job, OutputArgs};
use crate::failure::{Failure, Result};
use crate::input::Input;
use crate::output::Output;
use crate::session::Answer;
use crate::state::{self, State};

pub fn predict(job: &Job, args: &OutputArgs) -> Result<()> {
    super::paths::check(job, Some(args))?;
    let saved = state::load(job.state.as_deref().unwrap_or(job.data.as_path()))?;
    let starts_adapting = job.answers.adapt.is_some() && saved.answers.adapt.is_none();
    for (flag, is_given) in [
        ("--monitor", job.answers.monitor),
        ("--alarm", job.answers.alarm.is_some()),
        ("--adapt", starts_adapting),
    ] {
        if is_given {
            return Err(Failure::Usage(format!(
                "{flag} does not apply to predict, which does not learn; use run"
            )));
        }
    }
    let (mut state, input) = super::prepare(job, Some(args), Some(saved), false)?;
    (state.watch, state.answers.alarm) = (None, None);
    let mut output =
        Output::open(args, &state, (&input.name, &input.kept), Some(state.predictor.rows()))?;
    let outcome = answer_all(&mut state, &input, &mut output);
    input.finish();
    outcome.and(output.flush())?;
    output.finish()
}

fn answer_all(state: &mut State, input: &Input, output: &mut Output) -> Result<()> {
    let (mut smoothing, with_regions) = (state.smoothing(), output.needs_regions());
    loop {
        let (batch, status) = input.next();
        let rows: Vec<(Row<'_>, Tau)> = batch.rows().map(|row| (row, smoothing.draw())).collect();
        let shared = &*state;
        let answer = |x: &mut Vec<f64>, &(row, tau): &(Row<'_>, Tau)| -> Result<(Answer, bool)> {
            let (mut answer, has_new) = (Answer::default(), shared.columns.encode(row, x));
            answer.predict(shared, (row, x), tau, with_regions)?;
            Ok((answer, has_new && !row.is_skipped()))
        };
        let answers: Vec<_> = rows.par_iter().map_init(Vec::new, answer).collect();
        for (&(row, _), result) in rows.iter().zip(answers) {
            let (answer, has_new) = result?;
            if has_new {
                state
                    .columns
                    .remark(row, true)
                    .iter()
                    .for_each(|remark| input.say(format!("note: {remark}")));
            }
            output.push(row, &answer)?;
        }
        output.flush()?;
        if status? == Status::End {
            return Ok(());
        }
    }
}
