//! The values of one Parquet column, as the text that has only their own reading.

use std::fmt::Write;
use std::io;

use indexlog_model::{Date, Decimal};
use parquet::basic::{ConvertedType, LogicalType, TimeUnit};
use parquet::column::reader::{ColumnReader, ColumnReaderImpl};
use parquet::data_type::DataType;
use parquet::schema::types::ColumnDescriptor;

use super::zone::Shown;
use crate::decode::tidy;
use crate::records::failed;
use crate::values::dates::clock_text;

/// What a column's stored values stand for.
#[derive(Clone, Copy)]
pub(super) enum Meaning {
    Plain,
    Unsigned,
    /// With its number of decimals.
    Decimal(i32),
    Date,
    /// An instant in UTC, or a time on a clock whose zone is not said.
    Timestamp {
        per_second: i64,
        zone: Option<Shown>,
    },
    /// What no kind of file has a use for, such as a time of day alone or a half-precision float.
    Other,
}

impl Meaning {
    pub(super) fn of(column: &ColumnDescriptor, zone: Shown) -> Self {
        use ConvertedType as Old;
        match (column.logical_type_ref(), column.converted_type()) {
            (Some(LogicalType::Timestamp(stamp)), _) => {
                let per_second = match stamp.unit {
                    TimeUnit::MILLIS => 1_000,
                    TimeUnit::MICROS => 1_000_000,
                    TimeUnit::NANOS => 1_000_000_000,
                };
                Self::Timestamp { per_second, zone: stamp.is_adjusted_to_u_t_c.then_some(zone) }
            }
            (Some(LogicalType::Time(_) | LogicalType::Float16 | LogicalType::Uuid), _) => Self::Other,
            (_, Old::TIME_MILLIS | Old::TIME_MICROS | Old::INTERVAL) => Self::Other,
            (_, Old::TIMESTAMP_MILLIS) => Self::Timestamp { per_second: 1_000, zone: Some(zone) },
            (_, Old::TIMESTAMP_MICROS) => Self::Timestamp { per_second: 1_000_000, zone: Some(zone) },
            (_, Old::DATE) => Self::Date,
            (_, Old::DECIMAL) => Self::Decimal(column.type_scale()),
            (_, Old::UINT_32 | Old::UINT_64) => Self::Unsigned,
            _ => Self::Plain,
        }
    }

    pub(super) fn is_temporal(self) -> bool {
        matches!(self, Self::Date | Self::Timestamp { .. })
    }

    fn integer(self, value: i128, bits: u32, text: &mut String) -> Option<()> {
        match self {
            Self::Plain => write!(text, "{value}"),
            Self::Unsigned => write!(text, "{}", value.rem_euclid(1 << bits.min(64))),
            Self::Decimal(scale) => {
                let (mut value, mut scale) = (value, u32::try_from(scale).ok()?);
                while Decimal::try_from_i128_with_scale(value, scale).is_err() && scale > 0 && value % 10 == 0
                {
                    (value, scale) = (value / 10, scale.min(100) - 1);
                }
                write!(text, "{}", Decimal::try_from_i128_with_scale(value, scale).ok()?)
            }
            Self::Date => write!(text, "{}", Date::from_number(value.try_into().ok()?)?),
            Self::Timestamp { per_second, zone } => {
                let micros = (value * 1_000_000).div_euclid(per_second.into()).try_into().ok()?;
                write!(text, "{}", zone.map_or_else(|| clock_text(micros), |zone| zone.text(micros))?)
            }
            Self::Other => return None,
        }
        .ok()
    }

    fn bytes(self, bytes: &[u8], text: &mut String) -> Option<()> {
        match self {
            Self::Plain => {
                let own = std::str::from_utf8(bytes).ok()?;
                if own.is_ascii() {
                    text.push_str(own)
                } else {
                    text.push_str(&tidy(own))
                }
                Some(())
            }
            Self::Decimal(_) if bytes.len() <= 16 => {
                let sign = -i128::from(bytes.first()? >> 7);
                self.integer(bytes.iter().fold(sign, |value, byte| value << 8 | i128::from(*byte)), 128, text)
            }
            _ => None,
        }
    }
}

