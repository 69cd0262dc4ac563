//! The values of Parquet's types, as cells.

use std::fmt::Write;

use jiff::SignedDuration;
use jiff::civil::{DateTime, Time};
use parquet::basic::{ConvertedType, LogicalType, TimeUnit, Type};
use parquet::column::reader::{ColumnReader, ColumnReaderImpl};
use parquet::data_type::{ByteArray, DataType, Int96};
use parquet::errors::Result;
use parquet::schema::types::ColumnDescriptor;

use super::arrow::{Count, DAY};
use crate::source::stored::{quoted, truth};

pub(super) const DURATIONS: &str = "durations";

/// A value as it is stored.
pub(super) enum Value {
    Null,
    Truth(bool),
    Whole(i128),
    Single(f32),
    Double(f64),
    Bytes(ByteArray),
}

/// What the whole numbers or bytes of a column stand for.
#[derive(Clone, Copy)]
pub(super) enum Meaning {
    Plain,
    /// A number of this many bits, with no sign.
    Unsigned(u32),
    /// A number with this many digits after the point.
    Decimal(usize),
    Half,
    /// A time since 1970, or since midnight, in units of this many nanoseconds.
    Moment(i128),
    Clock(i128),
    /// A duration, which is written in days, or a period, which is written as its start.
    Count(Count),
    /// Bytes that are not text, such as a UUID.
    Binary,
}

impl Meaning {
    /// `None` for what no cell can hold.
    pub(super) fn of(column: &ColumnDescriptor) -> Option<Self> {
        let nanoseconds = |unit: &TimeUnit| match unit {
            TimeUnit::MILLIS => 1_000_000,
            TimeUnit::MICROS => 1000,
            TimeUnit::NANOS => 1,
        };
        Some(match (column.logical_type_ref(), column.converted_type()) {
            (Some(LogicalType::Timestamp(time)), _) => Self::Moment(nanoseconds(&time.unit)),
            (Some(LogicalType::Time(time)), _) => Self::Clock(nanoseconds(&time.unit)),
            (Some(LogicalType::Float16), _) => Self::Half,
            (_, ConvertedType::TIMESTAMP_MILLIS) => Self::Moment(1_000_000),
            (_, ConvertedType::TIMESTAMP_MICROS) => Self::Moment(1000),
            (_, ConvertedType::TIME_MILLIS) => Self::Clock(1_000_000),
            (_, ConvertedType::TIME_MICROS) => Self::Clock(1000),
            (_, ConvertedType::DATE) => Self::Moment(DAY),
            (_, ConvertedType::UINT_32) => Self::Unsigned(32),
            (_, ConvertedType::UINT_64) => Self::Unsigned(64),
            (_, ConvertedType::DECIMAL) if column.type_precision() <= 38 => {
                Self::Decimal(column.type_scale().try_into().ok()?)
            }
            (_, ConvertedType::DECIMAL | ConvertedType::INTERVAL | ConvertedType::BSON) => {
                return None;
            }
            _ if column.physical_type() == Type::INT96 => Self::Moment(1),
            _ if column.physical_type() == Type::FIXED_LEN_BYTE_ARRAY => Self::Binary,
            _ => Self::Plain,
        })
    }

    /// What a column of this physical type holds, in words. Parts of one table must agree on it.
    pub(super) fn sort(self, stored: Type) -> &'static str {
        match (self, stored) {
            (Self::Moment(_) | Self::Count(Count::Period(_)), _) => "dates",
            (Self::Clock(_), _) => "times of day",
            (Self::Count(Count::Duration(_)), _) => DURATIONS,
            (Self::Binary, _) | (Self::Plain, Type::BYTE_ARRAY) => "texts",
            (_, Type::BOOLEAN) => "booleans",
            _ => "numbers",
        }
    }

    /// A number is written with the fewest digits that give it back, as in a CSV file.
    pub(super) fn write(self, value: &Value, text: &mut String) {
        // Writing to a string cannot fail.
        let _ = match (value, self) {
            (Value::Null, _) => Ok(()),
            (Value::Truth(value), _) => text.write_str(truth(*value)),
            (Value::Single(value), _) => write!(text, "{value}"),
            (Value::Double(value), _) => write!(text, "{value}"),
            (Value::Whole(value), Self::Unsigned(bits)) => {
                write!(text, "{}", value.rem_euclid(1 << bits))
            }
            (Value::Whole(value), Self::Decimal(scale)) => text.write_str(&decimal(*value, scale)),
            (Value::Whole(value), Self::Moment(unit)) => {
                text.write_str(&moment(value * unit, true))
            }
            (Value::Whole(value), Self::Clock(unit)) => {
                text.write_str(&moment(value * unit, false))
            }
            (Value::Whole(value), Self::Count(Count::Duration(unit))) => {
                write!(text, "{}", (value * unit) as f64 / DAY as f64)
            }
            (Value::Whole(value), Self::Count(Count::Period(period))) => {
                text.write_str(&moment(period.start(*value).unwrap_or(i128::MAX), true))
            }
            (Value::Whole(value), _) => write!(text, "{value}"),
            (Value::Bytes(bytes), Self::Decimal(scale)) => {
                let sign = -i128::from(bytes.data().first().is_some_and(|&byte| byte >= 0x80));
                let value =
                    bytes.data().iter().fold(sign, |sum, &byte| sum << 8 | i128::from(byte));
                text.write_str(&decimal(value, scale))
            }
            (Value::Bytes(bytes), Self::Half) => write!(text, "{}", half(bytes.data())),
            (Value::Bytes(bytes), _) => match str::from_utf8(bytes.data()) {
                Ok(string) if !matches!(self, Self::Binary) => text.write_str(&quoted(string)),
                _ => {
                    let digits = bytes.data().iter().map(|byte| format!("{byte:02x}"));
                    write!(text, "\"0x{}\"", digits.collect::<String>())
                }
            },
        };
    }
}

