//! What a sample of the rows says about each column.

use std::collections::{HashMap, HashSet};

use crate::cell::{Look, is_bound, is_digits, is_missing_category, is_open_band, plain_number};
use crate::date::{Moment, month_and_year};
use crate::label::Label;
use crate::names::loose;
use crate::number::{Number, is_currency};
use crate::record::Record;
use crate::schema::Kind;
use crate::source::Format;
use crate::{DateOrder, DecimalMark};

/// No more values than this are few.
const FEW: usize = 20;

/// The counts for one column.
#[derive(Debug, Default)]
pub(crate) struct Survey {
    pub(crate) kind: Kind,
    rows: usize,
    pub(crate) empty: usize,
    numbers: usize,
    dates: usize,
    texts: usize,
    /// Labels of totals, and footnotes, which say nothing of a column of numbers.
    asides: usize,
    /// Of the numbers: those of digits alone, those that are one more than the last, those that
    /// could be dates, and those such as `50-`.
    whole: usize,
    counting: usize,
    compact: usize,
    bands: usize,
    /// The number of different values, if the kind is categories.
    pub(crate) distinct: usize,
    /// Cells that are numbers only with a decimal point, and only with a decimal comma.
    marks: [usize; 2],
    /// Those of the latter that could be lists.
    lists: usize,
    /// Cells that are dates only with the day first, and only with the month first.
    orders: [usize; 2],
    /// Whether a number is just three digits. Beside 950, the point in 1.020 may mark thousands.
    pub(crate) has_hundreds: bool,
    /// The first unit beside a number. It is empty if there are only numbers without one.
    pub(crate) unit: Option<String>,
    /// Whether the numbers have different words beside them.
    has_other_unit: bool,
}

/// The first choice if its count is greater, the second if less, and neither if both are 0.
fn majority<T>([first, second]: [usize; 2], choices: [T; 2]) -> Option<T> {
    choices.into_iter().nth(usize::from(second > first)).filter(|_| first + second > 0)
}

/// The choice that all columns with an opinion agree on.
pub(crate) fn consensus<T: PartialEq>(mut opinions: impl Iterator<Item = T>) -> Option<T> {
    opinions.next().filter(|first| opinions.all(|other| other == *first))
}

/// The number of different categories in a column.
pub(crate) fn count_distinct(rows: &[Record], field: usize) -> usize {
    let cells = rows.iter().map(|row| row.get(field)).filter(|cell| !is_missing_category(cell));
    cells.collect::<HashSet<_>>().len()
}

fn is_word(unit: &str) -> bool {
    unit.contains(char::is_alphabetic) && !is_currency(unit)
}

/// Whether a cell such as `2,5` could be a list of choices, which go in order.
fn could_be_list(cell: &str) -> bool {
    let choice = |part: &str| part.parse::<u8>().ok().filter(|_| !part.starts_with('0'));
    let parts = cell.split_once(',').and_then(|(first, second)| choice(first).zip(choice(second)));
    parts.is_some_and(|(first, second)| first < second)
}

/// Whether a row's cell is the label of a total, or text that stands alone.
fn is_aside(row: &Record, field: usize) -> bool {
    Label::of(row).is_some_and(|label| label.field == field && !label.text.ends_with('%'))
        || row.len() > 1 && row.filled().count() == 1 && Look::of(row.get(field)) == Look::Text
}

