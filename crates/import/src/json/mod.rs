//! JSON and JSON Lines. An array of rows, or one row after another, is read as a stream: once for its keys, and again for its rows.

mod document;
mod scanner;

use std::cell::RefCell;
use std::io;
use std::rc::Rc;

use csv::StringRecord;
use foldhash::HashMap;
use indexlog_model::event::Hash;
use indexlog_model::quoted;
use serde::de::{Deserialize, Deserializer, MapAccess, Visitor};
use serde_json::value::RawValue;

use self::scanner::Scanner;
use crate::decode::{self, tidy};
use crate::file_hasher::FileHasher;
use crate::records::{MAX_COLUMNS, MAX_ROW, TypedTable, failed};
use crate::unpack::cell_allowance;
use crate::{Input, Options, Progress};

/// For a file that is one object with the table somewhere inside. It is held in memory.
const MAX_DOCUMENT: usize = 64 << 20;

/// Where the text comes from.
struct Origin {
    input: Input,
    /// The most that it may unpack to, if it is packed.
    gzip: Option<u64>,
    encoding: Option<String>,
    /// The titles of rows that are arrays, if the first row does not give them.
    header: Vec<String>,
}

/// The table of a file that holds JSON, and the file's hash. `None` for other text.
pub(crate) fn table(
    input: &Input,
    gzip: Option<u64>,
    options: &Options,
) -> io::Result<Option<(TypedTable, Hash)>> {
    let origin = Origin {
        input: input.clone(),
        gzip,
        encoding: options.encoding.clone(),
        header: options.header.clone(),
    };
    let Some(opening) = origin.scanner(Rc::default(), &|_| ())?.opening()? else { return Ok(None) };
    let mut start = origin.scanner(Rc::default(), &|_| ())?;
    let is_lines = start.value(&mut Vec::new(), MAX_ROW).is_ok() && start.peek()?.is_some();
    drop(start);
    let hasher = Rc::<RefCell<FileHasher>>::default();
    let table = if opening == b'{' && !is_lines {
        let (mut scanner, mut bytes) = (origin.scanner(hasher.clone(), &|_| ())?, Vec::new());
        let line = scanner.value(&mut bytes, MAX_DOCUMENT)?;
        scanner.end()?;
        document::table(parse(&bytes, line)?, options, cell_allowance(input))?
    } else {
        streamed(origin, is_lines, hasher.clone())?
    };
    Ok(Some((table, hasher.take().finish())))
}

impl Origin {
    fn scanner<'a>(
        &self,
        hasher: Rc<RefCell<FileHasher>>,
        progress: Progress<'a>,
    ) -> io::Result<Scanner<'a>> {
        Ok(Scanner::new(decode::open(&self.input, self.gzip, self.encoding.as_deref(), hasher, progress)?.0))
    }

    fn rows<'a>(
        &self,
        is_lines: bool,
        hasher: Rc<RefCell<FileHasher>>,
        progress: Progress<'a>,
    ) -> io::Result<Rows<'a>> {
        Ok(Rows {
            scanner: self.scanner(hasher, progress)?,
            is_lines,
            header: self.header.clone(),
            count: 0,
            bytes: Vec::new(),
        })
    }
}

fn streamed(origin: Origin, is_lines: bool, hasher: Rc<RefCell<FileHasher>>) -> io::Result<TypedTable> {
    let (mut keys, mut rows) =
        (Keys::new(cell_allowance(&origin.input)), origin.rows(is_lines, hasher, &|_| ())?);
    while let Some((_, row)) = rows.next()? {
        keys.learn(&row).map_err(|error| failed(format_args!("{}: {error}", rows.place())))?;
    }
    let (format, keys) = (if is_lines { "JSON Lines" } else { "JSON" }, Rc::new(keys));
    Ok(TypedTable {
        format,
        name: String::new(),
        titles: keys.titles.clone(),
        has_points: keys.has_points.clone(),
        has_lines: is_lines,
        open: Box::new(move |progress| {
            let (mut rows, keys) = (origin.rows(is_lines, Rc::default(), progress)?, keys.clone());
            Ok(Box::new(move |cells| {
                let Some((number, row)) = rows.next()? else { return Ok(None) };
                keys.fill(&row, cells);
                Ok(Some(number))
            }))
        }),
    })
}

/// The rows of an array or of JSON Lines, one at a time.
struct Rows<'a> {
    scanner: Scanner<'a>,
    is_lines: bool,
    header: Vec<String>,
    count: u32,
    bytes: Vec<u8>,
}

impl Rows<'_> {
    fn place(&self) -> String {
        if self.is_lines { format!("line {}", self.scanner.line) } else { format!("row {}", self.count) }
    }

    fn next(&mut self) -> io::Result<Option<(u32, Vec<Field>)>> {
        loop {
            let has_more = if self.is_lines {
                self.scanner.peek()?.is_some()
            } else {
                self.scanner.element(self.count == 0)?
            };
            if !has_more {
                return self.scanner.end().map(|()| None);
            }
            let line = self.scanner.value(&mut self.bytes, MAX_ROW)?;
            self.count = self.count.saturating_add(1);
            let (value, mut row) = (parse(&self.bytes, line)?, Vec::new());
            let read = match elements(value) {
                Some(cells) if self.header.is_empty() => {
                    self.header = cells.into_iter().map(text).collect::<io::Result<_>>()?;
                    continue;
                }
                Some(cells) => by_position(&self.header, &cells, &mut row),
                None => flatten("", value, &mut row),
            };
            read.map_err(|error| failed(format_args!("{}: {error}", self.place())))?;
            return Ok(Some((if self.is_lines { line } else { self.count }, row)));
        }
    }
}

