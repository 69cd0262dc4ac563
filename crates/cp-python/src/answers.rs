//! The answers of many rows, as one array with its summary and its page.

use std::collections::HashMap;

use cp_core::internal::answer::interval;
use cp_engine::{Answer, Diagnosis, Engine, Event, Interval, Status, Summary, Tally};
use cp_report::{OutputColumns, Report, event_line, summary_lines, term_column};
use pyo3::buffer::PyBuffer;
use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;

use crate::failure::{guarded, spell};
use crate::rows::part;

/// What the rows are called in a state and on a page.
pub const INPUT: &str = "a table in Python";

/// An interval's ends, and whether each belongs to it.
type Piece = (f64, f64, bool, bool);

/// A level, its steps and misses, the median width, the mean score and the first bounded row.
type Level = (f64, u64, u64, Option<f64>, Option<f64>, Option<u64>);

/// Events as lines, each with its row if it is an alarm.
pub fn in_words(events: &[Event], target: &str) -> Vec<(String, Option<u64>)> {
    let alarm =
        |event: &Event| if let Event::Drift { row, .. } = event { Some(*row) } else { None };
    events.iter().map(|event| (event_line(event, target, spell), alarm(event))).collect()
}

/// What the page needs of an answer beyond its line of the table.
#[derive(Clone, Copy, Debug)]
struct Detail {
    /// NaN if there is none.
    smoothed_p_value: f64,
    status: Status,
    is_independent: bool,
}

/// A flat numpy array of a line for each row, with NaN where the command writes nothing.
#[derive(Debug)]
pub struct Table {
    array: Py<PyAny>,
    /// The lines that are due to go into it, and how many numbers have.
    due: Vec<f64>,
    written: usize,
}

impl Table {
    fn write(&mut self) -> PyResult<()> {
        let places = self.written..self.written + self.due.len();
        self.written = places.end;
        Python::attach(|py| part(py, &self.array, places)?.copy_from_slice(py, &self.due))?;
        self.due.clear();
        Ok(())
    }

    /// Runs `work`, whose lines are due next. Meanwhile the pool's other thread, if it has one, writes
    /// the earlier lines, since new pages of memory take long to touch.
    pub fn extend(
        &mut self,
        recorder: &mut Recorder,
        work: impl FnOnce(&mut Recorder) -> PyResult<()> + Send,
    ) -> PyResult<()> {
        let (worked, written) = match self.due.is_empty() {
            true => (work(recorder), Ok(())),
            false => rayon::join(|| work(recorder), || self.write()),
        };
        std::mem::swap(&mut self.due, &mut recorder.pending);
        worked.and(written)
    }
}

/// Answers on their way into a table.
#[derive(Debug)]
pub struct Recorder {
    columns: OutputColumns,
    /// The lines that have not been passed to the table yet.
    pending: Vec<f64>,
    /// The summary before any row, and after all.
    blank: Summary,
    summary: Summary,
    details: Vec<Detail>,
    /// Whether the ends of each interval are closed.
    closed: Vec<[bool; 2]>,
    terms: HashMap<String, Vec<f64>>,
    regions: Vec<Vec<Vec<Piece>>>,
}

impl Recorder {
    /// Makes room for the answers that `summary` is going to count.
    pub fn new(summary: Summary, rows: usize) -> PyResult<(Self, Table)> {
        let columns = OutputColumns::new(summary.settings());
        let size = rows * columns.names.len();
        let array = Python::attach(|py| {
            PyResult::Ok(py.import("numpy")?.call_method1("empty", (size,))?.unbind())
        })?;
        let recorder = Self {
            columns,
            pending: Vec::new(),
            details: Vec::with_capacity(rows),
            closed: Vec::with_capacity(rows * summary.levels().len()),
            blank: summary.clone(),
            summary,
            terms: HashMap::new(),
            regions: Vec::new(),
        };
        Ok((recorder, Table { array, due: Vec::new(), written: 0 }))
    }

    #[inline]
    pub fn push(&mut self, answer: &Answer) {
        self.columns.for_each_value(answer, |value| self.pending.push(value.unwrap_or(f64::NAN)));
        self.summary.push(answer);
        let ends = |it: &Interval| [it.is_lower_closed(), it.is_upper_closed()];
        self.closed.extend(answer.intervals.iter().map(ends));
        if self.summary.settings().regions || !answer.coefficients.is_empty() {
            self.push_extras(answer);
        }
        self.details.push(Detail {
            smoothed_p_value: answer.smoothed_p_value.unwrap_or(f64::NAN),
            status: answer.status,
            is_independent: answer.is_independent,
        });
    }

