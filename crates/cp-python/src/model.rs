//! An engine that threads can share, and that a failed call leaves as it was.

use std::collections::HashMap;
use std::ops::ControlFlow;
use std::path::PathBuf;
use std::sync::{Arc, Mutex};

use cp_engine::{Engine, Event, Row, Settings, Status, Ticket};
use cp_schema::setting::Options;
use cp_schema::{FrontEnd, Guarantee, Roles, Schema};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::PyDict;
use serde_json::json;

use crate::answers::{Answers, INPUT, Recorder, Told, in_words};
use crate::cells::kind_named;
use crate::failure::{guarded, refusal, refusal_at};
use crate::rows::{Chunk, Rows};
use crate::settings::{self, Keyword};
use crate::work::{Stop, apart, lock};

/// An engine that has seen this many rows is slow to copy.
const LARGE: u64 = 10_000;

/// So many rows are predicted too soon for Ctrl-C to matter, or for more threads to help.
const FEW: usize = 64;

/// What to do with each row.
#[derive(Debug)]
enum Verb {
    Learn,
    Step,
    Issue,
    Reveal(Vec<Ticket>),
}

/// What came of some rows: their answers, the events, and how many were skipped.
type Outcome = (Option<Answers>, Vec<Event>, u64);

/// The name and the kind of each, and whether it is literal.
type Features = Vec<(String, &'static str, bool)>;

#[pyclass(frozen, module = "cpreg._native")]
#[derive(Debug)]
pub struct Model {
    /// Readers take a reference. A writer changes a copy, and puts it here if all went well.
    engine: Mutex<Arc<Engine>>,
    /// Held by the one writer. It has the settings that the engine was last given.
    writer: Mutex<Option<Settings>>,
    /// Held by the one thread that tunes.
    tuner: Mutex<()>,
}

fn ticket(number: u64) -> PyResult<Ticket> {
    serde_json::from_value(number.into()).map_err(|error| PyValueError::new_err(error.to_string()))
}

fn teach(engine: &mut Engine, rows: &Rows, verb: &Verb, stop: &Stop) -> PyResult<Outcome> {
    engine.begin_input(INPUT, 1);
    let answers = !matches!(verb, Verb::Learn);
    let mut output =
        answers.then(|| Recorder::new(engine.summary(), rows.length, stop)).transpose()?;
    let (mut tickets, mut skipped) = (Vec::new(), 0);
    let mut take = |chunk: &Chunk<'_>, mut recorder: Option<&mut Recorder>| {
        if let (Verb::Step, Some(recorder), 2..) = (verb, &mut recorder, engine.rows_at_once()) {
            let record = |_, answer: &_| {
                recorder.push(answer);
                stop.check().err().map_or(ControlFlow::Continue(()), ControlFlow::Break)
            };
            let outcome = chunk.with_rows(|rows| engine.run(rows, record));
            let refusal = |(at, error)| refusal_at(chunk.positions.start + at, &error);
            return outcome.map_err(refusal)?.break_value().map_or(Ok(()), Err);
        }
        let mut values = Vec::new();
        for position in chunk.positions.clone() {
            stop.check()?;
            values.clear();
            values.extend(chunk.values(position));
            let row = chunk.row(position, &values);
            let taken = match (verb, &mut recorder) {
                (Verb::Step, Some(recorder)) => engine.step(&row).map(|it| recorder.push(it)),
                (Verb::Issue, Some(recorder)) => engine.issue(&row).map(|issued| {
                    tickets.extend(json!(issued.ticket).as_u64());
                    recorder.push(&issued.answer);
                }),
                (Verb::Reveal(tickets), Some(recorder)) => engine
                    .reveal(tickets[position], row.target.unwrap_or(f64::NAN))
                    .map(|answer| recorder.push(answer)),
                _ => {
                    engine.learn(&row).map(|status| skipped += u64::from(status == Status::Skipped))
                }
            };
            taken.map_err(|error| refusal_at(position, &error))?;
        }
        Ok(())
    };
    rows.in_chunks(stop, |chunk| match &mut output {
        Some((recorder, table)) => table.extend(recorder, |recorder| take(chunk, Some(recorder))),
        None => take(chunk, None),
    })?;
    engine.end_input();
    let events: Vec<Event> = engine.events().collect();
    let answers =
        output.map(|(recorder, table)| recorder.finish(table, Some(engine), events.clone()));
    let mut answers = answers.transpose()?;
    answers.iter_mut().for_each(|answers| answers.tickets = std::mem::take(&mut tickets));
    Ok((answers, events, skipped))
}

