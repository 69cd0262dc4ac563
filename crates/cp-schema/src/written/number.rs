//! Numbers as people write them.

use super::notation::DecimalMark;

/// A cell that is a number under at least one decimal mark.
#[derive(Clone, Debug, PartialEq)]
pub struct Number {
    /// Its value if the mark is a point, and if it is a comma.
    pub readings: [Option<f64>; 2],
    /// The currency, percent sign or unit beside it. It does not change the value.
    pub unit: String,
}

/// Whether `text` is a number, with at most a sign, separators, a currency or a percent sign.
pub fn is_number(text: &str) -> bool {
    text.contains(char::is_numeric)
        && Number::read(text).is_some_and(|number| !number.unit.contains(char::is_alphabetic))
}

const CURRENCIES: [&str; 9] = ["USD", "EUR", "GBP", "CHF", "JPY", "CNY", "INR", "CAD", "AUD"];

/// Whether a unit is only a currency, which people often write beside some of the numbers alone.
pub fn is_currency(unit: &str) -> bool {
    CURRENCIES.contains(&unit) || unit.ends_with(is_symbol) && !unit.contains(['%', '‰', '°'])
}

/// Whether a unit multiplies its number, so that the number alone means something else.
pub fn is_multiplier(unit: &str) -> bool {
    const WORDS: [&str; 17] = [
        "%", "‰", "k", "mn", "mil", "mio", "mln", "bn", "mrd", "tsd", "lakh", "lakhs", "lac", "cr",
        "crore", "万", "億",
    ];
    let word = unit.trim_start_matches(|c: char| is_symbol(c) && !"%‰".contains(c));
    matches!(word, "M" | "B") || WORDS.contains(&word.to_lowercase().as_str())
}

fn is_symbol(c: char) -> bool {
    matches!(c, '$' | '¢'..='¥' | '₠'..='₿' | '%' | '‰' | '°' | '円' | '元' | '￥' | '￦')
}

/// Maps typographic and full-width characters to ASCII.
fn simplify(c: char) -> char {
    match c {
        '−' | '–' | '‒' | '‐' | '‑' => '-',
        '\u{a0}' | '\u{202f}' | '\u{2009}' => ' ',
        '’' => '\'',
        '！'..='～' => char::from_u32(c as u32 - 0xfee0).unwrap_or(c),
        _ => c,
    }
}

impl Number {
    pub fn read(cell: &str) -> Option<Self> {
        if cell.len() > 400 {
            return None;
        }
        let simple: String = cell.chars().map(simplify).collect();
        let Some(last) = simple.rfind(|c: char| c.is_ascii_digit()) else {
            return Self::dash(&simple);
        };
        let mut start = simple.find(|c: char| c.is_ascii_digit())?;
        start -= usize::from(simple[..start].ends_with(['.', ',']));
        let end = last + 1 + usize::from(simple[last + 1..].starts_with('.'));
        let (mut before, digits, mut after) =
            (&simple[..start], &simple[start..end], &simple[end..]);

        // Accountants write negative numbers in brackets, and some programs put the sign last.
        let mut signs = 0;
        if before.contains('(') && after.contains(')') || after == "-" {
            signs += 1;
            after = after.trim_end_matches('-');
        }
        signs += before.matches('-').count();
        let marks = ['(', ')', '+', '-', ' '];
        let (is_spaced_before, is_spaced_after) =
            (before.trim_end_matches('-').ends_with(' '), after.starts_with(' '));
        if signs > 1 || before.contains('(') != after.contains(')') || after.contains(['-', '+']) {
            return None;
        }
        (before, after) = (before.trim_matches(marks), after.trim_matches(marks));
        let is_short = |unit: &str| unit.chars().count() <= 6;
        let is_code = CURRENCIES.contains(&before);
        let is_prefix = before.is_empty()
            || before.ends_with(is_symbol)
                && before.chars().rev().skip(1).all(|c| c.is_ascii_uppercase())
            || is_code && is_spaced_before;
        let is_unit = after.chars().all(|c| c.is_alphanumeric() || is_symbol(c) || c == '/');
        let is_suffix =
            after.is_empty() || is_unit && (is_spaced_after || after.starts_with(is_symbol));
        if !(is_prefix && is_suffix && is_short(before) && is_short(after)) {
            return None;
        }
        let sign = if signs == 1 { -1.0 } else { 1.0 };
        let readings =
            [('.', ','), (',', '.')].map(|(mark, group)| Some(sign * value(digits, mark, group)?));
        readings
            .iter()
            .any(Option::is_some)
            .then(|| Self { readings, unit: format!("{before}{after}") })
    }

