//! The words that head a row of totals or other statistics.

use crate::record::Record;

/// What a label says that its row holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Statistic {
    Sum,
    Mean,
    Least,
    Greatest,
    Other,
}

/// The first cell of a row, where that is or has one of the words.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Label<'a> {
    pub(crate) field: usize,
    pub(crate) text: &'a str,
    pub(crate) statistic: Statistic,
    /// What it says before or after a word for a sum or a mean, as in `North Total`.
    pub(crate) rest: &'a str,
}

/// In the languages of the usual pivot tables, and as `describe` in pandas has them.
fn statistic(word: &str) -> Option<Statistic> {
    // Every row comes here, so the small letters are not allocated.
    let mut buffer = [0; 18];
    let letters = buffer.get_mut(..word.len())?;
    letters
        .iter_mut()
        .zip(word.bytes())
        .for_each(|(small, byte)| *small = byte.to_ascii_lowercase());
    Some(match &*letters {
        b"total" | b"totals" | b"subtotal" | b"grand total" | b"sum" | b"summe" | b"gesamt"
        | b"ergebnis" | b"gesamtergebnis" | b"totale" | b"totaal" | b"somme" | b"total general" => {
            Statistic::Sum
        }
        b"average" | b"mean" | b"avg" | b"mittelwert" | b"moyenne" => Statistic::Mean,
        b"min" | b"minimum" => Statistic::Least,
        b"max" | b"maximum" => Statistic::Greatest,
        b"median"
        | b"sd"
        | b"std"
        | b"stdev"
        | b"std dev"
        | b"std. dev"
        | b"standard deviation"
        | b"se"
        | b"sem"
        | b"variance"
        | b"range"
        | b"count"
        | b"n"
        | b"25%"
        | b"50%"
        | b"75%" => Statistic::Other,
        _ if word.is_ascii() => return None,
        _ => match word {
            "Total général" | "total général" | "Total Général" | "TOTAL GÉNÉRAL" | "Итого"
            | "итого" | "ИТОГО" | "合計" | "合计" | "总计" => Statistic::Sum,
            _ => return None,
        },
    })
}

impl<'a> Label<'a> {
    pub(crate) fn of(record: &'a Record) -> Option<Self> {
        let (field, cell) = record.iter().enumerate().find(|(_, cell)| !cell.is_empty())?;
        let text = cell.trim_end_matches([':', '.']);
        if text.ends_with(|c: char| c.is_ascii_digit()) && !text.starts_with(char::is_alphabetic) {
            return None;
        }
        let beside = |(word, rest): (&str, &'a str)| {
            statistic(word)
                .filter(|it| matches!(it, Statistic::Sum | Statistic::Mean))
                .zip(Some(rest))
        };
        let mut spaces = text.bytes().enumerate().filter(|pair| pair.1 == b' ').map(|pair| pair.0);
        let (statistic, rest) = statistic(text).zip(Some("")).or_else(|| {
            let first = spaces.next()?;
            let last = spaces.next_back().unwrap_or(first);
            beside((&text[..first], &text[first + 1..]))
                .or_else(|| beside((&text[last + 1..], &text[..last])))
        })?;
        Some(Self { field, text, statistic, rest })
    }

    /// Whether it is as often data as `N` and `50%` are, and so counts only among other labels.
    pub(crate) fn is_common(self) -> bool {
        self.rest.is_empty() && (self.text.ends_with('%') || self.text.len() == 1)
    }
}