/// Whether an engine should take these rows itself, and not a copy of it. Ctrl-C cannot end that, so
/// they must be few.
fn suits_in_place(engine: &Engine, rows: &Rows, verb: &Verb) -> bool {
    let is_large = engine.rows_seen() >= LARGE && rows.are_few();
    match verb {
        Verb::Learn => is_large || rows.length == 1,
        _ if engine.is_long_tuning_due() => false,
        Verb::Step => is_large && rows.length <= FEW || rows.length == 1,
        Verb::Issue | Verb::Reveal(_) => rows.length == 1,
    }
}

/// Takes all rows or none. The engine does that by itself for one row.
fn teach_in_place(engine: &mut Engine, rows: &Rows, verb: &Verb) -> PyResult<Outcome> {
    if rows.length > 1 {
        let check =
            |rows: &[Row<'_>]| engine.check(rows).map_err(|(at, error)| refusal_at(at, &error));
        rows.in_chunks(&Stop::default(), |chunk| chunk.with_rows(check))?;
    }
    teach(engine, rows, verb, &Stop::default())
}

impl Model {
    fn of(engine: Arc<Engine>) -> Self {
        Self { engine: Mutex::new(engine), writer: Mutex::default(), tuner: Mutex::default() }
    }

    fn engine(&self, py: Python<'_>) -> PyResult<Arc<Engine>> {
        Ok(Arc::clone(&*lock(py, &self.engine)?))
    }

    fn read<T: Send>(&self, py: Python<'_>, read: impl FnOnce(&Engine) -> T + Send) -> PyResult<T> {
        let engine = self.engine(py)?;
        py.detach(|| guarded(|| Ok(read(&engine))))
    }

    /// The same for what may have to wait for a tuning, which Ctrl-C can then end.
    fn read_tuned<T: Send + 'static>(
        &self,
        py: Python<'_>,
        read: impl FnOnce(&Engine) -> T + Send + 'static,
    ) -> PyResult<T> {
        let engine = self.engine(py)?;
        match engine.is_long_tuning_due() {
            true => apart(py, 0, move |_| Ok(read(&engine))),
            false => self.read(py, read),
        }
    }

    /// Changes the engine in place, in a way that cannot fail.
    fn change<T: Send>(
        &self,
        py: Python<'_>,
        change: impl FnOnce(&mut Engine) -> T + Send,
    ) -> PyResult<T> {
        let _writer = lock(py, &self.writer)?;
        let shared = &mut *lock(py, &self.engine)?;
        py.detach(|| guarded(|| Ok(change(Arc::make_mut(shared)))))
    }

    /// Changes a copy of the engine, and keeps it on success. The caller is the writer.
    fn replace<T: Send + 'static>(
        &self,
        py: Python<'_>,
        threads: usize,
        change: impl FnOnce(&mut Engine, &Stop) -> PyResult<T> + Send + 'static,
    ) -> PyResult<T> {
        let old = self.engine(py)?;
        let (new, result) = apart(py, threads, move |stop| {
            let mut new = Engine::clone(&old);
            change(&mut new, stop).map(|result| (new, result))
        })?;
        *lock(py, &self.engine)? = Arc::new(new);
        Ok(result)
    }

    fn take(
        &self,
        py: Python<'_>,
        rows: Rows,
        settings: &Bound<'_, PyDict>,
        verb: Verb,
    ) -> PyResult<Outcome> {
        let (settings, mut writer) = (settings::read(settings)?, lock(py, &self.writer)?);
        if writer.as_ref() == Some(&settings) {
            let shared = &mut *lock(py, &self.engine)?;
            if suits_in_place(shared, &rows, &verb) {
                let in_place = || teach_in_place(Arc::make_mut(shared), &rows, &verb);
                return py.detach(|| guarded(in_place));
            }
        }
        let given = settings.clone();
        let may_tune = settings.model == Some(cp_engine::Model::Auto)
            && !matches!(verb, Verb::Learn)
            && (rows.length > FEW || self.engine(py)?.is_long_tuning_due());
        let outcome =
            self.replace(py, usize::from(rows.are_few() && !may_tune), move |engine, stop| {
                engine.configure(&given).map_err(refusal)?;
                teach(engine, &rows, &verb, stop)
            })?;
        *writer = Some(settings);
        Ok(outcome)
    }
}

