//! Full conformal prediction under a design: the fit has all rows, and the new one too.

use std::collections::BTreeMap;

use cp_core::Prediction;
use cp_core::internal::factor::Frame;
use cp_core::internal::lines::Scores;
use cp_core::internal::prediction::from_source;

use super::fit::{Fit, Seen};
use super::group::{Group, Newcomer, Ranked};
use crate::algebra::dot;
use crate::design::Design;
use crate::rows::{Input, Row};

/// Scores this close, relatively, are ties.
const TIE: f64 = 1e-10;

/// Below this, a complement is rounding error.
const LEAST_COMPLEMENT: f64 = 1e-15;

/// The fit, and what it leaves of each ranked row.
#[derive(Clone, Debug)]
pub(crate) struct Full {
    pub(super) fit: Fit,
    groups: BTreeMap<u32, Group>,
}

impl Full {
    /// Fits the rows, of which `is_ranked` picks some by their indices.
    pub(crate) fn new(
        design: &Design,
        rows: &[Row<'_>],
        is_ranked: impl Fn(usize) -> bool,
    ) -> Self {
        let (fit, seen) = Fit::new(design, rows, &is_ranked);
        let mut groups = BTreeMap::<u32, Group>::new();
        for (row, seen) in (0..rows.len()).filter(|&at| is_ranked(at)).map(|at| rows[at]).zip(seen)
        {
            groups.entry(row.input.group).or_default().0.push(Ranked {
                residual: error(design, &fit, &seen, row.y),
                complement: (1.0 - dot(&seen.coordinates, &seen.coordinates)).max(LEAST_COMPLEMENT),
                spread: seen.spread,
                coordinates: seen.coordinates,
            });
        }
        Self { fit, groups }
    }

    pub(crate) fn learn(&mut self, design: &Design, row: Row<'_>, is_ranked: bool) {
        let seen = self.fit.see(design, row.input);
        let pull = self.fit.pull(&seen);
        let studentized = error(design, &self.fit, &seen, row.y) / pull.stretch;
        for old in self.groups.values_mut().flat_map(|group| &mut group.0) {
            let slope = dot(&old.coordinates, &pull.direction);
            old.residual -= slope * studentized;
            old.complement += slope * slope;
        }
        if is_ranked {
            self.groups.entry(row.input.group).or_default().0.push(Ranked {
                residual: studentized / pull.stretch,
                complement: pull.stretch.powi(-2),
                spread: seen.spread,
                coordinates: seen.coordinates,
            });
        }
        self.fit.learn(design, row, seen.root_weight, pull, studentized);
    }

    pub(crate) fn predict(&self, design: &Design, input: Input<'_>) -> Prediction<'_> {
        let seen = self.fit.see(design, input);
        let pull = self.fit.pull(&seen);
        let unit = design.target.deviation / seen.root_weight;
        let frame = Frame {
            origin: design.target.mean,
            offset: unit * self.fit.fitted(&seen),
            stretch: unit * pull.stretch,
            noise: 0.1 * TIE * self.fit.largest,
            tie: TIE,
        };
        let group = self.groups.get(&input.group).unwrap_or(Group::NONE);
        let scores = Scores { both: super::tail(design), total: group.0.len() as u64 + 1 };
        from_source(group, Newcomer::pack(frame, seen.spread, &pull), scores)
    }

    /// The size of a new row's score.
    pub(crate) fn score(&self, design: &Design, row: Row<'_>) -> f64 {
        let seen = self.fit.see(design, row.input);
        error(design, &self.fit, &seen, row.y) / (self.fit.pull(&seen).stretch * seen.spread)
    }
}

/// The weighted response less the weighted fitted value.
fn error(design: &Design, fit: &Fit, seen: &Seen, y: f64) -> f64 {
    seen.root_weight * design.target.map().forward(y) - fit.fitted(seen)
}
