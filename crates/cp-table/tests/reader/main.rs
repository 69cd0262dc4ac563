//! Files as people save them, bad files, and mutated files.

mod encodings;
mod formats;
mod fuzz;
mod json;
mod kinds;
mod later;
mod marks;
#[cfg(feature = "parquet")]
mod parquet;
mod refusals;
mod rows;
mod variants;
mod workbooks;

use std::collections::HashMap;
use std::io::{self, Read};

use cp_schema::Schema;
use cp_table::{Cell, Error, LeftOut, Options, Status, Table};
use unicode_normalization::UnicodeNormalization;

/// What stands for a missing feature in a [`Reading`].
const MISSING: f64 = -1e150;

/// A file that arrives a few bytes at a time, so that characters and line ends are cut.
struct Trickle(io::Cursor<Vec<u8>>, usize);

impl Read for Trickle {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.1.min(buffer.len());
        self.0.read(&mut buffer[..count])
    }
}

/// Each row's target and features, and the notes. Categories are numbered as they come, from 0.
#[derive(Debug, Default, PartialEq)]
struct Reading {
    rows: Vec<(Option<f64>, Vec<f64>)>,
    lines: Vec<u64>,
    left_out: LeftOut,
    notes: String,
}

impl Reading {
    fn targets(&self) -> Vec<f64> {
        self.rows.iter().filter_map(|row| row.0).collect()
    }

    fn feature(&self, at: usize) -> Vec<f64> {
        self.rows.iter().map(|row| row.1[at]).collect()
    }
}

fn target(name: &str) -> Options {
    Options { target: Some(name.into()), ..Options::default() }
}

fn open(
    bytes: &[u8],
    options: Options,
    saved: Option<&Schema>,
    chunk: usize,
) -> Result<Table, Error> {
    Table::open(Box::new(Trickle(io::Cursor::new(bytes.to_vec()), chunk)), options, saved)
}

/// Opens the bytes as a regular file, which lasts as long as the second value.
fn open_file(bytes: &[u8], options: Options) -> (Result<Table, Error>, tempfile::NamedTempFile) {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, bytes).unwrap();
    (open(bytes, Options { file: Some(file.path().into()), ..options }, None, usize::MAX), file)
}

fn read_by(bytes: &[u8], options: Options, chunk: usize) -> Result<Reading, Error> {
    drain(open(bytes, options, None, chunk)?)
}

fn drain(mut table: Table) -> Result<Reading, Error> {
    let (mut categories, mut reading) = (HashMap::<_, Vec<String>>::new(), Reading::default());
    loop {
        let (batch, status) = table.read();
        batch.notes.iter().for_each(|note| reading.notes += &format!("{note}\n"));
        reading.left_out = batch.left_out;
        reading.lines.extend(batch.rows().map(|row| row.line()));
        for row in batch.rows() {
            let value = |(column, cell)| match cell {
                Cell::Number(number) => number,
                Cell::Missing => MISSING,
                Cell::Text(text) => {
                    let (known, text) =
                        (categories.entry(column).or_default(), text.nfc().collect());
                    known.iter().position(|other| *other == text).unwrap_or_else(|| {
                        known.push(text);
                        known.len() - 1
                    }) as f64
                }
            };
            reading.rows.push((row.target(), row.cells().enumerate().map(value).collect()));
        }
        if status? == Status::End {
            return Ok(reading);
        }
    }
}

fn read(bytes: impl AsRef<[u8]>, options: Options) -> Result<Reading, Error> {
    read_by(bytes.as_ref(), options, usize::MAX)
}

#[track_caller]
fn assert_refused(bytes: impl AsRef<[u8]>, options: Options, words: &[&str]) {
    let message = read(bytes, options).unwrap_err().to_string();
    assert!(words.iter().all(|word| message.contains(word)), "{message}");
}

/// A header, and a line for each of the numbers below `rows`.
fn table(header: &str, rows: usize, line: impl Fn(usize) -> String) -> String {
    (0..rows).fold(format!("{header}\n"), |text, row| text + &line(row) + "\n")
}

/// A number with one decimal that follows no pattern.
fn noise(row: usize) -> f64 {
    ((row * row * 37 + row * 101) % 811 + 100) as f64 / 10.0
}
