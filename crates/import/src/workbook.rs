//! Excel workbooks. A cell becomes the text that has only its own reading.

use std::collections::BTreeMap;
use std::io::{self, Cursor};

use calamine::{Data, Reader, Xls, Xlsx};
use csv::StringRecord;
use indexlog_model::quoted;

use crate::Options;
use crate::records::MAX_COLUMNS;

/// For all sheets together, with the empty cells before a row's last, and with text counted by its bytes.
const MAX_BYTES: usize = 512 << 20;
const CELL_BYTES: usize = 16;

pub(crate) struct Sheet {
    pub(crate) name: String,
    /// Those that hold something, each with its number. All have one width.
    pub(crate) rows: Vec<(u32, StringRecord)>,
}

/// The text of each cell that has any, by row and column.
type Cells = BTreeMap<u32, BTreeMap<u32, String>>;

fn failed(cause: impl std::fmt::Display) -> io::Error {
    io::Error::other(cause.to_string())
}

pub(crate) fn read(bytes: &[u8], is_xlsx: bool, options: &Options) -> io::Result<Sheet> {
    // The library trusts some of the offsets and lengths in a file.
    let sheets = std::panic::catch_unwind(|| if is_xlsx { xlsx(bytes) } else { xls(bytes) });
    let mut sheets = sheets.unwrap_or_else(|_| Err(failed("the workbook is damaged")))?;
    sheets.retain(|(_, cells)| !cells.is_empty());
    let names = sheets.iter().map(|(name, _)| quoted(name)).collect::<Vec<_>>().join(", ");
    sheets.retain(|(name, _)| {
        options.sheet.as_ref().is_none_or(|wanted| wanted.to_lowercase() == name.to_lowercase())
    });
    let [(name, cells)] = <[_; 1]>::try_from(sheets).map_err(|_| match names.is_empty() {
        true => failed("the workbook is empty"),
        false => failed(format_args!("name one of its sheets with --sheet: {names}")),
    })?;
    let width = cells
        .values()
        .filter_map(|row| row.last_key_value())
        .map(|(column, _)| column + 1)
        .max()
        .unwrap_or(0);
    if width as usize > MAX_COLUMNS || width as usize * cells.len() * CELL_BYTES > MAX_BYTES {
        return Err(failed(format_args!(
            "the sheet is over the limit of {MAX_COLUMNS} columns or {} cells",
            MAX_BYTES / CELL_BYTES
        )));
    }
    let record = |row: BTreeMap<u32, String>| {
        (0..width).map(|column| row.get(&column).map_or("", String::as_str)).collect()
    };
    Ok(Sheet {
        name,
        rows: cells.into_iter().map(|(number, row)| (number.saturating_add(1), record(row))).collect(),
    })
}

fn xlsx(bytes: &[u8]) -> io::Result<Vec<(String, Cells)>> {
    let (mut book, mut sheets, mut size) = (Xlsx::new(Cursor::new(bytes)).map_err(failed)?, Vec::new(), 0);
    for name in worksheets(&book) {
        // Cell by cell, since a range would take memory for everything between two far corners.
        let (mut reader, mut cells) = (book.worksheet_cells_reader(&name).map_err(failed)?, Cells::new());
        while let Some(cell) = reader.next_cell().map_err(failed)? {
            put(&mut cells, &mut size, cell.get_position(), &cell.get_value().clone().into())?;
        }
        sheets.push((name, cells));
    }
    Ok(sheets)
}

fn xls(bytes: &[u8]) -> io::Result<Vec<(String, Cells)>> {
    let (mut book, mut sheets, mut size) = (Xls::new(Cursor::new(bytes)).map_err(failed)?, Vec::new(), 0);
    for name in worksheets(&book) {
        let (range, mut cells) = (book.worksheet_range(&name).map_err(failed)?, Cells::new());
        let (top, left) = range.start().unwrap_or_default();
        range.used_cells().try_for_each(|(row, column, data)| {
            put(&mut cells, &mut size, (top + row as u32, left + column as u32), data)
        })?;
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

fn put(cells: &mut Cells, size: &mut usize, (row, column): (u32, u32), data: &Data) -> io::Result<()> {
    let text = text(data);
    if !text.trim().is_empty() {
        *size += text.len() + CELL_BYTES;
        cells.entry(row).or_default().insert(column.min(MAX_COLUMNS as u32), text);
    }
    if *size > MAX_BYTES {
        Err(failed(format_args!("its cells are over the limit of {} MiB", MAX_BYTES >> 20)))
    } else {
        Ok(())
    }
}

fn text(data: &Data) -> String {
    match data {
        // 1.234 could be read as a thousand, and 1.2340 cannot.
        Data::Float(number) => match number.to_string() {
            text if text.split_once('.').is_some_and(|(_, fraction)| fraction.len() == 3) => text + "0",
            text => text,
        },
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
