//! Where the answers go: the output, the summary and the report.

mod csv;
mod jsonl;
mod writer;

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use cp_engine::{Answer, Engine, Event, Settings, Summary};
use cp_report::{OutputColumns, Report};
use cp_table::Row;
use writer::Writer;

use crate::args::{Format, OutputArgs, flag};
use crate::failure::{Failure, Result, say};
use crate::input::Input;

/// The names of the output's columns, in order.
#[derive(Debug)]
struct Columns {
    numeric: OutputColumns,
    kept: Vec<String>,
    levels: Vec<String>,
}

impl Columns {
    fn new(settings: &Settings, kept: &[String]) -> Self {
        let numeric = OutputColumns::new(settings);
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
        Self { numeric, kept: kept.iter().map(rename).collect(), levels }
    }
}

pub struct Output {
    name: String,
    writer: Writer,
    format: Format,
    columns: Columns,
    summary: Summary,
    report: Option<(PathBuf, Report)>,
}

/// Checks that a file can be written, so that a bad path fails before a long run.
fn check_writable(path: &Path) -> Result<()> {
    let existed = path.exists();
    let opened = File::options().create(true).append(true).open(path);
    opened.map_err(|error| Failure::writing(path.display(), &error))?;
    if !existed {
        drop(fs::remove_file(path));
    }
    Ok(())
}

impl Output {
    /// Starts the output of the answers that `summary` is going to count.
    pub fn open(args: &OutputArgs, summary: Summary, input: &Input) -> Result<Self> {
        args.report.as_deref().map_or(Ok(()), check_writable)?;
        let report =
            args.report.clone().map(|path| (path, Report::new(&input.short_name(), &summary)));
        let (name, sink): (String, Box<dyn Write + Send>) =
            match args.output.as_deref().filter(|path| *path != Path::new("-")) {
                Some(path) => {
                    let file = File::create(path)
                        .map_err(|error| Failure::writing(path.display(), &error))?;
                    (path.display().to_string(), Box::new(file))
                }
                None => ("standard output".into(), Box::new(io::stdout())),
            };
        let (columns, mut writer) =
            (Columns::new(summary.settings(), &input.kept), Writer::new(sink));
        if args.format == Format::Csv {
            csv::write_header(&mut writer.draft, &columns);
        }
        Ok(Self { name, writer, format: args.format, columns, summary, report })
    }

    #[inline]
    pub fn push(&mut self, row: Row<'_>, answer: &Answer) -> Result<()> {
        match self.format {
            Format::Csv => csv::write_row(&mut self.writer.draft, &self.columns, row, answer),
            Format::Jsonl => jsonl::write_row(&mut self.writer.draft, &self.columns, row, answer),
        }
        self.summary.push(answer);
        if let Some((_, report)) = &mut self.report {
            report.push(answer, &self.summary);
        }
        self.writer.pass_on().map_err(|error| Failure::writing(&self.name, &error))
    }

    pub fn notice(&mut self, event: &Event) {
        self.report.iter_mut().for_each(|(_, report)| report.notice(event));
    }

    pub fn flush(&mut self) -> Result<()> {
        self.writer.flush().map_err(|error| Failure::writing(&self.name, &error))
    }

    /// Prints the summary and writes the report.
    pub fn finish(self, _engine: &Engine, input: &Input) -> Result<()> {
        let mut lines = cp_report::summary_lines(&self.summary, flag);
        lines.splice(1..1, input.left_out());
        lines.into_iter().for_each(say);
        let Some((path, report)) = self.report else { return Ok(()) };
        let page = report.render(&self.summary, flag);
        let page = page.map_err(|error| Failure::at("cannot draw the report", error))?;
        fs::write(&path, page).map_err(|error| Failure::writing(path.display(), &error))
    }
}
