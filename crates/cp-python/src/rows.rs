//! Arrays as the engine's rows.

use std::ops::Range;

use cp_engine::{Row, Value};
use cp_schema::{Role, Roles};
use pyo3::buffer::PyBuffer;
use pyo3::prelude::*;
use pyo3::types::{PyDict, PySlice};

use crate::work::Stop;

/// About this many numbers are copied out of Python's memory at a time.
const CHUNK: usize = 1 << 16;

/// `cpreg._rows.Rows`. Its arrays are flat, and NaN stands for a missing value.
#[derive(Debug, FromPyObject)]
pub struct Rows {
    pub length: usize,
    /// The features, row after row. In a column of categories they are places among its `texts`.
    numbers: Py<PyAny>,
    texts: Vec<Option<Vec<String>>>,
    targets: Option<Py<PyAny>>,
    #[pyo3(from_py_with = by_role)]
    roles: Roles<RoleColumn>,
}

#[derive(Debug)]
enum RoleColumn {
    Numbers(Py<PyAny>),
    Texts(Vec<Option<String>>),
}

fn by_role(columns: &Bound<'_, PyAny>) -> PyResult<Roles<RoleColumn>> {
    let (columns, mut roles) = (columns.cast::<PyDict>()?, Roles::default());
    for &role in Role::ALL {
        roles[role] = match columns.get_item(role.name())? {
            Some(numbers) if role.is_number() => Some(RoleColumn::Numbers(numbers.unbind())),
            texts => texts.map(|texts| texts.extract()).transpose()?.map(RoleColumn::Texts),
        };
    }
    Ok(roles)
}

/// Some consecutive rows, in memory that no Python thread can change.
#[derive(Debug)]
pub struct Chunk<'a> {
    rows: &'a Rows,
    pub positions: Range<usize>,
    numbers: Vec<f64>,
    targets: Vec<f64>,
    role_numbers: Vec<(Role, Vec<f64>)>,
    role_texts: Vec<(Role, &'a [Option<String>])>,
}

/// Some consecutive numbers of a flat array.
pub fn part(py: Python<'_>, array: &Py<PyAny>, range: Range<usize>) -> PyResult<PyBuffer<f64>> {
    let slice = PySlice::new(py, range.start as isize, range.end as isize, 1);
    PyBuffer::get(&array.bind(py).get_item(slice)?)
}

fn copy(
    py: Python<'_>,
    array: Option<&Py<PyAny>>,
    range: Range<usize>,
    into: &mut Vec<f64>,
) -> PyResult<()> {
    let Some(array) = array.filter(|_| !range.is_empty()) else { return Ok(()) };
    into.resize(range.len(), 0.0);
    part(py, array, range)?.copy_to_slice(py, into)
}

impl Rows {
    /// Whether they all go into one chunk.
    pub fn are_few(&self) -> bool {
        self.length <= self.chunk_length()
    }

    fn chunk_length(&self) -> usize {
        CHUNK / (self.texts.len() + 4) + 1
    }

    /// Visits the rows chunk by chunk. It holds the interpreter only to copy each.
    pub fn in_chunks<'a>(
        &'a self,
        stop: &Stop,
        mut visit: impl FnMut(&Chunk<'a>) -> PyResult<()>,
    ) -> PyResult<()> {
        let (numbers, targets, role_numbers, role_texts) = Default::default();
        let mut chunk =
            Chunk { rows: self, positions: 0..0, numbers, targets, role_numbers, role_texts };
        let width = self.texts.len();
        for start in (0..self.length).step_by(self.chunk_length()) {
            let end = self.length.min(start + self.chunk_length());
            chunk.positions = start..end;
            stop.attach(|py| {
                copy(py, Some(&self.numbers), start * width..end * width, &mut chunk.numbers)?;
                (chunk.role_numbers, chunk.role_texts) = Default::default();
                for (role, column) in self.roles.iter() {
                    match column {
                        RoleColumn::Texts(texts) => {
                            chunk.role_texts.push((role, &texts[start..end]))
                        }
                        RoleColumn::Numbers(array) => {
                            let mut numbers = Vec::new();
                            copy(py, Some(array), start..end, &mut numbers)?;
                            chunk.role_numbers.push((role, numbers));
                        }
                    }
                }
                copy(py, self.targets.as_ref(), start..end, &mut chunk.targets)
            })?;
            visit(&chunk)?;
        }
        Ok(())
    }
}

impl<'a> Chunk<'a> {
    /// The features of the row at a position.
    #[inline]
    pub fn values(&self, position: usize) -> impl Iterator<Item = Value<'a>> {
        let texts = &self.rows.texts;
        let numbers = &self.numbers[(position - self.positions.start) * texts.len()..];
        numbers.iter().zip(texts).map(|(&number, texts)| match texts {
            _ if number.is_nan() => Value::Missing,
            None => Value::Number(number),
            Some(texts) => texts.get(number as usize).map_or(Value::Missing, |it| Value::Text(it)),
        })
    }

    /// The row at a position, whose [`values`](Self::values) are `features`.
    #[inline]
    pub fn row<'b>(&'b self, position: usize, features: &'b [Value<'b>]) -> Row<'b> {
        let (at, mut row) = (position - self.positions.start, Row::new(features));
        let number = |numbers: &[f64]| numbers.get(at).copied().filter(|it| !it.is_nan());
        row.target = number(&self.targets);
        for (role, numbers) in &self.role_numbers {
            row.set(*role, number(numbers).map_or(Value::Missing, Value::Number));
        }
        for (role, texts) in &self.role_texts {
            row.set(*role, texts[at].as_deref().map_or(Value::Missing, Value::Text));
        }
        row
    }

    /// Does something with all of its rows at once.
    pub fn with_rows<T>(&self, action: impl FnOnce(&[Row<'_>]) -> T) -> T {
        let values: Vec<Value<'_>> =
            self.positions.clone().flat_map(|at| self.values(at)).collect();
        let width = self.rows.texts.len();
        let row = |(count, position)| self.row(position, &values[count * width..][..width]);
        action(&self.positions.clone().enumerate().map(row).collect::<Vec<_>>())
    }
}