#[pymethods]
impl Model {
    /// A model that has learned nothing. Each feature has a name, a kind, and whether a text such
    /// as NA is a category in it, which the command must then not read as a gap. `had_unused`
    /// and `labels` are for [`Self::first_table`].
    #[new]
    fn new(
        target: &str,
        features: Vec<(String, String, bool)>,
        kept: Vec<String>,
        had_unused: bool,
        labels: Vec<String>,
        settings: &Bound<'_, PyDict>,
    ) -> PyResult<Self> {
        let typed =
            |(name, kind, is_literal): (_, String, _)| Ok((name, kind_named(&kind)?, is_literal));
        let features = features.into_iter().map(typed).collect::<PyResult<Vec<_>>>()?;
        let settings = settings::read(settings)?;
        let roles = Roles::named_in(settings.entries());
        let others = roles.iter().map(|(_, name)| name).chain(&kept).cloned();
        let mut schema = Schema::plain(target, features, others);
        (schema.reading.had_unused, schema.reading.labels) = (had_unused, labels);
        schema.kept = kept
            .iter()
            .filter_map(|name| schema.columns.iter().position(|it| it == name))
            .collect();
        guarded(|| Ok(Self::of(Engine::with_schema(schema, &settings).map_err(refusal)?.into())))
    }

    #[staticmethod]
    fn from_bytes(py: Python<'_>, bytes: Vec<u8>) -> PyResult<Self> {
        apart(py, 0, move |_| Ok(Self::of(Engine::from_bytes(&bytes).map_err(refusal)?.into())))
    }

    fn to_bytes(&self, py: Python<'_>) -> PyResult<Vec<u8>> {
        self.read_tuned(py, Engine::to_bytes)
    }

    fn save(&self, py: Python<'_>, path: PathBuf) -> PyResult<()> {
        self.read_tuned(py, |engine| engine.is_long_tuning_due().then(|| engine.inspect()))?;
        Ok(self.read(py, |engine| cp_cli::save(&path, engine))??)
    }

    /// A model with these settings, which may be this one. With `only_answers`, those that define
    /// the model stay as they were fitted.
    fn configured(
        &self,
        py: Python<'_>,
        settings: &Bound<'_, PyDict>,
        only_answers: bool,
    ) -> PyResult<Self> {
        let (engine, mut settings) = (self.engine(py)?, settings::read(settings)?);
        if only_answers {
            settings = settings::as_fitted(&engine.settings(), &settings);
        }
        let blank = || Engine::with_schema(engine.schema().clone(), &settings);
        py.detach(|| {
            guarded(|| {
                if blank().is_ok_and(|blank| blank.settings() == engine.settings()) {
                    return Ok(Self::of(Arc::clone(&engine)));
                }
                let mut copy = Engine::clone(&engine);
                copy.configure(&settings).map(|()| Self::of(copy.into())).map_err(refusal)
            })
        })
    }

    /// An independent model. The two share memory until either changes.
    fn copy(&self, py: Python<'_>) -> PyResult<Self> {
        self.engine(py).map(Self::of)
    }

    /// The target, the features, and the kept columns.
    fn columns(&self, py: Python<'_>) -> PyResult<(String, Features, Vec<String>)> {
        self.read(py, |engine| {
            let Schema { columns, features, kept, .. } = engine.schema();
            let is_literal =
                |name| features.iter().any(|it| it.is_literal && columns[it.column] == name);
            let features = engine
                .columns()
                .features()
                .map(|(name, kind)| (name.to_owned(), kind.name(), is_literal(name)));
            let kept = kept.iter().map(|&at| columns[at].clone());
            (engine.columns().target().to_owned(), features.collect(), kept.collect())
        })
    }

