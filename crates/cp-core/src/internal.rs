//! Machinery for the other crates of this workspace, which pin this crate's exact version. It is not
//! part of the API and may change in any release. Each model crate imports from its own list.

pub mod iid {
    pub use crate::answer::{Tail, counted, interval};
    pub use crate::factor::{Factor, Projection, Shape, SparseLeverages};
    pub use crate::fit::{
        Contexts, HighLeverage, Leverages, RidgeFit, Rows, SavedRows, TINY_COMPLEMENT, complements,
        has_outliers, may_need_refit, update_each,
    };
    pub use crate::input::{
        Extensible, Stamp, Version, check_indicator, check_row, check_same, refuse_cluster,
    };
    pub use crate::lines::{
        Band, Direction, Divisor, LineSource, Lines, MAX_SLOPE, Movement, Query, Scores,
    };
    pub use crate::numeric::{dispatch_at, order, prefetch, vectorized};
    pub use crate::online::{Invert, Slide};
    pub use crate::prediction::{distribution, from_lines, from_source, unchanging, vacuous};
    pub use crate::refit::Refit;
}

pub mod gauss {
    pub use crate::factor::{Factor, Frame};
    pub use crate::fit::Moments;
    pub use crate::input::{Extensible, Stamp, check_row, refuse_group};
    pub use crate::online::Invert;
    pub use crate::prediction::{Pivot, distribution, from_pivot, vacuous};
}

pub mod mva {
    pub use crate::factor::{Factor, Frame, Projection, Shape};
    pub use crate::fit::{Moments, RidgeFit, SavedFit};
    pub use crate::input::{
        Extensible, Stamp, check_indicator, check_row, refuse_group, refuse_weight,
    };
    pub use crate::online::Invert;
    pub use crate::prediction::{Pivot, from_pivot, vacuous};
    pub use crate::refit::Refit;
}

pub mod iidgauss {
    pub use crate::answer::{
        Question, Tail, complement, counted, intersection, interval, p_value, region, union,
    };
    pub use crate::factor::{Factor, Frame, Shape};
    pub use crate::fit::{
        Contexts, Leverages, RidgeFit, Rows, SavedRows, has_outliers, may_need_refit,
    };
    pub use crate::input::{
        Extensible, Stamp, check_indicator, check_row, check_same, refuse_group,
    };
    pub use crate::lines::Lines;
    pub use crate::numeric::vectorized;
    pub use crate::online::Invert;
    pub use crate::prediction::{PValueFunction, from_function, from_lines, unchanging, vacuous};
}

pub mod auto {
    pub use crate::answer::Tail;
    pub use crate::factor::Frame;
    pub use crate::fit::insert_zeros;
    pub use crate::input::{
        Extensible, Stamp, Version, check_features, check_indicator, check_insertion,
        check_permutation, check_row, check_same, check_width, in_batch, refuse_cluster,
    };
    pub use crate::lines::{Band, LineSource, Lines, SPARE, Scores};
    pub use crate::numeric::{nth_largest, scores_needed, vectorized};
    pub use crate::prediction::{
        Gaps, KNOTS, Link, distribution, from_score, from_source, vacuous, with_gaps,
        with_ordered_extremes,
    };
}

pub mod split {
    pub use crate::answer::{Tail, interval, p_value};
    pub use crate::factor::Frame;
    pub use crate::input::{
        Extensible, Stamp, check_features, check_indicator, check_insertion, check_permutation,
        check_row, check_same, check_width,
    };
    pub use crate::lines::{Band, LineSource, Lines, SPARE, Scores};
    pub use crate::prediction::{WeightedScores, distribution, from_source, from_weighted, widest};
}

// The crates that are not models need only these.

pub mod answer {
    pub use crate::answer::{interval, region};
}

pub mod numeric {
    pub use crate::numeric::{Binomial, prefetch_at, scores_needed, vectorized};
}

pub mod input {
    pub use crate::input::Version;
}

pub mod online {
    pub use crate::online::{Slide, announce};
}

pub mod prediction {
    pub use crate::prediction::{Link, distribution};
}

pub mod threads {
    pub use crate::threads::{beside, count, for_each, map};
}
