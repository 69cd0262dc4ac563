//! Learning which months, weekdays and times of day are closed.

use serde::{Deserialize, Serialize};

use super::calendar::{Closed, WEEKEND};

/// A weekday or a time of day is closed if it has fewer rows than this share of the busiest.
const RARE: f64 = 0.125;

/// How often each weekday and each time of day has had a row.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Attendance {
    pub(super) weekdays: [u32; 7],
    pub(super) slots: Vec<u32>,
    /// The first and the last day with a row.
    pub(super) days: Option<[i64; 2]>,
    /// The same for each step of a week of several steps a day, or for each month of a year.
    pub(super) cycle: Vec<u32>,
}

impl Attendance {
    /// Counts a row at this index of a grid with `slots` steps a day. On the first row of a day, it
    /// returns the closures as they now appear.
    pub(super) fn count(&mut self, index: i64, slots: i64) -> Option<Closed> {
        let day = index.div_euclid(slots);
        self.slots.resize(slots as usize, 0);
        let count = &mut self.slots[index.rem_euclid(slots) as usize];
        *count = count.saturating_add(1);
        if slots > 1 {
            self.count_in_cycle(index, 7 * slots);
        }
        if self.days.is_some_and(|[_, last]| day <= last) {
            return None;
        }
        let first = self.days.map_or(day, |[first, _]| first);
        self.days = Some([first, day]);
        let count = &mut self.weekdays[day.rem_euclid(7) as usize];
        *count = count.saturating_add(1);
        let weekdays = self.closed_weekdays(day.saturating_sub(first), day);
        let mut closed = Closed { weekdays, slots: closed_among(&self.slots), weekly: Vec::new() };
        for (day, counts) in (0..).zip(self.cycle.chunks(slots as usize).take(7)) {
            let further = closed_among(counts).into_iter().map(|slot| day * slots + slot);
            let further = Vec::from_iter(further.filter(|&index| closed.leaves_open(index, slots)));
            // A lone step of one weekday is too easily missed by chance.
            let is_sure = further.windows(2).any(|two| two[1] == two[0] + 1)
                || counts.iter().any(|&it| it >= 8);
            closed.weekly.extend(further.into_iter().filter(|_| is_sure));
        }
        // Closures that leave nothing open are no use.
        let days = (0..7 * slots).filter(|&index| closed.leaves_open(index, slots));
        if !closed.weekly.is_empty() && days.count() == closed.weekly.len() {
            closed.weekly.clear();
        }
        Some(closed)
    }

    /// Counts a row in the month with this number, and returns the closed months. That takes three years.
    pub(super) fn count_month(&mut self, number: i64) -> [bool; 12] {
        self.count_in_cycle(number, 12);
        let most = self.cycle.iter().copied().max().unwrap_or(0);
        std::array::from_fn(|month| {
            most >= 3 && f64::from(self.cycle[month]) < RARE * f64::from(most)
        })
    }

    fn count_in_cycle(&mut self, index: i64, length: i64) {
        self.cycle.resize(length as usize, 0);
        let count = &mut self.cycle[index.rem_euclid(length) as usize];
        *count = count.saturating_add(1);
    }

    /// One empty weekend is enough to close the weekends. Any other day takes three weeks.
    fn closed_weekdays(&self, span: i64, today: i64) -> [bool; 7] {
        let most = self.weekdays.iter().copied().max().unwrap_or(0);
        let mut closed =
            self.weekdays.map(|days| most >= 4 && f64::from(days) < RARE * f64::from(most));
        let since_saturday = (today - WEEKEND[0] as i64).rem_euclid(7);
        if span > since_saturday && WEEKEND.iter().all(|&day| self.weekdays[day] == 0) {
            WEEKEND.iter().for_each(|&day| closed[day] = true);
        }
        closed
    }
}

/// The closed steps of a day, from the rows that each has had. After two days, they are the stretches
/// without rows that last half an hour and two steps. A single step takes a week, since a few gaps
/// could explain it.
fn closed_among(slots: &[u32]) -> Vec<i64> {
    let (count, most) = (slots.len(), slots.iter().copied().max().unwrap_or(0));
    let is_rare = |slot: usize| f64::from(slots[slot % count]) < RARE * f64::from(most);
    let shortest = match most {
        0..3 => return Vec::new(),
        3..8 => (count / 48).max(2),
        _ => (count / 48).max(1),
    };
    let is_closed = |&slot: &usize| {
        let onward = (0..shortest).take_while(|step| is_rare(slot + step)).count();
        let back = (1..shortest).take_while(|step| is_rare(slot + count - step)).count();
        onward > 0 && onward + back >= shortest
    };
    (0..count).filter(is_closed).map(|slot| slot as i64).collect()
}
