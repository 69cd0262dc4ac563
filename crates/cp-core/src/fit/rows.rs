//! A bag of rows, each with its context, from which the oldest can leave.

use std::borrow::Cow;
use std::ops::Range;

use faer::MatRef;
use serde::{Deserialize, Serialize};

use super::bag::Bag;
use super::packed::SavedRows;
use super::summary::Summary;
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
#[derive(Clone, Debug)]
pub struct Rows {
    bag: Bag,
    contexts: Contexts,
    /// The rows before this place have left. They can still be read.
    first: usize,
}

impl Rows {
    /// No rows.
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
        Ok(Self { bag, contexts, first: 0 })
    }

    /// The rows that have not left, and their contexts.
    pub fn to_saved(&self) -> (SavedRows<'_>, Contexts) {
        let bag = match self.first {
            0 => Cow::Borrowed(&self.bag),
            first => Cow::Owned(self.bag.without_first(first)),
        };
        (SavedRows(bag), self.live_contexts())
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
        self.bag.features()
    }

    /// The places of the rows that have not left, from the oldest on.
    #[inline]
    pub fn places(&self) -> Range<usize> {
        self.first..self.bag.iter().len()
    }

    /// The features and response of each of those rows.
    #[inline]
    pub fn iter(&self) -> impl ExactSizeIterator<Item = (&[f64], f64)> + Clone {
        self.bag.iter_from(self.first)
    }

    /// The features and response at a place.
    #[inline]
    pub fn row(&self, place: usize) -> (&[f64], f64) {
        self.bag.row(place)
    }

    /// Starts to bring a row into the cache.
    #[inline(always)]
    pub fn prefetch(&self, place: usize) {
        self.bag.prefetch(place);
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

    /// The rows as a matrix and their responses, if none has left or has a context.
    pub fn as_batch(&self) -> Option<(MatRef<'_, f64>, Vec<f64>)> {
        (self.first == 0 && self.contexts.is_plain()).then(|| self.bag.view())
    }

    /// Checks a row and adds it.
    #[inline]
    pub fn push(&mut self, x: &[f64], y: f64, context: Context) -> Result<()> {
        let place = self.places().end;
        refuse_cluster(context)?;
        self.bag.update(x, y)?;
        self.contexts.push(place, context);
        Ok(())
    }

    /// Checks a batch and adds it.
    pub fn push_batch(&mut self, x: MatRef<'_, f64>, y: &[f64]) -> Result<()> {
        let start = self.places().end;
        self.bag.update_batch(x, y)?;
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
            self.bag.remove_first(std::mem::take(&mut self.first));
        }
        compacts
    }

    /// Inserts a feature that was 0 in every row.
    pub fn insert_feature(&mut self, index: usize) -> Result<()> {
        self.bag.insert_feature(index)
    }

    /// Renumbers the groups: the old group `k` becomes `numbers[k]`, if there is one.
    pub fn renumber_groups(&mut self, numbers: &[u32]) {
        let renumbered = |old: u32| *numbers.get(old as usize).unwrap_or(&old);
        self.contexts.groups =
            (0..self.places().end).map(|at| renumbered(self.group(at))).collect();
    }

    /// Renumbers the features: the new feature `k` is the old `order[k]`.
    pub fn permute_features(&mut self, order: &[usize]) {
        self.bag.permute_features(order);
    }
}
