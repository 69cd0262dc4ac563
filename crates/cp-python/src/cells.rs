//! Python's values, and what `cp-schema` infers from them.

use cp_schema::Kind;
use cp_schema::infer::{Doubt, Held, Mixed};
use cp_schema::text::quote;
use cp_schema::written::Look;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

/// What `cpreg._cells.cell` returns for a value that is not missing.
#[derive(Clone, Debug, FromPyObject, IntoPyObject)]
pub enum Cell {
    Text(String),
    Truth(bool),
    Days((f64,)),
    Number(f64),
}

pub fn held(cell: Option<Cell>) -> Held {
    match cell {
        Some(Cell::Text(text)) => Held::Text(text),
        Some(Cell::Truth(truth)) => Held::Truth(truth),
        Some(Cell::Days((days,))) => Held::Date(days),
        Some(Cell::Number(number)) if !number.is_nan() => Held::Number(number),
        _ => Held::Missing,
    }
}

/// The cell that [`held`] would make this value of.
pub fn cell(value: &Held) -> Cell {
    match value {
        Held::Text(text) => Cell::Text(text.clone()),
        Held::Truth(truth) => Cell::Truth(*truth),
        Held::Date(days) => Cell::Days((*days,)),
        Held::Number(number) => Cell::Number(*number),
        Held::Missing => Cell::Number(f64::NAN),
    }
}

pub fn kind_named(name: &str) -> PyResult<Kind> {
    let kind = [Kind::Number, Kind::Date, Kind::Category].into_iter().find(|it| it.name() == name);
    kind.ok_or_else(|| PyValueError::new_err(format!("there is no kind {name:?}")))
}

/// Words that name the first text which is no number or date, if there is one.
fn beside_a_word(values: &[Held]) -> String {
    let word = values.iter().find_map(|value| match value {
        Held::Text(text) if Look::of(text) == Look::Text => Some(text),
        _ => None,
    });
    word.map(|word| format!(", beside {}", quote(word))).unwrap_or_default()
}

/// A column's kind, whether texts such as NA are among its categories, and a warning. A value of
/// the wrong type is a `ValueError` whose arguments are its place and what is wrong.
#[pyfunction]
pub fn infer(
    name: &str,
    cells: Vec<Option<Cell>>,
    rows: usize,
    may_keep: bool,
) -> PyResult<(Option<&'static str>, bool, Option<String>)> {
    let mixed = |Mixed { place, found, earlier }| {
        let (found, earlier) = (found.name(), earlier.name());
        let advice = "correct it, or name the column in categorical";
        PyValueError::new_err((
            place,
            format!("there is a {found} here, and a {earlier} before it; {advice}"),
        ))
    };
    let values: Vec<Held> = cells.into_iter().map(held).collect();
    let inferred = cp_schema::infer::infer(name, &values, rows).map_err(mixed)?;
    let warning = inferred.doubt.map(|doubt| {
        let (keep, or_keep) = if may_keep { (", keep", " or keep") } else { ("", "") };
        let remedy = format!("convert it to numbers or dates, or name it in ignore{keep} or categorical");
        let what = match doubt {
            Doubt::ValuesAsText => format!("has texts that look like numbers or dates{}, and each becomes a category; {remedy}", beside_a_word(&values)),
            Doubt::FreeText(count) => format!("has {count} different texts in {rows} rows, and each becomes a category; {remedy}"),
            Doubt::RowNumbers => format!("seems only to number the rows, and is used as a feature; name it in ignore{or_keep}, or in features if it is one"),
        };
        format!("the column {} {what}", quote(name))
    });
    Ok((inferred.kind.map(Kind::name), inferred.is_literal, warning))
}

/// The places of a few cells that show the kind of them all.
#[pyfunction]
pub fn examples(cells: Vec<Option<Cell>>) -> Vec<usize> {
    cp_schema::infer::examples(&cells.into_iter().map(held).collect::<Vec<_>>())
}

/// A cell's value in a column of numbers or dates, or `None` if it does not belong there.
#[pyfunction]
pub fn number_in(kind: &str, cell: Option<Cell>) -> PyResult<Option<f64>> {
    Ok(held(cell).number_in(kind_named(kind)?))
}
