//! Adding rows to an index after its checkpoint, and taking them out.
//!
//! Since the checkpoint, the Gram matrix has grown by at most Π(1 + h) over the rows that came, and shrunk
//! by at most Π(1 − h) over those that left. That bounds the change of every leverage, which counts as more
//! slope. The last few rows get their complements by a solve. Each group has its own index.

use std::sync::Arc;

use cp_core::internal::iid::Rows;

use super::run::Run;
use super::{Class, Index, cost};

/// The latest rows are not merged with the others while they are fewer than this.
const FEW: usize = 64;

impl Index {
    /// Adds a row and returns the cost, or `None` if the index cannot hold it. If nothing was predicted
    /// since the last row, it `is_in_batch`: more are likely to follow, so its insertion is put off.
    pub(super) fn insert(&mut self, rows: &Rows, place: u32, is_in_batch: bool) -> Option<f64> {
        let ((x, y), weight) = (rows.row(place as usize), rows.weight(place as usize));
        let leverage = self.basis.leverage(x, weight)?;
        let (class, multiple) = self.basis.classify(rows, place, leverage);
        let residual = Some(self.checkpoint.line(x, y).0 * multiple).filter(|it| it.is_finite())?;
        let (key, bits) = (self.key(residual), ((residual * self.per_unit) as f32).to_bits());
        self.basis.added += leverage;
        self.classes.resize_with(self.basis.bounds.len(), Class::default);
        let sketch = self.basis.sparse.is_some().then(|| self.basis.push(x, class, multiple));
        let class = &mut self.classes[usize::from(class)];
        // A sparse sketch needs no whitening, and spares reading a long row.
        if let Some(words) = sketch.flatten() {
            let entry = class.latest.insert(key, place, rows);
            entry.inspect(|&entry| class.latest.insert_sketch(entry, bits, words));
            return Some((class.latest.keys.len() * words.len()) as f64 * cost::SHIFT);
        }
        if is_in_batch {
            class.pending.push((key, place));
            return Some(cost::INSERT);
        }
        Some(class.insert(key, place, rows))
    }

    /// Takes out the oldest of the rows at `places`. Returns `None` once an eighth have left, or if
    /// that row came after the checkpoint, or while a copy shares the index.
    pub(super) fn remove_oldest(&mut self, places: &[u32]) -> Option<()> {
        if self.leaving.is_none() {
            self.leaving = Some(self.entries_up_to(places[places.len() / 8]));
        }
        let (class, entry) = self.leaving.as_mut()?.pop()?;
        Arc::get_mut(&mut self.classes[usize::from(class)].main)?.remove(entry, self.basis.words());
        Some(())
    }

    /// The class and entry of each row of the checkpoint up to a place, from the newest to the oldest.
    fn entries_up_to(&self, last: u32) -> Vec<(u8, u32)> {
        let repeats = self.repeats.iter().filter(|(place, _)| *place <= last);
        let needed = repeats.clone().map(|&(_, twin)| twin).fold(last, u32::max);
        let entries = (0..).zip(&self.classes).flat_map(|(number, class)| {
            (0..).zip(&class.main.rows).map(move |(entry, &place)| (place, (number, entry)))
        });
        let mut all: Vec<(u32, (u8, u32))> = entries.filter(|found| found.0 <= needed).collect();
        all.sort_unstable_by_key(|found| found.0);
        let distinct = all.len();
        for &(place, twin) in repeats {
            all.push((place, all[all[..distinct].partition_point(|found| found.0 < twin)].1));
        }
        all.sort_unstable_by_key(|found| found.0);
        all.into_iter().rev().filter(|found| found.0 <= last).map(|found| found.1).collect()
    }

    /// Whether some rows must be inserted before a search.
    #[inline]
    pub(super) fn has_pending(&self) -> bool {
        self.classes.iter().any(|class| !class.pending.is_empty())
    }

    /// Inserts the rows whose insertion was put off.
    pub(super) fn flush(&mut self, rows: &Rows) {
        for class in &mut self.classes {
            let mut pending = std::mem::take(&mut class.pending);
            if pending.len() < FEW {
                pending.into_iter().for_each(|(key, place)| _ = class.insert(key, place, rows));
                continue;
            }
            pending.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
            let mut run = Run::default();
            pending.into_iter().for_each(|(key, place)| run.push(key, place, 1));
            class.added.absorb(&run, rows);
        }
    }
}

impl Class {
    /// Adds a row that has no sketch, and returns the cost.
    fn insert(&mut self, key: f64, place: u32, rows: &Rows) -> f64 {
        self.latest.insert(key, place, rows);
        let (waiting, merged) = (self.latest.keys.len(), self.added.keys.len());
        if waiting < FEW || waiting * waiting < 4 * merged {
            return 0.0;
        }
        self.added.absorb(&std::mem::take(&mut self.latest), rows);
        merged as f64 * cost::MERGE
    }
}
