//! Choosing a design from the tuning rows. Whatever is chosen, the predictor is valid.
//!
//! Penalties and the kernel are set by the evidence. All else is chosen by the loss of intervals.

mod candidate;
mod importance;
mod kernel;
mod ridge;
mod rules;
mod sample;
mod spread;

use crate::design::{Basis, Column, Design, Target};
use crate::rows::Row;
use candidate::Candidate;
use sample::Sample;

/// The most rows that a design is chosen from.
pub(crate) const MOST_ROWS: usize = 3000;

/// The share of a linear fit's loss that a curved one must save.
const MARGIN: f64 = 0.005;

/// The design for some tuning rows, which are in random order.
pub(crate) fn tune(rows: &[Row<'_>]) -> Design {
    let sample = Sample::new(rows);
    let (targets, mut basis) = (sample.targets(), sample.basis(false));
    let mut best = Candidate::best(&sample, (&basis, &sample.regression(&basis)), &targets);
    if !sample.columns.is_empty() {
        let (curved, rival) = curve(&sample, &targets, &best.target);
        if rival.loss < (1.0 - MARGIN) * best.loss {
            (basis, best) = (curved, rival);
        }
    }
    let importance = importance::shares(&sample, &basis, &best.solution.coefficients);
    if !best.target.is_curved {
        basis.columns.iter_mut().for_each(Column::loosen);
    }
    Design {
        target: best.target,
        basis,
        ridges: best.solution.ridges,
        typical_weight: sample.typical_weight,
        spread: best.spread,
        has_equal_tails: best.has_equal_tails,
        importance,
        tuning_rows: sample.count(),
        constants: sample.constants,
    }
}

/// The best fit that is not linear. Its kernel is chosen under the transform `pilot`.
fn curve(sample: &Sample<'_>, targets: &[Target], pilot: &Target) -> (Basis, Candidate) {
    let (smooth, regression) = kernel::add_to(sample.basis(true), sample, &sample.weighted(pilot));
    let best = Candidate::best(sample, (&smooth, &regression), targets);
    let rules = rules::find(sample, &best.scores);
    if !rules.is_empty() {
        let ruled = Basis { rules, ..smooth.clone() };
        let rival = Candidate::best(sample, (&ruled, &sample.regression(&ruled)), &[best.target]);
        if rival.loss < best.loss {
            return (ruled, rival);
        }
    }
    (smooth, best)
}
