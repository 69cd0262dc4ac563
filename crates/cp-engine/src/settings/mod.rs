//! What a user asks for, its validation, and the guarantee that follows from it.

mod answers;
mod choices;
mod model;
mod table;

pub(crate) use answers::AnswerSettings;
pub use choices::{Missing, Model, ScoreFunction};
use cp_core::Side;
use cp_schema::guarantee::{Guarantee, Kind, Unit};
pub(crate) use model::{ModelSettings, saved_missing};
pub use table::Settings;

use crate::error::Result;

impl Settings {
    /// Checks these settings, and gives those that a new engine would have, as far as they do not
    /// depend on its columns.
    ///
    /// # Errors
    /// [`Error::Setting`](crate::Error::Setting) for the first that is wrong.
    pub fn check(&self) -> Result<Self> {
        let fixed = ModelSettings::new(self)?;
        Ok(AnswerSettings::resolve(self, None, &fixed)?.to_settings(&fixed))
    }
}

/// The one place that works the guarantee out from the options.
impl From<&Settings> for Guarantee {
    fn from(settings: &Settings) -> Self {
        let unit = if settings.cluster.is_some() { Unit::Cluster } else { Unit::Row };
        let is_long_run = settings.adapt.or(settings.track).is_some();
        Self {
            unit,
            kind: if is_long_run { Kind::LongRun } else { Kind::Probability },
            is_for_each_group: settings.group.is_some(),
            is_for_each_segment: !settings.segments.is_empty(),
            assurance: settings.assurance,
            is_over_a_random_split: matches!(
                (settings.model.unwrap_or(Model::Iid), unit),
                (Model::Auto, _) | (Model::Iid, Unit::Cluster)
            ),
            // The rows of a cluster are alike, and are often neighbours.
            assumes_no_order: unit == Unit::Row && !is_long_run && settings.window.is_none(),
            has_equal_tails: settings.score == Some(ScoreFunction::Signed)
                && settings.side.is_none_or(|side| side == Side::Both),
        }
    }
}
