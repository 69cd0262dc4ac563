//! What the user of a forecast is told about its series.

use std::collections::{HashMap, HashSet};

use cp_forecast::internal::{LongGap, MAX_CATEGORIES};
use cp_forecast::{Error as Refusal, Forecasts, Observation, Panel, Time};
use cp_schema::text::{list, loose, quote};
use cp_schema::{FrontEnd, Notice, Rank};

use crate::error::Error;
use crate::hierarchy::{ABSENT_STEPS, Update, is_sum, sums_of};
use crate::rows::Batch;
use crate::times::net;

/// So many series are reported one by one, and the rest together.
const REPORTED: usize = 5;
/// From this many series whose median length is below [`SHORT`], pooling usually pays.
const MANY: usize = 50;
const SHORT: u64 = 150;

/// The words that put a message in a series, unless that is the only one.
fn within(name: &str) -> String {
    if name.is_empty() { String::new() } else { format!("series {}: ", quote(name)) }
}

/// A warning for each of the first few series, and one that says of the rest that they `are` so too.
fn each<T>(all: &[(String, T)], one: impl Fn(&str, &T) -> String, are: &str) -> Vec<Notice> {
    let (first, rest) = all.split_at(all.len().min(REPORTED));
    let names = Vec::from_iter(rest.iter().map(|(name, _)| name));
    let more =
        (!rest.is_empty()).then(|| format!("{} more series {are}: {}", rest.len(), list(&names)));
    first
        .iter()
        .map(|(name, it)| one(name, it))
        .chain(more)
        .map(|text| Rank::Warning.says(text))
        .collect()
}

/// The first and the last of the numbers of each series' rows, and their count.
pub(crate) type Spans = HashMap<String, (u64, u64, usize)>;

pub(crate) fn spans(batch: &Batch) -> Spans {
    let span = |rows: &[Observation]| Some((rows.first()?.row?, rows.last()?.row?, rows.len()));
    batch.iter().filter_map(|(name, rows)| Some((name.clone(), span(rows)?))).collect()
}

/// The series whose rows were not learned.
pub(crate) fn of_faults(
    faults: &[(String, Refusal)],
    spans: &Spans,
    front: FrontEnd,
) -> Vec<Notice> {
    let one = |name: &str, error: &Refusal| {
        let rows = match spans.get(name) {
            Some((row, _, 1)) => format!("Its row {row} was"),
            Some((first, last, count)) => {
                format!("Its {count} rows, from row {first} to row {last}, were")
            }
            None => "Its rows were".into(),
        };
        format!("{}. {rows} not learned", Error::Series(error.clone()).in_words(front))
    };
    each(faults, one, "are at fault, and their rows were not learned")
}

/// The series that have no forecast, though their rows were learned.
pub(crate) fn of_unforecast(errors: &[(String, Refusal)], front: FrontEnd) -> Vec<Notice> {
    each(errors, |_, error| Error::Series(error.clone()).in_words(front), "have no forecast")
}

pub(crate) fn of_long_gaps(gaps: &[(String, LongGap)], front: FrontEnd) -> Vec<Notice> {
    let one = |name: &str, &LongGap { row, times: [before, after], steps }: &LongGap| {
        let row = row.map_or("a row".into(), |row| format!("row {row}"));
        let remedy = if name.is_empty() {
            "start again"
        } else {
            front.or_in_python("--forget the series", "forget() the series")
        };
        format!(
            "{}{row} has the time {after}, after a gap of {steps} steps from {before}, which is far longer than the rest \
             of the series. If a time is mistyped, {remedy} and send its history with the right one",
            within(name)
        )
    };
    each(gaps, one, "have such a gap")
}

