//! The forecasts from one origin, while they wait for their targets.

use serde::{Deserialize, Serialize};

/// They are kept in single precision, as distances from a centre. Ends are rounded outwards before
/// they are issued, so the intervals that are scored are those that were given.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Issue {
    centre: f64,
    /// A power of two.
    unit: f64,
    /// For each step still to come, last step first: the point, and both ends of each level.
    #[serde(with = "crate::packed")]
    numbers: Vec<f32>,
    /// The steps that were handed out as the latest forecast. Only those enter the running score.
    pub(super) given: usize,
    /// If those were made from plans, for each that is still to come, last step first: the checksum of
    /// its plan, and the size that was expected of its error, in units.
    #[serde(with = "crate::packed")]
    plans: Vec<f32>,
    /// For forecasts of totals, the sum of the targets so far. A gap ends it.
    pub(super) total: Option<f64>,
}

impl Issue {
    /// From `width` numbers for each step: its point, and then lower and upper ends in turn.
    pub(crate) fn new(values: &[f64], width: usize) -> Self {
        let Some(first) = values.get(..width) else { return Self::default() };
        let distances = first.iter().map(|value| (value - first[0]).abs());
        let reach = distances.filter(|it| (1e-300..1e300).contains(it)).fold(0.0, f64::max);
        let unit = if reach > 0.0 { 2f64.powi(reach.log2() as i32) } else { 1.0 };
        // A whole centre keeps whole ends exact.
        let centre =
            if first[1..].iter().any(|end| end.fract() == 0.0 && end.abs() < 1e15 && *end != 0.0) {
                first[0].round()
            } else {
                first[0]
            };
        let numbers = Vec::with_capacity(values.len());
        let mut issue =
            Self { centre, unit, numbers, given: 0, plans: Vec::new(), total: Some(0.0) };
        for step in values.chunks_exact(width).rev() {
            for (at, &value) in step.iter().enumerate() {
                issue.numbers.push(issue.encode(value, at % 2 == 0));
            }
        }
        issue
    }

    fn encode(&self, value: f64, is_upper: bool) -> f32 {
        let distance = (value - self.centre) / self.unit;
        match distance as f32 {
            near if is_upper && f64::from(near) < distance => near.next_up(),
            near if !is_upper && f64::from(near) > distance => near.next_down(),
            near => near,
        }
    }

    fn decode(&self, number: f32) -> f64 {
        (self.centre + self.unit * f64::from(number)).clamp(f64::MIN, f64::MAX)
    }

    /// An end as it is kept.
    pub(super) fn rounded(&self, value: f64, is_upper: bool) -> f64 {
        self.decode(self.encode(value, is_upper))
    }

    /// Replaces `out` by the numbers of the next step, which are then no longer kept.
    pub(super) fn take(&mut self, width: usize, out: &mut Vec<f64>) {
        let first = self.numbers.len().saturating_sub(width);
        out.clear();
        out.extend(self.numbers[first..].iter().map(|&number| self.decode(number)));
        self.numbers.truncate(first);
    }

    /// Notes the checksum of each step's plan, and the size that is expected of its error.
    pub(super) fn keep_plans(&mut self, steps: impl DoubleEndedIterator<Item = (f32, f64)>) {
        self.plans = steps
            .rev()
            .flat_map(|(checksum, size)| [checksum, (size / self.unit) as f32])
            .collect();
    }

    /// Those of the next step, which are then no longer kept.
    pub(super) fn take_plan(&mut self) -> Option<(f32, f64)> {
        let size = self.unit * f64::from(self.plans.pop()?);
        Some((self.plans.pop()?, size))
    }

    /// Whether it could be an issue of at most so many steps.
    pub(super) fn is_valid(&self, steps: usize, width: usize) -> bool {
        self.numbers.len().is_multiple_of(width)
            && self.numbers.len() <= steps * width
            && !self.numbers.iter().any(|number| number.is_nan())
            && self.total.is_none_or(|total| total.abs() < 1e120)
            && (self.numbers.is_empty()
                || self.centre.is_finite() && self.unit.is_normal() && self.unit > 0.0)
    }
}
