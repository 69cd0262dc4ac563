//! The rows at the start of a file, and the columns that they show.

use std::time::{Duration, Instant};

use cp_schema::Schema;
use cp_schema::infer::{Format, Known, Survey, Written};
use cp_schema::text::list;
use cp_schema::written::{Delimiter, Look};
use rayon::prelude::*;

use super::width_fits;
use crate::cleaning::Cleaning;
use crate::error::{Error, Result};
use crate::label::Label;
use crate::layout::{Layout, records};
use crate::names::Names;
use crate::record::Record;
use crate::select::Columns;
use crate::source::Source;
use crate::{Options, limits};

/// A stream is judged from what has arrived once it pauses for this long.
const PAUSE: Duration = Duration::from_millis(150);

/// A stream that never pauses for that long is judged after this.
const PATIENCE: Duration = Duration::from_millis(600);

/// No more rows than this are surveyed.
const MOST_ROWS: usize = 50_000;

pub(super) struct Sample {
    pub(super) layout: Layout,
    pub(super) rows: Vec<Record>,
    /// Whether those are all rows of the file.
    pub(super) is_all: bool,
    /// The columns that have a name or a value, and the place of each in a record.
    pub(super) columns: Columns,
    pub(super) fields: Vec<usize>,
    /// What is taken out of the cells of each.
    pub(super) cleaning: Vec<Cleaning>,
    /// The places of a sheet's columns that have no heading and are mostly empty.
    pub(super) margin: Vec<usize>,
}

impl Sample {
    /// Leaves the source at the first row of data.
    pub(super) fn take(
        source: &mut Source,
        options: &Options,
        saved: Option<&Schema>,
        notes: &mut Vec<String>,
    ) -> Result<Self> {
        let mut layout = find_layout(source, options, notes)?;
        layout.check_header(saved.is_some_and(|saved| !saved.has_header))?;
        notes.append(&mut layout.notes);
        source.consume(layout.start.0);
        let longest = source.text().len().min(2 * limits::RECORD);
        let text = (0..=longest).rev().find_map(|end| source.text().get(..end)).unwrap_or_default();
        let is_all = source.is_finished && text.len() == source.text().len();
        let (rows, _) = records(text, is_all, layout.delimiter, (0, layout.start.1), MOST_ROWS);
        let is_all = is_all && rows.len() < MOST_ROWS;
        let rows: Vec<Record> = (rows.into_iter().map(|(_, row)| row))
            .filter(|row| width_fits(row, layout.width, layout.width.min(row.len())))
            .collect();

        let heading = |field: usize| layout.header.as_ref().map_or("", |names| &names[field]);
        let asides: Vec<Option<usize>> = rows.iter().map(aside).collect();
        let survey = |field: usize, cleaning: &Cleaning| {
            let cells = rows.iter().zip(&asides).map(|(row, aside)| Written {
                text: Some(row.get(field)).filter(|cell| !cleaning.is_code(cell)).unwrap_or("NA"),
                is_quoted: row.is_quoted(field),
                is_aside: *aside == Some(field),
            });
            let (heading, format, suffixes) = (heading(field), source.format, cleaning.suffixes);
            Survey::of(
                cells,
                Known {
                    heading,
                    format,
                    suffixes,
                    allows_gaps: options.allows_missing || saved.is_some(),
                },
            )
        };
        let all = (0..layout.width).into_par_iter();
        let all = all.map(|field| (field, survey(field, &Cleaning::default())));
        let is_marginal = |(field, survey): &(usize, Survey)| {
            // Without a header, a sparse column is the more likely to be one of the table's.
            let share = if layout.header.is_some() { 2 } else { 20 };
            source.format == Format::Workbook
                && heading(*field).is_empty()
                && !survey.is_empty()
                && share * (rows.len() - survey.empty) < rows.len()
        };
        let (margin, all): (Vec<_>, Vec<_>) = all.partition(is_marginal);
        let margin: Vec<usize> = margin.into_iter().map(|(field, _)| field).collect();
        if !margin.is_empty() {
            let cells = rows.iter().flat_map(|row| margin.iter().map(|&field| row.get(field)));
            let cells: Vec<&str> = cells.filter(|cell| !cell.is_empty()).collect();
            notes.push(format!(
                "left out some cells beside the table, under no heading: {}",
                list(&cells)
            ));
        }
        // Without a header, a blank in a few rows may well be a missing value.
        let is_doubtful = layout.header.is_none()
            && (rows.len() < 10 || saved.is_some_and(|saved| saved.columns.len() == layout.width));
        let is_real = |(field, survey): &(usize, Survey)| {
            is_doubtful || !heading(*field).is_empty() || !survey.is_empty()
        };
        let (fields, surveys): (Vec<usize>, Vec<Survey>) = all.into_iter().filter(is_real).unzip();
        let is_unnamed = |&field: &usize| {
            layout.header.is_some() && ["", "Unnamed: 0"].contains(&heading(field))
        };
        let name = |(position, &field): (usize, &usize)| match heading(field) {
            "" => position.to_string(),
            name => name.to_owned(),
        };
        let mut columns = Columns {
            names: Names::new((1..).zip(&fields).map(name).collect()),
            has_header: layout.header.is_some(),
            unnamed: fields.iter().map(is_unnamed).collect(),
            surveys,
            has_nulls: source.format.is_strict(),
            rows: rows.len(),
        };
        let places = saved.map(|saved| columns.places_of(saved, &mut Vec::new())).transpose()?;
        let mut cleaning = Cleaning::of(&columns.names, options, saved.zip(places.as_deref()))?;
        for ((own, found), &field) in cleaning.iter_mut().zip(&mut columns.surveys).zip(&fields) {
            if own.has_codes() || own.suffixes.is_some() {
                *found = survey(field, own);
            }
            own.suffixes = found.suffixes;
        }
        Ok(Self { layout, rows, is_all, columns, fields, cleaning, margin })
    }

