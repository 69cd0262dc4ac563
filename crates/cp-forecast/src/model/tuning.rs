//! The numbers of the model that are set by hand. A rate is the weight of the latest value in a
//! running mean. None of them shapes an interval directly: they make the network's inputs, and after
//! a change of any, `cargo xtask train` must be run again.

// The smoothers.

/// The rates of the smoothed levels.
pub(super) const LEVEL_RATES: [f64; 5] = [1.0, 0.5, 0.2, 0.06, 0.01];
/// The rates of the slope in the long run, lately, and over the last few steps.
pub(super) const SLOPE_RATES: [f64; 3] = [0.005, 0.15, 0.7];
/// A slope starts as if this many rows had shown none.
pub(super) const FLAT_ROWS: f64 = 2.0;
/// How much of the recent slope is left after each step.
pub(super) const DAMPING: f32 = 0.9;
/// The most steps for which the slope of the last few is continued.
pub(super) const MOMENTUM_STEPS: f32 = 3.0;

// The seasons.

/// The weight of the latest cycle in the slow profile, and in the fast one.
pub(super) const PROFILE_RATES: [f64; 2] = [0.08, 0.35];
/// The same in the two means of the series itself at each phase.
pub(super) const ECHO_RATES: [f64; 2] = [1.0, 0.3];
/// The rates at which the distances from those means are smoothed.
pub(super) const SURPRISE_RATES: [f64; 3] = [1.0, 0.4, 0.1];
/// A longer season also has a profile that is smoothed over this share of its length, 1 in 16.
pub(super) const LONG_SEASON: usize = 16;

// The mixtures, whose weights are exp(−learning rate × fading loss).

/// The learning rate among the smoothers, and the rate at which their losses fade.
pub(super) const SMOOTHER_MIXING: [f32; 2] = [0.15, 0.02];
/// The same among the regressions.
pub(super) const REGRESSION_MIXING: [f32; 2] = [0.1, 0.01];
/// The errors of step h overlap, so each counts as h to the minus this power of an error.
pub(super) const OVERLAP_POWER: f32 = 0.65;
/// The most that one error adds to a loss, in expected errors.
pub(super) const WORST_LOSS: f32 = 20.0;

// The regressions.

/// The rows in which a row's weight falls to 1/e, in the long regression and in the short one.
pub(super) const MEMORIES: [usize; 2] = [3000, 250];
/// Each ridge penalty, in rows that show no effect, and the log odds against it in advance.
pub(super) const PENALTIES: [(f32, f32); 4] = [(0.05, 3.0), (2.0, 1.5), (20.0, 0.5), (75.0, 0.0)];
/// A regression is used from this many rows on, and its earlier rows count for less.
pub(super) const FIRST_ROWS: f32 = 8.0;
/// The most rows between two renewals of the mixtures. It is also the rows per row of a shorter pause.
pub(super) const LONGEST_PAUSE: usize = 12;
/// An error of more than this many times its expected size gets Huber's smaller weight.
pub(super) const HUBER: f32 = 4.0;
/// A value of this many times the largest so far is not trusted, as a regressor or as an error.
pub(super) const TRUSTED: f32 = 2.0;
/// A value of this many times its usual distance is wild, and is learned as one of the size [`HUBER`].
pub(super) const WILD: f64 = 16.0;
/// Once a shift of the level has lasted this many rows, the network is told only of those.
pub(crate) const SETTLING_ROWS: usize = 8;
/// So many zeros at the start, and then as many sales in a row, are a launch.
pub(crate) const LAUNCH_ROWS: usize = 3;
/// The first values cannot be judged against the errors before them.
pub(crate) const UNGUARDED_ROWS: usize = 6;

// The features.

/// The rate of a feature's recent mean, that of its mean at a phase, and that of a category's effect.
pub(super) const FEATURE_RATES: [f64; 3] = [0.15, 0.25, 0.02];

// What the network is told.

/// The rates of the mean sizes of the errors, from the quickest to the slowest.
pub(super) const ERROR_RATES: [f32; 4] = [0.3, 0.08, 0.02, 0.002];
/// The rate of their size at each phase of a season.
pub(super) const PHASE_RATE: f32 = 0.04;
/// The mean and the variance, in advance, of each sign's effect on the logarithm of that size.
pub(super) const SIZE_PRIOR: [f32; 2] = [0.2, 0.06];
/// The probability in each tail whose quantile is followed.
pub(super) const TAIL: f32 = 0.05;
/// The latest values that are summarised.
pub(super) const WINDOW: usize = 48;
/// The factors by which a value's weight falls with each step of its age, in those summaries.
pub(super) const DECAYS: [f64; 4] = [0.5, 0.7, 0.87, 0.97];
/// Before errors are known, that of step h is taken to grow as this power of h.
pub(super) const GROWTH_POWER: f32 = 0.35;
/// That guess counts as this many errors.
pub(super) const GUESSED_ERRORS: f32 = 4.0;
/// Across a gap, the power is what the latest values show, within these limits.
pub(super) const GAP_POWERS: [f32; 2] = [0.2, 0.55];