    /// Whether the first table had columns that would be features had they not been left out; and
    /// its names for its columns, if they were not texts.
    fn first_table(&self, py: Python<'_>) -> PyResult<(bool, Vec<String>)> {
        self.read(py, |engine| {
            let Schema { columns, target, features, kept, reading, .. } = engine.schema();
            let roles = Roles::named_in(engine.settings().entries());
            let is_used = |at: usize| {
                at == *target
                    || kept.contains(&at)
                    || features.iter().any(|it| it.column == at)
                    || roles.iter().any(|(role, name)| !role.is_feature() && *name == columns[at])
            };
            (reading.had_unused || !(0..columns.len()).all(is_used), reading.labels.clone())
        })
    }

    /// The settings in force.
    fn keywords(&self, py: Python<'_>) -> PyResult<HashMap<&'static str, Keyword>> {
        self.read(py, |engine| settings::keywords(&engine.settings()))
    }

    fn rows_seen_and_waiting(&self, py: Python<'_>) -> PyResult<(u64, usize)> {
        self.read(py, |engine| (engine.rows_seen(), engine.rows_waiting()))
    }

    /// The name of each coefficient's column in a table of answers, its feature, and its value.
    fn terms(&self, py: Python<'_>) -> PyResult<Vec<(String, Option<String>, f64)>> {
        let term = |it: cp_engine::Term| {
            (
                cp_report::term_column(it.column.as_deref(), it.category.as_deref()),
                it.column,
                it.coefficient,
            )
        };
        self.read(py, |engine| engine.inspect().terms.into_iter().map(term).collect())
    }

    fn inspect(&self, py: Python<'_>) -> PyResult<String> {
        self.read_tuned(py, |engine| cp_report::inspect(engine, &[], FrontEnd::Python))
    }

    /// How many units a level needs, how many the model has, and what they are called.
    fn units_needed(&self, py: Python<'_>, epsilon: f64) -> PyResult<(u64, u64, &str, &str)> {
        self.read(py, |engine| {
            let (facts, guarantee) = (engine.inspect(), Guarantee::from(&engine.settings()));
            let (needed, held) = (
                engine.first_informative_step(epsilon) - 1,
                facts.clusters.unwrap_or(facts.rows_in_use),
            );
            (needed, held, guarantee.unit.noun(), guarantee.in_each())
        })
    }

    /// Learns the rows. Returns the events in words, and how many rows were skipped.
    fn learn(
        &self,
        py: Python<'_>,
        rows: Rows,
        settings: &Bound<'_, PyDict>,
    ) -> PyResult<(Vec<Told>, u64)> {
        let (_, events, skipped) = self.take(py, rows, settings, Verb::Learn)?;
        Ok((in_words(&events, self.engine(py)?.columns().target()), skipped))
    }

    /// Answers the rows: `verb` is "step", "issue", or "reveal" with a ticket for each.
    fn answer(
        &self,
        py: Python<'_>,
        rows: Rows,
        settings: &Bound<'_, PyDict>,
        verb: &str,
        tickets: Vec<u64>,
    ) -> PyResult<Option<Answers>> {
        let verb = match verb {
            "step" => Verb::Step,
            "issue" => Verb::Issue,
            _ => Verb::Reveal(tickets.into_iter().map(ticket).collect::<PyResult<_>>()?),
        };
        Ok(self.take(py, rows, settings, verb)?.0)
    }

    /// Answers the rows without learning them. Only a result needs them `diagnosed`.
    #[pyo3(signature = (rows, settings, diagnosed=false))]
    fn forecast(
        &self,
        py: Python<'_>,
        rows: Rows,
        settings: &Bound<'_, PyDict>,
        diagnosed: bool,
    ) -> PyResult<Answers> {
        let engine = self.engine(py)?;
        let settings = settings::as_fitted(&engine.settings(), &settings::read(settings)?);
        let is_quick =
            matches!(settings.model, Some(cp_engine::Model::Auto | cp_engine::Model::Split));
        let is_short = rows.length <= FEW && !engine.is_long_tuning_due();
        let is_inline = is_short && is_quick && rows.are_few();
        let work = move |stop: &Stop| {
            let mut predictor = engine.fixed_predictor(&settings).map_err(refusal)?;
            let (mut recorder, mut table) = Recorder::new(predictor.summary(), rows.length, stop)?;
            rows.in_chunks(stop, |chunk| {
                let mut positions = chunk.positions.clone();
                table.extend(&mut recorder, |recorder| {
                    chunk.with_rows(|rows| {
                        rows.chunks(if is_quick { 64 * FEW } else { 16 * FEW }).try_for_each(
                            |part| {
                                for (answer, at) in
                                    predictor.predict(part).into_iter().zip(&mut positions)
                                {
                                    recorder.push(&answer.map_err(|error| refusal_at(at, &error))?);
                                }
                                stop.check()
                            },
                        )
                    })
                })
            })?;
            predictor.end_input();
            recorder.finish(table, diagnosed.then_some(&engine), predictor.events().collect())
        };
        match is_inline {
            true => py.detach(|| guarded(|| work(&Stop::default()))),
            false => apart(py, usize::from(is_short), work),
        }
    }

    /// Forgets waiting rows, and returns how many there were.
    fn cancel(&self, py: Python<'_>, tickets: Vec<u64>) -> PyResult<usize> {
        let tickets: Vec<Ticket> = tickets.into_iter().map(ticket).collect::<PyResult<_>>()?;
        self.change(py, |engine| {
            tickets.into_iter().filter(|&ticket| engine.cancel(ticket)).count()
        })
    }

    /// Has a model that tunes itself do so on all its rows, and returns what was noticed. Readers go on
    /// meanwhile, and so do writers if tuning is postponed.
    fn tune(&self, py: Python<'_>) -> PyResult<Vec<Told>> {
        let tune = |engine: &mut Engine| {
            engine.tune();
            engine.prepare();
            in_words(&Vec::from_iter(engine.events()), engine.columns().target())
        };
        let (_tuner, writer) = (lock(py, &self.tuner)?, lock(py, &self.writer)?);
        let original = self.engine(py)?;
        let Settings { model, postpone_tuning, .. } = original.settings();
        if model != Some(cp_engine::Model::Auto) {
            drop((writer, original));
            return self.change(py, tune);
        } else if !postpone_tuning {
            return self.replace(py, 0, move |engine, _| Ok(tune(engine)));
        }
        drop(writer);
        let (told, tuned) = apart(py, 0, move |_| {
            let mut copy = Arc::unwrap_or_clone(original);
            Ok((tune(&mut copy), copy))
        })?;
        self.change(py, |engine| engine.adopt_tuning(tuned)).map(|_| told)
    }

    /// Does now what the next answer would wait for.
    fn prepare(&self, py: Python<'_>) -> PyResult<()> {
        self.read_tuned(py, Engine::prepare)
    }

    fn is_tuning_due(&self, py: Python<'_>) -> PyResult<bool> {
        Ok(self.engine(py)?.is_tuning_due())
    }

    /// Which rows of the first table may train the estimator, given the cluster and a hash of each; and
    /// whether the model must be given those rows too.
    fn reserve(
        &self,
        py: Python<'_>,
        clusters: Vec<Option<String>>,
        salts: Vec<u64>,
    ) -> PyResult<(Vec<bool>, bool)> {
        let rows: Vec<_> = clusters.iter().map(Option::as_deref).zip(salts).collect();
        self.change(py, |engine| engine.reserve_for_estimator(&rows))
    }

    /// Until the next `tune`, the model is pickled without a tuning that is due.
    fn postpone_tuning(&self, py: Python<'_>) -> PyResult<()> {
        self.change(py, Engine::postpone_tuning)
    }

    /// If it `prepares` and tuning is postponed, the next answer does not wait for the tuning that a merge needs.
    #[pyo3(signature = (other, prepares=false))]
    fn merge(&self, py: Python<'_>, other: &Self, prepares: bool) -> PyResult<()> {
        let (other, _writer) = (other.engine(py)?, lock(py, &self.writer)?);
        let is_postponed = self.engine(py)?.settings().postpone_tuning && prepares;
        self.replace(py, usize::from(!is_postponed), move |engine, _| {
            engine.merge(&other).map_err(refusal)?;
            is_postponed.then(|| engine.prepare());
            Ok(())
        })
    }
}
