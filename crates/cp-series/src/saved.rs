//! The state file of a forecast: one JSON object, with a version and a checksum around the model.

use serde::Deserialize;
use serde_json::value::RawValue;

use crate::error::{Error, Result};
use crate::model::Model;

const FORMAT: &str = "cpreg-forecast";
const VERSION: u64 = 1;

#[derive(Deserialize)]
struct Envelope<'a> {
    version: u64,
    #[serde(borrow)]
    state: Option<&'a RawValue>,
    /// The CRC-32 of the text of `state`.
    crc32: Option<u32>,
}

/// Whether bytes start as such a file does. The first 256 are enough.
pub fn is_state(start: &[u8]) -> bool {
    start.starts_with(b"{")
        && start.windows(FORMAT.len()).take(64).any(|it| it == FORMAT.as_bytes())
}

impl Model {
    /// The text of its state file.
    pub fn to_bytes(&self) -> Vec<u8> {
        let mut bytes =
            format!(r#"{{"format":"{FORMAT}","version":{VERSION},"state":"#).into_bytes();
        let start = bytes.len();
        // Neither a vector nor any part of a model can refuse.
        drop(serde_json::to_writer(&mut bytes, self));
        let checksum = crc32fast::hash(&bytes[start..]);
        bytes.extend(format!(",\"crc32\":{checksum}}}\n").bytes());
        bytes
    }

    /// Loads a state file.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self> {
        let damaged =
            |how: &dyn std::fmt::Display| Error::Data(format!("the state is damaged: {how}"));
        if !is_state(bytes) {
            return Err(Error::Data("this is not the state of a forecast".into()));
        }
        let envelope: Envelope<'_> =
            serde_json::from_slice(bytes).map_err(|error| damaged(&error))?;
        let (version, text) = (envelope.version, envelope.state.map_or("", RawValue::get));
        if version != VERSION {
            let message = format!(
                "the state has version {version}, but this release reads version {VERSION}"
            );
            return Err(Error::Data(message));
        } else if envelope.crc32 != Some(crc32fast::hash(text.as_bytes())) {
            return Err(damaged(&"its checksum is wrong"));
        }
        let model: Self = serde_json::from_str(text).map_err(|error| damaged(&error))?;
        if model.is_consistent() {
            Ok(model)
        } else {
            Err(damaged(&"its parts do not belong together"))
        }
    }
}
