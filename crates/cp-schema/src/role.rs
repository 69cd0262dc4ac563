//! The columns that say something about a row other than its features and its target.

use std::ops::{Index, IndexMut};

/// What such a column is for. The file reader and the Python package go by what is declared here.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// What a row waits under.
    Id,
    /// The precision weight.
    Weights,
    /// The group within which the guarantee holds.
    Group,
    /// The cluster of rows that belong together.
    Cluster,
    /// The prediction of the user's own model.
    Prediction,
    /// The time of a row of a series.
    Time,
    /// The series that a row belongs to.
    Series,
}

impl Role {
    /// Every role, in the order of their declaration.
    pub const ALL: &[Self] = &[
        Self::Id,
        Self::Weights,
        Self::Group,
        Self::Cluster,
        Self::Prediction,
        Self::Time,
        Self::Series,
    ];

    /// The setting that names its column.
    pub fn name(self) -> &'static str {
        match self {
            Self::Id => "id",
            Self::Weights => "weights",
            Self::Group => "group",
            Self::Cluster => "cluster",
            Self::Prediction => "prediction",
            Self::Time => "time",
            Self::Series => "series",
        }
    }

    /// Whether it is for forecasts of time series. The others are for the models of tables.
    pub fn is_of_series(self) -> bool {
        matches!(self, Self::Time | Self::Series)
    }

    /// Whether its values are numbers. Otherwise they are texts.
    #[inline]
    pub fn is_number(self) -> bool {
        matches!(self, Self::Weights | Self::Prediction)
    }

    /// Whether its column stays a feature, unless it is ignored.
    pub fn is_feature(self) -> bool {
        matches!(self, Self::Group)
    }

    /// Whether its column is copied to the answers.
    pub fn is_kept(self) -> bool {
        matches!(self, Self::Id)
    }

    /// Whether a row needs it to get an interval, and not only to be learned.
    pub fn is_needed_to_predict(self) -> bool {
        matches!(self, Self::Weights | Self::Group | Self::Prediction)
    }
}

/// Something for each role that is in use.
#[derive(Clone, Debug)]
pub struct Roles<T>([Option<T>; Role::ALL.len()]);

impl<T> Roles<T> {
    /// The roles in use, in the order of [`Role::ALL`].
    #[inline]
    pub fn iter(&self) -> impl Iterator<Item = (Role, &T)> {
        Role::ALL.iter().zip(&self.0).filter_map(|(role, value)| Some((*role, value.as_ref()?)))
    }
}

impl<T> Default for Roles<T> {
    fn default() -> Self {
        Self(std::array::from_fn(|_| None))
    }
}

impl<T> FromIterator<(Role, T)> for Roles<T> {
    fn from_iter<I: IntoIterator<Item = (Role, T)>>(pairs: I) -> Self {
        let mut roles = Self::default();
        pairs.into_iter().for_each(|(role, value)| roles[role] = Some(value));
        roles
    }
}

impl<T> Index<Role> for Roles<T> {
    type Output = Option<T>;

    fn index(&self, role: Role) -> &Option<T> {
        &self.0[role as usize]
    }
}

impl<T> IndexMut<Role> for Roles<T> {
    fn index_mut(&mut self, role: Role) -> &mut Option<T> {
        &mut self.0[role as usize]
    }
}
