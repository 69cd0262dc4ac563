//! The triangular factor R of the columns [1, x, y], from which every fit is read.
//!
//! Rows are stored relative to the first one, so that large offsets cost no digits. Columns are
//! kept in the order: intercept, independent features, response, dependent features. The leading
//! block is then the factor of a design of full rank, and nothing is thrown away: a dependent
//! column moves forward as soon as the data make it independent.

mod apply;
mod batch;
mod frame;
mod kernel;
mod lanes;
mod projection;
mod rank;
mod rows;
mod saved;
mod shape;
mod short;
mod solve;
mod whiten;
#[cfg(test)]
mod widths;

pub use frame::Frame;
pub use projection::Projection;
pub use shape::Shape;
pub use whiten::SparseLeverages;

/// Columns are numbered: the intercept, the response, then the features.
const INTERCEPT: usize = 0;
const RESPONSE: usize = 1;
const FIRST_FEATURE: usize = 2;

/// Rows of R are padded with zeros to a multiple of the widest vector register.
const PADDING: usize = 8;

/// The factor of the rows learned, stacked under the ridge penalty if there is one.
///
/// Its methods take rows that were checked already, and read only the features they need, so a
/// factor of the leading features takes whole rows.
#[derive(Clone, Debug)]
pub struct Factor {
    rows: u64,
    /// The first row, by column. It is subtracted from every row.
    origin: Vec<f64>,
    /// The position in R of each column.
    position: Vec<usize>,
    /// The column at each position.
    column: Vec<usize>,
    /// The number of independent columns, which is also the position of the response.
    rank: usize,
    /// R, row after row.
    r: Vec<f64>,
    stride: usize,
    /// The length of the column at each position.
    norms: Vec<f64>,
    /// For a dependent position, its distance from the span of the independent ones.
    distances: Vec<f64>,
    /// The square roots of the penalties on a feature and on the intercept.
    penalty: (f64, f64),
    /// Without an intercept, the origin is 0, and the intercept's column is 0 under a penalty of 1.
    shape: Shape,
    /// Whether any row has had a weight other than 1.
    is_weighted: bool,
    /// Whether the features are all independent and in their own order, as they usually are.
    in_order: bool,
    /// Changes whenever the columns move.
    layout: u64,
    /// A bound on the factor by which any squared length has grown since the last review.
    unreviewed_growth: f64,
    incoming: Vec<f64>,
    trail: Box<short::Trail>,
}

impl Factor {
    /// The factor of no rows, for ordinary least squares.
    pub fn least_squares(features: usize, through_origin: bool) -> Self {
        Self::ridge(features, (0.0, false), &Shape { through_origin, ..Shape::default() })
    }

    /// The factor of no rows, for the ridge fit (5): its coefficient, and whether the intercept
    /// is penalised.
    pub fn ridge(features: usize, penalty: (f64, bool), shape: &Shape) -> Self {
        let (penalized, through_origin) =
            (features - shape.unpenalized.len(), shape.through_origin);
        let mut factor = Self::penalized(penalized, penalty.0, penalty.1 && !through_origin);
        if through_origin {
            (factor.shape.through_origin, factor.r[0], factor.norms[INTERCEPT]) = (true, 1.0, 1.0);
        }
        shape.unpenalized.iter().for_each(|&index| factor.insert_feature(index, false));
        factor
    }

    fn penalized(features: usize, ridge: f64, penalize_intercept: bool) -> Self {
        let (size, root) = (features + FIRST_FEATURE, ridge.sqrt());
        let stride = size.next_multiple_of(PADDING);
        let mut factor = Self {
            rows: 0,
            origin: vec![0.0; size],
            position: (0..size).collect(),
            column: (0..size).collect(),
            rank: 1,
            r: vec![0.0; size * stride],
            stride,
            norms: vec![0.0; stride],
            distances: vec![0.0; size],
            penalty: (root, if penalize_intercept { root } else { 0.0 }),
            shape: Shape::default(),
            is_weighted: false,
            in_order: features == 0,
            layout: 0,
            unreviewed_growth: 1.0,
            incoming: vec![0.0; stride],
            trail: Box::default(),
        };
        if ridge > 0.0 {
            factor.column[1..].rotate_left(1);
            factor.index_columns();
            factor.rank = features + 1;
            for at in 1..=features {
                factor.r[at * stride + at] = root;
                factor.norms[at] = root;
            }
        }
        factor
    }

