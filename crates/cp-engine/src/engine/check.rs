//! The first half of every row's path: all that can refuse it. Nothing here changes the state.

use cp_core::Context;
use cp_schema::Labels;
use cp_schema::text::{as_whole, hash};

use crate::answer::{Status, Ticket};
use crate::encoder::{Encoder, Unusual};
use crate::error::{CellProblem, Error, Result, SettingProblem};
use crate::row::{Row, Value};
use crate::settings::{AnswerSettings, Missing};
use crate::state::State;
use crate::waiting::{Ids, MAX_WAITING};

/// The most groups.
pub(super) const MAX_GROUPS: usize = 100_000;

/// What a row is given for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Purpose {
    /// To be learned if it has a response, and to wait under its id if it has none.
    Learn,
    /// To wait under a ticket.
    Issue,
    /// Only to be answered.
    Forecast,
}

/// A row that cannot be refused any more.
#[derive(Clone, Copy, Debug)]
pub(super) enum Checked {
    /// It lacks a feature, and is passed over.
    Skipped,
    /// It brings the response of a waiting row.
    Label(Ticket, f64),
    New(NewRow),
}

/// A row with features of its own.
#[derive(Clone, Copy, Debug)]
pub(super) struct NewRow {
    pub(super) status: Status,
    pub(super) context: Context,
    pub(super) unusual: Unusual,
    /// Whether it will be learned, now or later, so that its categories become known.
    pub(super) is_kept: bool,
    pub(super) adds_group: bool,
}

/// What a row is checked against: a state, as the earlier rows of a batch would leave it.
pub(super) struct Checker<'a, I> {
    pub(super) state: &'a State,
    pub(super) questions: &'a AnswerSettings,
    pub(super) encoder: &'a Encoder,
    pub(super) groups: &'a Labels,
    pub(super) waiting: &'a I,
}

impl State {
    /// Checks the next row, and writes its [codes](Encoder::code).
    #[inline]
    pub(super) fn check(
        &self,
        questions: &AnswerSettings,
        row: &Row<'_>,
        purpose: Purpose,
        codes: &mut Vec<f64>,
    ) -> Result<Checked> {
        let Self { encoder, groups, waiting, .. } = self;
        Checker { state: self, questions, encoder, groups, waiting }.check(row, purpose, codes)
    }
}

