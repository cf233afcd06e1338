//! How far an index can be calculated: to the newest close, and through later days on which no member can trade.

use indexlog_model::Date;

use super::{Phase, Run};
use crate::definition::Index;
use crate::market::Session;
use crate::{Error, Known, Result};

/// The newest close or the termination, provided that it and `date` lie within the index's life.
/// It is `date` itself if that is later, and no close can come for it.
pub(crate) fn last_calculable_date(known: &Known, index: &Index, date: Date) -> Result<Date> {
    let (id, base_date) = (index.id(), index.original().base_date);
    let newest = if index.underlying().is_some() {
        Some(index.newest_date(known)?)
    } else {
        known.closes().newest()?
    };
    match newest {
        _ if date < base_date => {
            Err(Error::NoAnswer(format!("{date} is before the base date of {id}, {base_date}")))
        }
        _ if date > index.last_date() => {
            Err(Error::NoAnswer(format!("{id} was terminated after {}", index.last_date())))
        }
        Some(newest) if date <= newest => Ok(newest.min(index.last_date())),
        Some(newest) if index.underlying().is_some() => Err(Error::NoAnswer(format!(
            "{id} cannot be calculated for {date}: its underlying has no level after {newest}"
        ))),
        Some(_) if last_date_with_prices(known, index, date)? == date => Ok(date),
        Some(newest) => Err(Error::NoAnswer(format!(
            "{id} cannot be calculated for {date}: the newest close is of {newest}"
        ))),
        None => Err(Error::NoAnswer(format!("{id} cannot be calculated for {date}: the log has no closes"))),
    }
}

/// The date of the newest close, or a later one up to `wanted` if no close can come for the days in between, because
/// the exchange of every member is shut. It is never after the index's last day.
pub fn last_date_with_prices(known: &Known, index: &Index, wanted: Date) -> Result<Date> {
    let (mut last, wanted) = (index.newest_date(known)?, wanted.min(index.last_date()));
    if wanted <= last || last < index.original().base_date || index.underlying().is_some() {
        return Ok(last);
    }
    // No exchange stays shut for longer.
    let (first, through) = (last + 1, wanted.min(last + 31));
    let mut extend = || {
        let mut run = Run::resume(known, index, &index.original().variants[..1], first, through)?
            .without_checkpoints()
            .compose()?;
        for date in first.through(through) {
            run.advance(date, Phase::Open)?;
            if run.day().is_calculated()? {
                if !is_every_exchange_shut(&run)? {
                    break;
                }
                last = date;
            }
        }
        Ok(())
    };
    match extend() {
        Err(damaged @ Error::Damaged(_)) => Err(damaged),
        _ => Ok(last),
    }
}

/// Stocks that wait for a rebalance count as members.
fn is_every_exchange_shut(run: &Run<'_>) -> Result<bool> {
    let (day, selected) = (
        run.day(),
        run.pending().iter().flat_map(|pending| &pending.selected_stocks).map(|chosen| &chosen.id),
    );
    for id in run.holdings().members().iter().map(|holding| &holding.id).chain(selected) {
        let Some(exchange) = &day.listing(id)?.on(day.date).exchange else { return Ok(false) };
        if day.known.calendars()?.session(exchange, day.date)? != Session::Closed {
            return Ok(false);
        }
    }
    Ok(true)
}
