//! An index's calculated levels.

use indexlog_model::Date;
use indexlog_model::rulebook::Variant;

use crate::calculation::{
    Change, History, Journal, Phase, Run, derived, last_calculable_date, last_date_with_prices,
};
use crate::definition::Index;
use crate::{Known, Result};

#[derive(Debug, Clone, Copy, Default)]
pub struct LevelQuery {
    pub from: Option<Date>,
    pub to: Option<Date>,
    pub variant: Option<Variant>,
}

/// A holiday after the newest close counts if it is asked for, or is published.
fn last_date(known: &Known, index: &Index, query: LevelQuery) -> Result<Date> {
    let newest = last_calculable_date(known, index, index.original().base_date)?;
    let wanted = match query.to.filter(|to| *to < Date::LAST) {
        None if known.last_published_or_announced() > Some(newest) => {
            known.published_through(index.recorded_as())?
        }
        asked => asked,
    };
    last_date_with_prices(known, index, wanted.unwrap_or(newest))
}

/// From the base date through the last calculation day on or before the newest close.
pub fn levels(known: &Known, index: &Index, query: LevelQuery) -> Result<History> {
    let variants = index.variants(query.variant)?;
    let (from, to) = (query.from.unwrap_or(Date::FIRST), query.to.unwrap_or(Date::LAST));
    let base_date = index.original().base_date;
    if to < base_date {
        return Ok(History::default());
    }
    let through = last_date(known, index, query)?.min(to);
    if index.underlying().is_some() {
        let levels = derived::levels(known, index, &variants, through)?.into_iter().map(|own| own.level);
        return Ok(History {
            levels: levels.filter(|level| level.date >= from).collect(),
            ..History::default()
        });
    }
    let mut run = Run::resume(known, index, &variants, from, through)?.compose()?;
    let (start, keeps_members) = (run.day().date, run.day().rules.selection.is_none());
    let members = run.holdings().members().iter().map(|holding| holding.number).filter(|_| keeps_members);
    // The last evening cannot change a level, so a review that stops then does not hide the day's.
    known
        .closes()
        .read_ahead((start, through), &members.collect::<Vec<_>>(), || run.advance(through, Phase::Close))?;
    let Journal { rebalances, flags, moves, .. } = run.journal;
    let mut history = History { levels: run.levels, rebalances, flags, moves };
    history.retain(|date| date >= from);
    Ok(history)
}

/// Every step that changed a variant's shares, prices or divisor in a span of dates. A derived index has none.
pub fn changes(known: &Known, index: &Index, query: LevelQuery) -> Result<Vec<Change>> {
    let (variant, from) = (index.variants(query.variant)?[0], query.from.unwrap_or(Date::FIRST));
    if index.underlying().is_some() {
        return Ok(Vec::new());
    }
    let newest = last_date(known, index, query)?;
    let through = newest.min(query.to.unwrap_or(Date::LAST));
    let mut run = Run::resume(known, index, &[variant.of_holdings()], from, through)?;
    run.journal.from = Some(from);
    run = run.compose()?;
    run.advance(through, if through < newest { Phase::Over } else { Phase::Close })?;
    run.journal.changes.retain(|change| change.date <= through && change.variant == variant.of_holdings());
    Ok(run.journal.changes)
}