impl<I: Ids> Checker<'_, I> {
    #[inline]
    pub(super) fn check(
        &self,
        row: &Row<'_>,
        purpose: Purpose,
        codes: &mut Vec<f64>,
    ) -> Result<Checked> {
        let id_column = self.state.fixed.id.as_deref().filter(|_| purpose == Purpose::Learn);
        if let Some(label) =
            id_column.map(|column| self.check_id(column, row)).transpose()?.flatten()
        {
            return Ok(label);
        }
        let status = match row.target {
            Some(_) => Status::Labelled,
            None if purpose == Purpose::Issue || id_column.is_some() => self.check_can_wait(row)?,
            None => Status::Unlabelled,
        };
        let unusual = self.encoder.code(row, codes)?;
        row.target.map_or(Ok(()), |y| self.state.check_target(y))?;
        match unusual.missing.map(|at| (at, self.questions.missing(&self.state.fixed))) {
            None | Some((_, Missing::Use)) => {}
            // A row that is passed over cannot wait under a ticket.
            Some((_, Missing::Skip)) if purpose != Purpose::Issue => return Ok(Checked::Skipped),
            Some((at, _)) => {
                return Err(Error::cell(self.encoder.name(at), CellProblem::Missing(at)));
            }
        }
        let is_kept = status != Status::Unlabelled && purpose != Purpose::Forecast;
        let context = self.context(row)?;
        let context = self.with_prediction(self.with_cluster(context, row, is_kept)?, row)?;
        let adds_group = is_kept && self.check_new_group(context)?;
        if unusual.has_new_category || unusual.has_new_gap {
            let categories = self.encoder.new_in(codes).filter(|_| is_kept).map(|(at, _)| at);
            self.encoder.check_room(categories.chain(self.encoder.new_gaps(codes)))?;
        }
        Ok(Checked::New(NewRow { status, context, unusual, is_kept, adds_group }))
    }

    /// The label that a row brings, if another waits under its id.
    fn check_id(&self, column: &str, row: &Row<'_>) -> Result<Option<Checked>> {
        let is_bare =
            || !row.features.is_empty() && row.features.iter().all(|v| *v == Value::Missing);
        match (row.target, row.id.and_then(|id| self.waiting.ticket(id))) {
            (Some(y), Some(ticket)) => {
                self.state.check_target(y).map(|()| Some(Checked::Label(ticket, y)))
            }
            (Some(_), None) if is_bare() => {
                Err(Error::cell(column, CellProblem::IdUnknown(row.id.unwrap_or("").to_owned())))
            }
            (None, _) if row.id.is_none() => Err(Error::cell(column, CellProblem::NoId)),
            _ => Ok(None),
        }
    }

    fn check_can_wait(&self, row: &Row<'_>) -> Result<Status> {
        if let Some(id) = row.id.filter(|id| self.waiting.ticket(id).is_some()) {
            let column = self.state.fixed.id.as_deref().unwrap_or("id");
            return Err(Error::cell(column, CellProblem::IdWaiting(id.to_owned())));
        }
        // A limit on age that is within this one makes room as the row comes.
        let makes_room = self.questions.expire.is_some_and(|age| age <= MAX_WAITING as u64);
        if self.waiting.len() >= MAX_WAITING && !makes_room {
            return Err(Error::TooManyWaiting(MAX_WAITING));
        }
        Ok(Status::Waiting)
    }

    /// A row's weight and group. A new group has the number that it would be given.
    #[inline]
    fn context(&self, row: &Row<'_>) -> Result<Context> {
        let context = match (&self.state.fixed.weights, row.weight) {
            (None, None) => Context::default(),
            (None, Some(_)) => return Err(unasked("a row's weight", "weights")),
            (Some(column), weight) => weight
                .and_then(|weight| Context::default().with_weight(weight).ok())
                .ok_or_else(|| Error::cell(column, CellProblem::Weight(weight)))?,
        };
        match (&self.state.fixed.group, row.group) {
            (None, None) => Ok(context),
            (None, Some(_)) => Err(unasked("a row's group", "group")),
            (Some(_), text) => {
                let known = self.groups.code(text.unwrap_or(""));
                Ok(context.with_group(known.unwrap_or(self.groups.texts.len()) as u32))
            }
        }
    }

    /// Adds a row's cluster, which it needs if it will be learned. It is a hash of the name, so that engines
    /// need no common list of names.
    #[inline]
    fn with_cluster(&self, context: Context, row: &Row<'_>, is_kept: bool) -> Result<Context> {
        match (&self.state.fixed.cluster, row.cluster.filter(|name| !name.is_empty())) {
            (None, Some(_)) => Err(unasked("a row's cluster", "cluster")),
            (Some(_), Some(name)) => Ok(context.with_cluster(hash(as_whole(name)))),
            (Some(column), None) if is_kept => Err(Error::cell(column, CellProblem::NoCluster)),
            (_, None) => Ok(context),
        }
    }

    #[inline]
    fn with_prediction(&self, context: Context, row: &Row<'_>) -> Result<Context> {
        if self.state.fixed.prediction.is_none() && row.prediction.is_some() {
            return Err(unasked("a row's prediction", "prediction"));
        }
        self.state
            .check_prediction(row.prediction)
            .map(|()| context.with_prediction(row.prediction))
    }

    /// Whether a row's group is new. There must be room for it then.
    #[inline]
    fn check_new_group(&self, context: Context) -> Result<bool> {
        let count = self.groups.texts.len();
        match self.state.fixed.group.as_ref().filter(|_| context.group() as usize == count) {
            Some(column) if count >= MAX_GROUPS => {
                Err(Error::cell(column, CellProblem::TooManyCategories(MAX_GROUPS)))
            }
            new => Ok(new.is_some()),
        }
    }
}

fn unasked(given: &'static str, needed: &'static str) -> Error {
    Error::setting(given, "", SettingProblem::Needs(needed))
}
