//! The rule for the cells of a file.

use std::collections::{HashMap, HashSet};

use super::hints::{FEW, is_free_text, numbers_rows};
use crate::Kind;
use crate::text::loose;
use crate::written::{
    DateOrder, DecimalMark, Look, Moment, Number, Suffixes, is_bound, is_currency, is_digits,
    is_marker, is_missing_category, is_open_band, is_run, month_and_year, plain_number,
};

/// The kind of file, once any compression is undone.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    /// No cell has a type.
    Text,
    /// Numbers have a type, but people often type them as text.
    Workbook,
    /// Each column has one type, and missing values are nulls.
    Parquet,
    /// Each value has a type, and missing values are nulls.
    JsonLines,
}

impl Format {
    /// Whether programs write it: its columns have names, every row is data, and texts are texts.
    pub fn is_strict(self) -> bool {
        matches!(self, Self::Parquet | Self::JsonLines)
    }
}

/// A cell of a file.
#[derive(Clone, Copy, Debug)]
pub struct Written<'a> {
    /// What it says.
    pub text: &'a str,
    /// Whether it is in quotes, which in a format with types means that it is stored as text.
    pub is_quoted: bool,
    /// Whether it heads a row of totals, or stands alone as a footnote does.
    pub is_aside: bool,
}

/// A cell that keeps a column from being read as numbers.
#[derive(Clone, Debug)]
pub enum Obstacle {
    /// It has a suffix whose meaning is not known.
    Suffix(String),
    /// It would be a missing value, which the model does not take.
    Gap(String),
}

/// The counts for one column.
#[derive(Debug, Default)]
pub struct Survey {
    pub(super) kind: Option<Kind>,
    rows: usize,
    /// The cells with nothing in them.
    pub empty: usize,
    numbers: usize,
    dates: usize,
    pub(super) texts: usize,
    /// Labels of totals, and footnotes, which say nothing of a column of numbers.
    asides: usize,
    /// Of the numbers: those of digits alone, those that are one more than the last, those that
    /// could be dates, and those such as `50-`.
    whole: usize,
    counting: usize,
    compact: usize,
    bands: usize,
    /// The number of different values, if the kind is categories.
    pub distinct: usize,
    /// Cells that are numbers only with a decimal point, and only with a decimal comma.
    marks: [usize; 2],
    /// Those of the latter that could be lists.
    lists: usize,
    /// Cells that are dates only with the day first, and only with the month first.
    orders: [usize; 2],
    /// Whether a number is just three digits. Beside 950, the point in 1.020 may mark thousands.
    pub has_hundreds: bool,
    /// The first unit beside a number. It is empty if there are only numbers without one.
    pub unit: Option<String>,
    /// What is done with the suffixes of the numbers, if they have any.
    pub suffixes: Option<Suffixes>,
    /// Why numbers were not read as such, though most cells are numbers.
    pub obstacle: Option<Obstacle>,
    /// Whether the numbers have different words beside them.
    pub(super) has_other_unit: bool,
}

/// The first choice if its count is greater, the second if less, and neither if both are 0.
fn majority<T>([first, second]: [usize; 2], choices: [T; 2]) -> Option<T> {
    choices.into_iter().nth(usize::from(second > first)).filter(|_| first + second > 0)
}

/// The number of different categories in a column.
pub fn count_distinct<'a>(cells: impl Iterator<Item = &'a str>) -> usize {
    let cells = cells.filter(|cell| !is_missing_category(cell));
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

impl Survey {
    /// Counts the cells of a column, and decides its kind. `runs` is what a run of one mark counts as.
    pub(super) fn count<'a>(
        cells: impl Iterator<Item = Written<'a>> + Clone,
        heading: &str,
        format: Format,
        runs: Look,
    ) -> Self {
        let look =
            |cell: &str| if is_run(cell) && !is_marker(cell) { runs } else { Look::of(cell) };
        let (mut survey, mut last) = (Self::default(), f64::NAN);
        for Written { text: cell, is_quoted, is_aside } in cells.clone() {
            survey.rows += 1;
            let plain = plain_number(cell);
            match if plain.is_some() { Look::Number } else { look(cell) } {
                Look::Missing => survey.empty += usize::from(cell.is_empty()),
                _ if plain.is_none() && is_aside => survey.asides += 1,
                Look::Number => {
                    survey.add_number(cell, plain.is_some(), format != Format::Text && !is_quoted);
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
        // Strings are text, unless they are all dates or all written as amounts.
        let is_string = format.is_strict()
            && cells.clone().any(|cell| cell.is_quoted)
            && !cells.clone().any(|cell| !cell.is_quoted && plain_number(cell.text).is_some());
        survey.kind = Some(match survey.decide(cells.clone(), heading, look) {
            Kind::Number if is_string && (survey.texts > 0 || survey.is_whole()) => Kind::Category,
            kind => kind,
        });
        if survey.kind() == Kind::Category {
            survey.distinct = count_distinct(cells.clone().map(|cell| cell.text));
        }
        survey
    }

    /// The kind of the column. One with no cells is of numbers.
    pub fn kind(&self) -> Kind {
        self.kind.unwrap_or(Kind::Number)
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
    fn decide<'a>(
        &self,
        written: impl Iterator<Item = Written<'a>> + Clone,
        heading: &str,
        look: impl Fn(&str) -> Look,
    ) -> Kind {
        let cells = || written.clone().map(|cell| cell.text);
        let mixed = |usual: Look| {
            let data = written.clone().filter(|cell| !cell.is_aside);
            self.is_mix_of_labels(data.map(|cell| (cell.text, look(cell.text))), usual)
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
    fn is_mix_of_labels<'a>(
        &self,
        cells: impl Iterator<Item = (&'a str, Look)>,
        usual: Look,
    ) -> bool {
        let (mut values, mut others, mut count) = (HashSet::new(), HashMap::new(), 0);
        for (cell, look) in cells {
            match look {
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
    pub fn has_bands(&self) -> bool {
        2 * self.bands > self.numbers
    }

    /// Whether all that speaks for decimal commas could be lists instead.
    pub fn may_have_lists(&self) -> bool {
        self.lists > 0 && self.marks == [0, self.lists]
    }

    /// The number of cells that are not missing.
    pub fn present(&self) -> usize {
        self.numbers + self.dates + self.texts + self.asides
    }

    /// Whether no cell has anything in it.
    pub fn is_empty(&self) -> bool {
        self.empty == self.rows
    }

    /// Whether the values are all digits, as the numbers of rows are.
    fn is_whole(&self) -> bool {
        self.whole > 0 && self.whole + self.asides == self.present()
    }

    /// Whether each value is one more than the last.
    pub fn counts_rows(&self) -> bool {
        self.is_whole()
            && self.whole >= 3
            && self.counting + 1 == self.whole
            && 2 * self.whole > self.rows
    }

    /// Whether the texts repeat too seldom to be categories.
    pub fn is_free_text(&self) -> bool {
        is_free_text(self.distinct, self.present())
    }

    /// Whether the column only numbers the rows. `is_unnamed_first` is true of a first column
    /// without a heading.
    pub fn numbers_rows(&self, heading: &str, is_unnamed_first: bool) -> bool {
        self.is_whole() && (is_unnamed_first || numbers_rows(heading, self.counts_rows()))
    }

    /// The decimal mark that most cells need, if any needs one.
    pub fn decimal(&self) -> Option<DecimalMark> {
        majority(self.marks, [DecimalMark::Point, DecimalMark::Comma])
    }

    /// The order of day and month that most cells need, if any needs one.
    pub fn date_order(&self) -> Option<DateOrder> {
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
