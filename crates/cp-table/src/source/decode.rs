//! Bytes to text, with every line end as a line feed.

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use cp_schema::text::quote;
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::error::{Error, Result};

/// Goes by a byte-order mark, then by valid UTF-8, and guesses a code page only when that fails.
pub(super) struct Decoder {
    /// `None` while the text is taken to be UTF-8.
    other: Option<encoding_rs::Decoder>,
    /// The code page of a saved model's first file, which takes the place of a guess.
    earlier: Option<&'static Encoding>,
    /// Whether UTF-8 was declared, or a character beyond ASCII has confirmed it.
    is_settled: bool,
    /// The start of a character that the next bytes will finish.
    partial: Vec<u8>,
    after_return: bool,
    has_warned: bool,
}

impl Decoder {
    /// A decoder for a file that begins with `start`, and the length of its byte-order mark.
    pub(super) fn new(
        start: &[u8],
        label: Option<&str>,
        earlier: Option<&str>,
        notes: &mut Vec<String>,
    ) -> Result<(Self, usize)> {
        refuse_binary(start)?;
        let given = label.map(|label| {
            let windows =
                label.to_lowercase().replace("cp932", "shift_jis").replace("cp949", "euc-kr");
            Encoding::for_label_no_replacement(windows.replace("cp936", "gbk").as_bytes())
                .ok_or_else(|| {
                    let examples = "try utf-8, utf-16le, windows-1252 or shift_jis";
                    Error::Selection(format!(
                        "--encoding {} is not known; {examples}",
                        quote(label)
                    ))
                })
        });
        let marked = Encoding::for_bom(start);
        let known =
            marked.map(|mark| mark.0).or(given.transpose()?).or_else(|| unmarked_utf16(start));
        let other = known.filter(|&encoding| encoding != UTF_8);
        if let Some(encoding) = other {
            notes.push(format!("detected {} text", encoding.name()));
        } else if marked.is_some() {
            notes.push("detected UTF-8 text with a byte-order mark".into());
        }
        let is_control = |byte: &&u8| **byte < 0x20 && !byte.is_ascii_whitespace();
        let head = &start[..start.len().min(4096)];
        if other.is_none()
            && head.len() > 64
            && head.iter().filter(is_control).count() > head.len() / 12
            && head.iter().filter(|&&byte| byte > 0).any(|byte| is_control(&byte))
        {
            return Err(Error::File("this is not a text file; export it as CSV or xlsx".into()));
        }
        let other = other.map(Encoding::new_decoder_without_bom_handling);
        let decoder = Self {
            other,
            earlier: earlier.and_then(|name| Encoding::for_label(name.as_bytes())),
            is_settled: known.is_some(),
            partial: Vec::new(),
            after_return: false,
            has_warned: false,
        };
        Ok((decoder, marked.map_or(0, |mark| mark.1)))
    }

