//! What a model has learned, as values.

use cp_core::{Level, Predictor};
use cp_monitor::AdaptiveLevel;
use cp_schema::guarantee::{Guarantee, Unit};

use super::Engine;
use crate::answer::Term;
use crate::event::Segment;
use crate::model::AnyModel;
use crate::settings::Model;
use crate::state::State;

/// What an engine has learned: the facts behind `cpreg inspect`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Inspection {
    /// The number of rows learned.
    pub rows_learned: u64,
    /// How many of them predictions rest on. A window leaves out the rest.
    pub rows_in_use: u64,
    /// The number of rows that were dropped for waiting too long.
    pub rows_expired: u64,
    /// The intercept, then each number and each category. The self-tuning and split models have none.
    pub terms: Vec<Term>,
    /// What the self-tuning model has chosen, once it has tuned.
    pub design: Option<cp_auto::DesignSummary>,
    /// Each column's share in the variation of that model's fit, from the largest down.
    pub importance: Vec<(String, f64)>,
    /// Of the Gauss model: the estimate of the noise's deviation, and its degrees of freedom.
    pub sigma: Option<(f64, u64)>,
    /// The evidence of drift, if the stream is monitored.
    pub log10_martingale: Option<f64>,
    /// The place in the whole stream at which the alarm first went off.
    pub first_alarm: Option<u64>,
    /// The groups, in the order in which they came.
    pub groups: Vec<String>,
    /// The number of clusters learned, if rows have clusters.
    pub clusters: Option<u64>,
    /// The number of calibration rows of each group, or of all. It is empty unless the model is the
    /// self-tuning or the split one, without clusters.
    pub calibration_rows: Vec<u64>,
    /// The segments.
    pub segments: Vec<Segment>,
    /// Where each level has been adapted to, for each group in turn. Empty unless they adapt.
    pub adapted: Vec<f64>,
    /// The factor on the widths of each level, for each group in turn. Empty unless they are tracked.
    pub tracked: Vec<f64>,
}

impl State {
    /// Sums a share for each entry of the feature vector by column, and sorts the sums.
    fn by_column(&self, shares: &[f64]) -> Vec<(String, f64)> {
        let mut sums: Vec<_> =
            self.encoder.columns.features().map(|(name, _)| (name.to_owned(), 0.0)).collect();
        self.encoder
            .entries()
            .into_iter()
            .for_each(|(at, feature, _)| sums[feature].1 += shares[at]);
        sums.extend(self.fixed.prediction.clone().zip(shares.last().copied()));
        sums.sort_by(|a, b| f64::total_cmp(&b.1, &a.1));
        sums
    }

    /// The coefficients, with those of the standard `errors` that there are.
    pub(super) fn terms(&self, errors: &[Option<f64>]) -> Vec<Term> {
        let coefficients = self.model.coefficients();
        let term = |at: usize, column: Option<&str>, category: Option<&str>| Term {
            column: column.map(String::from),
            category: category.map(String::from),
            coefficient: coefficients[at],
            standard_error: errors.get(at).copied().flatten(),
        };
        let features = self.encoder.entries().into_iter();
        let features = features
            .map(|(at, feature, text)| term(at + 1, Some(self.encoder.name(feature)), text));
        (!self.fixed.no_intercept)
            .then(|| term(0, None, None))
            .into_iter()
            .chain(features)
            .collect()
    }
}

impl Engine {
    /// What it has learned so far.
    pub fn inspect(&self) -> Inspection {
        let state = &self.state;
        let sigma = match state.model.innermost() {
            AnyModel::Gauss(model) => {
                model.sigma().map(|sigma| (sigma, model.degrees_of_freedom()))
            }
            _ => None,
        };
        let design = state.model.design();
        let in_use = state.adaptive_of(state.groups.texts.len().max(1) as u32).start;
        let adapted = state.adaptive[..in_use].iter();
        Inspection {
            rows_learned: state.rows_learned,
            rows_in_use: state.model.rows(),
            rows_expired: state.expired,
            terms: if matches!(state.fixed.model, Model::Auto | Model::Split) {
                Vec::new()
            } else {
                state.terms(&state.model.standard_errors())
            },
            importance: design
                .as_ref()
                .map(|design| state.by_column(&design.importance))
                .unwrap_or_default(),
            design,
            groups: state.groups.texts.clone(),
            calibration_rows: match (state.fixed.model, state.guarantee.unit) {
                (Model::Auto | Model::Split, Unit::Row) => {
                    state.model.calibration_by_group(state.groups.texts.len().max(1))
                }
                _ => Vec::new(),
            },
            segments: state.segments(),
            clusters: (state.guarantee.unit == Unit::Cluster).then(|| state.model.clusters()),
            sigma,
            log10_martingale: state.watch.as_ref().map(|watch| watch.log10()),
            first_alarm: state.watch.as_ref().and_then(|watch| watch.first_alarm),
            tracked: state
                .tracking
                .factors(state.groups.texts.len().max(1), state.questions.levels.len()),
            adapted: adapted.map(AdaptiveLevel::working).collect(),
        }
    }

    /// The first step whose interval can be bounded at the level `epsilon`: Table 1 of the paper.
    /// Step n predicts from n − 1 rows, or from as many clusters if rows have them. For the self-tuning
    /// model it is the step from which on all intervals are bounded, or `u64::MAX` if it must be fitted
    /// with that level.
    pub fn first_informative_step(&self, epsilon: f64) -> u64 {
        self.first_step_under(self.state.guarantee, epsilon)
    }

    /// The rows or clusters that a level needs, in each group if there are groups. A small group of a large
    /// table has only its share of calibration rows, though a table of its size would calibrate on all.
    pub(crate) fn units_needed(&self, guarantee: Guarantee, epsilon: f64) -> u64 {
        let has_share = guarantee.is_for_each_group && guarantee.is_over_a_random_split;
        let of_share =
            if has_share { (5 * guarantee.units_needed(epsilon)).div_ceil(2) } else { 0 };
        of_share.max(self.first_step_under(guarantee, epsilon) - 1)
    }

    fn first_step_under(&self, guarantee: Guarantee, epsilon: f64) -> u64 {
        let state = &self.state;
        if let Some(needed) = Level::new(epsilon).ok().and_then(|level| state.model.needed(level)) {
            return needed.saturating_add(1);
        }
        let iid = guarantee.units_needed(epsilon) + 1;
        let gauss = match state.model.innermost() {
            AnyModel::Gauss(model) if model.degrees_of_freedom() > 0 => {
                model.rows() - model.degrees_of_freedom() + 2
            }
            // The indicators of a text column sum to 1, so they add one less than their number.
            _ => {
                let texts = state.encoder.categories.iter().flatten();
                let texts = texts.filter(|labels| !labels.texts.is_empty()).count();
                (state.encoder.entries().len() - texts) as u64 + 3
                    - u64::from(state.fixed.no_intercept && texts == 0)
            }
        };
        match (state.fixed.model, state.fixed.switch_at) {
            (Model::Gauss, _) => gauss,
            (Model::Mva, _) => 3,
            (Model::Hybrid, Some(switch)) if iid >= switch => gauss.max(switch),
            (Model::IidGauss, _) => iid.min(gauss),
            _ => iid,
        }
    }
}