    /// Whether every other line is empty, as when a program doubles the line ends.
    pub(super) fn is_double_spaced(&self) -> bool {
        let starts_late = self.rows.first().is_some_and(|row| row.line > self.layout.start.1);
        self.layout.width == 1
            && (starts_late || self.layout.header.is_none() && self.rows.len() > 2)
            && self.rows.windows(2).all(|pair| pair[1].line > pair[0].line + 1)
    }
}

/// The place of a row's label of a total, or of a text that stands alone in it.
fn aside(row: &Record) -> Option<usize> {
    let is_alone = || row.len() > 1 && row.filled().count() == 1;
    let alone = || is_alone().then(|| row.iter().position(|cell| Look::of(cell) == Look::Text))?;
    Label::of(row)
        .filter(|label| !label.text.ends_with('%'))
        .map(|label| label.field)
        .or_else(alone)
}

/// Reads until the sample is full, the source ends, or it pauses with a first row there.
fn find_layout(source: &mut Source, options: &Options, notes: &mut Vec<String>) -> Result<Layout> {
    let (mut first, mut latest, mut judged, mut full) = (None, Instant::now(), 0, limits::SAMPLE);
    loop {
        if source.fill(options, notes)? {
            latest = Instant::now();
            first.get_or_insert(latest);
        } else if latest.elapsed() > PAUSE || first.is_some_and(|first| first.elapsed() > PATIENCE)
        {
            full = full.min(judged + 1);
        }
        let size = source.text().len();
        if size < full && !source.is_finished {
            continue;
        }
        let delimiter = match source.format {
            Format::Text => options.delimiter,
            Format::Workbook => Some(Delimiter::COMMA),
            Format::Parquet => return Layout::headed(source.text(), 2),
            // Its header is no line of the file.
            Format::JsonLines if size > 0 => {
                return Layout::headed(source.text(), options.skip_lines.unwrap_or(0) + 1);
            }
            Format::JsonLines if source.is_finished => {
                return Err(source
                    .failure
                    .take()
                    .unwrap_or(Error::File("no line has a key with a plain value".into())));
            }
            Format::JsonLines => continue,
        };
        let given = Options { delimiter, ..options.clone() };
        let is_last_chance = source.is_finished || size > 2 * limits::RECORD;
        match Layout::find(source.text(), source.is_finished, &given, &source.hints.names)? {
            Some(layout)
                if is_last_chance
                    || layout.has_data && (layout.has_values || layout.recognised > 0) =>
            {
                return Ok(layout);
            }
            None if source.is_finished => {
                let after = options.skip_lines.map(|count| format!(" after --skip-lines {count}"));
                return Err(Error::File(format!("the file is empty{}", after.unwrap_or_default())));
            }
            None if is_last_chance => {
                return Err(Error::File("the file starts with megabytes of empty lines".into()));
            }
            _ => (judged, full) = (size, limits::SAMPLE.max(2 * size)),
        }
    }
}
