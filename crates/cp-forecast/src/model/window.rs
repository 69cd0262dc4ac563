//! The latest values of a series as they came, and what they show once its seasons are taken out.

use std::collections::VecDeque;

use super::average::Average;
use super::smoothers::{MOST_SEASONS, Smoothers};
use super::tuning::{DECAYS, GAP_POWERS, LEVEL_RATES, TRUSTED, WINDOW};

/// The most steps over which distances are measured.
const FAR: usize = 8;

#[derive(Clone, Copy, Debug)]
struct Value {
    z: f64,
    is_zero: bool,
    phases: [usize; MOST_SEASONS],
}

/// Unlike the smoothers, it leaves out gaps and shows wild values.
#[derive(Clone, Debug, Default)]
pub(super) struct Window {
    /// The newest comes first.
    values: VecDeque<Value>,
    pub(super) count: usize,
    pub(super) extremes: [f64; 2],
    /// In the long run: the mean, the mean distance from it, the mean size of a change, and the share of zeros.
    pub(super) mean: Average,
    pub(super) deviation: Average,
    pub(super) change: Average,
    pub(super) zeros: Average,
    /// The mean distance over [`FAR`] steps.
    far_change: Average,
    /// The values since the last zero, since the last that was none, and before the first such.
    pub(super) runs: [usize; 3],
}

/// The window without the reliable part of each season. Levels are measured from the anchor.
#[derive(Debug, Default)]
pub(super) struct Summary {
    pub(super) reliabilities: [f64; MOST_SEASONS],
    /// The latest values, and the least and the greatest.
    pub(super) latest: [f64; 6],
    pub(super) extremes: [f64; 2],
    /// At each of the decays: the mean, and the slope of a line with its value now.
    pub(super) levels: [f64; 4],
    pub(super) lines: [(f64, f64); 4],
    /// With the seasons left in: the latest value, and at each decay the mean and the share of zeros.
    pub(super) last: f64,
    pub(super) plain_levels: [f64; 4],
    pub(super) zeros: [f64; 4],
    /// The mean size of a change at each decay.
    pub(super) changes: [f64; 4],
    /// The mean distance over 2, 4 and 8 steps, that from the mean, and that from the line.
    pub(super) distances: [f64; 5],
    /// Of the changes: the root mean square, the squared mean root, and the share that are none.
    pub(super) shape: [f64; 3],
    /// Over their squares: the products of neighbouring changes, the signed squares of the changes,
    /// and those of the distances from the mean.
    pub(super) leanings: [f64; 3],
}

impl Window {
    pub(super) fn push(&mut self, z: f64, is_zero: bool, phases: [usize; MOST_SEASONS]) {
        let rate = LEVEL_RATES[LEVEL_RATES.len() - 1];
        if let Some(last) = self.values.front() {
            self.change.add((z - last.z).abs(), rate);
        }
        if let Some(far) = self.values.get(FAR - 1) {
            self.far_change.add((z - far.z).abs(), rate);
        }
        self.mean.add(z, rate);
        self.deviation.add((z - self.mean.mean).abs(), rate);
        self.zeros.add(f64::from(is_zero), rate);
        let [least, most] = if self.count == 0 { [z; 2] } else { self.extremes };
        self.extremes = [least.min(z), most.max(z)];
        let [sold, idle, before] = self.runs;
        self.runs = match is_zero {
            true => [0, idle + 1, before + usize::from(before == self.count)],
            false => [sold + 1, 0, before],
        };
        self.count += 1;
        self.values.truncate(WINDOW - 1);
        self.values.push_front(Value { z, is_zero, phases });
    }

    /// A wild value, moved to within a few ranges of the others. Where zeros prevail, no value is wild.
    pub(super) fn limited(&self, z: f64) -> f64 {
        let [least, most] = self.extremes;
        let margin = f64::from(TRUSTED) * (most - least);
        if margin > 0.0 && self.zeros.mean < 0.5 {
            z.clamp(least - margin, most + margin)
        } else {
            z
        }
    }

    /// Forgets all but the latest values, unless those are all the same.
    pub(super) fn keep_latest(&mut self, count: usize) {
        let mut fresh = Self::default();
        for value in self.values.iter().take(count).rev() {
            fresh.push(value.z, value.is_zero, value.phases);
        }
        if fresh.extremes[0] < fresh.extremes[1] {
            *self = fresh;
        }
    }

    /// The power of the steps with which the distance between two values has grown: in its summary, or in
    /// the long run if that is more.
    pub(super) fn growth_power(&self, summary: &Summary) -> f32 {
        let ratios =
            [summary.distances[2] / summary.changes[3], self.far_change.mean / self.change.mean];
        let power = ratios.into_iter().fold(1.0, f64::max).log(FAR as f64);
        (power as f32).clamp(GAP_POWERS[0], GAP_POWERS[1])
    }

