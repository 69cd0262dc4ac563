//! Where the answers go: the output, the summary and the report.

mod csv;
mod forecasts;
mod jsonl;
mod writer;

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use cp_engine::{Answer, Engine, Event, Kind, RunSummary, Settings};
use cp_report::{OutputColumns, Report, term_column};
use cp_schema::{FrontEnd, Rank};
use cp_table::{Batch, Cell, Row};
pub use forecasts::write_forecasts;
use writer::Writer;

use crate::args::{Format, OutputArgs};
use crate::failure::{Failure, Result, say};
use crate::input::Input;

/// The names of the output's columns, in order.
#[derive(Debug)]
struct Columns {
    numeric: OutputColumns,
    kept: Vec<String>,
    levels: Vec<String>,
    /// The names of the numeric columns as keys of JSON.
    keys: Vec<String>,
}

impl Columns {
    fn new(settings: &Settings, numeric: OutputColumns, kept: &[String]) -> Self {
        let mut taken: std::collections::HashSet<String> = numeric.names.iter().cloned().collect();
        taken.extend(["row".into(), "regions".into()]);
        let rename = |name: &String| {
            let mut name = name.clone();
            while !taken.insert(name.clone()) {
                name.insert_str(0, "kept_");
            }
            name
        };
        let levels = settings.epsilon.iter().map(f64::to_string).collect();
        let keys = numeric
            .names
            .iter()
            .map(|name| serde_json::Value::from(name.as_str()).to_string())
            .collect();
        Self { keys, numeric, kept: kept.iter().map(rename).collect(), levels }
    }
}

pub struct Output {
    name: String,
    writer: Writer,
    format: Format,
    columns: Columns,
    summary: RunSummary,
    /// What the user has been told of.
    events: Vec<Event>,
    report: Option<(PathBuf, Report)>,
    /// The file that the answers go to, if they go to one.
    file: Option<File>,
    /// Until this, the columns of coefficients can still change.
    has_header: bool,
    /// Whether a coefficient without a column has been told of.
    has_told: bool,
}

/// Standard output as a file, which it may be.
fn standard_output() -> Option<File> {
    same_file::Handle::stdout().ok()?.as_file().try_clone().ok()
}

/// Checks that a file can be written, so that a bad path fails before a long run.
pub fn check_writable(path: &Path) -> Result<()> {
    let existed = path.exists();
    let opened = File::options().create(true).append(true).open(path);
    opened.map_err(|error| Failure::writing(path.display(), &error))?;
    if !existed {
        drop(fs::remove_file(path));
    }
    Ok(())
}

/// The name of where the answers go, the file if it is one, and a writer to it.
fn open_writer(args: &OutputArgs) -> Result<(String, Option<File>, Writer)> {
    let (name, file, sink): (String, _, Box<dyn Write + Send>) =
        match args.output.as_deref().filter(|path| *path != Path::new("-")) {
            Some(path) => {
                let file =
                    File::create(path).map_err(|error| Failure::writing(path.display(), &error))?;
                (path.display().to_string(), file.try_clone().ok(), Box::new(file))
            }
            None => ("standard output".into(), standard_output(), Box::new(io::stdout())),
        };
    let file = file.filter(|file| file.metadata().is_ok_and(|metadata| metadata.is_file()));
    let writer = Writer::new(sink, file.is_none());
    Ok((name, file, writer))
}

impl Output {
    /// Starts the output of the answers that `summary` is going to count.
    pub fn open(args: &OutputArgs, summary: RunSummary, input: &Input) -> Result<Self> {
        args.report.as_deref().map_or(Ok(()), check_writable)?;
        let report =
            args.report.clone().map(|path| (path, Report::new(&input.short_name(), &summary)));
        let ((name, file, writer), format) = (open_writer(args)?, args.format);
        let columns =
            Columns::new(summary.settings(), OutputColumns::new(summary.settings()), &input.kept);
        let mut output = Self {
            name,
            writer,
            format,
            columns,
            summary,
            events: Vec::new(),
            report,
            file,
            has_header: false,
            has_told: false,
        };
        if !output.summary.settings().coefficients {
            output.write_header();
        }
        Ok(output)
    }

