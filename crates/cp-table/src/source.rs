//! A reader as a buffer of decoded text.

use std::io::{ErrorKind, Read};

use crate::decode::Decoder;
use crate::error::{Error, Result};
use crate::{Options, workbook};

const CHUNK: usize = 256 << 10;

pub(crate) struct Source {
    reader: Box<dyn Read + Send>,
    bytes: Vec<u8>,
    /// How many bytes wait for the kind of file to be known.
    held: usize,
    decoder: Option<Decoder>,
    text: String,
    consumed: usize,
    /// Whether all text has been read.
    pub(crate) is_finished: bool,
    /// Whether the text is a sheet written out with commas.
    pub(crate) is_workbook: bool,
}

impl Source {
    pub(crate) fn new(reader: Box<dyn Read + Send>) -> Self {
        let (bytes, text) = (vec![0; CHUNK], String::new());
        Self {
            reader,
            bytes,
            held: 0,
            decoder: None,
            text,
            consumed: 0,
            is_finished: false,
            is_workbook: false,
        }
    }

    /// The text read and not yet consumed.
    #[inline]
    pub(crate) fn text(&self) -> &str {
        &self.text[self.consumed..]
    }

    #[inline]
    pub(crate) fn consume(&mut self, bytes: usize) {
        self.consumed += bytes;
    }

    /// Reads more. Returns false if the reader has nothing for now.
    pub(crate) fn fill(&mut self, options: &Options, notes: &mut Vec<String>) -> Result<bool> {
        self.bytes.resize(self.held + CHUNK, 0);
        let count = match self.reader.read(&mut self.bytes[self.held..]) {
            Err(error)
                if matches!(error.kind(), ErrorKind::WouldBlock | ErrorKind::Interrupted) =>
            {
                return Ok(false);
            }
            result => result?,
        };
        self.is_finished = count == 0;
        self.held += count;
        self.text.drain(..std::mem::take(&mut self.consumed));
        let mut bytes = &self.bytes[..self.held];
        if self.decoder.is_none() {
            if bytes.starts_with(b"PK\x03\x04") {
                workbook::check_size(bytes.len())?;
                if self.is_finished {
                    (self.text, self.is_workbook) =
                        (workbook::to_text(bytes, options, notes)?, true);
                    self.bytes = Vec::new();
                }
                return Ok(true);
            } else if bytes.len() < 8 && !bytes.contains(&b'\n') && !self.is_finished {
                return Ok(true);
            } else if options.sheet.is_some() {
                return Err(Error::Selection("--sheet applies only to xlsx workbooks".into()));
            }
            let (decoder, mark) = Decoder::new(bytes, options.encoding.as_deref(), notes)?;
            (self.decoder, bytes) = (Some(decoder), &bytes[mark..]);
        }
        if let Some(decoder) = &mut self.decoder {
            decoder.push(bytes, self.is_finished, &mut self.text, notes);
        }
        self.held = 0;
        Ok(true)
    }
}
