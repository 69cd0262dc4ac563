//! Reading a sample of a file, and deciding from it how to read the rest.

use std::io::Read;

use cp_schema::infer::{Format, Survey};
use cp_schema::text::quote;
use cp_schema::written::{DateOrder, DecimalMark, Delimiter, Moment, Suffixes};
use cp_schema::{Conventions, Feature, Kind, Reading, Schema};

use super::conventions::{Style, Used};
use super::footer::Footer;
use super::sample::Sample;
use super::{Progress, Table};
use crate::Options;
use crate::batch::LeftOut;
use crate::column::Column;
use crate::error::Result;
use crate::record::Record;
use crate::select::{Selection, expected_names, saved_place};
use crate::source::{Hints, Source};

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
        let (mut table, sample) = Self::begin(reader, options, saved)?;
        if saved.is_none() && table.check_sample(&sample.rows)? && !sample.is_all {
            table.check_file()?;
        }
        Ok(table)
    }

    /// Opens the table without counting its categories.
    pub(super) fn begin(
        reader: Box<dyn Read + Send>,
        options: Options,
        saved: Option<&Schema>,
    ) -> Result<(Self, Sample)> {
        let hints = Hints::new(expected_names(&options, saved), saved);
        let (mut source, mut notes) = (Source::new(reader, &options, hints), Vec::new());
        let sample = Sample::take(&mut source, &options, saved, &mut notes)?;
        let Sample { layout, fields, columns, .. } = &sample;
        let selection = match saved {
            Some(saved) => columns.rejoin(saved, &options, &mut notes)?,
            None => columns.choose(&options, &mut notes, &mut source.warnings)?,
        };
        let (mut readers, schema) = plan(&sample, &selection, &source, &options, saved);
        let features = readers.split_off(readers.len() - selection.features.len());
        let role_numbers = readers.split_off(usize::from(selection.target.is_some()));
        let named = |&at: &usize| (fields[at], columns.names.all[at].clone());
        let unnamed = (0..layout.width)
            .filter(|field| fields.binary_search(field).is_err() && !sample.margin.contains(field));
        let is_category = |&at: &usize| {
            let survey = &columns.surveys[at];
            let is_feature =
                selection.features.iter().any(|it| it.column == at && it.kind == Kind::Category);
            is_feature || survey.kind() == Kind::Category && 2 * survey.distinct <= survey.present()
        };
        let (categories, others): (Vec<usize>, Vec<usize>) =
            (0..fields.len()).partition(is_category);
        let has_values = |&&at: &&usize| {
            columns.surveys[at].kind() != Kind::Category && columns.surveys[at].present() > 0
        };
        let mut warnings = std::mem::take(&mut source.warnings);
        warnings.extend(options.order_matters.then(|| descent(&sample, &options)).flatten());
        let table = Self {
            target: readers.pop(),
            role_numbers,
            roles: selection.roles.iter().map(|(role, at)| (role, named(at))).collect(),
            keys: selection.keys.clone(),
            kept: selection.kept.iter().map(named).collect(),
            empty: (selection.empty.iter().map(named))
                .chain(unnamed.map(|field| (field, (field + 1).to_string())))
                .collect(),
            numeric: others.iter().filter(has_values).map(|&at| fields[at]).collect(),
            categories: categories.iter().map(|&at| fields[at]).collect(),
            margin: sample.margin.clone(),
            keeps_gaps: selection.target.is_none()
                && selection.kept.is_empty()
                && !sample.is_double_spaced(),
            least_width: fields.last().map_or(0, |last| last + 1),
            width: layout.width,
            delimiter: layout.delimiter,
            line: layout.start.1,
            warnings,
            progress: Progress {
                rows: 0,
                last_line: 0,
                footer: Footer::new(features.len()),
                blanks: Default::default(),
                left_out: LeftOut { headings: layout.headings as u64, ..LeftOut::default() },
                notations: Vec::new(),
            },
            features,
            source,
            options,
            schema,
            notes,
        };
        Ok((table, sample))
    }
}

