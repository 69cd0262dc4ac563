//! The p-value and its region when the residual sphere has two or more dimensions:
//!
//! ```text
//! p(y) = (1/n) Σᵢ P( |μᵢ + |ρ| √(1 − hᵢᵢ) T| ≥ |eₙ| )
//! ```
//!
//! A row with hᵢᵢ = 1 has no random part. Such rows are atoms, counted as in the IID predictor.

use std::sync::{Arc, OnceLock};

use cp_core::internal::iidgauss::{
    Factor, Frame, Lines, PValueFunction, Question, Tail, complement, intersection, interval,
    p_value, region, union,
};
use cp_core::{Interval, PValue, Region, Side, Summary};

use crate::bulk::Bulk;
use crate::crossing::{Crossings, Wanted};
use crate::half::{Enclosure, Half, Radius, Signs};
use crate::residuals::Residuals;
use crate::sphere::Sphere;
use crate::summary::Design;

/// Below this p-value, tails under 1e-16 are no longer negligible.
const SMALL: f64 = 1e-5;

#[derive(Debug)]
pub(crate) struct Mixture {
    frame: Frame,
    /// The size of the residual vector. Distances u are |d| over this, which keeps squares in range.
    unit: f64,
    total: f64,
    sphere: Sphere,
    /// The radius as a function of d / unit.
    radius: Radius,
    /// The rows that are not atoms: those of the bulk, and the s, p and q of each of the others.
    bulk: Option<Arc<Bulk>>,
    rows: Vec<[f64; 3]>,
    /// The old rows that are atoms.
    atoms: Lines,
    /// 1 if the new row is an atom, which then ties with itself.
    own_tie: u64,
    /// After a perfect fit: the responses that keep it perfect. There the sphere is a point, and
    /// all rows are atoms.
    collapsed: Option<(Interval, Lines)>,
    /// By side.
    layouts: [OnceLock<Layout>; 3],
}

/// The halves below and above the point prediction, and the cells of both from left to right.
#[derive(Debug)]
struct Layout {
    halves: [Half; 2],
    cells: OnceLock<Vec<Cell>>,
}

/// A range of responses within one half, over which the counts of atoms are constant.
#[derive(Debug)]
struct Cell {
    start: (f64, bool),
    end: (f64, bool),
    is_upper: bool,
    greater: f64,
    equal: f64,
    /// Without and with the far tails.
    enclosures: [OnceLock<Enclosure>; 2],
}

impl Mixture {
    /// `None` if the sphere is a point for every response.
    pub(crate) fn new(residuals: &Residuals, design: &Design) -> Option<Self> {
        let (frame, least_squares) = (residuals.ridge.frame, residuals.least_squares.frame);
        let floor = residuals.floor;
        let agreement = least_squares.agreement(floor / (residuals.dimension as f64).sqrt());
        if agreement.is_some() && !residuals.least_squares.in_span {
            return None;
        }
        let collapsed = agreement.map(|half| {
            let end = |d: f64| (least_squares.response(d / least_squares.stretch.sqrt()), true);
            (interval(end(-half), end(half)), residuals.lines.clone())
        });
        let unit = Some(Factor::length(residuals.lines.residuals()).max(floor))
            .filter(|&size| size > 1e-290)
            .unwrap_or(1.0);
        let (shift, slope) = residuals.own_rho();
        let radius = Radius {
            floor: (floor.max(least_squares.noise) / unit).max(1e-100),
            rate: slope * least_squares.stretch.sqrt(),
            centre: if slope > 0.0 { -shift / slope / unit } else { 0.0 },
        };

        let complements = residuals.complements(design);
        let (total, dimension) = ((design.rows() + 1) as f64, residuals.dimension as f64);
        let scaled = residuals.scaled_means(&complements, unit);
        let (bulk, mut rows) =
            Bulk::split(scaled, (total / dimension).sqrt(), radius.floor / dimension.sqrt());
        let others = rows.len();
        rows.retain(|[s, ..]| s.is_finite());
        let all = residuals.lines.iter().zip(&complements).take(if rows.len() < others {
            usize::MAX
        } else {
            0
        });
        let (fixed_residuals, fixed_slopes) =
            all.filter(|(_, it)| **it == 0.0).map(|(line, _)| line).unzip();
        Some(Self {
            frame,
            unit,
            total,
            sphere: Sphere::new(residuals.dimension)?,
            radius,
            bulk: bulk.map(Arc::new),
            rows,
            atoms: Lines::new(frame, fixed_residuals, fixed_slopes),
            own_tie: u64::from(!residuals.least_squares.in_span),
            collapsed,
            layouts: Default::default(),
        })
    }

