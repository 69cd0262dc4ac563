//! Noticing a target that lies far from all others.

use cp_core::Transform;
use cp_core::internal::prediction::Link;

use crate::event::Event;

/// Fewer rows do not show what is usual.
const FEWEST_ROWS: u64 = 20;

/// A target is wild if it is this many times their range away from the others.
const FAR: f64 = 10.0;

/// The three least and the three greatest targets of an input, so that two wild ones hide neither.
#[derive(Clone, Debug)]
pub(crate) struct Extremes {
    link: Link,
    rows: u64,
    /// The negated least and the greatest, each from the most extreme on and with its row.
    ends: [[(f64, u64); 3]; 2],
}

impl Extremes {
    pub(super) fn new(transform: Option<Transform>) -> Self {
        let link = transform.map_or(Link::Identity, Link::Named);
        Self { link, rows: 0, ends: [[(f64::NEG_INFINITY, 0); 3]; 2] }
    }

    #[inline]
    pub(crate) fn see(&mut self, row: u64, target: f64) {
        self.rows += 1;
        for (end, value) in self.ends.iter_mut().zip([-target, target]) {
            if value > end[2].0 {
                end[2] = (value, row);
                end.sort_by(|a, b| b.0.total_cmp(&a.0));
            }
        }
    }

    /// The events of the rows since the last call.
    pub(super) fn conclude(&mut self) -> Vec<Event> {
        let Self { link, rows, ends: [least, most] } =
            std::mem::replace(self, Self { link: self.link, ..Self::new(None) });
        let (low, high) = (link.apply(-least[2].0), link.apply(most[2].0));
        let is_wild = |&(value, _): &(f64, u64)| {
            let mapped = link.apply(value);
            rows >= FEWEST_ROWS && (low - mapped).max(mapped - high) > FAR * (high - low)
        };
        let candidates = least.map(|(value, row)| (-value, row)).into_iter().chain(most);
        candidates.filter(is_wild).map(|(value, row)| Event::WildTarget { row, value }).collect()
    }
}
