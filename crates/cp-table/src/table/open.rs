//! Reading a sample of a file, and deciding from it how to read the rest.

use std::io::Read;
use std::time::{Duration, Instant};

use super::Table;
use crate::column::Column;
use crate::error::{Error, Result};
use crate::infer::{Survey, consensus};
use crate::layout::{Layout, records};
use crate::names::Names;
use crate::record::Record;
use crate::schema::{Kind, Schema};
use crate::select::{Columns, expected_names};
use crate::source::Source;
use crate::{Delimiter, Options, Roles, limits};

/// A stream is judged from what has arrived once it pauses for this long.
const PAUSE: Duration = Duration::from_millis(150);

/// A stream that never pauses for that long is judged after this.
const PATIENCE: Duration = Duration::from_millis(600);

/// From this many rows, a sample's word on a column's kind is final.
const CONVINCING: usize = 20;

impl Table {
    /// Reads enough to find the layout and the columns. With `saved`, those are the columns taken.
    ///
    /// A reader that may have to wait should fail with `WouldBlock` now and then. The table is then
    /// opened as soon as its first row is there.
    pub fn open(
        reader: Box<dyn Read + Send>,
        options: Options,
        saved: Option<&Schema>,
    ) -> Result<Self> {
        let (mut source, mut notes) = (Source::new(reader), Vec::new());
        let mut layout = sample(&mut source, &options, saved, &mut notes)?;
        layout.check_header()?;
        notes.append(&mut layout.notes);
        let start = layout.data.unwrap_or((source.text().len(), 1));
        source.consume(start.0);
        let sample = &source.text()[..floor_boundary(source.text(), 2 * limits::RECORD)];
        let is_all = source.is_finished && sample.len() == source.text().len();
        let (rows, _) = records(sample, is_all, layout.delimiter, (0, start.1), 50_000);
        let rows = rows.into_iter().map(|(_, row)| row);
        let rows: Vec<Record> = rows
            .filter(|row| super::width_fits(row, layout.width, layout.width.min(row.len())))
            .collect();

        let (fields, columns) = survey(&layout, &rows, saved);
        let selection = match saved {
            Some(saved) => columns.rejoin(saved, &options, &mut notes)?,
            None => columns.choose(&options, &mut notes)?,
        };
        let earlier = saved.filter(|saved| saved.delimiter == layout.delimiter);
        let surveys = &columns.surveys;
        // In a workbook, numbers stored as numbers say nothing of those stored as text.
        let shown =
            consensus(surveys.iter().filter_map(Survey::decimal)).filter(|_| !source.is_workbook);
        let decimal = options.decimal.or(shown).or(earlier.and_then(|saved| saved.decimal));
        let order = consensus(surveys.iter().filter_map(Survey::date_order));
        let date_order =
            options.date_order.or(order).or(earlier.and_then(|saved| saved.date_order));
        let reader = |at: usize, kind: Kind, saved_at: Option<usize>| {
            let mut column = Column {
                field: fields[at],
                name: columns.names.all[at].clone(),
                kind,
                is_target: Some(at) == selection.target,
                is_saved: saved.is_some(),
                decimal: options.decimal.or(surveys[at].decimal()).or(decimal),
                date_order: options.date_order.or(surveys[at].date_order()).or(date_order),
                prefers_point: layout.delimiter == Delimiter::COMMA
                    || layout.delimiter != Delimiter::SEMICOLON && !surveys[at].has_hundreds,
                seen: Default::default(),
            };
            if source.is_workbook && !surveys[at].has_comma {
                column.decimal = Some(crate::DecimalMark::Point);
            }
            column.seen.is_vouched = saved.is_some() || rows.len() >= CONVINCING;
            if let Some(unit) = saved.zip(saved_at).and_then(|(saved, at)| saved.units[at].as_ref())
            {
                column.seen.resume(unit);
            }
            column
        };
        let is_telling = options.decimal.is_some()
            || layout.delimiter == Delimiter::SEMICOLON
            || surveys.iter().any(|survey| survey.has_comma);
        let schema = saved.cloned().unwrap_or_else(|| Schema {
            columns: columns.names.all.clone(),
            units: surveys.iter().map(|survey| survey.unit.clone()).collect(),
            has_header: columns.has_header,
            target: selection.target.unwrap_or_default(),
            features: selection.features.clone(),
            kept: selection.kept.clone(),
            delimiter: layout.delimiter,
            decimal: decimal.filter(|_| is_telling),
            date_order,
        });
        let named = |&at: &usize| (fields[at], columns.names.all[at].clone());
        let unnamed = (0..layout.width).filter(|field| fields.binary_search(field).is_err());
        Ok(Self {
            target: selection
                .target
                .map(|at| reader(at, Kind::Number, saved.map(|saved| saved.target))),
            features: selection
                .features
                .iter()
                .enumerate()
                .map(|(index, feature)| {
                    reader(
                        feature.column,
                        feature.kind,
                        saved.map(|saved| saved.features[index].column),
                    )
                })
                .collect(),
            weights: selection.roles.weights.map(|at| reader(at, Kind::Number, None)),
            roles: Roles {
                id: selection.roles.id.as_ref().map(named),
                weights: selection.roles.weights.as_ref().map(named),
                group: selection.roles.group.as_ref().map(named),
            },
            kept: selection.kept.iter().map(named).collect(),
            empty: selection
                .empty
                .iter()
                .map(named)
                .chain(unnamed.map(|field| (field, (field + 1).to_string())))
                .collect(),
            least_width: fields.last().map_or(0, |last| last + 1),
            width: layout.width,
            delimiter: layout.delimiter,
            line: start.1,
            source,
            options,
            schema,
            notes,
            progress: Default::default(),
        })
    }
}

