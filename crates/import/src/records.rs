//! The rows of one table, as text, each with its line.

use std::cell::RefCell;
use std::io::{self, ErrorKind};
use std::rc::Rc;

use csv::{ByteRecord, ReaderBuilder, StringRecord};
use indexlog_model::event::Hash;

use crate::decode::{self, Decoder};
use crate::file_hasher::FileHasher;
use crate::lines::{BUFFER, Lines};
use crate::unpack::{Body, Part};
use crate::{Options, Progress};

pub(crate) const MAX_ROW: usize = 1024 * 1024;
pub(crate) const MAX_COLUMNS: usize = 20_000;

/// A row that cannot be read: its line, and why.
pub(crate) type Unreadable = (u32, String);

pub(crate) fn failed(cause: impl std::fmt::Display) -> io::Error {
    io::Error::other(cause.to_string())
}

/// A table in JSON or Parquet. Its format names the columns, so it has no header among its rows.
pub(crate) struct TypedTable {
    pub(crate) format: &'static str,
    /// The key under which it stands, which may be its stock.
    pub(crate) name: String,
    pub(crate) titles: Vec<String>,
    /// For each column, whether it has numbers that are not text, and so have a decimal point.
    pub(crate) has_points: Vec<bool>,
    /// Whether a row is known by its line. Otherwise the rows are counted from 1.
    pub(crate) has_lines: bool,
    pub(crate) open: Open,
}

/// Starts at the first row.
pub(crate) type Open = Box<dyn for<'a> Fn(Progress<'a>) -> io::Result<TypedRows<'a>>>;

/// Puts the next row into an empty record, and gives its number. It is not called again after an error.
pub(crate) type TypedRows<'a> = Box<dyn FnMut(&mut StringRecord) -> io::Result<Option<u32>> + 'a>;

pub(crate) enum Records<'a> {
    Text(Box<Text<'a>>),
    Sheet(std::slice::Iter<'a, (u32, StringRecord)>),
    Typed(Option<TypedRows<'a>>),
}

pub(crate) struct Text<'a> {
    reader: csv::Reader<Lines<'a>>,
    pub(crate) decoder: Decoder,
    hasher: Rc<RefCell<FileHasher>>,
    has_failed: bool,
    /// Lines that were taken past the reader.
    passed: u64,
    /// Stands in for the caller's record while that is being filled, so that no row allocates.
    spare: Option<StringRecord>,
}

impl<'a> Records<'a> {
    pub(crate) fn open(
        part: &'a Part,
        separator: u8,
        options: &Options,
        progress: Progress<'a>,
    ) -> io::Result<Self> {
        let (input, gzip) = match &part.body {
            Body::Sheet(sheet) => return Ok(Self::Sheet(sheet.rows.iter())),
            Body::Typed(table) => return Ok(Self::Typed(Some((table.open)(progress)?))),
            Body::Text(input) => (input, None),
            Body::Gzip(input, limit) => (input, Some(*limit)),
        };
        let hasher = Rc::<RefCell<FileHasher>>::default();
        let (lines, decoder) =
            decode::open(input, gzip, options.encoding.as_deref(), hasher.clone(), progress)?;
        let reader = ReaderBuilder::new()
            .has_headers(false)
            .flexible(true)
            .delimiter(separator)
            .buffer_capacity(BUFFER)
            .from_reader(lines);
        Ok(Self::Text(Box::new(Text { reader, decoder, hasher, has_failed: false, passed: 0, spare: None })))
    }

    /// Reads the next row that has something in it into `cells`, and gives its line.
    #[inline]
    pub(crate) fn next(&mut self, cells: &mut StringRecord) -> Option<Result<u32, Unreadable>> {
        match self {
            Self::Text(text) => text.next(cells),
            Self::Sheet(rows) => rows.next().map(|(line, row)| {
                cells.clone_from(row);
                Ok(*line)
            }),
            Self::Typed(rows) => loop {
                cells.clear();
                match rows.as_mut()?(cells) {
                    Ok(Some(_)) if cells.as_slice().is_empty() => {}
                    Ok(row) => return row.map(Ok),
                    Err(error) => {
                        *rows = None;
                        return Some(Err((0, format!("it cannot be read: {error}"))));
                    }
                }
            },
        }
    }

    /// Offers the text after the last row to `take`, with the number of its first line. That returns how many bytes and lines it has taken.
    pub(crate) fn offer(&mut self, take: impl FnOnce(&[u8], u32) -> (usize, u32)) -> u32 {
        let Self::Text(text) = self else { return 0 };
        let Ok(line) = u32::try_from(text.reader.position().line() + text.passed) else { return 0 };
        let (bytes, lines) = take(text.reader.get_ref().ahead(), line);
        text.reader.get_mut().pass(bytes);
        text.passed += u64::from(lines);
        lines
    }

    pub(crate) fn is_encoding_guessed(&self) -> bool {
        matches!(self, Self::Text(text) if text.decoder.is_guess)
    }

    /// Of the bytes that have been read.
    pub(crate) fn sha256(self) -> Hash {
        if let Self::Text(text) = self { text.hasher.take().finish() } else { Hash::default() }
    }
}

impl Text<'_> {
    #[inline]
    fn next(&mut self, cells: &mut StringRecord) -> Option<Result<u32, Unreadable>> {
        let line = |line: u64| u32::try_from(line).unwrap_or(u32::MAX);
        let mut bytes: ByteRecord =
            std::mem::replace(cells, self.spare.take().unwrap_or_default()).into_byte_record();
        while !self.has_failed {
            let start = self.reader.position().line() + self.passed;
            self.reader.get_mut().allowance = MAX_ROW + BUFFER;
            let read = self.reader.read_byte_record(&mut bytes);
            let (end, exhausted) =
                (self.reader.position().line() + self.passed, self.reader.get_ref().exhausted);
            // The reader skips empty lines in silence, so the row's line is counted back from its end.
            let inside =
                if end - start > 1 { memchr::memchr_iter(b'\n', bytes.as_slice()).count() as u64 } else { 0 };
            let own = line((end - inside).saturating_sub(u64::from(!exhausted)).max(start));
            match read {
                Ok(false) => return None,
                Ok(true) if exhausted => {
                    return Some(Err((own, "a quote is opened and never closed".into())));
                }
                Ok(true) if bytes.as_slice().is_ascii() => {
                    if !bytes.as_slice().trim_ascii_start().is_empty() {
                        self.spare =
                            Some(std::mem::replace(cells, StringRecord::from_byte_record_lossy(bytes)));
                        return Some(Ok(own));
                    }
                }
                Ok(true) => match self.decoder.decode(&bytes) {
                    Ok(row) if row.as_slice().trim_start().is_empty() => {}
                    Ok(row) => {
                        *cells = row;
                        return Some(Ok(own));
                    }
                    Err(cause) => return Some(Err((own, cause))),
                },
                Err(error) => {
                    self.has_failed = true;
                    return Some(Err(match error.kind() {
                        csv::ErrorKind::Io(error) if error.kind() == ErrorKind::FileTooLarge => (
                            line(start),
                            format!(
                                "the row is over the limit of {} MiB, or a quote is never closed",
                                MAX_ROW >> 20
                            ),
                        ),
                        _ => (0, format!("it cannot be read: {error}")),
                    }));
                }
            }
        }
        None
    }
}
