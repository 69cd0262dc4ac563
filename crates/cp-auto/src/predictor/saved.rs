//! The saved form of the model.

use std::borrow::Cow;

use cp_core::Predictor;
use cp_core::internal::auto::{Extensible, Stamp};
use serde::de::Error as _;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::AutoPredictor;
use crate::blend::Blend;
use crate::design::{Additions, Design};
use crate::division::Division;
use crate::params::AutoParams;
use crate::rows::Rows;
use crate::salt::RowSplit;
use crate::schedule::first_format_checkpoint;
use crate::segments::Segments;
use crate::stage::{Blended, Stage};

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Saved<'a> {
    version: Stamp<4>,
    auto: AutoParams,
    rows: Cow<'a, Rows>,
    design: Option<Cow<'a, Design>>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    extras: Option<Extras<'a>>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    extras_of_3: Option<RowSplit>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    extras_of_4: Option<Latest<'a>>,
}

/// What version 4 adds.
#[derive(Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Latest<'a> {
    segments: Cow<'a, Segments>,
    /// If the design is held, the number of rows that had been seen when it was chosen.
    held_since: Option<u64>,
}

/// What version 2 adds.
#[derive(Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Extras<'a> {
    tuned_at: u64,
    prediction: Option<usize>,
    design: Additions,
    /// Whether the design is left out, and is chosen when it is next needed.
    is_postponed: bool,
    division: Cow<'a, Division>,
    /// The blend, and the score of each calibration row.
    blend: Option<(Cow<'a, Blend>, Cow<'a, [f64]>)>,
}

impl Serialize for AutoPredictor {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut rows = Cow::Borrowed(&self.rows);
        self.params.window.into_iter().for_each(|size| rows.to_mut().keep_last(size));
        let is_postponed = self.is_postponed && self.is_long_tuning_due();
        let (design, blend) = (!is_postponed).then(|| self.tuning()).flatten().unzip();
        let with_scores = |blend| match self.current_stage()?.1 {
            Stage::Blended(stage) => Some((Cow::Borrowed(blend), Cow::Borrowed(&stage.scores[..]))),
            _ => None,
        };
        let extras = Extras {
            tuned_at: self.tuned_at,
            prediction: self.rows.prediction(),
            design: design.map(Design::additions).unwrap_or_default(),
            is_postponed,
            division: Cow::Borrowed(&self.division),
            blend: blend.flatten().and_then(with_scores),
        };
        let is_new = is_postponed
            || self.salted.is_some()
            || extras.prediction.is_some()
            || self.division != Division::default()
            || design.is_some_and(|it| it.anchor.is_some());
        let (extras, design) = (is_new.then_some(extras), design.map(Cow::Borrowed));
        let extras_of_3 = self.salted;
        let held_since = self.is_held.then_some(self.seen_at_tuning);
        let latest = Latest { segments: Cow::Borrowed(&self.division.segments), held_since };
        let extras_of_4 = (self.is_held || !self.conditions().are_none()).then_some(latest);
        let version =
            Stamp::of_all([extras.is_some(), extras_of_3.is_some(), extras_of_4.is_some()]);
        Saved { version, auto: self.params, rows, design, extras, extras_of_3, extras_of_4 }
            .serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for AutoPredictor {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Saved::deserialize(Extensible(deserializer))?.restore().map_err(D::Error::custom)
    }
}

impl Saved<'_> {
    fn restore(self) -> Result<AutoPredictor, String> {
        let Self { auto, rows, design, extras, extras_of_3: salted, extras_of_4, .. } = self;
        let is_first_format = extras.is_none();
        let Extras { tuned_at, prediction, design: additions, is_postponed, division, blend } =
            extras.unwrap_or_default();
        rows.check()?;
        let empty = AutoPredictor::new(0, auto).map_err(|error| error.to_string())?;
        let (rows, division) = (rows.into_owned(), division.into_owned());
        let mut model = AutoPredictor { rows, division, salted, tuned_at, is_postponed, ..empty };
        let seen = model.held().end;
        if model.held() != model.rows.positions() || tuned_at > seen {
            return Err("invalid rows: they are not those of the window".into());
        }
        let is_divided = model.division != Division::default();
        let Latest { segments, held_since } = extras_of_4.unwrap_or_default();
        model.division.segments = segments.into_owned();
        (model.is_held, model.seen_at_tuning) = (held_since.is_some(), held_since.unwrap_or(0));
        if !model.division.is_sound(seen)
            || !model.division.segments.is_sound(model.features())
            || (is_divided || model.is_held) && auto.window.is_some()
            || model.stream().is_some_and(|stream| stream.tuning(1).is_empty())
        {
            return Err("invalid split: it does not fit the rows".into());
        }
        if is_first_format && model.tuned().is_some_and(|tuned| tuned.start == 0) {
            model.tuned_at = first_format_checkpoint(seen);
        }
        model.rows.set_prediction(prediction).map_err(|error| error.to_string())?;
        let (features, invalid) = (model.features(), "invalid design: it does not fit the rows");
        let (design, stream) = match (design, model.stream()) {
            (Some(design), Some(stream)) => (design.into_owned(), stream),
            (None, stream) if blend.is_none() && stream.is_some() == is_postponed => {
                return Ok(model);
            }
            _ => return Err(invalid.into()),
        };
        let design = design.restore(additions, features).ok_or(invalid)?;
        if let Some((blend, scores)) = &blend {
            if !blend.is_sound(&design, features)
                || scores.len() != stream.calibration().len()
                || !scores.iter().all(|score| score.is_finite())
            {
                return Err(invalid.into());
            }
            model.stage = Stage::Blended(Blended::with_scores(&stream, scores.to_vec())).into();
        }
        (model.design, model.blend) =
            (design.into(), blend.map(|it| it.0.into_owned().into()).into());
        Ok(model)
    }
}
