//! The scale on which a series is forecast.

use cp_core::Transform;
use cp_core::internal::prediction::Link;
use serde::Deserialize;

/// A rising function of the target. Those that we choose are defined everywhere, since a later
/// value may contradict whatever the earlier ones suggested.
#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Warp {
    #[default]
    Identity,
    /// The square root, with the sign kept.
    Root,
    /// The logarithm above this positive value, and its tangent below.
    Log(f64),
    /// The user's, within whose domain every target lies.
    Given(Transform),
}

impl Warp {
    pub(crate) fn apply(self, y: f64) -> f64 {
        match self {
            Self::Identity => y,
            Self::Root => y.abs().sqrt().copysign(y),
            Self::Log(knee) if y >= knee => y.ln(),
            Self::Log(knee) => knee.ln() + (y / knee - 1.0).max(-1e100),
            Self::Given(transform) => Link::Named(transform).apply(y),
        }
    }

    pub(crate) fn invert(self, z: f64) -> f64 {
        match self {
            Self::Identity => z,
            Self::Root => z * z.abs(),
            Self::Log(knee) => match z.exp() {
                y if y >= knee => y,
                _ => knee * (z - knee.ln() + 1.0),
            },
            Self::Given(transform) => Link::Named(transform).invert(z),
        }
    }

    /// The power of the target that it is most like, where 0 is the logarithm.
    pub(crate) fn power(self) -> f64 {
        match self {
            Self::Identity => 1.0,
            Self::Root => 0.5,
            Self::Log(_) | Self::Given(_) => 0.0,
        }
    }

    /// The scale on which the changes of `values` are likeliest to be of one size, as in Box and Cox
    /// (1964). Of those that suit the values, the nearest to the logarithm is preferred a little.
    pub(crate) fn choose(values: &[Option<f64>], season: usize) -> Self {
        let mut sorted: Vec<f64> = values.iter().flatten().copied().collect();
        sorted.sort_unstable_by(f64::total_cmp);
        // A few strays do not decide the sign of a series.
        let low = sorted.get(sorted.len() / 50).copied().unwrap_or(-1.0);
        if low < 0.0 {
            return Self::Identity;
        }
        let least = sorted.iter().find(|&&y| y > 0.0).copied().unwrap_or(1.0);
        let logs =
            Vec::from_iter(values.iter().map(|y| y.map_or(0.0, |y| y.max(least / 4.0).ln())));
        // The knee is a power of 4, so that it seldom changes, which would cost a replay.
        let log = Self::Log(4f64.powf((low / 2.0).log(4.0).floor()));
        // Each scale, the logarithm of its slope at 1, and its log odds in advance.
        let all = [(Self::Identity, 0.0, 0.0), (Self::Root, -(2f64.ln()), 1.0), (log, 0.0, 2.0)];
        let suited = &all[..if low > 1e-300 { 3 } else { 2 }];
        let judged = suited.iter().filter_map(|&(warp, slope, odds)| {
            let changes = warp.changes(values, season)?;
            let (count, size) = (changes.len() as f64, changes.iter().map(|it| it.0).sum::<f64>());
            let between = changes.iter().map(|&(_, row)| logs[row - 1].midpoint(logs[row]));
            let slopes: f64 = between.map(|log| slope + (warp.power() - 1.0) * log).sum();
            (size > 0.0).then(|| (warp, slopes - count * size.ln() + odds))
        });
        judged.max_by(|a, b| a.1.total_cmp(&b.1)).map_or(suited[suited.len() - 1].0, |best| best.0)
    }

    /// The size and the row of each change beyond that of a season before, without the largest few.
    fn changes(self, values: &[Option<f64>], season: usize) -> Option<Vec<(f64, usize)>> {
        let differences = |values: &[Option<f64>], lag: usize| -> Vec<Option<f64>> {
            values.iter().zip(&values[lag..]).map(|(a, b)| Some((*b)? - (*a)?)).collect()
        };
        let warped: Vec<_> = values.iter().map(|y| y.map(|y| self.apply(y))).collect();
        let mut changes = differences(&warped, 1);
        if season > 1 && changes.len() > 2 * season {
            changes = differences(&changes, season);
        }
        let rows = changes.iter().zip(values.len() - changes.len()..);
        let mut sizes =
            Vec::from_iter(rows.filter_map(|(change, row)| Some(((*change)?.abs(), row))));
        let kept = sizes.len().checked_sub(2 + sizes.len() / 50)?;
        sizes.select_nth_unstable_by(kept, |a, b| a.0.total_cmp(&b.0));
        sizes.truncate(kept);
        Some(sizes)
    }
}