    /// Excel's accounting format shows zero as a dash beside the currency.
    fn dash(cell: &str) -> Option<Self> {
        let unit = cell.strip_prefix('-').or(cell.strip_suffix('-'))?.trim();
        let is_currency =
            unit.chars().count() == 1 && unit.starts_with(|c| is_symbol(c) && !"%‰°".contains(c));
        is_currency.then(|| Self { readings: [Some(0.0); 2], unit: unit.into() })
    }

    /// The only mark under which it is a number, if there is just one.
    pub fn evidence(&self) -> Option<DecimalMark> {
        match self.readings {
            [Some(_), None] => Some(DecimalMark::Point),
            [None, Some(_)] => Some(DecimalMark::Comma),
            _ => None,
        }
    }
}

/// Groups must be of three digits, or of two before a last three as in India.
fn value(digits: &str, mark: char, group: char) -> Option<f64> {
    let (mantissa, exponent) = digits.split_once(['e', 'E']).unwrap_or((digits, "0"));
    let (whole, fraction) = mantissa.split_once(mark).unwrap_or((mantissa, ""));
    let groups: Vec<&str> = whole.split([group, ' ', '\'']).collect();
    if let [first, middle @ .., last] = &groups[..] {
        let all = |length: usize| middle.iter().all(|part| part.len() == length);
        let is_indian = all(2) && first.len() <= 2 && !whole.contains([' ', '.']);
        if !((1..=3).contains(&first.len())
            && !first.starts_with('0')
            && last.len() == 3
            && (all(3) || is_indian))
        {
            return None;
        }
    }
    let whole = groups.concat();
    if !whole.chars().chain(fraction.chars()).all(|c| c.is_ascii_digit()) {
        return None;
    }
    format!("{whole}.{fraction}e{exponent}").parse().ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_reads_each_convention() {
        let (both, point, comma) =
            (|x| [Some(x), Some(x)], |x| [Some(x), None], |x| [None, Some(x)]);
        let cases = [
            ("12", both(12.0), ""),
            ("1,234", [Some(1234.0), Some(1.234)], ""),
            ("0,234", comma(0.234), ""),
            ("1.234,5", comma(1234.5), ""),
            ("1\u{a0}234,5 €", comma(1234.5), "€"),
            ("1'234.5", point(1234.5), ""),
            ("12,34,567.8", point(1234567.8), ""),
            ("-$1,234.50", point(-1234.5), "$"),
            ("R$ -3", both(-3.0), "R$"),
            ("($4.5)", point(-4.5), "$"),
            ("4.5-", point(-4.5), ""),
            ("−1,5E−3", comma(-0.0015), ""),
            ("12.5%", point(12.5), "%"),
            ("3504.", point(3504.0), ""),
            (".5 kg", point(0.5), "kg"),
            ("１２", both(12.0), ""),
            ("$-", both(0.0), "$"),
            ("-   €", both(0.0), "€"),
        ];
        for (cell, readings, unit) in cases {
            assert_eq!(Number::read(cell), Some(Number { readings, unit: unit.into() }), "{cell}");
        }
        for cell in [
            "1,23,4",
            "1.2.3",
            "A100",
            "4WD",
            "1 2",
            "5-7",
            "--5",
            "(5",
            "about 5",
            "<5",
            "1e",
            "01.02.2024",
            "3+",
        ] {
            assert_eq!(Number::read(cell), None, "{cell}");
        }
    }
}