    fn layout(&self, side: Side) -> &Layout {
        let half = |sign: f64| {
            // With d = sign · u, a row is stranger if T exceeds (d − μ)/s, or −T exceeds −(d − μ)/s.
            let term = |of_s: f64, of_mu: f64| Signs { of_s, of_p: of_mu, of_q: -of_mu * sign };
            let signs = match side {
                Side::Both => vec![term(1.0, -1.0), term(1.0, 1.0)],
                Side::Upper => vec![term(sign, -1.0)],
                Side::Lower => vec![term(-sign, 1.0)],
            };
            Half::new(
                signs,
                &self.rows,
                self.bulk.clone(),
                Radius { centre: sign * self.radius.centre, ..self.radius },
            )
        };
        self.layouts[side as usize]
            .get_or_init(|| Layout { halves: [-1.0, 1.0].map(half), cells: OnceLock::new() })
    }

    /// The weights of the atoms stranger than the new row, and of those that tie with it.
    fn atom_weights(&self, (greater, equal): (u64, u64), side: Side) -> (f64, f64) {
        let less = self.atoms.slopes().len() as u64 - greater - equal;
        (if side == Side::Lower { less } else { greater } as f64, (equal + self.own_tie) as f64)
    }

    fn distance(&self, y: f64) -> f64 {
        self.frame.residual(y).abs() / self.unit
    }

    fn response(&self, is_upper: bool, u: f64) -> f64 {
        self.frame.response(if is_upper { u } else { -u } * self.unit)
    }

    /// Cuts the line at the atoms, at the centre, and around the stretches where every term falls.
    fn cells(&self, halves: &[Half; 2], side: Side) -> Vec<Cell> {
        let (stretches, mut cells) = (self.atoms.stretches(side != Side::Both), Vec::new());
        for (half, is_upper) in halves.iter().zip([false, true]) {
            let (from, to) =
                Some(half.falling()).filter(|(from, to)| from < to).unwrap_or((0.0, 0.0));
            let mut cuts = [0.0, from, to, f64::INFINITY].map(|u| self.response(is_upper, u));
            cuts.sort_by(f64::total_cmp);
            for (part, ends) in cuts.windows(2).enumerate() {
                for stretch in &stretches {
                    let start =
                        if ends[0] > stretch.start.0 { (ends[0], true) } else { stretch.start };
                    let end = if ends[1] <= stretch.end.0 { (ends[1], false) } else { stretch.end };
                    if interval(start, end).is_empty() {
                        continue;
                    }
                    let falling =
                        Enclosure { least: 0.0, most: self.total, falls: true, rises: false };
                    let known = || if part == 1 { falling.into() } else { OnceLock::new() };
                    let (greater, equal) =
                        self.atom_weights((stretch.greater, stretch.equal), side);
                    cells.push(Cell {
                        start,
                        end,
                        is_upper,
                        greater,
                        equal,
                        enclosures: [known(), known()],
                    });
                }
            }
        }
        cells
    }

