//! Excel workbooks. A cell becomes the text that has only its own reading.

mod formats;
mod xls_formats;

use std::collections::{BTreeMap, BTreeSet};
use std::io::{self, Cursor};

use calamine::{Data, DataRef, Reader, Xls, Xlsx};
use csv::StringRecord;
use indexlog_model::quoted;

use self::formats::Format;
use crate::Options;
use crate::damage::guarded;
use crate::records::{MAX_COLUMNS, failed};
use crate::values::numbers::Money;

/// For all sheets together, with the empty cells before a row's last, and with text counted by its bytes.
const MAX_BYTES: usize = 512 << 20;
const CELL_BYTES: usize = 16;

pub(crate) struct Sheet {
    pub(crate) name: String,
    /// Those that hold something, each with its number. All have one width.
    pub(crate) rows: Vec<(u32, StringRecord)>,
    pub(crate) notes: Notes,
}

/// What the text of a sheet's cells does not say. A cell is given by its line and its slot.
#[derive(Default)]
pub(crate) struct Notes {
    pub(crate) counts_from_1904: bool,
    /// The currency in which a cell shows its number.
    pub(crate) money: BTreeMap<(u32, usize), Money>,
    /// Formulas that no spreadsheet has calculated.
    pub(crate) uncalculated: BTreeSet<(u32, usize)>,
    /// Columns that show times of day. In these a cell with a date alone is midnight.
    pub(crate) timed: BTreeSet<usize>,
}

#[derive(Clone, Copy)]
pub(crate) enum Container {
    Xls,
    /// A program that stores 0 for each formula asks the spreadsheet to calculate them all on opening.
    Xlsx {
        asks_for_calculation: bool,
    },
}

#[derive(Default)]
struct Cells {
    /// The text of each cell that has any, by line and slot.
    texts: BTreeMap<u32, BTreeMap<usize, String>>,
    notes: Notes,
}

pub(crate) fn read(bytes: &[u8], container: Container, options: &Options) -> io::Result<Sheet> {
    let mut sheets = guarded("the workbook", || match container {
        Container::Xlsx { asks_for_calculation } => xlsx(bytes, asks_for_calculation),
        Container::Xls => xls(bytes),
    })?;
    sheets.retain(|(_, cells)| !cells.texts.is_empty());
    let names = sheets.iter().map(|(name, _)| quoted(name)).collect::<Vec<_>>().join(", ");
    sheets.retain(|(name, _)| {
        options.sheet.as_ref().is_none_or(|wanted| wanted.to_lowercase() == name.to_lowercase())
    });
    let [(name, Cells { texts, notes })] =
        <[_; 1]>::try_from(sheets).map_err(|_| match names.is_empty() {
            true => failed("the workbook is empty"),
            false => failed(format_args!("name one of its sheets with --sheet: {names}")),
        })?;
    let width =
        texts.values().filter_map(|row| row.last_key_value()).map(|(slot, _)| slot + 1).max().unwrap_or(0);
    if width > MAX_COLUMNS || width * texts.len() * CELL_BYTES > MAX_BYTES {
        return Err(failed(format_args!(
            "the sheet is over the limit of {MAX_COLUMNS} columns or {} cells",
            MAX_BYTES / CELL_BYTES
        )));
    }
    let record = |row: BTreeMap<usize, String>| {
        (0..width).map(|slot| row.get(&slot).map_or("", String::as_str)).collect()
    };
    Ok(Sheet { name, rows: texts.into_iter().map(|(line, row)| (line, record(row))).collect(), notes })
}

/// A cell's name in a spreadsheet, such as `C2`.
pub(crate) fn cell_name(line: u32, slot: usize) -> String {
    let digits = std::iter::successors(Some(slot), |rest| (rest / 26).checked_sub(1));
    let letters: Vec<char> = digits.map(|rest| char::from(b'A' + (rest % 26) as u8)).collect();
    format!("{}{line}", letters.iter().rev().collect::<String>())
}

