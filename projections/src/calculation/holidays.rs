//! Levels for the days after the newest close on which no member can trade.

use indexlog_model::Date;

use super::{Phase, Run};
use crate::market::Session;
use crate::{Error, Index, Known, Result};

/// The date of the newest close, or a later one up to `wanted` if no close can come for the days in between, because
/// the exchange of every member is shut. It is never after the index's last day.
pub fn last_date_with_prices(known: &Known, index: &Index, wanted: Date) -> Result<Date> {
    let (mut last, wanted) = (index.newest_date(known)?, wanted.min(index.last_date()));
    if wanted <= last || last < index.original().base_date {
        return Ok(last);
    }
    // No exchange stays shut for longer.
    let (first, through) = (last + 1, wanted.min(last + 31));
    let mut extend = || {
        let mut run =
            Run::resume(known, index, &index.original().variants[..1], first, through)?.compose()?;
        run.checkpoints = None;
        for date in first.through(through) {
            run.advance(date, Phase::Open)?;
            if run.day.is_calculated()? {
                if !run.is_every_exchange_shut()? {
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

impl Run<'_> {
    /// Stocks that wait for a rebalance count as members.
    fn is_every_exchange_shut(&self) -> Result<bool> {
        let (day, selected) = (
            &self.day,
            self.pending.iter().flat_map(|pending| &pending.selected_stocks).map(|chosen| &chosen.id),
        );
        for id in self.holdings.members().iter().map(|holding| &holding.id).chain(selected) {
            let Some(exchange) = &day.listing(id)?.on(day.date).exchange else { return Ok(false) };
            if day.known.calendars()?.session(exchange, day.date)? != Session::Closed {
                return Ok(false);
            }
        }
        Ok(true)
    }
}
