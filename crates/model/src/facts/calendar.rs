//! What is known of a calendar: the spans that it covers, and the days that break its week.

use std::fmt;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{Fact, agree, require, write_given};
use crate::event::Kind;
use crate::{CalendarName, Country, Date, Invalid, Text, Weekday};

words! {
    DayStatus is "a status" {
        /// From `date` through `through`, every closure is known.
        Covers = "covers",
        Closed = "closed",
        EarlyClose = "early-close",
        /// A session on a day that the week would have closed.
        Open = "open",
    }
}

words! {
    /// The days on which a market is normally open.
    #[derive(Default)]
    Week is "a trading week" {
        #[default]
        MondayToFriday = "mon-fri",
        SundayToThursday = "sun-thu",
        MondayToSaturday = "mon-sat",
        EveryDay = "mon-sun",
    }
}

impl Week {
    pub fn includes(self, day: Weekday) -> bool {
        match self {
            Self::MondayToFriday => !matches!(day, Weekday::Sat | Weekday::Sun),
            Self::SundayToThursday => !matches!(day, Weekday::Fri | Weekday::Sat),
            Self::MondayToSaturday => day != Weekday::Sun,
            Self::EveryDay => true,
        }
    }
}

/// One day of a calendar, or a span that it covers.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct CalendarFact {
    pub calendar: CalendarName,
    pub date: Date,
    pub status: DayStatus,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub through: Option<Date>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub week: Option<Week>,
    /// The country of the exchange.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub country: Option<Country>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub reason: Option<Text>,
}

impl CalendarFact {
    pub fn day(calendar: CalendarName, date: Date, status: DayStatus) -> Self {
        Self { calendar, date, status, through: None, week: None, country: None, reason: None }
    }
}

impl Fact for CalendarFact {
    const KIND: Kind = Kind::Calendars;

    type Key = (CalendarName, Date, bool);

    fn key(&self) -> Self::Key {
        (self.calendar.clone(), self.date, self.status == DayStatus::Covers)
    }

    fn date(&self) -> Option<Date> {
        Some(self.date)
    }

    fn check(&self) -> Result<(), Invalid> {
        require(&*self.calendar != CalendarName::WEEKDAYS, || {
            "the calendar weekdays cannot be changed".into()
        })?;
        match (self.status, self.through) {
            (DayStatus::Covers, None) => Err(Invalid("the status covers needs a value for through".into())),
            (DayStatus::Covers, Some(through)) => {
                require(through >= self.date, || format!("through {through} is before {}", self.date))
            }
            _ => require(self.through.is_none() && self.week.is_none() && self.country.is_none(), || {
                "through, week and country belong to the status covers; give each closed day its own row"
                    .into()
            }),
        }
    }

    /// A second reason for the same closure contradicts nothing.
    fn merge(&self, later: &Self) -> Option<Self> {
        let essence = |fact: &Self| (fact.status, fact.through, fact.week.unwrap_or_default());
        let country = agree(&self.country, &later.country)?;
        (essence(self) == essence(later)).then(|| Self { country, ..self.clone() })
    }
}

impl fmt::Display for CalendarFact {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{} {} {}", self.calendar, self.status, self.date)?;
        write_given!(formatter, self, through, week, country);
        Ok(())
    }
}
