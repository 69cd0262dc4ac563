//! What every state file is: one JSON object, with a format, a version and a checksum around the state.

use std::io::{self, BufWriter, Write};

use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;

use crate::error::StateProblem;

/// The two formats of a state file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Envelope {
    /// That of `run`, `fit` and `predict`.
    Table,
    /// That of `forecast`.
    Forecast,
}

/// The part of the file that every version has.
#[derive(Deserialize)]
struct Outside<'a> {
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

impl Envelope {
    /// A foreign file may be huge, and this many of its first bytes are enough to tell.
    pub const START: usize = 256;

    /// Its name in the file, and its latest version.
    fn format(self) -> (&'static str, u64) {
        match self {
            Self::Table => ("cpreg-state", 4),
            Self::Forecast => ("cpreg-forecast", 2),
        }
    }

    /// The format that the start of a file names first, if it is that of a state.
    pub fn of(start: &[u8]) -> Option<Self> {
        let named_at = |at: usize| {
            let is_named = |it: &Self| start[at..].starts_with(it.format().0.as_bytes());
            [Self::Table, Self::Forecast].into_iter().find(is_named)
        };
        (0..start.len().min(Self::START)).find_map(named_at).filter(|_| start.starts_with(b"{"))
    }

    /// Writes a state as the latest version.
    pub fn write(self, mut file: &mut dyn Write, state: &impl Serialize) -> io::Result<()> {
        let (format, version) = self.format();
        write!(file, r#"{{"format":"{format}","version":{version},"state":"#)?;
        let checksummed = Checksummed { inner: &mut file, hasher: Default::default() };
        let mut body = BufWriter::with_capacity(1 << 18, checksummed);
        serde_json::to_writer(&mut body, state)?;
        let checksum = body.into_inner()?.hasher.finalize();
        writeln!(file, r#","crc32":{checksum}}}"#)
    }

    /// Reads a state once its format, version and checksum have passed. `restore` gives `None` if
    /// its parts do not belong together.
    pub fn read<'a, S: Deserialize<'a>, T>(
        self,
        bytes: &'a [u8],
        restore: impl FnOnce(S) -> Option<T>,
    ) -> Result<T, StateProblem> {
        let saved = serde_json::from_str(self.open(bytes)?);
        restore(saved.map_err(|error| StateProblem::Invalid(error.to_string()))?)
            .ok_or_else(|| StateProblem::Invalid("its parts do not belong together".into()))
    }

    fn open(self, bytes: &[u8]) -> Result<&str, StateProblem> {
        match Self::of(bytes) {
            _ if bytes.is_empty() => return Err(StateProblem::Empty),
            Some(found) if found == self => {}
            Some(Self::Table) => return Err(StateProblem::OfTable),
            Some(Self::Forecast) => return Err(StateProblem::OfForecast),
            None => return Err(StateProblem::Foreign),
        }
        let outside: Outside<'_> = serde_json::from_slice(bytes).map_err(|error| {
            let how = if error.is_eof() { StateProblem::Truncated } else { StateProblem::Damaged };
            how(error.to_string())
        })?;
        let (text, (format, latest)) = (outside.state.map_or("", RawValue::get), self.format());
        if outside.format != format {
            Err(StateProblem::Foreign)
        } else if !(1..=latest).contains(&outside.version) {
            Err(StateProblem::Version(outside.version))
        } else if outside.crc32 != Some(crc32fast::hash(text.as_bytes())) {
            Err(StateProblem::Checksum)
        } else {
            Ok(text)
        }
    }
}
