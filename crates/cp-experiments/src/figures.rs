//! Figures 2 to 6.

use cp_core::{Protocol, Result};
use rayon::prelude::*;

use crate::data;
use crate::models::{Model, levels, paper_fit};

/// A predictor's run over the paper's data: for each level, a value at each step.
#[derive(Clone, Debug, Default)]
pub struct Run {
    /// The median width M_n.
    pub medians: [Vec<f64>; 3],
    /// The cumulative errors Err_n.
    pub errors: [Vec<u64>; 3],
}

impl Run {
    /// Runs the deterministic predictor with the paper's settings.
    pub fn new(model: Model, seed: u64) -> Result<Self> {
        let (mut protocol, mut run) =
            (Protocol::new(model.build(100, paper_fit())?, &levels()?), Self::default());
        for (x, y) in data::paper(seed) {
            protocol.step(&x, y)?;
            for (level, record) in protocol.records().iter().enumerate() {
                run.medians[level].extend(record.median_width());
                run.errors[level].push(record.errors());
            }
        }
        Ok(run)
    }

    /// The first step at which the median width at a level is below `accuracy`.
    pub fn first_below(&self, level: usize, accuracy: f64) -> Option<usize> {
        self.medians[level].iter().position(|&median| median < accuracy).map(|index| index + 1)
    }
}

/// One of the paper's plots.
#[derive(Clone, Debug)]
pub struct Figure {
    /// Its number in the paper.
    pub number: u32,
    /// What it shows.
    pub title: String,
    /// Whether it plots cumulative errors, and not the median width.
    pub shows_errors: bool,
    /// The run that it plots.
    pub run: Run,
}

/// Figures 2 to 6.
pub fn all(seed: u64) -> Result<Vec<Figure>> {
    let plan = [
        (2, Model::Iid),
        (3, Model::Iid),
        (4, Model::Gauss),
        (5, Model::Mva),
        (6, Model::IidGauss),
    ];
    let figure = |(number, model): (u32, Model)| {
        let shows_errors = number == 3;
        let what = if shows_errors { "Cumulative errors" } else { "Median accuracy" };
        let title = format!("Figure {number}. {what} of the {} predictor", model.name());
        Ok(Figure { number, title, shows_errors, run: Run::new(model, seed)? })
    };
    plan.into_par_iter().map(figure).collect()
}
