//! Someone else's files of levels, constituents and closes, which are read only to be compared with the log.

use indexlog_model::{Date, Decimal, Figure, FigureType, Id, Unit};

use crate::facts::columns;
use crate::layout::{Columns, Shape};
use crate::row::Row;
use crate::table::read_rows;
use crate::values::words;
use crate::{Directory, Faults, Files, Place, Report, prices};

/// What a file to be compared holds.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum FigureFile {
    Levels,
    Constituents,
    Prices,
}

type ReadRow = fn(&mut Row<'_>) -> Option<Vec<Figure>>;

const LEVELS: Columns = columns(&["date", "level"], &["variant", "divisor", "index"], Shape::Long);
const CONSTITUENTS: Columns = columns(
    &["date", "id"],
    &["shares", "weight", "price", "close", "fx", "currency", "variant", "index"],
    Shape::Members,
);

/// The figures of every sound row. All else goes into `faults`. Rows that name another index than `index` are skipped.
pub fn read_figures(
    kind: FigureFile,
    index: Option<&str>,
    files: Files<'_>,
    directory: &dyn Directory,
    faults: &mut Faults,
) -> (Vec<(Place, Figure)>, Vec<Report>) {
    let (columns, read): (_, ReadRow) = match kind {
        FigureFile::Levels => (&LEVELS, level),
        FigureFile::Constituents => (&CONSTITUENTS, constituent),
        FigureFile::Prices => (&prices::COLUMNS, close),
    };
    let mut all = Vec::new();
    let reports = read_rows(files, columns, directory, faults, |row: &mut Row<'_>| {
        let (named, _) = row.raw(row.column("index"));
        if !named.is_empty() && index.is_some_and(|index| !index.eq_ignore_ascii_case(named)) {
            row.skipped = Some(format!("it is about the index {}", indexlog_model::quoted(named)));
        } else if let Some(figures) = read(row).filter(|_| row.is_taken()) {
            all.extend(figures.into_iter().map(|figure| (row.place, figure)));
        }
    });
    (all, reports)
}

fn number(row: &mut Row<'_>, name: &'static str) -> Option<Decimal> {
    row.number(name, name == "weight").map(|value| row.as_written(name, value))
}

/// The figures that have a value, in the likeness of `first`.
fn like(first: &Figure, values: impl IntoIterator<Item = (FigureType, Option<Decimal>)>) -> Vec<Figure> {
    let given = values.into_iter().filter(|(_, value)| value.is_some());
    given.map(|(r#type, value)| Figure { r#type, value, ..first.clone() }).collect()
}

fn level(row: &mut Row<'_>) -> Option<Vec<Figure>> {
    if row.lacks(row.column("level")) {
        return None;
    }
    let (date, variant) = (row.date("date"), row.word("variant", words::variant));
    let values = [(FigureType::Level, number(row, "level")), (FigureType::Divisor, number(row, "divisor"))];
    Some(like(&Figure { date: date?, variant, id: None, r#type: FigureType::Level, value: None }, values))
}

fn constituent(row: &mut Row<'_>) -> Option<Vec<Figure>> {
    let (date, variant) = (row.date("date"), row.word("variant", words::variant));
    let (id, quoted) = member(row, date).unzip();
    let name = if row.raw(row.column("price")).0.is_empty() { "close" } else { "price" };
    let price = row.money(name).map(|(price, sign)| {
        let unit = quoted.flatten().and_then(|quoted: Unit| row.unit(&[sign], quoted.currency.into()));
        moved_point(row.as_written(name, price), unit.map_or(0, Unit::shift), 0)
    });
    let values = [
        (FigureType::Shares, number(row, "shares")),
        (FigureType::Weight, number(row, "weight")),
        (FigureType::Price, price),
        (FigureType::Fx, number(row, "fx")),
    ];
    let member = Figure { date: date?, variant, id: Some(id?), r#type: FigureType::Member, value: None };
    Some([like(&member, values), vec![member]].concat())
}

/// A member that the log does not know is a difference and no fault, so it keeps its name. It has no quote unit.
fn member(row: &mut Row<'_>, date: Option<Date>) -> Option<(Id, Option<Unit>)> {
    let (name, _) = row.raw(row.column("id"));
    match row.table.directory.find(name, date.unwrap_or(Date::LAST), row.group.is_by_ticker) {
        Err(why) if why.is_unknown && !row.table.options.skip_unknown => Some((row.get("id")?, None)),
        _ => row.listing("id", date).map(|(id, quoted)| (id, Some(quoted))),
    }
}

fn close(row: &mut Row<'_>) -> Option<Vec<Figure>> {
    if row.lacks(row.column("close")) {
        return None;
    }
    let date = row.date("date");
    let (listing, money) = (row.listing("id", date), row.money("close"));
    let ((id, quoted), (close, sign)) = listing.zip(money)?;
    let given = row.unit(&[sign], quoted).unwrap_or(quoted);
    row.check_currency(&[given], Some(quoted));
    if given.currency != quoted.currency {
        row.refuse(format_args!("the close is in {given}, but {id} is quoted in {quoted}"));
    }
    let value = moved_point(row.as_written("close", close), given.shift(), quoted.shift());
    Some(vec![Figure {
        date: date?,
        variant: None,
        id: Some(id),
        r#type: FigureType::Close,
        value: Some(value),
    }])
}

/// Moves the decimal point to the left and to the right, and keeps every digit that was written.
fn moved_point(value: Decimal, left: u32, right: u32) -> Decimal {
    let scale = value.scale() + left;
    let digits = value.mantissa().saturating_mul(10i128.pow(right.saturating_sub(scale)));
    Decimal::try_from_i128_with_scale(digits, scale.saturating_sub(right)).unwrap_or(value)
}
