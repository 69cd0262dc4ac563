//! The state file: one JSON object, with a version and a checksum around the state.

use std::fs::File;
use std::io::{self, BufWriter, Read, Write};
use std::path::Path;

use serde::Deserialize;
use serde_json::value::RawValue;

use super::State;
use crate::failure::{Failure, Result};

const FORMAT: &str = "cpreg-state";
const VERSION: u64 = 1;

/// The part of the file that every version has.
#[derive(Deserialize)]
struct Envelope<'a> {
    format: String,
    version: u64,
    #[serde(borrow)]
    state: Option<&'a RawValue>,
    /// The CRC-32 of the text of `state`.
    crc32: Option<u32>,
}

struct Checksummed<W> {
    inner: W,
    hasher: crc32fast::Hasher,
}

impl<W: Write> Write for Checksummed<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.inner.write(bytes).inspect(|&count| self.hasher.update(&bytes[..count]))
    }

    fn flush(&mut self) -> io::Result<()> {
        self.inner.flush()
    }
}

pub fn write(state: &State, mut file: impl Write) -> io::Result<()> {
    write!(file, r#"{{"format":"{FORMAT}","version":{VERSION},"state":"#)?;
    let mut body = BufWriter::with_capacity(
        1 << 18,
        Checksummed { inner: &mut file, hasher: Default::default() },
    );
    serde_json::to_writer(&mut body, state)?;
    let checksum = body.into_inner()?.hasher.finalize();
    writeln!(file, r#","crc32":{checksum}}}"#)
}

pub fn load(path: &Path) -> Result<State> {
    let mut bytes = Vec::new();
    let mut read = || -> io::Result<()> {
        // A foreign file may be huge, so its start is enough to refuse it.
        let mut file = File::open(path)?;
        (&mut file).take(256).read_to_end(&mut bytes)?;
        if is_ours(&bytes) { file.read_to_end(&mut bytes).map(drop) } else { Ok(()) }
    };
    read().map_err(|error| {
        Failure::at(format!("cannot read the state file {}", path.display()), error)
    })?;
    parse(&bytes).map_err(|problem| Failure::at(path.display(), problem))
}

fn is_ours(start: &[u8]) -> bool {
    start.starts_with(b"{")
        && start.windows(FORMAT.len()).take(256).any(|window| window == FORMAT.as_bytes())
}

fn parse(bytes: &[u8]) -> std::result::Result<State, String> {
    const ADVICE: &str = "restore it from a copy, or fit the model again";
    const FOREIGN: &str = "this is not a cpreg state file";
    if bytes.is_empty() {
        return Err("the state file is empty; remove it to start a new model".into());
    } else if !is_ours(bytes) {
        return Err(FOREIGN.into());
    }
    let envelope: Envelope<'_> = serde_json::from_slice(bytes).map_err(|error| {
        let how = if error.is_eof() { "truncated" } else { "damaged" };
        format!("the state file is {how} ({error}); {ADVICE}")
    })?;
    if envelope.format != FORMAT {
        return Err(FOREIGN.into());
    } else if envelope.version != VERSION {
        let advice = if envelope.version > VERSION { "it needs a newer cpreg" } else { ADVICE };
        return Err(format!(
            "the state file has format version {}, but this cpreg reads version {VERSION}; {advice}",
            envelope.version
        ));
    }
    let text = envelope.state.map_or("", RawValue::get);
    if envelope.crc32 != Some(crc32fast::hash(text.as_bytes())) {
        return Err(format!(
            "the state file was edited or damaged: its checksum does not match; {ADVICE}"
        ));
    }
    match serde_json::from_str::<State>(text) {
        Ok(state) if state.is_consistent() => Ok(state),
        Ok(_) => {
            Err(format!("the state file is invalid: its parts do not belong together; {ADVICE}"))
        }
        Err(error) => Err(format!("the state file is invalid ({error}); {ADVICE}")),
    }
}

#[cfg(test)]
mod tests {
    use cp_core::{Level, Predictor};
    use serde_json::Value;

    use super::*;

    const FIXTURES: [&str; 3] = [
        include_str!("../../tests/fixtures/v1/mva.json"),
        include_str!("../../tests/fixtures/v1/hybrid.json"),
        include_str!("../../tests/fixtures/v1/window.json"),
    ];

    #[test]
    fn every_truncation_and_every_changed_byte_is_refused() {
        let whole = FIXTURES[0].trim_end().as_bytes();
        assert!(parse(whole).is_ok());
        for at in 0..whole.len() {
            assert!(parse(&whole[..at]).is_err());
            let mut changed = whole.to_vec();
            changed[at] ^= 1;
            assert!(parse(&changed).is_err(), "byte {at}");
        }
    }

    #[test]
    fn damage_under_a_matching_checksum_is_refused_or_harmless() {
        for fixture in FIXTURES {
            let original: Value = serde_json::from_str(fixture).unwrap();
            for copy in cp_testkit::contract::damaged(&original["state"]) {
                let (text, level) = (copy.to_string(), Level::new(0.3).unwrap());
                let checksum = crc32fast::hash(text.as_bytes());
                let file = format!(
                    r#"{{"format":"{FORMAT}","version":1,"state":{text},"crc32":{checksum}}}"#
                );
                let Ok(mut state) = parse(file.as_bytes()) else { continue };
                let x = vec![1.0; state.columns.width()];
                assert!(!state.predictor.predict(&x).unwrap().interval(level).width().is_nan());
                state.predictor.learn(&x, 1.0).unwrap();
                assert!(crate::commands::describe(&state, &[level]).contains("rows"));
            }
        }
    }
}
