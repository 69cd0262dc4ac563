//! The scores of clusters, each in a sorted list of its own. A new row then reweights nothing, and a
//! question searches every cluster.

use std::collections::{BTreeMap, HashMap};

use cp_core::Prediction;
use cp_core::internal::split::{Frame, Tail, from_weighted};

use crate::multiset::Weighed;
use crate::ranks::{Group, Weight};

/// The lists of each group.
#[derive(Debug, Default)]
pub(crate) struct Apart {
    groups: BTreeMap<u32, Group<Lists>>,
    /// Where each cluster's list is among those of its group.
    places: HashMap<(u64, u32), usize>,
}

impl Apart {
    pub(crate) fn new(clusters: &HashMap<(u64, u32), Vec<f64>>) -> Self {
        let mut apart = Self::default();
        for (&key, scores) in clusters {
            let Group { signed, absolute } = apart.groups.entry(key.1).or_default();
            apart.places.insert(key, signed.lists.len());
            signed.push(scores.iter().map(|score| score + 0.0).collect());
            absolute.push(scores.iter().map(|score| score.abs()).collect());
        }
        apart
    }

    /// Adds a score to a cluster in a group.
    pub(crate) fn insert(&mut self, key: (u64, u32), score: f64) {
        let Group { signed, absolute } = self.groups.entry(key.1).or_default();
        let place = *self.places.entry(key).or_insert(signed.lists.len());
        signed.insert(place, score + 0.0);
        absolute.insert(place, score.abs());
    }

    pub(crate) fn predict(&self, group: u32, frame: Frame, both: Tail) -> Prediction<'_> {
        static NONE: Group<Lists> = Group { signed: Lists::EMPTY, absolute: Lists::EMPTY };
        from_weighted(self.groups.get(&group).unwrap_or(&NONE), frame, both)
    }
}

/// Rising values, each list with the weight of one of its values.
#[derive(Debug, Default)]
struct Lists {
    lists: Vec<(Vec<f64>, u128)>,
    total: u128,
}

impl Lists {
    const EMPTY: Self = Self { lists: Vec::new(), total: 0 };

    fn push(&mut self, mut values: Vec<f64>) {
        values.sort_unstable_by(f64::total_cmp);
        let weight = Weight::share(values.len()).0;
        self.total += weight * values.len() as u128;
        self.lists.push((values, weight));
    }

    fn insert(&mut self, place: usize, value: f64) {
        let Some((values, weight)) = self.lists.get_mut(place) else {
            return self.push(vec![value]);
        };
        self.total -= *weight * values.len() as u128;
        values.insert(values.partition_point(|&other| other < value), value);
        *weight = Weight::share(values.len()).0;
        self.total += *weight * values.len() as u128;
    }
}

impl Weighed for Lists {
    fn total(&self) -> u128 {
        self.total
    }

    fn weight_from(&self, passes: impl Fn(f64) -> bool) -> u128 {
        let passing = |values: &[f64]| values.len() - values.partition_point(|&it| !passes(it));
        self.lists.iter().map(|(values, weight)| weight * passing(values) as u128).sum()
    }

    /// This is quickselect over all lists at once. It keeps the part of each list that may hold the value.
    fn last_reaching(&self, is_enough: impl Fn(u128) -> bool) -> f64 {
        if is_enough(0) {
            return f64::INFINITY;
        }
        let mut open =
            Vec::from_iter(self.lists.iter().map(|(values, weight)| (&values[..], *weight, 0)));
        let (mut found, mut above, mut within) = (f64::NEG_INFINITY, 0, self.total);
        while let Some(&(longest, ..)) = open.iter().max_by_key(|list| list.0.len()) {
            // Were all lists alike, this would be the value.
            let (mut low, mut high) = (0, longest.len() - 1);
            let step = within / longest.len() as u128;
            while low < high {
                let middle = (low + high).div_ceil(2);
                match is_enough(above + step * (longest.len() - middle) as u128) {
                    true => low = middle,
                    false => high = middle - 1,
                }
            }
            let (pivot, mut reached) = (longest[low], 0);
            for (values, weight, start) in &mut open {
                *start = values.partition_point(|&it| it < pivot);
                reached += *weight * (values.len() - *start) as u128;
            }
            let is_reached = is_enough(above + reached);
            (found, above, within) =
                if is_reached { (pivot, above, 0) } else { (found, above + reached, 0) };
            open.retain_mut(|(values, weight, start)| {
                let (below, rest) = values.split_at(*start);
                *values = match is_reached {
                    true if rest.first() == Some(&pivot) => {
                        &rest[rest.partition_point(|&it| it <= pivot)..]
                    }
                    true => rest,
                    false => below,
                };
                within += *weight * values.len() as u128;
                !values.is_empty()
            });
        }
        found
    }
}
