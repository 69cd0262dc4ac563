//! Table 1, measured.

use cp_core::Result;
use rayon::prelude::*;

use crate::data;
use crate::models::{CONFIDENCES, EPSILONS, Model, levels, paper_fit};
use crate::text_table::Table;

/// How many data sets the earliest step is taken over: the given seed and those after it.
pub const SEEDS: u64 = 200;

/// When one model first gives a bounded interval at one level.
#[derive(Clone, Copy, Debug)]
pub struct Entry {
    /// The model.
    pub model: Model,
    /// The index of the level.
    pub level: usize,
    /// The step that the paper's formula gives.
    pub formula: u64,
    /// The step on the data of the seed.
    pub measured: u64,
    /// The earliest step over all seeds.
    pub earliest: u64,
    /// On how many seeds the step is the earliest.
    pub reached: usize,
}

fn formula(model: Model, epsilon: f64) -> (&'static str, u64) {
    let (iid, gauss) = ((1.0 / epsilon).ceil() as u64, 103);
    match model {
        Model::Iid => ("⌈1/ε⌉", iid),
        Model::Gauss => ("K + 3", gauss),
        Model::Mva => ("3", 3),
        Model::IidGauss | Model::Hybrid => ("min(⌈1/ε⌉, K + 3)", iid.min(gauss)),
    }
}

/// The first bounded step at each level.
fn first_bounded(model: Model, seed: u64) -> Result<[u64; 3]> {
    let (mut predictor, levels, mut first) =
        (model.build(100, paper_fit())?, levels()?, [u64::MAX; 3]);
    for (step, (x, y)) in (1..).zip(data::paper(seed)) {
        let prediction = predictor.predict(&x)?;
        for (first, &level) in first.iter_mut().zip(&levels) {
            if *first > step && prediction.interval(level).is_bounded() {
                *first = step;
            }
        }
        if first.iter().all(|&first| first <= step) {
            break;
        }
        predictor.learn(&x, y)?;
    }
    Ok(first)
}

/// An entry for each model and level.
pub fn entries(seed: u64) -> Result<Vec<Entry>> {
    let mut entries = Vec::new();
    for model in Model::FOUR {
        let runs = (0..SEEDS)
            .into_par_iter()
            .map(|offset| first_bounded(model, seed.wrapping_add(offset)));
        let runs: Vec<[u64; 3]> = runs.collect::<Result<_>>()?;
        for (level, epsilon) in EPSILONS.into_iter().enumerate() {
            let earliest = runs.iter().map(|run| run[level]).min().unwrap_or(u64::MAX);
            let reached = runs.iter().filter(|run| run[level] == earliest).count();
            let (formula, measured) = (formula(model, epsilon).1, runs[0][level]);
            entries.push(Entry { model, level, formula, measured, earliest, reached });
        }
    }
    Ok(entries)
}

/// The entries as a table.
pub fn table(entries: &[Entry]) -> Table {
    let row = |entry: &Entry| {
        let names = [
            entry.model.name(),
            CONFIDENCES[entry.level],
            formula(entry.model, EPSILONS[entry.level]).0,
        ];
        let steps = [entry.formula, entry.measured, entry.earliest, entry.reached as u64];
        names.map(String::from).into_iter().chain(steps.map(|step| step.to_string())).collect()
    };
    let earliest = format!("Earliest of {SEEDS} seeds");
    Table::new(
        "Table 1. The first step with a bounded interval",
        &[
            "Model",
            "Confidence",
            "Paper's formula",
            "Its value",
            "Measured",
            &earliest,
            "Seeds that reach it",
        ],
        entries.iter().map(row).collect(),
    )
}
