//! A Parquet file, written out a few rows at a time.

use std::collections::HashMap;
use std::ops::Range;

use cp_schema::text::{loose, quote};
use parquet::basic::{Compression, LogicalType};
use parquet::column::reader::ColumnReader;
use parquet::file::metadata::ParquetMetaDataReader;
use parquet::file::reader::{ChunkReader, FileReader, SerializedFileReader};

use super::arrow::{self, Count};
use super::values::{self, Meaning, Value};
use crate::error::{Error, Result};
use crate::limits;
use crate::names::DASK_INDEX;
use crate::source::Hints;
use crate::source::stored::{brief, guarded};

/// About this many values are decoded at once.
const DECODED: usize = 1 << 16;

struct Column {
    /// Its place among the file's leaves.
    leaf: usize,
    name: String,
    meaning: Meaning,
    zone: Option<String>,
    /// Whether it can have nulls.
    is_optional: bool,
    decoded: Vec<Value>,
}

pub(super) struct Rows {
    file: Box<dyn FileReader>,
    columns: Vec<Column>,
    /// The names of the columns that are left out, as they hold lists or the like.
    pub(super) nested: Vec<String>,
    /// The row groups not yet begun.
    groups: Range<usize>,
    /// The readers of the current group, and how many rows they have left.
    readers: Vec<ColumnReader>,
    left: usize,
    /// The decoded rows that have not been written.
    ready: Range<usize>,
    written: u64,
}

fn unreadable(cause: impl std::fmt::Display) -> Error {
    Error::File(format!("the Parquet file is truncated or damaged ({})", brief(cause)))
}

fn guard<T>(work: impl FnOnce() -> parquet::errors::Result<T>) -> Result<T> {
    guarded(work).ok_or_else(|| unreadable("its parts do not fit together"))?.map_err(unreadable)
}

/// Refuses files that were joined end to end, of which only the last has its index at the end. That
/// index would be read against the bytes of the first.
fn check_is_one_file(data: &impl ChunkReader) -> Result<()> {
    let metadata = guard(|| ParquetMetaDataReader::new().parse_and_finish(data))?;
    let end = |offset: Option<i64>, length: Option<i32>| {
        offset.unwrap_or(0).saturating_add(length.unwrap_or(0).into())
    };
    let ends = metadata.row_groups().iter().flat_map(|group| group.columns()).flat_map(|it| {
        let start = it.dictionary_page_offset().unwrap_or(it.data_page_offset());
        [
            start.saturating_add(it.compressed_size()),
            end(it.column_index_offset(), it.column_index_length()),
            end(it.offset_index_offset(), it.offset_index_length()),
            end(it.bloom_filter_offset(), it.bloom_filter_length()),
        ]
    });
    let tail = guard(|| data.get_bytes(data.len() - 8, 4))?;
    let index = 8 + u64::from(u32::from_le_bytes(tail[..].try_into().map_err(unreadable)?));
    // As many bytes as the index does not account for would come before the last file.
    let unknown = data.len().saturating_sub(index).saturating_sub(ends.max().unwrap_or(4) as u64);
    let start = unknown.saturating_sub(1 << 20);
    let around = guard(|| data.get_bytes(start, (unknown + 4 - start) as usize))?;
    if memchr::memmem::find(&around, b"PAR1PAR1").is_some() {
        let message = "these are several Parquet files joined end to end, which is no Parquet file; name the files, or their folder";
        return Err(Error::File(message.into()));
    }
    Ok(())
}

