//! Choosing a design from the tuning rows. Whatever is chosen, the predictor is valid.
//!
//! The penalties and the kernel maximise the marginal likelihood. The interval score decides the rest.

mod anchor;
mod candidate;
mod clusters;
mod importance;
mod kernel;
mod outliers;
mod ridge;
mod rules;
mod sample;
mod spread;

use crate::algebra::Sorted;
use crate::design::{Basis, Design, LEAST_RIDGE, Target};
use crate::rows::Row;
use candidate::Candidate;
use outliers::without_outliers;
use sample::Sample;

/// The most rows that a design is chosen from.
pub(crate) const MOST_ROWS: usize = 3000;

/// The share of a linear fit's loss that a curved one must save.
const MARGIN: f64 = 0.005;

/// A row takes no part in tuning if its response is this many times as far from the median as all
/// others, or its score this many times as large.
const OUTLYING_RESPONSE: f64 = 5.0;
const OUTLYING_SCORE: f64 = 3.0;

/// The design for some tuning rows, which are in random order.
pub(crate) fn tune(rows: &[Row<'_>]) -> Design {
    let median = Sorted::new(rows.iter().map(|row| row.y)).quantile(0.5);
    let distances: Vec<f64> = rows.iter().map(|row| row.y - median).collect();
    let kept = without_outliers(rows, &distances, OUTLYING_RESPONSE);
    let kept = kept.as_deref().unwrap_or(rows);
    let (design, scores) = choose(kept);
    let design =
        without_outliers(kept, &scores, OUTLYING_SCORE).map_or(design, |rest| choose(&rest).0);
    Design { tuning_rows: rows.len(), ..design }
}

/// The best design, and the score of each row in a fit to the others.
fn choose(rows: &[Row<'_>]) -> (Design, Vec<f64>) {
    let (mut sample, line) = choose_columns(rows);
    let (mut basis, mut best) = line_or_curve(&sample, line);
    if let Some(clusters) = &mut sample.clusters {
        clusters.estimate(&best.scores);
        (basis, best) = line_or_curve(&sample, best_line(&sample, &sample.targets()));
    }
    let best = best.reweighted(&sample, &basis);
    let importance = importance::shares(&sample, &basis, &best.solution.coefficients);
    let anchor = anchor::fit(&sample, &basis, &best, &importance);
    let is_linear = basis.is_linear();
    basis.columns.iter_mut().for_each(|column| column.loosen(best.target.is_curved, is_linear));
    let design = Design {
        ridge_of_changes: ridge_of_changes(&basis, &best.solution.ridges),
        target: best.target,
        basis,
        ridges: best.solution.ridges,
        typical_weight: sample.typical_weight,
        spread: best.spread,
        has_equal_tails: best.has_equal_tails,
        importance,
        tuning_rows: sample.count(),
        constants: sample.constants,
        anchor: Some(anchor),
    };
    (design, best.scores)
}

/// A new category is expected to differ from the rest as much as the known ones do.
fn ridge_of_changes(basis: &Basis, ridges: &[f64]) -> f64 {
    let indicators = basis.columns.iter().zip(&ridges[1..]).filter(|it| it.0.knots.is_none());
    // Once standardised, the values of an indicator lie 2 apart.
    let variances: Vec<f64> = indicators.map(|(_, ridge)| 4.0 / ridge).collect();
    let mean = variances.iter().sum::<f64>() / variances.len().max(1) as f64;
    mean.recip().clamp(LEAST_RIDGE, Design::MOST_RIDGE_OF_CHANGES)
}

/// The sample and its best linear fit. Skewed features are put on about a log scale if a power law
/// fits better than a line.
fn choose_columns<'a>(rows: &[Row<'a>]) -> (Sample<'a>, Candidate) {
    let plain = Sample::new(rows);
    let mut targets = plain.targets();
    let line = best_line(&plain, &targets);
    targets.retain(|target| target.is_curved);
    if !targets.is_empty()
        && let Some(bent) = Sample::bent(rows)
    {
        let power_law = best_line(&bent, &targets);
        if is_better(&bent, &power_law, &line) {
            return (bent, power_law);
        }
    }
    (plain, line)
}

fn best_line(sample: &Sample<'_>, targets: &[Target]) -> Candidate {
    let basis = sample.basis(false);
    Candidate::best(sample, (&basis, &sample.regression(&basis)), targets)
}

/// Whether a more flexible fit saves more of the loss than it would by chance.
fn is_better(sample: &Sample<'_>, rival: &Candidate, plain: &Candidate) -> bool {
    rival.loss < (1.0 - MARGIN - sample.optimism()) * plain.loss
}

/// The better of the best linear fit and the best nonlinear one.
fn line_or_curve(sample: &Sample<'_>, line: Candidate) -> (Basis, Candidate) {
    if !sample.columns.is_empty() {
        let (curved, rival) = curve(sample, &sample.targets(), &line.target);
        if is_better(sample, &rival, &line) {
            return (curved, rival);
        }
    }
    (sample.basis(false), line)
}

/// The best fit that is not linear. Its kernel is chosen under the transform `pilot`.
fn curve(sample: &Sample<'_>, targets: &[Target], pilot: &Target) -> (Basis, Candidate) {
    let (smooth, regression) = kernel::add_to(sample.basis(true), sample, &sample.weighted(pilot));
    let best = Candidate::best(sample, (&smooth, &regression), targets);
    // Among clusters, a box that stands out is most likely one of them.
    let rules =
        if sample.clusters.is_none() { rules::find(sample, &best.scores) } else { Vec::new() };
    if !rules.is_empty() {
        let ruled = Basis { rules, ..smooth.clone() };
        let rival = Candidate::best(sample, (&ruled, &sample.regression(&ruled)), &[best.target]);
        if rival.loss < best.loss {
            return (ruled, rival);
        }
    }
    (smooth, best)
}
