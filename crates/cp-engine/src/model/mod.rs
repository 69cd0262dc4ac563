//! Any of the models, with or without a window or a transform, as one type that can be saved.

mod around;
mod questions;

use around::Around;
use cp_auto::{AutoParams, AutoPredictor, ClusterPredictor};
use cp_core::internal::online::Slide;
use cp_core::{
    Context, Distribution, Error, Hybrid, Merge, Prediction, Predictor, Result, RidgeParams,
    Transformed, Window,
};
use cp_gauss::GaussPredictor;
use cp_iid::{IidParams, IidPredictor};
use cp_iidgauss::IidGaussPredictor;
use cp_mva::MvaPredictor;
use cp_schema::guarantee::Unit;
use cp_split::{Conditions, SplitParams, SplitPredictor};
use serde::{Deserialize, Serialize};

use crate::settings::{Model, ModelSettings, ScoreFunction};

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum AnyModel {
    Iid(Box<IidPredictor>),
    Gauss(Box<GaussPredictor>),
    Mva(Box<MvaPredictor>),
    IidGauss(Box<IidGaussPredictor>),
    Hybrid(Box<Hybrid<IidPredictor, GaussPredictor>>),
    Auto(Box<AutoPredictor>),
    Split(Box<SplitPredictor>),
    Clustered(Box<ClusterPredictor>),
    Around(Box<Around<AnyModel>>),
    Window(Box<Window<AnyModel>>),
    Transformed(Box<Transformed<AnyModel>>),
}

/// Evaluates to the predictor inside, by reference or by mutable reference as `$model` is.
macro_rules! inside {
    ($model:expr, $borrow:ident) => {
        match $model {
            AnyModel::Iid(inner) => inner.$borrow(),
            AnyModel::Gauss(inner) => inner.$borrow(),
            AnyModel::Mva(inner) => inner.$borrow(),
            AnyModel::IidGauss(inner) => inner.$borrow(),
            AnyModel::Hybrid(inner) => inner.$borrow(),
            AnyModel::Auto(inner) => inner.$borrow(),
            AnyModel::Split(inner) => inner.$borrow(),
            AnyModel::Clustered(inner) => inner.$borrow(),
            AnyModel::Around(inner) => inner.$borrow(),
            AnyModel::Window(inner) => inner.$borrow(),
            AnyModel::Transformed(inner) => inner.$borrow(),
        }
    };
}