/// Signs that times which came as texts have been misread. `other` is a format that numbers could be in.
pub(crate) fn of_times(
    batch: &Batch,
    texts: &[String],
    other: Option<&str>,
    front: FrontEnd,
) -> Option<Notice> {
    let [time, format] = ["time", "time_format"].map(|name| front.spell(name, ""));
    let remedy = format!(
        "If they are dates or only a part of one, give their {format}, or all their columns in {time}"
    );
    let all = batch.iter().flat_map(|(_, rows)| rows);
    let numbers =
        all.filter_map(|row| if let Some(Time::Number(it)) = row.time { Some(it) } else { None });
    // A date that starts with its year and has its day can be read in no other way.
    let is_plain = |text: &String| text.get(4..5) == Some("-") && text.get(7..8) == Some("-");
    let blocks = || {
        let mut found = batch.iter().filter(|_| !texts.iter().all(is_plain));
        let (name, [before, after]) =
            found.find_map(|(name, rows)| Some((name, net::blocks_out_of_order(rows)?)))?;
        let (row, [from, to]) = (after.row?, [before.time?, after.time?]);
        Some(format!(
            "{}sorting by time has reordered the rows in blocks: at row {row}, {to} follows {from}. {remedy}",
            within(name)
        ))
    };
    let jumps = net::regular_jumps(numbers.collect())
        .map(|[from, to]| format!("the times are read as plain numbers, and jump at regular places, first from {from} to {to}. {remedy}"));
    let could_be = || {
        Some(format!(
            "the times are read as plain numbers. If they are dates, give {}",
            front.spell("time_format", other?)
        ))
    };
    jumps.or_else(blocks).or_else(could_be).map(|text| Rank::Warning.says(text))
}

/// That of a state whose times should have been read in this way.
pub(crate) fn of_old_reading(way: &str) -> Notice {
    Rank::Warning.says(format!(
        "the state reads its times as it first did, but they now show that they are written as {way}, so its steps and \
         seasons are wrong. Start a new state from the whole history"
    ))
}

/// The first new series whose name differs from another's only in its case, its spaces or its punctuation.
pub(crate) fn of_names(panel: &Panel, batch: &Batch) -> Option<Notice> {
    // Where its numbers part still counts, so 1-11 is not like 11-1.
    let plain = |name: &str| {
        let numbers = name.split(|it: char| !it.is_ascii_digit()).filter(|it| !it.is_empty());
        Vec::from_iter(numbers.chain([loose(name).as_str()])).join(" ")
    };
    let own: HashSet<&str> = panel.facts().map(|(name, _)| name).collect();
    let mut new =
        batch.iter().map(|(name, _)| name.as_str()).filter(|name| !own.contains(name)).peekable();
    new.peek()?;
    let mut known: HashMap<String, &str> =
        panel.facts().map(|(name, _)| (plain(name), name)).collect();
    let (name, twin) = new.find_map(|name| Some((name, known.insert(plain(name), name)?)))?;
    Some(Rank::Warning.says(format!("{} is a new series, apart from {}", quote(name), quote(twin))))
}

/// The first series of a batch that has more categories of a feature than can have an effect.
pub(crate) fn of_categories(panel: &Panel, batch: &Batch, counts: &[usize]) -> Option<Notice> {
    let crowded =
        panel.params().features.iter().enumerate().filter(|(at, _)| counts[*at] > MAX_CATEGORIES);
    let (names, mut crowded) =
        (HashSet::<&str>::from_iter(batch.iter().map(|(name, _)| &**name)), crowded);
    crowded.find_map(|(at, feature)| {
        let count = |rows: &[Observation]| HashSet::<u64>::from_iter(rows.iter().filter_map(|row| Some(row.features[at]?.to_bits()))).len();
        let (name, _) = panel.facts().find(|(name, facts)| names.contains(name) && count(facts.recent) > MAX_CATEGORIES)?;
        Some(Rank::Warning.says(format!(
            "{}the feature {} has more than {MAX_CATEGORIES} categories, and only the first {MAX_CATEGORIES} have an effect; join the rare ones",
            within(name),
            quote(&feature.name)
        )))
    })
}

