//! The work that is timed.

use std::hint::black_box;

use cp_core::faer::MatRef;
use cp_core::{Predictor, RidgeParams};
use cp_experiments::data::section_4;
use cp_experiments::models::{Model, levels};
use cp_gauss::GaussPredictor;
use cp_mva::MvaPredictor;

use super::timing::timed;
use crate::Result;

/// Rows from the paper's distribution, one after another, each ending with its response.
pub struct Rows {
    pub features: usize,
    pub values: Vec<f64>,
}

impl Rows {
    pub fn new(seed: u64, rows: usize, features: usize) -> Self {
        let values = section_4(seed, features)
            .take(rows)
            .flat_map(|(x, y)| x.into_iter().chain([y]))
            .collect();
        Self { features, values }
    }

    pub fn iter(&self) -> impl Iterator<Item = (&[f64], f64)> + Clone {
        self.values
            .chunks_exact(self.features + 1)
            .map(|row| (&row[..self.features], row[self.features]))
    }

    /// Multiplies the features of five rows in each 100,000 by 10 to 100,000, leaving their responses.
    pub fn with_outliers(mut self) -> Self {
        let rows = self.values.chunks_exact_mut(self.features + 1).skip(5000).step_by(20_000);
        for (row, power) in rows.zip((1..=5).cycle()) {
            row[..self.features].iter_mut().for_each(|value| *value *= 10f64.powi(power));
        }
        self
    }

    /// Replaces each response by a function of the row's place and features.
    pub fn with_responses(mut self, response: impl Fn(usize, &[f64]) -> f64) -> Self {
        for (at, row) in self.values.chunks_exact_mut(self.features + 1).enumerate() {
            row[self.features] = response(at, &row[..self.features]);
        }
        self
    }

    /// Teaches a model the first `count` rows as a batch.
    pub fn teach(&self, model: &mut dyn Predictor, count: usize) -> Result<()> {
        let y: Vec<f64> = self.iter().take(count).map(|(_, y)| y).collect();
        Ok(model.learn_batch(self.matrix().subrows(0, count), &y)?)
    }

    pub fn matrix(&self) -> MatRef<'_, f64> {
        let width = self.features + 1;
        MatRef::from_row_major_slice(&self.values, self.values.len() / width, width)
            .subcols(0, self.features)
    }

    /// The time of `count` on-line steps with a new model. Past the last row they start over.
    pub fn online(&self, model: Model, count: usize) -> Result<f64> {
        let (rows, features, fit) =
            (self.iter().cycle().take(count), self.features, RidgeParams::default());
        match model {
            Model::Gauss => steps(&mut GaussPredictor::new(features)?, rows, true),
            Model::Mva => steps(&mut MvaPredictor::new(features, fit)?, rows, true),
            _ => steps(&mut model.build(features, fit)?, rows, true),
        }
    }
}

/// Times three intervals and a p-value for each row, and learning it if `learns`.
pub fn steps<X: AsRef<[f64]>>(
    model: &mut impl Predictor,
    rows: impl Iterator<Item = (X, f64)>,
    learns: bool,
) -> Result<f64> {
    let levels = levels()?;
    timed(|| {
        for (x, y) in rows {
            let prediction = model.predict(x.as_ref())?;
            for &level in &levels {
                black_box(prediction.interval(level));
            }
            black_box(prediction.p_value(y)?);
            if learns {
                model.learn(x.as_ref(), y)?;
            }
        }
        Ok(())
    })
}
