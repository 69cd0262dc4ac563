//! The scaling of one feature.

use cp_core::internal::auto::Link;
use serde::{Deserialize, Serialize};

use super::curve::Knots;
use crate::algebra::{Sorted, mean_and_deviation};
use crate::rows::Input;

/// No standardised value is larger.
const LARGEST: f64 = 1e3;

/// How many of a column's usual ranges its limits and its bounds lie outside its values.
const LIMIT_MARGIN: f64 = 0.25;
const BOUND_MARGIN: f64 = 10.0;

/// A straight line goes on for this many times the length of the bounds beyond them, which makes about
/// a hundred usual ranges. Rows out there count for little, so they cannot bend it.
const LINE_MARGIN: f64 = 4.5;

/// A feature is skewed if its upper tail is this many times as long as its lower one.
const SKEWED: f64 = 2.5;

/// Makes the two values of an indicator about as far apart as two typical numbers.
const INDICATOR: f64 = 0.7;

/// A feature that varies among the tuning rows.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Column {
    /// Its index in a row.
    pub(crate) feature: usize,
    /// What stands for a missing value.
    fill: f64,
    centre: f64,
    scale: f64,
    /// Values are clipped to these.
    pub(crate) limits: (f64, f64),
    /// Values outside these are far from all the tuning rows.
    bounds: (f64, f64),
    /// `None` for a feature with two values, such as an indicator.
    pub(crate) knots: Option<Knots>,
    /// The transform that is applied first, whose scale the fields above are on. `Additions` saves it.
    #[serde(skip)]
    pub(super) bend: Option<Bend>,
}

/// The map asinh((x − origin) / scale), which is about a logarithm in a long upper tail.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Bend {
    origin: f64,
    scale: f64,
}

impl Bend {
    /// `None` unless the values are skewed upwards.
    fn new(known: &Sorted) -> Option<Self> {
        let [origin, middle, high] = [0.02, 0.5, 0.98].map(|share| known.quantile(share));
        (high - middle > SKEWED * (middle - origin)).then(|| {
            let above = known.values().iter().map(|x| x - origin).filter(|&gap| gap > 0.0);
            Self { origin, scale: Sorted::new(above).quantile(0.5) }
        })
    }

    fn apply(self, value: f64) -> f64 {
        Link::Asinh { centre: self.origin, scale: self.scale }.apply(value)
    }
}

impl Column {
    /// Scales a feature by its known values, which are not all equal.
    pub(crate) fn new(feature: usize, known: &Sorted, pieces: usize) -> Self {
        let (least, most) = (known.quantile(0.0), known.quantile(1.0));
        let is_binary = known.values().iter().all(|&value| value == least || value == most);
        // A stray code such as 999999999 must not set the scale.
        let (low, high) = match (known.quantile(0.02), known.quantile(0.98)) {
            (low, high) if low < high => (low, high),
            _ => (least, most),
        };
        let reach = BOUND_MARGIN * (high - low);
        let (bottom, top) = ends_of_tails(known, (low, high));
        let beyond = LIMIT_MARGIN * (top - bottom);
        let bounds = ((low - reach).min(bottom - beyond), (high + reach).max(top + beyond));
        let usual: Vec<f64> =
            known.values().iter().copied().filter(|x| (bounds.0..=bounds.1).contains(x)).collect();
        let margin = LIMIT_MARGIN * (high - low);
        let limits = (usual[0] - margin, usual[usual.len() - 1] + margin);
        let (centre, deviation) = mean_and_deviation(&usual);
        // A rare category gets the scale of a common one, and so the same penalty on its effect.
        let (centre, scale) =
            if is_binary { (least, (most - least) / 2.0) } else { (centre, deviation) };
        Self {
            feature,
            fill: known.quantile(0.5),
            centre,
            scale: scale.max(f64::MIN_POSITIVE),
            limits,
            bounds,
            knots: (!is_binary).then(|| Knots::new(known, pieces)),
            bend: None,
        }
    }