/// One column of one group of rows.
pub(super) struct Cells(Box<dyn Decode>);

trait Decode {
    fn decode(&mut self, rows: usize) -> io::Result<()>;

    /// `None` for a value that has no text.
    fn write(&mut self, row: usize, text: &mut String) -> Option<()>;
}

struct Typed<T: DataType, F> {
    reader: ColumnReaderImpl<T>,
    show: F,
    /// A row has a value where its level is this one.
    full_level: i16,
    levels: Vec<i16>,
    values: Vec<T::T>,
    /// The slot of the next value.
    next: usize,
}

impl<T: DataType, F: Fn(&T::T, &mut String) -> Option<()>> Decode for Typed<T, F> {
    fn decode(&mut self, rows: usize) -> io::Result<()> {
        self.levels.clear();
        self.values.clear();
        self.next = 0;
        let (read, ..) =
            self.reader.read_records(rows, Some(&mut self.levels), None, &mut self.values).map_err(failed)?;
        if read == rows { Ok(()) } else { Err(failed("a column has fewer rows than the file says")) }
    }

    fn write(&mut self, row: usize, text: &mut String) -> Option<()> {
        if self.levels.get(row).is_some_and(|level| *level < self.full_level) {
            return Some(());
        }
        self.next += 1;
        (self.show)(self.values.get(self.next - 1)?, text)
    }
}

impl Cells {
    pub(super) fn new(reader: ColumnReader, meaning: Meaning, full_level: i16) -> Self {
        fn typed<T: DataType>(
            reader: ColumnReaderImpl<T>,
            full_level: i16,
            show: impl Fn(&T::T, &mut String) -> Option<()> + 'static,
        ) -> Cells {
            Cells(Box::new(Typed {
                reader,
                show,
                full_level,
                levels: Vec::new(),
                values: Vec::new(),
                next: 0,
            }))
        }
        // A float is written as the shortest decimal that gives it back. NaN is no value.
        fn shown(value: impl std::fmt::Display, is_missing: bool, text: &mut String) -> Option<()> {
            if is_missing { Some(()) } else { write!(text, "{value}").ok() }
        }
        match reader {
            ColumnReader::BoolColumnReader(own) => {
                typed(own, full_level, |value, text| shown(value, false, text))
            }
            ColumnReader::Int32ColumnReader(own) => {
                typed(own, full_level, move |value, text| meaning.integer((*value).into(), 32, text))
            }
            ColumnReader::Int64ColumnReader(own) => {
                typed(own, full_level, move |value, text| meaning.integer((*value).into(), 64, text))
            }
            ColumnReader::Int96ColumnReader(own) => {
                typed(own, full_level, |value, text| shown(clock_text(value.to_micros())? + "Z", false, text))
            }
            ColumnReader::FloatColumnReader(own) => {
                typed(own, full_level, |value, text| shown(value, value.is_nan(), text))
            }
            ColumnReader::DoubleColumnReader(own) => {
                typed(own, full_level, |value, text| shown(value, value.is_nan(), text))
            }
            ColumnReader::ByteArrayColumnReader(own) => {
                typed(own, full_level, move |value, text| meaning.bytes(value.data(), text))
            }
            ColumnReader::FixedLenByteArrayColumnReader(own) => {
                typed(own, full_level, move |value, text| meaning.bytes(value.data(), text))
            }
        }
    }

    pub(super) fn decode(&mut self, rows: usize) -> io::Result<()> {
        self.0.decode(rows)
    }

    /// A value that has no text gets that of an error, which any column that is read refuses.
    pub(super) fn write(&mut self, row: usize, text: &mut String) {
        if self.0.write(row, text).is_none() {
            text.push_str("#UNREADABLE!");
        }
    }
}
