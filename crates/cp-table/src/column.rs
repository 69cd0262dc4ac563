//! Reading the cells of one column as its kind.

use crate::cell::{Look, is_missing_category, is_missing_number, plain_number};
use crate::date::Moment;
use crate::error::quote;
use crate::number::Number;
use crate::schema::Kind;
use crate::{DateOrder, DecimalMark};

/// The square of a smaller value cannot overflow.
pub(crate) const SAFE_SIZE: f64 = 1e154;

/// What is wrong with a cell.
pub(crate) type Problem = String;

#[derive(Debug)]
pub(crate) struct Column {
    /// The place in a record.
    pub(crate) field: usize,
    pub(crate) name: String,
    pub(crate) kind: Kind,
    pub(crate) is_target: bool,
    /// Whether a saved model has fixed the kind.
    pub(crate) is_saved: bool,
    /// The conventions, once a flag or a cell has settled them.
    pub(crate) decimal: Option<DecimalMark>,
    pub(crate) date_order: Option<DateOrder>,
    /// Whether 1.234 is a fraction when nothing says otherwise. Semicolons suggest that it is not.
    pub(crate) prefers_point: bool,
    pub(crate) seen: Seen,
}

/// What the earlier cells of a column were like.
#[derive(Debug, Default)]
pub(crate) struct Seen {
    unit: String,
    bare_numbers: bool,
    /// For categories: the number of texts less the number of values, and the first text's row.
    text_lead: i64,
    first_text: Option<(u64, String)>,
    /// Whether a sample or a saved model already vouches for the kind.
    pub(crate) is_vouched: bool,
    /// Kinds of notation met, to be reported once for the file.
    pub(crate) notations: Vec<&'static str>,
}

impl Seen {
    /// Continues a column whose numbers had this unit, or none.
    pub(crate) fn resume(&mut self, unit: &str) {
        (self.unit, self.bare_numbers) = (unit.to_owned(), unit.is_empty());
    }
}

impl Column {
    /// The number in a cell that may not be data, from which nothing must be learned.
    #[inline]
    pub(crate) fn peek(&self, cell: &str) -> Option<f64> {
        let mark = self.decimal.unwrap_or(DecimalMark::Point);
        let plain = plain_number(cell).filter(|_| mark == DecimalMark::Point);
        plain
            .or_else(|| Number::read(cell)?.readings[mark as usize])
            .filter(|value| value.is_finite())
    }

    /// Whether any plain number can be taken as it stands, with nothing left to learn from it.
    pub(crate) fn takes_fractions(&self) -> bool {
        self.kind == Kind::Number
            && self.seen.bare_numbers
            && self.decimal == Some(DecimalMark::Point)
    }

    /// The value of a cell of numbers or dates. `None` if it is missing.
    #[inline(always)]
    pub(crate) fn value(&mut self, cell: &str) -> Result<Option<f64>, Problem> {
        let is_plain = self.kind == Kind::Number
            && self.seen.bare_numbers
            && (self.decimal == Some(DecimalMark::Point) || !cell.contains('.'));
        match plain_number(cell) {
            Some(value) if is_plain && value.abs() < SAFE_SIZE => Ok(Some(value)),
            plain => self.unusual_value(cell, plain),
        }
    }

    #[inline(never)]
    fn unusual_value(&mut self, cell: &str, plain: Option<f64>) -> Result<Option<f64>, Problem> {
        if is_missing_number(cell) {
            Ok(None)
        } else if self.kind == Kind::Date {
            self.date(cell).map(Some)
        } else {
            self.number(cell, plain).map(Some)
        }
    }

    /// Whether a cell of categories is present.
    pub(crate) fn has_category(&mut self, cell: &str, row: u64) -> Result<bool, Problem> {
        if cell.is_empty() || self.kind == Kind::Category && is_missing_category(cell) {
            return Ok(false);
        } else if self.kind == Kind::Label || self.seen.is_vouched {
            return Ok(true);
        }
        // A stream's kinds are judged from its first rows, which may have held the typo.
        let look = Look::of(cell);
        self.seen.text_lead += if look.is_value() { -1 } else { 1 };
        if look == Look::Text && self.seen.first_text.is_none() {
            self.seen.first_text = Some((row, quote(cell)));
        }
        match &self.seen.first_text {
            Some((first, text)) if self.seen.text_lead < 0 => Err(format!(
                "most values are numbers, but row {first} has {text}; correct it, or add --categorical {}",
                quote(&self.name)
            )),
            _ => Ok(true),
        }
    }

