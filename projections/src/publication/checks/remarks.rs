//! What is worth a look on the last days of a publication, and is often right, so that it blocks nothing.

use std::collections::BTreeSet;

use indexlog_model::Date;

use crate::calculation::{Flag, Holding};
use crate::definition::IndexDay;
use crate::market::Session;
use crate::{Error, Result};

/// How many days before the last are looked at.
pub(crate) const DAYS: i32 = 7;

fn remark(day: &IndexDay<'_>, text: String) -> Flag {
    Flag { date: day.date, entry: None, check: None, text }
}

/// Such closes count, but a misdated file has them too.
pub(crate) fn closes_without_a_session(day: &IndexDay<'_>, members: &[Holding]) -> Result<Option<Flag>> {
    let (calendars, mut ids) = (day.known.calendars()?, Vec::new());
    for holding in members.iter().filter(|holding| holding.mark.is_close_of(day.date)) {
        let exchange = &day.known.instruments().by_number(holding.number)?.on(day.date).exchange;
        let calendar = exchange.as_ref().and_then(|exchange| calendars.get(exchange).ok());
        if let Some(calendar) = calendar.filter(|calendar| calendar.session(day.date) == Ok(Session::Closed))
        {
            ids.push((&holding.id, &calendar.name));
        }
    }
    Ok(ids.first().map(|(id, exchange)| {
        let more =
            if ids.len() > 1 { format!(", and so have {} more", ids.len() - 1) } else { String::new() };
        remark(day, format!("{id} has a close although {exchange} was shut{more}"))
    }))
}

/// The day's file of fixings may have been forgotten.
pub(crate) fn carried_rates(day: &IndexDay<'_>, members: &[Holding]) -> Result<Option<Flag>> {
    let mut carried = Vec::new();
    for currency in members.iter().map(|holding| holding.mark.currency()).collect::<BTreeSet<_>>() {
        if currency != day.rules.currency && day.is_calculated()? {
            let fixed = day.pricer.fixed_on(currency, day.date)?;
            carried.extend((fixed < day.date).then(|| format!("{currency} of {fixed}")));
        }
    }
    Ok((!carried.is_empty()).then(|| remark(day, format!("it uses earlier fixings: {}", carried.join(", ")))))
}

pub(crate) fn failed_evening(date: Date, error: &Error) -> Flag {
    let text =
        format!("the level is sound, but the evening after it cannot be worked out: {}", error.cause());
    Flag { date, entry: None, check: None, text }
}

pub(crate) fn spoilt_snapshot(date: Date) -> Flag {
    let text =
        "a snapshot does not agree with the log, so none was used; delete the file of snapshots".into();
    Flag { date, entry: None, check: None, text }
}
