//! `predict`: answers from a fixed model, on all cores.

use cp_engine::{Engine, FixedPredictor, Value};
use cp_schema::FrontEnd;
use cp_table::Status;

use crate::args::{Job, OutputArgs};
use crate::failure::Result;
use crate::input::Input;
use crate::output::Output;
use crate::rows::{self, Passed};
use crate::store;

pub fn predict(job: &Job, args: &OutputArgs) -> Result<()> {
    super::paths::check(job, Some(args))?;
    let engine = store::load(job.state.as_deref().unwrap_or(&job.data[0]))?;
    let schema = Some(engine.schema());
    let mut predictor = engine.fixed_predictor(&super::given_settings(job, Some(args), schema)?)?;
    predictor.number_rows_from(job.reading.from_row);
    let shows_progress = super::shows_progress(Some(args));
    let input = Input::open(job, &predictor.settings(), schema, true, shows_progress)?;
    let mut output = Output::open(args, predictor.summary(), &input)?;
    let outcome = answer_all((&engine, &mut predictor), &input, &mut output);
    output.write_header();
    predictor.end_input();
    tell_events(&mut predictor, &input, &mut output);
    input.finish();
    outcome.and(output.flush())?;
    output.finish(&engine, &input)
}

fn tell_events(predictor: &mut FixedPredictor<'_>, input: &Input, output: &mut Output) {
    for event in predictor.events() {
        input.say(cp_report::event_notice(&event, input.schema.target(), FrontEnd::Command));
        output.notice(&event);
    }
}

fn answer_all(
    (engine, predictor): (&Engine, &mut FixedPredictor<'_>),
    input: &Input,
    output: &mut Output,
) -> Result<()> {
    let (width, mut passed) = (input.schema.features.len(), Passed::default());
    loop {
        let (batch, status) = input.next();
        let values: Vec<Value<'_>> = batch.rows().flat_map(rows::values).collect();
        let typed = |(at, row)| rows::for_engine(row, &values[at * width..][..width]);
        let answers = predictor.predict(&batch.rows().enumerate().map(typed).collect::<Vec<_>>());
        tell_events(predictor, input, output);
        output.prepare(engine, &batch);
        for (row, answer) in batch.rows().zip(answers) {
            let answer = answer.map_err(|error| rows::refusal(input, row, &error))?;
            passed.count(input, row, answer.status);
            output.push(row, &answer)?;
        }
        match status? {
            Status::More => {}
            Status::Waiting => output.flush()?,
            Status::End => return Ok(()),
        }
    }
}