impl AnyModel {
    pub(crate) fn new(
        settings: &ModelSettings,
        features: usize,
        seed: u64,
        conditions: Conditions,
    ) -> Result<Self> {
        let fit = RidgeParams::default()
            .with_ridge(settings.ridge)
            .with_penalized_intercept(settings.penalize_intercept);
        let fit =
            settings.leading.map_or(fit, |count| fit.with_leading(count, settings.leading_until));
        let score = match settings.score {
            ScoreFunction::Absolute => cp_iid::ScoreFunction::Absolute,
            ScoreFunction::Studentized => cp_iid::ScoreFunction::Studentized,
            ScoreFunction::Deleted => cp_iid::ScoreFunction::Deleted,
            ScoreFunction::Signed => cp_iid::ScoreFunction::Signed,
        };
        let (params, origin) =
            (IidParams::default().with_fit(fit).with_score(score), settings.no_intercept);
        let iid = || {
            if origin {
                IidPredictor::through_origin(features, params)
            } else {
                IidPredictor::new(features, params)
            }
        };
        let gauss = || {
            if origin {
                GaussPredictor::through_origin(features)
            } else {
                GaussPredictor::new(features)
            }
        };
        let (has_clusters, has_prediction) =
            (settings.guarantee().unit == Unit::Cluster, settings.prediction.is_some());
        let model = match settings.model {
            Model::Iid if has_clusters => {
                Self::Clustered(ClusterPredictor::iid(iid()?, seed)?.with_salted_split().into())
            }
            Model::Auto if has_clusters => {
                let model = ClusterPredictor::auto(features + usize::from(has_prediction), seed)?
                    .with_salted_split();
                Self::Clustered(
                    if has_prediction { model.with_prediction(0)? } else { model }.into(),
                )
            }
            Model::Split => {
                let params = SplitParams::default()
                    .with_equal_tails(settings.score == ScoreFunction::Signed);
                let params =
                    settings.window.map_or(params, |size| params.with_window(size as usize));
                let used = if settings.uses_features() { features } else { 0 };
                Self::Split(
                    SplitPredictor::new(params)?.with_conditions(1 + used, conditions)?.into(),
                )
            }
            Model::Iid => Self::Iid(iid()?.into()),
            Model::Gauss => Self::Gauss(gauss()?.into()),
            Model::Mva if origin => Self::Mva(MvaPredictor::through_origin(features, fit)?.into()),
            Model::Mva => Self::Mva(MvaPredictor::new(features, fit)?.into()),
            Model::IidGauss if origin => {
                Self::IidGauss(IidGaussPredictor::through_origin(features, fit)?.into())
            }
            Model::IidGauss => Self::IidGauss(IidGaussPredictor::new(features, fit)?.into()),
            Model::Auto => {
                let params = AutoParams::default().with_seed(seed);
                let params =
                    settings.window.map_or(params, |size| params.with_window(size as usize));
                let model = AutoPredictor::new(features + usize::from(has_prediction), params)?
                    .with_conditions(conditions);
                Self::Auto(if has_prediction { model.with_prediction(0)? } else { model }.into())
            }
            Model::Hybrid => {
                Self::Hybrid(Hybrid::new(iid()?, gauss()?, settings.switch_at.unwrap_or(0))?.into())
            }
        };
        let model = match settings.outer_window() {
            Some(size) => Self::Window(Window::new(model, size as usize)?.into()),
            None if has_prediction => {
                let unused = (!settings.uses_features()).then_some(features);
                Self::Around(Around { transform: settings.transform, unused, model }.into())
            }
            None => model,
        };
        if (settings.transform, settings.range) == (None, None) {
            return Ok(model);
        }
        let (lower, upper) = settings.range.unwrap_or((f64::NEG_INFINITY, f64::INFINITY));
        Ok(Self::Transformed(
            Transformed::new(model, settings.transform).with_range(lower, upper)?.into(),
        ))
    }

    /// The model that makes the next prediction, inside any transform and window.
    pub(crate) fn innermost(&self) -> &Self {
        match self {
            Self::Transformed(outer) => outer.inner().innermost(),
            Self::Around(outer) => outer.model.innermost(),
            Self::Window(window) => window.current().map_or(self, Self::innermost),
            _ => self,
        }
    }

    /// Whether the next row's p-value is one of those that are independent, which a monitor needs.
    #[inline]
    pub(crate) fn is_next_independent(&self) -> bool {
        self.auto().is_none_or(AutoPredictor::ranks_next)
    }

    /// Whether a loaded model is of the kind that the settings describe.
    pub(crate) fn is_of(&self, settings: &ModelSettings) -> bool {
        let is_mapped = (settings.transform, settings.range) != (None, None);
        let (outer, has_map) = match self {
            Self::Transformed(outer) => (outer.inner(), true),
            _ => (self, false),
        };
        let kind = match outer.innermost() {
            Self::Iid(_) => Model::Iid,
            Self::Gauss(_) => Model::Gauss,
            Self::Mva(_) => Model::Mva,
            Self::IidGauss(_) => Model::IidGauss,
            Self::Hybrid(_) => Model::Hybrid,
            Self::Auto(_) => Model::Auto,
            Self::Split(_) => Model::Split,
            Self::Clustered(_) if settings.model == Model::Iid => Model::Iid,
            Self::Clustered(_) => Model::Auto,
            Self::Window(_) | Self::Transformed(_) | Self::Around(_) => return false,
        };
        let is_clustered = settings.guarantee().unit == Unit::Cluster && kind != Model::Split;
        let around = if let Self::Around(it) = outer {
            Some((it.transform, it.unused.is_some()))
        } else {
            None
        };
        if matches!(outer.innermost(), Self::Clustered(_)) != is_clustered
            || around
                != settings
                    .prediction
                    .as_ref()
                    .map(|_| (settings.transform, !settings.uses_features()))
            || self.conditions().map_or((None, false), |it| (it.assurance, it.has_segments()))
                != (settings.assurance, !settings.segments.is_empty())
        {
            return false;
        }
        let window = if let Self::Window(window) = outer { Some(window.size()) } else { None };
        (kind, window, has_map)
            == (settings.model, settings.outer_window().map(|size| size as usize), is_mapped)
    }

