//! The residuals of the ridge fit and of the least-squares fit.

use cp_core::internal::iidgauss::{
    Factor, Frame, Lines, Tail, has_outliers, may_need_refit, p_value, unchanging, vectorized,
};
use cp_core::{Prediction, Side, Summary};

use crate::sphere::Sphere;
use crate::summary::Design;

/// Below this a complement is rounding error: the row is fitted exactly whatever its response.
const EXACT: f64 = 1e-20;

/// How the new row enters one fit.
pub(crate) struct Entry {
    pub(crate) frame: Frame,
    /// Whether its residual depends on its response.
    pub(crate) in_span: bool,
}

impl Entry {
    pub(crate) fn point(&self) -> Option<f64> {
        self.in_span.then(|| self.frame.response(0.0))
    }
}

/// All n weighted residuals of both fits, as lines in the new ridge residual d.
pub(crate) struct Residuals {
    pub(crate) ridge: Entry,
    pub(crate) least_squares: Entry,
    /// The lines eᵢ of the old rows.
    pub(crate) lines: Lines,
    /// The lines ρᵢ of the old rows, in the least-squares fit's own new residual.
    pub(crate) rho: Lines,
    /// The length of the old least-squares residuals.
    pub(crate) floor: f64,
    /// The dimension m of the sphere.
    pub(crate) dimension: u64,
    /// The least-squares complements of the old rows, if a refit has given them.
    refitted: Option<Vec<f64>>,
}

impl Residuals {
    pub(crate) fn new(design: &Design, x: &[f64], weight: f64) -> Option<Self> {
        let (ridge, least_squares) = (design.fit.factor(), &design.least_squares);
        let needs_refit = || {
            (may_need_refit(ridge) || may_need_refit(least_squares)) && has_outliers(&design.bag)
        };
        let project =
            |factor: &Factor| factor.project(x, weight).filter(|it| !it.is_ill_conditioned());
        let Some((ours, theirs)) =
            project(ridge).zip(project(least_squares)).filter(|_| !needs_refit())
        else {
            return (design.rows() > 0).then(|| Self::by_refit(design, x, weight))?;
        };
        let rank = least_squares.parameters() as u64 + u64::from(!theirs.in_span);
        Some(Self {
            ridge: Entry { frame: ours.frame, in_span: ours.in_span },
            least_squares: Entry { frame: theirs.frame, in_span: theirs.in_span },
            lines: ours.lines(&design.bag, weight),
            rho: theirs.lines(&design.bag, weight),
            floor: least_squares.residual_norm() / weight.sqrt(),
            dimension: (design.rows() + 1).saturating_sub(rank),
            refitted: None,
        })
    }

    #[cold]
    fn by_refit(design: &Design, x: &[f64], weight: f64) -> Option<Self> {
        let refit = |like: &Factor| design.bag.refit(like, (x, weight));
        let (ours, theirs) = (refit(design.fit.factor())?, refit(&design.least_squares)?);
        Some(Self {
            ridge: Entry { frame: ours.frame, in_span: ours.in_span },
            least_squares: Entry { frame: theirs.frame, in_span: theirs.in_span },
            lines: Lines::new(ours.frame, ours.residuals, ours.slopes),
            floor: Factor::length(&theirs.residuals),
            rho: Lines::new(theirs.frame, theirs.residuals, theirs.slopes),
            dimension: theirs.dimension as u64,
            refitted: Some(theirs.complements),
        })
    }

    /// The new least-squares residual as a + b·d.
    pub(crate) fn own_rho(&self) -> (f64, f64) {
        let (ours, theirs) = (self.ridge.frame, self.least_squares.frame);
        if !self.least_squares.in_span {
            return (0.0, 0.0);
        }
        ((ours.offset - theirs.offset) / theirs.stretch, ours.stretch / theirs.stretch)
    }

    /// For each of the n rows, the new one last, the line eᵢ − 2ρᵢ as (r, w).
    fn reflections(&self) -> impl Iterator<Item = (f64, f64)> {
        let (a, b) = self.own_rho();
        let both = self.lines.iter().zip(self.rho.iter()).chain([((0.0, -1.0), (0.0, -1.0))]);
        both.map(move |((r, w), (rho_r, rho_w))| {
            (r - 2.0 * (rho_r - rho_w * a), w - 2.0 * rho_w * b)
        })
    }

