//! A Parquet table, in one file or in several that are read one after another.

mod arrow;
mod file;
mod values;

use std::fs::File;
use std::path::{Path, PathBuf};

use cp_schema::text::{list, quote};
use cp_schema::written::plain_number;
use file::Rows;
use parquet::file::reader::ChunkReader;
use values::DURATIONS;

use super::Hints;
use super::parts::at;
use super::stored::{note_nested, quoted};
use crate::error::Result;

pub(super) struct Parts {
    current: Rows,
    /// The places of the columns that hold durations, in whichever part they have values.
    pub(super) durations: Vec<usize>,
    pub(super) zones: Vec<(usize, String)>,
    /// A warning for each column that is read as the counts that it stores.
    pub(super) warnings: Vec<String>,
    /// The columns that hold lists or the like in some part.
    nested: Vec<String>,
    /// The columns in the files, and those that only their folders give.
    names: Vec<String>,
    keys: Vec<String>,
    /// Each file, and the cells that its folders give to each of its rows. None if there is just one.
    files: Vec<(PathBuf, String)>,
    done: usize,
}

/// The keys and values of folders such as `town=Hull` just above a file, from the outermost.
fn keys_of(path: &Path) -> Vec<(String, String)> {
    let decode = |text| percent_encoding::percent_decode_str(text).decode_utf8_lossy().into_owned();
    let folders =
        path.ancestors().skip(1).map_while(|it| it.file_name()?.to_str()?.split_once('='));
    let present = |value| if value == "__HIVE_DEFAULT_PARTITION__" { "" } else { value };
    let mut keys: Vec<_> =
        folders.map(|(key, value)| (decode(key), decode(present(value)))).collect();
    keys.reverse();
    keys
}

/// Opens a part without the columns in `nested`, and with the others in the order of any `names`.
fn open(path: &Path, nested: &[String], names: Option<&[String]>, hints: &Hints) -> Result<Rows> {
    let open = || {
        let mut rows = Rows::open(File::open(path)?)?;
        rows.drop_index(hints);
        rows.drop_nested(nested);
        names.map_or(Ok(()), |names| rows.arrange(names)).map(|()| rows)
    };
    open().map_err(|error| at(path, error))
}

/// Adds those of `more` that are not yet among `known`.
fn add_new<T: PartialEq>(known: &mut Vec<T>, mut more: Vec<T>) {
    more.retain(|it| !known.contains(it));
    known.append(&mut more);
}

impl Parts {
    pub(super) fn whole(
        data: impl ChunkReader + 'static,
        hints: &Hints,
        notes: &mut Vec<String>,
    ) -> Result<Self> {
        notes.push("detected a Parquet file".into());
        let mut current = Rows::open(data)?;
        notes.extend(note_nested(&current.nested));
        Ok(Self {
            durations: current.durations(),
            zones: current.zones(),
            warnings: current.keep_counts(hints),
            names: current.names(),
            current,
            nested: Vec::new(),
            keys: Vec::new(),
            files: Vec::new(),
            done: 0,
        })
    }

    /// Checks the index of every part now, so that a bad one cannot stop the reading halfway. A column
    /// that has only nulls in a part may have any type there, so no one part speaks for the table.
    pub(super) fn open(paths: &[PathBuf], hints: &Hints, notes: &mut Vec<String>) -> Result<Self> {
        let plural = if paths.len() == 1 { "" } else { "s" };
        notes.push(format!("detected a Parquet table in {} part{plural}", paths.len()));
        let (mut nested, mut durations, mut warnings) = (Vec::new(), Vec::new(), Vec::new());
        // A part that does not open is refused below, in its turn.
        for part in paths.iter().filter_map(|path| open(path, &[], None, hints).ok()) {
            add_new(&mut nested, part.nested);
        }
        notes.extend(note_nested(&nested));
        let mut current = open(&paths[0], &nested, None, hints)?;
        current.keep_counts(hints);
        let (names, mut zones) = (current.names(), Vec::new());
        let own = |path: &PathBuf| -> (Vec<String>, Vec<String>) {
            keys_of(path).into_iter().filter(|(key, _)| !names.contains(key)).unzip()
        };
        let (keys, mut values) = (own(&paths[0]).0, Vec::new());
        let mut first_sorts = vec![None; names.len()];
        for path in paths {
            let mut part = open(path, &nested, Some(&names), hints)?;
            for ((sort, first), name) in part.sorts().zip(&mut first_sorts).zip(&names) {
                let Some(sort) = sort else { continue };
                let (earlier, other) = *first.get_or_insert((sort, path));
                if sort != earlier {
                    let (name, other) = (quote(name), other.display());
                    let advice = "store it with one type in every part";
                    return Err(at(
                        path,
                        format!(
                            "the column {name} has {sort}, but in {other} it has {earlier}; {advice}"
                        ),
                    ));
                }
            }
            add_new(&mut durations, part.durations());
            add_new(&mut zones, part.zones());
            add_new(&mut warnings, part.keep_counts(hints));
            let (its_keys, its_values) = own(path);
            if its_keys != keys {
                return Err(at(
                    path,
                    "its folders name other columns than those of the first part",
                ));
            }
            values.push(its_values);
        }
        durations.retain(|&at| first_sorts[at].is_none_or(|(sort, _)| sort == DURATIONS));
        if !keys.is_empty() {
            notes.push(format!("took from the names of the folders: {}", list(&keys)));
        }
        let is_number = |at: usize| {
            values.iter().all(|it| it[at].is_empty() || plain_number(&it[at]).is_some())
        };
        let numeric: Vec<bool> = (0..keys.len()).map(is_number).collect();
        let cell = |(value, &is_number): (&String, &bool)| {
            format!(",{}", if is_number { value.clone() } else { quoted(value) })
        };
        let endings =
            values.iter().map(|it| it.iter().zip(&numeric).map(cell).collect::<String>() + "\n");
        Ok(Self {
            current,
            durations,
            zones,
            warnings,
            nested,
            keys,
            files: paths.iter().cloned().zip(endings).collect(),
            names,
            done: 0,
        })
    }

    pub(super) fn header(&self) -> String {
        self.names.iter().chain(&self.keys).map(|name| quoted(name)).collect::<Vec<_>>().join(",")
            + "\n"
    }

    pub(super) fn share_read(&self) -> f64 {
        (self.done as f64 + self.current.share_read()) / self.files.len().max(1) as f64
    }

    /// Appends rows, to about `size` bytes. Returns false once there are no more.
    pub(super) fn write(&mut self, text: &mut String, size: usize, hints: &Hints) -> Result<bool> {
        let Some((path, ending)) = self.files.get(self.done) else {
            return self.current.write(text, size, "\n");
        };
        if self.current.write(text, size, ending).map_err(|error| at(path, error))? {
            return Ok(true);
        }
        let Some((next, _)) = self.files.get(self.done + 1) else { return Ok(false) };
        self.current = open(next, &self.nested, Some(&self.names), hints)?;
        // The warnings of all parts were given at the start.
        self.current.keep_counts(hints);
        self.done += 1;
        Ok(true)
    }
}
