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
    /// The point prediction that was issued, if trackers will need it.
    pub(crate) point: Option<f64>,
}

/// This many consecutive tickets share a page.
const PAGE: u64 = 64;

/// The waiting rows. A ticket is a row's place in the stream, so tickets are in order of age.
/// Every operation takes constant time on average. Labels tend to come for rows of about the same
/// age, so those are kept together, and a million others do not push them out of the cache.
#[derive(Clone, Debug, Default)]
pub(crate) struct Waiting {
    /// Each is in order of age, and none is empty.
    pages: HashMap<u64, VecDeque<(Ticket, Pending)>>,
    /// The pages from the oldest on, among some that are gone.
    order: VecDeque<u64>,
    len: usize,
    tickets: HashMap<String, Ticket>,
}

/// What the check of a row asks about those that wait.
pub(crate) trait Ids {
    fn ticket(&self, id: &str) -> Option<Ticket>;

    fn len(&self) -> usize;
}

impl Ids for Waiting {
    fn ticket(&self, id: &str) -> Option<Ticket> {
        self.tickets.get(id).copied()
    }

    fn len(&self) -> usize {
        self.len
    }
}

impl Waiting {
    /// Adds a row that is later than all others.
    pub(crate) fn insert(&mut self, ticket: Ticket, pending: Pending) {
        self.tickets.extend(pending.id.clone().map(|id| (id, ticket)));
        let number = ticket.0 / PAGE;
        self.pages.entry(number).or_default().push_back((ticket, pending));
        self.len += 1;
        if self.order.back() != Some(&number) {
            self.order.push_back(number);
            if self.order.len() > 2 * self.pages.len() + 16 {
                self.order.retain(|number| self.pages.contains_key(number));
            }
        }
    }

    pub(crate) fn remove(&mut self, ticket: Ticket) -> Option<Pending> {
        let page = self.pages.get_mut(&(ticket.0 / PAGE))?;
        let (_, pending) = page.remove(page.iter().position(|row| row.0 == ticket)?)?;
        if page.is_empty() {
            self.pages.remove(&(ticket.0 / PAGE));
        } else if 8 * page.len() <= page.capacity() {
            page.shrink_to_fit();
        }
        self.len -= 1;
        if let Some(id) = &pending.id {
            self.tickets.remove(id);
        }
        Some(pending)
    }

    /// Drops the rows at places up to `last`, and returns how many there were.
    pub(crate) fn expire(&mut self, last: u64) -> u64 {
        let before = self.len;
        while let Some(number) = self.order.front() {
            match self.pages.get(number).and_then(VecDeque::front) {
                Some(&(ticket, _)) if ticket.0 > last => break,
                Some(&(ticket, _)) => drop(self.remove(ticket)),
                None => drop(self.order.pop_front()),
            }
        }
        (before - self.len) as u64
    }

    /// The rows, in no order.
    pub(crate) fn rows_mut(&mut self) -> impl Iterator<Item = &mut Coded> {
        self.pages.values_mut().flatten().map(|(_, pending)| &mut pending.row)
    }

    /// The rows from the oldest on.
    pub(crate) fn iter(&self) -> impl Iterator<Item = (Ticket, &Pending)> {
        let pages = self.order.iter().filter_map(|number| self.pages.get(number));
        pages.flatten().map(|(ticket, pending)| (*ticket, pending))
    }
}

#[cfg(test)]
mod tests {
    use cp_core::Smoothing;

    use super::*;

    #[test]
    fn it_holds_what_a_plain_list_does() {
        let row = Coded { codes: Vec::new(), context: Context::default(), tau: Tau::ONE };
        let pending = |place: u64| Pending {
            row: row.clone(),
            id: Some(place.to_string()),
            prediction: None,
            regions: Vec::new(),
            quantiles: Vec::new(),
        };
        for (gap, age) in [(1.0, 300), (1.0, 3), (200.0, 100_000)] {
            let (mut waiting, mut list, mut place) = (Waiting::default(), Vec::new(), 0);
            let mut lots = Smoothing::new(age);
            for _ in 0..3000 {
                place += (gap * lots.draw().get()).ceil() as u64;
                waiting.insert(Ticket(place), pending(place));
                list.push(place);
                if lots.draw().get() < 0.9 {
                    let late = list.remove(
                        ((list.len() - 1) as f64 * lots.draw().get().sqrt()).round() as usize,
                    );
                    assert_eq!(waiting.remove(Ticket(late)).unwrap().id, pending(late).id);
                    assert!(waiting.remove(Ticket(late)).is_none());
                    assert!(waiting.ticket(&late.to_string()).is_none());
                }
                let last = place.saturating_sub(age);
                let old = list.extract_if(.., |it| *it <= last).count();
                assert_eq!((waiting.expire(last), waiting.len()), (old as u64, list.len()));
                assert_eq!(waiting.iter().map(|row| row.0.0).collect::<Vec<_>>(), list);
            }
        }
    }
}
