//! Users' names and texts: matching them, and quoting them in messages.

use unicode_normalization::UnicodeNormalization;

/// A name without its case, its padding, and the choice between spaces, hyphens and underscores.
pub fn loose(name: &str) -> String {
    let letters = name.nfkc().flat_map(char::to_lowercase);
    letters.filter(|&c| !c.is_whitespace() && !matches!(c, '_' | '-' | '.')).collect()
}

/// A user's text for a message: quoted, shortened, and with control characters escaped.
pub fn quote(text: &str) -> String {
    match text.char_indices().nth(60) {
        Some((cut, _)) => format!("{:?}...", &text[..cut]),
        None => format!("{text:?}"),
    }
}

/// The first few of some texts, quoted.
pub fn list<T: AsRef<str>>(texts: &[T]) -> String {
    let shown: Vec<String> = texts.iter().take(12).map(|text| quote(text.as_ref())).collect();
    match texts.len() - shown.len() {
        0 => shown.join(", "),
        more => format!("{} and {more} more", shown.join(", ")),
    }
}

/// A name such as `12.0` as `12`, and any other as it is. A data frame that holds whole ids as
/// floats writes them to a file in the first way, and gives them in the second.
pub fn as_whole(name: &str) -> &str {
    let is_whole = |digits: &&str| digits.parse::<i64>().is_ok_and(|it| it.to_string() == *digits);
    name.strip_suffix(".0").filter(is_whole).unwrap_or(name)
}

/// The 64-bit FNV-1a hash of a text. Clusters and categories are saved by it, so it must never change.
pub fn hash(text: &str) -> u64 {
    let mix = |hash: u64, byte: u8| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3);
    text.bytes().fold(0xcbf2_9ce4_8422_2325, mix)
}
