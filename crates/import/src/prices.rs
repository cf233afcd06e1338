//! Closes, which come by the million and so are handed on one by one.

use indexlog_model::event::{MAX_VOLUME, SourceFile};
use indexlog_model::{Date, Invalid, Price, Unit, parse_decimal};

use crate::row::{Column, Columns, Layout};
use crate::table::read_rows;
use crate::{Faults, Files, Place};

const COLUMNS: Columns =
    Columns { required: &["date", "id", "close"], optional: &["volume", "currency"], open_ended: false };

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct PriceRow<'a> {
    pub place: Place,
    pub date: Date,
    pub id: &'a str,
    pub close: Price,
    pub volume: Option<u64>,
    /// What the close is in, where the file says.
    pub unit: Option<Unit>,
}

/// Hands every sound row to `take`. All else goes into `faults`.
pub fn read_prices(
    files: Files<'_>,
    faults: &mut Faults,
    mut take: impl FnMut(PriceRow<'_>, &mut Faults),
) -> Vec<SourceFile> {
    let columns =
        |layout: &Layout| ["date", "id", "close", "volume", "currency"].map(|name| layout.column(name));
    // Most files repeat one date for thousands of rows.
    let mut last_date: Option<(String, Date)> = None;
    read_rows(
        files,
        &COLUMNS,
        faults,
        columns,
        |row, [date, id, close, volume, currency]: &mut [Column; 5]| {
            let date = row.read_required(*date, |text| match &last_date {
                Some((last, date)) if last == text => Ok(*date),
                _ => Ok(last_date.insert((text.into(), text.parse()?)).1),
            });
            let (id, close) = (row.read_required(*id, Ok), row.read_required(*close, str::parse));
            let (volume, unit) = (row.read(*volume, parse_volume), row.read(*currency, str::parse));
            if let (Some(date), Some(id), Some(close), true) = (date, id, close, row.sound) {
                take(PriceRow { place: row.place, date, id, close, volume, unit }, row.faults);
            }
        },
    )
}

fn parse_volume(text: &str) -> Result<u64, Invalid> {
    let spelled_out = || parse_decimal(text).ok().filter(|volume| volume.is_integer())?.try_into().ok();
    let volume = text.parse().ok().or_else(spelled_out).filter(|volume| *volume <= MAX_VOLUME);
    volume.ok_or_else(|| Invalid::not(text, format!("a whole number of shares from 0 to {MAX_VOLUME}")))
}
