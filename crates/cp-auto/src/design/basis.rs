//! The features that the fit is linear in.

use std::ops::Range;

use faer::Mat;
use serde::{Deserialize, Serialize};

use super::column::Column;
use super::curve::Knots;
use super::kernel::Kernel;
use super::rule::Rule;
use crate::algebra::from_columns;
use crate::rows::Input;

/// The terms of a row are, in order: 1, each column, each column's ramps, each rule, and the similarity to each
/// centre. Its features are the same with the similarities whitened.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Basis {
    pub(crate) columns: Vec<Column>,
    pub(crate) has_ramps: bool,
    pub(crate) rules: Vec<Rule>,
    pub(crate) kernel: Option<Kernel>,
}

impl Basis {
    /// The number of terms, and of features.
    pub(crate) fn size(&self) -> usize {
        self.kernel_range().end
    }

    /// Whether its only terms are 1 and the columns.
    pub(crate) fn is_linear(&self) -> bool {
        self.size() == 1 + self.columns.len()
    }

    /// Where each column's ramps are. The range is empty if it has none.
    pub(crate) fn ramp_ranges(&self) -> impl Iterator<Item = Range<usize>> {
        self.columns.iter().scan(1 + self.columns.len(), |next, column| {
            let start = *next;
            *next += self.knots(column).map_or(0, Knots::pieces);
            Some(start..*next)
        })
    }

    pub(crate) fn rule_range(&self) -> Range<usize> {
        let start = self.ramp_ranges().last().map_or(1, |range| range.end);
        start..start + self.rules.len()
    }

    pub(crate) fn kernel_range(&self) -> Range<usize> {
        let start = self.rule_range().end;
        start..start + self.kernel.as_ref().map_or(0, Kernel::size)
    }

    /// The point at which the kernel sees a row.
    pub(crate) fn point(&self, input: Input<'_>) -> Vec<f64> {
        self.columns.iter().map(|column| column.coordinate(column.value(input))).collect()
    }

    pub(crate) fn terms(&self, input: Input<'_>) -> Vec<f64> {
        let values = Vec::from_iter(self.columns.iter().map(|column| column.value(input)));
        let (mut terms, columns) =
            (Vec::with_capacity(self.size()), self.columns.iter().zip(&values));
        terms.push(1.0);
        terms.extend(columns.clone().map(|(column, &value)| column.standardised(value)));
        for (column, &value) in columns.clone() {
            if let Some(knots) = self.knots(column) {
                terms.extend(knots.ramps(value));
            }
        }
        terms.extend(self.rules.iter().map(|rule| f64::from(rule.holds(|at| values[at]))));
        if let Some(kernel) = &self.kernel {
            let start = terms.len();
            terms.resize(start + kernel.size(), 0.0);
            let point = Vec::from_iter(columns.map(|(column, &value)| column.coordinate(value)));
            kernel.similarities(&point, &mut terms[start..]);
        }
        terms
    }

    /// The terms of many rows, a column for each.
    pub(crate) fn all_terms(&self, inputs: &[Input<'_>]) -> Mat<f64> {
        from_columns((self.size(), inputs.len()), |row, terms| {
            terms.copy_from_slice(&self.terms(inputs[row]));
        })
    }

    /// Turns the terms of each of some rows into its features.
    pub(crate) fn whiten(&self, terms: &mut [Vec<f64>]) {
        if let Some(kernel) = &self.kernel {
            kernel.whitener().apply_to_each(terms, self.kernel_range().start);
        }
    }

    /// Turns the terms of many rows into their features.
    pub(crate) fn whiten_all(&self, terms: &mut Mat<f64>) {
        if let Some(kernel) = &self.kernel {
            let mut part = terms.subrows_mut(self.kernel_range().start, kernel.size());
            let whitened = kernel.whitener().apply_to_all(part.as_ref());
            part.copy_from(whitened);
        }
    }

    /// Turns coefficients of the features into those of the terms, which are quicker to compute.
    pub(crate) fn fold(&self, coefficients: &mut [f64]) {
        if let Some(kernel) = &self.kernel {
            let part = &mut coefficients[self.kernel_range()];
            part.copy_from_slice(&kernel.whitener().apply_transposed(part));
        }
    }

    fn knots<'a>(&self, column: &'a Column) -> Option<&'a Knots> {
        column.knots.as_ref().filter(|_| self.has_ramps)
    }

    pub(super) fn is_sound(&self) -> bool {
        self.columns.iter().all(Column::is_sound)
            && self.rules.iter().all(|rule| rule.is_sound(self.columns.len()))
            && self.kernel.as_ref().is_none_or(|kernel| kernel.is_sound(self.columns.len()))
            && self.size() <= cp_core::MAX_FEATURES
    }
}
