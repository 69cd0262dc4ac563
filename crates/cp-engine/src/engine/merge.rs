//! Joining engines that have learned different rows, and so may have met different categories.

use cp_core::{Merge, Predictor};
use cp_schema::FrontEnd;
use cp_schema::setting::{Entry, Options};

use super::Engine;
use super::check::MAX_GROUPS;
use crate::checks::Checks;
use crate::encoder::Encoder;
use crate::error::{CellProblem, Error, Result};
use crate::state::State;
use crate::waiting::Ids;

/// What one encoder has and another lacks: a column and its category, or `None` for a missing number.
fn lacking<'a>(own: &Encoder, other: &'a Encoder) -> Vec<(usize, Option<&'a str>)> {
    let lacks = |(_, feature, text): (usize, usize, Option<&'a str>)| match &own.categories[feature]
    {
        Some(labels) => labels.code(text?).is_none().then_some((feature, text)),
        None => (text.is_some() && !own.has_gaps[feature]).then_some((feature, None)),
    };
    other.entries().into_iter().filter_map(lacks).collect()
}

impl State {
    fn check_mergeable(&self, other: &Self) -> Result<()> {
        let entries = |state: &Self| state.fixed.entries();
        let reason =
            if let Some((ours, theirs)) = entries(self).zip(entries(other)).find(|(a, b)| a != b) {
                let written = |Entry { name, value, .. }| {
                    value.map_or(format!("no {name}"), |value| {
                        FrontEnd::Rust.spell(name, &value.to_string())
                    })
                };
                format!("one has {}, and the other {}", written(ours), written(theirs))
            } else if self.encoder.columns != other.encoder.columns {
                "their targets or features differ in name, kind or order".into()
            } else if self.fixed.window.is_some() {
                "a window needs the order of all the rows".into()
            } else if self.reserved != other.reserved {
                "their estimators were trained on different clusters".into()
            } else if other.waiting.len() + other.delayed.len() > 0 {
                "rows are waiting in the second, and would be lost".into()
            } else {
                return Ok(());
            };
        Err(Error::Merge(reason))
    }

    /// Gives the model a column of zeros for each indicator that only `other` has.
    pub(super) fn widen_to(&mut self, other: &Encoder) -> Result<()> {
        let lacking = lacking(&self.encoder, other);
        self.encoder.check_room(lacking.iter().map(|(feature, _)| *feature))?;
        for (feature, category) in lacking {
            let Some(text) = category else {
                self.add_gap(feature)?;
                continue;
            };
            self.encoder.add_category(feature, text);
            self.model.insert_feature(self.encoder.start(feature))?;
        }
        Ok(())
    }

    /// For each entry of this encoder's feature vector, its place in that of `other`.
    fn places_in(&self, other: &Encoder) -> Vec<usize> {
        let mut order: Vec<usize> = (0..self.encoder.width).collect();
        for (at, feature, text) in self.encoder.entries() {
            let labels = other.categories[feature].as_ref().zip(text);
            if let Some(age) =
                labels.and_then(|(labels, text)| Some(labels.texts.len() - labels.code(text)?))
            {
                order[at] = other.start(feature) + age;
            }
        }
        order
    }
}

impl Engine {
    /// Learns the rows that `other` has learned. The answers are then those of one engine that had
    /// learned them all, up to rounding. Its own monitor, adapted levels and trackers stay as they are.
    ///
    /// # Errors
    /// [`Error::Merge`] if the columns or the settings of the models differ, if they have windows, or
    /// if rows wait in `other`. [`Error::Cell`] if together they have too many categories.
    pub fn merge(&mut self, other: &Self) -> Result<()> {
        self.state.check_mergeable(&other.state)?;
        let (mut ours, mut theirs) = (self.state.clone(), other.state.clone());
        ours.widen_to(&theirs.encoder)?;
        theirs.widen_to(&ours.encoder)?;
        theirs.model.permute_features(&ours.places_in(&theirs.encoder))?;
        if let Some(column) = ours.fixed.group.clone() {
            let number = |text: &String| match ours.groups.code(text) {
                Some(known) => known as u32,
                None => ours.add_group(text),
            };
            let numbers: Vec<u32> = theirs.groups.texts.iter().map(number).collect();
            if ours.groups.texts.len() > MAX_GROUPS {
                return Err(Error::cell(&column, CellProblem::TooManyCategories(MAX_GROUPS)));
            }
            theirs.model.renumber_groups(&numbers)?;
        }
        ours.model.merge(&theirs.model)?;
        ours.model.tune();
        ours.sample.merge(&theirs.sample);
        ours.rows_seen += theirs.rows_seen;
        ours.rows_learned += theirs.rows_learned;
        self.checks = Checks::new(&ours)?;
        self.smoothing = ours.smoothing(&ours.questions);
        self.state = ours;
        Ok(())
    }
}