    #[inline]
    fn inner(&self) -> &dyn Predictor {
        inside!(self, as_ref)
    }

    #[inline]
    fn inner_mut(&mut self) -> &mut dyn Predictor {
        inside!(self, as_mut)
    }
}

impl Merge for AnyModel {
    fn merge(&mut self, other: &Self) -> Result<()> {
        match (self, other) {
            (Self::Iid(ours), Self::Iid(theirs)) => ours.merge(theirs),
            (Self::Gauss(ours), Self::Gauss(theirs)) => ours.merge(theirs),
            (Self::Mva(ours), Self::Mva(theirs)) => ours.merge(theirs),
            (Self::IidGauss(ours), Self::IidGauss(theirs)) => ours.merge(theirs),
            (Self::Hybrid(ours), Self::Hybrid(theirs)) => ours.merge(theirs),
            (Self::Auto(ours), Self::Auto(theirs)) => ours.merge(theirs),
            (Self::Split(ours), Self::Split(theirs)) => ours.merge(theirs),
            (Self::Clustered(ours), Self::Clustered(theirs)) => ours.merge(theirs),
            (Self::Around(ours), Self::Around(theirs)) => ours.model.merge(&theirs.model),
            (Self::Transformed(ours), Self::Transformed(theirs)) => ours.merge(theirs),
            _ => Err(Error::Unsupported {
                what: "this merge",
                reason: "the models are of two kinds, or have windows",
            }),
        }
    }
}

impl Predictor for AnyModel {
    fn features(&self) -> usize {
        self.inner().features()
    }

    fn rows(&self) -> u64 {
        self.inner().rows()
    }

    fn predict(&self, x: &[f64]) -> Result<Prediction<'_>> {
        self.inner().predict(x)
    }

    fn coefficients(&self) -> Vec<f64> {
        self.inner().coefficients()
    }

    fn nonconformity(&self, x: &[f64], y: f64) -> Result<f64> {
        self.inner().nonconformity(x, y)
    }

    fn distribution(&self, x: &[f64]) -> Result<Distribution<'_>> {
        self.inner().distribution(x)
    }

    fn learn(&mut self, x: &[f64], y: f64) -> Result<()> {
        self.inner_mut().learn(x, y)
    }

    fn insert_feature(&mut self, index: usize) -> Result<()> {
        self.inner_mut().insert_feature(index)
    }

    fn check_context(&self, context: Context) -> Result<()> {
        self.inner().check_context(context)
    }

    fn predict_with(&self, x: &[f64], context: Context) -> Result<Prediction<'_>> {
        self.inner().predict_with(x, context)
    }

    fn distribution_with(&self, x: &[f64], context: Context) -> Result<Distribution<'_>> {
        self.inner().distribution_with(x, context)
    }

    fn standard_errors(&self) -> Vec<Option<f64>> {
        self.inner().standard_errors()
    }

    fn learn_with(&mut self, x: &[f64], y: f64, context: Context) -> Result<()> {
        self.inner_mut().learn_with(x, y, context)
    }

    fn insert_missing_indicator(&mut self, feature: usize) -> Result<()> {
        self.inner_mut().insert_missing_indicator(feature)
    }

    fn permute_features(&mut self, order: &[usize]) -> Result<()> {
        self.inner_mut().permute_features(order)
    }

    fn renumber_groups(&mut self, numbers: &[u32]) -> Result<()> {
        self.inner_mut().renumber_groups(numbers)
    }

    fn sliding(&self) -> Option<&dyn Slide> {
        self.inner().sliding()
    }

    fn sliding_mut(&mut self) -> Option<&mut dyn Slide> {
        self.inner_mut().sliding_mut()
    }
}
