//! JSON Lines, written out with commas. The columns are the keys of the first lines.

use std::collections::{HashMap, HashSet};
use std::fmt;

use cp_schema::text::{loose, quote};
use serde::de::{Deserializer, MapAccess, Visitor};
use serde_json::value::RawValue;

use super::stored::{brief, note_nested, quoted, truth};
use crate::error::{Error, Result};
use crate::limits;

/// No more keys than this are told of for coming late.
const REPORTED: usize = 10;

/// The cell of a list or an object. It has no quotes, so no text can be taken for it.
pub(crate) const NESTED: &str = "a list or an object";

/// Whether a line is neither empty, nor a comment, nor a fence of Markdown.
fn is_data(line: &str) -> bool {
    let line = line.trim_start();
    !line.is_empty() && !["#", "//", "```"].iter().any(|start| line.starts_with(start))
}

/// Whether a text starts as JSON does. `None` if more of it is needed to tell.
pub(super) fn is_json(text: &str) -> Option<bool> {
    let mut start = text
        .lines()
        .filter(|line| is_data(line))
        .flat_map(str::chars)
        .filter(|c| !c.is_whitespace());
    Some(match start.next()? {
        '{' => matches!(start.next()?, '"' | '}'),
        '[' => start.next()? == '{',
        _ => false,
    })
}

#[derive(Default)]
pub(super) struct Lines {
    /// The text that has not been written out yet, and the number of the lines before it.
    pub(super) pending: String,
    pub(super) line: u64,
    /// The names that the user or a saved model gives to columns.
    pub(super) named: Vec<String>,
    /// The place of each column. It is empty until the header is written.
    places: HashMap<String, usize>,
    /// The keys that are no columns, and have been told of.
    unused: HashSet<String>,
}

/// An object's keys in their order, each with its value as a cell.
type Cells = Vec<(String, String)>;

/// How many values of each kind a key has in the first lines. Booleans count as numbers.
#[derive(Default)]
struct Counts {
    numbers: usize,
    texts: usize,
    nested: usize,
}

struct Object;

impl<'a> Visitor<'a> for Object {
    type Value = Cells;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an object")
    }

    fn visit_map<M: MapAccess<'a>>(self, mut map: M) -> std::result::Result<Cells, M::Error> {
        let mut cells = Vec::new();
        while let Some((key, value)) = map.next_entry::<String, &RawValue>()? {
            let cell = match value.get() {
                "null" => String::new(),
                word @ ("true" | "false") => truth(word == "true").into(),
                nested if nested.starts_with(['[', '{']) => NESTED.into(),
                text if text.starts_with('"') => {
                    quoted(&serde_json::from_str::<String>(text).map_err(serde::de::Error::custom)?)
                }
                number => number.to_owned(),
            };
            cells.push((key, cell));
        }
        Ok(cells)
    }
}

/// Python writes NaN and Infinity, which JSON lacks.
fn without_nan(line: &str) -> String {
    let (mut in_text, mut is_escaped) = (false, false);
    let mend = |part: &str| {
        let mended = if in_text {
            part.to_owned()
        } else {
            part.replace("NaN", "null").replace("Infinity", "1e999")
        };
        in_text ^= part.ends_with('"') && !(is_escaped && part.len() == 1);
        is_escaped = part.ends_with('\\') && !(is_escaped && part.len() == 1);
        mended
    };
    line.split_inclusive(['"', '\\']).map(mend).collect()
}

fn parse(line: &str) -> std::result::Result<Cells, String> {
    let read = |line: &str| {
        let mut reader = serde_json::Deserializer::from_str(line);
        reader.deserialize_map(Object).and_then(|cells| reader.end().map(|()| cells))
    };
    read(line).or_else(|_| read(&without_nan(line))).map_err(|error| {
        let cause = brief(error).replace(" at line 1 column", " at character");
        format!("it is not one JSON object ({cause}); JSON Lines has an object on each line, as pandas writes with lines=True")
    })
}

