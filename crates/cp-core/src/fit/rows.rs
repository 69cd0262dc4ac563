//! A bag of rows, each with its context, from which the oldest can leave.

use std::borrow::Cow;
use std::ops::Range;
use std::sync::Arc;

use faer::MatRef;
use serde::{Deserialize, Serialize};

use super::bag::Bag;
use super::packed::SavedRows;
use super::summary::{Merge, Summary};
use crate::input::{Context, Result, check_same, refuse_cluster};

/// The contexts of some rows. A list is empty for as long as all its entries are the default.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Contexts {
    weights: Vec<f64>,
    groups: Vec<u32>,
}

#[inline]
fn push<T: Copy + PartialEq>(list: &mut Vec<T>, place: usize, value: T, default: T) {
    if value != default || !list.is_empty() {
        list.resize(place, default);
        list.push(value);
    }
}

impl Contexts {
    /// Whether every row has the default context.
    pub fn is_plain(&self) -> bool {
        self.weights.is_empty() && self.groups.is_empty()
    }

    fn get(&self, place: usize) -> Result<Context> {
        let context = Context::default().with_group(*self.groups.get(place).unwrap_or(&0));
        context.with_weight(*self.weights.get(place).unwrap_or(&1.0))
    }

    #[inline]
    fn push(&mut self, place: usize, context: Context) {
        push(&mut self.weights, place, context.weight(), 1.0);
        push(&mut self.groups, place, context.group(), 0);
    }
}

/// Rows are known by their places, which change only when [`forget`](Self::forget) says so.
///
/// Copies share the rows that they have in common, so a copy for another thread costs little.
#[derive(Clone, Debug)]
pub struct Rows {
    shared: Arc<Bag>,
    /// The number of rows in `shared`.
    split: usize,
    /// The rows that have come while a copy was sharing the others.
    own: Bag,
    contexts: Contexts,
    /// The rows before this place have left. They can still be read.
    first: usize,
}

impl Rows {
    /// An empty bag.
    pub fn new(features: usize) -> Result<Self> {
        Self::restore(Bag::new(features)?, Contexts::default())
    }

    /// Puts together what [`to_saved`](Self::to_saved) gave, and checks it.
    pub fn restore(bag: Bag, contexts: Contexts) -> Result<Self> {
        let count = bag.iter().len();
        for length in [contexts.weights.len(), contexts.groups.len()] {
            if length > 0 {
                check_same("numbers of rows and of their weights or groups", count, length)?;
                (0..count).try_for_each(|place| contexts.get(place).map(drop))?;
            }
        }
        let own = Bag::new(bag.features())?;
        Ok(Self { shared: bag.into(), split: count, own, contexts, first: 0 })
    }

    /// The rows that have not left, and their contexts.
    pub fn to_saved(&self) -> (SavedRows<'_>, Contexts) {
        (SavedRows(self.live()), self.live_contexts())
    }

