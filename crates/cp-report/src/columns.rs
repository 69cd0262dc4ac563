//! The columns of a table of answers.

use std::collections::HashMap;

use cp_engine::{Answer, Settings, Term};

/// The name of the column of a coefficient.
pub fn term_column(column: Option<&str>, category: Option<&str>) -> String {
    match (column, category) {
        (None, _) => "intercept".into(),
        (Some(column), None) => format!("coef_{column}"),
        (Some(column), Some("")) => format!("coef_{column}=(missing)"),
        (Some(column), Some(category)) => format!("coef_{column}={category}"),
    }
}

/// The names of the columns of the lower and the upper bound at a level.
pub fn bound_columns(epsilon: f64) -> [String; 2] {
    [format!("lower_{epsilon}"), format!("upper_{epsilon}")]
}

fn name_of(term: &Term) -> String {
    term_column(term.column.as_deref(), term.category.as_deref())
}

/// The columns of numbers, which follow the row's.
#[derive(Clone, Debug)]
pub struct OutputColumns {
    /// Their names, in order.
    pub names: Vec<String>,
    levels: usize,
    quantiles: usize,
    has_martingale: bool,
    /// The place of each coefficient among those that have a column.
    terms: HashMap<String, usize>,
}

impl OutputColumns {
    /// The columns under the settings in force.
    pub fn new(settings: &Settings) -> Self {
        let Settings { epsilon, quantiles, monitor, .. } = settings;
        let mut names = ["y", "prediction", "p_value"].map(String::from).to_vec();
        names.extend(epsilon.iter().flat_map(|at| bound_columns(*at)));
        names.extend(quantiles.iter().map(|probability| format!("q_{probability}")));
        names.extend(monitor.then(|| "log10_martingale".into()));
        Self {
            names,
            levels: epsilon.len(),
            quantiles: quantiles.len(),
            has_martingale: *monitor,
            terms: HashMap::new(),
        }
    }

    /// Adds the [column](term_column) of a coefficient at the end, unless it is there.
    pub fn add_term(&mut self, name: String) {
        if !self.terms.contains_key(&name) {
            self.terms.insert(name.clone(), self.terms.len());
            self.names.push(name);
        }
    }

    /// The names of an answer's coefficients that have no column.
    pub fn terms_left_out(&self, answer: &Answer) -> impl Iterator<Item = String> {
        answer.coefficients.iter().map(name_of).filter(|name| !self.terms.contains_key(name))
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
        if !self.terms.is_empty() {
            let mut values = vec![None; self.terms.len()];
            for term in &answer.coefficients {
                self.terms
                    .get(&name_of(term))
                    .into_iter()
                    .for_each(|&at| values[at] = Some(term.coefficient));
            }
            values.into_iter().for_each(visit);
        }
    }
}
