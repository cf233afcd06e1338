//! The writer's clock, and how it stands beside the stamps in the log.

use std::time::SystemTime;

use indexlog_model::event::{Check, Finding};
use indexlog_model::{Date, Id, Timestamp};
use indexlog_projections::Known;

/// A log that has been idle for longer than this is rarer than a clock that is wrong.
const LONGEST_PAUSE_DAYS: i32 = 366;

pub fn now() -> Timestamp {
    SystemTime::now().into()
}

fn last_stamp(known: &Known) -> Option<Timestamp> {
    known.entries().last().map(|entry| entry.header.time)
}

/// The stamp that the next entry gets. It is never before the last one.
pub(crate) fn next_stamp(known: &Known, clock: Timestamp) -> Timestamp {
    last_stamp(known).map_or(clock, |last| last.max(clock))
}

/// The date from which notice counts: that of the next entry's stamp, and not that of a clock which is behind it.
pub(crate) fn notice_date(known: &Known, today: Date) -> Date {
    last_stamp(known).map_or(today, |last| last.date().max(today))
}

pub(crate) fn warning(known: &Known, clock: Timestamp) -> Option<String> {
    match last_stamp(known)? {
        last if last.is_well_after(clock) => Some(format!(
            "this machine's clock says {clock}, which is before the log's last stamp, {last}. One of the two is wrong. The new entries carry the log's stamp"
        )),
        last if clock.date() - last.date() > LONGEST_PAUSE_DAYS => Some(format!(
            "this machine's clock says {clock}, which is over a year after the log's last stamp, {last}. Check the clock: no later entry can have an earlier stamp"
        )),
        _ => None,
    }
}

/// The finding for a day that has not yet begun anywhere.
pub(crate) fn future_date(index: &Id, date: Date, now: Timestamp) -> Option<Finding> {
    (date > now.newest_date()).then(|| Finding {
        index: index.clone(),
        date,
        check: Check::FutureDate,
        subject: date.to_string(),
        text: "that day is in the future: it has not yet begun anywhere".into(),
    })
}