    /// Scales about the logarithm of a feature, if that is skewed and has more than two values.
    pub(crate) fn bent(feature: usize, known: &Sorted, pieces: usize) -> Option<Self> {
        let bend = Bend::new(known)?;
        let bent = Sorted::new(known.values().iter().map(|&value| bend.apply(value)));
        let column = Some(Self::new(feature, &bent, pieces)).filter(|it| it.knots.is_some())?;
        // Below its origin, a bend would mirror a power law.
        let limits = (column.limits.0.max(bent.quantile(0.0)), column.limits.1);
        Some(Self { bend: Some(bend), limits, ..column })
    }

    pub(crate) fn is_bent(&self) -> bool {
        self.bend.is_some()
    }

    /// Lets values go further before they are clipped, as far as a fit can be trusted to extrapolate.
    pub(crate) fn loosen(&mut self, is_target_curved: bool, is_linear: bool) {
        let (low, high) = self.bounds;
        let further = LINE_MARGIN * (high - low);
        self.limits = match (is_target_curved, self.is_bent()) {
            // An exponential would soon be astronomical.
            (true, false) => self.limits,
            (_, true) => (self.limits.0, high),
            (false, false) if is_linear => (low - further, high + further),
            (false, false) => self.bounds,
        };
    }

    pub(crate) fn value(&self, input: Input<'_>) -> f64 {
        let bent = |value: f64| self.bend.map_or(value, |bend| bend.apply(value));
        input.known(self.feature).map_or(self.fill, bent)
    }

    /// The clipped value, in standard deviations from the centre.
    pub(crate) fn standardised(&self, value: f64) -> f64 {
        let ((low, high), bounds) = (self.limits, self.bounds);
        // A value beyond where even a line is trusted is most likely a code for a missing value.
        let is_code = low < bounds.0 && bounds.1 < high && !(low..=high).contains(&value);
        let (low, high) = if is_code { bounds } else { self.limits };
        ((value.clamp(low, high) - self.centre) / self.scale).clamp(-LARGEST, LARGEST)
    }

    /// The coordinate that a kernel sees: between the value and its rank, which evens out skew.
    pub(crate) fn coordinate(&self, value: f64) -> f64 {
        let standardised = self.standardised(value);
        self.knots.as_ref().map_or(standardised * INDICATOR, |knots| {
            standardised.midpoint(knots.standardised_rank(value))
        })
    }

    /// By how many standard deviations a row's value is out of bounds.
    pub(crate) fn excess(&self, input: Input<'_>) -> f64 {
        let value = self.value(input);
        (value - value.clamp(self.bounds.0, self.bounds.1)).abs() / self.scale
    }

    pub(super) fn is_sound(&self) -> bool {
        let is_range =
            |(low, high)| low <= high && super::are_within(&[low, high], super::LARGEST_INPUT);
        super::are_within(&[self.fill, self.centre, self.scale], super::LARGEST_INPUT)
            && self.scale > 0.0
            && is_range(self.limits)
            && is_range(self.bounds)
            && self.knots.as_ref().is_none_or(Knots::is_sound)
            && self.bend.is_none_or(|Bend { origin, scale }| {
                scale > 0.0 && super::are_within(&[origin, scale], super::LARGEST_INPUT)
            })
    }
}

/// How far the values go on beyond a range before one lies far from all the others. A long tail is
/// part of the feature, and a stray code is not.
fn ends_of_tails(known: &Sorted, (low, high): (f64, f64)) -> (f64, f64) {
    let follow = |from: f64| {
        move |end: f64, &next: &f64| {
            let growth = (next - end) / (end - from);
            if (0.0..=BOUND_MARGIN).contains(&growth) { next } else { end }
        }
    };
    let values = known.values().iter();
    (values.clone().rev().fold(low, follow(high)), values.fold(high, follow(low)))
}
