//! Files as people save them, bad files, and mutated files.

mod fuzz;
mod refusals;
mod variants;

use std::io::{self, Read};

use cp_table::{Encoder, Error, Options, Status, Table};

/// A file that arrives a few bytes at a time, so that characters and line ends are cut.
struct Trickle(io::Cursor<Vec<u8>>, usize);

impl Read for Trickle {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.1.min(buffer.len());
        self.0.read(&mut buffer[..count])
    }
}

/// Each row's target and features, and the notes.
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
    let (mut encoder, mut reading) = (Encoder::new(table.schema().clone()), Reading::default());
    loop {
        let (batch, status) = table.read();
        reading.notes += &batch.notes.join("\n");
        for row in batch.rows().filter(|row| !row.is_skipped()) {
            let mut x = Vec::new();
            encoder.encode(row, &mut x);
            assert_eq!(x.len(), encoder.width());
            encoder.check_room(row, reading.rows.len() as u64)?;
            encoder.learn(row);
            reading.rows.push((row.target(), x));
        }
        if status? == Status::End {
            return Ok(reading);
        }
    }
}

fn read(bytes: impl AsRef<[u8]>, options: Options) -> Result<Reading, Error> {
    read_by(bytes.as_ref(), options, usize::MAX)
}
