//! What goes in: named columns and typed rows.

use cp_schema::{Kind, Role};

/// The names of the target and the features, and the kind of each feature.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Columns {
    pub(crate) target: String,
    pub(crate) features: Vec<(String, Kind)>,
}

impl Columns {
    /// The columns, with the features in the order that rows will have them.
    pub fn new<S: Into<String>>(
        target: impl Into<String>,
        features: impl IntoIterator<Item = (S, Kind)>,
    ) -> Self {
        let features = features.into_iter().map(|(name, kind)| (name.into(), kind)).collect();
        Self { target: target.into(), features }
    }

    /// The target's name.
    pub fn target(&self) -> &str {
        &self.target
    }

    /// The name and kind of each feature.
    pub fn features(&self) -> impl ExactSizeIterator<Item = (&str, Kind)> {
        self.features.iter().map(|(name, kind)| (name.as_str(), *kind))
    }
}

/// One feature of one row.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Value<'a> {
    /// For a column of numbers or dates.
    Number(f64),
    /// For a column of categories. An empty text is missing.
    Text(&'a str),
    /// For any column. See [`Missing`](crate::Missing).
    Missing,
    /// For a key that a sparse row lacks: the number 0, or none of the categories.
    Absent,
}

/// One row: its features, and whatever else is known of it.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Row<'a> {
    /// A value for each feature column, in order.
    pub features: &'a [Value<'a>],
    /// The response, if it is known.
    pub target: Option<f64>,
    /// What the row waits under, if [`Settings::id`](crate::Settings::id) is set.
    pub id: Option<&'a str>,
    /// Its precision weight, if [`Settings::weights`](crate::Settings::weights) is set.
    pub weight: Option<f64>,
    /// Its group, if [`Settings::group`](crate::Settings::group) is set. Rows without one are a group.
    pub group: Option<&'a str>,
    /// Its cluster, if [`Settings::cluster`](crate::Settings::cluster) is set and it is to be learned.
    pub cluster: Option<&'a str>,
    /// What your own model predicts, if [`Settings::prediction`](crate::Settings::prediction) is set.
    pub prediction: Option<f64>,
}

impl<'a> Row<'a> {
    /// A row whose response is not known.
    #[inline]
    pub fn new(features: &'a [Value<'a>]) -> Self {
        Self {
            features,
            target: None,
            id: None,
            weight: None,
            group: None,
            cluster: None,
            prediction: None,
        }
    }

    /// The same row with its response.
    #[must_use]
    pub fn with_target(self, target: f64) -> Self {
        Self { target: Some(target), ..self }
    }

    /// The same row with an id.
    #[must_use]
    pub fn with_id(self, id: &'a str) -> Self {
        Self { id: Some(id), ..self }
    }

    /// The same row with a precision weight.
    #[must_use]
    pub fn with_weight(self, weight: f64) -> Self {
        Self { weight: Some(weight), ..self }
    }

    /// The same row with a group.
    #[must_use]
    pub fn with_group(self, group: &'a str) -> Self {
        Self { group: Some(group), ..self }
    }

    /// The same row with a cluster.
    #[must_use]
    pub fn with_cluster(self, cluster: &'a str) -> Self {
        Self { cluster: Some(cluster), ..self }
    }

    /// The same row with the prediction of your own model.
    #[must_use]
    pub fn with_prediction(self, prediction: f64) -> Self {
        Self { prediction: Some(prediction), ..self }
    }

    /// Gives it the value of a role's column. A missing one changes nothing.
    #[doc(hidden)]
    #[inline]
    pub fn set(&mut self, role: Role, value: Value<'a>) {
        match (role, value) {
            (Role::Id, Value::Text(id)) => self.id = Some(id),
            (Role::Weights, Value::Number(weight)) => self.weight = Some(weight),
            (Role::Group, Value::Text(group)) => self.group = Some(group),
            (Role::Cluster, Value::Text(cluster)) => self.cluster = Some(cluster),
            (Role::Prediction, Value::Number(number)) => self.prediction = Some(number),
            _ => {}
        }
    }
}
