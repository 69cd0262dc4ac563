//! Responses that many rows share, such as zeros, counts and ratings.
//!
//! A mean of quantiles falls between such values. It is moved to the nearest, so that intervals end
//! where responses lie.

use serde::{Deserialize, Serialize};

use crate::algebra::Sorted;
use crate::design::Design;
use crate::rows::{Input, Row};
use crate::schedule::scramble;

/// An atom has at least this share of the rows, and at least this many.
const LEAST_SHARE: f64 = 0.005;
const FEWEST_ROWS: usize = 5;

/// The share of the way to the end of its range that a gap beside an atom takes.
const GAP: f64 = 1e-4;

/// Rows are distinct unless this share of them have the same features.
const MOST_ALIKE: f64 = 0.05;

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Atoms {
    /// The atoms in rising order, each between the ends of the range where it is the nearest response.
    atoms: Vec<[f64; 3]>,
    /// A short range on each side of every atom. With them, an interval ends on an atom to the last bit.
    #[serde(default)]
    pub(super) gaps: Vec<[f64; 2]>,
    /// Whether the rows' features differ enough to stand in for random numbers.
    are_rows_distinct: bool,
}

/// A number from 0 to 1 that looks random, and depends only on a row's columns.
fn scattered(design: &Design, input: Input<'_>) -> f64 {
    let bits = design.basis.columns.iter().map(|column| (column.value(input) + 0.0).to_bits());
    bits.fold(0, |hash, bits| scramble(hash ^ bits)) as f64 / u64::MAX as f64
}

impl Atoms {
    pub(super) fn new(design: &Design, rows: &[Row<'_>]) -> Self {
        let numbers = Sorted::new(rows.iter().map(|row| scattered(design, row.input)));
        let is_rare = |equal: &[f64]| equal.len() as f64 <= MOST_ALIKE * rows.len() as f64;
        let are_rows_distinct = numbers.values().chunk_by(|a, b| a == b).all(is_rare);
        let responses = Sorted::new(rows.iter().map(|row| row.y));
        let runs: Vec<&[f64]> = responses.values().chunk_by(|a, b| a == b).collect();
        let fewest = FEWEST_ROWS.max((LEAST_SHARE * responses.values().len() as f64) as usize);
        let atom = |at: usize| {
            let own = runs[at][0];
            let border = |other: usize| runs.get(other).map(|run| run[0].midpoint(own));
            let (low, high) = (border(at.wrapping_sub(1)), border(at + 1));
            // The first and the last reach as far outwards as inwards.
            let mirror = |border: Option<f64>| border.map_or(own, |it| 2.0 * own - it);
            [low.unwrap_or(mirror(high)), own, high.unwrap_or(mirror(low))]
        };
        let atoms: Vec<_> =
            (0..runs.len()).filter(|&at| runs[at].len() >= fewest).map(atom).collect();
        let beside = |&[low, own, high]: &[f64; 3]| {
            [[own + GAP * (low - own), own], [own, own + GAP * (high - own)]]
        };
        let gaps = atoms.iter().flat_map(beside);
        Self { gaps: gaps.collect(), atoms, are_rows_distinct }
    }

    /// Where a row's score lies in the range that an atom spans, from 0 to 1.
    pub(super) fn share(&self, design: &Design, input: Input<'_>) -> f64 {
        if self.are_rows_distinct { scattered(design, input) } else { 0.5 }
    }

    /// The nearest response of a tuning row if that is an atom, or else `y` itself.
    pub(super) fn snap(&self, y: f64) -> f64 {
        let next = self.atoms.get(self.atoms.partition_point(|&[.., high]| high < y));
        next.filter(|&&[low, ..]| low <= y).map_or(y, |&[_, atom, _]| atom)
    }

    pub(super) fn is_sound(&self) -> bool {
        let gaps = self.gaps.as_flattened();
        self.atoms.as_flattened().iter().chain(gaps).all(|value| value.is_finite())
            && gaps.is_sorted()
    }
}
