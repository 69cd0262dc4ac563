//! Saving single-precision numbers compactly, with `#[serde(with = "packed")]`. A format for people
//! gets their little-endian bytes in base 64, which also holds infinities.

use base64::Engine as _;
use base64::engine::general_purpose::STANDARD;
use serde::de::Error as _;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

pub(crate) fn serialize<S: Serializer>(numbers: &[f32], to: S) -> Result<S::Ok, S::Error> {
    if !to.is_human_readable() {
        return numbers.serialize(to);
    }
    STANDARD.encode(Vec::from_iter(numbers.iter().flat_map(|it| it.to_le_bytes()))).serialize(to)
}

pub(crate) fn deserialize<'de, D: Deserializer<'de>>(from: D) -> Result<Vec<f32>, D::Error> {
    if !from.is_human_readable() {
        return Vec::deserialize(from);
    }
    let bytes = STANDARD.decode(String::deserialize(from)?).map_err(D::Error::custom)?;
    match bytes.as_chunks() {
        (numbers, []) => Ok(numbers.iter().copied().map(f32::from_le_bytes).collect()),
        _ => Err(D::Error::custom("packed numbers are cut short")),
    }
}
