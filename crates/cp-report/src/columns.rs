//! The columns of a table of answers.

use cp_engine::{Answer, Settings};

/// The columns of numbers, which follow the row's.
#[derive(Clone, Debug)]
pub struct OutputColumns {
    /// Their names, in order.
    pub names: Vec<String>,
    levels: usize,
    quantiles: usize,
    has_martingale: bool,
}

impl OutputColumns {
    /// The columns under the settings in force.
    pub fn new(settings: &Settings) -> Self {
        let Settings { epsilon, quantiles, monitor, .. } = settings;
        let mut names = ["y", "prediction", "p_value"].map(String::from).to_vec();
        names.extend(epsilon.iter().flat_map(|at| [format!("lower_{at}"), format!("upper_{at}")]));
        names.extend(quantiles.iter().map(|probability| format!("q_{probability}")));
        names.extend(monitor.then(|| "log10_martingale".into()));
        Self { names, levels: epsilon.len(), quantiles: quantiles.len(), has_martingale: *monitor }
    }

    /// Visits the value of each column.
    #[inline]
    pub fn for_each_value(&self, answer: &Answer, mut visit: impl FnMut(Option<f64>)) {
        [answer.target, answer.prediction, answer.p_value].into_iter().for_each(&mut visit);
        for level in 0..self.levels {
            let interval = answer.intervals.get(level);
            visit(interval.map(|interval| interval.lower()));
            visit(interval.map(|interval| interval.upper()));
        }
        (0..self.quantiles).for_each(|at| visit(answer.quantiles.get(at).copied()));
        if self.has_martingale {
            visit(answer.log10_martingale);
        }
    }
}