    /// Sees rows before they are answered. The first ones settle which coefficients get columns: those
    /// that the engine has, and those of their own categories and gaps.
    pub fn prepare(&mut self, engine: &Engine, batch: &Batch) {
        if self.has_header || batch.rows().next().is_none() {
            return;
        }
        let (mut numeric, terms) = (self.columns.numeric.clone(), engine.inspect().terms);
        let mut add = |column, category| numeric.add_term(term_column(column, category));
        terms.iter().filter(|term| term.column.is_none()).for_each(|_| add(None, None));
        for (at, (name, kind)) in engine.columns().features().enumerate() {
            let own = terms.iter().filter(|term| term.column.as_deref() == Some(name));
            own.for_each(|term| add(Some(name), term.category.as_deref()));
            for cell in batch
                .rows()
                .filter_map(|row| row.cells().nth(at))
                .filter(|_| self.summary.is_online())
            {
                match cell {
                    Cell::Text(text) if kind == Kind::Category => add(Some(name), Some(text)),
                    Cell::Missing => add(Some(name), Some("")),
                    _ => {}
                }
            }
        }
        self.columns = Columns::new(self.summary.settings(), numeric, &self.columns.kept);
        self.write_header();
    }

    /// Writes the names of the columns, once.
    pub fn write_header(&mut self) {
        if !std::mem::replace(&mut self.has_header, true) && self.format == Format::Csv {
            csv::write_header(&mut self.writer.draft, &self.columns);
        }
    }

    #[inline]
    pub fn push(&mut self, row: Row<'_>, answer: &Answer) -> Result<()> {
        match self.format {
            Format::Csv => csv::write_row(&mut self.writer.draft, &self.columns, row, answer),
            Format::Jsonl => jsonl::write_row(&mut self.writer.draft, &self.columns, row, answer),
        }
        if !self.has_told
            && !answer.coefficients.is_empty()
            && let Some(name) = self.columns.numeric.terms_left_out(answer).next()
        {
            self.has_told = true;
            say(Rank::Note.says(format!(
                "{name:?} came too late to have a column, as may others; cpreg inspect shows them all"
            )));
        }
        self.summary.push(answer);
        if let Some((_, report)) = &mut self.report {
            report.push(answer, &self.summary);
        }
        self.writer.pass_on().map_err(|error| Failure::writing(&self.name, &error))
    }

    pub fn notice(&mut self, event: &Event) {
        self.report.iter_mut().for_each(|(_, report)| report.notice(event));
        self.events.push(event.clone());
    }

    /// Starts to write all answers, and does not wait for that.
    pub fn hurry(&mut self) -> Result<()> {
        self.writer.hurry().map_err(|error| Failure::writing(&self.name, &error))
    }

    pub fn flush(&mut self) -> Result<()> {
        self.writer.flush().map_err(|error| Failure::writing(&self.name, &error))
    }

    /// Returns once everything is on the disk, if the answers go to a file.
    pub fn sync(&mut self) -> Result<()> {
        self.flush()?;
        let synced = self.file.as_ref().map_or(Ok(()), crate::store::sync);
        synced.map_err(|error| Failure::writing(&self.name, &error))
    }

    /// Prints the summary and writes the report.
    pub fn finish(self, engine: &Engine, input: &Input) -> Result<()> {
        let diagnosis = self.summary.diagnose(engine);
        let mut lines =
            cp_report::summary_lines(&self.summary, &diagnosis, &self.events, FrontEnd::Command);
        lines.splice(1..1, input.left_out());
        lines.into_iter().for_each(say);
        let Some((path, report)) = self.report else { return Ok(()) };
        let page = report.render(&self.summary, &diagnosis, FrontEnd::Command);
        let page = page.map_err(|error| Failure::at("cannot draw the report", error))?;
        fs::write(&path, page).map_err(|error| Failure::writing(path.display(), &error))
    }
}
