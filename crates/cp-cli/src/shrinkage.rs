//! Noticing that a feature varies too little for the default ridge.

use cp_core::RidgeParams;
use cp_table::{Row, Schema};

use crate::args::ModelKind;
use crate::state::State;

/// The spreads are judged on no fewer rows than the first, and no more than the second.
const ROWS: (u64, u64) = (20, 1000);

/// The spread of each feature column over the first rows of a new model.
#[derive(Debug)]
pub struct Shrinkage {
    rows: u64,
    /// The mean and the sum of squared deviations.
    moments: Vec<(f64, f64)>,
}

impl Shrinkage {
    /// `None` if the model has no ridge, the user chose it, or it is too late to choose.
    pub fn new(state: &State) -> Option<Self> {
        let is_default = state.settings.ridge == RidgeParams::default().ridge();
        let moments = vec![(0.0, 0.0); state.columns.schema().features().len()];
        (is_default && state.settings.model != ModelKind::Gauss && state.rows_learned == 0)
            .then_some(Self { rows: 0, moments })
    }

    /// Returns whether that was the last row needed.
    pub fn learn(&mut self, row: Row<'_>) -> bool {
        self.rows += 1;
        for ((mean, squares), value) in self.moments.iter_mut().zip(row.numbers()) {
            let deviation = value - *mean;
            *mean += deviation / self.rows as f64;
            *squares += deviation * (value - *mean);
        }
        self.rows >= ROWS.1
    }

    /// A warning if the ridge takes over a tenth from a coefficient.
    pub fn warning(self, schema: &Schema) -> Option<String> {
        let ridge = RidgeParams::default().ridge();
        let is_shrunk = |squares: f64| squares > 0.0 && ridge / (ridge + squares) > 0.1;
        let shrunk =
            schema.features().zip(self.moments).filter(|(_, moments)| is_shrunk(moments.1));
        let names: Vec<String> = shrunk.take(5).map(|((name, _), _)| format!("{name:?}")).collect();
        (self.rows >= ROWS.0 && !names.is_empty()).then(|| {
            format!(
                "the ridge, {ridge}, weakens features that vary as little as {}, which can widen the intervals; try --ridge 0",
                names.join(", ")
            )
        })
    }
}
