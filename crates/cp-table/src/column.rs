//! Reading the cells of one column as its kind.

use cp_schema::Kind;
use cp_schema::text::quote;
use cp_schema::written::{
    DateOrder, DecimalMark, Look, Moment, Number, Suffixes, UNCOMPUTED, is_bound, is_currency,
    is_missing_category, is_missing_number, is_multiplier, is_open_band, plain_number,
    split_suffix,
};

use crate::cleaning::Cleaning;
use crate::record::Record;

/// The square of a smaller value cannot overflow.
pub(crate) const SAFE_SIZE: f64 = 1e154;

const NOT_COMPUTED: &str = "the cell has a formula with no stored value; open the workbook in a spreadsheet program and save it, which computes it";

/// What is wrong with a cell.
pub(crate) type Problem = String;

#[derive(Debug)]
pub(crate) struct Column {
    /// The place in a record.
    pub(crate) field: usize,
    pub(crate) name: String,
    pub(crate) kind: Kind,
    /// Whether a text such as NA is one of its categories.
    pub(crate) is_literal: bool,
    pub(crate) is_target: bool,
    /// Whether a saved model has fixed the kind.
    pub(crate) is_saved: bool,
    /// Whether a number without quotes is one that a workbook or Parquet file stored.
    pub(crate) is_typed: bool,
    /// Whether most of its cells are such as `50-`, which is then not taken for a number.
    pub(crate) has_bands: bool,
    /// The conventions, once a flag or a cell has settled them.
    pub(crate) decimal: Option<DecimalMark>,
    pub(crate) date_order: Option<DateOrder>,
    /// Whether 1.234 is a fraction when nothing says otherwise. Semicolons suggest that it is not.
    pub(crate) prefers_point: bool,
    /// Whether only other columns speak for decimal commas, and the delimiter speaks against them.
    pub(crate) doubts_comma: bool,
    /// Whether a comma may part the items of a list, as other columns have decimal points.
    pub(crate) may_have_lists: bool,
    pub(crate) cleaning: Cleaning,
    pub(crate) earlier: EarlierCells,
}

/// What the earlier cells of a column were like.
#[derive(Debug, Default)]
pub(crate) struct EarlierCells {
    unit: String,
    bare_numbers: bool,
    /// Whether the unit, or the lack of one, is known only from a saved model.
    is_inherited: bool,
    /// Whether a time has been such as 45:10, and whether one has had seconds.
    clocks: [bool; 2],
    /// For categories: the number of texts less the number of values, and the first text's row.
    text_lead: i64,
    first_text: Option<(u64, String)>,
    /// Whether a sample or a saved model already vouches for the kind.
    pub(crate) is_vouched: bool,
    /// Kinds of notation met, to be reported once for the file.
    pub(crate) notations: Vec<String>,
}

impl EarlierCells {
    /// Continues a column whose numbers had this unit, or none.
    pub(crate) fn resume(&mut self, unit: &str) {
        (self.unit, self.bare_numbers) = (unit.to_owned(), unit.is_empty());
        self.is_inherited = true;
    }
}

impl Column {
    #[inline]
    pub(crate) fn is_text(&self) -> bool {
        self.kind == Kind::Category
    }

    /// The number in a cell that may not be data, from which nothing must be learned.
    #[inline]
    pub(crate) fn peek(&self, record: &Record) -> Option<f64> {
        let (cell, mark) = (record.get(self.field), self.decimal.unwrap_or(DecimalMark::Point));
        let plain =
            plain_number(cell).filter(|_| mark == DecimalMark::Point || self.is_stored(record));
        plain
            .or_else(|| Number::read(cell)?.readings[mark as usize])
            .filter(|value| value.is_finite() && !self.cleaning.is_code(cell))
    }

    fn is_stored(&self, record: &Record) -> bool {
        self.is_typed && !record.is_quoted(self.field)
    }

    /// Whether any plain number without quotes can be taken as it stands, with nothing left to
    /// learn from it.
    pub(crate) fn takes_fractions(&self) -> bool {
        self.takes_bare_numbers() && (self.is_typed || self.decimal == Some(DecimalMark::Point))
    }

    #[inline(always)]
    fn takes_bare_numbers(&self) -> bool {
        self.kind == Kind::Number
            && !self.cleaning.has_codes()
            && self.earlier.bare_numbers
            && !self.earlier.is_inherited
    }

    /// The value of a row's cell of numbers or dates. `None` if it is missing.
    #[inline(always)]
    pub(crate) fn value(&mut self, record: &Record) -> Result<Option<f64>, Problem> {
        let cell = record.get(self.field);
        let is_plain = self.takes_bare_numbers()
            && (self.decimal == Some(DecimalMark::Point)
                || self.is_stored(record)
                || !cell.contains('.'));
        match plain_number(cell) {
            Some(value) if is_plain && value.abs() < SAFE_SIZE => Ok(Some(value)),
            plain => self.unusual_value(cell, plain, self.is_stored(record)),
        }
    }