impl Rows {
    pub(super) fn open(data: impl ChunkReader + 'static) -> Result<Self> {
        let length = data.len();
        check_is_one_file(&data)?;
        let file = guard(|| SerializedFileReader::new(data))?;
        let schema = file.metadata().file_metadata().schema_descr();
        let pairs = file.metadata().file_metadata().key_value_metadata().into_iter().flatten();
        let arrow =
            pairs.filter(|pair| pair.key == "ARROW:schema").find_map(|pair| pair.value.as_ref());
        let mut fields: HashMap<_, _> =
            arrow.and_then(|schema| arrow::fields(schema)).into_iter().flatten().collect();
        let (mut columns, mut others) = (Vec::new(), Vec::new());
        for (leaf, column) in schema.columns().iter().enumerate() {
            let name = schema.get_column_root(leaf).name().to_owned();
            let is_flat = column.path().parts().len() == 1 && column.max_rep_level() == 0;
            match Meaning::of(column).filter(|_| is_flat) {
                Some(meaning) => {
                    let (count, zone) = fields.remove(&name).unwrap_or_default();
                    let meaning = count.map_or(meaning, Meaning::Count);
                    let is_optional = column.max_def_level() > 0;
                    columns.push(Column {
                        leaf,
                        name,
                        meaning,
                        zone,
                        is_optional,
                        decoded: Vec::new(),
                    });
                }
                None => others.push(name),
            }
        }
        others.dedup();
        if columns.is_empty() {
            return Err(Error::File("the Parquet file has no column of plain values".into()));
        }
        let rows = Self {
            groups: 0..file.num_row_groups(),
            file: Box::new(file),
            columns,
            nested: others,
            readers: Vec::new(),
            left: 0,
            ready: 0..0,
            written: 0,
        };
        rows.check_groups(length).map(|()| rows)
    }

    /// Refuses now what would otherwise stop the reading halfway.
    fn check_groups(&self, length: u64) -> Result<()> {
        for group in self.file.metadata().row_groups() {
            for Column { leaf, name, .. } in &self.columns {
                let chunk = group.columns().get(*leaf).ok_or_else(|| unreadable("no column"))?;
                let start = chunk.dictionary_page_offset().unwrap_or(chunk.data_page_offset());
                let [start, packed] = [start, chunk.compressed_size()].map(|size| size as u64);
                if chunk.uncompressed_size() as u64 > limits::PARQUET_CHUNK {
                    return Err(Error::File(format!(
                        "the column {} is larger than the limit of {} GiB in one row group; write smaller groups",
                        quote(name),
                        limits::PARQUET_CHUNK >> 30
                    )));
                } else if start.saturating_add(packed) > length {
                    return Err(unreadable("a column lies past its end"));
                } else if matches!(chunk.compression(), Compression::BROTLI(_) | Compression::LZO) {
                    let message = "Parquet compressed with Brotli or LZO is not read; write it with snappy or zstd";
                    return Err(Error::File(message.into()));
                }
            }
        }
        Ok(())
    }

    /// Reads as plain counts the columns that a saved model has learned as such, and warns of them.
    pub(super) fn keep_counts(&mut self, hints: &Hints) -> Vec<String> {
        let keep = |column: &mut Column| {
            let (counted, what) = match column.meaning {
                Meaning::Count(Count::Duration(_)) => (&hints.counted_durations, "durations"),
                Meaning::Count(Count::Period(_)) => (&hints.counted_periods, "periods"),
                _ => return None,
            };
            counted.iter().find(|name| loose(name) == loose(&column.name))?;
            column.meaning = Meaning::Plain;
            Some(format!(
                "the column {} has {what}, but the model learned it as plain numbers, so it is read as the counts that are stored; if the model's first file had another unit, store this column as numbers in that unit, or fit the model again",
                quote(&column.name)
            ))
        };
        self.columns.iter_mut().filter_map(keep).collect()
    }

    /// The place of each column of instants that has a time zone, and the zone's name.
    pub(super) fn zones(&self) -> Vec<(usize, String)> {
        self.columns
            .iter()
            .enumerate()
            .filter_map(|(at, it)| Some((at, it.zone.clone()?)))
            .collect()
    }

    /// The places of the columns that are written as durations.
    pub(super) fn durations(&self) -> Vec<usize> {
        let is_duration =
            |&at: &usize| matches!(self.columns[at].meaning, Meaning::Count(Count::Duration(_)));
        (0..self.columns.len()).filter(is_duration).collect()
    }

    pub(super) fn names(&self) -> Vec<String> {
        self.columns.iter().map(|column| column.name.clone()).collect()
    }