    fn mismatch(&self, cell: &str, what: &str) -> Problem {
        let advice = if self.is_saved {
            "write it as in the model's first file".to_owned()
        } else if self.is_target {
            "the target must be numeric".to_owned()
        } else {
            format!("correct it, or name {} in --ignore or --categorical", quote(&self.name))
        };
        format!("{} {what}; {advice}", quote(cell))
    }

    fn number(&mut self, cell: &str, plain: Option<f64>) -> Result<f64, Problem> {
        let exotic =
            || plain.map(|value| Number { readings: [Some(value), None], unit: String::new() });
        let number = Number::read(cell)
            .or_else(exotic)
            .ok_or_else(|| self.mismatch(cell, "is not a number"))?;
        let leaning =
            Some(DecimalMark::Point).filter(|_| self.prefers_point && !cell.contains(','));
        let value = match (number.readings, self.decimal.or(number.evidence()).or(leaning)) {
            ([Some(a), Some(b)], _) if a == b => a,
            (readings, Some(mark)) => {
                self.decimal = Some(mark);
                readings[mark as usize].ok_or_else(|| {
                    let mark = if mark == DecimalMark::Point { "point" } else { "comma" };
                    format!(
                        "{} does not fit the decimal {mark} in use; correct it, or set --decimal",
                        quote(cell)
                    )
                })?
            }
            ([point, comma], None) => {
                let (point, comma) = (point.unwrap_or_default(), comma.unwrap_or_default());
                return Err(format!(
                    "{} is ambiguous: it is {point} with --decimal point, and {comma} with --decimal comma",
                    quote(cell)
                ));
            }
        };
        if !value.is_finite() {
            return Err(format!("{} is not finite", quote(cell)));
        } else if !(value * value).is_finite() {
            return Err(format!(
                "{} is too large: its square overflows; rescale the column",
                quote(cell)
            ));
        }
        self.check_unit(cell, number.unit, value)?;
        let notation = match self.decimal {
            Some(DecimalMark::Comma) => Some("detected decimal commas (--decimal overrides this)"),
            _ if cell.contains(',') => {
                Some("detected commas between thousands (--decimal overrides this)")
            }
            _ if plain.is_none() && self.seen.unit.is_empty() => {
                Some("detected numbers with separators or typographic signs")
            }
            _ => None,
        };
        notation.into_iter().for_each(|notation| self.note(notation));
        Ok(value)
    }

    /// Units are dropped, so they must agree. 0.12 beside 12% would be off by a hundred.
    fn check_unit(&mut self, cell: &str, unit: String, value: f64) -> Result<(), Problem> {
        if unit.is_empty() {
            self.seen.bare_numbers |= value != 0.0;
        } else if self.seen.unit.is_empty() || self.seen.unit == unit {
            self.seen.unit = unit;
            self.note(
                "detected currency signs, percent signs or units; they are dropped, so 12% is 12",
            );
        } else {
            return Err(self.mismatch(
                cell,
                &format!("has another unit than the {} before it", quote(&self.seen.unit)),
            ));
        }
        if self.seen.bare_numbers && self.seen.unit == "%" {
            return Err(
                self.mismatch(cell, "is in a column that mixes percentages and plain numbers")
            );
        }
        Ok(())
    }

    fn date(&mut self, cell: &str) -> Result<f64, Problem> {
        let moment = Moment::read(cell).ok_or_else(|| self.mismatch(cell, "is not a date"))?;
        match (moment.0, self.date_order.or(moment.evidence())) {
            ([Some(a), Some(b)], _) if a == b => Ok(a),
            (readings, Some(order)) => {
                let (first, note) = match order {
                    DateOrder::Dmy => {
                        ("day", "dates have the day first (--date-order overrides this)")
                    }
                    DateOrder::Mdy => {
                        ("month", "dates have the month first (--date-order overrides this)")
                    }
                };
                self.date_order = Some(order);
                self.note(note);
                readings[order as usize].ok_or_else(|| {
                    format!(
                        "{} is not a date with the {first} first; correct it, or set --date-order",
                        quote(cell)
                    )
                })
            }
            _ => Err(format!(
                "{} is ambiguous: add --date-order dmy if the day is first, or --date-order mdy if the month is",
                quote(cell)
            )),
        }
    }

    fn note(&mut self, notation: &'static str) {
        if !self.seen.notations.contains(&notation) {
            self.seen.notations.push(notation);
        }
    }
}
