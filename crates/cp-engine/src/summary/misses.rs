//! Misses by category and by the size of the prediction, in bounded memory.

use cp_schema::Kind;

use crate::row::Columns;
use crate::settings::{Model, Settings};

/// A number of intervals, and how many of them missed.
pub(super) type Count = (u64, u64);

#[inline]
fn add(count: &mut Count, missed: bool) {
    *count = (count.0 + 1, count.1 + u64::from(missed));
}

#[derive(Clone, Debug)]
pub(super) struct ByCategory {
    /// For each column of text, and the groups if they are no feature: its place among a row's codes,
    /// and a count for each code.
    pub(super) columns: Vec<(usize, Vec<Count>)>,
}

impl ByCategory {
    pub(super) fn new(columns: &Columns, settings: &Settings) -> Self {
        let texts =
            || columns.features().enumerate().filter(|(_, (_, kind))| *kind == Kind::Category);
        let group =
            settings.group.as_ref().filter(|group| texts().all(|(_, (name, _))| name != *group));
        let places = texts().map(|(at, _)| at).chain(group.map(|_| columns.features().len()));
        Self { columns: places.map(|at| (at, Vec::new())).collect() }
    }

    /// A category that is new has no code yet, and is not counted.
    #[inline]
    pub(super) fn push(&mut self, codes: &[f64], missed: bool) {
        for (at, counts) in &mut self.columns {
            if let Some(code) =
                codes.get(*at).filter(|&&code| code >= 0.0).map(|&code| code as usize)
            {
                counts.resize(counts.len().max(code + 1), (0, 0));
                add(&mut counts[code], missed);
            }
        }
    }
}

/// The misses by the size of each of the first features of numbers, which the self-tuning model can cut.
#[derive(Clone, Debug)]
pub(super) struct ByNumber {
    /// Each one's place among a row's codes.
    pub(super) columns: Vec<(usize, BySize)>,
}

impl ByNumber {
    const MOST: usize = 40;

    pub(super) fn new(columns: &Columns, settings: &Settings) -> Self {
        let count = if settings.model == Some(Model::Auto) { Self::MOST } else { 0 };
        let numbers = columns.features().enumerate().filter(|(_, (_, kind))| *kind == Kind::Number);
        Self { columns: numbers.take(count).map(|(at, _)| (at, BySize::default())).collect() }
    }

    #[inline]
    pub(super) fn push(&mut self, codes: &[f64], missed: bool) {
        for (at, sizes) in &mut self.columns {
            codes
                .get(*at)
                .filter(|it| !it.is_nan())
                .into_iter()
                .for_each(|&it| sizes.push(it, missed));
        }
    }
}

/// The first predictions are kept, and then give the edges of bins for all of them.
#[derive(Clone, Debug, Default)]
pub(super) struct BySize {
    first: Vec<(f64, bool)>,
    /// The least prediction of each bin but the first, and the count of each.
    edges: Vec<f64>,
    bins: Vec<Count>,
}

impl BySize {
    const KEPT: usize = 4096;
    const BINS: usize = 32;

    #[inline]
    pub(super) fn push(&mut self, point: f64, missed: bool) {
        if !self.bins.is_empty() {
            return add(&mut self.bins[self.edges.partition_point(|&edge| edge <= point)], missed);
        }
        self.first.push((point, missed));
        if self.first.len() == Self::KEPT {
            self.fix_bins();
        }
    }

    #[cold]
    fn fix_bins(&mut self) {
        let mut first = std::mem::take(&mut self.first);
        first.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        self.edges = (1..Self::BINS)
            .flat_map(|k| first.get(k * first.len() / Self::BINS))
            .map(|it| it.0)
            .collect();
        self.bins = vec![(0, 0); self.edges.len() + 1];
        first.into_iter().for_each(|(point, missed)| self.push(point, missed));
    }

    /// Up to five parts of about equal size, each with its least prediction.
    pub(super) fn parts(&self) -> Vec<(f64, Count)> {
        let mut all = self.clone();
        if all.bins.is_empty() {
            all.fix_bins();
        }
        let total: u64 = all.bins.iter().map(|count| count.0).sum();
        let (mut parts, mut seen) = (vec![(f64::NEG_INFINITY, (0, 0))], 0);
        for (edge, count) in [f64::NEG_INFINITY].iter().chain(&all.edges).zip(all.bins) {
            if count.0 > 0
                && seen > 0
                && 5 * (2 * seen + count.0) >= 2 * total * parts.len() as u64
                && parts.len() < 5
            {
                parts.push((*edge, (0, 0)));
            }
            parts
                .iter_mut()
                .last()
                .into_iter()
                .for_each(|(_, sum)| *sum = (sum.0 + count.0, sum.1 + count.1));
            seen += count.0;
        }
        parts
    }
}
