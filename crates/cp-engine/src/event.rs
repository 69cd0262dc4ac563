//! What the engine notices on the way.

/// Something that a user should hear of. Rows are numbered as in [`Answer`](crate::Answer), and
/// each kind of event comes once for an input, or once for each column.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Event {
    /// The monitor has rejected the model's assumptions.
    #[non_exhaustive]
    Drift {
        /// The row at which it did.
        row: u64,
        /// Which detector it was.
        detector: Detector,
        /// The ratio of the alarm.
        ratio: f64,
    },
    /// A row without a response has a category not yet learned, or a new one is much like another.
    #[non_exhaustive]
    NewCategory {
        /// The row.
        row: u64,
        /// The column's name.
        column: String,
        /// The category.
        category: String,
        /// A known one that differs only in case or punctuation.
        similar: Option<String>,
    },
    /// Rows with missing features have been used. This comes at the end of the input.
    #[non_exhaustive]
    Gaps {
        /// The columns that had them.
        columns: Vec<String>,
    },
    /// The features determine the target exactly, so some may not be known before it.
    #[non_exhaustive]
    ExactFit {
        /// The columns that do.
        columns: Vec<String>,
    },
    /// The target has had one value in every row.
    ConstantTarget,
    /// The default ridge takes over a tenth from the coefficients of columns that vary little.
    #[non_exhaustive]
    Shrunk {
        /// Up to five of them.
        columns: Vec<String>,
        /// The ridge coefficient.
        ridge: f64,
        /// Whether the model is the self-tuning one, which has that ridge until it first tunes.
        is_until_tuning: bool,
    },
    /// A number such as -999 lies far from the others of its column, and may stand for a missing
    /// value. This comes at the end of the input.
    #[non_exhaustive]
    MissingCode {
        /// The column's name.
        column: String,
        /// The number.
        value: f64,
        /// How many of the rows learned have it.
        rows: u64,
    },
    /// A row looks like a late label, but none waits under its id, so it was learned as a row with
    /// gaps. This comes for the first ten such rows.
    #[non_exhaustive]
    StrayLabel {
        /// The row.
        row: u64,
        /// Its id.
        id: String,
    },
    /// One target lies far from all others, and may be mistyped. This comes at the end of the input.
    #[non_exhaustive]
    WildTarget {
        /// The row.
        row: u64,
        /// Its target.
        value: f64,
    },
    /// The self-tuning model was asked about rows with a feature far outside the range that it has
    /// learned. This comes at the end of the input.
    #[non_exhaustive]
    Outside {
        /// How many.
        rows: u64,
        /// The first of them.
        first_row: u64,
        /// The first such feature of that row.
        column: String,
    },
    /// The rows seem to come in clusters: some features repeat together, and so do the residuals.
    #[non_exhaustive]
    Clustered {
        /// Those features.
        columns: Vec<String>,
    },
    /// Rows that were learned without being predicted have residuals that are correlated in row
    /// order. This comes at the end of the input.
    #[non_exhaustive]
    Serial {
        /// How many rows apart the correlation is strongest.
        lag: usize,
        /// Its size.
        correlation: f64,
    },
    /// The model gives a row with a new category a vast interval. This comes at the end of the input.
    #[non_exhaustive]
    WideForNewCategories {
        /// The columns that have had new categories, or may.
        columns: Vec<String>,
        /// Whether new categories have come after the first rows.
        is_likely: bool,
    },
    /// Many rows of the input had been learned before. This comes at its end.
    #[non_exhaustive]
    Repeated {
        /// About how many.
        rows: u64,
    },
    /// Some groups have too few calibration rows for a bounded interval. This comes from a tuning.
    #[non_exhaustive]
    SmallGroups {
        /// Those groups.
        groups: Vec<String>,
        /// The least of the levels.
        epsilon: f64,
        /// About how many rows, or clusters, each needs.
        needed: u64,
        /// What those are called.
        unit: &'static str,
    },
    /// Some segments have too few calibration rows to take part. This comes from a tuning, and at the end
    /// of an input that was predicted and learned.
    #[non_exhaustive]
    SmallSegments {
        /// All the segments, which say whether they take part.
        segments: Vec<Segment>,
        /// How many calibration rows each needs, for the strictest level of the fit.
        needed: u64,
    },
    /// The rows are too few for a bounded interval with the assurance. This comes from a tuning.
    #[non_exhaustive]
    Unassured {
        /// The least of the levels.
        epsilon: f64,
        /// The number of rows that it needs.
        needed: u64,
    },
    /// Large clusters have larger scores, so more than ε of all rows will be missed. This comes from a tuning.
    LargeClusters,
    /// Rows have begun to be dropped for having waited too long.
    #[non_exhaustive]
    Expired {
        /// The row at which the first was.
        row: u64,
    },
}

/// The two detectors of drift.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Detector {
    /// The test martingale reached the ratio.
    Martingale,
    /// The Shiryaev-Roberts statistic reached a million times the ratio.
    ShiryaevRoberts,
}

/// A part of the rows that has its own guarantee, if it has enough calibration rows.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Segment {
    /// Its column.
    pub column: String,
    /// Its values in words, such as `"north"` or `above 120`.
    pub values: String,
    /// The number of its calibration rows.
    pub rows: u64,
    /// Whether those are enough for the levels of the fit.
    pub takes_part: bool,
}
