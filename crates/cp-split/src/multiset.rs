//! An ordered multiset of weighted numbers: a B-tree that keeps the total weight of each subtree.

use std::fmt::Debug;

/// A node has at most this many entries and, but for the root, at least a quarter as many.
const WIDTH: usize = if cfg!(test) { 8 } else { 48 };

/// Some values, each with a weight.
pub(crate) trait Weighed: Debug + Sync {
    fn total(&self) -> u128;

    /// The weight of the values that pass a test, which all greater values then pass too.
    fn weight_from(&self, passes: impl Fn(f64) -> bool) -> u128;

    /// The greatest value for which the weight from there up is enough. It is +∞ if no weight at all
    /// is enough, and −∞ if the total is not.
    fn last_reaching(&self, is_enough: impl Fn(u128) -> bool) -> f64;
}

/// In a leaf, an entry is a distinct value and its weight. In a branch, it is the least value and
/// the total weight of a child. Entries are in rising order, and no weight is 0.
#[derive(Clone, Debug, Default)]
pub(crate) struct Multiset {
    entries: Vec<(f64, u128)>,
    /// Empty in a leaf.
    children: Vec<Multiset>,
}

impl Multiset {
    pub(crate) const EMPTY: Self = Self { entries: Vec::new(), children: Vec::new() };

    pub(crate) fn insert(&mut self, value: f64, weight: u128) {
        self.change(value, |old| old + weight);
    }

    /// Takes back an insertion.
    pub(crate) fn remove(&mut self, value: f64, weight: u128) {
        self.change(value, |old| old.saturating_sub(weight));
    }

    /// Visits the distinct values from `low` to `high` in rising order, with their weights.
    pub(crate) fn visit(&self, (low, high): (f64, f64), each: &mut impl FnMut(f64, u128)) {
        let start = self.entries.partition_point(|entry| entry.0 < low).saturating_sub(1);
        for (at, &(value, weight)) in self.entries.iter().enumerate().skip(start) {
            match self.children.get(at) {
                _ if value > high => break,
                Some(child) => child.visit((low, high), each),
                None if value >= low => each(value, weight),
                None => {}
            }
        }
    }

    /// Changes the weight of a value, and gives the root a level more or less if it needs one.
    fn change(&mut self, value: f64, new_weight: impl Fn(u128) -> u128) {
        self.change_below(value + 0.0, new_weight);
        if self.entries.len() > WIDTH {
            let old = std::mem::take(self);
            *self = Self { entries: vec![old.as_entry()], children: vec![old] };
            self.rebalance(0);
        } else if self.children.len() == 1 {
            *self = self.children.remove(0);
        }
    }

    /// Returns the value's old and new weights.
    fn change_below(&mut self, value: f64, new_weight: impl Fn(u128) -> u128) -> (u128, u128) {
        let after = self.entries.partition_point(|entry| entry.0 <= value);
        let at = after.saturating_sub(1);
        if let Some(child) = self.children.get_mut(at) {
            let (old, new) = child.change_below(value, new_weight);
            self.entries[at] = (child.entries[0].0, self.entries[at].1 - old + new);
            self.rebalance(at);
            return (old, new);
        }
        let old = self.entries.get(at).filter(|entry| entry.0 == value).map_or(0, |entry| entry.1);
        let new = new_weight(old);
        match (old, new) {
            (0, 0) => {}
            (0, _) => self.entries.insert(after, (value, new)),
            (_, 0) => drop(self.entries.remove(at)),
            _ => self.entries[at].1 = new,
        }
        (old, new)
    }

    /// Joins a child that is too small with a neighbour, and halves one that is too large.
    fn rebalance(&mut self, mut at: usize) {
        if self.children[at].entries.len() < WIDTH / 4 {
            at = at.saturating_sub(1);
            let mut next = self.children.remove(at + 1);
            self.entries[at].1 += self.entries.remove(at + 1).1;
            self.children[at].entries.append(&mut next.entries);
            self.children[at].children.append(&mut next.children);
        }
        let child = &mut self.children[at];
        if child.entries.len() > WIDTH {
            let next = Self {
                entries: child.entries.split_off(child.entries.len() / 2),
                children: child.children.split_off(child.children.len() / 2),
            };
            child.entries.shrink_to_fit();
            self.entries.splice(at..=at, [child.as_entry(), next.as_entry()]);
            self.children.insert(at + 1, next);
        }
    }

    fn as_entry(&self) -> (f64, u128) {
        (self.entries[0].0, self.total())
    }
}

impl Weighed for Multiset {
    fn total(&self) -> u128 {
        sum(&self.entries)
    }

    fn weight_from(&self, passes: impl Fn(f64) -> bool) -> u128 {
        let at = self.entries.partition_point(|entry| !passes(entry.0));
        let straddling = at.checked_sub(1).and_then(|before| self.children.get(before));
        sum(&self.entries[at..]) + straddling.map_or(0, |child| child.weight_from(passes))
    }

    fn last_reaching(&self, is_enough: impl Fn(u128) -> bool) -> f64 {
        if is_enough(0) {
            return f64::INFINITY;
        }
        let (mut node, mut above) = (self, 0);
        loop {
            let reaches = |&(_, weight): &(f64, u128)| {
                is_enough(above + weight) || {
                    above += weight;
                    false
                }
            };
            let Some(at) = node.entries.iter().rposition(reaches) else { return f64::NEG_INFINITY };
            match node.children.get(at) {
                Some(child) => node = child,
                None => return node.entries[at].0,
            }
        }
    }
}

fn sum(entries: &[(f64, u128)]) -> u128 {
    entries.iter().map(|entry| entry.1).sum()
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The height, if every node is as full as it must be.
    fn height(node: &Multiset) -> usize {
        assert!(node.children.iter().all(|it| (WIDTH / 4..=WIDTH).contains(&it.entries.len())));
        1 + node.children.iter().map(height).max().unwrap_or(0)
    }

    #[test]
    fn it_stays_balanced_and_equals_a_list() {
        let orders: [fn(usize) -> f64; 3] =
            [|at| at as f64, |at| -(at as f64), |at| (at * at * 7919 % 1009) as f64];
        for value in orders {
            let (mut set, entry) = (Multiset::EMPTY, |at: usize| (value(at), 1 + at as u128 % 3));
            // The entries pass through a window of 700.
            for step in 0..2200_usize {
                let held = (step + 1).saturating_sub(700)..(step + 1).min(1500);
                if step < 1500 {
                    set.insert(entry(step).0, entry(step).1);
                }
                if step >= 700 {
                    set.remove(entry(step - 700).0, entry(step - 700).1);
                }
                let (list, cut): (Vec<_>, _) = (held.map(entry).collect(), value(step * 4 / 5));
                let from = |cut: f64| list.iter().filter(|it| it.0 >= cut).map(|it| it.1).sum();
                assert_eq!(set.weight_from(|value| value >= cut), from(cut));
                let found = set.last_reaching(|weight| weight >= 40);
                assert!(from(found.next_up()) < 40 && (from(found) >= 40) == (sum(&list) >= 40));
                let mut visited = 0;
                set.visit((cut, cut + 30.0), &mut |_, weight| visited += weight);
                assert_eq!(visited, from(cut) - from(cut + 30.5));
                assert!(height(&set) <= 5);
            }
            assert!(set.entries.is_empty());
        }
    }
}
