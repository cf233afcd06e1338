//! `--where` and `--no-value`, which choose rows and empty cells before anything else looks at them.

use std::cell::RefCell;
use std::collections::BTreeSet;

use csv::StringRecord;
use indexlog_model::{did_you_mean, parse_decimal, quoted};

use crate::Options;
use crate::row::bare;
use crate::values::words::fold;

/// What a cell becomes that `--no-value` names.
const NO_VALUE: &str = "N/A";
const MAX_VALUES_SHOWN: usize = 10;

/// The values that `--where` allows in one column.
struct Filter<'a> {
    title: &'a str,
    slot: usize,
    values: Vec<&'a str>,
    /// The first other values that rows have had.
    others: RefCell<BTreeSet<String>>,
}

pub(crate) struct Selection<'a> {
    filters: Vec<Filter<'a>>,
    no_values: &'a [String],
}

impl<'a> Selection<'a> {
    pub(crate) fn new(titles: &'a [String], options: &'a Options) -> Result<Self, String> {
        let mut filters: Vec<Filter<'a>> = Vec::new();
        for (title, value) in &options.filters {
            let slots: Vec<usize> =
                (0..titles.len()).filter(|slot| fold(&titles[*slot]) == fold(title)).collect();
            let [slot] = slots[..] else {
                let hint = did_you_mean(title, titles.iter().map(String::as_str));
                return Err(match slots.len() {
                    0 => format!("there is no column {} for --where{hint}", quoted(title)),
                    _ => format!("--where needs one column {}, and there are several", quoted(title)),
                });
            };
            match filters.iter_mut().find(|filter| filter.slot == slot) {
                Some(filter) => filter.values.push(value),
                None => filters.push(Filter {
                    title: &titles[slot],
                    slot,
                    values: vec![value],
                    others: RefCell::default(),
                }),
            }
        }
        Ok(Self { filters, no_values: &options.no_values })
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.filters.is_empty() && self.no_values.is_empty()
    }

    /// Why a row is left out, if it is.
    #[inline]
    pub(crate) fn rejects(&self, cells: &StringRecord) -> Option<String> {
        self.filters.iter().find_map(|filter| {
            let text = Some(bare(cells.get(filter.slot).unwrap_or_default()))
                .filter(|text| !filter.values.contains(text))?;
            let mut others = filter.others.borrow_mut();
            if others.len() < MAX_VALUES_SHOWN {
                others.insert(quoted(text));
            }
            Some(format!("--where wants another value in {}", quoted(filter.title)))
        })
    }

    /// Empties the cells that `--no-value` names. An id is kept, since NA can be a ticker.
    #[inline]
    pub(crate) fn empty_cells(&self, cells: &mut StringRecord, id: Option<usize>) {
        let is_named = |(slot, text): (usize, &str)| {
            let is_same = |word: &String| {
                word.eq_ignore_ascii_case(bare(text))
                    || parse_decimal(word).is_ok_and(|word| Ok(word) == parse_decimal(bare(text)))
            };
            Some(slot) != id && self.no_values.iter().any(is_same)
        };
        if !self.no_values.is_empty() && cells.iter().enumerate().any(is_named) {
            *cells =
                cells.iter().enumerate().map(|cell| if is_named(cell) { NO_VALUE } else { cell.1 }).collect();
        }
    }

    /// For a file of which no row was read: the values that its rows have instead.
    pub(crate) fn mismatch(&self) -> Option<String> {
        let filter = self.filters.iter().rfind(|filter| !filter.others.borrow().is_empty())?;
        let others = Vec::from_iter(filter.others.take()).join(", ");
        Some(format!(
            "--where chooses no row; the column {} has values such as {others}",
            quoted(filter.title)
        ))
    }
}