    /// It must have a value.
    pub(super) fn summary(&self, smoothers: &Smoothers) -> Summary {
        let (mut it, anchor) = (Summary::default(), smoothers.anchor());
        for (reliability, season) in it.reliabilities.iter_mut().zip(&smoothers.seasons) {
            *reliability = season.reliability();
        }
        let (mut rest, count) = ([0.0; WINDOW], self.values.len());
        // For each decay, the weighted sums of 1, age, age², value, age × value, plain value and zero.
        let (mut sums, mut weights) = ([[0.0; 4]; 7], [1.0; 4]);
        for (at, value) in self.values.iter().enumerate() {
            let seasons = smoothers.seasons.iter().zip(value.phases).zip(it.reliabilities);
            let effect: f64 =
                seasons.map(|((it, phase), share)| share * it.effects(phase)[0]).sum();
            let (age, plain) = (at as f64, value.z - anchor);
            rest[at] = plain - effect;
            let terms =
                [1.0, age, age * age, rest[at], age * rest[at], plain, value.is_zero.into()];
            for (sum, term) in sums.iter_mut().zip(terms) {
                *sum = each(|at| sum[at] + weights[at] * term);
            }
            weights = each(|at| weights[at] * DECAYS[at]);
        }
        let [_, age, square, level, product, plain, zeros] =
            sums.map(|sum| each(|at| sum[at] / sums[0][at]));
        let slopes = each(|at| {
            (age[at] * level[at] - product[at]) / (square[at] - age[at] * age[at] + 1e-9)
        });
        it.lines = [0, 1, 2, 3].map(|at| (slopes[at], level[at] + slopes[at] * age[at]));
        (it.levels, it.plain_levels, it.zeros) = (level, plain, zeros);
        it.last = self.values[0].z - anchor;
        it.latest = [0, 1, 2, 3, 4, 5].map(|age| rest[age.min(count - 1)]);
        it.describe(&rest[..count]);
        it.shape[2] = self.share_unchanged();
        it
    }

    fn share_unchanged(&self) -> f64 {
        let pairs = self.values.iter().zip(self.values.iter().skip(1));
        pairs.filter(|(a, b)| a.z == b.z).count() as f64 / self.values.len() as f64
    }
}

impl Summary {
    /// Fills in how the adjusted values move.
    fn describe(&mut self, rest: &[f64]) {
        let (mut weights, mut mass, mut before) = ([1.0; 4], [f64::MIN_POSITIVE; 4], 0.0);
        let [mut squares, mut roots, mut products, mut signed] = [0.0; 4];
        for two in rest.windows(2) {
            let (change, weight) = (two[0] - two[1], weights[3]);
            self.changes = each(|at| self.changes[at] + weights[at] * change.abs());
            mass = each(|at| mass[at] + weights[at]);
            squares += weight * change * change;
            roots += weight * change.abs().sqrt();
            products += weight * change * std::mem::replace(&mut before, change);
            signed += weight * change * change.abs();
            weights = each(|at| weights[at] * DECAYS[at]);
        }
        self.changes = each(|at| self.changes[at] / mass[at]);
        self.shape = [(squares / mass[3]).sqrt(), (roots / mass[3]).powi(2), 0.0];

        let over = |lag: usize| {
            let later = &rest[lag.min(rest.len() - 1)..];
            later.iter().zip(rest).map(|(a, b)| (a - b).abs()).sum::<f64>() / later.len() as f64
        };
        let [mut from_mean, mut from_line, mut spread, mut skew] = [0.0; 4];
        self.extremes = [rest[0]; 2];
        for (age, &value) in rest.iter().enumerate() {
            let (away, (slope, end)) = (value - self.levels[3], self.lines[3]);
            from_mean += away.abs() / rest.len() as f64;
            from_line += (value - end + slope * age as f64).abs() / rest.len() as f64;
            (spread, skew) = (spread + away * away, skew + away * away.abs());
            self.extremes = [self.extremes[0].min(value), self.extremes[1].max(value)];
        }
        self.distances = [over(2), over(4), over(FAR), from_mean, from_line];
        let share = |part: f64, whole: f64| if whole > 0.0 { part / whole } else { 0.0 };
        self.leanings = [share(products, squares), share(signed, squares), share(skew, spread)];
    }
}

#[inline]
fn each(value: impl Fn(usize) -> f64) -> [f64; 4] {
    [value(0), value(1), value(2), value(3)]
}
