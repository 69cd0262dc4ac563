//! Rows that give their lines on demand, perhaps through an index.

use std::fmt::Debug;
use std::sync::OnceLock;

use super::Lines;
use super::band::Band;
use crate::factor::{Factor, Projection};

/// The new row, as a source sees it.
#[derive(Debug)]
pub struct Query {
    /// How the row would move the fit.
    pub projection: Projection,
    /// Worked out at the row's first question, and kept for the others.
    pub movement: OnceLock<Movement>,
}

impl From<Projection> for Query {
    fn from(projection: Projection) -> Self {
        Self { projection, movement: OnceLock::new() }
    }
}

/// Rows from which lines are computed on demand.
pub trait LineSource: Debug + Sync {
    /// The lines of all rows.
    fn scan(&self, projection: &Projection) -> Lines;

    /// At least the lines that [`Lines::band`] would select, if that is cheaper to find than by a scan.
    fn near_rank(&self, query: &Query, rank: u64, signed: bool) -> Option<Band>;

    /// Lines that give the same counts at response `y` as all do, if cheaper to find than by a scan.
    fn near_response(&self, query: &Query, y: f64, signed: bool) -> Option<Lines>;
}

/// How the fit has moved since an index's checkpoint, and how a new row would move it further.
#[derive(Debug)]
pub struct Movement {
    /// The index's serial number. An index can be rebuilt between two questions about one row.
    pub serial: u64,
    /// How the coefficients have moved, which moves residuals.
    pub drift: Direction,
    /// The gain, which gives slopes.
    pub gain: Direction,
}

/// A vector in the whitened coordinates.
#[derive(Clone, Debug)]
pub struct Direction {
    /// The vector over its length.
    pub unit: Vec<f32>,
    /// Its length.
    pub length: f64,
    /// A bound on the double-precision rounding error in its product with a row of length 1.
    rounding: f64,
}

impl Direction {
    /// `rounding` is the error of one product with it.
    pub fn new(vector: &[f64], rounding: f64) -> Self {
        let length = Factor::length(vector).max(1e-300);
        let per_length = length.recip();
        let unit = vector.iter().map(|entry| (entry * per_length) as f32).collect();
        Self { unit, length, rounding: rounding * (vector.len() + 4) as f64 }
    }

    /// A bound on its product with a row no longer than `reach`.
    pub fn bound(&self, reach: f64) -> f64 {
        self.length * reach + self.error(reach)
    }

    /// A bound on the error of that product when it is computed from the sketch.
    pub fn error(&self, reach: f64) -> f64 {
        f64::from(f32::EPSILON) * (self.unit.len() + 8) as f64 * self.length * reach
            + self.rounding * reach.max(1.0)
    }
}