/// `line` is that of the file on which the bytes start.
fn parse(bytes: &[u8], line: u32) -> io::Result<&RawValue> {
    let text = std::str::from_utf8(bytes).map_err(|_| {
        failed(format_args!("line {line} is not text in UTF-8; name its encoding with --encoding"))
    })?;
    serde_json::from_str(text).map_err(|error| {
        let (line, cause) = (line as usize + error.line().saturating_sub(1), error.to_string());
        failed(format_args!(
            "line {line} is not JSON: {}",
            cause.split(" at line ").next().unwrap_or_default()
        ))
    })
}

/// One value of a row.
#[derive(Clone)]
struct Field {
    key: String,
    text: String,
    is_number: bool,
}

/// The keys of all rows, in the order in which they first appear.
struct Keys {
    titles: Vec<String>,
    has_points: Vec<bool>,
    slots: HashMap<String, usize>,
    /// For each key, the last row that had it.
    last_rows: Vec<u64>,
    rows: u64,
    max_cells: u64,
}

impl Keys {
    fn new(max_cells: u64) -> Self {
        Self {
            titles: Vec::new(),
            has_points: Vec::new(),
            slots: HashMap::default(),
            last_rows: Vec::new(),
            rows: 0,
            max_cells,
        }
    }

    fn learn(&mut self, row: &[Field]) -> io::Result<()> {
        self.rows += 1;
        for field in row {
            let slot = self.slots.get(&field.key).copied().unwrap_or_else(|| {
                self.slots.insert(field.key.clone(), self.titles.len());
                self.titles.push(field.key.trim().into());
                self.has_points.push(false);
                self.last_rows.push(0);
                self.titles.len() - 1
            });
            if std::mem::replace(&mut self.last_rows[slot], self.rows) == self.rows {
                return Err(failed(format_args!("it has the key {} twice", quoted(&field.key))));
            }
            self.has_points[slot] |= field.is_number && field.text.contains('.');
        }
        if self.titles.len() > MAX_COLUMNS || self.rows * self.titles.len() as u64 > self.max_cells {
            return Err(failed(format_args!(
                "the table is over the limit of {MAX_COLUMNS} columns or {} cells",
                self.max_cells
            )));
        }
        Ok(())
    }

    fn fill(&self, row: &[Field], cells: &mut StringRecord) {
        let mut texts = vec![""; self.titles.len()];
        for field in row {
            self.slots.get(&field.key).inspect(|slot| texts[**slot] = &field.text);
        }
        cells.extend(texts);
    }
}

/// The entries of an object in their order, with any key that is repeated.
struct Entries<'a>(Vec<(String, &'a RawValue)>);

impl<'de> Deserialize<'de> for Entries<'de> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(Self(Vec::new()))
    }
}

impl<'de> Visitor<'de> for Entries<'de> {
    type Value = Self;

    fn expecting(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.write_str("an object")
    }

    fn visit_map<A: MapAccess<'de>>(mut self, mut map: A) -> Result<Self, A::Error> {
        while let Some((key, value)) = map.next_entry::<String, _>()? {
            // Some vendors number their keys, as in "4. close".
            let unnumbered = key.split_once(". ").filter(|(number, _)| number.parse::<u8>().is_ok());
            self.0.push((unnumbered.map(|(_, key)| key.into()).unwrap_or(key), value));
        }
        Ok(self)
    }
}

/// `None` for what is no object.
fn entries(value: &RawValue) -> io::Result<Option<Vec<(String, &RawValue)>>> {
    let read = || serde_json::from_str::<Entries<'_>>(value.get()).map(|entries| entries.0).map_err(failed);
    value.get().starts_with('{').then(read).transpose()
}

/// `None` for what is no array.
fn elements(value: &RawValue) -> Option<Vec<&RawValue>> {
    value.get().starts_with('[').then(|| serde_json::from_str(value.get()).ok()).flatten()
}

/// A number keeps its digits, and never goes through a float.
fn text(value: &RawValue) -> io::Result<String> {
    Ok(match value.get() {
        "null" => String::new(),
        string if string.starts_with('"') => match serde_json::from_str::<String>(string).map_err(failed)? {
            text if text.is_ascii() => text,
            text => tidy(&text),
        },
        other => other.into(),
    })
}

/// Adds a value to a row. The keys of an inner object follow its own, as in `price.close`.
fn flatten(key: &str, value: &RawValue, row: &mut Vec<Field>) -> io::Result<()> {
    const MAX_KEY: usize = 1000;
    if key.len() > MAX_KEY {
        return Err(failed(format_args!("the key {} is over the limit of {MAX_KEY} bytes", quoted(key))));
    }
    let Some(entries) = entries(value)? else {
        let is_number = value.get().starts_with(|c: char| c.is_ascii_digit() || c == '-');
        row.push(Field { key: key.into(), text: text(value)?, is_number });
        return Ok(());
    };
    entries.into_iter().try_for_each(|(inner, value)| {
        flatten(&if key.is_empty() { inner } else { format!("{key}.{inner}") }, value, row)
    })
}

fn by_position(titles: &[String], cells: &[&RawValue], row: &mut Vec<Field>) -> io::Result<()> {
    if cells.len() != titles.len() {
        return Err(failed(format_args!(
            "it has {} values, but there are {} titles",
            cells.len(),
            titles.len()
        )));
    }
    titles.iter().zip(cells).try_for_each(|(title, value)| flatten(title, value, row))
}
