//! Signs that a column is not meant as a feature.

use crate::text::loose;

/// No more values than this are few.
pub(super) const FEW: usize = 20;

/// Headings that programs give to the numbers of rows, and those that people give to them.
const INDEXES: &str = "rownames rowname rowid indexlevel0 unnamed:0";
const COUNTERS: &str = "index idx id row rownum rownumber no nr # obs sno srno case record";

/// Whether whole numbers under this heading only number the rows. `counts` is true if each is one
/// more than the last.
pub(super) fn numbers_rows(heading: &str, counts: bool) -> bool {
    let heading = loose(heading);
    let is_among = |headings: &str| headings.split(' ').any(|known| known == heading);
    is_among(INDEXES) || counts && is_among(COUNTERS)
}

/// Whether `present` texts, of which `distinct` differ, repeat too seldom to be categories.
pub(super) fn is_free_text(distinct: usize, present: usize) -> bool {
    distinct >= 10 && distinct >= present || distinct > FEW && 2 * distinct > present
}
