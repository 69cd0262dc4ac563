//! What each model does on and off its assumptions.

use cp_core::{Result, RidgeParams, Side};

use crate::data::{Normals, Row};
use crate::models::Model;
use crate::statistics::{REJECT, over_seeds, p_values, uniformity};
use crate::text_table::Table;

/// The number of streams of each kind, their length, and their number of features.
pub const SHAPE: (u64, usize, usize) = (2000, 40, 3);

/// How the rows are made. The response is 5 + 2x₁ − x₂ + x₃ plus noise.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scenario {
    /// Gaussian features and noise, as all four models allow.
    Gaussian,
    /// Log-normal noise.
    SkewedNoise,
    /// Gaussian noise whose deviation is exp(x₁).
    GrowingNoise,
    /// Log-normal features.
    SkewedFeatures,
    /// A feature that rises with time, so that the rows are not IID.
    Trend,
}

impl Scenario {
    /// All of them.
    pub const ALL: [Self; 5] =
        [Self::Gaussian, Self::SkewedNoise, Self::GrowingNoise, Self::SkewedFeatures, Self::Trend];

    /// An endless stream.
    pub fn rows(self, seed: u64) -> impl Iterator<Item = Row> {
        let mut normals = Normals::new(seed);
        (0..).map(move |step: u32| {
            let (mut x, mut noise) = ([(); 3].map(|()| normals.draw()), normals.draw());
            match self {
                Self::Gaussian => {}
                Self::SkewedNoise => noise = noise.exp(),
                Self::GrowingNoise => noise *= x[0].exp(),
                Self::SkewedFeatures => x = x.map(f64::exp),
                Self::Trend => x[2] += f64::from(step) / 4.0,
            }
            (x.to_vec(), 5.0 + 2.0 * x[0] - x[1] + x[2] + noise)
        })
    }

    /// Whether the assumptions of a model hold.
    pub fn suits(self, model: Model) -> bool {
        match self {
            Self::Gaussian => true,
            Self::SkewedNoise | Self::GrowingNoise => model == Model::Iid,
            Self::SkewedFeatures => model != Model::Mva,
            Self::Trend => model == Model::Gauss,
        }
    }

    fn name(self) -> &'static str {
        ["All Gaussian", "Skewed noise", "Noise grows with x", "Skewed x", "x has a time trend"]
            [self as usize]
    }
}

/// The smoothed p-values of all steps of all streams. As in the paper before step 103, the ridge
/// fit leaves some features out, so that its residuals show their distribution.
pub fn pooled(scenario: Scenario, model: Model, seed: u64) -> Result<Vec<f64>> {
    let ((streams, steps, features), fit) = (SHAPE, RidgeParams::default().with_leading(1, None));
    let run = |seed| {
        p_values(model.build(features, fit)?, Side::Both, seed, scenario.rows(seed).take(steps))
    };
    Ok(over_seeds(seed, streams, run)?.concat())
}

/// The miss rates in percent at 20% and 1%, marked where uniformity is rejected.
pub fn table(seed: u64) -> Result<Table> {
    let mut rows = Vec::new();
    for scenario in Scenario::ALL {
        let mut row = vec![scenario.name().to_owned()];
        for model in Model::FOUR {
            let all = pooled(scenario, model, seed)?;
            let rate = |epsilon: f64| {
                100.0 * all.iter().filter(|&&p| p <= epsilon).count() as f64 / all.len() as f64
            };
            let mark = if uniformity(all.iter().copied()) < REJECT { " ✗" } else { "" };
            row.push(format!("{:.1} / {:.1}{mark}", rate(0.2), rate(0.01)));
        }
        rows.push(row);
    }
    let columns: Vec<&str> = ["Data"].into_iter().chain(Model::FOUR.map(Model::name)).collect();
    Ok(Table::new("Miss rates in percent at the levels 20% / 1%", &columns, rows))
}
