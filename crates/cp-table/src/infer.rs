//! What a sample of the rows says about each column.

use std::collections::HashSet;

use crate::cell::Look;
use crate::date::Moment;
use crate::number::Number;
use crate::record::Record;
use crate::schema::Kind;
use crate::{DateOrder, DecimalMark, limits};

/// The counts for one column.
#[derive(Debug, Default)]
pub(crate) struct Survey {
    rows: usize,
    empty: usize,
    numbers: usize,
    dates: usize,
    texts: usize,
    pub(crate) distinct: usize,
    /// Cells that are numbers only with a decimal point, and only with a decimal comma.
    marks: [usize; 2],
    /// Cells that are dates only with the day first, and only with the month first.
    orders: [usize; 2],
    /// Whether a number has a comma in it.
    pub(crate) has_comma: bool,
    /// Whether a number is just three digits. Beside 950, the point in 1.020 may mark thousands.
    pub(crate) has_hundreds: bool,
    /// The first unit beside a number. It is empty if there are only numbers without one.
    pub(crate) unit: Option<String>,
    /// Whether the cells are all digits, as the numbers of rows are.
    pub(crate) is_index: bool,
}

fn is_digits(cell: &str) -> bool {
    !cell.is_empty() && cell.bytes().all(|byte| byte.is_ascii_digit())
}

/// The first choice if its count is greater, the second if less, and neither if both are 0.
fn majority<T>([first, second]: [usize; 2], choices: [T; 2]) -> Option<T> {
    choices.into_iter().nth(usize::from(second > first)).filter(|_| first + second > 0)
}

/// The choice that all columns with an opinion agree on.
pub(crate) fn consensus<T: PartialEq>(mut opinions: impl Iterator<Item = T>) -> Option<T> {
    opinions.next().filter(|first| opinions.all(|other| other == *first))
}

impl Survey {
    pub(crate) fn of(rows: &[Record], column: usize) -> Self {
        let mut survey = Self { rows: rows.len(), ..Self::default() };
        let (cells, mut texts) = (rows.iter().map(|row| row.get(column)), HashSet::new());
        for cell in cells.clone() {
            match Look::of(cell) {
                Look::Missing => survey.empty += usize::from(cell.is_empty()),
                Look::Number => {
                    survey.numbers += 1;
                    survey.has_comma |= cell.contains(',');
                    survey.has_hundreds |= cell.len() == 3 && is_digits(cell);
                    survey.look_for_unit(cell);
                    // Once the evidence is overwhelming, the slow reading adds nothing.
                    let is_open =
                        survey.marks[0].abs_diff(survey.marks[1]) < 50 && cell.contains(['.', ',']);
                    if let Some(mark) = is_open.then(|| Number::read(cell)?.evidence()).flatten() {
                        survey.marks[mark as usize] += 1;
                    }
                }
                Look::Date => {
                    survey.dates += 1;
                    if let Some(order) = Moment::read(cell).and_then(Moment::evidence) {
                        survey.orders[order as usize] += 1;
                    }
                }
                Look::Text => {
                    survey.texts += 1;
                    texts.insert(cell);
                }
            }
        }
        if survey.kind() == Kind::Category {
            texts.extend(cells.clone().filter(|cell| Look::of(cell).is_value()));
        }
        survey.distinct = texts.len();
        survey.is_index = !rows.is_empty() && cells.into_iter().all(is_digits);
        survey
    }

    fn look_for_unit(&mut self, cell: &str) {
        if cell.bytes().all(|byte| byte.is_ascii_digit() || b"+-.,eE".contains(&byte)) {
            // Zero is the same in any unit.
            if self.unit.is_none() && cell.contains(|c| matches!(c, '1'..='9')) {
                self.unit = Some(String::new());
            }
        } else if self.unit.as_ref().is_none_or(String::is_empty) {
            self.unit = Number::read(cell).map(|number| number.unit).or(self.unit.take());
        }
    }

    /// A column is numeric unless most of it is text, so a typo is an error at its own row.
    pub(crate) fn kind(&self) -> Kind {
        if self.texts > self.numbers + self.dates {
            Kind::Category
        } else if self.dates > self.numbers {
            Kind::Date
        } else {
            Kind::Number
        }
    }

    /// The number of cells that are not missing.
    pub(crate) fn present(&self) -> usize {
        self.numbers + self.dates + self.texts
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.empty == self.rows
    }

    /// Whether the texts repeat too seldom to be categories.
    pub(crate) fn is_free_text(&self) -> bool {
        let (distinct, present) = (self.distinct, self.present());
        self.kind() == Kind::Category
            && (distinct >= 10 && distinct == present
                || distinct > 20 && 2 * distinct > present
                || distinct > limits::CATEGORIES)
    }

    pub(crate) fn decimal(&self) -> Option<DecimalMark> {
        majority(self.marks, [DecimalMark::Point, DecimalMark::Comma])
            .filter(|_| self.kind() == Kind::Number)
    }

    pub(crate) fn date_order(&self) -> Option<DateOrder> {
        majority(self.orders, [DateOrder::Dmy, DateOrder::Mdy])
            .filter(|_| self.kind() == Kind::Date)
    }
}