impl Lines {
    /// Moves the whole lines to `text`. The first call waits until the lines are many or `is_paused`.
    pub(super) fn write(
        &mut self,
        text: &mut String,
        (is_paused, is_all): (bool, bool),
        notes: &mut Vec<String>,
    ) -> Result<()> {
        let end = if is_all {
            self.pending.len()
        } else {
            self.pending.rfind('\n').map_or(0, |at| at + 1)
        };
        if end == 0 && self.pending.len() > limits::RECORD {
            let limit = limits::RECORD >> 20;
            let problem = format!(
                "it is longer than the limit of {limit} MiB; JSON Lines has an object on each line"
            );
            return Err(Error::Line { line: self.line + 1, problem });
        } else if self.places.is_empty() && !(is_paused || is_all || end >= limits::SAMPLE) {
            return Ok(());
        }
        let lines: String = self.pending.drain(..end).collect();
        if self.places.is_empty() {
            self.write_header(&lines, text, notes)?;
        }
        for line in lines.lines() {
            self.line += 1;
            if is_data(line) {
                let row = parse(line).and_then(|cells| self.row(cells, notes));
                *text += &row.map_err(|problem| Error::Line { line: self.line, problem })?;
            }
            text.extend((!self.places.is_empty()).then_some('\n'));
        }
        Ok(())
    }

    fn write_header(
        &mut self,
        lines: &str,
        text: &mut String,
        notes: &mut Vec<String>,
    ) -> Result<()> {
        let (mut keys, mut values) = (Vec::new(), HashMap::<String, Counts>::new());
        let filled = lines.lines().filter(|line| is_data(line));
        for (key, cell) in filled.map_while(|line| parse(line).ok()).flatten() {
            keys.extend((!values.contains_key(&key)).then(|| key.clone()));
            let counts = values.entry(key).or_default();
            match cell.as_str() {
                "" => {}
                NESTED => counts.nested += 1,
                text if text.starts_with('"') => counts.texts += 1,
                _ => counts.numbers += 1,
            }
        }
        // A key that is asked for or is mostly numbers stays, and a list in it is an error if it is used.
        let is_nested = |key: &mut String| {
            let Counts { numbers, texts, nested } = values[key];
            let is_named = || self.named.iter().any(|name| loose(name) == loose(key));
            nested > numbers && (numbers + texts == 0 || !is_named())
        };
        let nested: Vec<String> = keys.extract_if(.., is_nested).collect();
        self.unused.extend(nested.iter().cloned());
        if keys.len() > limits::COLUMNS {
            return Err(Error::File(format!(
                "there are more than the limit of {} keys",
                limits::COLUMNS
            )));
        }
        notes.extend(note_nested(&nested));
        if !keys.is_empty() {
            *text += &(keys.iter().map(|key| quoted(key)).collect::<Vec<_>>().join(",") + "\n");
        }
        self.places = keys.into_iter().zip(0..).collect();
        Ok(())
    }

    fn row(
        &mut self,
        cells: Cells,
        notes: &mut Vec<String>,
    ) -> std::result::Result<String, String> {
        let mut row = vec![None; self.places.len()];
        for (key, cell) in cells {
            match self.places.get(&key) {
                Some(&at) if row[at].is_some() => {
                    return Err(format!("it has the key {} twice", quote(&key)));
                }
                Some(&at) => row[at] = Some(cell),
                None if self.unused.len() < limits::COLUMNS && self.unused.insert(key.clone()) => {
                    let note = || {
                        format!(
                            "line {}: the key {} is not used, since the first lines lack it; give it in the first line, if only as null",
                            self.line,
                            quote(&key)
                        )
                    };
                    notes.extend((notes.len() < REPORTED).then(note));
                }
                None => {}
            }
        }
        let row = row.into_iter().map(Option::unwrap_or_default).collect::<Vec<_>>().join(",");
        // An empty line is no row.
        Ok(if row.is_empty() && !self.places.is_empty() { quoted("") } else { row })
    }
}
