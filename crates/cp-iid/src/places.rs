//! A growing list of places in the bag, which copies of a model can share.

use std::sync::Arc;

/// While the places are consecutive, as they are without groups, the next ones are listed ahead of
/// time. A copy then takes them without changing what it shares.
#[derive(Clone, Debug, Default)]
pub(crate) struct Places {
    listed: Arc<Vec<u32>>,
    /// The places in use are those of this range of the list.
    start: usize,
    end: usize,
}

impl Places {
    /// From the oldest on.
    #[inline]
    pub(crate) fn as_slice(&self) -> &[u32] {
        &self.listed[self.start..self.end]
    }

    /// Adds a place that is greater than all so far.
    #[inline]
    pub(crate) fn push(&mut self, place: u32) {
        if self.listed.get(self.end) != Some(&place) {
            self.list(place);
        }
        self.end += 1;
    }

    pub(crate) fn remove_oldest(&mut self) {
        self.start += 1;
    }

    fn list(&mut self, place: u32) {
        let listed = Arc::make_mut(&mut self.listed);
        let is_consecutive = place as usize == self.end;
        let ahead = if is_consecutive { place / 8 } else { 0 };
        listed.truncate(self.end);
        listed.extend(place..=place.saturating_add(ahead));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn copies_share_consecutive_places_and_part_at_a_gap() {
        let mut original = Places::default();
        (0..1000).for_each(|place| original.push(place));
        let mut copy = original.clone();
        copy.push(1000);
        copy.remove_oldest();
        assert!(Arc::ptr_eq(&original.listed, &copy.listed));
        [1001, 1002, 1004].into_iter().for_each(|place| original.push(place));
        assert!(copy.as_slice().iter().copied().eq(1..=1000));
        assert!(original.as_slice().iter().copied().eq((0..1000).chain([1001, 1002, 1004])));
    }
}