    /// For each of the n rows, s = 1/√(1 − hᵢᵢ), and the line μᵢ = eᵢ − ρᵢ as (r / `unit`, w) times s.
    /// An atom has an infinite s.
    pub(crate) fn scaled_means(&self, complements: &[f64], unit: f64) -> [Vec<f64>; 3] {
        let ((a, b), per_unit, old) = (self.own_rho(), unit.recip(), complements.len() - 1);
        let [mut s, mut p, mut q] = [(); 3].map(|()| vec![0.0; old + 1]);
        vectorized(
            #[inline(always)]
            || {
                let (r, w) = (&self.lines.residuals()[..old], &self.lines.slopes()[..old]);
                let (rho_r, rho_w) = (&self.rho.residuals()[..old], &self.rho.slopes()[..old]);
                let (s, p, q, complements) =
                    (&mut s[..old], &mut p[..old], &mut q[..old], &complements[..old]);
                for at in 0..old {
                    s[at] = complements[at].sqrt().recip();
                    p[at] = (r[at] - (rho_r[at] - rho_w[at] * a)) * per_unit * s[at];
                    q[at] = (w[at] - rho_w[at] * b) * s[at];
                }
            },
        );
        s[old] = complements[old].sqrt().recip();
        (p[old], q[old]) = (-a * per_unit * s[old], (b - 1.0) * s[old]);
        [s, p, q]
    }

    /// One less the least-squares leverage of each of the n rows.
    pub(crate) fn complements(&self, design: &Design) -> Vec<f64> {
        let stretch = self.least_squares.frame.stretch;
        let mut all = self.refitted.clone().unwrap_or_else(|| {
            let old = design.complements.all(&design.bag, &design.least_squares).iter();
            let (share, mut all) = (stretch.recip(), Vec::with_capacity(old.len() + 1));
            let grown = old.zip(self.rho.slopes()).map(|(old, slope)| old + slope * slope * share);
            all.extend(grown.map(|value| if value < EXACT { 0.0 } else { value }));
            all
        });
        all.push(if self.least_squares.in_span { stretch.recip() } else { 0.0 });
        all
    }

    /// In one dimension the sphere is the two points ±ρ, so there are 2n equally likely lines.
    pub(crate) fn with_reflections(&self) -> Lines {
        let (ours, theirs) = (self.ridge.frame, self.least_squares.frame);
        let tie = (ours.tie + 2.0 * theirs.tie * self.own_rho().1).min(1e-3);
        let frame = Frame { noise: ours.noise + 2.0 * theirs.noise, tie, ..ours };
        let (residuals, slopes) = self.lines.iter().chain(self.reflections()).unzip();
        Lines::new(frame, residuals, slopes)
    }

    /// The prediction when the ridge fit passes through the new row whatever its response.
    pub(crate) fn of_zero(&self, design: &Design) -> Prediction<'static> {
        let (noise, complements) =
            (self.ridge.frame.noise + self.least_squares.frame.noise, self.complements(design));
        let is_perfect = self.least_squares.frame.agreement(self.floor).is_some();
        let sphere = Sphere::new(self.dimension.max(1));
        // For each row, the chances that its residual is above 0, and that it is 0.
        let chances = |((e, _), (rho, _)): ((f64, f64), (f64, f64)), &complement: &f64| {
            let atom =
                |e: f64| (f64::from(u8::from(e > noise)), f64::from(u8::from(e.abs() <= noise)));
            match &sphere {
                _ if complement == 0.0 || is_perfect => atom(e),
                Some(sphere) => {
                    (sphere.tail((rho - e) / (self.floor * complement.sqrt()), false).0, 0.0)
                }
                None => {
                    let (own, reflected) = (atom(e), atom(e - 2.0 * rho));
                    (own.0.midpoint(reflected.0), own.1.midpoint(reflected.1))
                }
            }
        };
        let each = self.lines.iter().zip(self.rho.iter()).zip(&complements);
        let (above, ties) = each
            .map(|(lines, complement)| chances(lines, complement))
            .fold((0.0, 1.0), |sum, own| (sum.0 + own.0, sum.1 + own.1));
        let total = complements.len() as f64;
        unchanging(|side: Side| {
            let greater = match Tail::of(side, Tail::Absolute) {
                Tail::Upper => above,
                Tail::Lower => (total - ties - above).max(0.0),
                _ => total - ties,
            };
            p_value(greater, ties, total)
        })
    }
}
