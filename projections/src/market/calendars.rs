//! Calendars as the log has them. No holiday table of the binary is consulted here.

use std::collections::BTreeMap;

use indexlog_model::facts::{CalendarFact, DayStatus};
use indexlog_model::rulebook::RuleBook;
use indexlog_model::{CalendarName, Country, Date};

use crate::state::FactMap;
use crate::{Error, Result};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Session {
    Closed,
    EarlyClose,
    Full,
}

#[derive(Debug)]
pub struct Calendar {
    pub name: CalendarName,
    pub country: Option<Country>,
    first: Date,
    /// From `first` on; `None` in a gap between spans.
    days: Vec<Option<Session>>,
}

impl Calendar {
    /// The facts of one calendar, by date.
    fn new(name: CalendarName, facts: &[CalendarFact]) -> Self {
        let spans = || facts.iter().filter_map(|fact| Some((fact, fact.through?)));
        let first = spans().map(|(fact, _)| fact.date).min().unwrap_or(Date::FIRST);
        let length = spans().map(|(_, through)| through - first + 1).max().unwrap_or(0);
        let mut days = vec![None; length.max(0) as usize];
        for (span, through) in spans() {
            for date in span.date.through(through) {
                let open = span.week.unwrap_or_default().includes(date.weekday());
                days[(date - first) as usize] = Some(if open { Session::Full } else { Session::Closed });
            }
        }
        for fact in facts {
            let session = match fact.status {
                DayStatus::Covers => continue,
                DayStatus::Closed => Session::Closed,
                DayStatus::EarlyClose => Session::EarlyClose,
                DayStatus::Open => Session::Full,
            };
            if let Some(Some(day)) =
                usize::try_from(fact.date - first).ok().and_then(|slot| days.get_mut(slot))
            {
                *day = session;
            }
        }
        Self { name, country: facts.iter().rev().find_map(|fact| fact.country.clone()), first, days }
    }

    #[inline]
    pub fn session(&self, date: Date) -> Result<Session> {
        let day = usize::try_from(date - self.first).ok().and_then(|slot| *self.days.get(slot)?);
        day.ok_or_else(|| {
            let spans: Vec<String> =
                self.spans().iter().map(|(first, last)| format!("{first} to {last}")).collect();
            let covered = if spans.is_empty() { "no date yet".into() } else { spans.join(" and ") };
            Error::OutsideCalendar { calendar: self.name.clone(), date, covered }
        })
    }

    /// The unbroken runs of dates that it covers.
    pub fn spans(&self) -> Vec<(Date, Date)> {
        let mut start = self.first;
        let runs = self.days.chunk_by(|a, b| a.is_some() == b.is_some());
        runs.filter_map(|run| {
            start = start + run.len() as i32;
            run[0].map(|_| (start - run.len() as i32, start - 1))
        })
        .collect()
    }
}

pub struct Calendars(BTreeMap<CalendarName, Calendar>);

impl Calendars {
    pub(crate) fn new(facts: FactMap<CalendarFact>) -> Self {
        let facts: Vec<CalendarFact> = facts.into_values().map(|fact| fact.fact).collect();
        let each = facts.chunk_by(|a, b| a.calendar == b.calendar);
        Self(
            each.map(|facts| (facts[0].calendar.clone(), Calendar::new(facts[0].calendar.clone(), facts)))
                .collect(),
        )
    }

    pub fn all(&self) -> impl Iterator<Item = &Calendar> {
        self.0.values()
    }

    pub fn get(&self, name: &CalendarName) -> Result<&Calendar> {
        self.0.get(name).ok_or_else(|| Error::UnknownCalendar(name.clone()))
    }

    #[inline]
    pub fn session(&self, name: &CalendarName, date: Date) -> Result<Session> {
        match &**name {
            CalendarName::WEEKDAYS if date.is_weekday() => Ok(Session::Full),
            CalendarName::WEEKDAYS => Ok(Session::Closed),
            _ => self.get(name)?.session(date),
        }
    }

    pub fn trading_days<'a>(&'a self, rules: &'a RuleBook) -> TradingDays<'a> {
        TradingDays { calendars: self, rules }
    }
}

/// The calculation days of one rule book.
#[derive(Clone, Copy)]
pub struct TradingDays<'a> {
    calendars: &'a Calendars,
    rules: &'a RuleBook,
}

impl TradingDays<'_> {
    pub fn includes(&self, date: Date) -> Result<bool> {
        for name in self.rules.calendar.iter() {
            match self.calendars.session(name, date)? {
                Session::Closed => return Ok(false),
                Session::EarlyClose if self.rules.calculation.full_sessions_only => return Ok(false),
                Session::EarlyClose | Session::Full => {}
            }
        }
        Ok(true)
    }

    /// The day that is so many calculation days before a date.
    pub fn before(&self, mut date: Date, mut count: u16) -> Result<Date> {
        while count > 0 && date > Date::FIRST {
            date = date - 1;
            count -= u16::from(self.includes(date)?);
        }
        Ok(date)
    }

    /// The first calculation day after a date.
    pub fn after(&self, date: Date) -> Result<Date> {
        for later in (date + 1).through(Date::LAST) {
            if self.includes(later)? {
                return Ok(later);
            }
        }
        Err(Error::Impossible(format!("there is no calculation day after {date}")))
    }
}