    /// The pieces of the region within one cell.
    fn pieces(
        &self,
        layout: &Layout,
        cell: &Cell,
        question: Question,
        wanted: Wanted,
    ) -> Vec<Interval> {
        let (epsilon, atoms) =
            (question.level.epsilon(), cell.greater + question.tau.get() * cell.equal);
        if atoms / self.total > epsilon {
            return vec![interval(cell.start, cell.end)];
        }
        let (half, precise) = (&layout.halves[usize::from(cell.is_upper)], epsilon < SMALL);
        let (inner, outer) =
            if cell.is_upper { (cell.start, cell.end) } else { (cell.end, cell.start) };
        let (a, b) = (self.distance(inner.0), self.distance(outer.0));
        let (near, far) = (a.min(b), b);
        let enclose = || half.enclose(&self.sphere, (near, far), precise, true);
        let known = *cell.enclosures[usize::from(precise)].get_or_init(enclose);
        let mut search =
            Crossings::new(half, &self.sphere, (epsilon * self.total - atoms).max(0.0), precise);
        search.search((near, far), known, wanted);
        let piece = |&(from, to): &(f64, f64)| {
            let from =
                if from == near { inner } else { (self.response(cell.is_upper, from), false) };
            let to = if to == far { outer } else { (self.response(cell.is_upper, to), false) };
            if cell.is_upper { interval(from, to) } else { interval(to, from) }
        };
        search.found.iter().map(piece).filter(|piece| !piece.is_empty()).collect()
    }

    fn with_cells(&self, side: Side) -> (&Layout, &[Cell]) {
        let layout = self.layout(side);
        (layout, layout.cells.get_or_init(|| self.cells(&layout.halves, side)))
    }
}

impl PValueFunction for Mixture {
    fn p_value(&self, y: f64, side: Side) -> PValue {
        if let Some((_, lines)) = self.collapsed.as_ref().filter(|(zone, _)| zone.contains(y)) {
            return lines.p_value(y, Tail::of(side, Tail::Absolute));
        }
        let half = &self.layout(side).halves[usize::from(y >= self.frame.response(0.0))];
        let sum = |precise| half.sum(&self.sphere, self.distance(y), precise).0;
        let smooth =
            Some(sum(false)).filter(|&sum| sum >= SMALL * self.total).unwrap_or_else(|| sum(true));
        let (greater, equal) = self.atom_weights(self.atoms.count(y, side != Side::Both), side);
        p_value(smooth + greater, equal, self.total)
    }

    fn region(&self, question: Question) -> Region {
        let (layout, cells) = self.with_cells(question.side);
        let pieces = cells.iter().flat_map(|cell| self.pieces(layout, cell, question, Wanted::All));
        let smooth = region(pieces.collect());
        let Some((zone, lines)) = &self.collapsed else { return smooth };
        let (zone, tail) = (Region::from(*zone), Tail::of(question.side, Tail::Absolute));
        let inside =
            intersection(&lines.region(tail, question.level.epsilon(), question.tau), &zone);
        union(&inside, &intersection(&smooth, &complement(&zone)))
    }

    fn interval(&self, question: Question) -> Interval {
        if self.collapsed.is_some() {
            return self.region(question).hull();
        }
        let (layout, cells) = self.with_cells(question.side);
        let outermost = |cell: &Cell, from_above: bool| {
            let wanted =
                if cell.is_upper == from_above { Wanted::Farthest } else { Wanted::Nearest };
            self.pieces(layout, cell, question, wanted).pop()
        };
        let lowest = cells.iter().find_map(|cell| outermost(cell, false));
        let highest = cells.iter().rev().find_map(|cell| outermost(cell, true));
        region(lowest.into_iter().chain(highest).collect()).hull()
    }
}

#[cfg(test)]
mod tests {
    use cp_core::internal::iidgauss::{RidgeFit, Rows, Shape};
    use cp_core::{Context, RidgeParams, Tau};
    use cp_testkit::{Data, Kind, assert_close, config, level};
    use proptest::prelude::*;

    use super::*;

