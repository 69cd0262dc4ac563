//! The tables that the benchmark fills in.

use cp_experiments::text_table::Table;

/// A bound on a ratio.
#[derive(Clone, Copy)]
pub enum Target {
    AtLeast(f64),
    AtMost(f64),
    None,
}

#[derive(Default)]
pub struct Sheet {
    ratios: Vec<Vec<String>>,
    steps: Vec<Vec<String>>,
    pub versions: Vec<String>,
}

/// Three significant digits.
pub fn short(value: f64) -> String {
    let rounded: f64 = format!("{value:.2e}").parse().unwrap_or(value);
    if rounded != 0.0 && rounded < 1e-3 { format!("{rounded:e}") } else { rounded.to_string() }
}

pub fn seconds(value: f64) -> (f64, String) {
    let (scale, unit) = [(1.0, "s"), (1e3, "ms")]
        .into_iter()
        .find(|(scale, _)| value * scale >= 1.0)
        .unwrap_or((1e6, "µs"));
    (value, format!("{} {unit}", short(value * scale)))
}

pub fn bytes(value: f64) -> (f64, String) {
    (value, format!("{} MB", short(value / 1e6)))
}

impl Sheet {
    /// Records the ratio of two measurements.
    pub fn ratio(&mut self, what: &str, top: (f64, String), bottom: (f64, String), target: Target) {
        self.value(what, format!("{} / {}", top.1, bottom.1), top.0 / bottom.0, target);
    }

    pub fn value(&mut self, what: &str, measured: String, value: f64, target: Target) {
        let (bound, is_met) = match target {
            Target::AtLeast(bound) => (format!("≥ {}", short(bound)), value >= bound),
            Target::AtMost(bound) => (format!("≤ {}", short(bound)), value <= bound),
            Target::None => (String::new(), true),
        };
        let row = vec![what.to_owned(), measured, short(value)];
        // The target is for whoever runs the benchmark, and stays out of the docs.
        eprintln!("{} | {bound}{}", row.join(" | "), if is_met { "" } else { " missed" });
        self.ratios.push(row);
    }

    /// Records the time of a step, and of the bare update of the same size.
    pub fn step(&mut self, model: &str, shape: &str, step: f64, floor: f64) {
        let row = vec![
            model.to_owned(),
            shape.to_owned(),
            seconds(step).1,
            seconds(floor).1,
            short(step / floor),
        ];
        eprintln!("{}", row.join(" | "));
        self.steps.push(row);
    }

    pub fn ratios(&self) -> String {
        Table::new("", &["Work", "Measured", "Ratio"], self.ratios.clone()).to_markdown()
    }

    pub fn steps(&self) -> String {
        Table::new(
            "",
            &["Model", "Stream", "Step", "Bare Givens update", "Ratio"],
            self.steps.clone(),
        )
        .to_markdown()
    }
}
