//! The saved form of a model's rows, which is packed when they are many and the format is text.
//!
//! Each value is an integer in base 64, with the same number of digits all down a column. It is the
//! value's bits, or if the column has few decimals, twice the value without its point, plus 1 if that
//! is negative. Reading this takes a fraction of the time that reading decimals does.

use std::borrow::Cow;
use std::fmt;

use serde::de::value::{MapAccessDeserializer, SeqAccessDeserializer};
use serde::de::{Error as _, MapAccess, SeqAccess, Visitor};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::bag::Bag;
use crate::threads;

/// Fewer values than this are written as numbers, as version 1 had them.
const LEAST_PACKED: usize = 1 << 16;

const DIGITS: &[u8; 64] = b"ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
const POWERS: [f64; 10] = [1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9];

/// A bag on its way to or from a saved model.
#[derive(Clone, Debug)]
pub struct SavedRows<'a>(pub Cow<'a, Bag>);

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Fields<V> {
    features: usize,
    values: V,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Packed<'a> {
    columns: Vec<Column>,
    #[serde(borrow)]
    parts: Vec<Part<'a>>,
}

/// Some whole rows, so that no reader needs all the text at once.
#[derive(Serialize, Deserialize)]
#[serde(transparent)]
struct Part<'a>(#[serde(borrow)] Cow<'a, str>);

#[derive(Clone, Copy, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Column {
    /// The number of decimals, or `None` if the integers are the values' bits.
    decimals: Option<u8>,
    digits: u8,
}

impl Column {
    const BITS: Self = Self { decimals: None, digits: 11 };

    #[inline]
    fn encode(self, value: f64) -> u64 {
        let Some(decimals) = self.decimals else { return value.to_bits() };
        let whole = ((value.abs() * POWERS[usize::from(decimals)] + 0.5) as u64).min(1 << 50);
        2 * whole + u64::from(value.is_sign_negative())
    }

    #[inline]
    fn decode(self, integer: u64) -> f64 {
        let Some(decimals) = self.decimals else { return f64::from_bits(integer) };
        let size = (integer >> 1) as i64 as f64 / POWERS[usize::from(decimals)];
        f64::from_bits(size.to_bits() | integer << 63)
    }

    #[inline]
    fn keeps(self, value: f64) -> bool {
        self.decode(self.encode(value)).to_bits() == value.to_bits()
    }
}

/// The shortest form of each column that gives back every bit.
fn choose(values: &[f64], width: usize) -> Vec<Column> {
    let (mut columns, mut is_settled) =
        (vec![Column { decimals: Some(0), digits: 1 }; width], false);
    // More decimals can spoil an earlier value, so this ends with a pass that changes nothing.
    while !std::mem::replace(&mut is_settled, true) {
        for row in values.chunks_exact(width) {
            for (column, &value) in columns.iter_mut().zip(row) {
                while !column.keeps(value) {
                    let more =
                        column.decimals.map(|decimals| decimals + 1).filter(|&more| more < 10);
                    *column = more.map_or(Column::BITS, |_| Column { decimals: more, ..*column });
                    is_settled = false;
                }
                let bits = u64::BITS - column.encode(value).leading_zeros();
                column.digits = column.digits.max(bits.div_ceil(6) as u8);
            }
        }
    }
    columns
}

impl Packed<'_> {
    fn new(values: &[f64], width: usize) -> Self {
        let columns = choose(values, width);
        let part = |values: &[f64]| {
            let mut text = Vec::new();
            for (&value, column) in values.iter().zip(columns.iter().cycle()) {
                let integer = column.encode(value);
                text.extend(
                    (0..column.digits).rev().map(|at| DIGITS[(integer >> (6 * at)) as usize % 64]),
                );
            }
            Part(String::from_utf8(text).unwrap_or_default().into())
        };
        Self {
            parts: values.chunks(LEAST_PACKED.next_multiple_of(width)).map(part).collect(),
            columns,
        }
    }

    /// The values, or `None` if [`new`](Self::new) could not have made this.
    fn unpack(self) -> Option<Vec<f64>> {
        let is_sound =
            |it: &Column| (1..=11).contains(&it.digits) && it.decimals.is_none_or(|n| n < 10);
        let length: usize = self.columns.iter().map(|column| usize::from(column.digits)).sum();
        (length > 0 && self.columns.iter().all(is_sound)).then_some(())?;
        self.parts.iter().all(|part| part.0.len().is_multiple_of(length)).then_some(())?;
        let size = |part: &Part<'_>| part.0.len() / length * self.columns.len();
        let mut values = vec![0.0; self.parts.iter().map(size).sum()];
        let mut rest = &mut values[..];
        let parts =
            self.parts.iter().map(|it| (it, rest.split_off_mut(..size(it)).unwrap_or_default()));
        let are_sound = threads::map(parts, |(part, values)| self.read(part, values));
        (!are_sound.contains(&false)).then_some(values)
    }

    /// Fills `values` from a part that has just so many. Returns whether all digits are sound.
    fn read(&self, part: &Part<'_>, values: &mut [f64]) -> bool {
        let (mut worth, mut seen) = ([u8::MAX; 256], 0);
        (0..).zip(DIGITS).for_each(|(value, &digit)| worth[usize::from(digit)] = value);
        let length = self.columns.iter().map(|column| usize::from(column.digits)).sum();
        let texts = part.0.as_bytes().chunks_exact(length);
        for (mut text, row) in texts.zip(values.chunks_exact_mut(self.columns.len())) {
            for (column, value) in self.columns.iter().zip(row) {
                let digits =
                    text.split_off(..usize::from(column.digits)).unwrap_or_default().iter();
                let digits =
                    digits.map(|&digit| worth[usize::from(digit)]).inspect(|digit| seen |= digit);
                *value = column.decode(digits.fold(0, |sum, digit| sum << 6 | u64::from(digit)));
            }
        }
        seen < 64
    }
}

