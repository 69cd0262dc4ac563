//! What one run of a situation gives.

use cp_engine::Interval;
use cp_schema::{Notice, Rank};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;
use serde::Deserialize;

/// The miss rates that every situation asks for.
pub const LEVELS: [f64; 2] = [0.1, 0.05];
/// The interval score may be this many times that of the true quantiles.
pub(crate) const WIDEST: f64 = 3.0;
/// For each level, the upper end of the central interval of a standard normal.
const NORMAL_ENDS: [f64; 2] = [1.644_853_626_951_472, 1.959_963_984_540_054];

pub(crate) type Random = ChaCha8Rng;

/// The generator of one run. Each situation has its own, so that their luck is not shared.
pub(crate) fn random(situation: &str, run: u64) -> Random {
    Random::seed_from_u64(cp_schema::text::hash(situation).wrapping_add(run))
}

pub(crate) fn normal(random: &mut Random) -> f64 {
    random.sample(StandardNormal)
}

/// The true central intervals of a value that grows with one standard normal.
pub(crate) fn true_intervals(value: impl Fn(f64) -> f64) -> [Interval; 2] {
    NORMAL_ENDS.map(|end| Interval::closed(value(-end), value(end)))
}

/// Sums over the intervals of one run, at each level, and what its user was told.
#[derive(Clone, Debug, Default, Deserialize)]
pub struct Trial {
    pub(crate) weight: f64,
    pub(crate) missed: [f64; 2],
    pub(crate) score: [f64; 2],
    pub(crate) true_score: [f64; 2],
    /// The warnings, and the hints that an assumption fails.
    pub(crate) warnings: Vec<String>,
    #[serde(default)]
    pub(crate) hints: Vec<String>,
}

fn interval_score(interval: Interval, epsilon: f64, y: f64) -> f64 {
    let (lower, upper) = (interval.lower(), interval.upper());
    let score = upper - lower + 2.0 / epsilon * (lower - y).max(y - upper).max(0.0);
    if score.is_finite() { score } else { f64::INFINITY }
}

impl Trial {
    /// Counts the intervals that were given for a target, beside the true ones.
    pub(crate) fn count(&mut self, given: &[Interval], truth: [Interval; 2], y: f64, weight: f64) {
        self.weight += weight;
        for (at, epsilon) in LEVELS.into_iter().enumerate() {
            self.missed[at] += weight * f64::from(!given[at].contains(y));
            self.score[at] += interval_score(given[at], epsilon, y);
            self.true_score[at] += interval_score(truth[at], epsilon, y);
        }
    }

    /// Counts intervals whose mean width must stay within a limit, whatever their score.
    pub(crate) fn count_width(&mut self, given: &[Interval], limit: f64, y: f64) {
        self.weight += 1.0;
        for (at, interval) in given.iter().enumerate() {
            self.missed[at] += f64::from(!interval.contains(y));
            self.score[at] += interval.upper() - interval.lower();
            self.true_score[at] += limit / WIDEST;
        }
    }

    pub(crate) fn hear(&mut self, notices: impl IntoIterator<Item = Notice>) {
        for Notice { rank, text } in notices {
            let doubts_the_guarantee = text.contains("--cluster") || text.contains("--track");
            match rank {
                Rank::Warning => self.warnings.push(text),
                Rank::Hint if doubts_the_guarantee => self.warnings.push(text),
                Rank::Hint => self.hints.push(text),
                Rank::Note | Rank::Doubt => {}
            }
        }
    }

    /// Whether a warning or a hint had these words.
    pub(crate) fn was_told(&self, words: &str) -> bool {
        self.warnings.iter().chain(&self.hints).any(|text| text.contains(words))
    }
}
