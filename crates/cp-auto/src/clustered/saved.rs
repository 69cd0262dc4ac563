//! The saved form of the model for clusters.

use std::borrow::Cow;

use cp_core::Predictor;
use cp_core::internal::auto::{Extensible, Stamp};
use cp_iid::IidPredictor;
use serde::de::Error as _;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::ClusterPredictor;
use super::fit::ClusterFit;
use crate::design::{Additions, Design};
use crate::rows::Rows;
use crate::salt::UnitSplit;

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Saved<'a> {
    version: Stamp,
    seed: u64,
    line: Cow<'a, Option<IidPredictor>>,
    rows: Cow<'a, Rows>,
    prediction: Option<usize>,
    /// The id of each row's cluster.
    clusters: Vec<Option<u64>>,
    tuned_at: usize,
    design: Option<(Cow<'a, Design>, Additions)>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    extras: Option<UnitSplit>,
}

impl Serialize for ClusterPredictor {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let design = self.line.is_none().then(|| self.fit()?.design()).flatten();
        let saved = Saved {
            version: Stamp::of(&self.salted),
            seed: self.seed,
            line: Cow::Borrowed(&self.line),
            rows: Cow::Borrowed(&self.rows),
            prediction: self.rows.prediction(),
            clusters: self.members.iter().map(|&number| self.clusters[number]).collect(),
            tuned_at: self.tuned_at,
            design: design.map(|design| (Cow::Borrowed(design), design.additions())),
            extras: self.salted,
        };
        saved.serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for ClusterPredictor {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let Saved {
            seed, line, rows, prediction, clusters, tuned_at, design, extras: salted, ..
        } = Saved::deserialize(Extensible(deserializer))?;
        rows.check().map_err(D::Error::custom)?;
        let (line, rows) = (line.into_owned(), rows.into_owned());
        let mut model =
            Self { line, rows, tuned_at, salted, ..Self::auto(0, seed).map_err(D::Error::custom)? };
        model.rows.set_prediction(prediction).map_err(D::Error::custom)?;
        clusters.into_iter().for_each(|id| model.assign(id));

        let is_whole = model.rows.positions() == (0..model.rows())
            && tuned_at <= model.tuning.len()
            && model.line.iter().all(|it| (it.rows(), it.features()) == (0, model.features()))
            && design.is_some() == (model.line.is_none() && !model.tuning.is_empty());
        if !is_whole {
            return Err(D::Error::custom("invalid clusters: they do not fit the rows"));
        }
        if let Some((design, additions)) = design {
            let fit = design
                .into_owned()
                .restore(additions, model.features())
                .and_then(ClusterFit::tuned);
            let error = || D::Error::custom("invalid design: it does not fit the rows");
            model.fit = Some(fit.ok_or_else(error)?).into();
        }
        Ok(model)
    }
}
