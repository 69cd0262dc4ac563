//! The scale on which a series is forecast.

use cp_core::Transform;
use cp_core::internal::prediction::Link;
use serde::{Deserialize, Serialize};

/// A rising function of the target. Those that we choose are defined everywhere, since a later
/// value may contradict whatever the earlier ones suggested.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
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

    /// The scale on which the changes of `values` are likeliest to be of one size, as in Box and Cox
    /// (1964). The logarithm is preferred a little, and so is `self`, since a change costs a replay.
    pub(crate) fn review(self, values: &[Option<f64>], season: usize) -> Self {
        let mut sorted: Vec<f64> = values.iter().flatten().copied().collect();
        sorted.sort_unstable_by(f64::total_cmp);
        // A few strays do not decide the sign of a series.
        let low = sorted.get(sorted.len() / 50).copied().unwrap_or(-1.0);
        let Some(&least) = sorted.iter().find(|&&y| y > 0.0).filter(|_| low >= 0.0) else {
            return Self::Identity;
        };
        let log = match self {
            Self::Log(knee) if knee <= low => self,
            _ => Self::Log(low / 2.0),
        };
        let mean_log =
            sorted.iter().map(|y| y.max(least / 4.0).ln()).sum::<f64>() / sorted.len() as f64;
        // Each scale, the mean logarithm of its slope, and its log odds in advance.
        let candidates = [
            (Self::Identity, 0.0, 0.0),
            (Self::Root, -mean_log / 2.0 - 2f64.ln(), 1.0),
            (log, -mean_log, 2.0),
        ];
        let judged = candidates[..if low > 1e-300 { 3 } else { 2 }].iter().filter_map(
            |&(warp, slope, odds)| {
                let likelihood =
                    sorted.len() as f64 * (slope - warp.roughness(values, season)?.ln());
                Some((warp, likelihood + odds + if warp == self { 1.5 } else { 0.0 }))
            },
        );
        judged.max_by(|a, b| a.1.total_cmp(&b.1)).map_or(self, |best| best.0)
    }

    /// The mean size of a change beyond that of a season before, without the largest few.
    fn roughness(self, values: &[Option<f64>], season: usize) -> Option<f64> {
        let differences = |values: &[Option<f64>], lag: usize| -> Vec<Option<f64>> {
            values.iter().zip(&values[lag..]).map(|(a, b)| Some((*b)? - (*a)?)).collect()
        };
        let warped: Vec<_> = values.iter().map(|y| y.map(|y| self.apply(y))).collect();
        let mut changes = differences(&warped, 1);
        if season > 1 && changes.len() > 2 * season {
            changes = differences(&changes, season);
        }
        let mut sizes: Vec<f64> = changes.iter().flatten().map(|change| change.abs()).collect();
        let kept = sizes.len().checked_sub(2 + sizes.len() / 50)?;
        let sum: f64 = sizes.select_nth_unstable_by(kept, f64::total_cmp).0.iter().sum();
        (sum > 0.0).then_some(sum)
    }
}
