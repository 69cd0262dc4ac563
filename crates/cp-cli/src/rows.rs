//! From the reader's rows to the engine's, and from the engine's refusals back to places in the file.

use cp_engine::{CellProblem, Error, Status, Value};
use cp_schema::text::quote;
use cp_schema::{FrontEnd, Rank};
use cp_table::{Cell, Row};

use crate::failure::Failure;
use crate::input::Input;

/// This many skipped rows are reported one by one.
const REPORTED: u64 = 10;

#[inline]
fn value(cell: Cell<'_>) -> Value<'_> {
    match cell {
        Cell::Number(number) => Value::Number(number),
        Cell::Text(text) => Value::Text(text),
        Cell::Missing => Value::Missing,
    }
}

/// The features of a row.
#[inline]
pub fn values(row: Row<'_>) -> impl Iterator<Item = Value<'_>> {
    row.cells().map(value)
}

/// A row whose [`values`] are `features`.
#[inline]
pub fn for_engine<'a>(row: Row<'a>, features: &'a [Value<'a>]) -> cp_engine::Row<'a> {
    let mut typed = cp_engine::Row::new(features);
    typed.target = row.target();
    row.roles().for_each(|(role, cell)| typed.set(role, value(cell)));
    typed
}

fn place(row: Row<'_>) -> String {
    format!("row {} (line {})", row.number(), row.line())
}

fn missing(input: &Input, row: Row<'_>, feature: usize) -> String {
    let column = quote(input.schema.feature_names().nth(feature).unwrap_or_default());
    format!(
        "{}, column {column}: the value is missing ({})",
        place(row),
        quote(row.marker(feature))
    )
}

/// Why the engine refused a row.
#[cold]
pub fn refusal(input: &Input, row: Row<'_>, error: &Error) -> Failure {
    let message = match error {
        Error::Cell { problem: CellProblem::Missing(feature), .. } => format!(
            "{}; add --skip-missing to pass over such rows, or --missing use to take them. A new model can also --ignore the column, or take a text such as NA for a category with --categorical",
            missing(input, row, *feature)
        ),
        _ => format!("{}, {}", place(row), error.in_words(FrontEnd::Command)),
    };
    Failure::at(&input.name, message)
}

/// The rows that were not learned.
#[derive(Debug, Default)]
pub struct Passed {
    pub skipped: u64,
    pub unlabelled: u64,
    /// For each feature that has been missing, in how many skipped rows.
    gaps: std::collections::BTreeMap<usize, u64>,
}

impl Passed {
    /// The failure when skipping has left nothing to learn.
    pub fn all_skipped(&self, input: &Input) -> Failure {
        let name = |at: usize| quote(input.schema.feature_names().nth(at).unwrap_or_default());
        let columns: Vec<String> =
            self.gaps.iter().map(|(&at, count)| format!("{} in {count}", name(at))).collect();
        let message = format!(
            "nothing was learned, because every row with a target lacks a feature: {}. Use --missing use, or --ignore such columns",
            columns.join(", ")
        );
        Failure::at(&input.name, message)
    }

    /// Counts a row, and tells of the first few that are skipped.
    #[inline]
    pub fn count(&mut self, input: &Input, row: Row<'_>, status: Status) {
        self.unlabelled += u64::from(status == Status::Unlabelled);
        if status == Status::Skipped {
            self.skipped += 1;
            for (at, _) in row.cells().enumerate().filter(|(_, cell)| *cell == Cell::Missing) {
                *self.gaps.entry(at).or_default() += 1;
            }
            let feature = row.cells().position(|cell| cell == Cell::Missing);
            if let Some(feature) = feature.filter(|_| self.skipped <= REPORTED) {
                input.say(Rank::Note.says(format!("skipped {}", missing(input, row, feature))));
            }
        }
    }
}
