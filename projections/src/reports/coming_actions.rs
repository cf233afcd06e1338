//! The corporate actions that lie ahead of an index.

use std::collections::BTreeSet;

use indexlog_model::facts::{Action, Treatment};
use indexlog_model::{Date, Decimal, Id};

use crate::calculation::{Phase, Run, last_calculable_date};
use crate::definition::{Index, IndexDay};
use crate::state::Sourced;
use crate::{Error, Known, Result};

const DAYS_AHEAD: i32 = 30;

/// The actions after a date and up to another, each with its treatment, of the stocks that are held, selected
/// or on the next list on that date.
pub fn coming_actions(
    known: &Known,
    index: &Index,
    date: Date,
    through: Option<Date>,
) -> Result<Vec<(Sourced<Action>, Option<Treatment>)>> {
    let through = through.unwrap_or(date + DAYS_AHEAD);
    last_calculable_date(known, index, date)?;
    let mut run = Run::start(known, index, &index.original().variants[..1], date)?;
    run.advance(date, Phase::Weighted)?;
    // A stopped review leaves the old members in place.
    if run.pending().first().is_none_or(|pending| pending.stop.is_none()) || run.todays_list()?.is_some() {
        run.advance(date, Phase::Over)?;
    }
    let selected = run.pending().iter().flat_map(|pending| &pending.selected_stocks).map(|chosen| &chosen.id);
    let list = run.next_list()?;
    let selected = selected.chain(list.iter().flat_map(|list| list.members.keys()));
    let stocks: BTreeSet<&Id> =
        run.holdings().members().iter().map(|holding| &holding.id).chain(selected).collect();
    let mut coming = Vec::new();
    for id in stocks {
        let actions =
            run.day().known.actions().mornings(run.day().listing(id)?.number(), date + 1, through)?.concat();
        coming.extend(actions.iter().map(|action| (action.clone(), index.treatment(action))));
    }
    coming.sort_by_key(|(action, _)| action.ex_date);
    Ok(coming)
}

/// The rate that an index withholds from a dividend. `None` if none of its variants does, or if the log lacks the rate.
pub fn withholding_rate(known: &Known, index: &Index, action: &Sourced<Action>) -> Result<Option<Decimal>> {
    let day = IndexDay::new(known, index, action.ex_date);
    if !day.rules.variants.iter().any(|variant| day.is_taxed(action, *variant)) {
        return Ok(None);
    }
    match day.tax_rate(action) {
        Err(damaged @ Error::Damaged(_)) => Err(damaged),
        rate => Ok(rate.ok().map(|rate| rate.fact)),
    }
}
