//! Which responses count as strange.

use serde::{Deserialize, Serialize};

/// Which bounds a prediction gives.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Side {
    /// A lower and an upper bound.
    #[default]
    Both,
    /// A lower bound. Only low responses are strange, so the score is the negated residual.
    Lower,
    /// An upper bound. Only high responses are strange, so the score is the signed residual.
    Upper,
}

/// Which residuals count as strange.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Tail {
    /// Those of large magnitude.
    Absolute,
    /// Large positive ones.
    Upper,
    /// Large negative ones.
    Lower,
    /// Those of extreme rank at either end.
    Equal,
}

impl Tail {
    /// The tail that answers a question about `side`. `both` answers a two-sided one.
    pub fn of(side: Side, both: Self) -> Self {
        match side {
            Side::Both => both,
            Side::Lower => Self::Lower,
            Side::Upper => Self::Upper,
        }
    }

    /// Whether residuals are compared with their signs.
    #[inline]
    pub fn is_signed(self) -> bool {
        self != Self::Absolute
    }
}
