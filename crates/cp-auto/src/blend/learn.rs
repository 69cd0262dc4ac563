//! Learning a blend by stacking: each expert learns from the out-of-fold fits of the earlier ones.

use super::atoms::Atoms;
use super::categories::Categories;
use super::grower::{Grower, JUDGED, MANY_ROWS, Predictors};
use super::knots::PROBABILITIES;
use super::smooth::Smooth;
use super::weights::{Case, Weights};
use super::{Blend, EXPERTS, Fitted, Trees};
use crate::algebra::{Sorted, mean_and_deviation};
use crate::design::{Design, FEWEST_BLENDED, MOST_RARE};
use crate::rows::Row;

/// A forest with less weight is not worth its time.
const LEAST_WEIGHT: f64 = 0.03;

/// Nor, with many rows, are forests without which the loss is higher by less than this share.
const LEAST_SAVING: f64 = 0.003;

/// The weights are judged on the rows that they are fitted to, so their gain is overstated by about
/// this share of the loss, plus the loss of this many rows.
const OPTIMISM_SHARE: f64 = 0.002;
const OPTIMISM_ROWS: f64 = 4.0;

/// A blend is not fitted to the calibration rows, as the design alone is. That costs this multiple
/// of their share times the mean leverage, as measured on public tables of 200 to 2000 rows.
const COST_OF_CALIBRATION: f64 = 0.45;

/// From this many tuning rows on, a curved fit is too slow to make afresh with each new row.
const MOST_REFITTED: usize = 3000;

/// No transformed response is taken to be larger.
const LARGEST: f64 = 1e12;

