//! Fits of a sliding range of rows, none of which ever has a row subtracted.

use std::ops::Range;

use crate::fit::{RidgeFit, Rows};
use crate::input::{Context, Result};

/// Nested ranges of a window's rows, each starting earlier than the one before. The last is the whole
/// window. When that loses its first row, the one before takes over.
#[derive(Clone, Debug, Default)]
pub(super) struct Ranges(pub(super) Vec<Range<usize>>);

impl Ranges {
    /// Follows the window, once `left` rows have left it and it has `count` of its `size`. Returns
    /// how many of the old ranges go on, the last of which has grown.
    pub(super) fn slide(&mut self, left: usize, count: usize, size: usize) -> usize {
        while self.0.pop_if(|range| range.start < left).is_some() {}
        self.0.iter_mut().for_each(|range| *range = range.start - left..range.end - left);
        let kept = self.0.len();
        let mut first = self.0.pop().map_or(count, |range| range.start);
        while first > 0 {
            self.0.push(first..count);
            // Until the window is full, no row leaves and one range is enough.
            first = if count < size { 0 } else { first / 2 };
        }
        self.0.push(0..count);
        kept
    }

    /// Whether loaded ranges can be those of a window of `count` rows.
    pub(super) fn fit(&self, count: usize) -> bool {
        self.0.is_sorted_by(|a, b| a.start > b.start && a.end <= b.end)
            && self.0.first().is_none_or(|range| range.start <= range.end)
            && self.0.last().unwrap_or(&(0..0)) == &(0..count)
            && self.0.len() <= 2 * usize::BITS as usize
    }
}

/// How one kind of fit learns a row.
pub(super) type Learn<T> = fn(&mut T, &[f64], f64, Context) -> Result<()>;

pub(super) fn learn_ridge(fit: &mut RidgeFit, x: &[f64], y: f64, context: Context) -> Result<()> {
    fit.append(x, y, context.weight());
    Ok(())
}

/// A fit to each of some [`Ranges`]. Each is a copy of the one before that has learned the earlier
/// rows, and then the later ones. So its bits depend on the ranges and the rows alone.
#[derive(Clone, Debug)]
pub(super) struct Nested<T> {
    /// Each fit, and how many rows it has learned.
    pub(super) fits: Vec<(T, usize)>,
}

impl<T: Clone> Nested<T> {
    pub(super) const NONE: Self = Self { fits: Vec::new() };

    /// The fit to the whole window.
    pub(super) fn whole<'a>(&'a self, empty: &'a T) -> &'a T {
        self.fits.last().map_or(empty, |(fit, _)| fit)
    }

    /// Brings the fits up to the ranges, of which the first `kept` have theirs already.
    pub(super) fn follow(
        &mut self,
        (ranges, kept): (&Ranges, usize),
        rows: &Rows,
        (empty, learn): (&T, Learn<T>),
    ) -> Result<()> {
        let first = rows.places().start;
        let teach = |fit: &mut T, range: Range<usize>| {
            (first + range.start..first + range.end).try_for_each(|place| {
                let (x, y) = rows.row(place);
                learn(fit, x, y, rows.context(place))
            })
        };
        self.fits.truncate(kept);
        if let Some((fit, count)) = self.fits.last_mut() {
            let range = &ranges.0[kept - 1];
            teach(fit, range.start + *count..range.end)?;
            *count = range.len();
        }
        for (at, range) in ranges.0.iter().enumerate().skip(kept) {
            let inner = if at > 0 { ranges.0[at - 1].clone() } else { range.start..range.start };
            let mut fit = self.whole(empty).clone();
            teach(&mut fit, range.start..inner.start)?;
            teach(&mut fit, inner.end..range.end)?;
            self.fits.push((fit, range.len()));
        }
        Ok(())
    }
}
