//! Instruments, attributes and calendars, as a reader looks them up.

use indexlog_model::facts::{AttributeValue, CalendarFact, DayStatus, Instrument};
use indexlog_model::{CalendarName, Date};

use crate::market::{Calendar, Listing};
use crate::state::Sourced;
use crate::{Known, Result};

/// The instruments whose id, ISIN, ticker or name on a date holds a text, in any case. In the order of their ids.
pub fn search_instruments<'k>(known: &'k Known, text: &str, date: Date) -> Vec<&'k Instrument> {
    let text = text.to_lowercase();
    let matches = |own: &&Instrument| {
        let names = [Some(&*own.id), own.isin.as_deref(), own.ticker.as_deref(), own.name.as_deref()];
        names.into_iter().flatten().any(|name| name.to_lowercase().contains(&text))
    };
    known.instruments().all().iter().map(|listing| listing.on(date)).filter(matches).collect()
}

/// The value that each of an instrument's attributes has on a date.
pub fn attributes_on<'k>(
    known: &'k Known,
    listing: &Listing,
    date: Date,
) -> Result<Vec<&'k Sourced<AttributeValue>>> {
    let by_name = known.attributes().history(listing.number())?.chunk_by(|a, b| a.name == b.name);
    Ok(by_name.filter_map(|values| values.iter().rfind(|value| value.date <= date)).collect())
}

/// An unbroken run of dates for which a calendar's holidays are known.
pub struct CalendarSpan<'k> {
    pub calendar: &'k Calendar,
    pub from: Date,
    pub through: Date,
    /// A shipped calendar is copied into the log when it is first used.
    pub is_in_log: bool,
}

/// `with_shipped` is what `recorded` would know if it had every shipped calendar.
pub fn calendar_spans<'k>(recorded: &Known, with_shipped: &'k Known) -> Result<Vec<CalendarSpan<'k>>> {
    let mut all = Vec::new();
    for calendar in with_shipped.calendars()?.all() {
        let is_in_log = recorded.calendars()?.get(&calendar.name).is_ok();
        all.extend(calendar.spans().into_iter().map(|(from, through)| CalendarSpan {
            calendar,
            from,
            through,
            is_in_log,
        }));
    }
    Ok(all)
}

/// One calendar's closures, early closes and extra sessions in a span of dates.
pub fn calendar_days(
    known: &Known,
    name: &CalendarName,
    from: Date,
    to: Date,
) -> Result<Vec<Sourced<CalendarFact>>> {
    if &**name != CalendarName::WEEKDAYS {
        known.calendars()?.get(name)?;
    }
    let all = known.all_facts::<CalendarFact>()?.into_values();
    Ok(all
        .filter(|day| {
            day.calendar == *name && day.status != DayStatus::Covers && (from..=to).contains(&day.date)
        })
        .collect())
}
