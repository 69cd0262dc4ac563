//! Files as people save them, bad files, and mutated files.

mod fuzz;
mod refusals;
mod variants;

use std::collections::HashMap;
use std::io::{self, Read};

use cp_table::{Cell, Error, Options, Status, Table};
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
#[derive(Debug, Default)]
struct Reading {
    rows: Vec<(Option<f64>, Vec<f64>)>,
    notes: String,
}

fn target(name: &str) -> Options {
    Options { target: Some(name.into()), ..Options::default() }
}

fn read_by(bytes: &[u8], options: Options, chunk: usize) -> Result<Reading, Error> {
    let mut table =
        Table::open(Box::new(Trickle(io::Cursor::new(bytes.to_vec()), chunk)), options, None)?;
    let (mut categories, mut reading) = (HashMap::<_, Vec<String>>::new(), Reading::default());
    loop {
        let (batch, status) = table.read();
        reading.notes += &batch.notes.join("\n");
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
