//! The events that rows raise by what they lack or bring, each once for an input.

use std::collections::BTreeSet;

use crate::encoder::{Encoder, text_of};
use crate::event::Event;
use crate::row::{Row, Value};

#[derive(Clone, Debug, Default)]
pub(super) struct Notices {
    /// The columns whose new categories have been told of.
    categories: Vec<usize>,
    /// The columns in which a value was missing from a row that was used.
    gaps: BTreeSet<usize>,
}

impl Notices {
    /// Sees a row with its number and its codes. A new category is told of if the row is not going
    /// to be learned, or if it looks like a misspelling.
    pub(super) fn see(
        &mut self,
        encoder: &Encoder,
        (row, number, codes): (&Row<'_>, u64, &[f64]),
        is_kept: bool,
        events: &mut Vec<Event>,
    ) {
        for (at, labels) in encoder.new_in(codes) {
            let text = text_of(row.features[at]);
            let similar = labels.similar(text).map(String::from);
            if (!is_kept || similar.is_some()) && !text.is_empty() && !self.categories.contains(&at)
            {
                self.categories.push(at);
                let (column, category) = (encoder.name(at).to_owned(), text.to_owned());
                events.push(Event::NewCategory { row: number, column, category, similar });
            }
        }
        let is_gap = |&at: &usize| matches!(row.features[at], Value::Missing | Value::Text(""));
        self.gaps.extend((0..row.features.len()).filter(is_gap));
    }

    /// The event that waits for the end of the input.
    pub(super) fn conclude(&mut self, encoder: &Encoder) -> Option<Event> {
        let gaps = std::mem::take(&mut self.gaps).into_iter();
        let columns: Vec<String> = gaps.map(|at| encoder.name(at).to_owned()).collect();
        (!columns.is_empty()).then_some(Event::Gaps { columns })
    }
}
