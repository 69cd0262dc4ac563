//! A second look at a column of a file whose numbers have suffixes, or stand among marks such as `---`.

use std::collections::HashSet;

use super::written::{Format, Obstacle, Survey, Written};
use crate::Kind;
use crate::written::{Look, Number, Suffixes, is_run, split_suffix};

/// What is known of a column before its cells are seen.
#[derive(Clone, Copy, Debug)]
pub struct Known<'a> {
    /// Its name.
    pub heading: &'a str,
    /// That of its file.
    pub format: Format,
    /// The word of the user or of a saved model on its suffixes, which makes it a column of numbers.
    pub suffixes: Option<Suffixes>,
    /// Whether a row that lacks a feature can be taken.
    pub allows_gaps: bool,
}

impl Survey {
    /// Counts the cells of a column, and decides its kind.
    pub fn of<'a>(cells: impl Iterator<Item = Written<'a>> + Clone, known: Known<'_>) -> Self {
        let Known { heading, format, .. } = known;
        let texts = || cells.clone().map(|cell| cell.text);
        let stripped = |way: Suffixes| {
            let cells = cells.clone().map(move |it| Written { text: way.strip(it.text).0, ..it });
            let mut survey = Self::count(cells, heading, format, Look::Missing);
            (survey.kind, survey.distinct, survey.suffixes) = (Some(Kind::Number), 0, Some(way));
            survey
        };
        if let Some(way) = known.suffixes {
            return stripped(way);
        }
        let mut plain = Self::count(cells.clone(), heading, format, Look::Text);
        if plain.texts == 0 && !plain.has_other_unit {
            return plain;
        }
        // A few values that repeat, such as 3* and 4*, stay categories.
        let may_have_suffixes = plain.kind() == Kind::Number || plain.is_free_text();
        let second = match may_have_suffixes.then(|| suffixes_in(texts())).flatten() {
            Some((Some(way), first)) => {
                plain.obstacle = Some(Obstacle::Suffix(first.to_owned()));
                Some(stripped(way)).filter(|it| {
                    plain.kind() == Kind::Number || it.texts == 0 && !it.has_other_unit
                })
            }
            Some((None, first)) => {
                plain.obstacle = Some(Obstacle::Suffix(first.to_owned()));
                None
            }
            None if texts().any(is_run) && has_several_values(texts()) => {
                let second = Self::count(cells.clone(), heading, format, Look::Missing);
                Some(second).filter(|it| plain.kind() != Kind::Category || it.texts == 0)
            }
            None => None,
        };
        let Some(second) = second else { return plain };
        // The second look must not stop a run at a column that could be passed over.
        let gap = texts().find(|cell| is_run(cell) || Look::of(cell) == Look::Missing);
        match gap.filter(|_| !known.allows_gaps && plain.kind() == Kind::Category) {
            Some(cell) => plain.obstacle = Some(Obstacle::Gap(cell.to_owned())),
            None => return second,
        }
        plain
    }
}

/// If nearly all cells are numbers and some have suffixes: how those can safely be read, and the
/// first cell with one.
fn suffixes_in<'a>(cells: impl Iterator<Item = &'a str>) -> Option<(Option<Suffixes>, &'a str)> {
    let (mut suffixed, mut bare, mut others) = (Vec::new(), Vec::new(), 0);
    for cell in cells {
        match (split_suffix(cell), Look::of(cell)) {
            (Some((number, suffix)), _) => suffixed.push((cell, number, suffix)),
            (None, Look::Number) => bare.push(cell),
            (None, look) => others += usize::from(look != Look::Missing && !is_run(cell)),
        }
    }
    let first = suffixed.first().filter(|_| suffixed.len() + bare.len() >= 9 * others)?.0;
    let reads_all =
        |way: &Suffixes| suffixed.iter().all(|(.., suffix)| way.factor(suffix).is_some());
    // One 12M may be a typo, and 12B beside 14B may be seats.
    let scaled = || suffixed.iter().filter(|(.., suffix)| Suffixes::Marks.factor(suffix).is_none());
    let are_magnitudes = scaled().count() >= 3
        && scaled().any(|(_, number, suffix)| {
            suffix.starts_with(['K', 'k']) || number.contains(['.', ','])
        })
        && form_one_scale(suffixed.iter().map(|it| it.0).chain(bare));
    let ways = [Some(Suffixes::Marks), are_magnitudes.then_some(Suffixes::Magnitudes)];
    Some((ways.into_iter().flatten().find(reads_all), first))
}

/// Whether the numbers of each magnitude come near those of the next. A T for "trace" among
/// millimetres of rain would leave a gap of many powers of ten.
fn form_one_scale<'a>(cells: impl Iterator<Item = &'a str>) -> bool {
    // Two different suffixes are evidence in themselves, unless a whole magnitude lies between.
    let widest_gap = |factor: f64| if factor == 1.0 { 50.0 } else { 1000.0 };
    let size = |cell| {
        let (number, factor) = Suffixes::Magnitudes.strip(cell);
        let [point, comma] = Number::read(number)?.readings;
        Some((point.or(comma)?.abs() * factor, factor)).filter(|(size, _)| *size > 0.0)
    };
    let mut sizes: Vec<(f64, f64)> = cells.filter_map(size).collect();
    sizes.sort_by(|a, b| a.0.total_cmp(&b.0));
    sizes.is_sorted_by(|a, b| a.1 == b.1 || b.0 <= widest_gap(a.1) * a.0)
}

/// Whether there are three different numbers or dates. Beside fewer, marks such as `+` and `++` may
/// well be grades.
fn has_several_values<'a>(cells: impl Iterator<Item = &'a str>) -> bool {
    let mut met = HashSet::new();
    cells.filter(|cell| Look::of(cell).is_value() && met.insert(*cell)).nth(2).is_some()
}