/// The blend for a design, given its tuning rows in random order and the number of calibration
/// rows. Returns `None` if the design does as well by itself, unless a blend `is_needed`.
pub(crate) fn learn(
    design: &Design,
    (rows, calibration): (&[Row<'_>], usize),
    is_needed: bool,
) -> Option<Blend> {
    if rows.len() < FEWEST_BLENDED {
        return None;
    }
    let map = design.target.map();
    let responses: Vec<f64> =
        rows.iter().map(|row| map.forward(row.y).clamp(-LARGEST, LARGEST)).collect();
    let (smooth, fits, leverage) = Smooth::fit(design, rows);
    let (categories, fits) = Categories::fit(design, (rows, &responses), &fits);
    let (fits, effects): (Vec<Fitted>, Vec<f64>) = fits.into_iter().unzip();
    let responses = clip_outliers(design, &responses, &fits);

    let mut grower = Grower::new(&responses);
    let mut ranges = Vec::new();
    for column in &design.basis.columns {
        let values = rows.iter().map(|row| column.value(row.input));
        ranges.push(values.clone().fold((f64::MAX, f64::MIN), |it, x| (x.min(it.0), x.max(it.1))));
        grower.push(values);
    }
    grower.push(effects.into_iter());
    let of_features = grower.forest_of_responses(Predictors::Features);
    grower.push(fits.iter().map(|fit| fit.centre));
    grower.push(fits.iter().map(|fit| fit.unit));
    let shift = grower.shift(&fits);
    let shifted: Vec<Fitted> =
        fits.iter().zip(&shift.left_out).map(|(fit, &by)| fit.boosted(by, 0.0)).collect();
    grower.push(shifted.iter().map(|fit| fit.centre));
    let (rescaling, rescalings) = grower.rescaling(&shifted);
    let boosted: Vec<Fitted> =
        shifted.iter().zip(rescalings).map(|(fit, by)| fit.boosted(0.0, by)).collect();
    grower.push(boosted.iter().map(|fit| fit.unit));
    let (of_residuals, of_fits) =
        (grower.forest_of_residuals(&boosted), grower.forest_of_responses(Predictors::Fits));

    let shapes = [&fits, &boosted].map(|fits| {
        let sorted = Sorted::new(grower.residuals(fits));
        PROBABILITIES.map(|probability| sorted.quantile(probability))
    });
    let case = |row: usize| -> Case {
        let experts = [
            fits[row].quantiles(&shapes[0]),
            boosted[row].quantiles(&shapes[1]),
            boosted[row].quantiles(&of_residuals.1[row]),
            of_features.1[row],
            of_fits.1[row],
        ];
        // The loss is that of the untransformed response, rescaled so that it cannot overflow.
        let scaled = |value: f64| (map.inverse(value) - design.target.origin) / design.target.scale;
        (scaled(responses[row]), experts.map(|own| own.map(scaled)))
    };
    let (weights, gain) = weigh(&Vec::from_iter((0..rows.len().min(JUDGED)).map(case)));

    let optimism = OPTIMISM_SHARE + OPTIMISM_ROWS / rows.len() as f64;
    let cost =
        COST_OF_CALIBRATION * leverage * calibration as f64 / (calibration + rows.len()) as f64;
    let is_slow =
        categories.count() > MOST_RARE || !design.basis.is_linear() && rows.len() >= MOST_REFITTED;
    if !(gain > optimism + cost || is_needed || is_slow) {
        return None;
    }
    let has_trees = gain > optimism;
    let of_trees = has_trees.then_some((&shift.left_out[..], &shift.gains[..]));
    let importance = importance(design, rows, (&fits, &categories), of_trees);
    let mut forests = [of_residuals, of_features, of_fits].map(|(forest, _)| Some(forest));
    (2..EXPERTS).filter(|&at| weights.mean_of(at) == 0.0).for_each(|at| forests[at - 2] = None);
    let (cuts, shift_unit) = (grower.cuts, shift.unit);
    let trees = has_trees.then_some(Trees {
        cuts,
        ranges,
        shift: shift.trees,
        shift_unit,
        rescaling,
        forests,
    });
    let errors = boosted.iter().zip(&responses).map(|(fit, response)| response - fit.centre);
    Some(Blend {
        smooth,
        categories,
        shapes,
        trees,
        weights: if has_trees { weights } else { Weights::smooth() },
        atoms: Atoms::new(design, rows),
        large_error: Sorted::new(errors.map(f64::abs)).quantile(0.99).max(1e-12),
        tuning_rows: rows.len(),
        importance,
    })
}

/// Clips the responses that are far both from the fit and from nearly all others. One such would become
/// a quantile of its neighbours, and swamp the losses.
fn clip_outliers(design: &Design, responses: &[f64], fits: &[Fitted]) -> Vec<f64> {
    let radius = design.anchor.as_ref().map_or(LARGEST, |anchor| anchor.radius);
    let sorted = Sorted::new(responses.iter().copied());
    let (low, high) = (sorted.quantile(0.01), sorted.quantile(0.99));
    let clip = |(response, fit): (&f64, &Fitted)| {
        let least = (fit.centre - radius * fit.unit).min(low - 2.0 * (high - low));
        response.clamp(least, (fit.centre + radius * fit.unit).max(high + 2.0 * (high - low)))
    };
    responses.iter().zip(fits).map(clip).collect()
}

/// The weights, and the share of the smooth fit's loss that they save.
fn weigh(cases: &[Case]) -> (Weights, f64) {
    let mut weights = Weights::fit(cases, [true; EXPERTS]);
    let mut takes_part = std::array::from_fn(|at| at < 2 || weights.mean_of(at) >= LEAST_WEIGHT);
    if takes_part.contains(&false) {
        weights = Weights::fit(cases, takes_part);
    }
    let allowed = (1.0 + LEAST_SAVING) * weights.loss(cases);
    while cases.len() >= MANY_ROWS
        && let Some(least) = (2..EXPERTS)
            .filter(|&at| takes_part[at])
            .min_by(|&a, &b| weights.mean_of(a).total_cmp(&weights.mean_of(b)))
    {
        takes_part[least] = false;
        let without = Weights::fit(cases, takes_part);
        if without.loss(cases) > allowed {
            break;
        }
        weights = without;
    }
    let gain = 1.0 - weights.loss(cases) / Weights::smooth().loss(cases);
    (weights, if gain.is_nan() { 0.0 } else { gain })
}

/// Each feature's share in the variance of the smooth fit, the categories' effects and the trees'
/// shifts. `of_trees` holds those shifts and the gain of each column.
fn importance(
    design: &Design,
    rows: &[Row<'_>],
    (fits, categories): (&[Fitted], &Categories),
    of_trees: Option<(&[f64], &[f64])>,
) -> Vec<(usize, f64)> {
    let (columns, variance) =
        (&design.basis.columns, |of: &[f64]| mean_and_deviation(of).1.powi(2));
    let mut all = vec![0.0; rows[0].input.x.len()];
    categories.squares().for_each(|(feature, square)| all[feature] = square / rows.len() as f64);
    let own = |(fit, row): (&Fitted, &Row<'_>)| fit.centre - design.target.offset(row.input);
    let of_fit = variance(&Vec::from_iter(fits.iter().zip(rows).map(own)));
    let of_columns = (of_fit - all.iter().sum::<f64>()).max(0.0);
    for (column, share) in columns.iter().zip(&design.importance) {
        all[column.feature] = share * of_columns;
    }
    if let Some((shifts, gains)) = of_trees {
        let of_gain = variance(shifts) / gains[..columns.len()].iter().sum::<f64>().max(1e-100);
        columns.iter().zip(gains).for_each(|(column, gain)| all[column.feature] += gain * of_gain);
    }
    // Sorted, the sum does not depend on the order of the features.
    let total =
        Sorted::new(all.iter().copied().chain([f64::MIN_POSITIVE])).values().iter().sum::<f64>();
    all.iter().map(|own| own / total).enumerate().filter(|&(_, share)| share > 0.0).collect()
}
