//! The sums of series. Each is a series of its own, whose name lacks the keys that it sums over.
//!
//! Every call makes the sums afresh from the rows that the parts keep, and what differs is a correction.
//!
//! A part that has not begun adds nothing, and a gap in a part is a gap in the sum. At an origin an
//! end looks like a gap, so a part has ended only once it has been absent for [`ABSENT_STEPS`].

use std::collections::BTreeMap;

use cp_forecast::internal::Steps;
use cp_forecast::{Feature, Observation, Time};
use cp_schema::text::quote;
use serde::{Deserialize, Serialize};

use crate::error::{Error, Result};
use crate::keys;

/// The absent steps of a part that are gaps in its sums. From then on it adds nothing, until it returns.
pub(crate) const ABSENT_STEPS: usize = 6;

/// The sums of some of the parts. Those of the other parts can be added in any order.
#[derive(Debug, Default, Serialize, Deserialize)]
pub(crate) struct Sums {
    /// The grid of their times, and a part that has it.
    grid: Option<(String, String)>,
    sums: BTreeMap<String, Sum>,
}

#[derive(Debug, Default, Serialize, Deserialize)]
struct Sum {
    /// If it or a part has dropped rows, the first step from which all keep theirs.
    kept: Option<i64>,
    /// The steps of the first and the last target that its own series keeps.
    learned: Option<[i64; 2]>,
    /// Each part that has had a target, with the step of its last.
    ends: Vec<(i64, String)>,
    /// Whether the rows of one of its parts were not learned.
    is_held: bool,
    cells: BTreeMap<i64, Cell>,
}

/// What becomes of the sums in a call.
#[derive(Debug, Default)]
pub(crate) struct Update {
    /// The sums that no correction would make right, and those that have no parts left.
    pub(crate) dropped: Vec<String>,
    pub(crate) batch: Vec<(String, Vec<Observation>)>,
    /// The sums that are left as they were, since a part is at fault.
    pub(crate) held: Vec<String>,
    /// The sums that end before one of their parts does, and a part that ends sooner, if that is why.
    pub(crate) behind: Vec<String>,
    pub(crate) late_part: Option<String>,
}

/// One step of a sum.
#[derive(Clone, Debug, Serialize, Deserialize)]
struct Cell {
    time: Time,
    /// It has none until a part has had a target.
    total: Option<f64>,
    has_gap: bool,
    /// For each feature, over the parts that have it: its sum, their number, and its value if all agree.
    features: Vec<(f64, u32, Option<f64>)>,
}

impl Cell {
    fn add(&mut self, other: &Self) {
        // The time of a gap is only a guess.
        self.time = if self.total.is_none() { other.time } else { self.time };
        self.total = [self.total, other.total].into_iter().flatten().reduce(|a, b| a + b);
        self.has_gap |= other.has_gap;
        for (own, &(sum, count, same)) in
            self.features.iter_mut().zip(&other.features).filter(|it| it.1.1 > 0)
        {
            *own = (own.0 + sum, own.1 + count, same.filter(|_| own.1 == 0 || own.2 == same));
        }
    }

    /// A number is the mean of the parts'. A category is theirs if they agree, and else one for "mixed".
    fn row(&self, features: &[Feature]) -> Observation {
        let value = |(&(sum, count, same), feature): (&(f64, u32, Option<f64>), &Feature)| {
            (count > 0).then(|| {
                same.unwrap_or(if feature.is_category { -1.0 } else { sum / f64::from(count) })
            })
        };
        let features = self.features.iter().zip(features).map(value).collect();
        Observation {
            time: Some(self.time),
            y: self.total.filter(|_| !self.has_gap),
            features,
            row: None,
        }
    }
}

impl Sum {
    fn add(&mut self, other: &Self) {
        (self.kept, self.is_held) = (self.kept.max(other.kept), self.is_held || other.is_held);
        self.ends.extend_from_slice(&other.ends);
        for (&key, cell) in &other.cells {
            self.cells.entry(key).and_modify(|own| own.add(cell)).or_insert_with(|| cell.clone());
        }
    }
}

/// Whether a name that was joined from so many keys is that of a sum.
pub(crate) fn is_sum(name: &str, keys: usize) -> bool {
    keys::split(name, keys).last().is_some_and(String::is_empty)
}

/// The names of the sums that a series is a part of.
pub(crate) fn sums_of(part: &str, keys: usize) -> Vec<String> {
    let values = keys::split(part, keys);
    let mut values = Vec::from_iter(values.iter().map(String::as_str));
    let without = |at: usize| {
        values[at] = "";
        keys::join(&values)
    };
    (0..keys).rev().map(without).collect()
}

