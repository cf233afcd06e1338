//! The files with which an index is taken over: its lists, and the levels that someone else published.

use indexlog_model::facts::{CompositionList, HistoricalLevel, ListBasis};

use crate::facts::{FromRow, columns};
use crate::layout::{Columns, Shape};
use crate::row::Row;
use crate::values::words;

/// Each row gives a list of one member. The rows of one date and index have yet to be put together.
impl FromRow for CompositionList {
    const COLUMNS: Columns =
        columns(&["date", "index", "id"], &["shares", "weight", "multiplier"], Shape::Members);

    fn from_row(row: &mut Row<'_>) -> Option<Vec<Self>> {
        let (date, index) = (row.date("date"), row.get("index"));
        let (id, shares, weight) =
            (row.id("id", date), row.number("shares", false), row.number("weight", true));
        let (by, value) = match (shares, weight) {
            (Some(shares), None) => (ListBasis::Shares, shares),
            (None, Some(weight)) => (ListBasis::Weight, weight),
            (None, None) => {
                row.is_taken().then(|| row.refuse("it has neither shares nor a weight"));
                return None;
            }
            (Some(_), Some(_)) => {
                let cause = "the row has shares too, and a list is by one of the two; leave a column out with --ignore TITLE";
                let doubt = match row.raw(row.column("weight")) {
                    (_, Some(cell_slot)) => row.table.conventions.refuse(cell_slot, cause.into()),
                    _ => Some(indexlog_model::Invalid(cause.into())),
                };
                row.doubt("weight", doubt);
                return None;
            }
        };
        Some(vec![Self { date: date?, index: index?, by, members: [(id?, value)].into() }])
    }
}

impl FromRow for HistoricalLevel {
    const COLUMNS: Columns = columns(&["date", "index", "variant", "level"], &[], Shape::Long);

    fn from_row(row: &mut Row<'_>) -> Option<Vec<Self>> {
        if row.lacks(row.column("level")) {
            return None;
        }
        let (date, index, variant) =
            (row.date("date"), row.get("index"), row.word("variant", words::variant));
        let level = row.number("level", false).map(|level| row.as_written("level", level));
        Some(vec![Self { date: date?, index: index?, variant: variant?, level: level? }])
    }
}
