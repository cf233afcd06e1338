//! Rows of results, as aligned text, CSV or JSON.

use std::io::{self, Write};

use indexlog_model::event::Position;
use indexlog_model::{Date, Decimal, Id, Timestamp, fixed, precise};
use unicode_width::UnicodeWidthStr;

use crate::output::escape_control_chars;

#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Cell {
    Empty,
    Text(String),
    /// A string in JSON, so that no reader takes it through a float.
    Decimal(Decimal),
    Count(u64),
    Flag(bool),
}

impl Cell {
    pub(crate) fn text(text: impl ToString) -> Self {
        Self::Text(text.to_string())
    }

    pub(crate) fn precise(number: Decimal) -> Self {
        Self::Decimal(precise(number))
    }

    pub(crate) fn weight(fraction: Decimal) -> Self {
        Self::Decimal(fixed(fraction, 10))
    }

    fn shown(&self) -> String {
        match self {
            Self::Empty => String::new(),
            Self::Text(text) => text.clone(),
            Self::Decimal(number) => number.to_string(),
            Self::Count(count) => count.to_string(),
            Self::Flag(flag) => flag.to_string(),
        }
    }
}

macro_rules! cell_from {
    ($($source:ty => $convert:expr),+ $(,)?) => {
        $(impl From<$source> for Cell {
            fn from(value: $source) -> Self {
                $convert(value)
            }
        })+
    };
}

cell_from! {
    Decimal => Cell::Decimal,
    bool => Cell::Flag,
    u64 => Cell::Count,
    usize => |count| Cell::Count(count as u64),
    Position => |position: Position| Cell::Count(position.0),
    String => Cell::Text,
    &str => Cell::text,
    Date => Cell::text,
    Timestamp => Cell::text,
    &Id => Cell::text,
}

impl<T: Into<Cell>> From<Option<T>> for Cell {
    fn from(value: Option<T>) -> Self {
        value.map_or(Self::Empty, Into::into)
    }
}

/// A row from anything that can be a cell.
macro_rules! row {
    ($($cell:expr),+ $(,)?) => { vec![$($crate::table::Cell::from($cell)),+] };
}
pub(crate) use row;

pub(crate) struct Table {
    columns: Vec<&'static str>,
    rows: Vec<Vec<Cell>>,
}

impl Table {
    /// `columns` are separated by commas.
    pub(crate) fn new(columns: &'static str, rows: impl IntoIterator<Item = Vec<Cell>>) -> Self {
        Self { columns: columns.split(',').collect(), rows: rows.into_iter().collect() }
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.rows.is_empty()
    }

    /// Numbers line up on their decimal points. A column with nothing in it is left out.
    pub(crate) fn write_text(&self, out: &mut impl Write) -> io::Result<()> {
        let mut lines = vec![String::new(); self.rows.len() + 1];
        for (slot, title) in self.columns.iter().enumerate() {
            let cells = || self.rows.iter().map(|row| &row[slot]);
            if !self.rows.is_empty() && cells().all(|cell| *cell == Cell::Empty) {
                continue;
            }
            let numeric = cells().any(|cell| matches!(cell, Cell::Decimal(_) | Cell::Count(_)));
            let mut texts: Vec<String> =
                cells().map(|cell| escape_control_chars(&cell.shown(), false).into()).collect();
            let tail = |text: &str| text.find('.').map_or(0, |point| text.len() - point);
            let longest_tail = texts.iter().map(|text| tail(text)).max().filter(|_| numeric).unwrap_or(0);
            texts.iter_mut().for_each(|text| *text += &" ".repeat(longest_tail.saturating_sub(tail(text))));
            texts.insert(0, title.to_string());
            let width = texts.iter().map(|text| text.width()).max().unwrap_or(0);
            for (line, text) in lines.iter_mut().zip(&texts) {
                let padding = " ".repeat(width - text.width());
                line.extend(if numeric { [&padding, text, "  "] } else { [text, &padding, "  "] });
            }
        }
        lines.iter().try_for_each(|line| writeln!(out, "{}", line.trim_end()))
    }

    /// Text that a spreadsheet would run as a formula gets an apostrophe in front.
    pub(crate) fn write_csv(&self, out: &mut impl Write) -> io::Result<()> {
        let mut writer = csv::Writer::from_writer(out);
        let as_io = |error: csv::Error| match error.into_kind() {
            csv::ErrorKind::Io(error) => error,
            other => io::Error::other(format!("{other:?}")),
        };
        writer.write_record(&self.columns).map_err(as_io)?;
        for row in &self.rows {
            let guarded = row.iter().map(|cell| match cell {
                Cell::Text(text)
                    if text.trim_start_matches(' ').starts_with(['=', '+', '-', '@', '\t', '\r', '\n']) =>
                {
                    format!("'{text}")
                }
                other => other.shown(),
            });
            writer.write_record(guarded).map_err(as_io)?;
        }
        writer.flush()
    }

    /// An array with one object for each row, each on its own line.
    pub(crate) fn write_json(&self, out: &mut impl Write) -> io::Result<()> {
        write!(out, "[")?;
        for (slot, row) in self.rows.iter().enumerate() {
            let fields = self.columns.iter().zip(row).map(|(column, cell)| match cell {
                Cell::Empty => format!("\"{column}\":null"),
                Cell::Count(_) | Cell::Flag(_) => format!("\"{column}\":{}", cell.shown()),
                Cell::Text(_) | Cell::Decimal(_) => {
                    format!("\"{column}\":{}", serde_json::Value::String(cell.shown()))
                }
            });
            write!(
                out,
                "{}\n  {{{}}}",
                if slot == 0 { "" } else { "," },
                fields.collect::<Vec<_>>().join(",")
            )?;
        }
        writeln!(out, "{}]", if self.rows.is_empty() { "" } else { "\n" })
    }
}
