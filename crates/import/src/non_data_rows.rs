//! Tells the rows of a table from what stands around and between them.

use csv::StringRecord;
use indexlog_model::quoted;

use crate::DateOrder;
use crate::header::Head;
use crate::layout::{Shape, Source};
use crate::row::{Table, bare};
use crate::synonyms::is_among;
use crate::values::words::fold;
use crate::values::{dates, is_blank};

pub(crate) enum NonDataRow {
    /// Left out wherever it stands, for this reason.
    Aside(String),
    /// Left out if no row of the table follows it.
    Footer,
}

const TOTALS: &str = "total|totals|grand total|sum|summe|gesamt|average";
const NO_STOCKS: [&str; 11] = [
    "cash",
    "geldmarkt",
    "money market",
    "liquidités",
    "futures",
    "fx",
    "forwards",
    "derivatives",
    "bond",
    "fixed income",
    "anleihen",
];

fn names_no_stock(text: &str) -> bool {
    let words = format!(" {} ", fold(text));
    NO_STOCKS.iter().any(|word| words.contains(&format!(" {word} ")))
}

/// Some funds give a line of cash no other name than that of its currency.
fn names_money(text: &str) -> bool {
    is_among("us dollar|u s dollar|euro|pound sterling|swiss franc|japanese yen", &fold(text))
}

pub(crate) struct NonDataRows<'a> {
    head: &'a Head,
    table: &'a Table<'a>,
    date: Option<usize>,
    id: Option<usize>,
}

impl<'a> NonDataRows<'a> {
    pub(crate) fn new(head: &'a Head, table: &'a Table<'a>) -> Self {
        let cell_slot =
            |name: &str| match table.layout.groups.first()?.sources.get(table.columns.slot(name)?)? {
                Source::Cell(cell_slot) => Some(*cell_slot),
                _ => None,
            };
        Self {
            head,
            table,
            date: ["date", "ex_date", "time"].into_iter().find_map(cell_slot),
            id: cell_slot("id"),
        }
    }

    /// A damaged row of data must never pass for a footer, so a footer is a sentence or a total, and has no date where dates stand.
    #[inline]
    pub(crate) fn of(&self, cells: &StringRecord) -> Option<NonDataRow> {
        let is_dated = self
            .date
            .and_then(|cell_slot| cells.get(cell_slot)?.bytes().next())
            .is_some_and(|byte| byte.is_ascii_digit());
        let is_holdings = self.table.columns.shape.may_be_holdings();
        if is_dated && !is_holdings { None } else { self.look_closely(cells, is_holdings) }
    }

    fn look_closely(&self, cells: &StringRecord, is_holdings: bool) -> Option<NonDataRow> {
        let cell =
            |cell_slot: Option<usize>| cell_slot.and_then(|cell_slot| cells.get(cell_slot)).map_or("", bare);
        let filled: Vec<&str> = cells.iter().map(bare).filter(|text| !text.is_empty()).collect();
        let (first, id, class) =
            (filled.first().copied().unwrap_or_default(), cell(self.id), cell(self.table.layout.asset_class));
        if cells.iter().map(str::trim).eq(self.head.titles.iter().map(String::as_str)) {
            return Some(NonDataRow::Aside("it repeats the header".into()));
        }
        if is_holdings && filled.len() > 2 && cells.len() >= self.head.titles.len() {
            if names_no_stock(class) {
                return Some(NonDataRow::Aside(format!("it is no stock, but {}", quoted(class))));
            }
            let is_cash = match self.table.columns.shape {
                Shape::Members => {
                    (id.is_empty() || is_blank(id))
                        && !self.table.layout.is_plain
                        && filled.iter().any(|text| names_no_stock(text) || names_money(text))
                }
                _ => is_blank(id),
            };
            if is_cash {
                return Some(NonDataRow::Aside(format!(
                    "it has no id, as a line of cash: {}",
                    quoted(first)
                )));
            }
        }
        let has_date = [None, Some(DateOrder::Year)]
            .into_iter()
            .any(|order| dates::readings_under(cell(self.date), order) != [None; 3]);
        let is_mapped = |cell_slot: usize| {
            self.table.layout.groups.iter().any(|group| group.sources.contains(&Source::Cell(cell_slot)))
        };
        let is_lone = || {
            (0..cells.len())
                .filter(|cell_slot| is_mapped(*cell_slot) && !cell(Some(*cell_slot)).is_empty())
                .count()
                <= 1
        };
        let is_total = is_among(TOTALS, &fold(first))
            && !self.table.directory.knows(id)
            && (self.date.is_some() || is_lone());
        let words = filled.iter().map(|text| text.split_whitespace().count()).sum::<usize>();
        let is_sentence = (filled.len() == 1 && words > 1)
            || (cells.len() != self.head.titles.len() && words >= filled.len() + 4)
            || first.starts_with("```");
        match (has_date || self.table.directory.knows(id), first.starts_with('#') && filled.len() == 1) {
            (false, true) => Some(NonDataRow::Aside("it is a comment".into())),
            (false, false) if is_total || is_sentence => Some(NonDataRow::Footer),
            _ => None,
        }
    }
}