fn decimal(value: i128, scale: usize) -> String {
    let digits = format!("{:0width$}", value.unsigned_abs(), width = scale + 1);
    let (whole, fraction) = digits.split_at(digits.len() - scale);
    let (sign, point) = (if value < 0 { "-" } else { "" }, if scale > 0 { "." } else { "" });
    format!("{sign}{whole}{point}{fraction}")
}

/// A floating-point number of 16 bits.
fn half(bytes: &[u8]) -> f64 {
    let bits = bytes.try_into().map_or(u16::MAX, u16::from_le_bytes);
    let (exponent, fraction) = (i32::from(bits >> 10 & 31), f64::from(bits & 1023));
    let size = match exponent {
        0 => fraction * 2f64.powi(-24),
        31 if fraction == 0.0 => f64::INFINITY,
        31 => f64::NAN,
        _ => (1024.0 + fraction) * 2f64.powi(exponent - 25),
    };
    if bits >> 15 == 1 { -size } else { size }
}

fn moment(nanoseconds: i128, has_date: bool) -> String {
    let start = DateTime::constant(1970, 1, 1, 0, 0, 0, 0);
    let since = SignedDuration::try_from_nanos_i128(nanoseconds);
    match since.and_then(|since| start.checked_add(since).ok()) {
        None => "a date out of range".into(),
        Some(moment) if !has_date => moment.time().to_string(),
        Some(moment) if moment.time() == Time::midnight() => moment.date().to_string(),
        Some(moment) => format!("{} {}", moment.date(), moment.time()),
    }
}

/// The next `count` values of a column, or as many as it has.
pub(super) fn read(
    reader: &mut ColumnReader,
    count: usize,
    is_optional: bool,
) -> Result<Vec<Value>> {
    let wanted = (count, is_optional);
    // The old form of timestamps: nanoseconds since midnight, and a Julian day.
    let julian = |value: Int96| {
        let [low, high, day] = [0, 1, 2].map(|at| i128::from(value.data()[at]));
        Value::Whole((day - 2_440_588) * DAY + (high << 32 | low))
    };
    match reader {
        ColumnReader::BoolColumnReader(reader) => take(reader, wanted, Value::Truth),
        ColumnReader::Int32ColumnReader(reader) => take(reader, wanted, |n| Value::Whole(n.into())),
        ColumnReader::Int64ColumnReader(reader) => take(reader, wanted, |n| Value::Whole(n.into())),
        ColumnReader::Int96ColumnReader(reader) => take(reader, wanted, julian),
        ColumnReader::FloatColumnReader(reader) => take(reader, wanted, Value::Single),
        ColumnReader::DoubleColumnReader(reader) => take(reader, wanted, Value::Double),
        ColumnReader::ByteArrayColumnReader(reader) => take(reader, wanted, Value::Bytes),
        ColumnReader::FixedLenByteArrayColumnReader(reader) => {
            take(reader, wanted, |bytes| Value::Bytes(bytes.into()))
        }
    }
}

fn take<T: DataType>(
    reader: &mut ColumnReaderImpl<T>,
    (count, is_optional): (usize, bool),
    convert: impl Fn(T::T) -> Value,
) -> Result<Vec<Value>> {
    let (mut levels, mut values) = (Vec::new(), Vec::new());
    reader.read_records(count, Some(&mut levels), None, &mut values)?;
    let mut values = values.into_iter().map(convert);
    let at_level = |&level: &i16| if level == 0 { Some(Value::Null) } else { values.next() };
    Ok(if is_optional { levels.iter().map_while(at_level).collect() } else { values.collect() })
}
