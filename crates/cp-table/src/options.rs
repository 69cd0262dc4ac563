//! What the user says about a file. Whatever is not said is detected.

use std::path::PathBuf;

use cp_schema::written::{DateOrder, DecimalMark, Delimiter};
use cp_schema::{Role, Roles};

/// How to read a file, and which columns to take. A column is a name or a 1-based position.
#[derive(Clone, Debug, Default)]
pub struct Options {
    /// The response.
    pub target: Option<String>,
    /// The features. If empty, they are all columns not otherwise named.
    pub features: Vec<String>,
    /// Columns not to use.
    pub ignore: Vec<String>,
    /// Columns to pass through as text.
    pub keep: Vec<String>,
    /// Features to read as categories, whatever they look like.
    pub categorical: Vec<String>,
    /// Columns of numbers from which any suffix is dropped.
    pub drop_suffix: Vec<String>,
    /// Codes for a missing value: in any column, or as `COL=CODE` in one.
    pub missing_codes: Vec<String>,
    /// Whether the file may lack the target.
    pub target_optional: bool,
    /// The columns that say something about a row other than its features.
    pub roles: Roles<String>,
    /// For a forecast, the columns of the time and of the series. They are kept, in this order.
    pub keys: Vec<(Role, Vec<String>)>,
    /// Columns that a new model takes as features in any case: as categories, if it takes only named ones.
    pub segments: Vec<String>,
    /// Whether a new model takes no features but those that are named.
    pub only_named_features: bool,
    /// Whether a row that lacks a feature can be data.
    pub allows_missing: bool,
    /// Whether the answers depend on the rows being in the order of time.
    pub order_matters: bool,
    /// Whether every row that can be read as data is data.
    pub keep_totals: bool,
    /// The number of lines before the table.
    pub skip_lines: Option<u64>,
    /// The last line of the table.
    pub last_line: Option<u64>,
    /// The Parquet files that the table is in, if it is in a folder or in several. The reader is
    /// then not used.
    pub parts: Vec<PathBuf>,
    /// The regular file that is being read, if it is one. It can then be checked before it is used.
    pub file: Option<PathBuf>,
    /// Data rows with lower numbers are passed over unread.
    pub from_row: u64,
    /// The delimiter.
    pub delimiter: Option<Delimiter>,
    /// The label of the text encoding.
    pub encoding: Option<String>,
    /// Whether there is a header.
    pub header: Option<bool>,
    /// The decimal mark.
    pub decimal: Option<DecimalMark>,
    /// The order of day and month.
    pub date_order: Option<DateOrder>,
    /// The name or 1-based position of a workbook's sheet.
    pub sheet: Option<String>,
}