    /// The mixture of the last row, and the same with a term for every row.
    fn both(
        data: &Data,
        params: RidgeParams,
        weight: impl Fn(usize) -> f64,
    ) -> Option<[Mixture; 2]> {
        let fit = RidgeFit::new(data.features(), params, Shape::default()).unwrap();
        let mut design = Design::new(Rows::new(data.features()).unwrap(), fit);
        for (at, (x, y)) in data.rows().enumerate().skip(1) {
            design.learn(x, y, Context::default().with_weight(weight(at)).unwrap()).unwrap();
        }
        let residuals = Residuals::new(&design, &data.x[0], weight(0))?;
        let [quick, mut plain] =
            [Mixture::new(&residuals, &design)?, Mixture::new(&residuals, &design)?];
        plain.rows.extend(plain.bulk.take().iter().flat_map(|bulk| bulk.rows()));
        Some([quick, plain])
    }

    proptest! {
        #![proptest_config(config(150))]

        #[test]
        fn the_bulk_equals_the_sum_over_its_rows(
            kind in prop::sample::select(&Kind::ALL[..]),
            seed: u64,
            rows in 70..1500usize,
            features in 0..6usize,
            ridge in prop::sample::select(&[0.0, 0.01, 0.3, 3.0, 1000.0][..]),
            far in prop::sample::select(&[1.0, 1.0, 30.0, 1e4][..]),
        ) {
            let mut data = Data::new(kind, seed, rows, features);
            // The new row, or an old one, has a high leverage.
            data.x[(seed % 2) as usize].iter_mut().for_each(|value| *value *= far);
            let params = RidgeParams::default().with_ridge(ridge);
            let params = if seed % 5 == 0 { params.with_leading(features / 2, None) } else { params };
            let weight = |at: usize| if seed % 3 == 0 { 1.0 + (at % 4) as f64 } else { 1.0 };
            let Some([quick, plain]) = both(&data, params, weight) else { return Ok(()) };
            for side in [Side::Both, Side::Upper, Side::Lower] {
                for epsilon in [0.7, 0.5, 0.05, 0.005, 2e-5, 1e-7] {
                    let question = Question { level: level(epsilon), side, tau: Tau::ONE };
                    let [got, want] = [&quick, &plain].map(|it| it.region(question));
                    prop_assert_eq!(quick.interval(question), got.hull());
                    assert_close(got.hull().lower(), want.hull().lower(), 1e-9);
                    assert_close(got.hull().upper(), want.hull().upper(), 1e-9);
                    // Holes agree too, but for those of a few last bits at the edge of a cell.
                    let ends = got.pieces().iter().chain(want.pieces()).flat_map(|it| [it.lower(), it.upper()]);
                    for end in ends.filter(|end| end.is_finite()) {
                        for y in [-1e-9, 1e-9].map(|step| end + step * (1.0 + end.abs())) {
                            prop_assert_eq!(got.contains(y), want.contains(y), "{} for {}", got, want);
                        }
                    }
                    for y in [data.y[0], want.hull().upper(), want.hull().lower()].into_iter().filter(|y| y.is_finite()) {
                        let [got, want] = [&quick, &plain].map(|it| it.p_value(y, side).deterministic());
                        prop_assert!((got - want).abs() <= 1e-9 * want, "{} for {}", got, want);
                    }
                }
            }
        }
    }

    #[test]
    fn ordinary_rows_are_summed_by_the_series() {
        let data = Data::new(Kind::Gaussian, 1, 2000, 10);
        let [quick, _] = both(&data, RidgeParams::default(), |_| 1.0).unwrap();
        let (bulk, t) = (quick.bulk.unwrap(), 3.0 / 2000f64.sqrt());
        assert!(quick.rows.len() < 20, "{}", quick.rows.len());
        assert!(bulk.sum(&quick.sphere, [t, quick.radius.floor.recip(), t], [0.0; 3]).is_some());
        // The bound refuses a form under which the rows lie far apart.
        assert!(bulk.sum(&quick.sphere, [t, 1e4, t], [0.0; 3]).is_none());
    }
}
