//! Noticing rows that have been learned before, in any order and in memory of a fixed size.

use std::collections::BTreeMap;

use cp_schema::text;
use serde::{Deserialize, Serialize};

use crate::row::{Row, Value};

/// The number of distinct rows in the sample.
const SIZE: usize = 256;

/// The rows with the least hashes. Whether a row is among them does not depend on when it came, so a
/// row that comes again is found as often as any other.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(from = "Vec<(u64, u32)>", into = "Vec<(u64, u32)>")]
pub(crate) struct Sample {
    /// For each hash, how often it came before the current input, and in it.
    counts: BTreeMap<u64, [u32; 2]>,
    /// The greatest hash, once the sample is full.
    limit: Option<u64>,
}

/// A hash of all that a row says. The last digits have no part in it, as files differ in those.
#[inline]
fn hash(row: &Row<'_>) -> u64 {
    let number = |value: f64| u64::from((value as f32 + 0.0).to_bits());
    let features = row.features.iter().map(|value| match *value {
        Value::Number(value) => number(value),
        Value::Text(category) => text::hash(category),
        Value::Missing | Value::Absent => 1,
    });
    let mix =
        |hash: u64, part: u64| (hash.rotate_left(29) ^ part).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    let hash = [row.target, row.prediction]
        .into_iter()
        .flatten()
        .map(number)
        .fold(features.fold(0, mix), mix);
    let hash =
        [row.id, row.group, row.cluster].into_iter().flatten().map(text::hash).fold(hash, mix);
    mix(hash, hash >> 32)
}

impl Sample {
    #[inline]
    pub(crate) fn see(&mut self, row: &Row<'_>) {
        self.add(hash(row), [0, 1]);
    }

    #[inline]
    fn add(&mut self, hash: u64, [before, now]: [u32; 2]) {
        if self.limit.is_none_or(|limit| hash <= limit) {
            let counts = self.counts.entry(hash).or_default();
            *counts = [counts[0].saturating_add(before), counts[1].saturating_add(now)];
            if self.counts.len() > SIZE {
                self.counts.pop_last();
            }
            self.limit =
                self.counts.keys().next_back().copied().filter(|_| self.counts.len() == SIZE);
        }
    }

    pub(crate) fn merge(&mut self, other: &Self) {
        other.counts.iter().for_each(|(&hash, counts)| self.add(hash, *counts));
    }

    /// Ends an input. If more of its rows had come before than natural duplicates explain, it returns
    /// about what share of them had.
    pub(crate) fn conclude(&mut self) -> Option<f64> {
        let sum = |term: fn([u32; 2]) -> u32| {
            self.counts.values().map(|&it| f64::from(term(it))).sum::<f64>()
        };
        let (before, now) = (sum(|it| it[0]), sum(|it| it[1]));
        let (pairs, returned) =
            (sum(|it| (it[0] == 2).into()), sum(|it| (it[0] == 1 && it[1] > 0).into()));
        let repeated = sum(|[before, now]| before.min(now));
        self.counts.values_mut().for_each(|it| *it = [it[0].saturating_add(it[1]), 0]);
        // By Good and Turing's estimate, the rows that had come once return at the rate that the pairs show.
        let ratio = now / before.max(1.0);
        let natural = 2.0 * (pairs + 1.0) * ratio;
        let is_excessive =
            returned >= 3.0 && returned > natural + 3.0 * (natural * (1.0 + 2.0 * ratio)).sqrt();
        is_excessive.then(|| repeated / now)
    }
}

impl From<Vec<(u64, u32)>> for Sample {
    fn from(saved: Vec<(u64, u32)>) -> Self {
        let mut sample = Self::default();
        saved.into_iter().for_each(|(hash, count)| sample.add(hash, [count, 0]));
        sample
    }
}

impl From<Sample> for Vec<(u64, u32)> {
    fn from(sample: Sample) -> Self {
        sample
            .counts
            .into_iter()
            .map(|(hash, [before, now])| (hash, before.saturating_add(now)))
            .collect()
    }
}