    fn push_extras(&mut self, answer: &Answer) {
        for term in &answer.coefficients {
            let name = term_column(term.column.as_deref(), term.category.as_deref());
            let column = self.terms.entry(name).or_default();
            column.resize(self.details.len(), f64::NAN);
            column.push(term.coefficient);
        }
        if self.summary.settings().regions {
            let piece = |it: &Interval| {
                (it.lower(), it.upper(), it.is_lower_closed(), it.is_upper_closed())
            };
            let regions = answer.regions.iter();
            self.regions.push(regions.map(|it| it.pieces().iter().map(piece).collect()).collect());
        }
    }

    /// Ends the table. `engine` is the one that gave the answers.
    pub fn finish(
        mut self,
        mut table: Table,
        engine: &Engine,
        events: Vec<Event>,
    ) -> PyResult<Answers> {
        if !table.due.is_empty() {
            table.write()?;
        }
        let mut coefficients = Vec::new();
        if self.summary.settings().coefficients {
            for term in engine.inspect().terms {
                let name = term_column(term.column.as_deref(), term.category.as_deref());
                let mut column = self.terms.remove(&name).unwrap_or_default();
                column.resize(self.details.len(), f64::NAN);
                coefficients.push((name, column));
            }
        }
        let (regions, diagnosis) =
            (std::mem::take(&mut self.regions), self.summary.diagnose(engine));
        let (table, tickets) = (table.array, Vec::new());
        Ok(Answers { recorded: self, table, diagnosis, events, coefficients, regions, tickets })
    }
}

/// The answers of one call.
#[pyclass(frozen, module = "cpreg._native")]
#[derive(Debug)]
pub struct Answers {
    recorded: Recorder,
    table: Py<PyAny>,
    diagnosis: Diagnosis,
    events: Vec<Event>,
    #[pyo3(get)]
    coefficients: Vec<(String, Vec<f64>)>,
    #[pyo3(get)]
    regions: Vec<Vec<Vec<Piece>>>,
    #[pyo3(get)]
    pub tickets: Vec<u64>,
}

#[pymethods]
impl Answers {
    #[getter]
    fn table(&self, py: Python<'_>) -> PyResult<Py<PyAny>> {
        let Recorder { details, columns, .. } = &self.recorded;
        self.table.call_method1(py, "reshape", (details.len(), columns.names.len()))
    }

    #[getter]
    fn names(&self) -> Vec<String> {
        self.recorded.columns.names.clone()
    }

    #[getter]
    fn events(&self) -> Vec<(String, Option<u64>)> {
        in_words(&self.events, self.recorded.summary.columns().target())
    }

    #[getter]
    fn levels(&self) -> Vec<Level> {
        let level = |tally: &Tally| {
            let (at, width) = (tally.coverage(), tally.median_width());
            let (score, first) = (tally.interval_score(), tally.first_bounded());
            (at.level().epsilon(), at.steps(), at.misses(), width, score, first)
        };
        self.recorded.summary.levels().iter().map(level).collect()
    }

    fn summary(&self) -> PyResult<Vec<String>> {
        guarded(|| Ok(summary_lines(&self.recorded.summary, &self.diagnosis, spell)))
    }

    /// The report. Few runs need one, so the answers are read back from the table for it.
    fn page(&self, py: Python<'_>) -> PyResult<String> {
        let table = match self.recorded.details.is_empty() {
            true => Vec::new(),
            false => PyBuffer::<f64>::get(self.table.bind(py))?.to_vec(py)?,
        };
        py.detach(|| guarded(|| self.render(&table).map_err(PyRuntimeError::new_err)))
    }
}

impl Answers {
    fn render(&self, table: &[f64]) -> Result<String, String> {
        let Recorder { columns, blank, summary, details, closed, .. } = &self.recorded;
        let (mut so_far, mut report) = (blank.clone(), Report::new(INPUT, blank));
        let (mut answer, mut closed) = (Answer::default(), closed.iter());
        let present = |value: f64| Some(value).filter(|value| !value.is_nan());
        for (line, detail) in table.chunks_exact(columns.names.len()).zip(details) {
            answer.row += 1;
            (answer.status, answer.is_independent) = (detail.status, detail.is_independent);
            (answer.target, answer.prediction) = (present(line[0]), present(line[1]));
            (answer.p_value, answer.smoothed_p_value) =
                (present(line[2]), present(detail.smoothed_p_value));
            answer.log10_martingale =
                present(line[line.len() - 1]).filter(|_| summary.settings().monitor);
            let ends = line[3..].chunks_exact(2).take(summary.levels().len());
            let issued = ends.filter(|ends| !ends[0].is_nan()).zip(&mut closed);
            answer.intervals.clear();
            answer
                .intervals
                .extend(issued.map(|(at, is)| interval((at[0], is[0]), (at[1], is[1]))));
            so_far.push(&answer);
            report.push(&answer, &so_far);
        }
        self.events.iter().for_each(|event| report.notice(event));
        report.render(summary, &self.diagnosis, spell)
    }
}
