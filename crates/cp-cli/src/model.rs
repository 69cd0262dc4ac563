//! Any of the models, with or without a window, as one type that can be saved.

use cp_core::{Hybrid, Predictor, Result, RidgeParams, Window};
use cp_gauss::GaussPredictor;
use cp_iid::{IidParams, IidPredictor, Score};
use cp_iidgauss::IidGaussPredictor;
use cp_mva::MvaPredictor;
use serde::{Deserialize, Serialize};

use crate::args::{ModelKind, ScoreKind};
use crate::settings::ModelSettings;

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Model {
    Iid(Box<IidPredictor>),
    Gauss(Box<GaussPredictor>),
    Mva(Box<MvaPredictor>),
    IidGauss(Box<IidGaussPredictor>),
    Hybrid(Box<Hybrid<IidPredictor, GaussPredictor>>),
    Window(Box<Window<Model>>),
}

/// Evaluates to the predictor inside, by reference or by mutable reference as `$model` is.
macro_rules! inside {
    ($model:expr, $borrow:ident) => {
        match $model {
            Model::Iid(inner) => inner.$borrow(),
            Model::Gauss(inner) => inner.$borrow(),
            Model::Mva(inner) => inner.$borrow(),
            Model::IidGauss(inner) => inner.$borrow(),
            Model::Hybrid(inner) => inner.$borrow(),
            Model::Window(inner) => inner.$borrow(),
        }
    };
}

impl Model {
    pub fn new(settings: &ModelSettings, features: usize) -> Result<Self> {
        let fit = RidgeParams::default()
            .with_ridge(settings.ridge)
            .with_penalized_intercept(settings.penalize_intercept);
        let fit =
            settings.leading.map_or(fit, |count| fit.with_leading(count, settings.leading_until));
        let score = match settings.score {
            ScoreKind::Absolute => Score::Absolute,
            ScoreKind::Studentized => Score::Studentized,
            ScoreKind::Deleted => Score::Deleted,
            ScoreKind::Signed => Score::Signed,
        };
        let iid =
            || IidPredictor::new(features, IidParams::default().with_fit(fit).with_score(score));
        let gauss = || GaussPredictor::new(features);
        let model = match settings.model {
            ModelKind::Iid => Self::Iid(iid()?.into()),
            ModelKind::Gauss => Self::Gauss(gauss()?.into()),
            ModelKind::Mva => Self::Mva(MvaPredictor::new(features, fit)?.into()),
            ModelKind::IidGauss => Self::IidGauss(IidGaussPredictor::new(features, fit)?.into()),
            ModelKind::Hybrid => {
                Self::Hybrid(Hybrid::new(iid()?, gauss()?, settings.switch_at.unwrap_or(0))?.into())
            }
        };
        Ok(match settings.window {
            Some(size) => Self::Window(Window::new(model, size as usize)?.into()),
            None => model,
        })
    }

    /// Whether a loaded model is of the kind that the settings describe.
    pub fn is_of(&self, settings: &ModelSettings) -> bool {
        let kind = match self {
            Self::Iid(_) => ModelKind::Iid,
            Self::Gauss(_) => ModelKind::Gauss,
            Self::Mva(_) => ModelKind::Mva,
            Self::IidGauss(_) => ModelKind::IidGauss,
            Self::Hybrid(_) => ModelKind::Hybrid,
            Self::Window(_) => return settings.window.is_some(),
        };
        kind == settings.model && settings.window.is_none()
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

impl Predictor for Model {
    cp_core::delegate_queries!(inner);

    fn learn(&mut self, x: &[f64], y: f64) -> Result<()> {
        self.inner_mut().learn(x, y)
    }

    fn insert_feature(&mut self, index: usize) -> Result<()> {
        self.inner_mut().insert_feature(index)
    }
}
