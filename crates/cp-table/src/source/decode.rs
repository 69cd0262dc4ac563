//! Bytes to text, with every line end as a line feed.

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use cp_schema::text::quote;
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use super::foreign;
use crate::error::{Error, Result};
use crate::limits;

/// Reads a file in one encoding, which is declared, or is chosen at the first line beyond ASCII.
pub(super) struct Decoder {
    decoder: encoding_rs::Decoder,
    is_chosen: bool,
    /// The code page of a saved model's first file, which takes the place of a guess.
    earlier: Option<&'static Encoding>,
    after_return: bool,
    has_warned: bool,
}

impl Decoder {
    /// A decoder for a file that begins with `start`.
    pub(super) fn new(
        start: &[u8],
        label: Option<&str>,
        earlier: Option<&str>,
        notes: &mut Vec<String>,
    ) -> Result<Self> {
        let marked = Encoding::for_bom(start).map(|mark| mark.0);
        let known = marked.or(label.map(named).transpose()?).or_else(|| unmarked_utf16(start));
        let encoding = known.unwrap_or(UTF_8);
        foreign::refuse(start, encoding == UTF_8)?;
        if encoding != UTF_8 {
            notes.push(format!("detected {} text", encoding.name()));
        } else if marked.is_some() {
            notes.push("detected UTF-8 text with a byte-order mark".into());
        }
        Ok(Self {
            decoder: encoding.new_decoder_with_bom_removal(),
            is_chosen: known.is_some(),
            earlier: earlier.and_then(|name| Encoding::for_label(name.as_bytes())),
            after_return: false,
            has_warned: false,
        })
    }

    /// The name of the encoding, unless that is one of Unicode's.
    pub(super) fn code_page(&self) -> Option<&'static str> {
        let encoding = self.decoder.encoding();
        (![UTF_8, UTF_16LE, UTF_16BE].contains(&encoding)).then(|| encoding.name())
    }

    /// Appends the text of `bytes`, and returns how many it took. The others are to be given again
    /// with those that follow. `last` says that none will.
    pub(super) fn push(
        &mut self,
        mut bytes: &[u8],
        last: bool,
        text: &mut String,
        notes: &mut Vec<String>,
    ) -> usize {
        if !self.is_chosen && !bytes.is_ascii() {
            // Part of a line may end within a character, so the choice waits for the rest of it.
            let end = memchr::memrchr2(b'\n', b'\r', bytes).map_or(0, |at| at + 1);
            let can_wait = !last && bytes.len() - end <= limits::RECORD;
            match if can_wait { &bytes[..end] } else { bytes } {
                lines if lines.is_ascii() => bytes = lines,
                lines => self.choose(lines, notes),
            }
        }
        let from = text.len();
        text.reserve(3 * bytes.len() + 16);
        let (_, taken, had_errors) = self.decoder.decode_to_string(bytes, text, last);
        if had_errors && !std::mem::replace(&mut self.has_warned, true) {
            let mut cells = text[from..].split(['\n', '\r', '\t', ',', ';']);
            notes.push(format!(
                "some bytes are not valid {}, as in {}; --encoding sets another encoding",
                self.decoder.encoding().name(),
                quote(cells.find(|cell| cell.contains('\u{fffd}')).unwrap_or_default())
            ));
        }
        self.unify_line_ends(text, from);
        taken
    }

    /// Keeps to UTF-8 if the lines are valid in it, and otherwise changes to a code page.
    fn choose(&mut self, lines: &[u8], notes: &mut Vec<String>) {
        self.is_chosen = true;
        let fits = |encoding: &&'static Encoding| {
            encoding.decode_without_bom_handling_and_without_replacement(lines).is_some()
        };
        let (encoding, how) = match [UTF_8].into_iter().chain(self.earlier).find(fits) {
            Some(encoding) if encoding == UTF_8 => return,
            Some(earlier) => (earlier, "as in the model's first file, it is read as"),
            None => (guess_code_page(lines), "guessed"),
        };
        let name = encoding.name();
        notes.push(format!("the text is not UTF-8; {how} {name} (--encoding sets another)"));
        self.decoder = encoding.new_decoder_without_bom_handling();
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

/// The encoding that `--encoding` names. Python calls three of them by their numbers in Windows.
fn named(label: &str) -> Result<&'static Encoding> {
    let usual = label.to_lowercase().replace("cp932", "sjis").replace("cp949", "euc-kr");
    Encoding::for_label_no_replacement(usual.replace("cp936", "gbk").as_bytes()).ok_or_else(|| {
        let examples = "try utf-8, utf-16le, windows-1252 or shift_jis";
        Error::Selection(format!("--encoding {} is not known; {examples}", quote(label)))
    })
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
    // The detector looks for a language, and would take the signs beside numbers for letters: £5 for Ł5.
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
