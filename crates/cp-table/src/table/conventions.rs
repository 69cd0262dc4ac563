//! Which decimal mark and order of dates each column is read with.
//!
//! A flag comes first, then the column's own cells, then the model's first file unless this one
//! departs from it, and then the other columns in use.

use cp_schema::infer::Survey;
use cp_schema::written::{DateOrder, DecimalMark, Delimiter};
use cp_schema::{Conventions, Kind, Schema};

use crate::Options;

/// A column that is read as numbers or dates.
pub(super) struct Used<'a> {
    pub(super) survey: &'a Survey,
    pub(super) kind: Kind,
    pub(super) is_literal: bool,
    /// Its place in the model's first file.
    pub(super) saved_at: Option<usize>,
}

/// The conventions of a file.
pub(super) struct Style<'a> {
    options: &'a Options,
    /// The model's first file, unless this one shows other decimal marks, or another order.
    earlier: [Option<&'a Schema>; 2],
    /// What the columns in use agree on.
    decimal: Option<DecimalMark>,
    date_order: Option<DateOrder>,
}

impl Used<'_> {
    fn decimal(&self) -> Option<DecimalMark> {
        self.survey.decimal().filter(|_| self.kind == Kind::Number)
    }

    fn date_order(&self) -> Option<DateOrder> {
        self.survey.date_order().filter(|_| self.kind == Kind::Date)
    }

    fn before(&self, saved: Option<&Schema>) -> Option<Conventions> {
        Some(saved?.conventions(self.saved_at?))
    }
}

/// The choice that all columns with an opinion agree on.
fn consensus<T: PartialEq>(mut opinions: impl Iterator<Item = T>) -> Option<T> {
    opinions.next().filter(|first| opinions.all(|other| other == *first))
}

fn differ<T: PartialEq>(one: Option<T>, other: Option<T>) -> bool {
    one.zip(other).is_some_and(|(one, other)| one != other)
}

impl<'a> Style<'a> {
    /// `delimiter` is `None` for a format that has none.
    pub(super) fn of(
        used: &[Used<'_>],
        delimiter: Option<Delimiter>,
        options: &'a Options,
        saved: Option<&'a Schema>,
    ) -> Self {
        // Commas between cells go with decimal points, and semicolons with decimal commas.
        let has_changed = matches!(delimiter, Some(Delimiter::COMMA | Delimiter::SEMICOLON))
            && differ(delimiter, saved.map(|saved| saved.delimiter));
        let other_mark =
            |it: &Used<'_>| differ(it.decimal(), it.before(saved).and_then(|it| it.decimal));
        let other_order =
            |it: &Used<'_>| differ(it.date_order(), it.before(saved).and_then(|it| it.date_order));
        Self {
            options,
            earlier: [
                saved.filter(|_| !has_changed && !used.iter().any(other_mark)),
                saved.filter(|_| !used.iter().any(other_order)),
            ],
            decimal: options.decimal.or(consensus(used.iter().filter_map(Used::decimal))),
            date_order: options.date_order.or(consensus(used.iter().filter_map(Used::date_order))),
        }
    }

    /// The conventions that a column has unless it shows its own.
    pub(super) fn usual(&self) -> (Option<DecimalMark>, Option<DateOrder>) {
        (self.decimal, self.date_order)
    }

    /// A column's decimal mark, and whether only other columns speak for it.
    pub(super) fn decimal(&self, column: &Used<'_>) -> (Option<DecimalMark>, bool) {
        let own = self.options.decimal.or(column.decimal());
        let own = own.or_else(|| column.before(self.earlier[0])?.decimal);
        (own.or(self.decimal), own.is_none())
    }

    pub(super) fn date_order(&self, column: &Used<'_>) -> Option<DateOrder> {
        let own = self.options.date_order.or(column.date_order());
        own.or_else(|| column.before(self.earlier[1])?.date_order).or(self.date_order)
    }
}
