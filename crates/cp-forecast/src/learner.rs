//! A model and its ledger, moved on tick by tick.
//!
//! A forecast needs the known features of its steps, and a model learns from their final values. So with
//! such features the model stays a horizon behind the rows, and the latest forecasts are made on a copy
//! of it, from the plans. The ledger keeps those as they were issued. An origin for which there were no
//! plans is issued later, from the values known by then.

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};

use crate::clock::Calendar;
use crate::error::{Result, intact};
use crate::history::History;
use crate::intake::Tick;
use crate::ledger::{Ledger, Lines, Tails};
use crate::limits::MIN_ROWS;
use crate::model::Outlook;
use crate::naive::Naive;
use crate::network::Network;
use crate::observation::Observation;
use crate::revision::Correction;
use crate::task::Task;

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Learner {
    pub(crate) history: History,
    /// For each tick that waits, whether it changes the calendar, and to what.
    pub(crate) calendars: VecDeque<(bool, Option<Calendar>)>,
    pub(crate) ledger: Ledger,
    /// The last of the ticks that wait, which the ledger has not seen either.
    pub(crate) unissued: usize,
}

impl Learner {
    pub(crate) fn new(task: &Task) -> Self {
        let mut history = History::default();
        history.review(task);
        Self { history, calendars: VecDeque::new(), ledger: Ledger::new(task), unissued: 0 }
    }

    pub(crate) fn push(&mut self, tick: Tick) {
        self.history.rows.push(tick.row);
        self.calendars.push_back((tick.calendar.is_some(), tick.calendar.flatten()));
        self.unissued += 1;
    }

    /// Makes the rows those of the corrected history. The ledger keeps what it has counted.
    pub(crate) fn correct(&mut self, corrections: Vec<Correction>, task: &Task) {
        let (history, changes) = (&mut self.history, !corrections.is_empty());
        for Correction { at, is_new, row } in corrections.into_iter().rev() {
            if !is_new {
                history.rows[at] = row;
                continue;
            }
            self.unissued += usize::from(at + self.unissued >= history.rows.len());
            history.rows.insert(at, row);
            match at.checked_sub(history.fed) {
                Some(place) => self.calendars.insert(place, (false, None)),
                None => history.fed += 1,
            }
            history.start += usize::from(at < history.start);
        }
        if changes {
            history.model = None;
            history.review(task);
        }
    }

    /// Learns the first tick that waits. If the ledger has not seen it, it issues the forecasts from it,
    /// and returns their lines if they are `wanted`.
    pub(crate) fn advance(&mut self, wanted: bool, task: &Task, tails: &Tails) -> Option<Lines> {
        let (is_unissued, row) =
            (self.calendars.len() <= self.unissued, &self.history.waiting()[0]);
        let network = task.network_before(row.instant());
        if is_unissued {
            self.unissued -= 1;
            self.ledger.settle(row, &Naive::new(&self.history, task), task);
        }
        let (is_new, calendar) = self.calendars.pop_front().unwrap_or_default();
        self.history.feed(task, is_new.then_some(calendar));
        is_unissued.then(|| {
            let outlook =
                (self.ledger.targets >= MIN_ROWS).then(|| self.outlook(network, task)).flatten();
            let naive = wanted.then(|| Naive::new(&self.history, task));
            self.ledger.issue(outlook.as_ref(), (0, &[]), naive.as_ref(), (task, tails))
        })
    }

    /// The distribution of each step whose known features are at hand.
    fn outlook(&mut self, network: &Network, task: &Task) -> Option<Outlook> {
        let steps = if task.has_known() { self.history.waiting().len() } else { task.horizon };
        let model = self.history.model(task);
        let mut outlook = match task.is_cumulative {
            true => model.outlook_of_totals(network, Network::shipped_for_totals()),
            false => model.outlook(network),
        }?;
        outlook.knots.truncate(steps);
        Some(outlook)
    }

    /// A copy that has learned every tick that waits, given the `plans` of the steps after them.
    /// It gives `record` the lines of each origin that it issues.
    pub(crate) fn caught_up(
        &self,
        plans: &[Observation],
        mut record: Option<&mut dyn FnMut(Lines)>,
        (task, tails): (&Task, &Tails),
    ) -> Self {
        let mut copy = self.clone();
        copy.history.rows.extend_from_slice(plans);
        while !copy.calendars.is_empty() {
            let lines = copy.advance(record.is_some(), task, tails);
            record.iter_mut().zip(lines).for_each(|(record, lines)| record(lines));
        }
        copy
    }

    /// Hands out the forecasts from the last tick, in place of any earlier ones from it. No tick may wait.
    pub(crate) fn give(&mut self, task: &Task, tails: &Tails) -> Lines {
        let outlook = self.outlook(task.network_before(f64::INFINITY), task);
        self.ledger.withdraw();
        self.ledger.issue(
            outlook.as_ref(),
            (task.asked, self.history.waiting()),
            Some(&Naive::new(&self.history, task)),
            (task, tails),
        )
    }

    pub(crate) fn check(&self, task: &Task) -> Result<()> {
        self.history.check(task)?;
        self.ledger.check(task)?;
        intact(
            self.calendars.len() == self.history.waiting().len()
                && [self.unissued, self.calendars.len(), task.delay()].is_sorted()
                && self.calendars.iter().flat_map(|change| &change.1).all(Calendar::is_valid),
            "its latest rows are impossible",
        )
    }
}
