//! A slow fit that keeps its digits where the factor loses them.
//!
//! The factor gives a residual or a complement 1 − hᵢᵢ to within a fixed error. That is no use for a
//! row that the fit nearly passes through, such as one with the code 999999999999, or any row when
//! features outnumber rows in large units. This fit gives each to within a share of its own size, at
//! O(nK²) for one new row, and treats the new row and the old ones alike.

mod complement;
mod exchange;

use complement::ResidualSpace;
use exchange::{Equation, NEGLIGIBLE, exchange};
use faer::Col;

use crate::factor::{Factor, Frame};
use crate::numeric::vectorized;

/// The features, response and weight of a row.
pub type Weighted<'a> = (&'a [f64], f64, f64);

/// The lines of some old rows, weighted and in the units of the new residual.
#[derive(Clone, Debug)]
pub struct Refit {
    /// The map between the new residual and the new response.
    pub frame: Frame,
    /// Whether the new residual depends on the new response.
    pub in_span: bool,
    /// The residual r of each row.
    pub residuals: Vec<f64>,
    /// The slope w of each row.
    pub slopes: Vec<f64>,
    /// The complement of each row, with the new one in the fit. Exactly 0 if it is fitted exactly.
    pub complements: Vec<f64>,
    /// The dimension of the residual space, in which the rows of the penalty count too.
    pub dimension: usize,
}

/// The middle of some values, or 0.
pub(crate) fn median(mut values: Vec<f64>) -> f64 {
    match values.len() {
        0 => 0.0,
        count => *values.select_nth_unstable_by(count / 2, f64::total_cmp).1,
    }
}

impl Refit {
    /// Fits `rows`, the rows behind the least-squares factor `bulk`, and the new row, with the
    /// columns and the penalty of `like`. It has a line for each of `rows`, and then for each
    /// stand-in of the bulk. `None` if the numbers overflow.
    pub fn new(
        like: &Factor,
        rows: &[Weighted<'_>],
        bulk: Option<&Factor>,
        (x, weight): (&[f64], f64),
    ) -> Option<Self> {
        let (features, bulk) = (like.features(), bulk.filter(|bulk| bulk.rows() > 0));
        let through_origin = like.shape().through_origin;
        let every_x = || rows.iter().map(|row| row.0).chain([x]);
        let (centre, origin): (Vec<f64>, f64) = match bulk.map(Factor::origin) {
            _ if through_origin => (vec![0.0; features], 0.0),
            Some((x, y)) => (x[..features].to_vec(), y),
            None => (
                (0..features).map(|k| median(every_x().map(|x| x[k]).collect())).collect(),
                median(rows.iter().map(|row| row.1).collect()),
            ),
        };
        let equation = |&(x, y, weight): &Weighted<'_>| {
            let constant = [(f64::from(u8::from(!through_origin)), 0.0)].into_iter();
            let pairs =
                constant.chain(x.iter().copied().zip(centre.iter().copied())).chain([(y, origin)]);
            let entry = |(value, centre): (f64, f64)| {
                // A value was rounded before it got here, which subtracting does not undo.
                let size = (value - centre).abs().max(value.abs() * (f64::EPSILON / NEGLIGIBLE));
                ((value - centre) * weight.sqrt(), size * weight.sqrt())
            };
            let (values, sizes) = pairs.map(entry).unzip();
            Equation { values, sizes }
        };
        let mut equations: Vec<Equation> = rows.iter().map(equation).collect();
        if let Some(bulk) = bulk {
            equations.extend(stand_ins(bulk, features, through_origin));
        }
        let (new, mut penalties) = (equations.len(), like.penalties());
        equations.push(equation(&(x, origin, weight)));
        if penalties[0] > 0.0 {
            // The penalty on the intercept is a light row at the true zero.
            equations.push(equation(&(&vec![0.0; features], 0.0, penalties[0] * penalties[0])));
            penalties[0] = 0.0;
        }
        let scale = |at: usize| {
            let sizes = equations.iter().map(|row| row.values[at].abs()).filter(|&size| size > 0.0);
            median(sizes.collect()).max(penalties[at]).clamp(1e-100, 1e100).recip()
        };
        let (scales, count): (Vec<f64>, _) = ((0..=features).map(scale).collect(), equations.len());
        let exchanged = vectorized(
            #[inline(always)]
            || exchange(equations, &penalties, scales),
        );
        let space = ResidualSpace::new(&exchanged, count)?;
        let left = |row: usize| &exchanged.rest[row].1;
        let response = Col::from_fn(space.dimension(), |row| left(row).values[features + 1]);
        let error =
            (0..space.dimension()).map(|row| left(row).sizes[features + 1]).fold(0.0, f64::max);
        Self::read(&space, (response, 8.0 * f64::EPSILON * error), (new, origin, weight))
    }

    /// Reads the lines, given what the basis rows leave of the others' responses and the error of that.
    fn read(
        space: &ResidualSpace,
        (response, error): (Col<f64>, f64),
        (new, origin, weight): (usize, f64, f64),
    ) -> Option<Self> {
        let solve = |vector: &Col<f64>| space.solve(vector.as_mat()).col(0).to_owned();
        let mut complements = space.diagonal();
        let (own, root, in_span) = (complements[new], weight.sqrt(), complements[new] > 1e-290);
        let (stretch, moved) =
            (if in_span { own.recip() } else { 0.0 }, solve(&space.coordinates(new)));
        let shift = (moved.transpose() * &response) * stretch;
        let mut residuals = space.expand(&(solve(&response) - &moved * faer::Scale(shift)));
        let mut slopes = space.expand(&(moved * faer::Scale(-stretch)));
        [&mut residuals, &mut slopes, &mut complements]
            .into_iter()
            .for_each(|all| all.truncate(new));
        for (residual, complement) in residuals.iter_mut().zip(&complements) {
            *residual =
                if residual.abs() > error * complement.sqrt() { *residual / root } else { 0.0 };
        }
        let offset = -shift / root;
        let noise = error * own.sqrt() / root + f64::EPSILON * (origin.abs() + offset.abs()) * own;
        let frame = Frame { origin, offset, stretch: stretch.max(1.0), noise, tie: 1e-10 };
        let checked = residuals.iter().chain(&slopes).chain([&offset, &noise]);
        let is_finite = checked.fold(true, |all, value| all & (value.abs() < 1e290));
        is_finite.then(|| Self {
            frame,
            in_span,
            residuals,
            slopes,
            complements,
            dimension: space.dimension(),
        })
    }

    /// The point prediction, if the old rows determine one.
    pub fn point(&self) -> Option<f64> {
        self.in_span.then(|| self.frame.response(0.0))
    }
}

/// The rows of a least-squares factor, about its own origin or else about 0.
fn stand_ins(
    bulk: &Factor,
    features: usize,
    through_origin: bool,
) -> impl Iterator<Item = Equation> {
    let (lengths, (x, y)) = (bulk.column_lengths(features), bulk.origin());
    bulk.stand_ins(features).map(move |mut values| {
        if through_origin {
            let constant = std::mem::take(&mut values[0]);
            let origin = x[..features].iter().chain([&y]);
            values[1..].iter_mut().zip(origin).for_each(|(value, at)| *value += constant * at);
        }
        let size = |(value, length): (&f64, &f64)| {
            if *value == 0.0 { 0.0 } else { value.abs().max(*length) }
        };
        Equation { sizes: values.iter().zip(&lengths).map(size).collect(), values }
    })
}