fn xlsx(bytes: &[u8], asks_for_calculation: bool) -> io::Result<Vec<(String, Cells)>> {
    let (mut book, mut sheets, mut size) = (Xlsx::new(Cursor::new(bytes)).map_err(failed)?, Vec::new(), 0);
    for name in worksheets(&book) {
        let mut cells = Cells::default();
        cells.notes.counts_from_1904 = book.has_1904_epoch();
        // Cell by cell, since a range would take memory for everything between two far corners.
        let mut reader = book.worksheet_cells_reader(&name).map_err(failed)?;
        let styles = reader.styles().iter().map(|style| style.number_format.as_ref());
        let formats: Vec<Format> = styles
            .map(|own| own.map(|own| Format::of(own.format_id, &own.format_code)).unwrap_or_default())
            .collect();
        while let Some((cell, style)) = reader.next_cell_with_style_id().map_err(failed)? {
            let format = formats.get(style).copied().unwrap_or_default();
            cells.put(&mut size, cell.get_position(), &cell.get_value().clone().into(), format)?;
        }
        drop(reader);
        let mut reader = book.worksheet_cells_reader(&name).map_err(failed)?;
        while let Some(cell) = reader.next_cell_with_formula_metadata().map_err(failed)? {
            let lacks_value =
                cell.value == DataRef::Empty || (asks_for_calculation && cell.value == DataRef::Float(0.0));
            if cell.formula.is_some() && lacks_value {
                cells.put(&mut size, cell.pos, &Data::String("=".into()), Format::default())?;
                cells.notes.uncalculated.insert(place(cell.pos));
            }
        }
        sheets.push((name, cells));
    }
    Ok(sheets)
}

fn xls(bytes: &[u8]) -> io::Result<Vec<(String, Cells)>> {
    let (mut book, mut sheets, mut size) = (Xls::new(Cursor::new(bytes)).map_err(failed)?, Vec::new(), 0);
    let formats = xls_formats::read(bytes)?;
    for name in worksheets(&book) {
        let (range, mut cells) = (book.worksheet_range(&name).map_err(failed)?, Cells::default());
        cells.notes.counts_from_1904 = book.has_1904_epoch();
        let number = book.sheets_metadata().iter().position(|sheet| sheet.name == name);
        let (own, (top, left)) =
            (number.and_then(|number| formats.get(number)), range.start().unwrap_or_default());
        for (row, column, data) in range.used_cells() {
            let position = (top + row as u32, left + column as u32);
            cells.put(
                &mut size,
                position,
                data,
                own.and_then(|own| own.get(&position)).copied().unwrap_or_default(),
            )?;
        }
        sheets.push((name, cells));
    }
    Ok(sheets)
}

fn worksheets<'a>(book: &impl Reader<Cursor<&'a [u8]>>) -> Vec<String> {
    book.sheets_metadata()
        .iter()
        .filter(|sheet| sheet.typ == calamine::SheetType::WorkSheet)
        .map(|sheet| sheet.name.clone())
        .collect()
}

fn place((row, column): (u32, u32)) -> (u32, usize) {
    (row.saturating_add(1), (column as usize).min(MAX_COLUMNS))
}

impl Cells {
    fn put(&mut self, size: &mut usize, position: (u32, u32), data: &Data, format: Format) -> io::Result<()> {
        let (text, (line, slot)) = (text(data, format), place(position));
        match (data, format) {
            (Data::Float(_) | Data::Int(_), Format::Money(money)) => {
                self.notes.money.insert((line, slot), money);
            }
            (Data::DateTime(_), _) if format == Format::Time || text.contains(':') => {
                self.notes.timed.insert(slot);
            }
            _ => {}
        }
        if !text.trim().is_empty() {
            *size += text.len() + CELL_BYTES;
            self.texts.entry(line).or_default().insert(slot, text);
        }
        if *size > MAX_BYTES {
            Err(failed(format_args!("its cells are over the limit of {} MiB", MAX_BYTES >> 20)))
        } else {
            Ok(())
        }
    }
}

fn text(data: &Data, format: Format) -> String {
    match data {
        Data::Float(number) => format.show(number.to_string()),
        Data::Int(number) => format.show(number.to_string()),
        // Excel takes a ratio such as 3:2 for a time of day.
        Data::DateTime(time) if time.is_duration() || time.as_f64() < 1.0 => {
            let seconds = (time.as_f64() * 86_400.0).round() as u64;
            format!("{}:{:02}:{:02}", seconds / 3600, seconds / 60 % 60, seconds % 60)
        }
        Data::DateTime(time) => match time.to_ymd_hms_milli() {
            (year, month, day, 0, 0, 0, 0) => format!("{year:04}-{month:02}-{day:02}"),
            (year, month, day, hour, minute, second, milli) => {
                format!("{year:04}-{month:02}-{day:02} {hour:02}:{minute:02}:{second:02}.{milli:03}")
            }
        },
        other => crate::decode::tidy(&other.to_string()),
    }
}