    /// The name of the encoding, unless that is one of Unicode's.
    pub(super) fn code_page(&self) -> Option<&'static str> {
        let encoding = self.other.as_ref()?.encoding();
        (encoding != UTF_16LE && encoding != UTF_16BE).then(|| encoding.name())
    }

    /// Appends the text of `bytes`. `last` says that no more will follow.
    pub(super) fn push(
        &mut self,
        bytes: &[u8],
        last: bool,
        text: &mut String,
        notes: &mut Vec<String>,
    ) {
        let from = text.len();
        let mut joined = std::mem::take(&mut self.partial);
        let mut rest = bytes;
        if !joined.is_empty() {
            joined.extend_from_slice(bytes);
            rest = &joined;
        }
        if self.other.is_none() {
            rest = self.push_utf8(rest, last, text, notes);
        }
        if let Some(decoder) = &mut self.other {
            text.reserve(3 * rest.len() + 16);
            let (_, _, had_errors) = decoder.decode_to_string(rest, text, last);
            if had_errors && !std::mem::replace(&mut self.has_warned, true) {
                let name = decoder.encoding().name();
                notes.push(format!(
                    "some bytes are not valid {name}; --encoding sets another encoding"
                ));
            }
        }
        self.unify_line_ends(text, from);
    }

    /// Returns the bytes that are left for a code page, if it had to guess one.
    fn push_utf8<'a>(
        &mut self,
        bytes: &'a [u8],
        last: bool,
        text: &mut String,
        notes: &mut Vec<String>,
    ) -> &'a [u8] {
        if let Ok(valid) = str::from_utf8(bytes) {
            self.is_settled |= !valid.is_ascii();
            text.push_str(valid);
            return &[];
        }
        let tail = bytes.utf8_chunks().last().map_or(&[][..], |chunk| chunk.invalid());
        let is_unfinished =
            !last && str::from_utf8(tail).is_err_and(|error| error.error_len().is_none());
        let (whole, partial) =
            bytes.split_at(bytes.len() - if is_unfinished { tail.len() } else { 0 });
        let (mut valid, mut invalid) = (0, 0);
        for chunk in whole.utf8_chunks() {
            valid += chunk.valid().chars().filter(|c| !c.is_ascii()).count();
            invalid += chunk.invalid().len();
        }
        if !self.is_settled && invalid > valid {
            let lines = &bytes[..memchr::memrchr(b'\n', bytes).unwrap_or(0)];
            let fits = |earlier: &&'static Encoding| !earlier.decode_without_bom_handling(lines).1;
            let (encoding, how) = match self.earlier.filter(fits) {
                Some(earlier) => (earlier, "as in the model's first file, it is read as"),
                None => (guess_code_page(bytes), "guessed"),
            };
            let name = encoding.name();
            notes.push(format!("the text is not UTF-8; {how} {name} (--encoding sets another)"));
            self.other = Some(encoding.new_decoder_without_bom_handling());
            return bytes;
        }
        self.is_settled |= valid > 0;
        if invalid > 0 && !std::mem::replace(&mut self.has_warned, true) {
            notes.push(
                "stray bytes in UTF-8 text were read as windows-1252 (--encoding sets another)"
                    .into(),
            );
        }
        for chunk in whole.utf8_chunks() {
            text.push_str(chunk.valid());
            text.push_str(&WINDOWS_1252.decode_without_bom_handling(chunk.invalid()).0);
        }
        self.partial = partial.to_vec();
        &[]
    }

    fn unify_line_ends(&mut self, text: &mut String, from: usize) {
        if text.len() == from {
            return;
        }
        let was_after_return = std::mem::replace(&mut self.after_return, text.ends_with('\r'));
        if was_after_return && text[from..].starts_with('\n') {
            text.remove(from);
        }
        if memchr::memchr(b'\r', &text.as_bytes()[from..]).is_some() {
            let added = text.split_off(from);
            for (index, line) in added.split('\r').enumerate() {
                if index > 0 && !line.starts_with('\n') {
                    text.push('\n');
                }
                text.push_str(line);
            }
        }
    }
}

fn refuse_binary(start: &[u8]) -> Result<()> {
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
    if start.get(257..263).is_some_and(|magic| magic == b"ustar\0" || magic == b"ustar ")
        && start[..257].contains(&0)
    {
        return Err(Error::File("this is a tar archive; unpack it first".into()));
    }
    let found = KNOWN.iter().find(|(magic, _)| start.starts_with(magic));
    found.map_or(Ok(()), |(_, advice)| Err(Error::File((*advice).into())))
}

/// Tables are mostly ASCII, which in UTF-16 has a zero in every other byte.
fn unmarked_utf16(start: &[u8]) -> Option<&'static Encoding> {
    let (pairs, _) = start[..start.len().min(512)].as_chunks::<2>();
    let zeros = |at: usize| pairs.iter().filter(|pair| pair[at] == 0 && pair[1 - at] != 0).count();
    [(1, UTF_16LE), (0, UTF_16BE)]
        .into_iter()
        .find(|&(at, _)| 2 * zeros(at) > pairs.len())
        .map(|found| found.1)
}

fn guess_code_page(bytes: &[u8]) -> &'static Encoding {
    // Signs such as € £ ¥ ° µ ² and the no-break space tell the detector nothing about a language.
    let is_sign = |byte: &u8| {
        byte.is_ascii() || b"\x80\xa3\xa5\xa2\xb0\xb5\xb2\xb3\xa0\x96\x92".contains(byte)
    };
    if bytes.iter().all(is_sign) {
        return WINDOWS_1252;
    }
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    detector.feed(bytes, false);
    detector.guess(None, Utf8Detection::Deny)
}
