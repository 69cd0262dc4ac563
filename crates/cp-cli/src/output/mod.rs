//! Where the answers go: the output, the summary and the report.

mod csv;
mod jsonl;
mod writer;

use std::fs::File;
use std::io::{self, Write};
use std::path::Path;

use cp_table::Row;
use writer::Writer;

use crate::args::{Format, OutputArgs};
use crate::failure::{Failure, Result, say};
use crate::report::Report;
use crate::session::Answer;
use crate::state::State;
use crate::summary::Summary;

/// The names of the output's columns, in order.
#[derive(Debug)]
struct Columns {
    /// Those of numbers: all but the row and the kept ones.
    numeric: Vec<String>,
    kept: Vec<String>,
    levels: Vec<String>,
    quantiles: usize,
    has_martingale: bool,
}

impl Columns {
    fn new(state: &State, kept: &[String]) -> Self {
        let levels: Vec<String> =
            state.answers.levels.iter().map(|level| level.epsilon().to_string()).collect();
        let mut numeric = ["y", "prediction", "p_value"].map(String::from).to_vec();
        numeric.extend(
            levels.iter().flat_map(|level| [format!("lower_{level}"), format!("upper_{level}")]),
        );
        numeric.extend(
            state.answers.quantiles.iter().map(|quantile| format!("q_{}", quantile.epsilon())),
        );
        numeric.extend(state.watch.as_ref().map(|_| "log10_martingale".into()));
        let mut taken: std::collections::HashSet<String> = numeric.iter().cloned().collect();
        taken.extend(["row".into(), "regions".into()]);
        let rename = |name: &String| {
            let mut name = name.clone();
            while !taken.insert(name.clone()) {
                name.insert_str(0, "kept_");
            }
            name
        };
        let (kept, quantiles) = (kept.iter().map(rename).collect(), state.answers.quantiles.len());
        Self { numeric, kept, levels, quantiles, has_martingale: state.watch.is_some() }
    }

    /// Visits the value of each numeric column.
    #[inline]
    fn for_each_value(&self, row: Row<'_>, answer: &Answer, mut visit: impl FnMut(Option<f64>)) {
        [row.target(), answer.point, answer.p_value].into_iter().for_each(&mut visit);
        for level in 0..self.levels.len() {
            let interval = answer.intervals.get(level);
            visit(interval.map(|interval| interval.lower()));
            visit(interval.map(|interval| interval.upper()));
        }
        (0..self.quantiles).for_each(|at| visit(answer.quantiles.get(at).copied()));
        if self.has_martingale {
            visit(answer.log10_martingale);
        }
    }
}

pub struct Output {
    name: String,
    writer: Writer,
    format: Format,
    columns: Columns,
    pub summary: Summary,
    report: Option<Report>,
}

impl Output {
    /// Starts the output. `training_rows` is given if the model is not going to learn.
    pub fn open(
        args: &OutputArgs,
        state: &State,
        (source, kept): (&str, &[String]),
        training_rows: Option<u64>,
    ) -> Result<Self> {
        let report = args
            .report
            .as_deref()
            .map(|path| Report::new(path, state, source, training_rows.is_none()))
            .transpose()?;
        let (name, sink): (String, Box<dyn Write + Send>) =
            match args.output.as_deref().filter(|path| *path != Path::new("-")) {
                Some(path) => {
                    let file = File::create(path)
                        .map_err(|error| Failure::writing(path.display(), &error))?;
                    (path.display().to_string(), Box::new(file))
                }
                None => ("standard output".into(), Box::new(io::stdout())),
            };
        let (columns, mut writer) = (Columns::new(state, kept), Writer::new(sink));
        if args.format == Format::Csv {
            csv::write_header(&mut writer.draft, &columns);
        }
        let summary = Summary::new(&state.answers.levels, state.answers.side, training_rows);
        Ok(Self { name, writer, format: args.format, columns, summary, report })
    }

    pub fn needs_regions(&self) -> bool {
        self.format == Format::Jsonl
    }

    #[inline]
    pub fn push(&mut self, row: Row<'_>, answer: &Answer) -> Result<()> {
        match self.format {
            Format::Csv => csv::write_row(&mut self.writer.draft, &self.columns, row, answer),
            Format::Jsonl => jsonl::write_row(&mut self.writer.draft, &self.columns, row, answer),
        }
        self.summary.push(row, answer);
        if let Some(report) = &mut self.report {
            report.push(row, answer, &self.summary)?;
        }
        self.writer.pass_on().map_err(|error| Failure::writing(&self.name, &error))
    }

    pub fn flush(&mut self) -> Result<()> {
        self.writer.flush().map_err(|error| Failure::writing(&self.name, &error))
    }

    /// Prints the summary and writes the report.
    pub fn finish(self) -> Result<()> {
        self.summary.lines().into_iter().for_each(say);
        self.report.map_or(Ok(()), |report| report.write(&self.summary))
    }
}
