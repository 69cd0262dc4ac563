//! The limits on what can be forecast.

/// The most steps ahead.
pub const MAX_HORIZON: usize = 500;
/// The most seasons of a series.
pub const MAX_SEASONS: usize = 4;
/// The longest season, in steps.
pub const MAX_SEASON: usize = 20_000;
/// The most features.
pub const MAX_FEATURES: usize = 32;
/// The categories of a feature that have an effect of their own. Later ones have none.
pub const MAX_CATEGORIES: usize = 256;
/// The most series in a [`Panel`](crate::Panel).
pub const MAX_SERIES: usize = 100_000;
/// The most steps that may be missing between two rows.
pub const MAX_GAP: usize = 100_000;
/// The rows with a target that a series has at the first origin that is tracked, and that a backtest shows.
pub const MIN_ROWS: u64 = 4;
/// The most levels, and the most quantiles.
pub(crate) const MAX_LEVELS: usize = 100;
