//! Making an index at a checkpoint, and adding rows to it.

use std::cmp::Ordering;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use cp_core::Bag;
use cp_core::internal::factor::{Factor, Projection, Whitener};
use cp_core::internal::numeric::{order, vectorized};

use super::run::same_row;
use super::{Class, Index, TILE, cost};

/// Rows whose leverage is beyond this many classes share the last one.
const CLASSES: usize = 12;

static SERIAL: AtomicU64 = AtomicU64::new(0);

impl Index {
    /// The memory of a `stale` index is used again, since new pages take long to touch.
    pub(super) fn new(
        bag: &Bag,
        factor: &Factor,
        checkpoint: Projection,
        signed: bool,
        stale: Option<Self>,
    ) -> Self {
        let reused = stale.and_then(|stale| stale.classes.into_iter().next());
        let first = Class {
            main: reused.map(|class| class.main.emptied()).unwrap_or_default(),
            ..Class::default()
        };
        let whitener = Whitener::new(factor);
        let base = 1.6 * typical_leverage(bag, &whitener).sqrt();
        let mut index = Self {
            serial: SERIAL.fetch_add(1, Relaxed),
            checkpoint,
            whitener,
            signed,
            base,
            per_unit: 1.0,
            classes: vec![first],
            added: 0,
        };
        let entries = index.sorted_entries(bag);
        index.per_unit = entries[entries.len() * 7 / 8]
            .0
            .abs()
            .max(index.checkpoint.frame.noise)
            .max(1e-300)
            .recip();
        vectorized(
            #[inline(always)]
            || index.distribute(bag, &entries),
        );
        index.classes.iter_mut().for_each(|class| class.main.set_marks());
        index
    }

    /// Adds the bag's last row and returns the cost. `None` if the index cannot hold it.
    pub(super) fn insert_last(&mut self, bag: &Bag) -> Option<f64> {
        let row = u32::try_from(bag.iter().len()).ok()? - 1;
        let (x, y) = bag.row(row as usize);
        let key = self.key(self.checkpoint.line(x, y).0);
        let (_, _, leverage) = self.whitener.factor().predict(x).filter(|_| key.is_finite())?;
        self.added += 1;
        let class = self.class_for(leverage.sqrt());
        class.latest.insert(key, row, bag);
        let (waiting, merged) = (class.latest.keys.len(), class.added.keys.len());
        if waiting < 64 || waiting * waiting < 4 * merged {
            return Some(0.0);
        }
        class.added.absorb(&std::mem::take(&mut class.latest), bag);
        Some(merged as f64 * cost::MERGE)
    }

    #[inline(always)]
    fn key(&self, residual: f64) -> f64 {
        if self.signed { residual } else { residual.abs() }
    }

    #[inline(always)]
    fn class_for(&mut self, length: f64) -> &mut Class {
        let (mut number, mut limit) = (0, self.base);
        while length > limit && number + 1 < CLASSES {
            (number, limit) = (number + 1, 3.0 * limit);
        }
        if number >= self.classes.len() {
            self.classes.resize_with(number + 1, Class::default);
        }
        let class = &mut self.classes[number];
        class.reach = class.reach.max(length);
        class
    }

    /// The residual, place and multiplicity of each distinct row, in order of their keys.
    fn sorted_entries(&self, bag: &Bag) -> Vec<(f64, u32, u32)> {
        let mut entries = Vec::with_capacity(bag.iter().len());
        self.checkpoint.for_each_line(bag.iter(), |row, (residual, _)| {
            entries.push((residual, row as u32, 1))
        });
        if self.signed {
            entries.sort_unstable_by_key(|entry| order(entry.0));
        } else {
            entries.sort_unstable_by_key(|entry| entry.0.abs().to_bits());
        }
        for ties in entries.chunk_by_mut(|a, b| self.key(a.0) == self.key(b.0)) {
            let row = |entry: &(f64, u32, u32)| bag.row(entry.1 as usize);
            ties.sort_unstable_by(|a, b| row(a).partial_cmp(&row(b)).unwrap_or(Ordering::Equal));
        }
        entries.dedup_by(|next, kept| {
            let same = next.0 == kept.0 && same_row(bag, next.1, kept.1);
            kept.2 += u32::from(same);
            same
        });
        entries
    }

    /// Whitens the rows a tile at a time, and files each under its class.
    #[inline(always)]
    fn distribute(&mut self, bag: &Bag, entries: &[(f64, u32, u32)]) {
        let rank = self.whitener.factor().rank();
        let mut z = vec![[0.0; TILE]; rank];
        let first = &mut self.class_for(0.0).main;
        first.keys.reserve_exact(entries.len());
        first.sketch.reserve_exact(entries.len().div_ceil(TILE) * (rank + 1));
        let mut ahead = entries.iter().skip(2 * TILE);
        for tile in entries.chunks(TILE) {
            let rows =
                std::array::from_fn(|lane| bag.row(tile[lane.min(tile.len() - 1)].1 as usize).0);
            let leverages = self.whitener.whiten(rows, &mut z);
            for (lane, &(residual, row, weight)) in tile.iter().enumerate() {
                if let Some(later) = ahead.next() {
                    bag.prefetch(later.1 as usize);
                }
                // Where the key is the negated residual, the row is negated with it.
                let key = self.key(residual);
                let sign = if key == residual { 1.0 } else { -1.0 };
                let scaled = (key * self.per_unit) as f32;
                let run = &mut self.class_for(leverages[lane].sqrt()).main;
                let slot = run.keys.len() % TILE;
                if slot == 0 {
                    run.sketch.resize(run.sketch.len() + rank + 1, [0.0; TILE]);
                }
                let start = run.sketch.len() - rank;
                run.sketch[start - 1][slot] = scaled;
                for (column, values) in run.sketch[start..].iter_mut().zip(&z) {
                    column[slot] = (sign * values[lane]) as f32;
                }
                run.push(key, row, weight);
            }
        }
    }
}

/// The median leverage of rows spread over the bag.
fn typical_leverage(bag: &Bag, whitener: &Whitener) -> f64 {
    const SAMPLE: usize = 63;
    let rows: [_; SAMPLE] = std::array::from_fn(|k| bag.row(k * bag.iter().len() / SAMPLE).0);
    let mut leverages = whitener.whiten(rows, &mut vec![[0.0; SAMPLE]; whitener.factor().rank()]);
    *leverages.select_nth_unstable_by(SAMPLE / 2, f64::total_cmp).1
}
