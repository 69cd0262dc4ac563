//! Full conformal prediction under a design: the fit has all rows, and the new one too.

use std::collections::BTreeMap;
use std::ops::Range;

use cp_core::Prediction;
use cp_core::internal::auto::{Frame, Scores, from_source};

use cp_split::{Conditions, Set};

use super::Stream;
use super::fit::{Fit, Whitened};
use super::group::{CalibrationRow, Group, NewRow};
use crate::algebra::dot;
use crate::design::{Design, Treatment};
use crate::rows::{Input, Row};

/// Scores this close, relatively, are ties.
const TIE: f64 = 1e-10;

/// One minus a leverage is rounding error if it is below this.
const LEAST_COMPLEMENT: f64 = 1e-15;

/// The fit, and the residual and leverage of each calibration row.
#[derive(Clone, Debug)]
pub(crate) struct Full {
    pub(super) fit: Fit,
    sets: BTreeMap<Set, Group>,
}

impl Full {
    /// Fits the rows of a stream at some positions.
    pub(crate) fn new(design: &Design, stream: &Stream<'_>, positions: Range<u64>) -> Self {
        let rows = Vec::from_iter(positions.clone().map(|at| stream.rows.get(at)));
        let (fit, whitened) =
            Fit::new(design, &rows, |index| stream.calibrates(positions.start + index as u64));
        let mut full = Self { fit, sets: BTreeMap::new() };
        for (at, whitened) in positions.filter(|&at| stream.calibrates(at)).zip(whitened) {
            let (response, excess) =
                whitened.treatment.split(design.target.map().forward(stream.rows.get(at).y));
            let row = CalibrationRow {
                residual: response - full.fit.fitted(&whitened),
                excess,
                complement: (1.0 - dot(&whitened.coordinates, &whitened.coordinates))
                    .max(LEAST_COMPLEMENT),
                spread: whitened.treatment.spread,
                coordinates: whitened.coordinates,
            };
            full.rank(&row, stream.sets(at));
        }
        full
    }

    fn rank(&mut self, row: &CalibrationRow, sets: impl Iterator<Item = Set>) {
        sets.for_each(|set| self.sets.entry(set).or_default().0.push(row.clone()));
    }

    pub(crate) fn sizes(&self) -> BTreeMap<Set, u64> {
        self.sets.iter().map(|(&set, rows)| (set, rows.0.len() as u64)).collect()
    }

    /// Learns a row, which calibrates in these sets.
    pub(crate) fn learn(&mut self, design: &Design, row: Row<'_>, sets: impl Iterator<Item = Set>) {
        let whitened = self.fit.whiten(design, row.input);
        let influence = self.fit.influence(&whitened);
        let (response, excess) = whitened.treatment.split(design.target.map().forward(row.y));
        let studentized = (response - self.fit.fitted(&whitened)) / influence.stretch;
        for old in self.sets.values_mut().flat_map(|group| &mut group.0) {
            let slope = dot(&old.coordinates, &influence.direction);
            old.residual -= slope * studentized;
            old.complement += slope * slope;
        }
        let new = CalibrationRow {
            residual: studentized / influence.stretch,
            excess,
            complement: influence.stretch.powi(-2),
            spread: whitened.treatment.spread,
            coordinates: whitened.coordinates,
        };
        self.rank(&new, sets);
        self.fit.learn(design, (row.input, response), influence, studentized);
    }

    /// The prediction of each of some rows.
    pub(crate) fn predict(
        &self,
        design: &Design,
        inputs: &[Input<'_>],
        conditions: &Conditions,
    ) -> Vec<Prediction<'_>> {
        let rows = inputs.iter().copied().zip(self.fit.whiten_all(design, inputs));
        rows.map(|row| self.predict_whitened(design, row, conditions)).collect()
    }

    fn predict_whitened(
        &self,
        design: &Design,
        (input, whitened): (Input<'_>, Whitened),
        conditions: &Conditions,
    ) -> Prediction<'_> {
        let influence = self.fit.influence(&whitened);
        let (fitted, Treatment { root_weight, spread, offset, clip }) =
            (self.fit.fitted(&whitened), whitened.treatment);
        let unit = design.target.deviation / root_weight;
        let frame = Frame {
            origin: design.target.mean,
            offset: unit * fitted + design.target.deviation * offset,
            stretch: unit * influence.stretch,
            noise: 0.1 * TIE * self.fit.largest + root_weight * design.target.rounding(),
            tie: TIE,
        };
        let leverage = 1.0 - influence.stretch.powi(-2);
        let clip = [clip.0, clip.1].map(|end| (end - fitted) / influence.stretch).into();
        let rows = |set| self.sets.get(&set).unwrap_or(Group::NONE);
        let size = |set| rows(set).0.len() as u64;
        let among = |set| {
            let (direction, crossings) = (influence.direction.clone(), Default::default());
            let new = NewRow { frame, spread, leverage, clip, direction, crossings };
            let scores = Scores { both: super::tail(design), total: size(set) + 1 };
            from_source(Some(frame.response(0.0)), rows(set), new, scores)
        };
        conditions.predict((input.group, |feature| input.known(feature)), size, among)
    }

    /// A new row's signed score.
    pub(crate) fn score(&self, design: &Design, row: Row<'_>) -> f64 {
        let whitened = self.fit.whiten(design, row.input);
        let (clipped, excess) = whitened.treatment.split(design.target.map().forward(row.y));
        let response = clipped + excess;
        (response - self.fit.fitted(&whitened))
            / (self.fit.influence(&whitened).stretch * whitened.treatment.spread)
    }
}
