//! Outside indices: those that have levels in the log, and no rule book.

use indexlog_model::facts::HistoricalLevel;
use indexlog_model::rulebook::Variant;
use indexlog_model::{Date, Id};

use super::LevelQuery;
use crate::state::Sourced;
use crate::{Known, Result};

/// What the log has of one variant of an outside index.
#[derive(Debug, Clone, PartialEq)]
pub struct OutsideIndex {
    pub index: Id,
    pub variant: Variant,
    pub first: Date,
    pub last: Date,
    pub levels: usize,
}

/// By id, and then by variant.
pub fn outside_indices(known: &Known) -> Result<Vec<OutsideIndex>> {
    let (ours, mut all) = (known.indices()?, Vec::new());
    for (index, levels) in known.histories()?.into_iter().filter(|(id, _)| ours.ids().all(|own| own != id)) {
        for variant in Variant::ALL.iter().copied() {
            let dates: Vec<Date> =
                levels.iter().filter(|own| own.variant == variant).map(|own| own.date).collect();
            if let Some((first, last)) = dates.first().copied().zip(dates.last().copied()) {
                all.push(OutsideIndex { index: index.clone(), variant, first, last, levels: dates.len() });
            }
        }
    }
    Ok(all)
}

/// The levels that a query asks for, by date. `None` if there is no outside index of that name.
pub fn outside_levels(
    known: &Known,
    name: &str,
    query: LevelQuery,
) -> Result<Option<Vec<Sourced<HistoricalLevel>>>> {
    let mut levels = if known.find_index(name)?.is_some() { Vec::new() } else { known.history(name)? };
    if levels.is_empty() {
        return Ok(None);
    }
    let dates = query.from.unwrap_or(Date::FIRST)..=query.to.unwrap_or(Date::LAST);
    levels.retain(|own| {
        dates.contains(&own.date) && query.variant.is_none_or(|variant| variant == own.variant)
    });
    Ok(Some(levels))
}
