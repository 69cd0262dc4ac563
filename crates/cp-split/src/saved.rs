//! The saved form of the model.

use std::borrow::Cow;
use std::collections::VecDeque;

use cp_core::internal::split::{Extensible, Stamp, check_width};
use serde::de::Error as _;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::conditions::Conditions;
use crate::params::SplitParams;
use crate::predictor::{Scored, SplitPredictor};

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Saved<'a> {
    version: Stamp,
    split: SplitParams,
    rows: Cow<'a, VecDeque<Scored>>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    extras: Option<Extras<'a>>,
}

/// What version 2 adds.
#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Extras<'a> {
    features: usize,
    conditions: Cow<'a, Conditions>,
    segments: Cow<'a, VecDeque<Box<[u32]>>>,
}

impl Serialize for SplitPredictor {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let extras = (!self.conditions.are_none()).then_some(Extras {
            features: self.features,
            conditions: Cow::Borrowed(&self.conditions),
            segments: Cow::Borrowed(&self.segments),
        });
        let rows = Cow::Borrowed(&self.rows);
        Saved { version: Stamp::of(&extras), split: self.params, rows, extras }
            .serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for SplitPredictor {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let Saved { split, rows, extras, .. } = Saved::deserialize(Extensible(deserializer))?;
        if !rows.iter().all(|row| row.0.abs() < 1e210) {
            return Err(D::Error::custom("invalid rows: a score is out of range"));
        }
        let mut model = Self::new(split).map_err(D::Error::custom)?;
        let mut of_rows = VecDeque::new();
        if let Some(Extras { features, conditions, segments }) = extras {
            if features == 0
                || check_width(features - 1).is_err()
                || !conditions.are_sound(features, segments.iter().flatten().copied())
                || segments.len() != if conditions.has_segments() { rows.len() } else { 0 }
            {
                return Err(D::Error::custom("invalid segments: they do not fit the rows"));
            }
            (model.features, model.conditions) = (features, conditions.into_owned());
            of_rows = segments.into_owned();
        }
        let push = |&row| model.push(row, of_rows.pop_front().unwrap_or_default());
        rows.iter().try_for_each(push).map_err(D::Error::custom)?;
        Ok(model)
    }
}
