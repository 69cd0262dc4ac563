//! Checking rows that are to be taken together, each as the earlier ones would leave the engine.

use std::borrow::Cow;
use std::collections::HashMap;

use super::Engine;
use super::check::{Checked, Checker, Purpose};
use crate::answer::{Status, Ticket};
use crate::error::Error;
use crate::row::Row;
use crate::state::State;
use crate::waiting::Ids;

/// The rows that would be waiting after some rows of a batch.
struct Queue<'a> {
    state: &'a State,
    rows_seen: u64,
    /// The ids whose rows have come, or have gone.
    changes: HashMap<&'a str, Option<Ticket>>,
    /// Rows that have expired during the batch still count here.
    len: usize,
}

impl Ids for Queue<'_> {
    fn ticket(&self, id: &str) -> Option<Ticket> {
        let ticket =
            self.changes.get(id).copied().unwrap_or_else(|| self.state.waiting.ticket(id))?;
        // Rows expire at the end of a row, so none has before the first.
        let age = self.state.questions.expire.filter(|_| self.rows_seen > self.state.rows_seen);
        age.is_none_or(|age| self.rows_seen - ticket.0 < age).then_some(ticket)
    }

    fn len(&self) -> usize {
        self.len
    }
}

impl Engine {
    /// Checks that [`step`](Self::step) and [`learn`](Self::learn) would take all of these rows, one
    /// after another. Its time does not grow with the rows learned.
    ///
    /// # Errors
    /// The place of the first row that would be refused, and its error.
    pub fn check(&self, rows: &[Row<'_>]) -> Result<(), (usize, Error)> {
        let (state, mut codes) = (&self.state, Vec::new());
        let (mut encoder, mut groups) =
            (Cow::Borrowed(&state.encoder), Cow::Borrowed(&state.groups));
        let mut queue = Queue {
            state,
            rows_seen: state.rows_seen,
            changes: HashMap::new(),
            len: state.waiting.len(),
        };
        for (place, row) in rows.iter().enumerate() {
            let checker = Checker {
                state,
                questions: &state.questions,
                encoder: &encoder,
                groups: &groups,
                waiting: &queue,
            };
            let checked =
                checker.check(row, Purpose::Learn, &mut codes).map_err(|error| (place, error))?;
            queue.rows_seen += 1;
            let new = match checked {
                Checked::Skipped => continue,
                Checked::Label(..) => {
                    queue.changes.extend(row.id.map(|id| (id, None)));
                    queue.len -= 1;
                    continue;
                }
                Checked::New(new) => new,
            };
            if new.status == Status::Waiting {
                queue.changes.extend(row.id.map(|id| (id, Some(Ticket(queue.rows_seen)))));
                queue.len += 1;
            }
            if new.adds_group {
                groups.to_mut().add(row.group.unwrap_or(""));
            }
            for feature in encoder.new_gaps(&codes) {
                encoder.to_mut().add_gap(feature);
            }
            if new.unusual.has_new_category && new.is_kept {
                encoder.to_mut().adopt(row, &mut codes);
            }
        }
        Ok(())
    }
}
