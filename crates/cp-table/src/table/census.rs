//! Refusing too many categories before a model spends time on them.

use std::collections::HashSet;
use std::fs::File;

use cp_schema::infer::count_distinct;
use cp_schema::text::quote;

use super::{Status, Table};
use crate::batch::Cell;
use crate::error::{Error, Result};
use crate::limits;
use crate::record::Record;

/// With fewer categories than this in the sample, a column is not worth a pass over the file.
const MANY: usize = 20;

/// More categories than this are worth a note.
const SLOW: usize = 500;

impl Table {
    /// Counts the categories in the sample. `true` if new ones were still coming at its end.
    pub(super) fn check_sample(&mut self, rows: &[Record]) -> Result<bool> {
        let count = |rows: &[Record]| -> Vec<usize> {
            let texts = self.features.iter().map(|column| column.is_text().then_some(column.field));
            texts
                .map(|field| {
                    field.map_or(0, |field| count_distinct(rows.iter().map(|row| row.get(field))))
                })
                .collect()
        };
        let (all, early) = (count(rows), count(&rows[..rows.len() / 2]));
        self.check_counts(&all)?;
        let counts = self.features.iter().zip(&all);
        if let Some((column, most)) = counts.max_by_key(|pair| pair.1).filter(|pair| *pair.1 > SLOW)
        {
            let name = quote(&column.name);
            self.notes.push(format!(
                "the column {name} has {most} categories, which makes each row slow; --ignore {name} leaves it out"
            ));
        }
        Ok(all.iter().zip(&early).any(|(all, early)| *all >= MANY && all > early))
    }

    /// Counts the categories in all of a regular file. A bad row ends the count, and is left for
    /// the real reading to report.
    pub(super) fn check_file(&self) -> Result<()> {
        let Some(path) = self.options.file.as_ref().or(self.options.parts.first()) else {
            return Ok(());
        };
        let (mut twin, _) = Self::begin(Box::new(File::open(path)?), self.options.clone(), None)?;
        let mut seen = vec![HashSet::<String>::new(); self.features.len()];
        loop {
            let (batch, status) = twin.read();
            for (feature, cell) in batch.rows().flat_map(|row| row.cells().enumerate()) {
                if let (Cell::Text(text), Some(texts)) = (cell, seen.get_mut(feature))
                    && !texts.contains(text)
                {
                    texts.insert(text.to_owned());
                }
            }
            self.check_counts(&seen.iter().map(HashSet::len).collect::<Vec<_>>())?;
            if !matches!(status, Ok(Status::More)) {
                return Ok(());
            }
        }
    }

    /// `counts` has the number of categories of each feature column.
    fn check_counts(&self, counts: &[usize]) -> Result<()> {
        let Some((column, &most)) = self.features.iter().zip(counts).max_by_key(|pair| pair.1)
        else {
            return Ok(());
        };
        let (name, features) = (quote(&column.name), counts.len() + counts.iter().sum::<usize>());
        let problem = if most > limits::CATEGORIES {
            format!(
                "the column {name} has more than the limit of {} categories",
                limits::CATEGORIES
            )
        } else if features > limits::FEATURES {
            format!(
                "with one for each category there are more than the limit of {} features, and the column {name} has the most",
                limits::FEATURES
            )
        } else {
            return Ok(());
        };
        Err(Error::File(format!(
            "{problem}; leave it out with --ignore {name}, or merge its rare values"
        )))
    }
}