fn floor_boundary(text: &str, limit: usize) -> usize {
    (0..=limit.min(text.len())).rev().find(|&at| text.is_char_boundary(at)).unwrap_or(0)
}

/// Reads until the sample is full, the source ends, or it pauses with a first row there.
fn sample(
    source: &mut Source,
    options: &Options,
    saved: Option<&Schema>,
    notes: &mut Vec<String>,
) -> Result<Layout> {
    let (expected, mut full) = (expected_names(options, saved), limits::SAMPLE);
    let (mut first, mut latest, mut judged) = (None, Instant::now(), 0);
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
        let delimiter = if source.is_workbook { Some(Delimiter::COMMA) } else { options.delimiter };
        let given = Options { delimiter, header: options.header, ..Options::default() };
        let is_last_chance = source.is_finished || size > 2 * limits::RECORD;
        match Layout::find(source.text(), source.is_finished, &given, &expected)? {
            Some(layout)
                if is_last_chance
                    || layout.data.is_some() && (layout.has_values || layout.recognised > 0) =>
            {
                return Ok(layout);
            }
            None if source.is_finished => return Err(Error::File("the file is empty".into())),
            None if is_last_chance => {
                return Err(Error::File("the file starts with megabytes of empty lines".into()));
            }
            _ => (judged, full) = (size, limits::SAMPLE.max(2 * size)),
        }
    }
}

/// The columns that have a name or a value, and the place of each in a record.
fn survey(layout: &Layout, rows: &[Record], saved: Option<&Schema>) -> (Vec<usize>, Columns) {
    let heading = |field: usize| layout.header.as_ref().map_or("", |names| &names[field]);
    let all = (0..layout.width).map(|field| (field, Survey::of(rows, field)));
    // Without a header, a blank in a few rows may well be a missing value.
    let is_doubtful = layout.header.is_none()
        && (rows.len() < 10 || saved.is_some_and(|saved| saved.columns.len() == layout.width));
    let is_real = |(field, survey): &(usize, Survey)| {
        is_doubtful || !heading(*field).is_empty() || !survey.is_empty()
    };
    let (fields, surveys): (Vec<usize>, Vec<Survey>) = all.filter(is_real).unzip();
    let unnamed = fields
        .iter()
        .map(|&field| layout.header.is_some() && ["", "Unnamed: 0"].contains(&heading(field)))
        .collect();
    let name = |(position, &field): (usize, &usize)| match heading(field) {
        "" => position.to_string(),
        name => name.to_owned(),
    };
    let names = Names::new((1..).zip(&fields).map(name).collect());
    (
        fields,
        Columns { names, has_header: layout.header.is_some(), unnamed, surveys, rows: rows.len() },
    )
}
