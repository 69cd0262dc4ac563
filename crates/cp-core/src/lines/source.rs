//! Rows that give their lines on demand, perhaps through an index.

use std::any::Any;
use std::fmt::Debug;
use std::sync::OnceLock;

use super::Lines;
use super::band::Band;
use crate::factor::{Factor, Projection};
use crate::input::Context;

/// A new row that has been projected on a triangular factor.
#[derive(Debug)]
pub struct Query {
    /// How the row would move the fit.
    pub projection: Projection,
    /// Its weight and group.
    pub context: Context,
    /// What a residual is divided by.
    pub divisor: Divisor,
    /// Its features, unless the divisor is 1, which never needs them.
    pub features: Vec<f64>,
    /// Worked out at the row's first question, and kept for the others.
    pub movement: OnceLock<Movement>,
}

/// What a residual is divided by to make a score.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Divisor {
    /// Nothing.
    One,
    /// √(1 − hᵢᵢ).
    Root,
    /// 1 − hᵢᵢ.
    Complement,
}

impl Divisor {
    /// The divisor, given 1 − hᵢᵢ.
    #[inline(always)]
    pub fn of(self, complement: f64) -> f64 {
        match self {
            Self::One => 1.0,
            Self::Root => complement.sqrt(),
            Self::Complement => complement,
        }
    }
}

impl Query {
    /// The question of a row that has been projected.
    #[inline]
    pub fn new(projection: Projection, (x, context): (&[f64], Context), divisor: Divisor) -> Self {
        let features = if divisor == Divisor::One { Vec::new() } else { x.to_vec() };
        Self { projection, context, divisor, features, movement: OnceLock::new() }
    }
}

/// Rows from which lines are computed on demand.
pub trait LineSource: Debug + Sync {
    /// What the source needs to know of the new row.
    type Query: Any + Send + Sync;

    /// The lines of all rows.
    fn scan(&self, query: &Self::Query) -> Lines;

    /// At least the lines that [`Lines::band`] would select, if that is cheaper to find than by a scan.
    fn near_rank(&self, query: &Self::Query, rank: u64, signed: bool) -> Option<Band>;

    /// Lines that give the same counts at response `y` as all do, if cheaper to find than by a scan.
    fn near_response(&self, query: &Self::Query, y: f64, signed: bool) -> Option<Lines>;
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

/// The relative error of an entry of a sketch, which has eight significant bits.
const SKETCH_ERROR: f64 = 1.01 / 256.0;

/// A vector in the whitened coordinates.
#[derive(Clone, Debug)]
pub struct Direction {
    /// What a sketch is multiplied by: the vector over its length, and a zero if that makes an even
    /// number of entries, unless it has been [restated](Self::restated).
    pub unit: Vec<f32>,
    /// Its length.
    pub length: f64,
    /// A bound on the double-precision rounding error in its product with a row of length 1.
    rounding: f64,
    /// A bound on the error of `unit` times any sketch, if it has been restated.
    fixed_error: Option<f64>,
}

impl Direction {
    /// `rounding` is the error of one product with it.
    pub fn new(vector: &[f64], rounding: f64) -> Self {
        let length = Factor::length(vector).max(1e-300);
        let per_length = length.recip();
        let padding = (vector.len() % 2 == 1).then_some(0.0);
        let unit = vector.iter().map(|entry| (entry * per_length) as f32).chain(padding).collect();
        Self { unit, length, rounding: rounding * (vector.len() + 4) as f64, fixed_error: None }
    }

    /// The same for sketches in other coordinates, whose products with `unit` are good to `error`.
    #[must_use]
    pub fn restated(self, unit: &[f64], error: f64) -> Self {
        let unit = unit.iter().map(|&entry| entry as f32).collect();
        Self { unit, fixed_error: Some(error), ..self }
    }

    /// A bound on its product with a row no longer than `reach`, of which up to `scale` is a factor
    /// that the row was multiplied by.
    #[inline]
    pub fn bound(&self, (reach, scale): (f64, f64)) -> f64 {
        (1.0 + self.coarseness()) * self.length * reach + self.rounding * reach.max(scale)
    }

    /// A bound on the error of that product when it is computed from the sketch.
    #[inline]
    pub fn error(&self, (reach, scale): (f64, f64)) -> f64 {
        self.fixed_error.unwrap_or(self.coarseness() * reach) * self.length
            + self.rounding * reach.max(scale)
    }

    #[inline]
    fn coarseness(&self) -> f64 {
        SKETCH_ERROR + f64::from(f32::EPSILON) * (self.unit.len() + 8) as f64
    }
}