/// The readers of the target, the roles of numbers and the features, in that order, and what a model saves.
fn plan(
    sample: &Sample,
    selection: &Selection,
    source: &Source,
    options: &Options,
    saved: Option<&Schema>,
) -> (Vec<Column>, Schema) {
    let (Sample { layout, columns, .. }, absent) = (sample, Survey::default());
    let number = |column| Feature { column, kind: Kind::Number, is_literal: false };
    let target = selection.target.map(|at| (number(at), saved.map(|saved| saved.target)));
    let roles = selection.roles.iter().filter(|(role, _)| role.is_number()).map(|(role, &at)| {
        (
            number(at),
            saved
                .zip(options.roles[role].as_ref())
                .and_then(|(saved, name)| saved_place(saved, name)),
        )
    });
    let features = selection.features.iter().enumerate();
    let features =
        features.map(|(index, it)| (*it, saved.map(|saved| saved.features[index].column)));
    let used = |(Feature { column, kind, is_literal }, saved_at)| {
        let survey = columns.surveys.get(column).unwrap_or(&absent);
        (column, Used { survey, kind, is_literal, saved_at })
    };
    let (places, used): (Vec<usize>, Vec<Used<'_>>) =
        target.into_iter().chain(roles).chain(features).map(used).unzip();
    let delimiter = Some(layout.delimiter).filter(|_| source.format == Format::Text);
    let style = Style::of(&used, delimiter, options, saved);
    // Text between commas has decimal commas only in quotes, where they could be something else.
    let suspects_lists = delimiter == Some(Delimiter::COMMA)
        && saved.is_none()
        && used.iter().any(|column| style.decimal(column) == (Some(DecimalMark::Point), false));
    let reader = |(&at, used): (&usize, &Used<'_>)| {
        let (decimal, is_borrowed) = style.decimal(used);
        let mut column = Column {
            field: sample.fields.get(at).map_or(at, |field| *field),
            name: columns.names.all.get(at).cloned().unwrap_or_default(),
            kind: used.kind,
            is_literal: used.is_literal,
            is_target: Some(at) == selection.target,
            is_saved: saved.is_some(),
            is_typed: delimiter.is_none(),
            has_bands: saved.is_none() && used.survey.has_bands(),
            decimal,
            date_order: style.date_order(used),
            prefers_point: layout.delimiter == Delimiter::COMMA
                || layout.delimiter != Delimiter::SEMICOLON && !used.survey.has_hundreds,
            doubts_comma: is_borrowed
                && decimal == Some(DecimalMark::Comma)
                && delimiter == Some(Delimiter::COMMA),
            may_have_lists: suspects_lists && used.survey.may_have_lists(),
            cleaning: sample.cleaning.get(at).cloned().unwrap_or_default(),
            earlier: Default::default(),
        };
        column.earlier.is_vouched = saved.is_some()
            || sample.is_all
            || sample.rows.len() >= CONVINCING
            || selection.roles.iter().any(|(_, place)| *place == at);
        if let Some(unit) =
            saved.zip(used.saved_at).and_then(|(saved, at)| saved.units[at].as_ref())
        {
            column.earlier.resume(unit);
        }
        column
    };
    let readers: Vec<Column> = places.iter().zip(&used).map(reader).collect();
    let (decimal, date_order) = style.usual();
    let exception = |(&at, it): (&usize, &Column)| {
        let own = Conventions { column: at, decimal: it.decimal, date_order: it.date_order };
        ((own.decimal, own.date_order) != (decimal, date_order)).then_some(own)
    };
    let lasting_suffixes = |(&at, it): (&usize, &Column)| {
        Some((at, it.cleaning.suffixes.filter(|way| *way != Suffixes::Marks)?))
    };
    let schema = saved.cloned().unwrap_or_else(|| Schema {
        columns: columns.names.all.clone(),
        units: columns.surveys.iter().map(|survey| survey.unit.clone()).collect(),
        has_header: columns.has_header,
        target: selection.target.unwrap_or_default(),
        features: selection.features.clone(),
        kept: selection.kept.clone(),
        delimiter: layout.delimiter,
        decimal,
        date_order,
        reading: Reading {
            code_page: source.code_page().map(str::to_owned),
            sheet: source.sheet.clone(),
            durations: (places.iter().copied())
                .filter(|&at| source.durations.contains(&sample.fields[at]))
                .collect(),
            suffixes: places.iter().zip(&readers).filter_map(lasting_suffixes).collect(),
            missing_codes: options.missing_codes.clone(),
            exceptions: places.iter().zip(&readers).filter_map(exception).collect(),
            ..Reading::default()
        },
    });
    (readers, schema)
}

/// A warning if the dates of the sample run backwards, and none run forwards.
fn descent(sample: &Sample, options: &Options) -> Option<String> {
    let Sample { columns, fields, rows, .. } = sample;
    let dated = (0..fields.len()).filter(|&at| columns.surveys[at].kind() == Kind::Date);
    let order = |at: usize| options.date_order.or(columns.surveys[at].date_order());
    let steps: Vec<(usize, [usize; 2])> =
        dated.map(|at| (at, direction(rows, fields[at], order(at)))).collect();
    let prevails = |one: usize, other: usize| one >= 2 && one > 4 * other;
    let (at, _) = steps.iter().find(|(_, [up, down])| prevails(*down, *up))?;
    steps.iter().all(|(_, [up, down])| !prevails(*up, *down)).then(|| {
        format!(
            "the dates in {} descend, but rows are learned from the top, so the oldest count as the latest; sort the file with the oldest first",
            quote(&columns.names.all[*at])
        )
    })
}

/// How many of a column's dates are later than the one above, and how many are earlier.
fn direction(rows: &[Record], field: usize, order: Option<DateOrder>) -> [usize; 2] {
    let read = |cell: &str| Moment::read(cell).or_else(|| Moment::compact(cell));
    let day = |row: &Record| read(row.get(field))?.0[order.unwrap_or(DateOrder::Dmy) as usize];
    let days: Vec<f64> = rows.iter().filter_map(day).collect();
    [f64::lt, f64::gt].map(|is| days.windows(2).filter(|pair| is(&pair[0], &pair[1])).count())
}
