//! Results in the form that a reviewer reads.

use cp_core::Result;
use serde::ser::SerializeMap;
use serde::{Serialize, Serializer};

use crate::figures::Figure;
use crate::models::CONFIDENCES;
use crate::{assumptions, drift, table};

/// Rounded results as text. In JSON each row is one line, so a change shows as the lines it touches.
#[derive(Clone, Debug)]
pub struct Table {
    title: String,
    columns: Vec<String>,
    rows: Vec<Vec<String>>,
}

impl Table {
    /// A table of the given rows.
    pub fn new(title: &str, columns: &[&str], rows: Vec<Vec<String>>) -> Self {
        Self {
            title: title.into(),
            columns: columns.iter().map(|&name| name.into()).collect(),
            rows,
        }
    }

    /// The table for a page of the docs.
    pub fn to_markdown(&self) -> String {
        let line = |cells: &Vec<String>| format!("| {} |\n", cells.join(" | "));
        let rule = format!("|{}\n", "---|".repeat(self.columns.len()));
        line(&self.columns) + &rule + &self.rows.iter().map(line).collect::<String>()
    }
}

impl Serialize for Table {
    fn serialize<S: Serializer>(&self, serializer: S) -> std::result::Result<S::Ok, S::Error> {
        let mut map = serializer.serialize_map(Some(3))?;
        map.serialize_entry("title", &self.title)?;
        map.serialize_entry("columns", &self.columns.join(" | "))?;
        map.serialize_entry(
            "rows",
            &self.rows.iter().map(|row| row.join(" | ")).collect::<Vec<_>>(),
        )?;
        map.end()
    }
}

/// A figure's values. Two decimals are far coarser than any difference between processors. Errors
/// are listed by step and not accumulated, so that one more error is one more line.
pub fn of_figure(figure: &Figure) -> Table {
    let (run, mut rows) = (&figure.run, Vec::<Vec<String>>::new());
    for index in 0..run.errors[0].len() {
        let erred = |level: usize| {
            run.errors[level][index]
                > index.checked_sub(1).map_or(0, |before| run.errors[level][before])
        };
        let cell = |level: usize| match figure.shows_errors {
            true => if erred(level) { "error" } else { "-" }.to_owned(),
            false => format!("{:.2}", run.medians[level][index]),
        };
        let cells = [0, 1, 2].map(cell);
        if if figure.shows_errors {
            erred(0)
        } else {
            rows.last().is_none_or(|last| last[1..] != cells)
        } {
            rows.push([(index + 1).to_string()].into_iter().chain(cells).collect());
        }
    }
    let first = if figure.shows_errors { "At step" } else { "From step" };
    Table::new(&figure.title, &[&[first], &CONFIDENCES[..]].concat(), rows)
}

/// Table 1 and the studies, each with its name.
pub fn tables(seed: u64) -> Result<[(&'static str, Table); 4]> {
    Ok([
        ("table_1", table::table(&table::entries(seed)?)),
        ("assumptions", assumptions::table(seed)?),
        ("false_alarms", drift::false_alarms(seed)?),
        ("delays", drift::delays(seed)?),
    ])
}