    /// What each column holds, in words. One that has only nulls is often stored with any type, and says nothing.
    pub(super) fn sorts(&self) -> impl Iterator<Item = Option<&'static str>> {
        self.columns.iter().map(|column| {
            let groups = self.file.metadata().row_groups().iter();
            let mut chunks = groups.filter_map(|group| group.columns().get(column.leaf));
            let with_values = chunks.find(|chunk| {
                let nulls = chunk.statistics().and_then(|it| it.null_count_opt()).unwrap_or(0);
                chunk.column_descr().logical_type_ref() != Some(&LogicalType::Unknown)
                    && nulls < chunk.num_values() as u64
            });
            Some(column.meaning.sort(with_values?.column_type()))
        })
    }

    /// Leaves out the numbers of rows that pandas and Dask store in some parts of a table, and not in
    /// others. Dask's stay if they are asked for, as by a saved model that has learned them.
    pub(super) fn drop_index(&mut self, hints: &Hints) {
        let is_index = |it: &Column| {
            let is_dasks = it.name == DASK_INDEX && !hints.names.contains(&it.name);
            (is_dasks || it.name.starts_with("__index_level_"))
                && matches!(it.meaning, Meaning::Plain)
        };
        if !self.columns.iter().all(is_index) {
            self.columns.retain(|it| !is_index(it));
        }
    }

    /// Leaves out the columns that have only nulls here, and lists or the like in other parts.
    pub(super) fn drop_nested(&mut self, nested: &[String]) {
        let is_nested =
            |(sort, it): (Option<_>, &Column)| sort.is_none() && nested.contains(&it.name);
        let dropped: Vec<bool> = self.sorts().zip(&self.columns).map(is_nested).collect();
        if dropped.contains(&false) {
            let mut dropped = dropped.into_iter();
            self.columns.retain(|_| dropped.next() == Some(false));
        }
    }

    /// Puts the columns in the order of another part's. It must have the same ones.
    pub(super) fn arrange(&mut self, names: &[String]) -> Result<()> {
        let places: HashMap<&String, usize> = names.iter().zip(0..).collect();
        if self.names() != names {
            self.columns.sort_by_key(|column| places.get(&column.name).copied());
        }
        let own = self.names();
        if own == names {
            return Ok(());
        }
        let odd = names
            .iter()
            .find(|it| !own.contains(it))
            .or(own.iter().find(|it| !places.contains_key(it)));
        let which = odd.map(|name| format!(", in {}", quote(name))).unwrap_or_default();
        Err(Error::File(format!("its columns differ from those of the first part{which}")))
    }

    pub(super) fn share_read(&self) -> f64 {
        self.written as f64 / self.file.metadata().file_metadata().num_rows().max(1) as f64
    }

    /// Appends rows that end in `ending`, to about `size` bytes. Returns false once there are no more.
    pub(super) fn write(&mut self, text: &mut String, size: usize, ending: &str) -> Result<bool> {
        let end = text.len() + size;
        while text.len() < end {
            if let Some(row) = self.ready.next() {
                for column in &self.columns {
                    column.meaning.write(&column.decoded[row], text);
                    text.push(',');
                }
                text.pop();
                text.push_str(ending);
                self.written += 1;
            } else if self.left > 0 {
                self.decode()?;
            } else if let Some(group) = self.groups.next() {
                self.begin(group)?;
            } else {
                return Ok(false);
            }
        }
        Ok(true)
    }

    fn begin(&mut self, group: usize) -> Result<()> {
        let group = guard(|| self.file.get_row_group(group))?;
        let readers = self.columns.iter().map(|column| group.get_column_reader(column.leaf));
        self.readers = guard(|| readers.collect())?;
        self.left = group.metadata().num_rows().try_into().map_err(unreadable)?;
        Ok(())
    }

    fn decode(&mut self) -> Result<()> {
        let count = (DECODED / self.columns.len()).clamp(1, self.left);
        for (column, reader) in self.columns.iter_mut().zip(&mut self.readers) {
            column.decoded = guard(|| values::read(reader, count, column.is_optional))?;
            if column.decoded.len() != count {
                return Err(unreadable(format!("the column {} ends early", quote(&column.name))));
            }
        }
        (self.ready, self.left) = (0..count, self.left - count);
        Ok(())
    }
}
