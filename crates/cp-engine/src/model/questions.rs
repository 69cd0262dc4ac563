//! What only some of the models can be asked.

use std::collections::{BTreeMap, HashSet};

use cp_auto::{AutoPredictor, DesignSummary};
use cp_core::{Context, Level, Prediction, Predictor, Result};
use cp_iid::IidPredictor;
use cp_split::{Conditions, Set};

use super::AnyModel;

impl AnyModel {
    /// The model inside any transform and prediction, but not inside a window.
    #[inline]
    pub(crate) fn bare(&self) -> &Self {
        match self {
            Self::Transformed(outer) => outer.inner().bare(),
            Self::Around(outer) => outer.model.bare(),
            _ => self,
        }
    }

    pub(crate) fn bare_mut(&mut self) -> &mut Self {
        match self {
            Self::Transformed(outer) => outer.inner_mut().bare_mut(),
            Self::Around(outer) => outer.model.bare_mut(),
            _ => self,
        }
    }

    /// Has a model that tunes itself do so on all its rows.
    pub(crate) fn tune(&mut self) {
        match self.bare_mut() {
            Self::Auto(model) => model.tune(),
            Self::Clustered(model) => model.tune(),
            _ => {}
        }
    }

    /// The prediction of each of at most [`AutoPredictor::BLOCK`] rows.
    pub(crate) fn predict_block(&self, rows: &[(&[f64], Context)]) -> Result<Vec<Prediction<'_>>> {
        match self {
            Self::Auto(model) => model.predict_block(rows),
            Self::Transformed(outer) => Ok(outer
                .inner()
                .predict_block(rows)?
                .into_iter()
                .map(|it| outer.map_back(it))
                .collect()),
            Self::Around(outer) => {
                let features = rows.iter().map(|&(x, context)| outer.features_of(x, context));
                let features = features.collect::<Result<Vec<_>>>()?;
                outer.model.predict_block(&Vec::from_iter(
                    features.iter().zip(rows).map(|(x, row)| (&x[..], row.1)),
                ))
            }
            _ => rows.iter().map(|&(x, context)| self.predict_with(x, context)).collect(),
        }
    }

    /// The self-tuning model for independent rows, if that is what this is or wraps.
    #[inline]
    pub(crate) fn auto(&self) -> Option<&AutoPredictor> {
        if let Self::Auto(model) = self.bare() { Some(model) } else { None }
    }

    pub(crate) fn auto_mut(&mut self) -> Option<&mut AutoPredictor> {
        if let Self::Auto(model) = self.bare_mut() { Some(model) } else { None }
    }

    /// The IID model, if that is what this is or transforms.
    #[inline]
    pub(crate) fn iid(&self) -> Option<&IidPredictor> {
        if let Self::Iid(model) = self.bare() { Some(model) } else { None }
    }

    pub(crate) fn iid_mut(&mut self) -> Option<&mut IidPredictor> {
        if let Self::Iid(model) = self.bare_mut() { Some(model) } else { None }
    }

    pub(crate) fn conditions(&self) -> Option<&Conditions> {
        match self.bare() {
            Self::Auto(model) => Some(model.conditions()),
            Self::Split(model) => Some(model.conditions()),
            _ => None,
        }
    }

    /// Lets a segment take part once it has so many calibration rows.
    pub(crate) fn set_fewest_in_segment(&mut self, rows: u64) {
        match self.bare_mut() {
            Self::Auto(model) if model.conditions().has_segments() => {
                model.conditions_mut().fewest = rows
            }
            Self::Split(model) if model.conditions().has_segments() => {
                model.conditions_mut().fewest = rows
            }
            _ => {}
        }
    }

    /// The number of calibration rows in each set, if the model is the self-tuning or the split one.
    pub(crate) fn sizes(&self) -> Option<BTreeMap<Set, u64>> {
        match self.bare() {
            Self::Auto(model) => Some(model.sizes()),
            Self::Split(model) if model.clusters() == 0 => Some(model.calibration().sizes()),
            _ => None,
        }
    }

    /// The number of rows, or clusters, that calibrate in each of so many groups.
    pub(crate) fn calibration_by_group(&self, groups: usize) -> Vec<u64> {
        if let Some(sizes) = self.sizes() {
            return (0..groups as u32)
                .map(|it| sizes.get(&Set::Group(it)).copied().unwrap_or(0))
                .collect();
        }
        let rows = match self.innermost() {
            Self::Iid(model) => return (0..groups as u32).map(|it| model.rows_in(it)).collect(),
            Self::Clustered(model) => model.calibration(),
            _ => self.fixed_scores(usize::MAX).into_iter().map(|(_, context)| context).collect(),
        };
        let (mut counts, mut met) = (vec![0; groups], HashSet::new());
        for row in
            rows.iter().filter(|it| it.cluster().is_none_or(|id| met.insert((it.group(), id))))
        {
            counts.get_mut(row.group() as usize).into_iter().for_each(|count| *count += 1);
        }
        counts
    }

    /// The scores of about so many rows at most, if each is a fixed function of its row.
    pub(crate) fn fixed_scores(&self, most: usize) -> Vec<(f64, Context)> {
        match self.bare() {
            Self::Split(model) => model.scores(most),
            Self::Clustered(model) => model.scores(most),
            _ => Vec::new(),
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

    /// The first entry of a row that is far outside those that a model which tunes itself has learned.
    /// A prediction counts as the entry after the last.
    pub(crate) fn outside(&self, x: &[f64], context: Context) -> Option<usize> {
        match self {
            Self::Transformed(outer) => outer.inner().outside(x, context),
            Self::Around(outer) => {
                let entry = outer.model.outside(&outer.features_of(x, context).ok()?, context)?;
                Some(entry.checked_sub(1).unwrap_or(x.len()))
            }
            Self::Auto(model) => model.feature_outside(x).ok()?,
            Self::Clustered(model) => model.feature_outside(x).ok()?,
            _ => None,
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
