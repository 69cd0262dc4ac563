//! The saved form of the model.

use std::borrow::Cow;

use cp_core::Predictor;
use cp_core::internal::auto::{Extensible, Stamp};
use serde::de::Error as _;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::AutoPredictor;
use crate::design::{Additions, Design};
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
    prediction: Option<usize>,
    design: Additions,
}

impl Serialize for AutoPredictor {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut rows = Cow::Borrowed(&self.rows);
        self.params.window.into_iter().for_each(|size| rows.to_mut().keep_last(size));
        let design = self.current_design().map(Cow::Borrowed);
        let (tuned_at, prediction) = (self.tuned_at, self.rows.prediction());
        let additions = design.as_ref().map(|design| design.additions()).unwrap_or_default();
        let is_new = tuned_at > 0
            || prediction.is_some()
            || design.as_ref().is_some_and(|it| it.anchor.is_some());
        let extras = is_new.then_some(Extras { tuned_at, prediction, design: additions });
        Saved { version: Stamp::of(&extras), auto: self.params, rows, design, extras }
            .serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for AutoPredictor {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let Saved { auto, rows, design, extras, .. } =
            Saved::deserialize(Extensible(deserializer))?;
        let Extras { tuned_at, prediction, design: additions } = extras.unwrap_or_default();
        rows.check().map_err(D::Error::custom)?;
        let empty = Self::new(0, auto).map_err(D::Error::custom)?;
        let mut model = Self { rows: rows.into_owned(), tuned_at, ..empty };
        if model.held() != model.rows.positions() || tuned_at > model.held().end {
            return Err(D::Error::custom("invalid rows: they are not those of the window"));
        }
        model.rows.set_prediction(prediction).map_err(D::Error::custom)?;
        match (design.map(|it| it.into_owned().restore(additions, model.features())), model.tuned())
        {
            (None, None) => {}
            (Some(Some(design)), Some(_)) => model.design = design.into(),
            _ => return Err(D::Error::custom("invalid design: it does not fit the rows")),
        }
        Ok(model)
    }
}