impl SavedRows<'_> {
    /// Whether this serializer gets the rows packed, which needs version 2.
    pub fn are_packed(&self, serializer: &impl Serializer) -> bool {
        serializer.is_human_readable() && self.0.values().len() >= LEAST_PACKED
    }
}

impl Serialize for SavedRows<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        if !self.are_packed(&serializer) {
            return self.0.serialize(serializer);
        }
        let features = super::Summary::features(&*self.0);
        Fields { features, values: Packed::new(self.0.values(), features + 1) }
            .serialize(serializer)
    }
}

/// The values in either form, and the number of columns if they were packed.
struct Values(Vec<f64>, Option<usize>);

impl<'de> Visitor<'de> for Values {
    type Value = Self;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a list of numbers, or packed rows")
    }

    fn visit_seq<A: SeqAccess<'de>>(self, list: A) -> Result<Self, A::Error> {
        Ok(Self(Vec::deserialize(SeqAccessDeserializer::new(list))?, None))
    }

    fn visit_map<A: MapAccess<'de>>(self, map: A) -> Result<Self, A::Error> {
        let packed = Packed::deserialize(MapAccessDeserializer::new(map))?;
        let width = Some(packed.columns.len());
        Ok(Self(packed.unpack().ok_or_else(|| A::Error::custom("invalid packed rows"))?, width))
    }
}

impl<'de> Deserialize<'de> for Values {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(Self(Vec::new(), None))
    }
}

impl<'de> Deserialize<'de> for SavedRows<'_> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        if !deserializer.is_human_readable() {
            return Ok(Self(Cow::Owned(Bag::deserialize(deserializer)?)));
        }
        let Fields { features, values: Values(values, width) } = Fields::deserialize(deserializer)?;
        if width.is_some_and(|width| width - 1 != features) {
            return Err(D::Error::custom(
                "invalid packed rows: their columns are not the features",
            ));
        }
        Ok(Self(Cow::Owned(Bag::checked(features, values).map_err(D::Error::custom)?)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_bit_comes_back_and_damage_is_refused() {
        let row = |at: u32| {
            let (n, sign) = (f64::from(at), if at.is_multiple_of(3) { -1.0 } else { 1.0 });
            let late = if at == 11_000 { 1e-9 } else { 1e12 + n };
            [sign * (n % 2.0), sign * n / 1000.0, n.sin(), late, 5e-324 * n, n / 8.0]
        };
        let bag = Bag::checked(5, (0..12_000).flat_map(row).collect()).unwrap();
        let text = serde_json::to_string(&SavedRows(Cow::Borrowed(&bag))).unwrap();
        let load = |text: &str| {
            serde_json::from_str::<SavedRows<'_>>(text).map(|rows| rows.0.into_owned())
        };
        let bits = |bag: &Bag| Vec::from_iter(bag.values().iter().map(|value| value.to_bits()));
        assert!(bits(&load(&text).unwrap()) == bits(&bag));
        assert!(text.len() < 12_000 * (1 + 3 + 11 + 11 + 11 + 4) + 300, "{}", text.len());
        for (old, new) in
            [("[\"B", "[\"!"), ("[\"B", "[\""), ("\"digits\":1}", "\"digits\":0}"), (":5,", ":2,")]
        {
            assert!(text.contains(old) && load(&text.replacen(old, new, 1)).is_err(), "{new}");
        }
    }
}
