//! Tells the rows of a table from what stands around and between them.

use csv::StringRecord;
use indexlog_model::quoted;

use crate::DateOrder;
use crate::header::Head;
use crate::layout::{Shape, Source};
use crate::row::{Table, bare};
use crate::synonyms::is_among;
use crate::values::words::{fold, has_word};
use crate::values::{dates, is_blank};

pub(crate) enum NonDataRow {
    /// Left out wherever it stands, for this reason.
    Aside(String),
    /// Left out if no row of the table follows it.
    Footer,
}

const TOTALS: &str = "total|totals|grand total|sum|summe|gesamt|average";
const CASH: &str = "cash|geldmarkt|money market|liquidités|futures|fx|forwards|derivatives";
const BONDS: &str = "bond|fixed income|anleihen";

pub(crate) fn names_no_stock(text: &str) -> bool {
    [CASH, BONDS].iter().any(|words| has_word(&fold(text), words))
}

/// Some funds give a line of cash no other name than that of its currency.
fn names_money(text: &str) -> bool {
    is_among("us dollar|u s dollar|euro|pound sterling|swiss franc|japanese yen", &fold(text))
}

pub(crate) struct NonDataRows<'a> {
    head: &'a Head,
    table: &'a Table<'a>,
    date: Option<usize>,
    pub(crate) id: Option<usize>,
    /// Whether it may be a fund's holdings, which have lines of cash.
    is_holdings: bool,
}

impl<'a> NonDataRows<'a> {
    pub(crate) fn new(head: &'a Head, table: &'a Table<'a>) -> Self {
        let slot = |name: &str| table.layout.groups.first()?.sources.get(table.columns.slot(name)?)?.slot();
        let (date, id, shape) = (slot(table.columns.date()), slot("id"), table.columns.shape);
        let has_prices =
            shape == Shape::Prices && id.is_some() && (date.is_none() || table.layout.asset_class.is_some());
        Self { head, table, date, id, is_holdings: shape.may_be_holdings() || has_prices }
    }

    /// A damaged row of data must never pass for a footer, so a footer is a sentence or a total, and has no date where dates stand.
    #[inline]
    pub(crate) fn of(&self, cells: &StringRecord) -> Option<NonDataRow> {
        let is_dated = self
            .date
            .and_then(|cell_slot| cells.get(cell_slot)?.bytes().next())
            .is_some_and(|byte| byte.is_ascii_digit());
        if is_dated && !self.is_holdings { None } else { self.look_closely(cells) }
    }

    fn look_closely(&self, cells: &StringRecord) -> Option<NonDataRow> {
        let cell =
            |cell_slot: Option<usize>| cell_slot.and_then(|cell_slot| cells.get(cell_slot)).map_or("", bare);
        let filled: Vec<&str> = cells.iter().map(bare).filter(|text| !text.is_empty()).collect();
        let (first, id, class) =
            (filled.first().copied().unwrap_or_default(), cell(self.id), cell(self.table.layout.asset_class));
        if cells.iter().map(str::trim).eq(self.head.titles.iter().map(String::as_str)) {
            return Some(NonDataRow::Aside("it repeats the header".into()));
        }
        if self.is_holdings && filled.len() > 2 && cells.len() >= self.head.titles.len() {
            // The log may well want the closes of a bond fund that it knows.
            let is_wanted = self.table.columns.shape == Shape::Prices
                && self.table.directory.knows(id)
                && !has_word(&fold(class), CASH);
            if names_no_stock(class) && !is_wanted {
                return Some(NonDataRow::Aside(format!("it is no stock, but {}", quoted(class))));
            }
            let is_cash = match self.table.columns.shape {
                _ if has_word(&fold(id), "cash") && !self.table.directory.knows(id) => {
                    filled.iter().any(|text| names_money(text))
                }
                Shape::Members | Shape::Prices => {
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
        let is_lone = || {
            (0..cells.len())
                .filter(|cell_slot| {
                    self.table
                        .layout
                        .groups
                        .iter()
                        .any(|group| group.sources.contains(&Source::Cell(*cell_slot)))
                        && !cell(Some(*cell_slot)).is_empty()
                })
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
