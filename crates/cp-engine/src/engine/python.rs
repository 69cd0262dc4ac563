//! What only the Python package needs: batches that fail as a whole, and rows whose keys come and go.

use std::borrow::Cow;
use std::collections::HashSet;

use cp_core::{MAX_FEATURES, Predictor};

use super::Engine;
use crate::answer::{Answer, Status};
use crate::error::{CellProblem, Error, Result};
use crate::row::{Kind, Row};
use crate::waiting::MAX_WAITING;

impl Engine {
    /// Whether all of these rows are sure to be taken, one after another. If it is in doubt, a
    /// caller that wants all or none must work on a copy.
    #[doc(hidden)]
    pub fn is_sure_to_take(&self, rows: &[Row<'_>]) -> bool {
        let (state, mut codes, mut ids) = (&self.state, Vec::new(), HashSet::new());
        let is_sure = |row: &Row<'_>| {
            if state.fixed.id.is_some() {
                let Some(id) = row.id.filter(|&id| ids.insert(id.to_owned())) else { return false };
                if state.waiting.ticket(id).is_some() {
                    return state.asked.expire.is_none() && self.is_sure_of_target(row);
                }
            }
            let Ok(Some((found, context))) = state.admit(&state.asked, row, &mut codes) else {
                return false;
            };
            let has_group = state.fixed.group.is_none()
                || (context.group() as usize) < state.groups.texts.len();
            let may_be_bare = state.fixed.id.is_some() && found.missing == Some(0);
            has_group && !(found.has_new || found.has_new_gap || may_be_bare)
        };
        state.waiting.len() + rows.len() < MAX_WAITING && rows.iter().all(is_sure)
    }

    fn is_sure_of_target(&self, row: &Row<'_>) -> bool {
        row.target.is_some_and(|y| self.state.check_target(y).is_ok())
    }

    /// What a new [forecaster](Self::forecaster) says of one row, without the cost of making one.
    #[doc(hidden)]
    pub fn forecast_one(&self, row: &Row<'_>) -> Result<Answer> {
        let (asked, mut codes, mut answer) = (&self.state.asked, Vec::new(), Answer::default());
        let Some((found, context)) = self.state.admit(asked, row, &mut codes)? else {
            answer.reset(1, Status::Skipped, row.target);
            return Ok(answer);
        };
        let mut state = Cow::Borrowed(&self.state);
        if found.has_new_gap {
            let gaps = state.encoder.new_gaps(&codes);
            state.encoder.check_room(gaps.iter().copied())?;
            gaps.into_iter().try_for_each(|feature| state.to_mut().add_gap(feature).map(drop))?;
        }
        answer.reset(1, row.target.map_or(Status::Unlabelled, |_| Status::Labelled), row.target);
        let coded = (&codes[..], context, self.smoothing.clone().draw());
        state.answer(asked, coded, (&mut Vec::new(), asked.regions), &mut answer)?;
        Ok(answer)
    }

    /// Adds a last feature column, which was [absent](crate::Value::Absent) from all earlier rows.
    #[doc(hidden)]
    pub fn add_feature(&mut self, name: &str, kind: Kind) -> Result<()> {
        let (place, state) = (self.state.encoder.width, &mut self.state);
        if place >= MAX_FEATURES {
            return Err(Error::cell(name, CellProblem::TooManyFeatures(MAX_FEATURES)));
        }
        state.model.insert_feature(place)?;
        state.encoder.add_column(name, kind);
        state.source.add_feature(name, kind);
        let absent = if kind == Kind::Category { f64::NAN } else { 0.0 };
        let delayed = state.delayed.iter_mut().map(|delayed| &mut delayed.row);
        state.waiting.rows_mut().chain(delayed).for_each(|row| row.codes.push(absent));
        self.checks.add_column(place)
    }
}
