//! What the self-tuning model has chosen, in words.

use cp_engine::Inspection;

use crate::words::{percent, rounded};

/// Each choice with its name, and last the columns that matter. It is empty before the first tuning.
pub(crate) fn design_lines(facts: &Inspection) -> Vec<(&'static str, String)> {
    let Some(design) = &facts.design else { return Vec::new() };
    let target = design.asinh.map_or("as it is".into(), |(origin, scale)| {
        let sign = if origin < 0.0 { '+' } else { '-' };
        format!("asinh((y {sign} {}) / {})", rounded(origin.abs(), 4), rounded(scale, 4))
    });
    let fit = match (design.is_linear, design.centres) {
        (true, _) => "linear".into(),
        (false, 0) => "curves in the features".into(),
        (false, centres) => format!("a curve in each feature, and a kernel with {centres} centres"),
    };
    let trees = match design.share_of_trees {
        0.0 => "none".into(),
        share => format!("boosted trees and forests have {} of the weight", percent(share, 2)),
    };
    let spread = match design.spread_ratio {
        _ if design.share_of_trees > 0.0 => "learned for each row, and so is its shape".into(),
        1.0 => "even".into(),
        ratio => format!(
            "learned, and up to {} times as wide for one row as for another",
            rounded(ratio, 2)
        ),
    };
    let matter = facts.importance.iter().filter(|(_, share)| *share >= 0.01).take(10);
    let matter: Vec<_> = matter
        .map(|(name, share)| format!("{} {}", name.escape_debug(), percent(*share, 2)))
        .collect();
    vec![
        ("tuned on", format!("{} rows", design.tuning_rows)),
        ("target", target),
        ("fit", format!("{fit}; ridge {}", rounded(design.ridge, 2))),
        ("trees", trees),
        ("spread", spread),
        ("tails", if design.has_equal_tails { "half the level each" } else { "symmetric" }.into()),
        ("columns that matter", if matter.is_empty() { "none".into() } else { matter.join(", ") }),
    ]
}
