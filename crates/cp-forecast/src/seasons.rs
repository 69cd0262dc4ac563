//! Finding seasons in the values of a series.

/// The longest season that is sought.
const LONGEST: usize = 400;
/// The normal deviate that the evidence for a first season must reach, since hundreds of lengths are
/// tried. Further seasons need more.
const THRESHOLD: f64 = 4.5;
/// The share of the squares that a new season must remove from cycles that it has not yet seen.
const LEAST_GAIN: f64 = 0.05;
/// A season is taken to keep its shape for this many cycles on either side.
const NEAR_CYCLES: usize = 7;
/// The most seasons after a search, those of the calendar included.
const MOST: usize = 3;

/// The seasons `given`, and those that `values` show beyond them, shortest first.
///
/// The values are whitened by an autoregression of order 1. Each length is then judged by an
/// analysis of variance between its phases, and the best is removed before the next is sought.
pub(crate) fn find(values: &[Option<f64>], given: &[f64]) -> Vec<f64> {
    let mut seasons = given.to_vec();
    let mut rest = whitened(values);
    let count = rest.iter().flatten().count();
    // What is left of a straight line or of an exact season is rounding, which can have a period.
    let rounding = 1e-13 * values.iter().flatten().fold(0.0, |size: f64, it| size.max(it.abs()));
    for &season in given.iter().filter(|&&season| 2.0 * season <= count as f64) {
        remove(&mut rest, season.round() as usize);
    }
    while seasons.len() < MOST && rest.iter().flatten().any(|value| value.abs() > rounding) {
        let is_new = |&length: &usize| {
            let length = length as f64;
            // A length close to a multiple of a season is that season, changing its shape.
            seasons.iter().all(|&season| {
                let distance = (length - season * (length / season).round().max(1.0)).abs();
                distance > 0.1 * season || distance == 0.0 && length > season
            })
        };
        let lengths = (2..=LONGEST.min(2 * count / 5)).filter(is_new);
        let tests: Vec<Test> = lengths.map(|length| Test::new(&rest, length)).collect();
        let best = tests.iter().max_by(|a, b| a.deviate.total_cmp(&b.deviate));
        let Some(best) = best.filter(|best| best.deviate > THRESHOLD + 1.5 * seasons.len() as f64)
        else {
            break;
        };
        // A week of hours also explains the day, which is learned seven times sooner by itself.
        let part = tests.iter().find(|part| {
            best.length % part.length == 0
                && part.deviate > THRESHOLD
                && part.explained > 0.6 * best.explained
        });
        let length = part.unwrap_or(best).length;
        if gain_out_of_sample(&rest, length) < LEAST_GAIN {
            break;
        }
        remove(&mut rest, length);
        seasons.push(length as f64);
    }
    seasons.sort_by(f64::total_cmp);
    seasons
}

/// Each value less its best multiple of the one before, centred, with the extremes pulled in.
fn whitened(values: &[Option<f64>]) -> Vec<Option<f64>> {
    let pairs = || values.windows(2).map(|two| two[0].zip(two[1]));
    let [before, after] = [0, 1].map(|side| {
        let picked: Vec<_> = pairs().map(|pair| pair.map(|(a, b)| [a, b][side])).collect();
        tamed(&picked)
    });
    let products = |a: &[Option<f64>], b: &[Option<f64>]| -> f64 {
        a.iter().flatten().zip(b.iter().flatten()).map(|(a, b)| a * b).sum()
    };
    let slope = products(&before, &after) / products(&before, &before).max(f64::MIN_POSITIVE);
    let rest: Vec<_> =
        pairs().map(|pair| pair.map(|(a, b)| b - slope.clamp(0.0, 1.0) * a)).collect();
    tamed(&rest)
}

/// Values about their mean, with the highest and the lowest 1% moved to the next.
fn tamed(values: &[Option<f64>]) -> Vec<Option<f64>> {
    let mut sorted: Vec<f64> = values.iter().flatten().copied().collect();
    let count = sorted.len();
    if count < 4 {
        return vec![None; values.len()];
    }
    let [least, most] = [1 + count / 100, count - 2 - count / 100]
        .map(|rank| *sorted.select_nth_unstable_by(rank, f64::total_cmp).1);
    let mean = sorted.iter().map(|value| value.clamp(least, most)).sum::<f64>() / count as f64;
    values.iter().map(|value| value.map(|value| value.clamp(least, most) - mean)).collect()
}

/// The sum and the count of the values at each phase.
fn by_phase(values: &[Option<f64>], length: usize) -> Vec<(f64, f64)> {
    let mut phases = vec![(0.0, 0.0); length];
    for cycle in values.chunks(length) {
        for (phase, value) in phases.iter_mut().zip(cycle) {
            *phase =
                (phase.0 + value.unwrap_or(0.0), phase.1 + f64::from(u8::from(value.is_some())));
        }
    }
    phases
}

/// The share of the squares that goes if each value is predicted by the earlier ones at its phase.
fn gain_out_of_sample(values: &[Option<f64>], length: usize) -> f64 {
    let (mut phases, mut before, mut after) = (vec![(0.0, 0.0); length], 0.0, 0.0);
    for (at, value) in values.iter().enumerate().filter_map(|(at, it)| Some((at, (*it)?))) {
        let (sum, count) = &mut phases[at % length];
        if *count > 0.0 {
            // As if one more cycle had shown nothing.
            (before, after) =
                (before + value * value, after + (value - *sum / (*count + 1.0)).powi(2));
        }
        (*sum, *count) = (*sum + value, *count + 1.0);
    }
    if before > 0.0 { 1.0 - after / before } else { 0.0 }
}

/// Takes out a season whose shape may change, by the mean at each phase over the nearest cycles.
fn remove(values: &mut [Option<f64>], length: usize) {
    let before = values.to_vec();
    for (at, value) in values.iter_mut().enumerate() {
        let first = at - length * (at / length).min(NEAR_CYCLES);
        let near = before[first..].iter().step_by(length).take(2 * NEAR_CYCLES + 1).flatten();
        *value = value.map(|value| value - near.clone().sum::<f64>() / near.count() as f64);
    }
}

/// The evidence for one length.
struct Test {
    length: usize,
    /// The sum of squares between the phases.
    explained: f64,
    /// The F statistic as a normal deviate, by Paulson's approximation.
    deviate: f64,
}

impl Test {
    fn new(values: &[Option<f64>], length: usize) -> Self {
        let (mut explained, mut phases, mut count) = (0.0, 0.0, 0.0);
        for (sum, rows) in by_phase(values, length).into_iter().filter(|phase| phase.1 > 0.0) {
            (explained, phases, count) = (explained + sum * sum / rows, phases + 1.0, count + rows);
        }
        let total: f64 = values.iter().flatten().map(|value| value * value).sum();
        let (between, within) = (phases - 1.0, count - phases);
        let root = (explained / between / ((total - explained).max(1e-12 * total) / within)).cbrt();
        let (a, b) = (2.0 / (9.0 * between), 2.0 / (9.0 * within));
        let deviate = ((1.0 - b) * root - (1.0 - a)) / (b * root * root + a).sqrt();
        Self { length, explained, deviate: if deviate.is_finite() { deviate } else { 0.0 } }
    }
}