impl Survey {
    pub(crate) fn of(rows: &[Record], field: usize, heading: &str, format: Format) -> Self {
        let (mut survey, mut last) = (Self { rows: rows.len(), ..Self::default() }, f64::NAN);
        for row in rows {
            let cell = row.get(field);
            let plain = plain_number(cell);
            match if plain.is_some() { Look::Number } else { Look::of(cell) } {
                Look::Missing => survey.empty += usize::from(cell.is_empty()),
                _ if plain.is_none() && is_aside(row, field) => survey.asides += 1,
                Look::Number => {
                    survey.add_number(
                        cell,
                        plain.is_some(),
                        format != Format::Text && !row.is_quoted(field),
                    );
                    survey.counting += usize::from(plain == Some(last + 1.0));
                    last = plain.unwrap_or(f64::NAN);
                }
                Look::Date => {
                    survey.dates += 1;
                    if let Some(order) = Moment::read(cell).and_then(Moment::evidence) {
                        survey.orders[order as usize] += 1;
                    }
                }
                Look::Text => survey.texts += 1,
            }
        }
        survey.kind = survey.decide(rows, field, heading);
        // Parquet's strings are text, unless they are all dates or all written as amounts.
        let is_string = format == Format::Parquet && rows.iter().any(|row| row.is_quoted(field));
        if is_string && survey.kind == Kind::Number && (survey.texts > 0 || survey.is_whole()) {
            survey.kind = Kind::Category;
        }
        if survey.kind == Kind::Category {
            survey.distinct = count_distinct(rows, field);
        }
        survey
    }

    fn add_number(&mut self, cell: &str, is_plain: bool, is_stored: bool) {
        self.numbers += 1;
        let is_whole = is_digits(cell);
        self.whole += usize::from(is_whole);
        self.compact +=
            usize::from(self.compact + FEW > self.numbers && Moment::compact(cell).is_some());
        self.bands += usize::from(is_open_band(cell));
        // After the first, a number with no unit has nothing to add.
        if !is_plain || self.unit.as_ref().is_none_or(|unit| !unit.is_empty()) {
            self.look_for_unit(cell);
        }
        if !is_stored {
            self.has_hundreds |= cell.len() == 3 && is_whole;
            // Once the evidence is overwhelming, the slow reading adds nothing.
            let is_open = self.marks[0].abs_diff(self.marks[1]) < 50 && cell.contains(['.', ',']);
            if let Some(mark) = is_open.then(|| Number::read(cell)?.evidence()).flatten() {
                self.marks[mark as usize] += 1;
                self.lists += usize::from(could_be_list(cell));
            }
        }
    }

    fn look_for_unit(&mut self, cell: &str) {
        let unit = if cell.bytes().all(|byte| byte.is_ascii_digit() || b"+-.,eE".contains(&byte)) {
            // Zero is the same in any unit.
            cell.contains(|c| matches!(c, '1'..='9')).then(String::new)
        } else {
            Number::read(cell).map(|number| number.unit)
        };
        let Some(unit) = unit else { return };
        let known = self.unit.get_or_insert_with(|| unit.clone());
        if *known != unit {
            self.has_other_unit |= is_word(known) || is_word(&unit);
            if known.is_empty() {
                *known = unit;
            }
        }
    }

    /// Most of a column decides its kind, so a typo is an error at its own row.
    fn decide(&self, rows: &[Record], field: usize, heading: &str) -> Kind {
        let cells = || rows.iter().map(|row| row.get(field));
        let mixed = |usual: Look| {
            let rows = rows.iter().filter(|row| !is_aside(row, field));
            self.is_mix_of_labels(rows.map(|row| row.get(field)), usual)
        };
        if self.dates > self.numbers && self.dates >= self.texts {
            let is_text = counts_days(cells()) || self.dates < self.present() && mixed(Look::Date);
            if is_text { Kind::Category } else { Kind::Date }
        } else if self.has_compact_dates(cells(), heading) {
            Kind::Date
        } else if self.has_bands()
            || self.numbers == 0 && self.texts + self.asides > 0
            || (self.texts > 0 || self.has_other_unit) && mixed(Look::Number)
        {
            Kind::Category
        } else {
            Kind::Number
        }
    }

