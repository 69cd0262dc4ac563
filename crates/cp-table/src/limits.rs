//! The sizes past which a file is refused.

/// Columns in a file. A spreadsheet has at most 16,384.
pub(crate) const COLUMNS: usize = 20_000;

/// Features, once each category has its own. The models take no more.
pub(crate) const FEATURES: usize = 5000;

/// Categories in one column.
pub(crate) const CATEGORIES: usize = 2000;

/// Bytes in one record.
pub(crate) const RECORD: usize = 4 << 20;

/// Bytes in a file that is read whole, and in one sheet as text.
pub(crate) const WHOLE_FILE: u64 = 1 << 30;

/// Bytes of XML in an xlsx or ods workbook.
pub(crate) const UNPACKED_WORKBOOK: u64 = 4 << 30;

/// Cells in an xls or ods workbook. Empty ones between the others take memory too.
pub(crate) const SPANNED_CELLS: u64 = 20_000_000;

/// How many times its size a gzip file may unpack to, once it is past the allowance in bytes.
pub(crate) const GZIP_RATIO: u64 = 200;
pub(crate) const GZIP_ALLOWANCE: u64 = 64 << 20;

/// Unpacked bytes of one column in one row group of a Parquet file.
#[cfg(feature = "parquet")]
pub(crate) const PARQUET_CHUNK: u64 = 2 << 30;

/// Bytes read before the layout and the kinds of the columns are decided.
pub(crate) const SAMPLE: usize = 1 << 20;

/// Files in a table of several parts, and folders above one of them.
pub(crate) const PARTS: usize = 100_000;
pub(crate) const FOLDERS: usize = 16;
