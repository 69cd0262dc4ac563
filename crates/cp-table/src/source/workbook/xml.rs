//! The XML inside xlsx and ods files, for what calamine does not tell.

use std::io::{BufReader, Cursor, Read};

use quick_xml::events::{BytesStart, Event};
use zip::ZipArchive;

use super::sheet::{too_large, unreadable};
use crate::error::Result;
use crate::limits;

pub(super) struct Archive<'a>(ZipArchive<Cursor<&'a [u8]>>);

impl<'a> Archive<'a> {
    /// Refuses an archive that is cut short or too large, without unpacking any of it.
    pub(super) fn open(bytes: &'a [u8]) -> Result<Self> {
        let mut zip = ZipArchive::new(Cursor::new(bytes))
            .map_err(|_| unreadable("it is truncated or damaged"))?;
        let mut size = 0_u64;
        for at in 0..zip.len() {
            size = size.saturating_add(zip.by_index_raw(at).map_err(unreadable)?.size());
        }
        if size > limits::UNPACKED_WORKBOOK {
            return Err(too_large(format!("{} GiB unpacked", limits::UNPACKED_WORKBOOK >> 30)));
        }
        Ok(Self(zip))
    }

    pub(super) fn has(&self, part: &str) -> bool {
        self.find(part).is_some()
    }

    /// Some programs write the names in another case, or with backslashes.
    fn find(&self, part: &str) -> Option<usize> {
        let is_part = |name: &str| name.replace('\\', "/").eq_ignore_ascii_case(part);
        self.0.file_names().position(|name| name.is_ok_and(|name| is_part(&name)))
    }

    /// Visits each opening tag of a part, if there is such a part. Its checksum is checked too.
    pub(super) fn scan(
        &mut self,
        part: &str,
        mut visit: impl FnMut(&str, &BytesStart<'_>) -> Result<()>,
    ) -> Result<()> {
        let Some(at) = self.find(part) else { return Ok(()) };
        let file = self.0.by_index(at).map_err(unreadable)?;
        let limited = BufReader::new(file.take(limits::UNPACKED_WORKBOOK));
        let (mut reader, mut buffer) = (quick_xml::Reader::from_reader(limited), Vec::new());
        loop {
            buffer.clear();
            match reader.read_event_into(&mut buffer).map_err(unreadable)? {
                Event::Start(tag) | Event::Empty(tag) => visit(tag.local_name().as_ref(), &tag)?,
                Event::Eof => return Ok(()),
                _ => {}
            }
        }
    }
}

/// The value of an attribute, whatever its prefix.
pub(super) fn attribute(tag: &BytesStart<'_>, name: &str) -> Option<String> {
    let mut all = tag.attributes();
    let found = all.with_checks(false).flatten().find(|it| it.key.local_name().as_ref() == name);
    found.map(|attribute| attribute.value.into_owned())
}

pub(super) fn number(tag: &BytesStart<'_>, name: &str) -> Option<u32> {
    attribute(tag, name)?.parse().ok()
}
