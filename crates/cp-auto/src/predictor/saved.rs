//! The saved form of the model.

use std::borrow::Cow;

use cp_core::Predictor;
use cp_core::internal::auto::{Extensible, Stamp};
use serde::de::Error as _;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::AutoPredictor;
use crate::design::{Anchor, Design, Target};
use crate::params::AutoParams;
use crate::rows::Rows;

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Saved<'a> {
    version: Stamp,
    auto: AutoParams,
    rows: Cow<'a, Rows>,
    design: Option<Cow<'a, Design>>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    extras: Option<Extras>,
}

/// What version 2 adds.
#[derive(Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Extras {
    tuned_at: u64,
    anchor: Option<Anchor>,
    reach: Option<f64>,
}

impl Serialize for AutoPredictor {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut rows = Cow::Borrowed(&self.rows);
        self.params.window.into_iter().for_each(|size| rows.to_mut().keep_last(size));
        let design = self.current_design().map(Cow::Borrowed);
        let anchor = design.as_ref().and_then(|design| design.anchor.clone());
        let reach = design.as_ref().and_then(|design| design.target.reach);
        let extras = anchor.is_some().then_some(Extras { tuned_at: self.tuned_at, anchor, reach });
        Saved { version: Stamp::of(&extras), auto: self.params, rows, design, extras }
            .serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for AutoPredictor {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let Saved { auto, rows, design, extras, .. } =
            Saved::deserialize(Extensible(deserializer))?;
        let Extras { tuned_at, anchor, reach } = extras.unwrap_or_default();
        let design = design.map(|design| Design {
            anchor,
            target: Target { reach, ..design.target },
            ..design.into_owned()
        });
        rows.check().map_err(D::Error::custom)?;
        let empty = Self::new(0, auto).map_err(D::Error::custom)?;
        let mut model = Self { rows: rows.into_owned(), tuned_at, ..empty };
        if model.held() != model.rows.positions() || tuned_at > model.held().end {
            return Err(D::Error::custom("invalid rows: they are not those of the window"));
        }
        match (design, model.tuned()) {
            (None, None) => {}
            (Some(design), Some(_)) if design.is_sound(model.features()) => {
                model.design = design.into();
            }
            _ => return Err(D::Error::custom("invalid design: it does not fit the rows")),
        }
        Ok(model)
    }
}