    /// The number of features fitted.
    #[inline]
    pub fn features(&self) -> usize {
        self.size() - FIRST_FEATURE
    }

    /// The number of rows learned.
    #[inline]
    pub fn rows(&self) -> u64 {
        self.rows
    }

    /// The number of independent columns, counting one for the intercept even if there is none.
    #[inline]
    pub fn rank(&self) -> usize {
        if self.rows == 0 { 0 } else { self.rank }
    }

    /// The rank of the design.
    #[inline]
    pub fn parameters(&self) -> usize {
        self.rank().saturating_sub(usize::from(self.shape.through_origin))
    }

    /// Whether rows are so many, and so many more than the columns, that an index may pay.
    #[inline]
    pub fn has_many_rows(&self) -> bool {
        self.rows >= 16 * self.rank.max(16) as u64
    }

    /// Which columns it has, and which are penalised.
    pub fn shape(&self) -> &Shape {
        &self.shape
    }

    /// Whether any row has had a weight other than 1.
    pub fn is_weighted(&self) -> bool {
        self.is_weighted
    }

    /// A number that changes whenever the set or order of independent columns does.
    pub fn layout(&self) -> u64 {
        self.layout
    }

    /// Whether the two have the same independent columns, in the same order.
    pub fn has_columns_of(&self, other: &Self) -> bool {
        self.size() == other.size() && self.column[..self.rank] == other.column[..other.rank]
    }

    /// Learns a row with its precision weight, in O(K²).
    #[inline]
    pub fn append(&mut self, x: &[f64], y: f64, weight: f64) {
        if self.rows == 0 {
            self.start_at(x, y);
        }
        // Every entry is written, so the row need not be cleared first.
        let mut row = std::mem::take(&mut self.incoming);
        self.place(x, y, &mut row);
        self.is_weighted |= weight != 1.0;
        weigh(&mut row[..self.size()], weight);
        self.rotate_in(row);
        self.rows = self.rows.saturating_add(1);
        self.review_rank();
    }

    /// Learns all the rows that a least-squares factor holds, in O(K³).
    pub fn append_factor(&mut self, other: &Self) {
        if other.rows == 0 {
            return;
        }
        if self.rows == 0 {
            self.start_at(&other.origin[FIRST_FEATURE..], other.origin[RESPONSE]);
        }
        for theirs in other.r.chunks_exact(other.stride) {
            self.absorb(|factor, row| {
                for (column, &at) in factor.position.iter().enumerate() {
                    let moved = other.origin[column] - factor.origin[column];
                    row[at] = theirs[other.position[column]] + theirs[INTERCEPT] * moved;
                }
                row[INTERCEPT] *= factor.constant();
            });
        }
        self.is_weighted |= other.is_weighted;
        self.rows = self.rows.saturating_add(other.rows);
        self.review_rank();
    }