    fn live(&self) -> Cow<'_, Bag> {
        if self.first == 0 && self.own.values().is_empty() {
            return Cow::Borrowed(&self.shared);
        }
        Cow::Owned(Bag::of_checked(self.features(), self.iter()))
    }

    /// Changes all rows as one bag. If others share it, it is copied first.
    #[inline]
    fn change<T>(&mut self, change: impl FnOnce(&mut Bag) -> T) -> T {
        let all = Arc::make_mut(&mut self.shared);
        if !self.own.values().is_empty() {
            all.merge(&self.own).expect("both parts have the same features");
        }
        let outcome = change(all);
        (self.split, self.own) =
            (all.iter().len(), Bag::of_checked(all.features(), [].into_iter()));
        outcome
    }

    fn live_contexts(&self) -> Contexts {
        let mut contexts = Contexts::default();
        if !self.contexts.is_plain() {
            self.places().enumerate().for_each(|(new, old)| contexts.push(new, self.context(old)));
        }
        contexts
    }

    /// The number of features.
    #[inline]
    pub fn features(&self) -> usize {
        self.own.features()
    }

    /// The places of the rows that have not left, from the oldest on.
    #[inline]
    pub fn places(&self) -> Range<usize> {
        self.first..self.split + self.own.iter().len()
    }

    /// The features and response of each of those rows.
    #[inline]
    pub fn iter(&self) -> impl Iterator<Item = (&[f64], f64)> + Clone {
        let [older, newer] = self.parts();
        older.chain(newer)
    }

    /// Those rows in two parts. A loop over each part is faster than one over both.
    #[inline]
    pub(crate) fn parts(&self) -> [impl ExactSizeIterator<Item = (&[f64], f64)> + Clone; 2] {
        let in_shared = self.first.min(self.split);
        [self.shared.iter_from(in_shared), self.own.iter_from(self.first - in_shared)]
    }

    /// The features and response at a place.
    #[inline(always)]
    pub fn row(&self, place: usize) -> (&[f64], f64) {
        let (bag, at) = if place < self.split {
            (&*self.shared, place)
        } else {
            (&self.own, place - self.split)
        };
        bag.row(at)
    }

    /// Starts to bring a row into the cache.
    #[inline(always)]
    pub fn prefetch(&self, place: usize) {
        if place < self.split {
            self.shared.prefetch(place);
        }
    }

    /// The context at a place.
    pub fn context(&self, place: usize) -> Context {
        self.contexts.get(place).unwrap_or_default()
    }

    /// The weight at a place.
    #[inline(always)]
    pub fn weight(&self, place: usize) -> f64 {
        *self.contexts.weights.get(place).unwrap_or(&1.0)
    }

    /// The group at a place.
    #[inline(always)]
    pub fn group(&self, place: usize) -> u32 {
        *self.contexts.groups.get(place).unwrap_or(&0)
    }

    /// Whether every row has weight 1.
    #[inline]
    pub fn is_unweighted(&self) -> bool {
        self.contexts.weights.is_empty()
    }

    /// The rows as one bag, if none has left or has a context.
    pub fn as_batch(&self) -> Option<Cow<'_, Bag>> {
        (self.first == 0 && self.contexts.is_plain()).then(|| self.live())
    }

    /// Checks a row and adds it.
    #[inline]
    pub fn push(&mut self, x: &[f64], y: f64, context: Context) -> Result<()> {
        let place = self.places().end;
        refuse_cluster(context)?;
        match Arc::strong_count(&self.shared) {
            1 => self.change(|all| all.update(x, y))?,
            _ => self.own.update(x, y)?,
        }
        self.contexts.push(place, context);
        Ok(())
    }

    /// Checks a batch and adds it.
    pub fn push_batch(&mut self, x: MatRef<'_, f64>, y: &[f64]) -> Result<()> {
        let start = self.places().end;
        self.change(|all| all.update_batch(x, y))?;
        (start..start + y.len()).for_each(|place| self.contexts.push(place, Context::default()));
        Ok(())
    }

    /// Lets the `count` oldest rows leave. Now and then that frees their memory and gives the others
    /// new places, and then it returns true.
    pub fn forget(&mut self, count: usize) -> bool {
        self.first += count;
        let compacts = self.first > 16 + self.places().len() / 12;
        if compacts {
            self.contexts = self.live_contexts();
            let left = std::mem::take(&mut self.first);
            self.change(|all| all.remove_first(left));
        }
        compacts
    }

    /// Inserts a feature that was 0 in every row.
    pub fn insert_feature(&mut self, index: usize) -> Result<()> {
        self.change(|all| all.insert_feature(index))
    }

    /// Renumbers the groups: the old group `k` becomes `numbers[k]`, if there is one.
    pub fn renumber_groups(&mut self, numbers: &[u32]) {
        let renumbered = |old: u32| *numbers.get(old as usize).unwrap_or(&old);
        self.contexts.groups =
            (0..self.places().end).map(|at| renumbered(self.group(at))).collect();
    }

    /// Renumbers the features: the new feature `k` is the old `order[k]`.
    pub fn permute_features(&mut self, order: &[usize]) {
        self.change(|all| all.permute_features(order));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_copy_and_its_original_go_their_own_ways() {
        let push = |rows: &mut Rows, from: u32, to: u32| {
            (from..to)
                .for_each(|y| rows.push(&[-f64::from(y)], y.into(), Context::default()).unwrap());
        };
        let responses = |rows: &Rows| {
            let by_place = Vec::from_iter(rows.places().map(|place| rows.row(place)));
            assert!(rows.iter().eq(by_place) && rows.to_saved().0.0.iter().eq(rows.iter()));
            Vec::from_iter(rows.iter().map(|(_, y)| y as u32))
        };
        let mut original = Rows::new(1).unwrap();
        push(&mut original, 0, 3);
        let (mut copy, mut wider) = (original.clone(), original.clone());
        push(&mut original, 3, 5);
        push(&mut copy, 7, 10);
        push(&mut wider, 5, 6);
        wider.insert_feature(0).unwrap();
        assert_eq!([responses(&copy), responses(&wider)], [&[0, 1, 2, 7, 8, 9][..], &[0, 1, 2, 5]]);
        assert!(Arc::ptr_eq(&original.shared, &copy.shared) && wider.row(3).0 == [0.0, -5.0]);
        copy.forget(4);
        assert_eq!(responses(&copy), [8, 9]);
        drop(copy);
        push(&mut original, 5, 6);
        assert_eq!((responses(&original), original.split), (vec![0, 1, 2, 3, 4, 5], 6));
    }
}
