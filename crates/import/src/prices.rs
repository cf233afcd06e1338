//! Closes, which come by the million and so are handed on one by one.

use indexlog_model::event::MAX_VOLUME;
use indexlog_model::{Date, Decimal, InstrumentNo, Invalid, Price, num, round};

use crate::layout::{Columns, Shape, Source};
use crate::plain_prices::{PlainLayout, ShortNames};
use crate::row::{Column, Row, Table};
use crate::table::{Visit, read_rows};
use crate::values::is_no_number;
use crate::values::numbers::Affix;
use crate::{Directory, Faults, Files, Place, Report};

pub(crate) const COLUMNS: Columns = Columns {
    required: &["date", "id", "close"],
    optional: &["volume", "currency", "per", "multiplier"],
    shape: Shape::Prices,
};
const DATE: Column = ("date", 0);
const ID: Column = ("id", 1);
const CLOSE: Column = ("close", 2);
const VOLUME: Column = ("volume", 3);
const CURRENCY: Column = ("currency", 4);

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct PriceRow {
    pub place: Place,
    pub date: Date,
    pub instrument: InstrumentNo,
    /// In the quote unit.
    pub close: Price,
    pub volume: Option<u64>,
}

/// Hands every sound row to `take`. All else goes into `faults`.
pub fn read_prices(
    files: Files<'_>,
    directory: &dyn Directory,
    faults: &mut Faults,
    take: impl FnMut(PriceRow, &mut Faults),
) -> Vec<Report> {
    read_rows(
        files,
        &COLUMNS,
        directory,
        faults,
        Closes { take, last: Default::default(), names: ShortNames::default() },
    )
}

struct Closes<F> {
    take: F,
    /// A file, a date's text and what it means. Most files repeat one date for thousands of rows.
    last: (u32, String, Option<Date>),
    names: ShortNames,
}

impl<F: FnMut(PriceRow, &mut Faults)> Visit for Closes<F> {
    fn text(
        &mut self,
        table: &Table<'_>,
        separator: u8,
        text: &[u8],
        first: Place,
        faults: &mut Faults,
    ) -> (usize, u32) {
        PlainLayout::of(table, separator).map_or((0, 0), |layout| {
            layout.take(text, first, &mut self.names, |row| (self.take)(row, faults))
        })
    }

    fn row(&mut self, row: &mut Row<'_>) {
        let Self { take, last, .. } = self;
        let plain = plain_close(row);
        if plain.is_none() && row.lacks(CLOSE) {
            return;
        }
        let (text, _) = row.raw(DATE);
        if (last.0, &*last.1) != (row.place.file, text) || last.2.is_none() {
            text.clone_into(&mut last.1);
            (last.0, last.2) = (row.place.file, row.date("date"));
        }
        let (date, instrument) = (last.2, row.instrument(ID, last.2));
        let (close, volume) = (plain.or_else(|| close(row, instrument.zip(date))), volume(row));
        if let (Some(date), Some(instrument), Some(close), true) = (date, instrument, close, row.is_taken()) {
            take(PriceRow { place: row.place, date, instrument, close, volume }, row.faults);
        }
    }
}

/// The form that nearly every close has: a few digits in a column of decimal points, with nothing said of their unit.
#[inline]
fn plain_close(row: &Row<'_>) -> Option<Price> {
    let (text, cell_slot) = row.raw(CLOSE);
    let is_plain = text.len() <= 11
        && row.table.notes.is_none()
        && row.group.cross_checks.is_empty()
        && row.group.sources[5..] == [Source::Absent, Source::Absent]
        && row.table.layout.units[cell_slot?].is_none()
        && row.raw(CURRENCY).0.is_empty();
    (is_plain && (row.table.conventions.has_points(cell_slot?) || !text.contains('.')))
        .then(|| Price::from_digits(text.as_bytes()))
        .flatten()
}

/// Pounds for a stock that is quoted in pence are converted. Another currency is a mistake.
fn close(row: &mut Row<'_>, of: Option<(InstrumentNo, Date)>) -> Option<Price> {
    let (mut value, sign) = row.money("close")?;
    // A float that is printed in full can have more decimals than a close keeps.
    if value.mantissa() >= 10i128.pow(12) {
        value = round(value, Price::DECIMALS);
    }
    if let Some((id, quoted)) = of.and_then(|(number, date)| row.table.directory.describe(number, date)) {
        let given = row.unit(&[sign], quoted).unwrap_or(quoted);
        row.check_currency(&[given], Some(quoted));
        if given.currency != quoted.currency {
            row.refuse(format_args!("the close is in {given}, but {id} is quoted in {quoted}"));
            return None;
        }
        value = (num(value) * given.size() / quoted.size()).get().unwrap_or(Decimal::MAX);
    }
    Price::try_from(value).map_err(|cause| row.doubt("close", Some(cause))).ok()
}

#[inline]
fn volume(row: &mut Row<'_>) -> Option<u64> {
    let (text, cell_slot) = Some(row.raw(VOLUME)).filter(|(text, _)| !text.is_empty())?;
    let spelled_out = || {
        let value = match row.table.conventions.number(cell_slot, text, true)? {
            (value, Affix::None) => Some(value),
            (value, Affix::Times(size)) => (num(value) * size).get().ok(),
            _ => None,
        };
        if value.is_some_and(|value| !value.is_integer()) {
            row.table.warn("volumes with decimals are rounded to whole shares".into());
        }
        Ok(value
            .filter(|value| *value >= Decimal::ZERO)
            .and_then(|value| u64::try_from(round(value, 0)).ok()))
    };
    let read = match text.parse() {
        Ok(volume) => Ok(Some(volume)),
        Err(_) if is_no_number(text) => return None,
        Err(_) => spelled_out(),
    };
    let unfit = || Some(Invalid::not(text, format!("a number of shares from 0 to {MAX_VOLUME}")));
    read.and_then(|volume| volume.filter(|volume| *volume <= MAX_VOLUME).ok_or_else(unfit))
        .map_err(|doubt| row.doubt("volume", doubt))
        .ok()
}