    /// Inserts a feature that was 0 in every row so far.
    pub fn insert_feature(&mut self, index: usize, is_penalized: bool) {
        let (size, added) = (self.size(), FIRST_FEATURE + index);
        let stride = (size + 1).next_multiple_of(PADDING);
        if stride > self.stride {
            let mut wider = vec![0.0; size * stride];
            for (new, old) in wider.chunks_exact_mut(stride).zip(self.r.chunks_exact(self.stride)) {
                new[..size].copy_from_slice(&old[..size]);
            }
            (self.r, self.stride) = (wider, stride);
        }
        self.r.resize((size + 1) * stride, 0.0);
        self.norms.resize(stride, 0.0);
        self.incoming.resize(stride, 0.0);
        self.distances.push(0.0);
        self.origin.insert(added, 0.0);
        self.column.iter_mut().for_each(|column| *column += usize::from(*column >= added));
        self.column.push(added);
        self.position.push(size);
        self.index_columns();
        self.shape.insert_feature(index, is_penalized);
        if is_penalized {
            self.absorb(|factor, row| row[size] = factor.penalty.0);
        }
        self.review_rank();
    }

    /// Renumbers the features: the new feature `k` is the old `order[k]`.
    pub fn permute_features(&mut self, order: &[usize]) {
        let (origin, position) = (self.origin.clone(), self.position.clone());
        for (new, old) in (FIRST_FEATURE..).zip(order.iter().map(|old| old + FIRST_FEATURE)) {
            (self.origin[new], self.column[position[old]]) = (origin[old], new);
        }
        self.shape.permute_features(order);
        self.index_columns();
    }

    /// A row's entry in the intercept's column.
    #[inline(always)]
    fn constant(&self) -> f64 {
        if self.shape.through_origin { 0.0 } else { 1.0 }
    }

    #[inline]
    fn size(&self) -> usize {
        self.column.len()
    }

    #[inline]
    fn row(&self, at: usize) -> &[f64] {
        &self.r[at * self.stride..][..self.size()]
    }

    fn index_columns(&mut self) {
        for (at, &column) in self.column.iter().enumerate() {
            self.position[column] = at;
        }
        self.in_order = self.position[FIRST_FEATURE..].iter().copied().eq(1..self.size() - 1);
        self.layout += 1;
    }

    /// Fixes the origin. The penalty on the intercept is a light row at the true zero.
    #[cold]
    fn start_at(&mut self, x: &[f64], y: f64) {
        if self.shape.through_origin {
            return;
        }
        let features = self.features();
        self.origin[RESPONSE] = y;
        self.origin[FIRST_FEATURE..].copy_from_slice(&x[..features]);
        self.absorb(|factor, row| {
            factor.place(&vec![0.0; features], 0.0, row);
            row.iter_mut().for_each(|value| *value *= factor.penalty.1);
        });
    }

    /// Writes a row, less the origin, in the order of the positions.
    #[inline(always)]
    fn place(&self, x: &[f64], y: f64, row: &mut [f64]) {
        row[INTERCEPT] = self.constant();
        row[self.rank] = y - self.origin[RESPONSE];
        let shifted =
            x.iter().zip(&self.origin[FIRST_FEATURE..]).map(|(value, origin)| value - origin);
        if self.in_order {
            row[1..].iter_mut().zip(shifted).for_each(|(entry, value)| *entry = value);
        } else {
            self.position[FIRST_FEATURE..]
                .iter()
                .zip(shifted)
                .for_each(|(&at, value)| row[at] = value);
        }
    }

    /// Rotates into R the row that `fill` writes over zeros.
    #[inline]
    fn absorb(&mut self, fill: impl FnOnce(&Self, &mut [f64])) {
        let mut row = std::mem::take(&mut self.incoming);
        row.fill(0.0);
        fill(self, &mut row);
        self.rotate_in(row);
    }

    #[inline(always)]
    fn rotate_in(&mut self, mut row: Vec<f64>) {
        self.unreviewed_growth *= kernel::rotate_in(
            &mut self.r,
            &mut row,
            &mut self.norms,
            self.column.len(),
            &mut self.trail,
        );
        self.incoming = row;
    }
}

/// Multiplies a row by the square root of its weight.
#[inline(always)]
fn weigh(row: &mut [f64], weight: f64) {
    if weight != 1.0 {
        let root = weight.sqrt();
        row.iter_mut().for_each(|entry| *entry *= root);
    }
}
