//! The events that rows raise by what they lack or bring, each once for an input.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use crate::encoder::{Encoder, text_of};
use crate::event::Event;
use crate::row::{Row, Value};
use crate::state::State;
use crate::waiting::Ids;

/// New categories among so many first rows do not show that more will come.
const FEW_ROWS: u64 = 30;

#[derive(Clone, Debug, Default)]
pub(super) struct Notices {
    /// The columns whose new categories have been told of.
    categories: Vec<usize>,
    /// For each column that has had a new category, the last row that brought one.
    newest: BTreeMap<usize, u64>,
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
            self.newest.insert(at, number);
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

    /// The event for a model whose intervals are vast for new categories. If `rows` were learned, it is
    /// for every column that may get one, and new ones are likely if they came after the first quarter.
    pub(super) fn of_new_categories(
        &mut self,
        state: &State,
        rows: Option<Range<u64>>,
    ) -> Option<Event> {
        let newest = std::mem::take(&mut self.newest);
        let early = rows.map_or(0, |rows| rows.start + ((rows.end - rows.start) / 4).max(FEW_ROWS));
        let is_likely = newest.values().any(|&row| row > early);
        // A column of two categories is most often one of yes and no.
        let has_many =
            |at: usize| state.encoder.categories[at].as_ref().is_some_and(|it| it.texts.len() > 2);
        let named = newest
            .into_iter()
            .filter(|&(at, row)| if is_likely { row > early } else { has_many(at) });
        let columns: Vec<String> = named.map(|(at, _)| state.encoder.name(at).to_owned()).collect();
        (state.is_wide_for_new_categories() && !columns.is_empty())
            .then_some(Event::WideForNewCategories { columns, is_likely })
    }

    /// The event that waits for the end of the input.
    pub(super) fn conclude(&mut self, encoder: &Encoder) -> Option<Event> {
        let gaps = std::mem::take(&mut self.gaps).into_iter();
        let columns: Vec<String> = gaps.map(|at| encoder.name(at).to_owned()).collect();
        (!columns.is_empty()).then_some(Event::Gaps { columns })
    }
}
