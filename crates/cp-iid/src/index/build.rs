//! Making an index at a checkpoint.

use std::cmp::Ordering;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use cp_core::internal::iid::{Rows, prefetch};

use super::basis::Basis;
use super::run::same_row;
use super::sort::{self, Tag, number};
use super::{CACHED, Class, Index, Subject, TILE};

static SERIAL: AtomicU64 = AtomicU64::new(0);

/// Crowded keys make an index go stale soon. They are taken to be so if it has more than this many rows
/// for each that came since it was built.
const CROWDED: u64 = 200;

/// The memory that a build works in.
#[derive(Debug, Default)]
pub(super) struct Scratch {
    residuals: Vec<f64>,
    tags: [Vec<Tag>; 2],
}

impl Index {
    /// The basis of a `stale` index is kept while it suits. Its other memory is used again too, since
    /// new pages take long to touch.
    pub(super) fn new(subject: &Subject<'_>, stale: Option<Self>) -> Self {
        let (rows, query) = (&subject.fitted.rows, subject.query);
        let is_crowded = stale.as_ref().is_some_and(|it| {
            subject.places.len() as u64 > CROWDED * (subject.history.steps - it.steps)
        });
        let is_often = is_crowded || stale.as_ref().is_some_and(|it| it.leaving.is_some());
        let is_kept =
            stale.as_ref().is_some_and(|it| it.leaving.is_none() && it.basis.suits(subject));
        let (basis, rest) =
            stale.map(|it| (it.basis, (it.classes, it.hints.renewed(), it.scratch))).unzip();
        let (classes, hints, mut scratch) = rest.unwrap_or_default();
        let mut basis = match basis {
            Some(basis) if is_kept => basis,
            stale => Basis::new(subject, stale, is_crowded),
        };
        basis.extend(rows, subject.places);
        let emptied = |class: Class| {
            let main = Arc::into_inner(class.main).unwrap_or_default().emptied();
            Class { main: main.into(), ..Class::default() }
        };
        let mut classes: Vec<Class> = classes.into_iter().map(emptied).collect();
        classes.resize_with(basis.bounds.len(), Class::default);
        let mut index = Self {
            serial: SERIAL.fetch_add(1, Relaxed),
            checkpoint: query.projection.clone(),
            steps: subject.history.steps,
            noise: query.projection.frame.noise * query.context.weight().sqrt(),
            basis,
            signed: subject.signed,
            per_unit: 1.0,
            classes,
            leaving: None,
            twins: Vec::new(),
            hints,
            scratch: Scratch::default(),
        };
        index.find_residuals(rows, subject.places, &mut scratch.residuals);
        index.per_unit =
            Self::large_residual(&scratch.residuals).max(index.noise).max(1e-300).recip();
        let copies = index.sort(rows, subject.places, &mut scratch);
        for tags in scratch.tags[0].chunk_by(|&a, &b| sort::class(a) == sort::class(b)) {
            index.fill(tags, subject.places, &scratch.residuals, &copies);
        }
        // Only an index that is renewed often gains by holding on to it.
        if is_often {
            index.scratch = scratch;
        }
        index
    }

    #[inline(always)]
    pub(super) fn key(&self, residual: f64) -> f64 {
        if self.signed { residual } else { residual.abs() }
    }

    /// The scaled residual of each row.
    fn find_residuals(&self, rows: &Rows, places: &[u32], residuals: &mut Vec<f64>) {
        residuals.resize(places.len(), 0.0);
        let each = places.iter().map(|&place| rows.row(place as usize));
        self.checkpoint.for_each_line(each, |at, (residual, _)| residuals[at] = residual);
        for (residual, multiple) in residuals.iter_mut().zip(&self.basis.multiples) {
            *residual = (*residual * multiple).clamp(f64::MIN, f64::MAX);
        }
    }

    /// A magnitude that about one residual in eight exceeds.
    fn large_residual(residuals: &[f64]) -> f64 {
        let mut sample: [f64; 64] =
            std::array::from_fn(|k| residuals[k * residuals.len() / 64].abs());
        *sample.select_nth_unstable_by(56, f64::total_cmp).1
    }

    /// Lists the distinct rows in order. Returns by its number how many rows each stands for, unless
    /// all are distinct.
    fn sort(&mut self, rows: &Rows, places: &[u32], scratch: &mut Scratch) -> Vec<u32> {
        let Scratch { residuals, tags } = scratch;
        let (mut copies, mut twins) = (Vec::new(), Vec::new());
        let place = |tag: Tag| places[number(tag)];
        let row = |&tag: &Tag| rows.row(place(tag) as usize);
        let join_twins = |ties: &mut [Tag]| {
            ties.sort_unstable_by(|a, b| row(a).partial_cmp(&row(b)).unwrap_or(Ordering::Equal));
            for same in ties.chunk_by(|&a, &b| same_row(rows, place(a), place(b))) {
                for &twin in &same[1..] {
                    copies.resize(places.len(), 1);
                    (copies[number(same[0])], copies[number(twin)]) = (same.len() as u32, 0);
                    twins.push((place(twin), place(same[0])));
                }
            }
        };
        let key = |row: usize| self.key(residuals[row]);
        sort::sort(&self.basis.classes, (key, self.per_unit), tags, join_twins);
        if !copies.is_empty() {
            tags[0].retain(|&tag| copies[number(tag)] > 0);
        }
        self.twins = twins;
        copies
    }

    /// Files the rows of one class, with their sketches.
    fn fill(&mut self, tags: &[Tag], places: &[u32], residuals: &[f64], copies: &[u32]) {
        let mut run =
            Arc::unwrap_or_clone(std::mem::take(&mut self.classes[sort::class(tags[0])].main));
        let (words, numbers) = (self.basis.words(), tags.iter().map(|&tag| number(tag)));
        run.fill(numbers.clone().map(|row| residuals[row]), numbers.clone().map(|row| places[row]));
        if !copies.is_empty() {
            run.weigh(numbers.map(|row| copies[row]));
        }
        let sketch = |tag: Tag| &self.basis.sketches[number(tag) * words..][..words];
        let is_large = places.len() * words > 4 * CACHED;
        run.sketch.reserve_exact(tags.len().div_ceil(TILE) * (words + 1));
        for start in (0..tags.len()).step_by(TILE) {
            let ahead = tags.iter().skip(start + 2 * TILE).take(if is_large { TILE } else { 0 });
            ahead.for_each(|&tag| prefetch(sketch(tag)));
            // The last row is repeated to fill the last tile.
            let entries: [usize; TILE] =
                std::array::from_fn(|lane| (start + lane).min(tags.len() - 1));
            let sketches = entries.map(|entry| sketch(tags[entry]));
            run.sketch
                .push(entries.map(|entry| ((run.keys[entry] * self.per_unit) as f32).to_bits()));
            run.sketch
                .extend((0..words).map(|word| std::array::from_fn(|lane| sketches[lane][word])));
        }
        run.keys.iter_mut().for_each(|residual| *residual = self.key(*residual));
        run.set_marks();
        self.classes[sort::class(tags[0])].main = run.into();
    }
}
