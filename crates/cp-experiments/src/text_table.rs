//! Tables of text, for snapshots and for the docs.

use serde::ser::SerializeMap;
use serde::{Serialize, Serializer};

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
