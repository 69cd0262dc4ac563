//! Noticing that a feature varies too little for the default ridge.

use cp_core::RidgeParams;

use cp_schema::Kind;

use crate::encoder::Encoder;
use crate::event::Event;
use crate::settings::Model;
use crate::state::State;

/// The spreads are judged on no fewer rows than the first, and no more than the second.
const ROWS: (u64, u64) = (20, 1000);

/// The number of rows at which the self-tuning model first tunes.
const AUTO_TUNES_FROM: u64 = 50;

/// The spread of each feature column over the first rows of a new model.
#[derive(Clone, Debug)]
pub(super) struct Shrinkage {
    rows: u64,
    /// Whether the model is the self-tuning one, which has that ridge only until it first tunes.
    is_auto: bool,
    /// The mean and the sum of squared deviations.
    moments: Vec<(f64, f64)>,
}

impl Shrinkage {
    /// `None` if the model has no ridge, the user chose it, or it is too late to choose.
    pub(super) fn new(state: &State) -> Option<Self> {
        let is_default = state.fixed.ridge == RidgeParams::default().ridge();
        let is_auto = state.fixed.model == Model::Auto;
        let moments = vec![(0.0, 0.0); state.encoder.categories.len()];
        (is_default
            && !matches!(state.fixed.model, Model::Gauss | Model::Split)
            && (!is_auto || state.model.auto().is_some() && state.fixed.prediction.is_none())
            && state.rows_learned == 0)
            .then_some(Self { rows: 0, is_auto, moments })
    }

    /// Returns whether that was the last row needed.
    pub(super) fn learn(&mut self, codes: &[f64]) -> bool {
        self.rows += 1;
        for ((mean, squares), value) in self.moments.iter_mut().zip(codes) {
            // A missing number is taken at the mean.
            let value = if value.is_nan() { *mean } else { *value };
            let deviation = value - *mean;
            *mean += deviation / self.rows as f64;
            *squares += deviation * (value - *mean);
        }
        self.rows >= ROWS.1
    }

    /// An event if the ridge takes over a tenth from a coefficient.
    pub(super) fn event(self, encoder: &Encoder) -> Option<Event> {
        let ridge = RidgeParams::default().ridge();
        let is_shrunk = |squares: f64| squares > 0.0 && ridge / (ridge + squares) > 0.1;
        let shrunk = (encoder.columns.features().zip(self.moments))
            .filter(|((_, kind), moments)| *kind != Kind::Category && is_shrunk(moments.1));
        let columns: Vec<String> = shrunk.take(5).map(|((name, _), _)| name.into()).collect();
        let has_tuned = self.is_auto && self.rows >= AUTO_TUNES_FROM;
        (self.rows >= ROWS.0 && !has_tuned && !columns.is_empty()).then_some(Event::Shrunk {
            columns,
            ridge,
            is_until_tuning: self.is_auto,
        })
    }
}
