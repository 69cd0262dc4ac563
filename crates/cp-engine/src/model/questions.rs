//! What only some of the models can be asked.

use cp_auto::{AutoPredictor, DesignSummary};
use cp_core::{Context, Level, Predictor};
use cp_iid::IidPredictor;

use super::AnyModel;

impl AnyModel {
    /// Has a model that tunes itself do so on all its rows.
    pub(crate) fn tune(&mut self) {
        match self {
            Self::Transformed(outer) => outer.inner_mut().tune(),
            Self::Around(outer) => outer.model.tune(),
            Self::Auto(model) => model.tune(),
            Self::Clustered(model) => model.tune(),
            _ => {}
        }
    }

    /// The self-tuning model for independent rows, if that is what this is or wraps.
    #[inline]
    pub(crate) fn auto(&self) -> Option<&AutoPredictor> {
        match self {
            Self::Transformed(outer) => outer.inner().auto(),
            Self::Around(outer) => outer.model.auto(),
            Self::Auto(model) => Some(model),
            _ => None,
        }
    }

    pub(crate) fn auto_mut(&mut self) -> Option<&mut AutoPredictor> {
        match self {
            Self::Transformed(outer) => outer.inner_mut().auto_mut(),
            Self::Around(outer) => outer.model.auto_mut(),
            Self::Auto(model) => Some(model),
            _ => None,
        }
    }

    /// The IID model, if that is what this is or transforms.
    #[inline]
    pub(crate) fn iid(&self) -> Option<&IidPredictor> {
        match self {
            Self::Transformed(outer) => outer.inner().iid(),
            Self::Around(outer) => outer.model.iid(),
            Self::Iid(model) => Some(model),
            _ => None,
        }
    }

    pub(crate) fn iid_mut(&mut self) -> Option<&mut IidPredictor> {
        match self {
            Self::Transformed(outer) => outer.inner_mut().iid_mut(),
            Self::Around(outer) => outer.model.iid_mut(),
            Self::Iid(model) => Some(model),
            _ => None,
        }
    }

    /// What it chose. The importance is that of the rows' own features, and of a prediction last.
    pub(crate) fn design(&self) -> Option<DesignSummary> {
        match self {
            Self::Transformed(outer) => outer.inner().design(),
            Self::Around(outer) => outer.model.design().map(|mut design| {
                design.importance.rotate_left(1);
                design
            }),
            Self::Auto(model) => model.design(),
            Self::Clustered(model) => model.design(),
            _ => None,
        }
    }

    /// The rows, or clusters, that a model which ranks only some of them needs for a level.
    pub(crate) fn needed(&self, level: Level) -> Option<u64> {
        match self.innermost() {
            Self::Auto(model) => Some(model.rows_needed(level)),
            Self::Clustered(model) => Some(model.clusters_needed(level)),
            _ => None,
        }
    }

    /// Whether a row is far outside those that a model which tunes itself has learned.
    pub(crate) fn is_outside(&self, x: &[f64], context: Context) -> bool {
        match self {
            Self::Transformed(outer) => outer.inner().is_outside(x, context),
            Self::Around(outer) => {
                outer.features_of(x, context).is_ok_and(|x| outer.model.is_outside(&x, context))
            }
            Self::Auto(model) => model.is_outside(x) == Ok(true),
            Self::Clustered(model) => model.is_outside(x) == Ok(true),
            _ => false,
        }
    }

    /// The number of clusters learned. It is 0 if rows have none.
    pub(crate) fn clusters(&self) -> u64 {
        match self.innermost() {
            Self::Split(model) => model.clusters(),
            Self::Clustered(model) => model.clusters(),
            _ => 0,
        }
    }

    /// The number of clusters learned, or else of calibration rows.
    pub(crate) fn calibration_units(&self) -> u64 {
        let rows = self.auto().map_or(self.rows(), |auto| auto.rows_ranked()(self.rows()));
        Some(self.clusters()).filter(|&count| count > 0).unwrap_or(rows)
    }

    pub(crate) fn knows_cluster(&self, id: u64) -> bool {
        match self.innermost() {
            Self::Split(model) => model.knows_cluster(id),
            Self::Clustered(model) => model.knows_cluster(id),
            _ => false,
        }
    }
}
