//! The settings that are a choice among names. The names are those of saved states, and never change.

use serde::{Deserialize, Serialize};

/// Defines an enum whose variants are saved, and shown, under the names given.
macro_rules! choice {
    ($(#[$doc:meta])* $choice:ident { $(#[doc = $help:literal] $variant:ident = $name:literal,)* }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
        #[non_exhaustive]
        pub enum $choice {
            $(#[doc = $help] #[serde(rename = $name)] $variant,)*
        }

        impl $choice {
            /// Its name in `cpreg` and in Python.
            pub fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => $name,)*
                }
            }
        }

        cp_schema::choice_field!($choice { $($variant = $name: $help,)* });
    };
}

choice! {
    /// What is assumed of the data.
    Model {
        /// The rows are independent and identically distributed.
        Iid = "iid",
        /// The response is linear with Gaussian noise; the features may be anything.
        Gauss = "gauss",
        /// The features and the response are jointly Gaussian.
        Mva = "mva",
        /// The assumptions of both IID and Gauss.
        IidGauss = "iid-gauss",
        /// IID while rows are few, then Gauss.
        Hybrid = "hybrid",
        /// The rows are IID, and the model tunes itself to them: the sharpest on most data.
        Auto = "auto",
        /// The rows are IID, and the errors of given predictions are ranked. Nothing is fitted.
        Split = "split",
    }
}

choice! {
    /// The nonconformity measure of the IID model.
    ScoreFunction {
        /// The size of the residual.
        Absolute = "absolute",
        /// The residual over its standard deviation.
        Studentized = "studentized",
        /// The residual of a fit without the row.
        Deleted = "deleted",
        /// The residual with its sign, and equal tails.
        Signed = "signed",
    }
}

choice! {
    /// What a missing feature does.
    Missing {
        /// The row is used. A missing category is a category, and a missing number gets an indicator.
        Use = "use",
        /// The row is passed over.
        Skip = "skip",
        /// The row is refused.
        Error = "error",
    }
}
