//! The situations with an estimator. They run in Python, and are judged here.

use std::process::Stdio;

use serde::Deserialize;
use xtask_start::{Environment, Result};

use crate::{Situation, Trial};

/// The runs of one situation, as `xtask/audit/estimators.py` prints them.
#[derive(Debug, Deserialize)]
pub struct Recorded {
    name: String,
    trials: Vec<Trial>,
    /// The words of its remedy, if something is amiss, and the same runs with that.
    remedy: Option<(String, Vec<Trial>)>,
}

/// Builds the package, and runs them all.
pub fn estimators() -> Result<Vec<Recorded>> {
    let mut python = Environment::for_tests()?.python();
    let output = python.arg("xtask/audit/estimators.py").stderr(Stdio::inherit()).output()?;
    if !output.status.success() {
        return Err(format!("estimators.py failed with {}", output.status).into());
    }
    Ok(serde_json::from_slice(&output.stdout)?)
}

impl Situation for Recorded {
    fn name(&self) -> &str {
        &self.name
    }

    fn runs(&self) -> u64 {
        self.trials.len() as u64
    }

    fn should_be_fine(&self) -> bool {
        self.remedy.is_none()
    }

    fn remedies(&self) -> Vec<&str> {
        self.remedy.iter().map(|(words, _)| words.as_str()).collect()
    }

    fn run(&self, number: u64, remedy: Option<&str>) -> Result<Trial> {
        let trials = remedy.and(self.remedy.as_ref()).map_or(&self.trials, |(_, trials)| trials);
        Ok(trials[number as usize].clone())
    }
}
