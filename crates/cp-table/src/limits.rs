//! The sizes past which a file is refused.

/// Columns in a file. A spreadsheet has at most 16,384.
pub(crate) const COLUMNS: usize = 20_000;

/// Features, once each category has its own. The models take no more.
pub(crate) const FEATURES: usize = 5000;

/// Categories in one column.
pub(crate) const CATEGORIES: usize = 2000;

/// Bytes in one record.
pub(crate) const RECORD: usize = 4 << 20;

/// Bytes in a workbook, and in one sheet as text. A sheet is read whole.
pub(crate) const WORKBOOK: usize = 1 << 30;

/// Bytes read before the layout and the kinds of the columns are decided.
pub(crate) const SAMPLE: usize = 1 << 20;