/// The series whose forecasts all lie before the latest target of another.
pub(crate) fn of_ended(
    panel: &Panel,
    next: &[Option<Forecasts>],
    are_sums: &[bool],
    front: FrontEnd,
) -> Option<Notice> {
    let lasts =
        || panel.facts().map(|(name, facts)| (name, facts.recent.last().and_then(|row| row.time)));
    let latest =
        lasts().filter_map(|(_, last)| last).max_by(|a, b| a.instant().total_cmp(&b.instant()))?;
    let has_ended = |forecasts: &Option<Forecasts>| {
        let last = forecasts.as_ref().and_then(|it| it.iter().next_back()?.time);
        last.is_some_and(|time| time.instant() < latest.instant())
    };
    let all = lasts().zip(next).zip(are_sums);
    let ended = Vec::from_iter(
        all.filter_map(|((it, next), is_sum)| (!is_sum && has_ended(next)).then_some(it)),
    );
    let (first, last) = ended.first().and_then(|&(name, last)| Some((quote(name), last?)))?;
    Some(Rank::Warning.says(format!(
        "{} series ended so early that every forecast is of a time before {latest}, which others have reached: {}. The last \
         target of {first} is of {last}. Send the later rows, or retire a series with {}",
        ended.len(),
        list(&Vec::from_iter(ended.iter().map(|(name, _)| name))),
        front.or_in_python("--forget", "forget()"),
    )))
}

/// The sums that get no forecast, and those whose forecast starts early.
pub(crate) fn of_sums(Update { held, behind, late_part, .. }: &Update) -> Vec<Notice> {
    let of_held = format!("a part is at fault, so its sums are left as they were: {}", list(held));
    let of_behind = format!(
        "a part{} lacks the latest targets of its sums, so those are forecast from their last whole step: {}. If a row \
         is absent because nothing happened, add it with a target of 0. A part counts as ended once it has been absent for \
         {ABSENT_STEPS} steps",
        late_part.as_ref().map_or(String::new(), |name| format!(" such as {}", quote(name))),
        list(behind)
    );
    let said =
        [(held, of_held), (behind, of_behind)].into_iter().filter(|(names, _)| !names.is_empty());
    said.map(|(_, text)| Rank::Warning.says(text)).collect()
}

/// The sums whose next interval lies below the total of their parts' lower ends. Names have so many keys.
pub(crate) fn of_low_sums(
    panel: &Panel,
    next: &[Option<Forecasts>],
    keys: usize,
) -> Option<Notice> {
    let firsts = panel.facts().zip(next).filter_map(|((name, _), forecasts)| {
        let first = forecasts.as_ref()?.iter().next()?;
        Some((name, first.time?.instant().to_bits(), first.intervals().next()?))
    });
    let (sums, parts): (Vec<_>, Vec<_>) = firsts.partition(|(name, ..)| is_sum(name, keys));
    let mut least = HashMap::<(String, u64), f64>::new();
    for (name, time, interval) in parts {
        for sum in sums_of(name, keys) {
            *least.entry((sum, time)).or_default() += interval.lower();
        }
    }
    let low = Vec::from_iter(sums.into_iter().filter_map(|(name, time, interval)| {
        (*least.get(&(name.to_owned(), time))? > interval.upper()).then_some(name)
    }));
    let text = format!(
        "some sums are forecast far below their parts: {}. If a part has just begun, they need a few steps to follow it. \
         If it has a history, send that too",
        list(&low)
    );
    (!low.is_empty()).then(|| Rank::Warning.says(text))
}

/// Whether pooling would help, or has not.
pub(crate) fn of_pooling(panel: &Panel, front: FrontEnd) -> Option<Notice> {
    if let Some(pool) = panel.pooled() {
        let text = "pooling has shown no clear gain on these series, so each is forecast from its own rows";
        return (pool.helps() != Some(true)).then(|| Rank::Note.says(text));
    }
    let (count, short) =
        (panel.facts().len(), panel.facts().filter(|(_, it)| it.targets < SHORT).count());
    let option = front.or_in_python("--pool", "pool=True");
    let text = format!(
        "{short} of the {count} series are short; {option} lets them learn from each other, which is usually sharper"
    );
    (count >= MANY && 2 * short > count).then(|| Rank::Hint.says(text))
}
