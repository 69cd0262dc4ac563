//! The version stamp of saved values.

use std::fmt;

use serde::de::{DeserializeSeed, IntoDeserializer, MapAccess, SeqAccess, Visitor};
use serde::{Deserialize, Deserializer, Serialize};

use super::error::Result;

/// Serialises as 1 and refuses any other number. It is the first field of a saved value, so a
/// newer one is refused by its version before its layout can cause a confusing error.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "u32", into = "u32")]
pub struct Version;

impl TryFrom<u32> for Version {
    type Error = String;

    fn try_from(version: u32) -> Result<Self, String> {
        match version {
            1 => Ok(Self),
            _ => {
                Err(format!("saved in format version {version}, but this release reads version 1"))
            }
        }
    }
}

impl From<Version> for u32 {
    fn from(_: Version) -> u32 {
        1
    }
}

/// The version of a value that gained a last field, `extras`, in version 2. A value that needs no
/// extras is still saved as version 1, without the field. Each later version adds one more last field,
/// whose name also starts with `extras`.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "u32")]
pub struct Stamp<const LATEST: u32 = 2>(u32);

impl Stamp<4> {
    /// The version that holds the extras of versions 2, 3 and 4 as far as they are present.
    pub fn of_all(are_present: [bool; 3]) -> Self {
        Self(1 + are_present.map(u32::from).iter().sum::<u32>())
    }
}

impl Stamp {
    /// The version that holds these extras.
    pub fn of<T>(extras: &Option<T>) -> Self {
        Self(1 + u32::from(extras.is_some()))
    }

    /// Version 2 if rows are packed. Only formats with field names pack them, so `extras` may be absent.
    #[must_use]
    pub fn packed(self, is_packed: bool) -> Self {
        if is_packed { Self(2) } else { self }
    }
}

impl<const LATEST: u32> TryFrom<u32> for Stamp<LATEST> {
    type Error = String;

    fn try_from(version: u32) -> Result<Self, String> {
        match version {
            1.. if version <= LATEST => Ok(Self(version)),
            _ => Err(format!(
                "saved in format version {version}, but this release reads versions 1 {} {LATEST}",
                if LATEST == 2 { "and" } else { "to" }
            )),
        }
    }
}

/// Deserialises a struct that starts with a [`Stamp`]. A format without field names cannot tell that
/// the last fields are absent, so this tells it from the version.
#[derive(Debug)]
pub struct Extensible<D>(pub D);

impl<'de, D: Deserializer<'de>> Deserializer<'de> for Extensible<D> {
    type Error = D::Error;

    fn deserialize_struct<V: Visitor<'de>>(
        self,
        name: &'static str,
        fields: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, D::Error> {
        let left = fields.iter().filter(|name| !name.starts_with("extras")).count();
        self.0.deserialize_struct(name, fields, Fields { inner: visitor, left, read: 0 })
    }

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, D::Error> {
        self.0.deserialize_any(visitor)
    }

    serde::forward_to_deserialize_any! {
        bool i8 i16 i32 i64 u8 u16 u32 u64 f32 f64 char str string bytes byte_buf option unit
        unit_struct newtype_struct seq tuple tuple_struct map enum identifier ignored_any
    }
}

/// A visitor of a struct's fields, or the sequence of them, with how many are read and left.
struct Fields<T> {
    inner: T,
    read: usize,
    left: usize,
}

impl<'de, V: Visitor<'de>> Visitor<'de> for Fields<V> {
    type Value = V::Value;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.inner.expecting(f)
    }

    fn visit_map<A: MapAccess<'de>>(self, map: A) -> Result<V::Value, A::Error> {
        self.inner.visit_map(map)
    }

    fn visit_seq<A: SeqAccess<'de>>(self, sequence: A) -> Result<V::Value, A::Error> {
        self.inner.visit_seq(Fields { inner: sequence, read: 0, left: self.left })
    }
}

impl<'de, A: SeqAccess<'de>> SeqAccess<'de> for Fields<A> {
    type Error = A::Error;

    fn next_element_seed<T: DeserializeSeed<'de>>(
        &mut self,
        seed: T,
    ) -> Result<Option<T::Value>, A::Error> {
        let Some(left) = self.left.checked_sub(1) else { return Ok(None) };
        (self.read, self.left) = (self.read + 1, left);
        if self.read > 1 {
            return self.inner.next_element_seed(seed);
        }
        let version: Option<u32> = self.inner.next_element()?;
        self.left += version.unwrap_or(1).saturating_sub(1) as usize;
        version.map(|number| seed.deserialize(number.into_deserializer())).transpose()
    }
}
