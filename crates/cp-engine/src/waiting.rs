//! Rows whose responses have not been learned yet: those that wait for one, and those held back.

use std::collections::{HashMap, VecDeque};

use cp_core::{Context, Region, Tau};

use crate::answer::Ticket;

/// The most rows that can wait at once.
pub(crate) const MAX_WAITING: usize = 10_000_000;

/// A row as the model will learn it.
#[derive(Clone, Debug)]
pub(crate) struct Coded {
    /// From [`Encoder::code`](crate::encoder::Encoder::code).
    pub(crate) codes: Vec<f64>,
    pub(crate) context: Context,
    /// The row's own draw, for its p-value.
    pub(crate) tau: Tau,
}

/// A row that waits for its response, with what was issued for it. `fit` issues nothing.
#[derive(Clone, Debug)]
pub(crate) struct Pending {
    pub(crate) row: Coded,
    pub(crate) id: Option<String>,
    pub(crate) prediction: Option<f64>,
    pub(crate) regions: Vec<Region>,
    pub(crate) quantiles: Vec<f64>,
}

/// A row whose response is known, but is not to be used before the delay is over.
#[derive(Clone, Debug)]
pub(crate) struct Delayed {
    /// The place in the stream at which the response came.
    pub(crate) position: u64,
    pub(crate) row: Coded,
    pub(crate) target: f64,
    /// Whether each issued interval missed. Empty if none was issued.
    pub(crate) missed: Vec<bool>,
}

/// The waiting rows. A ticket is a row's place in the stream, so tickets are in order of age.
/// Every operation takes constant time on average.
#[derive(Clone, Debug, Default)]
pub(crate) struct Waiting {
    rows: HashMap<Ticket, Pending>,
    tickets: HashMap<String, Ticket>,
    /// The tickets from the oldest on, among some that no longer wait.
    order: VecDeque<Ticket>,
}

impl Waiting {
    pub(crate) fn len(&self) -> usize {
        self.rows.len()
    }

    pub(crate) fn ticket(&self, id: &str) -> Option<Ticket> {
        self.tickets.get(id).copied()
    }

    /// Adds a row that is later than all others.
    pub(crate) fn insert(&mut self, ticket: Ticket, pending: Pending) {
        self.tickets.extend(pending.id.clone().map(|id| (id, ticket)));
        self.rows.insert(ticket, pending);
        self.order.push_back(ticket);
        if self.order.len() > 2 * self.rows.len() + 16 {
            self.order.retain(|ticket| self.rows.contains_key(ticket));
        }
    }

    pub(crate) fn remove(&mut self, ticket: Ticket) -> Option<Pending> {
        let pending = self.rows.remove(&ticket)?;
        if let Some(id) = &pending.id {
            self.tickets.remove(id);
        }
        Some(pending)
    }

    /// Drops the rows at places up to `last`, and returns how many there were.
    pub(crate) fn expire(&mut self, last: u64) -> u64 {
        let mut dropped = 0;
        while let Some(ticket) = self.order.pop_front_if(|ticket| ticket.0 <= last) {
            dropped += u64::from(self.remove(ticket).is_some());
        }
        dropped
    }

    /// The rows, in no order.
    pub(crate) fn rows_mut(&mut self) -> impl Iterator<Item = &mut Coded> {
        self.rows.values_mut().map(|pending| &mut pending.row)
    }

    /// The rows from the oldest on.
    pub(crate) fn iter(&self) -> impl Iterator<Item = (Ticket, &Pending)> {
        self.order.iter().filter_map(|ticket| Some((*ticket, self.rows.get(ticket)?)))
    }
}