    /// Whether a column is categories, though some of its cells look like numbers or dates.
    fn is_mix_of_labels<'a>(&self, cells: impl Iterator<Item = &'a str>, usual: Look) -> bool {
        let (mut values, mut others, mut count) = (HashSet::new(), HashMap::new(), 0);
        for cell in cells {
            match Look::of(cell) {
                Look::Missing => {}
                look if look == usual => {
                    values.insert(cell);
                    count += 1;
                }
                _ => *others.entry(cell).or_insert(0) += 1,
            }
        }
        // Measurements seldom repeat, and what stands among them is a marker or a limit.
        let varies = values.len() > others.len().max(2) && 2 * values.len() > count;
        let has_limits = others.keys().all(|cell| is_bound(cell))
            && (varies || values.iter().any(|cell| cell.contains(['.', ','])));
        let is_measured = !self.has_other_unit && (has_limits || varies && others.len() <= 3);
        let distinct = values.len() + others.len();
        let has_words = self.unit.as_deref().is_some_and(is_word);
        let is_scale = distinct <= FEW
            && 2 * distinct <= self.present()
            && (has_words || others.values().any(|&count| count > 1));
        let is_codes = others.len() > 5 && 10 * others.len() > distinct;
        !is_measured && (is_scale || is_codes || self.texts > self.numbers + self.dates)
    }

    /// Whether the numbers are dates such as 20240131. Chance could explain a few, or 202401.
    fn has_compact_dates<'a>(&self, cells: impl Iterator<Item = &'a str>, heading: &str) -> bool {
        const WORDS: [&str; 8] = ["date", "datum", "day", "month", "period", "time", "yyyy", "ymd"];
        let is_named = || WORDS.iter().any(|word| loose(heading).contains(word));
        let days =
            || cells.filter(|cell| cell.trim_end_matches(".0").len() >= 8).collect::<HashSet<_>>();
        10 * self.compact > 9 * self.numbers
            && self.numbers > self.texts
            && (is_named() || days().len() >= 5)
    }

    /// Whether most numbers are such as `50-`.
    pub(crate) fn has_bands(&self) -> bool {
        2 * self.bands > self.numbers
    }

    /// Whether all that speaks for decimal commas could be lists instead.
    pub(crate) fn may_have_lists(&self) -> bool {
        self.lists > 0 && self.marks == [0, self.lists]
    }

    /// The number of cells that are not missing.
    pub(crate) fn present(&self) -> usize {
        self.numbers + self.dates + self.texts + self.asides
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.empty == self.rows
    }

    /// Whether the values are all digits, as the numbers of rows are.
    pub(crate) fn is_whole(&self) -> bool {
        self.whole > 0 && self.whole + self.asides == self.present()
    }

    /// Whether each value is one more than the last.
    pub(crate) fn counts_rows(&self) -> bool {
        self.is_whole()
            && self.whole >= 3
            && self.counting + 1 == self.whole
            && 2 * self.whole > self.rows
    }

    /// Whether the texts repeat too seldom to be categories.
    pub(crate) fn is_free_text(&self) -> bool {
        let (distinct, present) = (self.distinct, self.present());
        distinct >= 10 && distinct >= present || distinct > FEW && 2 * distinct > present
    }

    pub(crate) fn decimal(&self) -> Option<DecimalMark> {
        majority(self.marks, [DecimalMark::Point, DecimalMark::Comma])
    }

    pub(crate) fn date_order(&self) -> Option<DateOrder> {
        majority(self.orders, [DateOrder::Dmy, DateOrder::Mdy])
    }
}

/// Whether cells such as `Jan-20` run through the days of a month, and so have no year.
fn counts_days<'a>(cells: impl Iterator<Item = &'a str>) -> bool {
    let mut dates: Vec<(i16, &str)> = cells.filter_map(month_and_year).collect();
    dates.dedup();
    let within_a_month = dates.windows(2).filter(|pair| pair[0].0 == pair[1].0).count();
    2 * within_a_month > dates.len() && dates.iter().all(|date| ("01"..="31").contains(&date.1))
}

/// How many of a column's dates are later than the one above, and how many are earlier.
pub(crate) fn direction(rows: &[Record], field: usize, order: Option<DateOrder>) -> [usize; 2] {
    let read = |cell: &str| Moment::read(cell).or_else(|| Moment::compact(cell));
    let day = |row: &Record| read(row.get(field))?.0[order.unwrap_or(DateOrder::Dmy) as usize];
    let days: Vec<f64> = rows.iter().filter_map(day).collect();
    [f64::lt, f64::gt].map(|is| days.windows(2).filter(|pair| is(&pair[0], &pair[1])).count())
}