impl Sums {
    /// Adds a series, whose name was joined from so many keys, to every sum that it is a part of.
    pub(crate) fn add_series(&mut self, steps: Steps, keys: usize) -> Result<()> {
        let kept = steps.rows.first().map(|(key, _)| *key).filter(|_| steps.has_dropped);
        if is_sum(&steps.name, keys) {
            let sum = self.sums.entry(steps.name).or_default();
            (sum.kept, sum.learned) = (sum.kept.max(kept), span(&steps.rows));
            return Ok(());
        }
        self.agree(steps.grid.map(|grid| (grid, steps.name.clone())))?;
        let ends = Vec::from_iter(span(&steps.rows).map(|[_, last]| (last, steps.name.clone())));
        let mut part = Sum { kept, ends, ..Sum::default() };
        let mut absent = ABSENT_STEPS;
        for (key, Observation { time, y, features, .. }) in steps.rows {
            absent = if y.is_some() { 0 } else { absent + 1 };
            let features =
                features.iter().map(|&it| (it.unwrap_or(0.0), it.is_some().into(), it)).collect();
            let has_gap = (1..=ABSENT_STEPS).contains(&absent);
            part.cells.extend(time.map(|time| (key, Cell { time, total: y, has_gap, features })));
        }
        self.add_part(&steps.name, &part, keys);
        Ok(())
    }

    /// Keeps the sums of a part as they were.
    pub(crate) fn hold(&mut self, part: &str, keys: usize) {
        self.add_part(part, &Sum { is_held: true, ..Sum::default() }, keys);
    }

    fn add_part(&mut self, name: &str, part: &Sum, keys: usize) {
        for name in sums_of(name, keys) {
            self.sums.entry(name).or_default().add(part);
        }
    }

    pub(crate) fn add(&mut self, other: Self) -> Result<()> {
        self.agree(other.grid)?;
        other.sums.into_iter().for_each(|(name, sum)| self.sums.entry(name).or_default().add(&sum));
        Ok(())
    }

    fn agree(&mut self, other: Option<(String, String)>) -> Result<()> {
        match (&self.grid, other) {
            (Some((own, first)), Some((theirs, second))) if *own != theirs => {
                let [own, theirs] =
                    [own, &theirs].map(|grid| grid.split(',').next().unwrap_or_default());
                let steps = match own == theirs {
                    true => format!("both have steps of {own}, but at different times"),
                    false => format!("have steps of {own} and of {theirs}"),
                };
                let (first, second) = (quote(first), quote(&second));
                Err(Error::Whole(format!(
                    "the series {first} and {second} cannot be added up: they {steps}. Resample all series to the same times"
                )))
            }
            (_, other) => {
                self.grid = self.grid.take().or(other);
                Ok(())
            }
        }
    }

    pub(crate) fn update(self, features: &[Feature]) -> Update {
        let mut update = Update::default();
        for (name, sum) in self.sums {
            if sum.is_held {
                update.held.push(name);
                continue;
            }
            let cells = sum.cells.range(sum.kept.unwrap_or(i64::MIN)..);
            let mut rows = Vec::from_iter(cells.map(|(&key, cell)| (key, cell.row(features))));
            let is_empty =
                |row: &Observation| row.y.is_none() && row.features.iter().all(Option::is_none);
            rows.truncate(rows.iter().rposition(|(_, row)| !is_empty(row)).map_or(0, |at| at + 1));
            let made = span(&rows);
            let is_stale = |[first, last]: [i64; 2]| {
                made.is_none_or(|made| made[1] < last || made[0] != first && sum.kept.is_none())
            };
            update.dropped.extend(sum.learned.is_some_and(is_stale).then(|| name.clone()));
            let last = sum.cells.iter().rfind(|(_, cell)| cell.total.is_some());
            if let Some((&last, _)) = last.filter(|(_, cell)| cell.has_gap) {
                let late = sum.ends.into_iter().filter(|(end, _)| *end < last).max();
                update.late_part = update.late_part.or(late.map(|(_, part)| part));
                update.behind.push(name.clone());
            }
            update
                .batch
                .extend(made.map(|_| (name, rows.into_iter().map(|(_, row)| row).collect())));
        }
        update
    }
}

/// The steps of the first and the last target among some rows.
fn span(rows: &[(i64, Observation)]) -> Option<[i64; 2]> {
    let steps = || rows.iter().filter_map(|(key, row)| row.y.and(Some(*key)));
    Some([steps().next()?, steps().next_back()?])
}