    #[inline(never)]
    fn unusual_value(
        &mut self,
        cell: &str,
        plain: Option<f64>,
        is_stored: bool,
    ) -> Result<Option<f64>, Problem> {
        if is_missing_number(cell) || self.cleaning.is_code(cell) {
            return Ok(None);
        } else if cell == UNCOMPUTED {
            return Err(NOT_COMPUTED.into());
        } else if self.kind == Kind::Date {
            return self.date(cell).map(Some);
        }
        let (value, unit) = match plain.filter(|_| is_stored) {
            Some(value) => (value, String::new()),
            None if plain.is_some() => self.number(cell, plain)?,
            None => self.suffixed_number(cell)?,
        };
        if self.cleaning.is_code_value(value) {
            return Ok(None);
        } else if !value.is_finite() {
            let other = self.other_advice().map(|it| format!(", or {it}")).unwrap_or_default();
            return Err(format!("{} is not finite; correct or empty the cell{other}", quote(cell)));
        } else if !(value * value).is_finite() {
            return Err(format!(
                "{} is too large: its square overflows; rescale the column",
                quote(cell)
            ));
        }
        self.check_unit(cell, unit, value).map(|()| Some(value))
    }

    /// Whether a cell of categories is present.
    pub(crate) fn has_category(&mut self, cell: &str, row: u64) -> Result<bool, Problem> {
        if cell.is_empty()
            || !self.is_literal && is_missing_category(cell)
            || self.cleaning.is_code(cell)
        {
            return Ok(false);
        } else if self.is_typed && cell == UNCOMPUTED {
            return Err(NOT_COMPUTED.into());
        } else if self.is_literal || self.earlier.is_vouched {
            return Ok(true);
        }
        // A stream's kinds are judged from its first rows, which may have held the typo.
        let look = Look::of(cell);
        self.earlier.text_lead += if look.is_value() { -1 } else { 1 };
        if look == Look::Text && self.earlier.first_text.is_none() {
            self.earlier.first_text = Some((row, quote(cell)));
        }
        match &self.earlier.first_text {
            Some((first, text)) if self.earlier.text_lead < 0 => Err(format!(
                "most values are numbers, but row {first} has {text}; correct it, or add --categorical {}",
                quote(&self.name)
            )),
            _ => Ok(true),
        }
    }

    /// What can be done about a feature of a new model, other than to correct it.
    fn other_advice(&self) -> Option<String> {
        let advice = || format!("name {} in --ignore or --categorical", quote(&self.name));
        (!self.is_saved && !self.is_target).then(advice)
    }

    fn mismatch(&self, cell: &str, what: &str) -> Problem {
        let advice = match self.other_advice() {
            Some(other) => format!("correct it, or {other}"),
            None if self.is_saved => "write it as in the model's first file".to_owned(),
            None => "correct it, as the target must be numeric and in one unit".to_owned(),
        };
        format!("{} {what}; {advice}", quote(cell))
    }

    /// The same, with the flag that would take a cell which has a suffix or is a code.
    fn stray(&self, cell: &str, what: &str) -> Problem {
        let has_suffixes = split_suffix(cell).is_some()
            || self.earlier.unit.contains(char::is_alphabetic) && !is_currency(&self.earlier.unit);
        let remedy = if !cell.contains(char::is_numeric) {
            format!(". If it stands for a missing value, add --na {}", quote(cell))
        } else if self.kind == Kind::Number
            && has_suffixes
            && Number::read(Suffixes::Dropped.strip(cell).0).is_some()
        {
            format!(
                ". If what follows the numbers is only a flag, --drop-suffix {} keeps the numbers",
                quote(&self.name)
            )
        } else {
            String::new()
        };
        self.mismatch(cell, what) + &remedy
    }

    /// The value and the unit of a number that may have a suffix.
    fn suffixed_number(&mut self, cell: &str) -> Result<(f64, String), Problem> {
        let (number, factor) = self.cleaning.suffixes.unwrap_or_default().strip(cell);
        let (value, unit) = self.number(number, plain_number(number))?;
        if factor > 1.0 {
            let name = quote(&self.name);
            self.note(&format!("read K, M, B and T in the column {name} as thousands, millions, billions and trillions (--drop-suffix {name} takes them for flags)"));
        } else if number.len() < cell.len() && self.cleaning.suffixes != Some(Suffixes::Dropped) {
            self.note("detected footnote marks such as * or # after numbers; they are dropped");
        }
        Ok((value * factor, unit))
    }

