//! Full conformal prediction under a design: the fit has all rows, and the new one too.

use std::collections::BTreeMap;

use cp_core::Prediction;
use cp_core::internal::auto::{Frame, Scores, from_source};

use super::fit::Fit;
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
    groups: BTreeMap<u32, Group>,
}

impl Full {
    /// Fits all the rows. `calibrates` picks the calibration rows by their indices.
    pub(crate) fn new(
        design: &Design,
        rows: &[Row<'_>],
        calibrates: impl Fn(usize) -> bool,
    ) -> Self {
        let (fit, whitened) = Fit::new(design, rows, &calibrates);
        let mut groups = BTreeMap::<u32, Group>::new();
        for (row, whitened) in
            (0..rows.len()).filter(|&at| calibrates(at)).map(|at| rows[at]).zip(whitened)
        {
            let (response, excess) = whitened.treatment.split(design.target.map().forward(row.y));
            groups.entry(row.input.group).or_default().0.push(CalibrationRow {
                residual: response - fit.fitted(&whitened),
                excess,
                complement: (1.0 - dot(&whitened.coordinates, &whitened.coordinates))
                    .max(LEAST_COMPLEMENT),
                spread: whitened.treatment.spread,
                coordinates: whitened.coordinates,
            });
        }
        Self { fit, groups }
    }

    pub(crate) fn learn(&mut self, design: &Design, row: Row<'_>, calibrates: bool) {
        let whitened = self.fit.whiten(design, row.input);
        let influence = self.fit.influence(&whitened);
        let (response, excess) = whitened.treatment.split(design.target.map().forward(row.y));
        let studentized = (response - self.fit.fitted(&whitened)) / influence.stretch;
        for old in self.groups.values_mut().flat_map(|group| &mut group.0) {
            let slope = dot(&old.coordinates, &influence.direction);
            old.residual -= slope * studentized;
            old.complement += slope * slope;
        }
        if calibrates {
            self.groups.entry(row.input.group).or_default().0.push(CalibrationRow {
                residual: studentized / influence.stretch,
                excess,
                complement: influence.stretch.powi(-2),
                spread: whitened.treatment.spread,
                coordinates: whitened.coordinates,
            });
        }
        self.fit.learn(design, (row.input, response), influence, studentized);
    }

    pub(crate) fn predict(&self, design: &Design, input: Input<'_>) -> Prediction<'_> {
        let whitened = self.fit.whiten(design, input);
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
        let group = self.groups.get(&input.group).unwrap_or(Group::NONE);
        let scores = Scores { both: super::tail(design), total: group.0.len() as u64 + 1 };
        let leverage = 1.0 - influence.stretch.powi(-2);
        let clip = [clip.0, clip.1].map(|end| (end - fitted) / influence.stretch).into();
        let new = NewRow { frame, spread, leverage, clip, direction: influence.direction };
        from_source(Some(frame.response(0.0)), group, new, scores)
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
