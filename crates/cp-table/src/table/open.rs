//! Reading a sample of a file, and deciding from it how to read the rest.

use std::io::Read;

use super::conventions::{Style, Used};
use super::footer::Footer;
use super::sample::Sample;
use super::{Progress, Table};
use crate::batch::LeftOut;
use crate::column::Column;
use crate::error::{Result, quote};
use crate::infer::{Survey, direction};
use crate::schema::{Conventions, Kind, Reading, Schema};
use crate::select::{Selection, expected_names};
use crate::source::{Format, Hints, Source};
use crate::{DecimalMark, Delimiter, Options, Roles};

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
        let Reading { code_page, sheet, .. } =
            saved.map(|it| it.reading.clone()).unwrap_or_default();
        let hints = Hints { names: expected_names(&options, saved), code_page, sheet };
        let (mut source, mut notes) = (Source::new(reader, &options, hints), Vec::new());
        let sample = Sample::take(&mut source, &options, saved, &mut notes)?;
        let Sample { layout, fields, columns, .. } = &sample;
        let selection = match saved {
            Some(saved) => columns.rejoin(saved, &options, &mut notes)?,
            None => columns.choose(&options, &mut notes)?,
        };
        let (mut readers, schema) = plan(&sample, &selection, &source, &options, saved);
        let features = readers.split_off(readers.len() - selection.features.len());
        let weights = selection.roles.weights.and_then(|_| readers.pop());
        let named = |&at: &usize| (fields[at], columns.names.all[at].clone());
        let unnamed = (0..layout.width)
            .filter(|field| fields.binary_search(field).is_err() && !sample.margin.contains(field));
        let is_category = |&at: &usize| {
            let survey = &columns.surveys[at];
            let is_feature =
                selection.features.iter().any(|it| it.column == at && it.kind.is_text());
            is_feature || survey.kind == Kind::Category && 2 * survey.distinct <= survey.present()
        };
        let (categories, others): (Vec<usize>, Vec<usize>) =
            (0..fields.len()).partition(is_category);
        let has_values = |&&at: &&usize| {
            !columns.surveys[at].kind.is_text() && columns.surveys[at].present() > 0
        };
        let table = Self {
            target: readers.pop(),
            weights,
            roles: Roles {
                id: selection.roles.id.as_ref().map(named),
                weights: selection.roles.weights.as_ref().map(named),
                group: selection.roles.group.as_ref().map(named),
            },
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
            warnings: options
                .order_matters
                .then(|| descent(&sample, &options))
                .flatten()
                .into_iter()
                .collect(),
            progress: Progress {
                rows: 0,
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

/// The readers of the target, the weights and the features, in that order, and what a model saves.
fn plan(
    sample: &Sample,
    selection: &Selection,
    source: &Source,
    options: &Options,
    saved: Option<&Schema>,
) -> (Vec<Column>, Schema) {
    let (Sample { layout, columns, .. }, absent) = (sample, Survey::default());
    let target = selection.target.map(|at| (at, Kind::Number, saved.map(|saved| saved.target)));
    let saved_weights = || saved?.place_of(options.roles.weights.as_ref()?);
    let weights = selection.roles.weights.map(|at| (at, Kind::Number, saved_weights()));
    let features = selection.features.iter().enumerate().map(|(index, feature)| {
        (feature.column, feature.kind, saved.map(|saved| saved.features[index].column))
    });
    let used = |(at, kind, saved_at): (usize, Kind, Option<usize>)| {
        (at, Used { survey: columns.surveys.get(at).unwrap_or(&absent), kind, saved_at })
    };
    let (places, used): (Vec<usize>, Vec<Used<'_>>) =
        target.into_iter().chain(weights).chain(features).map(used).unzip();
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
            seen: Default::default(),
        };
        column.seen.is_vouched = saved.is_some()
            || sample.is_all
            || sample.rows.len() >= CONVINCING
            || Some(at) == selection.roles.group;
        if let Some(unit) =
            saved.zip(used.saved_at).and_then(|(saved, at)| saved.units[at].as_ref())
        {
            column.seen.resume(unit);
        }
        column
    };
    let readers: Vec<Column> = places.iter().zip(&used).map(reader).collect();
    let (decimal, date_order) = style.usual();
    let exception = |(&at, it): (&usize, &Column)| {
        let own = Conventions { column: at, decimal: it.decimal, date_order: it.date_order };
        ((own.decimal, own.date_order) != (decimal, date_order)).then_some(own)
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
            exceptions: places.iter().zip(&readers).filter_map(exception).collect(),
        },
    });
    (readers, schema)
}

/// A warning if the dates of the sample run backwards, and none run forwards.
fn descent(sample: &Sample, options: &Options) -> Option<String> {
    let Sample { columns, fields, rows, .. } = sample;
    let dated = (0..fields.len()).filter(|&at| columns.surveys[at].kind == Kind::Date);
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