    /// The value and the unit of a number that is written as text.
    fn number(&mut self, cell: &str, plain: Option<f64>) -> Result<(f64, String), Problem> {
        if is_bound(cell) {
            let other = self.other_advice().map(|advice| format!(", or {advice}"));
            return Err(format!(
                "{} is a limit among numbers; put a number such as half the limit in its place{}",
                quote(cell),
                other.unwrap_or_default()
            ));
        } else if self.may_have_lists && cell.contains(',') {
            let what = "could be a list or a number, as other columns have decimal points";
            return Err(self.mismatch(cell, what));
        } else if self.has_bands && is_open_band(cell) {
            let what = "could be a band or a negative number, whose sign should stand first";
            return Err(self.mismatch(cell, what));
        }
        let exotic =
            || plain.map(|value| Number { readings: [Some(value), None], unit: String::new() });
        let number = Number::read(cell)
            .or_else(exotic)
            .ok_or_else(|| self.stray(cell, "is not a number"))?;
        let leaning =
            Some(DecimalMark::Point).filter(|_| self.prefers_point && !cell.contains(','));
        let is_open = self.doubts_comma && cell.contains('.') && number.evidence().is_none();
        let mark = self.decimal.or(number.evidence()).or(leaning).filter(|_| !is_open);
        let value = match (number.readings, mark) {
            ([Some(a), Some(b)], _) if a == b => a,
            (readings, Some(mark)) => {
                self.decimal = Some(mark);
                readings[mark as usize].ok_or_else(|| {
                    let mark = if mark == DecimalMark::Point { "point" } else { "comma" };
                    self.mismatch(
                        cell,
                        &format!("does not fit the decimal {mark} in use (--decimal sets it)"),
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
        let notation = match self.decimal {
            Some(DecimalMark::Comma) => Some("detected decimal commas (--decimal overrides this)"),
            _ if cell.contains(',') => {
                Some("detected commas between thousands (--decimal overrides this)")
            }
            _ if plain.is_none() && number.unit.is_empty() => {
                Some("detected numbers with separators or typographic signs")
            }
            _ => None,
        };
        notation.into_iter().for_each(|notation| self.note(notation));
        Ok((value, number.unit))
    }

    /// Units are dropped, so they must agree. 0.12 beside 12% would be off by a hundred.
    fn check_unit(&mut self, cell: &str, unit: String, value: f64) -> Result<(), Problem> {
        // Zero is the same in any unit.
        if unit.is_empty() && value == 0.0 {
            return Ok(());
        }
        let earlier = &mut self.earlier;
        // A later file may leave out a unit such as kg, or add it.
        let is_optional = !is_multiplier(&unit) && !is_multiplier(&earlier.unit);
        if std::mem::take(&mut earlier.is_inherited)
            && is_optional
            && unit.is_empty() != earlier.unit.is_empty()
        {
            (earlier.unit, earlier.bare_numbers) = (String::new(), false);
        }
        if unit.is_empty() {
            earlier.bare_numbers = true;
        } else if earlier.unit.is_empty() || earlier.unit == unit {
            earlier.unit = unit;
            self.note(
                "detected currency signs, percent signs or units; they are dropped, so 12% is 12",
            );
        } else {
            let what = format!("has another unit than the {} before it", quote(&earlier.unit));
            return Err(self.stray(cell, &what));
        }
        let what = match self.earlier.unit.as_str() {
            unit if !self.earlier.bare_numbers || unit.is_empty() || is_currency(unit) => {
                return Ok(());
            }
            "%" => "is in a column that mixes percentages and plain numbers".to_owned(),
            unit => format!(
                "is in a column whose units disagree: some numbers are in {} and some have no unit",
                quote(unit)
            ),
        };
        Err(self.stray(cell, &what))
    }

    /// 45:10 is hours and minutes, which beside 1:02:03 it is not.
    fn check_clock(&mut self, cell: &str, days: f64) -> Result<(), Problem> {
        if cell.bytes().all(|byte| byte.is_ascii_digit() || b":.".contains(&byte)) {
            let colons = cell.matches(':').count();
            self.earlier.clocks[0] |= colons == 1 && days > 1.0;
            self.earlier.clocks[1] |= colons == 2;
        }
        match self.earlier.clocks {
            [true, true] => {
                Err(self
                    .mismatch(cell, "is in a column whose times do not all have hours and seconds"))
            }
            _ => Ok(()),
        }
    }

    fn date(&mut self, cell: &str) -> Result<f64, Problem> {
        let moment = Moment::read(cell).or_else(|| Moment::compact(cell));
        let moment = moment.ok_or_else(|| self.stray(cell, "is not a date"))?;
        match (moment.0, self.date_order.or(moment.evidence())) {
            ([Some(a), Some(b)], _) if a == b => self.check_clock(cell, a).map(|()| a),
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

    fn note(&mut self, notation: &str) {
        if !self.earlier.notations.iter().any(|known| known == notation) {
            self.earlier.notations.push(notation.to_owned());
        }
    }
}
