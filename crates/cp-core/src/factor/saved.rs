//! The saved form of a factor, and its validation.

use serde::de::Error as _;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::{FIRST_FEATURE, Factor, INTERCEPT, RESPONSE, Shape};
use crate::input::{Result, check_row, check_width};

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Saved {
    rows: u64,
    /// The row subtracted from all others: its response, then its features.
    origin: Vec<f64>,
    /// The column at each position: 0 is the intercept, 1 the response, 2 the first feature.
    columns: Vec<usize>,
    /// The rows of R, each from the diagonal on.
    triangle: Vec<Vec<f64>>,
}

impl Serialize for Factor {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let saved = Saved {
            rows: self.rows,
            origin: self.origin[RESPONSE..].to_vec(),
            columns: self.column.clone(),
            triangle: (0..self.size()).map(|at| self.row(at)[at..].to_vec()).collect(),
        };
        saved.serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Factor {
    /// The penalty is not saved with the factor: a ridge fit restores it from its parameters.
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let saved = Saved::deserialize(deserializer)?;
        restore(saved).map_err(|cause| D::Error::custom(format!("invalid factor: {cause}")))
    }
}

fn ensure(holds: bool, otherwise: &str) -> Result<(), String> {
    if holds { Ok(()) } else { Err(otherwise.to_owned()) }
}

fn restore(Saved { rows, origin, columns, triangle }: Saved) -> Result<Factor, String> {
    let (&y, x) = origin.split_first().ok_or("it has no origin")?;
    check_width(x.len()).and(check_row(x.len(), x, y)).map_err(|error| error.to_string())?;
    let size = x.len() + FIRST_FEATURE;
    let mut sorted = columns.clone();
    sorted.sort_unstable();
    ensure(
        sorted.into_iter().eq(0..size) && columns[0] == INTERCEPT,
        "its columns are not in order",
    )?;
    let lengths = triangle.iter().map(Vec::len);
    ensure(lengths.eq((1..=size).rev()), "it is not a triangle with a row for each column")?;
    ensure(triangle.iter().flatten().all(|entry| entry.abs() < 1e300), "an entry is out of range")?;
    ensure(rows < 1 << 53, "it counts too many rows")?;

    let mut factor = Factor::least_squares(x.len(), false);
    factor.rows = rows;
    factor.origin[RESPONSE..].copy_from_slice(&origin);
    factor.column = columns;
    factor.index_columns();
    factor.rank = factor.position[RESPONSE];
    for (at, line) in triangle.iter().enumerate() {
        let may_vanish = at >= factor.rank || rows == 0 && at == INTERCEPT;
        ensure(line[0] >= if may_vanish { 0.0 } else { 1e-300 }, "its diagonal is not positive")?;
        factor.r[at * factor.stride..][at..size].copy_from_slice(line);
    }
    factor.measure_norms();
    factor.measure_distances();
    Ok(factor)
}

impl Factor {
    /// Gives a loaded factor what is saved apart from it, and checks that it fits its count of rows.
    pub(crate) fn restored(
        mut self,
        (ridge, penalize_intercept): (f64, bool),
        shape: Shape,
        is_weighted: bool,
    ) -> Result<Self, String> {
        let on_intercept = if penalize_intercept && !shape.through_origin { ridge } else { 0.0 };
        self.penalty = (ridge.sqrt(), on_intercept.sqrt());
        (self.shape, self.is_weighted) = (shape, is_weighted);
        let (rows, length) = (self.rows as f64, self.norms[INTERCEPT]);
        let is_near = |weight: f64| (length - weight.sqrt()).abs() <= 1e-7 * weight.sqrt();
        let has_rows = match self.rows {
            _ if self.shape.through_origin => {
                length == 1.0
                    && self.origin.iter().chain(&self.row(0)[1..]).all(|&entry| entry == 0.0)
            }
            0 => length == 0.0,
            _ if is_weighted => (1e-51..1e51 * rows).contains(&length),
            _ => is_near(rows + on_intercept),
        };
        let has_room =
            ridge > 0.0 || self.rank as u64 <= self.rows.max(1) + 1 - self.constant() as u64;
        ensure(
            has_rows && has_room,
            "invalid factor: it does not hold the number of rows it claims",
        )?;
        Ok(self)
    }

    /// Whether this factor can have learned the same rows as `all`, which may have more features.
    pub(crate) fn is_part_of(&self, all: &Self) -> bool {
        self.rows == all.rows && (self.shape.through_origin || all.origin.starts_with(&self.origin))
    }
}
