//! The version stamp of saved values.

use super::error::Result;
use serde::{Deserialize, Serialize};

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
