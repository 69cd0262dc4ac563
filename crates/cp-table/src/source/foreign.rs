//! Refusing by name the formats that are not read.

use crate::error::{Error, Result};

/// `may_be_utf8` is false for text such as UTF-16, in which any byte can be part of a character.
pub(super) fn refuse(start: &[u8], may_be_utf8: bool) -> Result<()> {
    const PACKED: &str =
        "this file is compressed, and only one layer of gzip is undone; unpack it first";
    const MARKUP: &str = "this is HTML or XML, whatever its name; save it as xlsx or CSV";
    const KNOWN: [(&[u8], &str); 13] = [
        (b"\x1f\x8b", PACKED),
        (b"BZh91AY", PACKED),
        (b"\xfd7zXZ", PACKED),
        (b"\x28\xb5\x2f\xfd", PACKED),
        (b"7z\xbc\xaf", PACKED),
        (b"<?xml ", MARKUP),
        (b"<!DOCTYPE ", MARKUP),
        (b"<html", MARKUP),
        (b"<table", MARKUP),
        (b"ARROW1\0", "this is an Arrow or Feather file; export it as Parquet or CSV"),
        (b"%PDF-", "this is a PDF file; export the table as CSV or xlsx"),
        (b"\xff\xfe\0\0", "this is UTF-32 text; save it as UTF-8"),
        (b"\0\0\xfe\xff", "this is UTF-32 text; save it as UTF-8"),
    ];
    let is_tar = start.get(257..263).is_some_and(|magic| magic == b"ustar\0" || magic == b"ustar ")
        && start[..257].contains(&0);
    let head = &start[..start.len().min(4096)];
    let controls = || head.iter().filter(|byte| **byte < 0x20 && !byte.is_ascii_whitespace());
    let is_binary =
        head.len() > 64 && controls().count() > head.len() / 12 && controls().any(|&byte| byte > 0);
    let advice = match KNOWN.iter().find(|(magic, _)| start.starts_with(magic)) {
        _ if is_tar => "this is a tar archive; unpack it first",
        Some((_, advice)) => advice,
        None if may_be_utf8 && is_binary => "this is not a text file; export it as CSV or xlsx",
        None => return Ok(()),
    };
    Err(Error::File(advice.into()))
}
