//! The ways to give the engine one row. Each checks it, and then commits it.

use super::Engine;
use super::check::{Checked, Purpose};
use crate::answer::{Answer, Issued, Status, Ticket};
use crate::error::Result;
use crate::row::Row;

impl Engine {
    /// Predicts a row, and then learns it if it has a response: one step of the on-line protocol.
    ///
    /// With [`Settings::id`](crate::Settings::id), a row without a response waits under its id, and
    /// a row with a response and the id of a waiting one reveals that. Its own features are not used.
    ///
    /// # Errors
    /// [`Error::Cell`](crate::Error::Cell) for a value that cannot be used, or [`Error::TooManyWaiting`](crate::Error::TooManyWaiting).
    #[inline]
    pub fn step(&mut self, row: &Row<'_>) -> Result<&Answer> {
        self.take(row, Purpose::Learn, true).map(|()| &self.answer)
    }

    /// The same without predicting, so the monitor and the adaptive levels do not see the row. If
    /// it reveals a row that was issued an interval, the levels do adapt to that one's miss.
    ///
    /// # Errors
    /// As for [`step`](Self::step).
    #[inline]
    pub fn learn(&mut self, row: &Row<'_>) -> Result<Status> {
        self.take(row, Purpose::Learn, false).map(|()| self.answer.status)
    }

    /// Predicts a row whose response will come later. Any response that the row has is not used.
    ///
    /// # Errors
    /// As for [`step`](Self::step). A row that would be skipped is refused, since it cannot wait.
    pub fn issue(&mut self, row: &Row<'_>) -> Result<Issued> {
        self.take(&Row { target: None, ..*row }, Purpose::Issue, true)?;
        Ok(Issued { ticket: Ticket(self.state.rows_seen), answer: self.answer.clone() })
    }

    /// Scores what was issued under a ticket against its response, and learns the row. Tickets may
    /// be revealed in any order, and each takes the same time however many wait.
    ///
    /// # Errors
    /// [`Error::UnknownTicket`](crate::Error::UnknownTicket), or [`Error::Cell`](crate::Error::Cell) for a response that cannot be used. The row
    /// then goes on waiting.
    pub fn reveal(&mut self, ticket: Ticket, target: f64) -> Result<&Answer> {
        self.state.check_target(target)?;
        self.commit(&Row::new(&[]), Checked::Label(ticket, target), true).map(|()| &self.answer)
    }

    /// Forgets a row whose response will never come. Returns whether it was waiting.
    pub fn cancel(&mut self, ticket: Ticket) -> bool {
        self.state.waiting.remove(ticket).is_some()
    }

    #[inline]
    fn take(&mut self, row: &Row<'_>, purpose: Purpose, predicts: bool) -> Result<()> {
        let checked = self.state.check(&self.state.questions, row, purpose, &mut self.codes)?;
        self.commit(row, checked, predicts)
    }
}
