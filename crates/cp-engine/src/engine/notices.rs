//! The events that rows raise by what they lack or bring, each once for an input.

use std::collections::BTreeSet;

use crate::encoder::{Encoder, text_of};
use crate::event::Event;
use crate::row::{Row, Value};
use crate::state::State;
use crate::waiting::Ids;

#[derive(Clone, Debug, Default)]
pub(super) struct Notices {
    /// The columns whose new categories have been told of.
    categories: Vec<usize>,
    /// The columns in which a value was missing from a row that was used.
    gaps: BTreeSet<usize>,
    stray_labels: usize,
    /// Whether a late label has come.
    pub(super) has_had_labels: bool,
}

fn is_gap(value: Value<'_>) -> bool {
    matches!(value, Value::Missing | Value::Text(""))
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
        self.gaps.extend((0..row.features.len()).filter(|&at| is_gap(row.features[at])));
    }

    /// Sees a row with gaps that is learned at once, though it has an id. It looks like a late label
    /// if it has no feature but its group, or lacks half of them while labels are coming late.
    pub(super) fn see_labelled(
        &mut self,
        state: &State,
        row: &Row<'_>,
        number: u64,
        events: &mut Vec<Event>,
    ) {
        let is_own = |at: &usize| Some(state.encoder.name(*at)) != state.fixed.group.as_deref();
        let own = (0..row.features.len()).filter(is_own);
        let (count, gaps) =
            (own.clone().count(), own.filter(|&at| is_gap(row.features[at])).count());
        let some_are_late = state.waiting.len() > 0 || state.expired > 0 || self.has_had_labels;
        if let Some(id) = row.id
            && gaps > 0
            && (gaps == count || some_are_late && 2 * gaps >= count)
            && self.stray_labels < 10
        {
            self.stray_labels += 1;
            events.push(Event::StrayLabel { row: number, id: id.to_owned() });
        }
    }

    /// The event that waits for the end of the input.
    pub(super) fn conclude(&mut self, encoder: &Encoder) -> Option<Event> {
        let gaps = std::mem::take(&mut self.gaps).into_iter();
        let columns: Vec<String> = gaps.map(|at| encoder.name(at).to_owned()).collect();
        (!columns.is_empty()).then_some(Event::Gaps { columns })
    }
}
