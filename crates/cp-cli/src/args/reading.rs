//! The flags that say how a file is written.

use clap::{Args, value_parser};
use cp_schema::written::{DateOrder, DecimalMark, Delimiter};

use super::settings::choice;

#[derive(Debug, Args)]
#[command(next_help_heading = "Reading (detected unless given)")]
pub struct ReadingArgs {
    /// Start at this data row, as after a run that stopped early
    #[arg(long, value_name = "ROW", default_value_t = 1, value_parser = value_parser!(u64).range(1..))]
    pub from_row: u64,
    /// The number of lines before the table
    #[arg(long, value_name = "N", value_parser = value_parser!(u64).range(..1 << 48))]
    pub skip_lines: Option<u64>,
    /// The last line of the table, if something else follows it
    #[arg(long, value_name = "N", value_parser = value_parser!(u64).range(1..))]
    pub last_line: Option<u64>,
    /// Codes that stand for a missing value, such as -999,M. COL=CODE is for one column
    #[arg(long, value_name = "CODES", value_delimiter = ',', allow_hyphen_values = true)]
    pub na: Vec<String>,
    /// Read these columns as numbers, without any letters or marks after them, as in 125 b
    #[arg(long, value_name = "COLS", value_delimiter = ',', allow_hyphen_values = true)]
    pub drop_suffix: Vec<String>,
    /// Take rows that look like totals for data
    #[arg(long)]
    pub keep_totals: bool,
    /// comma, semicolon, tab, space or another character
    #[arg(long, value_name = "WHAT")]
    pub delimiter: Option<Delimiter>,
    /// The decimal mark
    #[arg(long, value_parser = choice::<DecimalMark>(&[("point", ""), ("comma", "")]))]
    pub decimal: Option<DecimalMark>,
    /// Whether the day or the month comes first in 01/02/2024
    #[arg(long, value_name = "ORDER", value_parser = choice::<DateOrder>(&[("dmy", ""), ("mdy", "")]))]
    pub date_order: Option<DateOrder>,
    /// The text encoding, such as windows-1252
    #[arg(long, value_name = "NAME")]
    pub encoding: Option<String>,
    /// The table starts with column names
    #[arg(long, conflicts_with = "no_header")]
    pub header: bool,
    /// The table starts with data
    #[arg(long)]
    pub no_header: bool,
    /// The name or position of a workbook's sheet
    #[arg(long)]
    pub sheet: Option<String>,
}
